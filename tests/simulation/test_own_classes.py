"""A researcher's algorithms and adversaries, in runs, in sweeps and in the paper's experiment."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import congregate
from congregate import AlgorithmError, InputError, Scenario, cover, report
from congregate.cli import app
from congregate.report.charts.style import plan_looks
from congregate.sweep import cluster, worker
from town import QUICK, assert_same_tables, quick, trip_table

MINE = """
import numpy as np

class Spread:
    def __init__(self, costs, extra=0):
        self.x, self.extra = np.zeros(len(costs)), extra

    def cover(self, batch):
        for stops in batch:
            if self.x[stops].sum() < 1:
                self.x[stops] = np.maximum(self.x[stops], (1 + self.extra) / len(stops))

class Halving:
    def __init__(self, m):
        self.stops = np.arange(m)

    def reveal(self, x):
        if x.any():
            self.stops = self.stops[np.argsort(x[self.stops])[: len(self.stops) // 2]]
        return [self.stops] if len(self.stops) else None
"""
exec(MINE, mine := {})


class Westmost:
    def __init__(self, stops):
        self.east_m, self.x = stops["x"].to_numpy(), np.zeros(len(stops))

    def cover(self, batch):
        for stops in batch:
            self.x[stops[self.east_m[stops].argmin()]] = 1


class LeastCovered:
    def __init__(self, walk_sets):
        self.walk_sets = walk_sets

    def reveal(self, x):
        coverage = self.walk_sets.coverage(x)
        return self.walk_sets.take([coverage.argmin()]) if coverage.min() < 0.999 else None


def test_a_town_has_its_own_algorithms_and_adversaries(town, tmp_path):
    scenario = Scenario().replace(QUICK | {"streets.path": town, "demand.duration_s": 300})
    scenario = scenario.replace(
        {"adversary": {"m": 8, "max_z": 1, "names": ["adaptive", "padded"]}}
    )
    scenario = scenario.replace({"optimum.method": "exact"})
    result = congregate.run(scenario, algorithms=[Westmost], adversaries=[LeastCovered])
    games = result.adversary.set_index(["algorithm", "adversary"]).sort_index()
    assert games.loc["Westmost"].index.tolist() == ["LeastCovered"]
    assert len(games.loc["first_fit"]) == 5
    for game in games.xs("LeastCovered", level="adversary").itertuples():
        assert game.m == 45 and 1 < game.optimum <= min(
            game.cost, result.summary["optimum"]["best"]
        )
    lon = result.walks.merge(result.stops.assign(lon=result.stops.geometry.x))
    west = lon.groupby(["request_id", "end"], observed=True)["lon"].min()
    opened = result.stops.merge(result.solutions.query("algorithm == 'Westmost'"))
    assert set(opened.geometry.x.round(5)) == set(west.round(5))

    result.save(tmp_path / "out")
    assert_same_tables(result, congregate.load(tmp_path / "out"))
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(f"adversary <code>{name}</code>" in page for name in ("padded", "LeastCovered"))


def test_the_games_can_be_turned_off(town, tmp_path):
    quick(town, adversary__names=[], demand__duration_s=200).save(tmp_path / "out")
    assert congregate.load(tmp_path / "out").adversary.empty
    assert "I*_z" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_report_shows_rounding_against_the_oblivious_adversary(town, tmp_path):
    changes = {"adversary": {"max_z": 2, "m": 32}, "demand__duration_s": 200, "seed": 3}
    result = quick(town, cover__algorithms=["rounded_dedicated", "first_fit"], **changes)
    ones = np.ones(32)
    rehearsal = cover.play_adversary(cover.Dedicated(ones, 32), z=2, m=32)
    rounded = [cover.Rounded(cover.Dedicated(ones, 32), seed=seed) for seed in range(3, 8)]
    costs = [cover.play_game(each, cover.Oblivious(rehearsal), ones).cost for each in rounded]
    low, high = stats.ttest_1samp(costs, 0).confidence_interval()
    games = result.adversary.query("z == 2").set_index("algorithm")
    assert games["cost"].min() >= 29 and np.isnan(games["oblivious_cost"]["first_fit"])
    report.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{np.mean(costs):.2f} ± {(high - low) / 2:.2f}" in page and "<b>oblivious</b>" in page


def test_a_sweep_varies_a_parameter(town, tmp_path, monkeypatch, reusing):
    monkeypatch.setattr(
        cluster, "play_all", lambda runs, *_: ((r, worker.play(r, None)) for r in runs)
    )
    (tmp_path / "mine.py").write_text(MINE)
    changes = {"streets.path": town, "demand.duration_s": 200, "cover.import_dir": tmp_path}
    changes |= {"cover.algorithms": ["mine:Spread"], "adversary.names": ["mine:Halving"]}
    changes |= {"sweep": {"cover.parameters.extra": [0, 3, "much"]}}
    table = congregate.run_sweep(Scenario().replace(QUICK | changes), tmp_path / "out").table
    assert table["cost"][0] < table["cost"][1]
    assert "TypeError" in table["error"][2] and "'mine:Spread', in batch 0" in table["error"][2]
    with pytest.raises(InputError, match="no class of yours asks for 'extar'"):
        quick(town, algorithms=[mine["Spread"]], cover__parameters={"extar": 1})


def test_the_command_takes_own_classes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    arguments = "adversary --max-z 1 --max-m 8 --out out --algorithm mine:Spread --paper-names"
    arguments += " --adversary mine:Halving --adversary padded --parameter extra=1"
    assert "against mine:Halving, with 8 stops" in CliRunner().invoke(app, arguments.split()).stdout
    games = pd.read_csv("out/adversary.csv").query("adversary == 'mine:Halving' and m == 8")
    # Spread opens 2/8 of each stop, which covers a half too; and then all of a pair.
    expected = {"trivial": 2.5, "dedicated": 2.5, "projection": 2.5, "mine:Spread": 3.5}
    assert dict(zip(games["algorithm"], games["cost"], strict=True)) == pytest.approx(expected)


def test_run_adversary_rounds_for_the_oblivious_one():
    games = congregate.run_adversary(max_z=1, max_m=8, adversaries=["oblivious"], seeds=4)
    assert games["algorithm"].str.startswith("rounded_").all() and games["margin"].max() > 0
    ax = report.plot_adversary(games, "rounded_trivial", paper_names=True, ax=Figure().subplots())
    assert "B,T" in ax.get_title() and "oblivious" in ax.get_title()
    with pytest.raises(InputError, match="'LeastCovered' needs a town"):
        congregate.run_adversary(adversaries=[LeastCovered])


def test_rounded_wraps_any_fractional_algorithm(town):
    def rounded(costs, seed):
        return cover.Rounded(mine["Spread"](costs), costs=costs, seed=seed)

    result = quick(town, algorithms=[rounded], demand__duration_s=300, adversary__m=8)
    assert result.summary["algorithms"]["rounded"]["integral"]
    assert result.adversary.set_index("algorithm")["oblivious_cost"]["rounded"] < 8
    lazy = type("Lazy", (), {"costs": [1, 1], "cover": lambda self, batch: [0, 0]})
    with pytest.raises(AlgorithmError, match=r"'Lazy'.*uncovered"):
        cover.Rounded(lazy()).cover(cover.Batch.from_rows([[0]], 2))


def test_an_exception_names_the_class_and_the_game(town):
    class OneTown:
        def cover(self, batch):
            return np.ones(45) if batch.m == 45 else {}["stop"]

    class Broken:
        def reveal(self, x):
            return 1 / 0

    with pytest.raises(
        KeyError, match=r"(?s)'OneTown', in batch 0 of the adversary I\*_0\(1\).*off"
    ):
        quick(town, algorithms=[OneTown], demand__duration_s=100)
    with pytest.raises(ZeroDivisionError, match="'Broken', in batch 0 against 'trivial'"):
        congregate.run_adversary(adversaries=[Broken])
    with pytest.raises(TypeError, match="'Spread', in batch 0, raised"):
        quick(town, algorithms=[mine["Spread"]], cover__parameters={"extra": "much"})


def test_each_own_algorithm_has_a_colour_of_its_own():
    looks = plan_looks([f"mine:A{number}" for number in range(20)])
    assert len({look["color"] for look in looks.values()}) == 20


@pytest.mark.parametrize("model", ["replay", "resample"])
def test_columns_are_carried_into_the_requests(town, tmp_path, model):
    extra = {"Fare type": ["child", "", "adult"], "zip": ["01", "02", "3"], "day": [1.5, None, 3]}
    trip_table().assign(**extra).to_csv(tmp_path / "trips.csv", index=False)
    demand = {"path": tmp_path / "trips.csv", "model": model, "carry": list(extra)}
    requests = quick(town, demand=demand).requests
    rows = requests[["origin_lon", "Fare type", "zip", "file_day"]].astype(object).fillna("")
    stated = zip(trip_table()["origin_lon"], *list(extra.values())[:2], [1.5, "", 3], strict=True)
    assert len(rows) and set(rows.itertuples(index=False, name=None)) <= set(stated)
    with pytest.raises(InputError, match=r"no column 'fare' \(demand.carry\)"):
        quick(town, demand=demand | {"carry": ["fare"]})
