"""What a sweep found, in plain sentences and as a table."""

import math

import pandas as pd

from congregate.report.sweep_stats import MEASURES, key_label, over_seeds, swept_keys, value_label
from congregate.results.record import Sweep


def sweep_findings(sweep: Sweep) -> list[str]:
    runs, failed = sweep.summary["runs"], len(sweep.summary["failed"])
    sentences = [f"{runs - failed:,} of {runs:,} runs finished."]
    table = over_seeds(sweep).dropna(subset="vc_mean")
    if table.empty:
        return sentences
    sentences.append(
        f"Most batches have VC-dimension 2 or more in {(table['vc_2_share'] > 50).sum():,} of "
        f"{len(table):,} settings. The mean runs from {table['vc_mean'].min():.2f} to "
        f"{table['vc_mean'].max():.2f}, and the largest found is {sweep.table['vc_max'].max():.0f}."
    )
    for name in ("dedicated", "projection"):
        gain, half = table[f"{name}_gain"], table[f"{name}_gain_ci"]
        if gain.notna().any():
            sentence = (
                f"The gain of {name} over trivial runs from {gain.min():z.1f}% "
                f"to {gain.max():z.1f}%."
            )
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
    text = {key_label(key): table[key].map(value_label) for key in swept_keys(sweep)}
    text |= {"Seeds": table["seeds"], "Endpoints per batch": table["mean_endpoints"].round(1)}
    for measure, header in MEASURES.items():
        if table[measure].notna().any():
            text[header] = list(map(_interval, table[measure], table[f"{measure}_ci"]))
    return pd.DataFrame(text)


def _interval(mean: float, half: float) -> str:
    if math.isnan(mean):
        return ""
    return f"{mean:z.2f}" + ("" if math.isnan(half) else f" ± {half:.2f}")
