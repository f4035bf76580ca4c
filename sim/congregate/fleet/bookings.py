"""Planning a day's bookings together, by ruin and recreate.

A step takes a few related riders out of their routes, and inserts them again in a random order,
along with any of them who had been refused. It is undone if an accepted rider is left over, or if
the plan has grown dearer by more than a threshold, which falls to nothing over the steps.

Most of a step's time goes into the choice of stops. So by default the riders keep their stops for
many steps, and then each chooses afresh. A number of steps that is given leaves the stops free.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Ints, Records, fields, offsets
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel, pasted_kernel
from congregate.fleet.fleet import Fleet
from congregate.fleet.insertion import ON_TRIAL, insert_in_turn
from congregate.fleet.offers import takes_offer
from congregate.fleet.options import present_option
from congregate.fleet.routes import KEPT, ROOM, remove, route_cost
from congregate.fleet.search import Search
from congregate.fleet.state import (
    CARRIED,
    DECLINED,
    NO_VEHICLE,
    OPTION,
    State,
    StopChoice,
    last_visit,
)

_FEWEST, _MOST = 2, 14  # riders of a step
_THRESHOLD = 0.2  # the first mean threshold, as a share of a mean rider's cost
_STEPS_EACH, _MOST_STEPS = 40, 10_000  # by default: for each booking, and in all
_REFUSAL_S = 1e7  # more than any plan can save by leaving a rider out
_AT_ONCE = 200  # steps, between which Ctrl-C is heard

Step = tuple[Ints, float]
"""Some of the bookings, by their place among them all, and a share of the first threshold."""


def plan_together(
    fleet: Fleet,
    riders: Ints,
    steps: int | None,
    rng: np.random.Generator,
    check: Callable[[], None],
) -> None:
    """Rearrange these riders of one day, who wait or were refused. `check` is called often."""
    records, costs_s = fleet.state.riders, fleet.choice.opening_cost_s
    if np.isfinite(costs_s[costs_s > 0]).any():  # only an insertion that stands pays for its stops
        riders = riders[records["reason"][riders] == CARRIED]
    if (count := len(riders)) < 2:
        return
    if steps is not None:
        _take(fleet, riders, _draw(fleet.state, riders, min(steps, count**3), rng), check)
        return
    steps = min(_STEPS_EACH * count, _MOST_STEPS, count**3)
    records["pinned"][riders] = records["reason"][riders] == CARRIED
    _take(fleet, riders, _draw(fleet.state, riders, steps, rng), check)
    records["pinned"][riders] = False
    _take(fleet, riders, ((np.array([at]), 0.0) for at in range(count)), check)


def _draw(state: State, riders: Ints, steps: int, rng: np.random.Generator) -> Iterator[Step]:
    """Each step takes riders whose trips lie near one another, in time and by road."""
    roads, doors = state.roads, state.ends["door_first"][riders]
    arrive_from_s, asked_s = (state.riders[key][riders] for key in ("arrive_from_s", "asked_s"))
    time_s = np.maximum(asked_s, arrive_from_s - roads.drives_s(*doors.T))

    @cache
    def apart_s(at: int) -> Floats:
        away_s = roads.drives_s(doors[at, :, None], doors.T).mean(axis=0)
        return np.asarray(away_s + np.abs(time_s - time_s[at]), np.float32)

    for step in range(steps):
        count = int(rng.integers(_FEWEST, min(_MOST, len(riders)) + 1))
        nearness = apart_s(int(rng.integers(len(riders)))) * rng.uniform(1, 3, len(riders))
        chosen = rng.permutation(_least_first(nearness, count))
        yield chosen, (1 - step / steps) ** 2 * rng.exponential()


def _least_first(values: Floats, count: int) -> Ints:
    """The places of the least values. The order of `argpartition` differs between processors."""
    places = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return places[np.argsort(values[places], kind="stable")][:count]


class _Copy(NamedTuple):
    """One plan of the day: its vehicles from `first` on, and its bookings by their place."""

    routes: Records
    vehicles: Records
    riders: Records
    ends: Records


class _Planning(NamedTuple):
    riders: Ints
    first: int  # vehicle of the day
    accepted: _Copy  # the plan that the next step starts from
    route_costs: Floats  # of the routes as they are now,
    end_costs: Floats  # and of each rider's two ends
    touched: Flags  # the vehicles that a step has changed
    costs: Records  # one: of the accepted plan and of the best
    option: Records  # room for one


def _take(fleet: Fleet, riders: Ints, steps: Iterator[Step], check: Callable[[], None]) -> None:
    """Take these steps, and leave the best plan that they find."""
    state, choice = fleet.state, fleet.choice
    shut = np.where(choice.opening_cost_s > 0, len(state.riders), choice.open_to)
    choice = choice._replace(opening_cost_s=np.zeros_like(choice.opening_cost_s), open_to=shut)
    first, after_last = state.days[state.riders["day"][riders[0]]].tolist()

    def copy() -> _Copy:
        routes, vehicles = fleet.state.routes[first:after_last], state.vehicles[first:after_last]
        return _Copy(routes.copy(), vehicles.copy(), state.riders[riders], state.ends[riders])

    planning = _Planning(
        riders=riders,
        first=first,
        accepted=copy(),
        route_costs=np.zeros(after_last - first),
        end_costs=np.zeros((len(riders), 2)),
        touched=np.zeros(after_last - first, bool),
        costs=np.zeros(1, fields(f8="accepted best")),
        option=np.zeros(1, OPTION),
    )
    planning.costs[:] = cost = _price_all(state, choice, planning)
    carried = max(1, len(riders) - len(fleet.refused(riders)))
    threshold_s = _THRESHOLD * (cost - _REFUSAL_S * (len(riders) - carried)) / carried
    best = copy()
    while some := list(islice(steps, _AT_ONCE)):
        check()
        chosen, shares = zip(*some, strict=True)
        starts, done = offsets(np.array(list(map(len, chosen)))), 0
        listed = starts, np.concatenate(chosen), threshold_s * np.array(shares)
        while done < len(some):
            if fleet.make_room(range(first, after_last), _MOST):
                planning = planning._replace(accepted=copy())
                best = _widened(best, planning.accepted)
            done = _steps(fleet.state, choice, fleet.search, planning, best, *listed, done)
    fleet.state.routes[first:after_last], state.vehicles[first:after_last] = (
        best.routes,
        best.vehicles,
    )
    state.riders[riders], state.ends[riders] = best.riders, best.ends


def _widened(plan: _Copy, like: _Copy) -> _Copy:
    routes = like.routes.copy()
    routes[:, : plan.routes.shape[1]] = plan.routes
    return plan._replace(routes=routes)


@lean_kernel
def _steps(
    state: State,
    choice: StopChoice,
    search: Search,
    planning: _Planning,
    best: _Copy,
    starts: Ints,
    listed: Ints,
    thresholds_s: Floats,
    done: int,
) -> int:
    """Go on until the steps are done, or a route needs room. Returns how many are done."""
    costs, touched, accepted = planning.costs[0], planning.touched, planning.accepted
    for step in range(done, len(thresholds_s)):
        chosen = listed[starts[step] : starts[step + 1]]
        is_whole = _ruin_and_recreate(state, choice, search, planning, chosen)
        cost = _reprice(state, choice, planning, chosen) if is_whole else np.inf
        is_accepted, needs_room = cost < costs.accepted + thresholds_s[step], False
        for v in range(len(touched)):
            if touched[v]:
                _copy_route(state, planning.first + v, accepted, v, is_accepted)
                size = state.vehicles[planning.first + v].size
                needs_room |= size + 2 * (_MOST - 1) + ROOM > state.routes.shape[1]
        for at in chosen:
            _copy_rider(state, planning.riders[at], accepted, at, is_accepted)
        if is_accepted:
            costs.accepted = cost
        elif is_whole:
            _reprice(state, choice, planning, chosen)
        if is_accepted and cost < costs.best:
            costs.best = cost
            for v in range(len(touched)):
                _copy_route(state, planning.first + v, best, v, is_accepted)
            for at in range(len(planning.riders)):
                _copy_rider(state, planning.riders[at], best, at, is_accepted)
        if needs_room:
            return step + 1
    return len(thresholds_s)


@pasted_kernel
def _ruin_and_recreate(
    state: State, choice: StopChoice, search: Search, planning: _Planning, chosen: Ints
) -> bool:
    """Returns whether every promise stands, and every rider who had a place has one again."""
    for v in range(len(planning.touched)):
        planning.touched[v] = False
    for at in chosen:
        r = planning.riders[at]
        if state.riders[r].reason == CARRIED:
            v, state.riders[r].reason = int64(state.riders[r].vehicle), NO_VEHICLE
            planning.touched[v - planning.first] = True
            if remove(state, v, r)[0] != KEPT:
                return False
    for at in chosen:
        insert_in_turn(state, choice, search, planning.riders[at : at + 1], ON_TRIAL)
        rider = state.riders[planning.riders[at]]
        if rider.reason == CARRIED:
            planning.touched[rider.vehicle - planning.first] = True
        elif planning.accepted.riders[at].reason == CARRIED:
            return False
    return _offer_new_places(state, planning, chosen)


@inner_kernel
def _offer_new_places(state: State, planning: _Planning, chosen: Ints) -> bool:
    """To those who had been refused. Returns whether every promise stands if some decline.

    A step that saves a refusal is accepted, whatever the rider answers. Otherwise the search would
    try offer after offer on a rider, until one was taken.
    """
    for at in chosen:
        r = planning.riders[at]
        v = int64(state.riders[r].vehicle)
        declines = state.riders[r].reason == CARRIED and not takes_offer(state, r, v)
        if declines and remove(state, v, r)[0] != KEPT:
            return False
    return True


@lean_kernel
def _price_all(state: State, choice: StopChoice, planning: _Planning) -> float:
    """Of the day's routes, and of the bookings' walks and refusals."""
    for v in range(len(planning.route_costs)):
        planning.route_costs[v] = route_cost(state, planning.first + v)
    for at in range(len(planning.riders)):
        _price_ends(state, choice, planning, at)
    return _total(planning)


@inner_kernel
def _reprice(state: State, choice: StopChoice, planning: _Planning, chosen: Ints) -> float:
    """The same, if only the chosen riders and the touched routes have changed."""
    for v in range(len(planning.route_costs)):
        if planning.touched[v]:
            planning.route_costs[v] = route_cost(state, planning.first + v)
    for at in chosen:
        _price_ends(state, choice, planning, at)
    return _total(planning)


@inline_kernel
def _price_ends(state: State, choice: StopChoice, planning: _Planning, at: int) -> None:
    reason = state.riders[planning.riders[at]].reason
    for end in range(2):
        planning.end_costs[at, end] = 0.0 if reason == DECLINED else _REFUSAL_S / 2
        if reason == CARRIED:
            present_option(state, choice, planning.riders[at], end, planning.option[0])
            planning.end_costs[at, end] = planning.option[0].cost


@inline_kernel
def _total(planning: _Planning) -> float:
    total = 0.0
    for cost in planning.route_costs:
        total += cost
    for cost in planning.end_costs.flat:
        total += cost
    return total


@inline_kernel
def _copy_route(state: State, v: int, copy: _Copy, row: int, saves: bool) -> None:
    """From the fleet to the copy, or else back."""
    if saves:
        copy.vehicles[row] = state.vehicles[v]
    else:
        state.vehicles[v] = copy.vehicles[row]
    source, target = (
        (state.routes[v], copy.routes[row]) if saves else (copy.routes[row], state.routes[v])
    )
    for k in range(last_visit(state, v) + 1):
        target[k] = source[k]


@inline_kernel
def _copy_rider(state: State, r: int, copy: _Copy, at: int, saves: bool) -> None:
    if saves:
        copy.riders[at] = state.riders[r]
    else:
        state.riders[r] = copy.riders[at]
    source, target = (state.ends[r], copy.ends[at]) if saves else (copy.ends[at], state.ends[r])
    target[0], target[1] = source[0], source[1]
