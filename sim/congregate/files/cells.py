"""Numbers and identifiers from cells, however they were typed."""

from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError
from congregate.files.table import Chunk, as_cells

Unclear = Literal["refuse", "skip", "thousands"]
_NOTHING = ["", "-", "–", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"]


def text(cells: pd.Series) -> pd.Series:
    """The cells as trimmed text, empty where they are missing."""
    return cells.astype("string[pyarrow]").fillna("").str.strip(" \t\r\n\xa0\u202f\u200b\ufeff")


def is_empty(cells: pd.Series) -> Flags:
    """Which cells hold nothing, or what programs and people write for nothing."""
    return np.asarray(text(cells).str.lower().isin(_NOTHING), bool)


def extract(cells: pd.Series, pattern: str) -> pd.DataFrame:
    """A column for each named group: missing where text does not match, empty where unused."""
    parts = pc.extract_regex(pa.array(cells, pa.string()), pattern)
    columns = {field.name: pc.struct_field(parts, field.name) for field in parts.type}
    return as_cells(pa.table(columns)).set_axis(cells.index)


def numbers(
    chunk: Chunk, role: str, *, below_1000: bool = False, unclear: Unclear = "refuse"
) -> Floats:
    """A column as floats, NaN where a cell is not a finite number.

    A comma is a decimal mark if any cell shows that it cannot be a thousands separator, or if
    the numbers are known to be `below_1000`, as degrees are. `unclear` says what else becomes
    of a cell like 1,250.
    """
    cells = chunk.cells[role]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = text(cells)
        if not cells.str.fullmatch(r"-?[0-9]+(\.[0-9]*)?").all():
            cells = _standard_numbers(chunk, role, cells, below_1000, unclear)
        cells = cells.astype("float64[pyarrow]")
    values: Floats = cells.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def amounts(chunk: Chunk, role: str) -> Floats:
    """Counts or weights. An empty cell or a dash is 0, and any other unfit cell is refused."""
    if pd.api.types.is_numeric_dtype(cells := chunk.cells[role]):
        nothing = cells.isna()
    else:
        _refuse_dotted_thousands(chunk, role, cells := text(cells))
        nothing = cells.isin(["", "-", "–"])
    values = np.where(nothing, 0.0, numbers(chunk, role))
    if (bad := ~((values >= 0) & (values < 1e100))).any():
        place = chunk.place(role, int(bad.argmax()))
        raise InputError(f"{place}, but it must be a number, 0 or more.")
    return values


def _refuse_dotted_thousands(chunk: Chunk, role: str, cells: pd.Series) -> None:
    if cells.str.contains(",", regex=False).any():
        return
    dotted = cells.str.contains(".", regex=False)
    grouped = cells.str.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}")
    # A program that writes 1.200 for a decimal would not write a plain 700 beside it.
    padded = (grouped & cells.str.endswith("0")).any() and cells.str.fullmatch(r"[1-9]\d*").any()
    if grouped.any() and (grouped == dotted).all() and (chunk.semicolons or padded):
        raise _unclear(chunk, role, int(grouped.argmax()), "point")


def _unclear(chunk: Chunk, role: str, row: int, mark: str) -> InputError:
    remedy = "a decimal point and " if mark == "comma" else "commas between cells, and "
    return InputError(
        f"{chunk.place(role, row)}, where the {mark} may mark decimals or thousands. "
        f"Save the numbers with {remedy}no thousands separator."
    )


def _standard_numbers(
    chunk: Chunk, role: str, cells: pd.Series, below_1000: bool, unclear: Unclear
) -> pd.Series:
    cells = cells.str.normalize("NFKC")  # full-width digits, and spaces of all kinds
    cells = cells.str.replace("^[−–]", "-", regex=True).str.lstrip("'+").str.rstrip("°")
    spaced = cells.str.fullmatch(r"-?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
    cells = cells.mask(spaced, cells.str.replace("[ '’]", "", regex=True))
    grouped = cells.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
    decimal = cells.str.fullmatch(r"-?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][-+]?\d+)?")
    either = grouped & decimal
    if below_1000 or (decimal & ~either).any():
        dotted = cells.str.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})+") & (not below_1000)
        plain = cells.str.replace(".", "", regex=False).str.replace(",", ".", regex=False)
        cells = cells.mask(decimal | dotted, plain)
    elif unclear == "thousands" or not either.any() or (grouped & ~either).any():
        cells = cells.mask(grouped, cells.str.replace(",", "", regex=False))
    elif unclear == "refuse":
        raise _unclear(chunk, role, int(either.argmax()), "comma")
    return cells.where(cells.str.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"))


def keys(cells: pd.Series) -> pd.Series:
    """Identifiers as text to match on, so that 7, 7.0 and " 7" agree."""
    return text(cells).str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)


def look_up(ids: pd.Series, known: pd.Series) -> Ints:
    """The first row of `known` with each id, or −1. Spelling counts only where it tells apart."""
    each, distinct = ids.factorize()
    known = known.reset_index(drop=True)
    own = known[known != ""].drop_duplicates()
    bare = loosely(own).drop_duplicates(keep=False)
    exact = np.r_[own.index, -1][pd.Index(own).get_indexer(distinct)]
    loose = np.r_[bare.index, -1][pd.Index(bare).get_indexer(loosely(distinct.to_series()))]
    return np.asarray(np.r_[np.where(exact < 0, loose, exact), -1][each], np.int64)


def loosely(ids: pd.Series) -> pd.Series:
    """Without leading zeros, in one letter case, and with accents encoded in one way.

    The US census's prefix for a kind of area goes too, as 1400000US does from a tract's code.
    """
    ids = ids.str.replace(r"^\d{3}[0-9A-Z]{4}US(\d+)$", r"\1", regex=True)
    return ids.str.replace(r"^0+(\d+)$", r"\1", regex=True).str.normalize("NFC").str.casefold()


def identifiers(cells: pd.Series) -> pd.Series:
    """Identifiers as integers if nothing is lost by it, else as text."""
    cells = text(cells)
    if cells.str.fullmatch(r"(0|-?[1-9][0-9]{0,17})").all():
        return cells.astype("int64[pyarrow]").astype(np.int64)
    return cells.astype(str)
