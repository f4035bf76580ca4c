"""Running a sweep into its folder, resuming it, and loading it."""

import json
import logging
import tomllib
from collections.abc import Mapping
from contextlib import closing, suppress
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, cast

import tomli_w

from congregate.errors import InputError, count
from congregate.files.saving import replacing
from congregate.progress import Progress, no_progress
from congregate.report import write_report
from congregate.results.folder import check_target, read_sweep_folder, write_manifest
from congregate.results.record import FORMAT, Sweep
from congregate.results.seeds import add_recommendation
from congregate.results.summary import Summary, SweepSummary, versions
from congregate.results.upgrade import upgrade_summary
from congregate.settings.scenario import Scenario
from congregate.simulation.plugins import module_files
from congregate.sweep.runs import (
    FinishedRun,
    Run,
    RunOutcome,
    demand_notices,
    digest,
    plan_runs,
)
from congregate.sweep.tables import algorithm_table, fleet_table, map_table
from congregate.warning import Notice

_MODULES = "modules"


def run_sweep(
    scenario: Scenario,
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """Run every combination of the [options] and [sweep] lists, reusing the runs in `folder`.

    It starts `workers` local processes (by default one per core), or uses the Dask `scheduler` at
    an address. A failed run is listed in `summary["failed"]`, and does not stop the others.
    """
    if workers is not None and (scheduler or workers < 1):
        raise InputError("Give either a number of workers, at least 1, or a scheduler.")
    if not find_spec("distributed"):
        raise InputError('Sweeps need Dask: pip install "dask[distributed]" (the sweep extra).')
    folder = Path(folder)
    check_target(folder, "sweep.json", "sweep")
    runs = plan_runs(scenario)
    if not (folder / "sweep.json").exists():
        _write_json(folder / "sweep.json", {"format": FORMAT, "versions": versions()})
    if not (folder / "sweep.parquet").exists():  # else the saved one belongs to those tables
        _save_scenario(scenario, runs, folder)

    outcomes: dict[str, RunOutcome] = {run.name: {"error": run.error} for run in runs if run.error}
    for run in runs:
        with suppress(OSError, ValueError):
            saved = json.loads(_file(folder, run).read_bytes())["summary"]
            outcomes[run.name] = cast(FinishedRun, upgrade_summary(saved))
    reused = sum("error" not in outcome for outcome in outcomes.values())
    if reused:
        logging.getLogger("congregate").info("Reusing %d of %s.", reused, count(len(runs), "run"))
    if to_do := list({run.name: run for run in runs if run.name not in outcomes}.values()):
        from congregate.sweep.cluster import play_all

        # A worker keeps only its last town, so the runs of one town go together.
        to_do.sort(key=lambda run: repr((run.scenario.streets, run.scenario.stops)))
        progress("Running the sweep", len(outcomes), len(runs))
        with closing(play_all(to_do, workers, scheduler)) as finished:
            for run, outcome in finished:
                outcomes[run.name] = outcome
                if "error" not in outcome:
                    _write_json(_file(folder, run), {"values": run.values, "summary": outcome})
                progress("Running the sweep", len(outcomes), len(runs))

    done = [(run, outcomes[run.name]) for run in runs]
    warnings = demand_notices(runs)
    warnings += _merged_warnings([outcome for _, outcome in done if "error" not in outcome])
    summary: SweepSummary = {
        "format": FORMAT,
        "versions": versions(),
        "runs": len(runs),
        "failed": [{"values": r.values, "error": o["error"]} for r, o in done if "error" in o],
        "warnings": [warning.text for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
    }
    tables = {"sweep": algorithm_table(done)}
    if len(fleet := fleet_table(done)):
        tables["fleet"] = fleet
        summary["plans"] = list(fleet["plan"].unique())
    if len(maps := map_table(done)):
        tables["maps"] = maps
        summary["maps"] = maps["run"].nunique()
    for name in {"fleet", "maps"} - tables.keys():
        (folder / f"{name}.parquet").unlink(missing_ok=True)
    for name, table in tables.items():
        with replacing(folder / f"{name}.parquet") as draft:
            table.to_parquet(draft, index=False)
    _save_scenario(scenario, runs, folder)
    add_recommendation(Sweep(scenario, summary, tables["sweep"], fleet))
    _write_json(folder / "sweep.json", summary)
    sweep = load_sweep(folder)
    write_report(sweep, folder / "report.html")
    return sweep


def load_sweep(folder: str | PathLike[str]) -> Sweep:
    """Open a sweep's folder: its `table`, `summary` and `scenario`."""
    return read_sweep_folder(Path(folder))


def _merged_warnings(summaries: list[Summary]) -> list[Notice]:
    """For each code, the warnings of the first run that has it."""
    first: dict[str, list[str]] = {}
    varying = set()
    for summary in summaries:
        by_code: dict[str, list[str]] = {}
        for code, text in zip(summary["warning_codes"], summary["warnings"], strict=True):
            by_code.setdefault(code, []).append(text)
        for code, texts in by_code.items():
            if first.setdefault(code, texts) != texts:
                varying.add(code)
    return [
        Notice(code, f"{text} Other runs have a warning like this." if code in varying else text)
        for code, texts in first.items()
        for text in texts
    ]


def _save_scenario(scenario: Scenario, runs: list[Run], folder: Path) -> None:
    """Own modules are copied in and named by a relative path, so that the folder can move."""
    distinct = {digest(run.inputs): run.scenario for run in runs if not run.error}.values()
    modules = {name: file for each in distinct for name, file in module_files(each).items()}
    for name, file in modules.items():
        with replacing(folder / _MODULES / name) as draft:
            draft.write_bytes(file.read_bytes())
    values = tomllib.loads(scenario.replace({"cover.import_dir": None}).to_toml())
    if modules:
        values["cover"]["import_dir"] = _MODULES
    with replacing(folder / "scenario.toml") as draft:
        draft.write_text(tomli_w.dumps(values), encoding="utf-8")


def _file(folder: Path, run: Run) -> Path:
    return folder / "runs" / f"{run.name}.json"


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as draft:
        write_manifest(draft, content)
