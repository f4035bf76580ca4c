"""Flows as censuses and transport models give them."""

import sys

import geopandas as gpd
import h5py
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError, Scenario
from congregate.simulation.inputs import load_city
from congregate.simulation.requests import load_requests
from flow_counts import assert_poisson, counts
from street_files import GRID, gmns_files
from town import CRS, EAST, NORTH, lon_lat

FLOWS = np.array([[0, 600, 0], [0, 0, 0], [200, 0, 0]])
LONG = "o_zone_id,d_zone_id,volume\n1,2,600\n3,1,200\n"


@pytest.mark.parametrize(
    "content",
    [
        "geo_code1,geo_code2,all,bus\n1,2,600,5\n3,1,200,5\n",
        "Area of residence,Area of workplace,All categories: Method of travel to work,Train\n"
        "1,2,600,5\n3,1,200,5\n",
        "Middle layer Super Output Areas code,Middle layer Super Output Areas label,"
        "MSOA of workplace code,Count\n1,West,2,600\n3,East,1,200\n",
        "w_geocode,h_geocode,S000,SA01,createdate\n2,1,600,5,20230321\n1,3,200,5,20230321\n",
    ],
    ids=["pct", "uk2011", "uk2021", "lodes"],
)
def test_censuses(od, content):
    assert_poisson(counts(od(content, notes=(notes := []))), FLOWS)
    assert not notes


@pytest.mark.parametrize(("group", "zero"), [("", "0"), ("4", "0"), ("", "")])
def test_blocks_add_up_to_groups_and_tracts(od, strips, tmp_path, group, zero):
    ids = [f"0609900010{tract}{group}" for tract in (1, 2, 3)]
    gpd.read_file(strips).assign(GEOID=ids).to_file(zones := tmp_path / "tracts.gpkg")
    rows = [("14001", "24001", 250), ("14002", "24009", 350), ("34001", "14001", 200)]
    lines = [f"{zero}609900010{home},{zero}609900010{work},{jobs}\n" for home, work, jobs in rows]
    requests = od("h_geocode,w_geocode,S000\n" + "".join(lines), zones=zones)
    assert_poisson(counts(requests), FLOWS)
    assert requests.account["zones"]["blocks"] == 5


def test_gmns_zones(od, strips, tmp_path):
    nodes = [
        (at, zone, *lon_lat(100 * at, 300)) for at, zone in enumerate([1, "", "", 2, "", "", 3])
    ]
    table = pd.DataFrame(nodes, columns=["node_id", "zone_id", "x_coord", "y_coord"])
    table.to_csv(tmp_path / "node.csv", index=False)
    requests = od(LONG, zones=tmp_path / "node.csv")
    to_middle = requests.table["line"].to_numpy() == 2
    assert_poisson([to_middle.sum(), (~to_middle).sum()], [600, 200])
    assert requests.lon_lat[to_middle, 1].mean(axis=0) == pytest.approx(lon_lat(300, 300), abs=2e-4)

    shapes = gpd.read_file(strips).to_crs(CRS).geometry.to_wkt()
    table = pd.DataFrame({"zone_id": [1, 2, 3], "boundary": shapes})
    table.to_csv(zones := tmp_path / "zone.csv", index=False)
    assert_poisson(counts(od(LONG, zones=zones, crs=CRS)), FLOWS)
    with pytest.raises(InputError, match=r"not in degrees.*demand\.crs"):
        od(LONG, zones=zones)
    table.replace(shapes[1], "POLYGON ((1 2").to_csv(zones, index=False)
    with pytest.raises(InputError, match=r"line 3: boundary is .* no polygon or point"):
        od(LONG, zones=zones, crs=CRS)


def test_gmns_zones_share_the_system_of_their_network(tmp_path):
    files = gmns_files() | {"config.csv": f"dataset_name,crs\ntown,{CRS}\n", "demand.csv": LONG}
    nodes = [f"{node},{EAST + x},{NORTH + y},{node}\n" for node, (x, y) in GRID.items()]
    files["node.csv"] = "node_id,x_coord,y_coord,zone_id\n" + "".join(nodes)
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    demand = {"model": "od", "path": tmp_path / "demand.csv", "zones": tmp_path / "node.csv"}
    scenario = Scenario(streets={"path": tmp_path}, demand=demand)
    requests = load_requests(scenario, load_city(scenario), None)
    assert (requests.table["status"] == "served").all()
    np.testing.assert_allclose(requests.lon_lat - lon_lat(100, 100), 0, atol=0.01)


@pytest.fixture
def omx(od, tmp_path):
    def omx(items, no_value=None, **demand):
        with h5py.File(path := tmp_path / "demand.omx", "w") as file:
            for name, values in items.items():
                item = file.create_dataset(name, data=values, compression="gzip")
                item.attrs.update({} if no_value is None else {"NA": no_value})
        return od(path, **demand)

    return omx


def test_omx(omx, monkeypatch):
    monkeypatch.setattr("congregate.demand.flows.omx._CELLS_AT_ONCE", 6)
    turned = {"data/am": FLOWS[::-1, ::-1].astype("f4"), "lookup/taz": [3, 2, 1]}
    assert_poisson(counts(omx(turned, notes=(notes := []))), FLOWS)
    assert not notes
    assert_poisson(counts(omx({"data/am": np.where(FLOWS, FLOWS, -1)}, -1, notes=notes)), FLOWS)
    assert notes == ["demand.omx has no lookup of zones, so they are numbered from 1."]

    several = turned | {"data/pm": FLOWS, "lookup/code": [b"01", b"02", b"03"]}
    requests = omx(several, columns={"trips": "PM", "origin_zone": "code"})
    assert_poisson(counts(requests), FLOWS)
    assert requests.account["flows"]["unused"] == ["am", "taz"]
    oblong = {"data/am": FLOWS[:, :2], "lookup/rows": [1, 2, 3], "lookup/columns": [1, 2]}
    assert_poisson(counts(omx(oblong)), FLOWS)


@pytest.mark.parametrize(
    ("items", "demand", "message"),
    [
        ({"data/am": FLOWS, "data/pm": FLOWS}, {}, r"are: am, pm\. .*columns\.trips"),
        ({"data/am": FLOWS}, {"columns": {"trips": "pm"}}, "matrices are: am"),
        ({"data/a": FLOWS, "lookup/b": [1, 2, 3], "lookup/c": [1, 2, 3]}, {}, "origin_zone"),
        ({"data/am": FLOWS, "lookup/taz": [1, 2, 1]}, {}, "zone 1 twice"),
        ({"data/am": -FLOWS}, {}, "line 1: am is '-600.0'"),
        ({"data/am": [1, 2]}, {}, "no matrix of numbers"),
        ({"other": FLOWS}, {}, "no OMX matrix"),
        ({"data/am": FLOWS}, {"zones": None}, "Set demand.zones"),
        ({"data/am": FLOWS}, {"model": None}, 'model = "od"'),
    ],
)
def test_omx_refusals(omx, items, demand, message):
    with pytest.raises(InputError, match=message):
        omx(items, **demand)


def test_omx_names_its_extra(omx, od, tmp_path, monkeypatch):
    omx({"data/am": FLOWS})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"congregate\[omx\]"):
        od(tmp_path / "demand.omx")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("zone,1,2,Notes\n1,0,600,2019\n3,200,0,see above\n", "Notes"),
        ("zone,Stadtteil,1,2\n1,West,0,600\n3,Ost,200,0\n", "Stadtteil"),
        (",1,2,\n1,0,600,\n3,200,0,estimate\n", "with no header"),
    ],
)
def test_a_matrix_may_have_notes(od, content, column):
    assert_poisson(counts(od(content, notes=(notes := []))), FLOWS)
    assert notes == [f"trips.csv: column {column} holds notes, and is left out."]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",1,2,01\n1,3,4,5\n", "two columns of the matrix have the same zone, 01"),
        (",1,2\n1,3,4\n2,0,0\n1.0,0,0\n", "line 4: .*same zone, 1.0, in line 2"),
        ("hour,,1,2\n7,1,3,4\n8,1,3,4\n8,1,3,4\n", "line 4: .*in line 3"),
        ("von,nach,trips\n1,2,3\n", "no column for origin_zone, destination_zone"),
    ],
)
def test_repeated_or_missing_zones(od, monkeypatch, content, message):
    monkeypatch.setattr("congregate.files.table._CHUNK_ROWS", 2)
    with pytest.raises(InputError, match=message):
        od(content)


def test_zones_that_the_map_does_not_hold_are_named(od, requests_from, tmp_path):
    spans = {"town": (-9, 550), "edge": (550, 9000), "far": (20_000, 20_050), "isle": (-9, 100)}
    boxes = [shapely.box(EAST + a, NORTH - 9, EAST + b, NORTH + 609) for a, b in spans.values()]
    layer = gpd.GeoDataFrame({"id": [*spans, "isle"]}, geometry=[*boxes, boxes[2]], crs=CRS)
    layer.to_file(zones := tmp_path / "zones.gpkg")
    table = pd.DataFrame({"o": "town", "d": ["edge", "far", "moon", "isle"], "trips": [4, 3, 2, 1]})
    trips = table.loc[table.index.repeat(table["trips"]), ["o", "d"]].assign(time=range(10))
    for load, source in (od, table), (requests_from, trips):
        account = load(source, zones=zones, notes=(notes := [])).account["zones"]
        for kind, name, share in ("unknown", "moon", 10), ("no_street", "far", 15):
            assert account[kind] == {"count": 1, "share": share / 100, "ids": [name]}
            assert any(f" {share}.0% of the trip ends: {name}." in note for note in notes)
        assert account["beyond_map"] == {"count": 1, "share": 0.2, "ids": ["edge"]}
        assert not any("edge" in note for note in notes)


@pytest.mark.parametrize("dims", [("row", "col"), (0, 1)])
def test_omx_lookups_keep_to_their_dimension(od, tmp_path, dims):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.omx", "w") as file:
        file["data/trips"] = np.array(FLOWS)[:, ::-1]
        for name, ids, dim in zip(("from", "to"), ([1, 2, 3], [3, 2, 1]), dims, strict=True):
            file.create_dataset(f"lookup/{name}", data=ids).attrs["DIM"] = dim
    for columns in {}, {"origin_zone": "from"}:
        assert_poisson(counts(od(path, columns=columns)), FLOWS)


def test_census_ids_with_their_prefix(od):
    requests = od("o,d,trips\n1400000US01,1400000US03,50\n")
    assert len(requests.table) > 20 and (requests.table["status"] == "served").all()
