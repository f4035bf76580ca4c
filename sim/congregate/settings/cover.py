"""The sections on batches and their covers."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from congregate import limits
from congregate.errors import suggest
from congregate.settings.base import File, Seconds, Section

ALGORITHMS = (
    *("planned", "first_fit", "greedy", "nearest"),
    *("rounded_projection", "rounded_dedicated", "rounded_trivial"),
    *("projection", "dedicated", "trivial"),
)
"""The built-in algorithms, in the order in which they are shown."""

FRACTIONAL = ("trivial", "dedicated", "projection")
ADVERSARIES = ("adaptive", "oblivious", "padded")
PLUG_IN = r"[\w.]+:[\w.<>]+"

_DEFAULT_ALGORITHMS = (
    "trivial",
    "dedicated",
    "projection",
    "rounded_dedicated",
    "first_fit",
    "planned",
)


def as_known(name: str, known: tuple[str, ...]) -> str:
    """A built-in name in any letter case, or else the name as it is."""
    return name.lower() if name.lower() in known else name


def _known(names: list[str], built_in: tuple[str, ...], kind: str) -> list[str]:
    """Each name must be built in or "module:Class", and come once."""
    names = [as_known(name, built_in) for name in names]
    for name in names:
        if name not in built_in and not re.fullmatch(PLUG_IN, name):
            raise ValueError(f"there is no {kind} {name!r}. {suggest(name, built_in)}")
        if names.count(name) > 1:
            raise ValueError(f"{name!r} is listed twice")
    return names


class Batching(Section):
    window_s: Seconds = 60
    max_size: Annotated[int, Field(ge=1)] | None = None


class VC(Section):
    budget: Annotated[int, Field(ge=1, le=10**15)] = limits.DEFAULT_VC_BUDGET


class Cover(Section):
    algorithms: list[str] = Field(default_factory=lambda: list(_DEFAULT_ALGORITHMS))
    d: Literal["network", "m"] | Annotated[float, Field(ge=1, le=1e9)] = "network"
    step: Annotated[float, Field(ge=1e-9, le=1)] | None = None
    order: Literal["arrival", "random", "smallest"] = "arrival"
    rounding: Literal["lazy", "threshold"] = "lazy"
    reset_s: Seconds | None = None
    history: File | None = None
    import_dir: File | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)

    @field_validator("algorithms")
    @classmethod
    def _known_algorithms(cls, names: list[str]) -> list[str]:
        return _known(names, ALGORITHMS, "algorithm")


class OptimumSettings(Section):
    method: Literal["none", "lp", "search", "exact"] = "search"
    steps: Annotated[int, Field(ge=1, le=10**12)] | None = None
    time_limit_s: Seconds = 60


class AdversarySettings(Section):
    max_z: Annotated[int, Field(ge=0, le=limits.MAX_ADVERSARY_Z)] = 4
    m: Annotated[int, Field(ge=1, le=limits.MAX_ADVERSARY_M)] = 64
    names: list[str] = Field(default_factory=lambda: ["adaptive"])
    seeds: Annotated[int, Field(ge=2, le=10_000)] = 5

    @field_validator("names")
    @classmethod
    def _known_adversaries(cls, names: list[str]) -> list[str]:
        return _known(names, ADVERSARIES, "adversary")

    @model_validator(mode="after")
    def _enough_stops(self) -> Self:
        if self.m < 2**self.max_z:
            raise ValueError(f"max_z = {self.max_z} needs m ≥ {2**self.max_z}, but m is {self.m}")
        return self
