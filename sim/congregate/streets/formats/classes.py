"""Other people's road classes and modes, in OpenStreetMap's words."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from congregate.errors import InputError, suggest
from congregate.streets.osm.tags import CLASSES, SPEED_KPH

_SAME = {
    "motorway": "freeway interstate",
    "motorway_link": "ramp on_ramp off_ramp",
    "trunk": "expressway highway",
    "primary": "arterial principal_arterial major_arterial",
    "secondary": "minor_arterial",
    "tertiary": "collector major_collector minor_collector",
    "residential": "local",
    "road": "unknown",
    "service": "alley driveway",
    "footway": "sidewalk crosswalk walkway",
    "path": "trail",
    "cycleway": "bikeway",
    "track": "track_grade1 track_grade2 track_grade3 track_grade4 track_grade5",
    "none": "centroid_connector connector rail railway ferry proposed construction abandoned "
    "planned raceway bus_guideway",
}
_LINKS = {f"{name}_link" for name in ("motorway", "trunk", "primary", "secondary", "tertiary")}
_HIGHWAYS = sorted(CLASSES | _LINKS | {"none"})
_KNOWN = {name: name for name in _HIGHWAYS}
_KNOWN |= {word: name for name, words in _SAME.items() for word in words.split()}
_CARS = {"car", "auto", "sov", "hov2", "hov3+", "taxi", "drt", "drive", "motor_vehicle", "all"}
_WALKERS = {"walk", "ped", "pedestrian", "foot", "all"}


def known_class(value: str) -> str | None:
    """The `highway` that a class stands for: "none" if it is no street, None if it is unknown."""
    return _KNOWN.get(re.sub(r"[\s-]+", "_", value.strip().lower()).removeprefix("highway."))


def highways(
    classes: Sequence[str], own: Mapping[str, str], notes: list[str], unknown: str = "road"
) -> list[str]:
    """The `highway` of each street, by the user's `own` table first. Guesses are noted."""
    for name in own.values():
        if name not in _HIGHWAYS:
            raise InputError(f"streets.classes: {name!r} is no class. {suggest(name, _HIGHWAYS)}")
    mapped = {value.strip().casefold(): name for value, name in own.items()}
    found = {value: mapped.get(value.casefold()) or known_class(value) for value in set(classes)}
    found[""] = mapped.get("", unknown)
    if strange := Counter(value for value in classes if not found[value]):
        fate = "are left out" if unknown == "none" else "count as ordinary streets"
        notes.append(
            f"{strange.total():,} lines of unknown classes {fate}: {_some(strange)}. "
            "Say what they are in streets.classes."
        )
    if dropped := Counter(value or "no class" for value in classes if found[value] == "none"):
        notes.append(f"{dropped.total():,} lines are not streets: {_some(dropped)}.")
    return [found[value] or unknown for value in classes]


def link_tags(highway: str, modes: str) -> dict[str, str]:
    """The tags of a model's link that is open to these modes, or to all if none is named.

    Models seldom list walking on roads, so there the class decides it.
    """
    named = set(re.split(r"[\s,;|]+", modes.lower())) - {""}
    if not named or highway == "none":
        return {"highway": highway}
    if named & _CARS:
        return {"highway": highway if highway.removesuffix("_link") in SPEED_KPH else "road"}
    if named & _WALKERS:
        return {
            "highway": "footway" if highway == "road" else highway,
            "foot": "yes",
            "vehicle": "no",
        }
    return {"highway": "none"}


def note_closed(
    classes: Iterable[str], tags: Iterable[Mapping[str, object]], notes: list[str]
) -> None:
    """Say how many links their modes alone have ruled out."""
    pairs = zip(classes, tags, strict=True)
    if closed := sum(name != "none" and link["highway"] == "none" for name, link in pairs):
        notes.append(f"{closed:,} links are open to neither cars nor walkers, and are left out.")


def _some(counts: Counter[str]) -> str:
    return ", ".join(value[:40] for value, _ in counts.most_common(8)) + ", …" * (len(counts) > 8)
