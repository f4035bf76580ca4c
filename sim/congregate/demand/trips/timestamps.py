"""Dates and times from text, in the spellings that people and spreadsheets use."""

import re
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from congregate.arrays import Floats, Ints
from congregate.files.cells import text as trimmed
from congregate.files.table import Chunk

_STAMP = (
    r"(?i)^'?(?P<date>.*?[^\d:.]|)"
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    "[ \xa0\u202f]*"
    r"(?:(?P<half>[ap])\.? ?m\.?)? *"
    r"(?P<zone>Z|UTC|GMT|)(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
_WORDED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%Y%m%d")


class Stamps(NamedTuple):
    """Cells taken apart: the date's text, the time of day and the offset from UTC, or NaN."""

    dates: pd.Series
    clock_s: Floats
    offset_s: Floats


def condense(cells: pd.Series) -> tuple[pd.Series, Ints, Floats]:
    """The distinct cells once minutes and seconds are set to zero, each cell's, and its seconds.

    A month has millions of distinct times but few distinct hours, and only those need parsing.
    """
    array = pa.table({"": cells})[""].cast(pa.large_string()).combine_chunks()
    starts = np.frombuffer(array.buffers()[1], np.int64)[array.offset :][: len(array) + 1]
    data = np.r_[np.frombuffer(array.buffers()[2] or b"", np.uint8), np.zeros(7, np.uint8)]
    colon = np.asarray(pc.find_substring(array, ":"), np.int64)
    at = starts[:-1] + colon
    digits = [data[at + step] - np.uint8(ord("0")) for step in (1, 2, 4, 5)]
    timed = (colon > 0) & (at + 5 < starts[1:]) & (data[at + 3] == ord(":"))
    for digit, limit in zip(digits, (6, 10, 6, 10), strict=True):
        timed &= digit < limit
    at = at[timed]
    for step in 1, 2, 4, 5:
        data[at + step] = ord("0")
    seconds = (digits[0] * 10 + digits[1]) * 60.0 + (digits[2] * 10 + digits[3])
    hours = pa.LargeStringArray.from_buffers(len(array), pa.py_buffer(starts), pa.py_buffer(data))
    coded = hours.dictionary_encode()
    distinct = pd.Series(pd.array(coded.dictionary, "string[pyarrow]"))
    return distinct, np.asarray(coded.indices, np.int64), seconds * timed


def split(cells: pd.Series) -> Stamps:
    """Take trimmed text apart. A cell without a time of day is a date at midnight."""
    parts = pc.extract_regex(pa.array(cells, pa.string()), _STAMP)
    if isinstance(parts, pa.ChunkedArray):
        parts = parts.combine_chunks()

    def field(name: str) -> pd.Series:
        return pd.Series(pd.array(pc.struct_field(parts, name), "string[pyarrow]")).fillna("")

    def number(name: str) -> Floats:
        digits = "0" + field(name).str.replace(",", ".", regex=False)
        return np.asarray(digits.astype("float64[pyarrow]"), np.float64)

    hour, half = number("hour"), field("half").str.lower().to_numpy(str)
    dates = field("date").str.replace("(?i)(T|[ ,\xa0]+(at )?)$", "", regex=True)
    elapsed = dates.str.fullmatch(r"\d{1,3} days?").to_numpy(bool)  # as pandas writes a duration
    if elapsed.any():
        hour = hour + 24 * np.array([int(each.split()[0]) for each in dates.where(elapsed, "0")])
        dates = dates.mask(elapsed, "")
    # A service day's clock runs on past midnight, as in 25:10.
    impossible = np.where(half != "", hour > 12, (hour > 47) & (dates != "").to_numpy(bool))
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    clock_s = np.where(impossible, np.nan, 3600 * hour + 60 * number("minute") + number("second"))
    sign = field("sign").to_numpy(str)
    offset_s = (3600 * number("zone_hour") + 60 * number("zone_minute")) * (1 - 2 * (sign == "-"))
    stated = (sign != "") | (field("zone") != "").to_numpy(bool)
    timed = np.asarray(parts.is_valid())
    dates = dates.where(timed, cells.replace("", "?").reset_index(drop=True))
    return Stamps(dates, clock_s, np.where(stated, offset_s, np.nan))


def day_number(text: str, day_first: bool) -> float:
    """The days from 1970 to a date, or NaN. With dots, the day always comes first."""
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return _since_1970(date(*map(int, match.groups())))
        if match := _YEAR_LAST.fullmatch(text):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if not day_first and match[2] != ".":
                day, month = month, day
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            return _since_1970(date(year, month, day))
    except ValueError:
        return np.nan
    words = re.sub(r"[-/,.\s]+", " ", re.sub(r"^[A-Za-z]+, ", "", text)).strip()
    for pattern in _WORDED if 6 < len(words) < 20 else ():
        try:
            return _since_1970(datetime.strptime(words, pattern).date())
        except ValueError:
            continue
    return np.nan


def _since_1970(day: date) -> float:
    return float((day - date(1970, 1, 1)).days)


def not_seconds(chunk: Chunk, values: Floats) -> str:
    """What shows that a chunk's plain numbers are times of day instead; empty if nothing does."""
    known = values[~np.isnan(values)]
    if known.max() < 2400 and (known % 1 == 0).all() and (known % 100 < 60).all():
        padded = trimmed(chunk.cells["time"]).str.fullmatch(r"0[1-9]\d\d").any()
        if padded or (len(np.unique(known % 100)) >= 25 and np.ptp(known) > 200):
            return "look like hours and minutes"
    if "date" not in chunk.cells:
        return ""
    if 0 < known.max() < 1:
        return "look like fractions of a day"
    days = pd.Series(values).groupby(trimmed(chunk.cells["date"]).to_numpy()).agg(["min", "max"])
    days = days.drop("", errors="ignore").dropna().sort_values("min")
    if (days["min"].to_numpy()[1:] < days["max"].to_numpy()[:-1]).any():
        return f"start again with each {chunk.headers['date']}"
    return ""
