"""The `batch` dispatcher. The audit of each run shows that it keeps every promise."""

import numpy as np
import pandas as pd
import pytest

from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, DROPOFF
from congregate.simulation.setup import Setup
from plain_fleet import carry, random_town, random_trips, write_fleetpy, write_stops
from town import lon_lat, town_graph


def objective(fleet):
    """Of all routes, in plain Python."""
    total, rules = 0, fleet.state.rules
    for route, size in zip(fleet.state.routes[:-1], fleet.state.vehicles["size"], strict=False):
        total += route["start_s"][size] + route["hold_s"][size]
        for visit in route[1 : size + 1]:
            alights = int(visit["kind"] == DROPOFF)
            end = fleet.state.ends[visit["rider"], alights]
            total += rules.walk_weight * end["walk_s"]
            total += rules.rider_weight * (visit["start_s"] + end["walk_s"]) * alights
    return total


@pytest.mark.parametrize("seed", range(8))
def test_moves_lower_the_objective_and_keep_told_pickups(seed, monkeypatch, tmp_path):
    together, savings, swaps = Fleet.decide_together, [], []

    def watched(fleet, batch, steps):
        first = batch[0]
        told = fleet.state.ends[:first, 0][["stop", "place"]].copy()
        earlier = fleet.state.riders[:first].copy()
        fleet.insert(batch)
        before, reasons = objective(fleet), fleet.state.riders["reason"].copy()
        together(fleet, batch, steps)
        assert (fleet.state.ends[:first, 0][["stop", "place"]] == told).all()
        assert (fleet.state.riders["reason"][:first] == earlier["reason"]).all()
        assert (fleet.state.riders["reason"][reasons == CARRIED] == CARRIED).all()
        swaps.append((fleet.state.riders["vehicle"][:first] != earlier["vehicle"]).sum())
        if (fleet.state.riders["reason"] == reasons).all():
            savings.append(before - objective(fleet))

    monkeypatch.setattr(Fleet, "decide_together", watched)
    rng = np.random.default_rng(seed)
    graph = random_town(rng)
    changes = {
        "fleet__dispatcher": "batch",
        "fleet__vehicles": 14,
        "fleet__plans": ["door", "first_fit", "adaptive", "all"],
        "fleet__speed_factor": 0.4,
        "fleet__opening_s": 100,
        "fleet__halt_s": [30, 0][seed % 2],
        "fleet__max_detour": [None, 1.5][seed // 2 % 2],
        "cover__reset_s": [None, 120][seed // 4],
    }
    if seed % 3 == 1:
        changes["stops__path"] = write_stops(rng, tmp_path / "stops.csv")
    if seed == 5:
        stop_only = set(rng.choice(list(graph), 6))
        graph, changes["streets__path"] = None, write_fleetpy(graph, tmp_path / "net", stop_only)
    carry(graph, random_trips(rng, 150), **changes)
    assert min(savings) > -1e-6 and max(savings) > 10 and sum(swaps)


def test_a_rider_gives_way_to_one_who_has_no_other_vehicle(monkeypatch):
    """The first rider is nearer to the western vehicle, which alone can reach the second."""
    ends = [(*lon_lat(500, 100), *lon_lat(500, 1100)), (*lon_lat(100, 100), *lon_lat(100, 1100))]
    names = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    trips = pd.DataFrame(ends, columns=names).assign(time_s=0)

    def starts(setup, vehicles):
        return np.array([3, 8]) * 12 + 1  # the nodes at (300, 100) and (800, 100)

    monkeypatch.setattr(Setup, "starts", starts)
    changes = {"fleet__vehicles": 2, "fleet__seats": 1, "fleet__plans": ["corner"]}
    changes |= {"fleet__speed_factor": 1, "fleet__max_wait_s": 110}
    in_turn, together = (
        carry(town_graph(12), trips, fleet__dispatcher=name, **changes).rides["vehicle"]
        for name in ("insertion", "batch")
    )
    assert in_turn.fillna(-1).tolist() == [0, -1]
    assert together.tolist() == [1, 0]
