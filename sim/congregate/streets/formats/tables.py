"""What the formats that are folders of tables share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from congregate.errors import InputError
from congregate.files.cells import extract, keys, numbers, text
from congregate.files.header import columns_named, list_columns
from congregate.files.table import Chunk, read_table

_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero"], True)
_FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "falsch", "faux", "falso"], False)


def file_in(folder: Path, name: str) -> Path | None:
    """The file of this name, in whatever letter case."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), None)


class Quantity(NamedTuple):
    """A number, and the unit if one follows it."""

    value: float
    unit: str


class Table(NamedTuple):
    rows: list[dict[str, Any]]
    headers: dict[str, str]  # of the columns that were found
    unused: list[str]


def read_rows(
    folder: Path,
    name: str,
    needed: Mapping[str, type],
    optional: Mapping[str, type],
) -> Table:
    """The rows without empty cells, with each column as `str`, `float`, `bool` or Quantity."""
    if not (path := file_in(folder, name)):
        raise InputError(f"{folder}: {name} is missing.")
    kinds, table = {**optional, **needed}, Table([], {}, [])
    named = columns_named({role: role in needed for role in kinds})

    def choose(header: Sequence[str]) -> dict[str, int]:
        names = [cell.strip().lower() for cell in header]
        cut = {role[:10]: role for role in kinds if role not in names}  # as a shapefile has them
        if not (roles := named([cut.get(a, b) for a, b in zip(names, header, strict=True)])):
            raise InputError(f"no column is one of {', '.join(optional)}. {list_columns(header)}")
        others = [cell.strip() for at, cell in enumerate(header) if at not in roles.values()]
        table.unused[:] = filter(None, others)
        return roles

    for chunk in read_table(path, choose):
        chunk.refuse_malformed()
        roles = list(chunk.cells)
        table.headers.update(chunk.headers)
        columns = [_column(chunk, role, kinds[role], role in needed) for role in roles]
        for cells in zip(*columns, strict=True):
            pairs = zip(roles, cells, strict=True)
            table.rows.append({role: cell for role, cell in pairs if cell is not None})
    return table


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
    elif kind is Quantity:
        parts = extract(text(chunk.cells[role]), r"^(?P<value>.*?) ?(?P<unit>[a-zA-Z/]*)$")
        found = numbers(replace(chunk, cells=parts.rename(columns={"value": role})), role).tolist()
        pairs = zip(found, parts["unit"].tolist(), strict=True)
        values = [None if math.isnan(value) else Quantity(value, unit) for value, unit in pairs]
    elif kind is bool:
        values = [_FLAGS.get(cell.lower()) for cell in cells]
    else:
        values = [None if cell == "" or (cell == "NULL" and not needed) else cell for cell in cells]
    blank = np.isin(np.array(cells, object), ["", "NULL", "nan", "NaN", "NA"]) & (not needed)
    if (bad := np.array([value is None for value in values]) & ~blank).any():
        wanted = {bool: "true or false", str: "an id"}.get(kind, "a number")
        raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not {wanted}.")
    return values
