"""What the benchmarks run on, and how they are timed."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import osmnx as ox

import congregate
from congregate.cover import Batch
from congregate.simulation.inputs import EXAMPLE, LAST_TOWN, load_city
from congregate.simulation.requests import load_requests
from congregate.simulation.ridership import find_endpoints
from congregate.stops.city import City

LIGHT = {
    "cover.algorithms": ["trivial", "dedicated", "projection", "first_fit"],
    "optimum.method": "none",
}


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str
    result: str
    target: str
    met: bool


def faster(work: str, ours_s: float, baseline_s: float, target: float) -> Row:
    ratio = baseline_s / ours_s
    times = f"{ours_s:.3g} s", f"{baseline_s:.3g} s"
    return Row(work, *times, f"{ratio:.3g}× faster", f"{target:g}×", ratio >= target)


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The least time of some calls, which leaves compilation out, and the answer."""
    times = []
    for _ in range(repeats):
        gc.collect()
        gc.freeze()  # or each collection would walk the other side's objects too
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def fresh_run(scenario: congregate.Scenario, **options: Any) -> congregate.Result:
    """A run that reuses nothing of an earlier one."""
    LAST_TOWN.clear()
    return congregate.run(scenario, **options)


def process(*arguments: Any, **environment: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a Python process."""
    # A child starts with its parent's peak, so a small process in between does the measuring.
    meter = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    call = [sys.executable, "-c", meter, sys.executable, *map(str, arguments)]
    done = subprocess.run(call, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


class Case:
    """The Manhattan hour and Porto; without the data, 6,000 requests drawn on the example."""

    def __init__(self, data: Path | None, scratch: Path) -> None:
        self.data, self.scratch = data, scratch
        if data:
            self.name = "The Manhattan hour"
            self.streets = data.absolute() / "streets/manhattan_drive.graphml"
            self.trips = data.absolute() / "trips/tlc_yellow_2009-01-15_1hour.csv"
            self.osm = data.absolute() / "streets/porto.osm.pbf"
        else:
            self.name = "The example (the targets are meant for the Manhattan hour)"
            self.streets, self.trips, self.osm = scratch / "g.graphml", scratch / "t.csv", EXAMPLE
            self._write_example()
        self.scenario = congregate.Scenario(
            streets={"path": self.streets}, demand={"path": self.trips}
        )

    @cached_property
    def city(self) -> City:
        return load_city(self.scenario)

    @cached_property
    def requests(self) -> Any:
        return load_requests(self.scenario, self.city, None)

    def batches(self, max_m: float = 300) -> list[Batch]:
        walking = self.scenario.replace({"walking.max_m": max_m}).walking
        endpoints = find_endpoints(self.requests, self.city, walking, "")
        minute = np.repeat(self.requests.table["time_s"].to_numpy()[endpoints.rows] // 60, 2)
        return [endpoints.walk_sets.take(np.flatnonzero(minute == k)) for k in np.unique(minute)]

    def command(self, name: str, changes: dict[str, Any], *options: Any) -> tuple[float, float]:
        """Time `congregate <name>` on this case; its folder is `scratch / name`."""
        (file := self.scratch / "scenario.toml").write_text(
            self.scenario.replace(changes).to_toml()
        )
        return process("-m", "congregate", name, file, "--out", self.scratch / name, *options)

    def _write_example(self) -> None:
        result = congregate.run(
            congregate.Scenario().replace(LIGHT | {"demand.rate_per_hour": 6000})
        )
        graph = nx.MultiDiGraph(crs="epsg:4326")
        for edge in result.streets.query("in_core and highway != 'footway'").itertuples():
            for node, (x, y) in (
                (edge.u, edge.geometry.coords[0]),
                (edge.v, edge.geometry.coords[-1]),
            ):
                graph.add_node(node, x=x, y=y)
            for u, v in (edge.u, edge.v), (edge.v, edge.u):
                graph.add_edge(u, v, length=edge.length_m, highway="residential", oneway=False)
        ox.save_graphml(graph, self.streets)
        names = {"origin": "Start", "destination": "End"}
        columns = {f"{a}_{c}": f"{b}_{c.title()}" for a, b in names.items() for c in ("lon", "lat")}
        result.requests.rename(columns=columns)[["time_s", *columns.values()]].to_csv(self.trips)
