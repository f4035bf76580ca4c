"""Warnings that readers gather for the user."""

from collections.abc import Iterable


def note_once(notes: list[str], note: str) -> None:
    """Add a warning that every chunk of a file might bring."""
    if note not in notes:
        notes.append(note)


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few, short enough for a message."""
    texts = [str(name)[:60] for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" * (len(texts) > most))
