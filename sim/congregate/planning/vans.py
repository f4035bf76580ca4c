"""How many vans a log shows on the road, and when."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.settings.hours import Span

_SLOT_S = 900
_OFF_DUTY_S = 2 * 3600  # a van with no rider for so long has gone home
_SHORTEST_S = 5400  # of a shift, or of a gap between two; less is a change of drivers, or chance
_BUSY_DAYS = 0.75  # a van may stand by without a rider, so the count is of the busier days
_HOME_S = 900  # from the depot to a first rider, or back from a last one


def shifts_out(rides: pd.DataFrame, hours: Span) -> list[Span]:
    """The span of the clock in which each van is out. One that is out all day has `hours`.

    `rides` has a `day`, a `vehicle`, and the times `on_s` and `off_s` since that day's opening.
    Vans are counted by when they are out, and not by their ids. So two in the morning and two
    others in the afternoon are two all day.
    """
    rides = rides.sort_values(["day", "vehicle", "on_s"])
    of_van = rides.groupby(["day", "vehicle"])
    free_since_s = of_van["off_s"].cummax().groupby([rides["day"], rides["vehicle"]]).shift()
    starts_turn = ~(rides["on_s"] - free_since_s < _OFF_DUTY_S)
    turns = rides.groupby(starts_turn.cumsum()).agg({"day": "first", "on_s": "min", "off_s": "max"})

    middles_s = np.arange(_SLOT_S / 2, hours.length_s, _SLOT_S)
    is_out = (turns[["on_s"]].to_numpy() <= middles_s) & (middles_s <= turns[["off_s"]].to_numpy())
    by_day = pd.DataFrame(is_out).groupby(turns["day"].to_numpy()).sum()
    usual = by_day.quantile(_BUSY_DAYS, interpolation="higher").to_numpy()

    shortest = min(_SHORTEST_S, hours.length_s / 4) / _SLOT_S
    last_off_s = turns.groupby("day")["off_s"].max().quantile(_BUSY_DAYS)
    spans = []
    for van in range(usual.max()):
        for first, after_last in _stretches(usual > van, shortest):
            if first == 0 and after_last == len(usual):
                spans.append(hours)
                continue
            end_s = after_last * _SLOT_S if after_last < len(usual) else last_off_s
            start_s = max(0, first * _SLOT_S - _HOME_S)
            spans.append(
                Span(hours.start_s + start_s, hours.start_s + _rounded_up(end_s + _HOME_S))
            )
    return spans or [hours]


def as_shifts(spans: list[Span], hours: Span, overtime_s: float) -> list[dict[str, Any]]:
    """For `service.shifts`. A van that is out all day stays `overtime_s` for its last riders."""
    longest_s = _rounded_up(min(hours.length_s + overtime_s + _HOME_S, 24 * 3600))
    whole_day = Span(hours.start_s, hours.start_s + longest_s)
    vans = pd.Series([str(whole_day if span == hours else span) for span in spans])
    return [{"vehicles": n, "hours": text} for text, n in vans.value_counts(sort=False).items()]


def _stretches(is_out: Flags, shortest: float) -> list[tuple[int, int]]:
    """The runs of slots in which a van is out, with short gaps closed and short runs dropped."""
    edges = np.flatnonzero(np.diff(np.r_[False, is_out, False])).tolist()
    found: list[tuple[int, int]] = []
    for first, after_last in zip(edges[0::2], edges[1::2], strict=True):
        if found and first - found[-1][1] < shortest:
            first = found.pop()[0]
        found.append((first, after_last))
    slots = len(is_out)
    return [
        (0 if first < shortest else first, slots if slots - after_last < shortest else after_last)
        for first, after_last in found
        if after_last - first >= shortest
    ]


def _rounded_up(time_s: float) -> int:
    return int(np.ceil(time_s / _SLOT_S)) * _SLOT_S
