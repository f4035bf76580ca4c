"""Small cases worked out by hand, on a town whose blocks take 10 s each."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from congregate.simulation.setup import Setup
from plain_fleet import carry
from town import lon_lat, town_graph


@pytest.fixture
def ride(monkeypatch):
    """Carries trips (time, x, y, x, y) with vehicles that start at these nodes."""

    def run(starts, *trips, **changes):
        graph = town_graph(9)
        nx.set_edge_attributes(graph, 36, "speed_kph")
        places = np.array([list(graph).index(node) for node in starts])
        monkeypatch.setattr(Setup, "starts", lambda *_: places)
        rows = [(time_s, *lon_lat(a, b), *lon_lat(c, d)) for time_s, a, b, c, d in trips]
        columns = ["time_s", "origin_lon", "origin_lat", "destination_lon", "destination_lat"]
        usual = {"fleet__vehicles": len(starts), "fleet__plans": ["corner"]}
        usual |= {"fleet__speed_factor": 1, "walking__speed_mps": 1}
        result = carry(graph, pd.DataFrame(rows, columns=columns), **usual | changes)
        legs = result.legs[["kind", "start_s", "end_s", "length_m", "riders"]].round(1)
        return result, list(legs.itertuples(index=False, name=None))

    return run


def test_an_early_vehicle_waits_and_riders_share_halts(ride):
    result, legs = ride([2], (5, 100, 140, 700, 100), (9, 100, 100, 700, 120))
    assert legs == [
        ("idle", 0, 60, 0, 0),
        ("drive", 60, 70, 100, 0),
        ("halt", 70, 130, 0, 2),  # the first rider walks for 40 s, and boards at 100 s
        ("drive", 130, 190, 600, 2),
        ("halt", 190, 220, 0, 0),
    ]
    rides = result.rides[["pickup_s", "dropoff_s", "arrival_s", "direct_s"]].round(1)
    assert rides.values.tolist() == [[100, 190, 190, 60], [70, 190, 210, 60]]
    plan = result.summary["fleet"]["plans"]["corner"]
    measures = [
        plan[key] for key in ("vehicle_km", "empty_km", "occupancy", "halts", "mean_wait_s")
    ]
    assert measures == pytest.approx([0.7, 0.1, 12 / 7, 2, 78], abs=1e-3)


def test_a_vehicle_is_diverted_from_the_next_node(ride):
    trips = (0, 100, 100, 800, 100), (40, 400, 200, 800, 100)
    _, legs = ride([102], *trips, batching__window_s=15, fleet__halt_s=15)
    assert legs[2:5] == [
        ("drive", 30, 50, 200, 1),  # at 45 s it is half-way along its second block
        ("drive", 50, 70, 200, 1),
        ("halt", 70, 85, 0, 2),
    ]


def test_doors_lie_part_way_along_streets(ride):
    result, legs = ride([102], (0, 130, 110, 380, 95), fleet__plans=["door"])
    assert [leg[1:4] for leg in legs if leg[0] == "drive"] == [(60, 63, 30), (100, 125, 250)]
    assert result.rides[["walk_to_m", "walk_from_m"]].round(1).values.tolist() == [[10, 5]]
    assert result.rides["pickup_stop"].isna().all()


@pytest.mark.parametrize("reposition", [True, False])
def test_the_nearest_idle_vehicle_goes_to_a_refused_request(ride, reposition):
    changes = {"fleet__max_wait_s": 80, "fleet__reposition": reposition}
    result, _ = ride([2, 402], (0, 700, 100, 100, 700), **changes)
    moves = result.legs.query("kind == 'reposition'")[["vehicle", "start_s", "length_m"]]
    assert moves.values.tolist() == [[1, 60, 300]] * reposition
    assert result.rides["reason"].tolist() == ["no_vehicle"]


def test_who_walks(ride):
    trips = (0, 100, 100, 100, 110), (1, 180, 100, 220, 100), (2, 240, 100, 260, 100)
    result, _ = ride([2], *trips, fleet__walk_under_m=15, fleet__plans=["corner", "door"])
    corner, door = ["short_trip", "same_stop", ""], ["short_trip", "", ""]
    assert result.rides["reason"].tolist() == corner + door
