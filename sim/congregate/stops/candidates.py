"""The candidate stops: found or given, then vetted."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError
from congregate.limits import MAX_COST, MIN_COST
from congregate.settings import Stops
from congregate.stops.hazards import avoided, hazards, streets_at
from congregate.stops.intersections import find_intersections
from congregate.stops.lists import excluded, read_list, with_kept
from congregate.stops.merging import merge_intersections
from congregate.stops.own import own_stops
from congregate.stops.reading import StopFile
from congregate.stops.spacing import spaced_stops
from congregate.streets.network import Network

_PLAIN = {"edge": -1, "offset_m": 0.0, "leg_m": 0.0, "road": -1, "own_name": False}


@dataclass(frozen=True)
class Candidates:
    """The stops at nodes, followed by those beside edges.

    `table` has `stop_id`, `name`, `road_class`, `hazard`, `cost`, `x` and `y`, and the flags `kept`
    and `own_name`. Walkers find a stop at its `node`, or else `leg_m` off `offset_m` along `edge`.
    For vehicles it is in its `junction`, or else on its `road`. −1 stands for none.
    """

    table: pd.DataFrame
    streets: pd.DataFrame  # those that each stop is on
    anchors: Ints  # a node by each stop, also by those removed, so that vetting moves no rider
    account: dict[str, Any]


def find_candidates(
    network: Network, settings: Stops, keep: Path | None, max_snap_m: float, notes: list[str]
) -> Candidates:
    """The intersections or own stops, with those in `keep`, less those that `settings` rule out."""
    files: dict[str, StopFile] = {}
    if settings.path:
        files["stops.path"] = own_stops(network, settings, max_snap_m, notes)
        stops, merged_into = files["stops.path"].rows, np.arange(len(network.nodes))
        origins = {"own": len(stops)}
    else:
        stops, merged_into, origins = _street_stops(network, settings)
    stops = stops.assign(cost=_costs(stops, settings), kept=False)
    if keep:
        files["design.keep"] = file = read_list(keep, network, settings, notes)
        stops = with_kept(file, stops, network, max_snap_m, notes)
        origins["kept"] = len(stops) - sum(origins.values())
        if not settings.cost_column:
            stops["cost"] = _costs(stops, settings)
    anchors = np.where(
        stops["node"] < 0, network.edges["u"].to_numpy()[stops["edge"]], stops["node"]
    )

    streets = streets_at(network, stops, merged_into)
    stops["hazard"] = hazards(streets, len(stops))
    kept = stops["kept"].to_numpy(bool)
    rules = {rule: on & ~kept for rule, on in avoided(streets, len(stops), settings).items()}
    if settings.exclude:
        files["stops.exclude"] = file = read_list(settings.exclude, network, settings, notes)
        rules["exclude"] = excluded(file, stops, notes)
        if (both := stops["stop_id"][rules["exclude"] & kept]).size:
            raise InputError(
                f"{both.size:,} stops are both in design.keep and in stops.exclude, such as "
                f"{both.iloc[0]}. Take them out of one."
            )
    stays, removed = _apply(rules, len(stops))
    streets = streets[stays[streets["stop"]]]
    streets = streets.assign(stop=(np.cumsum(stays) - 1)[streets["stop"]])
    stops = stops[stays].reset_index(drop=True)
    account = {
        "count": len(stops),
        "from": origins,
        "removed": removed,
        "kept": int(kept.sum()),
        "hazards": {name: int(n) for name, n in stops["hazard"].value_counts().items() if name},
        "files": {key: file.account() for key, file in files.items()},
    }
    return Candidates(stops, streets, anchors, account)


def _street_stops(network: Network, settings: Stops) -> tuple[pd.DataFrame, Ints, dict[str, int]]:
    """The intersections and any stops along blocks; what each node is merged into; the counts."""
    stops = junctions = find_intersections(network)
    merged_into = np.arange(len(network.nodes))
    if settings.merge_m:
        stops, merged_into = merge_intersections(network, junctions, settings.merge_m)
    origins = {"intersections": len(stops)}
    stops = stops.assign(**_PLAIN)
    stops[["x", "y"]] = network.xy[stops["node"]]
    if "cost" in network.nodes:
        stops["cost"] = network.nodes["cost"].to_numpy()[stops["node"]]
    if settings.spacing_m:
        spaced = spaced_stops(network, junctions["node"].to_numpy(), settings.spacing_m)
        origins["spaced"] = len(spaced)
        if len(spaced):
            stops = pd.concat([stops, spaced.assign(own_name=False)], ignore_index=True)
    if stops.empty:
        raise InputError(
            "The streets have no intersection where three drivable streets meet. Take a larger "
            "area or a graph with roads in it, or give your own stops in stops.path."
        )
    return stops.assign(junction=stops["node"]), merged_into, origins


def _apply(rules: dict[str, Flags], count: int) -> tuple[Flags, dict[str, int]]:
    """Which stops stay, and how many each rule removes of those that the earlier ones left."""
    stays, removed = np.ones(count, bool), {}
    for rule, ruled_out in rules.items():
        removed[rule] = int((stays & ruled_out).sum())
        stays &= ~ruled_out
    if not stays.any():
        counts = ", ".join(f"{rule} removes {n:,}" for rule, n in removed.items())
        raise InputError(
            f"No candidate stop is left: {counts}. Ease stops.avoid, max_speed_kph or exclude."
        )
    return stays, removed


def _costs(stops: pd.DataFrame, settings: Stops) -> Floats:
    if not settings.cost_column:
        by_class = {} if settings.costs == "detour" else settings.costs  # those need driving times
        costs = stops["road_class"].map(by_class).astype(np.float64)
        return np.array(costs.fillna(by_class.get("default", 1.0)), np.float64)
    if "cost" not in stops:
        raise InputError(
            f"stops.cost_column: the streets' nodes have no attribute {settings.cost_column!r}. "
            "Give a graph that has it, or your own stops in stops.path."
        )
    if not (fine := stops["cost"].between(MIN_COST, MAX_COST)).all():
        stop = stops.loc[fine.idxmin()]
        where = f"{settings.path}, line {stop['line']}" if settings.path else "stops.cost_column"
        raise InputError(
            f"{where}: stop {stop['stop_id']} costs {stop['cost']:g}. "
            f"Costs must lie between {MIN_COST:g} and {MAX_COST:g}."
        )
    return np.array(stops["cost"], np.float64)
