from itertools import product

import highspy
import numpy as np
import pandas as pd
import pytest

from congregate import InputError, read_or_library
from congregate.cover import Batch, offline_optimum
from congregate.cover.batch import distinct_rows, minimal_rows
from congregate.cover.offline.optimum import _set
from instances import dense, instance, lp_optimum


@pytest.mark.parametrize("wide_costs", [False, True])
def test_against_brute_force(wide_costs):
    for seed in range(40):
        batches, costs, _ = instance(seed, max_m=11, wide_costs=wide_costs)
        plans = np.array(list(product([0, 1], repeat=len(costs))))
        best = (plans[(plans @ dense(*batches).T).all(axis=1)] @ costs).min()
        for method in ("search", "exact"):
            found = offline_optimum(batches, costs, method=method)
            assert dense(*batches)[:, found.stops].any(axis=1).all()
            assert found.best == pytest.approx(costs[list(found.stops)].sum())
            assert found.best == pytest.approx(best, rel=1e-6)
            assert found.lp == pytest.approx(lp_optimum(batches, costs), rel=1e-6)
        assert found.proven


def test_a_gap_to_the_lp_is_not_called_proved():
    triangles = Batch.from_rows([[t + j, t + (j + 1) % 3] for t in (0, 3) for j in range(3)], 6)
    found = offline_optimum([triangles], np.ones(6))
    assert (found.lp, found.best, found.proven) == (pytest.approx(3), 4, False)
    assert offline_optimum([triangles], np.ones(6), method="exact").proven
    assert offline_optimum([triangles], np.ones(6), method="lp").best is None
    assert offline_optimum([], [1]).best == 0


def test_reductions_match_plain_set_logic():
    for seed in range(60):
        batch = Batch.join(instance(seed)[0])
        sets = {frozenset(row) for row in batch}
        minimal = {s for s in sets if not any(other < s for other in sets)}
        for rows, expected in (distinct_rows(batch), sets), (minimal_rows(batch), minimal):
            assert len(rows) == len(expected)
            assert {frozenset(batch[e]) for e in rows} == expected


def test_both_or_library_layouts(tmp_path):
    (tmp_path / "a.txt").write_text("3 4\n 5 6\n7 8\n2 1 2\n2 2 3\n1 4\n")
    (tmp_path / "b.txt").write_text("3 4\n5 1 1\n6 2 1 2\n7 1 2\n8 1 3\n")
    for name in "ab":
        batches, costs = read_or_library(tmp_path / f"{name}.txt", batch_size=2)
        assert [[row.tolist() for row in batch] for batch in batches] == [[[0, 1], [1, 2]], [[3]]]
        assert costs.tolist() == [5, 6, 7, 8]
    (tmp_path / "c.txt").write_text("3 4\n5 6 7 8\n2 1 2\n2 2")
    with pytest.raises(InputError, match="not a whole OR-Library"):
        read_or_library(tmp_path / "c.txt")


def test_published_values(data):
    for row in pd.read_csv(data / "setcover" / "values.csv").itertuples():
        problem = read_or_library(data / "setcover" / f"{row.instance}.txt", batch_size=50)
        found = offline_optimum(*problem)
        assert found.lp == pytest.approx(row.lp, abs=1e-3)
        assert row.published_best <= found.best <= 1.01 * row.published_best
        if row.instance in ("scp41", "scp42", "scp51"):
            exact = offline_optimum(*problem, method="exact")
            assert (exact.best, exact.proven) == (row.published_best, True)


def test_a_refused_solver_option_falls_back_or_is_an_error():
    highs = highspy.Highs()
    _set(highs, "solver", "no such solver", "ipm")
    assert highs.getOptions().solver == "ipm"
    with pytest.raises(RuntimeError, match="refuses no_such_option"):
        _set(highs, "no_such_option", 1.0)
