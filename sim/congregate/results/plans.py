"""The plans of a run: who opened whole stops, and which."""

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.results.record import Record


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
