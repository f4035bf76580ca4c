import numpy as np
import pytest

from congregate.cover import Batch, local_vc, vc_dimension
from congregate.cover.batch import count_overlaps
from congregate.warning import collecting
from instances import brute_force_local_vc, brute_force_overlaps, brute_force_vc, is_shattered


@pytest.mark.parametrize("max_m", [6, 24, 200])
def test_equals_brute_force(max_m):
    for seed in range(120 if max_m < 100 else 25):
        rng = np.random.default_rng(seed)
        m, n = int(rng.integers(1, max_m + 1)), rng.integers(0, 11)
        rows = [np.flatnonzero(rng.random(m) < rng.uniform(0.05, 1)).tolist() for _ in range(n)]
        rows += rows[:2]
        found = vc_dimension(Batch.from_rows(rows, m))
        assert found.exact
        assert found.value == found.upper == len(found.witness) == brute_force_vc(rows, m)
        assert is_shattered([set(rows[e]) for e in found.witness], m)


def test_a_stop_that_serves_nobody_supplies_the_empty_subset():
    assert vc_dimension(Batch.from_rows([[0, 1], [1, 2]], 3)).value == 1
    assert vc_dimension(Batch.from_rows([[0, 1], [1, 2]], 4)).value == 2


def test_there_is_no_ceiling_of_four():
    rows = [[j for j in range(512) if j >> bit & 1] for bit in range(9)]
    assert vc_dimension(Batch.from_rows(rows, 512)).value == 9


def test_a_small_budget_gives_bounds_that_repeat():
    rows = [np.flatnonzero(row) for row in np.random.default_rng(0).random((40, 70)) < 0.4]
    batch = Batch.from_rows(rows, 70)
    bounded, exact = vc_dimension(batch, budget=3000), vc_dimension(batch)
    assert exact.exact
    assert not bounded.exact
    assert bounded.value <= exact.value <= bounded.upper
    assert bounded == vc_dimension(batch, budget=3000)


def test_bounds_hold_at_every_budget():
    gaps = set()
    for seed in range(6):
        rows = [np.flatnonzero(row) for row in np.random.default_rng(seed).random((11, 150)) < 0.3]
        true = brute_force_vc([row.tolist() for row in rows], 150)
        for budget in (1, 10, 300, 3000, 10_000, 30_000, 10**6):
            found = vc_dimension(Batch.from_rows(rows, 150), budget=budget)
            assert len(found.witness) == found.value <= true <= found.upper
            assert is_shattered([set(rows[e]) for e in found.witness], 150)
            gaps.add(found.upper - found.value)
    assert len(gaps) > 2


@pytest.mark.parametrize("max_m", [6, 24, 150])
def test_local_values_and_overlaps_equal_brute_force(max_m):
    kinds = set()
    for seed in range(150 if max_m < 100 else 25):
        rng = np.random.default_rng(seed)
        m, n = int(rng.integers(1, max_m + 1)), rng.integers(0, 11)
        rows = [np.flatnonzero(rng.random(m) < rng.uniform(0, 1.1)).tolist() for _ in range(n)]
        rows += [row[::-1] for row in rows[:2]]
        batch = Batch.from_rows(rows, m)
        with collecting() as warnings:
            values = local_vc(batch).tolist()
        assert values == brute_force_local_vc(rows, m) and not warnings
        assert count_overlaps(batch) == brute_force_overlaps(rows)
        kinds.add(len(set(values)))
    assert max(kinds) >= 3


def test_past_the_budget_local_values_are_lower_bounds_and_say_so():
    rng = np.random.default_rng(0)
    rows = [np.flatnonzero(rng.random(90) < rng.uniform(0.03, 0.5)) for _ in range(12)]
    batch, true = Batch.from_rows(rows, 90), brute_force_local_vc(rows, 90)
    said = []
    for budget in (1, 30, 300, 1000, 3000, 10_000, 10**6):
        with collecting() as warnings:
            values = local_vc(batch, budget=budget)
        assert (values <= true).all() and values.max() == vc_dimension(batch, budget=budget).value
        assert warnings or values.tolist() == true
        said.append(any("lower bounds" in each.text for each in warnings))
    assert said[0] and not said[-1]


@pytest.mark.parametrize("rows", [0, 63, 64, 65, 4096, 4200])
def test_overlaps_of_batches_that_fill_words_and_blocks(rows):
    rng = np.random.default_rng(rows)
    serves = rng.random((rows, 40)) < 0.04  # with empty rows, and with many copies
    batch = Batch.from_rows([np.flatnonzero(row) for row in serves], 40)
    shares = serves.astype(np.float32) @ serves.T.astype(np.float32) > 0
    assert count_overlaps(batch) == np.triu(shares, 1).sum()
