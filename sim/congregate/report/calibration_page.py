"""The page of a calibration: observed beside simulated, on days that the fit never saw."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from congregate.errors import count
from congregate.report import words
from congregate.report.account import LEFT_OUT
from congregate.report.charts.style import COLOURS, GREY, LIGHT_GREY, axes, legend, picture
from congregate.report.page import templates
from congregate.settings.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = {
    "requests": "Requests a day",
    "rides": "Rides a day",
    "refused": "Refused a day",
    "take_up": "Offers taken (%)",
    "mean_wait_s": "Mean wait (min)",
    "p90_wait_s": "Wait, 90th percentile (min)",
    "mean_ride_s": "Mean ride (min)",
    "p90_ride_s": "Ride, 90th percentile (min)",
}
_JUDGED = {"rides": "rides", "mean_wait_s": "waits", "mean_ride_s": "ride times"}
_BY_HOUR = ("rides", "refused", "mean_wait_s", "mean_ride_s")
_SIZE = (4.8, 2.9)
_LOOKS = {"observed": (GREY, "s", "--"), "simulated": (COLOURS[0], "o", "-")}


def calibration_page(scenario: Scenario, summary: Mapping[str, Any]) -> str:
    distributions = {"Waits": "waits", "Ride times": "rides"}
    hourly = _BY_HOUR if summary["hours"] else ()
    log = scenario.demand.path.name if scenario.demand.path else ""
    fitted, held_out = summary["fitted"]["days"], summary["held_out"]["days"]
    days = f"fitted on {count(fitted, 'day')}, judged on {count(held_out, 'other')}"
    return (
        templates(scenario, looks={}, hindsight=False)
        .get_template("calibration.html")
        .render(
            summary=summary,
            facts=[log, words.title(summary["plan"]), days],
            lead=verdict(summary),
            rows=rows_sentence(summary),
            held_out=comparison_table(summary["held_out"]),
            fitted=comparison_table(summary["fitted"]),
            distributions={
                title: picture(_plot_histogram, summary[key], size=_SIZE)
                for title, key in distributions.items()
            },
            response=response_sentence(summary),
            take_up=summary["take_up"] and picture(_plot_take_up, summary["take_up"], size=_SIZE),
            by_hour={
                _FIGURES[name]: picture(_plot_hours, summary["hours"], name, size=_SIZE)
                for name in hourly
            },
            settings=[each | {"value": value_text(each["value"])} for each in summary["settings"]],
        )
    )


def verdict(summary: Mapping[str, Any]) -> str:
    """One sentence, for the page and the terminal."""
    days = count(summary["held_out"]["days"], "day")
    if summary["close"]:
        return (
            f"On {days} that the fit never saw, the simulation comes within 10% of the log's "
            "rides, mean wait and mean ride."
        )
    observed = summary["held_out"]["observed"]
    if unknown := [noun for name, noun in _JUDGED.items() if not observed[name]]:
        return (
            f"On {days} that the fit never saw, the log has no {' and no '.join(unknown)} to "
            "compare with. So the simulation cannot be called close."
        )
    return f"On {days} that the fit never saw, the simulation does not reproduce the log well."


def rows_sentence(summary: Mapping[str, Any]) -> str:
    """How many of the log's rows were left out and why, for the page and the terminal."""
    if not (rows := summary["rows"]):
        return ""
    if not rows["left_out"]:
        return f"All {rows['read']:,} rows of the log are used."
    causes = [
        f"{number:,} {LEFT_OUT.get(cause) or 'since ' + words.REASONS[cause]}"
        for cause, number in rows["left_out"].items()
    ]
    remedy = " With walking.door_service = true, vans serve those with no stop in reach."
    return (
        f"Both sides leave out {rows['read'] - rows['used']:,} of the log's {rows['read']:,} rows: "
        f"{'; '.join(causes)}." + (remedy if "no_stop_in_reach" in rows["left_out"] else "")
    )


def response_sentence(summary: Mapping[str, Any]) -> str:
    """What the log shows of its riders' response, for the page and the terminal."""
    if not (response := summary["response"]):
        return (
            "The log cannot show whether long waits put riders off. That takes the wait of each "
            "offer, and some riders who did not ride."
        )
    low, high = response["interval"]
    estimate = f"{response['per_minute']:z.3f} ± {(high - low) / 2:.3f}".replace("-", "−")
    basis = f"by the {response['source']} waits of {response['offers']:,} offers"
    if response["is_shown"]:
        return f"Each minute of wait lowers the log-odds of riding by {estimate}, {basis}."
    return (
        "The log does not show that long waits put riders off. Each minute lowers the log-odds of "
        f"riding by {estimate}, {basis}."
    )


def comparison_table(comparison: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for name, label in _FIGURES.items():
        observed, simulated = comparison["observed"][name], comparison["simulated"][name]
        if observed is None or simulated is None:
            continue
        unit = 60 if name.endswith("_s") else 0.01 if name == "take_up" else 1
        difference = "" if name == "requests" else f"{(simulated - observed) / unit:+z.1f}"
        if (margin := comparison["margins"].get(name)) is not None:
            difference += f" ± {margin / unit:.1f}"
        relative = f"{simulated / observed - 1:+z.0%}" if observed and difference else ""
        rows.append(
            (label, f"{observed / unit:.1f}", f"{simulated / unit:.1f}", difference, relative)
        )
    return pd.DataFrame(rows, columns=["Figure", "Observed", "Simulated", "Difference", "Relative"])


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(f"{count(each['vehicles'], 'van')} {each['hours']}" for each in value)
    if isinstance(value, dict):
        return ", ".join(f"{key} h: {words.number_text(each)}" for key, each in value.items())
    return words.number_text(value)


def _plot_histogram(histogram: Mapping[str, Any], ax: Axes) -> None:
    ax = axes(ax, "minutes", "% of rides")
    edges = np.arange(len(histogram["observed"]) + 1) * histogram["bin_s"] / 60
    observed, simulated = (100 * np.array(histogram[side]) for side in ("observed", "simulated"))
    ax.stairs(observed, edges, fill=True, color=LIGHT_GREY, label="observed")
    ax.stairs(simulated, edges, color=COLOURS[0], lw=1.8, label="simulated")
    ax.set_xlim(0, edges[-1])
    legend(ax)


def _plot_take_up(take_up: Mapping[str, Any], ax: Axes) -> None:
    ax = axes(ax, "wait offered (minutes)", "% of offers taken")
    for side, (colour, marker, dashes) in _LOOKS.items():
        bins = pd.DataFrame(take_up[side], columns=["wait_s", "offers", "take_up"], dtype=float)
        share = bins["take_up"]
        half = 1.96 * np.sqrt(share * (1 - share) / bins["offers"])
        look: dict[str, Any] = {"color": colour, "marker": marker, "ls": dashes}
        ax.errorbar(
            bins["wait_s"] / 60, 100 * share, 100 * half, ms=4, elinewidth=0.8, label=side, **look
        )
    ax.set_xlim(left=0)
    ax.set_ylim(0, 100)
    legend(ax)


def _plot_hours(hours: list[dict[str, Any]], name: str, ax: Axes) -> None:
    in_minutes = name.endswith("_s")
    ax = axes(ax, "hour of the request", "minutes" if in_minutes else "a day")
    for side, (colour, marker, dashes) in _LOOKS.items():
        values = np.array([hour[side][name] for hour in hours], float) / (60 if in_minutes else 1)
        ax.plot(values, color=colour, marker=marker, ls=dashes, ms=4, label=side)
    ticks = range(0, len(hours), len(hours) // 13 + 1)
    ax.set_xticks(ticks, [str(hours[at]["hour"]) for at in ticks])
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    legend(ax)
