"""The riders whom a plan or the hours win or lose, in words."""

from congregate.report.words import counted, measure_text, noun_for
from congregate.results.figures import ComparedPlan, PlanFigures
from congregate.results.recommendation import Gap, Ranking, margin_against
from congregate.settings.scenario import Scenario


def stops_sentence(ranking: Ranking, name: str, who: str, reference: str) -> str:
    """How many more or fewer ride under a plan than under the reference. Both come in words too."""
    assert ranking.reference
    gap = ranking.gap(name, ranking.reference, ranking.riders_key)
    would = "" if name == ranking.plan else "would "
    riding = who_ride(_number(gap.base + gap.difference))
    counts = f"{riding}, against {_number(gap.base)} with {reference}"
    if not gap.clear:
        change = f"{_signed(gap)} {_riders(ranking, _size(gap))}"
        return f"{who} {would}make no clear difference to ridership ({change}): {counts}."
    verb = "lose" if gap.difference < 0 else "gain"
    share = abs(gap.difference) / gap.base
    size = _size(gap)
    text = f"{who} {would}{verb} {size} {_riders(ranking, size)}, or {share:.1%}: {counts}."
    if name == ranking.plan and (part := saving_from_lost_riders(ranking, name)):
        how_much = "all" if part > 0.995 else f"{part:.0%}"
        text += f" Carrying fewer accounts for {how_much} of the year's saving."
    return text


def saving_from_lost_riders(ranking: Ranking, name: str) -> float:
    """The share of a plan's saving in a year that its lost riders make, at the reference's cost.

    It is 0 unless the plan clearly loses riders, and clearly costs less.
    """
    if not (ranking.reference and ranking.plans[name].get("cost_per_year")):
        return 0
    riders = ranking.gap(name, ranking.reference, "riders_per_day")
    cost = ranking.gap(name, ranking.reference, "cost_per_year")
    if not all(gap.clear and gap.difference < 0 for gap in (riders, cost)):
        return 0
    return (riders.difference / riders.base) / (cost.difference / cost.base)


def riders_against(ranking: Ranking, name: str, other: str) -> str:
    """As in "11 ± 3 fewer riders a day"."""
    gap = ranking.gap(name, other, ranking.riders_key)
    if not gap.clear:
        return f"about as many {_riders(ranking)}, {_signed(gap)}"
    size = _size(gap)
    return f"{size} {'fewer' if gap.difference < 0 else 'more'} {_riders(ranking, size)}"


def riders_change(plan: PlanFigures, other: str) -> str:
    """For a table: a service's riders a day, less those of another plan. Empty for that plan."""
    if not (change := plan["against"].get(other, {}).get("riders_per_day")):
        return ""
    return _signed(Gap(change["difference"], 0, margin_against(plan, other, "riders_per_day")))


def riders_tile(ranking: Ranking, name: str, reference: str) -> tuple[str, str]:
    """A plan's riders a day as a figure and its label."""
    riders = measure_text("riders_per_day", ranking.plans[name]["riders_per_day"])
    if ranking.reference in (None, name):
        return riders, _riders(ranking, riders)
    assert ranking.reference
    change = _signed(ranking.gap(name, ranking.reference, "riders_per_day"))
    change = change.replace(" ", "\N{NO-BREAK SPACE}")
    return riders, f"{_riders(ranking, riders)}, {change} against {reference}"


def lost_to_hours(plan: ComparedPlan, scenario: Scenario) -> str:
    """Empty unless `demand.hours` says when people would like to travel."""
    if not (scenario.demand.hours and (lost := plan.get("outside_hours_per_day"))):
        return ""
    assert scenario.service
    return (
        f"The hours lose {counted(_number(lost), 'request')} a day, from people who would like to "
        f"travel outside {scenario.service.hours}."
    )


def who_ride(riders: str) -> str:
    return "1 rides" if riders == "1" else f"{riders} ride"


def _riders(ranking: Ranking, figure: str = "") -> str:
    """The unit that follows a figure."""
    return noun_for(figure, "rider") + (" a day" if ranking.is_service else "")


def _size(gap: Gap) -> str:
    """The difference without its sign, and its margin if it has one."""
    size = abs(gap.difference)
    if not gap.margin:
        return _number(size)
    digits = 0 if gap.margin >= 10 else 1
    return f"{size:,.{digits}f} ± {gap.margin:,.{digits}f}"


def _signed(gap: Gap) -> str:
    return f"{'−' if gap.difference < 0 else '+'}{_size(gap)}"


def _number(riders: float) -> str:
    return measure_text("riders_per_day", riders)
