"""The look that all figures share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

import base64
import colorsys
import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from congregate.arrays import Floats
from congregate.report.words import PAPERS_INDEX, label, number_text, title
from congregate.results.record import Record, fleet_plans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>PX*"
GREY, LIGHT_GREY = "#666666", "#cccccc"
SIZE = (4.8, 3.5)
LOADS = ("#9aa3ab", "#e3b505", "#35b779", "#26828e", "#3e4989", "#440154")
"""The colours of a vehicle that is idle, drives empty, and has 1, 2, 3 or more seats taken."""
LOAD_NAMES = ("idle", "empty", "1 aboard", "2", "3", "4 or more")
VC_COLOURS = ("#9aa3ab", "#e3b505", "#35b779", "#31688e", "#440154", "#D55E00")
"""The colours of the VC-dimensions 0 to 4, and of any larger one."""
CREDIT = "© OpenStreetMap contributors"

# There are more plans than colours that all can tell apart, so each has a shape as well. Those
# that are usually seen together have Okabe and Ito's colours, and the rest are Tol's or were
# picked to lie far from those under simulated colour blindness.
_PLANS = {
    "door": ("#000000", "X"),
    "corner": ("#6b7280", "s"),
    "all": ("#009E73", "D"),
    "adaptive": ("#D55E00", "P"),
    "offline": ("#332288", "*"),
    "signed": ("#882255", "h"),
    "designed": ("#0057D9", "8"),
    "planned": ("#0072B2", "o"),
    "street_cover": ("#44AA99", "H"),
    "learn_or_cover": ("#BB5566", "X"),
    "first_fit": ("#E69F00", "^"),
    "greedy": ("#56B4E9", "v"),
    "nearest": ("#999933", "p"),
    "rounded_projection": ("#CCBB77", "<"),
    "rounded_dedicated": ("#CC79A7", ">"),
    "rounded_trivial": ("#553377", "d"),
    "projection": ("#117733", "<"),
    "dedicated": ("#AA4499", ">"),
    "trivial": ("#663311", "d"),
}
_OWN = ("#EE3377", "#6699CC", "#774411", "#225555")
_HUB_INK, _HUB_LETTERS = "#1b2430", 42
_SIZE_PT, _LETTER_PT, _LINE_PT = 8, 4.7, 11


def axes(ax: Axes | None, xlabel: str, ylabel: str, size: tuple[float, float] = SIZE) -> Axes:
    """These axes, or those of a new figure, labelled and plain."""
    if ax is None:
        from matplotlib import pyplot

        from congregate.report.charts.figure import TrueTypeFigure

        ax = pyplot.subplots(figsize=size, layout="constrained", FigureClass=TrueTypeFigure)[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#9aa3ab")
    ax.tick_params(color="#9aa3ab", labelsize=9)
    return ax


def vc_colour(value: int) -> str:
    return VC_COLOURS[min(value, len(VC_COLOURS) - 1)]


def looks(names: Iterable[Any]) -> dict[Any, dict[str, Any]]:
    """A colour and a marker for each name, so that neither has to be told apart alone."""
    return {
        name: {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[at % len(MARKERS)]}
        for at, name in enumerate(names)
    }


def plan_looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The colour and marker of each plan or algorithm. A built-in one has the same in every run."""
    names = list(dict.fromkeys(names))
    own = sorted(set(names) - set(_PLANS))
    found = _PLANS | {n: (_own_colour(at), MARKERS[at % 7]) for at, n in enumerate(own)}
    return {name: dict(zip(("color", "marker"), found[name], strict=True)) for name in names}


def _own_colour(number: int) -> str:
    """Beyond the first few, hues lie a golden angle apart, and so never repeat."""
    if number < len(_OWN):
        return _OWN[number]
    rgb = colorsys.hls_to_rgb(0.381966 * number % 1, 0.4, 0.7)
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def paper_name(name: str) -> str:
    """What the paper calls an algorithm. One that it lacks keeps its identifier."""
    if not (index := PAPERS_INDEX.get(name.removeprefix("rounded_"))):
        return literal(name)
    formula = rf"$\mathrm{{ALG}}^{{{index}}}$"
    return f"{formula}, rounded" if name.startswith("rounded_") else formula


def run_looks(result: Record) -> dict[str, dict[str, Any]]:
    """The looks of all of a run's algorithms and plans."""
    return plan_looks([*result.summary["algorithms"], *fleet_plans(result), "offline"])


def rows(ax: Axes, names: Iterable[str], hindsight: bool = False) -> None:
    """Label the y axis with one plan or algorithm per row, from the top."""
    labels = [literal(label(name, "\n", hindsight)) for name in names]
    ax.set_yticks(range(len(labels)), labels, size=8, linespacing=1.15)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def rows_size(count: int) -> tuple[float, float]:
    """The size of a figure with so many `rows`."""
    return SIZE[0], 1.1 + 0.33 * max(count, 2)


def literal(text: Any) -> str:
    """Text that matplotlib neither takes for a formula nor hides from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def legend(ax: Axes, columns: int = 2, plans: Iterable[str] = (), **options: Any) -> None:
    """A legend above the axes, where it covers no data. It gives these plans their titles."""
    handles, texts = ax.get_legend_handles_labels()
    titles = {literal(name): literal(title(name)) for name in plans}
    if texts := [titles.get(text, text) for text in texts]:
        options |= {"handles": handles, "labels": texts}
    if "handles" in options:
        while columns > 1 and _letters(texts, columns) > 13 * ax.figure.bbox.width / ax.figure.dpi:
            columns -= 1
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


def _letters(texts: list[str], columns: int) -> int:
    """About how many letters wide a legend is."""
    each = max(1, -(-len(texts) // columns))
    return sum(4 + max(map(len, texts[at : at + each])) for at in range(0, len(texts), each))


def broken_line(lines: Any) -> Floats:
    """The points of several lines as one line that is broken by NaN, which is quick to draw."""
    xy: Floats = shapely.get_coordinates(lines)
    return np.insert(xy, np.cumsum(shapely.get_num_coordinates(lines)), np.nan, axis=0)


def draw_hubs(ax: Axes, xy: Floats, names: Sequence[str], size_pt: float = 11) -> None:
    """A ringed dot for each hub, below its name. Set any limits of the axes first."""
    from matplotlib.path import Path

    if not names:
        return
    ringed_dot = Path.make_compound_path(Path.circle(radius=1), Path.circle(radius=0.15))
    look: dict[str, Any] = {"marker": ringed_dot, "ec": _HUB_INK, "lw": size_pt / 6, "zorder": 4.5}
    text = "hub" if len(names) == 1 else "hubs"
    ax.scatter(xy[:, 0], xy[:, 1], size_pt**2, "white", label=text, clip_on=False, **look)
    middle = np.mean(ax.get_xlim())
    for (x, y), name in zip(xy, names, strict=True):
        is_east = x > middle  # a name runs towards the middle, and so stays on the map
        ax.annotate(
            literal(name if len(name) <= _HUB_LETTERS else f"{name[: _HUB_LETTERS - 1]}…"),
            (x, y),
            (size_pt / 2 if is_east else -size_pt / 2, 0.75 * size_pt),
            textcoords="offset points",
            size=min(size_pt, _SIZE_PT),
            color=_HUB_INK,
            weight="bold",
            ha="right" if is_east else "left",
            va="bottom",
            bbox={"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8},
            zorder=4.5,
        ).set_in_layout(False)


def time_unit(span_s: float) -> tuple[float, str]:
    """A readable unit for times up to this many seconds: its length and its symbol."""
    return (60, "min") if span_s <= 3 * 3600 else (3600, "h") if span_s <= 3e5 else (86_400, "days")


def plain_tick(value: float, _position: float) -> str:
    """A formatter for an axis. Rounding hides the float's error in a tick that should be 0."""
    return number_text(round(value, 9))


def plain_log_ticks(axis: Axis) -> None:
    """Ticks at 1, 2 and 5 times the powers of ten, written out."""
    from matplotlib.ticker import LogLocator, NullLocator

    axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axis.set_major_formatter(plain_tick)


def picture(
    draw: Callable[..., Any], *arguments: Any, size: tuple[float, float] = SIZE, **options: Any
) -> str:
    """A chart as an SVG data address. pyplot is not involved, so no window opens."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    # Text stays text, which is quicker to write, and is set in the page's own typeface.
    settings: dict[str, Any] = {
        "svg.hashsalt": "congregate",
        "svg.fonttype": "none",
        "font.family": "DejaVu Sans",
    }
    settings |= {"axes.formatter.limits": (-20, 20), "axes.formatter.useoffset": False}  # no 1e6
    with rc_context(settings):  # type: ignore[arg-type]
        figure, svg = FigureCanvasSVG(Figure(size, dpi=72)).figure, io.BytesIO()
        draw(*arguments, **options, ax=figure.subplots())
        # Laid out once, here: a figure that keeps a layout engine is drawn twice when saved.
        TightLayoutEngine(pad=0.4).execute(figure)
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    text = svg.getvalue().replace(b"'DejaVu Sans'", b"system-ui, sans-serif")
    return "data:image/svg+xml;base64," + base64.b64encode(text).decode()


def label_points(ax: Axes, points: Floats, texts: list[str], *, level: bool = True) -> None:
    """Give each point the nearest free place, with a line to it if that is not right beside it.

    Without `level`, no name lies level with its point, where an error bar would cross it.
    A long name is wrapped, so that it fits on one side of its point wherever that lies.
    The axes' limits must be final. Widths are estimated, so that nothing has to be rendered.
    """
    size_pt = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    at_pt = (ax.transScale + ax.transLimits).transform(points) * size_pt
    taken = [np.r_[point - 4.5, point + 4.5] for point in at_pt]
    offsets = [
        (side * (7 if abs(line) < 0.7 else 16), line * _LINE_PT)
        for line in sorted(np.arange(-14, 15) / 2, key=abs)
        for side in (1, -1)
        if level or abs(line) > 0.7
    ]
    most_letters = max(12, int((size_pt[0] / 2 - 7) / _LETTER_PT))
    middle = np.median(at_pt[:, 1]) if len(at_pt) else 0
    for which in np.argsort(np.abs(at_pt[:, 1] - middle), kind="stable"):
        lines = textwrap.wrap(texts[which], most_letters) or [""]
        width, height = _LETTER_PT * max(map(len, lines)), _LINE_PT * len(lines)
        x, y = (at_pt[which] + offsets).T
        left = np.where(x > at_pt[which, 0], x, x - width)
        boxes = np.column_stack([left, y - height / 2, left + width, y + height / 2])
        others = np.array(taken)[:, None]
        overlap = np.minimum(boxes[:, 2:], others[..., 2:]) - np.maximum(
            boxes[:, :2], others[..., :2]
        )
        outside = np.maximum(-boxes[:, :2], boxes[:, 2:] - size_pt).clip(0).sum(axis=1)
        chosen = int(np.argmin(overlap.clip(0).prod(axis=2).sum(axis=0).round() + 20 * outside))
        taken.append(boxes[chosen])
        right = offsets[chosen][0] > 0
        line = {"arrowstyle": "-", "lw": 0.5, "color": "#9aa3ab", "relpos": (1 - right, 0.5)}
        ax.annotate(
            literal("\n".join(lines)),
            tuple(points[which]),
            offsets[chosen],
            textcoords="offset points",
            size=_SIZE_PT,
            ha="left" if right else "right",
            va="center",
            bbox={"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.8},
            zorder=1.5 if abs(offsets[chosen][0]) > 7 else 1.6,
            arrowprops=line | {"shrinkA": 0, "shrinkB": 4} if abs(offsets[chosen][0]) > 7 else None,
        ).set_in_layout(False)
