"""The columns that `demand.carry` names, which go from a trip file into the table of requests."""

from collections.abc import Sequence

import pandas as pd

from congregate.errors import InputError
from congregate.files.cells import text
from congregate.files.header import find_column, list_columns
from congregate.files.table import Chunk

_ROLE = "carried "
_OURS = {
    *("request_id", "time_s", "status", "file", "line", "batch", "day", "origin_zone"),
    *("origin_lon", "origin_lat", "destination_lon", "destination_lat", "max_walk_m", "at_door"),
    *("booked_s", "arrive_by_s", "wheelchair", "fate", "logged_status", "return_of"),
    *("ride_draw", "withdrawal", "cancelled_s", "to_hub"),
}


def carried_name(header: str) -> str:
    """A column's name in the table. One that is the table's own gets a prefix."""
    return f"file_{header}" if header in _OURS else header


def carried_roles(header: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    roles = {}
    for name in names:
        if (at := find_column(header, [name])) is None:
            raise InputError(f"no column {name!r} (demand.carry). {list_columns(header)}")
        roles[_ROLE + name] = at
    return roles


def carried_cells(chunk: Chunk) -> dict[str, pd.Series]:
    """A chunk's carried columns as text, by their roles."""
    return {role: text(cells) for role, cells in chunk.cells.items() if role.startswith(_ROLE)}


def carried_columns(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
    """Each as numbers if that loses nothing, such as a code's leading zero, and else as text."""
    columns = {}
    for name in names:
        cells = rows[_ROLE + name].replace("", None)
        is_number = cells.dropna().str.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?").all()
        columns[carried_name(name)] = (
            pd.to_numeric(cells.astype(str)) if is_number else cells.astype(str)
        )
    return columns
