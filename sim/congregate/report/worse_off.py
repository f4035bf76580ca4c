"""Whether a group of riders fares worse than the others by more than chance explains.

Among many groups, such as a town's zones, one will seem to fare badly by luck alone. So the more
`groups` are looked at, the stronger the evidence must be (Bonferroni's correction).
"""

import math

from congregate.results.figures import RiderFigures
from congregate.results.recommendation import SAME_SHARE

_CHANCE = 0.025  # that luck alone marks any of the groups
_NOTICED_S = 60  # the least further wait that matters


def is_refused_more(group: RiderFigures, others: RiderFigures, groups: int = 1) -> bool:
    """By Fisher's exact test."""
    if not (group["asking"] and others["asking"]):
        return False
    if group["refused"] / group["asking"] - others["refused"] / others["asking"] <= SAME_SHARE:
        return False
    from scipy.stats import hypergeom

    asking = round(group["asking"] + others["asking"])
    refused = round(group["refused"] + others["refused"])
    by_luck = hypergeom.sf(round(group["refused"]) - 1, asking, refused, round(group["asking"]))
    return bool(by_luck < _CHANCE / groups)


def waits_longer(group: RiderFigures, others: RiderFigures, groups: int = 1) -> bool:
    """The spread of waits is taken to be their mean, which it seldom exceeds."""
    from scipy.special import ndtri

    theirs_s = group["mean_wait_s"]
    others_s = others["mean_wait_s"]
    if not (theirs_s and others_s and group["carried"] and others["carried"]):
        return False
    error_s = others_s * math.sqrt(1 / group["carried"] + 1 / others["carried"])
    return bool(theirs_s - others_s > max(_NOTICED_S, -ndtri(_CHANCE / groups) * error_s))
