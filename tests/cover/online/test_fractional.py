from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from congregate import InputError
from congregate.cover import Batch, Dedicated, Projection, Trivial
from instances import dense, instance, lp_optimum

ALL = [Trivial, partial(Trivial, order="random"), partial(Trivial, order="smallest")]
ALL += [Dedicated, Projection]
pytestmark = pytest.mark.filterwarnings("error")


def stepped(batches, costs, d, step, together):
    """The paper's algorithms, word for word."""
    load = np.zeros(len(costs))

    def x():
        return np.expm1(np.log1p(d) * load / costs) / d

    for batch in batches:
        for rows in [dense(batch)] if together else dense(batch)[:, None]:
            while (short := rows @ x() < 1 - 1e-12).any():
                load += step * rows[short].sum(axis=0)
    return x()


@pytest.mark.parametrize("kind", ALL)
def test_covers_never_fall_and_are_certified(kind):
    for seed in range(60):
        batches, costs, d = instance(seed)
        algorithm, before = kind(costs, d), 0
        for batch in batches:
            x = algorithm.cover(batch)
            assert (dense(batch) @ x >= 1 - 1e-10).all()
            assert (x >= before).all()
            before = x
        chain = [algorithm.lower_bound, lp_optimum(batches, costs), algorithm.cost]
        chain.append(2 * np.log1p(d) * algorithm.lower_bound)
        assert (np.diff(chain) >= -1e-8).all()


@pytest.mark.parametrize("kind", ALL)
def test_costs_may_span_twelve_orders_of_magnitude(kind):
    for seed in range(150):
        batches, costs, d = instance(seed, max_m=40, max_rows=60, wide_costs=True)
        algorithm = kind(costs, d)
        for batch in batches:
            assert (dense(batch) @ algorithm.cover(batch) >= 1 - 1e-9).all()
        assert algorithm.x.max() <= 1 + 1e-7
        assert algorithm.cost <= 2 * np.log1p(d) * algorithm.lower_bound


@pytest.mark.parametrize("kind", [Trivial, Dedicated])
def test_steps_match_the_plain_loop_and_approach_the_exact_process(kind):
    for seed in range(12):
        batches, costs, d = instance(seed)
        coarse, exact = kind(costs, d, step=0.01), kind(costs, d)
        for batch in batches:
            coarse.cover(batch)
            exact.cover(batch)
        plain = partial(stepped, batches, costs, d, together=kind is Dedicated)
        assert coarse.x == pytest.approx(plain(0.01), abs=1e-9)
        assert exact.x == pytest.approx(plain(0.0002), abs=0.01)


def test_duplicates_each_count_in_dedicated():
    once, twice = Dedicated([1, 1, 1], 2), Dedicated([1, 1, 1], 2)
    once.cover(Batch.from_rows([[0, 1], [1, 2]], 3))
    twice.cover(Batch.from_rows([[0, 1], [0, 1], [1, 2]], 3))
    assert once.x[0] == pytest.approx(once.x[2])
    assert twice.y[0] == twice.y[1] < once.y[0]


def test_smallest_first_spares_the_larger_set():
    algorithm = Trivial([1, 1], 2, order="smallest")
    assert algorithm.cover(Batch.from_rows([[0, 1], [1]], 2)) == pytest.approx([0, 1])


def test_projection_agrees_with_a_general_convex_solver():
    for seed in range(25):
        batches, costs, d = instance(3 * seed + seed % 2, max_m=8)
        algorithm = Projection(costs, d)
        for batch in batches:
            w, matrix = algorithm.x + 1 / d, dense(batch)
            solved = minimize(
                lambda v, w=w, c=costs: c @ (v * np.log(v / w) - v),
                np.ones(batch.m) + 1 / d,
                jac=lambda v, w=w, c=costs: c * np.log(v / w),
                bounds=[(1e-9, None)] * batch.m,
                constraints={"type": "ineq", "fun": lambda v, a=matrix, d=d: a @ (v - 1 / d) - 1},
                method="SLSQP",
                options={"ftol": 1e-14, "maxiter": 500},
            )
            assert algorithm.cover(batch) == pytest.approx(solved.x - 1 / d, abs=1e-5)


@pytest.mark.parametrize("wide_costs", [False, True])
def test_projection_is_tight_where_duals_are_positive_and_ignores_order(wide_costs):
    for seed in range(60):
        batches, costs, d = instance(seed, max_m=30, max_rows=40, wide_costs=wide_costs)
        plain, shuffled = Projection(costs, d), Projection(costs, d)
        for batch in batches:
            x = plain.cover(batch)
            raised = plain.y > 1e-6 * np.array([costs[row].min() for row in batch])
            assert dense(batch)[raised] @ x == pytest.approx(1, abs=1e-6)
            rows = np.random.default_rng(seed).permutation(2 * len(batch)) % len(batch)
            assert shuffled.cover(batch.take(rows)) == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Batch.from_rows([[3]], 3), "stop 3"),
        (lambda: Batch.from_rows([[0.5]], 3), "whole"),
        (lambda: Dedicated([1, 0], 2), "Stop 1 costs 0"),
        (lambda: Dedicated([1, 1], 0), "d is 0"),
        (lambda: Trivial([1], 1, order="smalest"), "'smallest'"),
        (lambda: Dedicated([1, 1], 1).cover(Batch.from_rows([[0, 1]], 2)), "2 stops, but d is 1"),
        (lambda: Dedicated([1, 1], 2).cover(Batch.from_rows([[0], []], 2)), "Endpoint 1"),
        (lambda: Dedicated([1, 1], 2).cover(Batch.from_rows([[0]], 3)), "3 stops"),
        (lambda: Trivial([1e-6], 2, step=0.001).cover(Batch.from_rows([[0]], 1)), "smaller step"),
    ],
)
def test_bad_arguments_are_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_projection_is_the_same_when_solved_for_some_endpoints_at_a_time(monkeypatch):
    for seed in range(40):
        batches, costs, d = instance(seed, max_m=30, max_rows=60, wide_costs=seed % 2)
        answers = []
        for limit in (0, np.inf):
            monkeypatch.setattr("congregate.cover.online.projection._HEAVY_OVERLAP", limit)
            answers.append(Projection(costs, d).cover(Batch.join(batches)))
        assert answers[0] == pytest.approx(answers[1], abs=1e-6)
