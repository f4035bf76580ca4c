"""Finding a table's header, and the columns in it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache

from congregate.errors import InputError

Choose = Callable[[Sequence[str]], dict[str, int]]
"""Given a header, says which column plays which role, or raises InputError if it does not fit."""

HEADER_WITHIN = 50  # rows, of which the others may be titles


@lru_cache(maxsize=1 << 14)
def plain_name(header: str) -> str:
    """A column name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header).casefold()


def find_column(header: Sequence[str], names: Iterable[str]) -> int | None:
    """The column with the first of these names that occurs, whatever its case and spacing."""
    plain = [plain_name(cell) for cell in header]
    for name in names:
        if plain_name(name) not in plain:
            continue
        if header.count(name) == 1 and plain.count(plain_name(name)) > 1:
            return header.index(name)
        if (count := plain.count(plain_name(name))) > 1:
            raise InputError(f"{count} columns are named {name!r}. Rename or remove all but one.")
        return plain.index(plain_name(name))
    return None


def find_roles(
    header: Sequence[str], names: Mapping[str, Iterable[str]], known: Mapping[str, int]
) -> dict[str, int]:
    """The column of each role that has one: that which is `known`, or else by its names."""
    found = {r: known[r] if r in known else find_column(header, names[r]) for r in names}
    return {role: at for role, at in found.items() if at is not None}


def list_columns(header: Sequence[str]) -> str:
    """The sentence that tells a user which columns were found."""
    names = [cell.strip()[:40] for cell in header if cell.strip()]
    shown = [*names[:40], "…"] if len(names) > 40 else names
    return f"Columns found: {', '.join(shown)}."


def columns_named(roles: Mapping[str, bool]) -> Choose:
    """Chooses columns by their exact roles' names. Those marked True must be there."""

    def choose(header: Sequence[str]) -> dict[str, int]:
        found = {role: at for role in roles if (at := find_column(header, [role])) is not None}
        if missing := [role for role, needed in roles.items() if needed and role not in found]:
            raise InputError(f"no column {missing[0]!r}. {list_columns(header)}")
        return found

    return choose


def fits(choose: Choose, row: Sequence[str]) -> bool:
    """Whether this row can be the header."""
    try:
        return len(row) > 1 and bool(choose(row))
    except InputError:
        return False


def find_header(rows: Sequence[Sequence[str]], choose: Choose) -> tuple[bool, int, int]:
    """Whether a row fits as the header, how many cells it fills, and its number.

    If none fits, it is the row that looks most like one, so that the error can list its cells.
    """
    for at, row in enumerate(rows):
        if fits(choose, row):
            return True, len(row), at
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows] or [0]
    at = next(at for at, count in enumerate(filled) if count >= 0.6 * max(filled))
    return False, filled[at], at
