"""From the name in a scenario to a dispatcher, built-in or a researcher's own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from congregate.errors import InputError
from congregate.fleet.fleet import Fleet
from congregate.fleet.own import dispatch_own
from congregate.scenario import Scenario
from congregate.simulation.fleet.process import Dispatch
from congregate.simulation.plugins import imported


@dataclass(frozen=True)
class Dispatcher:
    name: str
    steps: int
    seed: int
    own: Callable[..., Any] | None
    request_ids: list[Any] = field(default_factory=list)  # of the riders, which an own one is shown

    def start(self, plan: str) -> Dispatch:
        """A fresh dispatcher for one run of a plan."""
        if self.own is None:
            together = partial(Fleet.decide_together, steps=self.steps)
            return together if self.name == "batch" else Fleet.insert
        wants_seed = "seed" in inspect.signature(self.own).parameters
        instance = self.own(seed=self.seed) if wants_seed else self.own()
        culprit = f"Dispatcher {self.name!r}, in plan {plan!r},"
        return partial(dispatch_own, instance, culprit, self.request_ids)


def find_dispatcher(scenario: Scenario, own: Any = None) -> Dispatcher | None:
    """The class `own`, or else the scenario's dispatcher. None if there is no fleet."""
    if not (fleet := scenario.fleet):
        return None
    name = fleet.dispatcher if own is None else getattr(own, "__name__", type(own).__name__)
    if own is None and ":" in name:
        own = imported("fleet.dispatcher", name, scenario.cover.import_dir)
    if own is not None:
        if not callable(own) or (inspect.isclass(own) and not hasattr(own, "dispatch")):
            raise InputError(
                f"Dispatcher {name!r} must be a class with a method dispatch(batch, fleet), not an "
                "instance: each plan needs a fresh one."
            )
        signature = inspect.signature(own)
        try:
            signature.bind(**dict.fromkeys({"seed"} & signature.parameters.keys()))
        except TypeError as error:
            raise InputError(
                f"Dispatcher {name!r}: {error}. Its constructor may ask for seed."
            ) from None
    return Dispatcher(name, fleet.steps, scenario.seed, own)
