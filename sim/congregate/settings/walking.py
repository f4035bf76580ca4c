"""The section [walking]."""

import math
from typing import Annotated, Any

from pydantic import Field, field_validator

from congregate import limits
from congregate.settings.base import Section


class Walking(Section):
    max_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 300
    max_snap_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 100
    speed_mps: Annotated[float, Field(ge=0.1, le=10)] = 1.33
    shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    door_service: bool | None = None

    @field_validator("shares", mode="before")
    @classmethod
    def _metres_as_text(cls, shares: Any) -> Any:
        return {str(k): v for k, v in shares.items()} if isinstance(shares, dict) else shares

    @field_validator("shares")
    @classmethod
    def _shares_of_a_whole(cls, shares: dict[str, float]) -> dict[str, float]:
        if bad := [metres for metres in shares if not (metres.isascii() and metres.isdigit())]:
            raise ValueError(f"{bad[0]!r} is not whole metres. Write {{ 0 = 0.05, 150 = 0.25 }}")
        if (total := math.fsum(shares.values())) > 1 + 1e-9:
            raise ValueError(f"they add up to {total:g}, which is more than 1")
        return shares
