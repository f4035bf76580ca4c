"""Rows from delimited text, each with its line number, at pyarrow's speed.

A file is cut into blocks of whole lines. pyarrow parses those in which every line is one row of the
same width. Any other block goes through `records`, which alone judges what is irregular.
"""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from congregate.arrays import Flags, Ints
from congregate.errors import InputError, brief
from congregate.files.header import HEADER_WITHIN, Choose, find_header
from congregate.files.opening import LEGACY_ENCODING, open_bytes, open_text

Rows = Iterator[tuple[int, list[str]]]
BLANK = " \t\xa0\x1a\x00"
_LONGEST_CELL = 1 << 24  # a trip's whole route may be in one
_CELLS_AT_ONCE = 500_000

_BLOCK_BYTES = 1 << 22
_THREADS = 4
_BYTEWISE = {"utf-8": "utf-8", "utf-8-sig": "utf-8", LEGACY_ENCODING: LEGACY_ENCODING}
_BYTEWISE["iso8859-1"] = "iso8859-1"  # in these, a byte below 128 is always its ASCII character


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


Parsed = tuple[Picked, int] | None
"""A regular block's rows with their lines counted from 0, and its number of lines."""


def read_columns(layout: Layout, columns: Sequence[int], encoding: str) -> Iterator[Picked]:
    """These columns of every row below the header that is not blank."""
    if not (bytewise := _BYTEWISE.get(codecs.lookup(encoding).name)):
        with open_text(layout.path, encoding, errors="replace") as text:
            rows = records(layout, islice(text, layout.line, None))
            yield from pick(rows, layout.header, columns)
        return
    parse = partial(_parse, layout=layout, columns=columns, encoding=bytewise)
    threads = min(_THREADS, pa.cpu_count())
    with open_bytes(layout.path) as stream, ThreadPoolExecutor(threads) as pool:
        jobs = ((block, pool.submit(parse, block)) for block in _blocks(stream, layout.line))
        blocks = _ahead(jobs, 4 * threads)
        for block, parsed in blocks:
            if parsed:
                picked, count = parsed
                yield picked._replace(lines=picked.lines + layout.line + 1)
                layout.line += count
            else:
                lines = _Lines(block, (later for later, _ in blocks), bytewise)
                yield from pick(records(layout, lines, lines.at_edge), layout.header, columns)


def _blocks(stream: IO[bytes], skipped: int) -> Iterator[bytes]:
    """Runs of whole lines, without the first lines of the file."""
    while block := stream.read(_BLOCK_BYTES):
        if not block.endswith(b"\n"):
            block += _rest_of_line(stream, block.endswith(b"\r"))
        if skipped:
            top = block.splitlines(keepends=True)[:skipped]
            block, skipped = block[sum(map(len, top)) :], skipped - len(top)
        if block:
            yield block


def _rest_of_line(stream: IO[bytes], after_cr: bool) -> bytes:
    """Up to the next line end of any kind. `readline` would not stop at a lone carriage return."""
    rest = bytearray()
    while ahead := stream.peek(1)[:4096]:  # type: ignore[attr-defined]
        if after_cr:
            return bytes(rest + stream.read(ahead.startswith(b"\n")))
        rest += stream.read(len(ahead.splitlines(keepends=True)[0]))
        if rest.endswith(b"\n"):
            break
        after_cr = rest.endswith(b"\r")
    return bytes(rest)


def _ahead(
    jobs: Iterator[tuple[bytes, Future[Parsed]]], count: int
) -> Iterator[tuple[bytes, Parsed]]:
    """The jobs' results in order, with this many started in advance."""
    started = deque(islice(jobs, count))
    while started:
        block, job = started.popleft()
        started.extend(islice(jobs, 1))
        yield block, job.result()


class _Lines:
    """A block's lines, and those of later blocks while a quoted cell runs on into them."""

    def __init__(self, block: bytes, later: Iterator[bytes], encoding: str) -> None:
        self._later, self._encoding = later, encoding
        self._left = self._split(block)

    def __iter__(self) -> Iterator[str]:
        while self._left:
            yield self._left.popleft()
            self._left = self._left or self._split(next(self._later, b""))

    def at_edge(self) -> bool:
        return not self._left

    def _split(self, block: bytes) -> deque[str]:
        return deque(io.StringIO(block.decode(self._encoding, "replace"), newline=""))


def _parse(block: bytes, layout: Layout, columns: Sequence[int], encoding: str) -> Parsed:
    def cells_of(line: bytes) -> list[str]:
        return split(line.decode(encoding, "replace"), layout.delimiter)

    # Every row may end in more separators than the header.
    width = max(len(layout.header), len(cells_of(block[:65_536].splitlines()[0])))
    names = [str(at) for at in range(width)]
    surplus = names[len(layout.header) :]
    wanted = list(dict.fromkeys([*map(str, columns), *surplus]))
    quoted = b'"' in block
    if block.startswith(codecs.BOM_UTF8) or (quoted and b' "' in block):
        return None  # pyarrow would drop the mark, and take the quotation mark for text
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(block) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=layout.delimiter,
                quote_char='"' if quoted else False,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.large_string())
            ),
        )
    except (pa.ArrowInvalid, OverflowError):
        return None
    if quoted and not _one_row_per_line(block, len(table), layout.delimiter):
        return None
    if any(pc.max(pc.binary_length(table[name])).as_py() for name in surplus):
        return None
    if encoding != "utf-8" and not all(
        pc.all(pc.string_is_ascii(c)).as_py() for c in table.columns
    ):
        return None

    count, lines = len(table), np.arange(len(table))
    cells = as_table([table[str(at)] for at in columns])
    maybe_blank = lines
    for column in cells.columns:
        some = column if len(maybe_blank) == count else column.take(maybe_blank)
        maybe_blank = maybe_blank[np.asarray(pc.binary_length(pc.utf8_ltrim(some, BLANK))) == 0]
    if len(maybe_blank):
        raw = block.splitlines()
        lines = np.delete(lines, [at for at in maybe_blank if is_blank(cells_of(raw[at]))])
        cells = cells.take(lines)
    return Picked(cells, lines, np.zeros(len(lines), bool)), count


def _one_row_per_line(block: bytes, rows: int, delimiter: str) -> bool:
    """Whether no quoted cell holds a line end, not even one that is still open at the end."""
    data = np.frombuffer(block, np.uint8)
    ends = np.count_nonzero(data == 10)
    if b"\r" in block:
        ends += np.count_nonzero((data[:-1] == 13) & (data[1:] != 10)) + block.endswith(b"\r")
    body = block[-65_536:].rstrip(b"\r\n")
    start = max(body.rfind(b"\n"), body.rfind(b"\r")) + 1
    last = split(body[start:].decode("latin-1") + "\n", delimiter)
    whole = start > 0 or len(block) <= 65_536
    closed = whole and not (last and last[-1].endswith("\n"))
    return closed and rows == ends + (not block.endswith((b"\n", b"\r")))
