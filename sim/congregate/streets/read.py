"""From any street file to a network. The kind is told from the content, not the name."""

import re
from pathlib import Path

from congregate.errors import InputError
from congregate.files.opening import guess_encoding, read_head
from congregate.streets.graph import read_graph
from congregate.streets.graph_files import read_fleetpy, read_geopackage, read_graphml
from congregate.streets.network import Box, Network


def read_network(
    path: Path,
    notes: list[str],
    *,
    crs: str | None = None,
    bbox: Box | None = None,
    cost_column: str | None = None,
) -> Network:
    """The network in an OSM file, GraphML, an osmnx GeoPackage or a FleetPy folder."""
    if path.is_dir():
        graph = read_fleetpy(path, notes)
    else:
        head = read_head(path, 8192)
        text = head.decode(guess_encoding(head) or "latin-1", "replace")
        if b"OSMHeader" in head[:32] or re.search(r"<osm\b", text):
            from congregate.streets.osm import read_osm

            kind = _osm_kind(path, head)
            if kind == "osm":
                _refuse_partial(path)
            return read_osm(path, kind, bbox)
        if head.startswith(b"SQLite format 3"):
            graph = read_geopackage(path)
        elif re.search(r"<(\w+:)?graphml\b", text):
            graph = read_graphml(path)
        else:
            raise InputError(
                f"{path}: this is not a street file. Give OSM PBF or XML, GraphML, a GeoPackage "
                "saved by osmnx, or a FleetPy network folder."
            )
    return read_graph(graph, crs=crs, bbox=bbox, cost_column=cost_column)


def _osm_kind(path: Path, head: bytes) -> str:
    with path.open("rb") as stream:
        raw = stream.read(2)
    is_pbf = b"OSMHeader" in head[:32]
    if raw == head[:2]:
        return "pbf" if is_pbf else "osm"
    if is_pbf or raw not in (b"\x1f\x8b", b"BZ"):
        raise InputError(f"{path}: unpack this file first. OSM XML may be .gz or .bz2.")
    return "osm.bz2" if raw == b"BZ" else "osm.gz"


def _refuse_partial(path: Path) -> None:
    """When Overpass gives up, its answer is still well-formed, and ends in a remark."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 2000))
        if remark := re.search(rb"<remark>\s*(runtime error[^<]*?)\s*</remark>", stream.read()):
            raise InputError(
                f"{path}: Overpass sent only part of the data "
                f"({remark[1].decode(errors='replace')}). Download a smaller area."
            )
