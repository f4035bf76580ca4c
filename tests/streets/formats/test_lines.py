import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from congregate import InputError
from congregate.settings import Streets
from congregate.streets.read import read_network
from street_files import ARCS, LINKS, city_of, grid_lines, link_lines, speeds
from town import CRS, EAST, NORTH, lon_lat
from warned import warned


def avenues(tmp_path, column, lines, **streets):
    """A column of the first edge of each avenue that is kept, and the notes."""
    lines.to_file(tmp_path / "a.gpkg")
    city = city_of(tmp_path / "a.gpkg", **streets)
    edges = city.network.edges.assign(ways=lambda e: 1 * e["forward"] + 2 * e["backward"])
    return edges[column].tolist()[:12:3], warned(city)


@pytest.mark.parametrize(
    "name", ["a.shp", "a.geojson", "a.gpkg", "a.fgb", "a.parquet", "a.zip", ""]
)
def test_lines_meet_at_shared_vertices(tmp_path, name):
    lines, path = grid_lines(STNAME=["Élm"]).to_crs(4326), tmp_path / name
    if name == "a.parquet":
        lines.to_parquet(path)
    elif name == "a.zip":
        (tmp_path / "parts").mkdir()
        lines.to_file(tmp_path / "parts" / "a.shp")
        shutil.make_archive(tmp_path / "a", "zip", tmp_path / "parts")
    else:
        lines.to_file(path if name else path / "a.shp")
    city = city_of(path)
    assert city.network.edges["length_m"].tolist() == pytest.approx([100] * 24, abs=0.02)
    assert (city.stops["name"].tolist(), warned(city)) == (["Élm"] * 12, [])


def test_multilines_heights_and_a_box(tmp_path):
    lines = grid_lines().dissolve()
    lines.set_geometry(lines.force_3d(5)).to_file(tmp_path / "a.gpkg")
    assert len(city_of(tmp_path / "a.gpkg").stops) == 12
    box = [*lon_lat(-50, -50), *lon_lat(250, 250)]
    assert len(city_of(tmp_path / "a.gpkg", bbox=box).stops) == 5


def test_a_shapefile_without_its_system(tmp_path):
    grid_lines().to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="system"):
        city_of(tmp_path / "a.shp")


def test_a_wrong_system_is_overridden(tmp_path):
    grid_lines().set_crs(2263, allow_override=True).to_file(tmp_path / "a.shp")
    length_m = city_of(tmp_path / "a.shp", crs=CRS).network.edges["length_m"]
    assert length_m.tolist() == pytest.approx([100] * 24)


def test_an_osm_extract_as_a_shapefile(tmp_path):
    lines = grid_lines(
        fclass=["primary", "residential", "residential", "track_grade2", "tertiary"],
        oneway=["F", "T", "B"],
        maxspeed=[70, 0],
        bridge=["F", "F", "T", "F"],
    )
    assert avenues(tmp_path, "ways", lines) == ([1, 2, 3, 0], [])
    assert avenues(tmp_path, "speed_kph", lines)[0] == [70, 30, 30, 5]
    assert avenues(tmp_path, "at_grade", lines)[0] == [True, True, False, True]


def test_tags_that_gdal_puts_in_one_column(tmp_path):
    lines = grid_lines(highway=["primary"], other_tags=['"oneway"=>"-1"', '"vehicle"=>"no"', None])
    assert avenues(tmp_path, "ways", lines)[0] == [2, 0, 3, 3]


def test_a_citys_own_columns(tmp_path):
    lines = grid_lines(KL=[1, 2, 7], RICHTUNG=["hin", "her", "beide"], V=[25.0, 50.0, None])
    streets = {
        "columns": {"class": "kl", "oneway": "Richtung", "speed": "V"},
        "classes": {"1": "primary", "2": "tertiary"},
        "directions": {"hin": "forward", "her": "backward", "beide": "both"},
        "speed_unit": "mph",
    }
    found, notes = avenues(tmp_path, "highway", lines, **streets)
    assert found == ["primary", "tertiary", "road", "road"]
    assert "6 lines of unknown classes will count among the ordinary streets: 7" in notes[0]
    assert avenues(tmp_path, "ways", lines, **streets)[0] == [1, 2, 3, 3]
    found, _ = avenues(tmp_path, "speed_kph", lines, **streets)
    assert found == pytest.approx([40.23, 80.47, 30, 30], abs=0.01)


@pytest.mark.parametrize(
    ("columns", "streets", "message"),
    [
        ({"ONE_WAY": ["T", "F"]}, {}, "meant by 'F', 'T'"),
        ({"oneway": ["FT", "N"]}, {}, "meant by 'N'"),
        ({"oneway": ["EB", "no"]}, {}, "meant by 'EB'"),
        ({}, {"columns": {"speed": "V"}}, "no column 'V'"),
        ({"class": ["a"]}, {"classes": {"a": "primery"}}, "Did you mean 'primary'"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, columns, streets, message):
    with pytest.raises(InputError, match=message):
        avenues(tmp_path, "ways", grid_lines(**columns), **streets)


def test_one_of_several_layers(tmp_path):
    path, lines = tmp_path / "a.gpkg", grid_lines()
    lines.set_geometry(lines.centroid).to_file(path, layer="signs")
    with pytest.raises(InputError, match="no lines"):
        city_of(path)
    lines.to_file(path, layer="roads")
    assert len(city_of(path).stops) == 12
    lines[:2].to_file(path, layer="rivers")
    with pytest.raises(InputError, match=r"streets\.layer: .*rivers"):
        city_of(path)
    assert len(city_of(path, layer="roads").stops) == 12


def test_lines_that_cross_without_a_vertex_are_noted(tmp_path):
    lines = grid_lines()
    lines.set_geometry(shapely.simplify(lines.geometry, 1)).iloc[1:].to_file(tmp_path / "a.gpkg")
    city = city_of(tmp_path / "a.gpkg", {"spacing_m": 100})
    assert "not joined" in warned(city)[0]


@pytest.mark.parametrize("oneway", ["yes", "no"])
def test_a_line_for_each_direction_is_one_street(tmp_path, oneway):
    there, back = (grid_lines(oneway=[oneway], maxspeed=[kph]) for kph in ("50", "20"))
    pd.concat([there, back.set_geometry(back.reverse())]).to_file(tmp_path / "a.gpkg")
    city = city_of(tmp_path / "a.gpkg")
    assert len(city.stops) == 12 and "8 lines of a.gpkg repeat" in warned(city)[0]
    back_kph = 20 if oneway == "yes" else 50
    assert sorted(speeds(city.network).values()) == [back_kph] * 24 + [50] * 24


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_the_edges_of_an_osmnx_graph(tmp_path, suffix):
    merged = {"highway": ["['residential', 'primary']", "tertiary"], "name": ["['A', 'B']", "C"]}
    if suffix == "geojson":
        merged = {"highway": [["residential", "primary"], "tertiary"], "name": [["A", "B"], "C"]}
    lines, path = grid_lines(**merged).to_crs(4326), tmp_path / f"a.{suffix}"
    path.write_text(lines.to_json()) if suffix == "geojson" else lines.to_file(path)
    city = city_of(path)
    assert city.network.edges["highway"].tolist() == ["primary"] * 3 + ["tertiary"] * 21
    assert (city.stops["name"][0], warned(city)) == ("A / B & C", [])


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_a_citys_own_shapefile_in_a_folder_of_an_archive(tmp_path):
    (folder := tmp_path / "parts" / "streets").mkdir(parents=True)
    columns = {"one_way_dir": ["FT", "B"], "posted_speed": [25], "facility_type": ["collector"]}
    grid_lines(**columns, HIGHWAY=["US 101", None], BRIDGE=["NONE"]).to_file(folder / "a.shp")
    city = city_of(
        Path(shutil.make_archive(tmp_path / "a", "zip", folder.parent)), speed_unit="mph"
    )
    assert sorted(speeds(city.network).values()) == [40.23] * 45
    assert (city.stops["road_class"].tolist(), warned(city)) == (["tertiary"] * 12, [])


def test_values_for_a_column_that_is_not_found_are_warned_of(tmp_path):
    _, notes = avenues(tmp_path, "ways", grid_lines(FLOW=["W"]), directions={"W": "forward"})
    assert "streets.columns.oneway" in notes[0]


@pytest.mark.parametrize("pack", [json.dumps, str])
def test_tags_packed_as_json(tmp_path, pack):
    tags = [pack({"oneway": "yes", "lit": "no"}), pack({"vehicle": "no"}), None]
    lines = grid_lines(highway=["primary"], other_tags=tags)
    assert avenues(tmp_path, "ways", lines) == ([1, 0, 3, 3], [])
    assert city_of(tmp_path / "a.gpkg").account["streets"]["unused"] == ["lit"]


@pytest.mark.parametrize("cut", ['"oneway"=>"yes","maxsp', '{"oneway": "yes", "maxspeed": "3'])
def test_packed_tags_that_are_cut_short(tmp_path, cut):
    ways, notes = avenues(tmp_path, "ways", grid_lines(other_tags=[cut, None]))
    assert ways == [1, 3, 3, 3] and "other_tags is cut short in 1 line," in notes[0]


def test_directions_and_classes_in_words(tmp_path):
    lines = grid_lines(
        Direction=["One Way", "One-way (against digitizing direction)", "TWO WAY"],
        FuncClass=["Urban Minor Arterial", "Principal Arterial - Other", "Local Road"],
    )
    assert avenues(tmp_path, "ways", lines) == ([1, 2, 3, 3], [])
    assert avenues(tmp_path, "highway", lines)[0] == ["secondary", "primary", *["residential"] * 2]


def test_a_speed_for_each_direction(tmp_path):
    lines = grid_lines(speed=[40], SPEED_AB=[50, None], SPEED_BA=[None, 20, None])
    assert avenues(tmp_path, "speed_kph", lines, speed_unit="kph") == ([50, 40, 40, 40], [])
    assert avenues(tmp_path, "back_speed_kph", lines, speed_unit="kph")[0] == [40, 20, 40, 40]


def test_directed_links(tmp_path):
    arcs = [arc for arc in ARCS if arc not in [(2, 12), (13, 3), (22, 23)]]
    link_lines(arcs).to_file(tmp_path / "a.gpkg")
    city = city_of(tmp_path / "a.gpkg")
    assert (set(speeds(city.network)), len(city.network.edges), warned(city)) == (set(arcs), 24, [])


def test_centre_lines_with_nodes_are_directed_only_on_request(tmp_path):
    link_lines(LINKS).to_file(path := tmp_path / "a.gpkg")
    assert len(speeds(city_of(path).network)) == 48
    ends = {"from_node": "term_node", "to_node": "init_node"}
    network = read_network(path, settings=Streets(columns=ends))
    assert set(speeds(network)) == {(v, u) for u, v in LINKS}


@pytest.mark.parametrize(("ground", "above"), [(0, 1), ("M", "Q")])
def test_a_flyover_is_no_junction(tmp_path, ground, above):
    lines = grid_lines(F_ZLEV=[ground], T_ZLEV=[ground]).segmentize(50)
    over = [[(100, 0), (150, 100)], [(150, 100), (200, 200)]]
    over = [shapely.LineString([(EAST + x, NORTH + y) for x, y in line]) for line in over]
    levels = {"F_ZLEV": [ground] * 8 + [ground, above], "T_ZLEV": [ground] * 8 + [above, ground]}
    gpd.GeoDataFrame(levels, geometry=[*lines, *over], crs=CRS).to_file(tmp_path / "a.gpkg")
    city = city_of(tmp_path / "a.gpkg")
    assert (len(city.stops), (~city.network.edges["at_grade"]).sum(), warned(city)) == (12, 2, [])


@pytest.mark.parametrize(
    ("columns", "role"),
    [
        ({"TRAF_FLOW": ["A", "B"]}, "direction"),
        ({"SPD_LIM": [25]}, "speed"),
        ({"GRADE_SEP": [1, 0]}, "level"),
        ({"STATUS": ["proposed", "built"]}, "status"),
        ({"PREDIR": ["N", "SW", None], "STATUS": ["built"], "LEVEL": [0]}, None),
    ],
)
def test_unused_columns_that_look_important(tmp_path, columns, role):
    notes = avenues(tmp_path, "ways", grid_lines(**columns))[1]
    expected = [f"The streets have what looks like a {role} in {min(columns)}"] * bool(role)
    assert [note.partition(".")[0] for note in notes] == expected


def test_columns_that_only_look_like_those_of_other_formats(tmp_path):
    lines = grid_lines(
        CLASS=["Service Road", "Local"],
        SPEED_LIMI=[40],
        FNODE=[1],
        FNODE_=[1],
        F_ELEV=list(range(8)),
        T_ELEV=list(range(1, 9)),
    )
    assert avenues(tmp_path, "speed_kph", lines)[0] == [40] * 4
    assert len(city_of(tmp_path / "a.gpkg").stops) == 12


def test_the_census_bureaus_classes(tmp_path):
    lines = grid_lines(MTFCC=["S1100", "S1710", "S1200", "S1400"])
    highways = ["motorway", "footway", "primary", "residential"]
    assert avenues(tmp_path, "highway", lines) == (highways, [])
    _, notes = avenues(tmp_path, "highway", grid_lines(ROADCLASS_CD=["A1", "A4"]))
    assert "a class in ROADCLASS_CD" in notes[0]
