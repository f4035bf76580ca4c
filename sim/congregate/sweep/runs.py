"""The runs of a sweep, each with a name that changes whenever its outcome could."""

import hashlib
import json
import math
from dataclasses import dataclass
from itertools import product
from typing import Any, NotRequired, TypedDict, final

from congregate.errors import InputError
from congregate.limits import MAX_SWEEP_RUNS
from congregate.results.summary import Summary, versions
from congregate.settings.scenario import (
    Scenario,
    minds_fare,
    named_files,
    plug_ins,
    resolved,
    with_changes,
)
from congregate.simulation.inputs import checksums, street_file
from congregate.warning import Notice

_CANNOT_FOLLOW = {
    "areas_at_one_demand": (
        "Different areas get the same number of requests, so a small one looks busier and cheaper "
        "than it would be. Set demand.per_resident, or give each option its own demand.per_day."
    ),
    "hours_lose_nobody": (
        "Ridership cannot follow the hours here: requests are drawn only while the service is "
        "open, so nobody counts as lost when it closes. Set demand.hours to when people would like "
        "to travel."
    ),
    "fare_loses_nobody": (
        "Ridership cannot follow the fare here: no fare puts a rider off, so a higher one only "
        "brings more money. Set response.usual_fare."
    ),
}


@dataclass(frozen=True)
class Run:
    """`values` are the swept keys' values, and `inputs` the checksums of its files."""

    values: dict[str, Any]
    scenario: Scenario
    inputs: dict[str, dict[str, str]]
    error: str = ""  # why it cannot start

    @property
    def name(self) -> str:
        """Files count by their content, so a sweep still resumes after its folder has moved."""
        names = {key: path.name for key, path in named_files(self.scenario).items()}
        settings = with_changes(self.scenario.model_dump(exclude={"title"}), names)
        settings["cover"].pop("import_dir")
        return digest([settings, self.inputs, versions()])


@final
class FinishedRun(Summary):
    """What a worker returns for a run, and runs/<run>.json keeps: its summary."""

    small_map: NotRequired[dict[str, str]]
    """For a service: the layers of its map, as WKT."""


@final
class FailedRun(TypedDict):
    """What a worker returns in place of a summary."""

    error: str
    """Why the run failed."""


RunOutcome = FinishedRun | FailedRun


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def plan_runs(scenario: Scenario) -> list[Run]:
    """Cross the options and the lists of [sweep]. A bad key or value is refused before all work."""
    lists = scenario.sweep
    if not (lists or scenario.options):
        raise InputError(
            "There is nothing to sweep. Add a [sweep] section, as in seed = [0, 1], or [options]."
        )
    for name, option in scenario.options.items():
        if both := sorted(option.keys() & lists.keys()):
            raise InputError(f"Both [sweep] and the option {name!r} set {both[0]}. Keep one.")
    if scenario.options:
        lists = {"option": list(scenario.options)} | lists
    if (count := math.prod(map(len, lists.values()))) > MAX_SWEEP_RUNS:
        raise InputError(f"[sweep] crosses to {count:,} runs; the limit is {MAX_SWEEP_RUNS:,}.")
    for key, listed in lists.items():
        if len({repr(float(v) if isinstance(v, int) else v) for v in listed}) < len(listed):
            raise InputError(f"[sweep] lists a value of {key} twice, which would count it twice.")
    base = scenario.replace({"sweep": None, "options": None})
    crossed = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    scenarios = [_scenario_of(base, values, scenario.options) for values in crossed]

    known: dict[str, tuple[dict[str, Any], dict[str, dict[str, str]], str]] = {}
    runs = []
    for values, each in zip(crossed, scenarios, strict=True):
        key = repr((each.streets, named_files(each), plug_ins(each)))
        if key not in known:
            try:  # any download happens here, once, and not on the workers
                local = {"streets.path": street_file(each), "streets.place": None}
                known[key] = local, checksums(each.replace(local)), ""
            except InputError as error:
                known[key] = {}, {}, str(error)
        local, inputs, problem = known[key]
        runs.append(Run(values, each.replace(local), inputs, problem))
    if all(run.error for run in runs):
        raise InputError(runs[0].error)
    return runs


def _scenario_of(
    base: Scenario, values: dict[str, Any], options: dict[str, dict[str, Any]]
) -> Scenario:
    changes = dict(values)
    name = changes.pop("option") if options else None
    try:
        return resolved(base.replace(options.get(name or "", {}) | changes))
    except InputError as error:
        where = "[sweep]" if name is None else f"The option {name!r}"
        raise InputError(f"{where}: {error}") from None


def demand_notices(runs: list[Run]) -> list[Notice]:
    """Where a sweep varies what real demand would follow, and its own demand cannot."""
    served = [(run.scenario, run.scenario.service) for run in runs if run.scenario.service]
    hours_vary = len({service.hours for _, service in served}) > 1
    fare_varies = len({service.fare for _, service in served}) > 1
    drawn = [scenario.demand for scenario, _ in served if scenario.demand.kind != "replay"]
    applies = {
        "areas_at_one_demand": _areas_share_demand(runs),
        "hours_lose_nobody": hours_vary and not all(demand.hours for demand in drawn),
        "fare_loses_nobody": fare_varies and not all(minds_fare(each) for each, _ in served),
    }
    return [Notice(code, text) for code, text in _CANNOT_FOLLOW.items() if applies[code]]


def _areas_share_demand(runs: list[Run]) -> bool:
    """Whether runs over different areas draw the same number of requests."""
    areas: dict[str, set[Any]] = {}
    for scenario in (run.scenario for run in runs):
        demand = scenario.demand
        follows_file = demand.kind == "replay" or (demand.kind == "od" and not demand.per_day)
        if scenario.service and not (demand.per_resident or follows_file):
            level = repr((demand.per_day, demand.rate_per_hour))
            areas.setdefault(level, set()).add(scenario.service.area)
    return any(len(each) > 1 for each in areas.values())
