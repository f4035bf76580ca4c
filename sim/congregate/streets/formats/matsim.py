"""MATSim's network.xml."""

from pathlib import Path
from typing import Any

from congregate.settings import Streets
from congregate.streets.formats.classes import highways, link_tags, note_closed
from congregate.streets.formats.xml import elements
from congregate.streets.graph import Graph, number


def read_matsim(path: Path, settings: Streets, notes: list[str]) -> Graph:
    """The links for cars or walkers. Their `freespeed` is a limit, not a measured speed."""
    nodes: dict[Any, dict[str, Any]] = {}
    links, crs = [], None
    for kind, element in elements(path, {"node", "link", "network"}):
        more = element.iterfind("{*}attributes/{*}attribute")
        data = {item.get("name", ""): (item.text or "").strip() for item in more} | element.attrib
        if kind == "node":
            nodes[data.get("id")] = data
        elif kind == "link":
            links.append(data)
        else:
            crs = data.get("coordinateReferenceSystem")

    stated = [link.get("osm:way:highway") or link.get("type", "") for link in links]
    classes = highways(stated, settings.classes, notes)
    arcs = []
    for link, highway in zip(links, classes, strict=True):
        tags: dict[str, Any] = link_tags(highway, link.get("modes", "car"))
        tags |= {"length": link.get("length"), "speed_kph": 3.6 * number(link.get("freespeed"))}
        tags |= {key: link.get(f"osm:way:{key}") for key in ("name", "bridge", "tunnel")}
        arcs.append((link.get("from"), link.get("to"), tags))
    note_closed(classes, (tags for *_, tags in arcs), notes)
    return Graph(str(path), crs, True, nodes, arcs)
