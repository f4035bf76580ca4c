"""What a service should do, in plain sentences."""

from congregate.report.run.fleet_findings import nobody_carried
from congregate.report.words import count, duration, listed, money, share_text
from congregate.results.comparison import MOST_RIDERS, SAME_SHARE
from congregate.results.plans import FIXED, has_hindsight, short_lists
from congregate.results.recommendation import Gap, Recommendation
from congregate.results.record import Record

_WHERE = {"door": "at the door", "corner": "at the nearest stop"}
SERVICES = {"door": "door-to-door service", "corner": "service at the nearest stop"}


class Advice(Recommendation):
    """The recommendation in words."""

    def __init__(self, result: Record) -> None:
        super().__init__(result)
        assert result.scenario.service and result.scenario.fleet
        self._result, self._service = result, result.scenario.service
        self._size_for = result.scenario.fleet.size_for
        self._ran = result.summary["fleet"]["plans"]
        self.days: int = result.summary["service"]["days"]

    def sentences(self) -> list[str]:
        """What to do, what it costs, and what riders pay or would have paid."""
        if not self.plan:
            return [nobody_carried(self._result)]
        stays = self.plan == self.reference and self.rival
        last = self._rival() if stays else self._riders(self.plan)
        return [self._action(self.plan), self._cost(self.plan), last]

    def others(self) -> list[str]:
        """The other plans that bear on the choice."""
        if not (plan := self.plan):
            return []
        found = [self._rival()] if self.rival and plan != self.reference else []
        if plan in FIXED:
            found += [
                f"`{name}` gives {self._figure(name)}, {self._against(name, plan)}, but only a "
                "fixed list can have signs."
                for name in [*short_lists(self.plans), "corner"]
                if name not in FIXED and self._carries(name) and self._looks_better(name, plan)
            ][:1]
        elif plan in short_lists(self.plans):
            found += [
                f"Only a fixed list can have signs: `{name}` gives {self._figure(name)}, "
                f"{self._against(name, plan)}."
                for name in FIXED
                if self._carries(name)
            ]
        if plan != "all" and self._carries("all"):
            free = "A free choice among all candidates is the bound for a list"
            free += "" if self.beats("all", plan) else ", and is not clearly better"
            found.append(f"{free}: `all` gives {self._figure('all')}.")
        return found

    def caveats(self) -> list[str]:
        """How far the figures hold."""
        if not self.plan:
            return []
        chance = "± gives 95% intervals over the days. They allow for no error in the demand given."
        if self.days == 1:
            chance = "One day gives no intervals, so a difference may be chance. Run more days."
        return [*self._fairness(), *self._lacks(self.plan), chance]

    def stops(self, name: str) -> int:
        """A designed list counts whole, whether or not every stop was used."""
        return len(self._result.design) if name == "designed" else self._ran[name]["stops_used"]

    def cash(self, amount: float, figures: int = 4) -> str:
        return money(amount, self._service.currency, figures)

    def _action(self, name: str) -> str:
        plan = self.plans[name]
        hours = f"{plan['paid_hours'] / self.days:,.1f} paid hours a day"
        vans = f"{count(plan['peak_vehicles'], 'van')} at the peak"
        vans += f", on shifts of {hours}" if self.sized else f", for {hours}"
        if name in FIXED:
            return f"Put up signs at the {self._list(name)}, and run {vans}."
        if name not in _WHERE:
            return f"Use the {self._list(name)}, and run {vans}."
        if self.rival in (None, "corner"):
            return f"Serve riders {_WHERE[name]}, with {vans}."
        what = "Stops do" if name == "door" else "A short list of stops does"
        where = "here" if self.sized else "with these vans"
        return f"{what} not pay {where}: serve riders {_WHERE[name]}, with {vans}."

    def _list(self, name: str) -> str:
        stops = self.stops(name)
        if name != "designed":
            return f"{count(stops, 'stop')} of `{name}`"
        if has_hindsight(self._result):
            return f"{count(stops, 'stop')} designed with hindsight"
        return count(stops, "designed stop")

    def _cost(self, name: str) -> str:
        plan, other = self.plans[name], self.reference
        share = f"{plan['carried_share']:.1%}"
        if self.sized and self._size_for:
            share = share_text(self._size_for)
        text = f"That carries {share} of the riders at {self._figure(name)}"
        if priced := self._service.priced:
            text += f" and {self.cash(plan['cost_per_year'])} a year"
        if other is None or other == name:
            return f"{text}."
        usual = self.plans[other]
        theirs, year = [f"{usual['carried_share']:.1%}"] * (not self.sized), ""
        if not priced:
            theirs.append(f"{usual['riders_per_hour']:.2f}")
        elif self.gap(name, other, "cost_per_year").clear:
            theirs += [self.cash(usual[key]) for key in ("cost_per_trip", "cost_per_year")]
        else:
            theirs.append(self.cash(usual["cost_per_trip"]))
            year = " a trip, and no difference a year" * self.gap(name, other).clear
        text += f", against {listed(theirs)} for {SERVICES[other]}"
        return f"{text}: {self._against(name, other)}{year}."

    def _riders(self, name: str) -> str:
        plan = self.plans[name]
        trip = f"a trip takes {duration(plan['mean_trip_s'])} in all"
        if self.reference and self.reference != name:
            gap = self.gap(name, self.reference, "mean_trip_s")
            trip += f", {_longer(gap)} with {SERVICES[self.reference]}"
        if name == "door":
            return f"On average {trip}."
        return f"On average riders walk {plan['mean_walk_m']:,.0f} m at each end, and {trip}."

    def _rival(self) -> str:
        name, other = self.rival, self.reference
        assert name and other
        plan = self.plans[name]
        who = "A walk to the nearest stop"
        if name != "corner":
            who = f"The best list, the {self._list(name)},"
        outcome = f"gives {self._figure(name)}, {self._against(name, other)}"
        if self.refuses_more(name, other):
            outcome = f"carries only {plan['carried_share']:.1%}"
        return f"{who} {outcome}, and has riders walk {plan['mean_walk_m']:,.0f} m at each end."

    def _figure(self, name: str) -> str:
        value = self.plans[name][self.key]
        if self._service.priced:
            return f"{self.cash(value)} a trip"
        return f"{value:.2f} riders per paid hour"

    def _against(self, name: str, other: str) -> str:
        gap = self.gap(name, other)
        if not gap.clear:
            return "which is no difference" + " beyond chance" * (gap.margin is not None)
        size = f"{abs(gap.difference) / gap.reference:.1%}"
        if gap.margin:
            size += f" ± {gap.margin / gap.reference:.1%}"
        fewer = "less" if self._service.priced else "fewer"
        return f"{size} {fewer if gap.difference < 0 else 'more'}"

    def _carries(self, name: str) -> bool:
        return name in self.plans and bool(self.plans[name]["carried_share"])

    def _looks_better(self, name: str, plan: str) -> bool:
        return self.price(name) < self.price(plan) and not self.refuses_more(name, plan)

    def _fairness(self) -> list[str]:
        """What keeps the plans from comparing at one share."""
        shares = [plan["carried_share"] for plan in self._ran.values() if plan["carried"]]
        found = []
        if self._size_for and (unsized := [n for n, p in self._ran.items() if not p.get("sized")]):
            names = listed([f"`{name}`" for name in unsized])
            found.append(f"No shifts were found that carry {share_text(self._size_for)}: {names}.")
        if self.sized:
            return found
        if len(self._ran) > 1:
            text = "All plans run the same vans, so one that could do with fewer saves little here."
            if max(shares) - min(shares) > SAME_SHARE:
                text = (
                    f"The plans carry different shares of the riders, from {min(shares):.1%} to "
                    f"{max(shares):.1%}, on the same vans."
                )
            remedy = "a lower fleet.size_for" if self._size_for else "fleet.size_for = 0.95"
            found.append(f"{text} To compare them fairly, at one share, set {remedy}.")
        if max(shares) < MOST_RIDERS:
            found.append("Many riders are refused, so the figures are of those easy to carry.")
        return found

    def _lacks(self, plan: str) -> list[str]:
        lists, found = short_lists(self._ran), []
        if "designed" in self._ran and has_hindsight(self._result):
            found.append(
                "The list was designed with hindsight, from the very trips that it carries, and "
                "will do less well on others. Give earlier trips as design.history."
            )
        if not lists:
            found.append("No short list of stops was tried. A [design] section chooses one.")
        elif plan in lists and plan not in FIXED and "designed" not in lists:
            found.append(
                f"The stops of `{plan}` are not known beforehand, and so can have no signs. A "
                "[design] section chooses a fixed list."
            )
        if "door" not in self._ran:
            found.append('To compare with door-to-door service, add "door" to fleet.plans.')
        return found


def _longer(gap: Gap) -> str:
    if not gap.clear or abs(gap.difference) < 0.5:
        return "as long as"
    return f"{duration(abs(gap.difference))} {'longer' if gap.difference > 0 else 'less'} than"
