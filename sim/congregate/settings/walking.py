"""The section [walking]."""

from typing import Annotated

from pydantic import (
    Field,
)

from congregate import limits
from congregate.settings.base import Section


class Walking(Section):
    max_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 300
    max_snap_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 100
