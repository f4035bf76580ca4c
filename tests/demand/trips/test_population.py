"""MATSim's populations."""

import gzip

import numpy as np
import pyarrow as pa
import pytest

from congregate import InputError, Scenario
from congregate.files.geo import WGS84, transform
from congregate.simulation.inputs import load_city
from congregate.simulation.requests import load_requests
from town import CRS, EAST, NORTH, lon_lat

HEAD = '<?xml version="1.0"?>\n<!DOCTYPE population SYSTEM "population_v6.dtd">\n<!-- a > b -->\n'
SYSTEM = f'<attributes><attribute name="coordinateReferenceSystem">{CRS}</attribute></attributes>'


def at(east_m, kind="home", **more):
    """An activity on the town's second street."""
    attributes = {"type": kind, "x": EAST + east_m, "y": NORTH + 100} | more
    return "<activity {}/>".format(" ".join(f'{k}="{v}"' for k, v in attributes.items()))


def leg(mode, taken=""):
    return f'<leg mode="{mode}"><route trav_time="{taken or "undefined"}"/></leg>'


def population(*plans, system=SYSTEM):
    passed_over = f'<plan selected="no">{at(0, end_time="1:00")}{leg("drt")}{at(1)}</plan>'
    persons = (
        f'<person id="p{n}">{passed_over}<plan selected="yes">{plan}</plan></person>'
        for n, plan in enumerate(plans)
    )
    return f"{HEAD}<population>{system}{''.join(persons)}</population>"


def assert_trips(requests, trips):
    """Each is a time, and the metres east of both ends."""
    assert requests.table["time_s"].tolist() == [time_s for time_s, _, _ in trips]
    points = [[lon_lat(east_m, 100) for east_m in ends] for _, *ends in trips]
    np.testing.assert_allclose(requests.lon_lat, points, rtol=0, atol=1e-8)


SIMPLE = population(
    at(0, end_time="07:10:00") + leg("drt") + at(500, end_time="25:00") + leg("taxi") + at(0),
    at(100, end_time="07:11:00") + leg("car") + at(400),
    at(200, end_time="26000.5") + leg("drt_night") + at(300),
)


@pytest.mark.parametrize(
    "content",
    [
        SIMPLE.encode(),
        SIMPLE.encode("utf-16"),
        gzip.compress(SIMPLE.replace("<activity", "<act").encode()),
        pa.compress(SIMPLE.encode(), "zstd", asbytes=True),
    ],
)
def test_the_rides_on_demand_of_the_selected_plans(requests_from, content, monkeypatch):
    monkeypatch.setattr("congregate.demand.trips.population._LEGS_AT_ONCE", 3)
    requests = requests_from(content, notes := [])
    assert_trips(requests, [(25_800, 0, 500), (90_000, 500, 0), (26_000.5, 200, 300)])
    assert requests.table["request_id"].tolist() == ["p0_1", "p0_2", "p2_1"]
    assert requests.table["line"].tolist() == [1, 2, 4]
    assert requests.account["trips"]["left_out"] == {"where": 1}
    assert not notes


def test_other_modes_and_systems(requests_from):
    unstated = SIMPLE.replace(SYSTEM, "")
    assert_trips(requests_from(unstated, where={"Mode": "car"}, crs=CRS), [(25_860, 100, 400)])
    with pytest.raises(InputError, match=r"not in degrees.*demand\.crs"):
        requests_from(unstated)
    with pytest.raises(InputError, match=r"'mode' has 'car' \(1\).*demand\.where"):
        requests_from(population(at(0, end_time="7:00") + leg("car") + at(100)))


def test_a_routed_trip_goes_from_door_to_door(requests_from):
    def routed(*legs):
        stages = (at(east_m, "drt interaction", max_dur="0") for east_m in range(100, 600, 100))
        return at(0, end_time="1:00") + "".join(leg(m, "0:01") + next(stages) for m in legs)

    home = leg("walk") + at(600)
    plans = routed("walk", "drt") + home, routed("walk", "pt", "walk", "drt") + home
    assert_trips(requests_from(population(*plans)), [(3600, 0, 600), (3780, 300, 600)])


def test_activities_with_a_duration(requests_from):
    def day(taken):
        shop = at(300, max_dur="00:30:00")
        return population(at(0, end_time="1:00") + leg("car", taken) + shop + leg("drt") + at(0))

    assert_trips(requests_from(day("00:10:00"), notes := []), [(6000, 300, 0)])
    assert not notes
    assert_trips(requests_from(day(""), notes), [(5400, 300, 0)])
    assert "the next starts early" in notes[0]


@pytest.mark.parametrize(("crs", "east", "north"), [(CRS, EAST, NORTH), (None, -300, 0)])
def test_places_on_a_matsim_network(requests_from, tmp_path, crs, east, north):
    """By link, or in the network's coordinates, which may be plain metres."""
    places = (
        '<act link="b"/>',
        f'<act x="{east + 50}" y="{north + 7}" link="b"/>',
        '<act link="z"/>',
    )
    content = population(
        *(f'<act link="a" end_time="0:05:00"/><leg mode="drt"/>{place}' for place in places),
        system="",
    )
    (plans := tmp_path / "plans.xml").write_text(content)
    nodes = "".join(f'<node id="{x}" x="{east + x}" y="{north}"/>' for x in (0, 200, 600))
    links = '<link id="a" from="0" to="200"/><link id="b" from="200" to="600"/>'
    links += '<link id="c" from="600" to="0"/>'
    (streets := tmp_path / "network.xml").write_text(f"<network>{nodes}{links}</network>")
    scenario = Scenario(
        streets={"path": streets, "crs": crs}, stops={"spacing_m": 100}, demand={"path": plans}
    )
    city = load_city(scenario)
    requests = load_requests(scenario, city, None)
    assert requests.table["status"].tolist() == ["served", "served", "missing_coordinates"]
    xy = transform(requests.lon_lat[:2].reshape(-1, 2), WGS84, city.network.crs)
    expected = [[100, 0], [400, 0], [100, 0], [50, 7]]
    np.testing.assert_allclose(xy - city.network.xy[0], expected, atol=1)
    with pytest.raises(InputError, match=r"a link but no coordinates\. Set streets\.path"):
        requests_from(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SIMPLE[:-30], "truncated"),
        (population(at(0)), "no plan in this population has a leg"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 60.0;\n", "a TNTP file"),
        ("$OR;D2\r\n* From To\r\n7.00 8.00\r\n", "Visum"),
        ("c Emme\nt matrices\na matrix=mf01\n", "Emme"),
        (HEAD + '<routes><trip id="1" depart="0"/></routes>', "SUMO file of routes"),
        ('<data><interval><tazRelation from="1" to="2"/></interval></data>', "SUMO matrix"),
        (HEAD + "<config></config>", "MATSim file other than a population"),
        (HEAD + "<html><body/></html>", "XML other than"),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_named(requests_from, content, message):
    with pytest.raises(InputError, match=message):
        requests_from(content)


def with_attributes(leg, activity=""):
    start = f'<act x="{EAST}" y="{NORTH}" end_time="9:00">{activity}</act>'
    plan = f'<plan>{start}{leg}<act x="{EAST + 300}" y="{NORTH}"/></plan>'
    return f'<population><person id="1">{plan}</person></population>'


def attribute(name, value):
    return f'<attributes><attribute name="{name}">{value}</attribute></attributes>'


def test_a_ride_that_matsim_turned_into_a_walk_is_a_request(requests_from):
    content = with_attributes(f'<leg mode="walk">{attribute("routingMode", "drt")}</leg>')
    assert requests_from(content, crs=CRS).table["time_s"].tolist() == [9 * 3600]


def test_prebookings_are_told_of_and_can_be_named(requests_from):
    booking = attribute("prebooking:submissionTime:drt", 7200.0)
    content = with_attributes('<leg mode="drt"/>', booking)
    requests_from(content, notes := [], crs=CRS)
    assert "'booking_time' looks like the time of booking" in notes[0]
    requests = requests_from(content, crs=CRS, columns={"booked_at": "booking_time"})
    assert requests.extras["ahead_s"].tolist() == [7 * 3600]
