"""The plans: which stops are open to the riders of each batch."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError, count, suggest
from congregate.files.cells import text
from congregate.settings import FleetSettings
from congregate.settings.cover import FRACTIONAL
from congregate.settings.plans import PLANS, traits
from congregate.simulation.covering import AlgorithmRun
from congregate.stops.city import City
from congregate.stops.lists import matching, read_own_stops


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    opening_cost_s: Floats  # of each stop at the start: 0 if it is open, inf if it is closed
    nearest: bool = False  # riders get the nearest open stop, and no choice
    openings: Mapping[int, tuple[Ints, Ints]] = field(default_factory=dict)
    """By period: stops, and the number of the cover's batch with which each opens."""


def check_plans(fleet: FleetSettings, algorithms: Collection[str], own_dispatcher: bool) -> None:
    """Refuse, before any work, a plan that cannot run."""
    if taken := [name for name in algorithms if name in PLANS]:
        raise InputError(f"{taken[0]!r} is a built-in plan. Give your algorithm another name.")
    known = [*PLANS, *(name for name in algorithms if name not in FRACTIONAL)]
    for name in fleet.plans or ():
        if name not in known:
            raise InputError(f"fleet.plans: there is no plan {name!r}. {suggest(name, known)}")
        if name == "adaptive" and own_dispatcher:
            raise InputError(
                'The plan "adaptive" needs a built-in dispatcher, which pays its prices.'
            )


def make_plans(
    fleet: FleetSettings,
    costs: Floats,
    algorithm_runs: Sequence[AlgorithmRun],
    offline: Mapping[int, Ints],
    lists: Mapping[str, Ints],
    hub_stops: Ints,
) -> list[Plan]:
    """The plans that the scenario names, or else the usual ones; and those of the fixed `lists`."""
    prices_s = fleet.opening_s * costs
    prices_s[hub_stops] = 0
    closed, nearest = np.full(len(costs), np.inf), fleet.choice == "nearest"
    hindsight = {period: (stops, np.zeros_like(stops)) for period, stops in offline.items()}
    plans = [
        Plan("door", closed, nearest=True),
        Plan("corner", np.zeros(len(costs)), nearest=True),
        Plan("all", np.zeros(len(costs))),
        Plan("adaptive", prices_s),
        Plan("offline", closed, nearest, hindsight),
    ]
    usual = []
    for run in algorithm_runs:
        if run.integral and run.name not in FRACTIONAL:
            openings = {period: (stops, batch) for period, stops, _, batch in run.solution}
            plans.append(Plan(run.name, closed, nearest, openings))
            if traits(run.name).short_list:
                usual.append(run.name)
    names = fleet.plans or ["door", "corner", *usual, "all"]
    for name, stops in lists.items():
        plans.append(Plan(name, np.where(np.isin(range(len(costs)), stops), 0, closed), nearest))
        if name not in names:
            names = [*names, name]
    by_name = {plan.name: plan for plan in plans}
    if fractional := [name for name in names if name not in by_name]:
        raise InputError(
            f"fleet.plans: {fractional[0]!r} opens fractions of stops, where nobody can board."
        )
    return [by_name[name] for name in names]


def signed_stops(fleet: FleetSettings | None, city: City) -> Ints | None:
    """The candidates that the file `fleet.signed` lists, and the hubs."""
    if not fleet or not fleet.signed:
        return None
    listed = read_own_stops(fleet.signed, city.network.crs)
    stops = matching(listed, city.candidates.table)
    if (unknown := stops < 0).any():
        raise InputError(
            f"{fleet.signed}: {count(unknown.sum(), 'stop is', 'stops are')} not among the "
            f"candidates, such as {text(listed['stop_id'])[unknown].iloc[0]!r}. It needs their "
            "ids in a column stop_id, and the streets and [stops] that the plan was made on."
        )
    return np.asarray(pd.unique(np.r_[stops, city.hub_stops]))
