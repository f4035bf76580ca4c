"""RidePy's compiled dispatcher on the same requests, vehicles and promise.

Its graph is undirected and it has no halts or walks, so it is a baseline for speed alone.
"""

from collections.abc import Callable

import numpy as np

from congregate.fleet.state import NO_VEHICLE
from congregate.simulation.setup import Setup


def ridepy_run(setup: Setup) -> Callable[[], int]:
    """A call that returns how many requests RidePy carries. Its graph keeps the paths it finds."""
    from ridepy.data_structures_cython import TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
    from ridepy.util.spaces_cython import Graph
    from ridepy.vehicle_state_cython import VehicleState

    roads, nodes = setup.roads, len(setup.roads.first) - 1
    tails = np.repeat(np.arange(nodes), np.diff(roads.first))
    edges = list(zip(tails.tolist(), roads.arcs[:, 0].tolist(), strict=True))
    space = Graph(list(range(nodes)), edges, (roads.arcs[:, 1] * roads.tick_s).tolist())
    indptr, stops, _ = setup.walk_sets
    ends = setup.stop_spans[stops[indptr[:-1]], 0].reshape(-1, 2)
    asking = np.flatnonzero((setup.riders["reason"] == NO_VEHICLE) & (ends[:, 0] != ends[:, 1]))

    def run() -> int:
        requests = [
            TransportationRequest(
                request_id=int(r),
                creation_timestamp=rider["asked_s"],
                origin=int(ends[r, 0]),
                destination=int(ends[r, 1]),
                pickup_timewindow_max=rider["board_by_s"],
                delivery_timewindow_max=rider["arrive_by_s"],
            )
            for r, rider in zip(asking, setup.riders[asking], strict=True)
        ]
        fleet = SlowSimpleFleetState(
            initial_locations=dict(enumerate(setup.starts(setup.vehicles).tolist())),
            vehicle_state_class=VehicleState,
            space=space,
            dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(loc_type=space.loc_type),
            seat_capacities=setup.rules.seats,
        )
        return sum(event["event_type"] == "DeliveryEvent" for event in fleet.simulate(requests))

    return run
