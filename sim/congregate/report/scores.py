"""The comparison of a run's algorithms, for charts, pages and the terminal alike."""

import math

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.simulation.record import Record

_FRACTIONAL = ("trivial", "dedicated", "projection")
_FORMATS = {
    "cost": ("Cost", "{:,.1f}"),
    "ratio": ("Cost/LP", "{:.2f}"),
    "lower_bound": ("Own lower bound", "{:,.1f}"),
    "stops": ("Stops", "{:,.0f}"),
    "mean_walk_m": ("Mean walk", "{:.0f} m"),
    "p95_walk_m": ("95% walk", "{:.0f} m"),
    "same_stop_trips": ("Same-stop trips", "{:,.0f}"),
    "guarantee": ("Guarantee", "{:.1f}"),
    "adversary": ("On I*_z", "{:.2f}"),
}


def matching_z(result: Record) -> int:
    """The adversary closest to the streets: z is the batches' most common VC-dimension."""
    usual = result.batches["vc"].mode()
    return min(int(usual.max()) if len(usual) else 0, result.scenario.adversary.max_z)


def scores(result: Record) -> pd.DataFrame:
    """One row per algorithm: its summary, its proved ratio, and its cost on the matching I*_z."""
    table = pd.DataFrame.from_dict(result.summary["algorithms"], orient="index")
    table = table.reindex(columns=[*_FORMATS, "integral"]).astype(dict.fromkeys(_FORMATS, float))
    table.loc[table.index.isin(_FRACTIONAL), "guarantee"] = 2 * math.log1p(result.summary["d"])
    games = result.adversary[result.adversary["z"] == matching_z(result)]
    return table.assign(adversary=games.set_index("algorithm")["cost"].reindex(table.index))


def score_text(result: Record, columns: list[str]) -> pd.DataFrame:
    """These columns of the scores as text under readable headers, without the empty ones."""
    table, text = scores(result), {}
    for column in columns:
        header, pattern = _FORMATS[column]
        if table[column].notna().any():
            small = pattern == "{:,.1f}" and table[column].max() < 1
            text[header] = table[column].map(("{:.3g}" if small else pattern).format, "ignore")
    return pd.DataFrame(text, index=table.index).fillna("").rename_axis("Algorithm").reset_index()


def planners(result: Record) -> list[str]:
    """The algorithms that open whole stops, the recommended one first."""
    return [name for name, score in result.summary["algorithms"].items() if score["integral"]]


def chosen_planner(result: Record, algorithm: str | None) -> str:
    """The integral algorithm that the user asked for, or else the first."""
    if not (names := planners(result)):
        raise InputError("No algorithm of this run opened whole stops, as planned does.")
    if algorithm is None or algorithm in names:
        return algorithm or names[0]
    if algorithm in result.summary["algorithms"]:
        raise InputError(
            f"{algorithm!r} opens fractions of stops. Choose from: {', '.join(names)}."
        )
    raise InputError(f"This run has no algorithm {algorithm!r}. {suggest(algorithm, names)}")


def opened_stops(result: Record, algorithm: str) -> pd.DataFrame:
    """The stops that an algorithm opened, with when it first did and how many used them."""
    opened = result.solutions[result.solutions["algorithm"] == algorithm]
    stops = result.stops.merge(opened.groupby("stop_id")["opened_s"].min().reset_index())
    riders = result.assignments[result.assignments["algorithm"] == algorithm]
    for column, end in ("pickups", "origin"), ("dropoffs", "destination"):
        counts = riders["stop_id"][riders["end"] == end].value_counts()
        stops[column] = counts.reindex(stops["stop_id"], fill_value=0).to_numpy()
    return stops
