"""What the formats that are folders of tables share."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from congregate.errors import InputError
from congregate.files.cells import keys, numbers
from congregate.files.header import columns_named, list_columns
from congregate.files.table import Chunk, read_table

_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero"], True)
_FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "falsch", "faux", "falso"], False)


def file_in(folder: Path, name: str) -> Path | None:
    """The file of this name, in whatever letter case."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), None)


def read_rows(
    folder: Path,
    name: str,
    needed: Mapping[str, type],
    optional: Mapping[str, type],
    notes: list[str],
) -> list[dict[str, Any]]:
    """A table's rows, with each column as `str`, `float` or `bool`, and without empty cells."""
    if not (path := file_in(folder, name)):
        raise InputError(f"{folder}: {name} is missing.")
    named = columns_named(dict.fromkeys(optional, False) | dict.fromkeys(needed, True))

    def choose(header: Sequence[str]) -> dict[str, int]:
        if not (roles := named(header)):
            raise InputError(f"no column is one of {', '.join(optional)}. {list_columns(header)}")
        return roles

    kinds, rows = {**optional, **needed}, []
    for chunk in read_table(path, choose, notes):
        chunk.refuse_malformed()
        roles = list(chunk.cells)
        columns = [_column(chunk, role, kinds[role], role in needed) for role in roles]
        for cells in zip(*columns, strict=True):
            pairs = zip(roles, cells, strict=True)
            rows.append({role: cell for role, cell in pairs if cell is not None})
    return rows


def nodes_by_id(
    folder: Path, rows: Sequence[dict[str, Any]], key: str, x: str, y: str
) -> dict[str, dict[str, Any]]:
    """Rows as a graph's nodes, given the columns of their ids and coordinates."""
    nodes: dict[str, dict[str, Any]] = {}
    for row in rows:
        node = row | {"x": row[x], "y": row[y]}
        if nodes.setdefault(row[key], node) != node:
            raise InputError(f"{folder}: two nodes have the id {row[key]}.")
    return nodes


def _column(chunk: Chunk, role: str, kind: type, needed: bool) -> list[Any]:
    cells = keys(chunk.cells[role]).tolist()
    values: list[Any]
    if kind is float:
        values = [None if math.isnan(value) else value for value in numbers(chunk, role).tolist()]
    elif kind is bool:
        values = [_FLAGS.get(cell.lower()) for cell in cells]
    else:
        values = [None if cell == "" or (cell == "NULL" and not needed) else cell for cell in cells]
    blank = np.isin(np.array(cells, object), ["", "NULL", "nan", "NaN", "NA"]) & (not needed)
    if (bad := np.array([value is None for value in values]) & ~blank).any():
        wanted = {float: "a number", bool: "true or false", str: "an id"}[kind]
        raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not {wanted}.")
    return values
