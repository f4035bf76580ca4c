"""Sweeps of a service, and the table of a feasibility study."""

import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import congregate
from congregate import Scenario, run_sweep
from congregate.cli import app
from congregate.report.advice import advise
from congregate.report.sweep.charts import plot_options, plot_small_map, plot_sweep
from congregate.report.sweep.findings import SweepAnswer
from congregate.report.sweep.options import Options
from congregate.report.tables import figure_cells
from congregate.reuse import Memo
from congregate.sweep import cluster, worker
from congregate.sweep.runs import plan_runs
from service import USUAL, log, plans, write_area
from town import QUICK, lon_lat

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
        patch.setattr("congregate.simulation.inputs.LAST_TOWN", Memo())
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
    table = Options(replace(levels, fleet=levels.fleet.query("seed == 0"))).every_plan()
    assert list(table["Plan"]) == ["door", "first_fit", "all"] * 2
    assert table.iloc[-2].to_dict() == {
        "Plan": "first_fit",
        "Requests a day": "120",
        "Served": f"{sized['carried_share']:.1%}",
        "Vans at peak": str(sized["peak_vehicles"]),
        "Paid hours a day": f"{sized['paid_hours'] / 3:.1f}",
        "Riders per paid hour": f"{sized['riders_per_hour']:.2f}",
        "Wait (min)": f"{sized['mean_wait_s'] / 60:.1f}",
        "Cost per trip": figure_cells(sized, ["cost_per_trip"], "€", ["cost_per_trip"])[
            "Cost per trip"
        ],
        "Cost per year": f"€{round(sized['cost_per_year'], -2):,.0f}",
    }


@pytest.mark.parametrize("changes", [{"fleet.size_for": 0.9}, {}, {"service": None}])
def test_a_run_and_a_sweep_of_it_agree(town, tmp_path, changes):
    usual = {"demand.per_day": None, "demand.rate_per_hour": 40, "service.cost_per_hour": 60}
    swept = scenario(town, {"seed": [0]}, usual | changes)
    alone, sweep = congregate.run(swept), run_sweep(swept, tmp_path)
    ours, theirs = alone.summary["recommendation"], sweep.summary["recommendation"]
    ours.pop("shifts", None)
    assert {key: theirs[key] for key in ours} == pytest.approx(ours)
    assert sweep.fleet.query("recommended")["plan"].tolist() == [ours["plan"]]
    assert SweepAnswer(sweep).findings[0].startswith(advise(alone).sentences()[0])


def test_a_difference_within_its_interval_is_none(levels):
    def lead(*costs, margin):
        runs = levels.fleet
        cost = np.where(runs["plan"] == "door", 10, np.take(costs, runs["seed"]))
        runs = runs.assign(sized_cost_per_trip=cost, sized_margin=margin)
        return SweepAnswer(replace(levels, fleet=runs)).findings[0]

    low, high = stats.ttest_1samp([0.20, 0.21], 0).confidence_interval()
    assert f"20.5% ± {(high - low) / 2:.1%} less" in lead(8, 7.9, margin=np.nan)
    assert "no clear difference" in lead(8, 9.5, margin=np.nan)
    # With the runs' own intervals over days, it is those pooled, or the seeds' spread if larger.
    assert f"20.5% ± {0.1 / np.sqrt(2):.1%} less" in lead(8, 7.9, margin=1)
    assert "(no clear difference)" in lead(8, 9.5, margin=0.1)


def test_one_setting_alone(levels):
    seeds = levels.scenario.replace({"sweep": {"seed": [0, 1]}})
    fleet = levels.fleet[levels.fleet["demand.per_day"] == 40].drop(columns="demand.per_day")
    answer = SweepAnswer(replace(levels, scenario=seeds, fleet=fleet))
    (plan,) = answer.options.for_the_board()["Plan"]
    cost = fleet[fleet["plan"] == plan]["sized_cost_per_trip"].mean()
    assert f"at €{cost:.2f} a trip" in answer.findings[0]


def test_more_demand_on_the_same_vans_is_said_to_serve_fewer(town, tmp_path):
    lists = {"demand.per_day": [40, 300], "fleet.seats": [3, 4]}
    sweep = run_sweep(scenario(town, lists, {"fleet.plans": ["door"]}), tmp_path)
    few, many = sweep.fleet[sweep.fleet["fleet.seats"] == 4]["carried_share"]
    _, low, high = SweepAnswer(sweep).findings
    assert (
        many < 0.7
        and f"With 300 requests a day, the plan `door` on 2 vans carries {many:.1%}" in high
    )
    assert f"{few:.1%}" in low and "seats = 4" in high and "need" not in high


def test_a_seed_with_no_shifts_leaves_a_blank_row(levels):
    fleet = levels.fleet.copy()
    fleet.loc[fleet.index[-3], fleet.filter(like="sized_").columns] = np.nan
    options = Options(replace(levels, fleet=fleet))
    assert np.flatnonzero(options.every_plan()["Cost per trip"] == "").tolist() == [3]
    assert "blank" in options.caveats_on_shifts()[-1]


def test_the_terminal_and_the_page_have_it_on_resuming(levels, folder, town, played):
    before = len(played)
    done = CliRunner().invoke(app, ["sweep", str(folder / "scenario.toml"), "--out", str(folder)])
    assert done.exit_code == 0 and len(played) == before
    page = (folder / "report.html").read_text(encoding="utf-8")
    for cell in Options(levels).for_the_board()["Paid hours a day"]:
        assert cell in done.stdout and cell in page
    assert "stop open, all gives" in done.stdout and str(town.parent) not in page


def test_the_keys_of_a_service_cross_and_reach_a_worker(town, tmp_path, monkeypatch, reusing):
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
    study = Options(sweep)
    last = study.for_the_board().iloc[-1]
    assert (last["Shifts"], last["Area"]) == ("2×08:00-11:00, 1×9-12:30", "west.shp")
    assert last["Paid hours a day"] == "9.5" and "Cost per trip" not in last
    assert "paid hours a day" in study.findings()[0]

    runs = plan_runs(Scenario.from_file(tmp_path / "out" / "scenario.toml"))
    assert [run.name for run in runs] == sweep.fleet["run"].tolist()
    node = SimpleNamespace(local_directory=tmp_path, plugins={"p": worker.Parcel("p", runs)})
    shutil.rmtree(home)
    node.plugins["p"].setup(node)
    monkeypatch.setattr(worker, "get_worker", lambda: node)
    summary = worker.play(runs[-1], "p")
    assert summary["design"]["kept"] == summary["read"]["stops"]["removed"]["exclude"] == 1
    assert summary["fleet"]["plans"]["designed"]["vehicle_km"] == sweep.fleet["vehicle_km"].iloc[-1]


def test_warnings_of_one_kind_are_given_once(town, tmp_path):
    lists = {"fleet.vehicles": [3, 4], "vc.budget": [1], "seed": [0, 1]}
    changes = {"service.shifts": [{"hours": "8-12"}], "fleet.plans": ["door"]}
    summary = run_sweep(scenario(town, lists, changes), tmp_path).summary
    warnings = dict(zip(summary["warning_codes"], summary["warnings"], strict=True))
    assert len(warnings) == len(summary["warnings"]) == 2
    assert warnings.pop("vc_inexact").endswith("Other runs have a warning like this.")
    assert list(warnings.values()) == ["fleet.vehicles is not used, since service.shifts has 1."]


def test_an_option_may_add_an_empty_section(town, tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(scenario(town, {}, {"options": {"a": {"design": {}}, "b": {}}}).to_toml())
    assert [bool(run.scenario.design) for run in plan_runs(Scenario.from_file(path))] == [
        True,
        False,
    ]


FOLLOWING = {"demand.hours": "07:00-13:00", "demand.decline_share": 0.2, "response.usual_fare": 2}
HOURS_AND_FARES = {"service.hours": ["08:00-12:00", "09:00-11:00"], "service.fare": [2, 20]}


def test_a_sweep_says_first_if_ridership_cannot_follow(town, tmp_path):
    sweep = run_sweep(scenario(town, HOURS_AND_FARES, {}), tmp_path)
    assert sweep.summary["warning_codes"][:2] == ["hours_lose_nobody", "fare_loses_nobody"]
    above_the_table = (tmp_path / "report.html").read_text().split('id="board"')[0]
    assert above_the_table.count("Ridership cannot follow") == 2


def test_hours_and_fares_lose_riders_in_a_sweep(town, tmp_path):
    sweep = run_sweep(scenario(town, HOURS_AND_FARES, FOLLOWING), tmp_path)
    assert "Ridership cannot follow" not in (tmp_path / "report.html").read_text()
    door = sweep.fleet.query("plan == 'door'").set_index(list(HOURS_AND_FARES))
    riders = door["riders_per_day"].unstack()
    assert (riders[20] < 0.3 * riders[2]).all() and riders[2].iloc[1] < 0.7 * riders[2].iloc[0]
    board = Options(sweep).for_the_board()
    assert board["Riders a day"].str.contains("±").any() and "Take-up" in board
    lost = board["Lost to the hours a day"].astype(float).unique()
    assert lost == pytest.approx(door["outside_hours_per_day"].unique(), abs=0.5)


def test_one_run_of_a_sweep_compares_riders_as_the_run_itself_does(town, tmp_path):
    budget = {"service.cost_per_hour": 60, "service.budget": 140_000}
    each = scenario(town, {"seed": [0]}, FOLLOWING | budget)
    sweep, alone = run_sweep(each, tmp_path), advise(congregate.run(each))
    assert sweep.summary["recommendation"]["judged_by"] == "riders_per_day"
    assert Options(sweep).rows[0].advice.headline() == alone.headline()


def test_options_side_by_side(town, tmp_path):
    """900 people live evenly on the town's 8.4 km of streets, and 3.2 km lie in the west."""
    shape = shapely.box(*lon_lat(-50, -50), *lon_lat(650, 650))
    gpd.GeoDataFrame({"people": [900]}, geometry=[shape], crs=4326).to_file(tmp_path / "z.gpkg")
    write_area(tmp_path / "west.geojson", -9, -9, 209, 609)
    base = {"demand.zones": tmp_path / "z.gpkg", "demand.origin_weight": "people"}
    base |= {"service.cost_per_hour": 60, "fleet.plans": ["first_fit"], "fleet.size_for": 0.9}
    options = '[options.west]\n"service.area" = "west.geojson"\n[options."<b>All/town"]\n'
    (path := tmp_path / "s.toml").write_text(
        scenario(town, {"seed": [0, 1]}, base).to_toml() + options
    )
    fixed = run_sweep(Scenario.from_file(path, {"sweep.seed": [0]}), tmp_path / "fixed")
    assert fixed.summary["warning_codes"][0] == "areas_at_one_demand"

    changes = {"demand.per_day": None, "demand.per_resident": 0.15}
    sweep = run_sweep(Scenario.from_file(path, changes), tmp_path / "out")
    assert "areas_at_one_demand" not in sweep.summary["warning_codes"]
    assert sweep.fleet["option"].tolist() == ["west"] * 2 + ["<b>All/town"] * 2
    west, whole = sweep.fleet.groupby("option", sort=False)["residents_in_reach"].mean()
    assert (west, whole) == pytest.approx((900 * 3.2 / 8.4, 900), rel=0.04)
    per_day = sweep.table.groupby("option", sort=False)["requests"].mean() / 3
    assert per_day.tolist() == pytest.approx([0.15 * west, 135], rel=0.15)
    table = Options(sweep).for_the_board()
    assert table["Option"].tolist() == ["west", "<b>All/town"]
    assert {"Riders a day", "Signs", "Served", "Subsidy per year"} < set(table)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "“&lt;b&gt;All/town” carries most riders" in page and page.count('alt="Map: ') == 2
    assert page.index('id="board"') < page.index("VC-dimension")
    again = plan_runs(Scenario.from_file(tmp_path / "out" / "scenario.toml"))
    assert [run.name for run in again] == sweep.fleet["run"].tolist()
    points = plot_options(Options(sweep), ax=Figure().subplots()).containers
    riders = sweep.fleet.groupby("option", sort=False)["sized_riders_per_day"].mean()
    assert [point[0].get_xdata()[0] for point in points] == pytest.approx(riders.tolist())
    _, border, stops, _ = plot_small_map(
        sweep, again[0].name, "first_fit", ax=Figure().subplots()
    ).lines
    assert np.nanmax(border.get_xdata()) == pytest.approx(lon_lat(209, 609)[0], abs=1e-4)
    assert len(stops.get_xdata()) >= sweep.fleet["stops_used"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"a": {"fleet.seets": 3}}, "The option 'a': unknown key 'fleet.seets'"),
        ({"a": {"seed": 3}}, "Both .sweep. and the option 'a' set seed"),
        ({"fleet.seats": 3}, "write each as a section"),
        ({"a": {"demand.per_resident": 1}}, "per_resident takes the place of per_day"),
    ],
)
def test_a_bad_option_is_named(town, options, message):
    with pytest.raises(congregate.InputError, match=message):
        plan_runs(scenario(town, {"seed": [0]}, {"options": options}))


@pytest.mark.parametrize(("name", "runs"), [("demand_levels", 9), ("options", 4)])
def test_the_bundled_sweeps_can_be_planned(name, runs):
    path = Path(__file__).parents[2] / "scenarios" / f"{name}.toml"
    assert [run.error for run in plan_runs(Scenario.from_file(path))] == [""] * runs


DOOR = {"fleet.plans": ["door"], "service.cost_per_hour": 60, "demand.per_day": 120}


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def budgets(town, tmp_path_factory):
    """Two options that are the same, one that cannot be paid for, and one that fails."""
    folder = tmp_path_factory.mktemp("budgets")
    options = {
        "Small": {"service.budget": 10_000},
        "Lost": {"service.depot": [0.0, 0.0], "service.budget": 150_000},
        "Fair": {"service.budget": 120_000},
        "Same": {"service.budget": 120_000},
    }
    changes = DOOR | {"fleet.vehicles": 6, "options": options}
    return run_sweep(scenario(town, {"fleet.seats": [3, 4]}, changes), folder), folder


def test_only_options_that_keep_to_their_budget_are_ranked(budgets):
    sweep, folder = budgets
    lead = SweepAnswer(sweep).findings[0]
    assert lead.startswith(
        "With seats = 4: of the 2 options that can be run, “Fair” and “Same” tie"
    )
    assert lead.endswith("The budget of “Small” cannot be met. “Lost” failed.")
    board = Options(sweep).for_the_board().query("Seats == '4'")
    assert board["Option"].tolist() == ["Small", "Lost", "Fair", "Same"]
    assert board["Budget"].tolist() == ["$10,000", "$150,000", "$120,000", "$120,000"]
    assert (board["Cost per year"] == "").tolist() == [True, True, False, False]
    notes = page_of(folder).partition('id="notes"')[2].partition("</ul>")[0]
    assert "budget cannot be met" in notes and "service.depot lies over" in notes


def test_a_sweeps_charts_are_of_the_shifts_in_its_table(budgets):
    sweep, folder = budgets
    ax = plot_sweep(sweep, "option", "served_share", ax=Figure().subplots())
    small, fair, _ = ax.containers[0][0].get_ydata()
    runs = sweep.fleet[(sweep.fleet["option"] == "Fair") & (sweep.fleet["fleet.seats"] == 4)]
    assert np.isnan(small) and fair == pytest.approx(100 * runs["sized_served_share"].item())
    assert runs["served_share"].item() > fair / 100 + 0.05
    assert "6 vehicles" not in page_of(folder) and "own vans." not in page_of(folder)


def test_a_sweeps_page_has_the_caveats_of_its_runs(town, tmp_path):
    options = {"Plain": {}, "Breaks": {"service.break_s": 600}, "Brief": {"service.days": 1}}
    sweep = run_sweep(scenario(town, {}, DOOR | {"options": options}), tmp_path)
    caveats = " ".join(SweepAnswer(sweep).caveats)
    assert "With “Plain”; “Brief”: the costs and waits are too low" in caveats
    assert caveats.count("drivers' breaks") == 1 and "With “Brief”: one day gives no" in caveats
    assert "The speed is assumed" in caveats and "km/h, assumed" in page_of(tmp_path)


def test_rows_are_compared_under_one_plan(levels):
    """At the lower level the days are too few to prove the list, and at the higher they are not."""
    runs = levels.fleet
    is_low = runs["demand.per_day"] == 40
    cost = np.where(runs["plan"] == "door", 10, 8)
    runs = runs.assign(sized_cost_per_trip=cost, sized_margin=np.where(is_low, 5, 0.5))
    options = Options(replace(levels, fleet=runs))
    assert options.for_the_board()["Plan"].tolist() == ["first_fit"] * 2
    (note,) = options.notes()
    assert note.startswith("With 40 requests a day: the days are too few to tell whether")
    assert "`door` gives €10.00 a trip" in note


def test_an_option_without_the_common_plan_says_so(town, tmp_path):
    options = {"a": {}, "b": {"fleet.seats": 3}, "c": {"fleet.plans": ["corner"]}}
    options = Options(run_sweep(scenario(town, {}, DOOR | {"options": options}), tmp_path))
    assert options.for_the_board()["Plan"].tolist() == ["door", "door", "corner"]
    assert options.notes() == ["With “c”: the row shows `corner`, since its plans lack `door`."]


def test_seeds_that_replay_the_same_days_narrow_no_margin(town, tmp_path):
    rng = np.random.default_rng(0)
    trips = [
        (f"2025-06-0{day} 09:{minute:02}", *rng.uniform(0, 600, 4))
        for day in range(2, 6)
        for minute in range(0, 60, 4)
    ]
    log(*trips).to_csv(tmp_path / "trips.csv", index=False)
    changes = DOOR | {"demand.per_day": None, "service.days": None, "service.cost_per_km": 3}
    changes |= {"demand.path": tmp_path / "trips.csv", "fleet.plans": ["door", "corner"]}
    found = []
    for seeds in [0], [0, 1, 2, 3]:
        sweep = run_sweep(scenario(town, {"seed": seeds}, changes), tmp_path / "out")
        (row,) = Options(sweep).rows
        ranking = row.advice.ranking
        margins = [ranking.gap("corner", "door", key).margin for key in (None, "mean_trip_s")]
        found.append([*margins, *row.figures["intervals"]["cost_per_trip"], ranking.evidence.size])
    assert found[0][0] > 0 and found[1] == pytest.approx(found[0])


def test_the_caveats_know_that_a_log_gave_the_withdrawals(town, tmp_path):
    """No key of the scenario says so, since each run finds the log's statuses by itself."""
    rng = np.random.default_rng(0)
    trips = log(*[(f"2025-06-02 09:{at:02}", *rng.uniform(0, 600, 4)) for at in range(0, 60, 2)])
    trips["pickup_time"] = pd.to_datetime(trips["time"]) + pd.Timedelta(minutes=4)
    trips["dropoff_time"] = trips["pickup_time"] + pd.Timedelta(minutes=3)
    trips["status"] = ["Completed", "Cancelled"] * 15
    trips.to_csv(tmp_path / "log.csv", index=False)
    changes = DOOR | {"demand.per_day": None, "service.days": None, "response": {}}
    changes["demand.path"] = tmp_path / "log.csv"
    sweep = run_sweep(scenario(town, {"fleet.seats": [3, 4]}, changes), tmp_path / "out")
    assert sweep.fleet["cancelled"].all()
    caveats = " ".join(SweepAnswer(sweep).caveats)
    assert "this scenario leaves out" in caveats and "riders who decline" not in caveats
    assert "100% of usual ones" not in caveats


def test_the_connections_interval_over_two_seeds_is_of_shares(levels):
    runs = levels.fleet.assign(sized_connections_made=np.where(levels.fleet["seed"], 0.7, 0.9))
    headline = " ".join(Options(replace(levels, fleet=runs)).rows[0].advice.headline())
    assert "80.0% (0.0% to 100%) make their connection" in headline


def test_the_small_maps_hold_a_hub_outside_the_area(town, tmp_path):
    changes = {
        "hubs": {"<b>East": {"at": lon_lat(600, 350), "share": 0.3}},
        "service.area": write_area(tmp_path / "west.geojson", -9, -9, 309, 609),
    }
    sweep = run_sweep(scenario(town, {"fleet.vehicles": [1, 2]}, changes), tmp_path / "out")
    ax = plot_small_map(sweep, sweep.maps["run"][0], "door", ax=Figure().subplots())
    assert [text.get_text() for text in ax.texts] == ["<b>East"]
    assert ax.get_xlim()[1] > lon_lat(600, 350)[0]
    assert "a ringed dot is a hub" in page_of(tmp_path / "out")
