"""A service's recommendation follows from its costs and their intervals."""

from dataclasses import replace

import pytest

from congregate.report.run.service_findings import Advice


def advise(board, costs, margin=0.5, sized=True, shares=None, hindsight=False, **changes):
    """The advice on plans with these costs per trip, where None is one that found no shifts."""
    shares, plans = shares or {}, {}

    def measures(name):
        cost = costs[name] or 30
        return {
            "cost_per_trip": cost,
            "cost_per_year": 50_000 * cost,
            "riders_per_hour": 80 / cost,
            "paid_hours": 8 * cost,
            "carried_share": shares.get(name, 0.95),
            "mean_walk_m": 140,
            "mean_trip_s": 1200 + 60 * (name != "door"),
        }

    def against(name, other):
        margins = {"cost_per_trip": 1, "cost_per_year": 50_000, "riders_per_hour": 0.2}
        gaps = {key: value - measures(other)[key] for key, value in measures(name).items()}
        return {
            key: {"interval": margin and [gap + s * margin * margins.get(key, 1) for s in (-1, 1)]}
            for key, gap in gaps.items()
        }

    for name, cost in costs.items():
        plan = measures(name) | {"against": {other: against(name, other) for other in costs}}
        plans[name] = plan | {"carried": 1000, "stops_used": 40}
        plans[name]["sized"] = plan | {"peak_vehicles": 4} if sized and cost else None
    summary = {
        "fleet": {"plans": plans},
        "service": {"days": 4 if margin else 1, "peak_vehicles": 5},
        "design": {"hindsight": hindsight},
    }
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    usual = {"service.currency": "$", "fleet.size_for": 0.95 if sized else None}
    return Advice(replace(board, summary=summary, scenario=board.scenario.replace(usual | changes)))


def test_stops_that_pay(board):
    advice = advise(board, {"door": 20, "designed": 18, "greedy": 17.6, "all": 17})
    assert advice.sentences() == [
        "Put up signs at the 25 designed stops, and run 4 vans at the peak, on shifts of 36.0 paid "
        "hours a day.",
        "That carries 95% of the riders at $18.00 a trip and $900,000 a year, against $20.00 and "
        "$1,000,000 for door-to-door service: 10.0% ± 2.5% less.",
        "On average riders walk 140 m at each end, and a trip takes 21 min in all, 60 s longer "
        "than with door-to-door service.",
    ]
    assert advice.others() == [
        "`greedy` gives $17.60 a trip, which is no difference beyond chance, but only a fixed list "
        "can have signs.",
        "A free choice among all candidates is the bound for a list: `all` gives $17.00 a trip.",
    ]


@pytest.mark.parametrize(
    ("costs", "plan", "words"),
    [
        ({"door": 20, "designed": 19.6, "all": 15}, "door", "Stops do not pay here: serve riders"),
        ({"door": 20, "designed": 19.6}, "door", "$19.60 a trip, which is no difference beyond"),
        ({"door": 20, "designed": 22}, "door", "gives $22.00 a trip, 10.0% ± 2.5% more"),
        ({"door": 20, "designed": 18, "greedy": 17}, "designed", "less, but only a fixed list"),
        ({"door": 20, "designed": 20, "greedy": 17}, "greedy", "can have signs: `designed` gives"),
        ({"door": 20, "greedy": 17}, "greedy", "A [design] section chooses a fixed list"),
        ({"door": 20, "corner": 19, "designed": 20}, "corner", "A short list of stops does not"),
        ({"door": 20, "corner": 16, "designed": 18}, "designed", "`corner` gives $16.00 a trip"),
        ({"door": 20, "corner": 20, "all": 15}, "door", "No short list of stops was tried"),
        ({"door": 20, "corner": 20}, "door", "Serve riders at the door, with 4 vans"),
        ({"corner": 20, "designed": 18}, "designed", "$1,000,000 for service at the nearest stop"),
        ({"designed": 18, "all": 17}, "designed", 'add "door" to fleet.plans'),
        ({"door": None, "designed": 18}, "designed", "No shifts were found that carry 95%: `door`"),
        ({"door": 20, "designed": None}, "door", "that carry 95%: `designed`"),
        ({"door": None, "all": 18}, "door", "set a lower fleet.size_for"),
        ({"all": 18}, "all", "Use the 40 stops of `all`"),
    ],
)
def test_the_choice(board, costs, plan, words):
    advice = advise(board, costs)
    assert advice.plan == plan
    assert words in " ".join(advice.sentences() + advice.others() + advice.caveats())


def test_without_costs_no_money_is_named(board):
    advice = advise(board, {"door": 20, "designed": 16, "all": 15}, service__cost_per_hour=0)
    assert advice.sentences()[1] == (
        "That carries 95% of the riders at 5.00 riders per paid hour, against 4.00 for "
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
    assert advice.plan == "door" and "carries only 80.0%" in advice.sentences()[2]


def test_one_day_has_no_intervals(board):
    advice = advise(board, {"door": 20, "designed": 18}, margin=None)
    assert advice.sentences()[1].endswith(": 10.0% less.")
    assert "may be chance" in advice.caveats()[-1]
    assert advise(board, {"door": 20, "designed": 19.9}, margin=None).plan == "door"


def test_hindsight_is_called_so(board):
    advice = advise(board, {"door": 20, "designed": 18}, hindsight=True)
    assert "25 stops designed with hindsight" in advice.sentences()[0]
    assert "design.history" in advice.caveats()[0]
