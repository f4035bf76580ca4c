"""Where a service's vehicles start and end."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from congregate.arrays import Floats
from congregate.demand.area import read_area
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.settings import ServiceSettings
from congregate.stops.city import City
from congregate.stops.names import distinct_names

_YARD_M = 500  # from the depot to a street


class Site(NamedTuple):
    """What a service has on the map, in the network's metres. Demand has no part in it."""

    area: shapely.Geometry | None
    depot_xy: Floats
    depot_node: int  # or −1
    about: dict[str, Any]  # the depot, for the summary


def find_site(service: ServiceSettings, city: City) -> Site:
    """The depot is the scenario's, or else the stop nearest the middle of those in the area."""
    crs = city.network.crs
    area = read_area(service.area, crs, []) if service.area else None
    if service.depot:
        lon, lat = service.depot
        xy = transform(np.array([[lon, lat], [lat, lon]]), WGS84, crs)
        given, swapped = city.snapper.snap(xy, _YARD_M).edge >= 0
        if not given:
            west, south, east, north = city.stops.total_bounds
            raise InputError(
                f"service.depot lies over {_YARD_M} m from the streets, whose middle is "
                f"[{(west + east) / 2:.3f}, {(south + north) / 2:.3f}]."
                + " Put the longitude first."
                * bool(swapped)
            )
        return Site(area, xy[0], -1, {"lon": lon, "lat": lat})
    xy = city.stop_xy
    inside = np.zeros(len(xy), bool) if area is None else shapely.intersects_xy(area, xy)
    stops = np.flatnonzero(inside if inside.any() else ~inside)
    stop = stops[np.hypot(*(xy[stops] - np.median(xy[stops], axis=0)).T).argmin()]
    row = city.stops.iloc[[stop]].to_dict("records")[0]
    about = {"lon": row["geometry"].x, "lat": row["geometry"].y, "stop_id": row["stop_id"]}
    about["name"] = distinct_names(city, np.array([stop]))[0]
    return Site(area, xy[stop], int(city.stop_nodes[stop]), about)
