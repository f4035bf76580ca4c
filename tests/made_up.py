"""Figures and summaries of today's shape, for tests that need no run."""

from congregate.results.measures import MEASURES

_WITH_FORMULAS = [key for key, measure in MEASURES.items() if measure.total or measure.quantile]
_OF_SERVICE = _WITH_FORMULAS[_WITH_FORMULAS.index("paid_hours") :]


def plan_of(carried, **figures):
    """A plan that carries so many of 1,000 riders, and refuses the rest."""
    plan = {key: None for key in _WITH_FORMULAS if key not in _OF_SERVICE}
    plan |= dict.fromkeys(["walked", "declined", "cancelled", "no_show", "late", "door_ends"], 0)
    del plan["missed"]
    plan |= {"asking": 1000, "carried": carried, "refused": 1000 - carried}
    plan |= {"carried_share": carried / 1000, "offered_share": carried / 1000}
    if "paid_hours" in figures:
        plan |= dict.fromkeys([*_OF_SERVICE, "residents_in_reach"])
    return plan | figures


def summary_of(plans, **parts):
    """The parts of a summary that the ranking reads."""
    return {"fleet": {"plans": plans}, "requests": {"served": 1000, "rejected": {}}} | parts
