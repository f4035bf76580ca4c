"""How much `planned` saves, as means over five seeds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import congregate
from benchmarks.case import Case, Row
from congregate.cover import Batch, offline_optimum


def planned(case: Case) -> Iterator[Row]:
    cases = [("the whole demand", {}, 0.08), ("a tenth of it", {"demand.sample": 0.1}, 0)]
    if case.data:
        trips, half = pd.read_csv(case.trips), "2009-01-15 12:30"
        trips[trips["Trip_Pickup_DateTime"] < half].to_csv(past := case.scratch / "past.csv")
        cases.append(
            ("second half, first as history", {"demand.start": half, "cover.history": past}, 0.13)
        )
        cases.append(("the whole demand, as its own history", {"cover.history": case.trips}, 0.13))
        for streets in (case.streets.with_name("delft.graphml"), case.osm):
            cases.append(
                (
                    f"drawn on {streets.name}",
                    {"streets.path": streets, "demand.path": None, "demand.model": "uniform"},
                    0,
                )
            )
    lean = {"cover.algorithms": ["planned", "first_fit"], "optimum.method": "none"}
    for work, changes, target in cases:
        runs = [
            congregate.run(case.scenario.replace(lean | changes | {"seed": s})) for s in range(5)
        ]
        ours, plain = (
            np.mean([run.summary["algorithms"][name]["cost"] for run in runs])
            for name in lean["cover.algorithms"]
        )
        cells = f"{ours:.1f} stops", f"{plain:.1f} stops", f"{1 - ours / plain:.1%} fewer"
        yield Row(f"`planned`: {work}", *cells, f"> {target:.0%}", ours < (1 - target) * plain)


def early_stops(case: Case) -> Iterator[Row]:
    """The best cover that hindsight finds once the stops of `planned`'s first batches are fixed."""
    result = congregate.run(case.scenario.replace({"cover.algorithms": ["planned"]}))
    ids, walks, opened = pd.Index(result.stops["stop_id"]), result.walks, result.solutions
    rows = walks.assign(stop=ids.get_indexer(walks["stop_id"]))
    rows = rows.groupby(["request_id", "end"], observed=True)["stop"].agg(list)
    best = result.summary["optimum"]["best"]
    for batches in 1, 3, 10, len(result.batches):
        fixed = set(ids.get_indexer(opened["stop_id"][opened["opened_batch"] < batches]))
        left = Batch.from_rows([row for row in rows if fixed.isdisjoint(row)], len(ids))
        total = len(fixed) + (offline_optimum([left], np.ones(len(ids))).best if len(left) else 0)
        work = f"The best cover with `planned`'s {len(fixed)} stops of {batches} batches"
        cells = f"{total:.0f} stops", f"{best:.0f} stops", f"{total / best:.2f}×"
        yield Row(work, *cells, "≤ 1.25×", total <= 1.25 * best)
