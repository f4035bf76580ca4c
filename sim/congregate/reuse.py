"""Work that a later run of the same process need not do again, as in a notebook or a sweep.

A key holds all that the work depends on, and files count by their content. So a run gives the very
same result whether or not anything was reused. What is kept is shared, and must never be changed or
handed to a user.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Hashable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from congregate.warning import Notice, collecting, repeat

_T = TypeVar("_T")


class Memo:
    """The latest answers of each kind of work, with the warnings that came with them."""

    def __init__(self) -> None:
        self._kinds: dict[str, dict[Hashable, tuple[Any, list[Notice]]]] = {}

    def reuse(self, kind: str, key: Hashable, work: Callable[[], _T], most: int = 1) -> _T:
        """The answer that is kept under this key, or else that of the work.

        Of each kind, the `most` that were used last are kept. The oldest is let go before the work
        starts, so that two large answers are not in memory at once.
        """
        kept = self._kinds.setdefault(kind, {})
        if (known := kept.pop(key, None)) is None:
            for old in list(kept)[: max(0, len(kept) + 1 - most)]:
                kept.pop(old, None)
            with collecting() as warnings:
                known = work(), warnings
        kept[key] = known
        answer, warnings = known
        repeat(warnings)
        return cast(_T, answer)

    def clear(self) -> None:
        self._kinds.clear()


def fingerprint(value: Any) -> str:
    """A key for the content of what is in memory, such as a DataFrame.

    Equal values may get different keys, which costs only time. So does one that cannot be pickled.
    """
    content = hashlib.sha256()
    try:
        pickle.dump(value, SimpleNamespace(write=content.update), protocol=5)
    except Exception:  # a user's objects may fail in any way
        return uuid.uuid4().hex
    return content.hexdigest()
