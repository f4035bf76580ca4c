"""The sections of a scenario. Each validates itself, and describes its keys."""

from typing import get_args

from congregate.settings.base import IN_MEMORY, File, Section, resolve
from congregate.settings.cover import (
    ALGORITHMS,
    VC,
    AdversarySettings,
    Batching,
    Cover,
    OptimumSettings,
)
from congregate.settings.demand import Demand
from congregate.settings.fleet import FleetSettings
from congregate.settings.response import ResponseSettings
from congregate.settings.service import DesignSettings, ServiceSettings
from congregate.settings.streets import Stops, Streets, Walking

__all__ = [
    "ALGORITHMS",
    "FILE_KEYS",
    "IN_MEMORY",
    "VC",
    "AdversarySettings",
    "Batching",
    "Cover",
    "Demand",
    "DesignSettings",
    "FleetSettings",
    "OptimumSettings",
    "ResponseSettings",
    "Section",
    "ServiceSettings",
    "Stops",
    "Streets",
    "Walking",
    "resolve",
]

_WITH_FILES: dict[str, type[Section]] = {
    "streets": Streets,
    "stops": Stops,
    "demand": Demand,
    "cover": Cover,
    "fleet": FleetSettings,
    "service": ServiceSettings,
    "design": DesignSettings,
}

FILE_KEYS = tuple(
    f"{name}.{key}"
    for name, section in _WITH_FILES.items()
    for key, field in section.model_fields.items()
    if File in get_args(field.annotation)
)
"""The keys that name a file or folder."""
