"""Origin-destination tables, long or square, as one row for each flow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.demand.places import read_places
from congregate.demand.requests import Ground
from congregate.demand.trips.columns import mapped_columns, place_columns
from congregate.demand.trips.sources import trip_chunks
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import amounts, keys, text
from congregate.files.header import find_column, list_columns
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings import Demand

_NAMES = {
    "trips": [
        *("trips", "trip_count", "n_trips", "num_trips", "count", "flow", "flows", "demand"),
        *("volume", "requests", "value", "total", "weight", "n"),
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
_TOTALS = ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totaal", "totale"]


def read_flows(
    source: Path | pd.DataFrame,
    settings: Demand,
    ground: Ground,
    zones: Zones | None,
    notes: list[str],
) -> Iterator[tuple[Chunk, pd.DataFrame]]:
    """Each chunk of flows, with their places, `trips`, `file` and `line`."""
    if isinstance(source, pd.DataFrame) and zones and _are_zones(source.columns[:1], zones).all():
        source = source.rename_axis("origin").reset_index()  # a matrix with its origins as index
    choose = partial(_choose, mapping=settings.columns, zones=zones)
    for chunk in trip_chunks(source, choose, settings, notes):
        chunk.refuse_malformed()
        chunk = _without_totals(chunk if "trips" in chunk.cells else _unfolded(chunk), zones, notes)
        if not len(chunk.cells):
            continue
        trips = amounts(chunk, "trips")
        if (empty := (text(chunk.cells["trips"]) == "").to_numpy(bool)).any():
            notes.append(
                f"{chunk.place('trips', int(empty.argmax()))}. Empty counts are read as 0."
            )
        flows = read_places(chunk, settings, ground, notes)
        yield chunk, flows.assign(trips=trips, file=Path(chunk.source).name, line=chunk.lines)


def _choose(
    header: Sequence[str], mapping: Mapping[str, str], zones: Zones | None
) -> dict[str, int]:
    mapped = mapped_columns(header, {role: name for role, name in mapping.items() if name})
    found = {role: mapped.get(role, find_column(header, names)) for role, names in _NAMES.items()}
    rivals = {"time", "hour", "period"}  # one that is named rules out the others; "" means none
    unused = (mapping.keys() | (rivals if mapped.keys() & rivals else set())) - mapped.keys()
    roles = {role: at for role, at in found.items() if at is not None and role not in unused}
    periods = {role: at for role, at in roles.items() if role != "trips"}
    if zones and (matrix := _matrix_columns(header, periods, zones)):
        return periods | matrix
    try:
        places = place_columns(header, mapped, zones)
    except InputError as error:
        raise InputError(f"{error} A matrix needs ids of demand.zones along its top.") from None
    if "trips" not in roles:
        raise InputError(
            f"no column for the number of trips. {list_columns(header)} "
            'Name it in demand.columns, as in {trips = "its header"}.'
        )
    return {role: at for role, at in roles.items() if at not in places.values()} | places


def _matrix_columns(
    header: Sequence[str], periods: Mapping[str, int], zones: Zones
) -> dict[str, int]:
    """The origins' column and all to its right, if zones head most of those. Else nothing."""
    cells = {at: cell.strip() for at, cell in enumerate(header) if at not in periods.values()}
    filled = [at for at, cell in cells.items() if cell]
    known = _are_zones([cells[at] for at in filled], zones)
    if known.sum() < max(2, len(known) / 2):
        return {}
    # The corner is a label or empty. A row of data starts with an id, so it is never the header.
    first, blanks = cells[filled[0]], [at for at in cells if at < filled[0]]
    if (
        not known[0]
        and any(map(str.isalpha, first))
        and not (blanks and any(map(str.isdigit, first)))
    ):
        corner = filled[0]
    elif blanks:
        corner = blanks[-1]
    else:
        return {}
    if len(set(ids := [cells[at] for at in filled if at > corner])) < len(ids):
        raise InputError("two columns of the matrix have the same zone. Remove one.")
    return {"origin_zone": corner} | {f"to {at}": at for at in cells if at > corner}


def _are_zones(cells: Sequence[str], zones: Zones) -> np.ndarray:
    return zones.find(keys(pd.Series([str(cell) for cell in cells]))) >= 0


def _unfolded(matrix: Chunk) -> Chunk:
    """A matrix as a long table, without its empty cells."""
    targets = [role for role in matrix.cells if role.startswith("to ")]
    trips = pd.concat([text(matrix.cells[role]) for role in targets], ignore_index=True)
    filled = np.flatnonzero(~trips.isin(["", "0", "0.0"]))
    column, row = np.divmod(filled, len(matrix.cells))
    order = np.argsort(row, kind="stable")
    cells = matrix.cells.drop(columns=targets).iloc[row[order]].reset_index(drop=True)
    cells["destination_zone"] = pd.array([matrix.headers[role] for role in targets]).take(
        column[order]
    )
    cells["trips"] = trips.array.take(filled[order])
    headers = matrix.headers | {"destination_zone": "the top row", "trips": "a cell"}
    lines = matrix.lines[row[order]]
    return replace(matrix, headers=headers, cells=cells, lines=lines, malformed=lines < 0)


def _without_totals(chunk: Chunk, zones: Zones | None, notes: list[str]) -> Chunk:
    total = np.zeros(len(chunk.cells), bool)
    for _, cells in chunk.cells.filter(regex="^(origin|destination)(_zone|_node)?$").items():
        named = text(cells).str.lower().isin(_TOTALS).to_numpy(bool)
        total[named] |= ~_are_zones(cells[named], zones) if zones and named.any() else True
    if total.any():
        note_once(notes, f"{Path(chunk.source).name}: totals are left out, not drawn as trips.")
    return chunk.where(~total)
