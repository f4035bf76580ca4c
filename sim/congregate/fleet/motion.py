"""Vehicles follow their routes from street to street, and a log keeps their legs."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, fields, grown, offsets
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel, pasted_kernel
from congregate.fleet.routes import (
    deferred_start_s,
    note_end,
    promised_s,
    remove,
    schedule_anyway,
)
from congregate.fleet.state import (
    BREAK,
    CANCELLED,
    CANCELS,
    DRIVE,
    HALT,
    IDLE,
    NO_SHOW,
    ON_BREAK,
    PICKUP,
    POSITION,
    REPOSITION,
    STAYS_AWAY,
    Roster,
    Rules,
    State,
    end_of,
    is_empty,
    is_repositioning,
    last_visit,
    next_start_s,
)
from congregate.streets.driving.clock import arrive_s
from congregate.streets.driving.roads import (
    SAME,
    clear_goal,
    drive_s,
    next_step,
    set_goal,
    to_goal_s,
)

_LEG = fields(f8="start_s end_s length_m", i4="vehicle start end streets", i2="riders", i1="kind")
_STEP = fields(i4="leg number way")  # of a leg, along one street
_SLACK_S = 1e-4  # slow hours round a drive's end, which breaks no promise

# The states of a vehicle that has somewhere to go
(
    _DRIVING,
    _UP_TO_DATE,  # it is driving or ending a halt, and is logged up to now
    _ARRIVED_EMPTY,  # at the depot, or where it was sent
    _RESTING,  # its driver takes a break
    _SERVING,  # a rider boards or alights
    _WAITING,  # at the place of its next visit, which is not yet due
) = map(int64, range(6))


class Log(NamedTuple):
    legs: Records  # each vehicle begins with an idle one
    steps: Records
    used: Ints  # of each of the two

    @classmethod
    def blank(cls, roster: Roster, riders: int) -> "Log":
        count = len(roster.places)
        legs = np.zeros(count + 6 * riders + 16, _LEG)
        legs["vehicle"][:count], legs["kind"][:count] = range(count), IDLE
        legs["start"][:count] = legs["end"][:count] = roster.places
        legs["start_s"][:count] = legs["end_s"][:count] = roster.start_s
        return cls(legs, np.zeros(30 * riders + 16, _STEP), np.array([count, 0]))

    def with_room(self) -> "Log":
        """Itself, unless it is full."""
        if self.used[1] == len(self.steps):
            return self._replace(steps=grown(self.steps))
        if self.used[0] + 8 > len(self.legs):
            return self._replace(legs=grown(self.legs))
        return self

    def close(self, last_legs: Ints, until_s: Floats, rank: Ints) -> tuple[Records, Indices]:
        """The legs by the `rank` of their vehicles, and the ways that they took in order.

        After its last leg each vehicle rests `until_s`. Where that is infinite, it rests until the
        last leg of all has ended.
        """
        legs, steps, used = self
        count, steps = used[0] + len(last_legs), steps[: used[1]]
        legs = (legs if count <= len(legs) else np.resize(legs, count))[:count]
        rests = np.take(legs, last_legs, out=legs[used[0] :])
        rests["start"], rests["start_s"], rests["kind"] = rests["end"], rests["end_s"], IDLE
        until_s = np.where(until_s < np.inf, until_s, legs["end_s"].max())
        rests["end_s"] = np.maximum(rests["end_s"], until_s)
        rests["length_m"], rests["streets"] = 0, 0
        kept = np.flatnonzero((legs["kind"] != IDLE) | (legs["end_s"] > legs["start_s"]))
        kept = np.sort(rank[legs["vehicle"][kept]] * np.int64(count) + kept) % count
        first_step, ways = np.zeros(count, np.int64), np.zeros(len(steps), np.int32)
        first_step[kept] = offsets(legs["streets"][kept])[:-1]
        ways[first_step[steps["leg"]] + steps["number"]] = steps["way"]
        return np.take(legs, kept), ways


@lean_kernel
def advance(state: State, log: Log, first: int, after_last: int, now_s: float) -> bool:
    """Move these vehicles on to a time. If the log fills up first, returns False."""
    rules = state.rules
    for v in range(first, after_last):
        if _has_yet_to_start(state, v, now_s):
            note_end(state, v)
            continue
        if not _follow_route(state, log, v, now_s):
            return False
        if now_s < np.inf:
            _stand(state.routes[v, 0], now_s)
            if rules.defers_pickups or rules.limits_rides:  # a window narrows as its rider boards
                schedule_anyway(state, v)
            note_end(state, v)
    return True


@pasted_kernel
def _follow_route(state: State, log: Log, v: int, now_s: float) -> bool:
    """Take one vehicle from state to state, until it is in one that lasts beyond now."""
    vehicle = state.vehicles[v]
    here, visit = state.routes[v, 0], state.routes[v, 1]
    while vehicle.size or is_repositioning(vehicle) or _is_away_from_depot(state.rules, here):
        if _is_full(log):
            return False
        if state.rules.defers_pickups and not is_repositioning(vehicle):
            leaves_s = _leaves_s(state, v)
            if leaves_s > now_s:  # it stays parked
                break
            _stand(here, leaves_s)
        doing = _state_of(vehicle, here, visit, now_s)
        if doing == _DRIVING:
            _drive(state, log, v, _goal(vehicle, visit), now_s)
        elif doing == _ARRIVED_EMPTY:
            vehicle.sent_to = -1
        elif doing == _RESTING:
            log.legs[_begin_leg(state, log, v, ON_BREAK)].end_s = visit.start_s
            _move_up(state, v)
        elif doing == _SERVING:
            _serve(state, log, v)
        else:
            if doing == _WAITING and here.start_s < now_s:
                _log_halt(state, log, v, now_s)
            break
    return True


@inline_kernel
def _state_of(vehicle: Records, here: Records, visit: Records, now_s: float) -> int:
    """What a vehicle that is not parked does next, from `here` on its way to `visit`."""
    if here.place != _goal(vehicle, visit):
        return _UP_TO_DATE if here.start_s + here.hold_s >= now_s else _DRIVING
    if is_repositioning(vehicle) or not vehicle.size:
        return _ARRIVED_EMPTY
    if visit.kind == BREAK:
        return _RESTING
    return _SERVING if visit.start_s <= now_s else _WAITING


@inline_kernel
def _has_yet_to_start(state: State, v: int, now_s: float) -> bool:
    has_first_leg = state.vehicles[v].leg == v
    return bool(has_first_leg and state.routes[v, 0].start_s > now_s)


@inline_kernel
def _is_away_from_depot(rules: Rules, here: Records) -> bool:
    has_depot = rules.depot >= 0
    return bool(has_depot and here.place != rules.depot)


@inline_kernel
def _goal(vehicle: Records, visit: Records) -> int:
    return int64(vehicle.sent_to if is_repositioning(vehicle) else visit.place)


@inline_kernel
def _leaves_s(state: State, v: int) -> float:
    """An empty vehicle stays where it is until it must leave. A next pickup gets its final time."""
    schedule_anyway(state, v)
    vehicle = state.vehicles[v]
    visit = state.routes[v, 1]
    clock = state.roads.clock
    if not vehicle.size:
        return float(min(vehicle.stays_s, arrive_s(clock, vehicle.back_by_s, -visit.drive_s)))
    if visit.kind == BREAK:
        return float(visit.start_s - state.rules.break_s)
    if visit.kind == PICKUP:
        visit.start_s = deferred_start_s(state, v, int64(1))
    if is_empty(state.routes[v, 0]):
        return arrive_s(clock, visit.start_s, -max(visit.drive_s, 0.0))
    return -np.inf


@inline_kernel
def _stand(here: Records, until_s: float) -> None:
    if here.start_s < until_s:
        here.hold_s = max(0.0, here.start_s + here.hold_s - until_s)
        here.start_s = until_s


@inner_kernel
def _drive(state: State, log: Log, v: int, goal: int, until_s: float) -> None:
    """Drive to the first place that is reached at or after a time, or to the goal."""
    roads = state.roads
    vehicle = state.vehicles[v]
    here, visit = state.routes[v, 0], state.routes[v, 1]
    set_out_s = here.start_s = here.start_s + here.hold_s
    here.hold_s = 0.0
    here.kind = POSITION  # whatever it did there is over
    kind = REPOSITION if is_repositioning(vehicle) else DRIVE
    leg = log.legs[vehicle.leg]
    if leg.kind != kind or vehicle.leg_goal != goal or leg.end_s < set_out_s:
        leg = log.legs[_begin_leg(state, log, v, kind)]
        vehicle.leg_goal = goal
    set_goal(roads, state.table, goal)
    at = int64(here.place)
    planned = vehicle.size > 0 and not is_repositioning(vehicle)
    left_s = whole_s = visit.drive_s if planned else to_goal_s(roads, state.table, at, goal)
    while at != goal and here.start_s < until_s and log.used[1] < len(log.steps):
        at, step_s, way, metres = next_step(roads, state.table, at, goal, left_s)
        left_s -= step_s
        here.start_s = arrive_s(roads.clock, set_out_s, whole_s - left_s)
        leg.length_m += metres
        step = log.steps[log.used[1]]
        step.leg, step.number, step.way = vehicle.leg, leg.streets, way
        leg.streets += 1
        log.used[1] += 1
    clear_goal(roads, state.table, goal)
    here.place = leg.end = at
    leg.end_s = here.start_s
    if planned:
        visit.drive_s = SAME if at == goal else left_s
    else:
        visit.drive_s = np.nan


@inner_kernel
def _serve(state: State, log: Log, v: int) -> None:
    """Board or set down the route's first rider, unless the rider has withdrawn."""
    route = state.routes[v]
    visit = route[1]
    r = int64(visit.rider)
    rider = state.riders[r]
    if rider.answer == CANCELS:  # the vehicle has come sooner than it was offered
        _stand(route[0], visit.start_s)
        withdraw(state, r, int64(CANCELLED), visit.start_s)
        return
    if rider.answer == STAYS_AWAY:
        visit.hold_s = state.rules.no_show_s
        visit.load = route[0].load
        visit.wheelchairs = route[0].wheelchairs
        visit.appointments = route[0].appointments
    rider.missed |= visit.start_s > promised_s(state, route, 1) + _SLACK_S
    state.ends[r, end_of(visit)].start_s = visit.start_s
    _log_halt(state, log, v, visit.start_s + visit.hold_s)
    log.legs[state.vehicles[v].leg].riders = visit.load + visit.wheelchairs
    _move_up(state, v)
    if rider.answer == STAYS_AWAY:
        withdraw(state, r, int64(NO_SHOW), route[0].start_s)


@inline_kernel
def _move_up(state: State, v: int) -> None:
    """The route's first visit becomes the vehicle's position."""
    for k in range(last_visit(state, v)):
        state.routes[v, k] = state.routes[v, k + 1]
    state.vehicles[v].size -= 1


@inner_kernel
def withdraw(state: State, r: int, outcome: int, now_s: float) -> None:
    """Take a rider's remaining visits out of the route, whatever that does to the others."""
    rider = state.riders[r]
    v = int64(rider.vehicle)
    rider.reason = outcome
    rider.withdrawn_s = now_s
    for k in range(1, state.vehicles[v].size + 1):  # an earlier excuse may not be needed now
        visit = state.routes[v, k]
        if visit.rider >= 0:
            state.ends[visit.rider, end_of(visit)].excused_s = -np.inf
    remove(state, v, r)
    schedule_anyway(state, v)


@inner_kernel
def reposition(state: State, rider: Records, first: int, after_last: int) -> None:
    """Send the nearest idle vehicle that has the time to this span, where a rider was refused."""
    roads, depot = state.roads, state.rules.depot
    nearest, nearest_s, nearest_goal = -1, np.inf, -1
    for goal in range(first, after_last):
        home_s = drive_s(roads, state.table, goal, depot) if depot >= 0 else 0.0
        set_goal(roads, state.table, goal)
        for v in range(state.days[rider.day, 0], state.days[rider.day, 1]):
            here = state.routes[v, 0]
            if not _is_idle(state, v) or (depot >= 0 and here.start_s > rider.board_by_s):
                continue
            away_s = to_goal_s(roads, state.table, int64(here.place), goal)
            there_s = arrive_s(roads.clock, here.start_s, away_s)
            if away_s < nearest_s and _has_time(state, v, there_s, home_s):
                nearest, nearest_s, nearest_goal = v, away_s, goal
        clear_goal(roads, state.table, goal)
    if nearest >= 0:
        state.vehicles[nearest].sent_to = nearest_goal


@inline_kernel
def _is_idle(state: State, v: int) -> bool:
    """Whether a vehicle has nothing ahead but its breaks and its return."""
    vehicle, route = state.vehicles[v], state.routes[v]
    for k in range(1, vehicle.size + 1):
        if route[k].kind != BREAK:
            return False
    return not (is_repositioning(vehicle) or route[0].hold_s)


@inline_kernel
def _has_time(state: State, v: int, there_s: float, home_s: float) -> bool:
    """Whether an idle vehicle can be somewhere before its next break, and get home from there."""
    route, size = state.routes[v], state.vehicles[v].size
    if state.rules.depot < 0:
        return True
    if size and there_s > route[1].start_s - state.rules.break_s:
        return False
    leaves_s = route[size].start_s if size else there_s
    return bool(next_start_s(state, leaves_s, 0.0, home_s) <= state.vehicles[v].back_by_s)


@inline_kernel
def _is_full(log: Log) -> bool:
    return bool(log.used[0] + 8 > len(log.legs) or log.used[1] == len(log.steps))


@inline_kernel
def _log_halt(state: State, log: Log, v: int, until_s: float) -> None:
    leg = log.legs[state.vehicles[v].leg]
    if leg.kind != HALT or leg.end_s < state.routes[v, 0].start_s:
        leg = log.legs[_begin_leg(state, log, v, HALT)]
    leg.end_s = max(leg.end_s, until_s)


@inner_kernel
def _begin_leg(state: State, log: Log, v: int, kind: int) -> int:
    """Start a leg where the vehicle stands, after an idle one if it has stood there a while."""
    vehicle, here = state.vehicles[v], state.routes[v, 0]
    while True:
        last = log.legs[vehicle.leg]
        if last.kind == IDLE:
            last.end_s = here.start_s
        vehicle.leg = log.used[0]
        leg = log.legs[vehicle.leg]
        log.used[0] += 1
        leg.kind = IDLE if last.end_s < here.start_s else kind
        leg.vehicle = v
        leg.start = leg.end = here.place
        leg.start_s = leg.end_s = last.end_s
        leg.riders = here.load + here.wheelchairs
        if leg.kind != IDLE:
            return int(vehicle.leg)
