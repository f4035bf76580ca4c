"""What the training demand teaches: the prices, and how a list then does on further samples."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, offsets, random_stream, ranges
from congregate.demand.requests import SERVED, Requests
from congregate.demand.trips.precision import jitter
from congregate.errors import InputError
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, DRIVE, HALT, NO_VEHICLE
from congregate.limits import MAX_DAYS
from congregate.planning.median import Prices, Rows
from congregate.progress import Progress
from congregate.settings.scenario import Scenario, draws_trains
from congregate.simulation.batcher import batches_of
from congregate.simulation.carrying import offered_share
from congregate.simulation.dispatching import run_fleet
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.requests import load_requests
from congregate.simulation.ridership import ridership_of, wanted_extras
from congregate.simulation.service import DepotAndArea
from congregate.simulation.setup import Setup, set_up
from congregate.stops.city import City
from congregate.threads import Threads, results
from congregate.warning import collecting

_FIRST_DAYS = 5
_LONGEST = 100  # times the first sample, for a later one
_BLUR = 0.1  # of the walk limit: how far the ends of a recorded trip move in a later sample
_SHUFFLE_S = 600  # recorded trips trade times with those about so near


class Sampler:
    """Drawn demand is drawn again from other streams. Recorded trips are taken as they are, and
    then with their times shuffled and their ends blurred, since they will not recur exactly."""

    def __init__(
        self,
        scenario: Scenario,
        city: City,
        depot_and_area: DepotAndArea | None,
        trips: Requests | None,
        flows: pd.DataFrame | None = None,
    ) -> None:
        """Without recorded `trips`, demand is drawn: from `flows` if they were passed in memory."""
        self._flows = flows
        self._scenario, self._city, self._depot_and_area, self._trips = (
            scenario,
            city,
            depot_and_area,
            trips,
        )
        self._seeds = random_stream(scenario.seed, "design")
        self._first = 0

    def sample(self, riders: int = 0) -> Setup:
        """The next. After the first, one of drawn demand has about so many riders."""
        with collecting():  # only the run's own demand is warned of
            return self._sample(riders)

    def _sample(self, riders: int) -> Setup:
        scenario = self._scenario.replace({"seed": int(self._seeds.integers(1 << 62))})
        if self._trips:
            requests = self._varied(self._trips, scenario) if self._first else self._trips
        else:
            scenario = _longer(
                scenario, min(_LONGEST, math.ceil(riders / self._first)) if self._first else 1
            )
            extras, town_seed = wanted_extras(scenario), self._scenario.seed
            requests = load_requests(scenario, self._city, self._flows, extras, town_seed)
        setup = _set_up(
            requests, scenario, self._city, self._depot_and_area, self._trips is not None
        )
        # A rider who withdraws says as much about the stops. And if all ride, no list can look
        # good because its poor offers are declined.
        setup.riders["draw"] = 0  # under any offer's chance
        self._first = self._first or max(1, len(setup.riders))
        return setup

    def _varied(self, trips: Requests, scenario: Scenario) -> Requests:
        time_s = trips.table["time_s"].to_numpy(copy=True)
        # The trips of a hub keep their times, and so their trains.
        rows = np.flatnonzero((trips.table["status"] == SERVED) & ~trips.at_hub)
        noise_s = random_stream(scenario.seed, "shuffle").normal(0, _SHUFFLE_S, len(rows))
        time_s[rows[np.argsort(time_s[rows] + noise_s)]] = np.sort(time_s[rows])
        blur = {"jitter_s": 0, "jitter_m": _BLUR * scenario.walking.max_m}
        shuffled = replace(trips, table=trips.table.assign(time_s=time_s))
        return jitter(shuffled, scenario.demand.model_copy(update=blur), scenario.seed)


def other_days(
    scenario: Scenario, city: City, depot_and_area: DepotAndArea | None, trips: pd.DataFrame | None
) -> Setup | None:
    """As many days again of a service's demand, from another draw, to try proposed shifts on.

    A replayed file has none.
    """
    if not scenario.service or scenario.demand.kind == "replay":
        return None
    seed = int(random_stream(scenario.seed, "other days").integers(1 << 62))
    again = scenario.replace({"seed": seed, "service.shifts": None})
    with collecting():  # only the run's own demand is warned of
        requests = load_requests(again, city, trips, wanted_extras(again), scenario.seed)
        return _set_up(requests, again, city, depot_and_area, logged=False)


def _set_up(
    requests: Requests,
    scenario: Scenario,
    city: City,
    depot_and_area: DepotAndArea | None,
    logged: bool,
) -> Setup:
    ridership = ridership_of(requests, scenario, city, logged)
    batches = batches_of(ridership.arrival_s, ridership.overnight, scenario.batching)
    return set_up(scenario, city, depot_and_area, ridership, batches)


def _longer(scenario: Scenario, times: int) -> Scenario:
    """With more days, or a longer duration. A table of flows keeps its own, as do trains."""
    demand = scenario.demand
    if scenario.service:
        return scenario.replace({"service.days": min(MAX_DAYS, _FIRST_DAYS * times)})
    if demand.kind == "od" or not demand.duration_s or draws_trains(scenario):
        return scenario
    changes = {"duration_s": demand.duration_s * times, "rate_per_hour": demand.rates() * times}
    return scenario.replace({f"demand.{key}": value for key, value in changes.items()})


def price_ends(setup: Setup, fleet: Fleet) -> tuple[Rows, Floats]:
    """A row for each end that needs a stop, and the walk of each entry.

    A price is the drive from the vehicle's halt before, by the stop, to its halt after, plus the
    weighted walk and the riders whom it puts off. The ends of refused riders have only the walk.
    """
    (starts, stops, walk_m), roads, rules = setup.walk_sets, setup.roads, setup.rules
    needs = np.repeat(np.isin(fleet.state.riders["reason"], (CARRIED, NO_VEHICLE)), 2)
    ends = np.flatnonzero(needs & (np.diff(starts) > 0))
    sizes = np.diff(starts)[ends]
    entries = ranges(starts[ends], sizes)
    first, after_last = setup.stop_spans[stops[entries]].T
    place, entry = (
        ranges(first, after_last - first),
        np.repeat(np.arange(len(entries)), after_last - first),
    )
    walk_weight = rules.walk_weight + _weight_of_lost_riders(fleet)
    price_s = (walk_weight * walk_m[entries] / rules.walk_mps)[entry]
    before, after = (np.repeat(places[ends], sizes)[entry] for places in _neighbours(fleet))
    for start, end in (before, place), (place, after):
        known = np.flatnonzero((start >= 0) & (end >= 0))
        shared = start[known] == end[known]
        price_s[known] += roads.drives_s(start[known], end[known]) - rules.halt_s * shared
    price_s = np.minimum.reduceat(price_s, offsets(after_last - first)[:-1])  # in the best heading
    return Rows(offsets(sizes), stops[entries], price_s), walk_m[entries]


def _weight_of_lost_riders(fleet: Fleet) -> float:
    """What a second of walking costs through the rides that it loses, in a vehicle's seconds.

    A lost ride is priced at the driving and halting of a mean ride.
    """
    response = fleet.state.rules.response
    chance = _chances(fleet)
    if not (response.per_s and chance.any()):
        return 0.0
    legs = fleet.log.legs[np.isin(fleet.log.legs["kind"], (DRIVE, HALT))]
    ride_s = (legs["end_s"] - legs["start_s"]).sum() / len(chance)
    lost_per_s = (
        response.per_s * response.walk_factor * (chance * (1 - chance)).sum() / chance.sum()
    )
    return round(float(ride_s * lost_per_s), 3)  # so that no machine's rounding changes the list


def _chances(fleet: Fleet) -> Floats:
    """That each offer would have been taken."""
    riders = fleet.state.riders
    return np.asarray(riders["chance"][riders["reason"] == CARRIED])


def _neighbours(fleet: Fleet) -> tuple[Ints, Ints]:
    """For each end, the places of its vehicle's visits before and after it, or −1."""
    riders, ends = fleet.state.riders, fleet.state.ends.ravel()
    visits = np.flatnonzero(np.repeat(riders["reason"] == CARRIED, 2))
    vehicle = np.repeat(riders["vehicle"], 2)
    visits = visits[np.lexsort([ends["start_s"][visits], vehicle[visits]])]
    place, v = ends["place"][visits], vehicle[visits]
    before, after = np.full((2, len(ends)), -1)
    before[visits] = np.where(
        np.diff(v, prepend=-1) == 0, np.roll(place, 1), fleet.roster.places[v]
    )
    after[visits] = np.where(
        np.diff(v, append=-1) == 0, np.roll(place, -1), fleet.state.rules.depot
    )
    return before, after


_RIDERS_PER_STOP = 12  # to design from, for each candidate,
_FEWEST, _MOST = 2_000, 60_000  # within these bounds
_USUAL_WALK_M = 300  # up to which that holds
_SAMPLES = 12  # at most, to design from; and half as many to check on
_SHARE, _GROWTH = 0.95, 1.25  # the training fleet grows by this factor until it carries that share
_T = TypeVar("_T")
_U = TypeVar("_U")


class Trial(NamedTuple):
    """How a plan did, per carried rider."""

    vehicle_m: float
    walk_m: float
    daily_m: Floats  # `vehicle_m` on each day; without a service, of each sample
    take_up: float  # the mean chance that its offers would be taken, if riders respond


class _Priced(NamedTuple):
    """A sample that has been carried with every stop open."""

    fleet: Fleet
    prices: Rows
    walks: Rows  # the same entries, priced by their walks alone


class Study:
    """It sizes a fleet of its own, so that a list does not depend on the run's vehicles."""

    def __init__(self, sampler: Sampler, max_walk_m: float, progress: Progress) -> None:
        progress("Designing: drawing the training demand", 0, 1)
        first = sampler.sample()
        self.responds = first.responds
        self._open = np.ones(len(first.stop_spans), bool)
        usual = int(np.clip(_RIDERS_PER_STOP * len(self._open), _FEWEST, _MOST))
        to_design_from = _for_walks(usual, max_walk_m)
        samples = [first]
        while _riders(samples) < 0.9 * to_design_from and len(samples) < _SAMPLES:
            samples.append(sampler.sample(to_design_from // 2))
        self._checks = [sampler.sample(usual // 5)]
        while _riders(self._checks) < usual / 6 and 2 * len(self._checks) < _SAMPLES:
            self._checks.append(sampler.sample(usual // 5))
        self.riders = _riders(samples)
        self.days = sum(len(each.calendar.days) for each in samples)
        self._size_fleet(first, progress)

        def priced(setup: Setup, check: Callable[[], None]) -> _Priced:
            fleet = self._carry(setup, self._open, check)
            rows, walk_m = price_ends(setup, fleet)
            return _Priced(fleet, rows, rows._replace(price_s=walk_m / setup.rules.walk_mps))

        found = side_by_side("pricing the stops", priced, samples + self._checks, progress)
        designed_from, checked_on = found[: len(samples)], found[len(samples) :]
        self._walks = [each.walks for each in designed_from]
        self.prices = Prices.of([each.prices for each in designed_from], len(self._open))
        self.unseen = Prices.of([each.prices for each in checked_on], len(self._open))
        """The ends of the samples to check on."""
        if not self.prices.ends:
            raise InputError(
                "No rider of the training demand walks to a stop, so none can be designed."
            )
        self.all = _trial([each.fleet for each in checked_on], self.vehicles)

        def at_corners(setup: Setup, check: Callable[[], None]) -> Fleet:
            return self._carry(setup, self._open, check, nearest=True)

        fleets = side_by_side("running the baselines", at_corners, self._checks, progress)
        self.corner = _trial(fleets, self.vehicles)

    def _size_fleet(self, sample: Setup, progress: Progress) -> None:
        self.vehicles = sample.vehicles
        show = partial(progress, "Designing: sizing a fleet", 0, 1)
        for _ in range(8):
            fleet = self._carry(sample, self._open, show)
            if offered_share(fleet.state.riders["reason"]) >= _SHARE:
                break
            self.vehicles = math.ceil(_GROWTH * self.vehicles)

    def walking_prices(self) -> Prices:
        """Those that make the list with the least walking."""
        return Prices.of(self._walks, len(self._open))

    def trial(self, listed: Flags, check: Callable[[], None]) -> Trial:
        return _trial([self._carry(setup, listed, check) for setup in self._checks], self.vehicles)

    def _carry(
        self, setup: Setup, listed: Flags, check: Callable[[], None], nearest: bool = False
    ) -> Fleet:
        plan = Plan("", np.where(listed, 0, np.inf), nearest)
        fleet = run_fleet(
            setup, plan, setup.all_day(self.vehicles), Dispatcher(), lambda _: check()
        )
        fleet.drive_home()
        return fleet


def _for_walks(usual: int, max_walk_m: float) -> int:
    """How many riders to design from, in place of the `usual` number.

    With twice the walk, each stop is in reach of four times as many trip ends, and a list needs a
    quarter of the stops. So fewer riders tell as much. The checks measure driving, and that is as
    noisy with any walk, so they keep their riders.
    """
    share = (_USUAL_WALK_M / max(_USUAL_WALK_M, max_walk_m)) ** 2
    return max(_FEWEST, int(share * usual))


def _riders(samples: list[Setup]) -> int:
    return sum(len(each.riders) for each in samples)


def side_by_side(
    stage: str,
    work: Callable[[_T, Callable[[], None]], _U],
    items: Iterable[_T],
    progress: Progress,
) -> list[_U]:
    """The work for each item, on all cores. It must often call its second argument."""
    with Threads() as threads:
        jobs = [threads.submit(work, item, threads.check) for item in items]

        def show() -> None:
            progress(f"Designing: {stage}", sum(job.done() for job in jobs), len(jobs))

        return results(jobs, show)


def _trial(fleets: list[Fleet], vehicles: int) -> Trial:
    """Riders with door service count in the driving, but not in the walks."""
    vehicle_m = riders = ends = walk_m = riding = 0.0
    daily_m = []
    for fleet in fleets:
        carried = fleet.state.riders["reason"] == CARRIED
        walking = np.repeat(carried, 2) & (np.diff(fleet.choice.indptr) > 0)
        vehicle_m += fleet.log.legs["length_m"].sum()
        riders += carried.sum()
        riding += _chances(fleet).sum()
        ends += walking.sum()
        walk_m += fleet.state.ends["walk_m"].ravel()[walking].sum()
        legs, days = fleet.log.legs, len(fleet.roster.places) // vehicles
        metres = np.bincount(legs["vehicle"] // vehicles, legs["length_m"], days)
        each_day = np.bincount(fleet.state.riders["day"][carried], minlength=days)
        daily_m.append(metres / np.maximum(1, each_day))
    means = float(vehicle_m / max(1, riders)), float(walk_m / max(1, ends))
    return Trial(*means, np.concatenate(daily_m), float(riding / max(1, riders)))
