"""Names for signs: one for each stop of a list, and no two alike."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.files.geo import compass
from congregate.stops.city import City
from congregate.streets.network import Network
from congregate.streets.osm.tags import SPEED_KPH
from congregate.streets.snap import Snapper

_NEAR_M = 1000  # a street further off tells nobody where a stop is
_AT_M = 20  # nearer than this, a stop is at a crossing and not north of it
_RANK = {highway: at for at, highway in enumerate(SPEED_KPH)}


def distinct_names(city: City, stops: Ints) -> list[str]:
    """A name for each of these stops, as short as the others allow.

    A stop keeps a name that the user gave it, and is otherwise named after its streets. Where two
    would be alike, both say more: a distance, then which way each lies, and at last a number.
    """
    xy, choices = city.stop_xy[stops], _choices(city, stops)
    names = [short for short, _ in choices]

    def tell_apart(rename: Callable[[list[int]], list[str]]) -> None:
        alike = defaultdict(list)
        for at, name in enumerate(names):
            alike[name.casefold()].append(at)
        for group in alike.values():
            if len(group) > 1 and names[group[0]]:
                for at, name in zip(group, rename(group), strict=True):
                    names[at] = name

    def by_side(group: list[int]) -> list[str]:
        for points in 4, 8:
            sides = compass(xy[group] - xy[group].mean(axis=0), points)
            if len(set(sides)) == len(group):
                return [f"{names[at]} ({side})" for at, side in zip(group, sides, strict=True)]
        return [names[at] for at in group]

    tell_apart(lambda group: [choices[at][1] for at in group])
    tell_apart(by_side)
    return _numbered(names)


def _choices(city: City, stops: Ints) -> list[tuple[str, str]]:
    """Each stop's short name, and a longer one. Both are empty if no named street is near."""
    network, table, xy = city.network, city.candidates.table.iloc[stops], city.stop_xy[stops]
    streets = city.candidates.streets
    on = _names_by(streets[streets["stop"].isin(stops)], "stop")
    named = (network.edges["name"] != "").to_numpy()
    nearest = Snapper(network, named).snap(xy, _NEAR_M).edge
    crossings = _Crossings(network)

    choices = []
    for at, (stop, name, own) in enumerate(
        zip(stops, table["name"], table["own_name"], strict=True)
    ):
        here = on.get(stop, [])
        if own:
            choices.append((_tidy(name),) * 2)
        elif len(here) > 1:
            choices.append((" & ".join(here[:2]), " & ".join(here[:3])))
        elif here:
            choices.append(crossings.describe(here[0], xy[at]))
        elif nearest[at] >= 0:
            short, long = crossings.describe(_tidy(network.edges["name"].iloc[nearest[at]]), xy[at])
            choices.append((f"Off {short}", f"Off {long}"))
        else:
            choices.append(("", ""))
    return choices


class _Crossings:
    """Where each named street meets a road of another name."""

    def __init__(self, network: Network) -> None:
        edges = network.edges
        roads = edges[network.driven & (edges["name"] != "")]
        arms = pd.concat([roads.assign(node=roads[end]) for end in "uv"])
        self._xy = network.xy
        self._along: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for node, names in _names_by(arms, "node").items():
            for name in names if len(names) > 1 else ():
                self._along[name][node] = next(other for other in names if other != name)

    def describe(self, street: str, xy: Floats) -> tuple[str, str]:
        """A place by this street, told from its nearest crossing: without and with a distance."""
        nodes = list(self._along[street])
        steps = xy - self._xy[nodes]
        distances_m = np.hypot(*steps.T)
        if distances_m.min(initial=np.inf) > _NEAR_M:
            return street, street
        at = distances_m.argmin()
        other = self._along[street][nodes[at]]
        where = f"{compass(steps, 4)[at]} of {other}"
        short = f"{street} & {other}" if distances_m[at] < _AT_M else f"{street}, {where}"
        return short, f"{street}, {max(10, round(distances_m[at], -1)):.0f} m {where}"


def _names_by(streets: pd.DataFrame, key: str) -> dict[int, list[str]]:
    """The names of the streets with each key, the most important street first."""
    streets = streets.assign(rank=streets["highway"].map(_RANK)).sort_values(
        ["ramp", "rank", "name"]
    )
    found: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for at, name in zip(streets[key].tolist(), map(_tidy, streets["name"].tolist()), strict=True):
        if name:
            found[at].setdefault(name.casefold(), name)
    return {at: list(names.values()) for at, names in found.items()}


def _numbered(names: list[str]) -> list[str]:
    """With a number after each name that is empty or still like another."""
    counts = Counter(name.casefold() for name in names)
    taken, last = set(counts), defaultdict[str, int](int)
    numbered = []
    for name in names:
        stem = name or "Stop"
        if not name or counts[name.casefold()] > 1:
            while name.casefold() in taken:
                last[stem.casefold()] += 1
                name = f"{stem} {last[stem.casefold()]}"
            taken.add(name.casefold())
        numbered.append(name)
    return numbered


def _tidy(name: str) -> str:
    return " ".join(name.split())
