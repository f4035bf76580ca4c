"""The audit passes a true record, and catches each kind of break."""

import ast
import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import congregate
from congregate import AlgorithmError
from congregate.results import audit as package
from congregate.results.audit import audit
from congregate.simulation.fleet import compare
from plain_fleet import carry, random_town, random_trips


def run():
    rng = np.random.default_rng(2)
    changes = {"fleet__plans": ["first_fit", "door"], "fleet__max_detour": 3, "fleet__vehicles": 4}
    return carry(random_town(rng), random_trips(rng, 80), cover__reset_s=300, **changes)


@pytest.fixture(scope="module")
def true():
    return run()


def cell(table, query, column, change):
    """Changes a cell in the fourth row that fits the query."""

    def broken(record):
        rows = getattr(record, table).copy()
        row = rows.query(query).index[3]
        rows.loc[row, column] = change(rows.loc[row, column])
        return replace(record, **{table: rows})

    return broken


def ride(column, change, plan="first_fit"):
    return cell("rides", f"status == 'carried' and plan == '{plan}'", column, change)


def setting(key, value):
    return lambda record: replace(record, scenario=record.scenario.replace({key: value}))


def summary(change):
    def broken(record):
        change((stated := copy.deepcopy(record.summary))["fleet"])
        return replace(record, summary=stated)

    return broken


def table(name, change):
    return lambda record: replace(record, **{name: change(getattr(record, name))})


BREAKS = {
    "waits over fleet.max_wait_s": setting("fleet.max_wait_s", 100),
    "is delayed over fleet.max_delay_s": setting("fleet.max_delay_s", 100),
    "rides over fleet.max_detour": setting("fleet.max_detour", 1.05),
    "finds no seat": setting("fleet.seats", 2),
    "makes no full halt": setting("fleet.halt_s", 31),
    "boards before it can have walked there": ride("decided_s", lambda s: s + 299),
    "is decided before its batch closes": ride("decided_s", lambda s: s - 1),
    "does not arrive when its last walk ends": ride("arrival_s", lambda s: s - 1),
    "alights before it boards": ride("dropoff_s", lambda s: 0),
    "where its vehicle makes no": ride("vehicle", lambda v: (v + 1) % 4),
    "stop out of reach": table("walks", lambda walks: walks[walks["walk_m"] < 100]),
    "too short a walk": ride("walk_to_m", lambda m: m / 2),
    "has a closed": table("solutions", lambda rows: rows.eval("opened_batch = opened_batch + 1")),
    "closed (pickup|dropoff) stop": table("solutions", lambda rows: rows.query("period == 0")),
    "away from its pickup stop": ride("pickup_place", lambda place: place + 1),
    "at the door with a stop in reach": ride("pickup_stop", lambda stop: None),
    "away from its door": ride("pickup_place", lambda place: 0, "door"),
    "faster than the streets allow": summary(lambda fleet: fleet.update(speed_factor=0.59)),
    "drives where or how it may not": table("streets", lambda rows: rows.assign(backward=False)),
    "path that does not lead there": cell("paths", "forward", "street", lambda row: row + 2),
    "does not lead there": table("places", lambda rows: rows.assign(stop_only=True)),
    "not as long as its path": cell("legs", "kind == 'drive'", "length_m", lambda m: m - 1),
    "gap or overlap": cell("legs", "kind == 'drive'", "start_s", lambda s: s + 1),
    "jumps to another place": cell("legs", "kind == 'drive'", "from_place", lambda p: p + 1),
    "moves without a drive": cell("legs", "kind == 'halt'", "length_m", lambda m: 5),
    "other riders aboard": cell("legs", "kind == 'drive'", "riders", lambda n: n + 1),
    "not those of 5 vehicles": summary(lambda fleet: fleet.update(vehicles=5)),
    "do not add up": table("rides", lambda rows: rows[rows["status"] != "walked"]),
    "the summary has vehicle_km": summary(lambda f: f["plans"]["door"].update(vehicle_km=1)),
    "the summary has mean_wait_s": summary(lambda f: f["plans"]["door"].update(mean_wait_s=1)),
}


@pytest.mark.parametrize("complaint", BREAKS)
def test_breaks_are_caught(true, complaint):
    with pytest.raises(AlgorithmError, match=f"The audit of plan .* failed: .*{complaint}"):
        audit(BREAKS[complaint](true))


def test_a_saved_folder_can_be_audited(true, tmp_path):
    true.save(tmp_path / "out", report=False)
    loaded = congregate.load(tmp_path / "out")
    audit(loaded)
    with pytest.raises(AlgorithmError):
        audit(BREAKS["gap or overlap"](loaded))


def test_a_run_that_fails_is_an_error(monkeypatch):
    honest = compare.run_fleet

    def speeding(setup, *rest):
        roads = setup.roads._replace(tick_s=setup.roads.tick_s / 2)
        return honest(replace(setup, roads=roads), *rest)

    monkeypatch.setattr(compare, "run_fleet", speeding)
    with pytest.raises(AlgorithmError, match="faster than the streets allow"):
        run()


def test_it_shares_no_code_with_the_dispatcher():
    for path in Path(package.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not {"fleet", "simulation", "streets"} & set(node.module.split("."))
