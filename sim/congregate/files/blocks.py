"""Delimited text at pyarrow's speed, with the rows and lines that `delimited` would give.

A file is cut into blocks of whole lines. pyarrow parses those in which every line is one row of the
same width; any other block goes through `delimited.records`, which alone judges what is irregular.
"""

import codecs
import io
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from congregate.files.delimited import (
    BLANK,
    Layout,
    Picked,
    as_table,
    is_blank,
    pick,
    records,
    split,
)
from congregate.files.opening import LEGACY_ENCODING, open_bytes, open_text

_BLOCK_BYTES = 1 << 22
_THREADS = 4
_BYTEWISE = {"utf-8": "utf-8", "utf-8-sig": "utf-8", LEGACY_ENCODING: LEGACY_ENCODING}
_BYTEWISE["iso8859-1"] = "iso8859-1"  # in these, a byte below 128 is always its ASCII character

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
