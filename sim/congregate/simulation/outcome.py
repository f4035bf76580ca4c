"""What a simulation found, still by row number and stop index."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.cover.vc.dimension import VCDimension
from congregate.demand.requests import Requests
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing
from congregate.simulation.design.designer import Design
from congregate.simulation.endpoints import Endpoints
from congregate.simulation.fleet.compare import PlanRun
from congregate.simulation.fleet.depot import Site
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.player import Player
from congregate.stops.city import City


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
    closings: list[Closing]
    dimensions: list[VCDimension]
    players: list[Player]
    adversary: pd.DataFrame
    optimum: dict[str, Any]
    offline: dict[int, Ints]  # the stops of each period's best cover
    lists: dict[str, Ints]  # the stops of `signed` and `designed`
    design: Design | None
    fleet: Carried | None
    notes: list[str]
