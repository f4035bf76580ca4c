"""The best shifts for each number of paid hours, if gains simply added up.

Time is in quarters of an hour from opening. Layer k is the k-th vehicle on duty, and gains so many
riders in each quarter. A shift takes requests for some quarters, and is paid for a `tail` more, in
which it finishes its rides and returns.
"""

import numpy as np

from congregate.arrays import Floats

Stretch = tuple[int, int]
"""The first quarter of a shift, and the one after its last."""


class Layers:
    """`gain[q]` is the most that up to q paid quarters can gain, and `shifts(q)` says how."""

    def __init__(self, gains: Floats, tail: int, shortest: int) -> None:
        self._layers = [_one_layer(gain, tail, shortest) for gain in gains]
        self._taken = []
        self.gain: Floats = np.zeros(1)
        for best, _ in self._layers:
            sums = np.full((len(best), len(self.gain) + len(best) - 1), -np.inf)
            for paid, gain in enumerate(best):
                sums[paid, paid : paid + len(self.gain)] = self.gain + gain
            self.gain = sums.max(axis=0)
            self._taken.append(sums.argmax(axis=0))
        self.gain = np.maximum.accumulate(self.gain)

    def shifts(self, paid: int) -> list[Stretch]:
        paid, found = int(self.gain[: paid + 1].argmax()), []
        for (_, shifts), taken in reversed(list(zip(self._layers, self._taken, strict=True))):
            found += shifts[taken[paid]]
            paid -= taken[paid]
        return found


def _one_layer(gain: Floats, tail: int, shortest: int) -> tuple[Floats, list[list[Stretch]]]:
    """For exactly each number of paid quarters, the most that one vehicle gains, and its shifts."""
    count, before = len(gain), np.r_[0, np.cumsum(gain)]
    # best[t, q]: with all shifts over by quarter t. began: the start of one that ends just then.
    best = np.full((count + tail + 1, count + tail + 1), -np.inf)
    best[:, 0], began = 0, np.full(best.shape, -1)
    for end in range(shortest, len(best)):
        best[end] = best[end - 1]
        for start in range(min(end - shortest + 1, end - tail)):
            paid = end - start
            with_it = best[start, :-paid] + before[end - tail] - before[start]
            better = paid + np.flatnonzero(with_it > best[end, paid:])
            best[end, better], began[end, better] = with_it[better - paid], start

    def shifts(paid: int) -> list[Stretch]:
        found = []
        end = len(best) - 1
        while end and paid:
            if (start := int(began[end, paid])) < 0:
                end -= 1
            else:
                found.append((start, end))
                end, paid = start, paid - (end - start)
        return found

    return best[-1], [shifts(paid) for paid in range(len(best))]
