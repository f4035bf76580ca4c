"""A sweep of a service: the table of a feasibility study, and its gist in sentences."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from congregate.report.sweep.stats import (
    held,
    held_text,
    key_label,
    mean_intervals,
    setting_of,
    setting_text,
    swept_keys,
    value_labels,
)
from congregate.report.words import count, money
from congregate.results.comparison import SIZED_MEASURES
from congregate.results.plans import short_lists
from congregate.results.record import Sweep


def _vans(mean: float) -> str:
    return f"{mean:,.1f}".removesuffix(".0")


# Those with no way to write them are money.
_COLUMNS: dict[str, tuple[str, Callable[[float], str] | None]] = {
    "carried_share": ("Carried", "{:.1%}".format),
    "peak_vehicles": ("Vans at the peak", _vans),
    "hours_per_day": ("Paid hours a day", "{:,.1f}".format),
    "riders_per_hour": ("Riders per paid hour", "{:.2f}".format),
    "wait_min": ("Wait (min)", "{:.1f}".format),
    "cost_per_trip": ("Cost per trip", None),
    "cost_per_year": ("Cost per year", None),
}


class Feasibility:
    """Each setting and plan, on the proposed shifts where `fleet.size_for` is set.

    `lead` is the short list with the cheapest trips in the reference setting, or the plan with
    them if there is no list. `baseline` is `door`, or else `corner`.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._keys = sweep, swept_keys(sweep)
        self._runs = _runs(sweep)
        by = [*self._keys, "plan"]
        self._table = mean_intervals(self._runs, by, list(_COLUMNS))
        self._table = self._table.merge(self._runs[[*by, "sized", "currency"]].drop_duplicates(by))
        usual = held(sweep, self._table).dropna(subset="riders_per_hour").set_index("plan")
        priced = usual["cost_per_trip"].notna().any()
        self._by = "cost_per_trip" if priced else "riders_per_hour"
        self._usual, ranked = usual, list(usual.sort_values(self._by, ascending=priced).index)
        self.baseline = next((name for name in ("door", "corner") if name in ranked), None)
        self.lead: str | None = next(iter([*short_lists(ranked), *ranked]), None)

    def findings(self) -> list[str]:
        """What the lead needs and costs, how it compares, and the bound."""
        if not self.lead:
            return []
        sentences = [self._range(self.lead)]
        if self.baseline and self.baseline != self.lead:
            seeds = count(self._usual["seeds"][self.lead], "seed")
            where = f" with {held_text(self._sweep)}" * bool(self._keys)
            sentences.append(f"Over {seeds}{where}, its {self._against(self.lead)}.")
            if "all" in self._usual.index and self.lead != "all":
                sentences.append(f"The bound is `all`, whose {self._against('all')}.")
        return sentences

    def caveats(self) -> list[str]:
        """Whose shifts these are, and why a row may be blank."""
        sized = self._table["sized"]
        sentences = []
        if sized.any():
            sentences.append(
                "Proposed shifts are fitted to each run's own days, and carry a little more or "
                "less on others."
            )
        if not sized.all():
            sentences.append(
                "On given vans, rows that carry different shares do not compare by cost. With "
                "fleet.size_for, each gets the shifts that it needs."
            )
        if (sized & self._table["hours_per_day"].isna()).any():
            sentences.append("A row is blank where some seed found no shifts that would do.")
        return sentences

    def title(self) -> str:
        sized = self._table["sized"]
        if not sized.any():
            return "On the scenario's own vans"
        return "On the cheapest shifts found" + ", where fleet.size_for is set" * (not sized.all())

    def text(self, *, every_plan: bool = False) -> pd.DataFrame:
        """The lead and the baseline in each setting: mean ± half the 95% interval over seeds."""
        table = self._table
        if not every_plan and self.lead:
            # Where the plans themselves are swept, a setting may have neither.
            shown = table["plan"].isin([self.lead, self.baseline])
            settings = shown.groupby([table[key] for key in self._keys] or np.zeros(len(table)))
            table = table[shown | ~settings.transform("any")]
        text = {"Plan": table["plan"]}
        text |= {
            key_label(key): table[key].map(value_labels(self._sweep, key)) for key in self._keys
        }
        for measure, (header, _) in _COLUMNS.items():
            if table[measure].notna().any():
                text[header] = table.apply(_cell, axis=1, measure=measure)
        return pd.DataFrame(text)

    def _range(self, plan: str) -> str:
        """From the first value of a key to its last. Demand is the key, if it is swept."""
        rows = self._table[self._table["plan"] == plan].dropna(subset="riders_per_hour")
        for key in sorted(self._keys, key=lambda key: key != "demand.per_day"):
            if len(along := held(self._sweep, rows, key)) > 1:
                ends, labels = along.iloc[[0, -1]], value_labels(self._sweep, key)
                first, last = (row for _, row in ends.iterrows())
                return (
                    f"With {setting_text(self._sweep, key, first[key])}, `{plan}` needs "
                    f"{_needs(first)}. With {labels[last[key]]}, it needs {_needs(last)}."
                )
        return f"`{plan}` needs {_needs(self._usual.loc[plan])}."

    def _against(self, plan: str) -> str:
        """The difference from the baseline, paired by seed."""
        runs = held(self._sweep, self._runs).drop_duplicates(["run", "plan"])
        values = runs.pivot(index="run", columns="plan", values=self._by)
        changes = (100 * (values[plan] / values[self.baseline] - 1)).to_frame("change")
        change, half = mean_intervals(changes, [], ["change"]).loc[0, ["change", "change_ci"]]
        what = "cost per trip" if self._by == "cost_per_trip" else "number of riders per paid hour"
        size = f"{abs(change):.1f}" + f" ± {half:.1f}" * bool(pd.notna(half))
        if abs(change) < 0.05 or abs(change) <= half:
            return f"{what} is no different from that of `{self.baseline}` ({size}% apart)"
        return f"{what} is {size}% {'below' if change < 0 else 'above'} that of `{self.baseline}`"


def feasibility(sweep: Sweep) -> Feasibility | None:
    """None unless some run is of a service."""
    return Feasibility(sweep) if "paid_hours" in sweep.fleet else None


def _runs(sweep: Sweep) -> pd.DataFrame:
    """The runs of a service, with the measures on the shifts that count."""
    runs = sweep.fleet.dropna(subset="paid_hours").copy()
    runs["sized"] = setting_of(sweep, runs, "fleet.size_for").notna()
    runs["currency"] = setting_of(sweep, runs, "service.currency").fillna("$")
    for measure in SIZED_MEASURES:
        runs[measure] = runs[measure].mask(runs["sized"], runs.get(f"sized_{measure}", np.nan))
    runs["hours_per_day"] = runs["paid_hours"] / runs["days"]
    runs["wait_min"] = runs["mean_wait_s"] / 60
    # A seed in which no shifts will do is a hard one, so the mean of the others would mislead.
    unsized = runs["paid_hours"].isna().groupby([runs[key] for key in (*swept_keys(sweep), "plan")])
    runs.loc[unsized.transform("any"), list(_COLUMNS)] = np.nan
    return runs


def _needs(row: pd.Series) -> str:
    vans = f"{_vans(row['peak_vehicles'])} van{'s' * bool(row['peak_vehicles'] != 1)}"
    if pd.notna(row["cost_per_trip"]):
        return f"{vans} and {money(float(row['cost_per_trip']), row['currency'])} a trip"
    return f"{vans} and {row['hours_per_day']:,.1f} paid hours a day"


def _cell(row: pd.Series, measure: str) -> str:
    if pd.isna(row[measure]):
        return ""
    text = _COLUMNS[measure][1] or partial(money, currency=row["currency"])
    mean, half = float(row[measure]), float(row[f"{measure}_ci"])
    return text(mean) + (f" ± {text(half)}" if half > 1e-9 * mean else "")
