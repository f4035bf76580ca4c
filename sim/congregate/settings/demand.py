"""The section [demand]."""

import math
from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from congregate import limits
from congregate.errors import InputError, suggest
from congregate.settings.base import (
    Encoding,
    File,
    Rate,
    Seconds,
    Section,
    Share,
    TimeZone,
    known_keys,
)
from congregate.settings.hours import Hours

DEFAULT_RATE_PER_HOUR = 600
DEFAULT_DURATION_S = 3600

FATES = ("completed", "declined", "cancelled", "no_show")
"""What a rider does who is offered a ride."""
STATUSES = (*FATES, "refused")
"""What a log can say of a request."""

_DRAWN = ("streets", "uniform", "hotspots", "gravity")
_PLACE_PARTS = ("_lon", "_lat", "_x", "_y", "_zone", "_node", "_stop", "")
_SINGLE_TRIP_ROLES = ("booked_at", "arrive_by", "wheelchair")
RIDE_ROLES = (
    *("pickup_time", "end_time", "duration", "direct_duration", "vehicle"),
    *("promised_time", "quoted_wait", "no_show_time", "cancel_time"),
)
"""The roles of the columns that tell how a request went."""
_FLOW_ROLES = ("trips", "hour", "period")
_COLUMN_ROLES = (
    *("time", "date", "service_date", "booked_date", "request_id"),
    *("passengers", "max_walk_m", "mode", "status"),
    *_SINGLE_TRIP_ROLES,
    *RIDE_ROLES,
    *_FLOW_ROLES,
    *(end + part for end in ("origin", "destination") for part in _PLACE_PARTS),
)


def _moment(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError('it must be like "2024-03-01 08:00", or seconds') from None
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime.combine(value, time())
    return value


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise ValueError('it must give values by name, as in { name = ["Done", "No show"] }')
    return [str(each) for each in values]


Values = Annotated[list[str], BeforeValidator(_texts)]
Moment = Annotated[datetime | float, BeforeValidator(_moment)]


class Demand(Section):
    """The section [demand]: the trip requests, which are drawn at random or read from a file."""

    model: (
        Literal["streets", "uniform", "hotspots", "gravity", "od", "resample", "replay"] | None
    ) = None
    """Where the requests come from. "streets" draws them evenly along ordinary streets,
    "uniform" along all walkable ways, "hotspots" around random centres, and "gravity" by the
    weights of zones. "od" draws them from a table of flows. "replay" takes the rows of a trip
    file, and "resample" draws copies of those rows. If it is left out, `path` implies "replay",
    a weight or `decay_m` implies "gravity", and otherwise the model is "streets".
    """

    # Drawing
    rate_per_hour: Rate | Annotated[list[Rate], Field(min_length=1)] | None = None
    """The mean number of requests an hour. A list gives a rate for each equal part of the
    duration, or of a service's `hours` of demand. With `per_day` or `per_resident`, it gives only
    the shape of the day. If all three are left out, the rate is 600, or that of the file in
    `path`.
    """

    duration_s: Seconds | None = None
    """For how many seconds requests keep coming. It cannot go with [service], or with a
    replayed file. If it is left out, it is an hour, or the time that the file in `path` spans.
    """

    per_day: Annotated[float, Field(gt=0, le=limits.MAX_REQUESTS)] | None = None
    """The mean number of requests on each day of a service. It needs [service], and cannot go
    with a replayed file. If it is left out, `per_resident`, `rate_per_hour` or the file sets
    the number.
    """

    per_resident: Annotated[float, Field(gt=0, le=100)] | None = None
    """The mean number of requests a day for each resident of the service's area, as
    `origin_weight` counts them. For example, 0.005 gives 200 requests a day for 40,000
    residents. It takes the place of `per_day`. If it is left out, the number of requests does
    not depend on the residents.
    """

    hours: Hours | None = None
    """When people would like to travel, as in "05:00-24:00". The day's requests are spread over
    these hours, and those outside `service.hours` are lost. It needs [service], and cannot go
    with a replayed file. If it is left out, requests come only while the service is open.
    """

    return_share: Share = 0
    """The share of a service's drawn trips that are followed by a trip back later that day. The
    number of requests stays the same. By default there are no trips back.
    """

    trip_length_m: Annotated[float, Field(gt=0, le=1e6)] = 2000
    """The median length of drawn trips, in metres in a straight line. Trips come out shorter on
    a map that is too small for it. The model "gravity" uses it only without `decay_m`.
    """

    hotspots: Annotated[int, Field(ge=1, le=1000)] = 5
    """The number of busy places in the model "hotspots"."""

    hotspot_radius_m: Annotated[float, Field(ge=1, le=1e6)] = 300
    """How widely trip ends spread around each hotspot, as a standard deviation in metres."""

    origin_weight: str | None = None
    """The column of `zones`, such as "residents", in proportion to which origins are drawn. If
    it is left out, origins are spread evenly along the zones' streets.
    """

    destination_weight: str | None = None
    """The column of `zones`, such as "jobs", that says how strongly each zone attracts trips.
    If it is left out, all the zones' streets attract alike.
    """

    decay_m: Annotated[float, Field(ge=1, le=1e9)] | None = None
    """In the model "gravity", the metres over which a destination's pull falls by a factor of
    e, or about 2.7. If it is left out, it is fitted so that the median trip is `trip_length_m`
    long.
    """

    booked_share: Share = 0
    """The share of the requests that are booked ahead. By default none are, unless a trip file
    states its bookings.
    """

    booked_ahead_s: Seconds | None = None
    """How many seconds before its time a booking is made. If it is left out, bookings are made
    the evening before. This holds for drawn riders who meet a train too.
    """

    arrive_by_share: Share = 0
    """The share of the bookings that have an appointment: a time by which the rider must
    arrive. By default none have, unless a trip file states its appointments.
    """

    wheelchair_share: Share = 0
    """The share of the requests with a wheelchair, which are served at the door. By default
    there are none, unless a trip file states them.
    """

    decline_share: Share | None = None
    """The share of the riders with an offer who turn it down. If it is left out, nobody does,
    unless a log's column of statuses says so.
    """

    cancel_share: Share | None = None
    """The share of the riders with an offer who accept it, but cancel before the pickup. If it
    is left out, nobody does, unless a log's column of statuses says so.
    """

    no_show_share: Share | None = None
    """The share of the riders with an offer who accept it, but do not come to the pickup. If it
    is left out, nobody fails to come, unless a log's column of statuses says so.
    """

    day_spread: Annotated[float, Field(ge=0, le=1)] = 0
    """How much the level of demand differs between a service's days, as its standard deviation
    over its mean. For example, 0.15 is 15%. It cannot go with a replayed file. By default every
    day expects the same number of requests.
    """

    # Reading
    path: File | None = None
    """A file of trips, or a table of flows for the model "od". A pattern such as "trips/*.csv"
    names several files. If it is left out, the requests are drawn.
    """

    columns: dict[str, str] = Field(default_factory=dict)
    """The header of the file's column for each role, as in
    { time = "when", origin_lon = "X1" }. Give "" for no column. A role that is left out is
    found by its usual headers. But arrive_by and max_walk_m are read only if they are named here,
    and so are booked_at and status, except in an operator's log. docs/demand.md lists the roles.
    """

    carry: list[str] = Field(default_factory=list)
    """The headers of a trip file's columns to copy into the result's table of requests, as in
    ["Fare type"]. If it is left out, no column is copied.
    """

    where: dict[str, Values] = Field(default_factory=dict)
    """The values that a row of the file must have to be kept, by header, as in
    { Status = ["Completed", "Unmet*"] }. Letter case does not matter, and * stands for any
    text. If it is left out, all rows are kept, except that a MATSim population gives only its
    DRT and taxi legs.
    """

    statuses: dict[str, Values] = Field(default_factory=dict)
    """A log's own words for completed, refused, declined, cancelled and no_show, as in
    { cancelled = ["CX"] }. If it is left out, only the usual words are understood, such as
    "No Show".
    """

    crs: str | None = None
    """The coordinate system of `path` and of a table of zones, such as "EPSG:3067". If it is
    left out, coordinates that state no system are taken as longitude and latitude. Those of a
    MATSim population are taken to be in the streets' system.
    """

    encoding: Encoding | None = None
    """The text encoding of `path` and of a table of zones, such as "cp1250". If it is left out,
    the encoding is detected.
    """

    zones: File | None = None
    """A file of zones, as polygons or points. It holds the weights of the model "gravity", and
    places the trips or flows that name their ends by zone. If it is left out, there are no
    zones.
    """

    zone_column: str | None = None
    """The column of `zones` that holds their ids. If it is left out, the column is found by its
    usual names, such as "zone_id".
    """

    time_format: str | None = None
    """How the file's times are written: "day_first", "month_first", "seconds", "epoch",
    "excel", or a pattern such as "%d/%m/%Y %H:%M". If it is left out, the format is detected.
    """

    timezone: TimeZone | None = None
    """The time zone of those of the file's times that state no offset, such as
    "America/New_York". If it is left out, `service.timezone` is used. With neither key, the
    times are taken at face value.
    """

    start: Moment | None = None
    """Only the file's trips from this moment on are kept. Write it as in "2024-03-01 08:00", or
    in seconds if the file has no dates. If it is left out, no trip is too early.
    """

    end: Moment | None = None
    """Only the file's trips before this moment are kept. It is written like `start`. If it is
    left out, no trip is too late.
    """

    sample: Annotated[float, Field(gt=0, le=1)] = 1
    """The chance that each row of a trip file is kept. For a table of flows, it scales the
    counts. By default the whole demand is used.
    """

    jitter_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    """Delays each request at random, by up to this many seconds. Use 60 for times
    that were rounded down to the minute. By default no request is delayed.
    """

    jitter_around_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    """Moves each of a trip file's times earlier or later at random, by up to this many seconds.
    Use 450 for times that were rounded to the nearest quarter of an hour. By default no time is
    moved.
    """

    jitter_m: Annotated[float, Field(ge=0, le=10_000)] = 0
    """Moves each end of a trip at random, by up to this many metres. Use it for places
    that were rounded to a few points. By default no end is moved.
    """

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        return known_keys(columns, _COLUMN_ROLES, "column role")

    @field_validator("statuses")
    @classmethod
    def _known_statuses(cls, statuses: dict[str, list[str]]) -> dict[str, list[str]]:
        meanings: dict[str, str] = {}
        for status, words in known_keys(statuses, STATUSES, "status").items():
            for word in words:
                other = meanings.setdefault(word.strip().lower(), status)
                if other != status:
                    raise ValueError(f"{word!r} is listed under both {other} and {status}")
        return statuses

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, pattern: str | None) -> str | None:
        named = ("day_first", "month_first", "seconds", "epoch", "excel")
        if pattern is None or "%" in pattern:
            return pattern
        pattern = pattern.lower()
        if pattern not in named:
            raise ValueError(
                f'it must be a name or like "%d/%m/%Y %H:%M". {suggest(pattern, named)}'
            )
        return pattern

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.path and self.model in _DRAWN:
            raise ValueError(f'model "{self.model}" ignores path. Use "resample", or remove one')
        if self.kind != "gravity" and self._has_gravity_keys:
            raise ValueError(
                'origin_weight, destination_weight and decay_m belong to model "gravity", '
                f'not "{self.kind}". Remove them, or {"path" if self.path else "model"}'
            )
        if self.kind == "od" and self.rate_per_hour is not None and self.sample < 1:
            raise ValueError("rate_per_hour and sample both scale the table. Keep one of them")
        if self.kind == "replay" and (self.rate_per_hour is not None or self.duration_s):
            raise ValueError(
                "a replayed file has its own rate_per_hour and duration_s. Choose from it with "
                'start, end and sample, or set model = "resample"'
            )
        if self.kind == "replay" and self.per_day:
            raise ValueError(
                'a replayed file has its own trips. Remove per_day, or set model = "resample"'
            )
        if self.kind == "replay" and self.hours:
            raise ValueError(
                'a replayed file has its own times. Remove hours, or set model = "resample"'
            )
        if self.carry and not self.has_single_trips:
            raise ValueError(
                f'carry needs a file of single trips, which "{self.kind}" does not read'
            )
        if self.per_resident and self.per_day:
            raise ValueError("per_resident takes the place of per_day. Keep one of them")
        if self.per_resident and not self.origin_weight:
            raise ValueError("per_resident needs origin_weight, the zones' column of residents")
        if self.return_share and self.kind not in _DRAWN:
            raise ValueError(
                f'return_share is for drawn trips; "{self.kind}" has those of its file'
            )
        if (self.per_day or self.per_resident) and not any(self.rates()):
            raise ValueError("rate_per_hour gives per_day its shape, and so cannot be all 0")
        if (total := math.fsum(self.withdrawal_shares.values())) > 1 + 1e-9:
            raise ValueError(
                f"decline_share, cancel_share and no_show_share add up to {total:g}, "
                "which is more than 1"
            )
        rates = self.rates()
        expected = sum(rates) / len(rates) * (self.duration_s or DEFAULT_DURATION_S) / 3600
        if expected > limits.MAX_REQUESTS:
            raise ValueError(
                f"rate_per_hour and duration_s give {expected:,.0f} requests; "
                f"the limit is {limits.MAX_REQUESTS:,}"
            )
        return self

    @property
    def kind(self) -> str:
        """The model, or the one that the other keys imply."""
        if self.model:
            return self.model
        if self.path:
            return "replay"
        return "gravity" if self._has_gravity_keys else "streets"

    @property
    def has_single_trips(self) -> bool:
        """Whether the requests are the rows of a trip file, or copies of them."""
        return self.kind in ("replay", "resample")

    @property
    def start_s(self) -> float:
        """The time of day at time 0 of a file that has no dates."""
        return self.start if isinstance(self.start, int | float) else 0

    @property
    def _has_gravity_keys(self) -> bool:
        return bool(self.origin_weight or self.destination_weight or self.decay_m)

    @property
    def withdrawal_shares(self) -> dict[str, float]:
        """The shares that are set, by fate."""
        shares = (self.decline_share, self.cancel_share, self.no_show_share)
        by_fate = zip(FATES[1:], shares, strict=True)
        return {fate: share for fate, share in by_fate if share is not None}

    @property
    def has_withdrawals(self) -> bool:
        """Whether requests have a fate: a share is set, or a log's statuses are read."""
        return bool(self.withdrawal_shares or self.columns.get("status"))

    def implied(self, service: bool) -> dict[str, Any]:
        """The values that were left unsaid: the model, and the rate and duration of a draw."""
        if service and self.duration_s:
            raise InputError("demand.duration_s: a service runs for its days and hours. Remove it.")
        for daily in "per_day", "per_resident", "hours", "return_share":
            if getattr(self, daily) and not service:
                raise InputError(
                    f"demand.{daily} needs a [service] section, with its hours and days."
                )
        needs_file = {
            f'model = "{self.kind}"': self.kind not in _DRAWN,
            "start": self.start is not None,
            "end": self.end is not None,
            "sample": self.sample < 1,
            "jitter_around_s": self.jitter_around_s > 0,
        }
        for key, is_used in needs_file.items():
            if is_used and not self.path:
                raise InputError(f"demand.{key} needs a trip file. Set demand.path, or remove it.")
        if self.kind == "gravity" and not self.zones:
            raise InputError(
                'The model "gravity" needs demand.zones: polygons or points with weights.'
            )
        if self.kind == "od" and self.jitter_around_s:
            raise InputError(
                'demand.jitter_around_s is for rounded times; "od" draws its own. Remove it.'
            )
        if self.day_spread and not service:
            raise InputError("demand.day_spread needs a [service] section, with its days.")
        if self.day_spread and self.kind == "replay":
            raise InputError("demand.day_spread: a replayed file has its own days. Remove it.")
        self._check_roles()
        changes: dict[str, Any] = {"model": self.kind}
        if self.kind in _DRAWN:
            changes["duration_s"] = None if service else self.duration_s or DEFAULT_DURATION_S
            if self.rate_per_hour is None and not (self.per_day or self.per_resident):
                changes["rate_per_hour"] = DEFAULT_RATE_PER_HOUR
        return changes

    def _check_roles(self) -> None:
        """Refuse a column whose meaning this model would lose."""
        if self.has_single_trips:
            if role := next(filter(self.columns.get, _FLOW_ROLES), None):
                raise InputError(
                    f"demand.columns.{role} is for a table of flows, and each row of a trip file "
                    'is one request at one time. Set demand.model = "od", or remove the role.'
                )
            return
        needs = f'needs a file of single trips, which the model "{self.kind}" does not read.'
        if self.statuses or self.columns.get("status"):
            key = "columns.status" if self.columns.get("status") else "statuses"
            raise InputError(f"demand.{key} {needs} Use demand.decline_share and the like.")
        if role := next(filter(self.columns.get, _SINGLE_TRIP_ROLES), None):
            share = f"{role.removesuffix('_at')}_share"
            raise InputError(f"demand.columns.{role} {needs} Use demand.{share}.")

    def rates(self, default: float = DEFAULT_RATE_PER_HOUR) -> list[float]:
        """Requests per hour in each of the equal parts of the duration."""
        rate = default if self.rate_per_hour is None else self.rate_per_hour
        return rate if isinstance(rate, list) else [rate]
