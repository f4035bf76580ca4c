"""What a simulation found, still by row number and stop index."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.cover.vc import VCDimension
from congregate.demand.requests import Requests
from congregate.settings.scenario import Scenario
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.carrying import PlanRun
from congregate.simulation.covering import AlgorithmRun
from congregate.simulation.ridership import Endpoints
from congregate.simulation.service import Site
from congregate.simulation.setup import Setup
from congregate.stops.city import City
from congregate.warning import Notice


@dataclass(frozen=True)
class Design:
    """A designed list. `table` has a row for each of the `stops`. `about` is for the summary."""

    stops: Ints
    table: pd.DataFrame
    about: dict[str, Any]
    warnings: list[Notice]


class Carried(NamedTuple):
    setup: Setup
    site: Site | None  # of a service
    dispatcher: str
    runs: list[PlanRun]


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    city: City
    requests: Requests
    endpoints: Endpoints
    costs: Floats
    d: float
    batches: list[RequestBatch]
    dimensions: list[VCDimension]
    algorithm_runs: list[AlgorithmRun]
    adversary: pd.DataFrame
    optimum: dict[str, Any]
    offline: dict[int, Ints]  # the stops of each period's best cover
    lists: dict[str, Ints]  # the stops of `signed` and `designed`
    design: Design | None
    fleet: Carried | None
    warnings: list[Notice] = field(default_factory=list)
