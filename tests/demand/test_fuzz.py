"""Whatever is done to a file, reading it ends in a result or an InputError."""

import gzip
import io
import json
import random
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from congregate import InputError, read_or_library
from congregate.demand.trips.extras import EXTRAS
from congregate.report.account import demand_account
from town import CRS, EAST, NORTH, trip_table

TRIPS = trip_table().assign(id=[1, 2, 3], duration=[5, 6, 7], end_time="2024-03-14 08:09", pax=1)
TABLES = [
    TRIPS.to_csv(index=False),
    TRIPS.to_csv(index=False, sep=";", decimal=","),
    trip_table(["3/14/24 8:00:05 PM", "14 Mar 2024 08:00", "2024-03-14T08:00:01.5+01:00"]).to_csv(),
    trip_table([1710403205, 1710403240.5, 1710403330]).to_csv(),
    "date,time,origin_zone,destination_zone\n14.03.2024,25:10:00,1,2.0\n14.03.2024,8:10,03,1\n",
    'treq,o,d,ttrav\n0 days 00:00:05,1,2,00:05:00\n7,"47.85, 9.0",POINT (9 47.85),9\n',
    "time,o,d,booked,due,wc,mode\n08:00,1,2,07:00,,Y,car\n,2,3,07:30,09:00,0,walk\n",
    f'<population><attribute name="coordinateReferenceSystem">{CRS}</attribute><person id="1">'
    f'<plan><act x="{EAST}" y="{NORTH}" end_time="7:00"/><leg mode="drt" trav_time="0:05"/>\n'
    f'<act x="{EAST + 300}" y="{NORTH}" max_dur="1:00"/><leg mode="taxi" dep_time="8:10:00"/>\n'
    f'<act type="home" x="{EAST}" y="{NORTH + 90}"/></plan></person></population>',
]
FLOWS = [
    "o,d,trips,period\n1,2,4.5,07:00-08:00\n2,3,1,08:00-09:00\n",
    "origin,destination,count,start_time,end_time\n1,2,4,0,600\n2,3,1,600,900\n",
    "hour,,1,2,Total\n7,1,3,4,7\n8,2,0,1.5,1.5\n",
    "mode,zone,1,2,notes\ncar,1,3,4,a guess\nbus,1,0,1.5,\n",
    "w_geocode,h_geocode,S000\n1,2,5\n060990001001001,3,1\n",
]
INSTANCES = ["3 4\n1 2 3 4\n2 1 2\n1 3\n2 2 4\n", "2 3\n1 1 1\n2 2 1 2\n1 1 2\n"]
WORDS = ["", " ", "\t", "\n", "\r", "\0", "\ufeff", *',;"-:./é٣²012Z', "-1", "1,250", "PM"]
WORDS += ["nan", "inf", "1e999", "-1e308", "1e-320", "9" * 30, "9" * 5000, "2147483648"]
WORDS += ["0001-01-01", "9999-12-31 23:59:59", "2255-01-01", "+99:99", "24:00", "999:59:59"]
WORDS += ["01/02/03", "time", "date", "hour", "period", "origin_zone", "start", "end", "Total"]
WORDS += ["POINT EMPTY"]
OPTIONS = [
    *([{}] * 8),
    *(
        {"time_format": name}
        for name in ("excel", "epoch", "seconds", "day_first", "%H:%M%z", "%Y-%m-%d %H:%M:%S")
    ),
    *({"timezone": "America/New_York"}, {"start": "2024-03-14"}, {"end": 500.0}, {"sample": 0.5}),
    *({"crs": "EPSG:32632"}, {"encoding": "utf-16"}, {"encoding": "shift_jis"}, {"jitter_m": 9.0}),
    *({"where": {"mode": "c*"}}, {"sections": {"service": {"hours": "22:00-09:00", "days": 2}}}),
]


def mutated(text, rng):
    for _ in range(rng.randrange(1, 4)):
        parts = re.split(rng.choice([r"([,;\n])", r"(\W)", r"(\n)"]), text)
        at = rng.randrange(len(parts))
        word = rng.choice([rng.choice(WORDS), rng.choice(WORDS), rng.choice(parts), parts[at] * 2])
        if rng.random() < 0.2:
            parts = [word if part == parts[at] else part for part in parts]
        parts[at] = word
        text = "".join(parts)
    return text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")


def packed(content, rng):
    """Now and then a binary file, with a few bytes changed."""
    if rng.random() < 0.75:
        return content
    stream, kind = io.BytesIO(), rng.choice(["gzip", "zip", "parquet", "xlsx", "text"])
    if kind == "zip":
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in ["t1.csv", "t2.csv"][rng.randrange(2) :]:
                archive.writestr(zipfile.ZipInfo(name), content)
    elif kind in ("parquet", "xlsx"):
        (TRIPS.to_parquet if kind == "parquet" else TRIPS.to_excel)(stream)
    else:
        stream.write(gzip.compress(content, mtime=0) if kind == "gzip" else content)
    data = bytearray(stream.getvalue() or b" ")
    for _ in range(rng.randrange(3)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def read_trips(seed, requests_from, strips):
    rng = random.Random(seed)
    table = rng.choice(TABLES + FLOWS)
    demand = rng.choice(OPTIONS) | ({"model": "od"} if table in FLOWS else {})
    demand |= {"zones": strips} if table in FLOWS or "origin_lon" not in table else {}
    demand |= {"columns": {"booked_at": "booked", "arrive_by": "due"}} if "due" in table else {}
    try:
        requests = requests_from(packed(mutated(table, rng), rng), extras=EXTRAS, **demand)
    except InputError:
        return False
    assert len(requests.table) == len(requests.lon_lat) == len(requests.extras)
    assert demand_account(json.loads(json.dumps(requests.account, allow_nan=False)))
    assert requests.table.query("status == 'served'")["time_s"].abs().lt(2e10).all()
    return True


def read_instance(seed, path):
    rng = random.Random(seed)
    path.write_bytes(mutated(rng.choice(INSTANCES), rng))
    try:
        batches, costs = read_or_library(path)
    except InputError:
        return False
    assert all(batch.m == len(costs) for batch in batches)
    return True


def test_damaged_files(requests_from, strips, tmp_path):
    """Refusing everything would be no way to pass, and neither would reading everything."""
    trips = sum(read_trips(seed, requests_from, strips) for seed in range(100))
    instances = sum(read_instance(seed, tmp_path / "instance.txt") for seed in range(100))
    assert 20 <= trips <= 80 and 5 <= instances <= 80, (trips, instances)


def test_digits_of_another_script_are_no_number(requests_from):
    requests = requests_from("t,o,d,id\n5,1,2,1\n6,1,2,2\n٣,1,2,1٣\n")
    assert requests.table["status"].tolist() == ["served", "served", "unreadable_time"]
    assert requests.table["request_id"].tolist() == ["1", "2", "1٣"]


@pytest.mark.parametrize("metadata", [b"{cut", b"\x8c"])
def test_parquet_needs_no_sound_pandas_metadata(requests_from, tmp_path, metadata):
    table = pa.Table.from_pandas(TRIPS).replace_schema_metadata({"pandas": metadata})
    pq.write_table(table, tmp_path / "t.parquet")
    assert requests_from(tmp_path / "t.parquet").table["time_s"].tolist() == [5, 40, 130]


@pytest.mark.parametrize("content", ["0 999999999999", "-1 2 1 1", "1 -2 1 1"])
def test_an_instance_needs_sizes_that_fit_it(tmp_path, content):
    (tmp_path / "scp.txt").write_text(content)
    with pytest.raises(InputError, match="not a whole OR-Library"):
        read_or_library(tmp_path / "scp.txt")
