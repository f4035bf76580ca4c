"""CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_text(table).encode())


def csv_text(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            cells = table[column].astype("string").fillna("")
            table[column] = cells.mask(cells.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + cells)
    return str(table.to_csv(index=False, lineterminator="\n"))
