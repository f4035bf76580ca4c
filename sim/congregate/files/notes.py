"""Warnings that readers gather for the user."""


def note_once(notes: list[str], note: str) -> None:
    """Add a warning that every chunk of a file might bring."""
    if note not in notes:
        notes.append(note)
