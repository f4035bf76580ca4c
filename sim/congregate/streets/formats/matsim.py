"""MATSim's network.xml."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from congregate.errors import InputError
from congregate.files.xml import elements
from congregate.settings import Streets
from congregate.streets.formats.modes import Link, link_tags, named_modes
from congregate.streets.graph import Graph, number
from congregate.streets.origin import Origin, sources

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


def read_matsim(path: Path, settings: Streets, crs: str | None, notes: list[str]) -> Graph:
    """The links for cars or walkers. Their `freespeed` is a limit, not a measured speed."""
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

    modes = {text: named_modes(text) for text in {link.get("modes", "car") for link in links}}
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
    for link, tags in zip(links, link_tags(facts, settings, notes), strict=True):
        tags |= {key: link.get(name) for key, name in _FROM_OSM.items()}
        arcs.append((link.get("from"), link.get("to"), tags | {"length": link.get("length")}))
    crs = crs or _system(path, stated, nodes, notes)
    return Graph(str(path), crs, True, nodes, arcs, _origin(links))


def attributes(element: Element) -> dict[str, str]:
    """An element's own attributes, and those that MATSim lists below it."""
    more = element.iterfind("{*}attributes/{*}attribute")
    return {item.get("name", ""): (item.text or "").strip() for item in more} | element.attrib


def _system(
    path: Path, stated: str | None, nodes: dict[Any, dict[str, Any]], notes: list[str]
) -> str | None:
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
        notes.append(
            f"{path.name} is in plain metres (Atlantis), and is drawn in the ocean. To use it with "
            "real places, set streets.crs."
        )
    return stated


def _origin(links: list[dict[str, str]]) -> Origin:
    names = {name: name for name in set[str]().union(*links)}
    unused, bans = sorted(names.keys() - _USED), {ban for link in links for ban in _bans(link)}
    return Origin("MATSim network", sources(_SOURCES, names), unused, turn_bans=len(bans))


def _bans(link: dict[str, str]) -> list[tuple[str | None, str]]:
    """Each banned turn is an innermost list of link ids, and may be listed for several modes."""
    lists = re.findall(r"\[([^\[\]]+)\]", link.get("disallowedNextLinks", ""))
    return [(link.get("id"), following) for following in lists]
