from itertools import groupby

import numpy as np

from congregate.settings import Batching
from congregate.simulation.batcher import batches_of, with_nights_at


def closings(times, reset_s=None, **batching):
    overnight = np.zeros(len(times), bool)
    return batches_of(np.array(times, float), overnight, Batching(**batching), reset_s)


def test_windows_are_half_open_and_empty_ones_are_free():
    found = closings([0, 59.999, 60, 60, 60, 1e8], window_s=60)
    assert [tuple(each[:4]) for each in found] == [
        (0, 2, 0, 60),
        (2, 5, 60, 120),
        (5, 6, 99_999_960, 100_000_020),
    ]


def test_decimal_edges_are_exact():
    assert [each.start_s for each in closings([0.29, 0.3, 0.7], window_s=0.1)] == [0.2, 0.3, 0.7]


def test_a_full_batch_closes_at_once():
    found = closings([1, 2, 3, 70], window_s=60, max_size=2)
    assert [tuple(each[:4]) for each in found] == [(0, 2, 0, 2), (2, 3, 2, 60), (3, 4, 60, 120)]


def test_equals_plain_grouping():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        times = np.sort(rng.integers(-20, 60, rng.integers(1, 80))).tolist()
        window, reset, size = (
            int(rng.integers(1, 15)),
            [None, 25][seed % 2],
            [None, 1, 2, 5][seed // 2 % 4],
        )
        expected = []
        for _, group in groupby(times, lambda t, w=window, r=reset: (t // w, t // r if r else 0)):
            group = list(group)
            expected += [group[at : at + (size or 99)] for at in range(0, len(group), size or 99)]
        found = closings(times, reset, window_s=window, max_size=size)
        assert [times[each.first : each.after_last] for each in found] == expected
        assert all(e.start_s <= times[e.first] <= times[e.after_last - 1] <= e.end_s for e in found)


def test_a_window_that_outlasts_the_night_holds_up_its_bookings():
    time_s = np.array([10.0, 70, 70, 80, 130])
    overnight = np.array([False, True, True, False, False])
    found = batches_of(time_s, overnight, Batching(window_s=100))
    assert [(each.first, each.after_last, each.end_s, each.overnight) for each in found] == [
        (0, 1, 100, False),
        (1, 3, 100, True),
        (3, 4, 100, False),
        (4, 5, 200, False),
    ]


def test_moving_the_nights_equals_batching_again():
    early_s = np.array([50.0, 50, 100, 100, 105, 180, 250, 310])
    at_opening_s = np.array([100.0, 100, 100, 100, 105, 180, 300, 310])
    overnight = np.array([True, True, True, False, False, False, True, False])
    batching = Batching(window_s=30)
    moved = with_nights_at(batches_of(early_s, overnight, batching, 75), at_opening_s, 75)
    assert moved == batches_of(at_opening_s, overnight, batching, 75)
