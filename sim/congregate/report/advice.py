"""The recommendation in words, for the terminal, notebooks, and the reports of runs and sweeps."""

import math

from congregate.errors import count
from congregate.report.connections import connections_sentence, early_sentence
from congregate.report.ridership import lost_to_hours, riders_against, stops_sentence, who_ride
from congregate.report.words import (
    counted,
    duration,
    listed,
    measure_text,
    money,
    noun_for,
    share_text,
    spelled,
)
from congregate.report.worse_off import is_refused_more, waits_longer
from congregate.results.figures import ComparedPlan, PlanFigures, known, measure_of
from congregate.results.recommendation import (
    MORE_IS_BETTER,
    MOST_RIDERS,
    SAME_SHARE,
    Ranking,
    is_over_budget,
    left_out,
    short_lists,
)
from congregate.results.record import Record, has_hindsight
from congregate.results.summary import Summary
from congregate.settings.plans import traits
from congregate.settings.scenario import Scenario

SERVICES = {"door": "door-to-door service", "corner": "service at the nearest stop"}
_WHERE = {"door": "at the door", "corner": "at the nearest stop"}
_UNITS = {
    "cost_per_trip": "a trip",
    "riders_per_hour": "riders per paid hour",
    "vehicle_m_per_rider": "of driving per rider",
}
_CHANGES = {
    "cost_per_trip": ("a trip cost {:.1%} less", "a trip cost {:.1%} more"),
    "riders_per_hour": ("a paid hour carried {:.1%} fewer", "a paid hour carried {:.1%} more"),
    "riders_per_day": ("{:.1%} fewer rode", "{:.1%} more rode"),
    "vehicle_m_per_rider": ("vehicles drove {:.1%} less", "vehicles drove {:.1%} more"),
}
_POOR_TAKE_UP = 0.1  # below that of the usual offer
_TOO_MANY = {"day": 365, "seed": 100}  # to ask anyone to run
_WHY_LEFT_OUT = {
    "no_stop_in_reach": "with no stop in reach",
    "off_network": "too far from any street",
    "cut_off": "on streets that are cut off",
    "no_wheelchair_place": "with a wheelchair, for which the vans have no place",
}


def advise(result: Record) -> "Advice":
    """The advice on a run that has a fleet."""
    summary = result.summary
    return Advice(Ranking.of_run(summary), result.scenario, has_hindsight(result), summary)


class Advice:
    """A ranking in sentences. A single run's `summary` lets them go into more detail."""

    def __init__(
        self, ranking: Ranking, scenario: Scenario, hindsight: bool, summary: Summary | None = None
    ) -> None:
        self.ranking = ranking
        self._hindsight = hindsight
        self._summary = summary
        self.scenario = scenario
        self._plans = ranking.plans
        self._size_for = scenario.fleet.size_for if scenario.fleet else None
        self._budget = scenario.service.budget if scenario.service else None
        self.currency = scenario.service.currency if scenario.service else ""

    def sentences(self) -> list[str]:
        return [*self.headline(), *self.details()]

    def headline(self) -> list[str]:
        """What to do, what it costs, and who is served and who is not."""
        if not (plan := self.ranking.plan):
            if any(each["refused"] for each in self.ranking.ran.values()):
                return ["No plan carried anybody: no vehicle could keep the promise to riders."]
            return ["Nobody needed a vehicle, so there are no plans to compare."]
        found = [
            self._too_dear(plan),
            self.too_few(),
            self._action(plan),
            self._outcome(plan),
            connections_sentence(self._plans[plan]),
            self._ridership(plan),
            self._left_out(plan),
            _wheelchairs(self._plans[plan]),
        ]
        return [sentence for sentence in found if sentence]

    def details(self) -> list[str]:
        """Whom the hours lose, how the shifts do on other days, and what riders are asked for."""
        if not (plan := self.ranking.plan):
            return []
        stays = plan == self.ranking.reference and self.ranking.rival
        found = [
            lost_to_hours(self._plans[plan], self.scenario),
            self._other_days(plan),
            self._rival() if stays else self._riders(plan),
            early_sentence(self._plans[plan], self.scenario),
        ]
        return [sentence for sentence in found if sentence]

    def others(self) -> list[str]:
        """The other plans that bear on the choice."""
        ranking = self.ranking
        if not (plan := ranking.plan):
            return []
        found = [self._rival() if ranking.rival and plan != ranking.reference else ""]
        found += [
            self._signs(plan),
            self._fewer_stops(plan),
            self._free_choice(plan),
            self._fleet_sizes(),
        ]
        if (door := self._plans[plan].get("door_service")) and door["carried_share"] is not None:
            found.append(
                f"Of the riders with door service, `{plan}` carries {door['carried']:,} and "
                f"refuses {door['refused']:,}."
            )
        return [sentence for sentence in found if sentence]

    def caveats(self) -> list[str]:
        """What keeps the plans from comparing directly, and what the study lacks."""
        if not self.ranking.plan:
            return []
        plan = self.ranking.plan
        return [*self._fairness(), *self._lacks(plan), *self._poor_offers(plan)]

    def too_few(self) -> str:
        """That there is too little evidence to decide on a rival. Empty if all is decided."""
        ranking = self.ranking
        name = ranking.undecided
        if not (name and ranking.reference and ranking.evidence):
            return ""
        size, unit = ranking.evidence
        if name in SERVICES:
            question = f"{SERVICES[name]} pays"
            who = "With it"
        else:
            question = "stops pay" if ranking.plan == "door" else "a short list of stops pays"
            who = f"With the {self._list(name)}"
        gap = ranking.gap(name, ranking.reference)
        less, more = _CHANGES[ranking.key]
        change = (less if gap.difference < 0 else more).format(abs(gap.difference) / gap.base)
        margin = f", give or take {100 * gap.margin / gap.base:.1f} points" if gap.margin else ""
        needed = ranking.needed_to_settle()
        remedy = f"Try ten {unit}s or more."
        if needed and needed > _TOO_MANY[unit]:
            remedy = f"More {unit}s would narrow that, but may never settle so small a difference."
        elif needed:
            remedy = f"About {spelled(_rounded_up(needed))} {unit}s would settle it."
        few = f"{spelled(size)} {unit} is" if size == 1 else f"{spelled(size)} {unit}s are"
        return (
            f"{few.capitalize()} too few to tell whether {question}. {who}, {change} than with "
            f"{SERVICES[ranking.reference]}{margin}. {remedy}"
        )

    def is_over_budget(self, name: str) -> bool:
        return is_over_budget(self._plans[name]["cost_per_year"], self.scenario)

    def unequal(self) -> list[str]:
        """The plans that carry too different a share, on the same vehicles, to compare directly."""
        shares = {name: plan["offered_share"] or 0 for name, plan in self.ranking.ran.items()}
        reference = self.ranking.reference
        usual = shares[reference] if reference else max(shares.values())
        return [name for name, share in shares.items() if abs(share - usual) > SAME_SHARE]

    def cash(self, amount: float, figures: int = 4) -> str:
        return money(amount, self.currency, figures)

    @property
    def cost_key(self) -> str:
        """The measure by which plans are judged, unless that is the riders whom a budget buys."""
        return "cost_per_trip" if self.ranking.key == "riders_per_day" else self.ranking.key

    def figure(self, name: str, key: str | None = None) -> str:
        """A plan's value with its unit, by default in the measure by which plans are judged."""
        key = key or self.ranking.key
        value = self._value(name, key)
        if key == "riders_per_day":
            return f"{counted(value, 'rider')} a day"
        return f"{value} {_UNITS[key]}"

    def against(self, name: str, other: str) -> str:
        """How a plan differs from another in that measure, and in its riders if they respond."""
        text = self._change(name, other, self.ranking.key)
        if self.scenario.response and self.ranking.key != "riders_per_day":
            text += f", with {riders_against(self.ranking, name, other)}"
        return text

    def _change(self, name: str, other: str, key: str) -> str:
        gap = self.ranking.gap(name, other, key)
        if not gap.clear:
            return "no clear difference"
        size = f"{abs(gap.difference) / gap.base:.1%}"
        if gap.margin:
            size += f" ± {gap.margin / gap.base:.1%}"
        less = "fewer" if key in MORE_IS_BETTER else "less"
        return f"{size} {less if gap.difference < 0 else 'more'}"

    def _value(self, name: str, key: str | None = None) -> str:
        key = key or self.ranking.key
        return measure_text(key, measure_of(self._plans[name], key), self.currency)

    def _too_dear(self, name: str) -> str:
        if not (self._budget and self.is_over_budget(name)):
            return ""
        return (
            f"The budget of {self.cash(self._budget)} a year cannot be met: no shifts were found "
            "that keep the service open for so little. What follows is of the scenario's own "
            "vans, which cost more."
        )

    def _action(self, name: str) -> str:
        plan = self._plans[name]
        rival = self.ranking.rival
        if self.ranking.undecided:
            action = f"Until then, serve riders {_WHERE[name]}"
        elif traits(name).can_have_signs:
            signs = "a sign" if plan["stops"] == 1 else "signs"
            action = f"Put up {signs} at the {self._list(name)}"
        elif name not in _WHERE:
            action = f"Use the {self._list(name)}"
        elif rival in (None, *_WHERE):
            action = f"Serve riders {_WHERE[name]}"
        else:
            what = "Stops do" if name == "door" else "A short list of stops does"
            where = "here" if self.ranking.sized else "with these vehicles"
            action = f"{what} not pay {where}: serve riders {_WHERE[name]}"
        if not self.ranking.is_service:
            return f"{action}."
        hours = f"{plan['hours_per_day']:,.1f} paid hours a day"
        hours = f"on shifts of {hours}" if self.ranking.sized else f"for {hours}"
        if self._budget and self.ranking.sized:
            hours += f", within the budget of {self.cash(self._budget)} a year"
        return f"{action}, and run {vans(known(plan['peak_vehicles']))} at the peak, {hours}."

    def _list(self, name: str) -> str:
        stops = self._plans[name]["stops"]
        if name != "designed":
            return f"{count(stops, 'stop')} of `{name}`"
        if self._hindsight:
            return f"{count(stops, 'stop')} designed with hindsight"
        return count(stops, "designed stop")

    def _outcome(self, name: str) -> str:
        ranking = self.ranking
        other = ranking.reference
        key = self.cost_key
        priced = key == "cost_per_trip"
        text = f"That {serves(self._plans[name])} at {self.figure(name, key)}"
        if priced:
            text += f" and {self._value(name, 'cost_per_year')} a year"
        if other is None or other == name:
            return f"{text}."
        theirs = [self._value(other, key)]
        if not ranking.sized or ranking.gap(name, other, "offered_share").clear:
            theirs.insert(0, self._value(other, "served_share"))
        by_year = ""
        if priced and ranking.gap(name, other, "cost_per_year").clear:
            theirs.append(self._value(other, "cost_per_year"))
        elif priced and ranking.gap(name, other, key).clear:
            by_year = " a trip, and no clear difference a year"
        text += f", against {listed(theirs)} for {SERVICES[other]}"
        return f"{text}: {self._change(name, other, key)}{by_year}."

    def _ridership(self, plan: str) -> str:
        """Where riders respond: how many ride, and how many the plan or its rival wins or loses."""
        if not self.scenario.response:
            return ""
        other = self.ranking.reference
        name = self.ranking.rival if plan == other else plan
        if not (name and other):
            riders = self._value(plan, self.ranking.riders_key)
            a_day = " a day" if self.ranking.is_service else ""
            take_up = self._value(plan, "take_up")
            return f"Of the offers, {take_up} are taken: {who_ride(riders)}{a_day}."
        who = "The stops" if name == plan else f"The {self._list(name)}"
        if name in SERVICES:
            who = "Pickups at the door" if name == "door" else "Walks to the nearest stop"
        return stops_sentence(self.ranking, name, who, SERVICES[other])

    def _poor_offers(self, name: str) -> list[str]:
        """Offers that few take are cheap to make, so their share may flatter a service."""
        if not self.scenario.response:
            return []
        demand = self.scenario.demand
        if self._summary:
            usual = self._summary["fleet"]["response"]["usual_take_up"]
        elif demand.columns.get("status") or demand.statuses or not demand.withdrawal_shares:
            return []  # a log gives the shares, and only a run knows them
        else:
            usual = 1 - sum(demand.withdrawal_shares.values())
        take_up = self._plans[name]["take_up"]
        if take_up is None or take_up > usual - _POOR_TAKE_UP:
            return []
        return [
            f"Only {take_up:.0%} of the offers are taken, against {usual:.0%} of usual ones, since "
            "their waits, walks or fare put riders off. So go by the rides, and not by the share "
            "that is offered one."
        ]

    def _other_days(self, name: str) -> str:
        if (share := self._plans[name].get("unseen_share")) is None:
            return ""
        plan = self._plans[name]
        of_all = share * known(plan["served_share"]) / known(plan["offered_share"])
        served = measure_text("served_share", of_all)
        return f"On other days of the same demand, these shifts serve {served} of the riders."

    def _left_out(self, name: str) -> str:
        plan = self._plans[name]
        if not plan["left_out"]:
            return ""
        who = f"{count(plan['left_out'], 'request')} a run, such as those with no stop in reach"
        if self._summary:
            reasons = left_out(self._summary).items()
            who = listed([f"{count(n, 'request')} {_WHY_LEFT_OUT[why]}" for why, n in reasons])
        others = self._value(name, "offered_share")
        return f"Every plan leaves out {who}. Of the other requests, {others} are served."

    def _riders(self, name: str) -> str:
        plan = self._plans[name]
        other = self.ranking.reference
        if plan["mean_trip_s"] is None:
            return ""
        trip = f"a trip takes {duration(plan['mean_trip_s'])} in all"
        if other and other != name:
            gap = self.ranking.gap(name, other, "mean_trip_s")
            if gap.clear and abs(gap.difference) >= 0.5:
                longer = "longer" if gap.difference > 0 else "less"
                trip += f", {duration(abs(gap.difference))} {longer} than with {SERVICES[other]}"
            else:
                trip += f", no clear difference from {SERVICES[other]}"
        if not traits(name).has_stops:
            return f"On average {trip}."
        walk = self._value(name, "mean_walk_m")
        hubs = " (ends at a hub included)" if self.scenario.hubs else ""
        return f"On average riders walk {walk} at each end{hubs}, and {trip}.{self._doors(name)}"

    def _doors(self, name: str) -> str:
        """Few stops are no feat if many ends are served at the door."""
        plan = self._plans[name]
        ends = plan["door_ends"]
        carried = plan["carried"]
        if not ends or not carried or ends < 0.02 * 2 * carried:
            return ""
        return f" Of the pickups and drop-offs, {ends / (2 * carried):.0%} are at the door."

    def _rival(self) -> str:
        """The plan that came closest, against the reference or else the recommended plan."""
        name = self.ranking.rival
        other = self.ranking.reference or self.ranking.plan
        assert name and other
        if name == "door":
            who = "Door-to-door service"
        elif name == "corner":
            who = "A walk to the nearest stop"
        else:
            who = f"The best list, the {self._list(name)},"
        if self.ranking.undecided and name not in SERVICES:
            who = f"The list of {self._list(name)}"
        outcome = f"gives {self.figure(name)} ({self.against(name, other)})"
        if self.scenario.response and other == self.ranking.plan == self.ranking.reference:
            key = self.cost_key  # the headline has its riders
            outcome = f"gives {self.figure(name, key)} ({self._change(name, other, key)})"
        if self.ranking.refuses_more(name):
            outcome = f"serves only {self._value(name, 'served_share')}"
        if name == "door" or self._plans[name]["mean_walk_m"] is None:
            return f"{who} {outcome}."
        return (
            f"{who} {outcome}, and has riders walk {self._value(name, 'mean_walk_m')} at each end."
        )

    def _signs(self, plan: str) -> str:
        """What signs cost, or what it would cost to have them."""
        ranking = self.ranking
        fixed = [name for name in ranking.ranked if traits(name).can_have_signs]
        if plan in fixed:
            for name in [*ranking.lists, "corner"]:
                if name in fixed or name not in ranking.ranked or ranking.refuses_more(name):
                    continue
                if ranking.price(name) < ranking.price(plan):
                    return f"{self._gives(name, plan)}, but only a fixed list can have signs."
        elif fixed and plan in ranking.lists:
            return f"Only a fixed list can have signs: {self._gives(fixed[0], plan)}."
        return ""

    def _fewer_stops(self, plan: str) -> str:
        """The best list with at most half the stops of the recommended one."""
        if plan in self.ranking.lists:
            for name in self.ranking.lists:
                stops = self._plans[name]["stops"]
                if 1 <= stops <= self._plans[plan]["stops"] / 2:
                    return (
                        f"With only {count(stops, 'stop')}, {self._gives(name, plan)}, and "
                        f"{serves(self._plans[name])}.{self._doors(name)}"
                    )
        return ""

    def _free_choice(self, plan: str) -> str:
        if plan == "all" or "all" not in self.ranking.ranked:
            return ""
        return f"For comparison, with every candidate stop open, {self._gives('all', plan)}."

    def _gives(self, name: str, other: str) -> str:
        return f"`{name}` gives {self.figure(name)} ({self.against(name, other)})"

    def _fleet_sizes(self) -> str:
        """Proposed shifts say more than this, where there are any."""
        sizes = {name: plan.get("vehicles_needed") for name, plan in self._plans.items()}
        needed = {name: size for name, size in sizes.items() if size}
        if not self._size_for or not needed:
            return ""
        reference = self.ranking.reference
        least = min(needed, key=lambda name: (needed[name], name != reference))
        sentence = (
            f"To carry {share_text(self._size_for)} of the riders, `{least}` needs the fewest "
            f"vehicles: {needed[least]:,.0f}"
        )
        if reference in needed and least != reference:
            sentence += f", against {needed[reference]:,.0f} under `{reference}`"
        return f"{sentence}."

    def _fairness(self) -> list[str]:
        ranking = self.ranking
        found = []
        wanted = (self._size_for or self._budget) and ranking.is_service
        if wanted and (unsized := [name for name in ranking.ran if name not in ranking.on_shifts]):
            names = listed([f"`{name}`" for name in unsized])
            aim = f"serve {share_text(self._size_for or 0)} of the riders"
            if self._budget:
                aim = f"cost at most {self.cash(self._budget)} a year"
            found.append(f"Under {names}, no shifts were found that {aim}.")
        if ranking.sized:
            return found
        shares = [known(plan["served_share"]) for plan in ranking.ran.values() if plan["carried"]]
        remedy = "a lower fleet.size_for" if self._size_for else "fleet.size_for = 0.95"
        remedy = f" To compare them at one share, set {remedy}." if ranking.is_service else ""
        if max(shares) - min(shares) > SAME_SHARE:
            found.append(
                f"The plans serve different shares of the riders, from {min(shares):.1%} to "
                f"{max(shares):.1%}, so they do not compare directly. A plan cannot win by "
                f"refusing riders.{remedy}"
            )
        elif ranking.is_service and len(shares) > 1:
            found.append(
                "All plans run the same vans, so a plan that could do with fewer vans shows little "
                f"saving here.{remedy}"
            )
        if (most := max(plan["offered_share"] or 0 for plan in ranking.ran.values())) < MOST_RIDERS:
            remedy = "Try more vehicles or a looser promise."
            if self._summary and (large := self._summary["fleet"].get("parties_too_large")):
                remedy = f"The seats are too few for {count(large, 'request')}."
            found.append(
                f"Every plan refuses at least {1 - most:.1%} of the riders, so the figures "
                f"describe those who are easy to carry. {remedy}"
            )
        return found

    def _lacks(self, plan: str) -> list[str]:
        ran = self.ranking.ran
        found = []
        if "designed" in ran and self._hindsight:
            found.append(
                "The list was designed with hindsight, from the very trips that it carries, and "
                "will do less well on others. Give earlier trips as design.history."
            )
        if not (lists := short_lists(list(ran))):
            found.append("No short list of stops was tried. A [design] section chooses one.")
        if not self.ranking.is_service:
            return found
        if plan in lists and not traits(plan).can_have_signs and "designed" not in lists:
            found.append(
                f"The stops of `{plan}` are not known beforehand, and so can have no signs. A "
                "[design] section chooses a fixed list."
            )
        if "door" not in ran:
            found.append('To compare with door-to-door service, add "door" to fleet.plans.')
        return found


def vans(number: float) -> str:
    """A mean over seeds need not be whole."""
    return counted(f"{number:,.1f}".removesuffix(".0"), "van")


def _rounded_up(number: int) -> int:
    """To a figure that claims no more than it knows: 7, 12, 35, 140."""
    step = 1 if number <= 20 else 5 if number <= 100 else 10 ** (len(str(number)) - 2)
    return int(step * math.ceil(number / step))


def _nobody_withdrew(plan: ComparedPlan) -> bool:
    return plan["offered_share"] == plan["carried_share"]


def serves(plan: ComparedPlan) -> str:
    """The share of all riders that a plan serves. Those who withdraw were still offered a ride."""
    verb = "carries" if _nobody_withdrew(plan) else "offers a ride to"
    return f"{verb} {measure_text('served_share', plan['served_share'])} of the riders"


def served_tile(plan: ComparedPlan) -> tuple[str, str]:
    """The same share as a figure and its label."""
    label = "served" if _nobody_withdrew(plan) else "offered a ride"
    return measure_text("served_share", plan["served_share"]), f"of the riders {label}"


def stops_tile(plan: ComparedPlan) -> tuple[str, str]:
    stops = f"{plan['stops']:,}"
    return stops, noun_for(stops, "stop")


def _wheelchairs(plan: PlanFigures) -> str:
    """Whether riders with a wheelchair are refused more, or wait longer, than chance explains."""
    if "wheelchair" not in plan:
        return ""
    theirs = plan["wheelchair"]
    others = plan["no_wheelchair"]
    worse = []
    if is_refused_more(theirs, others):
        shares = [f"{group['refused'] / group['asking']:.1%}" for group in (theirs, others)]
        worse.append(f"{shares[0]} of them are refused, against {shares[1]} of the others")
    if waits_longer(theirs, others):
        waits = [duration(known(group["mean_wait_s"])) for group in (theirs, others)]
        worse.append(f"they wait {waits[0]}, against {waits[1]}")
    return f"Riders with a wheelchair fare worse: {'; '.join(worse)}." if worse else ""
