"""MATSim's network.xml."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from congregate.errors import InputError
from congregate.files.opening import attributes, elements
from congregate.settings import Streets
from congregate.streets.bans import Restriction
from congregate.streets.formats.classes import CARS, Link, link_tags, named_modes
from congregate.streets.graph import Graph, number
from congregate.streets.network import Origin, sources
from congregate.warning import warn

_CLASS = ("osm:way:highway", "type")
_FROM_OSM = {key: f"osm:way:{key}" for key in ("name", "bridge", "tunnel", "junction")}
_USED = {"id", "from", "to", "length", "freespeed", "modes", "permlanes", "oneway"}
_USED |= {*_CLASS, *_FROM_OSM.values()}
_SOURCES = {
    "class": _CLASS,
    "direction": ["from", "to"],
    "speed": ["freespeed"],
    "name": [_FROM_OSM["name"]],
}
_LOCAL_M = 150_000  # coordinates up to this may be plain metres; UTM's start further east
_FLAT_M = 1_000_000  # up to here, plain metres keep their scale on the globe


def read_matsim(path: Path, settings: Streets, crs: str | None) -> Graph:
    """The links for cars or walkers. Their `freespeed` is a limit, not a measured speed.

    A link without `modes` is for cars, but one whose list is empty is for nobody.
    """
    nodes: dict[Any, dict[str, Any]] = {}
    links, stated = [], None
    for kind, element in elements(path, {"node", "link", "network"}):
        data = attributes(element)
        if kind == "node":
            nodes[data.get("id")] = data
        elif kind == "link":
            links.append(data)
        else:
            stated = data.get("coordinateReferenceSystem")

    stated_modes = {link.get("modes", "car") for link in links}
    modes = {text: named_modes(text) or frozenset({"none"}) for text in stated_modes}
    facts = [
        Link(
            link.get(_CLASS[0]) or link.get(_CLASS[1], ""),
            modes[link.get("modes", "car")],
            3.6 * number(link.get("freespeed")),
            number(link.get("permlanes")),
        )
        for link in links
    ]
    arcs = []
    for link, tags in zip(links, link_tags(facts, settings), strict=True):
        tags |= {key: link.get(name) for key, name in _FROM_OSM.items()}
        tags |= {"length": link.get("length"), "link": link.get("id")}
        arcs.append((link.get("from"), link.get("to"), tags))
    crs = crs or _system(path, stated, nodes)
    return Graph(str(path), crs, True, nodes, arcs, _origin(links, settings.drive_as))


def _system(path: Path, stated: str | None, nodes: dict[Any, dict[str, Any]]) -> str | None:
    """The network's coordinate system. MATSim's default is Atlantis: metres from anywhere."""
    furthest = max((abs(number(n.get(axis))) for n in nodes.values() for axis in "xy"), default=0)
    if not stated and 180 < furthest < _LOCAL_M:
        stated = "Atlantis"
    if stated and stated.lower() == "atlantis":
        if any(abs(number(node.get("x"))) > _FLAT_M for node in nodes.values()):
            raise InputError(
                f"{path}: coordinates this large belong to a real system, not to Atlantis. Name "
                "it in streets.crs."
            )
        warn(
            "network_without_place",
            f"{path.name} is in plain metres (Atlantis), and is drawn in the ocean. To use it with "
            "real places, set streets.crs.",
        )
    return stated


def _origin(links: list[dict[str, str]], drive_as: list[str]) -> Origin:
    names = {name: name for name in set[str]().union(*links)}
    origin = Origin("MATSim network", sources(_SOURCES, names), sorted(names.keys() - _USED))
    for link in links:
        if link.get("disallowedNextLinks"):
            origin.restrictions += _restrictions(link, drive_as)
    origin.turn_bans = len(origin.restrictions)
    return origin


def _restrictions(link: dict[str, str], drive_as: list[str]) -> list[Restriction]:
    """The sequences that may not follow a link, which it lists by mode.

    On a link that is not for `car`, cars go by the list of whichever mode lets them use it.
    """
    listed_for: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)
    try:
        for mode, sequences in json.loads(link["disallowedNextLinks"]).items():
            for sequence in sequences:
                listed_for[tuple(map(str, sequence))].add(mode.lower())
    except (ValueError, TypeError, AttributeError, RecursionError):
        return [Restriction([], passed_over="unclear")]
    modes = named_modes(link.get("modes", "car"))
    as_cars = {"car"} if "car" in modes else modes & CARS
    return [
        Restriction(
            legs=[[link.get("id", "")], *([following] for following in sequence)],
            forbids=listed.intersection(drive_as) | ({"car"} if listed & as_cars else set()),
        )
        for sequence, listed in listed_for.items()
    ]
