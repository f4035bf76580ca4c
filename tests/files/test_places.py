"""One file of places serves as zones, as an area and as stops."""

import zipfile

import geopandas as gpd
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.simulation.districts import Districts
from congregate.simulation.inputs import input_files, load_city
from congregate.simulation.requests import demand_map_of, load_requests
from street_files import GRID, LINKS, write
from town import CRS, EAST, NORTH, lon_lat
from warned import noting, warned


def boxes(*corners, **columns):
    shapes = [shapely.box(EAST + a, NORTH + b, EAST + c, NORTH + d) for a, b, c, d in corners]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_crs(4326)


SHELTERS = boxes((65, 65, 135, 135), (465, 365, 535, 435), id=["a", "b"], people=[9, 1])


def load(town, **sections):
    scenario = Scenario(streets={"path": town}, **sections)
    input_files(scenario)
    return scenario, load_city(scenario)


def western_share(town, zones, weight="people"):
    scenario, city = load(town, demand={"zones": zones, "origin_weight": weight})
    return (load_requests(scenario, city, None).lon_lat[:, 0, 0] < lon_lat(300, 0)[0]).mean()


@pytest.fixture(params=["geojson", "layer", "wkt", "feed", "zipped feed"])
def shelters(request, tmp_path):
    if request.param == "layer":
        boxes((0, 0, 900, 900)).to_file(tmp_path / "town.gpkg", layer="county")
        SHELTERS.to_file(tmp_path / "town.gpkg", layer="shelters")
        return tmp_path / "town.gpkg" / "shelters"
    if request.param == "wkt":
        return write(tmp_path / "a.csv", SHELTERS.to_wkt(rounding_precision=8).to_csv(index=False))
    files = {
        "agency.txt": "agency_name\nTown\n",
        "locations.geojson": SHELTERS.to_json(drop_id=True),
    }
    if request.param == "zipped feed":
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
            for name, text in files.items():
                feed.writestr(name, text)
        return tmp_path / "feed.zip"
    feed = write(tmp_path / "feed", files)
    return feed if request.param == "feed" else feed / "locations.geojson"


def test_polygons_serve_in_every_role(town, shelters):
    assert western_share(town, shelters) == pytest.approx(0.9, abs=0.05)
    area = demand_map_of(*load(town, service={"area": shelters})).area
    assert area.area == pytest.approx(9800, rel=0.01)
    _, city = load(town, stops={"path": shelters})
    assert (city.stops["stop_id"].tolist(), warned(city)) == (["a", "b"], [])
    assert (city.stop_xy - (EAST, NORTH)).round().tolist() == [[100, 100], [500, 400]]


def test_a_feed_gives_its_stops_as_stops_and_its_zones_as_an_area(town, tmp_path):
    stops = "stop_id,stop_lon,stop_lat\ns,{},{}\n".format(*lon_lat(200, 200))
    feed = write(tmp_path / "feed", {"stops.txt": stops})
    with pytest.raises(InputError, match=r"locations\.geojson"):
        demand_map_of(*load(town, service={"area": feed}))
    write(feed / "locations.geojson", SHELTERS.to_json())
    scenario, city = load(town, service={"area": feed}, stops={"path": feed})
    assert (len(city.stops), round(demand_map_of(scenario, city).area.area, -2)) == (1, 9800)


def test_a_large_polygon_is_no_stop(town, tmp_path):
    boxes((0, 0, 20, 20), (0, 0, 300, 300)).to_file(path := tmp_path / "a.geojson")
    with pytest.raises(InputError, match="feature 2 is not a point"):
        load(town, stops={"path": path})


def test_coordinates_under_any_names_that_end_like_theirs(town, tmp_path):
    rows = [
        "{}\t{}\t{:+010.6f}\t{:+.6f}\n".format(n, n, *lon_lat(x, 300))
        for n, x in ((9, 0), (1, 600))
    ]
    path = write(tmp_path / "tracts.txt", "GEOID\tPOP\tINTPTLONG\tINTPTLAT\n" + "".join(rows))
    assert western_share(town, path, "POP") == pytest.approx(0.9, abs=0.05)
    assert len(load(town, stops={"path": path})[1].stops) == 2


def test_kml_stops_without_ids(town, tmp_path):
    marks = "".join(
        "<Placemark><name>{}</name><Point><coordinates>{},{}</coordinates></Point></Placemark>".format(
            name, *lon_lat(x, 100)
        )
        for name, x in (("Library", 100), ("Clinic", 400))
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    _, city = load(town, stops={"path": write(tmp_path / "a.kml", text)})
    assert city.stops["name"].tolist() == ["Library", "Clinic"]


@pytest.mark.parametrize(
    ("people", "share"), [([500, 500, 500, 500], 0.5), ([400, 500, 600, 500], 0.75)]
)
def test_a_total_that_a_zones_parts_repeat_counts_once(town, tmp_path, people, share):
    parts = [(-9, y - 9, 250, y + 150) for y in (0, 200, 400)] + [(350, -9, 609, 609)]
    boxes(*parts, GEOID=[1, 1, 1, 2], people=people).to_file(path := tmp_path / "zones.geojson")
    with noting() as notes:
        assert western_share(town, path) == pytest.approx(share, abs=0.06)
    assert ["ids repeat" in note for note in notes] == ([True] if share == 0.5 else [])


def test_residents_count_a_repeated_total_once(town, tmp_path):
    parts = [(-9, -9, 250, 609), (250, -9, 609, 609)]
    boxes(*parts, GEOID=[1, 1], people=[1000, 1000]).to_file(path := tmp_path / "zones.geojson")
    demand = {"zones": path, "origin_weight": "people", "per_resident": 1}
    scenario, city = load(town, demand=demand, service={})
    assert len(load_requests(scenario, city, None).table) == pytest.approx(1000, rel=0.1)
    assert Districts(scenario, city).residents == pytest.approx(1000)


@pytest.mark.parametrize(
    ("ids", "as_points", "is_long"),
    [
        ({"GEOID": [1, 2, 1, 2]}, False, True),
        ({"id": [1, 2, 3, 4]}, False, True),
        ({}, False, True),
        ({"GEOID": [1, 2, 1, 2]}, True, True),
        ({"id": [1, 2, 3, 4]}, True, False),
    ],
)
def test_a_row_for_each_zone_and_variable_is_warned_of(town, tmp_path, ids, as_points, is_long):
    halves = [(-9, -9, 300, 609), (300, -9, 609, 609)]
    zones = boxes(*halves * 2, **ids, people=[900, 100, 20_000, 90_000])
    if as_points:
        zones.geometry = zones.representative_point()
    zones.to_file(path := tmp_path / "zones.gpkg")
    with noting() as notes:
        western_share(town, path)
    assert ["ids repeat" in note and "in 2 zones" in note for note in notes] == [True] * is_long


def test_zones_beyond_the_map_are_only_in_the_account(town, tmp_path):
    corners = [(-9, -9, 300, 609), (300, -9, 9000, 609), (700, 700, 800, 800), (420, 420, 480, 480)]
    zones = boxes(*corners, id=["town", "edge", "far", "yard"], people=[1, 5, 3, 1])
    zones.to_file(path := tmp_path / "zones.geojson")
    with noting() as notes:
        scenario, city = load(town, demand={"zones": path, "origin_weight": "people"})
        account = load_requests(scenario, city, None).account["zones"]
    assert notes == ["There is no street in 1 zone, which leaves out 10.0% of people: yard."]
    assert (account["no_street"]["ids"], account["beyond_map"]["ids"]) == (
        ["far", "yard"],
        ["edge"],
    )


def kml(path, *folders):
    """A folder for each of these lists of shapes, which are in metres."""

    def element(shape):
        points = " ".join("{},{}".format(*lon_lat(*xy)) for xy in shapely.get_coordinates(shape))
        inner = f"<coordinates>{points}</coordinates>"
        if shape.geom_type == "Polygon":
            inner = f"<outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs>"
        elif shape.geom_type == "GeometryCollection":
            return f"<MultiGeometry>{''.join(map(element, shape.geoms))}</MultiGeometry>"
        return f"<{shape.geom_type}>{inner}</{shape.geom_type}>"

    text = ""
    for at, shapes in enumerate(folders):
        marks = "".join(f"<Placemark>{element(shape)}</Placemark>" for shape in shapes)
        text += f"<Folder><name>F{at}</name>{marks}</Folder>"
    return write(
        path, f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{text}</Document></kml>'
    )


@pytest.mark.parametrize("order", ["sar", "ras", "ersa", "sl"])
def test_each_role_finds_its_folder_of_a_kml_map(town, tmp_path, order):
    area = shapely.box(0, 0, 400, 500)
    folders = {
        "s": [shapely.Point(100, 100), shapely.Point(400, 100)],
        "a": [area],
        "l": [shapely.GeometryCollection([shapely.Point(9, 9), area])],  # with its label
        "r": [shapely.LineString([(0, 0), (600, 0)])],
        "e": [],
    }
    path = kml(tmp_path / "map.kml", *map(folders.get, order))
    with noting() as notes:
        scenario, city = load(town, service={"area": path}, stops={"path": path})
        assert demand_map_of(scenario, city).area.area == pytest.approx(200_000, rel=0.01)
    assert (len(city.stops), notes) == (2, [])


def test_streets_and_an_area_in_one_kml_map(tmp_path):
    lines = [shapely.LineString([GRID[u], GRID[v]]) for u, v in LINKS]
    path = kml(tmp_path / "map.kml", [shapely.box(0, 0, 200, 200)], lines)
    assert len(load(path)[1].stops) == 12


def test_an_empty_layer_is_passed_over(town, tmp_path):
    for layer, rows in ("draft", SHELTERS[:0]), ("final", SHELTERS):
        rows.to_file(path := tmp_path / "a.gpkg", layer=layer, geometry_type="Polygon")
    assert demand_map_of(*load(town, service={"area": path})).area.area == pytest.approx(9800, 0.01)


@pytest.mark.parametrize(("east", "warnings"), [(700, 0), (4000, 1)])
def test_an_area_beyond_the_streets(town, tmp_path, east, warnings):
    boxes((-100, -100, east, 700)).to_file(path := tmp_path / "area.geojson")
    with noting() as notes:
        demand_map_of(*load(town, service={"area": path}))
    assert sum("beyond the street map" in note for note in notes) == len(notes) == warnings
