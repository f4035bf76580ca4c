"""When a fleet must act: as each batch closes, and as a day with bookings opens."""

from collections.abc import Sequence

import numpy as np

from congregate.arrays import Records
from congregate.fleet.script import EVENT
from congregate.fleet.state import Roster
from congregate.simulation.fleet.setup import Setup


def list_events(setup: Setup, roster: Roster, covered: Sequence[int], reach_s: float) -> Records:
    """In order. A rider may board up to `reach_s` after asking."""
    riders, events = setup.riders, np.zeros(len(setup.batches), EVENT)
    if not len(events):
        return events
    events["first"], events["last"], _, _, events["period"], overnight = zip(
        *setup.batches, strict=True
    )
    firsts = riders[["decided_s", "day"]][events["first"]]
    events["time_s"], events["covered"] = firsts["decided_s"], covered
    events["opens"] = np.where(overnight, firsts["day"], -1)
    if setup.calendar:
        days = np.setdiff1d(riders["day"][riders["booked"] > 0], events["opens"])
        time_s = setup.calendar.opens_s[days]
        at = events["time_s"].searchsorted(time_s, "right")
        openings = events[at[at > 0] - 1]  # as after the batch before, with no riders
        openings["time_s"], openings["opens"] = time_s[at > 0], days[at > 0]
        openings["first"] = openings["last"]
        events = np.insert(events, at[at > 0], openings)

    # A day's vehicles are in play from its first rider until its last is sure to be decided.
    over_s = np.array([roster.stays_s[first:last].max() for first, last in roster.days]) + reach_s
    day = np.minimum(over_s.searchsorted(events["time_s"]), len(over_s) - 1)
    needed = np.maximum.accumulate(roster.days[riders["day"], 1])[events["last"] - 1]
    events["from_vehicle"] = np.minimum(roster.days[day, 0], needed - 1)
    events["to_vehicle"] = needed
    return events
