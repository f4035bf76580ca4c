"""A map of what was read, on which a misreading shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from congregate.arrays import Flags, Floats
from congregate.errors import count
from congregate.report.charts.style import (
    COLOURS,
    CREDIT,
    GREY,
    axes,
    broken_line,
    draw_hubs,
    legend,
    literal,
)
from congregate.results.mapped_hubs import MappedHub

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

Lines = NDArray[np.object_]
_MOST_ARROWS, _MOST_ENDS, _MOST_NAMES = 1500, 20_000, 60
_PATH, _ROAD, _ZONE = "#e2e2e2", "#a5a5a5", "#6b4f9c"


class MapOverlays(NamedTuple):
    """What a scenario adds to the map, in degrees. Any of it may be missing."""

    depot: tuple[float, float] | None
    area: shapely.Geometry | None
    zones: gpd.GeoDataFrame | None  # with the name of each `zone`
    hubs: Sequence[MappedHub] = ()


def plot_inputs(
    streets: gpd.GeoDataFrame,
    fast: Flags,
    stops: gpd.GeoDataFrame,
    trips: Floats,
    served: Flags,
    overlays: MapOverlays | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """One-way, fast and cut-off streets, the stops, and both ends of each trip, in degrees."""
    ax = axes(ax, "Longitude", "Latitude")
    forward, backward = streets["forward"].to_numpy(), streets["backward"].to_numpy()
    driven, lines = forward | backward, streets.geometry.to_numpy()
    cut_off, one_way = driven & ~streets["in_core"].to_numpy(), forward != backward
    width = float(np.clip(60 / np.sqrt(driven.sum() + 1), 0.3, 1.6))
    for label, chosen, colour, times in (
        ("fast", fast, COLOURS[4], 3.6),
        ("on foot only", ~driven, _PATH, 0.7),
        ("two-way", driven & ~one_way, _ROAD, 1),
        ("one-way", one_way, COLOURS[0], 1),
        ("cut off", cut_off, COLOURS[3], 1.8),
    ):
        km = streets["length_m"][chosen].sum() / 1000
        ax.plot(
            *broken_line(lines[chosen]).T,
            c=colour,
            lw=width * times,
            label=f"{label}: {km:,.1f} km",
        )
    _arrows(ax, lines[one_way], forward[one_way], streets["length_m"].to_numpy()[one_way])

    for label, chosen, look in (
        ("served", served, {"color": COLOURS[2], "lw": 0}),
        ("rejected", ~served, {"color": COLOURS[1], "marker": "x", "lw": 0.8}),
    ):
        ends = trips[chosen].reshape(-1, 2)
        text = f"ends of {count(chosen.sum(), f'{label} trip')}"
        _dots(ax, ends[:: 1 + len(ends) // _MOST_ENDS], text, 6000, 60, look)
    text = count(len(stops), "candidate stop")
    _dots(ax, stops.get_coordinates().to_numpy(), text, 4000, 20, {"color": "black", "lw": 0})

    west, south, east, north = streets.total_bounds
    margin = 0.03 * max(east - west, north - south, 1e-4)
    ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    if overlays:
        _draw_overlays(ax, overlays)
    ax.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=5)
    ax.text(0.995, 0.005, CREDIT, transform=ax.transAxes, ha="right", va="bottom", c=GREY, size=7)
    legend(ax, columns=3)
    for handle in key.legend_handles if (key := ax.get_legend()) else ():
        if handle and handle.get_label() not in ("hub", "hubs"):  # a small ring would close up
            handle.set(**{"sizes": [24]} if hasattr(handle, "set_sizes") else {"linewidth": 3})
    return ax


def _draw_overlays(ax: Axes, overlays: MapOverlays) -> None:
    if overlays.zones is not None:
        rings = shapely.get_rings(shapely.get_parts(overlays.zones.geometry.to_numpy()))
        text = count(overlays.zones["zone"].nunique(), "zone")
        ax.plot(*broken_line(rings).T, c=_ZONE, lw=0.8, label=text, zorder=3.5)
        middles = overlays.zones.geometry.representative_point()
        for name, point in zip(overlays.zones["zone"], middles, strict=True):
            if len(middles) <= _MOST_NAMES and not point.is_empty:
                halo = {"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}
                look: dict[str, Any] = {"c": _ZONE, "size": 7, "ha": "center", "bbox": halo}
                ax.annotate(literal(name), (point.x, point.y), zorder=4, **look)
    if overlays.area is not None:
        rings = shapely.get_rings(shapely.get_parts(overlays.area))
        ax.plot(*broken_line(rings).T, "--", c="black", lw=1.6, label="service area", zorder=4)
    if overlays.depot:
        ax.scatter(*overlays.depot, 150, "#c1121f", marker="^", ec="white", label="depot", zorder=5)
    hubs = overlays.hubs
    draw_hubs(ax, np.array([hub.lon_lat for hub in hubs]), [hub.name for hub in hubs], 13)


def _dots(
    ax: Axes, xy: Floats, label: str, ink: float, largest: float, look: dict[str, Any]
) -> None:
    """The more there are, the smaller they get."""
    size = np.clip(ink / max(1, len(xy)), 0.5, largest)
    ax.scatter(xy[:, 0], xy[:, 1], size, label=label, zorder=3, **look)


def _arrows(ax: Axes, lines: Lines, forward: Flags, length_m: Floats) -> None:
    """An arrowhead halfway along each of the longest one-way streets."""
    longest = np.argsort(-length_m)[:_MOST_ARROWS]
    longest = longest[(length_m[longest] > 0) & (shapely.length(lines[longest]) > 0)]
    if len(longest):
        behind, ahead = (
            shapely.get_coordinates(
                shapely.line_interpolate_point(lines[longest], at, normalized=True)
            )
            for at in (0.49, 0.51)
        )
        step = (ahead - behind) * np.where(forward[longest], 1, -1)[:, None]
        step /= np.maximum(np.hypot(*step.T), 1e-30)[:, None]
        inches = float(np.clip(1.5 / np.sqrt(len(longest)), 0.045, 0.12))
        head: dict[str, Any] = {
            "headwidth": 4,
            "headlength": 5,
            "headaxislength": 4,
            "width": inches / 5,
        }
        head |= {"angles": "xy", "pivot": "middle", "units": "inches", "scale": 1 / inches}
        ax.quiver(*ahead.T, *step.T, color=COLOURS[0], zorder=2.5, **head)
