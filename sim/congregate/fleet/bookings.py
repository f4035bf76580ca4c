"""Planning a day's bookings together, by ruin and recreate.

A step takes a few related riders out of their routes, and inserts them again in a random order,
along with any of them who had been refused. It is undone if an accepted rider is left over, or if
the plan has grown dearer by more than a threshold, which falls to nothing over the steps.
"""

from functools import cache

import numpy as np

from congregate.arrays import Floats, Ints, Records
from congregate.compiled import lean_kernel, whole
from congregate.fleet.fleet import Fleet
from congregate.fleet.options import as_told
from congregate.fleet.routes import remove, route_cost
from congregate.fleet.state import CARRIED, NO_VEHICLE, OPTION, Offer, State
from congregate.fleet.timing import KEPT

_FEWEST, _MOST = 2, 14  # riders of a step
_WARMTH = 0.2  # the first mean threshold, as a share of a mean rider's cost
_REFUSAL_S = 1e7  # more than any plan can save by leaving a rider out


def plan_together(fleet: Fleet, riders: Ints, steps: int, rng: np.random.Generator) -> None:
    """Rearrange these riders of one day, who wait or were refused, in at most so many steps."""
    offer, state = fleet.offer, fleet.state
    if np.isfinite(offer.owed_s[offer.owed_s > 0]).any():  # only an insertion that stands pays
        riders = riders[state.riders["reason"][riders] == CARRIED]
    if len(riders) < 2 or not (steps := min(steps, len(riders) ** 3)):
        return
    shut = np.where(offer.owed_s > 0, len(state.riders), offer.open_to)
    offer = offer._replace(owed_s=np.zeros_like(offer.owed_s), open_to=shut)
    first, last = state.days[state.riders["day"][riders[0]]].tolist()
    apart_s, option = cache(_Relations(state, riders).apart_s), np.zeros(1, OPTION)

    def cost() -> float:
        return _plan_cost(fleet.state, offer, first, last, riders, option)

    now = best = _Copy(fleet, slice(first, last), riders, cost())
    carried = max(1, len(riders) - len(fleet.refused(riders)))
    warmth_s = _WARMTH * (now.cost - _REFUSAL_S * (len(riders) - carried)) / carried
    for step in range(steps):
        count = rng.integers(_FEWEST, min(_MOST, len(riders)) + 1)
        nearness = apart_s(int(rng.integers(len(riders)))) * rng.uniform(1, 3, len(riders))
        chosen = riders[rng.permutation(np.argpartition(nearness, count - 1)[:count])]
        accepted = chosen[fleet.state.riders["reason"][chosen] == CARRIED]
        found = np.inf
        if _take_out(fleet.state, accepted):
            fleet.insert(chosen, offer)
            found = np.inf if len(fleet.refused(accepted)) else cost()
        if found < now.cost + warmth_s * (1 - step / steps) ** 2 * rng.exponential():
            now = _Copy(fleet, slice(first, last), riders, found)
            best = now if found < best.cost else best
        else:
            now.restore()
    best.restore()


class _Relations:
    """How far apart two riders' trips are, in time and by road."""

    def __init__(self, state: State, riders: Ints) -> None:
        self._roads, self._doors = state.roads, state.ends["door"][riders]
        arrive_from_s, asked_s = (state.riders[key][riders] for key in ("arrive_from_s", "asked_s"))
        self._time_s = np.maximum(asked_s, arrive_from_s - self._roads.drives_s(*self._doors.T))

    def apart_s(self, at: int) -> Floats:
        away_s = self._roads.drives_s(self._doors[at, :, None], self._doors.T).mean(axis=0)
        return np.asarray(away_s + np.abs(self._time_s - self._time_s[at]), np.float32)


class _Copy:
    """Some routes and riders as they are now. Records are copied as bytes, which is faster."""

    def __init__(self, fleet: Fleet, rows: slice, riders: Ints, cost: float) -> None:
        self.cost, self._fleet, self._rows, self._riders = cost, fleet, rows, riders
        visits, vehicles, of_riders, ends = self._arrays()
        self._kept = visits[rows].copy(), vehicles[rows].copy(), of_riders[riders], ends[riders]

    def restore(self) -> None:
        visits, vehicles, of_riders, ends = self._arrays()
        visits[self._rows, : self._kept[0].shape[1]], vehicles[self._rows] = self._kept[:2]
        of_riders[self._riders], ends[self._riders] = self._kept[2:]

    def _arrays(self) -> list[Records]:
        state = self._fleet.state
        arrays = state.visits, state.vehicles, state.riders, state.ends
        return [array.view((np.void, array.itemsize)) for array in arrays]


@lean_kernel
def _take_out(state: State, riders: Ints) -> bool:
    """Returns whether the routes still keep their promises."""
    for r in riders:
        state.riders[r].reason = NO_VEHICLE
        if remove(state, whole(state.riders[r].vehicle), r)[0] != KEPT:
            return False
    return True


@lean_kernel
def _plan_cost(
    state: State, offer: Offer, first: int, last: int, riders: Ints, room: Records
) -> float:
    """Of these vehicles' routes, and of these riders' walks and refusals."""
    cost = 0.0
    for v in range(first, last):
        cost += route_cost(state, v)
    for r in riders:
        for side in range(2):
            if state.riders[r].reason == CARRIED:
                as_told(state, offer, r, side, room[0])
            cost += room[0].cost if state.riders[r].reason == CARRIED else _REFUSAL_S / 2
    return cost
