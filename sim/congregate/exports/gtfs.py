"""A plan's stops as GTFS lists them."""

import pandas as pd


def stop_table(stops: pd.DataFrame) -> pd.DataFrame:
    """The rows of stops.txt."""
    ids, names = _one_line(stops["stop_id"]), _one_line(stops["name"])
    return pd.DataFrame(
        {
            "stop_id": ids,
            "stop_name": names.mask(names == "", "Stop " + ids.astype(str)),
            "stop_lat": stops.geometry.y.round(7),
            "stop_lon": stops.geometry.x.round(7),
        }
    )


def _one_line(cells: pd.Series) -> pd.Series:
    """GTFS allows no tab or line break in a value."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    return cells.str.replace(r"\s*[\t\r\n]\s*", " ", regex=True).str.strip()
