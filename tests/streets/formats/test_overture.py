import json

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from congregate import InputError
from street_files import GRID, city_of, overture_features, write
from town import lon_lat
from warned import warned


def rule(access, between=None, **when):
    return {"access_type": access, "when": when or None, "between": between}


def load(tmp_path, features, **streets):
    return city_of(write(tmp_path / "a.geojson", json.dumps(features)), **streets)


def first_avenue(tmp_path, streets=None, **properties):
    edges = load(tmp_path, overture_features(properties), **streets or {}).network.edges
    edges = edges.assign(ways=1 * edges["forward"] + 2 * edges["backward"])
    return edges[edges["name"] == "No 0"]


@pytest.mark.parametrize("kind", ["geojson", "geoparquet", "wkb", "text"])
def test_segments_in_every_kind_of_file(tmp_path, kind):
    features = overture_features(
        {"access_restrictions": [rule("denied", heading="backward")]},
        {"access_restrictions": [rule("denied", [0, 1], heading="forward", mode=["car"])]},
    )
    layer, path = gpd.GeoDataFrame.from_features(features, 4326), tmp_path / "a.parquet"
    layer["access_restrictions"] = layer["access_restrictions"].where(layer.index < 2, None)
    if kind == "geojson":
        path = write(tmp_path / "a.geojson", json.dumps(features))
    elif kind == "geoparquet":
        layer.to_parquet(path)
    elif kind == "wkb":
        pq.write_table(pa.table(layer.to_wkb()).replace_schema_metadata(), path)
    else:
        lists = layer.columns.difference(["geometry", "class", "subtype"])
        layer[lists] = layer[lists].map(json.dumps)
        layer.to_file(path := tmp_path / "a.gpkg")
    city = city_of(path)
    edges = city.network.edges
    assert (1 * edges["forward"] + 2 * edges["backward"]).tolist() == [1] * 3 + [2] * 3 + [3] * 18
    assert edges["length_m"].tolist() == pytest.approx([100] * 24, abs=0.05)
    assert set(edges["speed_kph"].round(1)) == {24.1}
    assert (len(city.stops), warned(city)) == (12, [])
    assert "No 1 & No 5" in set(city.stops["name"])


@pytest.mark.parametrize(
    ("rules", "ways", "walkable"),
    [
        ([rule("denied", mode=["motor_vehicle"])], 0, True),
        ([rule("denied"), rule("allowed", mode=["foot"])], 0, True),
        ([rule("allowed", mode=["car"]), rule("denied", mode=["vehicle"])], 0, True),
        ([rule("denied", mode=["car"]), rule("allowed", using=["at_destination"])], 3, True),
        ([rule("denied"), rule("allowed", heading="forward", mode=["car"])], 1, False),
        ([rule("denied", mode=["foot"])], 3, False),
        ([rule("denied", mode=["hgv"]), rule("denied", during="Mo 07:00-09:00")], 3, True),
        ([rule("denied", vehicle=[{"dimension": "height", "value": 4}])], 3, True),
        ([rule("denied"), rule("allowed", using=["at_destination"])], 3, True),
        ([rule("allowed", mode=["vehicle"], recognized=["as_private"])], 0, True),
        ([rule("denied", heading="backward"), rule("allowed", mode=["car"])], 1, True),
        ([rule("denied", heading="backward", mode=["bicycle"])], 3, True),
    ],
)
def test_access_rules(tmp_path, rules, ways, walkable):
    edges = first_avenue(tmp_path, access_restrictions=rules)
    assert edges[["ways", "walkable"]].to_numpy().tolist() == [[ways, walkable]] * 3


def test_a_street_for_buses(tmp_path):
    rules = [rule("denied", mode=["motor_vehicle"]), rule("designated", mode=["bus"])]
    edges = first_avenue(tmp_path, {"drive_as": ["bus"]}, access_restrictions=rules)
    assert edges["ways"].tolist() == [3] * 3


@pytest.mark.parametrize(("heading", "ways"), [("forward", 1), ("backward", 3), (None, 1)])
def test_buses_go_against_a_one_way_street_only_if_told_so(tmp_path, heading, ways):
    rules = [rule("denied", heading="backward"), rule("allowed", mode=["bus"], heading=heading)]
    edges = first_avenue(tmp_path, {"drive_as": ["bus"]}, access_restrictions=rules)
    assert edges["ways"].tolist() == [ways] * 3


def test_clipped_segments_meet_at_their_vertices(tmp_path):
    features = overture_features()
    for feature in features["features"]:
        nodes = [int(each["connector_id"][1:]) for each in feature["properties"]["connectors"]]
        feature["geometry"]["coordinates"] = [lon_lat(*GRID[node]) for node in nodes]
    for connector in features["features"][1]["properties"]["connectors"]:
        connector["at"] = 0.5 + connector["at"] / 2  # its first half was cut away
    city = load(tmp_path, features)
    assert (len(city.stops), city.network.edges["length_m"].max().round()) == (12, 100)
    assert "connectors" in warned(city)[0]


def test_rules_hold_for_their_stretch_and_heading(tmp_path):
    edges = first_avenue(
        tmp_path,
        speed_limits=[
            {"max_speed": {"value": 50, "unit": "km/h"}, "between": [0, 0.5]},
            {"max_speed": {"value": 20, "unit": "km/h"}, "when": {"heading": "backward"}},
        ],
        road_flags=[{"values": ["is_bridge"], "between": [2 / 3, 1]}],
        subclass_rules=[{"value": "link", "between": [0, 1 / 3]}],
    )
    found = edges[["length_m", "speed_kph", "back_speed_kph", "at_grade", "ramp"]].round()
    assert found.to_numpy().tolist() == [
        [100, 50, 20, True, True],
        [50, 50, 20, True, False],
        [50, 30, 20, True, False],
        [100, 30, 20, False, False],
    ]


def test_only_connectors_join_segments(tmp_path):
    features = overture_features({"prohibited_transitions": [{"sequence": []}]})
    for name, corners in ("road", [(0, 0), (0, 300)]), ("rail", [(0, 0), (300, 300)]):
        line = shapely.LineString([lon_lat(*xy) for xy in corners]).__geo_interface__
        properties = {"subtype": name, "class": "unknown", "connectors": []}
        features["features"].append({"type": "Feature", "properties": properties, "geometry": line})
    city = load(tmp_path, features)
    assert (len(city.stops), city.account["streets"]["km"]["cut_off"]) == (12, 0.3)
    assert warned(city)[0] == "1 line is not a street: rail."
    assert "1 turn restriction is ignored" in warned(city)[-1]


def test_without_connectors_segments_meet_at_their_vertices(tmp_path):
    features = overture_features()
    for feature in features["features"]:
        shares = [each["at"] for each in feature["properties"].pop("connectors")]
        line = shapely.geometry.shape(feature["geometry"])
        points = shapely.get_coordinates(line.interpolate(shares, normalized=True)).round(6)
        feature["geometry"]["coordinates"] = points.tolist()
    assert len(load(tmp_path, features).stops) == 12


def test_a_value_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"segment 1 .* cut short"):
        first_avenue(tmp_path, access_restrictions='[{"access_type": "den')
