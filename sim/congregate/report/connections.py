"""Whether riders catch their trains, and how early those with any appointment arrive."""

from congregate.report.words import duration, figure_text, measure_text
from congregate.results.figures import PlanFigures
from congregate.settings.scenario import Scenario


def connections_sentence(plan: PlanFigures) -> str:
    """Empty if nobody rides to a train."""
    if plan.get("connections_made") is None:
        return ""
    share = figure_text(plan, "connections_made")
    if interval := plan.get("intervals", {}).get("connections_made"):  # lopsided near 100%
        low = measure_text("connections_made", max(interval[0], 0))  # a few seeds give wide ones
        high = measure_text("connections_made", min(interval[1], 1))
        share += f" ({low} to {high})"
    return f"Of the riders to a train, {share} make their connection."


def early_sentence(plan: PlanFigures, scenario: Scenario) -> str:
    """Empty if nobody with an appointment is carried."""
    early_s = plan.get("mean_early_s")
    if early_s is None or not scenario.fleet:
        return ""
    who = "Riders with an appointment"
    beside = ""
    if plan.get("connections_made") is not None:
        who = "Riders with a train or another appointment"
        beside = ", beside the time to change"
    return (
        f"{who} arrive {duration(early_s)} early on average{beside}. That is not counted in a "
        f"trip's time, and fleet.early_s allows up to {duration(scenario.fleet.most_early_s)}."
    )


def connection_tiles(plan: PlanFigures) -> list[tuple[str, str]]:
    """One tile, or none if nobody rides to a train."""
    if plan.get("connections_made") is None:
        return []
    return [(figure_text(plan, "connections_made"), "of the riders to a train catch it")]
