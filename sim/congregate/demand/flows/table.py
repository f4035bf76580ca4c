"""Origin-destination tables as one row for each flow.

A table is long, or else a matrix with origins down the side and destinations along the top.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.demand.account import TableTally
from congregate.demand.places import read_ends
from congregate.demand.requests import DemandMap
from congregate.demand.trips.columns import mapped_columns, place_columns
from congregate.demand.trips.sources import trip_chunks
from congregate.demand.where import Where
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import amounts, is_empty, keys, look_up, loosely, numbers, text
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import warn

_TOTALS = ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totaal", "totale"]
_NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "name", "zonename"}
_TARGET = "to "  # how the role of a destination's column starts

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
    demand_map: DemandMap,
    zones: Zones | None,
    where: Where,
    account: TableTally,
) -> Iterator[tuple[Chunk, pd.DataFrame]]:
    """Each chunk of chosen flows, with their places, `trips`, `file` and `line`."""
    if isinstance(source, pd.DataFrame) and zones and zones.has(source.columns[:1]).all():
        source = source.rename_axis("origin").reset_index()  # a matrix with its origins as index
    choose = partial(_choose, mapping=settings.columns, zones=zones, where=where)
    matrices = Matrices(zones) if zones else None
    for chunk in trip_chunks(source, choose, settings, demand_map, flows=True):
        chunk.refuse_malformed()
        if matrices and "trips" not in chunk.cells:
            chunk = matrices.unfolded(chunk)
        account.add(chunk := _without_totals(chunk, zones))
        if not len((chunk := chunk.where(where.matches(chunk))).cells):
            continue
        where.watch(chunk)
        trips = amounts(chunk, "trips")
        zeros = chunk.where(trips == 0)
        if (empty := (text(zeros.cells["trips"]) == "").to_numpy(bool)).any():
            place = zeros.place("trips", int(empty.argmax()))
            warn("empty_counts", f"{place}. Empty counts are read as 0.")
        flows = read_ends(chunk, settings, demand_map)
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
    if zones and (matrix := _matrix_columns(header, {*periods.values(), *kinds.values()}, zones)):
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


def _without_totals(chunk: Chunk, zones: Zones | None) -> Chunk:
    total = np.zeros(len(chunk.cells), bool)
    for _, cells in chunk.cells.filter(regex="^(origin|destination)(_zone|_node|_stop)?$").items():
        named = text(cells).str.lower().isin(_TOTALS).to_numpy(bool)
        total[named] |= ~zones.has(cells[named]) if zones and named.any() else True
    if total.any():
        warn(
            "totals_left_out",
            f"{Path(chunk.source).name}: totals are left out, not drawn as trips.",
        )
    return chunk.where(~total)


def _matrix_columns(header: Sequence[str], taken: Collection[int], zones: Zones) -> dict[str, int]:
    """The origins' column and all to its right, if zones head most of those. Else nothing."""
    cells = {at: cell.strip() for at, cell in enumerate(header) if at not in taken}
    filled = [at for at, cell in cells.items() if cell]
    known = zones.has([cells[at] for at in filled])
    if known.sum() < max(2, sum(plain_name(cells[at]) not in _NOTES for at in filled) / 2):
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
    return {"origin_zone": corner} | {f"{_TARGET}{at}": at for at in cells if at > corner}


class Matrices:
    """Unfolds the chunks of matrices, each of which may have a zone only once on each side."""

    def __init__(self, zones: Zones) -> None:
        self._zones = zones
        self._origins: dict[tuple[str, ...], int] = {}  # the line of each, by file and period

    def unfolded(self, matrix: Chunk) -> Chunk:
        """As a long table, without its empty cells and its columns of notes."""
        roles = [role for role in matrix.cells if role.startswith(_TARGET)]
        ids = pd.Series([matrix.headers[role] for role in roles], roles)
        remarks = [role for role in ids.index[~self._zones.has(ids)] if _has_notes(matrix, role)]
        unused = [ids[role] or "with no header" for role in remarks]
        for name in unused:
            note = f"{Path(matrix.source).name}: column {name} holds notes, and is left out."
            warn("matrix_column_of_notes", note)
        ids, side = ids.drop(remarks), matrix.cells.drop(columns=roles)
        self._refuse_repeats(matrix, side, ids)

        trips = pd.concat([text(matrix.cells[role]) for role in ids.index], ignore_index=True)
        filled = np.flatnonzero(~trips.isin(["", "0", "0.0"]))
        column, row = np.divmod(filled, len(side))
        order = np.argsort(row, kind="stable")
        cells = side.iloc[row[order]].reset_index(drop=True)
        cells["destination_zone"] = ids.array.take(column[order])
        cells["trips"] = trips.array.take(filled[order])
        headers = {role: matrix.headers[role] for role in side}
        headers |= {"destination_zone": "the top row", "trips": "a cell"}
        headers["origin_zone"] = headers["origin_zone"] or "the side"
        lines, unused = matrix.lines[row[order]], [*matrix.unused, *unused]
        return replace(
            matrix, headers=headers, cells=cells, lines=lines, malformed=lines < 0, unused=unused
        )

    def _refuse_repeats(self, matrix: Chunk, side: pd.DataFrame, top: pd.Series) -> None:
        zones = self._spelt_alike(top)
        if (twice := zones.duplicated() & (zones != "")).any():
            raise InputError(
                f"{matrix.source}: two columns of the matrix have the same zone, "
                f"{top[twice].iloc[0]}. Remove one."
            )
        origins = self._spelt_alike(side["origin_zone"])
        others = [keys(cells) for _, cells in side.drop(columns="origin_zone").items()]
        for row, key in enumerate(zip(origins, *others, strict=True)):
            line = matrix.lines[row]
            if key[0] and (first := self._origins.setdefault((matrix.source, *key), line)) != line:
                raise InputError(
                    f"{matrix.source}, line {line}: the matrix has the same zone, "
                    f"{side['origin_zone'].iloc[row]}, in line {first}. Remove one, or tell them "
                    "apart in a column such as period."
                )

    def _spelt_alike(self, cells: pd.Series) -> pd.Series:
        """One spelling for each zone, and none for a total."""
        ids = keys(cells)
        row = look_up(ids, self._zones.ids)
        unknown = loosely(ids).replace(_TOTALS, "")
        return unknown.mask(row >= 0, self._zones.ids.to_numpy()[row])


def _has_notes(matrix: Chunk, role: str) -> bool:
    """Whether a column that no zone heads is named as notes are, or has text and no number."""
    if plain_name(header := matrix.headers[role]) in _NOTES:
        return True
    worded = not is_empty(matrix.cells[role]).all() and not header.isdigit()
    return worded and bool(np.isnan(numbers(matrix, role, unclear="thousands")).all())
