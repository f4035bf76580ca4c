"""What a simulation found, still by row number and stop index."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from congregate.cover.vc.dimension import VCDimension
from congregate.demand.requests import Requests
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing
from congregate.simulation.endpoints import Endpoints
from congregate.simulation.player import Player
from congregate.streets.city import City


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    city: City
    requests: Requests
    endpoints: Endpoints
    d: float
    closings: list[Closing]
    dimensions: list[VCDimension]
    players: list[Player]
    adversary: pd.DataFrame
    optimum: dict[str, Any]
    notes: list[str]
