"""A run while its clock goes: requests arrive, batches close, and the algorithms cover them."""

from collections import Counter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import simpy
from simpy.events import ProcessGenerator

from congregate.arrays import Floats
from congregate.cover import Batch
from congregate.cover.vc import VCDimension
from congregate.demand.requests import SERVED
from congregate.errors import InputError
from congregate.simulation.arrivals import Arrivals
from congregate.simulation.batcher import Batcher, RequestBatch
from congregate.simulation.outcome import Outcome, Script
from congregate.simulation.simulate import Covers, Experiment
from congregate.threads import Threads
from congregate.warning import Notice, collecting, warn


class ClosedBatch(NamedTuple):
    """A batch that has just closed, and that the algorithms have covered."""

    number: int
    """Its row in `result.batches`."""
    batch: Batch
    """The walk sets of its endpoints: each request's origin, and then its destination."""
    vc: int
    """Its VC-dimension. Past `vc.budget` that is a lower bound, as in `result.batches`."""


class _Ending(NamedTuple):
    covers: Covers
    time_s: float


class LiveRun:
    """The simulation behind `congregate.Simulation`, which says what each method is for.

    Its warnings go to `warnings`, since a user's code may be what moves the clock.
    """

    def __init__(self, experiment: Experiment, warnings: list[Notice]) -> None:
        self.experiment = experiment
        self.warnings = warnings
        scenario = experiment.scenario
        ridership = experiment.prepared.ridership
        self.arrivals = Arrivals(scenario, experiment.city, ridership)
        self.covering = experiment.start_covering()
        self.has_stopped = False
        self._closed_early = 0  # batches, by a script

        self._batcher = Batcher(
            ridership.arrival_s,
            ridership.overnight,
            scenario.batching,
            scenario.cover.reset_s,
            on_close=self._cover,
            on_join=self._announce_arrival,
        )
        self.env = self._batcher.env
        self.env.end = self.env.process(self._until_the_end(ridership.until_s))
        self.env.is_in_use = False
        self._arrival: simpy.Event | None = None
        self._closing: simpy.Event | None = None
        self._any_closing: simpy.Event | None = None  # also of a batch of riders at their doors
        self._just_closed: dict[int, ClosedBatch] = {}  # at the time `_closed_s`, by number
        self._closed_s = self.env.now
        # For each process, the number of the last batch whose closing it has asked for.
        self._awaited: WeakKeyDictionary[simpy.Process, int] = WeakKeyDictionary()

    def arrival(self) -> simpy.Event:
        if self._arrival is None:
            self._arrival = self.env.event()
        return self._arrival

    def closing(self) -> simpy.Event:
        """Several batches may close at one moment. A process that keeps asking gets each."""
        if process := self.env.active_process:
            if missed := self._closed_right_after(self._awaited.get(process)):
                self._awaited[process] = missed.number
                return self.env.timeout(0, missed)
            self._awaited[process] = len(self.covering.batches)
        if self._closing is None:
            self._closing = self.env.event()
        return self._closing

    def waiting(self) -> Batch:
        numbers = self._batcher.waiting
        return self.arrivals.walkers(numbers.start, numbers.stop, float(self.env.now)).walk_sets

    def close_batch(self) -> None:
        self._closed_early += bool(self._batcher.waiting)
        self._batcher.close_now()

    def request(self, lon_lat: Floats) -> Any:
        with collecting(self.warnings):
            request = self.arrivals.further_request(lon_lat, float(self.env.now))
        widest = request.endpoints.walk_sets.sizes.max(initial=0)
        if widest > self.experiment.d:
            raise InputError(
                f"request(): a walk set has {widest} stops, but cover.d is {self.experiment.d:g}. "
                'Raise it, or use "m".'
            )
        self._batcher.admit_due()
        self.arrivals.add(request, self._batcher.waiting.stop)
        if request.endpoints.status[0] == SERVED:
            self._batcher.admit_one_more()
        return request.requests.table["request_id"].tolist()[0]

    def finish(self) -> Outcome:
        """Run to the end. The outcome's fleet has yet to carry anybody."""
        if self.env.is_in_use or self._arrival or self._closing or self.arrivals.added:
            ending = self._run_to_the_end()
        else:  # nobody watches or steers, so an earlier run may have done the very same
            ending = self.experiment.reuse_covers(self._run_to_the_end)
            self.env.skip_to(ending.time_s)
            self.covering = ending.covers.covering
        return self.experiment.outcome(self.arrivals.ridership(), ending.covers)

    def _run_to_the_end(self) -> _Ending:
        experiment = self.experiment
        ridership = experiment.prepared.ridership
        with Threads() as threads:
            # The offline optimum is sought meanwhile, in the hope that nobody adds a request.
            hindsight = experiment.start_hindsight(ridership, threads)
            self.env.run()
            self.has_stopped = True
            self._batcher.close_with_window()
            self._warn_of_script()
            if not self.arrivals.added:
                return _Ending(experiment.covers(ridership, self.covering, hindsight), self.env.now)
        ridership = self.arrivals.ridership()
        with Threads() as threads:
            hindsight = experiment.start_hindsight(ridership, threads)
            return _Ending(experiment.covers(ridership, self.covering, hindsight), self.env.now)

    def script(self) -> Script | None:
        """None if nobody has stepped in, so that the scenario alone gives the same run."""
        if not (self.arrivals.added or self._closed_early):
            return None
        return Script(requests_added=len(self.arrivals.added), batches_closed=self._closed_early)

    def _warn_of_script(self) -> None:
        if not self.script():
            return
        warn(
            "scripted",
            f"A script's processes stepped in (requests added: {len(self.arrivals.added):,}; "
            f"batches closed: {self._closed_early:,}), until the run ended at {self.env.now:,.0f} "
            "s. A saved scenario cannot hold them, so by itself it gives other results.",
        )
        statuses = Counter(each.endpoints.status[0] for each in self.arrivals.added)
        del statuses[SERVED]
        if statuses:
            reasons = ", ".join(f"{count:,} as {status}" for status, count in statuses.items())
            warn("added_rejected", f"Some added requests were rejected: {reasons}.")

    def _until_the_end(self, demand_ends_s: float) -> ProcessGenerator:
        """The run ends with the demand, or with the batch that is waiting then."""
        yield self._batcher.arrivals
        yield self.env.timeout(max(0, demand_ends_s - self.env.now))
        if self._batcher.waiting:
            self._any_closing = self.env.event()
            yield self._any_closing
        while self.env.peek() == self.env.now:  # so that every process hears of that batch
            yield self.env.timeout(0)

    def _closed_right_after(self, number: int | None) -> ClosedBatch | None:
        """The batch after this one, if both have closed at the present moment."""
        if number is None or number not in self._just_closed or self._closed_s != self.env.now:
            return None
        return self._just_closed.get(number + 1)

    def _announce_arrival(self) -> None:
        if self._arrival:
            self._arrival.succeed()
            self._arrival = None

    def _cover(self, batch: RequestBatch) -> None:
        walkers = self.arrivals.walkers(batch.first, batch.after_last, batch.end_s)
        try:
            with collecting(self.warnings):
                self.experiment.progress("Covering batches", batch.first, len(self.arrivals))
                self.covering.close(batch, walkers)
        except BaseException:  # some algorithms may have covered the batch, and others not
            self.env.has_failed = True
            raise
        if len(walkers.walk_sets):
            self._announce_closing(walkers.walk_sets, self.covering.dimensions[-1])
        if self._any_closing:
            self._any_closing.succeed()
            self._any_closing = None

    def _announce_closing(self, walk_sets: Batch, vc: VCDimension) -> None:
        closed = ClosedBatch(len(self.covering.batches) - 1, walk_sets, vc.value)
        if self._closed_s != self.env.now:
            self._closed_s = self.env.now
            self._just_closed.clear()
        self._just_closed[closed.number] = closed
        if self._closing:
            self._closing.succeed(closed)
            self._closing = None
