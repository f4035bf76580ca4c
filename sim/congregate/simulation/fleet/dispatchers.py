"""From the name in a scenario to a dispatcher, built-in or a researcher's own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from congregate.errors import InputError
from congregate.fleet.fleet import Fleet
from congregate.fleet.own import dispatch_own
from congregate.scenario import Scenario
from congregate.simulation.fleet.process import Dispatch
from congregate.simulation.plugins import imported, starter


@dataclass(frozen=True)
class Dispatcher:
    name: str
    steps: int
    schedule_steps: int
    seed: int
    own: Callable[..., Any] | None
    request_ids: list[Any] = field(default_factory=list)  # of the riders, which an own one is shown

    def start(self, plan: str) -> Dispatch:
        """A fresh dispatcher for one run of a plan. A user's own is made anew for each day."""
        if self.own is None:
            together = partial(Fleet.decide_together, steps=self.steps)
            return Dispatch(together if self.name == "batch" else Fleet.insert, self.schedule_steps)
        culprit = f"Dispatcher {self.name!r}, in plan {plan!r},"
        start = self.own
        of_day = cache(lambda day: start(seed=self.seed))
        return Dispatch(partial(dispatch_own, of_day, culprit, self.request_ids), 0)


def find_dispatcher(scenario: Scenario, own: Any = None) -> Dispatcher | None:
    """The class `own`, or else the scenario's dispatcher. None if there is no fleet."""
    if not (fleet := scenario.fleet):
        return None
    if isinstance(own, str):
        raise InputError(f"run() takes a dispatcher's class. Name {own!r} in fleet.dispatcher.")
    name = fleet.dispatcher if own is None else getattr(own, "__name__", type(own).__name__)
    if own is None and ":" in name:
        own = imported("fleet.dispatcher", name, scenario.cover.import_dir)
    if own is not None:
        own = starter(f"Dispatcher {name!r}", own, "dispatch(batch, fleet)", ["seed"])
    return Dispatcher(name, fleet.steps, fleet.schedule_steps, scenario.seed, own)
