"""Who may use the links of a transport model, as OpenStreetMap's tags."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from congregate.settings import Streets
from congregate.streets.formats.classes import highways
from congregate.streets.osm.tags import SPEED_KPH, TRANSIT

_CARS = {"car", "auto", "sov", "hov", "hov2", "hov3", "hov3+", "taxi", "drt", "drive", "all"}
_CARS |= {"motor_vehicle"}
_WALKERS = {"walk", "ped", "pedestrian", "foot", "all"}
_OTHERS = {"bike", "bicycle", "bus", "pt", "rail", "train", "tram", "subway", "light_rail", "ferry"}
_OTHERS |= {"truck", "freight", "ride", "parking", "shoulder", "none", "funicular", "railway"}
_OTHERS |= {"artificial", "stopfacilitylink"}
_MOTORWAY_KPH = 101, 200  # no other road is as fast; beyond it, a speed stands for "no time"


class Link(NamedTuple):
    kind: str
    modes: frozenset[str]  # none means all
    speed_kph: float
    lanes: float


def named_modes(text: str, groups: Mapping[str, str] | None = None) -> frozenset[str]:
    """The modes in a list, with the members of each group that it names."""
    found, lists = set[str](), [text]
    while lists:
        names = set(re.split(r"[\s,;|]+", lists.pop().lower())) - found - {""}
        found |= names
        lists += [groups[name] for name in names if groups and name in groups]
    return frozenset(found)


def link_tags(links: Sequence[Link], settings: Streets, notes: list[str]) -> list[dict[str, Any]]:
    """The tags of each link, with a warning for each guess and for what is left out."""
    classes = highways([link.kind for link in links], settings.classes, notes)
    if "" not in settings.classes:
        _mark_motorways(links, classes, notes)
    ours = _CARS.union(settings.drive_as)
    laned = any(link.lanes > 0 for link in links)  # or else 0 stands for "unknown"
    tags, closed, laneless, unknown = [], 0, 0, set[str]()
    for link, highway in zip(links, classes, strict=True):
        found = _tags(highway, link.modes, ours)
        if highway != "none" and link.modes and ours.isdisjoint(link.modes):
            closed += found["highway"] == "none"
            unknown |= link.modes - _WALKERS - _OTHERS
        elif laned and link.lanes == 0 and found["highway"].removesuffix("_link") in SPEED_KPH:
            found["vehicle"], laneless = "no", laneless + 1
        tags.append(found | {"speed_kph": link.speed_kph})

    if closed:
        notes.append(f"{closed:,} links are open to neither cars nor walkers, and are left out.")
    if laneless:
        notes.append(f"{laneless:,} links have 0 lanes, and are not driven.")
    if unknown:
        notes.append(
            f"Links for {', '.join(sorted(unknown)[:8])[:200]} are not driven. If the vehicles "
            "may use them, name the mode in streets.drive_as."
        )
    if absent := set(settings.drive_as).difference(TRANSIT, *{link.modes for link in links}):
        notes.append(f"streets.drive_as: no link names {', '.join(sorted(absent))}.")
    return tags


def _mark_motorways(links: Sequence[Link], classes: list[str], notes: list[str]) -> None:
    """Nobody walks along a link with no type and a motorway's speed, unless most are like that."""
    low, high = _MOTORWAY_KPH
    fast = [
        at
        for at, link in enumerate(links)
        if not link.kind and low < link.speed_kph < high and "walk" not in link.modes
        if not link.modes or link.modes & _CARS
    ]
    if fast and 2 * len(fast) < len(links):
        for at in fast:
            classes[at] = "motorway"
        notes.append(f"{len(fast):,} links with no type and over 100 km/h count as motorways.")


def _tags(highway: str, modes: frozenset[str], ours: set[str]) -> dict[str, Any]:
    """Models seldom list walking on roads, so there the class decides it."""
    if not modes or highway == "none":
        return {"highway": highway}
    if modes & ours:
        return {"highway": highway if highway.removesuffix("_link") in SPEED_KPH else "road"}
    if modes & _WALKERS:
        path = "footway" if highway == "road" else highway
        return {"highway": path, "foot": "yes", "vehicle": "no"}
    return {"highway": "none"}
