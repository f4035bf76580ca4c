"""What OpenStreetMap's tags say about a street: who may use it, which way, and how fast.

Where tags disagree, the one for the more specific mode decides. Of two for the same mode, the one
for a direction does. `oneway` counts as a tag for all vehicles.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

KPH_PER_MPH = 1.609344
_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KPH_PER_MPH, "knots": 1.852}
_WORDS = {"walk": 6.0, "none": 130.0, "urban": 50.0, "living_street": 10.0}
_WORDS |= {"rural": 90.0, "motorway": 120.0, "expressway": 110.0}  # where no table has the country
# Where osmnx's table has no entry, or a typical speed in place of the limit.
_IMPLICIT = {"de:rural": 100.0, "de:motorway": 130.0, "de:living_street": 6.0, "fr:motorway": 130.0}
_IMPLICIT |= {"nl:rural": 80.0}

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
CLASSES = SPEED_KPH.keys() | _PATHS | _WALKABLE_IF_SIGNED

_ALLOWED = {"yes", "designated", "permissive", "official", "destination", "use_sidepath"}
_BARRED = {"no", "private", "agricultural", "forestry", "military", "emergency", "delivery"}
_BARRED |= {"permit"}
_YES, _NO = {"yes", "true", "1", "1.0"}, {"no", "false", "0", "0.0"}

_STOPS_ALL = {"fence", "wall", "hedge", "retaining_wall"}
_PASSED_ON_FOOT = {"bollard", "block", "chain", "rope", "planter", "log", "jersey_barrier"}
_PASSED_ON_FOOT |= {"cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "debris"}
_STOPS_CARS = _STOPS_ALL | _PASSED_ON_FOOT
_STOPS_CARS |= {"stile", "horse_stile", "kissing_gate", "turnstile", "full-height_turnstile"}

TRANSIT = ("bus", "taxi")
MODE_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle"),
    **{mode: (mode, "psv", "motor_vehicle", "vehicle") for mode in TRANSIT},
}
"""The names that take in each mode, the most specific first."""

_CARS = (*MODE_KEYS["car"], "access")
_VEHICLES = (*MODE_KEYS["car"], *TRANSIT, "psv")
_AGAINST = {"-1", "-1.0", "reverse"}
_OPEN_IF_SIGNED = {"service": "road", "busway": "road", "pedestrian": "living_street"}  # to transit
_PASSED_BY_BUS = {"bus_trap", "sump_buster"}
SPEED_KEYS = ("maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed")
_SIDES = ("forward", "backward")
_BY_DIRECTION = (*_VEHICLES, "access", "maxspeed")
_DIRECTED = frozenset(f"{key}:{side}" for key in _BY_DIRECTION for side in _SIDES)

TAGS = (
    *("highway", "foot", "motorroad", "area", "oneway", "junction", "bridge", "tunnel"),
    *("segregated", *_CARS, *SPEED_KEYS, *sorted(_DIRECTED), "impassable", "smoothness"),
    *(*TRANSIT, "psv", *(f"oneway:{kind}" for kind in _VEHICLES)),
    *("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right"),
)
_TAGS = frozenset(TAGS)


class Street(NamedTuple):
    highway: str
    walkable: bool
    forward: bool  # drivable in the direction in which it is drawn
    backward: bool
    at_grade: bool  # not a motorway, bridge or tunnel
    passage: bool  # through a building
    ramp: bool
    roundabout: bool
    speed_kph: float
    back_speed_kph: float
    speed_given: bool  # or else that of its class
    closed_to: frozenset[str]  # the vehicles' modes that may not drive forward, though others may
    back_closed_to: frozenset[str]

    @property
    def usable(self) -> bool:
        return self.walkable or self.forward or self.backward


def classify(tags: Mapping[str, Any], drive_as: tuple[str, ...] = ()) -> Street:
    """Judge a way or edge. Of several values, as on merged osmnx edges, the strictest counts.

    Vehicles go where cars may, and where the kinds of transit in `drive_as` may.
    """
    pairs = tuple([(key, str(tag)) for key, tag in tags.items() if key in _TAGS])
    return _classify(pairs, drive_as)


def barrier(tags: Mapping[str, Any], drive_as: tuple[str, ...] = ()) -> tuple[bool, bool]:
    """Whether a node stops the vehicles, and whether it stops walkers."""
    if "barrier" not in tags or not (kinds := _words(tags["barrier"]) - _NO):
        return False, False
    locked = "yes" in _words(tags.get("locked"))
    cars, walkers = _access(tags, _CARS), _access(tags, ("foot", "access"))
    if kinds & _STOPS_CARS and cars:  # `access=yes` on a bollard speaks of those who fit past it
        cars = _access(tags, _CARS[:-1])
    transit = [mode for mode in TRANSIT if mode in drive_as]
    if any(_invited(tags, mode, kinds <= _PASSED_BY_BUS) for mode in transit):
        cars = True
    return (
        locked or bool(kinds & _STOPS_CARS) if cars is None else not cars,
        (locked and not kinds & _PASSED_ON_FOOT) or bool(kinds & _STOPS_ALL)
        if walkers is None
        else not walkers,
    )


def along_arc(tags: Mapping[str, Any]) -> Mapping[str, Any]:
    """An osmnx arc's tags, with the `:forward` or `:backward` ones that hold for it made plain."""
    if _DIRECTED.isdisjoint(tags):
        return tags
    turned = {value.lower() in _YES for value in values(tags.get("reversed"))} or {False}
    plain = {key: tag for key, tag in tags.items() if key not in _DIRECTED}
    for key in _BY_DIRECTION:
        sides = [values(tags.get(f"{key}:{_SIDES[back]}")) for back in sorted(turned)]
        plain[key] = [value for side in sides for value in side or values(tags.get(key))] or None
    return plain


def values(tag: Any) -> list[str]:
    """The values of a tag that may be missing, a list, or the text of a list."""
    tag = str(tag).strip()
    if tag.startswith("["):
        return [a or b for a, b in re.findall(r"'([^']*)'|\"([^\"]*)\"", tag)] or [
            part.strip() for part in tag.strip("[]").split(",")
        ]
    return [] if tag in ("", "nan", "None", "<NA>") else [tag]


def limit_kph(tag: str, highway: str) -> float:
    """The limit on a street of this class, or 0 if the tag gives none.

    The lowest in a `;` list counts. Of lanes, parted by `|`, the fastest does.
    """
    lanes = (
        [_one_limit_kph(part.strip(), highway) for part in lane.split(";")]
        for lane in tag.split("|")
    )
    return max(min(filter(None, limits), default=0.0) for limits in lanes)


def _one_limit_kph(text: str, highway: str) -> float:
    text = text.lower()
    if match := re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?)\s*([a-z/]*)", text):
        return float(match[1].replace(",", ".")) * _UNITS.get(match[2], 0.0)
    if match := re.fullmatch(r"([a-z]{2})[-\w]*:(?:zone:?)?(\d{1,3})\s*(mph)?", text):
        return float(match[2]) * (KPH_PER_MPH if match[3] or match[1] in ("gb", "uk", "us") else 1)
    if not (match := re.fullmatch(r"([a-z]{2})(-\w+)?:([\w:]+)", text)):
        return _WORDS.get(text, 0.0)
    country, kind = match[1].replace("uk", "gb"), match[3]
    places = country + (match[2] or ""), country
    codes = [f"{place}:{kind}{road}" for place in places for road in (f":{highway}", "")]
    known = _implicit_limits()
    return next((known[code] for code in codes if code in known), _WORDS.get(kind, 0.0))


@cache
def _implicit_limits() -> dict[str, float]:
    """The limits that codes such as `FR:rural` stand for. osmnx is slow to import, so it waits."""
    from osmnx import routing

    table = routing._IMPLICIT_MAXSPEEDS
    return {code.lower().replace("uk:", "gb:"): kph for code, kph in table.items()} | _IMPLICIT


def _words(tag: Any) -> set[str]:
    return {part.strip().lower() for value in values(tag) for part in value.split(";")}


def _access(tags: Mapping[str, Any], keys: Iterable[str]) -> bool | None:
    """The verdict of the first of these keys that gives one. In a `;` list, one yes is enough."""
    for key in keys:
        lists = [_words(value) for value in values(tags.get(key))]
        if any(words & _BARRED and not words & _ALLOWED for words in lists):
            return False
        if lists and all(words & _ALLOWED for words in lists):
            return True
    return None


def _with_side(keys: Iterable[str], side: str | None) -> list[str]:
    """The keys, each after its form for one direction."""
    return [each for key in keys for each in ([f"{key}:{side}", key] if side else [key])]


def _invited(
    tags: Mapping[str, Any], mode: str, made_for_buses: bool, side: str | None = None
) -> bool:
    """Whether a way or barrier is expressly open to a kind of transit."""
    signed = _access(tags, _with_side((mode, "psv"), side))
    return made_for_buses and mode == "bus" if signed is None else signed


def _is_wrong_way(tags: Mapping[str, Any], mode: str, side: str, implied: bool) -> bool:
    """Whether a street is one-way against this mode. Its kind may imply that it is one-way."""
    for kind in MODE_KEYS[mode]:
        if kind != "vehicle" and _access(tags, [f"{kind}:{side}"]):
            return False  # as in a contraflow lane
        if oneway := _words(tags.get(f"oneway:{kind}")) & (_YES | _NO | _AGAINST):
            break
    else:
        oneway = _words(tags.get("oneway"))
    if oneway & _AGAINST:
        return side == "forward"
    return side == "backward" and (bool(oneway & _YES) if oneway else implied)


@lru_cache(maxsize=1 << 16)
def _classify(pairs: tuple[tuple[str, str], ...], drive_as: tuple[str, ...]) -> Street:
    tags = dict(pairs)
    words: defaultdict[str, set[str]] = defaultdict(set, {key: _words(tag) for key, tag in pairs})
    highways = sorted(words["highway"]) or ["road"]
    classes = {highway.removesuffix("_link") for highway in highways}
    highway = next((name for name in SPEED_KPH if name in classes), highways[0])

    # A reversible street changes its direction at hours that the tags do not give.
    passable = "yes" not in words["area"] | words["impassable"]
    passable &= "reversible" not in words["oneway"] and "impassable" not in words["smoothness"]
    roundabout = bool(words["junction"] & {"roundabout", "circular"})
    implied = "motorway" in highways or roundabout

    def open_to(mode: str, side: str) -> bool:
        if not passable or _is_wrong_way(tags, mode, side, implied):
            return False
        if mode != "car" and _invited(tags, mode, "busway" in classes, side):
            return classes <= SPEED_KPH.keys() | _OPEN_IF_SIGNED.keys()
        keys = _with_side((*MODE_KEYS[mode], "access"), side)
        return classes <= SPEED_KPH.keys() and _access(tags, keys) is not False

    modes = frozenset({"car", *(mode for mode in TRANSIT if mode in drive_as)})
    forward, backward = ({mode for mode in modes if open_to(mode, side)} for side in _SIDES)
    if forward or backward:
        highway = _OPEN_IF_SIGNED.get(highway, highway)

    def limit(side: str) -> float:
        for key in f"maxspeed:{side}", *SPEED_KEYS:
            if limits := [kph for tag in values(tags.get(key)) if (kph := limit_kph(tag, highway))]:
                return min(limits)
        return 0

    limits = list(map(limit, _SIDES))
    off_grade = (words["bridge"] | words["tunnel"]) - _NO - {"building_passage"}
    return Street(
        highway=highway,
        walkable=all(_walkable(name, tags, words) for name in classes),
        forward=bool(forward),
        backward=bool(backward),
        at_grade="motorway" not in classes and not off_grade,
        passage="building_passage" in words["tunnel"],
        ramp=any(name.endswith("_link") for name in highways),
        roundabout=roundabout,
        speed_kph=limits[0] or SPEED_KPH.get(highway, 5),
        back_speed_kph=limits[1] or SPEED_KPH.get(highway, 5),
        speed_given=any(limits),
        closed_to=modes - forward if forward else frozenset(),
        back_closed_to=modes - backward if backward else frozenset(),
    )


def _walkable(highway: str, tags: Mapping[str, str], words: Mapping[str, set[str]]) -> bool:
    if highway not in CLASSES:
        return False  # proposed, under construction, a raceway...
    if (signed := _access(tags, ["foot"])) is not None:
        # Where the sidewalk is drawn as a way of its own, a ban only keeps walkers off the asphalt.
        # The centre line must stay walkable, since that is where the intersections are.
        separate = any("separate" in words[key] for key in TAGS if key.startswith("sidewalk"))
        return signed or (separate and highway != "motorway")
    if _access(tags, ["access"]) is False or "yes" in words["motorroad"]:
        return False
    return highway not in _WALKABLE_IF_SIGNED or (
        highway == "cycleway" and bool(words["segregated"])
    )
