import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from congregate.cover import (
    Dedicated,
    Projection,
    Trivial,
    offline_optimum,
    play_adversary,
    vc_dimension,
)


def cost(kind, z, m, **options):
    return play_adversary(kind(np.ones(m), m, **options), z=z, m=m).cost


def harmonic(n):
    return sum(1 / i for i in range(1, n + 1))


def test_every_row_of_the_reference_figure(data):
    for row in pd.read_csv(data / "reference" / "figure2.csv").itertuples():
        assert cost(Trivial, row.z, row.m, step=0.001) == pytest.approx(row.trivial, abs=1e-5)
        assert cost(Dedicated, row.z, row.m, step=0.001) == pytest.approx(row.dedicated, abs=1e-5)


@pytest.mark.parametrize("z", range(6))
def test_projection_meets_the_bound(z):
    for m in range(2**z, 65):
        assert cost(Projection, z, m) == pytest.approx(harmonic(m - 2**z + 1), abs=1e-6)


@pytest.mark.parametrize("z", range(6))
def test_the_papers_algorithms_meet_the_bound_only_up_to_z_1(z):
    for m in range(2**z, 65, 4):
        bound, dedicated, trivial = (
            harmonic(m - 2**z + 1),
            cost(Dedicated, z, m),
            cost(Trivial, z, m),
        )
        if z <= 1:
            assert [dedicated, trivial] == pytest.approx([bound, bound], abs=1e-9)
        else:
            assert bound < dedicated < trivial


@pytest.mark.parametrize("z", range(6))
def test_batches_are_rich_and_the_optimum_is_one(z):
    game = play_adversary(Dedicated(np.ones(40), 40), z=z, m=40)
    assert len(game.batches) == 40 - 2**z + 1
    assert game.lower_bound == pytest.approx(harmonic(len(game.batches)))
    assert all(vc_dimension(batch).value >= z for batch in game.batches)
    assert offline_optimum(game.batches, np.ones(40)).best == 1


def test_too_few_stops_are_refused():
    with pytest.raises(InputError, match="z = 3 and m = 7"):
        cost(Trivial, 3, 7)
