"""The section [demand]."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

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

_DRAWN = ("streets", "uniform", "hotspots", "gravity")
_PLACE_PARTS = ("_lon", "_lat", "_x", "_y", "_zone", "_node", "_stop", "")
_SINGLE_TRIP_ROLES = ("booked_at", "arrive_by", "wheelchair")
_COLUMN_ROLES = (
    *_SINGLE_TRIP_ROLES,
    *("time", "date", "request_id", "end_time", "duration", "passengers", "max_walk_m"),
    *("pickup_time", "mode", "trips", "hour", "period"),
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
        raise ValueError('it must give values by header, as in { status = ["Done", "No show"] }')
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
    # Reading
    path: File | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    where: dict[str, Values] = Field(default_factory=dict)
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
        if self.per_day and not any(self.rates()):
            raise ValueError("rate_per_hour gives per_day its shape, and so cannot be all 0")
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

    def implied(self, service: bool) -> dict[str, Any]:
        """The values that were left unsaid: the model, and the rate and duration of a draw."""
        if service and self.duration_s:
            raise InputError("demand.duration_s: a service runs for its days and hours. Remove it.")
        if self.per_day and not service:
            raise InputError("demand.per_day needs a [service] section, with its hours and days.")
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
        role = next(filter(self.columns.get, _SINGLE_TRIP_ROLES), None)
        if role and self.kind not in ("replay", "resample"):
            raise InputError(
                f"demand.columns.{role} needs a file of single trips, which the model "
                f'"{self.kind}" does not read. Use demand.{role.removesuffix("_at")}_share.'
            )
        changes: dict[str, Any] = {"model": self.kind}
        if self.kind in _DRAWN:
            changes["duration_s"] = None if service else self.duration_s or DEFAULT_DURATION_S
            if self.rate_per_hour is None and not self.per_day:
                changes["rate_per_hour"] = DEFAULT_RATE_PER_HOUR
        return changes

    def rates(self, default: float = DEFAULT_RATE_PER_HOUR) -> list[float]:
        """Requests per hour in each of the equal parts of the duration."""
        rate = default if self.rate_per_hour is None else self.rate_per_hour
        return rate if isinstance(rate, list) else [rate]
