"""The sections of a scenario. Each validates itself, and describes its keys."""

import re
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
from congregate.settings.hubs import HubSettings
from congregate.settings.response import ResponseSettings
from congregate.settings.service import DesignSettings, ServiceSettings
from congregate.settings.streets import Stops, Streets, Walking

__all__ = [
    "ALGORITHMS",
    "IN_MEMORY",
    "VC",
    "AdversarySettings",
    "Batching",
    "Cover",
    "Demand",
    "DesignSettings",
    "FleetSettings",
    "HubSettings",
    "OptimumSettings",
    "ResponseSettings",
    "Section",
    "ServiceSettings",
    "Stops",
    "Streets",
    "Walking",
    "is_file_key",
    "key_parts",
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
    "hubs": HubSettings,
}

_FILE_KEYS = {
    (name, key)
    for name, section in _WITH_FILES.items()
    for key, field in section.model_fields.items()
    if File in get_args(field.annotation)
}


def key_parts(key: str) -> list[str]:
    """The names on the way to a key's value, such as "walking" and "max_m".

    A hub's name may hold dots, and needs no quotation marks: hubs.St. Pancras.share has three
    parts. The keys within [sweep] and within an option have dots of their own too.
    """
    if hub := re.fullmatch(r"""hubs\.(["']?)(.+?)\1(?:\.([a-z_]+))?""", key, re.DOTALL):
        return ["hubs", *filter(None, hub.groups()[1:])]
    section = key.split(".")[0]
    return key.split(".", {"sweep": 1, "options": 2}.get(section, -1))


def is_file_key(key: str) -> bool:
    """Whether a key names a file or folder."""
    section, *names = key_parts(key)
    if section == "hubs":
        names = names[1:]
    return (section, *names) in _FILE_KEYS
