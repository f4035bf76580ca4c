"""Spans of the clock, as people write them: 06:00-20:00, 0600-2000 or 6am-8pm."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

DAY_S = 86_400

_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d))?)? ?(?:h|([ap])\.?m\.?)?"
_SPAN = re.compile(rf"{_CLOCK} *(?:-|–|to) *{_CLOCK}", re.IGNORECASE)

_TWELVE_HOUR_END = (
    r"[^\d:.](\d([:.]\d\d)?|1[012])$"  # as 5, 5:30 and 10 may be, but not 05 or 10:00
)


class Span(NamedTuple):
    """In seconds from a midnight."""

    start_s: int
    end_s: int

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s

    def __str__(self) -> str:
        """To the minute, on a 24-hour clock."""
        start, end = self.start_s % DAY_S // 60, (self.end_s - 1) % DAY_S // 60 + 1
        return f"{start // 60:02}:{start % 60:02}-{end // 60:02}:{end % 60:02}"


def read_span(text: str) -> Span | None:
    """Both ends of a span such as 7-9, 0700-0900 or 4.30-6pm, as written: the end may be less."""
    if not (match := _SPAN.fullmatch(text)):
        return None
    start, end = match.groups("")[:4], match.groups("")[4:]

    def hour(digits: str, half: str) -> int:
        if not half:
            return int(digits)
        return int(digits) % 12 + (12 if half.lower() == "p" else 0)

    def seconds(hours: int, clock: tuple[str, ...]) -> int:
        return 3600 * hours + 60 * int(clock[1] or 0) + int(clock[2] or 0)

    first, last = hour(start[0], start[3] or end[3]), hour(end[0], end[3])
    if end[3] and not start[3] and first > last:  # as in 11-1pm
        first = (first + 12) % 24
    return Span(seconds(first, start), seconds(last, end)) if max(first, last) <= 48 else None


def hours_of(text: str) -> Span:
    """Hours of up to a day. An end that is not after the start lies on the next day."""
    if not (span := read_span(text := text.strip())):
        raise ValueError('it must be like "06:00-20:00", "0600-2000" or "6am-8pm"')
    if span.end_s % 60 == 59:  # to the end of that minute, as in 23:59:59
        span = span._replace(end_s=span.end_s + 1)
    if span.start_s % 60 or span.end_s % 60:
        raise ValueError('it must be in whole minutes, without seconds, as in "06:00-20:00"')
    if span.start_s >= DAY_S or span.length_s > DAY_S:
        raise ValueError("it must start before 24:00, and last at most a day")
    if span.length_s > 0:
        return span
    if 0 < span.end_s <= span.start_s < 13 * 3600 and re.search(_TWELVE_HOUR_END, text):
        raise ValueError('the end may be morning or afternoon. Write it as in "17:00" or "5pm"')
    return span._replace(end_s=span.end_s + DAY_S)


def _written_out(value: Any) -> Any:
    return str(hours_of(value)) if isinstance(value, str) else value


Hours = Annotated[str, BeforeValidator(_written_out)]
