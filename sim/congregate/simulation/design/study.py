"""What the training demand teaches: the prices, and how a list then does on further samples."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from congregate.arrays import Flags
from congregate.design.prices import Prices, Rows
from congregate.errors import InputError
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED
from congregate.progress import Progress
from congregate.simulation.design.pricing import price_ends
from congregate.simulation.design.training import Sampler
from congregate.simulation.fleet.plans import Plan
from congregate.simulation.fleet.process import Dispatch, run_fleet
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.sizing.vehicles import carried_share
from congregate.threads import Threads, results

_RIDERS_PER_STOP = 12  # to design from, for each candidate,
_FEWEST, _MOST = 2_000, 60_000  # within these bounds
_SAMPLES = 12  # at most, to design from; and half as many to check on
_SHARE, _GROWTH = 0.95, 1.25  # the training fleet grows by this factor until it carries that share
_T = TypeVar("_T")
_U = TypeVar("_U")


class Trial(NamedTuple):
    """How a plan did, per carried rider."""

    vehicle_m: float
    walk_m: float


class Study:
    """It sizes a fleet of its own, so that a list does not depend on the run's vehicles."""

    def __init__(self, sampler: Sampler, progress: Progress) -> None:
        self.progress = progress
        progress("Designing: drawing the training demand", 0, 1)
        samples = [first := sampler.sample()]
        self._open = np.ones(len(first.stop_places), bool)
        wanted = int(np.clip(_RIDERS_PER_STOP * len(self._open), _FEWEST, _MOST))
        while sum(len(each.riders) for each in samples) < 0.9 * wanted and len(samples) < _SAMPLES:
            samples.append(sampler.sample(wanted // 2))
        self._checks = [sampler.sample(wanted // 5)]
        while (
            sum(len(each.riders) for each in self._checks) < wanted / 6
            and 2 * len(self._checks) < _SAMPLES
        ):
            self._checks.append(sampler.sample(wanted // 5))

        self.vehicles = first.vehicles
        for _ in range(8):
            fleet = self._carry(
                first, self._open, lambda: progress("Designing: sizing a fleet", 0, 1)
            )
            if carried_share(fleet.state.riders["reason"]) >= _SHARE:
                break
            self.vehicles = math.ceil(_GROWTH * self.vehicles)

        def priced(setup: Setup, check: Callable[[], None]) -> tuple[Rows, Rows]:
            fleet = self._carry(setup, self._open, check)
            rows, walk_m = price_ends(setup, fleet)
            return rows, rows._replace(price_s=walk_m / setup.rules.walk_mps)

        found = self.side_by_side("pricing the stops", priced, samples + self._checks)
        rows, walks = zip(*found[: len(samples)], strict=True)
        self.prices, self._walks = Prices.of(rows, len(self._open)), walks
        self.unseen = Prices.of([each[0] for each in found[len(samples) :]], len(self._open))
        """The ends of the samples to check on."""
        if not self.prices.ends:
            raise InputError(
                "No rider of the training demand walks to a stop, so none can be designed."
            )
        self.riders = sum(len(each.riders) for each in samples)
        self.days = sum(len(each.calendar.days) if each.calendar else 1 for each in samples)
        self.all, self.corner = self.side_by_side(
            "running the baselines",
            lambda nearest, check: self.trial(self._open, check, nearest),
            [False, True],
        )

    def walking_prices(self) -> Prices:
        """Those that make the list with the least walking."""
        return Prices.of(self._walks, len(self._open))

    def trial(self, listed: Flags, check: Callable[[], None], nearest: bool = False) -> Trial:
        return _trial([self._carry(setup, listed, check, nearest) for setup in self._checks])

    def side_by_side(
        self, stage: str, work: Callable[[_T, Callable[[], None]], _U], items: Iterable[_T]
    ) -> list[_U]:
        """The work for each item, on all cores. It must often call its second argument."""
        with Threads() as threads:
            jobs = [threads.submit(work, item, threads.check) for item in items]

            def show() -> None:
                self.progress(f"Designing: {stage}", sum(job.done() for job in jobs), len(jobs))

            return results(jobs, show)

    def _carry(
        self, setup: Setup, listed: Flags, check: Callable[[], None], nearest: bool = False
    ) -> Fleet:
        plan = Plan("", np.where(listed, 0, np.inf), nearest)
        dispatch = Dispatch(Fleet.insert, schedule_steps=0, explains=False)
        fleet = run_fleet(
            setup, plan, self.vehicles, dispatch, range(len(setup.batches)), lambda _: check()
        )
        fleet.drive_home()
        return fleet


def _trial(fleets: list[Fleet]) -> Trial:
    """Riders with door service count in the driving, but not in the walks."""
    vehicle_m = riders = ends = walk_m = 0.0
    for fleet in fleets:
        carried = fleet.state.riders["reason"] == CARRIED
        walking = np.repeat(carried, 2) & (np.diff(fleet.offer.indptr) > 0)
        vehicle_m += fleet.log.legs["length_m"].sum()
        riders += carried.sum()
        ends += walking.sum()
        walk_m += fleet.state.ends["walk_m"].ravel()[walking].sum()
    return Trial(float(vehicle_m / max(1, riders)), float(walk_m / max(1, ends)))
