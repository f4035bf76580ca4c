"""Requests from trip files or a data frame. Every row is kept, with a reason if it is unusable."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.account import TableAccount, period
from congregate.demand.places import (
    lon_lat_of,
    note_problems,
    read_places,
    resolve_zones,
    zone_ends,
)
from congregate.demand.requests import SERVED, Ground, Requests, reject
from congregate.demand.trips.booked import read_bookings, with_ride_times
from congregate.demand.trips.choice import Choice, Chosen
from congregate.demand.trips.clock import Clock
from congregate.demand.trips.columns import choose_columns
from congregate.demand.trips.doubts import doubts
from congregate.demand.trips.extras import EXTRAS, read_extras
from congregate.demand.trips.sources import trip_chunks, wanted_values
from congregate.demand.where import Where
from congregate.demand.zone_account import account_for_ends
from congregate.demand.zones import Zones
from congregate.files.cells import identifiers, keys
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings import Demand

_STRAY_GAP_S = 300 * 86_400
_COUNTED = {"ahead_s": "booked", "appointment": "appointments", "wheelchair": "wheelchairs"}


def replay_requests(
    source: Path | pd.DataFrame,
    settings: Demand,
    ground: Ground,
    seed: int,
    notes: list[str],
    extras: Collection[str] = (),
) -> Requests:
    """The chosen rows, in the order of the files. Only one chunk of the others is held at once."""
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, ground, notes) if settings.zones else None
    where = Where(wanted_values(source, settings))

    def choose(header: Sequence[str]) -> dict[str, int]:
        return choose_columns(header, settings.columns, zones, extras) | where.columns(header)

    def chunks(notes: list[str]) -> Iterator[Chunk]:
        return (c for c in trip_chunks(source, choose, settings, ground, notes) if len(c.cells))

    clock = Clock(settings, lambda: map(with_ride_times, chunks([])))
    table, choice = TableAccount(where), Choice(name, settings, where, clock, seed)
    parts, files, centroids = [], set(), False
    for chunk in chunks(notes):
        table.add(chunk)
        chosen = choice.take(chunk := with_ride_times(chunk))
        if chunk.source not in files:
            files.add(chunk.source)
            centroids |= any("centroid" in header.lower() for header in chunk.headers.values())
            for doubt in doubts(chunk, clock, settings):
                note_once(notes, doubt)
        if len(chosen.row):
            where.watch(chosen.chunk)
            parts.append(_rows(chosen, clock, settings, ground, notes))
    where.review(name, notes)
    choice.refuse_if_empty()

    rows, account = pd.concat(parts, ignore_index=True), {}
    if zones and (zoned := resolve_zones(rows, zones, ground, seed)):
        notes.append(
            f"{zoned:,} trips name only zones; their ends are drawn along the zones' streets."
        )
        account["zones"] = account_for_ends(zones, zone_ends(rows), notes)
    elif zones and settings.kind in ("replay", "resample"):
        notes.append(f"demand.zones is not used for {Path(name).name}, whose trips have points.")
    if clock.dated and settings.start is None:
        rows.loc[_strays(rows["time_s"].to_numpy()), ["time_s", "problem"]] = np.nan, "stray_time"
    note_problems(rows, "rows", notes)

    trips = table.closed(rows, **choice.left_out) | _contents(rows[rows["problem"] == ""], clock)
    zero_s = clock.time_zero(rows["time_s"].min())
    about: dict[str, Any] = {"rows": table.rows, **choice.left_out, "centroids": centroids}
    about |= {"not_matched": where.left_out} if where.wanted else {}
    about |= {"time_zero": clock.moment(zero_s).isoformat()} if clock.dated else {}
    requests, account = _table(rows, zero_s, notes), {"trips": trips} | account
    return Requests(requests, lon_lat_of(rows), about, rows.filter(EXTRAS), account)


def _rows(
    chosen: Chosen, clock: Clock, settings: Demand, ground: Ground, notes: list[str]
) -> pd.DataFrame:
    chunk = chosen.chunk
    rows = read_places(chunk, settings, ground, notes)
    rows.loc[np.isnan(chosen.time_s), "problem"] = "unreadable_time"
    rows.loc[chosen.clock_change, "problem"] = "clock_change"
    rows.loc[chunk.malformed, "problem"] = "malformed_row"
    if "request_id" in chunk.cells:
        rows["request_id"] = keys(chunk.cells["request_id"])
    rows = rows.assign(time_s=chosen.time_s, row=chosen.row, **read_extras(chunk, clock, notes))
    read_bookings(chunk, rows, clock, notes)
    if "wheelchair" in rows:
        reject(rows, rows["wheelchair"].isna(), "unreadable_wheelchair")
    return rows.assign(file=Path(chunk.source).name, line=chunk.lines)


def _contents(used: pd.DataFrame, clock: Clock) -> dict[str, Any]:
    """The period of these rows, and how many are booked, for an appointment or in a wheelchair."""
    counts = {name: int((used[key] > 0).sum()) for key, name in _COUNTED.items() if key in used}
    return {"period": period(clock, used["time_s"])} | counts


def _table(rows: pd.DataFrame, zero_s: float, notes: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "request_id": _request_ids(rows, notes),
            "time_s": (rows["time_s"] - zero_s).round(6),
            "status": rows["problem"].replace("", SERVED),
            "file": rows["file"].astype("category"),
            "line": rows["line"],
        }
    )


def _strays(time_s: Floats) -> Flags:
    """Times in small groups that most of a year separates from the rest."""
    ordered = np.sort(time_s[~np.isnan(time_s)])
    group = np.searchsorted(ordered[1:][np.diff(ordered) > _STRAY_GAP_S], time_s, "right")
    sizes = np.bincount(group[~np.isnan(time_s)])
    stray: Flags = (5 * sizes[group] <= sizes.max()) & ~np.isnan(time_s)
    return stray


def _request_ids(rows: pd.DataFrame, notes: list[str]) -> pd.Series:
    if "request_id" not in rows:
        return rows["row"]
    ids = rows["request_id"].fillna("")
    if ids.duplicated().any() or (ids == "").any():
        notes.append("The trips' own ids repeat or are missing, so requests are numbered by row.")
        return rows["row"]
    return identifiers(ids)
