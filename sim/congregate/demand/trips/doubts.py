"""What an operator's log says that cannot be so.

Times come in an order, a request stands in one row, and a day of service has rides. A cell or a row
that breaks one of these rules is left out, and a warning counts it. Where most rows break one, the
log means something else than it is taken for, and the warning has one of the codes in `GRAVE`.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from congregate.demand.calendar import local_moment, times_of_day_s
from congregate.demand.places import PLACE_COLUMNS
from congregate.demand.requests import SERVED, Requests, reject
from congregate.demand.trips.columns import AGREED_PICKUPS, REQUESTED_PICKUPS, is_among
from congregate.demand.trips.extras import ROUNDING_S
from congregate.errors import count, some_of
from congregate.settings import Demand
from congregate.settings.demand import STATUSES
from congregate.settings.hours import DAY_S, Span
from congregate.warning import warn

GRAVE = ("log_clocks_differ", "schedule_as_request")

EARLY_S = 1800
"""A van may come so long before a time that was agreed."""
LONGEST_S = 3 * 3600
"""A longer wait or ride is a wrong stamp."""

_MANY = 0.2  # of the rows are no slips
_FEW = 10  # rides show nothing
_LEAST_LAG_S = 2700  # if nearly every rider waits so long, that is no wait
_USUAL_RIDES = 5  # a day, beside which a day with none is no chance
_ONE_CLOCK = "Check that both columns have dates and follow one clock, such as local time."


def doubt_times(rows: pd.DataFrame, headers: Mapping[str, str], settings: Demand) -> None:
    """Empty the cells of the rows whose times come in an impossible order."""
    nothing = pd.Series(np.nan, rows.index)
    ahead_s = rows.get("ahead_s", nothing)
    asked = headers.get("booked_at") or headers["time"]
    all_agreed = settings.booked_share > 0 or is_among(headers["time"], AGREED_PICKUPS)
    if "wait_s" in rows and not (settings.booked_share or "booked_at" in settings.columns):
        all_agreed |= _warn_of_schedule(rows["wait_s"], headers["time"])
    is_agreed = (ahead_s > 0) | (all_agreed & ahead_s.isna())
    earliest_s = np.where(rows.get("appointment", nothing) > 0, -LONGEST_S, -EARLY_S * is_agreed)
    booked_s = -ahead_s.fillna(np.inf if all_agreed else 0)

    for name, role, earlier, earlier_s in [
        ("dropoff_s", "end_time", headers.get("pickup_time"), rows.get("wait_s", nothing)),
        ("wait_s", "pickup_time", headers["time"], earliest_s),
        ("promised_s", "promised_time", headers["time"], earliest_s),
        ("cancel_s", "cancel_time", asked, booked_s),
    ]:
        if name not in rows or not (wrong := rows[name] < earlier_s - ROUNDING_S).any():
            continue
        is_grave = role in ("end_time", "pickup_time") and wrong.sum() > _MANY * rows[name].count()
        first = rows[wrong].iloc[0]
        warn(
            "log_clocks_differ" if is_grave else "times_out_of_order",
            f"In {wrong.sum():,} of {count(rows[name].count(), 'row')}, {headers[role]!r} comes "
            f"before {earlier!r}, so that time is not used. The first is {first['file']} line "
            f"{first['line']}. {_ONE_CLOCK}",
        )
        rows.loc[wrong, name] = np.nan

    waits_s = rows.get("wait_s", nothing).dropna()
    if len(waits_s) >= _FEW and waits_s.quantile(0.05) > _LEAST_LAG_S:
        warn(
            "log_clocks_differ",
            f"In nearly every row, {headers['pickup_time']!r} comes over "
            f"{_LEAST_LAG_S // 60} minutes after {headers['time']!r}, which is no wait. "
            f"{_ONE_CLOCK} If all rides were booked, name the time that they were booked for in "
            "demand.columns.time.",
        )


def _warn_of_schedule(wait_s: pd.Series, header: str) -> bool:
    """Whether the trips' times are the operator's schedule: so called, or often beaten a little."""
    if is_among(header, REQUESTED_PICKUPS):
        return False
    wait_s = wait_s.dropna()
    is_rounded = (wait_s % 60).nunique() > 1 and wait_s.min() > -ROUNDING_S
    a_little_early = wait_s.between(-EARLY_S, 0, inclusive="left") & (not is_rounded)
    is_beaten = len(wait_s) >= _FEW and a_little_early.mean() > _MANY
    if not (is_beaten or is_among(header, AGREED_PICKUPS)):
        return False
    warn(
        "schedule_as_request",
        f"Column {header!r} is a schedule, and no time of request. So what counts as a wait is "
        "only how late the van was. If a column says when riders asked, name that in "
        "demand.columns.booked_at. If every ride was booked ahead, set demand.booked_share = 1.",
    )
    return True


def doubt_repeats(rows: pd.DataFrame) -> None:
    """Reject the rows that repeat an earlier one with its id, as where two exports overlap.

    Without ids they may be companions, so they are only counted.
    """
    read = rows.filter(["request_id", "time_s", "status", "wait_s", "dropoff_s", "vehicle"])
    read = read.join(rows[PLACE_COLUMNS]).join(rows.filter(regex="^(origin|destination)_zone$"))
    repeats = read.duplicated() & (rows["problem"] == "")
    if not repeats.any():
        return
    has_ids = "request_id" in rows and (rows["request_id"][repeats] != "").all()
    outcome = "They are left out."
    if not has_ids:
        outcome = (
            "With no ids, each counts as a rider of its own. If exports overlap, remove the "
            "repeats, or name the column of ids in demand.columns.request_id."
        )
    first = rows[repeats].iloc[0]
    warn(
        "repeated_rows",
        f"Rows that repeat an earlier row exactly: {repeats.sum():,} of {len(rows):,}. The first "
        f"is {first['file']} line {first['line']}. {outcome}",
    )
    reject(rows, repeats.to_numpy() & has_ids, "repeated_row")


def without_closed_days(requests: Requests, hours: Span, zone: str | None) -> Requests:
    """Reject a log's requests on days when nobody rode or was offered a ride, such as holidays."""
    extras = requests.extras
    if "wait_s" not in extras:
        return requests
    had_van = extras.filter(["wait_s", "duration_s"]).notna().any(axis=1)
    if "logged_status" in extras:
        statuses = map(STATUSES.index, ("completed", "declined", "no_show"))
        had_van = extras["logged_status"].isin(list(statuses))

    since_opening_s = (times_of_day_s(requests, zone) - hours.start_s) % DAY_S
    is_open = (since_opening_s < hours.length_s) & (requests.table["status"] == SERVED)
    opened_s = (requests.table["time_s"] - since_opening_s).where(is_open)
    day = ((opened_s - opened_s.min()) / DAY_S).round()  # a change of the clocks moves an opening
    rides = had_van.groupby(day).sum()
    closed = rides.index[rides == 0]
    if closed.empty or not rides[rides > 0].median() >= _USUAL_RIDES:
        return requests

    names = [f"day {number + 1:.0f}" for number in closed]
    if written := requests.about.get("time_zero"):
        opens = pd.to_timedelta(opened_s.groupby(day).first()[closed], "s")
        names = [f"{local_moment(written, zone) + each:%Y-%m-%d}" for each in opens]
    is_closed = day.isin(closed).to_numpy()
    warn(
        "days_without_rides",
        f"The log has {count(len(closed), 'day')} on which nobody rode: {some_of(names, 10)}. The "
        "service is taken to have been closed then, which leaves out "
        f"{count(is_closed.sum(), 'request')}.",
    )
    return requests.rejecting(is_closed, "closed_day")
