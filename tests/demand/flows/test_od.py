import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from flow_counts import assert_poisson, counts
from town import quick

FLOWS = np.array([[0, 3000, 500.5], [0, 1000, 0], [1499.5, 0, 0]])
MATRIX = pd.DataFrame(FLOWS, index=[1, 2, 3], columns=[1, 2, 3])
LONG = MATRIX.stack().rename_axis(["origin", "destination"]).rename("trips").reset_index()


SAVED = {
    "long": LONG.to_csv(index=False),
    "long, European": "Matrix 2030\n\n" + LONG.to_csv(index=False, sep=";", decimal=","),
    "long, other names": LONG.to_csv(index=False, header=["FROM TAZ", "TO TAZ", "Flow"]),
    "long, with a total": LONG.to_csv(index=False) + "Total,,6000\n",
    "long frame": LONG,
    "matrix": MATRIX.to_csv(),
    "matrix, UTF-16": MATRIX.to_csv(sep="\t", index_label="O\\D").encode("utf-16"),
    "matrix, totals": "Peak\n,01,02,03,Total\n01,-,3000,500.5,3500.5\n,,,,\n02,,1000,,1000\n"
    "03,1499.5,,,1499.5\nTotal,1499.5,4000,500.5,6000\n",
    "matrix frame": MATRIX,
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_flow_gives_its_trips(od, kind):
    requests = od(SAVED[kind])
    assert_poisson(counts(requests), FLOWS)
    assert (requests.table["status"] == "served").all()
    assert_poisson(np.histogram(requests.table["time_s"], [0, 1800, 3600])[0], [3000, 3000])


@pytest.mark.parametrize("corner", ["", "zone", ",from"])
def test_no_column_of_a_matrix_is_passed_over(od, corner):
    lead = "," * corner.count(",")
    status = od(f"{corner},99,1,,2\n{lead}3,400,100,900,100\n").table["status"]
    found = status.value_counts()[["unknown_zone", "missing_coordinates", "served"]]
    assert_poisson(found, [400, 900, 200])


def test_scaling(od):
    assert_poisson(counts(od(LONG, sample=0.1, duration_s=60)), FLOWS / 10)
    assert_poisson(counts(od(LONG, rate_per_hour=600, duration_s=7200)), FLOWS / 5)


@pytest.mark.parametrize(
    ("header", "first", "second", "edges_h"),
    [
        ("hour", "7", "9", [7, 8, 9, 10]),
        ("period", "07:00-07:30", "23:00 - 01:00", [7, 7.5, 23, 25]),
        ("period", "7-9", "16 to 18", [7, 9, 16, 18]),
        ("period", "0700-0930", "16.00-18.15", [7, 9.5, 16, 18.25]),
        ("period", "7am-9am", "11-1 PM", [7, 9, 11, 13]),
        ("period", "4.30-6pm", "10pm–12am", [16.5, 18, 22, 24]),
        ("start_hour,end_hour", "7,10", "16,19", [7, 10, 16, 19]),
        ("start_time,end_time", "0,1800", "3600,7200", [0, 0.5, 1, 2]),
        ("time", "2024-03-14 07:00", "2024-03-14 07:15", [0, 0.25, 0.25, 0.5]),
        ("period", "AM", "PM", [0, 0.5, 0.5, 1]),
        ("period", "9", "10", [0, 0.5, 0.5, 1]),
    ],
)
def test_periods(od, header, first, second, edges_h):
    requests = od(f"{header},o,d,count\n{first},1,2,900\n{second},3,1,300\n")
    found = np.histogram(requests.table["time_s"], 3600 * np.array(edges_h))[0]
    assert_poisson(found, [900, 0, 300])
    assert [counts(requests)[0, 1], 0, counts(requests)[2, 0]] == found.tolist()


def test_start_and_end_cut_the_periods_of_a_matrix(od):
    content = "hour,from,1,2\n7,1,0,1000\n8,1,4000,0\n9,1,0,1000\n"
    requests = od(content, start=7.5 * 3600, end=8.25 * 3600)
    assert_poisson(np.histogram(requests.table["time_s"], [0, 1800, 2700, 1e5])[0], [500, 1000, 0])


def test_unknown_zones_are_rejected_with_their_line(town, strips, tmp_path):
    (path := tmp_path / "od.csv").write_text("origin,destination,trips\n1,3,50\n1,9,50\n")
    result = quick(town, demand__model="OD", demand__path=path, demand__zones=strips)
    assert set(zip(result.requests["line"], result.requests["status"], strict=True)) == {
        (2, "served"),
        (3, "unknown_zone"),
    }
    assert "unknown_zone at od.csv line 3" in result.summary["warnings"][0]
    result.save(tmp_path / "out")


@pytest.mark.parametrize(
    ("content", "demand", "message"),
    [
        ("o,d,trips\n1,2,-4\n", {}, "line 2: trips is '-4'"),
        (",1,2\n1,3,many\n", {}, "line 2: a cell is 'many'"),
        ("o;d;trips\n1;2;30\n2;1;1.200\n", {}, "line 3: .*point may mark decimals or thousands"),
        (",1,1\n1,3,4\n", {}, "same zone"),
        ("a,b,c\n1,2,3\n2,1,3\n", {}, "Columns found: a, b, c"),
        ("o,d,cars\n1,2,3\n", {}, "number of trips"),
        ("o,d,trips\n1,2,0\n", {}, "no trips"),
        ("o,d,trips\n1,2,1,5\n", {}, "line 2: the row has more cells"),
        ("o,d,trips\n1,2,1e12\n", {}, "the limit is"),
        ("o,d,trips,period\n1,2,5,30-45\n1,2,5,45-60\n", {}, "line 3: period is"),
        ("o,d,trips,period\n1,2,5,7-9\n1,2,5,evening\n", {}, "line 3: period is"),
        ("o,d,trips,time\n1,2,5,12.5\n", {}, "no time of day at all"),
        ("origin,destination,trips,start,end\n1,2,5,0700,0800\n", {}, "is that in hours"),
        ("o\td\ttrips\n1\t2\t1.200\n2\t1\t700\n", {}, "decimals or thousands"),
        ("o,d,trips,hour\n1,2,5,99\n", {}, "line 2: hour is '99'"),
        ("o,d,trips,hour\n1,2,5,7\n", {"duration_s": 60}, "its own times"),
    ],
)
def test_refusals(od, content, demand, message):
    with pytest.raises(InputError, match=message):
        od(content, **demand)


@pytest.mark.parametrize(
    ("periods", "warning"), [("AM PM", "share 3,600 s"), ("7-9 9-11", "hours of the day")]
)
def test_a_guess_at_the_periods_is_told(town, strips, tmp_path, periods, warning):
    rows = [f"1,3,20,{period}" for period in periods.split()]
    (path := tmp_path / "od.csv").write_text("\n".join(["origin,destination,trips,period", *rows]))
    demand = {"demand__model": "od", "demand__path": path, "demand__zones": strips}
    assert warning in quick(town, **demand).summary["warnings"][0]
    for changes in {"fleet__parties": True}, {"demand__columns": {"max_walk_m": "trips"}}:
        with pytest.raises(InputError, match="needs a file of single trips"):
            quick(town, **demand, **changes)


@pytest.mark.parametrize(
    ("header", "first", "second", "columns"),
    [
        ("hour,minute", "7,0", "7,30", {}),
        ("hour", "07:00", "07:30", {}),
        ("time,hr", "12.5,7", "8,7.5", {"hour": "hr"}),
        ("time,period", "12.5,7-7.30", "8,7.30-8", {"time": ""}),
    ],
)
def test_half_hours(od, header, first, second, columns):
    requests = od(f"{header},o,d,count\n{first},1,2,900\n{second},3,1,300\n", columns=columns)
    found = np.histogram(requests.table["time_s"], [0, 25_200, 27_000, 28_800, 1e6])[0]
    assert_poisson(found, [0, 900, 300, 0])


def test_a_choice_among_layers_and_id_columns_is_told(requests_from, strips, tmp_path):
    zones, path, notes = gpd.read_file(strips), tmp_path / "zones.gpkg", []
    zones.set_geometry(zones.boundary).to_file(path, layer="borders")
    for layer in "now", "old":
        zones.assign(ID=[3, 1, 2]).to_file(path, layer=layer)
    requests = requests_from("o,d,trips\n1,2,50\n", notes, model="od", zones=path)
    assert counts(requests)[1, 2] == len(requests.table)
    assert "only layer 'now' was read, not old" in notes[0] and "ID, not GEOID" in notes[1]


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (["Oeste", "Centro", "Peñuelas"], ",OESTE,centro\nPen\u0303uelas,3000,0\noeste,0,500\n"),
        (["a", "A", "b"], ",a,A\nB,3000,0\na,0,500\n"),
    ],
)
def test_spelling_counts_only_where_it_tells_zones_apart(
    requests_from, strips, tmp_path, names, text
):
    gpd.read_file(strips).assign(GEOID=names).to_file(zones := tmp_path / "named.gpkg")
    requests = requests_from(text, model="od", zones=zones)
    assert_poisson(counts(requests), [[0, 500, 0], [0, 0, 0], [3000, 0, 0]])


@pytest.mark.parametrize("period", ["9-5", "12-1", "11:30-1"])
def test_a_period_that_may_end_in_the_afternoon_is_refused(od, period):
    with pytest.raises(InputError, match=f"line 3: period is '{period}', but the end may be"):
        od(f"period,o,d,trips\n7-9,1,2,5\n{period},1,2,5\n")
