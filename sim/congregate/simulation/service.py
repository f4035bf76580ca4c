"""Where and when the vehicles are on duty: a service's depot, and the roster of each day."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import shapely

from congregate.arrays import Floats, Ints
from congregate.demand.area import read_area
from congregate.demand.calendar import Calendar
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.fleet.state import Roster
from congregate.limits import MAX_WALK_M
from congregate.settings import ServiceSettings
from congregate.settings.hours import DAY_S, Span
from congregate.settings.scenario import check_vehicle_days
from congregate.settings.service import Staffing
from congregate.stops.city import City
from congregate.stops.names import distinct_names
from congregate.streets.snap import Snapper
from congregate.warning import warn

_YARD_M = 500  # from the depot to a street
_ASIDE_M = 50  # a street that is further than the nearest by no more than this serves as well
_STEP_S = 300  # pauses start at multiples of this
_LEEWAY_S = 1800  # by which a break may start late, so that a ride can end first
_OVERTIME_S = 1800  # that the breaks of a vehicle with no shift allow for


ENDLESS = Calendar(np.zeros(1, np.int64), Span(*cast(list[int], [-math.inf, math.inf])))
"""The calendar of a fleet that is no service: one day, which neither opens nor closes."""


class DepotAndArea(NamedTuple):
    """What a service has on the map, in the network's metres. Demand has no part in it."""

    area: shapely.Geometry | None
    depot_xy: Floats
    depot_node: int  # or −1
    about: dict[str, Any]  # the depot, for the summary


def find_depot_and_area(service: ServiceSettings, city: City) -> DepotAndArea:
    """The depot is the scenario's, or else the stop nearest the middle of those in the area."""
    crs = city.network.crs
    area = read_area(service.area, crs, city.layers.area) if service.area else None
    if service.depot:
        lon, lat = service.depot
        xy, swapped_xy = transform(np.array([[lon, lat], [lat, lon]]), WGS84, crs)
        _check_depot(city, xy, swapped_xy)
        return DepotAndArea(area, xy, -1, {"lon": lon, "lat": lat})
    xy = city.stop_xy
    inside = np.zeros(len(xy), bool) if area is None else shapely.intersects_xy(area, xy)
    stops = np.flatnonzero(inside if inside.any() else ~inside)
    stop = stops[np.hypot(*(xy[stops] - np.median(xy[stops], axis=0)).T).argmin()]
    row = city.stops.iloc[[stop]].to_dict("records")[0]
    about = {"lon": row["geometry"].x, "lat": row["geometry"].y, "stop_id": row["stop_id"]}
    about["name"] = distinct_names(city, np.array([stop]))[0]
    return DepotAndArea(area, xy[stop], int(city.stop_nodes[stop]), about)


def _check_depot(city: City, xy: Floats, swapped_xy: Floats) -> None:
    """Vans start at the nearest street that they can use. If that is not the depot's, say why."""

    def distance_m(snapper: Snapper, at: Floats = xy) -> float:
        return float(snapper.snap(at[None], 2 * MAX_WALK_M).leg_m[0])

    network, core = city.network, city.core
    usable_m = distance_m(core.snapper)
    causes = {
        "is cut off from the other streets, so no van can drive there and back": network.cut_off,
        "is cut off by the turns that streets.turn_bans forbids": core.banned_off,
    }
    if usable_m > _YARD_M:
        causes["is not one that vans may drive or halt on"] = np.ones(len(network.edges), bool)
    near_m = _YARD_M if usable_m > _YARD_M else usable_m - _ASIDE_M
    cause = next((c for c in causes if distance_m(Snapper(network, causes[c])) <= near_m), None)
    if cause and min(usable_m, distance_m(city.snapper)) > _YARD_M:
        raise InputError(
            f"The street at service.depot {cause}. Move the depot; `congregate check` maps it."
        )
    if cause:
        warn(
            "depot_moved",
            f"The street at service.depot {cause}. Vans start {usable_m:,.0f} m away instead.",
        )
    elif usable_m > _YARD_M:
        west, south, east, north = city.stops.total_bounds
        is_swapped = distance_m(city.snapper, swapped_xy) <= _YARD_M
        hint = " Put the longitude first." if is_swapped else ""
        raise InputError(
            f"service.depot lies over {_YARD_M} m from the streets, whose middle is "
            f"[{(west + east) / 2:.3f}, {(south + north) / 2:.3f}].{hint}"
        )


def daily_roster(
    calendar: Calendar,
    staffing: Staffing,
    places: Ints,
    longest_wait_s: float,
    service: ServiceSettings | None,
) -> Roster:
    """A row for each day and vehicle. The vehicles start each day at these places."""
    days, count = len(calendar.days), staffing.vehicles
    check_vehicle_days(count, days)
    numbers = {span: number for number, span in enumerate(dict.fromkeys(staffing.spans))}
    times_s = np.array([[calendar.times_s(clock_s) for clock_s in span] for span in numbers])
    start_s, end_s = times_s[[numbers[span] for span in staffing.spans]].transpose(1, 2, 0)
    first, after_last = np.arange(days), np.arange(days) + 1
    if not staffing.overtime:  # round the clock, the day before or after may have a shift on duty
        first = np.minimum(first, np.searchsorted(end_s.max(axis=1), calendar.opens_s, "right"))
        until_s = calendar.closes_s + longest_wait_s
        after_last = np.maximum(after_last, np.searchsorted(start_s.min(axis=1), until_s))
    back_by_s = np.full_like(end_s, np.inf) if staffing.overtime else end_s
    breaks_s = np.zeros((days, count, 0, 2))
    if service and service.break_s:
        breaks_s = _break_windows(service, staffing, start_s, end_s)
        rested_s = np.fmax.reduce(breaks_s[..., 0] + service.break_s, axis=2, initial=-np.inf)
        back_by_s = np.minimum(back_by_s, np.maximum(start_s, rested_s) + service.break_after_s)
    return Roster(
        places=np.tile(places, days),
        start_s=start_s.flatten(),
        stays_s=end_s.flatten(),
        back_by_s=back_by_s.flatten(),
        breaks_s=breaks_s.reshape(days * count, *breaks_s.shape[2:]),
        days=np.column_stack([first, after_last]) * count,
    )


def _break_windows(
    service: ServiceSettings, staffing: Staffing, start_s: Floats, end_s: Floats
) -> Floats:
    """[day, vehicle, break]: the earliest and the latest that it starts, or NaN."""
    beyond_s = _OVERTIME_S if staffing.overtime else 0
    rule = service.break_after_s, service.break_s, service.break_s
    starts_s = np.array([span.start_s for span in staffing.spans])
    # A change of the clocks makes some days' shifts longer or shorter than the others'.
    lengths_s, kind_of_day = np.unique(end_s - start_s + beyond_s, axis=0, return_inverse=True)
    kinds = [staggered(np.column_stack([starts_s, starts_s + each]), *rule) for each in lengths_s]
    most = max(len(windows) for kind in kinds for windows in kind)
    since_start_s = np.full((len(kinds), staffing.vehicles, most, 2), np.nan)
    for k, kind in enumerate(kinds):
        for v, windows in enumerate(kind):
            since_start_s[k, v, : len(windows)] = windows - starts_s[v]
    return np.asarray(start_s[:, :, None, None] + since_start_s[kind_of_day.ravel()])


def staggered(
    spans: Sequence[Span] | Floats, longest_s: float, pause_s: float, away_s: float
) -> list[Floats]:
    """For each span, the windows of pauses that leave no stretch over `longest_s`.

    However each pause starts within its window, no stretch is too long. A pause takes a vehicle out
    of service for `away_s`, and is put where that takes the least share of those on duty. A span
    gets as few as will do, or one more if it would else leave over half of them away at once.
    """
    steps = DAY_S // _STEP_S
    on_duty, away = np.full(steps, 1e-9), np.zeros(steps)
    for start_s, end_s in spans:
        on_duty[np.arange(int(start_s // _STEP_S), int(end_s // _STEP_S)) % steps] += 1

    def steps_away(starts_s: Floats | Ints) -> Ints:
        times_s = starts_s[:, None] + np.arange(0, away_s, _STEP_S)
        return (times_s // _STEP_S).astype(np.int64) % steps

    def place(start_s: float, end_s: float, count: int) -> Floats:
        work_s = max(0, end_s - start_s - count * pause_s) / (count + 1)
        play_s = min((longest_s - work_s) / (1 if count == 1 else 2), work_s / 3)
        windows = np.zeros((count, 2))
        for k in range(count):
            even_s = start_s + (k + 1) * work_s + k * pause_s
            first_s, last_s = math.ceil(even_s - play_s), math.floor(even_s + play_s)
            times_s = np.arange(math.ceil(first_s / _STEP_S), last_s // _STEP_S + 1) * _STEP_S
            times_s = times_s if len(times_s) else np.array([min(first_s, last_s)])
            lost = ((away + 1) / on_duty)[steps_away(times_s)].sum(axis=1)
            best_s = times_s[lost.round(9).argmin()]  # of equals the earliest, to leave most room
            windows[k] = best_s, min(last_s, best_s + _LEEWAY_S)
        return windows

    found = []
    for start_s, end_s in spans:
        fewest = max(0, math.ceil((end_s - start_s - longest_s) / (longest_s + pause_s)))
        windows = place(start_s, end_s, fewest)
        crowded = (away > 0) & (2 * (away + 1) > on_duty + 0.5)
        if crowded[steps_away(windows[:, 0])].any():
            more = place(start_s, end_s, fewest + 1)
            windows = windows if crowded[steps_away(more[:, 0])].any() else more
        np.add.at(away, steps_away(windows[:, 0]), 1)
        found.append(windows)
    return found
