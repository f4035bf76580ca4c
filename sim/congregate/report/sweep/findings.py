"""What a sweep found, in plain sentences and as a table."""

from math import nan

import numpy as np
import pandas as pd

from congregate.report.sweep.plans import plan_caveats, plan_findings, plan_ranges
from congregate.report.sweep.service import feasibility
from congregate.report.sweep.stats import (
    MEASURES,
    interval,
    key_label,
    over_seeds,
    swept_keys,
    value_labels,
)
from congregate.report.words import count, plain
from congregate.results.record import Sweep


def sweep_findings(sweep: Sweep) -> list[str]:
    """The sentences for the terminal."""
    if service := feasibility(sweep):
        fleet = [*service.findings(), *service.caveats()]
    else:
        fleet = [*plan_findings(sweep), *plan_ranges(sweep), *plan_caveats(sweep)]
    fleet += seed_caveats(sweep)
    return [plain(text) for text in (runs_sentence(sweep), *fleet, *batch_findings(sweep))]


def runs_sentence(sweep: Sweep) -> str:
    runs, failed = sweep.summary["runs"], len(sweep.summary["failed"])
    return f"{runs - failed:,} of {runs:,} runs finished."


def sweep_facts(sweep: Sweep) -> list[str]:
    """How many requests and vehicles its runs have."""
    sizes = {"requests": sweep.table.get("requests"), "vehicles": sweep.fleet.get("vehicles")}
    return [f"{_range(n, '{:,.0f}')} {noun}" for noun, n in sizes.items() if n is not None]


def seed_caveats(sweep: Sweep) -> list[str]:
    if sweep.fleet.empty or sweep.fleet["seed"].nunique() > 1:
        return []
    return ["One seed is one sample, and gives no interval. Sweep the seed to get one."]


def rejection_caveats(sweep: Sweep) -> list[str]:
    """Shares and means leave the rejected requests out, and settings may differ in those."""
    runs = sweep.table.reindex(columns=["requests", "served"])
    if not (rejected := 1 - runs["served"] / runs["requests"]).max() >= 0.005:
        return []
    differ = " Runs that differ in that serve different riders." * bool(
        np.ptp(rejected.dropna()) > 0.01
    )
    return [
        f"{_range(rejected, '{:.0%}')} of the requests are rejected, as with no stop in reach, and "
        f"count in none of the figures.{differ}"
    ]


def batch_findings(sweep: Sweep) -> list[str]:
    """How rich the batches are, and whether deciding them at once pays."""
    table = over_seeds(sweep).dropna(subset="vc_mean")
    if table.empty:
        return []
    sentences = [
        f"Most batches have VC-dimension 2 or more in {(table['vc_2_share'] > 50).sum():,} of "
        f"{count(len(table), 'setting')}. The mean {_span(table['vc_mean'], 2)}, "
        f"and the largest found is {sweep.table['vc_max'].max():.0f}."
    ]
    for name in ("dedicated", "projection"):
        gain, half = table[f"{name}_gain"], table[f"{name}_gain_ci"]
        if gain.notna().any():
            sentence = f"The gain of `{name}` over `trivial` {_span(gain, 1, '%')}."
            if half.notna().any():
                sentence += (
                    f" Its 95% interval lies above zero in {(gain - half > 1e-6).sum():,} "
                    f"settings, and below zero in {(gain + half < -1e-6).sum():,}."
                )
            sentences.append(sentence)
    return sentences


def sweep_text(sweep: Sweep) -> pd.DataFrame:
    """One row of text per setting: mean ± half the 95% interval."""
    table = over_seeds(sweep)
    text = {key_label(key): table[key].map(value_labels(sweep, key)) for key in swept_keys(sweep)}
    endpoints = [interval(mean, nan, 1) for mean in table["mean_endpoints"]]
    text |= {"Seeds": table["seeds"], "Endpoints per batch": endpoints}
    for measure, header in MEASURES.items():
        if table[measure].notna().any():
            text[header] = list(map(interval, table[measure], table[f"{measure}_ci"]))
    return pd.DataFrame(text)


def _range(values: pd.Series, pattern: str) -> str:
    return " to ".join(dict.fromkeys(map(pattern.format, (values.min(), values.max()))))


def _span(values: pd.Series, digits: int, unit: str = "") -> str:
    low, high = (interval(value, nan, digits) + unit for value in (values.min(), values.max()))
    return f"is {low}" if low == high else f"runs from {low} to {high}"
