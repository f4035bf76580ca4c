"""The one reader of tables: delimited text, spreadsheets, Parquet and data frames, in chunks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from congregate.arrays import Flags, Ints
from congregate.errors import InputError
from congregate.files.delimited import Picked, find_layout, pick, read_columns
from congregate.files.header import HEADER_WITHIN, Choose, find_header
from congregate.files.opening import (
    LEGACY_ENCODING,
    archive_members,
    damaged,
    guess_encoding,
    open_bytes,
    read_head,
)
from congregate.warning import collecting, warn

_CHUNK_ROWS, _CHUNK_CELLS = 500_000, 4_000_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table. `cells` has one column per role; `headers` gives their own names."""

    source: str
    headers: dict[str, str]
    cells: pd.DataFrame
    lines: Ints
    malformed: Flags  # rows with more cells than the header, so that no cell can be trusted
    semicolons: bool = False  # as delimiters, which hints at decimal commas
    unused: Sequence[str] = ()  # the headers that play no role

    def where(self, kept: Flags | Ints) -> "Chunk":
        """Some of the rows."""
        cells, lines, malformed = self.cells.iloc[kept], self.lines[kept], self.malformed[kept]
        return replace(self, cells=cells, lines=lines, malformed=malformed)

    def recast(self, role: str, other: str) -> "Chunk":
        """With one role's column in another role too."""
        cells = self.cells.assign(**{other: self.cells[role]})
        return replace(self, cells=cells, headers=self.headers | {other: self.headers[role]})

    def place(self, role: str, row: int) -> str:
        """Where a cell is and what it holds, for an error message."""
        value = str(self.cells[role].iloc[row])[:60]
        return f"{self.source}, line {self.lines[row]}: {self.headers[role]} is {value!r}"

    def refuse_malformed(self) -> None:
        if self.malformed.any():
            raise InputError(
                f"{self.source}, line {self.lines[self.malformed][0]}: the row has more cells than "
                "the header. Mend the line, and put quotes around text that holds the separator."
            )


def read_table(
    source: Path | pd.DataFrame,
    choose: Choose,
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
        yield from _parts(source, members, choose, encoding)
        return
    head = read_head(source)
    if head.startswith(b"PAR1"):
        yield from _parquet(source, choose)
    elif head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _spreadsheet(source, choose)
    elif guess := guess_encoding(head):
        if guess == LEGACY_ENCODING and not encoding:
            warn(
                "encoding_guessed",
                f"{source.name} is not UTF-8 and was read as Windows-1252. If names look wrong, "
                "set the `encoding` key.",
            )
        marked = guess not in ("utf-8", LEGACY_ENCODING)
        yield from _delimited(source, choose, guess if marked else encoding or guess)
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
    archive: Path, members: list[str], choose: Choose, encoding: str | None
) -> Iterator[Chunk]:
    """One table in several files of an archive. Files of another kind and name are passed over."""
    errors: dict[str, InputError] = {}
    for member in members:
        try:
            with collecting():
                next(read_table(archive / member, choose, encoding), None)
        except InputError as error:
            errors[member] = error
    series = {re.sub(r"\d+", "", member) for member in members if member not in errors}
    for member, fault in errors.items():
        if not series or re.sub(r"\d+", "", member) in series or ", line " in str(fault):
            raise fault
    if errors:
        warn(
            "archive_members_left_out",
            f"{archive.name}: left out as no part of the table: {', '.join(errors)}.",
        )
    for member in members:
        if member not in errors:
            yield from read_table(archive / member, choose, encoding)


def _spreadsheet(path: Path, choose: Choose) -> Iterator[Chunk]:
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
        warn(
            "other_sheets_unread",
            f"{path.name}: only sheet {name!r} was read, not {', '.join(others)}.",
        )
    rows = islice(enumerate(map(_as_text, sheets[name]), start=1), found[name][2], None)
    _, header = next(rows)
    roles = _choose(str(path), choose, header)
    yield from _text_chunks(str(path), header, roles, pick(rows, header, list(roles.values())))


def _as_text(row: Sequence[Any]) -> list[str]:
    return [f"{c:.0f}" if isinstance(c, float) and c.is_integer() else str(c) for c in row]


def _text_chunks(
    name: str, header: Sequence[str], roles: dict[str, int], parts: Iterator[Picked]
) -> Iterator[Chunk]:
    """Chunks of one size, so that what is told from a chunk never depends on how it was read."""
    headers = {role: header[at].strip() for role, at in roles.items()}
    unused = _unused(header, roles)
    size = min(_CHUNK_ROWS, _CHUNK_CELLS // len(roles) + 1)
    held: list[Picked] = []
    for part in chain(parts, [None]):
        held += [] if part is None else [part]
        while (count := sum(len(each.lines) for each in held)) >= (1 if part is None else size):
            tables, *flags = zip(*held, strict=True)
            table, (lines, malformed) = pa.concat_tables(tables), map(np.concatenate, flags)
            cells = as_cells(table[:size].rename_columns(list(roles)))
            yield Chunk(name, headers, cells, lines[:size], malformed[:size], unused=unused)
            held = [Picked(table[size:], lines[size:], malformed[size:])] if count > size else []


def _delimited(path: Path, choose: Choose, encoding: str) -> Iterator[Chunk]:
    layout = find_layout(path, choose, encoding)
    roles = _choose(str(path), choose, layout.header)
    parts, warned = read_columns(layout, list(roles.values()), encoding), False
    for chunk in _text_chunks(str(path), layout.header, roles, parts):
        if not warned and (place := _stray_bytes(chunk)):
            warn(
                "invalid_bytes",
                f"{place}, with bytes that are not valid {encoding}. Save the file as UTF-8, or "
                "see that the `encoding` key names its code page.",
            )
            warned = True
        yield replace(chunk, semicolons=layout.delimiter == ";")


def _stray_bytes(chunk: Chunk) -> str | None:
    """The place of the first cell that could not be decoded."""
    for role, cells in chunk.cells.items():
        buffers = (part.buffers()[2] for part in pa.table({role: cells})[role].chunks)
        if any(data and np.frombuffer(data, np.uint8).max() > 127 for data in buffers):
            stray = cells.str.contains("\ufffd", regex=False)
            if stray.any():
                return chunk.place(role, int(stray.argmax()))
    return None


def _parquet(path: Path, choose: Choose) -> Iterator[Chunk]:
    try:
        with open_bytes(path) as stream, pq.ParquetFile(stream) as file:
            header = file.schema_arrow.names
            roles = _choose(str(path), choose, header)
            names = [header[at] for at in roles.values()]
            first = 1
            for part in file.iter_batches(_CHUNK_ROWS, columns=list(dict.fromkeys(names))):
                part.validate(full=True)
                cells = part.replace_schema_metadata().to_pandas()[names]
                yield _typed_chunk(str(path), header, roles, cells, first)
                first += len(cells)
    except (pa.ArrowException, UnicodeDecodeError) as error:
        raise damaged(path, error) from None


def _typed_chunk(
    name: str, header: Sequence[str], roles: dict[str, int], cells: pd.DataFrame, first: int
) -> Chunk:
    cells = cells.set_axis(list(roles), axis="columns").reset_index(drop=True)
    headers = {role: header[at] for role, at in roles.items()}
    lines, malformed = first + np.arange(len(cells)), np.zeros(len(cells), bool)
    return Chunk(name, headers, cells, lines, malformed, unused=_unused(header, roles))


def _unused(header: Sequence[str], roles: dict[str, int]) -> list[str]:
    used = set(roles.values())
    return [cell.strip() for at, cell in enumerate(header) if at not in used and cell.strip()]
