"""What OpenStreetMap's tags say about a street: who may use it, which way, and where it runs."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

# Drivable classes, the most important first, with the speed assumed where none is tagged.
SPEED_KPH = {
    "motorway": 100,
    "trunk": 70,
    "primary": 50,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 30,
    "residential": 30,
    "living_street": 10,
    "road": 30,
}
_PATHS = {"footway", "pedestrian", "path", "steps", "service", "track", "corridor", "elevator"}
_PATHS |= {"platform", "crossing"}
_WALKABLE_IF_SIGNED = {"motorway", "cycleway", "bridleway", "busway"}
_ALLOWED = {"yes", "designated", "permissive", "official", "destination", "use_sidepath"}
_BARRED = {"no", "private", "agricultural", "forestry", "military", "emergency", "delivery"}
_NO = {"no", "false", "0"}

TAGS = (
    *("highway", "access", "foot", "vehicle", "motor_vehicle", "motorcar", "motorroad", "area"),
    *("oneway", "junction", "bridge", "tunnel", "segregated", "maxspeed"),
    *("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right"),
)


class Street(NamedTuple):
    highway: str
    walkable: bool
    forward: bool  # drivable in the direction in which it is drawn
    backward: bool
    at_grade: bool  # not a motorway, bridge or tunnel
    ramp: bool
    speed_kph: float
    back_speed_kph: float

    def turned(self) -> "Street":
        """The same street, drawn the other way."""
        return self._replace(
            forward=self.backward,
            backward=self.forward,
            speed_kph=self.back_speed_kph,
            back_speed_kph=self.speed_kph,
        )


def classify(tags: Mapping[str, Any]) -> Street:
    """Judge a way or edge. Of several values, as on merged osmnx edges, the strictest counts."""
    return _classify(tuple([(key, str(tags[key])) for key in TAGS if key in tags]))


def values(tag: Any) -> list[str]:
    """The values of a tag that may be missing, a list, or the text of a list."""
    tag = str(tag).strip()
    if tag.startswith("["):
        return [a or b for a, b in re.findall(r"'([^']*)'|\"([^\"]*)\"", tag)] or [
            part.strip() for part in tag.strip("[]").split(",")
        ]
    return [] if tag in ("", "nan", "None", "<NA>") else [tag]


@lru_cache(maxsize=1 << 16)
def _classify(pairs: tuple[tuple[str, str], ...]) -> Street:
    tags: dict[str, set[str]] = {key: set() for key in TAGS}
    for key, tag in pairs:
        tags[key] = {part.strip().lower() for value in values(tag) for part in value.split(";")}
    highways = sorted(tags["highway"]) or ["road"]
    classes = {highway.removesuffix("_link") for highway in highways}

    # The most specific access tag decides.
    for_cars = tags["motorcar"] or tags["motor_vehicle"] or tags["vehicle"] or tags["access"]
    drivable = classes <= SPEED_KPH.keys() and not for_cars & _BARRED and "yes" not in tags["area"]
    forward, backward = not tags["oneway"] & {"-1", "reverse"}, True
    implied = "motorway" in highways or bool(tags["junction"] & {"roundabout", "circular"})
    if forward and (
        tags["oneway"] & {"yes", "true", "1", "1.0"} or (implied and not tags["oneway"])
    ):
        backward = False

    highway = next((name for name in SPEED_KPH if name in classes), highways[0])
    speed_kph = min(map(_speed_kph, tags["maxspeed"]), default=0) or SPEED_KPH.get(highway, 5)
    return Street(
        highway=highway,
        walkable=all(_walkable(name, tags) for name in classes),
        forward=drivable and forward,
        backward=drivable and backward,
        at_grade="motorway" not in classes and not (tags["bridge"] | tags["tunnel"]) - _NO,
        ramp=any(name.endswith("_link") for name in highways),
        speed_kph=speed_kph,
        back_speed_kph=speed_kph,
    )


def _walkable(highway: str, tags: dict[str, set[str]]) -> bool:
    if highway not in SPEED_KPH.keys() | _PATHS | _WALKABLE_IF_SIGNED:
        return False  # proposed, under construction, a raceway...
    sidewalks = set().union(*(tags[key] for key in TAGS if key.startswith("sidewalk")))
    if tags["foot"] & _BARRED:
        # Where the sidewalk is drawn as a way of its own, this only keeps walkers off the asphalt.
        # The centre line must stay walkable, since that is where the intersections are.
        return "separate" in sidewalks and highway != "motorway"
    if tags["foot"] & _ALLOWED:
        return True
    if tags["access"] & _BARRED or "yes" in tags["motorroad"]:
        return False
    return highway not in _WALKABLE_IF_SIGNED or (
        highway == "cycleway" and bool(tags["segregated"])
    )


def _speed_kph(tag: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(mph)?(?:km/h)?", tag)
    return float(match[1]) * (1.609344 if match[2] else 1) if match else 0.0
