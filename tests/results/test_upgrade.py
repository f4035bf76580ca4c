"""A folder of any format has today's shape once it is loaded, and the types describe that shape."""

import json
import shutil
from pathlib import Path
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pandas as pd
import pytest

import congregate
from congregate.results.measures import MEASURES
from congregate.results.summary import Summary, SweepSummary
from congregate.sweep.runs import plan_runs
from service import serve
from town import QUICK, assert_same_tables

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMATS = [1, 2, 3, 4]


def faults(value, kind, at="summary"):
    """Where a value is not of a type. A measure need not be declared."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if kind is Any:
        return []
    if origin in (Union, UnionType):
        return min((faults(value, part, at) for part in parts), key=len)
    if is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        found = [f"{at} lacks {key}" for key in kind.__required_keys__ - value.keys()]
        found += [f"{at} has {key}" for key in value.keys() - hints.keys() - MEASURES.keys()]
        for key in value.keys() & hints.keys():
            found += faults(value[key], hints[key], f"{at}.{key}")
        return found
    if origin in (dict, list) and isinstance(value, origin):
        items = value.items() if origin is dict else enumerate(value)
        return [text for key, item in items for text in faults(item, parts[-1], f"{at}.{key}")]
    if origin is Literal:
        fits = value in parts
    else:
        fits = type(value) is kind or (kind is float and isinstance(value, int | float))
    return [] if fits else [f"{at} is {value!r}"]


def test_a_new_summary_is_as_its_types_say():
    demand = {"demand__booked_share": 0.3, "demand__cancel_share": 0.1}
    fleet = {"fleet__size_for": 0.8, "fleet__plans": ["door", "corner", "designed"]}
    covers = {"cover__algorithms": ["planned", "trivial"], "design": {"stops": 20}}
    summary = serve(**demand, **fleet, **covers).summary
    assert faults(summary, Summary) == []
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    del summary["fleet"]["plans"]["door"]["sized"]["carried"]
    assert len(faults(summary, Summary)) == 1


@pytest.mark.parametrize("number", FORMATS)
def test_results_load_in_todays_shape_and_save_and_load_again(number, tmp_path):
    result = congregate.load(FIXTURES / f"results_format_{number}")
    assert faults(result.summary, Summary) == []
    result.save(tmp_path / "again", report=False)
    again = congregate.load(tmp_path / "again")
    assert again.summary == result.summary
    assert_same_tables(again, result)
    pd.testing.assert_frame_equal(again.plans, result.plans)
    carried = result.rides.query("status == 'carried'") if number > 1 else pd.DataFrame()
    assert len(result.plans) == [0, 6, 3, 2][number - 1]
    assert sum(result.plans.get("carried", [])) == len(carried)


@pytest.mark.parametrize("number", [3, 4])
def test_take_up_is_worked_out_for_folders_that_lack_it(number):
    result = congregate.load(FIXTURES / f"results_format_{number}")
    offers = result.rides.query("status not in ['walked', 'refused']")
    taken = offers["status"].eq("carried").groupby(offers["plan"], observed=True).mean()
    assert result.plans["take_up"].to_dict() == pytest.approx(taken.to_dict())
    sweep = congregate.load_sweep(FIXTURES / f"sweep_format_{number}")
    for table in result.days, result.hours, sweep.fleet:
        assert table["take_up"].dropna().between(0, 1).all() and table["take_up"].notna().any()


def test_the_riders_on_proposed_shifts_of_format_3_agree_with_its_hours():
    result = congregate.load(FIXTURES / "results_format_3")
    counted = result.hours.query("sized").groupby("plan")[["asking", "carried", "refused"]].sum()
    for key, column in counted.items():
        assert result.plans[f"sized_{key}"].to_dict() == column.to_dict()


@pytest.mark.parametrize("number", FORMATS)
def test_a_sweep_loads_in_todays_shape_with_what_it_held(number):
    folder = FIXTURES / f"sweep_format_{number}"
    sweep = congregate.load_sweep(folder)
    assert faults(sweep.summary, SweepSummary) == []
    if number > 1:
        saved = pd.read_parquet(folder / "fleet.parquet")
        pd.testing.assert_frame_equal(sweep.fleet[saved.columns], saved)


@pytest.mark.parametrize("number", FORMATS)
def test_a_sweep_resumes_from_runs_of_any_format(number, town, tmp_path):
    """A run's name holds the versions, so the saved run is given the name that it has today."""
    folder = shutil.copytree(FIXTURES / f"sweep_format_{number}", tmp_path / "sweep")
    saved = min((folder / "runs").iterdir())
    scenario = congregate.Scenario().replace(QUICK | {"streets.path": town, "sweep": {"seed": [0]}})
    (run,) = plan_runs(scenario)
    shutil.copy(saved, saved.with_stem(run.name))
    sweep = congregate.run_sweep(scenario, folder, workers=1)
    summary = json.loads(saved.read_text())["summary"]
    assert set(sweep.table["served"]) == {summary["requests"]["served"]}
    plans = summary.get("fleet", {"plans": {}})["plans"]
    assert list(sweep.fleet.get("asking", [])) == [
        plan.get("asking", plan["carried"] + plan["refused"]) for plan in plans.values()
    ]
