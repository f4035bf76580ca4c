"""Where trips come from: files of any kind, patterns of files, and data frames."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats
from congregate.demand.flows.omx import omx_chunks
from congregate.demand.requests import ENDS, DemandMap
from congregate.demand.trips.columns import END_WORDS
from congregate.demand.trips.population import ON_DEMAND, population_chunks
from congregate.errors import InputError
from congregate.files.geo import WGS84, first_layer, holds_features, parse_crs, read_features
from congregate.files.header import Choose, find_column, plain_name
from congregate.files.opening import archive_members, file_and_part, head_text
from congregate.files.table import Chunk, read_table
from congregate.settings import Demand
from congregate.warning import collecting

UNUSED = "unused "
"""How the role of a column starts that is read only to be looked at."""

_XML = r"\s*(?:<[?!](?:--.*?--|[^>]*)>\s*)*+<"
_READ = {"population": _XML + r"(?:population|plans)[\s>/]", "omx": "\x89HDF"}
_TRIPS = "a table of trips, with a time and the coordinates of both ends"
_FLOWS = 'a table of origin, destination and trips, or an OMX matrix, with demand.model = "od"'
_REFUSED = {  # by its mark: what a format is, and what to give instead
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

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")  # of a shapefile


def matching_files(pattern: Path) -> list[Path]:
    """The file with this name, or else all that match it as a pattern, in order."""
    if file_and_part(pattern)[0].exists() or not glob.has_magic(str(pattern)):
        return [pattern]
    # The folders that exist are taken as they are, though their names may hold [ or ].
    base = next(parent for parent in pattern.parents if parent.exists())
    if files := sorted(p for p in base.glob(str(pattern.relative_to(base))) if p.is_file()):
        shapefiles = {file.with_suffix("") for file in files if file.suffix.lower() == ".shp"}
        return [
            f
            for f in files
            if f.suffix.lower() not in _SIDECARS or f.with_suffix("") not in shapefiles
        ]
    raise InputError(f"{pattern}: no file matches this pattern. Check the path.")


def wanted_values(source: Path | pd.DataFrame, settings: Demand) -> dict[str, list[str]]:
    """`demand.where`. Of a MATSim population, only rides on demand unless it names other modes."""
    if not isinstance(source, Path) or "mode" in map(plain_name, settings.where):
        return settings.where
    first = matching_files(source)[0]
    is_population = not holds_features(first) and _kind_of(first) == "population"
    return settings.where | ({"mode": ON_DEMAND} if is_population else {})


def trip_chunks(
    source: Path | pd.DataFrame,
    choose: Choose,
    settings: Demand,
    demand_map: DemandMap,
    flows: bool = False,
) -> Iterator[Chunk]:
    """The chosen columns of all rows, in the order of the files. Only `flows` may be in OMX."""
    if not isinstance(source, Path):
        yield from read_table(_flatten(source, settings), choose)
        return

    def without_shapes(header: Sequence[str]) -> dict[str, int]:
        """A column named only `origin` may hold anything, so geometry comes before it."""
        return {} if "origin" in (roles := choose(header)) and not settings.columns else roles

    for path in matching_files(source):
        if holds_features(path, unless=without_shapes):
            features = read_features(path, first_layer(path, "Line|Curve|Point"))
            yield from read_table(_flatten(features, settings), choose, name=str(path))
        elif (kind := _kind_of(path)) == "population":
            yield from population_chunks(path, choose, settings, demand_map)
        elif kind == "omx":
            if not flows:
                raise InputError(f'{path}: an OMX matrix has no single trips. Set model = "od".')
            yield from omx_chunks(path, settings)
        else:
            yield from read_table(path, choose, settings.encoding)


def first_rows(
    source: Path | pd.DataFrame, choose: Choose, settings: Demand, demand_map: DemandMap
) -> Chunk | None:
    """The first chunk with all its columns, to look at. Those with no role get one from `UNUSED`.

    It is None if they cannot be read. Reading the file in earnest gives any errors and warnings.
    """

    def choose_all(header: Sequence[str]) -> dict[str, int]:
        roles = choose(header)
        others = [at for at, cell in enumerate(header) if cell.strip() and at not in roles.values()]
        return roles | {f"{UNUSED}{at}": at for at in others}

    with collecting(), suppress(InputError):
        return next(trip_chunks(source, choose_all, settings, demand_map), None)
    return None


def _kind_of(path: Path) -> str:
    """By the content: "population", "omx", or else "table". A known other format is refused."""
    if path.is_dir() or len(archive_members(path)) > 1:
        return "table"
    text = head_text(path)
    for kind, mark in _READ.items():
        if re.match(mark, text, re.DOTALL):
            return kind
    for mark, (name, remedy) in _REFUSED.items():
        if re.match(mark, text, re.DOTALL):
            raise InputError(f"{path}: this is {name}, which is not read. Give {remedy}.")
    return "table"


def _flatten(trips: pd.DataFrame, settings: Demand) -> pd.DataFrame:
    """A data frame with its named index and its geometry as plain columns.

    Geometry is a line from origin to destination, or one point column for each.
    """
    if not isinstance(trips, pd.DataFrame):
        raise InputError(f"The trips must be a data frame, not a {type(trips).__name__}.")
    flat = pd.DataFrame(trips)
    if isinstance(flat.index, pd.DatetimeIndex) and not flat.index.name:
        flat = flat.rename_axis("timestamp")
    flat = flat.reset_index([n for n in flat.index.names if n and n not in flat])

    target = parse_crs(settings.crs, "demand.crs") if settings.crs else WGS84
    shapes = {}
    for at, name in enumerate(flat.columns):
        if len(some := flat.iloc[:, at].dropna()) and isinstance(some.iloc[0], shapely.Geometry):
            column = gpd.GeoSeries(flat.iloc[:, at])
            crs = column.crs or getattr(trips, "crs", None)
            shapes[name] = column.set_crs(crs).to_crs(target) if crs else column
    points = {}
    for name, column in shapes.items():
        word = plain_name(str(name)).removesuffix("geometry").removesuffix("point")
        if column.geom_type.isin(["LineString", "MultiLineString"]).any():
            lines = np.array(column.to_numpy())
            in_parts = (column.geom_type == "MultiLineString").to_numpy(bool)
            lines[in_parts] = shapely.line_merge(lines[in_parts], directed=True)
            points = {ENDS[i]: shapely.get_point(lines, i) for i in (0, -1)}
        elif word in END_WORDS["destination"]:
            points["destination"] = column.to_numpy()
        elif word in END_WORDS["origin"]:
            points["origin"] = column.to_numpy()
        elif not word:
            points.setdefault("origin", column.to_numpy())
    for end, point in points.items():
        if find_column([str(name) for name in flat], [f"{end}_lon"]) is None:
            flat[f"{end}_lon"], flat[f"{end}_lat"] = _xy(point)
    return flat


def _xy(points: np.ndarray) -> tuple[Floats, Floats]:
    points = np.where(shapely.is_empty(points), np.array(None), points)
    return shapely.get_x(points), shapely.get_y(points)
