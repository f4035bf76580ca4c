"""The log of what the vehicles do: their legs, and the streets along each."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, grown, offsets
from congregate.compiled import inline_kernel, inner_kernel
from congregate.fleet.state import HALT, IDLE, Roster, State, fields

LEG = fields(f8="start_s end_s length_m", i4="vehicle start end streets", i2="riders", i1="kind")
STEP = fields(i4="leg number way")  # of a leg, along one street


class Log(NamedTuple):
    legs: Records  # each vehicle begins with an idle one
    trail: Records
    used: Ints  # of each of the two

    @classmethod
    def blank(cls, roster: Roster, riders: int) -> "Log":
        count = len(roster.places)
        legs = np.zeros(count + 6 * riders + 16, LEG)
        legs["vehicle"][:count], legs["kind"][:count] = range(count), IDLE
        legs["start"][:count] = legs["end"][:count] = roster.places
        legs["start_s"][:count] = legs["end_s"][:count] = roster.start_s
        return cls(legs, np.zeros(30 * riders + 16, STEP), np.array([count, 0]))

    def with_room(self) -> "Log":
        if self.used[1] == len(self.trail):
            return self._replace(trail=grown(self.trail))
        return self._replace(legs=grown(self.legs))

    def close(self, last_legs: Ints, until_s: Floats | None, rank: Ints) -> tuple[Records, Indices]:
        """The legs by the `rank` of their vehicles, and the ways that they took in order.

        After its last leg each vehicle rests `until_s`, or else until the last of all has ended.
        """
        legs, trail, used = self
        count, trail = used[0] + len(last_legs), trail[: used[1]]
        legs = (legs if count <= len(legs) else np.resize(legs, count))[:count]
        rests = np.take(legs, last_legs, out=legs[used[0] :])
        rests["start"], rests["start_s"], rests["kind"] = rests["end"], rests["end_s"], IDLE
        rests["end_s"] = np.maximum(
            rests["end_s"], legs["end_s"].max() if until_s is None else until_s
        )
        rests["length_m"], rests["streets"] = 0, 0
        kept = np.flatnonzero((legs["kind"] != IDLE) | (legs["end_s"] > legs["start_s"]))
        kept = np.sort(rank[legs["vehicle"][kept]] * np.int64(count) + kept) % count
        first_step, ways = np.zeros(count, np.int64), np.zeros(len(trail), np.int32)
        first_step[kept] = offsets(legs["streets"][kept])[:-1]
        ways[first_step[trail["leg"]] + trail["number"]] = trail["way"]
        return np.take(legs, kept), ways


@inline_kernel
def is_full(log: Log) -> bool:
    return bool(log.used[0] + 8 > len(log.legs) or log.used[1] == len(log.trail))


@inline_kernel
def log_halt(state: State, log: Log, v: int, until_s: float) -> None:
    leg = log.legs[state.vehicles[v].leg]
    if leg.kind != HALT or leg.end_s < state.visits[v, 0].start_s:
        leg = log.legs[begin_leg(state, log, v, HALT)]
    leg.end_s = max(leg.end_s, until_s)


@inner_kernel
def begin_leg(state: State, log: Log, v: int, kind: int) -> int:
    """Start a leg where the vehicle stands, after an idle one if it has stood there a while."""
    vehicle, here = state.vehicles[v], state.visits[v, 0]
    while True:
        last = log.legs[vehicle.leg]
        if last.kind == IDLE:
            last.end_s = here.start_s
        vehicle.leg, leg = log.used[0], log.legs[log.used[0]]
        log.used[0] += 1
        leg.kind = IDLE if last.end_s < here.start_s else kind
        leg.vehicle, leg.start, leg.end = v, here.place, here.place
        leg.start_s = leg.end_s = last.end_s
        leg.riders = here.load + here.chairs
        if leg.kind != IDLE:
            return int(vehicle.leg)
