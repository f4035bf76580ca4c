"""What Overture's rules say about a stretch of a segment, as OpenStreetMap's tags."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from congregate.streets.osm.tags import SPEED_KPH

RULE_COLUMNS = ("access_restrictions", "speed_limits", "road_flags", "subclass_rules")
_KEYS = {"car": "motorcar"} | {key: key for key in ("vehicle", "motor_vehicle", "foot", "bus")}
_WITH_CARS = {"vehicle", "motor_vehicle", "car"}
_ANYONE = {"at_destination", "as_customer"}  # purposes that riders have
_FLAGS = {
    "is_bridge": {"bridge": "yes"},
    "is_tunnel": {"tunnel": "yes"},
    "is_under_construction": {"highway": "construction"},
    "is_abandoned": {"highway": "abandoned"},
}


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

    @property
    def for_cars(self) -> bool:
        return not self.modes or bool(self.modes & _WITH_CARS)


def stretch_tags(
    rules: Mapping[str, list[Rule]], share: float, highway: str, is_link: bool
) -> dict[str, str]:
    """The tags that hold at this share of a segment's length."""
    access, speeds, flags, subclasses = (
        [rule for rule in rules[name] if rule.always and rule.between[0] < share < rule.between[1]]
        for name in RULE_COLUMNS
    )
    tags = _access(rule for rule in access if not rule.heading) | _one_way(access)
    for rule in speeds:
        if (speed := rule.data.get("max_speed")) and rule.for_cars and not rule.only_for:
            key = f"maxspeed:{rule.heading}" if rule.heading else "maxspeed"
            tags[key] = f"{speed['value']:g} {speed['unit']}"
    named = {flag for rule in flags for flag in _items(rule.data["values"])}
    is_link = is_link or "is_link" in named or any(r.data["value"] == "link" for r in subclasses)
    if is_link and highway in SPEED_KPH:
        tags["highway"] = f"{highway}_link"
    for flag in sorted(named & _FLAGS.keys()):
        tags |= _FLAGS[flag]
    return tags


def _access(rules: Iterable[Rule]) -> dict[str, str]:
    """A street that is said to be open to some, as its owners, is closed to the rest."""
    tags: dict[str, str] = {}
    for rule in rules:
        for key in (
            [_KEYS[mode] for mode in rule.modes & _KEYS.keys()] if rule.modes else ["access"]
        ):
            if not rule.only_for:
                tags[key] = "yes" if _allows(rule) else "no"
            elif _allows(rule) and rule.only_for & _ANYONE:
                tags[key] = "destination"
            elif _allows(rule):
                tags.setdefault(key, "private")
    return tags


def _one_way(rules: Iterable[Rule]) -> dict[str, str]:
    cars, buses = {"forward": True, "backward": True}, {}
    for rule in rules:
        if rule.heading and not rule.only_for:
            if rule.for_cars:
                cars[rule.heading] = _allows(rule)
            elif "bus" in rule.modes and _allows(rule):
                buses = {"oneway:bus": "no"}
    ways = {(True, True): "no", (True, False): "yes", (False, True): "-1"}
    return {"oneway": ways.get((cars["forward"], cars["backward"]), "reversible")} | buses


def _allows(rule: Rule) -> bool:
    return {"allowed": True, "designated": True, "denied": False}[rule.data["access_type"]]


def _items(values: Any) -> list[Any]:
    return [] if values is None else [values] if isinstance(values, str) else list(values)
