"""The report's interactive map, drawn by Plotly over the run's own streets, with no tiles."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.report.frame import Frame
from congregate.report.style import COLOURS, CREDIT, time_unit
from congregate.results.plans import opened_stops, planners
from congregate.results.record import Record

_MAX_STOPS = 20_000  # over all algorithms; beyond it, each shows its busiest
_MAX_STEPS = 60
_MAX_SLIDER_VALUES = 400_000


def interactive_map(result: Record) -> tuple[str, bool]:
    """HTML with Plotly inlined, and whether some stops had to be left out to bound its size.

    The menu switches traces on and off, and the slider hides stops by blanking their x, so the
    two controls do not disturb each other.
    """
    import plotly.graph_objects as go

    frame, names = Frame(result), planners(result)
    plans = {name: opened_stops(result, name) for name in names}
    thinned = sum(map(len, plans.values())) > _MAX_STOPS
    if thinned:
        plans = {n: plan.nlargest(_MAX_STOPS // len(names), "pickups") for n, plan in plans.items()}

    end_s = result.batches["end_s"].to_numpy()
    count = min(len(end_s), _MAX_STEPS, _MAX_SLIDER_VALUES // sum(map(len, plans.values())))
    batches = np.unique(np.linspace(len(end_s) - 1, 0, count).round().astype(int))
    seconds, unit = time_unit(end_s[-1])
    east = {name: frame.points(plan)[:, 0].round().astype(int) for name, plan in plans.items()}
    traces = list(range(1, len(names) + 1))

    def shown(batch: int) -> list[list[int | None]]:
        masks = {name: _open_at(result, name, plans[name], batch) for name in names}
        return [np.where(masks[name], east[name], None).tolist() for name in names]  # type: ignore[call-overload]

    x, y = frame.streets().astype(np.float32).T
    line = {"color": "#bbbbbb", "width": 0.7}
    figure = go.Figure(go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip"))
    for (name, plan), last in zip(plans.items(), shown(batches[-1]), strict=True):
        riders = (plan["pickups"] + plan["dropoffs"]).to_numpy()
        size = (4 if len(plan) > 200 else 8) * (1 + 1.5 * np.sqrt(riders / max(1, riders.max())))
        figure.add_scatter(
            x=last,
            y=frame.points(plan)[:, 1].astype(np.float32),
            mode="markers",
            marker={"size": size.astype(np.float32), "color": COLOURS[0], "opacity": 0.85},
            hovertext=[_hover(stop, seconds, unit) for stop in plan.itertuples()],
            hoverinfo="text",
            visible=name == names[0],
        )
    buttons = [
        {
            "label": _text(name),
            "method": "restyle",
            "args": [{"visible": [n == name for n in names]}, traces],
        }
        for name in names
    ]
    steps = [
        {
            "label": f"{round(end_s[b] / seconds, 1):g}",
            "method": "restyle",
            "args": [{"x": shown(b)}, traces],
        }
        for b in batches
    ]
    low, high = (f(frame.points(result.stops), axis=0) for f in (np.min, np.max))
    low, high = low - 0.04 * (high - low) - 50, high + 0.04 * (high - low) + 50
    credit = {"text": CREDIT, "xref": "paper", "yref": "paper", "x": 1, "y": 0, "showarrow": False}
    figure.update_layout(
        template="none",
        height=680,
        margin={"l": 10, "r": 10, "t": 50, "b": 10},
        showlegend=False,
        dragmode="pan",
        xaxis={"visible": False, "range": [low[0], high[0]]},
        yaxis={"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
        annotations=[credit | {"font": {"size": 11}, "bgcolor": "white"}],
        updatemenus=[
            {
                "buttons": buttons,
                "x": 0,
                "xanchor": "left",
                "y": 1.005,
                "yanchor": "bottom",
                "bgcolor": "white",
            }
        ],
        sliders=[
            {
                "steps": steps,
                "active": len(steps) - 1,
                "pad": {"l": 10, "r": 10},
                "currentvalue": {"prefix": "Open after ", "suffix": f" {unit}"},
            }
        ],
    )
    tools = [["zoomIn2d", "zoomOut2d", "resetScale2d"]]
    config = {
        "scrollZoom": True,
        "displaylogo": False,
        "displayModeBar": True,
        "modeBarButtons": tools,
    }
    html = figure.to_html(full_html=False, include_plotlyjs=True, div_id="map", config=config)
    return html, thinned


def _open_at(result: Record, algorithm: str, plan: pd.DataFrame, batch: int) -> Flags:
    opened = result.solutions
    opened = opened[
        (opened["period"] == result.batches["period"][batch]) & (opened["opened_batch"] <= batch)
    ]
    is_open: Flags = (
        plan["stop_id"].isin(opened["stop_id"][opened["algorithm"] == algorithm]).to_numpy()
    )
    return is_open


def _hover(stop: Any, seconds: float, unit: str) -> str:
    return (
        f"{_text(stop.name or 'Stop')} ({_text(stop.stop_id)})<br>first opened at "
        f"{stop.opened_s / seconds:.4g} {unit}<br>"
        f"{stop.pickups:,} pickups, {stop.dropoffs:,} drop-offs"
    )


def _text(value: Any) -> str:
    """Plotly reads some HTML in labels, so a name's own angle brackets are escaped."""
    return escape(str(value)[:80], quote=False)
