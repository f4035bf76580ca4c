"""Cordeau's dial-a-ride instances, each as a day of bookings in an ordinary scenario."""

import math
import time
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pyproj import Transformer

import congregate
from benchmarks.case import Case, Row

UNIT_M, SPEED_KPH = 50, 3  # a unit of distance takes a minute
STEPS = 20_000


def instance(
    path: Path, steps: int | None = STEPS
) -> tuple[congregate.Scenario, Any, pd.DataFrame]:
    """A scenario, a graph with a street between every two points, and the trips."""
    vehicles, points, shift_min, seats, ride_min = map(int, path.read_text().split()[:5])
    _, x, y, halt_min, _, earliest, latest = np.loadtxt(path, skiprows=1)[: points + 1].T
    to_degrees = Transformer.from_crs(32631, 4326, always_xy=True)
    lon, lat = to_degrees.transform(500_000 + UNIT_M * x, 1_000_000 + UNIT_M * y)
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((k, {"x": lon[k], "y": lat[k]}) for k in range(len(x)))
    for a, b in permutations(range(len(x)), 2):
        length = UNIT_M * math.hypot(x[a] - x[b], y[a] - y[b])
        graph.add_edge(
            a, b, length=length, speed_kph=SPEED_KPH, highway="residential", oneway=False
        )

    pickup = np.arange(1, points // 2 + 1)
    dropoff, due = pickup + points // 2, (latest - earliest)[pickup] > 15
    trips = pd.DataFrame({"origin_node": pickup, "destination_node": dropoff})
    trips["time_s"] = np.where(due, np.nan, 60 * earliest[pickup])
    trips["arrive_by_s"] = np.where(due, 60 * latest[dropoff], np.nan)
    trips["booked_s"] = -3600

    def hours(minutes: int) -> str:
        return f"00:00-{minutes // 60:02}:{minutes % 60:02}"

    scenario = congregate.Scenario(
        demand={
            "columns": {"time": "time_s", "arrive_by": "arrive_by_s", "booked_at": "booked_s"},
            "time_format": "seconds",
        },
        walking={"max_m": 1},
        cover={"algorithms": []},
        optimum={"method": "none"},
        service={
            "hours": hours(shift_min + 1),
            "depot": [lon[0], lat[0]],
            "shifts": [{"vehicles": vehicles, "hours": hours(shift_min)}],
        },
        fleet={
            "plans": ["door"],
            "seats": seats,
            "halt_s": 60 * halt_min[1],
            "max_wait_s": 900,
            "max_delay_s": math.inf,
            "max_ride_s": 60 * (ride_min + halt_min[1]),  # it counts from the end of the halt
            "walk_under_m": 0,
            "rider_weight": 0,
            "walk_weight": 0,
            "speed_factor": 1,
            "schedule_steps": steps,
        },
    )
    return scenario, graph, trips


def solve(path: Path, steps: int | None = STEPS, seed: int = 0) -> tuple[float, int, float]:
    """The distance, the requests not carried, and the seconds that the fleet took."""
    scenario, graph, trips = instance(path, steps)
    began: dict[str, float] = {}
    result = congregate.run(
        scenario.replace({"seed": seed}),
        graph,
        trips,
        progress=lambda stage, *_: began.setdefault(stage, time.perf_counter()),
    )
    plan = result.summary["fleet"]["plans"]["door"]
    seconds = began["Auditing the rides"] - began["Carrying the riders"]
    return 1000 * plan["vehicle_km"] / UNIT_M, len(trips) - plan["carried"], seconds


def cordeau(case: Case) -> Iterator[Row]:
    if not case.data:
        return
    folder = case.data / "darp"
    solve(folder / "a2-16.txt", 10)  # compiles
    optima = pd.read_csv(folder / "optima.csv", index_col=0)["optimum"]
    for steps, target in (None, 0.02), (STEPS, 0.005):
        found = [solve(folder / f"{name}.txt", steps) for name in optima.index]
        distance, left, seconds = np.array(found).T
        gaps, sound = distance / optima - 1, not left.any() and (distance > optima - 0.006).all()
        yield Row(
            f"Cordeau's {len(optima)} instances, with {steps or 'the default'} steps",
            f"{seconds.sum():.3g} s",
            "the optima",
            f"{gaps.mean():+.2%}; at worst {gaps.max():+.2%}, on {gaps.idxmax()}",
            f"≤ {target:.1%}, all carried",
            sound and gaps.mean() <= target,
        )
