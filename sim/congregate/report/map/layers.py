"""The layers of the report's map. Each has a limit, so that the page stays small for any run."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats, Ints
from congregate.report.charts.style import LOADS, run_looks, vc_colour
from congregate.report.local_vc import shown_endpoints
from congregate.report.map.frame import Frame, columns, pack, strokes
from congregate.report.map.replay import TICKS_PER_S, Period, replay, replay_period
from congregate.report.map.vetting import vetting
from congregate.report.words import CAUSES, REASONS, title
from congregate.results.geometry import ENDS, local_times, ride_points, street_passes
from congregate.results.mapped_hubs import MappedHub, mapped_hubs
from congregate.results.plan_stops import is_hub, opened_stops, openings, rows_of, stop_plans
from congregate.results.record import Record, fleet_plans, has_hindsight, hubs_of_run
from congregate.results.sized import with_rides
from congregate.settings.plans import traits

# These are shared out among the plans,
MAX_STOPS, MAX_OPENINGS, MAX_BUSY_STREETS, MAX_REFUSED = 60_000, 200_000, 150_000, 50_000
MAX_TRACK_POINTS, MAX_TRACK_POINTS_EACH = 900_000, 200_000
# and these are for the whole map.
MAX_REJECTED, MAX_REQUESTS, MAX_NAME, MAX_BYTES = 5_000, 10_000, 160, 11_000_000

_MAIN_ROADS = "motorway|trunk|primary|secondary"
_REFUSALS = CAUSES | {
    "no_vehicle": "no vehicle could keep the promise",
    "party_too_large": "the party has more riders than a vehicle has seats",
}


def map_plans(result: Record) -> list[str]:
    """All that the map can show: the fleet's plans, and then the other covers."""
    return list(dict.fromkeys([*fleet_plans(result), *stop_plans(result)]))


def packed_map(
    result: Record, first: str | None, zones: Collection[str] = ()
) -> tuple[dict[str, Any], str]:
    """The map's data, as it is and packed. What does not compress as usual is thinned further."""
    for thinning in (1, 2, 4, 8):
        data = map_data(result, first, zones, thinning)
        if len(packed := pack(data)) <= MAX_BYTES:
            break
    return data, packed


def map_data(
    result: Record, first: str | None, zones: Collection[str], thinning: int
) -> dict[str, Any]:
    """Everything that templates/map draws, in metres. It opens on the plan `first`.

    Each plan is shown on the vans by which it was judged. `zones` are those that the page names.
    """
    frame, names = Frame(result), map_plans(result)
    runs = {name: with_rides(result, name) for name in names}
    period = replay_period(result, [runs[name] for name in fleet_plans(result)])
    start_s, end_s = period.start_s, period.end_s
    drawn, sizes, xy = frame.street_lines()
    streets = result.streets[["highway", "forward", "backward"]].iloc[drawn]
    drivable = streets["forward"] | streets["backward"]
    rank = drivable.astype(int) + (drivable & streets["highway"].str.match(_MAIN_ROADS, na=False))

    hubs = mapped_hubs(hubs_of_run(result))
    plans, fleet = [], fleet_plans(result)
    for name, run in runs.items():
        has_stops = traits(name).has_stops and len(run.batches) > 0
        opened = opened_stops(run, name) if has_stops or hubs else pd.DataFrame()
        parts = len(names) * thinning
        plan = {
            "name": name,
            "label": title(name, has_hindsight(result)),
            "colour": run_looks(result)[name]["color"],
            "stops": _stops(run, name, opened, parts, period) if has_stops else _no_stops(),
            "hubs": [_use_of_hub(hub, opened) for hub in hubs],
        }
        if name in fleet:
            plan["sized"] = "shifts" in fleet_plans(run)[name]
            plan["vehicles"] = run.summary["fleet"]["vehicles"]
            plan["used"] = fleet_plans(run)[name]["stops_used"]
            plan["busy"] = _busy(run, name, drawn, MAX_BUSY_STREETS // len(fleet))
            plan["refused"] = _refused(run, name, frame, MAX_REFUSED // len(fleet), period)
        if name in fleet and len(run.legs):
            most = min(MAX_TRACK_POINTS // len(fleet), MAX_TRACK_POINTS_EACH) // thinning
            plan["replay"] = replay(run, name, frame, (start_s, end_s), most)
            most = MAX_REFUSED // len(fleet)
            plan["refusals"] = _refused(run, name, frame, most, period, in_period=True)
        plans.append(plan)

    # The plans share one list of the stops that any of them shows.
    used = np.unique(np.concatenate([np.zeros(0, int), *(plan["stops"]["stop"] for plan in plans)]))
    for plan in plans:
        plan["stops"]["stop"] = np.searchsorted(used, plan["stops"]["stop"])
    stops = result.stops.iloc[used]
    served = _sample(np.flatnonzero(result.requests["status"] == "served"), MAX_REQUESTS)
    ends = frame.xy(result.requests[ENDS].iloc[served].to_numpy(float).reshape(-1, 2))
    site = _site(result, frame)
    return {
        "first": first,
        "view": _view(ends, frame.points(result.stops), _landmarks(result, frame, site)),
        "site": site,
        "hubs": [_hub(hub, frame) for hub in hubs],
        "design": vetting(runs["designed"], frame) if "designed" in fleet else None,
        "streets": {"sizes": sizes, "rank": rank.to_numpy(), **columns(xy)},
        "streetsLeftOut": len(result.streets) - len(drawn),
        "ends": columns(ends) | {"total": 2 * result.summary["requests"]["served"]},
        "localVc": _local_vc(result, frame),
        "rejected": _rejected(result, frame, period),
        "stops": columns(frame.points(stops))
        | {key: _texts(stops[column]) for key, column in (("names", "name"), ("ids", "stop_id"))},
        "plans": plans,
        "hasFleet": bool(fleet),
        "zones": _zones(result, frame, zones),
        "loads": LOADS,
        "period": {
            "start": start_s,
            "length": end_s - start_s,
            "whole": period.whole,
            "ticks": TICKS_PER_S,
            "zero": period.zero_s,
            "day": period.day,
        },
    }


def _no_stops() -> dict[str, Any]:
    arrays = ("stop", "pickups", "dropoffs", "spell", "from", "until")
    return {"total": 0} | dict.fromkeys(arrays, np.zeros(0, int))


def _stops(
    result: Record, plan: str, opened: pd.DataFrame, parts: int, period: Period
) -> dict[str, Any]:
    """A plan's `opened` stops, busiest first, and the spells of the period in which each is open.

    The hubs count in the `total`, but have a layer of their own.
    """
    start_s, end_s = period.start_s, period.end_s
    stops = opened[~is_hub(opened)]
    spells = openings(result, plan)
    until_s = np.full(len(spells), np.inf)
    if plan in result.summary["algorithms"] or plan == "offline":
        closes_s = result.batches.groupby("period")["end_s"].min().shift(-1).fillna(np.inf)
        until_s = spells["period"].map(closes_s).to_numpy(float)
    spells = spells.assign(until_s=until_s)[(until_s > start_s) & (spells["opened_s"] <= end_s)]

    busiest = np.argsort(-(stops["pickups"] + stops["dropoffs"]).to_numpy(), kind="stable")
    stops = stops.iloc[busiest[: MAX_STOPS // parts]]
    spell = pd.Index(stops["stop_id"]).get_indexer(spells["stop_id"])
    fits = np.bincount(spell[spell >= 0], minlength=len(stops)).cumsum() <= MAX_OPENINGS // parts
    stops, kept = stops[fits], (spell >= 0) & (spell < fits.sum())
    return {
        "total": len(opened),
        "stop": pd.Index(result.stops["stop_id"]).get_indexer(stops["stop_id"]),
        "pickups": stops["pickups"].to_numpy(),
        "dropoffs": stops["dropoffs"].to_numpy(),
        "spell": spell[kept],
        "from": np.floor(spells["opened_s"].to_numpy()[kept] - start_s),
        "until": np.floor(np.minimum(spells["until_s"].to_numpy()[kept], end_s + 2) - start_s),
    }


def _hub(hub: MappedHub, frame: Frame) -> dict[str, Any]:
    x, y = frame.xy(np.array(hub.lon_lat)).tolist()
    return {"key": str(hub.stop_id), "name": hub.name, "names": hub.names, "x": x, "y": y}


def _use_of_hub(hub: MappedHub, opened: pd.DataFrame) -> dict[str, int]:
    stop = opened[opened["stop_id"] == hub.stop_id].iloc[0]
    return {"pickups": int(stop["pickups"]), "dropoffs": int(stop["dropoffs"])}


def _local_vc(result: Record, frame: Frame) -> dict[str, Any]:
    shown = shown_endpoints(result)
    table = shown.table.iloc[_sample(np.arange(len(shown.table)), 2 * MAX_REQUESTS)]
    values = table["local_vc"].to_numpy()
    colours = {value: vc_colour(value) for value in np.unique(values).tolist()}
    key = {"colours": colours, "title": shown.title()}
    return columns(frame.points(table)) | {"value": values} | key


def _busy(result: Record, plan: str, drawn: Ints, most: int) -> dict[str, Ints]:
    passes = street_passes(result, rows_of(result.legs, plan))[drawn]
    street = np.sort(np.argsort(-passes, kind="stable")[: min(most, np.count_nonzero(passes))])
    return {"street": street, "passes": passes[street]}


def _refused(
    result: Record, plan: str, frame: Frame, most: int, period: Period, in_period: bool = False
) -> dict[str, Any]:
    """The origins of the requests that a plan refused: all, or those `in_period`.

    The replay shows a refusal at its `time`: as it is decided, or a booking's when it was for.
    """
    rides = rows_of(result.rides, plan)
    rides = rides[rides["status"] == "refused"].merge(result.requests[["request_id", "time_s"]])
    rides["shown_s"] = np.maximum(rides["time_s"], rides["decided_s"])
    if in_period:
        rides = rides[rides["shown_s"].between(period.start_s, period.end_s)]
    total, rides = len(rides), rides.iloc[_sample(np.arange(len(rides)), most)]
    marks = _marks(frame.xy(ride_points(result, rides)[:, 0]), rides["reason"], _REFUSALS, total)
    marks["askedFor"] = _on_clock(result, rides["time_s"], period)
    if in_period:
        marks["time"] = np.floor(rides["shown_s"].to_numpy() - period.start_s)
    return marks


def _rejected(result: Record, frame: Frame, period: Period) -> dict[str, Any]:
    """Each rejected request at the end that lies further from a stop: as a rule, that at fault."""
    requests = result.requests
    placed = requests["status"].isin(["off_network", "cut_off", "no_stop_in_reach"]).to_numpy()
    requests = requests.iloc[_sample(np.flatnonzero(placed), MAX_REJECTED)]
    ends = frame.xy(requests[ENDS].to_numpy(float).reshape(-1, 2))
    known, away_m = np.isfinite(ends.sum(axis=1)), np.full(len(ends), -1.0)
    if known.any():
        tree = shapely.STRtree(shapely.points(frame.points(result.stops)))
        found = tree.query_nearest(
            shapely.points(ends[known]), return_distance=True, all_matches=False
        )
        away_m[known] = found[1]
    at = 2 * np.arange(len(requests)) + away_m.reshape(-1, 2).argmax(axis=1)
    counts = result.summary["requests"]
    total = counts["read"] - counts["served"]
    drawn = requests[known[at]]
    marks = _marks(ends[at][known[at]], drawn["status"], REASONS, total)
    return marks | {"askedFor": _on_clock(result, drawn["time_s"], period)}


def _on_clock(result: Record, time_s: pd.Series, period: Period) -> Floats:
    """Whole seconds that the period's clock reads rightly, even across a change of the clocks."""
    whole_s = np.floor(time_s.astype(float))
    if period.zero_s is None:
        return np.asarray(whole_s)
    since_epoch = local_times(result, whole_s) - pd.Timestamp(0)
    return np.asarray(since_epoch.dt.total_seconds() - period.zero_s)


def _marks(xy: Floats, reasons: pd.Series, words: dict[str, str], total: int) -> dict[str, Any]:
    reason, names = pd.factorize(reasons)
    texts = [f"{words.get(name, name)} ({name})" for name in names]
    return columns(xy) | {"reason": reason, "reasons": texts, "total": total}


def _site(result: Record, frame: Frame) -> dict[str, Any] | None:
    """A service's depot, and the border of its area."""
    if "service" not in result.summary:
        return None
    depot = result.summary["service"]["depot"]
    rings = shapely.get_rings(shapely.get_parts(result.area.get("geometry", [])))
    return {
        "depot": frame.xy(np.array([depot["lon"], depot["lat"]])).tolist(),
        "area": strokes(shapely.transform(rings, frame.xy)),
    }


def _zones(result: Record, frame: Frame, names: Collection[str]) -> list[dict[str, Any]]:
    """The outline of each of these zones, and where its name goes."""
    if result.zone_shapes.empty:
        return []
    found = []
    for name, parts in result.zone_shapes[result.zone_shapes["zone"].isin(names)].groupby("zone"):
        shape = shapely.transform(parts.union_all(), frame.xy).simplify(5)
        x, y = shapely.get_coordinates(shape.point_on_surface())[0].tolist()
        outline = strokes(shapely.get_rings(shapely.get_parts(shape)))
        found.append({"name": name, "x": x, "y": y, "outline": outline})
    return found


def _landmarks(result: Record, frame: Frame, site: dict[str, Any] | None) -> Floats:
    """What the first view must hold: the designed stops, the hubs and the depot."""
    is_listed = result.stops["stop_id"].isin(result.design.get("stop_id", []))
    stops = result.stops[is_listed | is_hub(result.stops)]
    return np.vstack([frame.points(stops), *([site["depot"]] if site else [])])


def _view(ends: Floats, stops: Floats, landmarks: Floats) -> list[float]:
    """West, south, east and north of nearly all the demand, or of the stops if there is little."""
    low, high = stops.min(axis=0), stops.max(axis=0)
    if len(ends) >= 200:
        low, high = np.percentile(ends, [0.5, 99.5], axis=0)
    corners = np.vstack([low, high, landmarks])
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.03 * (high - low).max() + 60
    return [*map(float, low - margin), *map(float, high + margin)]


def _sample(rows: Ints, most: int) -> Ints:
    """At most so many, evenly spaced."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def _texts(cells: pd.Series) -> list[str]:
    return [str(text)[:MAX_NAME] for text in cells.astype(object).fillna("")]
