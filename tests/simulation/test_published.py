"""The fleet against other simulators' figures for the same real data."""

import math
from pathlib import Path

import numpy as np
import pytest

import congregate
from town import QUICK, quick


@pytest.mark.parametrize(
    ("vehicles", "share", "km", "wait_s"), [(10, 0.848, 572, 159), (20, 1, 719, 59)]
)
def test_against_fleetpy(data, vehicles, share, km, wait_s):
    """FleetPy e4a5bae with PoolingIRSOnly on its own example, as means of three seeds."""
    fleet = {"vehicles": vehicles, "plans": ["door"], "max_detour": 1.4, "max_delay_s": math.inf}
    fleet |= {"walk_under_m": 0, "rider_weight": 1.8, "reposition": False}
    changes = {"demand__path": data / "trips/fleetpy_example_400.csv", "batching__window_s": 1}
    runs = [
        quick(
            data / "streets/fleetpy_example", fleet=fleet, seed=seed, walking__max_m=1000, **changes
        ).summary
        for seed in range(3)
    ]
    assert (runs[0]["requests"]["served"], runs[0]["fleet"]["speed_factor"]) == (400, 1)
    plans = [run["fleet"]["plans"]["door"] for run in runs]
    found = {key: np.mean([plan[key] for plan in plans]) for key in plans[0]}
    assert found["carried_share"] == pytest.approx(share, abs=0.03)
    assert found["vehicle_km"] == pytest.approx(km, rel=0.05)
    assert found["mean_wait_s"] == pytest.approx(wait_s, abs=15)


UNIT = {"corner": (0.987, 1578), "planned": (0.986, 1546), "first_fit": (0.992, 1456)}
UNIT |= {"rounded_dedicated": (0.992, 1472), "all": (0.999, 1192)}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, UNIT),
        ({"fleet__choice": "nearest"}, {"planned": (0.967, 1761)}),
        ({"stops__costs": "detour"}, {"rounded_dedicated": (0.998, 1335), "adaptive": (1, 1300)}),
    ],
)
def test_against_a_plain_simulator_of_the_manhattan_hour(data, changes, expected):
    plans = quick(
        data / "streets/manhattan_drive.graphml",
        demand__path=data / "trips/tlc_yellow_2009-01-15_1hour.csv",
        fleet={"vehicles": 2400, "speed_factor": 0.3, "plans": list(expected)},
        **changes,
    ).summary["fleet"]["plans"]
    for name, (share, metres) in expected.items():
        assert plans[name]["carried_share"] == pytest.approx(share, abs=0.015)
        assert plans[name]["vehicle_m_per_rider"] == pytest.approx(metres, rel=0.04)


@pytest.mark.slow
def test_against_a_plain_simulator_of_the_small_town():
    """That one had no depot. Its vans started among the riders, and did not go back."""
    path = Path(congregate.__file__).parent / "example" / "coquimbo" / "scenario.toml"
    changes = {"service": {"days": 30, "hours": "07:00-19:00"}, "demand.rate_per_hour": 25}
    changes |= {"fleet.seats": 6, "fleet.max_wait_s": 1200, "fleet.max_delay_s": 1800}
    changes |= QUICK | {"cover.algorithms": [], "fleet.plans": ["door", "corner", "all"]}
    town = congregate.Scenario.from_file(path, changes)
    plans = congregate.run(town.replace({"fleet.vehicles": 4})).summary["fleet"]["plans"]
    assert [plan["carried_share"] for plan in plans.values()] == pytest.approx(
        [0.884, 0.896, 0.957], abs=0.02
    )
