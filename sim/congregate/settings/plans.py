"""The plans, and what follows from each. A plan says where riders may board and alight."""

from typing import NamedTuple


class PlanTraits(NamedTuple):
    """The defaults are those of a cover algorithm's plan, which opens stops as requests come."""

    has_stops: bool = True
    short_list: bool = True
    """Whether it keeps riders to few stops."""
    all_open: bool = False
    """Whether every candidate is open from the start, so that the plan itself opens none."""
    can_have_signs: bool = False
    """Whether its stops are known before the service starts."""
    never_closes: bool = False
    """Whether a stop that it opens stays open, whatever `cover.reset_s` says."""
    hindsight: bool = False
    """Whether it always knows the requests beforehand. A design says so in its own summary."""


PLANS = {
    "door": PlanTraits(has_stops=False, short_list=False),
    "corner": PlanTraits(short_list=False, all_open=True),
    "all": PlanTraits(short_list=False, all_open=True),
    "adaptive": PlanTraits(never_closes=True),
    "offline": PlanTraits(hindsight=True),
    "signed": PlanTraits(can_have_signs=True, never_closes=True),
    "designed": PlanTraits(can_have_signs=True, never_closes=True),
}
"""The plans that are no cover algorithm's."""

_OF_ALGORITHMS = {"nearest": PlanTraits(short_list=False)}


def traits(plan: str) -> PlanTraits:
    """Those of a built-in plan, or of any algorithm's."""
    return PLANS.get(plan) or _OF_ALGORITHMS.get(plan, PlanTraits())
