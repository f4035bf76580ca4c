"""Overture Maps' segments, joined at their connectors and cut where their rules change."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.errors import InputError, brief
from congregate.files.cells import keys
from congregate.settings import Streets
from congregate.streets.formats.classes import highways
from congregate.streets.formats.nested import is_nested, nested
from congregate.streets.formats.overture_rules import RULE_COLUMNS, Rule, stretch_tags
from congregate.streets.formats.shapes import Shapes
from congregate.streets.origin import Origin
from congregate.streets.ways import Ways

_LISTS = (*RULE_COLUMNS, "connectors", "prohibited_transitions")
_PLAIN = ("subtype", "class", "subclass", "names", "names.primary")
_FULL_NAMES = {short: name for name in (*_LISTS, *_PLAIN) for short in (name[:10], name)}
_SOURCES = {
    "class": "class",
    "direction": "access_restrictions",
    "speed": "speed_limits",
    "level": "connectors",
    "name": "names",
}
_NOT_ROADS = {"rail": "rail", "water": "ferry"}
_AT_VERTEX_M = 0.5


def is_overture(table: pd.DataFrame) -> bool:
    """Whether a layer has a class, and nested values in one of Overture's columns."""
    names = {name: _FULL_NAMES.get(str(name).lower()) for name in table.columns}
    marks = [name for name, full in names.items() if full in (*_LISTS, "names")]
    return "class" in names.values() and any(
        is_nested(cell) for name in marks for cell in table[name].dropna()[:100]
    )


def overture_ways(
    source: str, table: pd.DataFrame, shapes: Shapes, settings: Streets, notes: list[str]
) -> tuple[Ways, Floats]:
    """The segments as ways, and the position of each of their refs."""
    table = table.rename(columns=lambda name: _FULL_NAMES.get(str(name).lower(), str(name)))
    for key in "directions", "speed_unit":
        if getattr(settings, key):
            notes.append(f"streets.{key} has no effect on Overture's segments.")
    if len(shapes.row) > len(table) or table.columns.has_duplicates:
        raise InputError(
            f"{source}: each Overture segment must be one line, with each column once."
        )
    roles = {role: name for role, name in _SOURCES.items() if name in table}
    unused = [name for name in table.columns if name not in (*_LISTS, *_PLAIN)]
    ways = Ways(source, Origin("Overture segments", roles, unused), tuple(settings.drive_as))

    words = {name: keys(table[name]) if name in table else "" for name in _PLAIN[:3]}
    kinds = pd.DataFrame(words)
    stated = kinds["subtype"].map(_NOT_ROADS).fillna(kinds["class"]).tolist()
    classes, is_link = highways(stated, settings.classes, notes), kinds["subclass"].eq("link").array
    cells = {name: table[name].tolist() for name in (*_LISTS, *_PLAIN[3:]) if name in table}
    joins = _Joins(shapes, by_connector="connectors" in table)
    for row, span in shapes.lines():
        try:
            lists = {name: nested(cells[name][row]) or [] for name in _LISTS if name in cells}
            rules = {name: list(map(Rule.of, lists.get(name, ()))) for name in RULE_COLUMNS}
            changes = {at for each in rules.values() for rule in each for at in rule.between}
            refs, place = joins.refs(span, lists.get("connectors", ()), changes)
            base = {"highway": classes[row], "name": _name(cells, row)}
            for start, end in pairwise(sorted({0.0, 1.0, *changes})):
                if place[start] < place[end]:
                    tags = base | stretch_tags(rules, (start + end) / 2, classes[row], is_link[row])
                    ways.add(tags, refs[place[start] : place[end] + 1])
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{source}: segment {row + 1} is not as Overture writes it, or a value is cut "
                f"short ({brief(error)[:80]}). Give its GeoParquet or GeoJSON."
            ) from None
        ways.origin.turn_bans += len(lists.get("prohibited_transitions", ()))
    return ways, np.array(joins.xy).reshape(-1, 2)[ways.refs]


def _name(cells: dict[str, list[Any]], row: int) -> str:
    if "names" in cells:
        name = (nested(cells["names"][row]) or {}).get("primary")
    else:
        name = cells["names.primary"][row] if "names.primary" in cells else None
    return name if isinstance(name, str) else ""


class _Joins:
    """Numbers the vertices, so that segments share a number just where they are joined.

    In a layer without connectors, that is wherever they share a vertex.
    """

    def __init__(self, shapes: Shapes, by_connector: bool) -> None:
        self.xy: list[list[float]] = shapes.xy.tolist()
        self._along_m: list[float] = shapes.along_m().tolist()
        self._refs = list(range(len(self.xy)))
        if not by_connector:
            _, first, place = np.unique(shapes.places(), return_index=True, return_inverse=True)
            self._refs = first[place].tolist()
        self._connectors: dict[str, int] = {}

    def refs(
        self, span: slice, connectors: Iterable[Any], changes: set[float]
    ) -> tuple[list[int], dict[float, int]]:
        """A segment's refs, and where among them each share of its length lies."""
        along_m, refs = self._along_m[span], self._refs[span]
        joined = [(Rule.share(each["at"]), str(each["connector_id"])) for each in connectors]
        start_m, length_m = along_m[0], along_m[-1] - along_m[0]
        place = {0.0: 0}
        for share in sorted({*changes, *(share for share, _ in joined)} - {0.0, 1.0}):
            place[share] = self._vertex(along_m, refs, start_m + share * length_m)
        place[1.0] = len(refs) - 1
        for share, connector in joined:
            refs[place[share]] = self._connectors.setdefault(connector, refs[place[share]])
        return refs, place

    def _vertex(self, along_m: list[float], refs: list[int], at_m: float) -> int:
        """The vertex that far along a segment, which is added if there is none."""
        after = min(max(bisect_left(along_m, at_m), 1), len(refs) - 1)
        before_m, after_m = at_m - along_m[after - 1], along_m[after] - at_m
        if min(before_m, after_m) <= _AT_VERTEX_M:
            return after - (before_m < after_m)
        (x, y), (next_x, next_y) = self.xy[refs[after - 1]], self.xy[refs[after]]
        share = before_m / (before_m + after_m)
        along_m.insert(after, at_m)
        refs.insert(after, len(self.xy))
        self.xy.append([x + share * (next_x - x), y + share * (next_y - y)])
        return after
