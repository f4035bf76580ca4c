"""Which plan a service should run."""

from typing import Any, NamedTuple

from congregate.results.comparison import SAME_SHARE
from congregate.results.plans import FIXED, short_lists
from congregate.results.record import Record

Measures = dict[str, Any]
_SLIGHT = 0.01  # a share that is no difference where no interval can tell


class Gap(NamedTuple):
    """One plan's measure less another's. `margin` is half the width of its interval."""

    difference: float
    reference: float
    margin: float | None

    @property
    def clear(self) -> bool:
        least = _SLIGHT * self.reference if self.margin is None else self.margin
        return abs(self.difference) > max(least, 1e-9 * self.reference)


def as_run(record: Record) -> dict[str, Measures]:
    """Each plan's measures on the scenario's own vehicles."""
    vans = {"peak_vehicles": record.summary["service"]["peak_vehicles"]}
    return {name: plan | vans for name, plan in record.summary["fleet"]["plans"].items()}


def as_sized(record: Record) -> dict[str, Measures]:
    """The measures of those plans for which shifts are proposed, on these shifts."""
    return {
        name: {"stops_used": plan["stops_used"]} | plan["sized"]
        for name, plan in record.summary["fleet"]["plans"].items()
        if plan.get("sized")
    }


class Recommendation:
    """The choice among `plans`: on their proposed shifts if `sized`, and otherwise as they ran.

    They are judged by `key`, the cost per trip or else the riders per paid hour. `plan` is a
    short list that clearly beats `reference`: a fixed one, since only that can have signs, or else
    the best. Failing that it is `corner` if that does, or else the reference itself. It is None if
    nobody is carried.
    `rival` is the best list, or else `corner`, where that is not recommended.
    """

    def __init__(self, record: Record) -> None:
        assert record.scenario.service
        self.key = "cost_per_trip" if record.scenario.service.priced else "riders_per_hour"
        ran, sized = as_run(record), as_sized(record)
        self.sized = bool(sized.keys() - {"all"}) or sized.keys() == ran.keys()
        self.plans = sized if self.sized else ran
        carrying = [name for name, plan in self.plans.items() if plan["carried_share"]]
        ranked = sorted(carrying, key=self.price)
        self.reference = next((name for name in ("door", "corner") if name in ranked), None)

        lists = short_lists(ranked)
        corner = ["corner"] * ("corner" in ranked and self.reference == "door")
        paying = [name for name in lists if self._pays(name)]
        fixed = [name for name in FIXED if name in paying]
        choices = [*fixed, *paying, *filter(self._pays, corner), self.reference, *ranked]
        self.plan: str | None = next(filter(None, choices), None)
        rivals = [] if paying else [name for name in lists + corner if name != self.plan]
        self.rival: str | None = next(iter(rivals), None)

    def gap(self, name: str, other: str, key: str | None = None) -> Gap:
        """In the measure `key`, by default that by which plans are judged."""
        key = key or self.key
        paired = self.plans[name]["against"].get(other, {}).get(key, {})
        low, high = paired.get("interval") or (None, None)
        value, reference = self.plans[name][key], self.plans[other][key]
        return Gap(value - reference, reference, None if low is None else (high - low) / 2)

    def beats(self, name: str, other: str) -> bool:
        """Whether a plan is clearly better, and not by refusing more riders."""
        better = self.price(name) < self.price(other) and self.gap(name, other).clear
        return better and not self.refuses_more(name, other)

    def refuses_more(self, name: str, other: str) -> bool:
        fewer = self.gap(name, other, "carried_share").difference < -SAME_SHARE
        return fewer and not self.sized

    def _pays(self, name: str) -> bool:
        return not self.reference or self.beats(name, self.reference)

    def price(self, name: str) -> float:
        """The measure by which plans are judged, signed so that less is better."""
        return float(self.plans[name][self.key]) * (1 if self.key == "cost_per_trip" else -1)
