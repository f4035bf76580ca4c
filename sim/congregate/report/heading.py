"""The place and the scenario, in a few words."""

import re
from pathlib import Path

import pandas as pd

from congregate.errors import count
from congregate.files.opening import checksum
from congregate.report.caveats import speed_fact
from congregate.report.words import duration, number_text
from congregate.results.duty import calendar_of
from congregate.results.geometry import local_times, time_zero
from congregate.results.record import Record, Sweep

_NOT_A_PLACE = {
    *("all", "base", "city", "data", "drive", "edges", "export", "extract", "graph", "in"),
    *("latest", "map", "memory", "network", "nodes", "osm", "roads", "service", "streets", "walk"),
    *("osmnx", "part", "projected", "simplified"),
}
_DEMAND = {
    "streets": "drawn along the streets",
    "uniform": "drawn evenly over the area",
    "hotspots": "drawn around hotspots",
    "gravity": "drawn between zones",
    "od": "drawn from flows between zones",
    "resample": "resampled from recorded trips",
    "replay": "from recorded trips",
}


def named_place(result: Record | Sweep) -> str:
    """The place that the streets are named after. Empty if the name says nothing."""
    streets = result.scenario.streets
    if {"streets.path", "streets.place"} & set(result.scenario.sweep or ()):
        return ""
    if streets.place:
        return streets.place.split(",")[0].strip()
    if not streets.path:
        return "" if streets.bbox else "Helsinki"
    stem = streets.path.name.split(".")[0]
    words = [word for word in re.findall(r"[^\W\d_]+", stem) if word.lower() not in _NOT_A_PLACE]
    name = " ".join(word[0].upper() + word[1:] for word in words)
    return name if len(name) > 2 else _example(result)


def _example(result: Record | Sweep) -> str:
    """The bundled example whose streets these are, wherever they were copied to."""
    used = []
    if isinstance(result, Record):
        used = list(result.summary["inputs"].get("streets.path", {}).values())
    if not used and (own := result.scenario.streets.path) and own.is_file():  # as for a sweep
        used = [checksum(own)]
    files = (Path(__file__).parents[1] / "example").glob("*/streets.*")
    return next((file.parent.name.title() for file in files if checksum(file) in used), "")


def place(result: Record) -> str:
    """The place's name, or else where it lies."""
    if name := named_place(result):
        return f"in {name}"
    west, south, east, north = result.stops.total_bounds
    lon, lat = (west + east) / 2, (south + north) / 2
    return f"around {abs(lat):.2f}° {'NS'[int(lat < 0)]}, {abs(lon):.2f}° {'EW'[int(lon < 0)]}"


def scenario_facts(result: Record) -> list[str]:
    """The demand, the walk limit, the window and the fleet."""
    scenario, batches = result.scenario, result.batches
    demand = count(result.summary["requests"]["read"], "request")
    facts = [f"{demand} {_DEMAND.get(scenario.demand.model or '', '')}".strip()]
    if service := result.summary.get("service"):
        facts.append(f"{count(service['days'], 'day')}, {service['hours']}")
        if time_zero(result):
            first = local_times(result, pd.Series(calendar_of(result).opens_s[:1])).iloc[0]
            facts[-1] += f", from {first.day} {first:%B %Y}"
    elif len(batches):
        start_s, end_s = batches["start_s"].min(), batches["end_s"].max()
        facts.append(duration(end_s - start_s))
        if time_zero(result):
            start = local_times(result, batches["start_s"][:1]).iloc[0]
            facts[-1] += f" from {start:%H:%M} on {start.day} {start:%B %Y}"
    facts.append(f"walks of up to {number_text(scenario.walking.max_m)} m")
    if not service:
        facts.append(f"batches every {number_text(scenario.batching.window_s)} s")
    if scenario.cover.reset_s:
        facts.append(f"stops close every {duration(scenario.cover.reset_s)}")
    if scenario.fleet and (fleet := result.summary.get("fleet")):
        vehicles = "vans" if service else count(fleet["vehicles"], "vehicle")
        facts.append(f"{vehicles} of {count(scenario.fleet.seats, 'seat')}")
        if kph := fleet["mean_speed_kph"]:
            facts.append(speed_fact(f"{kph:.0f}", fleet["speed_from"]))
        if fleet["dispatcher"] != "insertion":
            facts.append(f"the dispatcher {fleet['dispatcher']}")
    return facts
