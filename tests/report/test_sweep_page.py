"""The fleet's measures over a sweep."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from congregate import InputError, Scenario, run_sweep
from congregate.report import plot_frontier, plot_sweep, write_report
from congregate.report.sweep.findings import SweepAnswer
from congregate.report.sweep.labels import value_labels
from congregate.report.sweep.stats import fleet_over_seeds
from congregate.results.seeds import rank_over_seeds, settings_of
from town import QUICK, trip_table

PRICE = "fleet.opening_s"


@pytest.fixture(scope="module")
def sweep(town, tmp_path_factory):
    changes = {
        "streets.path": town,
        "demand.duration_s": 900,
        "walking.max_m": 150,
        "fleet": {"vehicles": 20, "walk_under_m": 200, "plans": ["corner", "adaptive", "all"]},
        "sweep": {PRICE: [0, 300, 4000], "seed": [0, 1, 2]},
    }
    scenario = Scenario().replace(QUICK | changes)
    return run_sweep(scenario, tmp_path_factory.mktemp("sweep"), workers=1)


def by_seed(sweep, price, measure):
    rows = sweep.fleet[sweep.fleet[PRICE] == price]
    return rows.pivot(index="seed", columns="plan", values=measure)


def test_differences_are_paired_by_seed(sweep):
    ax = plot_sweep(sweep, PRICE, "trip_change_s", plan="adaptive", ax=Figure().subplots())
    trips = by_seed(sweep, 300, "mean_trip_s")
    expected = stats.ttest_rel(trips["adaptive"], trips["corner"]).confidence_interval()
    assert tuple(ax.collections[0].get_segments()[1][:, 1]) == pytest.approx(expected)


def test_the_sentences_have_the_interval(sweep):
    metres, found = by_seed(sweep, 300, "vehicle_m_per_rider"), sweep.scenario.replace({PRICE: 300})
    ((_, runs),) = settings_of(sweep, sweep.fleet[sweep.fleet[PRICE] == 300])
    gap = rank_over_seeds(runs).gap("all", "corner")
    paired = stats.ttest_rel(metres["all"], metres["corner"]).confidence_interval()
    assert (gap.difference - gap.margin, gap.difference + gap.margin) == pytest.approx(paired)
    assert "of a stop = 300 s" in SweepAnswer(replace(sweep, scenario=found)).findings[0]


def test_a_short_list_leads_unless_its_lead_may_be_chance(sweep):
    def text(adaptive_m):
        metres = {"corner": [1000] * 3, "all": [800, 830, 770], "adaptive": adaptive_m}
        column = [metres[row.plan][row.seed] for row in sweep.fleet.itertuples()]
        shares = dict.fromkeys(["carried_share", "offered_share", "served_share"], 1.0)
        fleet = sweep.fleet.assign(vehicle_m_per_rider=column, **shares)
        return SweepAnswer(replace(sweep, fleet=fleet))

    lead = text([900, 901, 899]).findings[0]
    assert lead.startswith("With price of a stop = 4,000 s: use the") and "`adaptive`" in lead
    assert "carries 100% of the riders" in lead and "10.0% ± 0.2% less" in lead
    lead = text([900, 1060, 980]).findings[0]
    assert "serve riders at the nearest stop" in lead and "(no clear difference)" in lead
    assert "(no clear difference)" in text([790, 820, 780]).others[-1]
    assert "more)" in text([790, 819, 761]).others[-1]  # the intervals overlap, but not in pairs
    assert "does not pay" in text([1010] * 3).findings[0]


def test_the_price_draws_a_curve(sweep):
    lines = {
        bars.get_label(): bars[0]
        for bars in plot_frontier(sweep, ax=Figure().subplots()).containers
    }
    stops = [by_seed(sweep, price, "stops_used")["adaptive"].mean() for price in (0, 300, 4000)]
    assert list(lines["Stops that pay"].get_xdata()) == pytest.approx(stops)
    assert len(lines["Nearest stop"].get_xdata()) == 1


def test_one_seed_and_no_corner(sweep, tmp_path):
    fleet = sweep.fleet.query("seed == 0 and plan != 'corner'").assign(distance_ratio=float("nan"))
    sweep = replace(sweep, fleet=fleet)
    answer = SweepAnswer(sweep)
    text = " ".join(answer.findings + answer.caveats)
    assert "One seed is one sample" in text
    assert not any(word in text for word in ("±", "nan", "corner"))
    write_report(sweep, tmp_path / "report.html")


def test_bad_arguments_name_the_cause(sweep):
    for call, message in [
        (lambda: plot_sweep(sweep, PRICE, "stops_usd"), "stops_used"),
        (lambda: plot_sweep(sweep, PRICE, "stops_used", plan="door"), "no 'door'"),
        (lambda: plot_sweep(sweep, PRICE, "vc_mean", plan="all"), "does not depend"),
        (lambda: plot_frontier(replace(sweep, fleet=sweep.fleet[:0])), "has a fleet"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_the_page(visit, sweep):
    page = visit(sweep, width=360)
    assert "of driving per rider" in page.inner_text(".lead")
    assert page.get_by_alt_text("Stops against driving").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_the_page_says_who_is_left_out(sweep, tmp_path):
    table = sweep.table.assign(requests=200, served=[160, 180, 180] * 3)
    fleet = sweep.fleet.assign(offered_share=0.5)
    write_report(replace(sweep, table=table, fleet=fleet), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for words in "200 requests", "20 vehicles", "10% to 20% of the requests", "no plan carries 90%":
        assert words in page


def test_a_seed_with_no_fleet_that_will_do_leaves_no_mean(sweep):
    needed = np.where((sweep.fleet["plan"] == "all") & (sweep.fleet["seed"] == 1), np.nan, 9)
    table = fleet_over_seeds(replace(sweep, fleet=sweep.fleet.assign(vehicles_needed=needed)))
    assert table["vehicles_needed"].isna().tolist() == (table["plan"] == "all").tolist()


@pytest.mark.slow
def test_values_from_python_are_saved_resumed_and_told_apart(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day in "mon", "tue":
        (tmp_path / day).mkdir()
        trip_table().to_csv(f"{day}/trips.csv")
    lists = {
        "demand.path": ("mon/trips.csv", "tue/trips.csv"),
        "fleet.max_detour": [None, 1.4],
        "fleet.vehicles": list(np.array([2])),
        "walking.shares": [{0: 1.0}],
    }
    scenario = Scenario().replace(QUICK | {"streets.path": town, "sweep": lists})
    sweep = run_sweep(scenario, "out", workers=1)
    assert list(value_labels(sweep, "demand.path").values()) == list(lists["demand.path"])
    assert list(value_labels(sweep, "fleet.max_detour").values()) == ["default", "1.4"]
    assert ">nan<" not in (tmp_path / "out" / "report.html").read_text()
    monkeypatch.chdir("mon")
    again = run_sweep(Scenario.from_file("../out/scenario.toml"), "../out", workers=1)
    assert again.table["run"].tolist() == sweep.table["run"].tolist()
