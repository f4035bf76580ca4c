"""Vehicles follow their routes from street to street."""

import numpy as np

from congregate.arrays import Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, whole
from congregate.fleet.log import Log, begin_leg, is_full, log_halt
from congregate.fleet.options import list_options
from congregate.fleet.state import DRIVE, PICKUP, REPOSITION, SAME, Offer, State, last_visit
from congregate.fleet.timing import is_empty, put_off_s, schedule
from congregate.streets.driving.labels import FAR, IN, OUT
from congregate.streets.driving.roads import (
    OFF,
    ON,
    along_street,
    drive_s,
    mark,
    next_step,
    via_gates,
)


@lean_kernel
def advance(state: State, log: Log, first: int, last: int, now_s: float) -> bool:
    """Move these vehicles on to a time. If the log fills up first, returns False."""
    rules = state.rules
    for v in range(first, last):
        vehicle, here, visit = state.vehicles[v], state.visits[v, 0], state.visits[v, 1]
        if here.start_s > now_s and vehicle.leg == v:  # its shift has not begun
            continue
        while vehicle.size or vehicle.heading >= 0 or 0 <= rules.depot != here.place:
            if is_full(log):
                return False
            if rules.puts_off and vehicle.heading < 0:
                leaves_s = _leaves_s(state, v)
                if leaves_s > now_s:
                    break
                _stand(here, leaves_s)
            goal = vehicle.heading if vehicle.heading >= 0 else visit.place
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
                    log_halt(state, log, v, now_s)
                break
        if now_s < np.inf:
            _stand(here, now_s)
            if rules.puts_off:
                schedule(state, v)
    return True


@inline_kernel
def _leaves_s(state: State, v: int) -> float:
    """An empty vehicle stays where it is until it must leave. A next pickup gets its final time."""
    schedule(state, v)
    vehicle, visit = state.vehicles[v], state.visits[v, 1]
    if not vehicle.size:
        return float(min(vehicle.stays_s, visit.latest_s - visit.drive_s))
    if visit.side == PICKUP:
        visit.start_s = put_off_s(state, v)
    return float(
        visit.start_s - max(visit.drive_s, 0.0) if is_empty(state.visits[v, 0]) else -np.inf
    )


@inline_kernel
def _stand(here: Records, until_s: float) -> None:
    if here.start_s < until_s:
        here.hold_s, here.start_s = max(0.0, here.start_s + here.hold_s - until_s), until_s


@lean_kernel
def reposition(state: State, offer: Offer, options: Records, riders: Ints) -> None:
    """For each of these riders, send the nearest idle vehicle that can still be back in time."""
    roads, depot = state.roads, state.rules.depot
    for r in riders:
        list_options(state, offer, r, PICKUP, options)
        rider, goal, nearest, least = state.riders[r], whole(options[PICKUP, 0].place), -1, FAR
        home_s = drive_s(roads, state.table, goal, depot) if depot >= 0 else 0.0
        mark(roads, state.table, goal, IN, ON)
        for v in range(state.days[rider.day, 0], state.days[rider.day, 1]):
            vehicle, here = state.vehicles[v], state.visits[v, 0]
            if vehicle.size or vehicle.heading >= 0 or here.hold_s:
                continue
            ticks = _ticks_to(state, whole(here.place), goal)
            if depot >= 0:
                there_s = here.start_s + ticks * roads.tick_s
                back_by_s = state.visits[v, 1].latest_s
                on_shift = here.start_s <= rider.board_by_s and there_s + home_s <= back_by_s
                ticks = ticks if on_shift else FAR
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
    kind, leg = DRIVE if vehicle.heading < 0 else REPOSITION, log.legs[vehicle.leg]
    here.start_s, here.hold_s = here.start_s + here.hold_s, 0.0
    if leg.kind != kind or vehicle.goal != goal or leg.end_s < here.start_s:
        leg, vehicle.goal = log.legs[begin_leg(state, log, v, kind)], goal
    mark(roads, state.table, goal, IN, ON)
    at, visit = whole(here.place), state.visits[v, 1]
    left = round(visit.drive_s / roads.tick_s) if vehicle.size else _ticks_to(state, at, goal)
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
    visit.drive_s = np.nan if not vehicle.size else SAME if at == goal else left * roads.tick_s


@inner_kernel
def _serve(state: State, log: Log, v: int) -> None:
    """Board or set down the route's first rider."""
    vehicle, visit = state.vehicles[v], state.visits[v, 1]
    state.ends[visit.rider, visit.side].start_s = visit.start_s
    log_halt(state, log, v, visit.start_s + visit.hold_s)
    log.legs[vehicle.leg].riders = visit.load + visit.chairs
    for k in range(last_visit(state, v)):
        state.visits[v, k] = state.visits[v, k + 1]
    vehicle.size -= 1
