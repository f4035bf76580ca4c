"""Plans that carry different riders: how they are sought, judged and described."""

import re

import pytest

from congregate.report.advice import advise
from congregate.report.ridership import saving_from_lost_riders
from congregate.report.run_page import answer
from service import serve

RESPONDING = {
    "service__days": 8,
    "service__cost_per_hour": 60,
    "demand__decline_share": 0.3,
    "fleet__plans": ["door", "first_fit"],
}


def respond(walk_factor, **changes):
    response = {"per_minute": 0.2, "usual_wait_s": 180, "walk_factor": walk_factor}
    return serve(**RESPONDING | {"response": response} | changes)


def test_the_headline_gives_the_riders_that_stops_lose_with_their_interval():
    result = respond(4, fleet__size_for=0.9)
    change = result.summary["fleet"]["plans"]["first_fit"]["sized"]["against"]["door"]
    change = change["riders_per_day"]
    lost, margin = -change["difference"], change["interval"][1] - change["difference"]
    headline = " ".join(advise(result).headline())
    assert re.search(f"stops.* lose {lost:.1f} ± {margin:.1f} riders a day", headline)
    assert result.plans["sized_riders_change_margin"]["first_fit"] == pytest.approx(margin)
    costs = answer(result)["costs"].set_index("Plan")
    assert costs["Riders against door-to-door service"].tolist() == [
        "",
        f"−{lost:.1f} ± {margin:.1f}",
    ]
    assert costs["Riders a day"].str.contains("±").all()
    assert "fewer riders a day" in advise(result).against("first_fit", "door")


def test_the_part_of_a_years_saving_that_comes_from_lost_riders():
    result = respond(1, fleet__size_for=0.9, fleet__plans=["door", "all"], service__days=30)
    ranking = advise(result).ranking
    door, stops = ranking.plans["door"], ranking.plans["all"]
    lost_rides = 255 * (door["riders_per_day"] - stops["riders_per_day"])
    saving = door["cost_per_year"] - stops["cost_per_year"]
    part = saving_from_lost_riders(ranking, "all")
    assert part == pytest.approx(lost_rides * door["cost_per_trip"] / saving) and part > 0


def test_a_budget_is_spent_and_judged_by_rides():
    """With a loose promise one van offers everybody a ride, and a second only shortens waits."""
    loose = {"fleet__max_wait_s": 3600, "fleet__max_delay_s": 7200}
    small, large = (respond(2, **loose, service__budget=budget) for budget in (70_000, 200_000))
    for result in small, large:
        assert result.summary["recommendation"]["judged_by"] == "riders_per_day"
    assert small.plans["sized_offered_share"].min() > 0.97
    assert (large.plans["sized_riders_per_day"] > 1.1 * small.plans["sized_riders_per_day"]).all()
    assert large.plans["sized_riders_per_day"].idxmax() == large.summary["recommendation"]["plan"]


def test_offers_that_few_take_bring_a_caveat():
    dear = respond(0, response__usual_fare=2, service__fare=6)
    assert any("of the offers are taken, against 70%" in each for each in advise(dear).caveats())
    assert not any("offers are taken" in each for each in advise(respond(0)).caveats())


def test_a_service_says_what_its_riders_do_not_mind():
    assert "No wait, walk or fare puts a rider off" in " ".join(answer(serve())["caveats"])
    assert "The fare puts no rider off" in " ".join(answer(respond(2, service__fare=2))["caveats"])


def test_a_designed_list_has_shorter_walks_if_riders_mind_them():
    design = {"design": {"stops": 30, "reach": 0.5}, "fleet__plans": ["door"]}
    unminded, minded = (respond(factor, **design).summary["design"] for factor in (0, 10))
    assert minded["mean_walk_m"] < 0.97 * unminded["mean_walk_m"]
    assert minded["take_up"] < unminded["take_up"]
