"""What OpenStreetMap's turn restrictions say, and to whom."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from congregate.streets.bans import Restriction, Verdict, modes_of
from congregate.streets.osm.tags import MODE_KEYS

FOR_CARS = ("restriction", "restriction:motorcar", "restriction:motor_vehicle")
_KINDS = sorted({kind for kinds in MODE_KEYS.values() for kind in kinds})
_ALL_DAY = ("restriction", *(f"restriction:{kind}" for kind in _KINDS))
KEYS = (*_ALL_DAY, *(f"{key}:conditional" for key in _ALL_DAY))
"""A relation with none of these says nothing to a car, a bus or a taxi."""

_HOURS = {"hour_on", "hour_off", "day_on", "day_off", "time"}  # older tags for a part-time rule


class Member(NamedTuple):
    role: str
    is_node: bool
    ref: int


def read_restriction(
    tags: Mapping[str, str], members: Sequence[Member], drive_as: Sequence[str]
) -> Restriction:
    """A relation's rule. Members count by their roles, in whatever order they are listed.

    The members say which turn is meant, so only the `no_` or `only_` of the value matters.
    """
    values = {mode: _value_for(mode, tags) for mode in modes_of(drive_as)}
    forbids = {mode for mode, value in values.items() if _all_start_with("no", value)}
    compels = {mode for mode, value in values.items() if _all_start_with("only", value)}
    start, end, via_ways = (
        list(dict.fromkeys(each.ref for each in members if each.role == role and not each.is_node))
        for role in ("from", "to", "via")
    )
    via_nodes = [each.ref for each in members if each.role == "via" and each.is_node]

    passed_over: Verdict | None = None
    if _HOURS & tags.keys() and any(values.values()):
        passed_over = "part_time"
    elif not forbids and not compels:
        passed_over = _why_nobody_is_bound(tags, values)
    return Restriction(
        legs=[start, *([way] for way in via_ways), end],
        forbids=forbids,
        compels=compels,
        junctions=[] if via_ways else via_nodes[:1],
        in_any_order=True,
        one_turn=True,
        passed_over=passed_over,
    )


def _value_for(mode: str, tags: Mapping[str, str], suffix: str = "") -> str:
    """What a restriction says to a mode, such as "no_left_turn". The most specific tag decides."""
    meant = tags.get("type", "").removesuffix(":conditional").partition(":")[2]
    if meant and meant not in MODE_KEYS[mode]:  # as in type=restriction:hgv
        return ""
    excepted = re.split(r"[;,\s]+", tags.get("except", "").lower())
    value = tags.get(f"restriction{suffix}", "")
    for kind in reversed(MODE_KEYS[mode]):
        value = "" if kind in excepted else tags.get(f"restriction:{kind}{suffix}", value)
    value = value.strip().lower()
    return "" if value == "none" or value.endswith("_on_red") else value


def _all_start_with(word: str, value: str) -> bool:
    return all(re.fullmatch(rf"{word}_\w+", part.strip()) for part in value.split(";"))


def _why_nobody_is_bound(tags: Mapping[str, str], values: Mapping[str, str]) -> Verdict:
    if any(
        "@" in value or _value_for(mode, tags, ":conditional") for mode, value in values.items()
    ):
        return "part_time"
    return "unclear" if any(values.values()) else "exempt"
