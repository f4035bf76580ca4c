"""Choosing a table's rows by their values, and noticing when that seems to be needed."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.errors import InputError, some_of
from congregate.files.cells import keys
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.table import Chunk
from congregate.warning import warn

MODE_HEADERS = ["main_mode", "mode", "trip_mode", "travel_mode", "transport_mode", "leg_mode"]
STATUS_HEADERS = [
    *(f"{what}_status" for what in ("request", "trip", "ride", "booking", "order", "")),
    *(f"{what}_state" for what in ("request", "trip", "ride", "booking", "order")),
    *("outcome", "cancelled", "canceled", "is_cancelled", "is_canceled", "no_show"),
    *("cancellation_reason", "cancel_reason"),
    "place_of_work_indicator_4_categories_label",  # the UK's census has those who work at home
    "place_of_work_indicator_4_categories_code",
]
_CHOOSING, _WATCHED = "where ", "watched "  # how their roles start
_NAMED = 10  # values of a column, in the account


class Where:
    """`wanted` has the values to keep, by header. Columns of statuses and modes are watched.

    `roles` are those that the user has set for a file of single trips. Statuses need no watching
    if they are read as the riders' fates, or if the user has passed them over.
    """

    def __init__(
        self, wanted: Mapping[str, Sequence[str]], roles: Collection[str] | None = None
    ) -> None:
        self.wanted = wanted
        self._has_riders = roles is not None
        self._kinds = {} if roles and "status" in roles else {"status": STATUS_HEADERS}
        self._kinds["mode"] = MODE_HEADERS
        self.left_out = 0
        self._any_kept = False
        self._seen: dict[str, Counter[str]] = defaultdict(Counter)
        self._watched: dict[str, Counter[str]] = defaultdict(Counter)

    def columns(self, header: Sequence[str]) -> dict[str, int]:
        """Those to read for this, by role."""
        roles, plain = {}, list(map(plain_name, header))
        for name in self.wanted:
            if (at := find_column(header, [name])) is None:
                raise InputError(f"no column {name!r} (demand.where). {list_columns(header)}")
            roles[_CHOOSING + name] = at
        for kind, names in self._kinds.items():
            found = [plain.index(name) for name in map(plain_name, names) if name in plain]
            if found and not set(found) & set(roles.values()):
                roles[_WATCHED + kind] = found[0]
        return roles

    @staticmethod
    def plays(role: str) -> bool:
        """Whether a role is the reader's own, and none of those above."""
        return not role.startswith((_CHOOSING, _WATCHED))

    @staticmethod
    def uses(role: str) -> bool:
        """Whether a role's column has any effect."""
        return not role.startswith(_WATCHED)

    def matches(self, chunk: Chunk) -> Flags:
        """Which rows have a wanted value in each column. Malformed rows stay, to be rejected."""
        kept = np.ones(len(chunk.cells), bool)
        for name, wanted in self.wanted.items():
            which, values = keys(chunk.cells[_CHOOSING + name]).factorize()
            self._seen[name].update(dict(zip(values, np.bincount(which).tolist(), strict=True)))
            kept &= fits_any(values.to_series(), wanted)[which] | chunk.malformed
        self.left_out += int((~kept).sum())
        self._any_kept |= bool(kept.any())
        return kept

    def watch(self, chunk: Chunk) -> None:
        """Count the statuses and modes of rows that are used."""
        for role, header in chunk.headers.items():
            if role.startswith(_WATCHED):
                self._watched[header].update(keys(chunk.cells[role]).value_counts().to_dict())

    def others(self) -> dict[str, dict[str, int]]:
        """The commonest values that were not wanted, with their numbers of rows, by header."""
        others = {}
        for header, seen in self._seen.items():
            values = pd.Series(_ranked(seen), dtype=object)
            unwanted = values[~fits_any(values, self.wanted[header])][:_NAMED]
            others[header] = {value: seen[value] for value in unwanted}
        return others

    def review(self, name: str) -> None:
        """After the last row: tell of values that were not found, and of mixed rows."""
        found = {header: f"{header!r} has {_tally(seen)}" for header, seen in self._seen.items()}
        if self.left_out and not self._any_kept:
            columns = "; ".join(found.values())
            raise InputError(
                f"{name}: no row has {in_words(self.wanted)}. {columns}. Choose in demand.where."
            )
        for header, seen in self._seen.items():
            for value in self.wanted[header]:
                if "*" not in value and not fits_any(pd.Series(list(seen)), [value]).any():
                    warn(
                        "value_not_found", f"No row has {value!r} (demand.where). {found[header]}."
                    )
        for header, seen in self._watched.items():
            is_status = plain_name(header) in map(plain_name, STATUS_HEADERS)
            warn_if_mixed(header, seen, gives_fates=is_status and self._has_riders)


def warn_if_mixed(header: str, seen: Counter[str], gives_fates: bool) -> None:
    """Warn of a column that tells kinds of row apart, though all rows are used alike."""
    if len({value.casefold() for value in seen}) < 2:
        return
    key, value = (json.dumps(text, ensure_ascii=False) for text in (header, _ranked(seen)[0]))
    as_fates = " If they say how each request went, name it in demand.columns.status."
    warn(
        "unfiltered_column",
        f"Column {header!r} has {_tally(seen)}, and all these rows are used. Choose among them as "
        f'in demand.where = {{ {key} = {value} }}, where "*" keeps all.'
        + (as_fates if gives_fates else ""),
    )


def in_words(wanted: Mapping[str, Sequence[str]]) -> str:
    """The condition, as in: mode 'car' or 'taxi'."""
    return ", and ".join(f"{name} {' or '.join(map(repr, wanted[name]))}" for name in wanted)


def fits_any(values: pd.Series, wanted: Sequence[str]) -> Flags:
    """Which values are among those wanted: in any letter case, with * for any text."""
    given, asked = (
        keys(texts).str.normalize("NFKC").str.casefold() for texts in (values, pd.Series(wanted))
    )
    patterns = (".*".join(map(re.escape, value.split("*"))) for value in asked)
    pattern = re.compile("|".join(patterns), re.DOTALL)
    return np.array([bool(pattern.fullmatch(value)) for value in given], bool)


def _ranked(seen: Counter[str]) -> list[str]:
    return sorted(seen, key=lambda value: (-seen[value], value))


def _tally(seen: Counter[str]) -> str:
    return some_of(f"{value[:40]!r} ({seen[value]:,})" for value in _ranked(seen))
