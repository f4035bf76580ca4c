"""Spans of the clock, as people write them: 06:00-20:00, 0600-2000 or 6am-8pm.

A time is on the 24-hour clock if it cannot be anything else, as 18, 0 and 06 are. Where only one
end says am or pm, the other is read so that the span is as short as it can be, but not empty. Where
neither does, hours that could end in the morning or in the afternoon are refused.
"""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

DAY_S = 86_400
_HALF_DAY_S = DAY_S // 2

_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d))?)? ?(?:h|([ap])\.?m\.?)?"
_SPAN = re.compile(rf"{_CLOCK} *(?:-|–|to) *{_CLOCK}", re.IGNORECASE)

UNCLEAR_END = 'the end may be morning or afternoon. Write it as in "17:00" or "5pm"'
# An end such as 5, 5:30, 530 or 10 may be on a 12-hour clock. One such as 05 or 10:00 is not.
_TWELVE_HOUR_END = r"[^\d:.](\d([:.]?[0-5]\d(:\d\d)?)?|1[012])$"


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
    starts_s, ends_s = _readings_s(*start), _readings_s(*end)
    if not (starts_s and ends_s):
        return None
    if not start[3] and not end[3]:
        return Span(starts_s[0], ends_s[0])
    spans = [Span(start_s, end_s) for start_s in starts_s for end_s in ends_s]
    return min(spans, key=lambda span: span.length_s % DAY_S or DAY_S)


def read_time_s(text: str) -> int | None:
    """One time such as 6:42, 18:05:30, 6.42pm or 25:10, in seconds from midnight."""
    match = re.fullmatch(_CLOCK, text.strip(), re.IGNORECASE)
    readings_s = _readings_s(*match.groups("")) if match else []
    return readings_s[0] if readings_s else None


def clock_text(time_s: float) -> str:
    """A time of day as in 06:42, with its seconds if it has any."""
    minutes, seconds = divmod(int(time_s) % DAY_S, 60)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def _readings_s(hours: str, minutes: str, seconds: str, half: str) -> list[int]:
    """What a time may mean, in seconds from midnight. The first is that of a 24-hour clock."""
    hour = int(hours)
    time_s = 3600 * hour + 60 * int(minutes or 0) + int(seconds or 0)
    if half and hour <= 12:
        return [time_s % _HALF_DAY_S + (_HALF_DAY_S if half.lower() == "p" else 0)]
    if hour > 48 or (half and (half.lower() == "a" or hour > 23)):
        return []
    if hour > 12 or hours.startswith("0"):
        return [time_s]
    return [time_s, (time_s + _HALF_DAY_S) % DAY_S]


def has_unclear_end(text: str) -> bool:
    """Whether a span such as 9-5 may end in the afternoon, and not on the next morning."""
    span = read_span(text)
    is_in_morning = span and 0 < span.end_s <= span.start_s < 13 * 3600
    return bool(is_in_morning and re.search(_TWELVE_HOUR_END, text))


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
    if has_unclear_end(text):
        raise ValueError(UNCLEAR_END)
    return span._replace(end_s=span.end_s + DAY_S)


def _written_out(value: Any) -> Any:
    return str(hours_of(value)) if isinstance(value, str) else value


Hours = Annotated[str, BeforeValidator(_written_out)]
