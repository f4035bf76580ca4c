"""What the columns of a line layer say, as OpenStreetMap's tags."""

import re
from collections.abc import Mapping
from itertools import chain

import pandas as pd

from congregate.errors import InputError
from congregate.files.cells import keys
from congregate.files.header import find_column, list_columns, plain_name
from congregate.settings import Streets
from congregate.streets.formats.classes import highways, known_class
from congregate.streets.osm.speeds import limit_kph
from congregate.streets.osm.tags import TAGS, values

_NAMES = {
    "class": "highway fclass road_class class facility_type link_type road_type func_class type",
    "oneway": "oneway one_way_dir traffic_dir trafdir dir_travel direction dir",
    "speed": "maxspeed speed_kph speed_kmh speed_mph speed_limit_mph speed_limit speedlim "
    "posted_speed speed",
    "name": "name street_name st_name full_name road_name street",
}
_DIRECTIONS = {
    "both": "no false 0 n b both tw two-way two_way twoway alternating",
    "forward": "yes true 1 y f ft forward",
    "backward": "-1 t tf reverse backward",
    "none": "reversible nv closed",
}
_MEANING = {word: meaning for meaning, words in _DIRECTIONS.items() for word in words.split()}
_DENIAL = r"(?i)f|n|not? .*|none|<?null>?|unknown|n/?a"
_SUFFIXES = {"st", "street", "ave", "avenue", "rd"}  # of names, among which "Trail" is no class
_KEY_FOR = {"class": "classes", "oneway": "directions", "speed": "speed_unit"}
_ONEWAY = {"both": "no", "forward": "yes", "backward": "-1", "none": "reversible", "": ""}


def line_tags(
    source: str, table: pd.DataFrame, settings: Streets, notes: list[str]
) -> list[dict[str, str]]:
    """The tags of each row. Columns that are named like OpenStreetMap's keys count as those."""
    table = _with_other_tags(pd.DataFrame(table).rename(columns=str))
    header = list(table.columns)
    by_key = {name.lower(): name for name in header}
    tags = {
        key: keys(table[by_key[name]]).tolist()
        for key in TAGS
        for name in (key[:10], key)  # a shapefile cuts names short
        if name in by_key and (name == key or ":" not in key)
    }
    for key in {"bridge", "tunnel"} & tags.keys():
        tags[key] = ["no" if re.fullmatch(_DENIAL, cell) else cell for cell in tags[key]]
    for key in "highway", "oneway", "maxspeed":
        tags.pop(key, None)

    for role in _NAMES:
        if (name := _find(source, table, role, settings, notes)) is None:
            if role in _KEY_FOR and getattr(settings, _KEY_FOR[role]):
                notes.append(
                    f"streets.{_KEY_FOR[role]} has no effect, since no {role} column was found. "
                    f"Name it in streets.columns.{role}."
                )
            continue
        cells, where = keys(table[name]).tolist(), f"{source}, column {name}"
        if role == "class":
            unknown = (
                "none" if name.lower() == "highway" and "class" not in settings.columns else "road"
            )
            lists = [values(cell) or [""] for cell in cells]  # osmnx merges streets of two classes
            found = iter(highways(list(chain(*lists)), settings.classes, notes, unknown))
            tags["highway"] = [str([next(found) for _ in each]) for each in lists]
        elif role == "oneway":
            tags["oneway"] = _oneways(where, cells, settings.directions, "fclass" in by_key)
        elif role == "speed":
            tags["maxspeed"] = _speeds(name, cells, settings.speed_unit, notes)
        else:
            tags["name"] = [" / ".join(values(cell)) for cell in cells]
    return [
        {key: cells[at] for key, cells in tags.items() if cells[at]} for at in range(len(table))
    ]


def _with_other_tags(table: pd.DataFrame) -> pd.DataFrame:
    """GDAL and QGIS put most of a way's tags into one column, as "key"=>"value" pairs."""
    if "other_tags" not in table:
        return table
    pairs = [dict(re.findall(r'"([^"]*)"=>"([^"]*)"', cell)) for cell in keys(table["other_tags"])]
    found = {key for row in pairs for key in row if key in TAGS and key not in table}
    return table.assign(**{key: [row.get(key, "") for row in pairs] for key in found})


def _find(
    source: str, table: pd.DataFrame, role: str, settings: Streets, notes: list[str]
) -> str | None:
    """The column for a role. One with a vague name must also hold values that fit."""
    header: list[str] = list(table.columns)
    if (named := settings.columns.get(role)) is not None:
        if named and (at := find_column(header, [named])) is not None:
            return header[at]
        if named:
            raise InputError(
                f"{source}: no column {named!r} (streets.columns.{role}). {list_columns(header)}"
            )
        return None
    for name in _NAMES[role].split():
        if (at := find_column(header, [name, name[:10]])) is None:  # a shapefile cuts names short
            continue
        cells = {one.lower() for cell in keys(table[header[at]]).unique() for one in values(cell)}
        foreign = cells and not any(map(known_class, cells))  # as the numbers of routes are
        if name in ("type", "highway") and not settings.classes and (foreign or cells & _SUFFIXES):
            continue
        if name in ("direction", "dir") and not (settings.directions or cells <= _MEANING.keys()):
            notes.append(f"Column {header[at]} is not read as one-way rules; see streets.columns.")
            continue  # as likely the compass
        return header[at]
    return None


def _oneways(where: str, cells: list[str], own: Mapping[str, str], from_osm: bool) -> list[str]:
    mapped = {value.strip().lower(): meaning for value, meaning in own.items()}
    meaning = {"": ""} | _MEANING | mapped
    words = {cell.lower() for cell in cells}
    unclear = words - meaning.keys()
    if "b" not in words and not from_osm:  # true and false, or to and from
        unclear |= words & {"t", "f"}
    if words & {"ft", "tf"}:  # no restriction, or no travel
        unclear |= words & {"n"}
    if listed := sorted({cell for cell in cells if cell.lower() in unclear - mapped.keys()}):
        raise InputError(
            f"{where}: it is not clear what is meant by {', '.join(map(repr, listed[:8]))}. In "
            'streets.directions, map each to "both", "forward", "backward" or "none".'
        )
    return [_ONEWAY[meaning[cell.lower()]] for cell in cells]


def _speeds(name: str, cells: list[str], unit: str | None, notes: list[str]) -> list[str]:
    plain = plain_name(name)
    bare = {cell for cell in set(cells) if re.fullmatch(r"\d+([.,]\d+)?", cell)}
    if bare and not unit and not re.search("maxspeed|kph|kmh|mph", plain):
        notes.append(f"Column {name} is taken to be in km/h. If not, set streets.speed_unit.")
    worded = {one for cell in set(cells) - bare for one in values(cell)}
    if strange := sorted(one for one in worded if not limit_kph(one, "road")):
        notes.append(
            f"Column {name} has values that are not speeds, such as {strange[0][:40]!r}. "
            "Those streets get the speed of their class."
        )
    suffix = " mph" if unit == "mph" or (not unit and "mph" in plain) else ""
    return [cell + suffix if cell in bare else cell for cell in cells]
