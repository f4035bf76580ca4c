"""The record of a run: its tables and its summary."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.errors import count
from congregate.results.figures import PlanFigures
from congregate.results.plan_table import plans_of
from congregate.results.summary import Summary, SweepSummary
from congregate.settings.scenario import Scenario

FORMAT = 4
"""The version of results and sweep folders. Every earlier one must keep opening."""


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """Everything that a run found. docs/results.md describes the columns."""

    scenario: Scenario
    summary: Summary
    requests: pd.DataFrame
    walks: pd.DataFrame
    batches: pd.DataFrame
    costs: pd.DataFrame
    assignments: pd.DataFrame
    solutions: pd.DataFrame
    adversary: pd.DataFrame
    stops: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    # These are empty if the run had no offline cover, fleet, service, area, design, bans or sizing.
    offline: pd.DataFrame = field(default_factory=pd.DataFrame)
    rides: pd.DataFrame = field(default_factory=pd.DataFrame)
    legs: pd.DataFrame = field(default_factory=pd.DataFrame)
    paths: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    days: pd.DataFrame = field(default_factory=pd.DataFrame)
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    zone_shapes: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    area: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    design: pd.DataFrame = field(default_factory=pd.DataFrame)
    bans: pd.DataFrame = field(default_factory=pd.DataFrame)
    sized_rides: pd.DataFrame = field(default_factory=pd.DataFrame)
    sized_legs: pd.DataFrame = field(default_factory=pd.DataFrame)
    sized_paths: pd.DataFrame = field(default_factory=pd.DataFrame)
    sized_days: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def plans(self) -> pd.DataFrame:
        """The plans' figures, with a row for each plan by its name. Empty without a fleet.

        The plain columns are of the scenario's own vehicles, and the `sized_` columns of any
        proposed shifts. Where `sized` is true, the `recommended` plan was chosen by the latter.
        """
        return plans_of(self.summary)

    def __repr__(self) -> str:
        served = count(self.summary["requests"]["served"], "request")
        batches = count(len(self.batches), "batch", "batches")
        stops = count(len(self.stops), "candidate stop")
        return f"<{type(self).__name__}: {served} served in {batches}, {stops}>"


@dataclass(frozen=True, eq=False)
class Sweep:
    """A finished sweep. `table` has a row per run and algorithm, `fleet` per run and plan.

    `maps` has the layers of a small map for the first run of each of a service's settings.
    """

    scenario: Scenario
    summary: SweepSummary
    table: pd.DataFrame
    fleet: pd.DataFrame = field(default_factory=pd.DataFrame)
    maps: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)


def fleet_plans(record: Record) -> dict[str, PlanFigures]:
    """The figures of each plan that the fleet ran. There are none without a fleet."""
    return record.summary["fleet"]["plans"] if "fleet" in record.summary else {}


def hubs_of_run(record: Record) -> dict[str, dict[str, Any]]:
    """What was read of each hub, by its name. It has `lon`, `lat` and `stop_id`."""
    return dict(record.summary["read"].get("hubs", {}))


def has_hindsight(record: Record | Sweep) -> bool:
    """Whether `designed` was made from the very trips that it carries."""
    if isinstance(record, Sweep):
        return "hindsight" in record.fleet and bool(record.fleet["hindsight"].eq(True).any())
    return "design" in record.summary and record.summary["design"]["hindsight"]
