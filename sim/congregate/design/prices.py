"""What each trip end would pay at each stop that it can walk to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Indices, Ints, offsets


class Rows(NamedTuple):
    """Row r has the entries from `starts[r]` up to `starts[r + 1]`."""

    starts: Ints
    items: Indices
    price_s: Floats


class Prices(NamedTuple):
    """One sparse table, both ways round. An end's stops come cheapest first."""

    by_end: Rows
    by_stop: Rows

    @classmethod
    def of(cls, parts: Sequence[Rows], stops: int) -> "Prices":
        """From rows of ends, none of them empty. Each end's prices are lowered to start at 0."""
        sizes = np.concatenate([np.diff(part.starts) for part in parts])
        stop = np.concatenate([part.items for part in parts]).astype(np.int32)
        price_s = np.concatenate([part.price_s for part in parts]).astype(np.float64)
        starts, end = offsets(sizes), np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        if len(sizes):
            price_s -= np.minimum.reduceat(price_s, starts[:-1])[end]
        order = np.argsort(end * (price_s.max(initial=0) + 1) + price_s, kind="stable")
        across = np.argsort(stop, kind="stable")
        by_stop = Rows(offsets(np.bincount(stop, minlength=stops)), end[across], price_s[across])
        return cls(Rows(starts, stop[order], price_s[order]), by_stop)

    @property
    def ends(self) -> int:
        return len(self.by_end.starts) - 1

    @property
    def stops(self) -> int:
        return len(self.by_stop.starts) - 1

    def paid_s(self, listed: Flags) -> Floats:
        """Each end's price at its cheapest listed stop; infinite if it has none."""
        starts, stop, price_s = self.by_end
        if not self.ends:
            return np.zeros(0)
        return np.asarray(np.minimum.reduceat(np.where(listed[stop], price_s, np.inf), starts[:-1]))

    def reach(self, listed: Flags) -> float:
        """The share of the ends that have a listed stop."""
        return float(np.isfinite(self.paid_s(listed)).mean()) if self.ends else 1.0

    def cost_s(self, listed: Flags, door_s: float) -> float:
        """The sum of what the ends pay, where none pays more than `door_s`."""
        return float(np.minimum(self.paid_s(listed), door_s).sum())
