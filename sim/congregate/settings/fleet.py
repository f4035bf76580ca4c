"""The section [fleet]."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from congregate import limits
from congregate.errors import suggest
from congregate.settings.base import File, Section, keys_as_text
from congregate.settings.cover import ALGORITHMS, FRACTIONAL, PLUG_IN, as_known
from congregate.settings.plans import PLANS as PLANS

_DISPATCHERS = ("insertion", "batch")
_Weight = Annotated[float, Field(ge=0, le=1000)]
_Factor = Annotated[float, Field(ge=0.01, le=10)]
_ByHour = Annotated[dict[str, _Factor], BeforeValidator(keys_as_text)]


class FleetSettings(Section):
    """The section [fleet]: the vehicles, their dispatcher, and the promises to riders."""

    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] | None = None
    """The number of vehicles. `service.shifts` takes its place. If it is left out, there are as
    many as would be busy in the busiest hour if every rider rode alone and no vehicle drove
    empty.
    """

    seats: Annotated[int, Field(ge=1, le=limits.MAX_SEATS)] = 4
    """The number of seats for riders in each vehicle."""

    halt_s: Annotated[float, Field(ge=0, le=3600)] = 30
    """The seconds that it takes to board or alight. Riders at one stop share a halt."""

    max_wait_s: Annotated[float, Field(gt=0, le=86_400)] = 300
    """The longest wait that is promised, in seconds from asking to boarding. The batch's window
    and the walk to the stop are part of the wait, so this must be at least `batching.window_s`.
    For a booking, the wait counts from the booked time.
    """

    max_delay_s: Annotated[float, Field(ge=0, allow_inf_nan=True)] = 600
    """The longest delay that is promised, in seconds. A rider reaches the destination at most
    this much later than by a direct drive that starts at the request. Waiting and walking
    count. Use inf for no limit.
    """

    max_detour: Annotated[float, Field(ge=1, le=1000)] | None = None
    """The longest ride, as a factor such as 1.4. The factor applies to the direct drive between
    the rider's two stops, plus `halt_s`. If it is left out, there is no such limit.
    """

    max_ride_s: Annotated[float, Field(gt=0, le=86_400)] | None = None
    """The longest ride, in seconds from the start of boarding to the start of alighting. If it
    is left out, there is no such limit.
    """

    late_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    """A rider who would be refused is tried again, with the promised wait and delay both this
    many seconds longer. Riders with an appointment get no such late offer, and by default
    nobody does.
    """

    early_s: Annotated[float, Field(ge=0, le=86_400)] | None = None
    """How many seconds before an appointment its rider may be delivered. A rider to a hub has
    the appointment `transfer_s` before the train. If it is left out, it is `max_wait_s`.
    """

    wheelchair_places: Annotated[int, Field(ge=0, le=limits.MAX_SEATS)] = 1
    """The number of places for wheelchairs in each vehicle, on top of its `seats`."""

    wheelchair_halt_s: Annotated[float, Field(ge=0, le=3600)] = 180
    """The seconds that a rider with a wheelchair takes to board or alight. If `halt_s` is
    longer, that applies.
    """

    walk_under_m: Annotated[float, Field(ge=0, le=2 * limits.MAX_WALK_M)] = 400
    """A trip whose ends are less than this many metres apart in a straight line is walked, and
    needs no vehicle. For a rider with a lower walk limit, the ends must also be less than twice
    that limit apart.
    """

    speed_factor: Literal["auto"] | _Factor = "auto"
    """The share of each street's speed that vehicles reach, such as 0.6. The default, "auto",
    fits it to the durations in a trip file. If there are none to fit, "auto" is 1 where the
    street file gives travel times, and otherwise 0.6.
    """

    speed_by_hour: _ByHour = Field(default_factory=dict)
    """A further factor on the speed, for hours of the local clock from 0 to 23. With
    { 8 = 0.5 }, vehicles drive half as fast from 08:00 to 09:00. An hour that is left out has
    the factor 1.
    """

    no_show_s: Annotated[float, Field(ge=0, le=3600)] = 180
    """The seconds that a vehicle waits for a rider who does not come. If `halt_s` is longer,
    that applies.
    """

    plans: Annotated[list[str], Field(min_length=1)] | None = None
    """The plans to compare. A plan says where riders may board and alight. It is "door",
    "corner", "all", "adaptive", "offline", "signed", "designed", or an algorithm that opens
    whole stops. If it is left out, the plans are "door", "corner", "all", and each such
    algorithm in `cover.algorithms` except "nearest".
    The key `signed` and the section [design] add their plans in either case.
    """

    choice: Literal["route", "nearest"] = "route"
    """How a rider's stop is chosen among the open ones in reach. With "route", the dispatcher
    picks the stop that suits the route. With "nearest", the rider gets the nearest one, except
    under the plans "all" and "adaptive".
    """

    rider_weight: _Weight = 0.5
    """What the dispatcher counts for a second of a rider's trip from door to door, where a
    second of a vehicle's time counts 1. Raise it to favour quick trips over little driving.
    """

    walk_weight: _Weight = 0.5
    """What the dispatcher counts for a second of walking, on top of `rider_weight`. Raise it to
    favour near stops.
    """

    reposition: bool = True
    """Whether each refusal sends the nearest idle vehicle towards the refused rider, to be
    ready for later requests there.
    """

    parties: bool = False
    """Whether a request takes a seat for each of its passengers, as a trip file counts them. A
    party larger than `seats` is then refused. By default each request takes one seat.
    """

    dispatcher: str = "insertion"
    """What gives each rider a vehicle and two stops. "insertion" puts each rider in turn where
    that adds least. "batch" then improves the routes by local search. "module:Class" names your
    own.
    """

    steps: Annotated[int, Field(ge=0, le=10_000)] = 2
    """The steps of local search that the dispatcher "batch" takes for each new request."""

    schedule_steps: Annotated[int, Field(ge=0, le=10_000_000)] | None = None
    """The steps of the search that plans a day's bookings together. With 0, bookings are only
    inserted one by one. If it is left out, the search takes 40 steps for each booking, and at
    most 10,000.
    """

    opening_s: Annotated[float, Field(ge=0, le=1e9)] = 4000
    """The price of a stop of cost 1 under the plan "adaptive", in seconds. A stop opens once
    the fleet has missed that much saving for want of it, so a higher price opens fewer stops.
    """

    signed: File | None = None
    """A file of stops that have signs, such as `congregate export` writes. It adds the plan
    "signed", which uses those stops. If it is left out, there is no such plan.
    """

    size_for: Annotated[float, Field(gt=0, le=1)] | None = None
    """A share of the riders to serve, such as 0.95. The run then also finds each plan's
    smallest fleet that serves this share, or with [service], its shifts with the fewest paid
    hours. If it is left out, there is no such search.
    """

    @field_validator("speed_by_hour")
    @classmethod
    def _hours_of_the_clock(cls, factors: dict[str, float]) -> dict[str, float]:
        """In the order of the hours, which are written "0" to "23"."""
        by_hour: dict[int, float] = {}
        for hour, factor in factors.items():
            if not re.fullmatch("[01]?[0-9]|2[0-3]", hour):
                raise ValueError(f"{hour!r} is not an hour from 0 to 23, as in {{ 7 = 0.8 }}")
            if int(hour) in by_hour:
                raise ValueError(f"the hour {int(hour)} is listed twice")
            by_hour[int(hour)] = factor
        return {str(hour): by_hour[hour] for hour in sorted(by_hour)}

    @field_validator("plans")
    @classmethod
    def _whole_stops(cls, names: list[str] | None) -> list[str] | None:
        if names is None:
            return None
        names = [as_known(name, (*PLANS, *ALGORITHMS)) for name in names]
        for name in names:
            if name in FRACTIONAL:
                raise ValueError(
                    f"{name!r} opens fractions of stops, where nobody can board. "
                    f"Use 'rounded_{name}'"
                )
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is listed twice")
        return names

    @field_validator("dispatcher")
    @classmethod
    def _known_dispatcher(cls, name: str) -> str:
        if re.fullmatch(PLUG_IN, name):
            return name
        if name.lower() not in _DISPATCHERS:
            raise ValueError(f'it must be a name or "module:Class". {suggest(name, _DISPATCHERS)}')
        return name.lower()

    @property
    def most_early_s(self) -> float:
        """`early_s`, or its default."""
        return self.max_wait_s if self.early_s is None else self.early_s

    def algorithms(self) -> list[str]:
        """The cover algorithms that `plans` names and that a scenario can name too."""
        return [n for n in self.plans or () if n in ALGORITHMS or re.fullmatch(PLUG_IN, n)]
