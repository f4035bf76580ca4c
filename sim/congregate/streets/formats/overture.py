"""Overture Maps' segments, joined at their connectors and cut where their rules change."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.errors import InputError, brief, count
from congregate.files.cells import keys
from congregate.files.geo import METRES_PER_DEGREE
from congregate.settings import Streets
from congregate.streets.bans import Restriction, modes_of
from congregate.streets.formats.classes import highways
from congregate.streets.formats.layer import Shapes, is_nested, nested
from congregate.streets.network import Origin
from congregate.streets.osm.tags import MODE_KEYS, SPEED_KPH
from congregate.streets.ways import Ways
from congregate.warning import warn

_RULE_COLUMNS = ("access_restrictions", "speed_limits", "road_flags", "subclass_rules")
_GROUPS = {  # Overture's modes that take in each of ours
    "car": {"vehicle", "motor_vehicle", "car"},
    "taxi": {"vehicle", "motor_vehicle", "car"},
    "bus": {"vehicle", "motor_vehicle", "bus"},
    "foot": {"foot"},
}
_ANYONE = {"at_destination", "as_customer"}  # purposes that riders have
_FLAGS = {
    "is_bridge": {"bridge": "yes"},
    "is_tunnel": {"tunnel": "yes"},
    "is_under_construction": {"highway": "construction"},
    "is_abandoned": {"highway": "abandoned"},
}

_LISTS = (*_RULE_COLUMNS, "connectors", "prohibited_transitions")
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
_MISPLACED_M = 20  # between the places that two segments give one connector


def is_overture(table: pd.DataFrame) -> bool:
    """Whether a layer has a class, and nested values in one of Overture's columns."""
    names = {name: _FULL_NAMES.get(str(name).lower()) for name in table.columns}
    marks = [name for name, full in names.items() if full in (*_LISTS, "names")]
    return "class" in names.values() and any(
        is_nested(cell) for name in marks for cell in table[name].dropna()[:100]
    )


def overture_ways(
    source: str, table: pd.DataFrame, shapes: Shapes, settings: Streets
) -> tuple[Ways, Floats]:
    """The segments as ways, and the position of each of their refs."""
    table = table.rename(columns=lambda name: _FULL_NAMES.get(str(name).lower(), str(name)))
    for key in "directions", "speed_unit":
        if getattr(settings, key):
            warn("key_without_effect", f"streets.{key} has no effect on Overture's segments.")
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
    classes, is_link = highways(stated, settings.classes), kinds["subclass"].eq("link").array
    cells = {name: table[name].tolist() for name in (*_LISTS, *_PLAIN[3:]) if name in table}
    joins = _Joins(shapes, by_connector="connectors" in table)
    ids = keys(table["id"]).tolist() if "id" in table else list(range(len(table)))
    restrictions = []
    for row, span in shapes.lines():
        try:
            lists = {name: nested(cells[name][row]) or [] for name in _LISTS if name in cells}
            rules = {name: list(map(Rule.of, lists.get(name, ()))) for name in _RULE_COLUMNS}
            changes = {at for each in rules.values() for rule in each for at in rule.between}
            refs, place = joins.refs(span, lists.get("connectors", ()), changes)
            base = {"highway": classes[row], "name": _name(cells, row)}
            for start, end in pairwise(sorted({0.0, 1.0, *changes})):
                if place[start] < place[end]:
                    tags = base | _stretch_tags(
                        rules, (start + end) / 2, classes[row], is_link[row], ways.drive_as
                    )
                    ways.add(tags, refs[place[start] : place[end] + 1], ids[row])
            for transition in lists.get("prohibited_transitions", ()):
                restrictions.append(_restriction(ids[row], transition, ways.drive_as))
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{source}: segment {row + 1} is not as Overture writes it, or a value is cut "
                f"short ({brief(error)[:80]}). Give its GeoParquet or GeoJSON."
            ) from None
    if joins.misplaced:
        warn(
            "connectors_misplaced",
            f"{count(len(joins.misplaced), 'connector lies', 'connectors lie')} in different "
            "places on different segments, as when segments were clipped. The segments are joined "
            "at shared vertices instead, and a rule for part of one may be misplaced. Take whole "
            "segments.",
        )
        return overture_ways(source, table.drop(columns="connectors"), shapes, settings)
    ways.origin.turn_bans = len(restrictions)
    ways.origin.restrictions = [  # only now is each connector's node known
        replace(each, junctions=[joins.connectors.get(str(name)) for name in each.junctions])
        for each in restrictions
    ]
    return ways, np.array(joins.xy).reshape(-1, 2)[ways.refs]


class Rule(NamedTuple):
    """A value, and its scope."""

    data: Mapping[str, Any]
    between: tuple[float, float]
    heading: str | None
    modes: set[str]  # none means all
    only_for: set[str]  # a purpose or a status
    always: bool  # at all hours, and for vehicles of any size

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Rule":
        when = data.get("when") or {}
        start, end = sorted(map(cls.share, _items(data.get("between")))) or (0.0, 1.0)
        if when.get("heading") not in (None, "forward", "backward"):
            raise ValueError(f"the heading {when['heading']!r}")
        only_for = {*_items(when.get("using")), *_items(when.get("recognized"))}
        always = not when.get("during") and not _items(when.get("vehicle"))
        modes = set(_items(when.get("mode")))
        return cls(data, (start, end), when.get("heading"), modes, only_for, always)

    @staticmethod
    def share(value: Any) -> float:
        """A place along a segment, from 0 to 1."""
        if not 0 <= (share := float(value)) <= 1:
            raise ValueError(f"the place {share:g} is not between 0 and 1")
        return share

    def binds(self, mode: str) -> bool:
        return not self.modes or bool(self.modes & _GROUPS[mode])


def _stretch_tags(
    rules: Mapping[str, list[Rule]],
    share: float,
    highway: str,
    is_link: bool,
    drive_as: tuple[str, ...],
) -> dict[str, str]:
    """OpenStreetMap's tags for the rules that hold at this share of a segment's length."""
    access, speeds, flags, subclasses = (
        [rule for rule in rules[name] if rule.always and rule.between[0] < share < rule.between[1]]
        for name in _RULE_COLUMNS
    )
    tags = _access_tags(access, drive_as)
    for rule in speeds:
        if (speed := rule.data.get("max_speed")) and rule.binds("car") and not rule.only_for:
            key = f"maxspeed:{rule.heading}" if rule.heading else "maxspeed"
            tags[key] = f"{speed['value']:g} {speed['unit']}"
    named = {flag for rule in flags for flag in _items(rule.data["values"])}
    is_link = is_link or "is_link" in named or any(r.data["value"] == "link" for r in subclasses)
    if is_link and highway in SPEED_KPH:
        tags["highway"] = f"{highway}_link"
    for flag in sorted(named & _FLAGS.keys()):
        tags |= _FLAGS[flag]
    return tags


def _access_tags(rules: list[Rule], drive_as: tuple[str, ...]) -> dict[str, str]:
    """Who may use a stretch. Footways and the like open only to a mode that a rule names."""
    modes, headings = modes_of(drive_as), ("forward", "backward")
    forward, backward = (any(_is_open(rules, mode, each) for mode in modes) for each in headings)
    oneway = {(True, True): "no", (True, False): "yes", (False, True): "-1"}
    tags = {"oneway": oneway.get((forward, backward), "reversible")}  # that is not driven at all
    for mode, heading in product(modes, headings):
        if not _is_open(rules, mode, heading):
            tags[f"{MODE_KEYS[mode][0]}:{heading}"] = "no"
    for mode in "bus", "foot":
        if not any(_is_open(rules, mode, heading) for heading in headings):
            tags[mode] = "no"
        elif any(mode in rule.modes and _allows(rule) for rule in rules):
            tags[mode] = "yes"
    return tags


def _is_open(rules: list[Rule], mode: str, heading: str) -> bool:
    """The last rule that matches decides.

    Real data may follow a one-way rule with one that allows a mode and has no heading. That leaves
    the street one-way. A street that is only said to be open to some, such as its owners, is
    closed to the rest.
    """
    allowed, wrong_way = None, False
    for rule in rules:
        if not rule.binds(mode) or rule.heading not in (None, heading):
            continue
        if rule.heading:
            if mode != "foot" and not rule.only_for:
                wrong_way = not _allows(rule)
                allowed = allowed if wrong_way else True
        elif not rule.only_for:
            allowed = _allows(rule)
        elif _allows(rule):
            allowed = bool(rule.only_for & _ANYONE or allowed)
    return allowed is not False and not wrong_way


def _allows(rule: Rule) -> bool:
    return {"allowed": True, "designated": True, "denied": False}[rule.data["access_type"]]


def _items(values: Any) -> list[Any]:
    return [] if values is None else [values] if isinstance(values, str) else list(values)


def _restriction(segment: Any, data: Mapping[str, Any], drive_as: tuple[str, ...]) -> Restriction:
    """A prohibited transition from a segment, with the ids of connectors for its junctions."""
    rule, sequence = Rule.of(data), _items(data["sequence"])
    bound = [mode for mode in modes_of(drive_as) if rule.binds(mode) and not rule.only_for]
    backward = {"forward": False, "backward": True, None: None}
    return Restriction(
        legs=[[segment], *([str(entry["segment_id"])] for entry in sequence)],
        forbids=bound,
        junctions=[entry["connector_id"] for entry in sequence],
        first_backward=backward[rule.heading],
        last_backward=backward[data.get("final_heading")],
        passed_over="part_time" if bound and not rule.always else None,
    )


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
        self.connectors: dict[str, int] = {}
        self.misplaced: set[str] = set()
        self._tolerance = _MISPLACED_M / (METRES_PER_DEGREE if shapes.crs.is_geographic else 1)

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
            own = refs[place[share]]
            refs[place[share]] = known = self.connectors.setdefault(connector, own)
            if math.dist(self.xy[own], self.xy[known]) > self._tolerance:
                self.misplaced.add(connector)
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
