"""Whole commands, imports and files included."""

import shutil
from collections.abc import Iterator

import pandas as pd

import congregate
from benchmarks import plain_walks
from benchmarks.case import LIGHT, Case, Row, faster, process, timed
from congregate.streets.read import read_network


def whole_process(case: Case) -> Iterator[Row]:
    for work, changes, options, target in [
        ("Whole process: three fractional, `first_fit`, VC", LIGHT, ["--no-report"], 0.7),
        ("Whole process: default scenario with report", {}, [], 1.2),
    ]:
        script = plain_walks.__file__, case.streets, case.trips
        turns = [(case.command("run", changes, *options)[0], process(*script)[0]) for _ in range(4)]
        ours_s, plain_s = map(min, zip(*turns, strict=True))
        assert len(congregate.load(case.scratch / "run").walks) == sum(
            len(b.indices) for b in case.batches()
        )
        times, ratio = (f"{ours_s:.3g} s", f"{plain_s:.3g} s"), ours_s / plain_s
        yield Row(work, *times, f"{ratio:.2f}× its time", f"≤ {target:g}×", ratio <= target)


def osm(case: Case) -> Iterator[Row]:
    import pyrosm

    def plain() -> pd.DataFrame:
        reader = pyrosm.OSM(str(case.osm))
        nodes, edges = reader.get_network("walking", nodes=True)
        reader.to_graph(nodes, edges, graph_type="networkx")
        return edges

    ours_s, network = timed(lambda: read_network(case.osm), 3)
    plain_s, edges = timed(plain, 1)
    share = network.edges.query("walkable")["length_m"].sum() / edges["length"].sum()
    assert 0.8 < share < 1.25, share  # the two have different tag rules
    yield faster(f"Loading {case.osm.name}", ours_s, plain_s, 2)


def sweep(case: Case) -> Iterator[Row]:
    changes = {
        "optimum.method": "lp",
        "sweep": {"batching.window_s": [30, 60], "seed": list(range(10))},
    }
    seconds, tables = [], []
    for workers in (2, 1):
        seconds.append(case.command("sweep", changes, "--workers", workers)[0])
        tables.append(congregate.load_sweep(case.scratch / "sweep").table)
        shutil.rmtree(case.scratch / "sweep")
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    yield faster("A sweep of 20 runs on two workers", *seconds, 1.7)


def first_run(case: Case) -> Iterator[Row]:
    call = "-m", "congregate", "run", "--example", "microtransit", "--out", case.scratch / "run"
    cold_s, warm_s = (process(*call, NUMBA_CACHE_DIR=str(case.scratch / "cache"))[0] for _ in "12")
    times, extra_s = (f"{cold_s:.3g} s", f"{warm_s:.3g} s"), cold_s - warm_s
    work, met = "First run of the microtransit example", max(extra_s, warm_s) < 60
    yield Row(work, *times, f"{extra_s:.0f} s compiling", "< 60 s, and < 60 s later", met)
