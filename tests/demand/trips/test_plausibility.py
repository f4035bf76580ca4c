"""Columns and settings that would change nothing, or less than it seems."""

import pytest

from congregate import InputError
from town import trip_table


def test_a_column_of_wheelchairs_that_is_not_used(ridership_from):
    trips = trip_table().assign(**{"Mobility Needs": ["WC", "", ""], "Wave": 1})
    assert "'Mobility Needs'" in ridership_from(trips, fleet={})[1]["wheelchair_column_unused"]
    assert not ridership_from(trips)[1]
    for source, columns in [
        (trips, {"wheelchair": "Mobility Needs"}),
        (trip_table().assign(**{"Is WAV Request": ["Yes", "No", "No"]}), {}),
    ]:
        ridership, warnings = ridership_from(source, {"columns": columns}, fleet={})
        assert (ridership.requests.table["wheelchair"].sum(), warnings) == (1, {})


def test_parties_that_are_not_counted(ridership_from):
    trips = trip_table().assign(**{"Number of Passengers": [4, 1, 4]})
    assert "fleet.parties" in ridership_from(trips, fleet={})[1]["parties_unused"]
    assert not ridership_from(trips, fleet={"parties": True})[1]
    assert not ridership_from(trip_table().assign(pax=1), service={})[1]


def test_several_wheelchairs_in_a_party(ridership_from):
    trips = trip_table().assign(wheelchair_count=[1, 2, 3], passengers=3)
    ridership, warnings = ridership_from(trips, fleet={"parties": True, "wheelchair_places": 2})
    assert ridership.requests.table["status"].tolist() == [
        "served",
        "served",
        "no_wheelchair_place",
    ]
    assert warnings["several_wheelchairs"].startswith("1 requests")


def test_a_rider_who_asks_at_once_has_not_booked(ridership_from):
    trips = trip_table([7000, 8000, 9000]).assign(asked=[100, 8000, 9030])
    table = ridership_from(trips, {"columns": {"booked_at": "asked"}})[0].requests.table
    assert table["booked_s"].notna().tolist() == [True, False, False]


def test_a_delay_that_cancels_the_wait(ridership_from):
    assert "max_delay_s" in ridership_from(fleet={"max_wait_s": 1200})[1]["delay_cancels_wait"]
    assert not ridership_from(fleet={"max_wait_s": 1200, "max_delay_s": 1200})[1]


def test_too_many_vehicle_days_are_refused_from_the_settings(ridership_from):
    with pytest.raises(InputError, match="1,000 vehicles on 1,100 days"):
        ridership_from(service={"days": 1100}, fleet={"vehicles": 1000})


def test_a_pickup_requested_a_minute_or_two_ahead_waits_from_the_booking(ridership_from):
    trips = trip_table([7100, 8500]).rename(columns={"time": "Requested Pickup"})
    trips = trips.assign(created_at=[7000, 8000])
    assert "waits count from 'Requested Pickup'" in ridership_from(trips)[1]["time_column_unused"]
    table = ridership_from(trips, {"columns": {"booked_at": "created_at"}})[0].requests.table
    assert (table["time_s"].tolist(), table["booked_s"].count()) == ([7000, 8500], 1)
