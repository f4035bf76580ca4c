import gzip

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError
from town import CRS, EAST, NORTH, quick, trip_table

TRIPS = trip_table()
CSV = TRIPS.to_csv(index=False)
HEADER, *LINES = CSV.splitlines()


@pytest.fixture
def read(town, tmp_path):
    def read(content, **changes):
        path = tmp_path / "trips.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return quick(town, demand__path=path, **changes)

    return read


def assert_clean(result):
    assert result.requests["time_s"].tolist() == [5, 40, 130]
    assert result.requests[TRIPS.columns[1:]].to_numpy() == pytest.approx(
        TRIPS.iloc[:, 1:].to_numpy(), abs=1e-8
    )
    assert result.summary["requests"]["served"] == 3


SAVED = {
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "code page": TRIPS.assign(note="Café").to_csv(index=False).encode("cp1252"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decimal commas": TRIPS.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TRIPS.to_csv(index=False, decimal=","),
    "title": "sep=,\nTrips, March 2024\n\n" + CSV,
    "blank rows": CSV.replace("\n", "\n\n,,,,\n"),
    "trailing commas": "\n".join([HEADER, *(line + ",," for line in LINES)]),
    "spaces": CSV.replace(",", " , "),
    "line break in a cell": TRIPS.assign(note="a\nb").to_csv(index=False),
    "gzip": gzip.compress(CSV.encode()),
}


@pytest.mark.parametrize("kind", SAVED)
def test_text_as_people_save_it(read, kind):
    assert_clean(read(SAVED[kind]))


@pytest.mark.parametrize(
    "header",
    [
        "Trip_Pickup_DateTime,Start_Lon,Start_Lat,End_Lon,End_Lat",
        " pickup_datetime, pickup_longitude, pickup_latitude, dropoff_longitude, dropoff_latitude",
        "lpep_pickup_datetime,Pickup_longitude,Pickup_latitude,Dropoff_longitude,Dropoff_latitude",
        "Trip Start Timestamp,Pickup Centroid Longitude,Pickup Centroid Latitude,"
        "Dropoff Centroid Longitude,Dropoff Centroid Latitude",
        "started_at,start_lng,start_lat,end_lng,end_lat",
        "starttime,start station longitude,start station latitude,"
        "end station longitude,end station latitude",
        "TIME,pickup_lng,pickup_lat,dest_lng,dest_lat",
    ],
)
def test_usual_headers(read, header):
    assert_clean(read(CSV.replace(HEADER, header)))


def test_other_headers_are_listed_and_can_be_mapped(read):
    content = CSV.replace(HEADER, "wann,a,b,c,d")
    with pytest.raises(InputError, match=r"trips\.csv: .*Columns found: wann, a, b, c, d"):
        read(content)
    assert_clean(read(content, demand__columns=dict(zip(TRIPS, ["wann", *"abcd"], strict=True))))


def test_typed_files_patterns_and_frames(town, tmp_path):
    typed = TRIPS.assign(time=pd.to_datetime(TRIPS["time"]))
    typed.to_parquet(tmp_path / "t.parquet")
    typed.to_excel(tmp_path / "t.xlsx", startrow=2, startcol=1)
    TRIPS[:1].to_csv(tmp_path / "part1.csv.zip")
    TRIPS[1:].to_csv(tmp_path / "part2.csv.bz2")
    for name in ("t.parquet", "t.xlsx", "part*"):
        assert_clean(quick(town, demand__path=tmp_path / name))

    ends = TRIPS.iloc[:, 1:].to_numpy().reshape(-1, 2, 2)
    lines = gpd.GeoDataFrame(typed[["time"]], geometry=shapely.linestrings(ends), crs=4326)
    points = lines.set_geometry(shapely.points(ends[:, 0]), crs=4326).to_crs(CRS)
    points["destination"] = gpd.GeoSeries(shapely.points(ends[:, 1]), crs=4326)
    for frame in (typed, typed.set_index("time"), lines.to_crs(CRS), points):
        assert_clean(quick(town, trips=frame))


def test_projected_coordinates(read):
    content = (
        f"time,from_x,from_y,to_x,to_y\n0,{EAST + 100},{NORTH + 100},{EAST + 500},{NORTH + 400}\n"
    )
    with pytest.raises(InputError, match=r"demand\.crs"):
        read(content)
    assert read(content, demand__crs=CRS).assignments["stop_id"].tolist() == [102, 505]


def test_bad_rows_are_kept_with_their_reason_and_line(read):
    time, *place = LINES[0].split(",")
    rows = {
        "served": LINES[0],
        "missing_coordinates": f"{time},0,0,{place[2]},{place[3]}",
        "unreadable_time": ",".join(["soon", *place]),
        "off_network": f"{time},9.5,47,{place[2]},{place[3]}",
        "malformed_row": LINES[0] + ",7",
        "stray_time": LINES[0].replace("2024", "2002"),
    }
    result = read("\n\n".join([HEADER, *rows.values(), *LINES, f"{time},,,,"]))
    found = dict(zip(result.requests["line"], result.requests["status"], strict=True))
    assert [found[line] for line in range(3, 14, 2)] == list(rows)
    assert "unreadable_time at trips.csv line 7" in result.summary["warnings"][0]
    counts = result.summary["requests"]
    assert counts["rejected"]["missing_coordinates"] == 2
    assert counts["read"] == 10 == counts["served"] + sum(counts["rejected"].values())
    assert (
        result.requests["batch"].isna().tolist() == (result.requests["status"] != "served").tolist()
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (HEADER, "no trips"),
        (CSV[:-15], "line 4: .*truncated"),
        (gzip.compress(CSV.encode())[:-20], "truncated"),
        (b"PAR1 and no more", "truncated"),
        (b"PK\x03\x04 and no more", "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "not a table"),
        (CSV.replace("\n2024", '\n"2024', 1), "line 2: a quotation mark"),
        (CSV.replace("_lon", "_l").replace("_lat", "_lon").replace("_l,", "_lat,"), "swapped"),
        (CSV.replace(",47.", ",12."), "3 of 3 trips are off the map"),
        (CSV.replace("2024-03-14 08", "Thursday"), "no time can be read"),
        (CSV.replace("time,", "time,TIME ,").replace("time,", "Time,"), "2 columns are named"),
    ],
)
def test_bad_files_are_named(read, content, message):
    with pytest.raises(InputError, match=f"trips.csv.*{message}"):
        read(content)


def test_start_end_and_sample_choose_across_chunks(read, monkeypatch):
    times = pd.date_range("2024-03-14 07:00", periods=1000, freq="10s")
    content = trip_table(times[::-1]).to_csv()
    hour = {"demand__start": "2024-03-14 08:30", "demand__end": "2024-03-14T09:30:00"}
    whole, half = read(content, **hour), read(content, **hour, demand__sample=0.5)
    assert sorted(whole.requests["time_s"]) == list(range(0, 3600, 10))
    assert whole.summary["demand"]["outside_period"] == 640
    assert len(half.requests) == pytest.approx(180, abs=30)
    monkeypatch.setattr("congregate.files.table._CHUNK_ROWS", 77)
    pd.testing.assert_frame_equal(read(content, **hour, demand__sample=0.5).requests, half.requests)
    with pytest.raises(InputError, match="Times run from 2024-03-14 07:00:00"):
        read(content, demand__start="2025-01-01")


def test_zones(read, tmp_path):
    boxes = [(0, 0, 150, 150), (450, 0, 600, 150), (250, 450, 350, 550), (5000, 0, 6000, 100)]
    areas = [shapely.box(*np.add(box, (EAST, NORTH) * 2)) for box in boxes]
    zones = gpd.GeoDataFrame({"LocationID": [1, 1, 2, 3]}, geometry=areas, crs=CRS)
    zones.to_file(tmp_path / "zones.shp")
    content = "time,PULocationID,DOLocationID\n" + "1,1,2.0\n" * 200 + "2,1,3\n3,264,1\n4,,1\n"
    with pytest.raises(InputError, match=r"zone ids.*demand\.zones"):
        read(content)
    result = read(content, demand__zones=tmp_path / "zones.shp")
    assert result.requests["status"].tolist()[199:] == [
        "served",
        "off_network",
        "unknown_zone",
        "missing_coordinates",
    ]
    assert "drawn along the zones' streets" in result.summary["warnings"][0]
    for end, inside in ("origin", [True, True, False]), ("destination", [False, False, True]):
        points = gpd.points_from_xy(
            *result.requests[[f"{end}_lon", f"{end}_lat"]][:200].T.to_numpy(), crs=4326
        )
        counts = [points.to_crs(CRS).intersects(area.buffer(0.01)).sum() for area in areas[:3]]
        assert sum(counts) == 200
        assert [count > 50 for count in counts] == inside


def test_rounded_trips_are_noticed_and_can_be_spread(town):
    trips = trip_table([900 * (at % 4) for at in range(200)])
    trips.iloc[:, 1:] = np.tile(trips.iloc[:2, 1:], (100, 1))
    first, second = quick(town, trips=trips).summary["warnings"]
    assert "rounded to 900 s" in first
    assert "on 4 points" in second
    spread = quick(town, trips=trips, demand__jitter_s=900, demand__jitter_m=30)
    assert not spread.summary["warnings"]
    assert (spread.requests["time_s"] - trips["time"]).between(0, 900).all()
    assert 20 < (spread.requests["origin_lat"] - trips["origin_lat"]).abs().max() * 111_200 <= 30.1
    assert len(spread.batches) > 50
