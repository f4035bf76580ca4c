"""The report, the terminal and a sweep's page work for any set of plans."""

import re
from itertools import combinations, product

import pytest
from matplotlib.figure import Figure

import congregate
from congregate import terminal
from congregate.report.advice import Advice
from congregate.results.recommendation import Ranking
from congregate.sweep import cluster, worker
from made_up import plan_of, summary_of
from town import QUICK

NO_VALUE = re.compile(r"\b(nan|inf|None(?! of))\b")


def made_up_plan(fate, priced):
    """A plan that is `cheap` or `dear`, that `refuses` many to be cheaper, or carries `nobody`."""
    carried = {"refuses": 600, "nobody": 0}.get(fate, 950)
    hours = {"cheap": 80, "refuses": 40}.get(fate, 100)
    plan = plan_of(carried, paid_hours=hours, hours_per_day=hours, stops_used=20, stops_listed=20)
    plan |= {"riders_per_hour": carried / hours, "cost_per_year": 9000 * hours if priced else None}
    if carried:
        plan |= {"vehicle_m_per_rider": hours, "mean_walk_m": 90, "mean_trip_s": 600}
        plan["cost_per_trip"] = 60 * hours / carried if priced else None
    return plan


@pytest.mark.parametrize("priced", [True, False])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_advice_on_every_mix_of_plans(size, priced):
    scenario = congregate.Scenario(service={}, fleet={"size_for": 0.9})
    shifts = {"shifts": [{"vehicles": 2, "hours": "08:00-12:00"}], "peak_vehicles": 2}
    for names, fates, got_shifts in product(
        combinations(["door", "corner", "designed", "first_fit", "all"], size),
        product(["cheap", "dear", "refuses", "nobody"], repeat=size),
        product([True, False], repeat=size),
    ):
        plans = {}
        for name, fate, sized in zip(names, fates, got_shifts, strict=True):
            plan = made_up_plan(fate, priced)
            plans[name] = plan | {"sized": plan | shifts if sized else None}
        ranking = Ranking.of_run(summary_of(plans, service={"peak_vehicles": 3, "days": size}))
        advice = Advice(ranking, scenario, hindsight=False)
        text = " ".join(advice.sentences() + advice.others() + advice.caveats())
        assert text and not NO_VALUE.search(text), (names, fates, got_shifts)
        carrying = {name for name, plan in ranking.plans.items() if plan["carried"]}
        assert ranking.plan in (carrying or {None})


@pytest.fixture
def pages(town, tmp_path, monkeypatch, capsys, reusing):
    """Gives a run and all the text of it and of its sweep. Charts are drawn, but not rendered."""

    def draw(plot, *arguments, size=None, **options):
        plot(*arguments, ax=Figure().subplots(), **options)
        return ""

    def play_all(runs, *_):
        yield from ((run, worker.play(run, None)) for run in runs)

    for module in "run_page", "service_page", "sweep.page":
        monkeypatch.setattr(f"congregate.report.{module}.picture", draw)
    monkeypatch.setattr(cluster, "play_all", play_all)

    def pages_of(changes):
        usual = {
            "streets.path": town,
            "service": {"days": 2, "hours": "08:00-10:00"},
            "demand": {"per_day": 30, "trip_length_m": 500},
            "walking.max_m": 170,
            "fleet": {"vehicles": 1, "walk_under_m": 100, "speed_factor": 0.3, "schedule_steps": 2},
            "sweep": {"seed": [0]},
        }
        scenario = congregate.Scenario().replace(QUICK | usual).replace(changes)
        result = congregate.run(scenario)
        result.save(tmp_path / "run")
        terminal.print_summary(result)
        sweep = congregate.run_sweep(scenario, tmp_path / "sweep")
        assert sweep.summary["failed"] == []
        terminal.print_sweep(sweep)
        html = "".join(path.read_text("utf-8") for path in tmp_path.glob("*/report.html"))
        html = re.sub(r"<(script|style).*?</\1>", "", html, flags=re.DOTALL)
        return result, html + result._repr_html_() + capsys.readouterr().out

    return pages_of


def test_a_list_that_refuses_more_than_all_with_no_plan_to_beat(pages):
    result, text = pages({"fleet.plans": ["first_fit", "all"], "service.cost_per_hour": 80})
    choice = result.summary["recommendation"]
    assert (choice["plan"], choice["reference"]) == ("all", None)
    assert f"serves only {result.plans.loc['first_fit', 'served_share']:.1%}" in text


PRICED = {"service.cost_per_hour": 60}
ONE_DAY = {"service.days": 1}
NO_TIME = {"fleet.max_wait_s": 61, "fleet.speed_factor": 0.05}


@pytest.mark.parametrize(
    ("names", "changes", "with_shifts", "words"),
    [
        (["all"], ONE_DAY | PRICED | {"service.budget": 90_000}, ["all"], "within the budget"),
        (["first_fit", "adaptive"], {"fleet.size_for": 0.6}, ["first_fit", "adaptive"], "Use the"),
        (
            ["door", "first_fit", "all"],
            PRICED | {"fleet.size_for": 0.8, "fleet.max_wait_s": 130},
            ["all"],
            "no shifts were found",
        ),
        (["door", "all"], NO_TIME | ONE_DAY, [], "No plan carried anybody"),
        (["door"], NO_TIME | PRICED | {"service.budget": 90_000}, ["door"], "No plan carried"),
        (["door"], {"fleet.size_for": 0.9, "fleet.walk_under_m": 5000}, ["door"], "Nobody needed"),
    ],
)
def test_the_pages(pages, names, changes, with_shifts, words):
    result, text = pages(changes | {"fleet.plans": names})
    assert words in text and not NO_VALUE.search(text)
    plans = result.summary["fleet"]["plans"]
    assert [name for name in names if plans[name].get("sized")] == with_shifts
