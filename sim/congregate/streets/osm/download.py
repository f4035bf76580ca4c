"""Streets from OpenStreetMap's servers, kept in the user's cache folder.

osmnx finds places, and its settings name the servers. The streets are kept as Overpass sent them,
since an osmnx graph overwrites `oneway` and loses barriers.
"""

import gzip
import hashlib
import json
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import compress, groupby
from pathlib import Path
from typing import Any, TypeVar

import osmnx as ox
import platformdirs
import requests
import shapely
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from congregate.errors import InputError, brief
from congregate.files.saving import replacing
from congregate.limits import MAX_DOWNLOAD_KM2
from congregate.streets.network import Box
from congregate.streets.osm.reading import refuse_partial
from congregate.version import __version__

_T = TypeVar("_T")
_RATE_LIMIT_PAUSE_S = 30.0  # what Overpass asks for after a 429


class _BusyError(Exception):
    """The server asks for patience. Raised before osmnx can start to wait for ever."""

    def __init__(self, cause: str, pause_s: float = 0.0) -> None:
        super().__init__(cause)
        self.pause_s = pause_s


def download(
    place: str | None, bbox: Box | None, timeout_s: float, turn_bans: bool = False
) -> Path:
    """The file with a place's or box's highways and turn restrictions. It may be cached."""
    # Of the query's settings, those that choose the data, as a date does.
    choices = re.findall(r"\[(?!out:|timeout:|maxsize:)[^\]]*\]", ox.settings.overpass_settings)
    asked = (place, bbox, ox.settings.overpass_url, *choices)
    name = hashlib.sha256(repr(asked).encode()).hexdigest()[:16]
    path = platformdirs.user_cache_path("congregate") / f"{name}-turns.json.gz"
    if path.exists():
        return path
    # Earlier versions did not ask for the restrictions.
    if not turn_bans and (earlier := path.with_name(f"{name}.json.gz")).exists():
        return earlier

    what = f"streets.place {place!r}" if place else f"streets.bbox {list(bbox or ())}"
    logging.getLogger("congregate").info("Downloading %s into %s", what, path)
    deadline = time.monotonic() + timeout_s
    try:
        if place:
            area = _patiently(lambda: _geocode(place, deadline), deadline)
        else:
            area = shapely.box(*bbox or ())
        if (km2 := ox.projection.project_geometry(area)[0].area / 1e6) > MAX_DOWNLOAD_KM2:
            raise ValueError(f"the area has {km2:,.0f} km², over the limit of {MAX_DOWNLOAD_KM2:,}")
        answer = _patiently(lambda: _ask_overpass(area, deadline), deadline)
        refuse_partial(what, answer.get("remark", ""))
        elements = _within(area, answer["elements"])
    except InputError:
        raise
    except _BusyError as error:
        outcome = f"gave up after {timeout_s:g} s"
        if error.pause_s:
            outcome = (
                f"there is no time left for the pause of {error.pause_s:g} s that is asked for"
            )
        raise InputError(
            f"{what}: {outcome} ({error}). Try later, raise streets.timeout_s, or set streets.path "
            "to an extract."
        ) from None
    except requests.ConnectionError:
        raise InputError(
            f"{what}: cannot reach the server. Go online, or set streets.path to a file."
        ) from None
    except (requests.HTTPError, json.JSONDecodeError, KeyError, AttributeError) as error:
        raise InputError(
            f"{what}: the server's answer is of no use ({brief(error).partition(' for url')[0]}). "
            "Try later, or set streets.path to an extract."
        ) from None
    except (requests.RequestException, ValueError, TypeError) as error:
        raise InputError(
            f"{what}: {brief(error)}. Try another area, or set streets.path to an extract."
        ) from None
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(json.dumps({"elements": elements}).encode(), 3, mtime=0))
    return path


def _patiently(attempt: Callable[[], _T], deadline: float) -> _T:
    """The result of the first attempt that finds the server neither busy nor breaking off."""
    backoff_s = 1.0
    while True:
        try:
            return attempt()
        except _BusyError as error:
            busy = error
        except (requests.Timeout, requests.exceptions.ChunkedEncodingError):
            busy = _BusyError("the answer stalled or broke off")
        except requests.ConnectionError as error:
            if not any(isinstance(arg, ReadTimeoutError | ProtocolError) for arg in error.args):
                raise
            busy = _BusyError("the answer stalled or broke off")
        if time.monotonic() + (pause_s := max(busy.pause_s, backoff_s)) >= deadline:
            raise busy
        logging.getLogger("congregate").info("Trying again in %g s: %s", pause_s, busy)
        time.sleep(pause_s)
        backoff_s = min(4 * backoff_s, 60)


def _check(response: requests.Response, **_: Any) -> None:
    if (status := response.status_code) in (429, 502, 503, 504):
        asked = response.headers.get("Retry-After", "")
        pause_s = float(asked) if asked.isdecimal() else _RATE_LIMIT_PAUSE_S * (status == 429)
        raise _BusyError(f"the server is busy: HTTP {status}", pause_s)
    response.raise_for_status()


def _seconds_to(deadline: float) -> int:
    return max(1, round(deadline - time.monotonic()))


def _geocode(place: str, deadline: float) -> Any:
    options = ox.settings.requests_kwargs | {"hooks": {"response": _check}}
    with _settings(
        use_cache=False, requests_timeout=_seconds_to(deadline), requests_kwargs=options
    ):
        return ox.geocode_to_gdf(place).union_all()


@contextmanager
def _settings(**ours: Any) -> Iterator[None]:
    theirs = {key: getattr(ox.settings, key) for key in ours}
    vars(ox.settings).update(ours)
    try:
        yield
    finally:
        vars(ox.settings).update(theirs)


def _ask_overpass(area: Any, deadline: float) -> Any:
    settings, seconds = ox.settings, _seconds_to(deadline)
    memory = f"[maxsize:{settings.overpass_memory}]" if settings.overpass_memory else ""
    query = settings.overpass_settings.format(timeout=seconds, maxsize=memory) + ";("
    for hull in shapely.convex_hull(shapely.get_parts(area)):
        corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in shapely.get_coordinates(hull))
        query += f'way["highway"](poly:"{corners}");'
    options: dict[str, Any] = {"headers": {"User-Agent": f"congregate/{__version__}"}}
    options |= settings.requests_kwargs | {"timeout": seconds, "stream": True}
    url = settings.overpass_url.rstrip("/") + "/interpreter"
    query += ')->.w;(.w;node(w.w);rel(bw.w)["type"~"^restriction"];);out;'
    with requests.post(url, {"data": query}, **options) as response:
        _check(response)
        body = bytearray()
        for block in response.iter_content(1 << 14):
            body += block
            if time.monotonic() > deadline:
                raise _BusyError("the answer comes too slowly")
    try:
        return json.loads(body)
    except ValueError:
        if body.lstrip().startswith(b"{") or b"too busy" in body:
            raise _BusyError("the answer stalled or broke off") from None
        raise


def _within(area: Any, elements: list[Any]) -> list[Any]:
    """The nodes in the area, each stretch through them as a way of its own, and the relations."""
    nodes = [element for element in elements if element["type"] == "node"]
    lon, lat = ([node[axis] for node in nodes] for axis in ("lon", "lat"))
    shapely.prepare(area)
    nodes = list(compress(nodes, shapely.intersects_xy(area, lon, lat)))
    kept = {node["id"] for node in nodes}
    stretches = [
        way | {"nodes": list(refs), "part_of": way["id"]}
        for way in elements
        if way["type"] == "way"
        for is_kept, refs in groupby(way["nodes"], kept.__contains__)
        if is_kept
    ]
    if not stretches:
        raise ValueError("No data: OpenStreetMap has no streets there")
    relations = [element for element in elements if element["type"] == "relation"]
    return nodes + [way | {"id": at} for at, way in enumerate(stretches)] + relations
