"""The comparison of a run's algorithms, for charts, pages and the terminal alike."""

import pandas as pd

from congregate.results.plans import guarantees
from congregate.results.record import Record

_FORMATS = {
    "cost": ("Cost", "{:,.1f}"),
    "ratio": ("Cost/LP", "{:.2f}"),
    "lower_bound": ("Own lower bound", "{:,.1f}"),
    "stops": ("Stops", "{:,.0f}"),
    "mean_walk_m": ("Mean walk", "{:.0f} m"),
    "p95_walk_m": ("95% walk", "{:.0f} m"),
    "same_stop_trips": ("Same-stop trips", "{:,.0f}"),
    "guarantee": ("Guarantee", "{:.1f}"),
    "adversary": ("On I*_z", "{:.2f}"),
}


def matching_z(result: Record) -> int:
    """The adversary closest to the streets: z is the batches' most common VC-dimension."""
    usual = result.batches["vc"].mode()
    return min(int(usual.max()) if len(usual) else 0, result.scenario.adversary.max_z)


def scores(result: Record) -> pd.DataFrame:
    """One row per algorithm: its summary, its proved ratio, and its cost on the matching I*_z."""
    table = pd.DataFrame.from_dict(result.summary["algorithms"], orient="index")
    table = table.reindex(columns=[*_FORMATS, "integral"]).astype(dict.fromkeys(_FORMATS, float))
    table["guarantee"] = pd.Series(guarantees(result)).reindex(table.index)
    games = result.adversary[result.adversary["z"] == matching_z(result)]
    return table.assign(adversary=games.set_index("algorithm")["cost"].reindex(table.index))


def score_text(result: Record, columns: list[str]) -> pd.DataFrame:
    """These columns of the scores as text under readable headers, without the empty ones."""
    table, text = scores(result), {}
    for column in columns:
        header, pattern = _FORMATS[column]
        if table[column].notna().any():
            small = pattern == "{:,.1f}" and table[column].max() < 1
            text[header] = table[column].map(("{:.3g}" if small else pattern).format, "ignore")
    return pd.DataFrame(text, index=table.index).fillna("").rename_axis("Algorithm").reset_index()
