"""From a service's days and shifts to a roster."""

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.demand.calendar import Calendar
from congregate.errors import InputError
from congregate.fleet.state import Roster
from congregate.limits import MAX_VEHICLE_DAYS
from congregate.settings.hours import Span

Staffing = int | tuple[Span, ...]
"""So many vehicles that stay out as long as they are needed, or the shift of each."""


def vehicles_of(staffing: Staffing) -> int:
    return staffing if isinstance(staffing, int) else len(staffing)


def daily_roster(calendar: Calendar, depot: int, staffing: Staffing, reach_s: float) -> Roster:
    """A row for each day and vehicle. A rider may board up to `reach_s` after closing."""
    days, count = len(calendar.days), vehicles_of(staffing)
    if days * count > MAX_VEHICLE_DAYS:
        raise InputError(
            f"{count:,} vehicles on {days:,} days is over the limit of {MAX_VEHICLE_DAYS:,} "
            "vehicle days. Lower service.days."
        )
    first = np.arange(days)
    if isinstance(staffing, int):
        start_s, stays_s = (np.repeat(t, count) for t in (calendar.opens_s, calendar.closes_s))
        back_by_s, last = np.full(days * count, np.inf), first + 1
    else:
        times_s = {clock_s: calendar.times_s(clock_s) for clock_s in np.unique(staffing).tolist()}
        start_s, back_by_s = (np.array([times_s[span[k]] for span in staffing]).T for k in (0, 1))
        stays_s = back_by_s
        # Round the clock, a shift of the day before or after may be on duty too.
        first = np.minimum(first, np.searchsorted(back_by_s.max(axis=1), calendar.opens_s, "right"))
        last = np.searchsorted(start_s.min(axis=1), calendar.closes_s + reach_s)
        last = np.maximum(np.arange(days) + 1, last)
    return Roster(
        places=np.full(days * count, depot),
        start_s=start_s.ravel(),
        stays_s=stays_s.ravel(),
        back_by_s=back_by_s.ravel(),
        days=np.column_stack([first, last]) * count,
    )


def by_vehicle(roster: Roster, count: int) -> tuple[Floats, Ints]:
    """Until when each row rests after its last leg, and its rank by vehicle and then by day."""
    until_s = np.r_[roster.start_s[count:], roster.stays_s[-count:]]
    day, vehicle = np.divmod(np.arange(len(until_s)), count)
    return until_s, vehicle * len(roster.days) + day
