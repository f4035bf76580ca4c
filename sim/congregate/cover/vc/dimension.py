"""The VC-dimension of a batch: the largest group of endpoints that the stops shatter."""

from dataclasses import dataclass

import numpy as np

from congregate.cover.batch import Batch, transpose
from congregate.cover.reduce import distinct_rows
from congregate.cover.vc.shatter import find_shattered
from congregate.limits import DEFAULT_VC_BUDGET


@dataclass(frozen=True)
class VCDimension:
    """`value` is the size of `witness`, a shattered group of rows. None is larger than `upper`."""

    value: int
    upper: int
    witness: tuple[int, ...]

    @property
    def exact(self) -> bool:
        """Whether `value` is proved to be the VC-dimension."""
        return self.value == self.upper


def vc_dimension(batch: Batch, *, budget: int = DEFAULT_VC_BUDGET) -> VCDimension:
    """The VC-dimension of (batch, all m stops), or bounds on it after `budget` steps."""
    rows = distinct_rows(batch)
    rows = rows[batch.sizes[rows] < batch.m]
    upper = _counting_bound(batch.sizes[rows].tolist(), batch.m)
    witness = rows[:1]
    if upper > 1:
        distinct = batch.take(rows)
        served = transpose(distinct)
        arrays = distinct.indptr, distinct.indices, served.indptr, served.indices
        while len(witness) < upper and budget > 0:
            group = np.zeros(len(witness) + 1, np.int64)
            found, budget = find_shattered(*arrays, group, int(budget))
            if found:
                witness = rows[group]
            elif budget > 0:
                upper = len(witness)
    return VCDimension(len(witness), upper, tuple(sorted(witness.tolist())))


def _counting_bound(sizes: list[int], m: int) -> int:
    """Each member of a shattered group of k is served by 2^(k−1) stops, and missed by as many."""
    room = sorted((min(size, m - size) for size in sizes), reverse=True)
    return sum(spare >= 1 << k for k, spare in enumerate(room[: m.bit_length()]))
