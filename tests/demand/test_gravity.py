import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.simulation.inputs import load_city
from congregate.simulation.requests import load_requests
from town import CRS, EAST, NORTH, lon_lat, quick, town_graph
from warned import noting


@pytest.fixture(scope="module")
def city():
    return load_city(Scenario(), town_graph(40))


@pytest.fixture
def districts(tmp_path):
    """Three districts of the town from west to east, and a zone far beyond it."""
    spans = [(-50, 1250), (1250, 2650), (2650, 3950), (20_000, 21_000)]
    boxes = [shapely.box(EAST + a, NORTH - 50, EAST + b, NORTH + 3950) for a, b in spans]
    columns = {"Residents": [600, 200, None, 200], "jobs": [0, 10, 30, 0], "kind": list("abcd")}
    gpd.GeoDataFrame(columns, geometry=boxes, crs=CRS).to_file(tmp_path / "zones.gpkg")
    return tmp_path / "zones.gpkg"


def draw(city, notes=None, **demand):
    """Origins and destinations in metres from the town's corner."""
    scenario = Scenario(demand={"rate_per_hour": 8000, **demand})
    with noting(notes):
        ends = load_requests(scenario, city, None).lon_lat
    points = (gpd.points_from_xy(*ends[:, end].T, crs=4326).to_crs(CRS) for end in (0, 1))
    return [shapely.get_coordinates(each) - (EAST, NORTH) for each in points]


def shares(xy):
    return np.histogram(xy[:, 0], [-1, 1250, 2650, 4000])[0] / len(xy)


def test_the_default_keeps_to_ordinary_streets():
    graph = town_graph()
    for node, highway in (9001, "track"), (9002, "footway"), (9003, "trunk"):
        x, y = lon_lat(100 * (node - 9000), -4000)
        graph.add_node(node, x=x, y=y)
        graph.add_edge(100 * (node - 9000) + 1, node, highway=highway, oneway=False)
    result = quick(graph=graph)
    assert result.scenario.demand.model == "streets"
    assert (result.requests["status"] == "served").all()
    assert (quick(graph=graph, demand__model="UNIFORM").requests["status"] == "served").mean() < 0.5


def test_the_default_has_the_asked_length_on_a_wide_map(city):
    origins, destinations = draw(city, trip_length_m=220, rate_per_hour=2000)
    assert np.median(np.hypot(*(origins - destinations).T)) == pytest.approx(220, rel=0.1)


def test_weights_set_the_shares_of_zones(city, districts):
    notes = []
    weights = {"origin_weight": "residents", "destination_weight": "jobs"}
    origins, destinations = draw(city, notes, zones=districts, decay_m=1e9, **weights)
    assert shares(origins) == pytest.approx([0.75, 0.25, 0], abs=0.02)
    assert shares(destinations) == pytest.approx([0, 0.25, 0.75], abs=0.02)
    assert notes == []


def test_lengths_follow_the_decay(city, districts):
    """Against the mean of the exact distribution, over pairs of intersections."""
    origins, destinations = draw(city, zones=districts, decay_m=600)
    grid = 100.0 * np.indices((40, 40)).reshape(2, -1).T
    distance_m = np.hypot(*(origins[:500, None] - grid).T)
    pull = np.exp(-distance_m / 600)
    expected = ((pull * distance_m).sum(axis=0) / pull.sum(axis=0)).mean()
    assert np.hypot(*(origins - destinations).T).mean() == pytest.approx(expected, rel=0.04)


def test_without_a_decay_trips_have_the_asked_median(city, districts):
    origins, destinations = draw(city, zones=districts, origin_weight="jobs", trip_length_m=700)
    assert np.median(np.hypot(*(origins - destinations).T)) == pytest.approx(700, rel=0.06)
    shorter = draw(city, zones=districts, origin_weight="jobs", trip_length_m=700, duration_s=600)[
        1
    ]
    assert np.array_equal(shorter, destinations[: len(shorter)])


def test_points_in_a_table_stand_for_the_streets_around_them(city, tmp_path):
    rows = [
        (*lon_lat(550, 550), 7.5, 0),
        (*lon_lat(2000, 900), 2.5, 0),
        (*lon_lat(3000, 3000), 0, 1),
    ]
    table = pd.DataFrame(rows, columns=["Longitude", "Latitude", "homes", "jobs"])
    table.to_csv(path := tmp_path / "p.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    origins, destinations = draw(city, zones=path, origin_weight="homes", destination_weight="jobs")
    assert shares(origins) == pytest.approx([0.75, 0.25, 0], abs=0.02)
    assert 90 < np.hypot(*(destinations - 3000).T).max() < 150
    table.loc[3] = table.sum()
    table.to_csv(path, index=False)
    with pytest.raises(InputError, match=r"line 5: .*has no point"):
        draw(city, zones=path, origin_weight="homes")


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"origin_weight": "people"}, "no column 'people'.*Residents, jobs"),
        ({"origin_weight": "kind"}, "line 1: kind is 'a'"),
        ({"origin_weight": "jobs", "model": "uniform"}, 'belong to model "gravity"'),
        ({"origin_weight": "jobs", "zones": None}, r"needs demand\.zones"),
    ],
)
def test_refusals(town, districts, demand, message):
    with pytest.raises(InputError, match=message):
        quick(town, **{f"demand__{k}": v for k, v in ({"zones": districts} | demand).items()})
