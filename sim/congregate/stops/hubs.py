"""The hubs on the map: where each is, when its trains call, and its stop among the candidates."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.files.timetable import Timetable, read_timetable
from congregate.settings import HubSettings
from congregate.settings.hours import DAY_S, read_time_s
from congregate.stops.lists import matching, placed, with_points
from congregate.streets.network import Network
from congregate.streets.snap import Snapper

_DAYS_AROUND_S = DAY_S * np.array([[-1], [0], [1]])


class HubAccount(TypedDict):
    """What was read of a hub, as the summary holds it."""

    lon: float
    lat: float
    stop_id: int | str
    """Its stop among the candidates."""
    feed_stop: NotRequired[str]
    """The name of its stop in a GTFS feed."""
    arrivals: int
    """The trains from which riders can alight, from midnight to midnight."""
    departures: int
    """Those that riders can board."""


def read_hubs(hubs: Mapping[str, HubSettings]) -> dict[str, Timetable]:
    """Each hub's place and trains, by its name. A hub that is just a busy place has no trains."""
    return {name: _read_hub(name, hub) for name, hub in hubs.items()}


def _read_hub(name: str, hub: HubSettings) -> Timetable:
    if not (hub.timetable and hub.stop and hub.date):
        assert hub.at
        daily_s = np.array([read_time_s(time) for time in hub.times or ()], np.float64)
        calls_s = np.sort((daily_s + _DAYS_AROUND_S).ravel())
        return Timetable("", (hub.at[0], hub.at[1]), calls_s, calls_s)
    try:
        found = read_timetable(hub.timetable, hub.stop, hub.date)
    except InputError as error:
        raise InputError(f"hubs.{name}: {error}") from None
    return found._replace(lon_lat=(hub.at[0], hub.at[1])) if hub.at else found


def hub_account(hub: Timetable, stop_id: int | str) -> HubAccount:
    def on_its_date(calls_s: Floats) -> int:
        return int(((calls_s >= 0) & (calls_s < DAY_S)).sum())

    account: HubAccount = {
        "lon": hub.lon_lat[0],
        "lat": hub.lon_lat[1],
        "stop_id": stop_id,
        "arrivals": on_its_date(hub.arrivals_s),
        "departures": on_its_date(hub.departures_s),
    }
    if hub.name:
        account["feed_stop"] = hub.name
    return account


def with_hubs(
    hubs: Mapping[str, Timetable], stops: pd.DataFrame, network: Network, max_snap_m: float
) -> tuple[pd.DataFrame, Ints]:
    """The candidates with a stop for each hub, and the rows of those stops.

    A candidate that stands where the hub does is its stop. Either way it has the hub's name.
    """
    rows = []
    for name, hub in hubs.items():
        x, y = _checked_xy(name, hub.lon_lat, network, max_snap_m)
        point = pd.DataFrame({"stop_id": [""], "name": name, "x": x, "y": y})
        if (row := int(matching(point, stops)[0])) < 0:
            row = len(stops)
            point = placed(network, point, max_snap_m)
            if point["edge"].iloc[0] < 0:
                raise InputError(
                    f"The hub {name!r} lies over {max_snap_m:g} m from any street that riders can "
                    f"walk on. Give the place where vans halt in hubs.{name}.at."
                )
            stops = with_points(stops, point, network)
        if row not in rows:
            stops.loc[row, "name"] = name
            stops.loc[row, "own_name"] = True
        rows.append(row)
    return stops, np.array(rows, np.int64)


def _checked_xy(
    name: str, lon_lat: tuple[float, float], network: Network, max_snap_m: float
) -> Floats:
    """A hub's place in the network's metres, if vans can get there."""
    xy, swapped_xy = transform(np.array([lon_lat, lon_lat[::-1]]), WGS84, network.crs)
    usable = Snapper(network, network.driven & ~network.cut_off)

    def is_near(snapper: Snapper, point: Floats) -> bool:
        return bool(snapper.snap(point[None], max_snap_m).edge[0] >= 0)

    if is_near(usable, xy):
        return np.asarray(xy)
    key = f"hubs.{name}.at"
    if network.cut_off.any() and is_near(Snapper(network, network.cut_off), xy):
        raise InputError(
            f"The street at the hub {name!r} is cut off from the others, so no van can drive "
            f"there and back. Take a larger map, or give another place in {key}."
        )
    remedy = f"Give the place where vans halt in {key}, or take a map that reaches the hub."
    if is_near(usable, swapped_xy):
        remedy = f"Put the longitude first in {key}."
    lon, lat = transform(np.median(network.xy, axis=0)[None], network.crs, WGS84)[0]
    raise InputError(
        f"The hub {name!r}, at [{lon_lat[0]:.4f}, {lon_lat[1]:.4f}], lies over {max_snap_m:g} m "
        f"from the streets that vans can use, whose middle is [{lon:.3f}, {lat:.3f}]. {remedy}"
    )
