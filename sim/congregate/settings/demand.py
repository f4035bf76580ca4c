"""The section [demand]."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from congregate import limits
from congregate.errors import InputError, suggest
from congregate.settings.base import Encoding, File, Rate, Seconds, Section, known_keys

DEFAULT_RATE_PER_HOUR, DEFAULT_DURATION_S = 600, 3600

_PLACE_PARTS = ("lon", "lat", "x", "y", "zone", "node")
_COLUMN_ROLES = (
    *("time", "date", "request_id", "end_time", "duration", "passengers", "max_walk_m"),
    *(f"{end}_{part}" for end in ("origin", "destination") for part in _PLACE_PARTS),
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


Moment = Annotated[datetime | float, BeforeValidator(_moment)]


class Demand(Section):
    model: Literal["uniform", "hotspots", "resample", "replay"] | None = None
    # Drawing
    rate_per_hour: Rate | Annotated[list[Rate], Field(min_length=1)] | None = None
    duration_s: Seconds | None = None
    trip_length_m: Annotated[float, Field(gt=0, le=1e6)] = 2000
    hotspots: Annotated[int, Field(ge=1, le=1000)] = 5
    hotspot_radius_m: Annotated[float, Field(ge=1, le=1e6)] = 300
    # Reading
    path: File | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    crs: str | None = None
    encoding: Encoding | None = None
    zones: File | None = None
    zone_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    start: Moment | None = None
    end: Moment | None = None
    sample: Annotated[float, Field(gt=0, le=1)] = 1
    jitter_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    jitter_m: Annotated[float, Field(ge=0, le=10_000)] = 0

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        return known_keys(columns, _COLUMN_ROLES, "column role")

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, pattern: str | None) -> str | None:
        named = ("day_first", "month_first", "seconds", "epoch", "excel")
        if pattern is not None and "%" not in pattern and pattern not in named:
            raise ValueError(
                f'it must be a name or like "%d/%m/%Y %H:%M". {suggest(pattern, named)}'
            )
        return pattern

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in (zones := available_timezones()):
            hint = suggest(zone, sorted(zones))
            raise ValueError(f'it must be like "Europe/Lisbon". {hint if len(hint) < 99 else ""}')
        return zone

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.path and self.model in ("uniform", "hotspots"):
            raise ValueError(f'model "{self.model}" ignores path. Use "resample", or remove one')
        if self.kind == "replay" and (self.rate_per_hour is not None or self.duration_s):
            raise ValueError(
                "a replayed file has its own rate_per_hour and duration_s. Choose from it with "
                'start, end and sample, or set model = "resample"'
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
        return self.model or ("replay" if self.path else "uniform")

    def implied(self) -> dict[str, Any]:
        """The values that were left unsaid: the model, and the rate and duration of a draw."""
        needs_file = {
            f'model = "{self.kind}"': self.kind in ("replay", "resample"),
            "start": self.start is not None,
            "end": self.end is not None,
            "sample": self.sample < 1,
        }
        if not self.path and (key := next(filter(needs_file.get, needs_file), None)):
            raise InputError(f"demand.{key} needs a trip file. Set demand.path, or remove it.")
        changes: dict[str, Any] = {"model": self.kind}
        if self.kind in ("uniform", "hotspots"):
            changes["duration_s"] = self.duration_s or DEFAULT_DURATION_S
            if self.rate_per_hour is None:
                changes["rate_per_hour"] = DEFAULT_RATE_PER_HOUR
        return changes

    def rates(self, default: float = DEFAULT_RATE_PER_HOUR) -> list[float]:
        """Requests per hour in each of the equal parts of the duration."""
        rate = default if self.rate_per_hour is None else self.rate_per_hour
        return rate if isinstance(rate, list) else [rate]
