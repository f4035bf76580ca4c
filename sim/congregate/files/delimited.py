"""Rows from delimited text, each with its line number."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from congregate.errors import InputError, brief
from congregate.files.header import HEADER_WITHIN, Choose, find_header
from congregate.files.opening import open_text

Rows = Iterator[tuple[int, list[str]]]
BLANK = " \t\xa0\x1a\x00"


def read_rows(path: Path, choose: Choose, encoding: str) -> Rows:
    """The header, then all rows below it. The delimiter is the one that makes a header fit."""
    with open_text(path, encoding) as stream:
        top = [line.lstrip("\ufeff") for line in islice(stream, HEADER_WITHIN)]
        (_, _, at), delimiter = max(
            (find_header([_split(line, each) for line in top], choose), each) for each in ",;\t|"
        )
        header = _split(top[at], delimiter)
        yield at + 1, header
        yield from _records(path, chain(top[at + 1 :], stream), delimiter, at + 1, len(header))


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _records(path: Path, lines: Iterable[str], delimiter: str, above: int, width: int) -> Rows:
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
            if len(row) < shortest and "".join(row).strip(BLANK):
                if not latest.endswith(("\n", "\r")):
                    raise csv.Error("the file ends in the middle of this row; it looks truncated")
                if len(row) > 1:
                    shortest = len(row)
            yield start, row
            start = end + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {brief(error)}. Mend the line.") from None
