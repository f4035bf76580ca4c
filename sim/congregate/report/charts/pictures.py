"""Charts as pictures for a page."""

import base64
import io
from collections.abc import Callable
from typing import Any

from congregate.report.charts.style import SIZE


def picture(
    draw: Callable[..., Any], *arguments: Any, size: tuple[float, float] = SIZE, **options: Any
) -> str:
    """A chart as an SVG data address. pyplot is not involved, so no window opens."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    # Text stays text, which is quicker to write, and is set in the page's own typeface.
    settings = {"svg.hashsalt": "congregate", "svg.fonttype": "none", "font.family": "DejaVu Sans"}
    with rc_context(settings):  # type: ignore[arg-type]
        figure, svg = FigureCanvasSVG(Figure(size, dpi=72)).figure, io.BytesIO()
        draw(*arguments, **options, ax=figure.subplots())
        # Laid out once, here: a figure that keeps a layout engine is drawn twice when saved.
        TightLayoutEngine(pad=0.4).execute(figure)
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    text = svg.getvalue().replace(b"'DejaVu Sans'", b"system-ui, sans-serif")
    return "data:image/svg+xml;base64," + base64.b64encode(text).decode()
