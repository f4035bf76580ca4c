"""From a scenario to its designed list. The requests of the run have no part in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.demand.requests import Requests
from congregate.design.bound import lower_bound_s
from congregate.errors import InputError
from congregate.progress import Progress
from congregate.scenario import Scenario, named_files
from congregate.settings import IN_MEMORY
from congregate.simulation.design.curve import Curve, Point
from congregate.simulation.design.handover import list_table
from congregate.simulation.design.study import Study
from congregate.simulation.design.training import Sampler
from congregate.simulation.fleet.depot import Site
from congregate.simulation.inputs import checksums
from congregate.simulation.requests import load_history, load_requests
from congregate.simulation.ridership import wanted_extras
from congregate.stops.city import City

_UNUSED = (
    *("cover", "optimum", "vc", "adversary", "design.stops", "design.saving", "design.reach"),
    *(f"service.{key}" for key in ("days", "shifts", "days_per_year", "timezone")),
    *(f"service.{key}" for key in ("cost_per_hour", "cost_per_km", "fare", "currency")),
    *(f"fleet.{key}" for key in ("vehicles", "plans", "choice", "signed", "size_for")),
    *(f"fleet.{key}" for key in ("dispatcher", "steps", "schedule_steps", "opening_s")),
)
"""The keys that the training does not depend on."""


@dataclass(frozen=True)
class Design:
    """`table` has a row for each of the `stops`. `about` is for the summary."""

    stops: Ints
    table: pd.DataFrame
    about: dict[str, Any]
    notes: list[str]


@dataclass
class _Known:
    """A city's lists and its last study, for a sweep's further runs."""

    designs: dict[str, Design] = field(default_factory=dict)
    studies: dict[str, tuple[Study, list[str]]] = field(default_factory=dict)


_KNOWN: WeakKeyDictionary[City, _Known] = WeakKeyDictionary()


def design_list(
    scenario: Scenario,
    city: City,
    site: Site | None,
    trips: pd.DataFrame | None,
    progress: Progress,
) -> Design:
    settings = scenario.design
    assert settings
    if settings.stops and len(city.kept) > settings.stops:
        raise InputError(
            f"design.keep lists {len(city.kept):,} stops, but design.stops is {settings.stops:,}."
        )
    training = scenario.replace(dict.fromkeys(_UNUSED))
    in_memory = IN_MEMORY in named_files(training).values()  # which has no checksum
    known = _Known() if in_memory else _KNOWN.setdefault(city, _Known())
    key = repr((training, checksums(training)))
    if key + repr(settings) not in known.designs:
        if key not in known.studies:
            notes: list[str] = []
            sampler = Sampler(training, city, site, _recorded(training, city, trips, notes))
            known.studies = {key: (Study(sampler, progress), notes)}
        study, notes = known.studies[key]
        study.progress = progress
        known.designs[key + repr(settings)] = _choose(scenario, city, study, notes)
    return known.designs[key + repr(settings)]


def _source(scenario: Scenario) -> str:
    """Resampled requests are copies of their file's trips, so that file is no history for them."""
    if scenario.design and scenario.design.history:
        return "history"
    return "hindsight" if scenario.demand.kind in ("replay", "resample") else "drawn"


def _recorded(
    scenario: Scenario, city: City, trips: pd.DataFrame | None, notes: list[str]
) -> Requests | None:
    """The trips to design from, unless they are to be drawn."""
    if _source(scenario) != "hindsight":
        return load_history(scenario, city, notes, "design.history", wanted_extras(scenario))
    notes.append(
        "The designed list is made from the trips that it then carries. That is hindsight, which "
        "flatters it. Give other days' trips in design.history."
    )
    drawing = dict.fromkeys(f"demand.{key}" for key in ("rate_per_hour", "duration_s", "per_day"))
    as_recorded = scenario.replace(drawing | {"demand.model": "replay"})
    return load_requests(as_recorded, city, trips, [], wanted_extras(scenario))


def _choose(scenario: Scenario, city: City, study: Study, notes: list[str]) -> Design:
    settings = scenario.design
    assert settings
    curve = Curve(study, settings, city.kept, scenario.seed)
    size = settings.stops or len(city.costs)
    if not (settings.stops and curve.saves):
        size = min(size, curve.fewest())

    def chosen(size: int, check: Callable[[], None]) -> tuple[Point, float]:
        point = curve.point(size, check)
        cost_s = curve.prices.cost_s(point.listed, point.door_s)
        bound_s = lower_bound_s(curve.prices, point.listed, size, city.kept, point.door_s, check)
        return point, 1 - bound_s / cost_s if cost_s else 0.0

    ((point, gap),) = study.side_by_side("choosing the list", chosen, [size])
    points = {each.size: each for each in [*curve.points, point]}
    about = {
        "source": _source(scenario),
        "hindsight": _source(scenario) == "hindsight",
        "kept": len(city.kept),
        **_measures(curve, point),
        "gap": gap,
        "all_ratio": study.all.vehicle_m / (study.corner.vehicle_m or 1),
        "training": {"riders": study.riders, "days": study.days, "vehicles": study.vehicles},
        "curve": [_measures(curve, points[size]) for size in sorted(points)],
    }
    table = list_table(city, curve.prices, point.listed, study.days)
    return Design(
        np.flatnonzero(point.listed), table, about, notes + _warnings(scenario, about, table)
    )


def _measures(curve: Curve, point: Point) -> dict[str, Any]:
    return {
        "stops": point.size,
        "saving": curve.saving(point.trial),
        "distance_ratio": point.trial.vehicle_m / (curve.study.corner.vehicle_m or 1),
        "reach": curve.study.unseen.reach(point.listed),
        "mean_walk_m": point.trial.walk_m,
    }


def _warnings(scenario: Scenario, about: dict[str, Any], table: pd.DataFrame) -> list[str]:
    settings, notes = scenario.design, []
    assert settings
    if about["saving"] is None:
        notes.append(
            "A free choice of stops saves no driving on the training demand, so the "
            "designed list is a plain cover with short walks."
        )
    if about["reach"] < settings.reach:
        cause = (
            "design.stops is too few"
            if about["stops"] == settings.stops
            else "The training demand is too thin"
        )
        notes.append(
            f"{cause} to reach {settings.reach:.1%} of the trip ends. The list reaches "
            f"{about['reach']:.1%}, and the others are served at the door."
        )
    if flagged := int((table["hazard"] != "").sum()):
        notes.append(
            f"{flagged:,} designed stops are on a trunk road, a fast road or a roundabout; see "
            "their `hazard`. stops.avoid and stops.max_speed_kph keep them off the list."
        )
    return notes
