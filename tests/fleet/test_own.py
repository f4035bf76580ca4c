"""A researcher's own dispatcher is refereed."""

import math

import numpy as np
import pytest

from congregate import AlgorithmError, InputError
from plain_fleet import carry, exhaustive, random_town, random_trips


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(1)
    return random_town(rng), random_trips(rng, 40).assign(request_id=[f"r{n}" for n in range(40)])


def answering(insertions):
    class Mine:
        def dispatch(self, batch, fleet):
            for rider in batch:
                yield from insertions(rider, rider.pickups[0], rider.dropoffs[0], fleet)

    return Mine


def first(rider, pickup, dropoff, fleet):
    return [(rider, 0, 0, 0, pickup, dropoff)]


def around(rider, pickup, dropoff, fleet):
    return [(rider, 0, 0, len(fleet.route(0)) - 1, pickup, dropoff)]


LAX = {"fleet__max_wait_s": 86_400, "fleet__max_delay_s": math.inf, "fleet__seats": 100}


@pytest.mark.parametrize(
    ("insertions", "changes", "complaint"),
    [
        (first, {"fleet__max_wait_s": 200}, r"broke fleet.max_wait_s for request r\d+, by putting"),
        (around, {"fleet__max_delay_s": 300}, r"broke fleet.max_delay_s for request r\d"),
        (around, {"fleet__seats": 2}, r"broke fleet.seats for request r\d"),
        (around, {"fleet__max_detour": 1.1}, r"broke fleet.max_detour for request r\d"),
        (lambda *a: first(*a) * 2, {}, "gave request r0 a ride, but it has one already"),
        (lambda r, p, q, _: [(r, 0, 0, 0, q, p)], {}, "r0 a stop that is not open or not in reach"),
        (lambda r, p, q, _: [(r, -1, 0, 0, p, q)], {}, "r0 vehicle -1"),
        (lambda r, p, q, _: [(r, 0, 0, 1, p, q)], {}, "r0 positions 0 and 1"),
        (lambda r, p, q, _: [(r, 0)], {}, "must yield"),
        (lambda r, p, q, fleet: fleet.drive_s(0, 10**6), {}, "a place that is not there"),
    ],
)
def test_a_broken_rule_names_the_rider(case, insertions, changes, complaint):
    with pytest.raises(AlgorithmError, match=f"Dispatcher 'Mine', in plan 'corner',.*{complaint}"):
        carry(*case, answering(insertions), fleet__plans=["corner"], **LAX | changes)


def test_riders_left_out_are_refused(case):
    plans = carry(*case, answering(lambda *_: ())).summary["fleet"]["plans"]
    assert {(plan["carried"], plan["refused"] + plan["walked"]) for plan in plans.values()} == {
        (0, 40)
    }


def test_the_cost_offered_is_the_objective(case):
    compared = []

    class Checking(exhaustive(carry(*case).scenario)):
        def choose(self, rider, insertions):
            compared.extend((self.fleet.cost(rider, *i[1:6]), i[0]) for i in insertions)
            return super().choose(rider, insertions)

    carry(*case, Checking, fleet__plans=["first_fit"])
    assert len(compared) > 100
    np.testing.assert_allclose(*zip(*compared, strict=True))


def test_classes_that_cannot_work_are_refused(case):
    class Needy(answering(first)):
        def __init__(self, city):
            pass

    for own, complaint in (answering(first)(), "not an instance"), (Needy, "may ask for seed"):
        with pytest.raises(InputError, match=complaint):
            carry(*case, own)
    with pytest.raises(InputError, match=r"fleet\.dispatcher: cannot load 'nowhere:Mine'"):
        carry(*case, fleet__dispatcher="nowhere:Mine")
    with pytest.raises(InputError, match="needs a built-in dispatcher"):
        carry(*case, answering(first), fleet__plans=["adaptive"])
