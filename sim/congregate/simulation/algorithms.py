"""From the names in a scenario to algorithms, built-in or a researcher's own."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from congregate import cover
from congregate.arrays import Floats
from congregate.cover.online.fractional import Fractional
from congregate.errors import InputError
from congregate.settings import ALGORITHMS, Cover
from congregate.simulation.plugins import imported, starter

Own = Callable[..., cover.Algorithm]
"""A researcher's class. It gets those of `costs`, `d` and `seed` that its constructor names."""


class Problem(NamedTuple):
    """What an algorithm may know before its first batch."""

    costs: Floats
    d: float
    seed: int
    forecast: Callable[[], cover.Forecast] | None = None


Factory = Callable[[Problem], cover.Algorithm]


def factories(settings: Cover, own: Mapping[str, Own]) -> dict[str, Factory]:
    """How to start each algorithm, in the order of display: recommended first, own ones last."""
    made: dict[str, Factory] = {
        name: partial(_built_in, name, settings)
        for name in ALGORITHMS
        if name in settings.algorithms
    }
    named = {
        n: imported("cover.algorithms", n, settings.import_dir)
        for n in settings.algorithms
        if n not in made
    }
    for name, algorithm in (named | dict(own)).items():
        if name in ALGORITHMS:
            raise InputError(f"{name!r} is a built-in algorithm. Give yours another name.")
        made[name] = _own(name, algorithm)
    return made


def by_name(algorithms: Sequence[Own] | Mapping[str, Own]) -> dict[str, Own]:
    """Own algorithms under the names that the tables will show."""
    if isinstance(algorithms, Mapping):
        return dict(algorithms)
    listed = algorithms if isinstance(algorithms, list | tuple) else [algorithms]
    named: dict[str, Any] = {
        getattr(each, "__name__", type(each).__name__): each for each in listed
    }
    if len(named) < len(listed):
        raise InputError("Two algorithms have the same name. Pass a dict of name and class.")
    return named


def _built_in(name: str, settings: Cover, problem: Problem) -> cover.Algorithm:
    costs, d, seed, forecast = problem
    fractional: Fractional
    match name.removeprefix("rounded_"):
        case "planned":
            return cover.Planned(costs, d, forecast=forecast, seed=seed)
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
    if name.startswith("rounded_"):
        return cover.Rounded(fractional, rounding=settings.rounding, seed=seed)
    return fractional


def _own(name: str, algorithm: Own) -> Factory:
    start = starter(f"Algorithm {name!r}", algorithm, "cover(batch)", ("costs", "d", "seed"))
    return lambda problem: start(costs=problem.costs.copy(), d=problem.d, seed=problem.seed)
