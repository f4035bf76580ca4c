"""Vehicles follow their routes from street to street, and keep a log of their legs."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, whole
from congregate.fleet.routes import list_options
from congregate.fleet.state import (
    DRIVE,
    HALT,
    IDLE,
    NO_VEHICLE,
    PICKUP,
    REPOSITION,
    SAME,
    Offer,
    State,
)
from congregate.streets.driving.labels import FAR, IN, OUT
from congregate.streets.driving.roads import OFF, ON, along_street, mark, next_step, via_gates


class Log(NamedTuple):
    legs: Records  # each vehicle begins with an idle one
    trail: Records
    used: Ints  # of each of the two


@lean_kernel
def advance(state: State, log: Log, now_s: float) -> bool:
    """Move all vehicles on to this time. If the log fills up first, returns False."""
    for v in range(len(state.vehicles) - 1):
        vehicle, here, visit = state.vehicles[v], state.visits[v, 0], state.visits[v, 1]
        while vehicle.size or vehicle.heading >= 0:
            if log.used[0] + 8 > len(log.legs) or log.used[1] == len(log.trail):
                return False
            goal = visit.place if vehicle.size else vehicle.heading
            if here.place != goal:
                if here.start_s + here.hold_s >= now_s:
                    break
                _drive(state, log, v, whole(goal), now_s)
            elif not vehicle.size:
                vehicle.heading = -1
            elif visit.start_s <= now_s:
                _serve(state, log, v)
            else:
                if here.start_s < now_s:
                    _halt(state, log, v, now_s)
                break
        if here.start_s < now_s < np.inf:
            here.hold_s = max(0.0, here.start_s + here.hold_s - now_s)
            here.start_s = now_s
    return True


@lean_kernel
def reposition(state: State, offer: Offer, options: Records, first: int, last: int) -> None:
    """For each of these riders whom no vehicle could take, send the nearest idle one."""
    roads = state.roads
    for r in range(first, last):
        if state.riders[r].reason != NO_VEHICLE:
            continue
        list_options(state, offer, r, PICKUP, options)
        goal, nearest, least = whole(options[PICKUP, 0].place), -1, FAR
        mark(roads, state.table, goal, IN, ON)
        for v in range(len(state.vehicles) - 1):
            if not state.vehicles[v].size and state.vehicles[v].heading < 0:
                here = state.visits[v, 0]
                ticks = FAR if here.hold_s else _ticks_to(state, whole(here.place), goal)
                if ticks < least:
                    nearest, least = v, ticks
        mark(roads, state.table, goal, IN, OFF)
        if nearest >= 0:
            state.vehicles[nearest].heading = goal


@inline_kernel
def _ticks_to(state: State, place: int, goal: int) -> int:
    """To the marked goal."""
    if place == goal:
        return 0
    around = via_gates(state.roads, state.table, place, OUT)
    return min(around, along_street(state.roads, place, goal))


@inner_kernel
def _drive(state: State, log: Log, v: int, goal: int, until_s: float) -> None:
    """Drive to the first place that is reached at or after a time, or to the goal."""
    roads, vehicle, here = state.roads, state.vehicles[v], state.visits[v, 0]
    kind, leg = DRIVE if vehicle.size else REPOSITION, log.legs[vehicle.leg]
    here.start_s, here.hold_s = here.start_s + here.hold_s, 0.0
    if leg.kind != kind or vehicle.goal != goal or leg.end_s < here.start_s:
        leg, vehicle.goal = log.legs[_begin(state, log, v, kind)], goal
    mark(roads, state.table, goal, IN, ON)
    at = whole(here.place)
    left = (
        round(state.visits[v, 1].drive_s / roads.tick_s)
        if vehicle.size
        else _ticks_to(state, at, goal)
    )
    while at != goal and here.start_s < until_s and log.used[1] < len(log.trail):
        at, ticks, way, metres = next_step(roads, state.table, at, goal, left)
        left -= ticks
        here.start_s += ticks * roads.tick_s
        leg.length_m += metres
        step = log.trail[log.used[1]]
        step.leg, step.number, step.way = vehicle.leg, leg.streets, way
        leg.streets += 1
        log.used[1] += 1
    mark(roads, state.table, goal, IN, OFF)
    here.place, leg.end, leg.end_s = at, at, here.start_s
    state.visits[v, 1].drive_s = SAME if at == goal else left * roads.tick_s


@inner_kernel
def _serve(state: State, log: Log, v: int) -> None:
    """Board or set down the route's first rider."""
    vehicle, visit = state.vehicles[v], state.visits[v, 1]
    state.ends[visit.rider, 0 if visit.seats > 0 else 1].start_s = visit.start_s
    _halt(state, log, v, visit.start_s + visit.hold_s)
    log.legs[vehicle.leg].riders = visit.load
    for k in range(vehicle.size):
        state.visits[v, k] = state.visits[v, k + 1]
    vehicle.size -= 1


@inline_kernel
def _halt(state: State, log: Log, v: int, until_s: float) -> None:
    leg = log.legs[state.vehicles[v].leg]
    if leg.kind != HALT or leg.end_s < state.visits[v, 0].start_s:
        leg = log.legs[_begin(state, log, v, HALT)]
    leg.end_s = max(leg.end_s, until_s)


@inner_kernel
def _begin(state: State, log: Log, v: int, kind: int) -> int:
    """Start a leg where the vehicle stands, after an idle one if it has stood there a while."""
    vehicle, here = state.vehicles[v], state.visits[v, 0]
    while True:
        last = log.legs[vehicle.leg]
        if last.kind == IDLE:
            last.end_s = here.start_s
        vehicle.leg, leg = log.used[0], log.legs[log.used[0]]
        log.used[0] += 1
        leg.kind = IDLE if last.end_s < here.start_s else kind
        leg.vehicle, leg.start, leg.end, leg.riders = v, here.place, here.place, here.load
        leg.start_s = leg.end_s = last.end_s
        if leg.kind != IDLE:
            return int(vehicle.leg)
