"""The area of a service."""

from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from congregate.errors import InputError
from congregate.files.geo import first_layer, read_features


def read_area(path: Path, crs: CRS, notes: list[str]) -> shapely.Geometry:
    """All polygons of a map file as one shape, in `crs`."""
    features = read_features(path, first_layer(path, "Polygon|Surface", notes))
    shapes = features.geometry.to_crs(crs)
    polygons = shapely.get_dimensions(shapes.to_numpy()) == 2
    if not polygons.any():
        raise InputError(f"{path}: service.area needs polygons, and this file has none.")
    if not polygons.all():
        notes.append(
            f"{path.name}: {(~polygons).sum():,} features are no polygons, and are not used."
        )
    area = shapes[polygons & np.isfinite(shapes.bounds).all(axis=1)].make_valid().union_all()
    shapely.prepare(area)
    return area
