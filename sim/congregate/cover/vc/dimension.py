"""The VC-dimension of a batch: the largest group of endpoints that the stops shatter."""

from dataclasses import dataclass, replace

import numpy as np

from congregate.arrays import Ints
from congregate.cover.batch import Batch, transpose
from congregate.cover.reduce import distinct_rows
from congregate.cover.vc.shatter import find_shattered
from congregate.limits import DEFAULT_VC_BUDGET

_WITHIN_REACH = 3  # the widest gap between the bounds that a full search may close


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
    """The VC-dimension of (batch, all m stops), or bounds on it if `budget` steps will not do.

    Three probes, each with a tenth of that, come first. If they leave the bounds far apart, the
    full search is hopeless, since each size costs several times the next larger.
    """
    rows = distinct_rows(batch)
    rows = rows[batch.sizes[rows] < batch.m]
    upper = _counting_bound(batch.sizes[rows].tolist(), batch.m)
    found, probe = VCDimension(len(rows[:1]), upper, tuple(rows[:1].tolist())), budget // 10
    if not found.exact:
        found = _narrow(batch, rows, found, probe)
    if not found.exact:
        found = _narrow(batch, rows, found, probe, from_above=True)
    if not found.exact:  # large groups are most often among the large walk sets
        largest = rows[2 * len(rows) // 3 :]
        found = replace(_narrow(batch, largest, found, probe), upper=found.upper)
    if 0 < found.upper - found.value <= _WITHIN_REACH:
        found = _narrow(batch, rows, found, budget)
    return found


def _narrow(
    batch: Batch, rows: Ints, known: VCDimension, budget: int, from_above: bool = False
) -> VCDimension:
    """Look among these rows for a group of one more than is known, or as many as may be; repeat."""
    distinct = batch.take(rows)
    served = transpose(distinct)
    arrays = distinct.indptr, distinct.indices, served.indptr, served.indices
    while not known.exact and budget > 0:
        group = np.zeros(known.upper if from_above else known.value + 1, np.int64)
        found, budget = find_shattered(*arrays, group, int(budget))
        if found:
            known = VCDimension(len(group), known.upper, tuple(sorted(rows[group].tolist())))
        elif budget > 0:
            known = replace(known, upper=len(group) - 1)
    return known


def _counting_bound(sizes: list[int], m: int) -> int:
    """Each member of a shattered group of k is served by 2^(k−1) stops, and missed by as many."""
    room = sorted((min(size, m - size) for size in sizes), reverse=True)
    return sum(spare >= 1 << k for k, spare in enumerate(room[: m.bit_length()]))
