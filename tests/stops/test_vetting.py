import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.report import export
from congregate.simulation.inputs import load_city
from street_files import write
from town import CRS, EAST, NORTH, lon_lat, quick, town_graph
from warned import warned

ALL = 45


def tagged(**streets):
    """The town, with more tags on streets named like Avenue_3."""
    graph = town_graph()
    for *_, data in graph.edges(data=True):
        data.update(streets.get(data["name"].replace(" ", "_"), {}))
    return graph


def city(graph=None, keep=None, **stops):
    return load_city(Scenario(stops=stops, design={"keep": keep}), graph or town_graph())


def ids(found):
    return set(found.stops["stop_id"])


def points(path, *rows):
    lines = ["{},{},{:.7f},{:.7f}\n".format(*row[:2], *lon_lat(*row[2:])) for row in rows]
    return write(path, "stop_id,stop_name,stop_lon,stop_lat\n" + "".join(lines))


HAZARDS = tagged(
    Avenue_3={"highway": "trunk"}, Avenue_4={"maxspeed": "40 mph"}, Avenue_5={"maxspeed": "60"}
)
HAZARDS[102][103][0]["junction"] = HAZARDS[103][102][0]["junction"] = "roundabout"


def test_hazards_are_flagged():
    stops = city(HAZARDS).stops
    assert stops[stops["hazard"] != ""].groupby("hazard")["stop_id"].agg(set).to_dict() == {
        "trunk": set(range(301, 308)),
        "fast": set(range(401, 408)),
        "roundabout": {102, 103},
    }


def test_each_rule_says_how_many_it_removed():
    found = city(HAZARDS, avoid=["Trunk", "roundabout", "tertiary"], max_speed_kph=60)
    removed = {"trunk": 7, "roundabout": 2, "tertiary": 0, "max_speed_kph": 7}
    assert found.account["stops"]["removed"] == removed
    assert (len(found.costs), set(found.stops["hazard"]), warned(found)) == (ALL - 16, {""}, [])


def test_a_junction_is_on_all_its_streets_but_ramps():
    graph = tagged(Street_2={"highway": "living_street"}, Street_4={"highway": "trunk_link"})
    gone = ids(city(graph)) - ids(city(graph, avoid=["living_street", "trunk"], max_speed_kph=50))
    assert gone == {100 * column + 3 for column in range(7)}


def test_a_merged_stop_is_on_the_streets_of_all_its_junctions():
    graph = tagged()
    graph[203][303][0]["length"] = graph[303][203][0]["length"] = 5
    graph.nodes[203].update(zip("xy", lon_lat(295, 200), strict=True))
    assert {203, 303} & ids(city(graph, merge_m=10)) == {203}
    assert not {203, 303} & ids(city(graph, merge_m=10, avoid=["primary"]))


def test_spaced_and_own_stops_are_on_their_own_street(tmp_path):
    spaced = city(HAZARDS, spacing_m=50).stops.query("stop_id < 0")
    assert set(spaced.query("hazard == 'trunk'")["name"]) == {"Avenue 3"}
    rows = ("on", "", 305, 250), ("side", "", 320, 202), ("in", "", 300, 200)
    assert ids(city(HAZARDS, path=points(tmp_path / "s.csv", *rows), avoid=["trunk"])) == {"side"}


def test_vetting_moves_no_rider_and_holds_for_every_plan():
    plain, vetted = (quick(graph=HAZARDS, stops__avoid=avoid) for avoid in ([], ["trunk"]))
    assert plain.requests["origin_lon"].equals(vetted.requests["origin_lon"])
    assert {*plain.walks["stop_id"]} - {*vetted.walks["stop_id"]} == set(range(301, 308))


def test_exclude_by_id_and_by_point(tmp_path):
    found = city(exclude=write(tmp_path / "ids.csv", "Stop ID\n203\n204.0\n999\n"))
    assert ids(city()) - ids(found) == {203, 204}
    assert "1 of 3 stops in ids.csv match no candidate" in warned(found)[0]
    rows = (203, "", 410, 415), ("", "", 150, 150), (505, "", 500, 440)
    found = city(exclude=points(tmp_path / "points.csv", *rows))
    assert ids(city()) - ids(found) == {405, 505}
    assert warned(found)[0].endswith("remove nothing: line 3.")


def test_exclude_by_polygon(tmp_path):
    shapes = [
        shapely.box(EAST + 90, NORTH + 90, EAST + 110, NORTH + 210),
        shapely.box(EAST + 20, NORTH + 20, EAST + 30, NORTH + 30),
        shapely.Point(EAST + 500, NORTH + 500),
    ]
    gpd.GeoSeries(shapes, crs=CRS).to_file(path := tmp_path / "no_stopping.gpkg")
    found = city(exclude=path)
    assert ids(city()) - ids(found) == {102, 103, 506}
    assert warned(found) == ["1 of 2 polygons in no_stopping.gpkg hold no candidate."]
    with pytest.raises(InputError, match="nor a footprint"):
        city(keep=path)
    gpd.GeoSeries(shapes, crs=4326).to_file(path := tmp_path / "metres.geojson")
    with pytest.raises(InputError, match="polygons are not on the map"):
        city(exclude=path)


def test_kept_points_become_candidates(tmp_path):
    rows = ("H", "Hospital", 150, 105), ("x", "Market", 300, 201), (203, "", 450, 400)
    keep = points(tmp_path / "stops.txt", *rows, ("far", "", 5000, 0))
    found = city(HAZARDS, keep, avoid=["trunk"], costs={"residential": 2})
    assert found.stops.iloc[found.kept][["stop_id", "name", "hazard", "cost"]].values.tolist() == [
        ["303", "Market", "trunk", 1],
        ["H", "Hospital", "", 2],
        ["-1", "", "", 2],
    ]
    assert len(found.costs) == ALL - 6 + 2
    assert [note.rpartition(": ")[2] for note in warned(found)] == ["far.", "203."]
    at_hospital = found.snapper.snap(np.array([[EAST + 150.0, NORTH + 100]]), 10)
    _, stops, walk_m = found.walker(30).walk_sets(at_hospital)
    assert (stops.tolist(), walk_m.round().tolist()) == ([found.kept[1]], [5])
    assert json.loads(json.dumps(found.account))["stops"]["from"]["kept"] == 2


@pytest.mark.parametrize("kind", ["csv", "geojson", "gtfs"])
def test_an_export_can_be_kept(town, tmp_path, kind):
    result = quick(town, stops__spacing_m=60)
    found = city(keep=export(result, tmp_path / f"list.{kind}", to=kind), spacing_m=60)
    assert found.stops["stop_id"].equals(result.stops["stop_id"])
    assert {*found.stops["stop_id"][found.kept]} == {*result.assignments["stop_id"]}


def test_contradictions_are_refused(tmp_path):
    listed = write(tmp_path / "list.csv", "stop_id\n203\n")
    with pytest.raises(
        InputError, match=r"both in design\.keep and in stops\.exclude, such as 203"
    ):
        city(keep=listed, exclude=listed)
    with pytest.raises(InputError, match="not among the candidates: 1"):
        city(keep=write(tmp_path / "corner.csv", "stop_id\n203\n1\n"))
    with pytest.raises(InputError, match="No candidate stop is left: max_speed_kph removes 45"):
        city(max_speed_kph=10)
    with pytest.raises(InputError, match="Did you mean 'roundabout'"):
        city(avoid=["roundabouts"])


def test_a_placeholder_position_is_left_out(tmp_path):
    path = points(tmp_path / "stops.txt", ("a", "", 100, 100), ("b", "", 200, 100))
    found = city(path=write(path, path.read_text() + "z,Unplaced,360.0,-90.0\n"))
    assert ids(found) == {"a", "b"}
    assert warned(found)[0].endswith("not on the globe and are left out: z.")
    with pytest.raises(InputError, match="line 4: stop_lon is '500200', not degrees"):
        city(path=write(path, path.read_text().replace("360.0", "500200")))
