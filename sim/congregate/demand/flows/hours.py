"""The periods of a table, laid over the hours of one day of a service."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, ranges
from congregate.demand.flows.periods import order_of, within_bounds
from congregate.demand.trips.clock import Clock
from congregate.errors import InputError
from congregate.settings.hours import DAY_S, Span

_LONG_DAY_S = 30 * 3600  # a model's one day may run on until then


class Parts(NamedTuple):
    """Stretches of the hours, each with a flow and its trips on a mean day."""

    flow: Ints
    trips: Floats
    start_s: Floats
    end_s: Floats


def in_hours(flows: pd.DataFrame, clock: Clock, hours: Span, name: str, notes: list[str]) -> Parts:
    """What falls within the hours. Flows without times fill them, in equal periods if named."""
    trips = flows["trips"].to_numpy()
    if "start_s" in flows:
        return _cut(flows, clock, hours, name, notes)
    part = order_of(flows["period"]) if "period" in flows else np.zeros(len(flows), np.int64)
    if part.max():
        notes.append("The periods have no times, so they share service.hours equally.")
    edges_s = np.linspace(*hours, part.max() + 2)
    return Parts(np.arange(len(flows)), trips, edges_s[part], edges_s[part + 1])


def _cut(flows: pd.DataFrame, clock: Clock, hours: Span, name: str, notes: list[str]) -> Parts:
    start_s, end_s, share = within_bounds(flows, clock, name)
    flow = np.flatnonzero(trips := flows["trips"].to_numpy() * share)
    trips, start_s, length_s = trips[flow], start_s[flow], (end_s - start_s)[flow]
    if clock.dated:
        distinct, which = np.unique(start_s, return_inverse=True)
        local = pd.DatetimeIndex([clock.moment(s).replace(tzinfo=None) for s in distinct])
        start_s = local.as_unit("s").asi8[which]
    whole_days, rest_s = np.divmod(length_s, DAY_S)
    one_day = not clock.dated and (start_s + length_s).max() <= _LONG_DAY_S
    if not one_day and (days := _days(start_s, whole_days, hours)) > 1:
        notes.append(f"The table covers {days:,} days. Each day is drawn from their mean.")
        trips = trips / days

    # A period's whole days fill the hours. Its rest may meet them on the date before or after too.
    starts_s = start_s % DAY_S + DAY_S * np.array([[-1], [0], [1]])
    since_s = np.vstack([np.clip(starts_s, *hours), np.full(len(flow), hours.start_s)])
    until_s = np.vstack([np.clip(starts_s + rest_s, *hours), np.full(len(flow), hours.end_s)])
    kept = trips * (until_s - since_s) / length_s
    kept[-1] *= whole_days
    if not kept.any():
        raise InputError(f"{name}: no period lies within service.hours, {hours}.")
    if (lost := 1 - kept.sum() / trips.sum()) > 1e-9:
        notes.append(
            f"{lost:.1%} of the table's trips lie outside service.hours, and are not drawn."
        )
    some = kept > 0
    return Parts(flow[some.nonzero()[1]], kept[some], since_s[some], until_s[some])


def _days(start_s: Floats, whole_days: Floats, hours: Span) -> int:
    """How many days the periods cover. A night that is open throughout counts as one."""
    counts = []
    for day_ends_s in 0, max(0, hours.end_s - DAY_S):
        spans = np.column_stack([(start_s - day_ends_s) // DAY_S, whole_days.clip(min=1)])
        first, days = np.unique(spans, axis=0).astype(np.int64).T
        counts.append(len(np.unique(ranges(first, days))))
    return min(counts)
