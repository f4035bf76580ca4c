"""The stops of each plan and algorithm: which were open and when, and who used them."""

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.errors import InputError, suggest
from congregate.results.figures import PlanFigures
from congregate.results.record import Record, fleet_plans
from congregate.settings.cover import ALGORITHMS, as_known
from congregate.settings.plans import PLANS, traits

_WALKS = 500_000  # merged at a time, which bounds the memory


def rows_of(table: pd.DataFrame, plan: str) -> pd.DataFrame:
    """One plan's rides or legs. Where they lie together, as they are stored, nothing is copied."""
    if "plan" not in table:  # a table that the run does not have
        return table
    rows = np.flatnonzero(table["plan"] == plan)
    together = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
    return table.iloc[slice(rows[0], rows[-1] + 1) if together else rows]


def planners(result: Record) -> list[str]:
    """The algorithms that open whole stops, the recommended one first."""
    return [name for name, score in result.summary["algorithms"].items() if score["integral"]]


def stop_plans(result: Record) -> list[str]:
    """All with stops to map or export: `designed`, `planners`, the offline cover, other plans."""
    names = planners(result)
    if "designed" in fleet_plans(result):
        names.insert(0, "designed")
    if len(result.offline):
        names.append("offline")
    names += [name for name in fleet_plans(result) if traits(name).has_stops]
    return list(dict.fromkeys(names))


def required_plans(result: Record) -> dict[str, PlanFigures]:
    """The fleet's plans, for what cannot do without them."""
    if not (plans := fleet_plans(result)):
        raise InputError("This run has no fleet. Add a [fleet] section to the scenario.")
    return plans


def chosen_plan(result: Record, plan: str | None) -> str:
    """The fleet's plan that the user asked for, or else the one whose stops are exported."""
    names = list(required_plans(result))
    if plan and plan not in names and (plan := plan.lower()) not in names:
        raise InputError(f"The fleet ran no plan {plan!r}. {suggest(plan, names)}")
    return plan or next(name for name in [*_usual_plans(result), *names] if name in names)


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
    if usual := _usual_plans(result):
        return usual[0]
    others = f" Name one of: {', '.join(names)}." if names else ""
    raise InputError(f"No algorithm of this run opened whole stops, as planned does.{others}")


def _usual_plans(result: Record) -> list[str]:
    """Those of `stop_plans` that choose their stops without knowing the requests."""
    names = stop_plans(result)
    return [name for name in names if not (traits(name).all_open or traits(name).hindsight)]


def openings(result: Record, plan: str) -> pd.DataFrame:
    """`period`, `stop_id`, `opened_batch` and `opened_s` for each time that a plan opens a stop.

    `corner` and `all` open nothing; their stops count from the first ride that uses them.
    """
    if plan in result.summary["algorithms"] or traits(plan).never_closes:
        return result.solutions[result.solutions["algorithm"] == plan]
    if plan == "offline":
        return result.offline.merge(_batch_starts(result.batches).drop_duplicates("period"))
    return first_uses(rows_of(result.rides, plan), result.requests, result.batches)


def first_uses(rides: pd.DataFrame, requests: pd.DataFrame, batches: pd.DataFrame) -> pd.DataFrame:
    """The `openings` of stops that count from the first of these rides to use them."""
    used = rides.melt("request_id", ["pickup_stop", "dropoff_stop"], value_name="stop_id").dropna()
    used = used.merge(requests[["request_id", "batch"]].dropna())  # door service has no batch
    first = used.groupby("stop_id")["batch"].min().astype(np.int64).rename("opened_batch")
    return first.reset_index().merge(_batch_starts(batches))


def _batch_starts(batches: pd.DataFrame) -> pd.DataFrame:
    starts = batches.rename(columns={"batch": "opened_batch", "end_s": "opened_s"})
    return starts[["period", "opened_batch", "opened_s"]]


def riders_at(rides: pd.DataFrame, stop_ids: pd.Series) -> Ints:
    """How many of these rides board or alight at each of these stops."""
    counts = pd.concat([rides["pickup_stop"], rides["dropoff_stop"]]).value_counts()
    return np.asarray(counts.reindex(stop_ids, fill_value=0), np.int64)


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
    if result.walks.empty:
        return result.walks[columns]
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


def is_hub(stops: pd.DataFrame) -> pd.Series:
    """Which of these stops are hubs. Only a run with hubs has the column."""
    return stops.get("is_hub", pd.Series(False, stops.index))


def opened_stops(result: Record, plan: str) -> pd.DataFrame:
    """The stops that a plan opened, with when it first did and how many used them.

    Where a fleet ran the plan, the use is that of its rides. A hub is listed even if the plan had
    no cause to open it, as open from the start.
    """
    opened = openings(result, plan).groupby("stop_id")["opened_s"].min()
    hubs = pd.Index(result.stops["stop_id"][is_hub(result.stops)])
    if len(hubs):
        opened = opened.reindex(opened.index.union(hubs), fill_value=0.0)
    opened = opened.reset_index()
    stops = result.stops.drop(columns="place", errors="ignore").merge(opened)
    by_fleet = plan in fleet_plans(result)
    riders = (ridden if by_fleet else assigned)(result, plan)
    for column, end in ("pickups", "origin"), ("dropoffs", "destination"):
        counts = riders["stop_id"][riders["end"] == end].value_counts()
        stops[column] = counts.reindex(stops["stop_id"], fill_value=0).to_numpy()
    if plan == "designed":
        stops = stops.merge(result.design.drop(columns=["name", "hazard"]))
    return stops
