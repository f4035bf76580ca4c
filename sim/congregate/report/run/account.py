"""What was read, in words."""

from typing import Any

from congregate.report.run.demand_account import demand_account


def account(summary: dict[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Under a heading for each kind of input, rows of a label and a text."""
    return demand_account(summary.get("read", {}))
