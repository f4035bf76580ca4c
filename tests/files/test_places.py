"""One file of places serves as zones, as an area and as stops."""

import zipfile

import geopandas as gpd
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.simulation.inputs import input_files, load_city
from congregate.simulation.requests import demand_map_of, load_requests
from street_files import write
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


@pytest.mark.parametrize(("east", "warnings"), [(700, 0), (4000, 1)])
def test_an_area_beyond_the_streets(town, tmp_path, east, warnings):
    boxes((-100, -100, east, 700)).to_file(path := tmp_path / "area.geojson")
    with noting() as notes:
        demand_map_of(*load(town, service={"area": path}))
    assert sum("beyond the street map" in note for note in notes) == len(notes) == warnings
