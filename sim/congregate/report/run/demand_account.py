"""What was read of the demand, in words."""

from typing import Any


def demand_account(read: dict[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Under a heading for each kind of input, rows of a label and a text."""
    return {}
