"""Which rows of a trip table `where`, `start`, `end` and `sample` choose."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.trips.clock import Clock
from congregate.demand.where import Where
from congregate.errors import InputError
from congregate.files.table import Chunk
from congregate.limits import MAX_REQUESTS
from congregate.settings import Demand


class Chosen(NamedTuple):
    """Some rows, with their numbers among all rows, and what the clock says of them."""

    chunk: Chunk
    row: Ints
    time_s: Floats
    clock_change: Flags


class Choice:
    """Takes the chunks in order, and counts the rows that it leaves out."""

    def __init__(self, name: str, settings: Demand, where: Where, clock: Clock, seed: int) -> None:
        self.left_out = {"outside_period": 0, "not_sampled": 0}
        self._name, self._settings, self._where, self._clock = name, settings, where, clock
        self._sampler = random_stream(seed, "sample")
        self._spreader = random_stream(seed, "jitter_around_s")
        self._rows, self._chosen, self._any_timed = 0, 0, False
        self._span_s: list[float] = []
        self._first_time = ""

    def take(self, chunk: Chunk) -> Chosen:
        """The chosen rows of the next chunk."""
        self._first_time = self._first_time or chunk.place("time", 0)
        time_s, clock_change = self._clock.read(chunk)
        if not np.isnan(time_s).all():
            self._span_s += [np.nanmin(time_s), np.nanmax(time_s)]
        # Spreading comes first, so that the edges of the period get their share.
        if around_s := self._settings.jitter_around_s:
            shift_s = around_s * (2 * self._spreader.random(len(time_s)) - 1)
            time_s = time_s + np.floor(shift_s * 1000) / 1000
        start_s, end_s = self._clock.bound("start"), self._clock.bound("end")
        outside = time_s < (-np.inf if start_s is None else start_s)
        outside |= time_s >= (np.inf if end_s is None else end_s)
        sampled = self._sampler.random(len(time_s)) < self._settings.sample
        matches = self._where.matches(chunk)
        chosen = matches & ~outside & sampled

        row = self._rows + np.flatnonzero(chosen)
        self._rows += len(chosen)
        self._chosen += len(row)
        self._any_timed |= not np.isnan(time_s[chosen]).all()
        self.left_out["outside_period"] += int((matches & outside).sum())
        self.left_out["not_sampled"] += int((matches & ~outside & ~sampled).sum())
        if self._chosen > MAX_REQUESTS:
            raise InputError(
                f"{self._name}: more than {MAX_REQUESTS:,} requests, which is the limit. "
                "Choose some with demand.start, end or sample."
            )
        return Chosen(chunk.where(chosen), row, time_s[chosen], clock_change[chosen])

    def refuse_if_empty(self) -> None:
        """After the last chunk: if no row with a time was chosen, say why."""
        if not self._rows:
            raise InputError(f"{self._name}: there are no trips below the header.")
        if not self._span_s:
            raise InputError(
                f"{self._first_time}, and no time can be read. "
                'Set demand.time_format, as in "%d/%m/%Y %H:%M".'
            )
        if not self._any_timed:
            clock, ends_s = self._clock, (min(self._span_s), max(self._span_s))
            since, until = (clock.moment(t) if clock.dated else t for t in ends_s)
            raise InputError(
                f"{self._name}: demand.{'where, ' * bool(self._where.left_out)}start, end and "
                f"sample leave no trip. Times run from {since} to {until}."
            )
