"""Any layer of lines that geopandas reads, joined where they share vertices."""

import re
from pathlib import Path

import numpy as np
import shapely

from congregate.errors import InputError, brief
from congregate.files.geo import list_layers, parse_crs, read_features
from congregate.settings import Streets
from congregate.streets.formats.line_columns import line_tags
from congregate.streets.network import Box, Network
from congregate.streets.ways import Ways

_LINE, _RING = shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING


def read_lines(
    path: Path, settings: Streets, crs: str | None, bbox: Box | None, notes: list[str]
) -> Network:
    """The streets of a layer. Vertices within about a centimetre are one node."""
    stated = parse_crs(crs, "streets.crs") if crs else None
    features = read_features(path, settings.layer or _street_layer(path), stated)
    system = features.crs
    parts, feature = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    is_line = np.isin(shapely.get_type_id(parts), [_LINE, _RING]) & ~shapely.is_empty(parts)
    if not is_line.any():
        raise InputError(f"{path}: the layer holds no lines, so it is not a street file.")
    rows, feature = np.unique(feature[is_line], return_inverse=True)
    if others := len(features) - len(rows):
        notes.append(f"{others:,} features of {path.name} are not lines, and are left out.")
    tags = line_tags(str(path), features.iloc[rows], settings, notes)

    xy, part = shapely.get_coordinates(parts[is_line], return_index=True)
    if not (np.abs(xy) < 1e9).all():
        raise InputError(f"{path}: some coordinates are not numbers on any map.")
    grid = np.round(xy / (1e-7 if system.is_geographic else 0.01))
    _, first, refs = np.unique(grid[:, 0] + 1j * grid[:, 1], return_index=True, return_inverse=True)
    ways = Ways(str(path))
    for at, line in zip(feature, np.split(refs, np.flatnonzero(np.diff(part)) + 1), strict=True):
        ways.add(tags[at], line.tolist())
    if twice := ways.merge_twins():
        notes.append(
            f"{twice:,} lines of {path.name} repeat another, and count as the same street."
        )
    network = ways.network(xy[first][ways.refs], bbox, notes, system)

    edges = network.edges
    labels = network.components(edges["u"], edges["v"], "weak")
    if np.bincount(labels[edges["u"]]).max() < len(edges) / 2:
        notes.append(
            f"Most lines of {path.name} are not joined to the rest. Lines meet only where they "
            "share a vertex: snap them, and split them at junctions."
        )
    return network


def street_layers(path: Path) -> dict[str, str]:
    """The kind of geometry in each layer of a file."""
    try:
        return list_layers(path)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{path}: this is not a street file, or it cannot be read ({brief(error)[:60]}). Give "
            "OSM PBF, XML or JSON, GraphML, a layer of lines, or a MATSim, GMNS or FleetPy network."
        ) from None


def _street_layer(path: Path) -> str | None:
    layers = street_layers(path)
    lines = [name for name, kind in layers.items() if re.search("Line|Curve|Unknown", kind)]
    if len(lines) > 1:
        raise InputError(f"{path}: name the streets in streets.layer: {', '.join(lines)}.")
    return next(iter(lines or layers), None)
