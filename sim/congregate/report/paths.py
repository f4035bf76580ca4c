"""Keeping the author's folders out of a page that is passed on."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from congregate.results.record import Record, Sweep

_ANY_FOLDER = r"""(?<![^\s"'(=])(?:[A-Za-z]:)?(?:[/\\][^/\\\s"']+)+[/\\](?=[^\s/])"""


def path_remover(result: Record | Sweep) -> Callable[[str], str]:
    """Gives a text with each absolute path cut to its last part.

    The scenario's own folders are known, and so may hold spaces.
    """
    parents = {path.absolute().parent for path in _paths(result.scenario.model_dump())}
    known = {text for path in parents if path.name for text in (str(path), path.as_posix())}
    own = [re.escape(text) + r"(?:[/\\][^/\\\s\"']+)*[/\\]" for text in known]
    pattern = re.compile("|".join([*sorted(own, key=len, reverse=True), _ANY_FOLDER]))
    return lambda text: pattern.sub("", text)


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
