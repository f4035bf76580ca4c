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

DEFAULT_RATE_PER_HOUR, DEFAULT_DURATION_S = 600, 3600

FATES = ("completed", "declined", "cancelled", "no_show")
"""What a rider does who is offered a ride."""
STATUSES = (*FATES, "refused")
"""What a log can say of a request."""

_DRAWN = ("streets", "uniform", "hotspots", "gravity")
_PLACE_PARTS = ("_lon", "_lat", "_x", "_y", "_zone", "_node", "_stop", "")
_SINGLE_TRIP_ROLES = ("booked_at", "arrive_by", "wheelchair")
_COLUMN_ROLES = (
    *_SINGLE_TRIP_ROLES,
    *("time", "date", "request_id", "end_time", "duration", "passengers", "max_walk_m"),
    *(
        "pickup_time",
        "mode",
        "status",
        "promised_time",
        "no_show_time",
        "vehicle",
        "direct_duration",
        "trips",
        "hour",
        "period",
    ),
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
    model: (
        Literal["streets", "uniform", "hotspots", "gravity", "od", "resample", "replay"] | None
    ) = None
    # Drawing
    rate_per_hour: Rate | Annotated[list[Rate], Field(min_length=1)] | None = None
    duration_s: Seconds | None = None
    per_day: Annotated[float, Field(gt=0, le=limits.MAX_REQUESTS)] | None = None
    per_resident: Annotated[float, Field(gt=0, le=100)] | None = None
    return_share: Share = 0
    trip_length_m: Annotated[float, Field(gt=0, le=1e6)] = 2000
    hotspots: Annotated[int, Field(ge=1, le=1000)] = 5
    hotspot_radius_m: Annotated[float, Field(ge=1, le=1e6)] = 300
    origin_weight: str | None = None
    destination_weight: str | None = None
    decay_m: Annotated[float, Field(ge=1, le=1e9)] | None = None
    booked_share: Share = 0
    booked_ahead_s: Seconds | None = None
    arrive_by_share: Share = 0
    wheelchair_share: Share = 0
    decline_share: Share | None = None
    cancel_share: Share | None = None
    no_show_share: Share | None = None
    day_spread: Annotated[float, Field(ge=0, le=1)] = 0
    # Reading
    path: File | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    carry: list[str] = Field(default_factory=list)
    where: dict[str, Values] = Field(default_factory=dict)
    statuses: dict[str, Values] = Field(default_factory=dict)
    crs: str | None = None
    encoding: Encoding | None = None
    zones: File | None = None
    zone_column: str | None = None
    time_format: str | None = None
    timezone: TimeZone | None = None
    start: Moment | None = None
    end: Moment | None = None
    sample: Annotated[float, Field(gt=0, le=1)] = 1
    jitter_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    jitter_around_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    jitter_m: Annotated[float, Field(ge=0, le=10_000)] = 0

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
                if (other := meanings.setdefault(word.strip().lower(), status)) != status:
                    raise ValueError(f"{word!r} is listed under both {other} and {status}")
        return statuses

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, pattern: str | None) -> str | None:
        named = ("day_first", "month_first", "seconds", "epoch", "excel")
        if pattern is not None and "%" not in pattern and (pattern := pattern.lower()) not in named:
            raise ValueError(
                f'it must be a name or like "%d/%m/%Y %H:%M". {suggest(pattern, named)}'
            )
        return pattern

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.path and self.model in _DRAWN:
            raise ValueError(f'model "{self.model}" ignores path. Use "resample", or remove one')
        if self.kind != "gravity" and (
            self.origin_weight or self.destination_weight or self.decay_m
        ):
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
        if self.carry and self.kind not in ("replay", "resample"):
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
        weighted = self.origin_weight or self.destination_weight or self.decay_m
        return self.model or ("replay" if self.path else "gravity" if weighted else "streets")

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
        for daily in "per_day", "per_resident", "return_share":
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
        if not self.path and (key := next(filter(needs_file.get, needs_file), None)):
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
        if self.statuses and not self.columns.get("status"):
            raise InputError('demand.statuses needs its column, as in columns.status = "Status".')
        if self.columns.get("status") and self.kind not in ("replay", "resample"):
            raise InputError(
                "demand.columns.status needs a file of single trips, which the model "
                f'"{self.kind}" does not read. Use demand.decline_share and the like.'
            )
        role = next(filter(self.columns.get, _SINGLE_TRIP_ROLES), None)
        if role and self.kind not in ("replay", "resample"):
            raise InputError(
                f"demand.columns.{role} needs a file of single trips, which the model "
                f'"{self.kind}" does not read. Use demand.{role.removesuffix("_at")}_share.'
            )
        changes: dict[str, Any] = {"model": self.kind}
        if self.kind in _DRAWN:
            changes["duration_s"] = None if service else self.duration_s or DEFAULT_DURATION_S
            if self.rate_per_hour is None and not (self.per_day or self.per_resident):
                changes["rate_per_hour"] = DEFAULT_RATE_PER_HOUR
        return changes

    def rates(self, default: float = DEFAULT_RATE_PER_HOUR) -> list[float]:
        """Requests per hour in each of the equal parts of the duration."""
        rate = default if self.rate_per_hour is None else self.rate_per_hour
        return rate if isinstance(rate, list) else [rate]
