"""Still maps over a run's own streets.

By default a map's axes are metres from its middle. With `crs`, they are that system's coordinates,
so that any layer in it can be drawn on top.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from congregate.arrays import Floats
from congregate.errors import InputError, count
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.report.charts.style import (
    COLOURS,
    CREDIT,
    GREY,
    LIGHT_GREY,
    axes,
    draw_hubs,
    legend,
    literal,
    run_looks,
    vc_colour,
)
from congregate.report.covers import endpoint, witness
from congregate.report.local_vc import shown_endpoints
from congregate.report.map.frame import Frame
from congregate.report.words import label, percent
from congregate.results.geometry import ENDS
from congregate.results.mapped_hubs import mapped_hubs
from congregate.results.plan_stops import chosen_planner, is_hub, opened_stops
from congregate.results.record import Record, has_hindsight, hubs_of_run
from congregate.results.sized import with_rides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAP_SIZE = (5.2, 5.6)
_TRIP_END = "#b39556"


def plot_streets(result: Record, *, crs: Any = None, ax: Axes | None = None) -> Axes:
    """The streets and all candidate stops. With `crs`, the axes are in that system."""
    frame = Frame(result)
    sheet = _Sheet(ax, frame, crs)
    size = min(14, 8000 / len(result.stops))
    text = count(len(result.stops), "candidate stop")
    sheet.dots(frame.points(result.stops), size, COLOURS[0], lw=0, label=text)
    sheet.hubs(result)
    legend(sheet.ax)
    return sheet.ax


def plot_plan(
    result: Record, algorithm: str | None = None, *, crs: Any = None, ax: Axes | None = None
) -> Axes:
    """The stops of an algorithm or a plan, larger where more riders use them, over the demand.

    With `crs`, the axes are in that system.
    """
    algorithm = chosen_planner(result, algorithm)
    frame = Frame(result)
    sheet = _Sheet(ax, frame, crs)
    served = result.requests[result.requests["status"] == "served"]
    served = served.iloc[:: 1 + len(served) // 20_000]
    ends = frame.xy(served[ENDS].to_numpy().reshape(-1, 2))
    size = np.clip(6000 / max(1, len(ends)), 0.5, 6)
    sheet.dots(ends, size, _TRIP_END, lw=0, alpha=0.7, rasterized=True)
    sheet.ax.scatter([], [], 12, _TRIP_END, lw=0, label="trip ends")

    stops = opened_stops(with_rides(result, algorithm), algorithm)
    # A hub's many riders would dwarf those of any other stop.
    riders = (stops["pickups"] + stops["dropoffs"]).mask(is_hub(stops), 0)
    size = np.clip(8000 / max(1, len(stops)), 4, 160) * (0.2 + riders / max(1, riders.max()))
    name = literal(label(algorithm, hindsight=has_hindsight(result)))
    text = f"{name}: {count(len(stops), 'stop')}"
    colour = run_looks(result)[algorithm]["color"]
    sheet.dots(frame.points(stops), size, colour, ec="white", lw=0.4, label=text)
    sheet.hubs(result)
    legend(sheet.ax)
    return sheet.ax


def plot_local_vc(result: Record, *, crs: Any = None, ax: Axes | None = None) -> Axes:
    """Where the rich batches are: the endpoints, coloured by their local VC-dimension.

    Of a very large run it shows a sample of the batches. With `crs`, the axes are in that system.
    """
    shown = shown_endpoints(result)
    frame = Frame(result)
    sheet = _Sheet(ax, frame, crs)
    values = shown.table["local_vc"]
    size = np.clip(16_000 / max(1, len(values)), 1, 14)
    # In the order of time, so that no value hides the others.
    colours = [vc_colour(value) for value in values]
    sheet.dots(frame.points(shown.table), size, colours, lw=0, rasterized=True)
    for value, share in values.value_counts(normalize=True).sort_index().items():
        sheet.ax.scatter([], [], 24, vc_colour(value), lw=0, label=f"{value} ({percent(share)})")
    legend(sheet.ax, columns=5, title=shown.title(), title_fontsize=8, alignment="left")
    sheet.hubs(result)  # after the legend, which is of the values alone
    return sheet.ax


def plot_walk_set(
    result: Record, request_id: Any, end: str = "origin", *, crs: Any = None, ax: Axes | None = None
) -> Axes:
    """One endpoint and the stops that it can walk to, coloured by the walk.

    With `crs`, the axes are in that system.
    """
    centre, stops = endpoint(result, request_id, end)
    frame = Frame(result, centre)
    sheet = _Sheet(ax, frame, crs, 1.15 * result.scenario.walking.max_m)
    ax = sheet.ax
    sheet.dots(frame.points(result.stops), 12, GREY, lw=0, label="other stops")
    longest_m = max(1, stops["walk_m"].max())  # at a hub there is no walk
    look = {"vmin": 0, "vmax": longest_m, "ec": "black", "lw": 0.5, "label": "walk set"}
    dots = sheet.dots(frame.points(stops), 44, stops["walk_m"], **look)
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="Walk (m)")
    sheet.dots(np.zeros((1, 2)), 160, COLOURS[1], marker="*", label=literal(end), zorder=5)
    sheet.hubs(result)
    legend(ax, columns=3)
    return ax


def plot_shattered(
    result: Record, batch: int | None = None, *, crs: Any = None, ax: Axes | None = None
) -> Axes:
    """A shattered group: its endpoints, their walk sets, and a stop that picks out each subset.

    With `crs`, the axes are in that system.
    """
    group = witness(result, batch)
    frame = Frame(result, group.lon_lat.mean(axis=0))
    reach_m = max(50, group.stops["away_m"][group.stops["subset"] != ""].max())
    reach_m = 1.1 * np.clip(group.picks["away_m"].max(), reach_m, 2 * reach_m)
    sheet = _Sheet(ax, frame, crs, 1.15 * reach_m)
    sheet.dots(frame.points(group.stops), 8, GREY, lw=0)
    members = sheet.on_axes(frame.xy(group.lon_lat))
    for at, (letter, point) in enumerate(zip(group.letters, members, strict=True)):
        colour = COLOURS[at % len(COLOURS)]
        reached = frame.points(group.stops[group.stops["subset"].str.contains(letter)])
        ring = {"facecolors": "none", "edgecolors": colour, "label": f"walk set of {letter}"}
        sheet.dots(reached, (5.5 + 3.6 * at) ** 2, linewidths=1.4, **ring)
        badge = {"boxstyle": "square,pad=0.25", "fc": colour, "ec": "white"}
        sheet.ax.text(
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
    places = sheet.on_axes(_ring(picks, reach_m))
    for point, place, subset in zip(
        sheet.on_axes(picks), places, group.picks["subset"], strict=True
    ):
        sheet.ax.annotate(
            ", ".join(subset) or "none",
            point,
            place,
            fontsize=9,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": "black", "lw": 0.6},
            arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkB": 0},
        )
    sheet.hubs(result)
    legend(sheet.ax, columns=3)
    return sheet.ax


def _ring(points: Floats, radius_m: float) -> Floats:
    """A place on a ring for each point's label. The shortest leader lines in total never cross."""
    from scipy.sparse import csgraph, csr_array  # scipy.optimize takes far longer to import

    angles = np.linspace(0, 2 * np.pi, max(16, len(points)), endpoint=False)
    places = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    lengths_dm = 1 + np.round(10 * np.linalg.norm(points[:, None] - places, axis=2))
    _, chosen = csgraph.min_weight_full_bipartite_matching(csr_array(lengths_dm))
    return np.asarray(places[chosen])


class _Sheet:
    """Axes with the streets on them: all, or those `within_m` of the frame's middle.

    It takes points in the frame's metres, and draws them in `crs` if there is one.
    """

    def __init__(
        self, ax: Axes | None, frame: Frame, crs: Any, within_m: float | None = None
    ) -> None:
        self._frame = frame
        self._within_m = within_m or np.inf
        self._crs = None if crs is None else parse_crs(crs, "crs")
        if self._crs and not (self._crs.is_geographic or self._crs.is_projected):
            raise InputError(f"crs: {self._crs.name} is no system for a map.")
        if np.isnan(self.on_axes(np.zeros((1, 2)))).any():
            raise InputError("crs: these streets lie outside that system. Try EPSG:4326.")
        self.ax = ax = axes(ax, *self._labels(), MAP_SIZE)
        lines = self.on_axes(frame.streets(within_m))
        ax.plot(*lines.T, color=LIGHT_GREY, lw=0.9 if within_m else 0.5, zorder=0)
        ax.set_aspect(self._aspect(), "box" if within_m else "datalim")
        if within_m:
            corners = self.on_axes(within_m * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]))
            low, high = corners.min(axis=0), corners.max(axis=0)
            ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        if self._crs:  # whole coordinates are long
            ax.ticklabel_format(style="plain", useOffset=False)
            ax.locator_params(nbins=4)
        look: dict[str, Any] = {"ha": "right", "va": "bottom", "c": GREY, "size": 7}
        ax.text(0.995, 0.005, CREDIT, transform=ax.transAxes, **look)

    def on_axes(self, xy: Floats) -> Floats:
        return transform(self._frame.lon_lat(xy), WGS84, self._crs) if self._crs else xy

    def dots(self, xy: Floats, size: Any, colour: Any = None, **look: Any) -> Any:
        x, y = self.on_axes(xy).T
        return self.ax.scatter(x, y, size, colour, **look)

    def hubs(self, result: Record) -> None:
        """Those of the run that lie on the sheet."""
        hubs = mapped_hubs(hubs_of_run(result))
        xy = self._frame.xy(np.reshape([hub.lon_lat for hub in hubs], (-1, 2)))
        shown = np.flatnonzero((np.abs(xy) <= self._within_m).all(axis=1))
        draw_hubs(self.ax, self.on_axes(xy[shown]), [hubs[at].name for at in shown])

    def _labels(self) -> tuple[str, str]:
        if self._crs and self._crs.is_geographic:
            return "Longitude", "Latitude"
        unit = self._crs.axis_info[0].unit_name.replace("metre", "m") if self._crs else "m"
        return f"East ({unit})", f"North ({unit})"

    def _aspect(self) -> float:
        """A degree of longitude is shorter than one of latitude."""
        if not (self._crs and self._crs.is_geographic):
            return 1
        latitude = self._frame.lon_lat(np.zeros(2))[1]
        return float(1 / np.cos(np.radians(latitude)))
