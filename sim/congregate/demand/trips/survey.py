"""A look at the values in the first rows of a trip file."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from congregate.demand.fates import meanings_of
from congregate.demand.trips.columns import is_among
from congregate.demand.trips.sources import UNUSED
from congregate.demand.trips.times import is_date, without_midnight
from congregate.demand.where import STATUS_HEADERS
from congregate.files.cells import is_empty, keys
from congregate.files.table import Chunk
from congregate.settings import Demand

_FIRST_DATE = 19_000_101  # as a plain number
_SAMPLE = 2_000  # rows
_MOST_WORDS = 30  # in a column of statuses or of mobility aids


class Survey:
    """A look at the first rows of a file, as `first_rows` gives them."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.sample = chunk.where(np.arange(0, len(chunk.cells), len(chunk.cells) // _SAMPLE + 1))
        self.unused = {
            role: header.strip()
            for role, header in chunk.headers.items()
            if role.startswith(UNUSED)
        }
        """The headers of the columns that have no role of their own."""
        self._filled: dict[str, pd.Series] = {}
        self._words: dict[str, pd.Series] = {}

    def named(self, names: Iterable[str]) -> list[str]:
        """The unused columns with one of these headers."""
        names = list(names)
        return [role for role, header in self.unused.items() if is_among(header, names)]

    def filled(self, role: str) -> pd.Series:
        """Some of a column's cells as text, without the empty ones."""
        if role not in self._filled:
            cells = keys(_hashable(self.sample.cells[role]))[~self.sample.malformed]
            self._filled[role] = cells[~is_empty(cells)]
        return self._filled[role]

    def largest(self, role: str) -> float | None:
        """Of a column of plain numbers. This is a quick way to pass over most of a wide table."""
        cells = self.sample.cells[role].dropna()[:100].tolist()
        with suppress(ValueError, TypeError):
            return max((abs(float(cell)) for cell in cells if str(cell).strip()), default=None)
        return None

    def words(self, role: str) -> pd.Series:
        """How often each word stands in a column that has few, however rare. Else nothing."""
        if role not in self._words:
            self._words[role] = pd.Series()
            if self.filled(role).nunique() <= _MOST_WORDS:
                counts = _hashable(self.chunk.cells[role])[~self.chunk.malformed].value_counts()
                words = keys(counts.index.to_series())
                counts = counts.groupby(words.mask(is_empty(words)).to_numpy()).sum()
                self._words[role] = counts[counts > 0]
        return self._words[role]

    def dates(self, role: str) -> pd.Series:
        """A column's cells if they are dates with no time of day. Else nothing."""
        if (self.largest(role) or np.inf) < _FIRST_DATE:
            return pd.Series()
        cells = without_midnight(self.filled(role))
        return cells if all(map(is_date, cells.unique())) else cells[:0]

    def statuses(self, settings: Demand) -> str | None:
        """The role of the column whose words name most kinds of status, if any names one.

        Of equals it is the one with a usual header. Without one, a column needs several words.
        """
        if "status" in self.chunk.cells:
            return "status"
        ranks = {}
        for role in self.chunk.cells:
            header = self.chunk.headers[role]
            usual = [at for at, name in enumerate(STATUS_HEADERS) if is_among(header, [name])]
            if not usual and self.largest(role) is not None:
                continue
            words = self.words(role).index
            kinds = len(set(meanings_of(words, settings.statuses).values()))
            if (usual and len(self.filled(role))) or (kinds and len(words) > 1):
                ranks[role] = -kinds, min(usual, default=len(STATUS_HEADERS))
        return min(ranks, key=ranks.__getitem__, default=None)


def _hashable(cells: pd.Series) -> pd.Series:
    """With objects, such as lists and shapes, as text."""
    return cells.map(str, na_action="ignore") if cells.dtype == object else cells
