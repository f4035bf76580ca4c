"""The size of one thing that the model leaves out: the time that it takes to turn round."""

from congregate.report.words import percent
from congregate.results.record import Record
from congregate.results.turns import turns_at_halts

_TURN_S = 60


def turns_sentence(result: Record, leader: str | None, baseline: str | None) -> str:
    """For the plan that the page leads with, and its baseline. Empty if no vehicle halted."""
    plans, shares, added = result.summary["fleet"]["plans"], [], []
    for name in dict.fromkeys([leader, baseline]):
        if name and plans[name]["halts"] and plans[name]["vehicle_hours"]:
            turns = turns_at_halts(result, name)
            shares.append(f"{percent(turns / plans[name]['halts'])} under `{name}`")
            added.append(f"{turns * _TURN_S / 3600 / plans[name]['vehicle_hours']:.1%}")
    if not shares:
        return ""
    return (
        f"The share of halts after which a vehicle turns round on the spot is "
        f"{' and '.join(shares)}. At {_TURN_S} s each, on the same routes, that would add "
        f"{' and '.join(added)} to the vehicles' time at work."
    )
