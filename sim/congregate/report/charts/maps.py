"""Still maps over a run's own streets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from congregate.arrays import Floats
from congregate.report.charts.style import (
    COLOURS,
    CREDIT,
    GREY,
    LIGHT_GREY,
    axes,
    legend,
    literal,
    run_looks,
)
from congregate.report.covers import endpoint, witness
from congregate.report.map.frame import Frame
from congregate.report.words import count, label
from congregate.results.geometry import ENDS
from congregate.results.plan_stops import chosen_planner, opened_stops
from congregate.results.record import Record, has_hindsight
from congregate.results.sized import with_rides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAP_SIZE = (5.2, 5.6)
_TRIP_END = "#b39556"


def plot_streets(result: Record, *, ax: Axes | None = None) -> Axes:
    """The streets and all candidate stops."""
    ax = _base(ax, frame := Frame(result))
    size = min(14, 8000 / len(result.stops))
    text = count(len(result.stops), "candidate stop")
    _dots(ax, frame.points(result.stops), size, COLOURS[0], lw=0, label=text)
    legend(ax)
    return ax


def plot_plan(result: Record, algorithm: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The stops of an algorithm or a plan, larger where more riders use them, over the demand."""
    algorithm = chosen_planner(result, algorithm)
    ax = _base(ax, frame := Frame(result))
    served = result.requests[result.requests["status"] == "served"]
    served = served.iloc[:: 1 + len(served) // 20_000]
    ends = frame.xy(served[ENDS].to_numpy().reshape(-1, 2))
    size = np.clip(6000 / max(1, len(ends)), 0.5, 6)
    _dots(ax, ends, size, _TRIP_END, lw=0, alpha=0.7, rasterized=True)
    ax.scatter([], [], 12, _TRIP_END, lw=0, label="trip ends")

    stops = opened_stops(with_rides(result, algorithm), algorithm)
    riders = stops["pickups"] + stops["dropoffs"]
    size = np.clip(8000 / max(1, len(stops)), 4, 160) * (0.2 + riders / max(1, riders.max()))
    name = literal(label(algorithm, hindsight=has_hindsight(result)))
    text = f"{name}: {count(len(stops), 'stop')}"
    colour = run_looks(result)[algorithm]["color"]
    _dots(ax, frame.points(stops), size, colour, ec="white", lw=0.4, label=text)
    legend(ax)
    return ax


def plot_walk_set(
    result: Record, request_id: Any, end: str = "origin", *, ax: Axes | None = None
) -> Axes:
    """One endpoint and the stops that it can walk to, coloured by the walk."""
    centre, walks = endpoint(result, request_id, end)
    ax = _base(ax, frame := Frame(result, centre), 1.15 * result.scenario.walking.max_m)
    _dots(ax, frame.points(result.stops), 12, GREY, lw=0, label="other stops")
    stops = result.stops.merge(walks)
    east, north = frame.points(stops).T
    dots = ax.scatter(
        east, north, 44, stops["walk_m"], vmin=0, ec="black", lw=0.5, label="walk set"
    )
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="Walk (m)")
    ax.scatter(0, 0, 160, COLOURS[1], marker="*", label=literal(end))
    legend(ax, columns=3)
    return ax


def plot_shattered(result: Record, batch: int | None = None, *, ax: Axes | None = None) -> Axes:
    """A shattered group: its endpoints, their walk sets, and a stop that picks out each subset."""
    group = witness(result, batch)
    frame = Frame(result, group.lon_lat.mean(axis=0))
    reach_m = max(50, group.stops["away_m"][group.stops["subset"] != ""].max())
    reach_m = 1.1 * np.clip(group.picks["away_m"].max(), reach_m, 2 * reach_m)
    ax = _base(ax, frame, 1.15 * reach_m)
    _dots(ax, frame.points(group.stops), 8, GREY, lw=0)
    for at, (letter, point) in enumerate(zip(group.letters, frame.xy(group.lon_lat), strict=True)):
        colour = COLOURS[at % len(COLOURS)]
        reached = frame.points(group.stops[group.stops["subset"].str.contains(letter)])
        ring = {"facecolors": "none", "edgecolors": colour, "label": f"walk set of {letter}"}
        _dots(ax, reached, (5.5 + 3.6 * at) ** 2, linewidths=1.4, **ring)
        badge = {"boxstyle": "square,pad=0.25", "fc": colour, "ec": "white"}
        ax.text(
            point[0],
            point[1],
            letter,
            c="white",
            weight="bold",
            ha="center",
            va="center",
            bbox=badge,
            zorder=5,
        )
    picks = frame.points(group.picks)
    for point, place, subset in zip(
        picks, _ring(picks, reach_m), group.picks["subset"], strict=True
    ):
        ax.annotate(
            ", ".join(subset) or "none",
            point,
            place,
            fontsize=9,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": "black", "lw": 0.6},
            arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkB": 0},
        )
    legend(ax, columns=3)
    return ax


def _ring(points: Floats, radius_m: float) -> Floats:
    """A place on a ring for each point's label. The shortest leader lines in total never cross."""
    from scipy.sparse import csgraph, csr_array  # scipy.optimize takes far longer to import

    angles = np.linspace(0, 2 * np.pi, max(16, len(points)), endpoint=False)
    places = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    lengths_dm = 1 + np.round(10 * np.linalg.norm(points[:, None] - places, axis=2))
    _, chosen = csgraph.min_weight_full_bipartite_matching(csr_array(lengths_dm))
    return np.asarray(places[chosen])


def _dots(ax: Axes, xy: Floats, size: Any, colour: str | None = None, **look: Any) -> None:
    ax.scatter(xy[:, 0], xy[:, 1], size, colour, **look)


def _base(ax: Axes | None, frame: Frame, within_m: float | None = None) -> Axes:
    ax = axes(ax, "East (m)", "North (m)", MAP_SIZE)
    lines = frame.streets(within_m)
    ax.plot(*lines.T, color=LIGHT_GREY, lw=0.9 if within_m else 0.5, zorder=0)
    ax.set_aspect("equal", "box" if within_m else "datalim")
    if within_m:
        ax.set(xlim=(-within_m, within_m), ylim=(-within_m, within_m))
    ax.text(0.995, 0.005, CREDIT, transform=ax.transAxes, ha="right", va="bottom", c=GREY, size=7)
    return ax
