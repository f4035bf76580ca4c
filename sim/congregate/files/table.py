"""The one reader of tables: delimited text, spreadsheets, Parquet and data frames, in chunks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from congregate.arrays import Flags, Ints
from congregate.errors import InputError
from congregate.files.delimited import BLANK, Rows, read_rows
from congregate.files.header import HEADER_WITHIN, Choose, find_header
from congregate.files.opening import (
    LEGACY_ENCODING,
    archive_members,
    damaged,
    guess_encoding,
    open_bytes,
    read_head,
)

_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table. `cells` has one column per role; `headers` gives their own names."""

    source: str
    headers: dict[str, str]
    cells: pd.DataFrame
    lines: Ints
    malformed: Flags  # rows with more cells than the header, so that no cell can be trusted

    def where(self, kept: Flags) -> "Chunk":
        """Some of the rows."""
        return replace(
            self, cells=self.cells[kept], lines=self.lines[kept], malformed=self.malformed[kept]
        )

    def place(self, role: str, row: int) -> str:
        """Where a cell is and what it holds, for an error message."""
        value = str(self.cells[role].iloc[row])[:60]
        return f"{self.source}, line {self.lines[row]}: {self.headers[role]} is {value!r}"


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
    if len(members := archive_members(source)) > 1:
        yield from _parts(source, members, choose, notes, encoding)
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
        rows = read_rows(source, choose, guess if marked else encoding or guess)
        yield from _text_chunks(str(source), rows, choose)
    else:
        raise InputError(f"{source}: this is not a table. Give CSV, TSV, Parquet or xlsx.")


def as_cells(table: pa.Table) -> pd.DataFrame:
    """Columns of text as a data frame, without a copy."""
    return table.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))


def _choose(name: str, choose: Choose, header: Sequence[str]) -> dict[str, int]:
    try:
        return choose(header)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _parts(
    archive: Path, members: list[str], choose: Choose, notes: list[str], encoding: str | None
) -> Iterator[Chunk]:
    """One table in several files of an archive. Files of another kind and name are passed over."""
    errors: dict[str, InputError] = {}
    for member in members:
        try:
            next(read_table(archive / member, choose, [], encoding), None)
        except InputError as error:
            errors[member] = error
    series = {re.sub(r"\d+", "", member) for member in members if member not in errors}
    for member, fault in errors.items():
        if not series or re.sub(r"\d+", "", member) in series or ", line " in str(fault):
            raise fault
    if errors:
        notes.append(f"{archive.name}: left out as no part of the table: {', '.join(errors)}.")
    for member in members:
        if member not in errors:
            yield from read_table(archive / member, choose, notes, encoding)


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
        name: find_header([_as_text(row) for row in rows[:HEADER_WITHIN]], choose)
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
    yield from _text_chunks(str(path), islice(rows, found[name][2], None), choose)


def _as_text(row: Sequence[Any]) -> list[str]:
    return [f"{c:.0f}" if isinstance(c, float) and c.is_integer() else str(c) for c in row]


def _text_chunks(name: str, rows: Rows, choose: Choose) -> Iterator[Chunk]:
    _, header = next(rows)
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
            if not (row and row[0].isalnum()) and not "".join(row).strip(BLANK):
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            malformed.append(len(row) > len(header) and bool("".join(row[len(header) :]).strip()))
            picked += pick(row)
            lines.append(line)
        if picked:
            flat, count = pa.array(picked, pa.string()), len(roles)
            columns = {role: flat[at::count] for at, role in enumerate(roles)}
            cells = as_cells(pa.table(columns))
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
