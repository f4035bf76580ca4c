"""The legs of one person's day in MATSim, from door to door."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

_CLOCK = re.compile(r"([0-9]{1,4}):([0-9]{1,2})(?::([0-9]{1,2}(?:\.[0-9]*)?))?")
_SECONDS = re.compile(r"[0-9]{1,7}(?:\.[0-9]*)?")


class Leg(NamedTuple):
    """`early` if its time leaves out an earlier leg, of which the plan gives no duration."""

    mode: str
    time_s: float
    early: bool
    origin: dict[str, str]  # an activity's attributes
    destination: dict[str, str]


def legs_of(person: Element) -> Iterator[Leg]:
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
            yield Leg(leg.get("mode", ""), now_s, early, dict(before.attrib), dict(after.attrib))
            stated = (_seconds(part, "trav_time") for part in (leg, *leg.iterfind("{*}route")))
            taken_s = next((each for each in stated if not math.isnan(each)), None)
            now_s, early = now_s + (taken_s or 0), early or taken_s is None


def _is_stage(activity: dict[str, str]) -> bool:
    """Whether it only joins two legs of one trip, as at a stop."""
    return activity.get("type", "").endswith(" interaction")


def _rides(trip: list[Leg]) -> list[Leg]:
    """The legs that are no walks, stretched to both doors; or else the whole trip as one walk."""
    if not trip:
        return []
    rides = [leg for leg in trip if not leg.mode.endswith("walk")] or trip[:1]
    rides[0] = trip[0]._replace(mode=rides[0].mode, destination=rides[0].destination)
    rides[-1] = rides[-1]._replace(destination=trip[-1].destination)
    return rides


def _seconds(element: Element, *names: str) -> float:
    """The first of these attributes that is there, written as 7:05, 07:05:30 or seconds."""
    value = next(filter(None, map(element.get, names)), "").strip()
    if match := _CLOCK.fullmatch(value):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3] or 0)
    return float(value) if _SECONDS.fullmatch(value) else math.nan
