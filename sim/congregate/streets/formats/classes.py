"""Other people's road classes, in OpenStreetMap's words."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from congregate.errors import InputError, suggest
from congregate.streets.osm.tags import CLASSES, SPEED_KPH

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
_LINKS = {f"{name}_link" for name in ("motorway", "trunk", "primary", "secondary", "tertiary")}
_HIGHWAYS = sorted(CLASSES | _LINKS | {"none"})
_KNOWN = {name: name for name in _HIGHWAYS}
_KNOWN |= {word: name for name, words in _SAME.items() for word in words.split()}
_BY_WORDS = {frozenset(word.split("_")): name for word, name in _KNOWN.items()}
_ROADS = {w: name for w, name in _BY_WORDS.items() if name.removesuffix("_link") in SPEED_KPH}
_FILLERS = {"urban", "rural", "other", "and", "or", "road", "roads", "street", "streets"}


def known_class(value: str) -> str | None:
    """The `highway` that a class stands for: "none" if it is no street, None if it is unknown.

    Of several, parted by `|`, the first that is a street counts.
    """
    found = []
    for part in value.lower().split("|"):
        words = frozenset(re.split(r"[\W_]+", re.sub(r"^\s*(highway|railway)\.", "", part))) - {""}
        found.append(_BY_WORDS.get(words) or _ROADS.get(words - _FILLERS))
    return next((name for name in found if name and name != "none"), found[0])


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


def _some(counts: Counter[str]) -> str:
    return ", ".join(value[:40] for value, _ in counts.most_common(8)) + ", …" * (len(counts) > 8)
