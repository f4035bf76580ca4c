"""What to bear in mind about a fleet's figures. A sweep's page has the same caveats as its runs."""

from congregate.settings.scenario import Scenario, is_sized, minds_fare

_ASSUMED = ("default", "scenario")  # the sources of a speed that no trips vouch for


def missing_rules(scenario: Scenario, some_withdrew: bool = False) -> list[str]:
    """A sentence on the rules of a real day that a service's scenario lacks, if it lacks any.

    A sweep's scenario does not show the statuses that its runs found in a log, so a sweep says
    whether `some_withdrew`.
    """
    streets = scenario.streets
    demand = scenario.demand
    service = scenario.service
    if not service:
        return []
    has = {
        "banned turns": streets.turn_bans,
        "the time to turn a van round": streets.u_turn_s,
        "halting at the kerb side": streets.kerb,
        "slower hours": scenario.fleet and scenario.fleet.speed_by_hour,
        "riders who decline, cancel or do not come": demand.has_withdrawals or some_withdrew,
        "busier and quieter days": demand.day_spread or demand.kind == "replay",
        "drivers' breaks": service.break_s,
        "a longest shift": service.longest_shift_s or not is_sized(scenario),
    }
    if not (missing := [rule for rule, is_set in has.items() if not is_set]):
        return []
    return [
        f"The costs and waits are too low, since this scenario leaves out {'; '.join(missing)}."
    ]


def unmoved_riders(scenario: Scenario) -> list[str]:
    """A sentence on what a service's riders do not mind, though real riders would."""
    if not scenario.service:
        return []
    if not scenario.response:
        return [
            "No wait, walk or fare puts a rider off here, which flatters stops. A [response] "
            "section lets riders mind them."
        ]
    if scenario.service.fare and not minds_fare(scenario):
        return ["The fare puts no rider off here. With response.usual_fare it does."]
    return []


def chance_caveat(days: int) -> str:
    if days == 1:
        return "One day gives no intervals, so a difference may be chance. Run more days."
    return (
        "± gives 95% intervals over the days. They do not allow for an error in the demand given."
    )


def speed_fact(kph: str, source: str) -> str:
    """The vehicles' mean speed in a few words. `source` is the summary's `speed_from`."""
    basis = "fitted to the trips"
    if source in _ASSUMED:
        basis = "assumed"
    elif source == "streets":
        basis = "by the street file's travel times"
    return f"a mean speed of {kph} km/h, {basis}"


def speed_caveats(source: str) -> list[str]:
    """A sentence if the speed is assumed, since few inputs weigh more on the answer."""
    if source not in _ASSUMED:
        return []
    return [
        "The speed is assumed, and on slower streets far more vehicles are needed. Check it "
        "against real trips, and set fleet.speed_factor."
    ]
