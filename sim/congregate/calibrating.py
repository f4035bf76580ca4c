"""`calibrate`: from a scenario with an operator's log to one that reproduces it."""

import json
import os
import re
import tomllib
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from congregate.errors import InputError
from congregate.files.saving import replacing
from congregate.planning.calibration import fit_to_log
from congregate.progress import Progress, no_progress
from congregate.report.calibration_page import calibration_page
from congregate.results.folder import (
    can_swap,
    check_target,
    read_calibration_folder,
    replacing_folder,
    write_manifest,
)
from congregate.results.record import FORMAT
from congregate.settings import IN_MEMORY
from congregate.settings.scenario import Scenario, is_set, resolved
from congregate.simulation.inputs import input_files, load_city
from congregate.simulation.policies import find_policies
from congregate.version import __version__
from congregate.warning import collecting, log, repeat

_MANIFEST = "calibration.json"
_HEADING = """\
# Calibrated against an operator's log: report.html shows how closely. This replays the log.
# A value with a comment was found by `congregate calibrate`. The others are your own.
"""
_FORECAST = """\
# To draw other days like the log's, at its level of demand or another, remove the # of these:
# model = "resample"
# per_day = {per_day:.0f}  # measured: requests a day. Each keeps its trip's time of day.
# day_spread = {day_spread:g}  # measured: how much the days differ, beyond chance
"""


@dataclass(frozen=True)
class Calibration:
    """The calibrated `scenario`, and a `summary` of how it was found and how close it comes."""

    scenario: Scenario
    summary: dict[str, Any]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write scenario.toml, calibration.json and report.html: all of them, or else none.

        Other files in the folder are kept.
        """
        check_folder(folder := Path(folder))
        texts = {
            "scenario.toml": _commented(self.scenario, self.summary),
            "report.html": calibration_page(self.scenario, self.summary),
        }
        names = [*texts, _MANIFEST]
        with ExitStack() as saving:
            parent = next(each for each in folder.resolve().parents if each.exists())
            if can_swap(folder) and os.access(parent, os.W_OK):
                draft = saving.enter_context(replacing_folder(folder, names))
                drafts = {name: draft / name for name in names}
            else:  # the files take their places one by one, once all are written
                drafts = {name: saving.enter_context(replacing(folder / name)) for name in names}
            write_manifest(drafts[_MANIFEST], self.summary)
            for name, text in texts.items():
                drafts[name].write_text(text, encoding="utf-8")


def calibrate(
    scenario: Scenario,
    graph: Any = None,
    trips: pd.DataFrame | None = None,
    *,
    progress: Progress = no_progress,
) -> Calibration:
    """Fit a service's open settings to its log, `demand.path`, and judge them on other days.

    The scenario gives the streets, the hours, and the vans or shifts. Its first plan stands for the
    real service, and the keys that it sets are left alone. `graph`, `trips` and `progress` are as
    for `run`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("calibrate() takes a Scenario, such as Scenario.from_file(path).")
    if graph is not None:
        scenario = scenario.replace({"streets.path": IN_MEMORY, "streets.place": None})
    if trips is not None:
        scenario = scenario.replace({"demand.path": IN_MEMORY})
    if not scenario.demand.path or scenario.demand.kind != "replay":
        raise InputError("Calibration replays an operator's log. Name it in demand.path.")
    if not scenario.service:
        raise InputError("Calibration needs a [service] section, with the hours of the log.")
    whole = resolved(scenario.replace({"sweep": None}))
    dispatcher = find_policies(whole, {}, None).dispatcher

    progress("Reading the streets", 0, 1)
    input_files(whole)  # a missing file is found before any is read
    city = load_city(whole, graph)
    with collecting() as warnings:
        repeat(city.warnings)
        changes, findings = fit_to_log(whole, city, dispatcher, trips, progress)
    log(warnings)
    summary = {
        "format": FORMAT,
        "versions": {"congregate": __version__},
        **findings,
        "warnings": [warning.text for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
    }
    return Calibration(scenario.replace(changes), summary)


def rebuild_page(folder: Path) -> None:
    """Write the report.html of a saved calibration again."""
    page = calibration_page(*read_calibration_folder(folder))
    with replacing(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8")


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that holds something else."""
    check_target(folder, _MANIFEST, "calibration")


def _commented(scenario: Scenario, summary: dict[str, Any]) -> str:
    """The keys that are set, as TOML, with how each of those that were found was found."""
    comments = {each["key"]: f"{each['method']}: {each['how']}" for each in summary["settings"]}
    comments["demand.columns"] = "yours, and those found by their headers"
    comments["demand.where"] = "yours, or the statuses of rows that were requests"
    values = tomllib.loads(scenario.to_toml())
    lines = [_HEADING, *(f"{k} = {_inline(values[k])}" for k in ("title", "seed") if k in values)]
    for name in filter(scenario.model_fields_set.__contains__, type(scenario).model_fields):
        if name in ("title", "seed") or getattr(scenario, name) is None:
            continue
        lines.append(f"\n[{name}]")
        for key, value in values.get(name, {}).items():
            full = f"{name}.{key}"
            if name in ("hubs", "sweep", "options") or is_set(scenario, full):
                comment = f"  # {comments[full]}" if full in comments else ""
                lines.append(f"{_inline_key(key)} = {_inline(value)}{comment}")
        if name == "demand":
            lines.append(_FORECAST.format(**summary["forecast"]).rstrip())
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    """A TOML value on one line, which tomli_w does not offer."""
    if isinstance(value, dict):
        pairs = (f"{_inline_key(key)} = {_inline(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str)


def _inline_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)
