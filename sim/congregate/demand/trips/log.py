"""An operator's log: which of its columns tell how each request went.

A trip file is a log if it has the actual pickup and drop-off, beside a time that riders asked at or
for. `check`, `run` and `calibrate` all take its columns from here.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from congregate.demand.fates import is_known_status
from congregate.demand.requests import DemandMap
from congregate.demand.trips.columns import (
    BOOKINGS,
    HEADERS,
    REQUESTED_PICKUPS,
    is_among,
    mapped_columns,
    place_columns,
)
from congregate.demand.trips.sources import first_rows, matching_files, trip_chunks
from congregate.demand.trips.survey import Survey
from congregate.demand.trips.times import TimeReader
from congregate.demand.trips.unused_times import AHEAD_S, AHEAD_SHARE
from congregate.errors import InputError
from congregate.files.cells import keys
from congregate.files.header import find_column, plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import collecting

Source: TypeAlias = Path | pd.DataFrame

_OUTCOMES = ("pickup_time", "end_time", "promised_time", "no_show_time", "cancel_time", "vehicle")
_NAMES = {role: HEADERS[role] for role in (*_OUTCOMES, "direct_duration")} | {
    "created": ["request_time", "request_datetime", "requested_at", "rq_time", *BOOKINGS],
    "created_date": HEADERS["booked_date"],
    "requested": REQUESTED_PICKUPS,
}
_NO_REQUEST = r"error|invalid|duplicate|^test|outof(service|zone|area)|outside"


class _NoLogError(Exception):
    """Ends the reading of a file as soon as its header shows that it is no log."""


class LogColumns(NamedTuple):
    """What a log has beside the columns that the scenario names."""

    columns: dict[str, str]  # for `demand.columns`
    where: dict[str, list[str]]  # for `demand.where`, to leave out rows that were no request
    has_unknown_status: bool = False


def find_log_columns(
    sources: Sequence[Source], settings: Demand, demand_map: DemandMap
) -> LogColumns:
    """Of the columns that all these files have. An empty column is passed over.

    A file that is no log has none, except for the statuses whose words `demand.statuses` lists.
    """
    files = [file for source in sources for file in _files_of(source)]
    shared: set[str] | None = None
    for file in reversed(files):  # only the first file's rows are kept
        try:
            chunk = first_rows(file, partial(_choose, settings=settings), settings, demand_map)
        except _NoLogError:
            chunk = None
        if chunk is None:
            return LogColumns({}, {})
        headers = set(map(plain_name, chunk.headers.values()))
        shared = headers if shared is None else shared & headers
    assert chunk and shared
    survey = Survey(chunk)

    found = _outcome_columns(survey, shared, settings)
    if not _is_log(chunk.headers.values(), found | settings.columns):
        found = {}
        if not settings.statuses:
            return LogColumns({}, {})
    status = settings.columns.get("status")
    if status is None and (role := survey.statuses(settings)):
        found["status"] = status = chunk.headers[role].strip()
    if not status or plain_name(status) not in shared:
        return LogColumns({role: name for role, name in found.items() if role != "status"}, {})
    if is_among(status, settings.where):
        return LogColumns(found, {})

    seen = _words(files, status, settings, demand_map)
    known = [word for word in seen if is_known_status(word, settings.statuses)]
    unknown = [
        w for w in seen if w and w not in known and not re.search(_NO_REQUEST, plain_name(w))
    ]
    kept = sorted(known + unknown)
    return LogColumns(found, {status: kept} if kept and kept != seen else {}, bool(unknown))


def _files_of(source: Source) -> Sequence[Source]:
    return matching_files(source) if isinstance(source, Path) else [source]


def _choose(header: Sequence[str], settings: Demand) -> dict[str, int]:
    """The places, which mark the header. It gives up if the other headers are no log's."""
    places = place_columns(header, mapped_columns(header, settings.columns), zones=None)
    usual = {role: at for role in _OUTCOMES for at in _in_order(header, HEADERS[role])[:1]}
    if not (settings.statuses or _is_log(header, usual | settings.columns)):
        raise _NoLogError
    return places


def _is_log(header: Iterable[str], columns: Mapping[str, str]) -> bool:
    if not (columns.get("pickup_time") and columns.get("end_time")):
        return False
    named = [columns[role] for role in ("time", "booked_at", "arrive_by") if columns.get(role)]
    asked = _in_order(header, [*named, *_NAMES["created"], *HEADERS["time"]])
    return any(not is_among(name, [columns["pickup_time"]]) for name in asked)


def _outcome_columns(survey: Survey, shared: set[str], settings: Demand) -> dict[str, str]:
    """The header of each role that the scenario leaves open, by the usual headers."""
    taken = set(map(plain_name, settings.columns.values()))
    filled = {
        header: role
        for role, header in survey.unused.items()
        if plain_name(header) in shared - taken
        and len(survey.words(role)) + len(survey.filled(role))
    }
    found = {}
    for role, names in _NAMES.items():
        headers = _in_order(filled, names)
        if role == "created":
            headers = [header for header in headers if survey.dates(filled[header]).empty]
        if headers and role not in settings.columns:
            found[role] = headers[0]

    created, date, requested = (found.pop(r, "") for r in ("created", "created_date", "requested"))
    if settings.columns.keys() & {"time", "booked_at"}:
        return found
    if not created:  # so a promised pickup is the trips' time
        return {role: name for role, name in found.items() if role != "promised_time" or requested}
    if requested:
        return found | {"booked_at": created, "time": requested}
    times = {"time": created}
    if date and survey.filled(filled[created]).str.match(r"\d\d?:\d\d").all():
        times |= {} if "date" in settings.columns else {"date": date}

    # With no requested pickup, only a later time tells what a booking was for.
    later = (found | settings.columns).get("promised_time") or found.get("pickup_time")
    if later and _share_ahead(survey.chunk, times | {"later": later}, settings) >= AHEAD_SHARE:
        times = {} if later == found.get("pickup_time") else {"booked_at": created, "time": later}
    return found | times


def _share_ahead(chunk: Chunk, headers: Mapping[str, str], settings: Demand) -> float:
    """Of the times under `later`, those that are over an hour after their row's `time`."""
    for role, header in headers.items():
        own_role = next(r for r, name in chunk.headers.items() if is_among(name, [header]))
        chunk = chunk.recast(own_role, role)
    with collecting(), suppress(InputError):  # reading it in earnest will tell of any fault
        time_reader = TimeReader(settings, list)
        time_s = time_reader.read(chunk).time_s
        gaps_s = pd.Series(time_reader.read_other(chunk, "later") - time_s).dropna()
        return float((gaps_s > AHEAD_S).sum() / max(len(gaps_s), 1))
    return 0


def _words(
    files: Sequence[Source], name: str, settings: Demand, demand_map: DemandMap
) -> list[str]:
    """All that stand in one column of these files, in order."""

    def choose(header: Sequence[str]) -> dict[str, int]:
        at = find_column(header, [name])
        return _choose(header, settings) | ({} if at is None else {"status": at})

    words: set[str] = set()
    with collecting():
        for file in files:
            for chunk in trip_chunks(file, choose, settings, demand_map):
                words.update(keys(chunk.cells["status"])[~chunk.malformed].unique())
    return sorted(words)


def _in_order(headers: Iterable[str], names: Sequence[str]) -> list[str]:
    """The headers that are among these names, the likeliest first."""
    by_name = {plain_name(header): header.strip() for header in headers}
    return [by_name[name] for name in dict.fromkeys(map(plain_name, names)) if name in by_name]
