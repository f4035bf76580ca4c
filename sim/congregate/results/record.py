"""The record of a run: its tables and its summary."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.scenario import Scenario

FORMAT = 3
"""The version of results and sweep folders. Every earlier one must keep opening."""


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    """Everything that a run found. docs/results.md describes the columns."""

    scenario: Scenario
    summary: dict[str, Any]
    requests: pd.DataFrame
    walks: pd.DataFrame
    batches: pd.DataFrame
    costs: pd.DataFrame
    assignments: pd.DataFrame
    solutions: pd.DataFrame
    adversary: pd.DataFrame
    stops: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    # These are empty if the run had no offline cover, fleet, service, area or design.
    offline: pd.DataFrame = field(default_factory=pd.DataFrame)
    rides: pd.DataFrame = field(default_factory=pd.DataFrame)
    legs: pd.DataFrame = field(default_factory=pd.DataFrame)
    paths: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    days: pd.DataFrame = field(default_factory=pd.DataFrame)
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    area: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    design: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.summary['requests']['served']:,} requests served in "
            f"{len(self.batches):,} batches, {len(self.stops):,} candidate stops>"
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    """A finished sweep. `table` has a row per run and algorithm, `fleet` per run and plan."""

    scenario: Scenario
    summary: dict[str, Any]
    table: pd.DataFrame
    fleet: pd.DataFrame = field(default_factory=pd.DataFrame)
