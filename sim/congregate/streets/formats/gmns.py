"""Folders in the General Modeling Network Specification."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from congregate.errors import InputError
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.settings import Streets
from congregate.streets.formats.classes import highways, link_tags, note_closed
from congregate.streets.formats.tables import file_in, nodes_by_id, read_rows
from congregate.streets.graph import Graph
from congregate.streets.osm.speeds import KPH_PER_MPH

_NODES = {"node_id": str, "x_coord": float, "y_coord": float}
_ENDS = {"from_node_id": str, "to_node_id": str}
_LINKS: dict[str, type] = {
    "directed": bool,
    "dir_flag": float,
    "length": float,
    "free_speed": float,
}
_LINKS |= dict.fromkeys(["name", "geometry", "geometry_id", "allowed_uses"], str)
_LINKS |= dict.fromkeys(["facility_type", "link_type_name"], str)
_METRES = dict.fromkeys(["m", "meter", "metre"], 1.0) | dict.fromkeys(["mi", "mile"], 1609.344)
_METRES |= dict.fromkeys(["km", "kilometer", "kilometre"], 1000.0)
_METRES |= dict.fromkeys(["ft", "foot", "feet"], 0.3048)
_KPH = dict.fromkeys(["kph", "kmh", "km/h", "kmph"], 1.0) | {"mph": KPH_PER_MPH, "m/s": 3.6}


def read_gmns(
    folder: Path, settings: Streets, crs: str | None, notes: list[str], cost_column: str | None
) -> Graph:
    """node.csv and link.csv, with config.csv and geometry.csv if they are there."""
    rows = read_rows(folder, "node.csv", _NODES, {cost_column: float} if cost_column else {}, notes)
    nodes = nodes_by_id(folder, rows, *_NODES)
    links = read_rows(folder, "link.csv", _ENDS, _LINKS, notes)
    config: dict[str, str] = {}
    if file_in(folder, "config.csv"):
        about = dict.fromkeys(["dataset_name", "long_length", "speed", "crs"], str)
        config = next(iter(read_rows(folder, "config.csv", {}, about, notes)), {})
    shapes = {}
    if file_in(folder, "geometry.csv"):
        rows = read_rows(folder, "geometry.csv", {"geometry_id": str}, {"geometry": str}, notes)
        shapes = {row["geometry_id"]: row.get("geometry") for row in rows}
    crs = crs or config.get("crs")

    if "long_length" in config:
        metres = _unit(folder, config["long_length"], _METRES)
        if abs(np.log((fitting := _fitting_unit(folder, nodes, links, crs, [])) / metres)) > 1:
            raise InputError(
                f"{folder}: config.csv gives lengths in {config['long_length']}, but on the map "
                f"their unit is {fitting:g} m. Correct long_length."
            )
    else:
        metres = _fitting_unit(folder, nodes, links, crs, notes)
    if not (speed := settings.speed_unit or config.get("speed")):
        speed = "mph" if metres in (_METRES["mi"], _METRES["ft"]) else "kph"
        if any("free_speed" in link for link in links):
            notes.append(f"free_speed is taken to be in {speed}. If not, set streets.speed_unit.")
    kph = _unit(folder, speed, _KPH)

    stated = [link.get("facility_type") or link.get("link_type_name", "") for link in links]
    classes = highways(stated, settings.classes, notes)
    tags: list[dict[str, Any]] = [
        link_tags(highway, link.get("allowed_uses", ""))
        for link, highway in zip(links, classes, strict=True)
    ]
    note_closed(classes, tags, notes)
    arcs, listed = [], {(*(link[end] for end in _ENDS), link.get("length")) for link in links}
    for link, data in zip(links, tags, strict=True):
        data["name"] = link.get("name")
        data["length"] = link.get("length", np.nan) * metres
        data["speed_kph"] = link.get("free_speed", np.nan) * kph
        data["geometry"] = link.get("geometry") or shapes.get(link.get("geometry_id"))
        u, v = link["from_node_id"], link["to_node_id"]
        arcs.append((u, v, data))
        twinned = u != v and (v, u, link.get("length")) in listed
        if not link.get("directed", link.get("dir_flag") != 0) and not twinned:
            arcs.append((v, u, data))
    return Graph(str(folder), crs, True, nodes, arcs)


def _unit(folder: Path, name: str, units: Mapping[str, float]) -> float:
    if not (size := units.get(name.lower()) or units.get(name.lower().removesuffix("s"))):
        raise InputError(f"{folder}: config.csv has the unit {name!r}. Use {', '.join(units)}.")
    return size


def _fitting_unit(
    folder: Path,
    nodes: Mapping[str, Mapping[str, Any]],
    links: Sequence[Mapping[str, Any]],
    crs: str | None,
    notes: list[str],
) -> float:
    """The metres per unit with which lengths agree with the map, or NaN to have them measured."""
    rows = [
        [*(nodes[link[end]][axis] for end in _ENDS for axis in "xy"), link["length"]]
        for link in links
        if link.get("length", 0) > 0 and all(link[end] in nodes for end in _ENDS)
    ]
    if not rows:
        return np.nan
    table, system = np.array(rows), parse_crs(crs, str(folder)) if crs else WGS84
    start, end = (transform(table[:, at : at + 2], system, WGS84) for at in (0, 2))
    geod = WGS84.get_geod()
    assert geod
    straight_m = np.array(geod.inv(*start.T.tolist(), *end.T.tolist())[2])
    ratio = np.median(straight_m / table[:, 4])
    for metres in set(_METRES.values()):
        if 0.75 < ratio / metres < 1.15:
            return metres
    notes.append("The lengths in link.csv fit no unit, so the links were measured on the map.")
    return np.nan
