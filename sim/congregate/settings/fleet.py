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
    vehicles: Annotated[int, Field(ge=1, le=limits.MAX_VEHICLES)] | None = None
    seats: Annotated[int, Field(ge=1, le=limits.MAX_SEATS)] = 4
    halt_s: Annotated[float, Field(ge=0, le=3600)] = 30
    max_wait_s: Annotated[float, Field(gt=0, le=86_400)] = 300
    max_delay_s: Annotated[float, Field(ge=0, allow_inf_nan=True)] = 600
    max_detour: Annotated[float, Field(ge=1, le=1000)] | None = None
    max_ride_s: Annotated[float, Field(gt=0, le=86_400)] | None = None
    late_s: Annotated[float, Field(ge=0, le=86_400)] = 0
    wheelchair_places: Annotated[int, Field(ge=0, le=limits.MAX_SEATS)] = 1
    wheelchair_halt_s: Annotated[float, Field(ge=0, le=3600)] = 180
    walk_under_m: Annotated[float, Field(ge=0, le=2 * limits.MAX_WALK_M)] = 400
    speed_factor: Literal["auto"] | _Factor = "auto"
    speed_by_hour: _ByHour = Field(default_factory=dict)
    no_show_s: Annotated[float, Field(ge=0, le=3600)] = 180
    plans: Annotated[list[str], Field(min_length=1)] | None = None
    choice: Literal["route", "nearest"] = "route"
    rider_weight: _Weight = 0.5
    walk_weight: _Weight = 0.5
    reposition: bool = True
    parties: bool = False
    dispatcher: str = "insertion"
    steps: Annotated[int, Field(ge=0, le=10_000)] = 2
    schedule_steps: Annotated[int, Field(ge=0, le=10_000_000)] | None = None
    opening_s: Annotated[float, Field(ge=0, le=1e9)] = 4000
    signed: File | None = None
    size_for: Annotated[float, Field(gt=0, le=1)] | None = None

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

    def algorithms(self) -> list[str]:
        """The cover algorithms that `plans` names and that a scenario can name too."""
        return [n for n in self.plans or () if n in ALGORITHMS or re.fullmatch(PLUG_IN, n)]
