"""Ridesharing meeting points on real streets, chosen by batched set cover.

The names here, in `congregate.cover` and in `congregate.report` are public; all else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from congregate.errors import AlgorithmError, InputError
from congregate.version import __version__

if TYPE_CHECKING:
    from congregate.calibrating import Calibration, calibrate
    from congregate.figure2 import run_adversary
    from congregate.fleet.own import Break, FleetView, Option, Rider, Visit
    from congregate.or_library import read_or_library
    from congregate.result import Result, load
    from congregate.results.record import Sweep
    from congregate.runner import Simulation, run
    from congregate.settings.scenario import Scenario
    from congregate.simulation.live import ClosedBatch
    from congregate.sweep import load_sweep, run_sweep

__all__ = [
    "AlgorithmError",
    "Break",
    "Calibration",
    "ClosedBatch",
    "FleetView",
    "InputError",
    "Option",
    "Result",
    "Rider",
    "Scenario",
    "Simulation",
    "Sweep",
    "Visit",
    "__version__",
    "calibrate",
    "load",
    "load_sweep",
    "read_or_library",
    "run",
    "run_adversary",
    "run_sweep",
]

# Imported on first use, so that `congregate --help` and `congregate.cover` start quickly.
_HOMES = {
    "Break": "fleet.own",
    "Calibration": "calibrating",
    "ClosedBatch": "simulation.live",
    "Option": "fleet.own",
    "Result": "result",
    "Rider": "fleet.own",
    "Scenario": "settings.scenario",
    "Simulation": "runner",
    "Sweep": "results.record",
    "FleetView": "fleet.own",
    "Visit": "fleet.own",
    "calibrate": "calibrating",
    "load": "result",
    "load_sweep": "sweep",
    "read_or_library": "or_library",
    "run": "runner",
    "run_adversary": "figure2",
    "run_sweep": "sweep",
}


def __getattr__(name: str) -> Any:
    if name in ("cover", "report"):
        return import_module(f"congregate.{name}")
    if name in _HOMES:
        return getattr(import_module(f"congregate.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'congregate' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "cover", "report"]
