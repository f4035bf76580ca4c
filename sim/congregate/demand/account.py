"""What was read of the demand's files, as the summary holds it."""

from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from congregate.demand.trips.times import TimeReader
from congregate.demand.where import Where, in_words
from congregate.files.table import Chunk


class TableAccount(TypedDict):
    files: list[str]
    columns: dict[str, str]  # the header behind each role
    unused: list[str]
    where: str
    other_values: dict[str, dict[str, int]]
    rows: int
    used: int
    left_out: dict[str, int]
    rejected: dict[str, int]
    period: NotRequired[list[str] | list[float]]
    # Of trips
    booked: NotRequired[int]
    appointments: NotRequired[int]
    wheelchairs: NotRequired[int]
    statuses: NotRequired[dict[str, int]]
    # Of flows
    trips: NotRequired[float]
    periods: NotRequired[list[str]]


class ZoneGroup(TypedDict):
    """Some zones, and their share of the demand."""

    count: int
    share: float
    ids: list[str]


class ZoneAccount(TypedDict):
    file: str
    columns: dict[str, str]
    rows: int
    used: int
    unknown: NotRequired[ZoneGroup]
    no_street: NotRequired[ZoneGroup]
    beyond_map: NotRequired[ZoneGroup]
    blocks: NotRequired[int]  # census blocks that count to a larger zone


class DemandAccount(TypedDict, total=False):
    trips: TableAccount
    flows: TableAccount
    zones: ZoneAccount


class TableTally:
    """Gathers the files, their number of rows, and their columns, chunk by chunk."""

    def __init__(self, where: Where) -> None:
        self.rows = 0
        self._where = where
        self._files: dict[str, None] = {}  # these are sets that keep their order
        self._headers: dict[str, None] = {}
        self._roles: dict[str, dict[str, None]] = {}
        self._used: set[str] = set()

    def add(self, chunk: Chunk) -> None:
        self.rows += len(chunk.cells)
        self._files[chunk.source] = None
        self._headers |= dict.fromkeys([*chunk.headers.values(), *chunk.unused])
        for role, header in chunk.headers.items():
            if Where.plays(role):
                self._roles.setdefault(role, {})[header] = None
            if Where.uses(role):
                self._used.add(header)

    def closed(self, chosen: pd.DataFrame, **left_out: int) -> TableAccount:
        """The account, given the chosen rows with their `problem`, and the others by cause."""
        problems = chosen["problem"].value_counts().sort_index().to_dict()
        left_out = {"where": self._where.left_out} | left_out
        return {
            "files": [Path(file).name for file in self._files],
            "columns": {role: " or ".join(headers) for role, headers in self._roles.items()},
            "unused": [header for header in self._headers if header not in self._used],
            "where": in_words(self._where.wanted),
            "other_values": self._where.others(),
            "rows": self.rows,
            "used": problems.pop("", 0),
            "left_out": {cause: count for cause, count in left_out.items() if count},
            "rejected": problems,
        }


def period(time_reader: TimeReader, time_s: pd.Series) -> list[str] | list[float]:
    """The first and the last time, as local dates or else as seconds. Empty if none is known."""
    ends_s = [float(end_s) for end_s in (time_s.min(), time_s.max()) if not np.isnan(end_s)]
    if not time_reader.dated:
        return ends_s
    return [f"{time_reader.moment(t):%Y-%m-%d %H:%M:%S}" for t in ends_s]
