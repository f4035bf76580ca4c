"""Files of demand that are no plain tables: those that are read, and those that are not."""

import re
from pathlib import Path

from congregate.errors import InputError
from congregate.files.opening import archive_members
from congregate.files.xml import head_text

_XML = r"\s*(?:<[?!](?:--.*?--|[^>]*)>\s*)*+<"
_READ = {"population": _XML + r"(?:population|plans)[\s>/]", "omx": "\x89HDF"}
_TRIPS = "a table of trips, with a time and the coordinates of both ends"
_FLOWS = 'a table of origin, destination and trips, or an OMX matrix, with demand.model = "od"'
_REFUSED = {
    r"\s*<NUMBER OF ZONES>": ("a TNTP file", _FLOWS),
    r"\$[OV][A-Z]{0,3}(?:;\w+)?\s*\n": ("a matrix in PTV Visum's own format", _FLOWS),
    r"(?:c[^\n]*\n)*t matrices": ("an Emme batch file", _FLOWS),
    _XML + r"(?:data\b.*<tazRelation|demand\b.*<odPair)": ("a SUMO matrix", _FLOWS),
    _XML + r"(?:routes|trips|tripinfos)\b": ("a SUMO file of routes or trips", _TRIPS),
    _XML + r"(?:config|events|network|transitSchedule|vehicles)\b": (
        "a MATSim file other than a population",
        "the population (plans), or output_trips.csv",
    ),
    r"\s*<(?:\?xml|!DOCTYPE)": ("XML other than a MATSim population", _TRIPS),
}


def kind_of(path: Path) -> str:
    """By the content: "population", "omx", or else "table". A known other format is refused."""
    if not _is_one_file(path):
        return "table"
    text = head_text(path)
    for kind, mark in _READ.items():
        if re.match(mark, text, re.DOTALL):
            return kind
    for mark, (name, remedy) in _REFUSED.items():
        if re.match(mark, text, re.DOTALL):
            raise InputError(f"{path}: this is {name}, which is not read. Give {remedy}.")
    return "table"


def is_matsim_network(path: Path) -> bool:
    return _is_one_file(path) and bool(re.match(_XML + r"network\b", head_text(path), re.DOTALL))


def _is_one_file(path: Path) -> bool:
    return not path.is_dir() and len(archive_members(path)) < 2
