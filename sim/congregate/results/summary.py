"""The numbers in summary.json."""

import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd

from congregate.demand.requests import SERVED
from congregate.simulation.player import Player
from congregate.version import __version__

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "pyproj", "highspy", "simpy")


@cache
def versions() -> dict[str, str]:
    """The versions of the code that results depend on."""
    ours = {"congregate": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def count_requests(status: pd.Series) -> dict[str, Any]:
    counts = {str(key): int(count) for key, count in sorted(status.value_counts().items())}
    return {"read": len(status), "served": counts.pop(SERVED, 0), "rejected": counts}


def count_batches(batches: pd.DataFrame) -> dict[str, Any]:
    """With those of a night's bookings also counted apart, if there are any."""
    found = _histogram(batches)
    if "overnight" in batches:
        nights = batches[batches["overnight"]]
        found["overnight"] = _histogram(nights) | {
            "mean_endpoints": float(nights["endpoints"].mean())
        }
    return found


def _histogram(batches: pd.DataFrame) -> dict[str, Any]:
    histogram = batches["vc"].value_counts().sort_index()
    return {
        "count": len(batches),
        "vc": {str(vc): int(count) for vc, count in histogram.items()},
        "inexact": int((~batches["vc_exact"]).sum()),
    }


def score_algorithms(
    players: Sequence[Player], assignments: pd.DataFrame, lp: float | None
) -> dict[str, dict[str, Any]]:
    scores = {}
    for player in players:
        cost = player.costs[-1] if player.costs else 0.0
        score = {"cost": cost, "ratio": cost / lp if lp else None, "lower_bound": None}
        mine = assignments[assignments["algorithm"] == player.name]
        score |= player.totals | {"integral": bool(len(mine))}
        if len(mine):
            score |= {
                "stops": sum(len(stops) for _, stops, *_ in player.solution),
                "mean_walk_m": float(mine["walk_m"].mean()),
                "p95_walk_m": float(mine["walk_m"].quantile(0.95)),
                "same_stop_trips": int(mine["same_stop"].sum()) // 2,
            }
        scores[player.name] = score
    return scores


def outcome_notes(summary: dict[str, Any]) -> list[str]:
    """Warnings about how the run went."""
    requests, batches, notes = summary["requests"], summary["batches"], []
    if not requests["served"]:
        notes.append("No request was served, so there is nothing to compare.")
    elif 2 * requests["served"] < requests["read"]:
        notes.append(f"Only {requests['served']:,} of {requests['read']:,} requests were served.")
    if batches["inexact"]:
        notes.append(
            f"The VC search ran out of steps in {batches['inexact']:,} batches, whose values are "
            "lower bounds. A larger vc.budget narrows them."
        )
    return notes
