"""The sections [service] and [design]."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from congregate import limits
from congregate.settings.base import File, Section, TimeZone
from congregate.settings.hours import DAY_S, Hours, Span, hours_of

_Money = Annotated[float, Field(ge=0, le=1e12)]


class Shift(Section):
    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] = 1
    hours: Hours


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
    days: Annotated[int, Field(ge=1, le=limits.MAX_DAYS)] | None = None
    hours: Hours = "00:00-24:00"
    area: File | None = None
    depot: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    shifts: Annotated[list[Shift], Field(min_length=1, max_length=limits.MAX_SHIFTS)] | None = None
    break_s: Annotated[float, Field(ge=0, le=DAY_S)] = 0
    break_after_s: Annotated[float, Field(ge=1800, le=DAY_S)] = 16_200
    longest_shift_s: Annotated[float, Field(ge=3600, le=DAY_S)] | None = None
    cost_per_hour: _Money = 0
    cost_per_km: _Money = 0
    fare: _Money = 0
    budget: Annotated[float, Field(gt=0, le=1e15)] | None = None
    currency: Annotated[str, Field(max_length=8)] = "$"
    days_per_year: Annotated[float, Field(gt=0, le=366)] = 255
    timezone: TimeZone | None = None

    @field_validator("depot")
    @classmethod
    def _in_degrees(cls, depot: list[float] | None) -> list[float] | None:
        if depot and not (abs(depot[0]) <= 180 and abs(depot[1]) <= 90):
            raise ValueError("it must be [longitude, latitude] in degrees")
        return depot

    @model_validator(mode="after")
    def _shifts_fit(self) -> Self:
        for shift in self.shifts or ():
            if self._shared_s(self.shift_span(shift)) <= 0:
                raise ValueError(f"the shift {shift.hours} lies outside the hours, {self.hours}")
        if sum(shift.vehicles for shift in self.shifts or ()) > limits.MAX_VEHICLES:
            raise ValueError(f"the shifts have more than {limits.MAX_VEHICLES:,} vehicles")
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
        start_s, end_s = hours_of(shift.hours)
        spans = [Span(start_s + by_s, end_s + by_s) for by_s in (0, DAY_S, -DAY_S)]
        return max(spans, key=self._shared_s)

    def vehicle_spans(self) -> list[Span]:
        """The shift of each vehicle, in the order of their numbers. Empty without `shifts`."""
        return [self.shift_span(s) for s in self.shifts or () for _ in range(s.vehicles)]

    def _shared_s(self, span: Span) -> int:
        return min(span.end_s, self.span.end_s) - max(span.start_s, self.span.start_s)


class DesignSettings(Section):
    stops: Annotated[int, Field(ge=1, le=10_000_000)] | None = None
    saving: Annotated[float, Field(gt=0, le=1)] = 0.9
    reach: Annotated[float, Field(ge=0, le=1)] = 0.99
    keep: File | None = None
    start: File | None = None
    history: File | None = None
