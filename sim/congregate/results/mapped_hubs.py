"""The hubs as every map shows them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from congregate.results.record import Record, hubs_of_run

HUB_LAYER = "hub "
"""Among the layers of a sweep's maps, a hub's has this before the hub's name."""


class MappedHub(NamedTuple):
    """One marker on a map. Hubs that share a stop share their marker too."""

    stop_id: int | str
    names: list[str]
    lon_lat: tuple[float, float]

    @property
    def name(self) -> str:
        return " / ".join(self.names)


def mapped_hubs(hubs: Mapping[str, Mapping[str, Any]]) -> list[MappedHub]:
    """The markers, from what was read of each hub."""
    by_stop: dict[int | str, MappedHub] = {}
    for name, hub in hubs.items():
        marker = MappedHub(hub["stop_id"], [], (hub["lon"], hub["lat"]))
        by_stop.setdefault(marker.stop_id, marker).names.append(name)
    return list(by_stop.values())


def hub_names_by_stop(record: Record) -> dict[int | str, str]:
    return {hub.stop_id: hub.name for hub in mapped_hubs(hubs_of_run(record))}
