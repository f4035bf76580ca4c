"""The plans' figures as rows: those of `result.plans`, and of a sweep's fleet.parquet."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from congregate.results.measures import MEASURES, measures_in
from congregate.results.recommendation import Ranking
from congregate.results.summary import Summary

Row = dict[str, float | str | None]

OWN_MARGINS = {key: f"{key}_margin" for key in ("riders_per_day", "cost_per_trip")}
"""The measures by which a sweep compares its settings, and the columns of their margins."""

RIDERS_MARGIN = "riders_change_margin"
"""The column that is to a plan's riders a day what `margin` is to the measure that judges it."""

_MARGINS = ("margin", RIDERS_MARGIN)


def plan_rows(ranking: Ranking) -> Iterator[Row]:
    """A row for each plan of a run. The measures on proposed shifts begin with `sized_`."""
    for name, plan in ranking.ran.items():
        row: Row = {
            "judged_by": ranking.key,
            "reference": ranking.reference,
            "plan": name,
            "recommended": name == ranking.plan,
            "vehicles_needed": None,
        }
        row |= measures_in(plan)
        if "sized" in plan:  # a plan that got no shifts has these columns too, and they are empty
            on_shifts = measures_in(ranking.on_shifts[name]) if name in ranking.on_shifts else {}
            keys = [key for key in MEASURES if key in plan or key in on_shifts]
            row |= {f"sized_{key}": on_shifts.get(key) for key in keys}
        prefix = "sized_" if ranking.sized else ""
        if ranking.reference and name in ranking.ranked:
            row[f"{prefix}margin"] = ranking.gap(name, ranking.reference).margin
            if plan.get("riders_per_day") is not None:
                riders = ranking.gap(name, ranking.reference, "riders_per_day")
                row[prefix + RIDERS_MARGIN] = riders.margin
        intervals = ranking.plans[name].get("intervals", {}) if name in ranking.plans else {}
        for key, column in OWN_MARGINS.items():
            if interval := intervals.get(key):
                row[prefix + column] = (interval[1] - interval[0]) / 2
        yield row


def numbers_table(rows: Iterable[Mapping[str, object]]) -> pd.DataFrame:
    """A table of such rows, whose measures are floats, and NaN where they have no value."""
    table = pd.DataFrame(list(rows))
    measures = [key for key in table if key.removeprefix("sized_") in (*MEASURES, *_MARGINS)]
    return table.astype(dict.fromkeys(measures, float))


def plans_of(summary: Summary) -> pd.DataFrame:
    """The table `Record.plans`."""
    if "fleet" not in summary:
        return pd.DataFrame(index=pd.Index([], dtype=str, name="plan"))
    ranking = Ranking.of_run(summary)
    table = numbers_table(plan_rows(ranking)).set_index("plan")
    table["sized"] = ranking.sized
    listed = [plan.get("stops_listed") for plan in ranking.ran.values()]
    table["stops_listed"] = pd.Series(listed, table.index, float)
    choice = ["recommended", "sized", "judged_by", "reference"]
    own = [key for key in (*MEASURES, "stops_listed", *_MARGINS) if key in table]
    proposed = [f"sized_{key}" for key in (*MEASURES, *_MARGINS) if f"sized_{key}" in table]
    return table[[*choice, *own, *proposed]]
