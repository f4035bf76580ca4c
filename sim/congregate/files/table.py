"""The one reader of tables: delimited text, spreadsheets, Parquet and data frames, in chunks."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from congregate.arrays import Flags, Ints
from congregate.errors import InputError, brief
from congregate.files.opening import (
    LEGACY_ENCODING,
    damaged,
    guess_encoding,
    open_bytes,
    open_text,
    read_head,
)

Choose = Callable[[Sequence[str]], dict[str, int]]
"""Given a header, says which column plays which role, or raises InputError if it does not fit."""

_Rows = Iterator[tuple[int, list[str]]]  # each row with its line number
_CHUNK_ROWS = 100_000
_HEADER_WITHIN = 50  # lines
_BLANK = " \t\xa0\x1a\x00"


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table. `cells` has one column per role; `headers` gives their own names."""

    source: str
    headers: dict[str, str]
    cells: pd.DataFrame
    lines: Ints
    malformed: Flags  # rows with more cells than the header, so that no cell can be trusted

    def place(self, role: str, row: int) -> str:
        """Where a cell is and what it holds, for an error message."""
        value = str(self.cells[role].iloc[row])[:60]
        return f"{self.source}, line {self.lines[row]}: {self.headers[role]} is {value!r}"


def plain_name(header: str) -> str:
    """A column name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header).casefold()


def find_column(header: Sequence[str], names: Iterable[str]) -> int | None:
    """The column with the first of these names that occurs, whatever its case and spacing."""
    plain = [plain_name(cell) for cell in header]
    for name in names:
        if header.count(name) == 1 and plain.count(plain_name(name)) > 1:
            return header.index(name)
        if (count := plain.count(plain_name(name))) > 1:
            raise InputError(f"{count} columns are named {name!r}. Rename or remove all but one.")
        if count:
            return plain.index(plain_name(name))
    return None


def list_columns(header: Sequence[str]) -> str:
    """The sentence that tells a user which columns were found."""
    names = [cell.strip()[:40] for cell in header if cell.strip()]
    return f"Columns found: {', '.join(names[:40])}{', …' * (len(names) > 40)}."


def columns_named(roles: Mapping[str, bool]) -> Choose:
    """Chooses columns by their exact roles' names. Those marked True must be there."""

    def choose(header: Sequence[str]) -> dict[str, int]:
        found = {role: at for role in roles if (at := find_column(header, [role])) is not None}
        if missing := [role for role, needed in roles.items() if needed and role not in found]:
            raise InputError(f"no column {missing[0]!r}. {list_columns(header)}")
        return found

    return choose


def read_table(
    source: Path | pd.DataFrame,
    choose: Choose,
    notes: list[str],
    encoding: str | None = None,
    name: str = "the data frame",
) -> Iterator[Chunk]:
    """The chosen columns of every row that is not blank. The kind is told from the content."""
    if not isinstance(source, Path):
        header = [str(column) for column in source.columns]
        roles = _choose(name, choose, header)
        yield _typed_chunk(name, header, roles, source.iloc[:, list(roles.values())], 1)
        return
    head = read_head(source)
    if head.startswith(b"PAR1"):
        yield from _parquet(source, choose)
    elif head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _spreadsheet(source, choose, notes)
    elif guess := guess_encoding(head):
        if guess == LEGACY_ENCODING and not encoding:
            notes.append(
                f"{source.name} is not UTF-8 and was read as Windows-1252. If names look wrong, "
                "set the `encoding` key."
            )
        marked = guess not in ("utf-8", LEGACY_ENCODING)
        yield from _delimited(source, choose, guess if marked else encoding or guess)
    else:
        raise InputError(f"{source}: this is not a table. Give CSV, TSV, Parquet or xlsx.")


def _choose(name: str, choose: Choose, header: Sequence[str]) -> dict[str, int]:
    try:
        return choose(header)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _fits(choose: Choose, row: Sequence[str]) -> bool:
    try:
        return len(row) > 1 and bool(choose(row))
    except InputError:
        return False


def _header_at(rows: Sequence[Sequence[str]], choose: Choose) -> tuple[bool, int, int]:
    """Whether a row fits as the header, how many cells it fills, and its number.

    If none fits, it is the row that looks most like one, so that the error can list its cells.
    """
    for at, row in enumerate(rows):
        if _fits(choose, row):
            return True, len(row), at
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows] or [0]
    at = next(at for at, count in enumerate(filled) if count >= 0.6 * max(filled))
    return False, filled[at], at


def _delimited(path: Path, choose: Choose, encoding: str) -> Iterator[Chunk]:
    with open_text(path, encoding) as stream:
        top = [line.lstrip("\ufeff") for line in islice(stream, _HEADER_WITHIN)]
        (_, _, at), delimiter = max(
            (_header_at([_split(line, each) for line in top], choose), each) for each in ",;\t|"
        )
        header = _split(top[at], delimiter)
        rows = _records(path, chain(top[at + 1 :], stream), delimiter, at + 1, len(header))
        yield from _text_chunks(str(path), header, rows, choose)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _records(path: Path, lines: Iterable[str], delimiter: str, above: int, width: int) -> _Rows:
    """The rows below a header on line `above`, refusing the two faults that would lose rows."""
    latest = ""
    reader = csv.reader(
        (latest := line for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    start = above + 1
    shortest = width  # among finished rows: some programs leave out empty cells at the end
    try:
        for row in reader:
            end = above + reader.line_num
            if end > start and max(cell.count(delimiter) for cell in row) >= width - 1:
                raise csv.Error("a quotation mark is not closed, and swallows the next rows")
            if len(row) < shortest and "".join(row).strip(_BLANK):
                if not latest.endswith(("\n", "\r")):
                    raise csv.Error("the file ends in the middle of this row; it looks truncated")
                if len(row) > 1:
                    shortest = len(row)
            yield start, row
            start = end + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {brief(error)}. Mend the line.") from None


def _spreadsheet(path: Path, choose: Choose, notes: list[str]) -> Iterator[Chunk]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open_bytes(path) as stream:
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise damaged(path, error) from None
    found = {
        name: _header_at([_as_text(row) for row in rows[:_HEADER_WITHIN]], choose)
        for name, rows in sheets.items()
        if rows
    }
    if not found:
        raise InputError(f"{path}: the workbook is empty. Save it again.")
    name, *others = [name for name in found if found[name][0]] or [
        max(found, key=found.__getitem__)
    ]
    if others:
        notes.append(f"{path.name}: only sheet {name!r} was read, not {', '.join(others)}.")
    rows = enumerate(map(_as_text, sheets[name]), start=1)
    _, header = next(islice(rows, found[name][2], None))
    yield from _text_chunks(str(path), header, rows, choose)


def _as_text(row: Sequence[Any]) -> list[str]:
    return [f"{c:.0f}" if isinstance(c, float) and c.is_integer() else str(c) for c in row]


def _text_chunks(name: str, header: list[str], rows: _Rows, choose: Choose) -> Iterator[Chunk]:
    roles = _choose(name, choose, header)
    headers = {role: header[at].strip() for role, at in roles.items()}
    pick = itemgetter(*roles.values())
    width = max(at for at, cell in enumerate(header) if cell.strip()) + 1
    more = True
    while more:
        picked: list[str] = []  # flat, since a tuple per row would keep the collector busy
        lines, malformed, more = [], [], False
        for line, row in islice(rows, _CHUNK_ROWS):
            more = True
            if not (row and row[0].isalnum()) and not "".join(row).strip(_BLANK):
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            malformed.append(len(row) > len(header) and bool("".join(row[len(header) :]).strip()))
            picked += pick(row)
            lines.append(line)
        if picked:
            flat, count = pa.array(picked, pa.string()), len(roles)
            columns = {role: flat[at::count] for at, role in enumerate(roles)}
            cells = pa.table(columns).to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
            yield Chunk(name, headers, cells, np.array(lines), np.array(malformed))


def _parquet(path: Path, choose: Choose) -> Iterator[Chunk]:
    try:
        with open_bytes(path) as stream, pq.ParquetFile(stream) as file:
            header = file.schema_arrow.names
            roles = _choose(str(path), choose, header)
            names = [header[at] for at in roles.values()]
            first = 1
            for part in file.iter_batches(_CHUNK_ROWS, columns=list(dict.fromkeys(names))):
                cells = part.to_pandas(ignore_metadata=True)[names]
                yield _typed_chunk(str(path), header, roles, cells, first)
                first += len(cells)
    except pa.ArrowException as error:
        raise damaged(path, error) from None


def _typed_chunk(
    name: str, header: Sequence[str], roles: dict[str, int], cells: pd.DataFrame, first: int
) -> Chunk:
    cells = cells.set_axis(list(roles), axis="columns").reset_index(drop=True)
    headers = {role: header[at] for role, at in roles.items()}
    return Chunk(name, headers, cells, first + np.arange(len(cells)), np.zeros(len(cells), bool))
