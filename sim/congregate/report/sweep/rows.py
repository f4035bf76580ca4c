"""A row for each setting of a sweep: its advice, the plan that it shows, and what to note of it."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from congregate.errors import count
from congregate.report.advice import Advice
from congregate.report.words import share_text
from congregate.results.figures import ComparedPlan
from congregate.results.record import Sweep, has_hindsight
from congregate.results.seeds import Setting, rank_over_seeds, replays, scenario_of, settings_of
from congregate.settings.scenario import Scenario


class Row(NamedTuple):
    setting: Setting
    scenario: Scenario
    runs: pd.DataFrame  # its rows of `fleet`
    advice: Advice | None  # None if no run of it finished with a fleet
    plan: str | None = None  # whose figures it shows, if it has any that compare with the others'
    note: str = ""
    has_failed: bool = False
    is_over_budget: bool = False

    @property
    def currency(self) -> str:
        return self.scenario.service.currency if self.scenario.service else ""

    @property
    def figures(self) -> ComparedPlan:
        assert self.advice and self.plan
        return self.advice.ranking.plans[self.plan]


def advice_on(sweep: Sweep, setting: Setting, runs: pd.DataFrame) -> Advice:
    """The advice on one setting, from its rows of `fleet`."""
    scenario = scenario_of(sweep, setting)
    return Advice(rank_over_seeds(runs, replays(scenario)), scenario, has_hindsight(sweep))


def rows_of_sweep(sweep: Sweep) -> list[Row]:
    """Every setting has one, even if its runs failed. As far as they can, all show one plan."""
    found = []
    for setting, table in settings_of(sweep, sweep.table):
        runs = sweep.fleet[sweep.fleet["run"].isin(table["run"])]
        for key, value in setting.items():  # settings that come to the same thing share their runs
            runs = runs[runs[key] == value]
        advice = advice_on(sweep, setting, runs) if len(runs) else None
        row = Row(setting, advice.scenario if advice else scenario_of(sweep, setting), runs, advice)
        found.append(row._replace(note=_failures(table), has_failed=all(table["error"] != "")))
    common = _common_plan([row.advice for row in found if row.advice])
    return [_with_plan(row, common) for row in found]


def _failures(table: pd.DataFrame) -> str:
    errors = table.drop_duplicates("run")["error"]
    failed = errors[errors != ""]
    if failed.empty:
        return ""
    if len(failed) == len(errors):
        return f"The run failed. {failed.iloc[0]}"
    return f"The run failed for {len(failed):,} of {count(len(errors), 'seed')}. {failed.iloc[0]}"


def _common_plan(advices: list[Advice]) -> str | None:
    """The plan that most settings recommend. One that is too early to tell counts for its rival."""
    votes = Counter(each.ranking.undecided or each.ranking.plan for each in advices)
    proven = Counter(each.ranking.plan for each in advices)
    names = [name for name in proven if name]

    def support(name: str) -> tuple[int, int]:
        return sum(name in each.ranking.ranked for each in advices), votes[name]

    return max(names, key=support, default=None)


def _with_plan(row: Row, common: str | None) -> Row:
    advice = row.advice
    if not advice:
        return row._replace(note=row.note or "There is no fleet.")
    own = advice.ranking.plan
    plan = common if common in advice.ranking.ranked else own
    note = ""
    if not (own and plan):
        note = advice.headline()[0]
    elif advice.is_over_budget(plan):
        plan = None
        row = row._replace(is_over_budget=True)
        note = "The budget cannot be met. No shifts keep the service open for so little."
    elif plan != own:
        note = _why_another(advice, own, plan)
    elif common and plan != common:
        lacks = "no shifts were found for" if common in advice.ranking.ran else "its plans lack"
        note = f"The row shows `{plan}`, since {lacks} `{common}`."
    if plan:
        note = f"{_own_vans(advice)} {note}"
    return row._replace(plan=plan, note=" ".join(f"{row.note} {note}".split()))


def _why_another(advice: Advice, own: str, shown: str) -> str:
    """Why a setting by itself recommends another plan than its row shows, and what that gives."""
    ranking = advice.ranking
    gives = f"`{own}` gives {advice.figure(own)} ({advice.against(own, shown)})"
    if ranking.undecided == shown and ranking.evidence:
        unit = ranking.evidence.unit
        return f"The {unit}s are too few to tell whether `{shown}` pays here: {gives}."
    return f"Here the plan to run is another: {gives}."


def _own_vans(advice: Advice) -> str:
    fleet = advice.scenario.fleet
    if advice.ranking.sized or not (advice.ranking.is_service and fleet and fleet.size_for):
        return ""
    share = share_text(fleet.size_for)
    return f"No shifts were found that serve {share}, so these are the scenario's own vans."
