"""A fleet under one plan: it moves on to a time, takes a batch, and at last finishes its routes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from congregate.arrays import Indices, Ints, Records, offsets
from congregate.fleet.drives import Drives
from congregate.fleet.insertion import insert_in_turn
from congregate.fleet.motion import Log, advance, reposition
from congregate.fleet.nearby import Nearby, file_vehicles
from congregate.fleet.positions import BEST
from congregate.fleet.relocation import Moves, move_in_turn
from congregate.fleet.state import (
    IDLE,
    LEG,
    NO_VEHICLE,
    STEP,
    VEHICLE,
    VISIT,
    Offer,
    Rules,
    State,
)
from congregate.streets.driving.roads import Roads


class Fleet:
    """Vehicles that stand at the places `starts` at `start_s`. It fills in `riders` and `ends`."""

    def __init__(
        self,
        roads: Roads,
        rules: Rules,
        offer: Offer,
        riders: Records,
        ends: Records,
        starts: Ints,
        start_s: float,
    ) -> None:
        count = len(starts)
        visits, vehicles = np.zeros((count + 1, 12), VISIT), np.zeros(count + 1, VEHICLE)
        visits["place"][:count, 0], visits["start_s"][:, 0] = starts, start_s
        vehicles["heading"], vehicles["leg"] = -1, range(count + 1)
        legs = np.zeros(count + 6 * len(riders) + 16, LEG)
        legs["vehicle"][:count], legs["kind"][:count] = range(count), IDLE
        legs["start"][:count] = legs["end"][:count] = starts
        legs["start_s"][:count] = legs["end_s"][:count] = start_s

        self.now_s = start_s
        self.offer = offer
        self.state = State(roads, rules, visits, vehicles, riders, ends, roads.table())
        self.drives = Drives.blank(roads, max(1, offer.most))
        self.nearby = Nearby.blank(self.state)
        self.best = np.zeros(2, BEST)
        self._log = Log(legs, np.zeros(30 * len(riders) + 16, STEP), np.array([count, 0]))
        self._filed = False

    def advance(self, now_s: float) -> None:
        """Let the vehicles follow their routes until this time."""
        self.now_s, self._filed = now_s, False
        while not advance(self.state, self._log, now_s):
            legs, trail, used = self._log
            full = "trail" if used[1] == len(trail) else "legs"
            self._log = self._log._replace(**{full: _grown(trail if full == "trail" else legs, 0)})

    def insert(self, first: int, last: int) -> None:
        """Place the riders from `first` to `last` − 1 by the `insertion` rule."""
        self.file_vehicles()
        while first < last:
            tools = self.offer, self.drives, self.nearby, self.best
            first = insert_in_turn(self.state, *tools, first, last)
            self.make_room()

    def decide_together(self, first: int, last: int, steps: int) -> None:
        """The `batch` dispatcher: insert these riders, then try `steps` moves for each of them.

        It goes round those refused and all who have yet to board, the latest first, until nothing
        moves.
        """
        self.insert(first, last)
        left = steps * (last - first)
        while left > 0:
            refused = first + np.flatnonzero(self.state.riders["reason"][first:last] == NO_VEHICLE)
            riders, before = np.r_[refused, self._waiting()][:left], self._outlook()
            left -= max(1, len(riders))
            while len(riders):
                moves = Moves.blank(self.state, first, self.now_s)
                tools = self.offer, self.drives, self.nearby, moves
                riders = riders[move_in_turn(self.state, *tools, riders) :]
                self.make_room()
            self.insert(first, last)  # there may be room for those refused now
            if before == self._outlook():
                break

    def _waiting(self) -> Ints:
        visits = self.state.visits[:-1, 1:]
        planned = np.arange(visits.shape[1]) < self.state.vehicles["size"][:-1, None]
        return -np.sort(-visits["rider"][planned & (visits["seats"] > 0)].astype(np.int64))

    def _outlook(self) -> bytes:
        """Changes when any route does."""
        sizes = self.state.vehicles["size"][:-1]
        return bytes(sizes) + bytes(self.state.visits["start_s"][range(len(sizes)), sizes])

    def file_vehicles(self) -> None:
        """Prepare `nearby` for the riders who have asked by now."""
        if not self._filed:
            rider = self.state.riders[0]
            horizon_s = self.now_s + rider["board_by_s"] - rider["asked_s"]
            file_vehicles(self.state, self.nearby, self.now_s, horizon_s)
            self._filed = True

    def make_room(self) -> None:
        """See that every route can take one more rider."""
        if self.state.vehicles["size"][:-1].max() + 3 > self.state.visits.shape[1]:
            self.state = self.state._replace(visits=_grown(self.state.visits, 1))

    def reposition(self, first: int, last: int) -> None:
        """Send idle vehicles to where any of these riders was refused."""
        if (self.state.riders["reason"][first:last] == NO_VEHICLE).any():
            reposition(self.state, self.offer, self.drives.options, first, last)

    def finish(self) -> tuple[Records, Indices]:
        """Finish the routes. Returns the legs by vehicle, and the ways that they took in order."""
        self.advance(np.inf)
        legs, trail, used = self._log
        count, trail = used[0] + len(self.state.vehicles) - 1, trail[: used[1]]
        legs = (legs if count <= len(legs) else np.resize(legs, count))[:count]
        rests = np.take(legs, self.state.vehicles["leg"][:-1], out=legs[used[0] :])
        rests["start"], rests["start_s"], rests["kind"] = rests["end"], rests["end_s"], IDLE
        rests["end_s"], rests["length_m"], rests["streets"] = legs["end_s"].max(), 0, 0
        kept = np.flatnonzero((legs["kind"] != IDLE) | (legs["end_s"] > legs["start_s"]))
        kept = np.sort(legs["vehicle"][kept] * np.int64(count) + kept) % count
        first_step, ways = np.zeros(count, np.int64), np.zeros(len(trail), np.int32)
        first_step[kept] = offsets(legs["streets"][kept])[:-1]
        ways[first_step[trail["leg"]] + trail["number"]] = trail["way"]
        return np.take(legs, kept), ways


def _grown(array: NDArray[Any], axis: int) -> NDArray[Any]:
    """Half as long again along an axis, with zeros."""
    shape = [size * 3 // 2 + 2 if at == axis else size for at, size in enumerate(array.shape)]
    grown = np.zeros(shape, array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown
