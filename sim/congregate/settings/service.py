"""The section [service]."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from congregate import limits
from congregate.settings.base import File, Section, TimeZone
from congregate.settings.hours import DAY_S, Hours, Span, hours_of

_Money = Annotated[float, Field(ge=0, le=1e12)]


class Shift(Section):
    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] = 1
    hours: Hours


class ServiceSettings(Section):
    days: Annotated[int, Field(ge=1, le=limits.MAX_DAYS)] | None = None
    hours: Hours = "00:00-24:00"
    area: File | None = None
    depot: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    shifts: Annotated[list[Shift], Field(min_length=1, max_length=limits.MAX_SHIFTS)] | None = None
    cost_per_hour: _Money = 0
    cost_per_km: _Money = 0
    fare: _Money = 0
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
