"""A fleet under one plan: its arrays, and what Python may do with them between events."""

import numpy as np

from congregate.arrays import Indices, Ints, Records, grown
from congregate.fleet.insertion import KEEP, insert_in_turn
from congregate.fleet.motion import Log, advance
from congregate.fleet.relocation import Moves, move_in_turn
from congregate.fleet.routes import ROOM
from congregate.fleet.search import Search
from congregate.fleet.state import (
    BREAK,
    NO_VEHICLE,
    PICKUP,
    POSITION,
    RETURN,
    VEHICLE,
    VISIT,
    Roster,
    Rules,
    State,
    StopChoice,
)
from congregate.streets.driving.roads import Roads


class Fleet:
    """The vehicles of a roster. It fills in `riders` and `ends`."""

    def __init__(
        self,
        roads: Roads,
        rules: Rules,
        choice: StopChoice,
        riders: Records,
        ends: Records,
        roster: Roster,
    ) -> None:
        count = len(roster.places)
        routes, vehicles = _first_routes(rules, roster), np.zeros(count + 1, VEHICLE)
        vehicles["size"] = (routes["kind"] == BREAK).sum(axis=1)
        vehicles["sent_to"], vehicles["leg"] = -1, range(count + 1)
        vehicles["stays_s"][:count], vehicles["back_by_s"][:count] = (
            roster.stays_s,
            roster.back_by_s,
        )

        self.now_s = -np.inf
        self.choice, self.roster = choice, roster
        self.in_play = range(count)
        """The vehicles whose day is not over, up to the last that a rider so far may use."""
        self.state = State(roads, rules, routes, vehicles, roster.days, riders, ends, roads.table())
        doors = ends["door_after_last"] - ends["door_first"]
        places = max(np.diff(choice.spans).max(), doors.max(initial=1))  # of one stop or door
        self.search = Search.blank(self.state, max(1, choice.most) * places)
        self.log = Log.blank(roster, len(riders))

    def refused(self, riders: Ints) -> Ints:
        """Those of these riders who still need a vehicle."""
        return np.asarray(riders[self.state.riders["reason"][riders] == NO_VEHICLE])

    def waiting(self, vehicles: range) -> Ints:
        """The riders who have yet to board these vehicles, the latest first."""
        rows = slice(vehicles.start, vehicles.stop)
        visits = self.state.routes[rows, 1:]
        planned = np.arange(visits.shape[1]) < self.state.vehicles["size"][rows, None]
        return -np.sort(-visits["rider"][planned & (visits["kind"] == PICKUP)].astype(np.int64))

    def insert(self, riders: Ints, choice: StopChoice | None = None) -> None:
        """Place these riders by the `insertion` rule."""
        choice = choice or self.choice
        while done := insert_in_turn(self.state, choice, self.search, riders, KEEP):
            riders = riders[done:]
            self.make_room()

    def decide_together(self, batch: Ints, steps: int) -> None:
        """The `batch` dispatcher: insert these riders, then try `steps` moves for each of them.

        It goes round those refused and all who have yet to board, the latest first, until nothing
        moves.
        """
        self.insert(batch)
        left = steps * len(batch)
        while left > 0:
            riders = np.r_[self.refused(batch), self.waiting(self.in_play)][:left]
            left, before = left - max(1, len(riders)), self._fingerprint()
            moves = Moves.blank(self.state, self.choice, self.search)
            while done := move_in_turn(self.state, moves, riders):
                self.make_room()
                riders, moves = riders[done:], Moves.blank(self.state, self.choice, self.search)
            self.insert(batch)  # there may be room for those refused now
            if before == self._fingerprint():
                break

    def _fingerprint(self) -> bytes:
        """Changes when any route does."""
        sizes = self.state.vehicles["size"][self.in_play.start : self.in_play.stop]
        return bytes(sizes) + bytes(self.state.routes["start_s"][self.in_play, sizes])

    def make_room(self, vehicles: range | None = None, riders: int = 1) -> bool:
        """See that the log and these routes, or those in play, can take so many more riders.

        Returns whether the routes had to move to a wider array.
        """
        self.log, routes, rows = self.log.with_room(), self.state.routes, vehicles or self.in_play
        longest = self.state.vehicles["size"][rows.start : rows.stop].max()
        while longest + 2 * (riders - 1) + ROOM > self.state.routes.shape[1]:
            self.state = self.state._replace(routes=grown(self.state.routes, 1))
        return self.state.routes is not routes

    def drive_home(self) -> None:
        """Finish the routes."""
        while not advance(self.state, self.log, 0, len(self.roster.places), np.inf):
            self.log = self.log.with_room()

    def finish(self) -> tuple[Records, Indices]:
        """Finish the routes. Returns the legs, by vehicle and then by day, and their ways."""
        self.drive_home()
        roster, days = self.roster, len(self.roster.days)
        count = len(roster.places) // days
        until_s = np.r_[roster.start_s[count:], roster.stays_s[-count:]]
        day, vehicle = np.divmod(np.arange(len(until_s)), count)
        return self.log.close(self.state.vehicles["leg"][:-1], until_s, vehicle * days + day)


def _first_routes(rules: Rules, roster: Roster) -> Records:
    """Each vehicle's start, its breaks and its return, and a spare route."""
    count, most = roster.breaks_s.shape[:2]
    routes = np.zeros((count + 1, most + 12), VISIT)
    routes["rider"] = -1
    routes["place"][:count], routes["start_s"][:count] = (
        roster.places[:, None],
        roster.start_s[:, None],
    )
    routes["kind"][:, 0] = POSITION

    breaks, has = routes[:count, 1 : most + 1], ~np.isnan(roster.breaks_s[:, :, 0])
    ends_s = roster.breaks_s[has] + rules.break_s
    breaks["kind"][has], breaks["latest_s"][has] = BREAK, ends_s[:, 1]
    breaks["ready_s"][has] = breaks["start_s"][has] = ends_s[:, 0]

    home = np.arange(count), has.sum(axis=1) + 1
    routes["kind"][home], routes["place"][home] = RETURN, rules.depot
    routes["ready_s"][home], routes["latest_s"][home] = -np.inf, roster.back_by_s
    routes["due_s"] = routes["latest_s"]
    return routes
