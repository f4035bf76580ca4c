"""Rows from delimited text, each with its line number. `blocks` reads regular stretches faster."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from congregate.arrays import Flags, Ints
from congregate.errors import InputError, brief
from congregate.files.header import HEADER_WITHIN, Choose, find_header
from congregate.files.opening import open_text

Rows = Iterator[tuple[int, list[str]]]
BLANK = " \t\xa0\x1a\x00"
_LONGEST_CELL = 1 << 24  # a trip's whole route may be in one
_CELLS_AT_ONCE = 500_000


class Picked(NamedTuple):
    """Some columns of some rows as text, with each row's line and whether it is too long."""

    cells: pa.Table
    lines: Ints
    malformed: Flags


@dataclass
class Layout:
    """How a file is delimited, and how far it has been read."""

    path: Path
    delimiter: str
    header: list[str]
    line: int  # the last that was read
    shortest: int  # among finished rows: some programs leave out empty cells at the end


def find_layout(path: Path, choose: Choose, encoding: str) -> Layout:
    """The delimiter is the one that makes a header fit."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    with open_text(path, encoding, errors="replace") as stream:
        top = [line.lstrip("\ufeff") for line in islice(stream, HEADER_WITHIN)] or [""]
    (_, _, at), delimiter = max(
        (find_header([split(line, each) for line in top], choose), each) for each in ",;\t|"
    )
    header = split(top[at], delimiter)
    return Layout(path, delimiter, header, at + 1, len(header))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    return next(csv.reader([line[:_LONGEST_CELL]], delimiter=delimiter, skipinitialspace=True), [])


def is_blank(row: Sequence[str]) -> bool:
    """Whether no cell holds anything."""
    return not (row and row[0].isalnum()) and not "".join(row).strip(BLANK)


def records(layout: Layout, lines: Iterable[str], done: Callable[[], bool] = bool) -> Rows:
    """The next rows until `done`, refusing the two faults that would lose rows."""
    latest = ""
    reader = csv.reader(
        (latest := line for line in lines), delimiter=layout.delimiter, skipinitialspace=True
    )
    above = layout.line
    try:
        for row in reader:
            start, end = layout.line + 1, above + reader.line_num
            if end > start and _swallows_rows(row, layout):
                raise csv.Error("a quotation mark is not closed, and swallows the next rows")
            if len(row) < layout.shortest and not is_blank(row):
                if not latest.endswith(("\n", "\r")):
                    raise csv.Error("the file ends in the middle of this row; it looks truncated")
                if len(row) > 1:
                    layout.shortest = len(row)
            layout.line = end
            yield start, row
            if done():
                return
    except csv.Error as error:
        place = f"{layout.path}, line {layout.line + 1}"
        raise InputError(f"{place}: {brief(error)}. Mend the line.") from None


def _swallows_rows(row: list[str], layout: Layout) -> bool:
    """Whether a cell holds a row's worth of cells. Prose does not: none of them is a number."""
    width, number = len(layout.header), rf"[\r\n{layout.delimiter}][ \"]*[-+]?\d"
    return any(
        cell.count(layout.delimiter) >= width - 1 and (len(row) != width or re.search(number, cell))
        for cell in row
    )


def pick(rows: Rows, header: Sequence[str], columns: Sequence[int]) -> Iterator[Picked]:
    """These columns of the rows that are not blank."""
    get, width, count = itemgetter(*columns, 0), len(header), len(columns) + 1
    more = True
    while more:
        cells: list[str] = []  # flat, since a tuple per row would keep the collector busy
        lines, malformed, more = [], [], False
        for line, row in islice(rows, _CELLS_AT_ONCE // count + 1):
            more = True
            if is_blank(row):
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            malformed.append(len(row) > width and bool("".join(row[width:]).strip()))
            cells += get(row)
            lines.append(line)
        if lines:
            flat = pa.array(cells, pa.large_string())
            table = as_table([flat[at::count] for at in range(len(columns))])
            yield Picked(table, np.array(lines), np.array(malformed))


def as_table(columns: Sequence[pa.Array]) -> pa.Table:
    """Columns under their numbers, so that tables from any reader can be joined."""
    return pa.table(columns, names=[str(at) for at in range(len(columns))])
