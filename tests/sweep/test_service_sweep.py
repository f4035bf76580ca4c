"""Sweeps of a service, and the table of a feasibility study."""

import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import congregate
from congregate import Scenario, run_sweep
from congregate.cli import app
from congregate.report.sweep.service import Feasibility
from congregate.sweep import cluster, worker
from congregate.sweep.driver import _distinct
from congregate.sweep.plan import plan_runs
from service import USUAL, plans, write_area
from town import QUICK

SMALL = {key.replace("__", "."): value for key, value in USUAL.items()} | {
    "walking.max_m": 170,
    "fleet.walk_under_m": 100,
    "fleet.plans": ["door", "first_fit", "all"],
    "demand.per_day": 40,
}
LEVELS = {"demand.per_day": [40, 120], "seed": [0, 1]}


def scenario(town, lists, changes):
    return (
        Scenario()
        .replace(QUICK | SMALL | {"streets.path": town})
        .replace(changes | {"sweep": lists})
    )


@pytest.fixture(scope="module", autouse=True)
def played():
    """The runs that were played. They are quicker with no cluster, and the pages with no charts."""
    runs = []

    def play_all(to_do, *_):
        runs.extend(to_do)
        yield from ((run, worker.play(run, None)) for run in to_do)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster, "play_all", play_all)
        patch.setattr(worker, "_cities", {})
        patch.setattr("congregate.report.sweep.page.picture", lambda *_, **__: "")
        yield runs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("levels")


@pytest.fixture(scope="module")
def levels(town, folder):
    changes = {"fleet.size_for": 0.9, "service.cost_per_hour": 60, "service.currency": "€"}
    return run_sweep(scenario(town, LEVELS, changes), folder)


def test_the_table_has_a_runs_proposed_shifts(levels):
    alone = congregate.run(levels.scenario.replace({"sweep": None, "demand.per_day": 120}))
    sized = plans(alone)["first_fit"]["sized"]
    study = Feasibility(replace(levels, fleet=levels.fleet.query("seed == 0")))
    assert list(study.text()["Plan"]) == ["door", "first_fit"] * 2
    assert study.text().iloc[-1].to_dict() == {
        "Plan": "first_fit",
        "Requests a day": "120",
        "Carried": f"{sized['carried_share']:.1%}",
        "Vans at the peak": str(sized["peak_vehicles"]),
        "Paid hours a day": f"{sized['paid_hours'] / 3:.1f}",
        "Riders per paid hour": f"{sized['riders_per_hour']:.2f}",
        "Wait (min)": f"{sized['mean_wait_s'] / 60:.1f}",
        "Cost per trip": f"€{sized['cost_per_trip']:.2f}",
        "Cost per year": f"€{round(sized['cost_per_year'], -2):,.0f}",
    }


def test_a_difference_within_its_interval_is_none(levels):
    def sentence(*costs):
        runs = levels.fleet
        cost = np.where(runs["plan"] == "door", 10, np.take(costs, runs["seed"]))
        return Feasibility(replace(levels, fleet=runs.assign(sized_cost_per_trip=cost))).findings()[
            1
        ]

    low, high = stats.ttest_1samp([20, 21], 0).confidence_interval()
    assert f"20.5 ± {(high - low) / 2:.1f}% below that of `door`" in sentence(8, 7.9)
    assert "cost per trip is no different" in sentence(8, 9.5)


def test_one_setting_alone(levels):
    seeds = levels.scenario.replace({"sweep": {"seed": [0, 1]}})
    fleet = levels.fleet[levels.fleet["demand.per_day"] == 40].drop(columns="demand.per_day")
    study = Feasibility(replace(levels, scenario=seeds, fleet=fleet))
    cost = fleet.query("plan == 'first_fit'")["sized_cost_per_trip"].mean()
    assert study.findings()[0].endswith(f"and €{cost:.2f} a trip.") and len(study.text()) == 2


def test_a_seed_with_no_shifts_leaves_a_blank_row(levels):
    fleet = levels.fleet.copy()
    fleet.loc[fleet.index[-3], fleet.filter(like="sized_").columns] = np.nan
    study = Feasibility(replace(levels, fleet=fleet))
    assert list(study.text()["Cost per trip"] == "") == [False, False, True, False]
    assert "blank" in study.caveats()[-1]


def test_the_terminal_and_the_page_have_it_on_resuming(levels, folder, town, played):
    before = len(played)
    done = CliRunner().invoke(app, ["sweep", str(folder / "scenario.toml"), "--out", str(folder)])
    assert done.exit_code == 0 and len(played) == before
    page = (folder / "report.html").read_text(encoding="utf-8")
    for cell in Feasibility(levels).text()["Paid hours a day"]:
        assert cell in done.stdout and cell in page
    assert "The bound is all" in done.stdout and str(town.parent) not in page


def test_the_keys_of_a_service_cross_and_reach_a_worker(town, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    (home / "kept.csv").write_text("stop_id\n203\n")
    (home / "vetoed.csv").write_text("stop_id\n304\n")
    lists = {
        "service.shifts": ["", [{"vehicles": 2, "hours": "08:00-11:00"}, {"hours": "9-12:30"}]],
        "service.area": [write_area(home / "west.shp", -9, -9, 450, 650)],
        "design.stops": [6, 9],
        "design.keep": [home / "kept.csv"],
        "stops.exclude": [home / "vetoed.csv"],
        "demand.booked_share": [0.3],
        "fleet.late_s": [300],
    }
    swept = scenario(town, lists, {"fleet.plans": ["designed"], "fleet.vehicles": None})
    sweep = run_sweep(swept, tmp_path / "out")
    assert sweep.fleet["designed_stops"].tolist() == [6, 9] * 2
    study = Feasibility(sweep)
    last = study.text().iloc[-1]
    assert (last["Shifts"], last["Area"]) == ("2×08:00-11:00, 1×9-12:30", "west.shp")
    assert last["Paid hours a day"] == "9.5" and "Cost per trip" not in last
    assert "paid hours a day" in study.findings()[0]

    runs = plan_runs(Scenario.from_file(tmp_path / "out" / "scenario.toml"))
    assert [run.name for run in runs] == sweep.fleet["run"].tolist()
    node = SimpleNamespace(local_directory=tmp_path, plugins={"p": worker.Parcel("p", runs)})
    shutil.rmtree(home)
    node.plugins["p"].setup(node)
    monkeypatch.setattr(worker, "get_worker", lambda: node)
    monkeypatch.setattr(worker, "_cities", {})
    summary = worker.play(runs[-1], "p")
    assert summary["design"]["kept"] == summary["read"]["stops"]["removed"]["exclude"] == 1
    assert summary["fleet"]["plans"]["designed"]["vehicle_km"] == sweep.fleet["vehicle_km"].iloc[-1]


def test_warnings_that_differ_in_their_numbers_are_given_once():
    found = _distinct(["5 of 1,200 in a1.csv.", "12 of 900 in a1.csv.", *["5 of 9 in a2.csv."] * 2])
    assert found == [
        "5 of 1,200 in a1.csv. Other runs say the same with other numbers.",
        "5 of 9 in a2.csv.",
    ]


def test_the_bundled_levels_can_be_planned():
    path = Path(__file__).parents[2] / "scenarios" / "demand_levels.toml"
    assert [run.error for run in plan_runs(Scenario.from_file(path))] == [""] * 9
