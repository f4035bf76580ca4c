"""Which trips start or end at a hub, and which train each rider meets.

A file's trips keep their times, and are matched to the trains. Drawn trips are moved to them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.calendar import Calendar, by_own_offsets, times_of_day_s
from congregate.demand.requests import ENDS, HUB_REACH_M, SERVED, DemandMap, Hub, Requests, pick
from congregate.errors import InputError, agreeing, count
from congregate.files.geo import METRES_PER_DEGREE
from congregate.settings.hours import DAY_S, Span, clock_text
from congregate.settings.scenario import Scenario, local_zone
from congregate.warning import collecting, warn

_ORIGIN, _DESTINATION = range(2)
_MEETS_S = 1800  # a file's trip is for no train that is further off
_LONGEST_HEADWAY_S = 3600  # so that the last train before a long pause does not take all its riders
_MOST_OF_THE_DAY = 2 / 3
_SLOW_MPS = 10 / 3.6  # in a straight line; it leaves time for a van to come, and for detours


def at_hubs(requests: Requests, demand_map: DemandMap) -> Requests:
    """With each end that is near a hub moved onto it."""
    if not demand_map.hubs:
        return requests
    return _with_ends(requests, demand_map.hubs, demand_map.hubs_near(requests.lon_lat))


def _with_ends(requests: Requests, hubs: Sequence[Hub], hub_ends: Ints) -> Requests:
    """`hub_ends` is as `Requests.hub_ends` will be."""
    places = np.array([hub.lon_lat for hub in hubs])
    lon_lat = np.where(hub_ends[..., None] >= 0, places[hub_ends], requests.lon_lat)
    columns = {f"{end}_hub": hub_ends[:, at].astype(np.float64) for at, end in enumerate(ENDS)}
    return replace(requests, lon_lat=lon_lat, extras=requests.extras.assign(**columns))


def with_hub_columns(requests: Requests, hubs: Sequence[Hub]) -> Requests:
    """With `hub`, `to_hub` and `train_s`. A trip between two hubs counts to the one it goes to."""
    if not hubs:
        return requests
    origin, destination = requests.hub_ends.T
    hub = np.where(destination >= 0, destination, origin)
    carried = {name: f"file_{name}" for name in ("hub", "train_s")}  # by demand.carry
    table = requests.table.rename(columns=carried).assign(
        hub=pd.Categorical.from_codes(hub, [each.name for each in hubs]),
        to_hub=destination >= 0,
        train_s=(requests.table["time_s"] + requests.extras.get("to_train_s", np.nan)).round(3),
    )
    return replace(requests, table=table)


# Trips from a file


def with_their_trains(requests: Requests, hubs: Sequence[Hub], scenario: Scenario) -> Requests:
    """With the train that each of a file's trips is for, where its times show one.

    That is the first departure that a rider with an appointment at the hub can catch, or the last
    arrival that a rider from the hub can have come by. If the latter has an appointment, its time
    says nothing of a train.
    """
    if not hubs:
        return requests
    hours = scenario.service.span if scenario.service else Span(0, DAY_S)
    day_starts_s = hours.start_s - (DAY_S - hours.length_s) / 2
    clock_s = day_starts_s + (_clock_s(requests, scenario) - day_starts_s) % DAY_S
    is_due, is_booked = (requests.extras.reindex(columns=["appointment", "ahead_s"]) > 0).T.values
    usable = (requests.table["status"] == SERVED).to_numpy()
    origin, destination = requests.hub_ends.T

    to_train_s = np.full(len(clock_s), np.nan)
    for number, hub in enumerate(hubs):
        going = usable & (destination == number)
        coming = usable & (origin == number) & (destination < 0) & ~is_due
        if hub.has_trains:
            _check_any_train(hub, hours)
            due = going & is_due
            to_train_s[due] = _until_next_s(hub.departures_s, clock_s[due], hub.transfer_s)
            least_s = np.where(is_booked[coming], hub.transfer_s, 0)
            to_train_s[coming] = -_until_next_s(-hub.arrivals_s[::-1], -clock_s[coming], least_s)
            _warn_of_trains(hub, going.sum(), clock_s[due], to_train_s[due])
        if not (going | (usable & (origin == number))).any():
            warn(
                "hub_without_trips",
                f"No trip uses the hub {hub.name!r}: none has an end within {HUB_REACH_M} m of it "
                f"that is not another hub's. Check hubs.{hub.name}.at.",
            )
    return replace(requests, extras=requests.extras.assign(to_train_s=to_train_s))


def _clock_s(requests: Requests, scenario: Scenario) -> Floats:
    """Each trip's local time of day. A service has put its trips on the wall clock already."""
    zone = local_zone(scenario)
    if not (scenario.service or zone):
        with collecting():  # its warnings are about a service's hours
            requests = by_own_offsets(requests)
    return times_of_day_s(requests, zone, scenario.demand.start_s)


def _until_next_s(calls_s: Floats, time_s: Floats, least_s: Floats | float) -> Floats:
    """How long it is from each time to the first call that is `least_s` later. NaN if too long."""
    following = np.searchsorted(calls_s, np.round(time_s + least_s, 3))
    gap_s = np.append(calls_s, np.inf)[following] - time_s
    return np.where(gap_s <= least_s + _MEETS_S, gap_s, np.nan)


def _check_any_train(hub: Hub, hours: Span) -> None:
    if not any(len(times_s) for times_s in _rider_times_s(hub, *hours)):
        raise _no_train(hub, "calls at", f"service.hours, {hours}")


def _warn_of_trains(hub: Hub, going: int, due_s: Floats, to_train_s: Floats) -> None:
    """Of the riders who go to a hub, where they are not matched as the user may expect."""
    if unmatched := going - np.isfinite(to_train_s).sum():
        warn(
            "hub_trips_without_train",
            f"Of {count(going, 'trip')} to {hub.name!r}, {unmatched:,} "
            f"{agreeing(unmatched, 'have')} no appointment (demand.columns.arrive_by) within "
            f"{_MEETS_S // 60} min of a departure, and so no connection to make.",
        )
    with_train = np.isin(np.round(due_s), hub.departures_s)
    on_time = np.isin(np.round(due_s + hub.transfer_s), hub.departures_s)
    if 2 * (with_train & ~on_time).sum() > len(due_s):
        warn(
            "appointments_at_departures",
            f"Most appointments at {hub.name!r} are at the very time of a departure, which leaves "
            "no time to change, so they are taken to be for a later train. If they are the trains' "
            f"own times, set hubs.{hub.name}.transfer_s = 0.",
        )


# Drawn trips


def with_hub_trips(
    requests: Requests, hubs: Sequence[Hub], calendar: Calendar | None, scenario: Scenario
) -> Requests:
    """Give each hub its share of drawn requests, and move those to the times of its trains.

    A round trip goes to the hub, and comes back from it. A request outside the hours stays where
    it is, and so stays lost.
    """
    for hub in hubs:
        if hub.has_trains and not hub.share:
            warn(
                "hub_without_trips",
                f"No rider is drawn for the trains at {hub.name!r}. Set hubs.{hub.name}.share.",
            )
    if not any(hub.share for hub in hubs):
        return requests
    shares = np.cumsum([hub.share for hub in hubs])
    hub_of = np.searchsorted(shares, requests.personal_draws(scenario.seed, "hubs"), "right")
    chosen = (hub_of < len(hubs)) & ~requests.at_hub
    to_hub = random_stream(scenario.seed, "to or from a hub").random(len(chosen)) < 0.5
    out, back = _round_trips(requests)
    to_hub[out] = True
    to_hub[back] = False

    hub_ends = requests.hub_ends
    hub_ends[chosen, np.where(to_hub[chosen], _DESTINATION, _ORIGIN)] = hub_of[chosen]
    requests = _with_ends(requests, hubs, hub_ends)
    requests = replace(requests, extras=requests.extras.assign(to_train_s=np.nan, for_train=0.0))
    day = _Day(requests, calendar, scenario)
    for number, hub in enumerate(hubs):
        if hub.share and hub.has_trains:
            riders = chosen & (hub_of == number) & day.is_open
            requests = _on_trains(requests, hub, day, riders & to_hub, riders & ~to_hub)
    return requests


def _round_trips(requests: Requests) -> tuple[Ints, Ints]:
    """The rows of the ways out, and those of their ways back."""
    way_out = requests.table.get("return_of", pd.Series([], dtype=int)).dropna()
    return way_out.to_numpy(np.int64), way_out.index.to_numpy(np.int64)


def _on_trains(requests: Requests, hub: Hub, day: "_Day", going: Flags, coming: Flags) -> Requests:
    """With these riders to and from a hub at the times of its trains."""
    appointments_s, bookings_s = _rider_times_s(hub, *day.hours_s)
    time_s = requests.table["time_s"].to_numpy(np.float64, copy=True)
    can_arrive_s = day.open_since_s + _straight_m(requests.lon_lat) / _SLOW_MPS
    time_s[going] = day.choose(hub, "leaves", appointments_s, going, can_arrive_s)

    out, back = _round_trips(requests)
    can_return_s = np.full(len(time_s), -np.inf)
    can_return_s[back] = time_s[out] + 2 * hub.transfer_s  # by a train after the one out
    time_s[coming] = day.choose(hub, "arrives at", bookings_s, coming, can_return_s)
    day.warn_if_crowded(hub, np.r_[appointments_s, bookings_s])

    table = requests.table.assign(time_s=time_s)
    if len(back):  # with no later train, the two trips are two people's
        table["return_of"] = table["return_of"].mask(coming & (time_s <= can_return_s))
    extras = requests.extras.copy()
    extras.loc[going, "to_train_s"] = hub.transfer_s
    extras.loc[coming, "to_train_s"] = -hub.transfer_s
    extras.loc[going | coming, "for_train"] = 1.0
    return replace(requests, table=table, extras=extras)


class _Day:
    """The hours in which drawn requests may meet trains: a service's, or else the whole run."""

    def __init__(self, requests: Requests, calendar: Calendar | None, scenario: Scenario) -> None:
        assert requests.shape
        self._shape = requests.shape
        self._is_daily = calendar is not None
        time_s = requests.table["time_s"].to_numpy(np.float64)
        self.open_since_s = np.full(len(time_s), -np.inf)
        if calendar:
            row, self.is_open = calendar.locate(time_s)
            self.hours_s: tuple[float, float] = calendar.hours
            self._midnight_s = calendar.times_s(0)[row]
            self.open_since_s = calendar.open_since_s[row]
            self._named = f"service.hours, {calendar.hours}"
        else:
            at_zero = replace(requests, table=pd.DataFrame({"time_s": [0.0]}))
            starts_s = times_of_day_s(at_zero, local_zone(scenario), scenario.demand.start_s)[0]
            self.is_open = np.ones(len(time_s), bool)
            self.hours_s = (starts_s, starts_s + requests.until_s)
            self._midnight_s = np.full(len(time_s), -starts_s)
            hours = "-".join(map(clock_text, self.hours_s))
            self._named = f"the run, which without a [service] lasts {hours}"

        # Each request's rank among its day's is a uniform draw, which keeps them in their order.
        open_s = pd.Series(time_s).where(self.is_open).groupby(self._midnight_s)
        within_rank = random_stream(scenario.seed, "trains").random(len(time_s))
        self._draws = np.asarray((open_s.rank("first") - within_rank) / open_s.transform("count"))

    def choose(
        self, hub: Hub, verb: str, clock_s: Floats, riders: Flags, after_s: Floats
    ) -> Floats:
        """One of these times for each rider. It is later than the rider's `after_s`, if any is.

        A train's chance is in proportion to the rate of demand just then, times its headway. So
        more trains in one hour share that hour's riders, and take none from other hours.
        """
        if not len(clock_s := np.unique(clock_s)):
            raise _no_train(hub, verb, self._named)
        weights = self._rate_at(clock_s) * _headways_s(clock_s)
        if not weights.any():
            raise _no_train(hub, verb, f"{self._named}, at a time when there is any demand")
        clock_s, weights = clock_s[weights > 0], weights[weights > 0]
        midnight_s = self._midnight_s[riders]
        earliest = np.searchsorted(clock_s, after_s[riders] - midnight_s, "right")
        train = np.maximum(pick(weights, self._draws[riders]), earliest)
        return np.asarray(midnight_s + clock_s[train.clip(max=len(clock_s) - 1)])

    def warn_if_crowded(self, hub: Hub, clock_s: Floats) -> None:
        """A hub's share is of the whole day's requests, even if trains run for part of it."""
        minutes_s = np.arange(*self.hours_s, 60)
        trains_s = np.sort(clock_s)
        before, after = np.searchsorted(trains_s, minutes_s + np.c_[[-1, 1]] * _LONGEST_HEADWAY_S)
        rates = self._rate_at(minutes_s)
        near, whole = rates[after > before].sum(), rates.sum()
        if near < _MOST_OF_THE_DAY * whole:
            warn(
                "trains_for_part_of_the_day",
                f"Only {near / whole:.0%} of the demand comes within an hour of a train at "
                f"{hub.name!r}, but its share is of all requests, so its riders crowd onto those "
                "trains. List the whole day's trains, or see that the share is what you mean.",
            )

    def _rate_at(self, clock_s: Floats) -> Floats:
        if not self._is_daily:
            return self._shape.rate_at(clock_s - self.hours_s[0])
        first_s = self._shape.edges_s[0]  # demand.hours may start on another date than the service
        return self._shape.rate_at(first_s + (clock_s - first_s) % DAY_S)


def _headways_s(times_s: Floats) -> Floats:
    """For each train, the mean of the gaps before and after it."""
    gaps_s = np.minimum(np.diff(times_s), _LONGEST_HEADWAY_S)
    if not len(gaps_s):
        return np.full(1, float(_LONGEST_HEADWAY_S))
    return np.asarray((np.r_[gaps_s[0], gaps_s] + np.r_[gaps_s, gaps_s[-1]]) / 2)


def _rider_times_s(hub: Hub, from_s: float, until_s: float) -> tuple[Floats, Floats]:
    """The appointments and the bookings that a hub's trains give between two times of the clock.

    If those are over a day apart, the first day's trains run again.
    """
    days_s = DAY_S * np.arange(np.ceil((until_s - from_s) / DAY_S))[:, None]

    def within(times_s: Floats) -> Floats:
        first_day_s = times_s[(times_s >= from_s) & (times_s < from_s + DAY_S)]
        every_day_s = (first_day_s + days_s).ravel()
        return np.asarray(every_day_s[every_day_s < until_s])

    return within(hub.departures_s - hub.transfer_s), within(hub.arrivals_s + hub.transfer_s)


def _no_train(hub: Hub, verb: str, when: str) -> InputError:
    calls_s = np.union1d(hub.arrivals_s, hub.departures_s)
    calls_s = calls_s[(calls_s >= 0) & (calls_s < DAY_S)]
    known = ""
    if len(calls_s):
        known = f" Its trains call from {clock_text(calls_s[0])} to {clock_text(calls_s[-1])}."
    return InputError(
        f"No train {verb} the hub {hub.name!r} within {when}, allowing for transfer_s.{known}"
    )


def _straight_m(lon_lat: Floats) -> Floats:
    """The length of each trip, roughly. It is 0 if an end is unknown."""
    east, north = (lon_lat[:, _DESTINATION] - lon_lat[:, _ORIGIN]).T
    east = east * np.cos(np.radians(lon_lat[:, _ORIGIN, 1]))
    return np.asarray(np.nan_to_num(METRES_PER_DEGREE * np.hypot(east, north)))
