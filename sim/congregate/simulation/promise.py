"""The promise in the fleet's terms: the rules that every route keeps, and the riders' windows."""

import math

import numpy as np

from congregate.arrays import Flags, Floats, Records, random_stream
from congregate.demand.bookings import has_appointments, has_bookings
from congregate.demand.calendar import Calendar
from congregate.demand.fates import withdrawal_shares
from congregate.demand.requests import Requests, lengths_m
from congregate.errors import InputError, count
from congregate.fleet.offers import may_be_won
from congregate.fleet.state import (
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    ROUTE_END,
    SETTLED,
    SHORT_TRIP,
    WORKING_TIME,
    Response,
    Rules,
    blank_riders,
)
from congregate.limits import MAX_SEATS
from congregate.settings import FleetSettings
from congregate.settings.scenario import Scenario, check_withdrawals
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.ridership import Riders, Ridership
from congregate.streets.driving.clock import on_grid
from congregate.warning import warn


def rules_of(scenario: Scenario, depot: int, short_cuts: bool, response: Response) -> Rules:
    """They follow from the settings alone, so that no request changes them for another.

    `short_cuts` says whether a halt can open one on these roads. A break can too, since it may move
    to a place that is nearer to the next visit.
    """
    fleet = scenario.fleet
    assert fleet
    break_s = scenario.service.break_s if scenario.service else 0
    timetabled = bool(scenario.service) or has_bookings(scenario)  # so that waiting is no waste
    return Rules(
        seats=fleet.seats,
        wheelchairs=fleet.wheelchair_places,
        halt_s=float(on_grid(fleet.halt_s)),
        wheelchair_halt_s=float(on_grid(max(fleet.halt_s, fleet.wheelchair_halt_s))),
        no_show_s=float(on_grid(max(fleet.halt_s, fleet.no_show_s))),
        break_s=float(on_grid(break_s)),
        max_detour=float(fleet.max_detour or math.inf),
        max_ride_s=float(on_grid(fleet.max_ride_s or math.inf)),
        rider_weight=float(fleet.rider_weight),
        walk_weight=float(fleet.walk_weight),
        walk_mps=float(scenario.walking.speed_mps),
        depot=depot,
        objective=WORKING_TIME if timetabled else ROUTE_END,
        defers_pickups=timetabled or bool(fleet.max_ride_s),
        limits_rides=bool(fleet.max_detour or fleet.max_ride_s) or has_appointments(scenario),
        metric=not (short_cuts or break_s),
        response=response,
    )


def response_of(scenario: Scenario, requests: Requests) -> Response:
    """The section [response] in seconds. A log's statuses may give the usual offer's chance."""
    if not (settings := scenario.response):
        return Response()
    withdrawing = sum(withdrawal_shares(requests, scenario.demand))
    check_withdrawals(withdrawing)
    usual_walks_s = 2 * settings.usual_walk_m / scenario.walking.speed_mps
    rise_in_fare = 0.0
    if scenario.service and settings.usual_fare is not None:
        rise_in_fare = scenario.service.fare - settings.usual_fare
    return Response(
        usual_log_odds=math.log((1 - withdrawing) / withdrawing),
        per_s=settings.per_minute / 60,
        walk_factor=float(settings.walk_factor),
        usual_s=float(settings.usual_wait_s + settings.walk_factor * usual_walks_s),
        fare_s=3600 * rise_in_fare / settings.value_of_time,
    )


def promised(
    scenario: Scenario,
    ridership: Ridership,
    calendar: Calendar,
    batches: list[RequestBatch],
    direct_s: Floats,
    response: Response,
) -> Records:
    """The riders with their windows, their room, and whether they need a vehicle."""
    fleet = scenario.fleet
    assert fleet
    served = ridership.endpoints.riders
    riders = blank_riders(len(served.rows))
    closed_s = on_grid(np.array([batch.end_s for batch in batches]))
    riders["decided_s"] = np.repeat(closed_s, [batch.after_last - batch.first for batch in batches])
    _set_windows(riders, fleet, ridership, calendar, direct_s)

    if scenario.demand.has_withdrawals:
        _set_minds(riders, scenario, ridership, response)

    if "wheelchair" in ridership.requests.table:
        riders["wheelchairs"] = ridership.column("wheelchair")
    party = _party_sizes(ridership.column("passengers")) if fleet.parties else 1
    riders["seats"] = party - riders["wheelchairs"].astype(np.int64)
    riders["reason"] = np.where(riders["seats"] > fleet.seats, PARTY_TOO_LARGE, NO_VEHICLE)
    riders["reason"][_is_short(served, fleet.walk_under_m, scenario.walking.max_m)] = SHORT_TRIP
    return riders


def _set_minds(
    riders: Records, scenario: Scenario, ridership: Ridership, response: Response
) -> None:
    """What decides each rider's answer, and when the rider would cancel."""
    draws = random_stream(scenario.seed, "cancellations").random(len(ridership.requests.table))
    riders["cancels_at"] = draws[ridership.endpoints.riders.rows]
    if not scenario.response:
        riders["fate"] = ridership.column("fate")
        if (cancelled_s := ridership.column("cancelled_s")) is not None:
            riders["cancels_s"] = on_grid(cancelled_s)
        return
    riders["fate"] = ridership.column("withdrawal")
    riders["draw"] = ridership.column("ride_draw")
    if not response.per_s:  # all offers are alike, so the answers are known beforehand
        riders["draw"][~may_be_won(riders, response)] = SETTLED


def _set_windows(
    riders: Records,
    fleet: FleetSettings,
    ridership: Ridership,
    calendar: Calendar,
    direct_s: Floats,
) -> None:
    """They count on from the time of a request, and back from that of an appointment."""
    time_s = on_grid(ridership.time_s)
    early_s = on_grid(fleet.most_early_s)
    trip_s = direct_s + on_grid(fleet.max_delay_s)
    riders["asked_s"] = riders["wanted_s"] = time_s
    riders["board_by_s"] = time_s + on_grid(fleet.max_wait_s)
    riders["arrive_by_s"] = time_s + trip_s
    riders["day"] = calendar.locate(time_s)[0]

    booked_s, due_s = map(ridership.column, ("booked_s", "arrive_by_s"))
    if booked_s is None or due_s is None:
        return
    riders["booked"] = ~np.isnan(booked_s)
    opens_s = calendar.open_since_s[riders["day"]]
    of_appointments = {
        "asked_s": np.max([time_s - early_s - trip_s, opens_s, riders["decided_s"]], axis=0),
        "board_by_s": time_s,
        "max_trip_s": trip_s,
        "arrive_from_s": time_s - early_s,
        "arrive_by_s": time_s,
    }
    has_appointment = ~np.isnan(due_s)
    for key, values_s in of_appointments.items():
        riders[key][has_appointment] = values_s[has_appointment]

    # Round the clock, the ride to an appointment just after opening is the day before's work.
    day_opens_s = calendar.opens_s[riders["day"]]
    sets_out_s = time_s - direct_s - max(fleet.halt_s, fleet.wheelchair_halt_s)
    riders["day"] -= has_appointment & (opens_s < day_opens_s) & (sets_out_s < day_opens_s)


def _is_short(served: Riders, walk_under_m: float, max_m: float) -> Flags:
    """Whether each trip is walked. With a low limit, a rider walks no more than its two walks."""
    own_m = np.where(served.limit_m < max_m, 2 * served.limit_m, np.inf)
    return lengths_m(served.xy[0::2], served.xy[1::2]) < np.minimum(walk_under_m, own_m)


def _party_sizes(passengers: Floats | None) -> Floats:
    if passengers is None:
        raise InputError(
            "fleet.parties needs a trip file with passenger counts. Name their column in "
            "demand.columns.passengers."
        )
    counted = (passengers >= 1) & (passengers == np.floor(passengers))
    if not counted.all():
        warn(
            "passenger_counts_missing",
            f"{count((~counted).sum(), 'request has', 'requests have')} no usable passenger count. "
            "Each takes 1 seat.",
        )
    return np.where(counted, np.minimum(passengers, 100 * MAX_SEATS), 1)
