"""The Overpass API's JSON, saved by a user or by a download."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from congregate.errors import InputError, brief
from congregate.streets.formats.nested import read_json
from congregate.streets.network import Box, Network
from congregate.streets.osm.survey import NO_NODE_TAGS, RESTRICTIONS, Survey, osm_origin
from congregate.streets.ways import Ways

_SOME_ARE_TAGGED = 1000  # of so many nodes, unless they were asked for with `out skel`


def read_overpass(
    path: Path, bbox: Box | None, notes: list[str], drive_as: tuple[str, ...] = ()
) -> Network:
    """The streets of an answer, with positions on its nodes or, after `out geom`, on its ways."""
    answer = read_json(path)
    refuse_partial(str(path), str(answer.get("remark", "")))
    ways = Ways(str(path), osm_origin(), drive_as)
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
        notes.append(NO_NODE_TAGS)
    return ways.network(xy.reshape(-1, 2), bbox, notes)


def refuse_partial(source: str, remark: str) -> None:
    """When Overpass gives up, its answer is still well-formed, and ends in a remark."""
    if "runtime error" in remark:
        raise InputError(
            f"{source}: Overpass sent only part of the data ({remark.strip()[:200]}). "
            "Download a smaller area."
        )


def _collect(elements: Any, ways: Ways) -> dict[int, tuple[float, float]]:
    places, seen, survey = {}, set(), Survey()
    for element in elements:
        tags = element.get("tags") or {}
        if element["type"] == "node":
            ways.add_node(int(element["id"]), tags)
            if "lon" in element:
                places[int(element["id"])] = float(element["lon"]), float(element["lat"])
        elif element["type"] == "way" and "highway" in tags and element["id"] not in seen:
            seen.add(element["id"])
            ways.add(tags, refs := list(map(int, element["nodes"])))
            survey.keys.update(tags.keys())
            if "geometry" in element:
                pairs = zip(refs, element["geometry"], strict=True)
                places |= {ref: (float(at["lon"]), float(at["lat"])) for ref, at in pairs if at}
        elif element["type"] == "relation" and any(key in tags for key in RESTRICTIONS):
            members = element.get("members", ())
            survey.restricted[element["id"]] = [m["ref"] for m in members if m["role"] == "from"]
    survey.record(ways.origin, seen)
    return places
