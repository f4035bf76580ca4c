"""Origin-destination tables, long or square, as one row for each flow."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.demand.account import TableAccount
from congregate.demand.flows.matrix import TOTALS, Matrices, matrix_columns
from congregate.demand.places import read_places
from congregate.demand.requests import Ground
from congregate.demand.trips.columns import mapped_columns, place_columns
from congregate.demand.trips.sources import trip_chunks
from congregate.demand.where import Where
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import amounts, text
from congregate.files.header import find_column, list_columns
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings import Demand

_NAMES = {
    "trips": [
        *("trips", "trip_count", "n_trips", "num_trips", "count", "flow", "flows", "demand"),
        *("volume", "requests", "value", "total", "weight", "n"),
        *("s000", "all", "all_categories_method_of_travel_to_work"),  # of censuses
    ],
    "time": [
        "period_start",
        "start_time",
        "start_s",
        "from_time",
        "begin",
        "time",
        "time_s",
        "start",
    ],
    "end_time": [
        "period_end",
        "end_time",
        "end_s",
        "to_time",
        "until",
        "end",
        "end_hour",
        "to_hour",
    ],
    "hour": ["hour", "hour_of_day", "start_hour", "from_hour"],
    "minute": ["minute", "start_minute"],
    "period": ["period", "time_period", "time_of_day", "interval"],
    "date": ["date"],
}
PERIOD_ROLES = ["time", "hour", "period", "date"]


def read_flows(
    source: Path | pd.DataFrame,
    settings: Demand,
    ground: Ground,
    zones: Zones | None,
    where: Where,
    account: TableAccount,
    notes: list[str],
) -> Iterator[tuple[Chunk, pd.DataFrame]]:
    """Each chunk of chosen flows, with their places, `trips`, `file` and `line`."""
    if isinstance(source, pd.DataFrame) and zones and zones.has(source.columns[:1]).all():
        source = source.rename_axis("origin").reset_index()  # a matrix with its origins as index
    choose = partial(_choose, mapping=settings.columns, zones=zones, where=where)
    matrices = Matrices(zones, notes) if zones else None
    for chunk in trip_chunks(source, choose, settings, ground, notes, flows=True):
        chunk.refuse_malformed()
        if matrices and "trips" not in chunk.cells:
            chunk = matrices.unfolded(chunk)
        account.add(chunk := _without_totals(chunk, zones, notes))
        if not len((chunk := chunk.where(where.matches(chunk))).cells):
            continue
        where.watch(chunk)
        trips = amounts(chunk, "trips")
        zeros = chunk.where(trips == 0)
        if (empty := (text(zeros.cells["trips"]) == "").to_numpy(bool)).any():
            place = zeros.place("trips", int(empty.argmax()))
            notes.append(f"{place}. Empty counts are read as 0.")
        flows = read_places(chunk, settings, ground, notes)
        yield chunk, flows.assign(trips=trips, file=Path(chunk.source).name, line=chunk.lines)


def _choose(
    header: Sequence[str], mapping: Mapping[str, str], zones: Zones | None, where: Where
) -> dict[str, int]:
    mapped = mapped_columns(header, {role: name for role, name in mapping.items() if name})
    found = {role: mapped.get(role, find_column(header, names)) for role, names in _NAMES.items()}
    rivals = {"time", "hour", "period"}  # one that is named rules out the others; "" means none
    unused = (mapping.keys() | (rivals if mapped.keys() & rivals else set())) - mapped.keys()
    roles = {role: at for role, at in found.items() if at is not None and role not in unused}
    periods = {role: at for role, at in roles.items() if role != "trips"}
    kinds = where.columns(header)
    if zones and (matrix := matrix_columns(header, {*periods.values(), *kinds.values()}, zones)):
        return periods | kinds | matrix
    try:
        places = place_columns(header, mapped, zones)
    except InputError as error:
        raise InputError(f"{error} A matrix needs ids of demand.zones along its top.") from None
    if "trips" not in roles:
        raise InputError(
            f"no column for the number of trips. {list_columns(header)} "
            'Name it in demand.columns, as in {trips = "its header"}.'
        )
    return {role: at for role, at in roles.items() if at not in places.values()} | places | kinds


def _without_totals(chunk: Chunk, zones: Zones | None, notes: list[str]) -> Chunk:
    total = np.zeros(len(chunk.cells), bool)
    for _, cells in chunk.cells.filter(regex="^(origin|destination)(_zone|_node|_stop)?$").items():
        named = text(cells).str.lower().isin(TOTALS).to_numpy(bool)
        total[named] |= ~zones.has(cells[named]) if zones and named.any() else True
    if total.any():
        note_once(notes, f"{Path(chunk.source).name}: totals are left out, not drawn as trips.")
    return chunk.where(~total)
