"""The shifts that a model rates best for a number of paid quarters, by simulated annealing.

A step changes two shifts. It is kept if it saves refusals, and otherwise by a chance that falls as
the search cools. Paid quarters have a price, so that a whole shift can come or go, and a further
penalty for missing their number, which grows until it is met.

There are some spare shifts, which end as they start. Exchanging ends with a spare cuts a shift in
two, and exchanging ends between two that meet joins them.
"""

import math
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Ints
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel
from congregate.planning.shifts.model import SOFTNESS, Duty, RefusalModel
from congregate.planning.shifts.rules import DAY, Shifts, in_order, paid

_STEPS_EACH = 1000  # for each shift
_HOT, _COLD = 1.0, 0.03  # temperatures, in paid quarters
_SLACK, _STRICT = 0.1, 4.0  # the penalty for each quarter that is off, likewise
_DRIVER = 1.0  # paid quarters that one driver fewer is worth
_SPARES = 3
_MOST_SHIFTS = 40  # in a larger fleet, several vans work each shift

CLEARLY_LESS = 1 - 1e-9
"""Shifts replace the best so far only with less than this times its refusals.

Many shifts tie, such as two that exchange their ends. Rounding differs between machines, so if it
chose among them, the same seed would give other shifts elsewhere.
"""


class _Problem(NamedTuple):
    asking: Floats  # by quarter
    per_load: Floats
    effects: Floats  # [length, quarter since the start]: of a shift on the model's scores
    allowed: Flags  # [start, length]
    quarters: int  # that may be paid
    price: float  # of one, in refusals


class _State(NamedTuple):
    shifts: Ints  # [shift, start or end]
    scores: Floats  # by quarter
    on_duty: Ints  # by quarter, for as long as some van must be


def anneal(
    model: RefusalModel,
    duty: Duty,
    start: Shifts,
    quarters: int,
    rng: np.random.Generator,
) -> Shifts | None:
    """Good shifts of at most so many paid quarters, or None if the search met none so short."""
    rules = duty.rules
    vans_each = math.ceil(quarters / (_MOST_SHIFTS * (rules.shortest + rules.longest) / 2))
    vans_each = max(1, min(vans_each, quarters // paid(rules.one_van())))
    working = start[::vans_each] if vans_each == 1 else (*rules.one_van(), *start[::vans_each])
    problem = _Problem(
        asking=model.asking,
        per_load=model.per_load,
        effects=vans_each * (duty.by_length @ model.effects),
        allowed=rules.allowed,
        quarters=quarters // vans_each,
        price=vans_each * model.gain_per_quarter(duty.of_shifts(start) * quarters / paid(start)),
    )
    room = max(len(working), math.ceil(len(start) * problem.quarters / paid(start))) + _SPARES
    shifts = np.zeros((room, 2), np.int64)
    shifts[: len(working)] = working
    state = _State(shifts, model.levels.copy(), np.zeros(rules.one_van()[-1].end, np.int64))
    best = np.zeros_like(shifts)
    _cool(problem, state, rng.random((_STEPS_EACH * room, 6)), best)
    return in_order([shift for shift in best if shift[0] < shift[1]] * vans_each) or None


@lean_kernel
def _cool(problem: _Problem, state: _State, draws: Floats, best: Ints) -> None:
    """Take a step for each row of uniform draws, and leave the best shifts that fit in `best`."""
    shifts = state.shifts
    excess = -problem.quarters
    for k in range(len(shifts)):
        _count(problem, state, shifts[k, 0], shifts[k, 1], 1)
        excess += shifts[k, 1] - shifts[k, 0]
    loss = _loss(problem, state)
    least = np.inf
    for step in range(len(draws)):
        draw = draws[step]
        a = int(draw[0] * len(shifts))
        b = (a + 1 + int(draw[1] * (len(shifts) - 1))) % len(shifts)
        old = shifts[a, 0], shifts[a, 1], shifts[b, 0], shifts[b, 1]
        new = _changed(problem, old, draw)
        if not (_is_allowed(problem, new[0], new[1]) and _is_allowed(problem, new[2], new[3])):
            continue
        _replace(problem, state, a, b, new)
        new_loss = _loss(problem, state)
        new_excess = excess + _length(new) - _length(old)

        cooled = step / len(draws)
        temperature = _HOT * (_COLD / _HOT) ** cooled
        penalty = _SLACK * (_STRICT / _SLACK) ** cooled
        worse = new_loss - loss + new_excess - excess
        worse += penalty * (abs(new_excess) - abs(excess))
        if not worse < -temperature * math.log(1 - draw[5]):
            _replace(problem, state, a, b, old)
            continue
        loss = new_loss
        excess = new_excess
        if excess <= 0 and loss < CLEARLY_LESS * least:
            least = loss
            for k in range(len(shifts)):
                best[k, 0], best[k, 1] = shifts[k, 0], shifts[k, 1]


_Pair = tuple[int, int, int, int]
"""The start and the end of one shift, and those of another."""


@inline_kernel
def _changed(problem: _Problem, pair: _Pair, draw: Floats) -> _Pair:
    """One random step. It may give a shift that is not allowed."""
    start, end, other_start, other_end = pair
    kind = draw[2]
    anywhen = int(draw[3] * len(problem.allowed))
    by = (1 + int(4 * draw[3] ** 2)) * (1 if draw[4] < 0.5 else -1)
    if other_start == other_end:
        other_start = other_end = anywhen
    if kind < 0.15:  # exchange their ends
        return start, other_end, other_start, end
    if kind < 0.2:  # drop the first
        return start, start, other_start, other_end
    if kind < 0.3 or start == end:  # draw it afresh
        return anywhen, anywhen + int(draw[4] ** 2 * len(problem.effects)), other_start, other_end
    if kind < 0.4:
        return start + by, end, other_start, other_end
    if kind < 0.5:
        return start, end + by, other_start, other_end
    if kind < 0.6:
        return start + by, end + by, other_start, other_end
    if kind < 0.8:  # move a relief, or trade time between an end and a start
        return start, end + by, other_start + by, other_end
    if kind < 0.9:
        return start + by, end, other_start - by, other_end
    return start, end + by, other_start, other_end - by


@inline_kernel
def _is_allowed(problem: _Problem, start: int, end: int) -> bool:
    starts, lengths = problem.allowed.shape
    if not (0 <= start < starts and 0 <= end - start < lengths):
        return False
    return bool(start == end or problem.allowed[start, end - start])


@inline_kernel
def _length(pair: _Pair) -> int:
    return pair[1] - pair[0] + pair[3] - pair[2]


@inner_kernel
def _replace(problem: _Problem, state: _State, a: int, b: int, pair: _Pair) -> None:
    for k, start, end in ((a, pair[0], pair[1]), (b, pair[2], pair[3])):
        shift = state.shifts[k]
        if shift[0] != start or shift[1] != end:
            _count(problem, state, shift[0], shift[1], -1)
            _count(problem, state, start, end, 1)
            shift[0], shift[1] = start, end


@inner_kernel
def _count(problem: _Problem, state: _State, start: int, end: int, vans: int) -> None:
    """Add a shift's van to the state, or with −1 take it away."""
    if start == end:
        return
    effects = problem.effects[end - start]
    for quarter in range(len(state.scores)):
        since = quarter - start if quarter >= start else quarter - start + DAY
        state.scores[quarter] -= vans * problem.per_load[quarter] * effects[since]
    for quarter in range(start, min(end, len(state.on_duty))):
        state.on_duty[quarter] += vans


@inner_kernel
def _loss(problem: _Problem, state: _State) -> float:
    """The refusals and the drivers, in paid quarters. Infinite if at times no van is on duty."""
    for vans in state.on_duty:
        if not vans:
            return np.inf
    refused = 0.0
    for quarter in range(len(state.scores)):
        score = state.scores[quarter]
        refused += problem.asking[quarter] * (max(score, 0) + math.log1p(math.exp(-abs(score))))
    drivers = 0
    for k in range(len(state.shifts)):
        drivers += state.shifts[k, 0] < state.shifts[k, 1]
    return SOFTNESS * refused / problem.price + _DRIVER * drivers
