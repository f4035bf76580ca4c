"""The fast dispatcher makes the choices of one that tries everything."""

import math

import numpy as np
import pandas as pd
import pytest

from congregate.simulation import policies
from plain_fleet import (
    assert_like_exhaustive,
    carry,
    exhaustive,
    random_town,
    random_trips,
    seeds,
    write_fleetpy,
    write_stops,
)


@pytest.mark.parametrize("seed", seeds(quick=6, total=16))
def test_the_same_choices_as_an_exhaustive_search(seed, tmp_path):
    rng = np.random.default_rng(seed)
    graph, trips = random_town(rng, even=seed % 4 == 0), random_trips(rng, 40, duration_s=400)
    changes = {
        "seed": seed,
        "walking__max_m": 130,
        "batching__window_s": [60, 20, 1][seed % 3],
        "fleet__vehicles": int(rng.integers(3, 7)),
        "fleet__halt_s": [30, 0, 10][seed // 2 % 3],
        "fleet__parties": seed % 2 == 1,
        "fleet__max_delay_s": [600, 150, math.inf][seed // 3 % 3],
        "fleet__max_detour": [None, 1.5][seed // 4 % 2],
        "fleet__rider_weight": rng.choice([0, 0.5, 2]),
        "fleet__walk_weight": rng.choice([0, 0.5]),
        "fleet__speed_factor": rng.choice([0.6, 1]),
    }
    if seed % 5 in (1, 2):
        changes["stops__path"] = write_stops(rng, tmp_path / "stops.csv")
    if seed % 7 == 3:
        stop_only = set(rng.choice(list(graph), 6))
        graph, changes["streets__path"] = None, write_fleetpy(graph, tmp_path / "net", stop_only)
    assert_like_exhaustive(graph, trips, **changes)


def test_routes_outgrow_their_first_room():
    rng = np.random.default_rng(0)
    graph, trips = random_town(rng), random_trips(rng, 25, duration_s=100)
    changes = {"fleet__vehicles": 1, "fleet__seats": 40, "fleet__plans": ["corner"]}
    changes |= {"fleet__max_wait_s": 3000, "fleet__max_delay_s": 5000}
    fast = carry(graph, trips, **changes)
    plain = carry(graph, trips, exhaustive(fast.scenario), **changes)
    assert fast.summary["fleet"]["plans"]["corner"]["carried"] > 20
    pd.testing.assert_frame_equal(fast.rides, plain.rides, check_exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_adaptive_pays_prices_as_the_plain_rule_does(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    graph, trips = random_town(rng), random_trips(rng, 50)
    changes = {"fleet__plans": ["adaptive"], "fleet__opening_s": 96, "walking__max_m": 140}
    fast = carry(graph, trips, **changes)
    owed = dict.fromkeys(range(len(fast.stops)), 96.0)

    class Adaptive(exhaustive(fast.scenario)):
        def choose(self, rider, insertions):
            if not insertions:
                return None
            chosen = min(insertions, key=lambda i: i[0] + owed[i[4].stop] + owed[i[5].stop])
            waived = min(insertions, key=lambda i: i[0])
            owed[chosen[4].stop] = owed[chosen[5].stop] = 0
            closed = [option.stop for option in waived[4:6] if owed[option.stop]]
            for stop in closed:
                owed[stop] = max(0, owed[stop] - (chosen[0] - waived[0]) / len(closed))
            return chosen

    monkeypatch.setattr(policies, "check_plans", lambda *_: None)
    plain = carry(graph, trips, Adaptive, **changes)
    assert any(0 < price < 96 for price in owed.values())
    pd.testing.assert_frame_equal(fast.rides, plain.rides, check_exact=True)
