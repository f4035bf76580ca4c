"""Requests from trip files or a data frame. Every row is kept, with a reason if it is unusable."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.account import DemandAccount, TableAccount, TableTally, period
from congregate.demand.fates import read_statuses
from congregate.demand.places import (
    lon_lat_of,
    read_ends,
    resolve_zones,
    warn_of_problems,
    zone_ends,
)
from congregate.demand.requests import SERVED, DemandMap, Requests, Source
from congregate.demand.trips import unused
from congregate.demand.trips.carried import carried_cells, carried_columns, carried_roles
from congregate.demand.trips.columns import choose_columns
from congregate.demand.trips.doubts import doubt_repeats, doubt_times
from congregate.demand.trips.extras import (
    EXTRAS,
    count_wheelchairs,
    find_shared,
    read_bookings,
    read_extras,
    read_stamps,
    warn_of_lapses,
    with_ride_times,
)
from congregate.demand.trips.sources import first_rows, trip_chunks, wanted_values
from congregate.demand.trips.survey import Survey
from congregate.demand.trips.times import TimeReader
from congregate.demand.trips.unused_times import TimeReview
from congregate.demand.where import Where
from congregate.demand.zones import Zones, account_for_ends
from congregate.errors import InputError, count
from congregate.files.cells import identifiers, is_empty, keys
from congregate.files.table import Chunk
from congregate.limits import MAX_REQUESTS
from congregate.settings import Demand
from congregate.settings.demand import STATUSES
from congregate.settings.hours import Span
from congregate.warning import warn

_STRAY_GAP_S = 300 * 86_400


class Chosen(NamedTuple):
    """Some rows, with their numbers among all rows, and the times that were read from them."""

    chunk: Chunk
    row: Ints
    time_s: Floats
    clock_change: Flags
    offset_s: Floats
    shift_s: Floats  # by which `jitter_around_s` has moved each time


def replay_requests(
    source: Path | pd.DataFrame,
    settings: Demand,
    demand_map: DemandMap,
    seed: int,
    extras: Collection[str] = (),
    hours: Span | None = None,
) -> Requests:
    """The chosen rows, in the order of the files. Only one chunk of the others is held at once.

    `hours` are those of a service.
    """
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, demand_map) if settings.zones else None
    where = Where(wanted_values(source, settings), settings.columns)

    unfit: list[Sequence[str]] = []  # the last row that was tried as a header, if it would not do

    def choose(header: Sequence[str]) -> dict[str, int]:
        unfit[:] = [header]
        roles = choose_columns(header, settings.columns, zones, extras) | where.columns(header)
        unfit.clear()
        return roles | carried_roles(header, settings.carry)

    def chunks() -> Iterator[Chunk]:
        try:
            for chunk in trip_chunks(source, choose, settings, demand_map):
                if len(chunk.cells):
                    yield chunk
        except InputError as error:
            advice = unfit and unused.advice_on_header(
                source, unfit[0], settings, zones, demand_map
            )
            raise InputError(f"{error} {advice}") if advice else error from None

    time_reader = TimeReader(settings, lambda: map(with_ride_times, chunks()), hours)
    table, choice = TableTally(where), Choice(name, settings, where, time_reader, seed)
    parts, centroids = [], False
    surveys: dict[tuple[str, ...], Survey] = {}  # of the first file with each header
    for chunk in chunks():
        table.add(chunk)
        chosen = choice.take(chunk := with_ride_times(chunk))
        if (header := (*chunk.headers.values(), *chunk.unused)) not in surveys:
            centroids |= any("centroid" in name.lower() for name in chunk.headers.values())
            file = Path(chunk.source) if isinstance(source, Path) else source
            whole = first_rows(file, choose, settings, demand_map) if chunk.unused else None
            surveys[header] = Survey(with_ride_times(whole) if whole else chunk)
        if len(chosen.row):
            where.watch(chosen.chunk)
            parts.append(_rows(chosen, time_reader, settings, demand_map))
    where.review(name)
    choice.refuse_if_empty()

    rows = pd.concat(parts, ignore_index=True)
    if "outcomes" in extras and "wait_s" in rows:
        doubt_repeats(rows)
    if "outcomes" in extras or "cancel_s" in rows:
        doubt_times(rows, chunk.headers, settings)
    account: DemandAccount = {}
    _finish_extras(rows, settings, name)
    if zones and (zoned := resolve_zones(rows, zones, demand_map, seed)):
        warn(
            "ends_drawn_in_zones",
            f"{count(zoned, 'trip names', 'trips name')} only zones; the ends are drawn along the "
            "zones' streets.",
        )
        account["zones"] = account_for_ends(zones, zone_ends(rows))
    elif zones and settings.has_single_trips:
        warn(
            "zones_not_used",
            f"demand.zones is not used for {Path(name).name}, whose trips have points.",
        )
    if time_reader.dated and settings.start is None:
        rows.loc[_strays(rows["time_s"].to_numpy()), ["time_s", "problem"]] = np.nan, "stray_time"
    warn_of_problems(rows[rows["problem"] != "repeated_row"], "rows")
    for survey in surveys.values():
        review = TimeReview(survey, time_reader, settings, extras)
        review.check_times()
        review.check_dates(rows["time_s"].dropna().to_numpy())
        unused.check_statuses(survey, settings)
        unused.check_ends(survey, settings, (rows["problem"] == "").mean(), zones, demand_map)
        if "wheelchair" in extras:  # as for a fleet
            unused.check_wheelchairs(survey, settings)
            unused.check_parties(survey, settings, extras, is_service=hours is not None)

    trips = table.closed(rows, outside_period=choice.outside_period, not_sampled=choice.not_sampled)
    _count_contents(trips, rows[rows["problem"] == ""], time_reader)
    about = Source(
        rows=table.rows,
        outside_period=choice.outside_period,
        not_sampled=choice.not_sampled,
        centroids=centroids,
    )
    if where.wanted:
        about["not_matched"] = where.left_out
    zero_s = time_reader.time_zero(rows["time_s"].min())
    if time_reader.dated:
        about["time_zero"] = time_reader.moment(zero_s).isoformat()
    account = {"trips": trips, **account}
    requests = _table(rows, zero_s).assign(**carried_columns(rows, settings.carry))
    end_s = time_reader.bound("end")
    until_s = 0 if end_s is None else end_s - zero_s
    return Requests(requests, lon_lat_of(rows), about, rows.filter(EXTRAS), account, until_s)


class Choice:
    """Which rows `where`, `start`, `end` and `sample` choose, chunk by chunk."""

    def __init__(
        self, name: str, settings: Demand, where: Where, time_reader: TimeReader, seed: int
    ) -> None:
        self.outside_period = self.not_sampled = 0  # rows
        self._name = name
        self._settings = settings
        self._where = where
        self._time_reader = time_reader
        self._sampler = random_stream(seed, "sample")
        self._spreader = random_stream(seed, "jitter_around_s")
        self._rows, self._chosen, self._any_timed = 0, 0, False
        self._span_s: list[float] = []
        self._first_time = ""

    def take(self, chunk: Chunk) -> Chosen:
        """The chosen rows of the next chunk."""
        self._first_time = self._first_time or chunk.place("time", 0)
        time_s, clock_change, offset_s = self._time_reader.read(chunk)
        if not np.isnan(time_s).all():
            self._span_s += [np.nanmin(time_s), np.nanmax(time_s)]
        # Spreading comes first, so that the edges of the period get their share.
        shift_s = np.zeros(len(time_s))
        if around_s := self._settings.jitter_around_s:
            shift_s = around_s * (2 * self._spreader.random(len(time_s)) - 1)
            shift_s = np.floor(shift_s * 1000) / 1000
            time_s = time_s + shift_s
        start_s, end_s = self._time_reader.bound("start"), self._time_reader.bound("end")
        outside = time_s < (-np.inf if start_s is None else start_s)
        outside |= time_s >= (np.inf if end_s is None else end_s)
        sampled = self._sampler.random(len(time_s)) < self._settings.sample
        matches = self._where.matches(chunk)
        chosen = matches & ~outside & sampled

        row = self._rows + np.flatnonzero(chosen)
        self._rows += len(chosen)
        self._chosen += len(row)
        self._any_timed |= not np.isnan(time_s[chosen]).all()
        self.outside_period += int((matches & outside).sum())
        self.not_sampled += int((matches & ~outside & ~sampled).sum())
        if self._chosen > MAX_REQUESTS:
            raise InputError(
                f"{self._name}: more than {MAX_REQUESTS:,} requests, which is the limit. "
                "Choose some with demand.start, end or sample."
            )
        return Chosen(
            chunk.where(chosen),
            row,
            time_s[chosen],
            clock_change[chosen],
            offset_s[chosen],
            shift_s[chosen],
        )

    def refuse_if_empty(self) -> None:
        """After the last chunk: if no row with a time was chosen, say why."""
        if not self._rows:
            raise InputError(f"{self._name}: there are no trips below the header.")
        if not self._span_s:
            raise InputError(
                f"{self._first_time}, and no time can be read. "
                'Set demand.time_format, as in "%d/%m/%Y %H:%M".'
            )
        if not self._any_timed:
            time_reader, ends_s = self._time_reader, (min(self._span_s), max(self._span_s))
            since, until = (time_reader.moment(t) if time_reader.dated else t for t in ends_s)
            keys = "where, start, end" if self._where.left_out else "start, end"
            raise InputError(
                f"{self._name}: demand.{keys} and sample leave no trip. Times run from {since} to "
                f"{until}."
            )


def _rows(
    chosen: Chosen, time_reader: TimeReader, settings: Demand, demand_map: DemandMap
) -> pd.DataFrame:
    chunk = chosen.chunk
    rows = read_ends(chunk, settings, demand_map)
    rows.loc[np.isnan(chosen.time_s), "problem"] = "unreadable_time"
    rows.loc[chosen.clock_change, "problem"] = "clock_change"
    rows.loc[chunk.malformed, "problem"] = "malformed_row"
    if "request_id" in chunk.cells:
        rows["request_id"] = keys(chunk.cells["request_id"])
    if "status" in chunk.cells:
        rows["status"] = keys(chunk.cells["status"]).mask(chunk.malformed)
    rows = rows.assign(time_s=chosen.time_s, row=chosen.row, **read_extras(chunk, time_reader))
    promised = settings.columns.get("promised_time")
    is_promised = bool(promised) and promised == settings.columns.get("time")
    read_bookings(chunk, rows, time_reader, is_promised)
    if settings.jitter_around_s and demand_map.hubs:
        rows["time_s"] -= np.where(_may_meet_train(rows, demand_map), chosen.shift_s, 0)
    read_stamps(chunk, rows, time_reader)
    if "vehicle" in chunk.cells:
        rows["vehicle"] = keys(cells := chunk.cells["vehicle"]).mask(is_empty(cells))
    if "wheelchair" in chunk.cells:
        rows["aids"] = keys(chunk.cells["wheelchair"]).mask(chunk.malformed, "")
    if not settings.timezone and not np.isnan(chosen.offset_s).all():
        rows["utc_offset_s"] = chosen.offset_s
    return rows.assign(file=Path(chunk.source).name, line=chunk.lines, **carried_cells(chunk))


def _may_meet_train(rows: pd.DataFrame, demand_map: DemandMap) -> Flags:
    """Which trips come from a hub with trains, or have an appointment at one."""
    has_trains = np.array([*(hub.has_trains for hub in demand_map.hubs), False])
    comes, goes = has_trains[demand_map.hubs_near(lon_lat_of(rows))].T
    return np.asarray(comes | (goes & (np.asarray(rows.get("appointment", 0)) > 0)))


def _finish_extras(rows: pd.DataFrame, settings: Demand, name: str) -> None:
    """Read the columns of words once all rows are in, so that a message can list all words."""
    if "lapse" in rows:
        warn_of_lapses(rows)
    if "vehicle" in rows:
        number, _ = rows["vehicle"].factorize()
        rows["vehicle"] = np.where(number < 0, np.nan, number)
        if "duration_s" in rows:
            rows["shared"] = find_shared(rows)
    if "aids" in rows:
        rows["wheelchair"] = count_wheelchairs(rows["aids"].fillna(""))
    if settings.statuses and "status" not in rows:
        raise InputError(
            f"{name}: demand.statuses needs its column, and none has those words. Name it in "
            "demand.columns.status."
        )
    if "status" in rows:
        rows["logged_status"] = read_statuses(rows["status"], settings.statuses, name)
    if "utc_offset_s" in rows and rows["utc_offset_s"].nunique() < 2:
        del rows["utc_offset_s"]  # time zero has it


def _count_contents(account: TableAccount, used: pd.DataFrame, time_reader: TimeReader) -> None:
    """Add the period of these rows, and how many there are of each kind."""
    account["period"] = period(time_reader, used["time_s"])
    if "ahead_s" in used:
        account["booked"] = int((used["ahead_s"] > 0).sum())
    if "appointment" in used:
        account["appointments"] = int((used["appointment"] > 0).sum())
    if "wheelchair" in used:
        account["wheelchairs"] = int((used["wheelchair"] > 0).sum())
    if "logged_status" in used:
        logged = used["logged_status"]
        account["statuses"] = {name: int((logged == at).sum()) for at, name in enumerate(STATUSES)}


def _table(rows: pd.DataFrame, zero_s: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "request_id": _request_ids(rows),
            "time_s": (rows["time_s"] - zero_s).round(6),
            "status": rows["problem"].replace("", SERVED),
            "file": rows["file"].astype("category"),
            "line": rows["line"],
        }
    )


def _strays(time_s: Floats) -> Flags:
    """Times in small groups that most of a year separates from the rest."""
    ordered = np.sort(time_s[~np.isnan(time_s)])
    group = np.searchsorted(ordered[1:][np.diff(ordered) > _STRAY_GAP_S], time_s, "right")
    sizes = np.bincount(group[~np.isnan(time_s)])
    stray: Flags = (5 * sizes[group] <= sizes.max()) & ~np.isnan(time_s)
    return stray


def _request_ids(rows: pd.DataFrame) -> pd.Series:
    if "request_id" not in rows:
        return rows["row"]
    ids = rows["request_id"].fillna("")
    if ids.duplicated().any() or (ids == "").any():
        warn(
            "request_ids_replaced",
            "The trips' own ids repeat or are missing, so requests are numbered by row.",
        )
        return rows["row"]
    return identifiers(ids)
