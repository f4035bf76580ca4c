"""The one collector of warnings.

Code anywhere calls `warn`. Whoever starts a piece of work gathers its warnings with `collecting`,
and then stores them, shows them, or lets them go.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Notice(NamedTuple):
    """A warning. Its `code` names the kind, and is the same whatever numbers the text holds."""

    code: str
    text: str


_collected: ContextVar[list[Notice] | None] = ContextVar("warnings", default=None)


def warn(code: str, text: str) -> None:
    """Add a warning, unless it has been given already. If nobody collects, it is logged."""
    notices = _collected.get()
    if notices is None:
        log([Notice(code, text)])
    elif (code, text) not in notices:
        notices.append(Notice(code, text))


@contextmanager
def collecting(into: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """Gather the warnings of a block. They reach an outer collector only through `repeat`.

    Work that comes in several blocks gathers them `into` one list.
    """
    notices = [] if into is None else into
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def repeat(notices: Iterable[Notice], prefix: str = "") -> None:
    """Give again the warnings that were kept with a result, such as a city that is reused."""
    for code, text in notices:
        warn(code, prefix + text)


def log(notices: Iterable[Notice]) -> None:
    for notice in notices:
        logging.getLogger("congregate").warning(notice.text)
