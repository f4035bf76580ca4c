"""How long work says where it stands."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Told the stage of the work, and how many of how many parts are done."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Shows nothing."""
