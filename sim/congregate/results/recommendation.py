"""Which plan to run. One rule ranks the plans of every run and of every setting of a sweep."""

from collections.abc import Callable
from typing import NamedTuple, Self

from congregate.results.measures import MEASURES
from congregate.results.summary import Figures, Summary
from congregate.settings.plans import traits

SAME_SHARE = 0.01
"""Plans whose shares differ by more than this serve other riders, and do not compare directly."""

MOST_RIDERS = 0.9
"""A fleet that serves less than this under every plan is overloaded."""

LEFT_OUT = ("no_stop_in_reach", "off_network", "cut_off", "no_wheelchair_place")
"""The reasons to reject a sound request within the hours and the area. Its rider goes unserved."""

_SLIGHT = 0.01  # a relative difference that is none, where no interval can tell

Margin = Callable[[str, str, str, bool], float | None]
"""Half the interval of the difference of two plans in a measure, on proposed shifts or not."""


class Gap(NamedTuple):
    """One plan's measure less another's, which is `base`. `margin` is half its interval."""

    difference: float
    base: float
    margin: float | None

    @property
    def clear(self) -> bool:
        least = _SLIGHT * self.base if self.margin is None else self.margin
        return abs(self.difference) > max(least, 1e-9 * self.base)


class Ranking:
    """The choice among plans.

    `ran` has each plan's figures on the scenario's own vehicles, and `on_shifts` those on any
    proposed shifts. `plans` are those that are compared: the latter if `sized`. They are judged by
    the measure `key`, against the plan `reference`. The recommended `plan` is the first of:

    1. a list that can have signs, and clearly beats the reference;
    2. the best other short list that does;
    3. the other of `door` and `corner`, if that does;
    4. the reference itself.

    It is None if nobody is carried. If no list pays, `rival` is the plan that came closest.
    """

    def __init__(self, ran: dict[str, Figures], sized: dict[str, Figures], margin: Margin) -> None:
        self.ran, self.on_shifts, self._margin = ran, sized, margin
        self.sized = bool(sized) and (sized.keys() != {"all"} or ran.keys() == {"all"})
        self.plans = sized if self.sized else ran
        self.is_service = any(plan.get("paid_hours") for plan in ran.values())
        self.key, baselines = "vehicle_m_per_rider", ["corner", "door"]
        if self.is_service:
            priced = any(plan["cost_per_year"] for plan in ran.values())
            self.key = "cost_per_trip" if priced else "riders_per_hour"
            baselines = ["door", "corner"]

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
        self.rival: str | None = rivals[0] if rivals and not paying else None

    @classmethod
    def of_run(cls, summary: Summary) -> Self:
        ran, sized = plan_figures(summary)

        def margin(name: str, other: str, key: str, on_shifts: bool) -> float | None:
            against = (sized if on_shifts else ran)[name].get("against", {})
            interval = against.get(other, {}).get(key, {}).get("interval")
            return (interval[1] - interval[0]) / 2 if interval else None

        return cls(ran, sized, margin)

    def price(self, name: str) -> float:
        """The measure by which plans are judged, signed so that less is better."""
        value = float(self.plans[name][self.key])
        return -value if self.key == "riders_per_hour" else value

    def gap(self, name: str, other: str, key: str | None = None) -> Gap:
        """In the measure `key`, by default that by which plans are judged."""
        key = key or self.key
        value, base = self.plans[name][key], self.plans[other][key]
        return Gap(value - base, base, self._margin(name, other, key, self.sized))

    def beats(self, name: str, other: str) -> bool:
        """Whether a plan is clearly better, and not by refusing more riders."""
        better = self.price(name) < self.price(other) and self.gap(name, other).clear
        return better and not self.refuses_more(name)

    def refuses_more(self, name: str) -> bool:
        """Whether it serves fewer than the reference, or without one the plan that serves most."""
        shares = {name: plan["offered_share"] or 0 for name, plan in self.plans.items()}
        usual = shares[self.reference] if self.reference else max(shares.values())
        return not self.sized and shares[name] < usual - SAME_SHARE

    def recommendation(self) -> Figures:
        """What a summary stores: the plan, how it was chosen, and its figures."""
        found: Figures = {"plan": self.plan, "judged_by": self.key, "reference": self.reference}
        found["sized"] = self.sized
        if self.plan:
            plan = self.plans[self.plan]
            found |= {key: plan[key] for key in (*MEASURES, "shifts") if key in plan}
            if self.reference and self.reference != self.plan:
                gap = self.gap(self.plan, self.reference)
                found |= {"difference": gap.difference, "margin": gap.margin}
        return found

    def _pays(self, name: str) -> bool:
        """Nor does a list pay where the door, which needs no stops at all, does better."""
        if not self.reference:
            return not self.refuses_more(name)
        door_wins = "door" in self.ranked and self.beats("door", name)
        return self.beats(name, self.reference) and not door_wins


def short_lists(plans: list[str]) -> list[str]:
    """Those that keep riders to few stops. One with hindsight counts only if there is no other."""
    lists = [name for name in plans if traits(name).short_list]
    return [name for name in lists if not traits(name).hindsight] or lists


def left_out(summary: Summary) -> dict[str, int]:
    """How many requests no plan could serve, by reason."""
    rejected = summary["requests"]["rejected"]
    return {reason: rejected[reason] for reason in LEFT_OUT if reason in rejected}


def plan_figures(summary: Summary) -> tuple[dict[str, Figures], dict[str, Figures]]:
    """The plans' figures on the scenario's own vehicles, and on any shifts that are proposed.

    They gain those that follow from the rest of the summary, and what older folders lack.
    """
    plans, service = summary["fleet"]["plans"], summary.get("service")
    unserved = sum(left_out(summary).values())
    corner_m = plans.get("corner", {}).get("vehicle_m_per_rider")

    def completed(name: str, stated: Figures) -> Figures:
        found = {"offered_share": stated["carried_share"]} | stated
        found.setdefault("stops_used", plans[name]["stops_used"])
        found["stops"] = plans[name].get("stops_listed", found["stops_used"])
        if name == "designed":
            found["stops"] = summary["design"]["stops"]
        found["signs"] = found["stops"] if traits(name).can_have_signs else 0
        asking = summary["requests"]["served"] - plans[name]["walked"]
        offered = (found["offered_share"] or 0) * asking
        found["left_out"] = unserved
        found["served_share"] = (
            offered / (asking + unserved) if unserved else found["offered_share"]
        )
        if "shifts" in stated:
            found.setdefault("drivers", sum(shift["vehicles"] for shift in stated["shifts"]))
        if service:
            found["residents_in_reach"] = plans[name].get("residents_in_reach")
            found.setdefault("peak_vehicles", service["peak_vehicles"])
            found.setdefault("hours_per_day", stated["paid_hours"] / service["days"])
        return found

    ran = {name: completed(name, plan) for name, plan in plans.items()}
    for plan in ran.values():
        metres = plan["vehicle_m_per_rider"]
        plan["distance_ratio"] = metres / corner_m if metres and corner_m else None
    sized = {name: completed(name, p["sized"]) for name, p in plans.items() if p.get("sized")}
    return ran, sized
