"""Requests from trip files or a data frame. Every row is kept, with a reason if it is unusable."""

from collections.abc import Collection, Iterator
from datetime import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, random_stream
from congregate.demand.places import PLACE_COLUMNS, note_problems, read_places, resolve_zones
from congregate.demand.requests import SERVED, Ground, Requests, reject
from congregate.demand.trips.booked import read_bookings, with_ride_times
from congregate.demand.trips.clock import Clock
from congregate.demand.trips.columns import choose_columns
from congregate.demand.trips.extras import EXTRAS, read_extras
from congregate.demand.trips.sources import trip_chunks
from congregate.demand.trips.unused import unused_notes
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import identifiers, keys
from congregate.files.header import plain_name
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.limits import MAX_REQUESTS
from congregate.settings import Demand

_STRAY_GAP_S = 300 * 86_400


def replay_requests(
    source: Path | pd.DataFrame,
    settings: Demand,
    ground: Ground,
    seed: int,
    notes: list[str],
    extras: Collection[str] = (),
) -> Requests:
    """The rows that `start`, `end` and `sample` choose, in the order of the files."""
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, ground, notes) if settings.zones else None
    choose = partial(choose_columns, mapping=settings.columns, zones=zones, extras=extras)

    def chunks(notes: list[str]) -> Iterator[Chunk]:
        return map(with_ride_times, trip_chunks(source, choose, settings, notes))

    clock = Clock(settings, lambda: chunks([]))
    rows, about = _choose_rows(name, chunks(notes), clock, settings, ground, seed, notes)
    if zones and (zoned := resolve_zones(rows, zones, ground, seed)):
        notes.append(
            f"{zoned:,} trips name only zones; their ends are drawn along the zones' streets."
        )
    elif zones and settings.kind in ("replay", "resample"):
        notes.append(f"demand.zones is not used for {Path(name).name}, whose trips have points.")
    if clock.dated and settings.start is None:
        rows.loc[_strays(rows["time_s"].to_numpy()), ["time_s", "problem"]] = np.nan, "stray_time"
    note_problems(rows, "rows", notes)

    zero_s = clock.time_zero(rows["time_s"].min())
    table = pd.DataFrame(
        {
            "request_id": _request_ids(rows, notes),
            "time_s": (rows["time_s"] - zero_s).round(6),
            "status": rows["problem"].replace("", SERVED),
            "file": rows["file"].astype("category"),
            "line": rows["line"],
        }
    )
    about |= {"time_zero": clock.moment(zero_s).isoformat()} if clock.dated else {}
    lon_lat = rows[PLACE_COLUMNS].to_numpy(np.float64).reshape(-1, 2, 2)
    return Requests(table, lon_lat, about, rows.filter(EXTRAS))


def _choose_rows(
    name: str,
    chunks: Iterator[Chunk],
    clock: Clock,
    settings: Demand,
    ground: Ground,
    seed: int,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The chosen rows, and what the summary says of the rest. Only one chunk is held at a time."""
    sampler, spreader = random_stream(seed, "sample"), random_stream(seed, "jitter_around_s")
    parts, span_s, first_time, centroids = [], [], "", False
    counts = {"rows": 0, "outside_period": 0, "not_sampled": 0}
    for chunk in chunks:
        if not len(chunk.cells):
            continue
        first_time = first_time or chunk.place("time", 0)
        for note in unused_notes(chunk.unused, settings.columns):
            note_once(notes, note)
        centroids |= any("centroid" in header.lower() for header in chunk.headers.values())
        time_s, clock_change = clock.read(chunk)
        if clock.dated and not counts["rows"] and not settings.jitter_s:
            _note_bare_dates(chunk.headers["time"], time_s, clock, notes)
        span_s += [f(time_s) for f in (np.nanmin, np.nanmax) if not np.isnan(time_s).all()]
        if settings.jitter_around_s:  # first, so that the edges of the period get their share
            shift_s = settings.jitter_around_s * (2 * spreader.random(len(time_s)) - 1)
            time_s = time_s + np.floor(shift_s * 1000) / 1000
        start_s, end_s = clock.bound("start"), clock.bound("end")
        outside = time_s < (-np.inf if start_s is None else start_s)
        outside |= time_s >= (np.inf if end_s is None else end_s)
        chosen = ~outside & (sampler.random(len(time_s)) < settings.sample)
        if chosen.any():
            kept, row = chunk.where(chosen), counts["rows"] + np.flatnonzero(chosen)
            rows = _rows(kept, time_s[chosen], clock_change[chosen], settings, ground, notes)
            rows = rows.assign(row=row, **read_extras(kept, clock, notes))
            read_bookings(kept, rows, clock, notes)
            if "wheelchair" in rows:
                reject(rows, rows["wheelchair"].isna(), "unreadable_wheelchair")
            parts.append(rows)
        counts["rows"] += len(chosen)
        counts["outside_period"] += int(outside.sum())
        counts["not_sampled"] += int((~outside & ~chosen).sum())
        if sum(map(len, parts)) > MAX_REQUESTS:
            raise InputError(
                f"{name}: more than {MAX_REQUESTS:,} requests, which is the limit. "
                "Choose some with demand.start, end or sample."
            )

    if not counts["rows"]:
        raise InputError(f"{name}: there are no trips below the header.")
    if not span_s:
        raise InputError(
            f"{first_time}, and no time can be read. "
            'Set demand.time_format, as in "%d/%m/%Y %H:%M".'
        )
    if not any(part["time_s"].notna().any() for part in parts):
        since, until = (clock.moment(t) if clock.dated else t for t in (min(span_s), max(span_s)))
        raise InputError(
            f"{name}: demand.start, end and sample leave no trip. "
            f"Times run from {since} to {until}."
        )
    return pd.concat(parts, ignore_index=True), {**counts, "centroids": centroids}


def _note_bare_dates(header: str, time_s: Floats, clock: Clock, notes: list[str]) -> None:
    moments = map(clock.moment, time_s[~np.isnan(time_s)][:1000])
    if plain_name(header).endswith("date") and all(each.time() == time() for each in moments):
        notes.append(
            f"Column {header!r} has no time of day, so each day's trips ask at midnight. If "
            "another column has it, name that in demand.columns.time."
        )


def _rows(
    chunk: Chunk,
    time_s: Floats,
    clock_change: Flags,
    settings: Demand,
    ground: Ground,
    notes: list[str],
) -> pd.DataFrame:
    rows = read_places(chunk, settings, ground, notes)
    rows.loc[np.isnan(time_s), "problem"] = "unreadable_time"
    rows.loc[clock_change, "problem"] = "clock_change"
    rows.loc[chunk.malformed, "problem"] = "malformed_row"
    if "request_id" in chunk.cells:
        rows["request_id"] = keys(chunk.cells["request_id"])
    return rows.assign(time_s=time_s, file=Path(chunk.source).name, line=chunk.lines)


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
