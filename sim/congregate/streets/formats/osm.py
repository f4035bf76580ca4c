"""Raw OpenStreetMap files, PBF or XML."""

import re
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import osmium

from congregate.arrays import Floats, Ints
from congregate.errors import InputError
from congregate.files.opening import damaged, open_bytes, read_head
from congregate.streets.formats.overpass import refuse_partial
from congregate.streets.network import Box, Network, inside
from congregate.streets.osm.survey import NO_NODE_TAGS, RESTRICTIONS, Survey, osm_origin
from congregate.streets.ways import Ways

_PER_DEGREE = 10_000_000  # osmium keeps coordinates as integers
_RECORD = np.dtype([("id", np.int64), ("xy", np.int32, 2)])  # of its sparse index on disk
_Places = dict[int, tuple[float, float]]


def read_osm(
    path: Path, bbox: Box | None, notes: list[str], drive_as: tuple[str, ...] = ()
) -> Network:
    """The streets in a file, cut where nodes are missing or beyond `bbox`.

    The nodes' positions go to a temporary file, and only those in use come back into memory.
    """
    file, ways = _open(path), Ways(str(path), osm_origin(), drive_as)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        store = Path(folder) / "nodes"
        try:
            if file.has_multiple_object_versions or _header(file).has_multiple_object_versions:
                raise _history(path)
            _store_nodes(file, store, ways)
            places = _add_ways(file, ways, bbox, _nodes_in(store, bbox) if bbox else set())
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise damaged(path, error) from None
        xy = _positions(np.array(ways.refs, np.int64), store, places)
        if places and min(places) > 0 and not any(len(ids) for ids, _ in _stored(store)):
            notes.append(NO_NODE_TAGS)
    return ways.network(xy, bbox, notes)


def _open(path: Path) -> Any:
    head = read_head(path, 8192)
    with path.open("rb") as stream:
        raw = stream.read(2)
    is_pbf, is_plain = b"OSMHeader" in head[:32], raw == head[:2]
    if not is_plain and (is_pbf or raw not in (b"\x1f\x8b", b"BZ")):
        raise InputError(f"{path}: unpack this file first. OSM XML may be .gz or .bz2.")
    if is_pbf:
        return osmium.io.File(str(path), "pbf")
    if not re.search(rb"""generator=["'](?!Overpass)""", head):
        with open_bytes(path) as content:
            tail = b""
            while block := content.read(1 << 20):
                tail = (tail + block)[-2000:]
        for remark in re.findall(rb"<remark>([^<]*)</remark>", tail):
            refuse_partial(str(path), remark.decode(errors="replace"))
    return osmium.io.File(str(path), "osm" if is_plain else "osm.bz2" if raw == b"BZ" else "osm.gz")


def _header(file: Any) -> Any:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        return reader.header()


def _history(path: Path | str) -> InputError:
    return InputError(
        f"{path}: this file holds changes or several versions of the map. Give one moment of it, "
        "as `osmium time-filter` makes."
    )


def _store_nodes(file: Any, store: Path, ways: Ways) -> None:
    """Nodes get a pass of their own, since Overpass may write them after the ways."""
    with store.open("wb+") as stream:
        index = osmium.index.create_map(f"sparse_file_array,{_without_comma(store, stream)}")
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    nodes.with_filter(osmium.NodeLocationsForWays(index))
    # Highway nodes come through too, so that Python can hear Ctrl-C in a large file.
    for node in nodes.with_filter(osmium.filter.KeyFilter("barrier", "highway")):
        if "barrier" in node.tags:
            ways.add_node(node.id, dict(node.tags))


def _without_comma(store: Path, stream: IO[bytes]) -> Path:
    """A name for an open file that osmium can take, since it cuts names at a comma."""
    if "," not in str(store):
        return store
    if not (alias := Path(f"/dev/fd/{stream.fileno()}")).exists():
        raise InputError(f"{store.parents[1]}: set TMPDIR to a folder with no comma in its path.")
    return alias


def _stored(store: Path) -> Iterator[tuple[Ints, Floats]]:
    """The ids and degrees of all nodes, a part at a time."""
    with store.open("rb") as stream:
        while len(part := np.fromfile(stream, _RECORD, 1 << 19)):
            part = part[part["xy"][:, 0] != np.iinfo(np.int32).max]  # room that was never filled
            yield part["id"], part["xy"] / _PER_DEGREE


def _nodes_in(store: Path, bbox: Box) -> set[int]:
    return {ref for ids, xy in _stored(store) for ref in ids[inside(xy, None, bbox)].tolist()}


def _add_ways(file: Any, ways: Ways, bbox: Box | None, in_box: set[int]) -> _Places:
    """Add the highways that touch the box, and give the positions that the store cannot hold."""
    west, south, east, north = bbox or (-180, -90, 180, 90)
    places: _Places = {}
    unsaved: _Places | None = None
    versions: dict[int, int] = {}
    survey = Survey()
    for way in _highways(file, survey):
        refs, own = [], {}
        for node in way.nodes:
            refs.append(ref := node.ref)
            if (place := node.location).valid():
                own[ref] = place.lon, place.lat
            elif ref < 0:
                unsaved = _unsaved_nodes(file) if unsaved is None else unsaved
                if ref in unsaved:
                    own[ref] = unsaved[ref]
        if (
            bbox
            and in_box.isdisjoint(refs)
            and not any(west <= x <= east and south <= y <= north for x, y in own.values())
        ):
            continue
        if way.id not in versions:  # joined extracts repeat the ways on their border
            versions[way.id] = way.version
            if way.visible:
                ways.add(tags := dict(way.tags), refs)
                survey.keys.update(tags.keys())
                places |= own
        elif versions[way.id] != way.version:
            raise _history(ways.source)
    survey.record(ways.origin, versions)
    return places


def _highways(file: Any, survey: Survey) -> Iterator[Any]:
    """The ways that are highways. The turn restrictions among them go to the survey."""
    entities: Any = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
    for kind, keys in (osmium.osm.WAY, ["highway"]), (osmium.osm.RELATION, RESTRICTIONS):
        wanted = osmium.filter.KeyFilter(*keys)
        wanted.enable_for(kind)
        entities.with_filter(wanted)
    for entity in entities:
        if entity.is_way():
            yield entity
        else:
            survey.restricted[entity.id] = [m.ref for m in entity.members if m.role == "from"]


def _unsaved_nodes(file: Any) -> _Places:
    """Editors give new nodes negative ids, which osmium's index does not take."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {
        node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()
    }


def _positions(refs: Ints, store: Path, places: _Places) -> Floats:
    wanted, back = np.unique(refs, return_inverse=True)
    xy = np.full((len(wanted), 2), np.nan)
    own = np.array(list(places), np.int64), np.array(list(places.values())).reshape(-1, 2)
    for ids, degrees in chain(_stored(store), [own]) if len(wanted) else ():
        at = np.searchsorted(wanted, ids).clip(max=len(wanted) - 1)
        found = (wanted[at] == ids) & (np.abs(degrees) <= (180, 90)).all(axis=1)
        xy[at[found]] = degrees[found]
    return xy[back]
