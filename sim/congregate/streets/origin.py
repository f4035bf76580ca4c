"""Where a network's facts came from, and what its file held besides."""

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field

from pyproj import CRS

from congregate.files.header import plain_name

_LOOKS_LIKE = {
    "direction": r"onewa?y|direction|^dir|dir$|flow|restriction|einbahn|richtung|^sens|sentido",
    "speed": r"speed|spd|mph|kph|kmh|tempo$|vitesse|veloc",
    "level": r"zlev|level|lvl|elev|gradesep|niveau",
    "status": r"status",
}
_OTHERWISE = {
    "direction": "all streets are two-way",
    "speed": "speeds follow from the class",
    "level": "lines meet wherever they share a vertex",
    "status": "every line counts as a street that is open",
}


@dataclass
class Origin:
    """`roles` names the source of "class", "direction", "speed", "level" and "name", if any."""

    kind: str
    roles: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # columns, attributes or tags
    left_out: int = 0  # lines or links that nobody may use
    turn_bans: int = 0
    crs: CRS | None = None
    watched: tuple[str, ...] = ("speed",)  # the roles that this kind of file may hide

    def suspects(self) -> dict[str, str]:
        """The unused names that look like the source of a role that has none, with that role."""
        return {
            name: role
            for role, pattern in _LOOKS_LIKE.items()
            for name in self.unused
            if role in self.watched and role not in self.roles
            if re.search(pattern, plain_name(name))
        }

    def doubts(self, remedy: str, cleared: Container[str] = ()) -> list[str]:
        """A warning for each role with suspects."""
        suspects, notes = self.suspects(), []
        for role, outcome in _OTHERWISE.items():
            if names := [n[:40] for n in suspects if suspects[n] == role and n not in cleared]:
                advice = "Take closed ones out of the file." if role == "status" else remedy
                notes.append(
                    f"The streets have what looks like a {role} in {', '.join(names[:4])}. It is "
                    f"not read, so {outcome}. {advice}"
                )
        return notes


def sources(names: Mapping[str, Iterable[str]], found: Mapping[str, str]) -> dict[str, str]:
    """For each role with any of its `names` among those `found`, what the file calls them."""
    listed = {role: [found[n] for n in each if n in found] for role, each in names.items()}
    return {role: ", ".join(each) for role, each in listed.items() if each}
