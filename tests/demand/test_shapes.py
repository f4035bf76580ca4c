"""The same three trips, in each shape that a trip file may have."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError, Scenario
from town import CRS, lon_lat, trip_table

TRIPS = trip_table()
ENDS = TRIPS.iloc[:, 1:].to_numpy().reshape(-1, 2, 2)


def assert_same(requests, time_s=(5, 40, 130)):
    assert requests.table["time_s"].tolist() == list(time_s)
    assert requests.lon_lat == pytest.approx(ENDS, abs=1e-7)


@pytest.mark.parametrize(
    ("names", "cell"),
    [
        (["Pickup Centroid Location", "Dropoff Centroid  Location"], "POINT ({0} {1})"),
        (["origin", "destination"], "SRID=4326;Point Z({0} {1} 12)"),
        (["From", "To"], "{1}, {0}"),
        (["start_point", "end_point"], "({1},{0})"),
        (["origin_lon_lat", "destination_lon_lat"], "{0} {1}"),
    ],
)
def test_points_in_one_cell(requests_from, names, cell):
    cells = {name: [cell.format(*xy) for xy in ENDS[:, end]] for end, name in enumerate(names)}
    trips = TRIPS[["time"]].assign(**cells)
    assert_same(requests_from(trips.to_csv()))
    trips.iloc[1, 1] = "at home"
    assert requests_from(trips).table["status"][1] == "missing_coordinates"


def test_plain_ends_are_nodes_or_zones(requests_from, strips):
    notes = []
    exmas = "pax_id,origin,destination,treq\n0,1,203,0 days 00:01:05\n1,2,3,1 days 00:00:00\n"
    requests = requests_from(exmas, notes)
    assert requests.table["time_s"].tolist() == [65, 86_400]
    assert requests.lon_lat[0] == pytest.approx(np.array([lon_lat(0, 0), lon_lat(200, 200)]))
    assert "read as node ids" in notes[0]
    requests = requests_from(exmas, zones=strips)
    assert requests.table["status"].tolist() == ["unknown_zone", "served"]
    assert requests.lon_lat[1, 1, 0] > lon_lat(405, 300)[0]


@pytest.mark.parametrize(
    "name", ["t.geojson", "t.json", "t.gpkg", "t.shp", "t.shp.zip", "t.parquet"]
)
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_lines_in_map_files(requests_from, tmp_path, name):
    bent = np.stack([ENDS[:, 0], ENDS.mean(axis=1) + 1e-3, ENDS[:, 1]], axis=1)
    lines = [shapely.MultiLineString([line[:2], line[1:]]) for line in bent]
    trips = gpd.GeoDataFrame(TRIPS[["time"]], geometry=lines, crs=4326).to_crs(CRS)
    trips = trips.assign(origin="Home", destination="Work")
    if name.endswith("parquet"):
        trips.to_parquet(tmp_path / name)
    else:
        trips.to_file(tmp_path / name, driver="ESRI Shapefile" if "shp" in name else None)
    assert_same(requests_from(tmp_path / name))
    assert_same(requests_from(tmp_path / "*", crs=CRS))


def test_other_programs_headers_and_clocks(requests_from):
    austin = [
        "started_on",
        *(f"{e}_location_{c}" for e in ("start", "end") for c in ("long", "lat")),
    ]
    assert_same(requests_from(TRIPS.to_csv(header=austin)))
    late = TRIPS.assign(time=["23:59:00", "24:00:37", "25:10:00"])
    matsim = late.to_csv(sep=";", header=["dep_time", "start_x", "start_y", "end_x", "end_y"])
    assert_same(requests_from(matsim), [86_340, 86_437, 90_600])
    assert_same(requests_from(late.assign(date="2024-03-14")), [3540, 3637, 7800])
    times = ["01/02/2024 11:00:05 PM", "01/02/2024 11:00:40 PM", "01/03/2024 12:00:00 AM"]
    trips = trip_table(times).rename(columns={"time": "request_datetime"})
    assert_same(requests_from(trips), [5, 40, 3600])


def test_an_archive_in_parts(requests_from, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        archive.writestr("2024/trips_10.csv", TRIPS[2:].to_csv(sep=";").encode("utf-16"))
        archive.writestr("2024/trips_9.csv", TRIPS[:2].to_csv())
        archive.writestr("README.txt", "Trips, by month.")
        archive.writestr("2024/.DS_Store", b"\0\0\0\1")
    notes = []
    assert_same(requests := requests_from(path, notes))
    assert requests.table["file"].tolist() == ["trips_9.csv", "trips_9.csv", "trips_10.csv"]
    assert notes == ["t.zip: left out as no part of the table: README.txt."]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("2024/trips_11.csv", TRIPS.to_csv(header=False))
    with pytest.raises(InputError, match=r"trips_11\.csv: no column for time"):
        requests_from(path)


def test_zones_beat_centroids_but_not_exact_points(requests_from, strips):
    zoned = TRIPS.assign(pickup_census_tract=3.0, dropoff_census_tract="001")
    zoned = zoned.assign(pickup_community_area=77, dropoff_community_area=77)
    notes = []
    assert_same(requests_from(zoned, notes, zones=strips))
    assert "demand.zones is not used" in notes[0]
    centroids = zoned.rename(columns=lambda name: name.replace("_l", "_centroid_l"))
    assert_same(requests_from(centroids))
    lon = requests_from(centroids, zones=strips).lon_lat[..., 0]
    assert (lon[:, 0] > lon_lat(405, 300)[0]).all()
    assert (lon[:, 1] < lon_lat(195, 300)[0]).all()


def test_zeros_that_tell_zones_apart_count(requests_from, strips, tmp_path):
    gpd.read_file(strips).assign(GEOID=["01", "001", "3"]).to_file(tmp_path / "z.gpkg")
    requests = requests_from("t,o,d\n0,01,03\n0,1,3\n", zones=tmp_path / "z.gpkg")
    assert requests.table["status"].tolist() == ["served", "unknown_zone"]


def test_jitter_around_undoes_rounding_to_the_nearest(requests_from):
    true = pd.date_range("2024-03-14 07:00", "2024-03-14 10:00", freq="3s")
    trips = trip_table(true.round("15min"))
    notes = []
    requests_from(trips, notes)
    assert "jitter_around_s = 450" in notes[0]
    hour = {"start": "2024-03-14 08:00", "end": "2024-03-14 09:00"}
    time_s = requests_from(trips, jitter_around_s=450, **hour).table["time_s"]
    assert time_s.between(0, 3600).all()
    assert np.histogram(time_s, np.arange(0, 3601, 450))[0] == pytest.approx([150] * 8, abs=30)


def test_choices_in_any_letter_case():
    scenario = Scenario(
        demand={"model": "UNIFORM", "time_format": "Day_First", "zone_column": "OD"},
        stops={"costs": "Detour"},
        cover={"d": "M"},
        optimum={"method": "LP"},
    )
    assert scenario == Scenario(
        demand={"model": "uniform", "time_format": "day_first", "zone_column": "OD"},
        stops={"costs": "detour"},
        cover={"d": "m"},
        optimum={"method": "lp"},
    )
