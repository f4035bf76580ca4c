"""A fleet under one plan: it moves on to a time, takes a batch, and at last finishes its routes."""

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, grown
from congregate.fleet.ideal import Search
from congregate.fleet.insertion import insert_in_turn
from congregate.fleet.log import Log
from congregate.fleet.motion import advance, reposition
from congregate.fleet.nearby import file_vehicles
from congregate.fleet.refusals import cause_of_refusal
from congregate.fleet.relocation import Moves, move_in_turn
from congregate.fleet.routes import ROOM
from congregate.fleet.state import (
    FULL,
    NO_VEHICLE,
    PICKUP,
    RETURN,
    VEHICLE,
    VISIT,
    Offer,
    Roster,
    Rules,
    State,
)
from congregate.streets.driving.roads import Roads

FEW = 32  # vehicles of a service, which are tried sooner than filed


class Fleet:
    """The vehicles of a roster. It fills in `riders` and `ends`."""

    def __init__(
        self,
        roads: Roads,
        rules: Rules,
        offer: Offer,
        riders: Records,
        ends: Records,
        roster: Roster,
    ) -> None:
        count = len(roster.places)
        visits, vehicles = np.zeros((count + 1, 12), VISIT), np.zeros(count + 1, VEHICLE)
        here, home = visits[:count, 0], visits[:count, 1]
        here["place"], here["start_s"], here["rider"] = roster.places, roster.start_s, -1
        home["place"], home["side"], home["rider"] = rules.depot, RETURN, -1
        home["start_s"] = roster.start_s
        home["ready_s"], home["latest_s"] = -np.inf, roster.back_by_s
        vehicles["heading"], vehicles["leg"] = -1, range(count + 1)
        vehicles["stays_s"][:count] = roster.stays_s

        self.now_s = -np.inf
        self.offer, self.roster = offer, roster
        self.in_play = range(count)
        """The vehicles whose day is not over, up to the last that a rider so far may use."""
        self.state = State(roads, rules, visits, vehicles, roster.days, riders, ends, roads.table())
        self.search = Search.blank(self.state, offer.most)
        self.log = Log.blank(roster, len(riders))
        self.files = not rules.free_waits or np.diff(roster.days).max() > FEW
        """Whether a search starts from the vehicles nearby, or else tries them all."""

    def advance(self, now_s: float, horizon_s: float = 0) -> None:
        """Let the vehicles follow their routes until a time, and file them up to the horizon."""
        self.now_s, first, last = now_s, self.in_play.start, self.in_play.stop
        while not advance(self.state, self.log, first, last, now_s):
            self.log = self.log.with_room()
        if self.files and now_s < np.inf:
            self.search.nearby.filed[["now_s", "horizon_s"]] = now_s, horizon_s
            file_vehicles(self.state, self.search.nearby, first, last)

    def refused(self, riders: Ints) -> Ints:
        """Those of these riders who still need a vehicle."""
        return np.asarray(riders[self.state.riders["reason"][riders] == NO_VEHICLE])

    def insert(self, riders: Ints, offer: Offer | None = None) -> None:
        """Place these riders by the `insertion` rule."""
        offer = offer or self.offer
        while len(riders) and (
            done := insert_in_turn(self.state, offer, self.search, riders, True)
        ):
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
            left, before = left - max(1, len(riders)), self._outlook()
            moves = Moves.blank(self.state, self.offer, self.search)
            while done := move_in_turn(self.state, moves, riders):
                self.make_room()
                riders, moves = riders[done:], Moves.blank(self.state, self.offer, self.search)
            self.insert(batch)  # there may be room for those refused now
            if before == self._outlook():
                break

    def waiting(self, vehicles: range) -> Ints:
        """The riders who have yet to board these vehicles, the latest first."""
        rows = slice(vehicles.start, vehicles.stop)
        visits = self.state.visits[rows, 1:]
        planned = np.arange(visits.shape[1]) < self.state.vehicles["size"][rows, None]
        return -np.sort(-visits["rider"][planned & (visits["side"] == PICKUP)].astype(np.int64))

    def _outlook(self) -> bytes:
        """Changes when any route does."""
        sizes = self.state.vehicles["size"][self.in_play.start : self.in_play.stop]
        return bytes(sizes) + bytes(self.state.visits["start_s"][self.in_play, sizes])

    def make_room(self) -> None:
        """See that every route can take one more rider."""
        sizes = self.state.vehicles["size"][self.in_play.start : self.in_play.stop]
        if sizes.max() + ROOM > self.state.visits.shape[1]:
            self.state = self.state._replace(visits=grown(self.state.visits, 1))

    def explain(self, riders: Ints) -> None:
        """Note for each of these refused riders why no vehicle could take them."""
        roomy = self.state._replace(rules=self.state.rules._replace(seats=1 << 30, chairs=1 << 30))
        for at, r in enumerate(riders):
            insert_in_turn(roomy, self.offer, self.search, riders[at : at + 1], False)
            fits = self.search.best["vehicle"][0] >= 0
            cause = FULL if fits else cause_of_refusal(self.state, self.search, self.roster.start_s)
            self.state.riders["cause"][r] = cause

    def reposition(self, riders: Ints) -> None:
        """Send idle vehicles to where these riders were refused."""
        reposition(self.state, self.offer, self.search.drives.options, riders)

    def drive_home(self) -> None:
        """Finish the routes."""
        self.in_play = range(len(self.roster.places))
        self.advance(np.inf)

    def finish(
        self, until_s: Floats | None = None, rank: Ints | None = None
    ) -> tuple[Records, Indices]:
        """Finish the routes, and return what `Log.close` does."""
        self.drive_home()
        rank = np.array(self.in_play) if rank is None else rank
        return self.log.close(self.state.vehicles["leg"][:-1], until_s, rank)
