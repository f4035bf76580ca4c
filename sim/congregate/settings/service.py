"""The sections [service] and [design]."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from congregate import limits
from congregate.settings.base import File, LonLat, Section, TimeZone
from congregate.settings.hours import DAY_S, Hours, Span, hours_of

_Money = Annotated[float, Field(ge=0, le=1e12)]


class Shift(Section):
    """One entry of `service.shifts`: some vehicles that are on duty for the same hours."""

    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] = 1
    """The number of vehicles that work this shift."""

    hours: Hours
    """When the vehicles may leave the depot and when they must be back, as in "05:45-20:30". A
    shift lasts at most a day, and may pass midnight. This key cannot be left out.
    """


@dataclass(frozen=True)
class Staffing:
    """The vehicles of one day, as the span of the clock in which each is on duty."""

    spans: tuple[Span, ...]
    overtime: bool = False
    """Whether a vehicle stays out after its span until its last rider is home, and is paid so."""

    @classmethod
    def all_day(cls, vehicles: int, hours: Span) -> Self:
        """So many vehicles that start at opening, and stay out as long as they are needed."""
        return cls((hours,) * vehicles, overtime=True)

    @property
    def vehicles(self) -> int:
        return len(self.spans)

    @property
    def hours(self) -> float:
        """Those that are paid each day, without any overtime."""
        return sum(span.length_s for span in self.spans) / 3600


class ServiceSettings(Section):
    """The section [service]: the days, hours, depot, shifts and costs of a service."""

    days: Annotated[int, Field(ge=1, le=limits.MAX_DAYS)] | None = None
    """How many days of demand to draw. If it is left out, one day is drawn. A replayed trip
    file brings its own dates, and ignores this key.
    """

    hours: Hours = "00:00-24:00"
    """The opening hours on the local clock, as in "06:00-20:00", "0600-2000" or "6am-8pm". They
    may pass midnight. By default the service never closes.
    """

    area: File | None = None
    """A file of polygons in which each end of a trip must lie, unless it is at a hub. Vehicles may
    drive outside them. If it is left out, the whole map is served.
    """

    depot: LonLat | None = None
    """Where the vehicles start and end their day, as [longitude, latitude] in degrees. It must
    be within 500 m of a street. If it is left out, the depot is the stop nearest the middle.
    """

    shifts: Annotated[list[Shift], Field(min_length=1, max_length=limits.MAX_SHIFTS)] | None = None
    """The shifts of each day, as in [{ vehicles = 3, hours = "05:45-20:30" }]. They take the
    place of `fleet.vehicles`. If it is left out, all vehicles start at opening, and drive back
    after closing and after their last rider.
    """

    break_s: Annotated[float, Field(ge=0, le=DAY_S)] = 0
    """The length of a driver's paid break, in seconds. By default there are no breaks."""

    break_after_s: Annotated[float, Field(ge=1800, le=DAY_S)] = 16_200
    """The most seconds that a driver works without a break. The default is 4.5 hours. It
    matters only if `break_s` is set.
    """

    longest_shift_s: Annotated[float, Field(ge=3600, le=DAY_S)] | None = None
    """The longest shift that the run may propose, in seconds. Those that you give in `shifts`
    may be longer. If it is left out, a proposed shift may last the whole day.
    """

    shortest_shift_s: Annotated[float, Field(ge=0, le=DAY_S)] | None = None
    """The shortest shift that the run may propose, in seconds. Short shifts follow the peaks and
    need no break, so they cost less but need more drivers. If it is left out, it is three hours,
    or half of `longest_shift_s` if that is less.
    """

    cost_per_hour: _Money = 0
    """The cost of one paid hour of one vehicle, in `currency`. Without this key and
    `cost_per_km`, the results show no money.
    """

    cost_per_km: _Money = 0
    """The cost of one kilometre driven, in `currency`. By default distance costs nothing."""

    fare: _Money = 0
    """The fare for one trip, in `currency`. The subsidy is the cost less the fare. Riders mind
    the fare only with `response.usual_fare`. By default rides are free.
    """

    budget: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """The most that the service may cost in a year, in `currency` and before fares. The run
    then proposes the shifts that serve most riders for that money. It needs `cost_per_hour` or
    `cost_per_km`, and takes the place of `fleet.size_for`. If it is left out, costs have no
    limit.
    """

    currency: Annotated[str, Field(max_length=8)] = "$"
    """The sign that is shown with money, such as "€". Nothing is converted."""

    days_per_year: Annotated[float, Field(gt=0, le=366)] = 255
    """The number of days on which the service runs in a year. It turns the cost of a day into
    that of a year.
    """

    timezone: TimeZone | None = None
    """The time zone of the local clock, which the hours and shifts follow, such as
    "America/Santiago". If it is left out, `demand.timezone` is used, or else the clock of the
    trip file's own times.
    """

    @model_validator(mode="after")
    def _shifts_fit(self) -> Self:
        for shift in self.shifts or ():
            if self.shared_s(self.shift_span(shift)) <= 0:
                raise ValueError(f"the shift {shift.hours} lies outside the hours, {self.hours}")
        if sum(shift.vehicles for shift in self.shifts or ()) > limits.MAX_VEHICLES:
            raise ValueError(f"the shifts have more than {limits.MAX_VEHICLES:,} vehicles")
        if (self.shortest_shift_s or 0) > (self.longest_shift_s or DAY_S):
            raise ValueError("shortest_shift_s is more than longest_shift_s")
        return self

    @model_validator(mode="after")
    def _breaks_fit(self) -> Self:
        lengths_s: dict[str, float] = {f"the hours, {self.hours}": self.span.length_s}
        for shift in self.shifts or ():
            lengths_s[f"the shift {shift.hours}"] = hours_of(shift.hours).length_s
        if self.longest_shift_s:
            lengths_s[f"longest_shift_s, {self.longest_shift_s:g}"] = self.longest_shift_s
        for name, length_s in lengths_s.items():
            if self.break_s >= length_s:
                raise ValueError(f"break_s is {self.break_s:g}, which leaves no work in {name}")
        return self

    @property
    def span(self) -> Span:
        """From opening to closing."""
        return hours_of(self.hours)

    @property
    def priced(self) -> bool:
        return bool(self.cost_per_hour or self.cost_per_km)

    def shift_span(self, shift: Shift) -> Span:
        """From the midnight before opening. A night service's shift may start on the next date."""
        return self.as_read(hours_of(shift.hours))

    def as_read(self, span: Span) -> Span:
        """A shift's hours name no date, so they are put where they share most with `hours`."""
        start_s = span.start_s % DAY_S
        end_s = start_s + span.length_s
        spans = [Span(start_s + by_s, end_s + by_s) for by_s in (0, DAY_S, -DAY_S)]
        return max(spans, key=self.shared_s)

    def vehicle_spans(self) -> list[Span]:
        """The shift of each vehicle, in the order of their numbers. Empty without `shifts`."""
        return [self.shift_span(s) for s in self.shifts or () for _ in range(s.vehicles)]

    def shared_s(self, span: Span) -> int:
        """How long a span overlaps the opening hours. It is negative if a gap lies between."""
        return min(span.end_s, self.span.end_s) - max(span.start_s, self.span.start_s)


class DesignSettings(Section):
    """The section [design]: a list of stops that is chosen beforehand to save driving."""

    stops: Annotated[int, Field(ge=1, le=10_000_000)] | None = None
    """The most stops that the list may have. If it is left out, `saving` decides the size,
    unless `start` names a list to amend.
    """

    saving: Annotated[float, Field(gt=0, le=1)] = 0.9
    """The share of the possible saving that the list must keep, with as few stops as will do.
    The possible saving is the driving that the plan "all" saves against "corner". This key is
    not used if `stops` or `start` is set.
    """

    reach: Annotated[float, Field(ge=0, le=1)] = 0.99
    """The share of the trip ends that must have a listed stop within their rider's walk limit.
    Riders with door service, and ends at hubs, do not count.
    """

    keep: File | None = None
    """A file of stops that are always listed, such as those that have signs today. It holds the
    ids of candidates, or points, which then become candidates. If it is left out, the design is
    free to choose every stop.
    """

    start: File | None = None
    """A file with an earlier list of stops, by ids or points. The design amends that list, and
    changes few of its stops. If it is left out, the list is designed afresh.
    """

    history: File | None = None
    """A file of trips to design from, which is read like the demand. Leave the trips that you
    replay out of it. Without it, the list is designed from other draws of the demand. A trip
    file has no other draws, so its list is then designed with hindsight.
    """
