"""An operator's log: which of its columns tell how each request went."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from congregate.demand.fates import is_known_status
from congregate.demand.requests import DemandMap
from congregate.demand.trips.columns import BOOKINGS, HEADERS, REQUESTED_PICKUPS
from congregate.demand.trips.sources import trip_chunks
from congregate.demand.trips.times import is_date, without_midnight
from congregate.demand.where import STATUS_HEADERS
from congregate.errors import InputError
from congregate.files.cells import is_empty, keys
from congregate.files.header import find_column, plain_name
from congregate.settings import Demand
from congregate.warning import collecting

_AS_NAMED = ("pickup_time", "end_time", "promised_time", "no_show_time", "vehicle")
_NAMES = {role: HEADERS[role] for role in (*_AS_NAMED, "direct_duration")} | {
    "status": STATUS_HEADERS,
    "created": ["request_time", "request_datetime", "requested_at", "rq_time", *BOOKINGS],
    "created_date": HEADERS["booked_date"],
    "requested": REQUESTED_PICKUPS,
}
_NO_REQUEST = r"error|invalid|duplicate|^test|outof(service|zone|area)|outside"


def log_settings(
    source: Path | pd.DataFrame, settings: Demand, demand_map: DemandMap
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """`demand.columns` and `demand.where`, with what it takes to read this log's outcomes.

    What the scenario names stays. An empty column is passed over, and rows whose status says that
    they were no request, such as errors, are left out.
    """
    filled, words = _survey(source, settings, demand_map)
    taken = set(map(plain_name, settings.columns.values()))
    found = {}
    for role, names in _NAMES.items():
        headers = [header for header in _in_order(filled, names) if plain_name(header) not in taken]
        if role == "created":
            headers = [header for header in headers if not is_date(filled[header])]
        if headers:
            found[role] = headers[0]

    created, date, requested = (
        found.pop(role, None) for role in ("created", "created_date", "requested")
    )
    if created and not settings.columns.keys() & {"time", "booked_at"}:
        found |= {"booked_at": created, "time": requested} if requested else {"time": created}
        if date and not requested and re.match(r"\d\d?:\d\d", filled[created]):
            found["date"] = date
    columns, where = found | settings.columns, dict(settings.where)

    status = columns.get("status", "")
    if status and plain_name(status) not in map(plain_name, where):
        seen = sorted(words.get(plain_name(status), ()))
        kept = [
            word
            for word in seen
            if is_known_status(word, settings.statuses)
            or (word and not re.search(_NO_REQUEST, plain_name(word)))
        ]
        if kept and kept != seen:
            where[status] = kept
    return columns, where


def _survey(
    source: Path | pd.DataFrame, settings: Demand, demand_map: DemandMap
) -> tuple[dict[str, str], dict[str, Counter[str]]]:
    """A filled cell of each likely column that has one, and the words of those of statuses."""
    statuses = set(map(plain_name, [*STATUS_HEADERS, settings.columns.get("status") or "status"]))
    likely = statuses.union(*(map(plain_name, names) for names in _NAMES.values()))

    def choose(header: Sequence[str]) -> dict[str, int]:
        roles = {f"column {at}": at for at, name in enumerate(header) if plain_name(name) in likely}
        if len(roles) < 2:  # a row of titles, or no log
            return _named(header, settings.columns.values())
        return roles

    filled: dict[str, str] = {}
    words: dict[str, Counter[str]] = {}
    with collecting():  # reading it in earnest will warn again
        for chunk in trip_chunks(source, choose, settings, demand_map):
            for role, header in chunk.headers.items():
                cells = keys(chunk.cells[role])[~chunk.malformed]
                if len(some := without_midnight(cells[~is_empty(cells)][:100])):
                    filled.setdefault(header, max(some, key=len))
                if (name := plain_name(header)) in statuses:
                    words.setdefault(name, Counter()).update(cells.unique())
    return filled, words


def _named(header: Sequence[str], names: Iterable[str]) -> dict[str, int]:
    found = (find_column(header, [name]) for name in names if name)
    if roles := {f"column {at}": at for at in found if at is not None}:
        return roles
    raise InputError(
        "no columns for the actual pickup and drop-off times. Name them in "
        "demand.columns.pickup_time and end_time."
    )


def _in_order(headers: Iterable[str], names: Sequence[str]) -> list[str]:
    """The headers that are among these names, the likeliest first."""
    by_name = {plain_name(header): header for header in headers}
    return [by_name[name] for name in dict.fromkeys(map(plain_name, names)) if name in by_name]
