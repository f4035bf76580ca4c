"""What a sweep found about driving and about batches, in sentences and as tables."""

from collections.abc import Iterable
from math import nan

import numpy as np
import pandas as pd

from congregate.errors import count
from congregate.report.caveats import speed_fact
from congregate.report.sweep.directions import batch_directions, fleet_directions
from congregate.report.sweep.labels import key_label, value_labels
from congregate.report.sweep.options import Options, is_of_service, reference_findings
from congregate.report.sweep.stats import (
    BATCH_MEASURES,
    FLEET_MEASURES,
    fleet_over_seeds,
    interval,
    over_seeds,
)
from congregate.report.words import counted, listed, number_text
from congregate.results.measures import MEASURES
from congregate.results.recommendation import MOST_RIDERS, SAME_SHARE
from congregate.results.record import Sweep
from congregate.results.seeds import held, judged_fleet, swept_keys

PRICE = "fleet.opening_s"
_CHANGES = {"distance_change": 1, "trip_change_s": 0}  # with their digits
_COLUMNS = (
    *("distance_change", "vehicle_m_per_rider", "stops_used", "carried_share", "mean_walk_m"),
    *("mean_wait_s", "mean_trip_s", "trip_change_s", "vehicles_needed"),
)
_OF_SERVICE = {"carried_share": "served_share", "vehicles_needed": "peak_vehicles"}


class SweepAnswer:
    """What a sweep's page opens with, and the terminal says. A service's has its `options`."""

    def __init__(self, sweep: Sweep) -> None:
        self.options: Options | None = None
        self.findings: list[str] = []
        self.others: list[str] = []  # the other plans in the reference setting
        self.caveats: list[str] = []
        if sweep.fleet.empty:
            return
        settings = Options(sweep)
        self.findings, self.others = reference_findings(sweep)
        self.caveats = settings.caveats()
        if is_of_service(sweep):
            self.options = settings
            if comparison := self.options.comparison():
                self.findings, self.others = comparison, self.findings + self.others
            self.findings += self.options.findings()
            self.caveats += self.options.caveats_on_shifts()
        else:
            self.findings += [*self.others, *price_findings(sweep)]
            if (advice := sweep.summary.get("recommendation")) and advice["plan"]:
                self.findings += fleet_directions(sweep, advice["plan"])
            if swept_keys(sweep):
                self.caveats += plan_caveats(sweep)
        if sweep.fleet["seed"].nunique() == 1:
            self.caveats.append(
                "One seed is one sample. Sweep the seed to see how much it matters."
            )


def as_shown(sweep: Sweep, measures: Iterable[str]) -> list[str]:
    """A service's page shows the share and the vans that its table of options has."""
    return [_OF_SERVICE.get(key, key) if is_of_service(sweep) else key for key in measures]


def runs_sentence(sweep: Sweep) -> str:
    runs, failed = sweep.summary["runs"], len(sweep.summary["failed"])
    return f"{runs - failed:,} of {count(runs, 'run')} finished."


def sweep_facts(sweep: Sweep) -> list[str]:
    """How many requests and vehicles its runs have, and how fast those drive."""
    facts = []
    if "requests" in sweep.table:
        facts.append(counted(_range(sweep.table["requests"], "{:,.0f}"), "request"))
    if sweep.fleet.empty:
        return facts
    fleet = judged_fleet(sweep).reindex(
        columns=["vehicles", "peak_vehicles", "speed_from", "mean_speed_kph"]
    )
    if fleet["peak_vehicles"].notna().any():
        facts.append(f"{counted(_range(fleet['peak_vehicles'], '{:,.0f}'), 'van')} at the peak")
    elif fleet["vehicles"].notna().any():
        facts.append(counted(_range(fleet["vehicles"], "{:,.0f}"), "vehicle"))
    for source, runs in fleet.dropna(subset="mean_speed_kph").groupby("speed_from"):
        facts.append(speed_fact(_range(runs["mean_speed_kph"], "{:.0f}"), source))
    return facts


def rejection_caveats(sweep: Sweep) -> list[str]:
    """Shares and means leave the rejected requests out, and settings may differ in those."""
    runs = sweep.table.reindex(columns=["run", "requests", "served"])
    if "outside_hours_per_day" in sweep.fleet:  # those have a column of their own
        fleet = sweep.fleet.drop_duplicates("run").set_index("run")
        outside_hours = fleet["outside_hours_per_day"] * fleet["days"]
        runs["requests"] -= runs["run"].map(outside_hours).fillna(0).round()
    if not (rejected := 1 - runs["served"] / runs["requests"]).max() >= 0.005:
        return []
    differ = ""
    if np.ptp(rejected.dropna()) > 0.01:
        differ = " That share differs between runs, so the runs serve different riders."
    return [
        f"{_range(rejected, '{:.0%}')} of the requests are rejected, such as those with no stop in "
        f"reach. They count in no mean and no cost.{differ}"
    ]


def batch_findings(sweep: Sweep) -> list[str]:
    """How rich the batches are, and whether deciding them at once pays."""
    table = over_seeds(sweep).dropna(subset="vc_mean")
    if table.empty:
        return []
    sentences = [
        f"In {(table['vc_2_share'] > 50).sum():,} of {count(len(table), 'setting')}, most batches "
        f"have VC-dimension 2 or more. The mean {_span(table['vc_mean'], 2)}, "
        f"and the largest found is {sweep.table['vc_max'].max():.0f}."
    ]
    for name in ("dedicated", "projection"):
        gain, half = table[f"{name}_gain"], table[f"{name}_gain_ci"]
        if gain.notna().any():
            sentence = f"The gain of `{name}` over `trivial` {_span(gain, 1, '%')}."
            if half.notna().any():
                above = count((gain - half > 1e-6).sum(), "setting")
                sentence += (
                    f" Its 95% interval lies above zero in {above}, "
                    f"and below zero in {(gain + half < -1e-6).sum():,}."
                )
            sentences.append(sentence)
    return sentences + batch_directions(sweep)


def sweep_text(sweep: Sweep) -> pd.DataFrame:
    """One row of text per setting: mean ± half the 95% interval."""
    table = over_seeds(sweep)
    text = {key_label(key): table[key].map(value_labels(sweep, key)) for key in swept_keys(sweep)}
    endpoints = [interval(mean, nan, 1) for mean in table["mean_endpoints"]]
    text |= {"Seeds": table["seeds"], "Endpoints per batch": endpoints}
    for measure, header in BATCH_MEASURES.items():
        if table[measure].notna().any():
            text[header] = list(map(interval, table[measure], table[f"{measure}_ci"]))
    return pd.DataFrame(text)


def _range(values: pd.Series, pattern: str) -> str:
    return " to ".join(dict.fromkeys(map(pattern.format, (values.min(), values.max()))))


def _span(values: pd.Series, digits: int, unit: str = "") -> str:
    low, high = (interval(value, nan, digits) + unit for value in (values.min(), values.max()))
    return f"is {low}" if low == high else f"runs from {low} to {high}"


def price_findings(sweep: Sweep) -> list[str]:
    """What the price of a stop does, if that is swept."""
    if sweep.fleet.empty or PRICE not in sweep.fleet:
        return []
    curve = _price_curve(sweep, fleet_over_seeds(sweep).dropna(subset="vehicle_m_per_rider"))
    if len(curve) < 2:
        return []
    ends = [
        f"At {number_text(row[PRICE])} s a stop, `adaptive` uses "
        f"{counted(_text(row, 'stops_used'), 'stop')} and drives {_distance(row)}."
        for _, row in curve.iloc[[0, -1]].iterrows()
    ]
    return [" ".join(ends)]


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
            f"`{name}` ({len(rows)} of {settings} settings)" if settings > 1 else f"`{name}`"
            for name, rows in unequal.groupby("plan", sort=False)
        ]
        paired = unequal["carried_change"].notna()
        others = {"`corner`": paired.any(), "the plan that carries most": not paired.all()}
        than = ", or else ".join(name for name, used in others.items() if used)
        sentences.append(
            f"The share of riders carried under {listed(parts)} differs by over a percentage point "
            f"from that under {than}. Those distances do not compare directly."
        )
    most = table.groupby(swept_keys(sweep) or np.zeros(len(table)))["offered_share"].max()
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
    for measure in as_shown(sweep, _COLUMNS):
        if table[measure].notna().any():
            cells = pd.Series([_text(row, measure) for _, row in table.iterrows()], table.index)
            is_baseline = (table["plan"] == "corner") & (measure in _CHANGES)
            text[FLEET_MEASURES[measure]] = cells.mask(is_baseline, "")
    return pd.DataFrame(text | {"Seeds": table["seeds"]})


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
    kinds = {
        "clearly less": less,
        "clearly more": more,
        "no clear difference": len(rows) - less - more,
    }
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
    if abs(row["distance_change"]) <= row["distance_change_ci"]:
        return f"{_text(row, 'vehicle_m_per_rider')} m per rider, no clear difference from `corner`"
    size = interval(abs(row["distance_change"]), row["distance_change_ci"], 1)
    return f"{size}% {'less' if row['distance_change'] < 0 else 'more'} per rider than `corner`"


def _text(row: pd.Series, measure: str) -> str:
    if measure in _CHANGES:
        return interval(row[measure], row[f"{measure}_ci"], _CHANGES[measure], "+")
    return interval(row[measure], row[f"{measure}_ci"], MEASURES[measure].digits)
