"""Set cover instances in the two layouts of J. E. Beasley's OR-Library."""

from os import PathLike
from pathlib import Path

import numpy as np

from congregate.arrays import Floats
from congregate.cover.batch import Batch, transpose
from congregate.errors import InputError
from congregate.files.opening import read_text


def read_or_library(
    path: str | PathLike[str], *, batch_size: int | None = None
) -> tuple[list[Batch], Floats]:
    """An instance's rows in batches of `batch_size` (by default one batch), and its costs.

    Both layouts start with the numbers of rows and columns. `scp` files go on with all costs,
    then each row's count and columns; `rail` files with each column's cost, count and rows.
    """
    if batch_size is not None and batch_size < 1:
        raise InputError(f"batch_size is {batch_size}; it must be at least 1.")
    words = read_text(Path(path)).split()
    layouts = (_by_column, _by_row) if "rail" in Path(path).name else (_by_row, _by_column)
    for layout in layouts:
        try:
            n, m = int(words[0]), int(words[1])
            if n < 0 or not 0 <= m <= len(words) - 2:  # every column has a cost
                break
            whole, costs = layout(n, m, words[2:])
        except (ValueError, IndexError):
            continue
        size = batch_size or max(len(whole), 1)
        rows = np.arange(len(whole))
        return [whole.take(rows[at : at + size]) for at in rows[::size]], costs
    raise InputError(
        f"{path}: this is not a whole OR-Library set cover file, in the scp or the rail layout."
    )


def _by_row(n: int, m: int, words: list[str]) -> tuple[Batch, Floats]:
    _, rows = _lists(words[m:], n, skip=0)
    return Batch.from_rows(rows, m), np.array(words[:m], np.float64)


def _by_column(n: int, m: int, words: list[str]) -> tuple[Batch, Floats]:
    costs, columns = _lists(words, m, skip=1)
    if n > len(words):
        raise ValueError("some row is in no column")
    return transpose(Batch.from_rows(columns, n)), np.array(costs, np.float64)


def _lists(words: list[str], count: int, skip: int) -> tuple[list[str], list[list[int]]]:
    """`count` records that use up all words: `skip` leading words, a length, and that many more."""
    leading, lists, at = [], [], 0
    for _ in range(count):
        leading += words[at : at + skip]
        first = at + skip + 1
        at = first + max(0, int(words[first - 1]))
        lists.append([int(word) - 1 for word in words[first:at]])
    if at != len(words):
        raise ValueError("the counts do not match the file")
    return leading, lists
