"""The streets that each stop is on, and those where a stop should not be."""

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Ints
from congregate.settings import Stops
from congregate.streets.network import FAST_KPH, Network


def streets_at(network: Network, stops: pd.DataFrame, merged_into: Ints) -> pd.DataFrame:
    """A row for each `stop` and drivable edge that it is on, with what the edge is like.

    A vehicle halts in the junction itself, so a stop there is on every street that meets there or
    at a junction merged with it. Any other stop is on its `road`.
    """
    edges = network.edges
    drivable = np.flatnonzero(network.driven)
    ends = np.r_[edges["u"].to_numpy()[drivable], edges["v"].to_numpy()[drivable]]
    arms = pd.DataFrame({"junction": merged_into[ends], "road": np.tile(drivable, 2)})
    stops = stops[["junction", "road"]].assign(stop=np.arange(len(stops)))
    at_junction = stops[stops["junction"] >= 0]
    at_junction = at_junction[["stop"]].assign(junction=merged_into[at_junction["junction"]])
    beside = stops[(stops["junction"] < 0) & (stops["road"] >= 0)]
    pairs = pd.concat([at_junction.merge(arms), beside])
    streets = edges[["name", "highway", "ramp", "roundabout"]].assign(kph=network.top_speed_kph)
    return streets.iloc[pairs["road"]].assign(stop=pairs["stop"].to_numpy())


def hazards(streets: pd.DataFrame, count: int) -> pd.Series:
    """The first of "trunk", "fast" and "roundabout" that holds for each stop, or else ""."""
    found = {
        "trunk": _on(streets, "trunk", count),
        "fast": _faster(streets, FAST_KPH, count),
        "roundabout": _on(streets, "roundabout", count),
    }
    return pd.Series(np.select(list(found.values()), list(found), ""), dtype=str)


def avoided(streets: pd.DataFrame, count: int, settings: Stops) -> dict[str, Flags]:
    """The stops that each word of `avoid`, and `max_speed_kph`, rules out."""
    ruled_out = {place: _on(streets, place, count) for place in settings.avoid}
    if settings.max_speed_kph:
        ruled_out["max_speed_kph"] = _faster(streets, settings.max_speed_kph, count)
    return ruled_out


def _on(streets: pd.DataFrame, place: str, count: int) -> Flags:
    """A ramp has its highway's class and speed, which the street at its end has not."""
    if place == "roundabout":
        return _stops_with(streets[streets["roundabout"]], count)
    return _stops_with(streets[(streets["highway"] == place) & ~streets["ramp"]], count)


def _faster(streets: pd.DataFrame, limit_kph: float, count: int) -> Flags:
    return _stops_with(streets[(streets["kph"] > limit_kph) & ~streets["ramp"]], count)


def _stops_with(streets: pd.DataFrame, count: int) -> Flags:
    return np.bincount(streets["stop"], minlength=count) > 0
