"""The record of a run: its tables and its summary."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.scenario import Scenario

FORMAT = 1
"""The version of results and sweep folders. Raise it only together with a migration."""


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

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.summary['requests']['served']:,} requests served in "
            f"{len(self.batches):,} batches, {len(self.stops):,} candidate stops>"
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    """A finished sweep. `table` has one row per run and algorithm; see docs/sweeps.md."""

    scenario: Scenario
    summary: dict[str, Any]
    table: pd.DataFrame
