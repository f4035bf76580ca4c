"""Ridesharing meeting points on real streets, chosen by batched set cover.

The names here, in `congregate.cover` and in `congregate.report` are public; all else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from congregate.errors import AlgorithmError, InputError
from congregate.version import __version__

if TYPE_CHECKING:
    from congregate.calibrating import calibrate
    from congregate.figure2 import run_adversary
    from congregate.or_library import read_or_library
    from congregate.runner import Result, load, run
    from congregate.settings.scenario import Scenario
    from congregate.sweep import load_sweep, run_sweep

__all__ = [
    "AlgorithmError",
    "InputError",
    "Result",
    "Scenario",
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
    "Result": "runner",
    "Scenario": "settings.scenario",
    "calibrate": "calibrating",
    "load": "runner",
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
