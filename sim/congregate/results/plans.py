"""The plans of a run: who opened whole stops, and which."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from congregate.errors import InputError, suggest
from congregate.results.record import Record, Sweep
from congregate.settings.cover import ALGORITHMS, FRACTIONAL, as_known
from congregate.settings.fleet import PLANS

FIXED = ("designed", "signed")
"""The plans whose stops are known beforehand, and so can have signs."""

LASTING = ("adaptive", *FIXED)
"""The plans whose stops never close, whatever `cover.reset_s` says."""

_WALKS = 500_000  # merged at a time, which bounds the memory


def rows_of(table: pd.DataFrame, plan: str) -> pd.DataFrame:
    """One plan's rides or legs. Where they lie together, as they are stored, nothing is copied."""
    rows = np.flatnonzero(table["plan"] == plan)
    together = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
    return table.iloc[slice(rows[0], rows[-1] + 1) if together else rows]


def planners(result: Record) -> list[str]:
    """The algorithms that open whole stops, the recommended one first."""
    return [name for name, score in result.summary["algorithms"].items() if score["integral"]]


def short_lists(plans: Iterable[str]) -> list[str]:
    """Those that keep riders to few stops. The offline cover counts only if there is no other."""
    lists = [name for name in plans if name not in ("door", "corner", "nearest", "all")]
    return [name for name in lists if name != "offline"] or lists


def has_hindsight(result: Record | Sweep) -> bool:
    """Whether `designed` was made from the very trips that it carries."""
    if isinstance(result, Sweep):
        return "hindsight" in result.fleet and bool(result.fleet["hindsight"].eq(True).any())
    return bool(result.summary.get("design", {}).get("hindsight"))


def guarantees(result: Record) -> dict[str, float]:
    """The competitive ratios that are proved."""
    return dict.fromkeys(FRACTIONAL, 2 * math.log1p(result.summary["d"]))


def stop_plans(result: Record) -> list[str]:
    """All with stops to map or export: `designed`, `planners`, the offline cover, other plans."""
    fleet = [name for name in result.summary.get("fleet", {}).get("plans", ()) if name != "door"]
    first, offline = ["designed"] * ("designed" in fleet), ["offline"] * bool(len(result.offline))
    return list(dict.fromkeys(first + planners(result) + offline + fleet))


def chosen_planner(result: Record, algorithm: str | None) -> str:
    """The one of `stop_plans` that the user asked for, or else the first that was made online."""
    names = stop_plans(result)
    if algorithm and (name := as_known(algorithm, (*ALGORITHMS, *PLANS))) in names:
        return name
    if algorithm in result.summary["algorithms"] and names:
        raise InputError(
            f"{algorithm!r} opens fractions of stops. Choose from: {', '.join(names)}."
        )
    if algorithm == "door":
        raise InputError(f"The plan 'door' has no stops. Choose from: {', '.join(names)}.")
    if algorithm == "offline":
        raise InputError('This run kept no offline cover. Run it with optimum.method = "search".')
    if algorithm and names:
        raise InputError(f"This run has no algorithm {algorithm!r}. {suggest(algorithm, names)}")
    if not (online := [name for name in names if name not in ("offline", "corner", "all")]):
        others = f" Name one of: {', '.join(names)}." * bool(names)
        raise InputError(f"No algorithm of this run opened whole stops, as planned does.{others}")
    return online[0]


def openings(result: Record, plan: str) -> pd.DataFrame:
    """`period`, `stop_id`, `opened_batch` and `opened_s` for each time that a plan opens a stop.

    `corner` and `all` open nothing; their stops count from the first ride that uses them.
    """
    if plan in result.summary["algorithms"] or plan in LASTING:
        return result.solutions[result.solutions["algorithm"] == plan]
    starts = result.batches.rename(columns={"batch": "opened_batch", "end_s": "opened_s"})
    starts = starts[["period", "opened_batch", "opened_s"]]
    if plan == "offline":
        return result.offline.merge(starts.drop_duplicates("period"))
    used = assigned(result, plan).merge(result.requests[["request_id", "batch"]])
    first = used.groupby("stop_id")["batch"].min().astype(np.int64).rename("opened_batch")
    return first.reset_index().merge(starts)


def assigned(result: Record, plan: str) -> pd.DataFrame:
    """`request_id`, `end`, `stop_id` and `walk_m` of the endpoints that a plan gives a stop.

    A cover gives each its nearest open stop. The fleet's own plans give what the rides used.
    """
    columns = ["request_id", "end", "stop_id", "walk_m"]
    if plan in result.summary["algorithms"]:
        return result.assignments.loc[result.assignments["algorithm"] == plan, columns]
    if plan != "offline":
        return ridden(result, plan)
    period = result.requests[["request_id", "batch"]].merge(result.batches[["batch", "period"]])
    parts = []
    for at in range(0, len(result.walks), _WALKS):
        walks = result.walks.iloc[at : at + _WALKS]
        walks = walks[walks["stop_id"].isin(result.offline["stop_id"])].merge(period, "left")
        walks = walks.merge(result.offline, "left", indicator=True)
        parts.append(walks.loc[walks["_merge"] == "both", columns].drop_duplicates(columns[:2]))
    return pd.concat(parts, ignore_index=True).drop_duplicates(columns[:2])


def ridden(result: Record, plan: str) -> pd.DataFrame:
    """The same columns as `assigned`, for the stops that a fleet's riders used under a plan."""
    rides = rows_of(result.rides, plan)
    ends = [
        rides[["request_id"]].assign(end=end, stop_id=rides[stop], walk_m=rides[walk])
        for end, stop, walk in [
            ("origin", "pickup_stop", "walk_to_m"),
            ("destination", "dropoff_stop", "walk_from_m"),
        ]
    ]
    used = pd.concat(ends).sort_index(kind="stable").dropna().reset_index(drop=True)
    return used.astype({"stop_id": result.stops["stop_id"].dtype})


def opened_stops(result: Record, plan: str) -> pd.DataFrame:
    """The stops that a plan opened, with when it first did and how many used them.

    Where a fleet ran the plan, the use is that of its rides.
    """
    opened = openings(result, plan).groupby("stop_id")["opened_s"].min().reset_index()
    stops = result.stops.drop(columns="place", errors="ignore").merge(opened)
    by_fleet = plan in result.summary.get("fleet", {}).get("plans", ())
    riders = (ridden if by_fleet else assigned)(result, plan)
    for column, end in ("pickups", "origin"), ("dropoffs", "destination"):
        counts = riders["stop_id"][riders["end"] == end].value_counts()
        stops[column] = counts.reindex(stops["stop_id"], fill_value=0).to_numpy()
    if plan == "designed":
        stops = stops.merge(result.design.drop(columns=["name", "hazard"]))
    return stops
