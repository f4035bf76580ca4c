"""What a line layer's words for one-way streets mean."""

import re
from collections.abc import Mapping

from congregate.errors import InputError

_WORDS = {
    "both": "no false 0 n b both tw twoway 2way twoways bothways bothdirections bidirectional "
    "alternating",
    "forward": "yes true 1 y f ft forward oneway 1way fromto with positive onewayforward onewayft "
    "onewaydigitizingdirection indirection",
    "backward": "-1 t tf reverse backward tofrom against negative onewayreverse onewaybackward "
    "onewaytf onewayagainstdigitizingdirection inoppositedirection",
    "none": "reversible nv closed",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_ONEWAY = {"both": "no", "forward": "yes", "backward": "-1", "none": "reversible", "": ""}


def meaning(cell: str) -> str | None:
    """One of "both", "forward", "backward" and "none", or None for an unknown word."""
    word = cell.lower()
    return _MEANING.get(word) or _MEANING.get(re.sub(r"(?<=\w)[\s_()/-]+(?=\w|$)", "", word))


def oneways(where: str, cells: list[str], own: Mapping[str, str], from_osm: bool) -> list[str]:
    """The `oneway` tag of each cell, by the user's `own` table first."""
    mapped = {value.strip().lower(): way for value, way in own.items()}
    words = {cell.lower() for cell in cells}
    ways = {"": ""} | {word: way for word in words if (way := meaning(word))} | mapped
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
