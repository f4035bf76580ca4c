"""The Overpass API's JSON, saved by a user or by a download."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from congregate.errors import InputError, brief
from congregate.files.opening import damaged, read_text
from congregate.streets.network import Box, Network
from congregate.streets.ways import Ways


def read_overpass(path: Path, bbox: Box | None, notes: list[str]) -> Network:
    """The streets of an answer, with positions on its nodes or, after `out geom`, on its ways."""
    text = read_text(path)
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    refuse_partial(str(path), str(answer.get("remark", "")))
    ways = Ways(str(path))
    try:
        places = _collect(answer["elements"], ways)
        refs = np.array(ways.refs, np.int64).tolist()
        xy = np.array([places.get(ref, (math.nan,) * 2) for ref in refs], np.float64)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path}: the elements are not as Overpass writes them ({brief(error)}). "
            "Ask it for `(._;>;); out;` or `out geom;`."
        ) from None
    return ways.network(xy.reshape(-1, 2), bbox, notes)


def refuse_partial(source: str, remark: str) -> None:
    """When Overpass gives up, its answer is still well-formed, and ends in a remark."""
    if "runtime error" in remark:
        raise InputError(
            f"{source}: Overpass sent only part of the data ({remark.strip()[:200]}). "
            "Download a smaller area."
        )


def _collect(elements: Any, ways: Ways) -> dict[int, tuple[float, float]]:
    places, seen = {}, set()
    for element in elements:
        tags = element.get("tags") or {}
        if element["type"] == "node":
            ways.add_node(int(element["id"]), tags)
            if "lon" in element:
                places[int(element["id"])] = float(element["lon"]), float(element["lat"])
        elif element["type"] == "way" and "highway" in tags and element["id"] not in seen:
            seen.add(element["id"])
            ways.add(tags, refs := list(map(int, element["nodes"])))
            if "geometry" in element:
                pairs = zip(refs, element["geometry"], strict=True)
                places |= {ref: (float(at["lon"]), float(at["lat"])) for ref, at in pairs if at}
    return places
