"""Other people's road classes, and the modes of their links, as OpenStreetMap's tags."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from congregate.errors import InputError, count, suggest
from congregate.settings import Streets
from congregate.streets.bans import modes_of
from congregate.streets.osm.tags import CLASSES, SPEED_KPH, TRANSIT
from congregate.warning import warn

_SAME = {
    "motorway": "freeway interstate principal_arterial_interstate freeways_expressways "
    "freeway_expressway",
    "motorway_link": "ramp on_ramp off_ramp",
    "trunk": "expressway highway",
    "primary": "arterial principal_arterial major_arterial",
    "secondary": "minor_arterial",
    "tertiary": "collector major_collector minor_collector",
    "residential": "local",
    "road": "unknown",
    "service": "alley driveway parking_aisle",
    "footway": "sidewalk crosswalk walkway",
    "path": "trail",
    "cycleway": "bikeway",
    "track": "track_grade1 track_grade2 track_grade3 track_grade4 track_grade5",
    "none": "centroid_connector connector rail railway ferry proposed construction abandoned "
    "planned raceway bus_guideway tram light_rail subway metro monorail funicular narrow_gauge",
}
# The feature classes (MTFCC) of the US census's TIGER roads.
_TIGER = {
    "motorway": "s1100",
    "motorway_link": "s1630",
    "primary": "s1200",
    "unclassified": "s1640",
    "residential": "s1400",
    "service": "s1730 s1740 s1750 s1780",
    "footway": "s1710",
    "steps": "s1720",
    "track": "s1500",
    "cycleway": "s1820",
    "bridleway": "s1830",
}
_LINKS = {f"{name}_link" for name in ("motorway", "trunk", "primary", "secondary", "tertiary")}
_HIGHWAYS = sorted(CLASSES | _LINKS | {"none"})
_KNOWN = {name: name for name in _HIGHWAYS}
_KNOWN |= {w: name for name, words in (*_SAME.items(), *_TIGER.items()) for w in words.split()}
_BY_WORDS = {frozenset(word.split("_")): name for word, name in _KNOWN.items()}
_ROADS = {w: name for w, name in _BY_WORDS.items() if name.removesuffix("_link") in SPEED_KPH}
_FILLERS = {"urban", "rural", "other", "and", "or", "road", "roads", "street", "streets"}

# The modes of transport models.
CARS = {"car", "auto", "sov", "hov", "hov2", "hov3", "hov3+", "taxi", "drt", "drive", "all"}
CARS |= {"motor_vehicle"}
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


def known_class(value: str) -> str | None:
    """The `highway` that a class stands for: "none" if it is no street, None if it is unknown.

    Of several, parted by `|`, the first that is a street counts.
    """
    found = []
    for part in value.lower().split("|"):
        words = frozenset(re.split(r"[\W_]+", re.sub(r"^\s*(highway|railway)\.", "", part))) - {""}
        found.append(_BY_WORDS.get(words) or _ROADS.get(words - _FILLERS))
    return next((name for name in found if name and name != "none"), found[0])


def highways(classes: Sequence[str], own: Mapping[str, str], unknown: str = "road") -> list[str]:
    """The `highway` of each street, by the user's `own` table first. Guesses are noted."""
    for name in own.values():
        if name not in _HIGHWAYS:
            raise InputError(f"streets.classes: {name!r} is no class. {suggest(name, _HIGHWAYS)}")
    mapped = {value.strip().casefold(): name for value, name in own.items()}
    found = {value: mapped.get(value.casefold()) or known_class(value) for value in set(classes)}
    found[""] = mapped.get("", unknown)
    if strange := Counter(value for value in classes if not found[value]):
        lines = count(strange.total(), "line of an unknown class", "lines of unknown classes")
        fate = "be left out" if unknown == "none" else "count among the ordinary streets"
        warn(
            "unknown_street_classes",
            f"{lines} will {fate}: {_some(strange)}. Say what they are in streets.classes.",
        )
    if dropped := Counter(value or "no class" for value in classes if found[value] == "none"):
        lines = count(dropped.total(), "line is not a street", "lines are not streets")
        warn("lines_not_streets", f"{lines}: {_some(dropped)}.")
    return [found[value] or unknown for value in classes]


def _some(counts: Counter[str]) -> str:
    listed = ", ".join(value[:40] for value, _ in counts.most_common(8))
    return f"{listed}, …" if len(counts) > 8 else listed


def named_modes(text: str, groups: Mapping[str, str] | None = None) -> frozenset[str]:
    """The modes in a list, with the members of each group that it names."""
    found, lists = set[str](), [text]
    while lists:
        names = set(re.split(r"[\s,;|]+", lists.pop().lower())) - found - {""}
        found |= names
        lists += [groups[name] for name in names if groups and name in groups]
    return frozenset(found)


def our_modes(named: frozenset[str], drive_as: Sequence[str]) -> frozenset[str]:
    """Those of the vehicles' modes that a model's list takes in. An empty list takes in all."""
    if not named or "all" in named:
        return frozenset(modes_of(drive_as))
    return named.intersection(drive_as) | ({"car"} if named & CARS else set())


def link_tags(links: Sequence[Link], settings: Streets) -> list[dict[str, Any]]:
    """The tags of each link, with a warning for each guess and for what is left out."""
    classes = highways([link.kind for link in links], settings.classes)
    if "" not in settings.classes:
        _mark_motorways(links, classes)
    ours = CARS.union(settings.drive_as)
    all_modes = frozenset(modes_of(settings.drive_as))
    laned = any(link.lanes > 0 for link in links)  # or else 0 stands for "unknown"
    tags, closed, laneless, unknown = [], 0, 0, set[str]()
    for link, highway in zip(links, classes, strict=True):
        found = _tags(highway, link.modes, ours)
        if highway != "none" and link.modes and ours.isdisjoint(link.modes):
            closed += found["highway"] == "none"
            unknown |= link.modes - _WALKERS - _OTHERS
        elif laned and link.lanes == 0 and found["highway"].removesuffix("_link") in SPEED_KPH:
            found["vehicle"], laneless = "no", laneless + 1
        closed_to = all_modes - our_modes(link.modes, settings.drive_as)
        tags.append(found | {"speed_kph": link.speed_kph, "closed_to": closed_to})

    if closed:
        warn(
            "closed_links",
            f"{count(closed, 'link is', 'links are')} open to neither cars nor walkers, and so "
            "left out.",
        )
    if laneless:
        links_have = count(laneless, "link has", "links have")
        warn("links_without_lanes", f"{links_have} 0 lanes, and will not be driven.")
    if unknown:
        warn(
            "modes_not_driven",
            f"Links for {', '.join(sorted(unknown)[:8])[:200]} are not driven. If the vehicles "
            "may use them, name the mode in streets.drive_as.",
        )
    if absent := set(settings.drive_as).difference(TRANSIT, *{link.modes for link in links}):
        warn("drive_as_not_found", f"streets.drive_as: no link names {', '.join(sorted(absent))}.")
    return tags


def _mark_motorways(links: Sequence[Link], classes: list[str]) -> None:
    """Nobody walks along a link with no type and a motorway's speed, unless most are like that."""
    low, high = _MOTORWAY_KPH
    fast = [
        at
        for at, link in enumerate(links)
        if not link.kind and low < link.speed_kph < high and "walk" not in link.modes
        if not link.modes or link.modes & CARS
    ]
    if fast and 2 * len(fast) < len(links):
        for at in fast:
            classes[at] = "motorway"
        warn(
            "fast_links_as_motorways",
            f"A link with no type and over 100 km/h counts as a motorway. That holds for "
            f"{count(len(fast), 'link')}.",
        )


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
