"""The advice of a sweep: what each of its settings needs, serves and costs, side by side."""

import re
from math import hypot, sqrt

import pandas as pd

from congregate.errors import count
from congregate.report.advice import serves, vans
from congregate.report.caveats import chance_caveat, missing_rules, speed_caveats, unmoved_riders
from congregate.report.sweep.labels import held_text, key_label, setting_text, value_labels
from congregate.report.sweep.rows import Row, advice_on, rows_of_sweep
from congregate.report.tables import figure_cells, filled, with_ridership
from congregate.report.words import listed, margin_text, measure_header, measure_text, money
from congregate.results.figures import known, measure_of
from congregate.results.recommendation import SLIGHT
from congregate.results.record import Sweep
from congregate.results.seeds import Setting, held, reference, replays, settings_of, swept_keys
from congregate.settings.scenario import Scenario

_FOR_THE_BOARD = (
    *("riders_per_day", "residents_in_reach", "signs", "mean_walk_m", "mean_wait_s"),
    *("mean_early_s", "connections_made"),
    *("served_share", "peak_vehicles", "drivers", "hours_per_day"),
    *("cost_per_trip", "cost_per_year", "subsidy_per_year"),
)
_OF_EVERY_PLAN = (
    *("served_share", "peak_vehicles", "hours_per_day", "riders_per_hour", "mean_wait_s"),
    *("cost_per_trip", "cost_per_year"),
)
_WITH_MARGINS = (
    "riders_per_day",
    "served_share",
    "hours_per_day",
    "riders_per_hour",
    "cost_per_trip",
    "cost_per_year",
)
_MOST_NAMED = 3  # settings in one caveat


def is_of_service(sweep: Sweep) -> bool:
    return "paid_hours" in sweep.fleet


def reference_findings(sweep: Sweep) -> tuple[list[str], list[str]]:
    """The recommendation in the reference setting, and the other plans there."""
    for setting, runs in settings_of(sweep, held(sweep, sweep.fleet)):
        advice = advice_on(sweep, setting, runs)
        sentences = advice.sentences()
        if (seeds := runs["seed"].nunique()) > 1:
            sentences.append(f"These are means over {count(seeds, 'seed')}.")
        return [_with(held_text(sweep), " ".join(sentences))], advice.others()
    return [], []


class Options:
    """The settings of a sweep with a fleet. Those of a service are set side by side."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._labels = {key: value_labels(sweep, key) for key in swept_keys(sweep)}
        self.named = "option" in self._labels
        self.rows = rows_of_sweep(sweep)
        self.shown = [row for row in self.rows if row.plan and row.figures["paid_hours"]]
        """The rows that have a service's figures."""
        self._responds = any(row.scenario.response for row in self.rows)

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
            if len(along := self._along(key, self.shown)) < 2:
                continue
            if key != "option" or len(along) > 6:
                along = [along[0], along[-1]]
            sentences = [
                f"With {setting_text(self._sweep, key, row.setting[key])}, {_gist(row)}."
                for row in along
            ]
            if others := held_text(self._sweep, key):
                sentences[-1] += f" These are all with {others}."
            return sentences
        return []

    def comparison(self) -> list[str]:
        """Which of the named options carry most riders, and which have the cheapest trips."""
        options = self._along("option", self.rows) if self.named else []
        rows = self._along("option", self.shown) if self.named else []
        if len(options) < 2 or not rows:
            return []
        if len(rows) == 1:
            text = (
                f"Of the {len(options)} options, only {_names(rows)} can be run: {_gist(rows[0])}."
            )
        else:
            text = self._winners(rows, len(options))
        for row in options:
            if row.is_over_budget:
                text += f" The budget of {_names([row])} cannot be met."
            elif row.has_failed:
                text += f" {_names([row])} failed."
        return [_with(held_text(self._sweep, "option"), text)]

    def _winners(self, rows: list[Row], options: int) -> str:
        which = f"the {len(rows)} options" + (" that can be run" if len(rows) < options else "")
        most = self._tied(rows, "riders_per_day", sign=-1)
        riders = _figures(most, "riders_per_day")
        if len(most) == 1:
            share = measure_text("served_share", most[0].figures["served_share"])
            text = f"carries most riders: {riders} a day, with {share} of its requests served"
        else:
            text = f"{_level(most, 'riders_per_day')} most riders, with {riders} a day"
        text = f"Of {which}, {_names(most)} {text}."
        if not all(row.figures["cost_per_trip"] for row in rows):
            return text
        cheapest = self._tied(rows, "cost_per_trip", sign=1)
        costs = _figures(cheapest, "cost_per_trip")
        if len(cheapest) > 1:
            level = _level(cheapest, "cost_per_trip")
            return f"{text} {_names(cheapest)} {level} the cheapest trips, at {costs}."
        if len(most) == 1 and cheapest[0] is most[0]:
            return f"{text} It also has the cheapest trips, at {costs}."
        riders = _figures(cheapest, "riders_per_day")
        return f"{text} {_names(cheapest)} has the cheapest trips, at {costs}, for {riders} a day."

    def _tied(self, rows: list[Row], key: str, sign: int) -> list[Row]:
        """The row with the least signed value, and those that cannot be told from it."""

        def value(row: Row) -> float:
            return known(measure_of(row.figures, key))

        best = min(rows, key=lambda row: sign * value(row))

        def is_tied(row: Row) -> bool:
            margins = [_margin(each, key) for each in (row, best)]
            if not self._have_same_requests(row, best):
                margin = hypot(*margins)
            elif key == "riders_per_day":  # a busy day is busy for both, so only the answers vary
                margin = hypot(_margin_of_answers(row), _margin_of_answers(best))
            else:
                margin = max(margins)
            return abs(value(row) - value(best)) <= max(margin, SLIGHT * value(best))

        return list(filter(is_tied, rows))

    def _have_same_requests(self, row: Row, other: Row) -> bool:
        requests = self._sweep.table.drop_duplicates("run").set_index("run")["requests"]
        ours, theirs = (requests[each.runs["run"].unique()].tolist() for each in (row, other))
        return bool(ours == theirs)

    def _along(self, free: str, rows: list[Row]) -> list[Row]:
        """Those of the rows in which every other key is held."""
        usual = {key: reference(self._sweep, key) for key in self._labels if key != free}
        return [row for row in rows if usual.items() <= row.setting.items()]

    def notes(self) -> list[str]:
        """Why a row is blank, or what else it takes to read it rightly."""
        return [_with(self._quoted(row), row.note) for row in self.rows if row.note]

    def caveats(self) -> list[str]:
        """Those of the runs. One that only some settings have names them."""
        rows = [row for row in self.rows if row.plan]
        by_kind: dict[str, list[tuple[Row, str]]] = {}
        for row in rows:
            for sentence in _caveats(row):
                by_kind.setdefault(re.sub(r"[\d.,]+", "", sentence), []).append((row, sentence))
        sentences = []
        for found in by_kind.values():
            first = found[0][1]
            same = [row for row, sentence in found if sentence == first]
            if len(same) == len(rows):
                sentences.append(first)
                continue
            named = same[:_MOST_NAMED]
            text = _with("; ".join(self._quoted(row) for row in named), first)
            if others := len(found) - len(named):
                text += f" Much the same holds for {count(others, 'other setting')}."
            sentences.append(text)
        return sentences

    def _quoted(self, row: Row) -> str:
        keys = [key for key in row.setting if len(self._labels[key]) > 1]
        return ", ".join(setting_text(self._sweep, key, row.setting[key]) for key in keys)

    def caveats_on_shifts(self) -> list[str]:
        """Whose shifts these are, and why a row may be blank."""
        rankings = [row.advice.ranking for row in self.shown if row.advice]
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
        sized = {row.advice.ranking.sized for row in self.shown if row.advice}
        if sized == {False}:
            return "On the scenario's own vans"
        if sized <= {True}:
            return "On the proposed shifts"
        return (
            "On the proposed shifts where there are any, and otherwise on the scenario's own vans"
        )

    def for_the_board(self) -> pd.DataFrame:
        """A row for each setting. One with no figures has a note that says why."""
        keys = list(_FOR_THE_BOARD)
        with_margins = ["cost_per_trip"]
        if any(row.figures["outside_hours_per_day"] for row in self.shown):
            keys.insert(1, "outside_hours_per_day")
        if self._responds:
            keys = with_ridership(keys)
            with_margins.append("riders_per_day")
        rows = []
        for row in self.rows:
            cells = self._cells(row.setting)
            cells |= {"Budget": _budget(row.scenario), "Plan": row.plan or "see the note"}
            if row.plan:
                cells |= figure_cells(row.figures, keys, row.currency, with_margins)
            rows.append(cells)
        return filled(rows)

    def every_plan(self) -> pd.DataFrame:
        """A row for each setting and plan: mean ± half its 95% interval."""
        keys = with_ridership(_OF_EVERY_PLAN) if self._responds else _OF_EVERY_PLAN
        rows = []
        for row in self.rows:
            if not row.advice:
                continue
            for name in row.advice.ranking.ran:
                cells = dict.fromkeys(map(measure_header, keys), "")
                plan = row.advice.ranking.plans.get(name)
                if plan and not row.advice.is_over_budget(name):
                    cells = figure_cells(plan, keys, row.currency, _WITH_MARGINS)
                rows.append({"Plan": name} | self._cells(row.setting) | cells)
        return filled(rows)

    def _cells(self, setting: Setting) -> dict[str, str]:
        return {key_label(key): self._labels[key][value] for key, value in setting.items()}


def _with(setting: str, text: str) -> str:
    """A text that begins by naming the setting that it speaks of, if there is one."""
    return f"With {setting}: {text[0].lower()}{text[1:]}" if setting else text


def _names(rows: list[Row]) -> str:
    return listed([f"“{row.setting['option']}”" for row in rows])


def _figures(rows: list[Row], key: str) -> str:
    """One measure of these rows, in their order, or just once if it reads the same for all."""
    texts = [measure_text(key, measure_of(row.figures, key), row.currency) for row in rows]
    return listed(texts if len(set(texts)) > 1 else texts[:1])


def _level(rows: list[Row], key: str) -> str:
    """Whether these rows are as good as equal, or only within each other's margins."""
    values = [known(measure_of(row.figures, key)) for row in rows]
    if max(values) - min(values) <= SLIGHT * max(values):
        return "tie for"
    return "are too close to tell which has"


def _margin(row: Row, key: str) -> float:
    low, high = row.figures["intervals"].get(key) or (0, 0)
    return (high - low) / 2


def _margin_of_answers(row: Row) -> float:
    """Half the interval that chance in the riders' response gives to the riders a day, at most."""
    if not (row.scenario.response and row.advice and (evidence := row.advice.ranking.evidence)):
        return 0
    variance = known(row.figures["riders_per_day"]) * (1 - known(row.figures["take_up"]))
    return 1.96 * sqrt(variance / evidence.size)


def _budget(scenario: Scenario) -> str:
    service = scenario.service
    return money(service.budget, service.currency) if service and service.budget else ""


def _caveats(row: Row) -> list[str]:
    """Those that the page of one of its runs would have."""
    advice = row.advice
    assert advice
    runs = row.runs.reindex(columns=["speed_from", "days"])
    found = advice.caveats()
    found += speed_caveats(runs["speed_from"].iloc[0])
    found += missing_rules(row.scenario, some_withdrew=row.figures["take_up"] != 1)
    found += unmoved_riders(row.scenario)
    seeds = row.runs["seed"].nunique()
    if runs["days"].max() == 1 and (seeds == 1 or replays(row.scenario)):
        found.append(chance_caveat(days=1))
    if seeds > 1 and replays(row.scenario):
        found.append("Every seed replays the same recorded trips, so more seeds are no more days.")
    return found


def _gist(row: Row) -> str:
    assert row.advice and row.plan
    plan = row.figures
    text = f"the plan `{row.plan}` on {vans(known(plan['peak_vehicles']))} {serves(plan)}"
    if riders := plan["riders_per_day"]:
        margin = margin_text(plan, "riders_per_day") if row.scenario.response else ""
        carries = "" if plan["take_up"] == 1 else "and carries "
        text += f", {carries}{riders:,.0f}{margin} a day,"
    if plan["cost_per_year"] is None:
        return f"{text} in {plan['hours_per_day']:,.1f} paid hours a day"
    year = measure_text("cost_per_year", plan["cost_per_year"], row.currency)
    return f"{text} at {row.advice.figure(row.plan, row.advice.cost_key)} and {year} a year"
