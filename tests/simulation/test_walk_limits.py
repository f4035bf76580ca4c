"""Riders' own walk limits, and door service."""

import numpy as np
import pandas as pd
import pytest

from congregate import InputError, Scenario
from plain_fleet import carry, random_town, random_trips
from town import lon_lat, quick, town_graph, trip_table


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(5)
    graph, trips = random_town(rng), random_trips(rng, 200)
    return graph, trips.assign(reach=rng.choice([0, 40, 120, 500, np.nan], len(trips)))


COLUMN = {"demand__columns": {"max_walk_m": "reach"}, "walking__max_m": 200}


def test_walk_sets_are_those_of_a_run_at_each_limit(case):
    graph, trips = case
    mixed = quick(graph=graph, trips=trips, **COLUMN)
    for limit, rows in trips.groupby(trips["reach"].fillna(200).clip(upper=200)):
        alone = quick(graph=graph, trips=trips, walking__max_m=max(limit, 1e-9))
        a, b = (run.walks[run.walks["request_id"].isin(rows.index)] for run in (mixed, alone))
        pd.testing.assert_frame_equal(a.reset_index(drop=True), b.reset_index(drop=True))
        dropped = alone.requests["status"][rows.index] == "no_stop_in_reach"
        assert (mixed.requests["at_door"][rows.index] == dropped).all()
    assert mixed.summary["requests"]["served"] == 200
    assert mixed.batches["endpoints"].sum() == 2 * (200 - mixed.summary["requests"]["at_door"])
    warnings = " ".join(mixed.summary["warnings"])
    assert "are held to its 200 m" in warnings and "state no usable walk limit" in warnings


def test_door_service_in_every_plan(case):
    result = carry(
        *case, **COLUMN, batching__window_s=5, fleet__vehicles=30, fleet__walk_under_m=300
    )
    rides = result.rides.merge(result.requests[["request_id", "at_door", "max_walk_m"]])
    assert rides.query("at_door")["pickup_stop"].isna().all()
    assert not rides.query("max_walk_m == 0")["reason"].eq("short_trip").any()
    for name, plan in result.summary["fleet"]["plans"].items():
        carried = rides[rides["plan"] == name].query("at_door and status == 'carried'")
        assert plan["door_service"]["carried"] == len(carried) > 30


def test_door_service_can_be_switched(case):
    graph, trips = case
    off = quick(graph=graph, trips=trips, **COLUMN, walking__door_service=False).summary["requests"]
    assert "at_door" not in off and off["rejected"]["no_stop_in_reach"] > 30
    on = carry(graph, trips, walking__max_m=1, walking__door_service=True).summary
    assert on["requests"]["at_door"] == 200 and on["batches"]["count"] == 0
    assert on["fleet"]["plans"]["all"] == on["fleet"]["plans"]["door"]


def test_shares(town):
    shares = {"walking__shares": {0: 0.05, 150: 0.25}, "cover__algorithms": ["planned"]}
    limits = quick(town, demand__rate_per_hour=4000, **shares).requests["max_walk_m"]
    drawn = limits.value_counts(normalize=True).to_dict()
    assert drawn == pytest.approx({0: 0.05, 150: 0.25, 300: 0.7}, abs=0.02)
    for shares, complaint in ({"none": 0.1}, "whole metres"), ({0: 0.6, 9: 0.6}, "add up to 1.2"):
        with pytest.raises(InputError, match=complaint):
            Scenario(walking={"shares": shares})


def test_a_door_far_from_any_road_is_warned_of():
    graph = town_graph()
    x, y = lon_lat(-400, 0)
    graph.add_node(0, x=x, y=y)
    graph.add_edge(0, 1, length=400.0, highway="footway", oneway=False)
    trips = trip_table()
    trips.loc[0, ["origin_lon", "origin_lat"]] = lon_lat(-250, 0)
    (warning,) = carry(graph, trips, walking__shares={0: 1.0}).summary["warnings"]
    assert "1 rider with door service" in warning and "up to 250 m" in warning
