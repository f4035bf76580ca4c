"""The sections [streets], [stops] and [walking]."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from congregate import limits
from congregate.settings.base import (
    Cost,
    Encoding,
    File,
    Seconds,
    Section,
    Share,
    keys_as_text,
    known_keys,
)

_ROAD_CLASSES = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    "road",
)
_COLUMNS: tuple[str, ...] = ("class", "oneway", "speed", "speed_forward", "speed_backward", "name")
_COLUMNS += ("from_node", "to_node", "from_level", "to_level")
_COSTED = (*_ROAD_CLASSES, "default")


class Streets(Section):
    path: File | None = None
    place: Annotated[str, Field(min_length=1)] | None = None
    bbox: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    crs: str | None = None
    timeout_s: Seconds = 300
    layer: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    classes: dict[str, str] = Field(default_factory=dict)
    directions: dict[str, Literal["both", "forward", "backward", "none"]] = Field(
        default_factory=dict
    )
    speed_unit: Literal["kph", "mph"] | None = None
    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    drive_as: list[str] = Field(default_factory=list)
    turn_bans: bool = False
    u_turn_s: Annotated[float, Field(ge=0, le=3600)] = 0
    kerb: Literal["right", "left"] | None = None

    @field_validator("drive_as")
    @classmethod
    def _plain_modes(cls, modes: list[str]) -> list[str]:
        return [mode.strip().lower() for mode in modes]

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        return known_keys(columns, _COLUMNS, "street column")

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
    costs: dict[str, Cost] | Literal["detour"] = Field(default_factory=dict)
    cost_column: str | None = None
    merge_m: Annotated[float, Field(ge=0, le=200)] = 0
    spacing_m: Annotated[float, Field(ge=10)] | None = None
    avoid: list[str] = Field(default_factory=list)
    max_speed_kph: Annotated[float, Field(gt=0)] | None = None
    exclude: File | None = None

    @field_validator("costs")
    @classmethod
    def _known_classes(cls, costs: Any) -> Any:
        return costs if costs == "detour" else known_keys(costs, _COSTED, "road class")

    @field_validator("avoid")
    @classmethod
    def _known_places(cls, places: list[str]) -> list[str]:
        named = dict.fromkeys(place.strip().lower() for place in places)
        return list(known_keys(named, (*_ROAD_CLASSES, "roundabout"), "road class"))

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.costs and self.cost_column:
            raise ValueError("costs cannot go with cost_column. Keep one of them")
        if self.path and (self.merge_m or self.spacing_m):
            raise ValueError("merge_m and spacing_m cannot go with your own stops in path")
        if self.spacing_m and self.cost_column:
            raise ValueError("spacing_m adds stops that have no cost_column. Use costs")
        return self


class Walking(Section):
    max_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 300
    max_snap_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 100
    speed_mps: Annotated[float, Field(ge=0.1, le=10)] = 1.33
    shares: Annotated[dict[str, Share], BeforeValidator(keys_as_text)] = Field(default_factory=dict)
    door_service: bool | None = None

    @field_validator("shares")
    @classmethod
    def _shares_of_a_whole(cls, shares: dict[str, float]) -> dict[str, float]:
        if bad := [metres for metres in shares if not (metres.isascii() and metres.isdigit())]:
            raise ValueError(f"{bad[0]!r} is not whole metres. Write {{ 0 = 0.05, 150 = 0.25 }}")
        if (total := math.fsum(shares.values())) > 1 + 1e-9:
            raise ValueError(f"they add up to {total:g}, which is more than 1")
        return shares
