"""How time and memory grow. Saving a run at all shows that the referee accepted every answer."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.case import Case, Row

RESAMPLED = {"demand.model": "resample", "demand.jitter_m": 25, "demand.duration_s": 3600}


def summary(case: Case) -> dict[str, Any]:
    return json.loads((case.scratch / "run" / "summary.json").read_text())


def tenfold(case: Case) -> Iterator[Row]:
    small, large = (
        case.command("run", RESAMPLED | {"demand.rate_per_hour": n}) for n in (20_000, 200_000)
    )
    cells = (f"{seconds:.3g} s, {gigabytes:.2f} GB" for seconds, gigabytes in (large, small))
    ratio = large[0] / small[0]
    yield Row(
        "200,000 requests against 20,000", *cells, f"{ratio:.1f}× the time", "≤ 11×", ratio <= 11
    )


def large_cases(case: Case) -> list[tuple[str, dict[str, Any]]]:
    day = {"demand.duration_s": 86_400, "demand.rate_per_hour": 500_000 / 24, "cover.reset_s": 3600}
    drawn = {"streets.path": case.osm, "demand.path": None, "demand.rate_per_hour": 100_000}
    return [
        ("A day of 500,000 requests, `reset_s = 3600`", RESAMPLED | day),
        (f"100,000 requests on {case.osm.name}", drawn),
    ]


def large(case: Case) -> Iterator[Row]:
    for work, changes in large_cases(case):
        seconds, gigabytes = case.command("run", changes)
        page = f"report {(case.scratch / 'run' / 'report.html').stat().st_size / 1e6:.1f} MB"
        yield Row(
            work, f"{seconds:.3g} s", "", f"{gigabytes:.2f} GB; {page}", "< 2 GB", gigabytes < 2
        )


def extremes(case: Case) -> Iterator[Row]:
    stops = case.city.stops
    costs = 10 ** np.random.default_rng(0).uniform(-6, 6, len(stops))
    stops.assign(cost=costs).to_file(own := case.scratch / "stops.gpkg")
    one_batch = RESAMPLED | {"demand.rate_per_hour": 11_000, "batching.window_s": 3600}
    wide = {"stops.path": own, "stops.cost_column": "cost"}
    for work, changes in [
        ("One batch of 20,000 endpoints", one_batch),
        ("1,500 m walks", {"walking.max_m": 1500}),
        ("Costs from 1e-6 to 1e6", wide),
        ("All three at once", one_batch | wide | {"walking.max_m": 1500}),
    ]:
        seconds, gigabytes = case.command("run", changes)
        found = summary(case)
        ratios = [score["ratio"] for score in found["algorithms"].values()]
        result = f"{gigabytes:.2f} GB; {found['batches']['inexact']} VC inexact"
        sound = bool(np.isfinite(ratios).all()) and min(ratios) > 1 - 1e-6
        yield Row(work, f"{seconds:.3g} s", "", result, "finite, feasible", sound)
