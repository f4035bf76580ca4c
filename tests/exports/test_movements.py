"""Rides and vehicle paths as features, measured again on the globe."""

import json
from datetime import UTC, datetime

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError
from congregate.exports import movements
from congregate.report import export
from congregate.results.geometry import street_passes
from town import CRS, lon_lat, quick, town_graph, trip_table


@pytest.fixture(scope="module")
def bent():
    """A town whose streets each have a bend off their middle, so that direction matters."""
    graph = town_graph()
    for u, v, key in graph.edges:
        a, b = (np.array(divmod(node - 1, 100)) * 100 for node in sorted((u, v)))
        points = np.array([a, a + 0.3 * (b - a) + 0.15 * (b - a)[::-1], b])
        line = shapely.LineString([lon_lat(*point) for point in points[:: 1 if u < v else -1]])
        length = shapely.LineString(points).length
        nx.set_edge_attributes(graph, {(u, v, key): {"geometry": line, "length": length}})
    fleet = {"vehicles": 6, "walk_under_m": 200, "plans": ["corner", "door", "first_fit"]}
    return quick(graph=graph, demand__duration_s=900, fleet=fleet)


def read(path):
    return (gpd.read_parquet if path.suffix == ".parquet" else gpd.read_file)(path)


@pytest.mark.parametrize(("plan", "suffix"), [("door", "gpkg"), ("corner", "geojson")])
def test_paths_follow_the_streets_and_join_up(bent, tmp_path, monkeypatch, plan, suffix):
    monkeypatch.setattr(movements, "_CHUNK", 37)
    paths = read(export(bent, tmp_path / f"p.{suffix}", to="paths", algorithm=plan)).to_crs(CRS)
    assert paths.length.to_numpy() == pytest.approx(paths["length_m"].to_numpy(), abs=0.1)
    km = bent.summary["fleet"]["plans"][plan]["vehicle_km"]
    assert paths.length.sum() == pytest.approx(1000 * km, rel=1e-4)
    assert paths.within(bent.streets.to_crs(CRS).union_all().buffer(0.1)).all()
    for _, drives in paths.groupby("vehicle"):
        starts, ends = (shapely.get_point(drives.geometry.to_numpy(), at) for at in (0, -1))
        assert shapely.distance(ends[:-1], starts[1:]).max() < 0.1


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "parquet"])
def test_rides_run_by_their_stops(bent, tmp_path, suffix):
    rides = read(export(bent, tmp_path / f"rides.{suffix}", to="rides"))
    assert set(rides["plan"]) == {"first_fit"}
    counts = bent.summary["fleet"]["plans"]["first_fit"]
    assert rides["status"].value_counts().to_dict() == {
        key: counts[key] for key in ("carried", "walked", "refused")
    }
    requests, stops = bent.requests.set_index("request_id"), bent.stops.set_index("stop_id")
    for ride in rides.itertuples():
        request = requests.loc[ride.request_id]
        by = [ride.pickup_stop, ride.dropoff_stop] if ride.status == "carried" else []
        expected = [
            (request.origin_lon, request.origin_lat),
            *(stops.geometry[stop].coords[0] for stop in by),
            (request.destination_lon, request.destination_lat),
        ]
        assert np.array(ride.geometry.coords) == pytest.approx(np.array(expected), abs=2e-7)


def test_dated_demand_gives_dates(town, tmp_path):
    result = quick(town, trips=trip_table(), fleet={"walk_under_m": 0})
    rides = read(export(result, tmp_path / "rides.gpkg", to="rides"))
    assert rides["asked_at"].tolist() == pd.to_datetime(trip_table()["time"]).tolist()
    trips = json.loads(export(result, tmp_path / "trips.geojson", to="kepler").read_text())
    zero_s = datetime(2024, 3, 14, 8, tzinfo=UTC).timestamp()
    assert len(trips["features"]) == len(result.legs.query("plan == 'first_fit' and streets > 0"))
    for trip in trips["features"]:
        seconds = [second - zero_s for _, _, _, second in trip["geometry"]["coordinates"]]
        assert seconds == sorted(seconds)
        expected = [trip["properties"][key] for key in ("start_s", "end_s")]
        assert [seconds[0], seconds[-1]] == pytest.approx(expected, abs=0.5)


def test_street_passes_count_one_plans_paths(bent):
    plan = np.repeat(bent.legs["plan"].to_numpy(), bent.legs["streets"])
    for name in ("corner", "door"):
        expected = bent.paths["street"][plan == name].value_counts()
        found = street_passes(bent, bent.legs[bent.legs["plan"] == name])
        assert {at: n for at, n in enumerate(found) if n} == expected.to_dict()


@pytest.mark.parametrize(
    "changes", [{"fleet": {"walk_under_m": 2000}}, {"demand__rate_per_hour": 1e-6}]
)
def test_a_fleet_that_never_moves(town, tmp_path, changes):
    result = quick(town, **{"fleet": {}} | changes)
    for to in ("paths", "kepler"):
        assert not json.loads(export(result, tmp_path / "a.geojson", to=to).read_text())["features"]
    rides = read(export(result, tmp_path / "rides.gpkg", to="rides"))
    assert len(rides) == result.summary["requests"]["served"]


def test_bad_requests_name_the_cause_and_write_nothing(bent, example, tmp_path):
    for result, name, options, message in [
        (example, "a.gpkg", {"to": "rides"}, "no fleet"),
        (bent, "a.shp", {"to": "paths"}, "end the name in .geojson"),
        (bent, "a.gpkg", {"to": "kepler"}, "animates GeoJSON"),
        (bent, "a.gpkg", {"to": "rides", "algorithm": "all"}, "ran no plan 'all'"),
        (bent, "", {"to": "rides"}, "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            export(result, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_dates_follow_a_change_of_the_clocks(town, tmp_path):
    times = ["2024-03-31 01:10:00", "2024-03-31 03:10:00", "2024-03-31 08:00:00"]
    result = quick(town, trips=trip_table(times), demand__timezone="Europe/Berlin", fleet={})
    rides = read(export(result, tmp_path / "rides.parquet", to="rides"))
    assert rides["asked_at"].astype(str).tolist() == times
