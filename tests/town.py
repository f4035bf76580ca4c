"""A grid town with blocks of 100 m, and short ways to run things on it."""

import subprocess
import sys

import networkx as nx
import pandas as pd
from pyproj import Transformer

import congregate

CRS = "EPSG:32632"
EAST, NORTH = 500_000, 5_300_000
_TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


def lon_lat(x, y):
    """The degrees of a point so many metres east and north of the town's corner."""
    return _TO_DEGREES.transform(EAST + x, NORTH + y)


def town_graph(size=7):
    """Node 100·column + row + 1 lies at (100·column, 100·row)."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    grid = nx.grid_2d_graph(size, size)
    for column, row in grid:
        x, y = lon_lat(100 * column, 100 * row)
        graph.add_node(100 * column + row + 1, x=x, y=y)
    for a, b in grid.to_directed().edges:
        name = f"Avenue {a[0]}" if a[0] == b[0] else f"Street {a[1]}"
        highway = "primary" if name == "Avenue 3" else "residential"
        ends = (100 * column + row + 1 for column, row in (a, b))
        graph.add_edge(*ends, length=100.0, highway=highway, oneway=False, name=name)
    return graph


def write_town(path):
    nx.write_graphml(town_graph(), path)
    return path


def trip_table(times=("2024-03-14 08:00:05", "2024-03-14 08:00:40", "2024-03-14 08:02:10")):
    rows = [
        (time, *lon_lat(20 + 130 * at % 500, 105), *lon_lat(510, 30 + 170 * at % 500))
        for at, time in enumerate(times)
    ]
    columns = ["time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    return pd.DataFrame(rows, columns=columns).round(dict.fromkeys(columns[1:], 7))


QUICK = {
    "cover.algorithms": ["first_fit"],
    "optimum.method": "none",
    "adversary.max_z": 0,
    "adversary.m": 1,
}


def quick(streets=None, /, graph=None, trips=None, algorithms=(), **changes):
    """A run with little but first_fit. In keywords, `__` stands for the dot of a key."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    scenario = congregate.Scenario().replace(QUICK | {"streets.path": streets} | changes)
    return congregate.run(scenario, graph, trips, algorithms=algorithms)


def command(*arguments, **options):
    """Run the command line in a process of its own."""
    call = [sys.executable, "-m", "congregate", *map(str, arguments)]
    return subprocess.run(call, capture_output=True, text=True, timeout=300, **options)


def assert_same_tables(a, b):
    for name, table in vars(a).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, getattr(b, name), check_exact=True, obj=name)


def assert_same_results(a, b):
    assert_same_tables(a, b)
    assert a.summary == b.summary
