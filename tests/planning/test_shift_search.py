"""The parts of the search for shifts, each against an answer that is known by other means."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

import congregate
from congregate import InputError
from congregate.planning.shifts import annealing
from congregate.planning.shifts.model import SOFTNESS, Duty, RefusalModel, Refusals
from congregate.planning.shifts.rules import ShiftRules, in_order, paid
from congregate.settings.hours import hours_of
from congregate.settings.service import Shift
from service import plans, serve

PRICED = {"service__cost_per_hour": 60, "demand__per_day": 150, "fleet__plans": ["door"]}


def rules_of(monkeypatch, **service):
    """The rules of a service in the grid town, taken from a run."""
    found = []

    def size_fleets(outcome, *_):
        found.append(outcome.fleet.setup)
        return outcome

    monkeypatch.setattr(congregate.runner, "size_fleets", size_fleets)
    serve(service={"days": 1} | service, fleet__size_for=0.9, fleet__plans=["door"])
    return ShiftRules(found[0]), found[0].service


def made_up_runs(duty, layouts, asking, per_van):
    """Refusals that follow the model's formula, where demand is even."""
    runs = []
    for shifts in layouts:
        inputs = duty.of_shifts(shifts)
        share = SOFTNESS * np.logaddexp(0, 3.3 - per_van * inputs[: len(asking), 0])
        runs.append(Refusals(inputs, asking, asking * share))
    return runs


@pytest.mark.parametrize("hours", ["08:00-09:10", "06:00-20:00", "22:00-05:00", "05:00-05:00"])
@pytest.mark.parametrize("longest_s", [None, 3600, 16_200])
def test_vans_in_relays_keep_the_service_open_on_shifts_that_can_be_written(
    monkeypatch, hours, longest_s
):
    rules, service = rules_of(monkeypatch, hours=hours, longest_shift_s=longest_s)
    for vans, shifts in (1, rules.one_van()), (3, rules.all_day(3)):
        for quarter in range(rules.open):
            assert sum(start <= quarter < end for start, end in shifts) >= vans
        for span in rules.staffing(shifts).spans:
            assert span.length_s <= (longest_s or 86_400)
            assert service.shift_span(Shift(hours=str(span))) == span


def test_the_model_foretells_shifts_that_it_has_not_seen(monkeypatch):
    rules, service = rules_of(monkeypatch, hours="06:00-18:00", break_s=1800)
    duty = Duty(rules, service.break_s)
    seen = [rules.all_day(vans) for vans in (2, 3, 5)]
    unseen = in_order([(0, 49), (0, 20), (10, 30), (28, 49)])
    *runs, truth = made_up_runs(duty, [*seen, unseen], np.full(48, 200.0), per_van=1.4)
    model = RefusalModel(runs, np.ones(3), rules)
    assert model.refused(truth.duty) == pytest.approx(truth.refused.sum(), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_annealing_against_every_choice_of_up_to_three_shifts(monkeypatch, seed):
    rules, _ = rules_of(monkeypatch, hours="08:00-11:00", shortest_shift_s=5400)
    duty = Duty(rules, 0)
    rng = np.random.default_rng(seed)
    asking = np.repeat(rng.uniform(10, 200, 3), 4)
    runs = made_up_runs(duty, [rules.all_day(vans) for vans in (1, 2, 3)], asking, per_van=1.5)
    model = RefusalModel(runs, np.ones(3), rules)
    quarters = 23  # too few for four shifts of six
    single = [(a, b) for a in range(12) for b in range(a + 6, 18)]
    inputs = {shift: duty.of_shifts(in_order([shift])) for shift in single}
    least = min(
        model.refused(sum(inputs[shift] for shift in choice))
        for count in (1, 2, 3)
        for choice in combinations_with_replacement(single, count)
        if paid(choice) <= quarters
        and all(any(a <= quarter < b for a, b in choice) for quarter in range(13))
    )
    found = annealing.anneal(model, duty, rules.one_van(), quarters, rng)
    assert paid(found) <= quarters
    for_a_driver = model.gain_per_quarter(duty.of_shifts(found))
    assert least - 1e-6 <= model.refused(duty.of_shifts(found)) <= least + for_a_driver


def test_a_large_fleet_gets_shifts_that_several_vans_share(monkeypatch):
    rules, _ = rules_of(monkeypatch, hours="06:00-18:00")
    duty = Duty(rules, 0)
    layouts = [rules.all_day(vans) for vans in (200, 300)]
    runs = made_up_runs(duty, layouts, np.full(48, 2000.0), per_van=0.02)
    model = RefusalModel(runs, np.ones(2), rules)
    found = annealing.anneal(model, duty, layouts[1], 12_000, np.random.default_rng(0))
    assert 11_900 < paid(found) <= 12_000
    assert len(set(found)) < 60


def test_no_plan_is_served_by_the_cheaper_shifts_of_another():
    town = PRICED | {"fleet__plans": ["door", "corner", "all"], "service__hours": "07:00-13:00"}
    sized = {
        name: plan["sized"] for name, plan in plans(serve(fleet__size_for=0.9, **town)).items()
    }
    assert len({plan["paid_hours"] for plan in sized.values()}) > 1
    for proposal in sized.values():
        assert proposal["offered_share"] >= 0.9
        for name, plan in plans(serve(service__shifts=proposal["shifts"], **town)).items():
            assert plan["offered_share"] < 0.9 or plan["paid_hours"] >= sized[name]["paid_hours"]


@pytest.mark.parametrize("goal", [{"fleet__size_for": 0.95}, {"service__budget": 500_000}])
def test_the_last_digits_of_the_fit_do_not_steer_the_search(monkeypatch, goal):
    """They differ with the processor, and with the number of threads."""
    town = PRICED | goal | {"demand__per_day": 400, "service__hours": "07:00-17:00"}
    exact = plans(serve(**town))["door"]["sized"]["shifts"]
    fit, rng = RefusalModel._fit, np.random.default_rng(0)

    def blurred_fit(*arguments):
        return [part * rng.normal(1, 1e-13, len(part)) for part in fit(*arguments)]

    monkeypatch.setattr(RefusalModel, "_fit", blurred_fit)
    assert plans(serve(**town))["door"]["sized"]["shifts"] == exact


@pytest.mark.parametrize("shortest_s", [3600, 14_400])
def test_the_shortest_shift_can_be_set(shortest_s):
    peak = {"demand__rate_per_hour": [1, 1, 9, 1, 1, 1], "service__hours": "07:00-13:00"}
    result = serve(fleet__size_for=0.9, service__shortest_shift_s=shortest_s, **peak, **PRICED)
    shifts = plans(result)["door"]["sized"]["shifts"]
    least_s = min(hours_of(shift["hours"]).length_s for shift in shifts)
    assert shortest_s <= least_s < shortest_s + 7200


def test_the_shortest_shift_cannot_be_longer_than_the_longest():
    with pytest.raises(InputError, match="shortest_shift_s is more than longest_shift_s"):
        serve(service__shortest_shift_s=7200, service__longest_shift_s=3600)


@pytest.mark.slow
@pytest.mark.parametrize("costs", [{}, {"service__cost_per_km": 2, "service__break_s": 900}])
def test_a_larger_budget_never_costs_more_without_serving_more(costs):
    budgets = [*range(130_000, 700_000, 30_000), 10**7]
    found = [
        plans(serve(service__budget=budget, **PRICED | costs))["door"]["sized"]
        for budget in budgets
    ]
    for budget, plan in zip(budgets, found, strict=True):
        assert not plan or plan["cost_per_year"] <= budget
    for less, more in pairwise(filter(None, found)):
        assert more["refused"] < less["refused"] or more["shifts"] == less["shifts"]
    assert found[-1]["refused"] == 0
