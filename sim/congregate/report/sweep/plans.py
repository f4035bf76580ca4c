"""What a sweep found about the fleet's plans, in plain sentences and as a table."""

import numpy as np
import pandas as pd

from congregate.report.sweep.stats import (
    fleet_over_seeds,
    held,
    held_text,
    interval,
    key_label,
    lead_over,
    swept_keys,
    value_labels,
)
from congregate.report.words import count, listed
from congregate.results.comparison import MOST_RIDERS, SAME_SHARE
from congregate.results.plans import short_lists
from congregate.results.record import Sweep

PRICE = "fleet.opening_s"
_COLUMNS = {
    "distance_change": ("Driving against nearest stop (%)", 1, "+"),
    "vehicle_m_per_rider": ("Distance per rider (m)", 0, ""),
    "stops_used": ("Stops used", 0, ""),
    "carried_share": ("Carried (%)", 1, ""),
    "mean_walk_m": ("Walk (m)", 0, ""),
    "mean_wait_s": ("Wait (s)", 0, ""),
    "mean_trip_s": ("Door to door (s)", 0, ""),
    "trip_change_s": ("Time against nearest stop (s)", 0, "+"),
    "vehicles_needed": ("Vehicles needed", 0, ""),
}


def plan_findings(sweep: Sweep) -> list[str]:
    """The best short list in the reference setting, and what the price of a stop does."""
    if sweep.fleet.empty:
        return []
    table = fleet_over_seeds(sweep).dropna(subset="vehicle_m_per_rider")
    if table.empty:
        return ["No plan carried anybody."]
    sentences = _leader(sweep, held(sweep, table))
    if PRICE in table and len(curve := _price_curve(sweep, table)) > 1:
        ends = [
            f"At {row[PRICE]:,g} s a stop, `adaptive` uses {_text(row, 'stops_used')} stops and "
            f"drives {_distance(row)}."
            for _, row in curve.iloc[[0, -1]].iterrows()
        ]
        sentences.append(" ".join(ends))
    return sentences


def plan_ranges(sweep: Sweep) -> list[str]:
    """How each plan fares against `corner` over all the settings that matter to it."""
    if sweep.fleet.empty:
        return []
    table, sentences = fleet_over_seeds(sweep), []
    rivals = table[table["plan"] != "corner"].dropna(subset="distance_change")
    rivals = rivals.drop_duplicates(["plan", "distance_change", "vehicle_m_per_rider"])
    for name, rows in rivals.groupby("plan", sort=False):
        if len(rows) > 1:
            sentences.append(_over_settings(name, rows))
    return sentences


def plan_caveats(sweep: Sweep) -> list[str]:
    """Where plans carry different shares, or too few."""
    if sweep.fleet.empty:
        return []
    table, sentences = fleet_over_seeds(sweep), []
    shares = table["carried_change"].fillna(_below_most(sweep, table))
    if len(unequal := table[shares.abs() > 100 * SAME_SHARE]):
        settings = int(table["plan"].value_counts().max())
        parts = [
            f"`{name}`" + f" ({len(rows)} of {settings} settings)" * (settings > 1)
            for name, rows in unequal.groupby("plan", sort=False)
        ]
        paired = unequal["carried_change"].notna()
        others = {"`corner`": paired.any(), "the plan that carries most": not paired.all()}
        than = ", or else of ".join(name for name, used in others.items() if used)
        sentences.append(
            f"The share of riders carried is more than a point from that of {than} under "
            f"{listed(parts)}. There, distances do not compare directly."
        )
    most = table.groupby(swept_keys(sweep) or np.zeros(len(table)))["carried_share"].max()
    if overloaded := (most < 100 * MOST_RIDERS).sum():
        where = f"In {overloaded} of {len(most)} settings, no" if len(most) > 1 else "No"
        sentences.append(
            f"{where} plan carries {MOST_RIDERS:.0%} of the riders, so the figures describe those "
            "who are easy to carry."
        )
    return sentences


def plan_text(sweep: Sweep, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Rows of `fleet_over_seeds` as text: mean ± half the 95% interval."""
    text = {"Plan": table["plan"]}
    text |= {key_label(key): table[key].map(value_labels(sweep, key)) for key in keys}
    for measure, (header, _, sign) in _COLUMNS.items():
        if table[measure].notna().any():
            cells = pd.Series([_text(row, measure) for _, row in table.iterrows()], table.index)
            text[header] = cells.mask((table["plan"] == "corner") & bool(sign), "")
    return pd.DataFrame(text | {"Seeds": table["seeds"]})


def _leader(sweep: Sweep, rows: pd.DataFrame) -> list[str]:
    if rows.empty:
        return []
    shares = rows["carried_change"].fillna(_below_most(sweep, rows))
    fair = rows[shares >= -100 * SAME_SHARE]
    by = "distance_change" if fair["distance_change"].notna().all() else "vehicle_m_per_rider"
    ranked = fair.assign(rival=fair["plan"] != "corner").sort_values([by, "rival"], kind="stable")
    if ranked.empty:
        return []
    names = list(ranked["plan"])
    lists = short_lists(names)
    ahead = names[: names.index("corner") + 1] if "corner" in names else names
    name = min(ahead, key=lambda name: (name == "all", name not in lists))
    best = ranked.iloc[names.index(name)]
    where = f"That is over {count(best['seeds'], 'seed')}"
    where += f", with {held_text(sweep)}." if swept_keys(sweep) else "."
    unfair = rows[~rows["plan"].isin(names)]
    fairly = " while carrying about as many riders" * bool(unfair[by].min() < best[by])
    if name in lists:
        headline = f"`{name}` is the best short list{fairly}: it drives {_distance(best)}."
    elif short_lists(rows["plan"]):
        headline = f"No short list beats `{name}`{fairly}: it drives {_distance(best)}."
    else:
        headline = f"`{name}` drives {_distance(best)}."
    leads = {rival: lead_over(sweep, name, rival) for rival in names[names.index(name) + 1 :]}
    if close := [f"`{name}`" for name, (lead_m, half_m) in leads.items() if lead_m <= half_m]:
        where += f" Its lead over {listed(close)} may be chance: the interval includes zero."
    sentences = [headline, where]
    time = f"{_text(best, 'mean_trip_s')} s door to door"
    if best["plan"] != "corner" and pd.notna(best["trip_change_s"]):
        time += f" ({_text(best, 'trip_change_s')} s against `corner`)"
    doors = f", serves {best['door_ends']:,.0f} trip ends at the door," * bool(best["door_ends"])
    sentences.append(
        f"It uses {_text(best, 'stops_used')} stops{doors} and carries "
        f"{_text(best, 'carried_share')}% of "
        f"the riders, who walk {_text(best, 'mean_walk_m')} m at each end and take {time}."
    )
    return sentences + _others(best, ranked, rows)


def _others(best: pd.Series, ranked: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    """A list of half the size, the bound, and the door if it drives less."""
    sentences, metres = [], ranked["vehicle_m_per_rider"]
    few = ranked["stops_used"].between(1, best["stops_used"] / 2)
    few &= ranked["plan"].isin(short_lists(ranked["plan"]))
    for _, row in ranked[few][:1].iterrows():
        sentences.append(
            f"With at most half as many stops, `{row['plan']}` drives least: "
            f"{_text(row, 'stops_used')} stops and {_distance(row)}."
        )
    for _, row in rows[(rows["plan"] == "all") & (best["plan"] != "all")].iterrows():
        sentences.append(
            f"The bound is `all`, which uses {_text(row, 'stops_used')} stops and drives "
            f"{_distance(row)}."
        )
    for _, row in ranked[(ranked["plan"] == "door") & (metres < best[metres.name])].iterrows():
        sentences.append(f"`door` needs no stops, and drives {_distance(row)}.")
    return sentences


def _over_settings(name: str, rows: pd.DataFrame) -> str:
    change, half = rows["distance_change"], rows["distance_change_ci"]
    low, high = (interval(value, np.nan, 1, "+") for value in (change.min(), change.max()))
    sentence = (
        f"Over {len(rows):,} distinct settings, `{name}` changes the driving per rider by {low}% "
        f"to {high}%"
    )
    if half.isna().all():
        return f"{sentence}."
    less, more = (change + half < -1e-6).sum(), (change - half > 1e-6).sum()
    kinds = {"clearly less": less, "clearly more": more, "within chance": len(rows) - less - more}
    return f"{sentence}: {listed([f'{kind} in {n:,}' for kind, n in kinds.items() if n])}."


def _price_curve(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    return held(sweep, table[table["plan"] == "adaptive"], PRICE).sort_values(PRICE)


def _below_most(sweep: Sweep, table: pd.DataFrame) -> pd.Series:
    """Each plan's carried share less the largest in its setting, for want of `corner`."""
    settings = table.groupby(swept_keys(sweep) or np.zeros(len(table)))
    return table["carried_share"] - settings["carried_share"].transform("max")


def _distance(row: pd.Series) -> str:
    if row["plan"] == "corner" or pd.isna(row["distance_change"]):
        return f"{_text(row, 'vehicle_m_per_rider')} m per rider"
    size = interval(abs(row["distance_change"]), row["distance_change_ci"], 1)
    return f"{size}% {'less' if row['distance_change'] < 0 else 'more'} per rider than `corner`"


def _text(row: pd.Series, measure: str) -> str:
    return interval(row[measure], row[f"{measure}_ci"], *_COLUMNS[measure][1:])
