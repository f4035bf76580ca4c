"""A MATSim population as a table of trips, with a row for each leg."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.requests import ENDS, DemandMap
from congregate.errors import InputError
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.files.header import Choose
from congregate.files.opening import attributes, elements
from congregate.files.table import Chunk, read_table
from congregate.settings import Demand
from congregate.warning import warn

_CLOCK = re.compile(r"([0-9]{1,4}):([0-9]{1,2})(?::([0-9]{1,2}(?:\.[0-9]*)?))?")
_SECONDS = re.compile(r"[0-9]{1,7}(?:\.[0-9]*)?")

ON_DEMAND = ["*drt*", "*taxi*"]  # the modes that are read unless `demand.where` names others
_LEGS_AT_ONCE = 100_000


class Leg(NamedTuple):
    """`early` if its time leaves out an earlier leg, of which the plan gives no duration."""

    mode: str
    time_s: float
    early: bool
    origin: dict[str, str]  # an activity's attributes
    destination: dict[str, str]
    routing_mode: str  # by which the person meant to go, which MATSim may have turned into a walk


def population_chunks(
    path: Path, choose: Choose, settings: Demand, demand_map: DemandMap
) -> Iterator[Chunk]:
    """Each leg has its number in the file as its line."""
    population, count = _Population(path, settings, demand_map), 0
    legs = population.legs()
    while some := list(islice(legs, _LEGS_AT_ONCE)):
        if any(leg.early for _, _, leg in some):
            warn(
                "legs_without_travel_time",
                f"{path.name}: some activities have a duration but no end, and follow a leg with "
                "no travel time. That leg is taken to last no time, so the next starts early.",
            )
        for chunk in read_table(population.table(some), choose, name=str(path)):
            yield replace(chunk, lines=chunk.lines + count)
        count += len(some)
    if not count:
        raise InputError(f"{path}: no plan in this population has a leg between two activities.")


class _Population:
    """Its coordinates are in `demand.crs`, or else the system that it names, or the streets'."""

    def __init__(self, path: Path, settings: Demand, demand_map: DemandMap) -> None:
        self._path = path
        self._map = demand_map
        self._given = parse_crs(settings.crs, "demand.crs") if settings.crs else None
        self._stated = ""
        self._reads_bookings = bool(settings.columns.get("booked_at"))

    def legs(self) -> Iterator[tuple[str, int, Leg]]:
        """Each with its person's id, and its number in the plan."""
        for kind, element in elements(self._path, {"attribute", "person"}):
            if kind == "person":
                break  # the population's own attributes come first
            if element.get("name") == "coordinateReferenceSystem":
                self._stated = (element.text or "").strip()
        for _, person in elements(self._path, {"person"}):
            for number, leg in enumerate(_legs_of(person), start=1):
                yield person.get("id", ""), number, leg

    def table(self, numbered: list[tuple[str, int, Leg]]) -> pd.DataFrame:
        """With points as a table would have them: in `demand.crs`, or else in degrees."""
        persons, _, legs = zip(*numbered, strict=True)
        table = pd.DataFrame(
            {
                "trip_id": [f"{person}_{number}" for person, number, _ in numbered],
                "person": persons,
                "mode": [leg.mode for leg in legs],
                "dep_time": pd.to_timedelta([leg.time_s for leg in legs], "s"),
            }
        )
        booked = [leg.origin.get(f"prebooking:submissionTime:{leg.mode}") for leg in legs]
        if any(booked) or self._reads_bookings:
            table["booking_time"] = pd.to_timedelta(pd.to_numeric(booked, "coerce"), "s")
        for end in ENDS:
            activities = [getattr(leg, end) for leg in legs]
            table[f"{end}_activity"] = [activity.get("type", "") for activity in activities]
            table[[f"{end}_x", f"{end}_y"]] = self._points(activities)
        return table

    def _points(self, activities: list[dict[str, str]]) -> Floats:
        """An activity without coordinates is in the middle of its link."""
        streets_crs, target = self._map.street_crs, self._given or WGS84
        named = self._stated.lower() not in ("", "atlantis") and not self._given  # that is no place
        where = f"{self._path}, for want of demand.crs"
        own = parse_crs(self._stated, where) if named else self._given or streets_crs
        xy = _coordinates(activities)
        unplaced, xy = np.isnan(xy).any(axis=1), transform(xy, own, target)
        links = pd.Series([activity.get("link", "") for activity in activities])
        if (on_link := unplaced & (links != "").to_numpy()).any():
            middles = self._middles.reindex(links[on_link]).to_numpy()
            xy[on_link] = transform(middles, streets_crs, target)
        return xy

    @cached_property
    def _middles(self) -> pd.DataFrame:
        """Of the links of the street file, by id."""
        if not (streets := self._map.street_file) or not self._map.is_matsim:
            raise InputError(
                f"{self._path}: some activities have a link but no coordinates. Set streets.path "
                "to the MATSim network that has those links."
            )
        found: dict[str, dict[str, dict[str, str]]] = {"node": {}, "link": {}}
        for kind, element in elements(streets, found):
            found[kind][element.get("id", "")] = dict(element.attrib)
        nodes, links = found.values()
        start, end = (
            _coordinates([nodes.get(link.get(side, ""), {}) for link in links.values()])
            for side in ("from", "to")
        )
        return pd.DataFrame((start + end) / 2, list(links))


def _legs_of(person: Element) -> Iterator[Leg]:
    """Those of the selected plan, or else the first. A ride takes in the walks at its ends."""
    plans = person.findall("{*}plan")
    plan = next((plan for plan in plans if plan.get("selected") == "yes"), next(iter(plans), None))
    trip: list[Leg] = []
    for leg in () if plan is None else _timed(plan):
        trip.append(leg)
        if not _is_stage(leg.destination):
            yield from _rides(trip)
            trip = []
    yield from _rides(trip)


def _timed(plan: Element) -> Iterator[Leg]:
    steps = [(step.tag.rpartition("}")[2], step) for step in plan]
    activities = [(at, step) for at, (tag, step) in enumerate(steps) if tag in ("act", "activity")]
    now_s, early = 0.0, False
    for (since, before), (until, after) in pairwise(activities):
        if not math.isnan(end_s := _seconds(before, "end_time")):
            now_s, early = max(end_s, now_s), False
        elif not _is_stage(before.attrib):
            now_s += _seconds(before, "max_dur", "dur")
        for leg in (step for tag, step in steps[since:until] if tag == "leg"):
            if not math.isnan(start_s := _seconds(leg, "dep_time")) and math.isnan(end_s):
                now_s, early = start_s, False
            mode, routing_mode = leg.get("mode", ""), attributes(leg).get("routingMode", "")
            yield Leg(mode, now_s, early, attributes(before), attributes(after), routing_mode)
            stated = (_seconds(part, "trav_time") for part in (leg, *leg.iterfind("{*}route")))
            taken_s = next((each for each in stated if not math.isnan(each)), None)
            now_s, early = now_s + (taken_s or 0), early or taken_s is None


def _is_stage(activity: dict[str, str]) -> bool:
    """Whether it only joins two legs of one trip, as at a stop."""
    return activity.get("type", "").endswith(" interaction")


def _rides(trip: list[Leg]) -> list[Leg]:
    """The legs that are no walks, stretched to both doors; or else the whole trip as one leg."""
    if not trip:
        return []
    rides = [leg for leg in trip if not leg.mode.endswith("walk")]
    rides = rides or [trip[0]._replace(mode=trip[0].routing_mode or trip[0].mode)]
    rides[0] = trip[0]._replace(mode=rides[0].mode, destination=rides[0].destination)
    rides[-1] = rides[-1]._replace(destination=trip[-1].destination)
    return rides


def _seconds(element: Element, *names: str) -> float:
    """The first of these attributes that is there, written as 7:05, 07:05:30 or seconds."""
    value = next(filter(None, map(element.get, names)), "").strip()
    if match := _CLOCK.fullmatch(value):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3] or 0)
    return float(value) if _SECONDS.fullmatch(value) else math.nan


def _coordinates(places: list[dict[str, str]]) -> Floats:
    axes = [pd.to_numeric([place.get(axis) for place in places], "coerce") for axis in "xy"]
    return np.column_stack(axes).astype(np.float64)
