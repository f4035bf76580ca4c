"""The sections of a scenario. Each validates itself; docs/scenarios.md explains every key."""

import codecs
import os
import re
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from congregate import limits
from congregate.errors import suggest

ALGORITHMS = (
    *("planned", "first_fit", "greedy", "nearest"),
    *("rounded_projection", "rounded_dedicated", "rounded_trivial"),
    *("projection", "dedicated", "trivial"),
)
"""The built-in algorithms, in the order in which they are shown."""

IN_MEMORY = Path("<in memory>")
"""Stands for a graph or data frame in a saved scenario, so that it never runs on other data."""

DEFAULT_RATE_PER_HOUR, DEFAULT_DURATION_S = 600, 3600

FILE_KEYS = (
    *("streets.path", "stops.path", "demand.path", "demand.zones"),
    *("cover.history", "cover.import_dir"),
)

_ROAD_CLASSES = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    *("road", "default"),
)
_PLACE_PARTS = ("lon", "lat", "x", "y", "zone", "node")
_COLUMN_ROLES = (
    *("time", "date", "request_id"),
    *(f"{end}_{part}" for end in ("origin", "destination") for part in _PLACE_PARTS),
)
_TEN_YEARS_S = 3.2e8


def resolve(path: Any, folder: Path | None = None) -> Any:
    """A path made absolute from `folder` or the working directory. Other values pass unchanged."""
    if not isinstance(path, str | Path) or not str(path).strip() or "\0" in str(path):
        return path
    if Path(path) == IN_MEMORY:
        return IN_MEMORY
    path = os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111 - this one never raises
    return ((folder or Path()) / path).absolute()


def _file(value: Any) -> Path:
    if not isinstance(path := resolve(value), Path):
        raise ValueError("it must be a path in quotation marks")
    return path


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError('it must be an encoding, such as "cp1250" or "shift_jis"') from None
    return name


def _known_keys(table: dict[str, Any], choices: tuple[str, ...], kind: str) -> dict[str, Any]:
    for key in table:
        if key not in choices:
            raise ValueError(f"{key!r} is not a {kind}. {suggest(key, choices)}")
    return table


def _moment(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError('it must be like "2024-03-01 08:00", or seconds') from None
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime.combine(value, time())
    return value


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


File = Annotated[Path, BeforeValidator(_file)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Moment = Annotated[datetime | float, BeforeValidator(_moment)]
Seconds = Annotated[float, Field(ge=0.001, le=_TEN_YEARS_S)]
Rate = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=limits.MIN_COST, le=limits.MAX_COST)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, values: Any) -> Any:
        """Takes tuples and NumPy values as the lists and numbers that they stand for."""
        if not isinstance(values, dict):
            return values
        return {k: v.tolist() if hasattr(v, "tolist") else _listed(v) for k, v in values.items()}


class Streets(Section):
    path: File | None = None
    place: Annotated[str, Field(min_length=1)] | None = None
    bbox: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    crs: str | None = None
    timeout_s: Seconds = 300

    @field_validator("bbox")
    @classmethod
    def _box_in_order(cls, box: list[float] | None) -> list[float] | None:
        if box and not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("it must be [west, south, east, north] in degrees")
        return box

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.place and (self.path or self.bbox):
            raise ValueError("place cannot go with path or bbox. Keep one of them")
        return self


class Stops(Section):
    path: File | None = None
    crs: str | None = None
    encoding: Encoding | None = None
    costs: dict[str, Cost] = {}
    cost_column: str | None = None

    @field_validator("costs")
    @classmethod
    def _known_classes(cls, costs: dict[str, float]) -> dict[str, float]:
        return _known_keys(costs, _ROAD_CLASSES, "road class")

    @model_validator(mode="after")
    def _one_kind_of_cost(self) -> Self:
        if self.costs and self.cost_column:
            raise ValueError("costs cannot go with cost_column. Keep one of them")
        return self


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
    columns: dict[str, str] = {}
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
        return _known_keys(columns, _COLUMN_ROLES, "column role")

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

    def rates(self, default: float = DEFAULT_RATE_PER_HOUR) -> list[float]:
        """Requests per hour in each of the equal parts of the duration."""
        rate = default if self.rate_per_hour is None else self.rate_per_hour
        return rate if isinstance(rate, list) else [rate]


class Walking(Section):
    max_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 300
    max_snap_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 100


class Batching(Section):
    window_s: Seconds = 60
    max_size: Annotated[int, Field(ge=1)] | None = None


class VC(Section):
    budget: Annotated[int, Field(ge=1, le=10**15)] = limits.DEFAULT_VC_BUDGET


class Cover(Section):
    algorithms: list[str] = [
        *("trivial", "dedicated", "projection", "rounded_dedicated", "first_fit", "planned")
    ]
    d: Literal["network", "m"] | Annotated[float, Field(ge=1, le=1e9)] = "network"
    step: Annotated[float, Field(ge=1e-9, le=1)] | None = None
    order: Literal["arrival", "random", "smallest"] = "arrival"
    rounding: Literal["lazy", "threshold"] = "lazy"
    reset_s: Seconds | None = None
    history: File | None = None
    import_dir: File | None = None

    @field_validator("algorithms")
    @classmethod
    def _known_algorithms(cls, names: list[str]) -> list[str]:
        for name in names:
            if name not in ALGORITHMS and not re.fullmatch(r"[\w.]+:[\w.<>]+", name):
                raise ValueError(f"there is no algorithm {name!r}. {suggest(name, ALGORITHMS)}")
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is listed twice")
        return names


class Optimum(Section):
    method: Literal["none", "lp", "search", "exact"] = "search"
    steps: Annotated[int, Field(ge=1, le=10**12)] | None = None
    time_limit_s: Seconds = 60


class Adversary(Section):
    max_z: Annotated[int, Field(ge=0, le=limits.MAX_ADVERSARY_Z)] = 4
    m: Annotated[int, Field(ge=1, le=limits.MAX_ADVERSARY_M)] = 64

    @model_validator(mode="after")
    def _enough_stops(self) -> Self:
        if self.m < 2**self.max_z:
            raise ValueError(f"max_z = {self.max_z} needs m ≥ {2**self.max_z}, but m is {self.m}")
        return self
