"""The area of a service."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from congregate.arrays import Floats
from congregate.errors import InputError, count
from congregate.files.places import read_places
from congregate.warning import warn

_MARGIN_M = 300  # the map is taken to reach this far beyond its outermost streets
_BEYOND_SHARE = 0.25


def read_area(path: Path, crs: CRS, given: gpd.GeoDataFrame | None) -> shapely.Geometry:
    """All polygons of a file, or of the layer `given` in its place, as one shape in `crs`."""
    features, _ = read_places(path, ["Polygon"], given=given)
    shapes = features.geometry.to_crs(crs)
    polygons = shapely.get_dimensions(shapes.to_numpy()) == 2
    if not polygons.any():
        raise InputError(f"{path}: service.area needs polygons, and there are none.")
    if not polygons.all():
        others = count((~polygons).sum(), "feature is no polygon", "features are no polygons")
        warn(
            "area_not_polygons",
            f"{path.name}: {others}, and will not be used.",
        )
    area = shapes[polygons & np.isfinite(shapes.bounds).all(axis=1)].make_valid().union_all()
    shapely.prepare(area)
    return area


def warn_if_beyond(area: shapely.Geometry, street_xy: Floats, name: str) -> None:
    """Demand is drawn only along streets, so an area that the map cuts would crowd it together."""
    mapped = shapely.convex_hull(shapely.linestrings(street_xy)).buffer(_MARGIN_M)
    if area.area and (share := area.difference(mapped).area / area.area) > _BEYOND_SHARE:
        warn(
            "area_beyond_map",
            f"{name}: {share:.0%} of service.area lies beyond the street map, so all riders are in "
            "the rest of it. Take a larger map, or cut the area.",
        )
