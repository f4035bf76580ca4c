"""Warnings about a trip table's columns that play no role, but look as if they should."""

from collections.abc import Collection, Sequence

from congregate.files.header import plain_name

_SUFFIXES = ("at", "on", "time", "datetime", "date_time", "timestamp", "ts", "date", "s")
_BOOKED = ("booked", "booking", "reserved", "reservation", "created", "creation", "call", "order")
_APPOINTMENTS = ("appointment", "appt", "arrive_by", "latest_arrival", "latest_dropoff")
_AGREED = ("requested_dropoff", "requested_arrival", "desired_arrival", "desired_dropoff")
_LOOKS = {
    "booked_at": (
        "the time of booking",
        {
            plain_name(f"{what}{word}{suffix}")
            for what in ("", "request", "trip", "ride", "booking")
            for word in _BOOKED
            for suffix in _SUFFIXES
        }
        - {plain_name(f"{word}s") for word in _BOOKED},
    ),
    "arrive_by": (
        "an appointment",
        {plain_name(w + suffix) for w in (*_APPOINTMENTS, *_AGREED) for suffix in ("", *_SUFFIXES)},
    ),
}


def unused_notes(unused: Sequence[str], named: Collection[str]) -> list[str]:
    """`named` are the roles that `demand.columns` has settled."""
    notes = []
    for role, (meaning, names) in _LOOKS.items():
        header = next((header for header in unused if plain_name(header) in names), None)
        if header and role not in named:
            notes.append(
                f"Column {header!r} looks like {meaning}, and is not used. Name it in "
                f'demand.columns.{role}, or set that to "".'
            )
    return notes
