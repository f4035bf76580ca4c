"""The look that all figures share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>PX*"
GREY, LIGHT_GREY = "#666666", "#cccccc"
SIZE = (4.8, 3.5)
CREDIT = "© OpenStreetMap contributors"


def axes(ax: Axes | None, xlabel: str, ylabel: str, size: tuple[float, float] = SIZE) -> Axes:
    """These axes, or those of a new figure, labelled and plain."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def looks(names: Iterable[Any]) -> dict[Any, dict[str, Any]]:
    """A colour and a marker for each name, so that neither has to be told apart alone."""
    return {
        name: {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[at % len(MARKERS)]}
        for at, name in enumerate(names)
    }


def literal(text: Any) -> str:
    """Text that matplotlib neither takes for a formula nor hides from a legend."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def legend(ax: Axes, columns: int = 2, **options: Any) -> None:
    """A legend above the axes, where it covers no data."""
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "borderaxespad": 0.2,
        }
        ax.legend(
            ncols=columns,
            frameon=False,
            fontsize=8,
            columnspacing=0.8,
            handletextpad=0.4,
            **place,
            **options,
        )


def time_unit(span_s: float) -> tuple[float, str]:
    """A readable unit for times up to this many seconds: its length and its symbol."""
    return (60, "min") if span_s <= 3 * 3600 else (3600, "h") if span_s <= 3e5 else (86_400, "days")
