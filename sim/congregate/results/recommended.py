"""recommended.toml: the scenario of the recommended service, with its stops and shifts fixed."""

import json
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from congregate.results.record import Record
from congregate.settings.plans import traits

RECOMMENDED_FILES = _SCENARIO, _STOPS = "recommended.toml", "recommended_stops.geojson"
_HEADING = """\
# The recommended service, with its stops and shifts fixed. As it is, it gives the same rides again.
# Try it on other days with --set seed=1, or with more demand or a lower fleet.speed_factor.

"""
_SCRIPTED_HEADING = """\
# The recommended service, with its stops and shifts fixed. It was chosen for a run that a script's
# processes stepped into. This file cannot hold those, so it gives other rides.

"""


def write_recommended(record: Record, folder: Path) -> None:
    """Only a service that carried somebody has one."""
    choice, service = record.summary.get("recommendation"), record.scenario.service
    if not (service and choice and choice["plan"]):
        return
    plan, fleet = choice["plan"], record.summary["fleet"]
    changes: dict[str, Any] = dict.fromkeys(["fleet.size_for", "service.budget", "fleet.signed"])
    changes |= {"fleet.plans": [plan], "fleet.speed_factor": fleet["speed_factor"]}
    if choice["sized"]:
        changes["service.shifts"] = choice["shifts"]
    changes["fleet.vehicles"] = None if choice["sized"] or service.shifts else fleet["vehicles"]
    if plan not in record.summary["algorithms"]:  # it needs no cover, which would only take time
        changes["cover.algorithms"] = []
    if not traits(plan).hindsight:
        changes["optimum.method"] = "none"
    design = record.scenario.design
    if traits(plan).can_have_signs or not (design and design.keep):  # kept stops are candidates
        changes["design"] = None

    values = tomllib.loads(record.scenario.replace(changes).to_toml())
    if traits(plan).can_have_signs:
        _write_stops(record, plan, folder / _STOPS)
        values["fleet"] |= {"plans": ["signed"], "signed": _STOPS}  # so that the folder can move
    heading = _SCRIPTED_HEADING if "script" in record.summary else _HEADING
    (folder / _SCENARIO).write_text(heading + tomli_w.dumps(values), encoding="utf-8")


def _write_stops(record: Record, plan: str, path: Path) -> None:
    """To the last digit, so that a kept stop stands just where it did."""
    listed = record.solutions["stop_id"][record.solutions["algorithm"] == plan]
    stops = record.stops[record.stops["stop_id"].isin(listed)][["stop_id", "name", "geometry"]]
    path.write_text(json.dumps(stops.to_geo_dict(drop_id=True)) + "\n", encoding="utf-8")
