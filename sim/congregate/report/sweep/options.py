"""The advice of a sweep: what each of its settings needs, serves and costs, side by side."""

import pandas as pd

from congregate.report.advice import Advice, serves, vans
from congregate.report.sweep.stats import held_text, key_label, setting_text, value_labels
from congregate.report.tables import figure_cells, filled
from congregate.report.words import count, measure_header, measure_text
from congregate.results.figures import ComparedPlan, known
from congregate.results.record import Sweep, has_hindsight
from congregate.results.seeds import (
    Setting,
    held,
    rank_over_seeds,
    settings_of,
    swept_keys,
)
from congregate.settings.scenario import Scenario

_FOR_THE_BOARD = (
    *("riders_per_day", "residents_in_reach", "signs", "mean_walk_m", "mean_wait_s"),
    *("served_share", "peak_vehicles", "drivers", "hours_per_day"),
    *("cost_per_trip", "cost_per_year", "subsidy_per_year"),
)
_OF_EVERY_PLAN = (
    *("served_share", "peak_vehicles", "hours_per_day", "riders_per_hour", "mean_wait_s"),
    *("cost_per_trip", "cost_per_year"),
)
_WITH_MARGINS = (
    "served_share",
    "hours_per_day",
    "riders_per_hour",
    "cost_per_trip",
    "cost_per_year",
)
_TERMS = (
    "fleet.size_for",
    "service.budget",
    "service.currency",
)  # the keys that the advice speaks of


def is_of_service(sweep: Sweep) -> bool:
    return "paid_hours" in sweep.fleet


def advice_on(sweep: Sweep, setting: Setting, runs: pd.DataFrame) -> Advice:
    """The advice on one setting, from its rows of `fleet`."""
    ranking = rank_over_seeds(runs)
    return Advice(ranking, _terms(sweep, setting), has_hindsight(sweep))


def reference_findings(sweep: Sweep) -> tuple[list[str], list[str], list[str]]:
    """The recommendation in the reference setting, the other plans there, and its caveats."""
    for setting, runs in settings_of(sweep, held(sweep, sweep.fleet)):
        advice = advice_on(sweep, setting, runs)
        first, *rest = advice.sentences()
        if setting:
            first = f"With {held_text(sweep)}: {first[0].lower()}{first[1:]}"
        sentences = [first, *rest]
        if (seeds := runs["seed"].nunique()) > 1:
            sentences.append(f"These are means over {count(seeds, 'seed')}.")
        return [" ".join(sentences)], advice.others(), advice.caveats()
    return [], [], []


class Options:
    """Each setting of a sweep that is a service, with its own advice."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._labels = {key: value_labels(sweep, key) for key in swept_keys(sweep)}
        self.named = "option" in self._labels
        self._runs = sweep.fleet.dropna(subset="paid_hours")
        self.settings = [
            (setting, advice_on(sweep, setting, runs))
            for setting, runs in settings_of(sweep, self._runs)
        ]

    def name(self, setting: Setting) -> str:
        """A setting in a few words."""
        keys = [key for key in setting if key != "option" and len(self._labels[key]) > 1]
        parts = [setting_text(self._sweep, key, setting[key]) for key in keys]
        return ", ".join([setting["option"], *parts] if self.named else parts)

    def findings(self) -> list[str]:
        """How the service changes along one key, with the others held.

        The key is the option, or else demand if that is swept. Of a list only the ends are given.
        """
        order = {"option": 0, "demand.per_day": 1, "demand.per_resident": 1}
        for key in sorted(self._labels, key=lambda key: order.get(key, 2)):
            if len(along := self._along(key)) < 2:
                continue
            if key != "option" or len(along) > 6:
                along = [along[0], along[-1]]
            sentences = [
                f"With {setting_text(self._sweep, key, setting[key])}, {_gist(advice)}."
                for setting, advice in along
            ]
            if others := held_text(self._sweep, key):
                sentences[-1] += f" These are all with {others}."
            return sentences
        return []

    def comparison(self) -> list[str]:
        """Which of the named options carries most riders, and which has the cheapest trips."""
        along = {s["option"]: advice for s, advice in self._along("option")} if self.named else {}
        if len(along) < 2:
            return []
        plans = {name: each.ranking.plans[each.ranking.plan or ""] for name, each in along.items()}
        most = max(plans, key=lambda name: known(plans[name]["riders_per_day"]))
        text = f"Of the {len(plans)} options, “{most}” carries most riders: {_riders(plans[most])}"
        costs = {name: plan["cost_per_trip"] or 0 for name, plan in plans.items()}
        if not all(costs.values()):
            return [f"{text}."]
        cheapest = min(plans, key=lambda name: costs[name])
        cost = {name: along[name].cash(amount) for name, amount in costs.items()}
        if cheapest == most:
            return [f"{text}. It also has the cheapest trips, at {cost[most]}."]
        return [
            f"{text}, at {cost[most]} a trip. “{cheapest}” has the cheapest trips, at "
            f"{cost[cheapest]}, and carries {_riders(plans[cheapest])}."
        ]

    def _along(self, key: str) -> list[tuple[Setting, Advice]]:
        """The settings that carry somebody, with every other key held."""
        wanted = [s for s, _ in settings_of(self._sweep, held(self._sweep, self._runs, key))]
        return [(s, advice) for s, advice in self.settings if s in wanted and advice.ranking.plan]

    def caveats(self) -> list[str]:
        """Whose shifts these are, and why a row may be blank."""
        rankings = [advice.ranking for _, advice in self.settings]
        sentences = []
        if any(ranking.sized for ranking in rankings):
            sentences.append(
                "Proposed shifts are fitted to each run's own days, and serve a little more or "
                "less on others."
            )
        if len(rankings) > 1 and not all(ranking.sized for ranking in rankings):
            sentences.append(
                "Where the vans are given, more demand only means more refusals, so rows that "
                "serve different shares do not compare by cost. With fleet.size_for, each gets "
                "the shifts that it needs."
            )
        if any(ranking.plans.keys() != ranking.ran.keys() for ranking in rankings):
            sentences.append("A row is blank if, for any seed, no shifts were found that would do.")
        return sentences

    def title(self) -> str:
        sized = {advice.ranking.sized for _, advice in self.settings}
        if sized == {False}:
            return "On the scenario's own vans"
        if sized == {True}:
            return "On the proposed shifts"
        return (
            "On the proposed shifts where there are any, and otherwise on the scenario's own vans"
        )

    def for_the_board(self) -> pd.DataFrame:
        """A row for each setting, under the plan that it should run. Empty with nothing to say."""
        rows = []
        for setting, advice in self.settings:
            row = self._cells(setting)
            if name := advice.ranking.plan:
                figures = advice.ranking.plans[name]
                cells = figure_cells(figures, _FOR_THE_BOARD, advice.currency, ["cost_per_trip"])
                row |= {"Plan": name} | cells
            rows.append(row)
        return filled(rows)

    def every_plan(self) -> pd.DataFrame:
        """A row for each setting and plan: mean ± half the 95% interval over seeds."""
        rows = []
        for setting, advice in self.settings:
            for name in advice.ranking.ran:
                cells = dict.fromkeys(map(measure_header, _OF_EVERY_PLAN), "")
                if plan := advice.ranking.plans.get(name):
                    cells = figure_cells(plan, _OF_EVERY_PLAN, advice.currency, _WITH_MARGINS)
                rows.append({"Plan": name} | self._cells(setting) | cells)
        return filled(rows)

    def _cells(self, setting: Setting) -> dict[str, str]:
        return {key_label(key): self._labels[key][value] for key, value in setting.items()}


def _gist(advice: Advice) -> str:
    name = advice.ranking.plan
    assert name
    plan = advice.ranking.plans[name]
    text = f"the plan `{name}` on {vans(known(plan['peak_vehicles']))} {serves(plan)}"
    if plan["riders_per_day"]:
        text += f", {plan['riders_per_day']:,.0f} a day,"
    if plan["cost_per_year"] is None:
        return f"{text} in {plan['hours_per_day']:,.1f} paid hours a day"
    year = measure_text("cost_per_year", plan["cost_per_year"], advice.currency)
    return f"{text} at {advice.figure(name)} and {year} a year"


def _terms(sweep: Sweep, setting: Setting) -> Scenario:
    """The scenario, with this setting's values of the keys that the advice speaks of."""
    option = sweep.scenario.options.get(setting.get("option", ""), {})
    changes = {key: option[key] for key in _TERMS if key in option}
    for key in setting.keys() & _TERMS:  # a table may hold the value as text
        value = setting[key]
        changes[key] = next(v for v in sweep.scenario.sweep[key] if value in (v, str(v)))
    return sweep.scenario.replace(changes) if changes else sweep.scenario


def _riders(plan: ComparedPlan) -> str:
    share = measure_text("served_share", plan["served_share"])
    return f"{plan['riders_per_day']:,.0f} a day, with {share} of its requests served"
