"""The table of measures, and the table of plans."""

import pandas as pd
import pytest

import congregate
from congregate.results.measures import MEASURES, Measure, check_measures
from congregate.sweep.runs import Run
from congregate.sweep.tables import fleet_table
from service import plans, serve
from town import quick


def sweep_rows(result):
    """The rows that a sweep's fleet.parquet has for this run."""
    return fleet_table([(Run({}, result.scenario, {}), result.summary)]).set_index("plan")


def test_one_row_adds_a_measure_everywhere(monkeypatch, tmp_path):
    """This is the recipe of docs/development.md."""
    long_waits = Measure(
        "Waits over 10 min",
        "share",
        total="long_waits",
        per="waits",
        each_ride=lambda rides: rides["wait_s"] > 600,
    )
    monkeypatch.setitem(MEASURES, key := "long_wait_share", long_waits)
    check_measures(MEASURES)
    promise = {"fleet__max_wait_s": 1200, "fleet__max_delay_s": 1800, "fleet__size_for": 0.9}
    serve(demand__per_day=120, fleet__vehicles=1, **promise).save(tmp_path / "out", report=False)
    result = congregate.load(tmp_path / "out")

    rides = result.rides.query("plan == 'door' and status == 'carried'")
    rides = rides.merge(result.requests, on="request_id")
    share = (rides["pickup_s"] - rides["time_s"] > 600).mean()
    door = plans(result)["door"]
    assert 0 < share < 1 and door[key] == pytest.approx(share)
    assert door["intervals"][key][0] < share < door["intervals"][key][1]
    assert key in door["against"]["corner"] and key in result.summary["recommendation"]
    for table in result.days, result.hours.query("not sized"), result.zones.query("not sized"):
        rows = table[table["plan"] == "door"]
        assert (rows[key] * rows["carried"]).sum() == pytest.approx(share * len(rides))
    for table in result.plans, sweep_rows(result):
        assert table.loc["door", [key, f"sized_{key}"]].tolist() == [door[key], door["sized"][key]]


def test_one_row_adds_a_measure_of_the_legs(monkeypatch, town):
    measure = Measure("Streets", total="streets", each_leg=lambda legs: legs["streets"])
    monkeypatch.setitem(MEASURES, "streets_driven", measure)
    result = quick(town, fleet={"plans": ["door"], "walk_under_m": 100}, demand__duration_s=600)
    assert result.plans["streets_driven"].tolist() == [len(result.paths)] != [0]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (Measure("", total="long_waits", per="waits"), "unknown total 'long_waits'"),
        (Measure("", total="carried", per="wait"), "unknown total 'wait'"),
        (Measure("", total="wait_s", each_ride=len), "needs a new name"),
        (Measure("", each_ride=len), "needs a new name"),
        (Measure(""), "has no formula"),
    ],
)
def test_a_row_that_would_give_nothing_is_refused(measure, message):
    with pytest.raises(ValueError, match=message):
        check_measures(MEASURES | {"new": measure})


def test_the_table_of_plans_has_every_number_and_agrees_with_a_sweep():
    result = serve(fleet__size_for=0.8, design={"stops": 20}, fleet__plans=["door", "designed"])
    table = result.plans
    choice = result.summary["recommendation"]
    assert list(table.index) == ["door", "designed"] and table.index.name == "plan"
    assert list(table.query("recommended and sized").index) == [choice["plan"]]
    assert table.loc[choice["plan"], "sized_paid_hours"] == choice["paid_hours"]
    for name, plan in plans(result).items():
        for prefix, figures in ("", plan), ("sized_", plan["sized"]):
            numbers = {prefix + k: v for k, v in figures.items() if isinstance(v, int | float)}
            assert table.loc[name, list(numbers)].to_dict() == numbers
    shared = table.drop(columns=["sized", "stops_listed"])
    pd.testing.assert_frame_equal(shared, sweep_rows(result)[shared.columns])


def test_without_a_fleet_there_are_no_plans(town):
    assert quick(town).plans.shape == (0, 0)
