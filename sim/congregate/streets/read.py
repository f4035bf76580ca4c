"""From any street file to a network. The kind is told from the content, where it can be."""

import re
import zipfile
from pathlib import Path

from congregate.errors import InputError, suggest
from congregate.files.opening import head_text
from congregate.settings import Streets
from congregate.streets.formats.gmns import read_gmns
from congregate.streets.formats.graph_files import (
    read_fleetpy,
    read_geopackage,
    read_graphml,
    read_node_link,
)
from congregate.streets.formats.lines import read_lines, street_layers
from congregate.streets.formats.matsim import read_matsim
from congregate.streets.formats.tables import file_in
from congregate.streets.graph import read_graph
from congregate.streets.network import Box, Network
from congregate.streets.osm.reading import read_osm, read_overpass
from congregate.streets.osm.tags import TRANSIT
from congregate.warning import warn

_MARKS = {
    "osm": r"^.{0,23}OSMHeader|<osm(Change)?\b",
    "graphml": r"<(\w+:)?graphml\b",
    "matsim": r"<network[\s>]",
    "overpass": r'^\s*\{(?:(?!"features").)*"elements"\s*:\s*\[',
    "geopackage": r"^SQLite format 3",
    "node_link": r'^\s*\{\s*"(directed|multigraph|graph|nodes|links|edges)"\s*:',
}
_NOT_READ = {
    r"<(net|edges)[\s>].*<(location|edge|type)\s": "a SUMO network, which is not read. Give the "
    "OpenStreetMap file that it was made from, or its edges as a layer of lines",
    r"<NUMBER OF (NODES|LINKS)>": "a TNTP network, which is not read. Give its links as a GMNS "
    "folder (node.csv and link.csv), or as a layer of lines with init_node and term_node",
    r"<OpenDRIVE\b": "an OpenDRIVE map, which is not read. Give OpenStreetMap's streets",
    r"^\W*\$VISION": "a Visum network, which is not read. Export its links as a shapefile",
}
# The kinds of file that each key says something about.
_KEYS_FOR = {
    "layer": ("lines",),
    "columns": ("lines",),
    "directions": ("lines",),
    "speed_unit": ("lines", "gmns"),
    "length_unit": ("gmns",),
    "classes": ("lines", "gmns", "matsim"),
}


def read_network(
    path: Path,
    *,
    crs: str | None = None,
    bbox: Box | None = None,
    cost_column: str | None = None,
    settings: Streets | None = None,
) -> Network:
    """The network in a street file or folder. `settings` say what its columns and values mean."""
    settings = settings or Streets()
    network = _read(path, crs, bbox, cost_column, settings)
    return network.with_bans() if settings.turn_bans else network


def _read(
    path: Path, crs: str | None, bbox: Box | None, cost_column: str | None, settings: Streets
) -> Network:
    kind = _kind(path)
    if kind == "geopackage" and (
        settings.layer or not {"nodes", "edges"} <= {*street_layers(path)}
    ):
        kind = "lines"
    for key, kinds in _KEYS_FOR.items():
        if getattr(settings, key) and kind not in kinds:
            warn("key_without_effect", f"streets.{key} has no effect on a file like {path.name}.")
    drive_as = tuple(settings.drive_as)
    if kind not in ("gmns", "matsim") and (others := sorted({*drive_as} - {*TRANSIT})):
        raise InputError(
            f"streets.drive_as: {others[0]!r} means nothing in a file like {path.name}. "
            f"{suggest(others[0], TRANSIT)}"
        )
    match kind:
        case "osm":
            return read_osm(path, bbox, drive_as)
        case "overpass":
            return read_overpass(path, bbox, drive_as)
        case "lines":
            return read_lines(path, settings, crs, bbox)
        case "gmns":
            graph = read_gmns(path, settings, crs, cost_column)
        case "matsim":
            graph = read_matsim(path, settings, crs)
        case "fleetpy":
            graph = read_fleetpy(path)
        case "geopackage":
            graph = read_geopackage(path)
        case "node_link":
            graph = read_node_link(path)
        case _:
            graph = read_graphml(path)
    return read_graph(graph, crs=crs, bbox=bbox, cost_column=cost_column, drive_as=drive_as)


def _kind(path: Path) -> str:
    if path.is_dir():
        if (path / "base").is_dir() or file_in(path, "nodes.csv"):
            return "fleetpy"
        if file_in(path, "node.csv") or file_in(path, "link.csv"):
            return "gmns"
        if path.suffix.lower() == ".gdb" or any(path.glob("*.shp")):
            return "lines"
        raise InputError(
            f"{path}: a folder must hold a GMNS network (node.csv and link.csv), a FleetPy network "
            "(nodes.csv, edges.csv and crs.info) or shapefiles."
        )
    if _is_zipped_layer(path):
        return "lines"
    text = head_text(path)
    for kind, mark in _MARKS.items():
        if re.search(mark, text, re.S):
            return kind
    for mark, what in _NOT_READ.items():
        if re.search(mark, text, re.S):
            raise InputError(f"{path}: this is {what}.")
    return "lines"


def _is_zipped_layer(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
    return any(name.endswith((".shp", ".gdbtable", ".kml")) for name in names)
