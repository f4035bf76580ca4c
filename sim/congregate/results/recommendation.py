"""Which plan to run. One rule ranks the plans of every run and of every setting of a sweep."""

import math
from collections.abc import Callable, Collection
from typing import Literal, NamedTuple, Self, cast

from congregate.results.figures import (
    ComparedPlan,
    DerivedFigures,
    JudgedBy,
    NoRecommendation,
    PlanFigures,
    Recommendation,
    known,
    measure_of,
)
from congregate.results.intervals import size_for_margin
from congregate.results.measures import measures_in
from congregate.results.summary import Summary
from congregate.settings.plans import traits
from congregate.settings.scenario import Scenario

SAME_SHARE = 0.01
"""Plans whose shares differ by more than this serve other riders, and do not compare directly."""

MOST_RIDERS = 0.9
"""A fleet that serves less than this under every plan is overloaded."""

LEFT_OUT = ("no_stop_in_reach", "off_network", "cut_off", "no_wheelchair_place")
"""The reasons to reject a sound request within the hours and the area. Its rider goes unserved."""

SLIGHT = 0.01
"""A relative difference that is none, where no interval can tell."""

MORE_IS_BETTER = ("riders_per_hour", "riders_per_day")

Margin = Callable[[str, str, str, bool], float | None]
"""Half the interval of the difference of two plans in a measure, on proposed shifts or not."""

Plans = dict[str, ComparedPlan]


class Gap(NamedTuple):
    """One plan's measure less another's, which is `base`. `margin` is half its interval."""

    difference: float
    base: float
    margin: float | None

    @property
    def clear(self) -> bool:
        least = SLIGHT * self.base if self.margin is None else self.margin
        return abs(self.difference) > max(least, 1e-9 * self.base)


class Evidence(NamedTuple):
    """What the margins rest on: a service's days, or else the seeds of a sweep."""

    size: int
    unit: Literal["day", "seed"]


class Ranking:
    """The choice among plans.

    `ran` has each plan's figures on the scenario's own vehicles, and `on_shifts` those on any
    proposed shifts. `plans` are those that are compared: the latter if `sized`. They are judged by
    the measure `key`, against the plan `reference`. The recommended `plan` is the first of:

    1. a list that can have signs, and clearly beats the reference;
    2. the best other short list that does;
    3. the other of `door` and `corner`, if that does;
    4. the reference itself.

    It is None if nobody is carried. If no list pays, `rival` is the plan that came closest. Not
    proven is not disproven: where the `evidence` is too little to rule a rival out, that rival is
    also `undecided`.

    A budget whose riders respond to their offers is spent `for_rides`. Plans on its shifts are then
    judged by the rides that they make, since the cheapest trip may be one that few riders take.
    """

    def __init__(
        self,
        ran: Plans,
        on_shifts: Plans,
        margin: Margin,
        evidence: Evidence | None = None,
        for_rides: bool = False,
    ) -> None:
        self.evidence = evidence
        self.ran = ran
        self.on_shifts = on_shifts
        self._margin = margin
        self.sized = are_judged_on_shifts(ran, on_shifts)
        self.plans = on_shifts if self.sized else ran
        self.is_service = any(plan.get("paid_hours") for plan in ran.values())
        self.key: JudgedBy = "vehicle_m_per_rider"
        baselines = ["corner", "door"]
        if self.is_service:
            priced = any(plan["cost_per_year"] for plan in ran.values())
            self.key = "cost_per_trip" if priced else "riders_per_hour"
            baselines = ["door", "corner"]
        if for_rides and self.sized:
            self.key = "riders_per_day"

        carrying = [name for name, plan in self.plans.items() if plan["carried_share"]]
        self.ranked = sorted(carrying, key=self.price)
        baselines = [name for name in baselines if name in self.ranked]
        self.reference: str | None = next(iter(baselines), None)
        self.lists = short_lists(self.ranked)

        paying = [name for name in self.lists if self._pays(name)]
        fixed = [name for name in paying if traits(name).can_have_signs]
        choices = [*sorted(fixed, key=lambda name: name != "designed"), *paying]
        choices += filter(self._pays, baselines[1:])
        choices += baselines or sorted(self.ranked, key=self.refuses_more)
        self.plan: str | None = next(iter(choices), None)
        rivals = [name for name in self.lists + baselines[1:] if name != self.plan]
        rivals = [] if paying else rivals
        self.undecided: str | None = next(
            filter(self._may_pay, sorted(rivals, key=_signs_first)), None
        )
        self.rival: str | None = self.undecided or next(iter(rivals), None)

    @classmethod
    def of_run(cls, summary: Summary) -> Self:
        ran, sized = _compared_plans(summary)

        def margin(name: str, other: str, key: str, on_shifts: bool) -> float | None:
            return margin_against(sized[name] if on_shifts else ran[name], other, key)

        service = summary.get("service")
        evidence = Evidence(service["days"], "day") if service else None
        response = summary["fleet"].get("response")
        return cls(ran, sized, margin, evidence, bool(response and response["for_budget"]))

    @property
    def riders_key(self) -> str:
        """The measure of how many ride."""
        return "riders_per_day" if self.is_service else "carried"

    def price(self, name: str) -> float:
        """The measure by which plans are judged, signed so that less is better."""
        value = known(self.plans[name][self.key])
        return -value if self.key in MORE_IS_BETTER else value

    def gap(self, name: str, other: str, key: str | None = None) -> Gap:
        """In the measure `key`, by default that by which plans are judged."""
        key = key or self.key
        value = known(measure_of(self.plans[name], key))
        base = known(measure_of(self.plans[other], key))
        return Gap(value - base, base, self._margin(name, other, key, self.sized))

    def beats(self, name: str, other: str) -> bool:
        """Whether a plan is clearly better, and not by refusing more riders."""
        better = self.price(name) < self.price(other) and self.gap(name, other).clear
        return better and not self.refuses_more(name)

    def refuses_more(self, name: str) -> bool:
        """Whether it serves fewer than the reference, or without one the plan that serves most.

        Good offers fill the vans, so a plan that makes fewer offers but more rides does not.
        """
        shares = {name: plan["offered_share"] or 0 for name, plan in self.plans.items()}
        usual = self.reference or max(shares, key=lambda name: shares[name])
        carries_more = self.plans[name]["carried"] > self.plans[usual]["carried"]
        takes_up_more = (self.plans[name]["take_up"] or 0) > (self.plans[usual]["take_up"] or 0)
        if self.sized or (carries_more and takes_up_more):
            return False
        return shares[name] < shares[usual] - SAME_SHARE

    def needed_to_settle(self) -> int | None:
        """About how many days or seeds would decide on the `undecided` plan.

        That is as many as bring the margin to half the difference, or to next to nothing. It is
        None if there is no margin to go by.
        """
        if not (self.undecided and self.reference and self.evidence):
            return None
        gap = self.gap(self.undecided, self.reference)
        if gap.margin is None or self.evidence.size < 2:
            return None
        wanted = max(abs(gap.difference), SLIGHT * gap.base) / 2
        return size_for_margin(self.evidence.size, gap.margin, wanted)

    def recommendation(self) -> Recommendation | NoRecommendation:
        """What a summary stores: the plan, how it was chosen, and its figures."""
        no_plan: NoRecommendation = {
            "plan": None,
            "judged_by": self.key,
            "reference": self.reference,
            "sized": self.sized,
        }
        if not self.plan:
            return no_plan
        plan = self.plans[self.plan]
        found = cast(Recommendation, {**no_plan, "plan": self.plan, **measures_in(plan)})
        if "shifts" in plan:
            found["shifts"] = plan["shifts"]
        challenger = self.undecided if self.plan == self.reference else self.plan
        if self.reference and challenger:
            gap = self.gap(challenger, self.reference)
            found["difference"] = gap.difference
            found["margin"] = gap.margin
        if self.undecided:
            found["undecided"] = self.undecided
        return found

    def _pays(self, name: str) -> bool:
        """Nor does a list pay where the door, which needs no stops at all, does better."""
        if not self.reference:
            return not self.refuses_more(name)
        door_wins = "door" in self.ranked and self.beats("door", name)
        return self.beats(name, self.reference) and not door_wins

    def _may_pay(self, name: str) -> bool:
        """Whether more evidence might yet show a plan to be better than the recommended one."""
        if not (self.evidence and self.reference and self.plan) or self.refuses_more(name):
            return False
        if self.beats(name, self.reference):  # so it lost to `door`, and clearly
            return False
        if name not in self.lists and self.price(name) >= self.price(self.plan):
            return False  # nothing is claimed of a baseline that merely looks no better
        for other in {self.reference, self.plan}:
            gap = self.gap(name, other)
            # One day rules nothing out. Otherwise a pair with no margin goes by its estimate.
            margin = math.inf if self.evidence.size == 1 else gap.margin or 0
            if self.price(name) - margin > self.price(other) - SLIGHT * gap.base:
                return False
        return True


def are_judged_on_shifts(plans: Collection[str], with_shifts: Collection[str]) -> bool:
    """`all` is only a bound, so its shifts alone do not put the other plans out of the running."""
    only_the_bound = set(with_shifts) == {"all"} and len(plans) > 1
    return bool(with_shifts) and not only_the_bound


def margin_against(plan: PlanFigures, other: str, key: str) -> float | None:
    """Half the interval of a plan's difference from another in one run, if the run has it."""
    difference = plan.get("against", {}).get(other, {}).get(key)
    if not difference or not difference["interval"]:
        return None
    low, high = difference["interval"]
    return (high - low) / 2


def _signs_first(name: str) -> bool:
    return not traits(name).can_have_signs


def short_lists(plans: list[str]) -> list[str]:
    """Those that keep riders to few stops. One with hindsight counts only if there is no other."""
    lists = [name for name in plans if traits(name).short_list]
    return [name for name in lists if not traits(name).hindsight] or lists


def is_over_budget(cost_per_year: float | None, scenario: Scenario) -> bool:
    """Only the scenario's own vans can be. Proposed shifts keep to it, but for a rounding."""
    budget = scenario.service.budget if scenario.service else None
    return bool(budget and cost_per_year and cost_per_year > 1.001 * budget)


def left_out(summary: Summary) -> dict[str, int]:
    """How many requests no plan could serve, by reason."""
    rejected = summary["requests"]["rejected"]
    return {reason: rejected[reason] for reason in LEFT_OUT if reason in rejected}


def _compared_plans(summary: Summary) -> tuple[Plans, Plans]:
    """The plans on the scenario's own vehicles, and those that have proposed shifts on these."""
    plans = summary["fleet"]["plans"]
    corner_m = plans["corner"]["vehicle_m_per_rider"] if "corner" in plans else None
    ran: Plans = {}
    on_shifts: Plans = {}
    for name, plan in plans.items():
        ran[name] = _compared(summary, name, plan)
        metres = plan["vehicle_m_per_rider"]
        ran[name]["distance_ratio"] = metres / corner_m if metres and corner_m else None
        if sized := plan.get("sized"):
            on_shifts[name] = _compared(summary, name, sized)
    return ran, on_shifts


def _compared(summary: Summary, name: str, run: PlanFigures) -> ComparedPlan:
    """One of a plan's runs, with the figures that follow from the rest of the summary."""
    own = summary["fleet"]["plans"][name]
    stops = own.get("stops_listed", run["stops_used"])
    unserved = sum(left_out(summary).values())
    served_share = run["offered_share"]
    if unserved:
        served_share = (served_share or 0) * own["asking"] / (own["asking"] + unserved)
    derived: DerivedFigures = {
        "stops": stops,
        "signs": stops if traits(name).can_have_signs else 0,
        "left_out": unserved,
        "served_share": served_share,
    }
    plan: ComparedPlan = {**run, **derived}
    if "service" in summary:
        plan["residents_in_reach"] = own["residents_in_reach"]
        outside_hours = summary["requests"]["rejected"].get("outside_hours", 0)
        plan["outside_hours_per_day"] = outside_hours / summary["service"]["days"]
        if "shifts" not in run:
            plan["peak_vehicles"] = summary["service"]["peak_vehicles"]
    return plan
