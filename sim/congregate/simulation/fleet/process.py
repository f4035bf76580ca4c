"""The fleet as a SimPy process, which takes each batch as it closes."""

from collections.abc import Callable, Sequence

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from congregate.fleet.fleet import Fleet
from congregate.fleet.state import Offer, on_grid
from congregate.simulation.fleet.plans import Plan
from congregate.simulation.fleet.setup import Setup

Dispatch = Callable[[Fleet, int, int], None]
"""Places the riders from a first number up to a last."""


def run_fleet(
    setup: Setup,
    plan: Plan,
    vehicles: int,
    dispatch: Dispatch,
    covered: Sequence[int],
    tick: Callable[[int], None],
) -> Fleet:
    """Dispatch all batches. By the close of batch b, the algorithms have covered `covered[b]`.

    `tick` is told of each batch's size, and may raise to end the run.
    """
    batches, riders, owed_s = setup.batches, setup.riders.copy(), plan.owed_s.copy()
    most = 1 if plan.nearest else int(np.diff(setup.walk_sets[0]).max(initial=1))
    offer = Offer(
        *setup.walk_sets, setup.stop_places, owed_s, np.zeros(len(owed_s), np.int64), most
    )
    start_s = float(on_grid(batches[0].start_s)) if batches else 0.0
    starts = setup.starts(vehicles)
    fleet = Fleet(setup.roads, setup.rules, offer, riders, setup.ends(), starts, start_s)
    env = simpy.Environment(start_s)

    def dispatcher() -> ProcessGenerator:
        period = None
        for batch, count in zip(batches, covered, strict=True):
            closes_s = float(riders["decided_s"][batch.first])
            yield env.timeout(max(0, closes_s - env.now))
            if plan.openings and batch.period != period:
                owed_s[:], period = np.inf, batch.period
            offer.open_to[owed_s > 0] = batch.first
            if batch.period in plan.openings:
                stops, opened = plan.openings[batch.period]
                owed_s[stops[opened < count]] = 0
            fleet.advance(closes_s)
            dispatch(fleet, batch.first, batch.last)
            if setup.settings.reposition:
                fleet.reposition(batch.first, batch.last)
            tick(batch.last - batch.first)

    env.run(env.process(dispatcher()))
    return fleet
