"""What a trip table may say beyond time and place: bookings, durations, and riders' needs."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.trips.columns import (
    BOOKING_ROLES,
    CHAIRS,
    DURATION_UNITS,
    IN_SECONDS,
    MOSTLY,
    is_asking,
)
from congregate.demand.trips.times import TimeReader
from congregate.errors import count, some_of
from congregate.files.cells import extract, is_empty, numbers, text
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings.hours import DAY_S
from congregate.warning import warn

_AS_CLOCK = r"^(?:(?P<d>\d{1,3}) days? )?(?P<h>\d{1,3}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
_NOT_DRIVEN = (
    r"(?i)(?:^|[^a-z])(?:walk|walking|foot|e?bike|bicycle|cycle|cycling|scooter|pt|transit|bus|tram"
    r"|rail|train|subway|metro|ferry)(?:$|[^a-z])"
)

_YES = {
    *map(plain_name, CHAIRS),
    *("y", "yes", "t", "true", "x", "si", "sim", "s", "ja", "j", "oui", "kylla", "tak"),
    *("wahr", "vrai", "verdadero", "waar", "w", "wh", "wch", "sc", "scooter", "nonambulatory"),
}
_NO = {
    *("n", "no", "f", "false", "nein", "nee", "nej", "nei", "non", "nao", "ei", "nie"),
    *("falsch", "faux", "falso", "onwaar", "a", "am", "amb", "ambulatory", "ambulant"),
    *("walker", "walking", "cane", "crutches", "rollator", "none", "walk", "seat", "child"),
    *("pca", "attendant", "companion", "guest", "escort", "standard", "regular", "adult"),
}
_CHAIR = "chair|scooter|rollstuhl|rolstoel|^wc|wc$"
_OTHER_AIDS = "cane|walker|crutch|animal|dog|oxygen|stroller|carseat|booster|brace|prosthe|blind"
_AT_ONCE_S, _PROMISED_S = 180, 3600
_STAMPS = {
    "pickup_time": "wait_s",
    "end_time": "dropoff_s",
    "promised_time": "promised_s",
    "no_show_time": "no_show_s",
    "cancel_time": "cancel_s",
}
ROUNDING_S = 60
"""A time that is given to the minute may lie so long before one that came earlier."""

ASKED = (
    *("passengers", "max_walk_m", "wheelchair", "ahead_s", "appointment", "utc_offset_s"),
    *("origin_hub", "destination_hub", "to_train_s"),
)
"""The extras that belong to a request. The others tell how it went."""
EXTRAS = (
    *("duration_s", *ASKED, "logged_status"),
    *("wait_s", "promised_s", "quoted_s", "no_show_s", "cancel_s", "direct_s", "vehicle", "shared"),
)


def read_extras(chunk: Chunk, time_reader: TimeReader) -> dict[str, Floats]:
    """The extras that the chunk has columns for, NaN where a cell is unreadable or negative."""
    extras = {
        r: numbers(chunk, r, unclear="skip")
        for r in ("passengers", "max_walk_m")
        if r in chunk.cells
    }
    if (duration_s := _read_durations(chunk, time_reader)) is not None:
        extras["duration_s"] = duration_s
    if "direct_duration" in chunk.cells:
        ride_s = np.full(len(chunk.cells), np.nan) if duration_s is None else duration_s
        extras["direct_s"], _ = _in_seconds(chunk, "direct_duration", ride_s)
    return {
        name: np.where((values >= 0) & ~chunk.malformed, values, np.nan)
        for name, values in extras.items()
    }


def with_ride_times(chunk: Chunk) -> Chunk:
    """With each row's `time`, or else its appointment, or else its booking, as `time`.

    The file's own column of times moves to the role `sets_out`.
    """
    roles = [role for role in ("time", *BOOKING_ROLES) if role in chunk.cells]
    if roles == ["time"]:
        return chunk
    columns = [chunk.cells[role] for role in roles]
    if len({column.dtype for column in columns}) > 1 or columns[0].dtype == "category":
        columns = [text(column) for column in columns]
    merged = columns[0]
    for column in columns[1:]:
        merged = merged.mask(is_empty(merged), column)
    cells = chunk.cells.rename(columns={"time": "sets_out"}).assign(time=merged)
    headers = dict.fromkeys(["time", "sets_out"], chunk.headers[roles[0]]) | chunk.headers
    return replace(chunk, cells=cells, headers=headers)


def read_bookings(
    chunk: Chunk, rows: pd.DataFrame, time_reader: TimeReader, is_promised: bool
) -> None:
    """Add `appointment` and `ahead_s` to the rows, and their `lapse` if a cell is passed over.

    A row with both a pickup and a later appointment goes by the appointment. A pickup that is only
    a little after its booking is a request for now, and its wait counts from the booking. The
    margin is wider if the pickup `is_promised` by the operator, and not requested by the rider.
    """
    if not chunk.headers.keys() & BOOKING_ROLES:
        return
    sets_out, arrives, booked = (_filled(chunk, role) for role in ("sets_out", *BOOKING_ROLES))
    time_s, rows["lapse"] = time_reader.read(chunk).time_s, ""
    if "arrive_by" in chunk.cells:
        later_s = np.zeros(len(rows))
        if (both := sets_out & arrives).any():
            later_s = np.where(both, time_reader.read_other(chunk, "arrive_by") - time_s, 0)
        rows.loc[both & ~(later_s > 0), "lapse"] = "an appointment that is no time after the pickup"
        rows["appointment"] = ((arrives & ~sets_out) | (later_s > 0)).astype(np.float64)
        rows["time_s"] += np.fmax(later_s, 0)
        time_s = time_s + np.fmax(later_s, 0)
        unread = (rows["problem"] == "unreadable_time") & ~sets_out & (arrives | booked)
        rows.loc[unread, "problem"] = "unreadable_booking"
    if "booked_at" in chunk.cells:
        booked_s = time_reader.read_bookings(chunk)
        ahead_s = (time_s - booked_s).round(3)
        at_once = (ahead_s > 0) & (ahead_s <= (_PROMISED_S if is_promised else _AT_ONCE_S))
        at_once &= np.asarray(rows.get("appointment", 0)) == 0
        rows["time_s"] -= np.where(at_once, ahead_s, 0)
        rows["ahead_s"] = np.where(at_once, 0, np.maximum(ahead_s, 0))
        rows.loc[booked & np.isnan(booked_s), "lapse"] = "a time of booking that cannot be read"
        rows.loc[ahead_s <= -ROUNDING_S, "lapse"] = "a time of booking after the ride"
        if (booked & ~sets_out & ~arrives).any():
            header = chunk.headers["booked_at"]
            warn(
                "booking_time_as_start",
                f"Riders with no time but {header!r} can set out when they book.",
            )


def read_stamps(chunk: Chunk, rows: pd.DataFrame, time_reader: TimeReader) -> None:
    """Add to the rows how long after their time each thing happened, such as the pickup.

    A quoted wait may not state its unit. The actual waits then show it.
    """
    has_rides = {"pickup_time", "end_time"} <= chunk.headers.keys()
    for role, name in _STAMPS.items():
        if role in chunk.cells and (has_rides or role == "cancel_time"):
            since_s = time_reader.read_other(chunk, role) - rows["time_s"].to_numpy()
            rows[name] = _past_midnight(since_s, chunk.cells[role]).round(3)
    if "quoted_wait" in chunk.cells and "wait_s" in rows:
        rows["quoted_s"], _ = _in_seconds(chunk, "quoted_wait", rows["wait_s"].to_numpy())


def find_shared(rows: pd.DataFrame) -> pd.Series:
    """1 for a ride during which its vehicle had another rider, 0 for none, and else NaN."""
    rides = rows.assign(on_s=rows["time_s"] + rows.get("wait_s", 0))
    rides = rides[rides["duration_s"] > 0].dropna(subset=["vehicle", "on_s"])
    rides = rides.assign(off_s=rides["on_s"] + rides["duration_s"]).sort_values("on_s")
    by_vehicle = rides.groupby("vehicle")
    earlier_off_s = by_vehicle["off_s"].cummax().groupby(rides["vehicle"]).shift()
    shared = (earlier_off_s > rides["on_s"]) | (by_vehicle["on_s"].shift(-1) < rides["off_s"])
    return shared.astype(np.float64).reindex(rows.index)


def warn_of_lapses(rows: pd.DataFrame) -> None:
    """Tell of the usable rows in which `read_bookings` passed over a cell."""
    for lapse, some in rows[(rows["lapse"] != "") & (rows["problem"] == "")].groupby("lapse"):
        warn(
            "booking_cells_passed_over",
            f"{count(len(some), 'row has', 'rows have')} {lapse}, which is not used. The first is "
            f"{some['file'].iloc[0]} line {some['line'].iloc[0]}.",
        )


def count_wheelchairs(cells: pd.Series) -> Floats:
    """The wheelchairs in each cell. It may be a yes or no, a count, or a list of aids or codes."""
    which, distinct = cells.mask(is_empty(cells), "no").factorize()
    counts, unknown = np.zeros(len(distinct)), set[str]()
    for at, cell in enumerate(distinct):
        for item in _aids_in(cell):
            if (chairs := _wheelchairs_in(item)) is None:
                unknown.add(item)
            else:
                counts[at] += chairs
    if unknown:
        warn(
            "unknown_mobility_aids",
            "These words in the column of wheelchairs are not known, and count as no wheelchair: "
            f"{some_of(map(repr, sorted(unknown)), 10)}. Write WC for those that are one.",
        )
    return np.asarray(counts[which])


def holds_wheelchairs(words: pd.Series, is_likely: bool = False) -> bool:
    """Whether a column with these counts of words lists mobility aids, and wheelchairs among them.

    A yes, a number or a code such as SC may mean anything. So those count only if the header makes
    it `is_likely`, or if the column has a code for riders who walk, such as AM.
    """
    aids = {word: _aids_in(str(word)) for word in words.index}
    counts = {aid: _wheelchairs_in(aid) for listed in aids.values() for aid in listed}
    known = [word for word, listed in aids.items() if None not in map(counts.get, listed)]
    chairs = [plain_name(aid) for aid, number in counts.items() if number]
    if is_likely:
        return bool(chairs) or None in counts.values()
    has_walkers = any(re.fullmatch(r"\d?(a|am|amb.*)\d?", plain_name(aid)) for aid in counts)
    is_plain = any(re.search(_CHAIR, chair) or chair in map(plain_name, CHAIRS) for chair in chairs)
    has_codes = has_walkers and any(not chair.isdigit() for chair in chairs)
    return bool((is_plain or has_codes) and words[known].sum() >= MOSTLY * words.sum())


def _aids_in(cell: str) -> list[str]:
    is_one = cell.lower() in ("w/c", "w/ch")
    return [item.strip() for item in ([cell] if is_one else re.split(r"[,;/+&|]| and ", cell))]


def _wheelchairs_in(item: str) -> int | None:
    """Of one word, perhaps with a count, as in WH2 or 1 x Walker. None if it is not known."""
    if re.fullmatch("[0-9]{0,2}", item):
        return int(item or 0)
    digits = re.findall(r"^([0-9])(?![0-9.])|(?<![0-9.-])([0-9])\)?$", item)
    number = int("".join(digits[0])) if digits else 1
    bare = re.sub(r"^[0-9]( ?x\b)?|(\bx ?)?[0-9]\)?$", "", item) if digits else item
    word = plain_name(unicodedata.normalize("NFKD", bare))  # without its accents
    if word in _YES or item in ("✓", "✔", "♿"):
        return number
    if word in _NO or re.match(r"(?i)(no|non|not|without)\b|nowheel", bare.strip()):
        return 0
    if re.search(_CHAIR, word):
        return number
    return 0 if re.search(_OTHER_AIDS, word) else None


def _filled(chunk: Chunk, role: str) -> Flags:
    return ~is_empty(chunk.cells[role]) if role in chunk.cells else np.zeros(len(chunk.cells), bool)


def _read_durations(chunk: Chunk, time_reader: TimeReader) -> Floats | None:
    """Seconds, NaN for a trip on foot, by bicycle or by transit. None if no column tells."""
    if not chunk.headers.keys() & {"duration", "end_time"}:
        return None
    elapsed_s = _elapsed_s(chunk, time_reader)
    if "duration" in chunk.cells:
        duration_s = _stated_s(chunk, elapsed_s)
    elif _pickup_role(chunk):
        duration_s = elapsed_s
    else:
        warn(
            "duration_includes_wait",
            f"The time until {chunk.headers['end_time']!r} includes the wait, so speeds are not "
            "fitted to it. Name the actual pickup in demand.columns.pickup_time.",
        )
        return None
    if "wait" in chunk.cells:
        wait_s = _or_clock_s(numbers(chunk, "wait", unclear="skip"), chunk.cells["wait"])
        duration_s = duration_s - np.nan_to_num(wait_s)
    if "mode" in chunk.cells:
        not_driven = text(chunk.cells["mode"]).str.contains(_NOT_DRIVEN).to_numpy(bool)
        duration_s = np.where(not_driven, np.nan, duration_s)
    return duration_s


def _stated_s(chunk: Chunk, elapsed_s: Floats) -> Floats:
    """A duration in seconds beats two times, which may be rounded; they beat a coarser one."""
    stated_s, unit_s = _in_seconds(chunk, "duration", elapsed_s)
    if not _pickup_role(chunk) or pd.api.types.is_timedelta64_dtype(chunk.cells["duration"]):
        return stated_s
    if unit_s > 1:
        return np.where(np.isnan(elapsed_s), stated_s, elapsed_s)
    return np.where(np.isnan(stated_s), elapsed_s, stated_s)


def _in_seconds(chunk: Chunk, role: str, similar_s: Floats) -> tuple[Floats, float]:
    """A column of durations, and its unit: as its header says, or else as `similar_s` suggest."""
    header, cells = chunk.headers[role], chunk.cells[role]
    if pd.api.types.is_timedelta64_dtype(cells):
        return np.asarray(cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)), 1
    unit_s = _stated_unit_s(header)
    values = numbers(chunk, role, unclear="thousands" if unit_s in (1, 0.001) else "skip")
    usual = plain_name(header) in map(plain_name, IN_SECONDS)
    if (unit_s is None or usual) and (both := (values > 1e-9) & (similar_s > 0)).any():
        ratio = np.median(similar_s[both] / values[both])
        unit_s = min(DURATION_UNITS, key=lambda unit_s: abs(np.log(ratio / unit_s)))
    if unit_s is None and not np.isnan(values).all():
        note = f"Column {header!r} is read as seconds. If it holds minutes, end its name in _min."
        warn("duration_unit_assumed", note)
    return _or_clock_s(values * (unit_s or 1), cells), unit_s or 1


def _or_clock_s(known_s: Floats, cells: pd.Series) -> Floats:
    """These seconds, with their gaps filled from cells such as 0:05:30."""
    if not np.isnan(known_s).any():
        return known_s
    parts = extract(text(cells), _AS_CLOCK)
    parts = ("0" + parts).astype("float64[pyarrow]").to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isnan(known_s), parts @ (DAY_S, 3600, 60, 1), known_s)


def _stated_unit_s(header: str) -> float | None:
    if plain_name(header) in map(plain_name, IN_SECONDS):
        return 1.0
    last = "".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", header)[-1:]).lower()
    return next((unit_s for unit_s, units in DURATION_UNITS.items() if last in units), None)


def _pickup_role(chunk: Chunk) -> str | None:
    """The role whose column says when riders boarded."""
    if "pickup_time" in chunk.cells:
        return "pickup_time"
    role = "sets_out" if "sets_out" in chunk.cells else "time"
    only_appointments = role == "time" and "arrive_by" in chunk.cells
    return None if only_appointments or is_asking(chunk.headers["time"]) else role


def _elapsed_s(chunk: Chunk, time_reader: TimeReader) -> Floats:
    """Until the drop-off: from the pickup, or else from the request."""
    if "end_time" not in chunk.cells:
        return np.full(len(chunk.cells), np.nan)
    start = _pickup_role(chunk) or "time"
    elapsed_s = time_reader.read_other(chunk, "end_time") - time_reader.read_other(chunk, start)
    return _past_midnight(elapsed_s, chunk.cells["end_time"]).round(3)


def _past_midnight(since_s: Floats, cells: pd.Series) -> Floats:
    """A time of day that seems to lie long before an earlier one is of the next date."""
    if (overnight := since_s < -DAY_S / 2).any():
        undated = text(cells).str.match(r"\d\d?:\d\d").to_numpy(bool)
        return np.where(overnight & undated, since_s + DAY_S, since_s)
    return since_s
