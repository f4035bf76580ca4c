"""A plan's stops as GTFS, and a whole GTFS-Flex feed, saved where that destroys nobody's work.

A feed has one route among the stops, and one from door to door. Both serve the hubs. Its version is
a checksum of its files, which tells an untouched export from any other feed.
"""

import hashlib
import json
import logging
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats
from congregate.errors import InputError
from congregate.exports.gtfs_times import (
    Row,
    booking_rule,
    carried_rides,
    gtfs_time,
    safe_duration,
    windows,
)
from congregate.exports.spreadsheet import csv_text
from congregate.files.geo import WGS84, transform
from congregate.files.saving import replacing
from congregate.files.timetable import WEEKDAYS
from congregate.results.duty import calendar_of
from congregate.results.geometry import ENDS
from congregate.results.plan_stops import is_hub, opened_stops
from congregate.results.record import Record, fleet_plans, hubs_of_run
from congregate.settings.hours import DAY_S, Span
from congregate.settings.plans import traits
from congregate.settings.scenario import local_zone

VERSION = "congregate-unsealed"
"""Stands in feed_info.txt until the feed is complete."""

_AGENCY, _URL, _PHONE = "Your Agency", "https://example.com", "555-0100"
_BUS = 3
_NEVER, _ON_REQUEST = 1, 2  # types of pickup and drop-off
_SQUARE_M = 250
Files = dict[str, bytes]
_INFO, _SEAL = "feed_info.txt", rb"congregate-[0-9a-z]{8}"


class Feed:
    """`files` has each file's text. `placeholders` names what the scenario does not know."""

    def __init__(self, result: Record, plan: str, *, hindsight: bool, door_route: bool) -> None:
        self._result, self._rides = result, carried_rides(result, plan)
        self._rows: dict[str, list[Row]] = {}
        self.files: dict[str, str] = {}
        self.placeholders: list[str] = []
        self.offers_both = False  # stops, and the door beside them
        self._add_agency(hindsight)
        self._add_calendar()
        self._windows_s = self._windows()
        hubs = result.stops[is_hub(result.stops)]
        self._hub_ids = stop_table(hubs)["stop_id"]
        table = stop_table(opened_stops(result, plan) if traits(plan).has_stops else hubs)
        has_stops = len(table) > len(hubs)
        self.files["stops.txt"] = csv_text(table)
        # Stops, groups and areas share one set of ids.
        self._taken = set(table["stop_id"].astype(str))
        if has_stops:
            self._add_stops(table["stop_id"])
        if not has_stops and not door_route:
            raise InputError(
                f"The plan {plan!r} has no stops, so its feed is the door route alone."
            )
        if not has_stops:
            self._add_area("Book a ride from door to door.")
        elif door_route and _serves_doors(result, plan):
            self.offers_both = True
            self._add_area(
                "Door service is for riders who cannot walk to a stop, or have none within "
                f"{result.scenario.walking.max_m:g} m."
            )
        self.files |= {name: csv_text(pd.DataFrame(rows)) for name, rows in self._rows.items()}

    def _add(self, name: str, **row: Any) -> None:
        self._rows.setdefault(f"{name}.txt", []).append(row)

    def _add_agency(self, hindsight: bool) -> None:
        zone = local_zone(self._result.scenario)
        self._add(
            "agency",
            agency_id="agency",
            agency_name=_AGENCY,
            agency_url=_URL,
            agency_timezone=zone or "Etc/UTC",
        )
        self._add(
            "feed_info",
            feed_publisher_name=_AGENCY,
            feed_publisher_url=_URL,
            feed_contact_url=_URL,
            feed_lang="en",
            **{f"feed_{key}": day for key, day in _coming_year().items()},
            feed_version=f"{VERSION}-hindsight" if hindsight else VERSION,
        )
        self.placeholders += [
            "the agency's name and web address (agency.txt, feed_info.txt)",
            "the language (feed_info.txt)",
            "the phone number (booking_rules.txt)",
        ]
        if not zone:
            self.placeholders.append("the time zone (agency.txt; or set service.timezone)")

    def _add_calendar(self) -> None:
        """The weekdays of a log, or else as many from Monday on as make up the service's year."""
        service = self._result.scenario.service
        weekdays = set(range(max(1, round(service.days_per_year / 52)) if service else 7))
        unknown = "the dates and weekdays"
        if service and (dates := calendar_of(self._result).dates) is not None:
            if (dates[-1] - dates[0]).days >= 6:
                weekdays, unknown = set(dates.day_of_week), "the dates"
            elif not weekdays >= set(dates.day_of_week):  # part of a week, but it refutes the guess
                weekdays = set(dates.day_of_week)
        week = {name: int(at in weekdays) for at, name in enumerate(WEEKDAYS)}
        self._add("calendar", service_id="service", **week, **_coming_year())
        self.placeholders.append(f"{unknown} (calendar.txt, feed_info.txt)")

    def _windows(self) -> list[Span]:
        """To board and to alight."""
        if self._result.scenario.service:
            return windows(self._result, self._rides)
        self.placeholders.append("the hours (stop_times.txt; or set service.hours)")
        return [Span(0, DAY_S)] * 2

    def _add_stops(self, stop_ids: pd.Series) -> None:
        group = self._add_group("stops", "Meeting points", stop_ids)
        message = "Book a ride, and you will be told which stop to walk to."
        self._add_route("stops", "On Demand", message, [group])

    def _add_group(self, key: str, name: str, stop_ids: pd.Series) -> Row:
        """Returns the group as a stop time names it."""
        group = {"location_group_id": self._free_id(key)}
        self._add("location_groups", **group, location_group_name=name)
        for stop_id in stop_ids:
            self._add("location_group_stops", **group, stop_id=stop_id)
        return group

    def _add_area(self, message: str) -> None:
        if len(self._result.area):
            shape = self._result.area.union_all()
        else:
            shape = _outline(self._result)
            self.placeholders.append(
                "the area of door service, an outline of where the simulated riders were "
                "(locations.geojson; or set service.area)"
            )
        # GeoJSON wants outer rings to run anticlockwise.
        shape = shapely.set_precision(shape.buffer(0), 1e-7).normalize().reverse()
        area = self._free_id("area")
        feature = {
            "type": "Feature",
            "id": area,
            "properties": {"stop_name": "Service area"},
            "geometry": shapely.geometry.mapping(shape),
        }
        collection = {"type": "FeatureCollection", "features": [feature]}
        self.files["locations.geojson"] = json.dumps(collection) + "\n"
        places = [{"location_id": area}]
        if len(self._hub_ids):  # they may lie outside the area
            places.append(self._add_group("hubs", "Hubs", self._hub_ids))
        self._add_route("door", "Door to Door", message, places)

    def _add_route(self, key: str, name: str, message: str, places: list[Row]) -> None:
        """A route with one trip, which offers rides within and between these places."""
        fleet = self._result.scenario.fleet
        self._add("routes", route_id=key, agency_id="agency", route_long_name=name, route_type=_BUS)
        self._add(
            "trips",
            route_id=key,
            service_id="service",
            trip_id=key,
            wheelchair_accessible=(1 if fleet.wheelchair_places else 2) if fleet else 0,
            **safe_duration(self._rides, at_door=key == "door"),
        )
        notice = booking_rule(self._result, self._rides)
        self._add(
            "booking_rules", booking_rule_id=key, **notice, message=message, phone_number=_PHONE
        )
        self._add_stop_times(key, places)

    def _add_stop_times(self, key: str, places: list[Row]) -> None:
        """Riders can go from a stop time to any later one, so all those to board come first."""
        to_board, to_alight = self._windows_s
        calls = [(place, to_board, _ON_REQUEST, _NEVER) for place in places]
        calls += [(place, to_alight, _NEVER, _ON_REQUEST) for place in places]
        for sequence, (place, window, pickup, dropoff) in enumerate(calls, 1):
            self._add(
                "stop_times",
                trip_id=key,
                stop_sequence=sequence,
                **{"stop_id": "", "location_group_id": "", "location_id": ""} | place,
                start_pickup_drop_off_window=gtfs_time(window.start_s),
                end_pickup_drop_off_window=gtfs_time(window.end_s),
                pickup_type=pickup,
                drop_off_type=dropoff,
                pickup_booking_rule_id=key,
                drop_off_booking_rule_id=key,
            )

    def _free_id(self, word: str) -> str:
        while word in self._taken:
            word += "_"
        return word


def _serves_doors(result: Record, plan: str) -> bool:
    figures = fleet_plans(result).get(plan)
    offered = result.scenario.walking.door_service or result.summary["requests"].get("at_door")
    return bool(offered or (figures and figures["door_ends"]))


def _ends_off_hubs(result: Record) -> Floats:
    """The longitude and latitude of each served trip's ends, without those at a hub."""
    served = result.requests[result.requests["status"] == "served"]
    ends: Floats = served[ENDS].to_numpy(np.float64).reshape(-1, 2)
    for hub in hubs_of_run(result).values():
        ends = ends[(ends != (hub["lon"], hub["lat"])).any(axis=1)]
    return ends


def _outline(result: Record) -> shapely.Geometry:
    """It is drawn round stops and squares of a grid, so that its corners are no riders' homes.

    The hubs do not count, since the door route serves them wherever they lie.
    """
    others = result.stops[~is_hub(result.stops)]
    in_reach = others[others["stop_id"].isin(result.walks["stop_id"])]
    stops = next(each for each in (in_reach, others, result.stops) if len(each))
    crs = stops.estimate_utm_crs()
    outline = stops.to_crs(crs).union_all().convex_hull.buffer(result.scenario.walking.max_m, 2)
    xy = transform(_ends_off_hubs(result), WGS84, crs)
    corners = np.unique(xy[~shapely.contains_xy(outline, xy)] // _SQUARE_M, axis=0) * _SQUARE_M
    squares = shapely.box(*(corners - 1).T, *(corners + _SQUARE_M + 1).T)
    outline = shapely.GeometryCollection([outline, *squares]).convex_hull
    return shapely.transform(outline, lambda xy: transform(xy, crs, WGS84))


def _coming_year() -> dict[str, str]:
    """From a week ago, so that the feed is in force today whatever its weekdays."""
    start = date.today() - timedelta(7)
    return {"start_date": f"{start:%Y%m%d}", "end_date": f"{start + timedelta(364):%Y%m%d}"}


def stop_table(stops: pd.DataFrame) -> pd.DataFrame:
    """The rows of stops.txt."""
    ids, names = _one_line(stops["stop_id"]), _one_line(stops["name"])
    return pd.DataFrame(
        {
            "stop_id": ids,
            "stop_name": names.mask(names == "", "Stop " + ids.astype(str)),
            "stop_lat": stops.geometry.y.round(7),
            "stop_lon": stops.geometry.x.round(7),
        }
    )


def _one_line(cells: pd.Series) -> pd.Series:
    """GTFS allows no tab or line break in a value."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    return cells.str.replace(r"\s*[\t\r\n]\s*", " ", regex=True).str.strip()


def save_feed(feed: Feed, path: Path) -> None:
    """A name that ends in .zip makes an archive, and any other a folder."""
    zipped = path.suffix.lower() == ".zip"
    if path.resolve() == Path.cwd() or (path.exists() and not _is_replaceable(path, zipped)):
        raise InputError(
            f"{path} exists and is not an earlier feed as it was exported, so it is left as it is. "
            "Name a new folder or .zip file."
        )
    files = _sealed({name: text.encode() for name, text in feed.files.items()})
    with replacing(path) as draft:
        if zipped:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in sorted(files.items()):
                    archive.writestr(name, content)
        else:
            draft.mkdir()
            for name, content in files.items():
                (draft / name).write_bytes(content)
    logging.getLogger("congregate").warning(
        "Before you publish the feed, replace its placeholders:%s",
        "".join(f"\n  {text}" for text in feed.placeholders),
    )
    if feed.offers_both:
        logging.getLogger("congregate").warning(
            "GTFS cannot say whom the door route is for, so trip planners would offer it to "
            "everyone in place of the stops. To leave it out, export with --no-door-route."
        )


def _sealed(files: Files) -> Files:
    """The files with their checksum as the version, in place of any earlier one."""
    info = re.sub(_SEAL, VERSION.encode(), files[_INFO])
    checksum = hashlib.sha256(repr(sorted((files | {_INFO: info}).items())).encode()).hexdigest()
    return files | {_INFO: re.sub(_SEAL, f"congregate-{checksum[:8]}".encode(), info)}


def _is_replaceable(path: Path, zipped: bool) -> bool:
    """Whether this is an empty folder, or an export in which nothing was changed or added."""
    try:
        root = zipfile.Path(path) if zipped else path
        if not any(root.iterdir()):
            return True
        if not re.search(_SEAL, (root / _INFO).read_bytes()):
            return False
        files = {file.name: file.read_bytes() for file in root.iterdir()}
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile):
        return False
    return files == _sealed(files)
