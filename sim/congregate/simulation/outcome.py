"""What a simulation found, still by row number and stop index."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.cover.vc import VCDimension
from congregate.demand.requests import Requests
from congregate.settings.scenario import Scenario
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.carrying import PlanRun
from congregate.simulation.covering import AlgorithmRun
from congregate.simulation.districts import Districts
from congregate.simulation.plans import Plan
from congregate.simulation.ridership import Endpoints, Ridership
from congregate.simulation.service import DepotAndArea
from congregate.simulation.setup import Setup
from congregate.stops.city import City


@dataclass(frozen=True)
class Design:
    """A designed list. `table` has a row for each of the `stops`. `about` is for the summary."""

    stops: Ints
    table: pd.DataFrame
    about: dict[str, Any]


class Script(TypedDict):
    """What a user's processes did to a run."""

    requests_added: int
    batches_closed: int


class Carried(NamedTuple):
    setup: Setup
    depot_and_area: DepotAndArea | None  # of a service
    districts: Districts | None  # of a service
    dispatcher: str
    plans: list[Plan]
    runs: list[PlanRun]


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    city: City
    ridership: Ridership
    costs: Floats
    d: float
    batches: list[RequestBatch]
    dimensions: list[VCDimension]
    overlaps: list[int]  # in each batch, the pairs of endpoints that share a stop
    algorithm_runs: list[AlgorithmRun]
    adversary: pd.DataFrame
    optimum: dict[str, Any]
    offline: dict[int, Ints]  # the stops of each period's best cover
    lists: dict[str, Ints]  # the stops of `signed` and `designed`
    design: Design | None
    fleet: Carried | None
    inputs: dict[str, dict[str, str]]  # the checksums of the files that were read
    on_shifts: "Outcome | None" = None
    """The same riders on the shifts that are proposed. Its fleet has the plans that got some."""

    @property
    def requests(self) -> Requests:
        return self.ridership.requests

    @property
    def endpoints(self) -> Endpoints:
        return self.ridership.endpoints
