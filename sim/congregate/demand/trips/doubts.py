"""Signs that a trip file's times do not mean what they are taken for."""

from collections.abc import Iterator
from datetime import time

import numpy as np

from congregate.demand.trips.clock import Clock
from congregate.demand.trips.headers import AGREED_PICKUPS, APPOINTMENTS, BOOKINGS, is_asking
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand

_SAMPLE = 2_000  # rows
_AHEAD_S, _AHEAD_SHARE = 3600, 0.02  # nobody waits that long, and so many rows are no accident
_AGREED = set(map(plain_name, AGREED_PICKUPS))
_LOOKS = {
    "booked_at": ("the time of booking", set(map(plain_name, BOOKINGS))),
    "arrive_by": ("an appointment", set(map(plain_name, APPOINTMENTS))),
}


def doubts(chunk: Chunk, clock: Clock, settings: Demand) -> Iterator[str]:
    """Warnings from the first chunk of a file, which the clock has read."""
    for role, (meaning, names) in _LOOKS.items():
        if (header := _first_unused(chunk, names)) and role not in settings.columns:
            yield (
                f"Column {header!r} looks like {meaning}, and is not used. Name it in "
                f'demand.columns.{role}, or set that to "".'
            )
    sample = chunk.where(np.arange(len(chunk.cells)) % (len(chunk.cells) // _SAMPLE + 1) == 0)
    if clock.dated and not settings.jitter_s:
        yield from _bare_dates(sample, clock)
    if "booked_at" not in settings.columns and plain_name(chunk.headers["time"]) not in _AGREED:
        yield from _booked_ahead(sample, clock)


def _first_unused(chunk: Chunk, names: set[str]) -> str | None:
    return next((header for header in chunk.unused if plain_name(header) in names), None)


def _bare_dates(chunk: Chunk, clock: Clock) -> Iterator[str]:
    if not plain_name(header := chunk.headers["time"]).endswith("date"):
        return
    time_s = clock.read_other(chunk, "time")
    if all(clock.moment(each).time() == time() for each in time_s[~np.isnan(time_s)]):
        yield (
            f"Column {header!r} has no time of day, so each day's trips ask at midnight. If "
            "another column has it, name that in demand.columns.time."
        )


def _booked_ahead(chunk: Chunk, clock: Clock) -> Iterator[str]:
    """The file has a later time of the ride than that which is used."""
    header, sign = chunk.headers["time"], None
    if agreed := _first_unused(chunk, _AGREED):
        sign = f"Column {agreed!r} is not used"
    if "pickup_time" in chunk.cells:
        wait_s = clock.read_other(chunk, "pickup_time") - clock.read_other(chunk, "time")
        if (share := (wait_s > _AHEAD_S).mean()) >= _AHEAD_SHARE:
            sign = f"{share:.0%} of the rides start over an hour after their request"
    if sign and is_asking(header):
        yield (
            f"{sign}, so bookings are replayed at the time of {header!r}. If that is when riders "
            'booked, name it in demand.columns.booked_at; if not, set that to "".'
        )
