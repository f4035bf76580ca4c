"""What the columns of a line layer say, as OpenStreetMap's tags."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import pandas as pd

from congregate.errors import InputError, count
from congregate.files.cells import keys
from congregate.files.header import find_column, list_columns, plain_name
from congregate.settings import Streets
from congregate.streets.formats.classes import highways, known_class
from congregate.streets.formats.layer import nested
from congregate.streets.network import Origin, sources
from congregate.streets.osm.tags import TAGS, limit_kph, values
from congregate.warning import warn

_ONE_WAY_WORDS = {
    "both": "no false 0 n b both tw twoway 2way twoways bothways bothdirections bidirectional "
    "alternating",
    "forward": "yes true 1 y f ft forward oneway 1way fromto with positive onewayforward onewayft "
    "onewaydigitizingdirection indirection",
    "backward": "-1 t tf reverse backward tofrom against negative onewayreverse onewaybackward "
    "onewaytf onewayagainstdigitizingdirection inoppositedirection",
    "none": "reversible nv closed",
}
_MEANING = {word: meaning for meaning, words in _ONE_WAY_WORDS.items() for word in words.split()}
_ONEWAY = {"both": "no", "forward": "yes", "backward": "-1", "none": "reversible", "": ""}

# Columns into which GDAL, QGIS and other tools pack most of a way's tags.
_PACKED = ("other_tags", "all_tags", "tags")
_PAIR = r"""["']([^"']*)["']\s*(?:=>|:)\s*["']([^"']*)["']"""

_NAMES = {
    "class": "highway fclass road_class class facility_type link_type road_type func_class "
    "type functional_class mtfcc",
    "oneway": "oneway one_way_dir traffic_dir trafdir dir_travel direction dir",
    "speed": "maxspeed speed_kph speed_kmh speed_mph speed_limit_mph speed_limit speedlim "
    "posted_speed free_speed speed",
    "speed_forward": "maxspeed_forward speed_forward speed_ab ab_speed speed_ft ft_speed",
    "speed_backward": "maxspeed_backward speed_backward speed_ba ba_speed speed_tf tf_speed",
    "name": "name street_name st_name full_name road_name street",
    "from_node": "from_node from_node_id init_node start_node a_node fnode source a u",
    "to_node": "to_node to_node_id term_node end_node b_node tnode target b v",
    "from_level": "from_level f_level f_zlev from_zlev f_elev from_elev z_from",
    "to_level": "to_level t_level t_zlev to_zlev t_elev to_elev z_to",
}
_ENDS = ("from_node", "to_node", "from_level", "to_level")
_SPEEDS = {
    "speed": "maxspeed",
    "speed_forward": "maxspeed:forward",
    "speed_backward": "maxspeed:backward",
}
_ROLES_FOR = {"classes": ["class"], "directions": ["oneway"], "speed_unit": list(_SPEEDS)}
_SOURCES = {
    "class": ["class"],
    "direction": ["oneway", "from_node", "to_node"],
    "speed": list(_SPEEDS),
    "level": ["from_level", "to_level", "bridge", "tunnel"],
    "name": ["name"],
}
_DENIAL = r"(?i)f|n|not? .*|none|<?null>?|unknown|n/?a"
_SUFFIXES = {"st", "street", "ave", "avenue", "rd"}  # of names, among which "Trail" is no class
_COMPASS = {"", "n", "s", "e", "w", "ne", "nw", "se", "sw", "north", "south", "east", "west"}
_TWINNED_SHARE = 0.2  # of directed links have one that runs back; of centre lines, next to none


class Columns:
    """A layer's table, and the column behind each of its `roles`."""

    def __init__(self, source: str, table: pd.DataFrame, settings: Streets):
        self._source, self._settings = source, settings
        self._table, self._other_tags = _unpacked(table.rename(columns=str))
        self._explained: set[str] = set()  # unused, and the user knows
        self.roles = {role: name for role in _NAMES if (name := self._find(role))}
        self._keep_pair("from_level", "to_level", self._are_levels)
        self._keep_pair("from_node", "to_node", self._are_directed)
        if "from_node" in self.roles:
            self.roles.pop("oneway", None)
        for key, roles in _ROLES_FOR.items():
            if getattr(settings, key) and self.roles.keys().isdisjoint(roles):
                warn(
                    "key_without_effect",
                    f"streets.{key} has no effect, since no {roles[0]} column was found. "
                    f"Name it in streets.columns.{roles[0]}.",
                )
        self._by_key = {name.lower(): name for name in self._table.columns}
        self._osm_keys = {
            key: self._by_key[name]
            for key in TAGS
            for name in (key[:10], key)  # a shapefile cuts names short
            if name in self._by_key and (name == key or ":" not in key)
            if key not in ("highway", "oneway", *_SPEEDS.values())
        }

    def cells(self, role: str) -> list[str]:
        return self._cells(self.roles[role])

    def tags(self) -> list[dict[str, str]]:
        """The tags of each row. Columns that are named like OpenStreetMap's keys count as those."""
        settings, roles = self._settings, self.roles
        tags = {key: self._cells(name) for key, name in self._osm_keys.items()}
        for key in {"bridge", "tunnel"} & tags.keys():
            tags[key] = ["no" if re.fullmatch(_DENIAL, cell) else cell for cell in tags[key]]
        if "class" in roles:
            tags["highway"] = self._highways()
        if "oneway" in roles:
            where, from_osm = f"{self._source}, column {roles['oneway']}", "fclass" in self._by_key
            tags["oneway"] = _one_way_tags(
                where, self.cells("oneway"), settings.directions, from_osm
            )
        tags |= {key: self._speeds(role) for role, key in _SPEEDS.items() if role in roles}
        if "name" in roles:
            tags["name"] = [" / ".join(values(cell)) for cell in self.cells("name")]
        return [
            {key: cells[at] for key, cells in tags.items() if cells[at]}
            for at in range(len(self._table))
        ]

    def origin(self) -> Origin:
        """The columns that were used and the others, of which the suspicious ones are noted."""
        used = self._osm_keys | self.roles
        unused = [name for name in self._table.columns if name not in used.values()]
        waived = {role for role, name in self._settings.columns.items() if not name}
        watched = [
            f for f in ("class", "direction", "speed", "level") if waived.isdisjoint(_SOURCES[f])
        ]
        origin = Origin("line layer", sources(_SOURCES, used), unused, watched=(*watched, "status"))
        cleared = self._explained | {name for name in origin.suspects() if self._says_nothing(name)}
        origin.warn_of_suspects("Name the column in streets.columns.", cleared)
        origin.unused = unused + self._other_tags
        return origin

    def _cells(self, name: str) -> list[str]:
        cells: list[str] = keys(self._table[name]).tolist()
        return cells

    def _words(self, name: str) -> set[str]:
        return {one.lower() for cell in set(self._cells(name)) for one in values(cell)}

    def _find(self, role: str) -> str | None:
        """The column for a role. One with a vague name must also hold values that fit."""
        header, settings = list[str](self._table.columns), self._settings
        if named := settings.columns.get(role):
            if (at := find_column(header, [named])) is None:
                raise InputError(
                    f"{self._source}: no column {named!r} (streets.columns.{role}). "
                    f"{list_columns(header)}"
                )
            return header[at]
        for name in _NAMES[role].split() if named is None else ():
            spellings = plain_name(name), plain_name(name[:10])  # a shapefile cuts names short
            if role in _ENDS and sum(plain_name(each) in spellings for each in header) > 1:
                continue  # few layers need these columns, so none is refused for them
            if (at := find_column(header, [name, name[:10]])) is None:
                continue
            column = header[at]
            if name in ("type", "highway") and not settings.classes:
                words = self._words(column)
                foreign = words and not any(map(known_class, words))  # as the numbers of routes are
                if foreign or words & _SUFFIXES:
                    continue
            vague = name in ("direction", "dir") and not settings.directions
            if vague and not all(map(_direction, self._words(column))):  # as likely the compass
                warn(
                    "one_way_column_unread",
                    f"Column {column} is not read as one-way rules; see streets.columns.",
                )
                self._explained.add(column)
                continue
            return column
        return None

    def _keep_pair(self, start: str, end: str, fits: Callable[[], bool]) -> None:
        """Columns for a line's two ends count together, if the user names them or they fit."""
        named = any(self._settings.columns.get(role) for role in (start, end))
        whole = start in self.roles and end in self.roles
        if named and not whole:
            raise InputError(f"{self._source}: streets.columns needs both {start} and {end}.")
        if not (whole and (named or fits())):
            self.roles = {role: n for role, n in self.roles.items() if role not in (start, end)}

    def _are_levels(self) -> bool:
        """Most ends are on the ground. Otherwise the columns hold heights."""
        levels = Counter(cell or "0" for cell in self.cells("from_level") + self.cells("to_level"))
        return 2 * max(levels.values()) > levels.total() and max(map(len, levels)) <= 2

    def _are_directed(self) -> bool:
        if "oneway" in self.roles:
            return False
        links = set(zip(self.cells("from_node"), self.cells("to_node"), strict=True))
        return sum(u != v and (v, u) in links for u, v in links) >= _TWINNED_SHARE * len(links)

    def _says_nothing(self, name: str) -> bool:
        """Whether a column is empty, part of an address, or one word for all lines."""
        words = {cell.lower() for cell in self._cells(name)}
        return words <= _COMPASS | {"0"} or (len(words) == 1 and not limit_kph(min(words), "road"))

    def _highways(self) -> list[str]:
        is_osm = self.roles["class"].lower() == "highway" and "class" not in self._settings.columns
        lists = [values(cell) or [""] for cell in self.cells("class")]  # osmnx merges classes
        classes, unknown = self._settings.classes, "none" if is_osm else "road"
        found = iter(highways(list(chain(*lists)), classes, unknown))
        return [str([next(found) for _ in each]) for each in lists]

    def _speeds(self, role: str) -> list[str]:
        name, cells, unit = self.roles[role], self.cells(role), self._settings.speed_unit
        plain = plain_name(name)
        bare = {cell for cell in set(cells) if re.fullmatch(r"\d+([.,]\d+)?", cell)}
        if bare and not unit and not re.search("maxspeed|kph|kmh|mph", plain):
            warn(
                "speed_unit_assumed",
                f"Column {name} is taken to be in km/h. If not, set streets.speed_unit.",
            )
        worded = {one for cell in set(cells) - bare for one in values(cell)}
        if strange := sorted(one for one in worded if not limit_kph(one, "road")):
            warn(
                "unreadable_speeds",
                f"Column {name} has values that are not speeds, such as {strange[0][:40]!r}. "
                "Those streets get the speed of their class.",
            )
        suffix = " mph" if unit == "mph" or (not unit and "mph" in plain) else ""
        return [cell + suffix if cell in bare else cell for cell in cells]


def _direction(cell: str) -> str | None:
    """One of "both", "forward", "backward" and "none", or None for an unknown word."""
    word = cell.lower()
    return _MEANING.get(word) or _MEANING.get(re.sub(r"(?<=\w)[\s_()/-]+(?=\w|$)", "", word))


def _one_way_tags(
    where: str, cells: list[str], own: Mapping[str, str], from_osm: bool
) -> list[str]:
    """The `oneway` tag of each cell, by the user's `own` table first."""
    mapped = {value.strip().lower(): way for value, way in own.items()}
    words = {cell.lower() for cell in cells}
    ways = {"": ""} | {word: way for word in words if (way := _direction(word))} | mapped
    unclear = words - ways.keys()
    if "b" not in words and not from_osm:  # true and false, or to and from
        unclear |= words & {"t", "f"}
    if words & {"ft", "tf"}:  # no restriction, or no travel
        unclear |= words & {"n"}
    if listed := sorted({cell for cell in set(cells) if cell.lower() in unclear - mapped.keys()}):
        raise InputError(
            f"{where}: it is not clear what is meant by {', '.join(map(repr, listed[:8]))}. In "
            'streets.directions, map each to "both", "forward", "backward" or "none".'
        )
    return [_ONEWAY[ways[cell.lower()]] for cell in cells]


def _unpacked(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table with a column for each packed tag that counts, and the other tags' keys."""
    header = {name.lower(): name for name in table.columns}
    for column in (header[name] for name in _PACKED if name in header):
        cells = table[column].tolist()
        rows = list(map(_tags, cells))
        if keys := Counter(key for row in rows for key in row):
            if cut := sum(isinstance(cell, str) and _is_cut(cell) for cell in cells):
                warn(
                    "tags_cut_short",
                    f"Column {column} is cut short in {count(cut, 'line')}, as a shapefile does, "
                    "so tags are lost. Save the layer as a GeoPackage.",
                )
            used = [key for key in (*TAGS, "name") if key in keys and key not in header]
            more = {key: [row.get(key, "") for row in rows] for key in used}
            others = [key for key, _ in keys.most_common() if key not in (*TAGS, "name")]
            return table.drop(columns=column).assign(**more), others
        if column.lower() != "tags" and any(isinstance(c, str) and c.strip(" {}") for c in cells):
            warn(
                "tags_unreadable",
                f"Column {column} holds no tags that can be read, so they are not used.",
            )
    return table, []


def _tags(cell: Any) -> dict[str, str]:
    """From JSON, a map, or "key"=>"value" pairs. Of text that is cut short, the whole pairs."""
    try:
        return {str(key): str(tag) for key, tag in dict(nested(cell) or {}).items() if tag}
    except (ValueError, TypeError, RecursionError):
        return dict(re.findall(_PAIR, str(cell)))


def _is_cut(cell: str) -> bool:
    text = cell.replace('\\"', "").strip()
    if text.startswith("{"):
        return not text.endswith("}")
    return text.startswith('"') and (text.count('"') % 4 > 0 or not text.endswith('"'))
