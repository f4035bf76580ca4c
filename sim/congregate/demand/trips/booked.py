"""Rides that were booked ahead, perhaps for an appointment."""

from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.demand.requests import reject
from congregate.demand.trips.clock import Clock
from congregate.files.cells import is_empty, text
from congregate.files.notes import note_once
from congregate.files.table import Chunk

BOOKING_ROLES = ("arrive_by", "booked_at")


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


def read_bookings(chunk: Chunk, rows: pd.DataFrame, clock: Clock, notes: list[str]) -> None:
    """Add `appointment` and `ahead_s` to the rows, and reject those whose times do not fit."""
    if not chunk.headers.keys() & BOOKING_ROLES:
        return
    sets_out, arrives, booked = (_filled(chunk, role) for role in ("sets_out", *BOOKING_ROLES))
    if "arrive_by" in chunk.cells:
        rows["appointment"] = arrives.astype(np.float64)
        reject(rows, sets_out & arrives, "time_and_arrive_by")
        unread = (rows["problem"] == "unreadable_time") & ~sets_out & (arrives | booked)
        rows.loc[unread, "problem"] = "unreadable_booking"
    if "booked_at" in chunk.cells:
        dated = chunk.recast("booked_date", "date") if "booked_date" in chunk.cells else chunk
        booked_s = copy(clock).read(dated.recast("booked_at", "time"))[0]
        rows["ahead_s"] = ahead_s = (clock.read(chunk)[0] - booked_s).round(3)
        reject(rows, booked & np.isnan(booked_s), "unreadable_booking")
        reject(rows, ahead_s < 0, "booked_after_ride")
        if (booked & ~sets_out & ~arrives).any():
            header = chunk.headers["booked_at"]
            note_once(notes, f"Riders with no time but {header!r} can set out when they book.")


def _filled(chunk: Chunk, role: str) -> Flags:
    return ~is_empty(chunk.cells[role]) if role in chunk.cells else np.zeros(len(chunk.cells), bool)
