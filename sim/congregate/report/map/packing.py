"""The map's data as one compressed string, which templates/map/unpack.js reads back."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import shapely

from congregate.arrays import Floats
from congregate.results.geometry import Lines


def columns(xy: Floats) -> dict[str, Any]:
    """Points, as the page takes them."""
    return {"x": xy[:, 0], "y": xy[:, 1]}


def strokes(lines: Lines) -> dict[str, Any]:
    """Lines, as the page takes them: their points, and how many each has."""
    return columns(shapely.get_coordinates(lines)) | {"sizes": shapely.get_num_coordinates(lines)}


def pack(data: dict[str, Any]) -> str:
    """The length of the JSON, the JSON, and then its arrays as differences of 32-bit integers.

    Arrays are rounded. Being base64, the string holds nothing that a page could take for markup.
    """
    arrays: list[bytes] = []

    def set_aside(array: Any) -> dict[str, int]:
        whole = np.rint(array).clip(-(2**30), 2**30 - 1).astype("<i4")
        steps = np.diff(whole, prepend=np.zeros(1, "<i4"))
        # Small steps of either sign, with like bytes together, compress best.
        folded = ((steps << 1) ^ (steps >> 31)).astype("<i4")
        arrays.append(folded.view(np.uint8).reshape(-1, 4).T.tobytes())
        return {"$array": len(whole)}

    text = json.dumps(data, default=set_aside, allow_nan=False).encode()
    body = b"".join([len(text).to_bytes(4, "little"), text, *arrays])
    return base64.b64encode(zlib.compress(body, 4)).decode()
