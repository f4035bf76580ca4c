"""The section [design]."""

from typing import Annotated

from pydantic import Field

from congregate.settings.base import File, Section


class DesignSettings(Section):
    stops: Annotated[int, Field(ge=1, le=10_000_000)] | None = None
    saving: Annotated[float, Field(gt=0, le=1)] = 0.9
    reach: Annotated[float, Field(ge=0, le=1)] = 0.99
    keep: File | None = None
    history: File | None = None
