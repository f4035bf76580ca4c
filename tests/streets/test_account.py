import tempfile

import networkx as nx
import pandas as pd
import pytest

from congregate import InputError
from service import log
from street_files import GRID, LINKS, ROAD, city_of, grid_osm, osm_text, tags_of, write
from town import lon_lat, quick, town_graph, trip_table
from warned import warned

PATH = {"highway": "footway"}
SUBURB = {101: (1000, 0), 102: (1100, 0), 103: (3000, 0), 104: (1100, 100)}


def with_suburb(tmp_path, link):
    ways = [([101, 102, 103], ROAD), ([102, 104], ROAD), ([31, 101], tags_of(link))]
    return write(tmp_path / "a.osm", grid_osm(SUBURB, ways))


def trips_between(*ends):
    rows = [(0, *lon_lat(*trip[:2]), *lon_lat(*trip[2:])) for trip in ends]
    return pd.DataFrame(rows, columns=trip_table().columns)


def test_the_account_of_the_streets(tmp_path):
    ways = [
        ([4, 101], tags_of("highway=primary,oneway=yes,maxspeed=80,lanes=2")),
        ([1, 102], tags_of("highway=footway")),
        ([31, 103], tags_of("highway=residential,motorcar=no")),
        ([34, 104], tags_of("highway=proposed")),
    ]
    nodes = {101: (0, 400), 102: (-200, 0), 103: (600, 0), 104: (400, 400)}
    city = city_of(write(tmp_path / "a.osm", grid_osm(nodes, ways)))
    streets = city.account["streets"]
    driven = {"driven": 2.5, "one_way": 0.1, "fast": 0.1, "cut_off": 0.1, "no_speed": 2.4}
    assert streets["km"] == {"read": 3, "walked": 3, "closed": 0.3, "no_class": 0} | driven
    assert (streets["unused"], streets["left_out"], warned(city)) == (["lanes"], 1, [])


@pytest.mark.parametrize("link", ["route=ferry", "highway=residential,vehicle=no,psv=yes"])
def test_riders_on_cut_off_streets_get_that_reason(tmp_path, link):
    trips = trips_between((0, 100, 300, 200), (0, 100, 1100, 50), (1100, 50, 5000, 0))
    result = quick(with_suburb(tmp_path, link), trips=trips)
    assert result.requests["status"].tolist() == ["served", "cut_off", "off_network"]
    assert result.summary["warnings"][0].startswith("2.1 of 4.5 km of streets are cut off")


@pytest.mark.parametrize(("link", "reason"), [({}, "cut_off"), (PATH, "no_stop_in_reach")])
def test_a_stub_that_can_be_left_on_foot_is_merely_far(tmp_path, link, reason):
    ways = [([101, 102], ROAD), ([31, 101], link)]
    trips = trips_between((0, 100, 300, 200), (1050, 0, 300, 200))
    result = quick(write(tmp_path / "a.osm", grid_osm(SUBURB, ways)), trips=trips)
    assert result.requests["status"].tolist() == ["served", reason]


def test_a_bus_gate_can_be_opened(tmp_path):
    path = with_suburb(tmp_path, "highway=residential,vehicle=no,psv=yes")
    assert "streets.drive_as" in warned(city_of(path))[0]
    city = city_of(path, drive_as=["Taxi"])
    assert (102 in set(city.stops["stop_id"]), warned(city)) == (True, [])
    with pytest.raises(InputError, match="Did you mean 'bus'"):
        city_of(path, drive_as=["buss"])


def test_turn_bans_on_the_streets_read_are_counted(tmp_path):
    bans = [
        f'<relation id="{way}"><member type="way" ref="{way}" role="from"/>'
        '<tag k="restriction" v="no_left_turn"/></relation>'
        for way in (1, 2, 999)
    ]
    text = grid_osm().replace("</osm>", f"{''.join(bans)}</osm>")
    assert warned(city_of(write(tmp_path / "a.osm", text)))[0].startswith("2 turn restrictions are")


def test_a_town_with_no_one_way_street_and_an_unused_speed():
    graph = town_graph(13)
    nx.set_edge_attributes(graph, 9, "freespeed")
    speed, one_way = quick(graph=graph).summary["warnings"]
    assert "looks like a speed in freespeed" in speed
    assert one_way.startswith("None of the 31 km of streets is one-way")


def test_a_comma_in_the_temporary_folder(tmp_path, monkeypatch):
    (scratch := tmp_path / "Doe, Jane").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    assert len(city_of(write(tmp_path / "a.osm", grid_osm())).stops) == 12
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["Doe, Jane", "a.osm"]


@pytest.mark.parametrize(("limit", "word"), [("13.9", "low"), ("30", None), ("180", "high")])
def test_speeds_far_from_those_of_their_class(tmp_path, limit, word):
    ways = [(link, {"highway": "primary", "maxspeed": limit}) for link in LINKS]
    warnings = warned(city_of(write(tmp_path / "a.osm", osm_text(GRID, ways))))
    assert [f"too {word} for their roads" in text for text in warnings] == ([True] if word else [])


@pytest.mark.parametrize("rider", [{"wheelchair": "Y"}, {"max_walk_m": 0}])
def test_door_service_does_not_reach_a_district_that_is_cut_off(tmp_path, rider):
    island = {n + 100: (x + 1000, y) for n, (x, y) in GRID.items()}
    ways = [(link, ROAD) for link in [*LINKS, (1, 99), *((u + 100, v + 100) for u, v in LINKS)]]
    path = write(tmp_path / "a.osm", osm_text(GRID | island | {99: (-50, 0)}, ways))
    trips = log((0, 0, 50, 300, 250), (1, 0, 50, 1100, 150), **rider)
    requests = quick(path, trips=trips, demand__columns={name: name for name in rider}).requests
    assert requests["status"].tolist() == ["served", "cut_off"]
