"""Streets from OpenStreetMap's servers, through osmnx, kept in the user's cache folder."""

import hashlib
import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import osmnx as ox
import platformdirs
import requests
import shapely

from congregate.errors import InputError, brief
from congregate.files.saving import replacing
from congregate.limits import MAX_DOWNLOAD_KM2
from congregate.streets.network import Box
from congregate.streets.tags import TAGS


class _BusyError(Exception):
    """The server asks for patience. Raised before osmnx can start to wait for ever."""


def download(place: str | None, bbox: Box | None, timeout_s: float) -> Path:
    """The GraphML file with all highways of a place or box, downloaded unless it is cached."""
    query = repr((place, bbox, ox.settings.overpass_url, TAGS))
    name = hashlib.sha256(query.encode()).hexdigest()[:16]
    path = platformdirs.user_cache_path("congregate") / f"{name}.graphml.gz"
    if path.exists():
        return path

    what = f"streets.place {place!r}" if place else f"streets.bbox {list(bbox or ())}"
    logging.getLogger("congregate").info("Downloading %s into %s", what, path)
    deadline, pause_s = time.monotonic() + timeout_s, 1.0
    while True:
        try:
            with _settings(deadline):
                graph = _fetch(place, bbox)
            break
        except (_BusyError, requests.Timeout) as error:
            if time.monotonic() + pause_s >= deadline:
                raise InputError(
                    f"{what}: gave up after {timeout_s:g} s ({brief(error)}). Try later, raise "
                    "streets.timeout_s, or set streets.path to an extract."
                ) from None
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, 60)
        except requests.ConnectionError:
            raise InputError(
                f"{what}: cannot reach the server. Go online, or set streets.path to a file."
            ) from None
        except (requests.RequestException, ValueError, TypeError) as error:
            raise InputError(
                f"{what}: {brief(error)}. Try another area, or set streets.path to an extract."
            ) from None
    with replacing(path) as draft:
        ox.save_graphml(graph, draft)
    return path


def _fetch(place: str | None, bbox: Box | None) -> Any:
    area = ox.geocode_to_gdf(place).union_all() if place else shapely.box(*bbox or ())
    if (km2 := ox.projection.project_geometry(area)[0].area / 1e6) > MAX_DOWNLOAD_KM2:
        raise ValueError(f"the area has {km2:,.0f} km², over the limit of {MAX_DOWNLOAD_KM2:,}")
    graph = ox.graph_from_polygon(
        area, custom_filter='["highway"]', simplify=False, retain_all=True
    )
    return ox.simplify_graph(graph, edge_attrs_differ=["osmid"], remove_rings=False)


@contextmanager
def _settings(deadline: float) -> Iterator[None]:
    """osmnx's global settings for one attempt. It also patches name look-up, which is undone."""

    def check(response: requests.Response, **_: Any) -> None:
        if response.status_code in (429, 504) or time.monotonic() > deadline:
            raise _BusyError(f"the server is busy: HTTP {response.status_code}")
        response.raise_for_status()
        if b'"remark"' in response.content and "remark" in (answer := response.json()):
            raise ValueError(f"the server sent only part of the data: {answer['remark']}")

    ours = {
        "use_cache": False,
        "overpass_rate_limit": False,  # its polling has no deadline either
        "requests_timeout": max(1, round(deadline - time.monotonic())),
        "requests_kwargs": ox.settings.requests_kwargs | {"hooks": {"response": check}},
        "useful_tags_way": [*TAGS, "name"],
        "all_oneway": False,
    }
    theirs, look_up = {key: getattr(ox.settings, key) for key in ours}, socket.getaddrinfo
    vars(ox.settings).update(ours)
    try:
        yield
    finally:
        vars(ox.settings).update(theirs)
        socket.getaddrinfo = look_up
