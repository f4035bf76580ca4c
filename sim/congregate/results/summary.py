"""The shape of summary.json. docs/results.md says what each key means."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any, NotRequired, TypedDict

import pandas as pd

from congregate.demand.requests import SERVED, Source
from congregate.simulation.outcome import Script
from congregate.version import __version__

Figures = dict[str, Any]
"""The figures of a plan or of a group of riders. Most keys are those of `measures.MEASURES`."""

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "pyproj", "highspy", "simpy")


class RequestCounts(TypedDict):
    read: int
    served: int
    rejected: dict[str, int]
    at_door: NotRequired[int]


class BatchCounts(TypedDict):
    count: int
    vc: dict[str, int]
    inexact: int
    mean_endpoints: NotRequired[float]
    overnight: NotRequired["BatchCounts"]


class FleetSummary(TypedDict):
    vehicles: int
    dispatcher: str
    objective: NotRequired[str]
    speed_factor: float
    speed_from: str
    mean_speed_kph: float | None
    plans: dict[str, Figures]
    bans: NotRequired[int]
    parties_too_large: NotRequired[int]


class ServiceSummary(TypedDict):
    days: int
    open_days: list[int]
    hours: str
    depot: dict[str, Any]
    area_km2: float | None
    peak_vehicles: int
    zones_from: NotRequired[str]
    residents: NotRequired[float | None]


class CurvePoint(TypedDict):
    """How a list did on the training demand."""

    stops: int
    saving: float | None
    distance_ratio: float
    margin: NotRequired[float | None]
    reach: float
    mean_walk_m: float


class DesignSummary(CurvePoint):
    source: str
    hindsight: bool
    kept: int
    gap: float
    all_ratio: float
    all_margin: NotRequired[float | None]
    training: dict[str, int]
    curve: list[CurvePoint]
    start: NotRequired[dict[str, int]]


class Summary(TypedDict):
    """Older folders lack `demand`, `read` and `warning_codes`."""

    format: int
    requests: RequestCounts
    demand: Source
    read: dict[str, Any]
    stops: int
    d: float
    batches: BatchCounts
    optimum: dict[str, Any]
    algorithms: dict[str, Figures]
    versions: dict[str, str]
    inputs: dict[str, dict[str, str]]
    warnings: list[str]
    warning_codes: list[str]
    script: NotRequired[Script]
    fleet: NotRequired[FleetSummary]
    service: NotRequired[ServiceSummary]
    design: NotRequired[DesignSummary]
    recommendation: NotRequired[Figures]


class Failure(TypedDict):
    values: dict[str, Any]
    error: str


class SweepSummary(TypedDict):
    """The shape of sweep.json."""

    format: int
    versions: dict[str, str]
    runs: int
    failed: list[Failure]
    warnings: list[str]
    warning_codes: list[str]
    plans: NotRequired[list[str]]
    maps: NotRequired[int]
    recommendation: NotRequired[Figures]


@cache
def versions() -> dict[str, str]:
    """The versions of the code that results depend on."""
    ours = {"congregate": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def count_requests(status: pd.Series) -> RequestCounts:
    counts = {str(key): int(count) for key, count in sorted(status.value_counts().items())}
    return {"read": len(status), "served": counts.pop(SERVED, 0), "rejected": counts}
