"""OpenStreetMap's own data: PBF, XML, and the JSON of the Overpass API."""

import math
import os
import re
import tempfile
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import osmium

from congregate.arrays import Floats, Ints
from congregate.errors import InputError, brief
from congregate.files.naming import system_name
from congregate.files.opening import damaged, open_bytes, read_head, read_json
from congregate.streets.network import Box, Network, Origin, inside
from congregate.streets.osm import restrictions
from congregate.streets.osm.restrictions import Member, read_restriction
from congregate.streets.osm.tags import TAGS
from congregate.streets.ways import Ways
from congregate.warning import warn

_ROLES = {"class": "highway", "direction": "oneway", "speed": "maxspeed", "name": "name"}
_LISTED = 40  # unused tags
_NO_NODE_TAGS = (
    "The streets' nodes have no tags, so barriers such as bollards and gates are unseen. Ask "
    "Overpass for `(._;>;); out;`."
)
_NO_ROOM = r"(?i)no space left|not enough space|quota exceeded|file too large|resize file"
_SOME_ARE_TAGGED = 1000  # of so many nodes, unless they were asked for with `out skel`
_OPENED_MEANWHILE = 256  # files, at most, by osmium and by other threads
_PER_DEGREE = 10_000_000  # osmium keeps coordinates as integers
_RECORD = np.dtype([("id", np.int64), ("xy", np.int32, 2)])  # of its sparse index on disk
_Places = dict[int, tuple[float, float]]


def read_osm(path: Path, bbox: Box | None, drive_as: tuple[str, ...] = ()) -> Network:
    """The streets in a file, cut where nodes are missing or beyond `bbox`.

    The nodes' positions go to a temporary file, and only those in use come back into memory.
    """
    file, ways = _open(path), Ways(str(path), _origin(), drive_as)
    try:
        with _node_store() as store:
            if file.has_multiple_object_versions or _header(file).has_multiple_object_versions:
                raise _history(path)
            _store_nodes(file, store, ways)
            places = _add_ways(file, ways, bbox, _nodes_in(store, bbox) if bbox else set())
            xy = _positions(np.array(ways.refs, np.int64), store, places)
            if places and min(places) > 0 and not any(len(ids) for ids, _ in _stored(store)):
                warn("no_node_tags", _NO_NODE_TAGS)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if isinstance(error, OSError) or re.search(_NO_ROOM, str(error)):
            raise InputError(
                f"The temporary folder cannot take the nodes of {path.name} ({brief(error)}). Free "
                "some space, or set TMPDIR to another disk."
            ) from None
        raise damaged(path, error) from None
    return ways.network(xy, bbox)


def _open(path: Path) -> Any:
    head = read_head(path, 8192)
    with path.open("rb") as stream:
        raw = stream.read(2)
    is_pbf, is_plain = b"OSMHeader" in head[:32], raw == head[:2]
    if not is_plain and (is_pbf or raw not in (b"\x1f\x8b", b"BZ")):
        raise InputError(f"{path}: unpack this file first. OSM XML may be .gz or .bz2.")
    name: Any = system_name(path)
    if is_pbf:
        return osmium.io.File(name, "pbf")
    if not re.search(rb"""generator=["'](?!Overpass)""", head):
        with open_bytes(path) as content:
            tail = b""
            while block := content.read(1 << 20):
                tail = (tail + block)[-2000:]
        for remark in re.findall(rb"<remark>([^<]*)</remark>", tail):
            refuse_partial(str(path), remark.decode(errors="replace"))
    return osmium.io.File(name, "osm" if is_plain else "osm.bz2" if raw == b"BZ" else "osm.gz")


def _header(file: Any) -> Any:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        return reader.header()


def _history(path: Path | str) -> InputError:
    return InputError(
        f"{path}: this file holds changes or several versions of the map. Give one moment of it, "
        "as `osmium time-filter` makes."
    )


@contextmanager
def _node_store() -> Iterator[Path]:
    """A temporary file for osmium's index, of which nothing stays.

    osmium never closes it. Its room on the disk would be held until the process ends, and Windows
    could not delete it at all.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with (store := Path(folder) / "nodes").open("wb") as stream:
            first_free, identity = stream.fileno(), os.fstat(stream.fileno())
        try:
            yield store
        finally:
            for descriptor in range(first_free + _OPENED_MEANWHILE):
                with suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), identity):
                        os.close(descriptor)


def _store_nodes(file: Any, store: Path, ways: Ways) -> None:
    """Nodes get a pass of their own, since Overpass may write them after the ways."""
    with store.open("rb+") as stream:
        kind: Any = b"sparse_file_array," + system_name(_without_comma(store, stream))
        index = osmium.index.create_map(kind)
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
    survey = _Survey()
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
                ways.add(tags := dict(way.tags), refs, way.id)
                survey.keys.update(tags.keys())
                places |= own
        elif versions[way.id] != way.version:
            raise _history(ways.source)
    survey.record(ways, versions)
    return places


def _highways(file: Any, survey: "_Survey") -> Iterator[Any]:
    """The ways that are highways. The turn restrictions among them go to the survey."""
    entities: Any = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
    for kind, keys in (osmium.osm.WAY, ["highway"]), (osmium.osm.RELATION, restrictions.KEYS):
        wanted = osmium.filter.KeyFilter(*keys)
        wanted.enable_for(kind)
        entities.with_filter(wanted)
    for entity in entities:
        if entity.is_way():
            yield entity
        else:
            members = [Member(m.role, m.type == "n", m.ref) for m in entity.members]
            survey.relations[entity.id] = dict(entity.tags), members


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


def read_overpass(path: Path, bbox: Box | None, drive_as: tuple[str, ...] = ()) -> Network:
    """The streets of an answer, with positions on its nodes or, after `out geom`, on its ways."""
    answer = read_json(path)
    refuse_partial(str(path), str(answer.get("remark", "")))
    ways = Ways(str(path), _origin(), drive_as)
    try:
        places = _collect(answer["elements"], ways)
        refs = np.array(ways.refs, np.int64).tolist()
        xy = np.array([places.get(ref, (math.nan,) * 2) for ref in refs], np.float64)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path}: the elements are not as Overpass writes them ({brief(error)}). "
            "Ask it for `(._;>;); out;` or `out geom;`."
        ) from None
    tagged = ["tags" in element for element in answer["elements"] if element["type"] == "node"]
    if not any(tagged) and not 0 < len(tagged) < _SOME_ARE_TAGGED:
        warn("no_node_tags", _NO_NODE_TAGS)
    return ways.network(xy.reshape(-1, 2), bbox)


def refuse_partial(source: str, remark: str) -> None:
    """When Overpass gives up, its answer is still well-formed, and ends in a remark."""
    if "runtime error" in remark:
        raise InputError(
            f"{source}: Overpass sent only part of the data ({remark.strip()[:200]}). "
            "Download a smaller area."
        )


def _collect(elements: Any, ways: Ways) -> dict[int, tuple[float, float]]:
    places, seen, read, survey = {}, set(), set(), _Survey()
    for element in elements:
        tags = element.get("tags") or {}
        if element["type"] == "node":
            ways.add_node(int(element["id"]), tags)
            if "lon" in element:
                places[int(element["id"])] = float(element["lon"]), float(element["lat"])
        elif element["type"] == "way" and "highway" in tags and element["id"] not in seen:
            seen.add(element["id"])
            read.add(way := int(element.get("part_of", element["id"])))  # a download cuts ways
            ways.add(tags, refs := list(map(int, element["nodes"])), way)
            survey.keys.update(tags.keys())
            if "geometry" in element:
                pairs = zip(refs, element["geometry"], strict=True)
                places |= {ref: (float(at["lon"]), float(at["lat"])) for ref, at in pairs if at}
        elif element["type"] == "relation" and any(key in tags for key in restrictions.KEYS):
            members = [
                Member(m["role"], m.get("type") == "node", int(m["ref"]))
                for m in element.get("members", ())
            ]
            survey.relations[element["id"]] = {k: str(v) for k, v in tags.items()}, members
    survey.record(ways, read)
    return places


@dataclass
class _Survey:
    """What a file holds besides its streets: the keys of their tags, and turn restrictions."""

    keys: Counter[str] = field(default_factory=Counter)
    relations: dict[int, tuple[dict[str, str], list[Member]]] = field(default_factory=dict)

    def record(self, ways: Ways, read: Container[int]) -> None:
        """Enter the commonest unused tags, and the restrictions that touch a way that was read."""
        unused = [key for key, _ in self.keys.most_common() if key not in (*TAGS, "name")]
        ways.origin.unused = unused[:_LISTED]
        for tags, members in self.relations.values():
            roles = {each.role for each in members if not each.is_node and each.ref in read}
            if roles:
                ways.origin.restrictions.append(read_restriction(tags, members, ways.drive_as))
            if "from" in roles and any(key in tags for key in restrictions.FOR_CARS):
                ways.origin.turn_bans += 1


def _origin() -> Origin:
    return Origin("OpenStreetMap", dict(_ROLES))
