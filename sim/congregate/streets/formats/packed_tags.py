"""Columns into which GDAL, QGIS and other tools pack most of a way's tags."""

import re
from collections import Counter
from typing import Any

import pandas as pd

from congregate.streets.formats.nested import nested
from congregate.streets.osm.tags import TAGS

_COLUMNS = ("other_tags", "all_tags", "tags")
_PAIR = r"""["']([^"']*)["']\s*(?:=>|:)\s*["']([^"']*)["']"""


def unpacked(table: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The table with a column for each packed tag that counts, and the other tags' keys."""
    header = {name.lower(): name for name in table.columns}
    for column in (header[name] for name in _COLUMNS if name in header):
        cells = table[column].tolist()
        rows = list(map(_tags, cells))
        if keys := Counter(key for row in rows for key in row):
            if cut := sum(isinstance(cell, str) and _is_cut(cell) for cell in cells):
                notes.append(
                    f"Column {column} is cut short in {cut:,} lines, as a shapefile does, so tags "
                    "are lost. Save the layer as a GeoPackage."
                )
            used = [key for key in (*TAGS, "name") if key in keys and key not in header]
            more = {key: [row.get(key, "") for row in rows] for key in used}
            others = [key for key, _ in keys.most_common() if key not in (*TAGS, "name")]
            return table.drop(columns=column).assign(**more), others
        if column.lower() != "tags" and any(isinstance(c, str) and c.strip(" {}") for c in cells):
            notes.append(f"Column {column} holds no tags that can be read, so they are not used.")
    return table, []


def _tags(cell: Any) -> dict[str, str]:
    """From JSON, a map, or "key"=>"value" pairs. Of text that is cut short, the whole pairs."""
    try:
        return {str(key): str(tag) for key, tag in dict(nested(cell) or {}).items() if tag}
    except (ValueError, TypeError, RecursionError):
        return dict(re.findall(_PAIR, str(cell)))


def _is_cut(cell: str) -> bool:
    text = cell.replace('\\"', "").strip()
    if text.startswith("{"):
        return not text.endswith("}")
    return text.startswith('"') and (text.count('"') % 4 > 0 or not text.endswith('"'))
