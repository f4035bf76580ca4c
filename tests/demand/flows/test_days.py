"""A table of flows under a service's days, hours and area."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError
from flow_counts import assert_poisson, counts
from town import CRS, EAST, NORTH, lon_lat

PLAIN = "o,d,trips\n1,2,300\n3,1,100\n"
NAMED = "period,o,d,trips\nAM,1,2,300\nPM,3,1,100\n"
TIMED = "period,o,d,trips\n07:00-09:00,1,2,300\n16:00-18:00,3,1,100\n"


@pytest.fixture
def served(od):
    def served(table, hours="06:00-20:00", days=10, area=None, **more):
        return od(table, sections={"service": {"hours": hours, "days": days, "area": area}}, **more)

    return served


@pytest.fixture(scope="module")
def west(tmp_path_factory):
    """The first strip and about half of the second."""
    path = tmp_path_factory.mktemp("area") / "west.geojson"
    box = shapely.box(EAST - 20, NORTH - 20, EAST + 305, NORTH + 620)
    gpd.GeoDataFrame(geometry=[box], crs=CRS).to_file(path)
    return path


def assert_a_day_has(requests, edges_h, trips):
    """Between these hours of each of ten days, and at no other time."""
    day, hour = np.divmod(requests.table["time_s"].to_numpy() / 3600 - edges_h[0], 24)
    assert (hour < edges_h[-1] - edges_h[0]).all()
    assert_poisson(np.histogram(hour + edges_h[0], edges_h)[0], 10 * np.array(trips))
    assert_poisson(np.bincount(day.astype(int)), [sum(trips)] * 10)


@pytest.mark.parametrize(
    ("table", "demand", "edges_h", "trips"),
    [
        (PLAIN, {}, [6, 13, 20], [200, 200]),
        (PLAIN, {"sample": 0.5}, [6, 13, 20], [100, 100]),
        (PLAIN, {"rate_per_hour": [10, 30]}, [6, 13, 20], [70, 210]),
        (PLAIN, {"rate_per_hour": [1, 3], "per_day": 80}, [6, 13, 20], [20, 60]),
        (PLAIN, {"per_day": 80}, [6, 20], [80]),
        (NAMED, {}, [6, 13, 20], [300, 100]),
        (NAMED, {"per_day": 80}, [6, 13, 20], [60, 20]),
        (TIMED, {}, [7, 9, 16, 18], [300, 0, 100]),
        (TIMED, {"sample": 0.5}, [7, 9, 16, 18], [150, 0, 50]),
        (TIMED, {"per_day": 80}, [7, 9, 16, 18], [60, 0, 20]),
    ],
)
def test_the_table_is_one_day(served, table, demand, edges_h, trips):
    requests = served(table, **demand)
    assert_a_day_has(requests, edges_h, trips)
    assert_poisson(counts(requests)[[0, 2], [1, 0]], np.array([7.5, 2.5]) * sum(trips))


@pytest.mark.parametrize(
    ("periods", "hours", "edges_h", "trips", "warning"),
    [
        (["07:00,09:00"], "08:30-20:00", [8.5, 9], [60], "75.0% of the table's trips lie outside"),
        (["23:00,01:00"], "00:00-24:00", [0, 1, 23, 24], [120, 0, 120], None),
        (["00:00,24:00"], "22:00-04:00", [22, 24, 28], [20, 40], "75.0%"),
        (["01:00,02:00"], "22:00-04:00", [25, 26], [240], None),
        (["00:00,01:00", "25:00,26:00"], "00:00-24:00", [0, 1, 2], [240, 240], None),
        (["{1} 07:00,{1} 08:00", "{4} 08:00,{4} 09:00"], "6-20", [7, 8, 9], [120, 120], "2 days"),
        (["{1} 23:00,{2} 00:00", "{2} 01:00,{2} 02:00"], "22-04", [23, 25, 26], [240, 240], None),
        (["{1} 00:00,{5} 00:00"], "06:00-18:00", [6, 12, 18], [15, 15], "4 days"),
    ],
)
def test_periods_are_cut_to_the_hours(served, periods, hours, edges_h, trips, warning):
    dates = [f"2024-03-{day:02}" for day in range(6)]
    rows = "".join(f"{period.format(*dates)},1,2,240\n" for period in periods)
    requests = served("start_time,end_time,o,d,trips\n" + rows, hours, notes=(notes := []))
    assert_a_day_has(requests, edges_h, trips)
    assert warning in notes[0] if warning else not notes


def test_dates_with_an_offset_go_by_local_clocks(served):
    table = "start_time,end_time,o,d,trips\n2024-03-01T07:00-05:00,2024-03-01T08:00-05:00,1,2,50\n"
    assert_a_day_has(served(table), [7, 8], [50])


@pytest.mark.parametrize("table", [PLAIN, NAMED, TIMED], ids=["plain", "named", "timed"])
def test_the_area_and_more_days(served, west, table):
    whole, cut = served(table), served(table, area=west, notes=(notes := []))
    inside = (whole.lon_lat[..., 0] < lon_lat(305, 300)[0]).all(axis=1)
    assert_poisson(len(cut.table), inside.sum())
    assert "not in service.area" in notes[-1]

    few, many = (served(table, days=days, area=west, per_day=150) for days in (3, 10))
    assert_a_day_has(many, [6, 20], [150])
    assert many.lon_lat[..., 0].max() < lon_lat(305.1, 300)[0]
    first = many.table["time_s"] < 3 * 86_400
    pd.testing.assert_frame_equal(few.table, many.table[first])
    np.testing.assert_equal(few.lon_lat, many.lon_lat[first])


@pytest.mark.parametrize("demand", [{"per_day": 140}, {"rate_per_hour": 10}])
def test_a_stated_number_is_met_in_a_small_part_of_a_large_table(served, west, demand):
    requests = served(PLAIN + "1,77,4e8\n3,3,5e8\n", area=west, **demand)
    assert_a_day_has(requests, [6, 20], [140])
    assert (requests.table["status"] == "served").all()


def test_flows_between_points(served, west):
    rows = [(*lon_lat(0, 0), *lon_lat(east_m, 100), 50) for east_m in (200, 500)]
    table = pd.DataFrame(rows, columns=["o_lon", "o_lat", "d_lon", "d_lat", "trips"])
    requests = served(table, area=west, zones=None)
    assert_a_day_has(requests, [6, 20], [50])
    assert set(requests.table["line"]) == {1}


def test_nothing_to_draw(served, west):
    with pytest.raises(InputError, match=r"no period lies within service\.hours, 10:00-12:00"):
        served(TIMED, "10:00-12:00")
    with pytest.raises(InputError, match=r"no flow has both ends in service\.area"):
        served("o,d,trips\n1,3,50\n", area=west)
