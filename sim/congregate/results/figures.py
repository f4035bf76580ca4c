"""The types of a fleet's figures. All are plain dicts, as summary.json holds them.

A measure needs only its row in `measures.MEASURES` to be worked out and saved. Declare it here too
once code reads it by name, and mypy will insist on that. Code that takes any measure's key reads
it with `measure_of`.

A ratio, a mean or a quantile is None where there is nothing to take it over, as when nobody is
carried. So is a figure that an upgraded folder never held. A measure that a run does not have,
such as `paid_hours` without a service, is absent from its figures, and None in a sweep's means.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

Count = float
"""A whole number in a run. In a sweep it is a mean over the seeds, and need not be whole."""

Interval = list[float]
"""The low and the high end of a 95% interval."""

JudgedBy = Literal["vehicle_m_per_rider", "cost_per_trip", "riders_per_hour", "riders_per_day"]
"""The measures by which plans are ranked: without a service, with costs, and without costs.

The last is for a budget whose riders respond to their offers.
"""


class RiderFigures(TypedDict):
    """What became of some riders under one plan: all its riders, or a group of them."""

    asking: Count
    """The requests that need a vehicle: all but those that are walked."""
    carried: Count
    """The requests that were driven to their destination."""
    walked: Count
    """Those too short for a ride, or with one stop for both ends."""
    refused: Count
    """Those that were offered no ride."""
    declined: Count
    """Those whose rider turned the offer down."""
    cancelled: Count
    """Those whose rider accepted, and later cancelled."""
    no_show: Count
    """Those whose rider did not come to the pickup."""
    missed: NotRequired[Count | None]
    """With withdrawals: the riders whose promise was broken because another rider withdrew."""
    late: NotRequired[Count | None]
    """With a service or `fleet.late_s`: the riders who were carried on a late offer."""
    door_ends: Count | None
    """The pickups and dropoffs at a door."""
    carried_share: float | None
    """`carried` over `asking`."""
    offered_share: float | None
    """The share of `asking` that was not refused."""
    take_up: float | None
    """The rides that were made, over the offers."""
    mean_walk_m: float | None
    """A carried rider's walk at one end."""
    mean_wait_s: float | None
    """From asking to boarding. Riders with an appointment have no wait, and do not count."""
    p90_wait_s: float | None
    """The wait that 90% of the carried riders stay within."""
    mean_ride_s: float | None
    """The time aboard."""
    mean_trip_s: float | None
    """From asking to reaching the destination."""
    mean_early_s: NotRequired[float | None]
    """With bookings: how long before an appointment its rider arrives. One who is late counts 0."""
    connections_made: NotRequired[float | None]
    """With hubs: the share of the riders to a train who catch it. A refused rider misses it, and
    one who walks or withdraws is not counted."""


class HubFigures(TypedDict):
    """What became of one hub's riders under one plan."""

    to_hub: RiderFigures
    """Those who go there."""
    from_hub: RiderFigures
    """Those who come from there."""


class WrittenShift(TypedDict):
    """A shift, as `service.shifts` takes it."""

    vehicles: int
    """How many vans work it."""
    hours: str
    """Its start and end, as in "06:30-10:00"."""


class _VehicleFigures(TypedDict):
    vehicle_km: float | None
    """All driving."""
    empty_km: float | None
    """The driving with nobody aboard."""
    vehicle_hours: float | None
    """The time that vehicles are neither idle nor on a break."""
    halts: Count | None
    """How often a vehicle halted for riders."""
    vehicle_m_per_rider: float | None
    """All driving, divided by the carried requests."""
    occupancy: float | None
    """The seats taken, averaged over all km."""
    stops_used: Count
    """The distinct stops at which riders boarded or alighted."""
    vehicles_needed: NotRequired[Count | None]
    """With `fleet.size_for`: the smallest fleet that works all day, or None if none will do."""


class _ServiceFigures(TypedDict, total=False):
    """Only a service has these. Its money is None unless the scenario gives a cost."""

    pooled_share: float | None
    """The share of the carried riders who share the van for some of the way."""
    paid_hours: float | None
    """The vans' hours on shift, over all days."""
    hours_per_day: float | None
    """The paid hours of a mean day."""
    riders_per_day: float | None
    """The requests that are carried on a mean day."""
    riders_per_hour: float | None
    """The requests that are carried per paid hour."""
    cost_per_trip: float | None
    """The cost of the hours and the km, divided by the carried requests."""
    subsidy_per_trip: float | None
    """That cost less the fare."""
    cost_per_year: float | None
    """The cost of `service.days_per_year` mean days."""
    subsidy_per_year: float | None
    """That cost less the fares."""
    residents_in_reach: float | None
    """The residents who can walk to one of the plan's stops. None without `origin_weight`."""


class _ShiftFigures(TypedDict, total=False):
    """Only a run on proposed shifts has these."""

    shifts: list[WrittenShift]
    """The shifts that are proposed for the plan."""
    peak_vehicles: Count | None
    """The most vans on shift at once. A service's `ComparedPlan` has it for its own vans too."""
    drivers: Count | None
    """One for each van of each shift."""
    unseen_share: float | None
    """The `offered_share` of these shifts on other days of the same demand, if there are any."""


class _RunFigures(RiderFigures, _VehicleFigures, _ServiceFigures, _ShiftFigures):
    """What a plan's figures and the recommendation have in common."""


class Difference(TypedDict):
    """One plan's measure less another plan's."""

    difference: float
    """In the measure's unit."""
    interval: Interval | None
    """That of the difference, paired by day. None with one day."""


class PlanFigures(_RunFigures, total=False):
    """One plan's run: a value of `summary["fleet"]["plans"]`."""

    stops_listed: int
    """For a fixed list: its number of stops, used or not."""
    sizes_tried: dict[str, float]
    """With `fleet.size_for`: the share that was offered a ride, by the number of vehicles."""
    door_service: RiderFigures
    """With door service: the riders who get it."""
    wheelchair: RiderFigures
    """The riders with a wheelchair, if there are any."""
    no_wheelchair: RiderFigures
    """The riders without one, if some have one."""
    booked: RiderFigures
    """The riders who booked ahead, if there are any."""
    not_booked: RiderFigures
    """The riders who did not, if some did."""
    hubs: dict[str, HubFigures]
    """The riders of each hub that has any, by its name."""
    intervals: dict[str, Interval | None]
    """In a service: each measure's interval over the days. In a sweep it is over the seeds."""
    against: dict[str, dict[str, Difference]]
    """In a service: the differences from `door`, `corner` and the fixed lists, by measure."""
    refusals: dict[str, int]
    """In a service: the refused requests, by reason."""
    refusals_by_hour: dict[str, int]
    """In a service: the refused requests, by their hour."""
    sized: "PlanFigures | None"
    """Where shifts are searched for: the plan's run on them, or None if none were found."""


class DerivedFigures(TypedDict):
    """These follow from a plan's figures together with the rest of the summary."""

    served_share: float | None
    """The share that is offered a ride, counting also the `left_out` requests."""
    left_out: Count | None
    """The sound requests that no plan could serve, such as those with no stop in reach."""
    outside_hours_per_day: NotRequired[float | None]
    """In a service: the requests a day that are lost, since they lie outside its hours."""
    stops: Count
    """The stops of a fixed list, or else the stops used."""
    signs: Count
    """`stops` for a list that can have signs, and else 0."""
    distance_ratio: NotRequired[float | None]
    """On the scenario's own vehicles: `vehicle_m_per_rider` over that of `corner`."""


class ComparedPlan(PlanFigures, DerivedFigures):
    """A plan as the ranking sees it. In a sweep, its figures are means over the seeds."""


class _Ranked(TypedDict):
    judged_by: JudgedBy
    """The measure by which the plans were ranked."""
    reference: str | None
    """The plan to beat: `door` or `corner`, or None if neither carried anybody."""
    sized: bool
    """Whether the plans were compared on their proposed shifts."""
    setting: NotRequired[dict[str, Any]]
    """In a sweep: the value of each swept key for which this holds."""


class Recommendation(_Ranked, _RunFigures, DerivedFigures):
    """Which plan to run, with the figures by which it was judged."""

    plan: str
    """Its name."""
    difference: NotRequired[float]
    """Its `judged_by` less the reference's. For the reference, that of any `undecided` plan."""
    margin: NotRequired[float | None]
    """Half the interval of that difference. None with one day."""
    undecided: NotRequired[str]
    """A plan that may be better still, though the days are too few to tell."""


class NoRecommendation(_Ranked):
    """What stands in for the recommendation when no plan carried anybody."""

    plan: None
    """There is no plan to run."""


def measure_of(figures: Mapping[str, object], key: str) -> float | None:
    """The measure with this key in MEASURES, or None if these figures do not have it."""
    value = figures.get(key)
    if value is None or isinstance(value, int | float):
        return value
    raise TypeError(f"{key} is not a measure.")


def known(value: float | None) -> float:
    """A figure that must have a value, such as the mean walk of a plan that carries somebody."""
    if value is None:
        raise ValueError("A figure that is needed has no value.")
    return value
