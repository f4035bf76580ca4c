"""Shifts, late offers, bookings and wheelchairs, against a dispatcher that tries everything."""

import numpy as np
import pandas as pd
import pytest

from plain_fleet import (
    assert_like_exhaustive,
    carry,
    random_town,
    seeds,
    write_fleetpy,
    write_stops,
)

SHIFTS = [{"vehicles": 1, "hours": "07:55-08:50"}, {"vehicles": 1, "hours": "08:10-08:35"}]


@pytest.mark.parametrize("seed", seeds(quick=6, total=18))
def test_the_same_choices_as_an_exhaustive_search(seed, tmp_path):
    rng = np.random.default_rng(seed)
    graph = random_town(rng, even=seed % 6 == 0)
    changes = {
        "seed": seed,
        "walking__max_m": 110,
        "demand__rate_per_hour": 40,
        "demand__trip_length_m": 400,
        "fleet__plans": ["all", "first_fit"],
        "fleet__vehicles": 2,
        "fleet__seats": int(rng.integers(1, 4)),
        "fleet__halt_s": [30, 0, 10][seed % 3],
        "fleet__late_s": [0, 120][seed % 2],
        "fleet__max_wait_s": 240,
        "fleet__max_delay_s": [400, 200][seed // 2 % 2],
        "fleet__max_ride_s": [None, 260, None][seed // 3 % 3],
        "fleet__max_detour": [None, 2][seed % 5 == 4],
        "fleet__rider_weight": rng.choice([0, 0.5, 2]),
        "fleet__speed_factor": 0.4,
        "fleet__schedule_steps": 0,
    }
    if seed % 6 < 5:
        changes["service"] = {
            "days": 2,
            "hours": "08:00-08:40",
            "shifts": SHIFTS * (seed % 4 < 2) or None,
        }
    if seed >= 4:
        changes |= {"demand__booked_share": 0.5, "demand__arrive_by_share": 0.5 * (seed % 3 > 0)}
        changes |= {"demand__wheelchair_share": 0.15, "fleet__wheelchair_halt_s": 60}
        changes["demand__booked_ahead_s"] = [None, 900, 86_400, None][seed % 4]
    if seed % 5 == 1:
        changes["stops__path"] = write_stops(rng, tmp_path / "stops.csv")
    if seed % 7 == 3:
        stop_only = set(rng.choice(list(graph), 6))
        graph, changes["streets__path"] = None, write_fleetpy(graph, tmp_path / "net", stop_only)
    assert_like_exhaustive(graph, None, **changes)


def test_a_large_fleet_that_is_filed_does_as_one_that_is_not(monkeypatch):
    from congregate.simulation import dispatching

    changes = {"service": {"days": 3, "hours": "08:00-09:00"}, "demand__rate_per_hour": 100}
    changes |= {"demand__booked_share": 0.3, "demand__booked_ahead_s": 1000, "fleet__late_s": 60}
    graph = random_town(np.random.default_rng(0))
    tried = carry(graph, None, **changes)
    monkeypatch.setattr(dispatching, "FEW", 0)
    pd.testing.assert_frame_equal(
        carry(graph, None, **changes).rides, tried.rides, check_exact=True
    )
