"""Who decides in a run: its cover algorithms, its dispatcher and its adversaries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from congregate import cover
from congregate.arrays import Ints
from congregate.cover.online.fractional import Fractional
from congregate.errors import InputError
from congregate.fleet.fleet import Fleet
from congregate.fleet.own import dispatch_own
from congregate.settings import ALGORITHMS, Cover
from congregate.settings.cover import ADVERSARIES
from congregate.settings.scenario import Scenario
from congregate.simulation.covering import Factory, Problem
from congregate.simulation.forecast import no_forecast
from congregate.simulation.plans import check_plans
from congregate.simulation.plugins import OwnClass, imported

Own = Callable[..., Any]
"""A researcher's class, or a function that makes an instance of one."""

Classes = Sequence[Own | str] | Mapping[str, Own]

# For each kind of class: the key that names it, the built-in ones, its method, and what it may get.
_KINDS = {
    "Algorithm": ("cover.algorithms", ALGORITHMS, "cover(batch)", ("costs", "d", "seed", "stops")),
    "Adversary": (
        "adversary.names",
        ADVERSARIES,
        "reveal(x)",
        ("z", "m", "costs", "seed", "walk_sets", "stops"),
    ),
}
_FORESIGHT = ("forecast", "history", "universe")  # what an algorithm may get besides
_NOT_RESERVED = ("street_cover", "learn_or_cover")  # users' classes may have these names already


@dataclass(frozen=True)
class Dispatcher:
    """How riders are placed. By default it is the `insertion` rule alone."""

    name: str = "insertion"
    steps: int = 0
    schedule_steps: int | None = 0  # None follows the number of bookings
    seed: int = 0
    own: OwnClass | None = None

    @property
    def plans_bookings(self) -> bool:
        """A user's own dispatcher does its own planning."""
        return self.own is None and self.schedule_steps != 0

    def start(self, plan: str, request_ids: Sequence[Any]) -> Callable[[Fleet, Ints], None] | None:
        """What places some riders, for one run. None for `insertion`, which needs no Python."""
        if own := self.own:
            culprit = f"Dispatcher {self.name!r}, in plan {plan!r},"
            of_day = cache(lambda day: own(seed=self.seed))
            return partial(dispatch_own, of_day, culprit, request_ids)
        if self.name == "batch":
            return partial(Fleet.decide_together, steps=self.steps)
        return None


class Policies(NamedTuple):
    algorithms: dict[str, Factory]
    dispatcher: Dispatcher
    adversaries: dict[str, OwnClass | None]  # a built-in one has no class here


def find_policies(
    scenario: Scenario,
    own_algorithms: Mapping[str, Own],
    own_dispatcher: Any = None,
    own_adversaries: Mapping[str, Own] | None = None,
) -> Policies:
    """Those that the scenario names, with these classes. A bad name is refused before any work."""
    settings = scenario.cover
    own = _own_classes("Algorithm", settings.algorithms, own_algorithms, settings)
    opponents = _own_classes("Adversary", scenario.adversary.names, own_adversaries or {}, settings)
    dispatcher = _find_dispatcher(scenario, own_dispatcher)
    users = [*own.values(), *opponents.values(), *filter(None, [dispatcher.own])]
    if unused := settings.parameters.keys() - {name for each in users for name in each.parameters}:
        raise InputError(f"cover.parameters: no class of yours asks for {min(unused)!r}.")

    # The order is that of display: the recommended first, and own ones last.
    algorithms = {
        name: _built_in_factory(name, settings)
        for name in ALGORITHMS
        if name in settings.algorithms
    }
    algorithms |= {name: _own_factory(each) for name, each in own.items()}
    if scenario.fleet:
        check_plans(scenario.fleet, algorithms, dispatcher.own is not None)
    return Policies(
        algorithms, dispatcher, {**dict.fromkeys(scenario.adversary.names), **opponents}
    )


def by_name(classes: Classes) -> dict[str, Own]:
    """Own classes under the names that the tables will show."""
    if isinstance(classes, Mapping):
        return dict(classes)
    listed = classes if isinstance(classes, list | tuple) else [classes]
    named: dict[str, Any] = {
        getattr(each, "__name__", type(each).__name__): each for each in listed
    }
    if len(named) < len(listed):
        raise InputError("Two classes have the same name. Pass a dict of name and class.")
    return named


def _own_classes(
    kind: str, names: list[str], passed: Mapping[str, Own], settings: Cover
) -> dict[str, OwnClass]:
    """The classes among these names, and those that were passed."""
    key, built_in, method, offers = _KINDS[kind]
    if taken := [name for name in passed if name in built_in and name not in _NOT_RESERVED]:
        raise InputError(f"{taken[0]!r} is a built-in {kind.lower()}. Give yours another name.")
    named = {name: imported(key, name, settings.import_dir) for name in names if ":" in name}
    extras = _FORESIGHT if kind == "Algorithm" else ()
    return {
        name: OwnClass(f"{kind} {name!r}", own, method, offers, settings.parameters, extras)
        for name, own in (named | dict(passed)).items()
    }


def _built_in_factory(name: str, settings: Cover) -> Factory:
    needs_universe = name.startswith("rounded_") and settings.rounding == "deterministic"
    return Factory(
        partial(_built_in, name, settings),
        needs_streets=needs_universe or name == "street_cover",
        uses_history=name == "planned",
    )


def _built_in(name: str, settings: Cover, problem: Problem) -> cover.Algorithm:
    costs, d, seed, forecast, _, foresight = problem
    fractional: Fractional
    match name.removeprefix("rounded_"):
        case "planned":
            return cover.Planned(costs, d, forecast=forecast, seed=seed)
        case "street_cover":
            assert foresight
            return cover.ListFirst(costs, foresight.street_cover)
        case "learn_or_cover":
            return cover.LearnOrCover(costs, lazy=settings.rounding != "threshold", seed=seed)
        case "first_fit":
            return cover.FirstFit(costs)
        case "greedy":
            return cover.Greedy(costs)
        case "nearest":
            return cover.Nearest(costs)
        case "trivial":
            fractional = cover.Trivial(
                costs, d, step=settings.step, order=settings.order, seed=seed
            )
        case "dedicated":
            fractional = cover.Dedicated(costs, d, step=settings.step)
        case _:
            fractional = cover.Projection(costs, d)
    if not name.startswith("rounded_"):
        return fractional
    if settings.rounding == "deterministic":
        assert foresight
        return cover.Rounded(fractional, universe=foresight.universe)
    return cover.Rounded(fractional, rounding=settings.rounding, seed=seed)


def _own_factory(own: OwnClass) -> Factory:
    needs_universe = "universe" in own.extras and own.needs("universe")
    return Factory(
        partial(_start_own, own),
        needs_streets=needs_universe or own.needs("stops"),
        uses_history="forecast" in own.extras or "history" in own.extras,
        is_own=True,
    )


def _start_own(own: OwnClass, problem: Problem) -> cover.Algorithm:
    offers = {"costs": problem.costs.copy(), "d": problem.d, "seed": problem.seed}
    if problem.stops is not None and own.asks_for("stops"):
        offers["stops"] = problem.stops.copy()
    nothing = no_forecast(len(problem.costs))
    empty = {"forecast": lambda: nothing, "history": nothing.batch}
    for name in own.extras:
        if (known := _foreseen(name, problem)) is not None:
            offers[name] = known
        elif own.needs(name):
            offers[name] = empty[name]
    algorithm: cover.Algorithm = own(**offers)
    return algorithm


def _foreseen(name: str, problem: Problem) -> Any:
    """One of `_FORESIGHT`. Only a run's own batches have a forecast and a history."""
    if name == "universe":
        return problem.foresight.universe if problem.foresight else None
    if not (problem.forecast and problem.foresight):
        return None
    if name == "forecast":
        return problem.forecast
    return problem.foresight.history.walk_sets if problem.foresight.history else None


def _find_dispatcher(scenario: Scenario, own: Any) -> Dispatcher:
    """The class `own`, or else the scenario's dispatcher."""
    if not (fleet := scenario.fleet):
        return Dispatcher()
    if isinstance(own, str):
        raise InputError(f"run() takes a dispatcher's class. Name {own!r} in fleet.dispatcher.")
    name = fleet.dispatcher if own is None else getattr(own, "__name__", type(own).__name__)
    if own is None and ":" in name:
        own = imported("fleet.dispatcher", name, scenario.cover.import_dir)
    if own is not None:
        who, parameters = f"Dispatcher {name!r}", scenario.cover.parameters
        own = OwnClass(who, own, "dispatch(batch, fleet)", ["seed"], parameters)
    return Dispatcher(name, fleet.steps, fleet.schedule_steps, scenario.seed, own)
