"""The files of a GTFS-Flex feed: one route among a plan's stops, and one from door to door."""

import json
from datetime import date, timedelta
from typing import Any

import pandas as pd
import shapely

from congregate.exports.gtfs import stop_table
from congregate.exports.spreadsheet import csv_text
from congregate.files.geo import WGS84
from congregate.results.plans import opened_stops
from congregate.results.record import Record
from congregate.results.service import calendar_of

Row = dict[str, Any]

VERSION = "congregate-unsealed"
"""Stands in feed_info.txt until the feed is complete."""

_DAY_S = 86_400
_AGENCY, _URL, _PHONE = "Your Agency", "https://example.com", "555-0100"
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_BUS = 3
_NEVER, _ON_REQUEST = 1, 2  # types of pickup and drop-off
_REAL_TIME, _SAME_DAY, _DAY_BEFORE = 0, 1, 2  # types of booking


class Feed:
    """`files` has each file's text. `placeholders` names what the scenario does not know."""

    def __init__(self, result: Record, plan: str, *, hindsight: bool) -> None:
        self._result = result
        self._rows: dict[str, list[Row]] = {}
        self.files: dict[str, str] = {}
        self.placeholders: list[str] = []
        self._add_agency(hindsight)
        self._add_calendar()
        self._hours_s = self._hours()
        stops = result.stops[:0] if plan == "door" else opened_stops(result, plan)
        table = stop_table(stops)
        self.files["stops.txt"] = csv_text(table)
        # Stops, groups and areas share one set of ids.
        self._taken = set(table["stop_id"].astype(str))
        if len(table):
            self._add_group(table["stop_id"])
        if table.empty:
            self._add_area("Book a ride from door to door.")
        elif _serves_doors(result, plan):
            self._add_area(
                "Door service is for riders who cannot walk to a stop, or have none within "
                f"{result.scenario.walking.max_m:g} m."
            )
        self.files |= {name: csv_text(pd.DataFrame(rows)) for name, rows in self._rows.items()}

    def _add(self, name: str, **row: Any) -> None:
        self._rows.setdefault(f"{name}.txt", []).append(row)

    def _add_agency(self, hindsight: bool) -> None:
        scenario = self._result.scenario
        zone = (scenario.service and scenario.service.timezone) or scenario.demand.timezone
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
            feed_version=VERSION + "-hindsight" * hindsight,
        )
        self.placeholders += [
            "the agency's name and web address (agency.txt, feed_info.txt)",
            "the language (feed_info.txt)",
            "the phone number (booking_rules.txt)",
        ]
        if not zone:
            self.placeholders.append("the time zone (agency.txt; or set service.timezone)")

    def _add_calendar(self) -> None:
        """As many days from Monday on as make up the service's year."""
        service = self._result.scenario.service
        days = max(1, round(service.days_per_year / 52)) if service else 7
        week = {name: int(at < days) for at, name in enumerate(_WEEK)}
        self._add("calendar", service_id="service", **week, **_coming_year())
        self.placeholders.append("the dates and weekdays (calendar.txt, feed_info.txt)")

    def _hours(self) -> tuple[int, int]:
        if service := self._result.scenario.service:
            return service.span
        self.placeholders.append("the hours (stop_times.txt; or set service.hours)")
        return 0, _DAY_S

    def _add_group(self, stop_ids: pd.Series) -> None:
        group = self._free_id("stops")
        self._add("location_groups", location_group_id=group, location_group_name="Meeting points")
        members = pd.DataFrame({"location_group_id": group, "stop_id": stop_ids})
        self.files["location_group_stops.txt"] = csv_text(members)
        message = "Book a ride, and you will be told which stop to walk to."
        self._add_route("stops", "On Demand", message, location_group_id=group)

    def _add_area(self, message: str) -> None:
        if len(self._result.area):
            shape = self._result.area.union_all()
        else:
            shape = _outline(self._result)
            self.placeholders.append(
                "the area of door service, an outline of the stops that riders could walk to "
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
        self._add_route("door", "Door to Door", message, location_id=area)

    def _add_route(self, key: str, name: str, message: str, **place: str) -> None:
        """Travel within one place takes two stop times: one to board, and one to alight."""
        fleet = self._result.scenario.fleet
        self._add("routes", route_id=key, agency_id="agency", route_long_name=name, route_type=_BUS)
        self._add(
            "trips",
            route_id=key,
            service_id="service",
            trip_id=key,
            wheelchair_accessible=(1 if fleet.wheelchair_places else 2) if fleet else 0,
        )
        notice = _notice(self._result)
        self._add(
            "booking_rules", booking_rule_id=key, **notice, message=message, phone_number=_PHONE
        )
        for sequence, pickup, dropoff in (1, _ON_REQUEST, _NEVER), (2, _NEVER, _ON_REQUEST):
            self._add(
                "stop_times",
                trip_id=key,
                stop_sequence=sequence,
                **{"stop_id": "", "location_group_id": "", "location_id": ""} | place,
                start_pickup_drop_off_window=_clock(self._hours_s[0]),
                end_pickup_drop_off_window=_clock(self._hours_s[1]),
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
    rides = result.summary.get("fleet", {}).get("plans", {}).get(plan, {})
    offered = result.scenario.walking.door_service or result.summary["requests"].get("at_door")
    return bool(offered or rides.get("door_ends"))


def _outline(result: Record) -> shapely.Geometry:
    """It is drawn round stops, since the corners of one round trip ends would be riders' homes."""
    stops = result.stops[result.stops["stop_id"].isin(result.walks["stop_id"])]
    stops = stops if len(stops) else result.stops
    hull = stops[["geometry"]].to_crs(stops.estimate_utm_crs()).dissolve().convex_hull
    return hull.buffer(result.scenario.walking.max_m, 2).to_crs(WGS84).iloc[0]


def _notice(result: Record) -> Row:
    """The booking rule that every served request keeps."""
    served = result.requests[result.requests["status"] == "served"]
    if "booked_s" not in served or served.empty or served["booked_s"].isna().any():
        return {"booking_type": _REAL_TIME}
    if "day" in served:
        calendar = calendar_of(result)
        midnight_s = served["day"].map(pd.Series(calendar.times_s(0), calendar.days))
        if (latest_s := (served["booked_s"] - midnight_s).max()) < 0:
            return {
                "booking_type": _DAY_BEFORE,
                "prior_notice_last_day": int(-(latest_s // _DAY_S)),
                "prior_notice_last_time": _clock(int(latest_s % _DAY_S)),
            }
    if minutes := int(round((served["time_s"] - served["booked_s"]).min()) // 60):
        return {"booking_type": _SAME_DAY, "prior_notice_duration_min": minutes}
    return {"booking_type": _REAL_TIME}


def _coming_year() -> dict[str, str]:
    today = date.today()
    return {"start_date": f"{today:%Y%m%d}", "end_date": f"{today + timedelta(364):%Y%m%d}"}


def _clock(time_s: int) -> str:
    """After midnight, the hours count on from 24."""
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"
