"""Tables with origins down the side and destinations along the top."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import is_empty, keys, look_up, loosely, numbers, text
from congregate.files.header import plain_name
from congregate.files.notes import note_once
from congregate.files.table import Chunk

TOTALS = ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totaal", "totale"]
_NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "name", "zonename"}
_TARGET = "to "  # how the role of a destination's column starts


def matrix_columns(header: Sequence[str], taken: Collection[int], zones: Zones) -> dict[str, int]:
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

    def __init__(self, zones: Zones, notes: list[str]) -> None:
        self._zones, self._notes = zones, notes
        self._origins: dict[tuple[str, ...], int] = {}  # the line of each, by file and period

    def unfolded(self, matrix: Chunk) -> Chunk:
        """As a long table, without its empty cells and its columns of notes."""
        roles = [role for role in matrix.cells if role.startswith(_TARGET)]
        ids = pd.Series([matrix.headers[role] for role in roles], roles)
        remarks = [role for role in ids.index[~self._zones.has(ids)] if _has_notes(matrix, role)]
        unused = [ids[role] or "with no header" for role in remarks]
        for name in unused:
            note = f"{Path(matrix.source).name}: column {name} holds notes, and is left out."
            note_once(self._notes, note)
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
        unknown = loosely(ids).replace(TOTALS, "")
        return unknown.mask(row >= 0, self._zones.ids.to_numpy()[row])


def _has_notes(matrix: Chunk, role: str) -> bool:
    """Whether a column that no zone heads is named as notes are, or has text and no number."""
    if plain_name(header := matrix.headers[role]) in _NOTES:
        return True
    worded = not is_empty(matrix.cells[role]).all() and not header.isdigit()
    return worded and bool(np.isnan(numbers(matrix, role, unclear="thousands")).all())
