"""The riders in order of arrival: those of the scenario, and any that a script adds."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Floats, random_stream
from congregate.cover.batch import Batch
from congregate.demand.calendar import within_hours
from congregate.demand.hubs import at_hubs
from congregate.demand.requests import SERVED, DemandMap, Requests
from congregate.errors import InputError
from congregate.limits import MAX_REQUESTS
from congregate.settings.scenario import Scenario
from congregate.simulation.requests import demand_map_of
from congregate.simulation.ridership import Endpoints, Riders, Ridership, ridership_on
from congregate.stops.city import City
from congregate.warning import collecting


class Walkers(NamedTuple):
    """The endpoints of some riders who walk to stops, as in `Endpoints`."""

    leg_m: Floats
    walk_sets: Batch


class _Stretch(NamedTuple):
    """Riders of one ridership, who arrive one after the other."""

    ridership: Ridership
    first: int
    after_last: int
    first_row: int  # of the ridership's requests, among all of the run's


class Arrivals:
    """A rider's number counts all who arrived before, whether they were added or not."""

    def __init__(self, scenario: Scenario, city: City, ridership: Ridership) -> None:
        self._scenario = scenario
        self._city = city
        self._own = ridership
        self.added: list[Ridership] = []
        """Each has one request, and no rider if that was rejected."""
        self._added_riders: list[_Stretch] = []
        self._added_numbers: list[int] = []

    def __len__(self) -> int:
        return len(self._own.arrival_s) + len(self._added_numbers)

    def further_request(self, lon_lat: Floats, time_s: float) -> Ridership:
        """Take a request through the steps that the scenario's own took, without adding it yet."""
        own = self._own.requests
        if len(own.table) + len(self.added) >= MAX_REQUESTS:
            raise InputError(f"request(): a run may have at most {MAX_REQUESTS:,} requests.")
        table = pd.DataFrame({"request_id": [self._next_id()], "time_s": time_s, "status": SERVED})
        request = Requests(table, lon_lat[None], own.about, account=own.account)
        if self._demand_map:
            request = at_hubs(request, self._demand_map)
            request = request.rejecting(~self._demand_map.serves(request.lon_lat), "outside_area")
        if calendar := self._own.calendar:
            request = within_hours(request, calendar)
        draws = random_stream(self._scenario.seed, f"added request {len(self.added)}")
        scenario = self._for_added.model_copy(update={"seed": int(draws.integers(1 << 62))})
        with collecting():  # the scenario's own requests have given these warnings
            return ridership_on(calendar, request, scenario, self._city, source="")

    def add(self, request: Ridership, number: int) -> None:
        """Unless this further request was rejected, its rider gets this number."""
        if len(request.arrival_s):
            row = len(self._own.requests.table) + len(self.added)
            self._added_riders.append(_Stretch(request, 0, 1, row))
            self._added_numbers.append(number)
        self.added.append(request)

    def walkers(self, first: int, after_last: int, time_s: float | None = None) -> Walkers:
        """Those of the riders with these numbers who walk to stops, as a batch at this time."""
        parts = [_walkers(stretch) for stretch in self._stretches(first, after_last)]
        walkers = parts[0] if len(parts) == 1 else _joined(parts)
        walkers.walk_sets.time_s = time_s
        return walkers

    def ridership(self) -> Ridership:
        """Everybody, once all have arrived. The added requests are the table's last rows."""
        if not self.added:
            return self._own
        stretches = list(self._stretches(0, len(self)))
        columns = zip(*map(_rider_columns, stretches), strict=True)
        *of_riders, arrival_s, overnight = map(np.concatenate, columns)
        riders = Riders(*of_riders)
        statuses = [each.endpoints.status for each in (self._own, *self.added)]
        endpoints = Endpoints(
            pd.concat(statuses, ignore_index=True),
            riders.rows[~riders.at_door],
            *self.walkers(0, len(self)),
            riders,
        )
        return Ridership(self._requests(), self._own.calendar, endpoints, arrival_s, overnight)

    def _stretches(self, first: int, after_last: int) -> Iterator[_Stretch]:
        """The scenario's riders and the added ones in turn. Stretches may be empty."""
        added_before = bisect_left(self._added_numbers, first)
        added_in_all = bisect_left(self._added_numbers, after_last)
        own_first = first - added_before
        for added in range(added_before, added_in_all):
            own_after_last = self._added_numbers[added] - added
            if own_first < own_after_last:
                yield _Stretch(self._own, own_first, own_after_last, 0)
            yield self._added_riders[added]
            own_first = own_after_last
        yield _Stretch(self._own, own_first, after_last - added_in_all, 0)

    def _requests(self) -> Requests:
        """With the column `added`. The columns that only a file gives are empty in those rows."""
        own = self._own.requests
        added = pd.concat([each.requests.table for each in self.added])
        lacking = own.table.drop(columns=added.columns, errors="ignore")
        added = added.assign(**dict.fromkeys(lacking.select_dtypes(bool), False), added=True)
        may_be_empty = dict.fromkeys(lacking.select_dtypes("integer"), "Int64")
        table = own.table.astype(may_be_empty).assign(added=False)
        table = pd.concat([table, added], ignore_index=True).astype(table.dtypes)
        extras = own.extras.reset_index(drop=True).reindex(table.index)
        if "passengers" in extras:
            extras.loc[table["added"], "passengers"] = 1
        lon_lat = np.concatenate([each.requests.lon_lat for each in (self._own, *self.added)])
        return replace(own, table=table, lon_lat=lon_lat, extras=extras)

    def _next_id(self) -> Any:
        """Numbers go on from the scenario's highest. Among ids that are text, it is "added-1"."""
        number = self._first_number + len(self.added)
        return number if self._has_numbered_ids else f"added-{number}"

    @cached_property
    def _has_numbered_ids(self) -> bool:
        return bool(pd.api.types.is_integer_dtype(self._own.requests.table["request_id"]))

    @cached_property
    def _first_number(self) -> int:
        ids = self._own.requests.table["request_id"]
        if self._has_numbered_ids:
            return int(ids.max()) + 1 if len(ids) else 0
        taken = ids.astype(str).str.extract(r"^added-(\d+)$")[0].dropna()
        return max(map(int, taken), default=0) + 1

    @cached_property
    def _demand_map(self) -> DemandMap | None:
        """Only a service's area can turn a request away, and only a hub can move it."""
        service = self._scenario.service
        matters = self._scenario.hubs or (service and service.area)
        return demand_map_of(self._scenario, self._city) if matters else None

    @cached_property
    def _for_added(self) -> Scenario:
        """The scenario without bookings, since an added request is for now."""
        changes: dict[str, Any] = dict.fromkeys(
            ["demand.booked_share", "demand.booked_ahead_s", "demand.arrive_by_share"]
        )
        has_own_limits = "max_walk_m" in self._own.requests.extras
        if has_own_limits and self._scenario.walking.door_service is None:
            changes["walking.door_service"] = True  # as those limits imply for the others
        return self._scenario.replace(changes)


def _walkers(stretch: _Stretch) -> Walkers:
    endpoints = stretch.ridership.endpoints
    first, after_last = endpoints.walkers_before[[stretch.first, stretch.after_last]]
    rows = np.arange(2 * first, 2 * after_last)
    return Walkers(endpoints.leg_m[rows], endpoints.walk_sets.take(rows))


def _joined(parts: list[Walkers]) -> Walkers:
    legs_m, batches = zip(*parts, strict=True)
    joined = Batch.join(batches)
    xy = np.concatenate([batch.xy for batch in batches])
    walk_m = np.concatenate([batch.walk_m for batch in batches])
    lon_lat = np.concatenate([batch.lon_lat for batch in batches])
    walk_sets = Batch(joined.indptr, joined.indices, joined.m, walk_m, lon_lat=lon_lat, xy=xy)
    return Walkers(np.concatenate(legs_m), walk_sets)


def _rider_columns(stretch: _Stretch) -> tuple[Any, ...]:
    """Those of `Riders`, and then each rider's time of arrival and whether it is overnight."""
    ridership, first, after_last, first_row = stretch
    riders = ridership.endpoints.riders
    chosen = slice(first, after_last)
    return (
        riders.rows[chosen] + first_row,
        riders.xy[2 * first : 2 * after_last],
        riders.limit_m[chosen],
        riders.at_door[chosen],
        riders.hub_stops[chosen],
        ridership.arrival_s[chosen],
        ridership.overnight[chosen],
    )
