"""A service's recommendation follows from its costs and their intervals."""

from dataclasses import replace

import pytest
from scipy import stats

from congregate.report.advice import advise as advise_on
from congregate.results.intervals import size_for_margin
from made_up import plan_of, summary_of
from service import log, plans, serve
from town import lon_lat


def advise(board, costs, margin=0.5, sized=True, shares=None, hindsight=False, priced=True):
    """The advice on plans with these costs per trip, where None is one that found no shifts."""
    shares = shares or {}
    days = 4 if margin else 1
    figures = {}

    def measures(name):
        cost = costs[name] or 30
        return {
            "cost_per_trip": cost if priced else None,
            "cost_per_year": 50_000 * cost if priced else None,
            "vehicle_m_per_rider": 100 * cost,
            "riders_per_hour": 80 / cost,
            "paid_hours": 8 * cost,
            "hours_per_day": 8 * cost / days,
            "offered_share": shares.get(name, 0.95),
            "mean_walk_m": 140,
            "mean_trip_s": 1200 + 60 * (name != "door"),
        }

    def against(name, other):
        margins = {"cost_per_trip": 1, "cost_per_year": 50_000, "riders_per_hour": 0.2}
        gaps = {key: value - measures(other)[key] for key, value in measures(name).items() if value}
        halves = {key: (margin or 0) * margins.get(key, 1) for key in gaps}
        return {
            key: {"difference": gap, "interval": margin and [gap - halves[key], gap + halves[key]]}
            for key, gap in gaps.items()
        }

    for name, cost in costs.items():
        plan = plan_of(round(1000 * shares.get(name, 0.95)), stops_used=40, **measures(name))
        plan["against"] = {other: against(name, other) for other in costs}
        figures[name] = plan | ({"stops_listed": 25} if name == "designed" else {})
        if sized:
            shifts = {"shifts": [{"vehicles": 4, "hours": "08:00-12:00"}], "peak_vehicles": 4}
            figures[name]["sized"] = plan | shifts if cost else None
    service = {"days": days, "peak_vehicles": 5}
    summary = summary_of(figures, service=service, design={"hindsight": hindsight, "stops": 25})
    usual = {"service.currency": "$", "fleet.size_for": 0.95 if sized else None}
    return advise_on(replace(board, summary=summary, scenario=board.scenario.replace(usual)))


def test_stops_that_pay(board):
    advice = advise(board, {"door": 20, "designed": 18, "greedy": 17.6, "all": 17})
    assert advice.sentences() == [
        "Put up signs at the 25 designed stops, and run 4 vans at the peak, on shifts of 36.0 paid "
        "hours a day.",
        "That carries 95.0% of the riders at $18.00 a trip and $900,000 a year, against $20.00 and "
        "$1,000,000 for door-to-door service: 10.0% ± 2.5% less.",
        "On average riders walk 140 m at each end, and a trip takes 21 min in all, 60 s longer "
        "than with door-to-door service.",
    ]
    signs, bound = advice.others()
    assert "`greedy` gives $17.60 a trip (no clear difference), but only a fixed list" in signs
    assert "`all` gives $17.00 a trip (5.6% ± 2.8% less)" in bound


@pytest.mark.parametrize(
    ("costs", "plan", "words"),
    [
        ({"door": 20, "designed": 20.4, "all": 15}, "door", "Stops do not pay here: serve riders"),
        ({"door": 20, "designed": 20.1}, "door", "too few to tell whether stops pay"),
        ({"door": 20, "corner": 19.7}, "door", "whether service at the nearest stop pays"),
        ({"door": 20, "designed": 19.6}, "door", "$19.60 a trip (no clear difference)"),
        ({"door": 20, "designed": 22}, "door", "gives $22.00 a trip (10.0% ± 2.5% more)"),
        ({"door": 20, "designed": 18, "greedy": 17}, "designed", "less), but only a fixed list"),
        ({"door": 20, "designed": 20, "greedy": 17}, "greedy", "can have signs: `designed` gives"),
        ({"door": 20, "greedy": 17}, "greedy", "A [design] section chooses a fixed list"),
        ({"door": 20, "corner": 19, "designed": 20}, "corner", "A short list of stops does not"),
        ({"door": 20, "corner": 16, "designed": 18}, "designed", "`corner` gives $16.00 a trip"),
        ({"door": 20, "corner": 20, "all": 15}, "door", "No short list of stops was tried"),
        ({"door": 20, "corner": 20}, "door", "Serve riders at the door, and run 4 vans"),
        ({"corner": 20, "designed": 18}, "designed", "$1,000,000 for service at the nearest stop"),
        ({"designed": 18, "all": 17}, "designed", 'add "door" to fleet.plans'),
        ({"door": None, "designed": 18}, "designed", "`door`, no shifts were found that serve 95%"),
        ({"door": 20, "designed": None}, "door", "`designed`, no shifts were found"),
        ({"door": None, "all": 18}, "door", "set a lower fleet.size_for"),
        ({"all": 18}, "all", "Use the 40 stops of `all`"),
    ],
)
def test_the_choice(board, costs, plan, words):
    advice = advise(board, costs)
    assert advice.ranking.plan == plan
    assert words in " ".join(advice.sentences() + advice.others() + advice.caveats())


def test_not_proven_is_not_disproven(board):
    advice = advise(board, {"door": 20, "designed": 16.2}, margin=4)
    assert advice.sentences()[0] == (
        "Four days are too few to tell whether stops pay. With the 25 designed stops, a trip cost "
        "19.0% less than with door-to-door service, give or take 20.0 points. About ten days would "
        "settle it."
    )
    choice = advice.ranking.recommendation()
    assert (choice["plan"], choice["undecided"]) == ("door", "designed")
    assert (choice["difference"], choice["margin"]) == pytest.approx((-3.8, 4))
    assert "not pay" not in " ".join(advice.sentences())
    assert "never settle" in advise(board, {"door": 20, "designed": 20}, margin=4).sentences()[0]


@pytest.mark.parametrize(("days", "margin", "wanted"), [(2, 30, 5), (4, 20, 9.5), (30, 2, 0.5)])
def test_the_days_needed_against_trying_each_number(days, margin, wanted):
    spread = margin * days**0.5 / stats.t.ppf(0.975, days - 1)
    least = next(n for n in range(2, 999) if stats.t.ppf(0.975, n - 1) * spread / n**0.5 <= wanted)
    assert size_for_margin(days, margin, wanted) == least


def test_without_costs_no_money_is_named(board):
    advice = advise(board, {"door": 20, "designed": 16, "all": 15}, priced=False)
    assert advice.sentences()[1] == (
        "That carries 95.0% of the riders at 5.00 riders per paid hour, against 4.00 for "
        "door-to-door service: 25.0% ± 2.5% more."
    )
    assert "$" not in " ".join(advice.sentences() + advice.others() + advice.caveats())


def test_without_sizing_refusing_riders_is_no_saving(board):
    costs = {"door": 20, "designed": 18}
    advice = advise(board, costs, sized=False, shares={"designed": 0.99})
    assert "carries 99.0% of the riders" in advice.sentences()[1]
    assert "against 95.0%, $20.00 and $1,000,000" in advice.sentences()[1]
    assert "from 95.0% to 99.0%" in advice.caveats()[0] and "size_for" in advice.caveats()[0]
    advice = advise(board, costs, sized=False, shares={"designed": 0.8})
    assert advice.ranking.plan == "door" and "serves only 80.0%" in advice.sentences()[2]


def test_one_day_has_no_intervals(board):
    advice = advise(board, {"door": 20, "designed": 18}, margin=None)
    assert advice.sentences()[1].endswith(": 10.0% less.")
    for cost in 19.9, 23:
        advice = advise(board, {"door": 20, "designed": cost}, margin=None)
        assert advice.ranking.plan == "door"
        assert advice.sentences()[0].startswith("One day is too few to tell whether stops pay.")


def test_hindsight_is_called_so(board):
    advice = advise(board, {"door": 20, "designed": 18}, hindsight=True)
    assert "25 stops designed with hindsight" in advice.sentences()[0]
    assert "design.history" in advice.caveats()[0]


def test_the_headline_counts_and_names_those_with_no_stop_in_reach(tmp_path):
    (tmp_path / "stops.csv").write_text(
        "lon,lat\n{},{}\n{},{}\n".format(*lon_lat(0, 0), *lon_lat(800, 800))
    )
    near = [(f"{hour}:00", 0, 50, 800, 750) for hour in (9, 10, 11)]
    trips = log(
        *near, ("9:30", 400, 400, 800, 750), ("10:30", 0, 50, 400, 400), ("14:00", 0, 50, 800, 750)
    )
    result = serve(trips, stops__path=tmp_path / "stops.csv", fleet__max_wait_s=1200)
    choice = result.summary["recommendation"]
    assert (choice["served_share"], choice["carried_share"], choice["left_out"]) == (0.6, 1, 2)
    text = result._repr_html_()
    assert "carries 60.0% of the riders" in text and "2 requests with no stop in reach" in text
    assert (
        "1 trip outside the hours" in text and "no_stop_in_reach" in result.summary["warning_codes"]
    )


def test_it_is_said_when_wheelchairs_fare_clearly_worse():
    def said(places):
        demand = {"demand__wheelchair_share": 0.4, "demand__per_day": 120, "service__days": 6}
        fleet = {"fleet__wheelchair_places": places, "fleet__wheelchair_halt_s": 30}
        result = serve(fleet__plans=["door"], fleet__vehicles=3, **demand, **fleet)
        return " ".join(advise_on(result).sentences()), plans(result)["door"]

    text, plan = said(1)
    assert f"fare worse: {1 - plan['wheelchair']['carried_share']:.1%} of them are refused" in text
    assert "wheelchair" not in said(4)[0]
