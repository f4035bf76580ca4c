"""The runs of a sweep, each with a name that changes whenever its outcome could."""

import hashlib
import json
import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from congregate.errors import InputError
from congregate.limits import MAX_SWEEP_RUNS
from congregate.results.summary import versions
from congregate.scenario import Scenario, named_files, plug_ins, resolved
from congregate.simulation.city import street_file
from congregate.simulation.inputs import checksums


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
        settings = self.scenario.model_dump()
        for key, path in named_files(self.scenario).items():
            section, field = key.split(".")
            settings[section][field] = path.name
        settings["cover"].pop("import_dir")
        return digest([settings, self.inputs, versions()])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def plan_runs(scenario: Scenario) -> list[Run]:
    """Cross the lists of [sweep]. A bad key or value in any run is refused before all work."""
    if not (lists := scenario.sweep):
        raise InputError(
            "There is nothing to sweep. Add a [sweep] section, as in seed = [0, 1, 2]."
        )
    if (count := math.prod(map(len, lists.values()))) > MAX_SWEEP_RUNS:
        raise InputError(f"[sweep] crosses to {count:,} runs; the limit is {MAX_SWEEP_RUNS:,}.")
    for key, listed in lists.items():
        if len({repr(float(v) if isinstance(v, int) else v) for v in listed}) < len(listed):
            raise InputError(f"[sweep] lists a value of {key} twice, which would count it twice.")
    base = scenario.replace({"sweep": None})
    crossed = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    try:
        scenarios = [resolved(base.replace(values)) for values in crossed]
    except InputError as error:
        raise InputError(f"[sweep]: {error}") from None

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
