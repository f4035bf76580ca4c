import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.planning.median import Prices, Rows
from congregate.planning.stop_list import list_table
from congregate.report import export
from congregate.simulation.inputs import load_city
from service import write_area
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
    assert "1 of 3 stops in ids.csv matches no candidate" in warned(found)[0]
    rows = (203, "", 410, 415), ("", "", 150, 150), (505, "", 500, 440)
    found = city(exclude=points(tmp_path / "points.csv", *rows))
    assert ids(city()) - ids(found) == {405, 505}
    assert warned(found)[0].endswith("removes nothing: line 3.")


def test_exclude_by_polygon(tmp_path):
    shapes = [
        shapely.box(EAST + 90, NORTH + 90, EAST + 110, NORTH + 210),
        shapely.box(EAST + 20, NORTH + 20, EAST + 30, NORTH + 30),
        shapely.Point(EAST + 500, NORTH + 500),
    ]
    gpd.GeoSeries(shapes, crs=CRS).to_file(path := tmp_path / "no_stopping.gpkg")
    found = city(exclude=path)
    assert ids(city()) - ids(found) == {102, 103, 506}
    assert warned(found) == ["1 of 2 polygons in no_stopping.gpkg holds no candidate."]
    with pytest.raises(InputError, match="nor a footprint"):
        city(keep=path)
    gpd.GeoSeries(shapes, crs=4326).to_file(path := tmp_path / "metres.geojson")
    with pytest.raises(InputError, match="polygons are not on the map"):
        city(exclude=path)


def divided(apart_m, side_street=None):
    """The town, with a second carriageway east of Avenue 3. Its nodes are 9001 and so on."""
    graph = town_graph()
    for row in range(7):
        west, middle, east = 301 + row, 9001 + row, 401 + row
        graph.add_node(middle, **dict(zip("xy", lon_lat(300 + apart_m, 100 * row), strict=True)))
        street = dict(graph[west][east][0])
        graph.remove_edges_from([(west, east), (east, west)])
        streets = [
            (west, middle, street | {"length": apart_m}),
            (middle, east, street | {"length": 100 - apart_m}),
        ]
        if row:
            streets.append((middle - 1, middle, street | {"name": side_street or "Avenue 3"}))
        graph.add_edges_from([*streets, *((b, a, data) for a, b, data in streets)])
    return graph


@pytest.mark.parametrize(
    ("apart_m", "side_street", "gone"),
    [
        (13, None, {304, 9004}),
        (13, "Service road", {304, 9004}),
        (45, None, {304, 9004}),
        (45, "Service road", {304}),
        (65, None, {304}),
    ],
)
def test_a_veto_removes_the_whole_junction(tmp_path, apart_m, side_street, gone):
    graph = divided(apart_m, side_street)
    by_id = write(tmp_path / "id.csv", "stop_id\n304\n")
    for vetoes in by_id, points(tmp_path / "point.csv", ("", "", 298, 303)):
        found = city(graph, exclude=vetoes)
        assert ids(city(graph)) - ids(found) == gone
        assert sum(found.account["stops"]["removed"].values()) == len(gone)


def test_a_veto_removes_the_stop_on_the_other_carriageway(tmp_path):
    settings = {"graph": divided(13), "spacing_m": 50}
    vetoes = points(tmp_path / "point.csv", ("", "", 300, 350))
    assert len(city(**settings).costs) - len(city(**settings, exclude=vetoes).costs) == 2


def test_a_veto_spares_what_the_user_has_told_apart(tmp_path):
    graph, vetoes = divided(13), write(tmp_path / "no.csv", "stop_id\n304\n")
    keep = write(tmp_path / "kept.csv", "stop_id\n9004\n")
    assert 9004 in ids(city(graph, keep, exclude=vetoes))
    signed = Scenario(stops={"exclude": vetoes}, fleet={"signed": keep})
    assert 9004 in ids(load_city(signed, graph))
    own = points(tmp_path / "own.csv", (304, "Market", 296, 320), (7, "Market", 317, 320))
    assert ids(city(graph, path=own, exclude=vetoes)) == {7}
    area = write_area(tmp_path / "area.geojson", 295, 295, 305, 305)
    assert ids(city(graph)) - ids(city(graph, exclude=area)) == {304}


def test_a_substitute_is_in_another_place():
    found = city(divided(13))
    at = {stop_id: number for number, stop_id in enumerate(found.stops["stop_id"])}
    choices = np.array([at[304], at[9004], at[204]])
    prices = Prices.of([Rows(np.array([0, 3]), choices, np.array([0.0, 1, 50]))], len(at))
    listed = found.stops["stop_id"].isin([304, 306]).to_numpy()
    substitute = list_table(found, prices, listed, 1).set_index("stop_id")["substitute_id"]
    assert substitute[304] == 204
    assert substitute[306] in (206, 305, 307, 406)  # it has no riders, and so gets a near one


def test_lists_of_marks_may_be_empty_but_no_others(tmp_path):
    table = write(tmp_path / "none.csv", "stop_id,name,lon,lat\n")
    layer = write(tmp_path / "none.geojson", '{"type": "FeatureCollection", "features": []}')
    for path in table, layer:
        found = city(keep=path, exclude=path)
        assert (len(found.costs), len(found.kept), warned(found)) == (ALL, 0, [])
        assert [file["used"] for file in found.account["stops"]["files"].values()] == [0, 0]
        for sections in {"stops": {"path": path}}, {"fleet": {"signed": path}}:
            with pytest.raises(InputError, match=r"no stops below|no map features"):
                load_city(Scenario(**sections), town_graph())
    for text in "", "colour,size\n":
        with pytest.raises(InputError, match=r"wrong\.csv"):
            city(exclude=write(tmp_path / "wrong.csv", text))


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
    assert warned(found)[0].endswith("not on the globe and is left out: z.")
    with pytest.raises(InputError, match="line 4: stop_lon is '500200', not degrees"):
        city(path=write(path, path.read_text().replace("360.0", "500200")))
