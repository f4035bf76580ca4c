"""Folders in the General Modeling Network Specification."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from congregate.errors import InputError, count
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.settings import Streets
from congregate.streets.formats.classes import Link, link_tags, named_modes
from congregate.streets.formats.gmns_movements import read_movements
from congregate.streets.formats.tables import Quantity, file_in, nodes_by_id, read_rows
from congregate.streets.graph import Graph, number
from congregate.streets.network import Origin, sources
from congregate.streets.osm.tags import KPH_PER_MPH, classify
from congregate.warning import collecting, warn

_NODES = {"node_id": str, "x_coord": float, "y_coord": float}
_ENDS = {"from_node_id": str, "to_node_id": str}
_LINKS: dict[str, type] = {"directed": bool, "free_speed": Quantity}
_LINKS |= dict.fromkeys(["dir_flag", "length"], float)
_LINKS |= dict.fromkeys(["link_id", "name", "geometry", "geometry_id", "allowed_uses"], str)
_LINKS |= dict.fromkeys(["facility_type", "link_type_name", "lanes"], str)
_SOURCES = {
    "class": ["facility_type", "link_type_name"],
    "direction": [*_ENDS, "directed", "dir_flag"],
    "speed": ["free_speed"],
    "name": ["name"],
}
_RULE_FILES = ["movement.csv", "movement_tod.csv", "link_tod.csv", "lane_tod.csv"]
_RULE_FILES += ["segment.csv", "segment_lane.csv"]
_METRES = dict.fromkeys(["m", "meter", "metre"], 1.0) | dict.fromkeys(["mi", "mile"], 1609.344)
_METRES |= dict.fromkeys(["km", "kilometer", "kilometre"], 1000.0)
_METRES |= dict.fromkeys(["ft", "foot", "feet"], 0.3048)
_KPH = dict.fromkeys(["kph", "kmh", "km/h", "kmph"], 1.0) | {"mph": KPH_PER_MPH, "m/s": 3.6}


def read_gmns(folder: Path, settings: Streets, crs: str | None, cost_column: str | None) -> Graph:
    """node.csv and link.csv, with what the folder's other tables add to them."""
    costs = {cost_column: float} if cost_column else {}
    nodes = nodes_by_id(folder, read_rows(folder, "node.csv", _NODES, costs).rows, *_NODES)
    links, headers, unused = read_rows(folder, "link.csv", _ENDS, _LINKS)
    config: dict[str, str] = {}
    if file_in(folder, "config.csv"):
        about = dict.fromkeys(["dataset_name", "long_length", "speed", "crs"], str)
        config = next(iter(read_rows(folder, "config.csv", {}, about).rows), {})
    shapes = _lookup(folder, "geometry.csv", "geometry_id", "geometry")
    crs = crs or config.get("crs")

    metres = _length_unit(folder, settings.length_unit, config, nodes, links, crs)
    speeds = _speeds_kph(folder, links, settings.speed_unit or config.get("speed"), metres)
    facts = [
        Link(link.get("facility_type") or link.get("link_type_name", ""), uses, kph, _lanes(link))
        for link, uses, kph in zip(links, _uses(folder, links), speeds, strict=True)
    ]
    # An undirected link runs both ways, unless the file lists the way back as well.
    listed = {
        (*(link[end] for end in _ENDS), link.get("length"), fact.kind, fact.modes)
        for link, fact in zip(links, facts, strict=True)
    }
    arcs, laneless = [], 0
    for link, fact, data in zip(links, facts, link_tags(facts, settings), strict=True):
        data["name"], data["link"] = link.get("name"), link.get("link_id")
        data["length"] = link.get("length", np.nan) * metres
        data["geometry"] = (
            link.get("geometry") or shapes.get(link.get("geometry_id", ""), [None])[0]
        )
        if number(link.get("lanes")) == 0 and classify(data).forward:
            laneless += 1
        u, v = link["from_node_id"], link["to_node_id"]
        arcs.append((u, v, data))
        twinned = u != v and (v, u, link.get("length"), fact.kind, fact.modes) in listed
        if not _is_directed(link) and not twinned:
            arcs.append((v, u, data))
    if laneless:
        warn(
            "driven_without_lanes",
            f"{count(laneless, 'link has', 'links have')} 0 lanes, and will be driven all the "
            "same. If a link is closed to cars, say so in allowed_uses.",
        )

    unused += [name for name in _RULE_FILES if file_in(folder, name)]
    origin = Origin("GMNS network", sources(_SOURCES, headers), unused)
    if "movement.csv" in unused and settings.turn_bans:
        read_movements(folder, arcs, _use_groups(folder), settings.drive_as, origin)
    elif "movement.csv" in unused:
        warn(
            "turn_bans_ignored",
            "movement.csv is ignored: vehicles may take any turn. Set streets.turn_bans = true to "
            "keep them to the turns that it lists.",
        )
    origin.warn_of_suspects("Call the column free_speed.")
    return Graph(str(folder), crs, True, nodes, arcs, origin)


def _use_groups(folder: Path) -> dict[str, str]:
    members = _lookup(folder, "use_group.csv", "use_group", "uses")
    return {group.lower(): ",".join(uses) for group, uses in members.items()}


def _is_directed(link: Mapping[str, Any]) -> bool:
    return bool(link.get("directed", link.get("dir_flag") != 0))


def _lanes(link: Mapping[str, Any]) -> float:
    """GMNS counts the lanes in the direction of travel, which an undirected link does not have."""
    return number(link.get("lanes")) if _is_directed(link) else np.nan


def _lookup(folder: Path, name: str, key: str, column: str) -> dict[str, list[str]]:
    """A column's cells by their rows' keys, from a table that may be missing."""
    found = defaultdict(list)
    if (path := file_in(folder, name)) and path.stat().st_size:
        for row in read_rows(folder, name, {key: str}, {column: str}).rows:
            found[row[key]].append(row.get(column, ""))
    return dict(found)


def _uses(folder: Path, links: Sequence[Mapping[str, Any]]) -> list[frozenset[str]]:
    """Each link's own allowed uses, or else those of its lanes, with groups spelled out."""
    groups = _use_groups(folder)
    lanes: dict[str, list[str]] = {}
    if not all("allowed_uses" in link for link in links):
        lanes = _lookup(folder, "lane.csv", "link_id", "allowed_uses")
    by_lanes = {link: ",".join(uses) for link, uses in lanes.items() if all(uses)}
    stated = [
        link.get("allowed_uses") or by_lanes.get(link.get("link_id", ""), "") for link in links
    ]
    modes = {text: named_modes(text, groups) for text in set(stated)}
    return [modes[text] for text in stated]


def _speeds_kph(
    folder: Path,
    links: Sequence[Mapping[str, Any]],
    unit: str | None,
    metres: float,
) -> list[float]:
    speeds = [link.get("free_speed", Quantity(np.nan, "kph")) for link in links]
    if not unit:
        unit = "mph" if metres in (_METRES["mi"], _METRES["ft"]) else "kph"
        if not all(speed.unit for speed in speeds):
            warn(
                "speed_unit_assumed",
                f"free_speed is taken to be in {unit}. If not, set streets.speed_unit.",
            )
    kph = {"": _unit(folder / "config.csv", unit, _KPH)}
    kph |= {s.unit: _unit(folder / "link.csv", s.unit, _KPH) for s in speeds if s.unit}
    return [speed.value * kph[speed.unit] for speed in speeds]


def _length_unit(
    folder: Path,
    unit: str | None,
    config: Mapping[str, str],
    nodes: Mapping[str, Mapping[str, Any]],
    links: Sequence[Mapping[str, Any]],
    crs: str | None,
) -> float:
    """The metres in a unit of length. One that is stated must roughly fit the map."""
    if not (stated := unit or config.get("long_length")):
        return _fitting_unit(folder, nodes, links, crs)
    metres = _unit(folder / "config.csv", stated, _METRES)
    with collecting():
        fitting = _fitting_unit(folder, nodes, links, crs)
    if abs(np.log(fitting / metres)) > 1:
        name = next(name for name in _METRES if _METRES[name] == fitting)
        raise InputError(
            f"{folder}: {'streets.length_unit' if unit else 'config.csv'} gives lengths in "
            f"{stated}, but on the map their unit is {fitting:g} m. "
            f'Set streets.length_unit = "{name}".'
        )
    return metres


def _unit(path: Path, name: str, units: Mapping[str, float]) -> float:
    if not (size := units.get(name.lower()) or units.get(name.lower().removesuffix("s"))):
        raise InputError(f"{path}: {name[:40]!r} is no unit. Use {', '.join(units)}.")
    return size


def _fitting_unit(
    folder: Path,
    nodes: Mapping[str, Mapping[str, Any]],
    links: Sequence[Mapping[str, Any]],
    crs: str | None,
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
    warn(
        "lengths_measured",
        "The lengths in link.csv fit no unit, so the links were measured on the map.",
    )
    return np.nan
