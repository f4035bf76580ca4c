"""The choice of a list, against HiGHS's exact answer and plain sums."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from congregate.arrays import offsets
from congregate.planning.median import (
    Listing,
    Prices,
    Rows,
    best_list,
    cover_size,
    lower_bound_s,
    substitutes,
)

NONE = np.zeros(0, np.int64)


def instance(seed, ends=120, stops=30):
    """Ends and stops in a square. Returns the prices, and the same as a full matrix."""
    rng = np.random.default_rng(seed)
    apart = np.hypot(*(rng.random((ends, 1, 2)) - rng.random((stops, 2))).transpose(2, 0, 1))
    near = apart <= np.maximum(0.25, apart.min(axis=1, keepdims=True))
    table = np.where(near, 300 * apart + rng.exponential(60, apart.shape), np.inf)
    rows = Rows(offsets(near.sum(axis=1)), np.nonzero(near)[1], table[near])
    return Prices.of([rows], stops), table - table.min(axis=1, keepdims=True)


def exact_s(table, size, kept, door_s, whole=True):
    (ends, stops), (end, stop) = table.shape, np.nonzero(table < door_s)
    takes, needs = np.zeros((ends, stops + len(end))), np.zeros((len(end), stops + len(end)))
    pairs = np.arange(len(end))
    takes[end, stops + pairs] = needs[pairs, stops + pairs] = 1
    needs[pairs, stop] = -1
    is_stop = np.arange(stops + len(end)) < stops
    rules = [
        LinearConstraint(takes, 0, 1),
        LinearConstraint(needs, -1, 0),
        LinearConstraint(is_stop, 0, size),
    ]
    costs, least = (
        np.r_[np.zeros(stops), table[end, stop] - door_s],
        np.isin(range(len(is_stop)), kept),
    )
    found = milp(
        costs,
        integrality=is_stop & whole,
        bounds=Bounds(least, 1),
        constraints=rules,
        options={"mip_rel_gap": 0},
    )
    return found.fun + ends * door_s


@pytest.mark.parametrize("seed", range(10))
def test_against_the_exact_answer(seed):
    prices, table = instance(seed)
    size, door_s, kept = [4, 8, 14][seed % 3], [300, 5000][seed % 2], np.arange(seed // 4)
    listed = best_list(prices, size, kept, door_s, np.random.default_rng(0))
    cost_s = np.minimum(table[:, listed].min(axis=1), door_s).sum()
    assert listed.sum() <= size and listed[kept].all()
    assert prices.cost_s(listed, door_s) == pytest.approx(cost_s)
    assert cost_s == pytest.approx(least_s := exact_s(table, size, kept, door_s))
    assert (
        0.98 * exact_s(table, size, kept, door_s, whole=False)
        < lower_bound_s(prices, listed, size, kept, door_s)
        <= least_s + 1e-6
    )


def test_a_poor_list_has_a_true_bound_too():
    prices, table = instance(0)
    assert (
        lower_bound_s(prices, np.arange(30) < 8, 8, NONE, 300)
        <= exact_s(table, 8, NONE, 300) + 1e-6
    )


def test_the_same_seed_gives_the_same_list_and_no_stop_is_idle():
    prices, table = instance(1, 600, 200)
    first, second = (best_list(prices, 25, NONE, 300, np.random.default_rng(5)) for _ in "ab")
    assert (first == second).all()
    assert (
        best_list(prices, 10_000, NONE, 300, np.random.default_rng(0)).sum()
        <= len(set(table.argmin(axis=1))) + 25
    )
    size = cover_size(prices, NONE, 1)
    assert prices.reach(best_list(prices, size, NONE, 1e6, np.random.default_rng(0))) == 1


@pytest.mark.parametrize("in_one_place", [1, 5])
def test_losses_and_substitutes_against_trying_each(in_one_place):
    prices, _ = instance(2)
    listed = best_list(prices, 9, NONE, 300, np.random.default_rng(0))
    listing = Listing.of(prices, 300, np.flatnonzero(listed))
    place = np.arange(30) // in_one_place
    spares = substitutes(listing, csr_array(place[:, None] == place))
    for stop, spare in zip(np.flatnonzero(listed), spares, strict=True):
        without = listed & (np.arange(30) != stop)
        loss_s = prices.cost_s(without, 300) - prices.cost_s(listed, 300)
        assert listing.loss_s[stop] == pytest.approx(loss_s)
        swaps_s = {
            j: prices.cost_s(without | (np.arange(30) == j), 300) for j in np.flatnonzero(~listed)
        }
        shares = [
            j
            for j in swaps_s
            if swaps_s[j] - prices.cost_s(listed | (np.arange(30) == j), 300) < loss_s - 1e-6
        ]
        assert swaps_s[spare] == pytest.approx(
            min(swaps_s[j] for j in shares if place[j] != place[stop])
        )
