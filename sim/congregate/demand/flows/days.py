"""An origin-destination table as one day of a service, drawn anew for each of its days."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.drawn.times import Days, whole_ms
from congregate.demand.flows.periods import order_of, within_bounds
from congregate.demand.places import PLACE_COLUMNS
from congregate.demand.requests import Ground, pick
from congregate.demand.trips.clock import Clock
from congregate.errors import InputError
from congregate.settings.demand import Demand
from congregate.settings.hours import DAY_S, Span

_TRIALS = 20_000  # trips, to learn what share of the table lies in the area


def flows_by_day(
    flows: pd.DataFrame,
    placed: Callable[[Ints], pd.DataFrame],
    settings: Demand,
    clock: Clock,
    ground: Ground,
    days: Days,
    seed: int,
    notes: list[str],
) -> tuple[Floats, pd.DataFrame]:
    """The times and the rows of requests in the hours and the area. `placed` draws their ends."""
    trips, start_s, end_s = flows["trips"].to_numpy() * settings.sample, None, None
    if "start_s" in flows:
        trips, start_s, end_s = _in_hours(
            flows, trips, clock, days.hours, str(settings.path), notes
        )
    elif "period" in flows:
        part = order_of(flows["period"])
        edges_s = np.linspace(*days.hours, part.max() + 2)
        start_s, end_s = edges_s[part], edges_s[part + 1]
        if part.max():
            notes.append("The periods have no times, so they share service.hours equally.")

    def served(rows: pd.DataFrame) -> Flags:
        return ground.serves(rows[PLACE_COLUMNS].to_numpy(np.float64).reshape(-1, 2, 2))

    share = 1.0
    if ground.area is not None:
        share = served(placed(pick(trips, (np.arange(_TRIALS) + 0.5) / _TRIALS))).mean()
        if not share:
            raise InputError(f"{settings.path}: no flow has both ends in service.area.")
        if share < 1:
            notes.append(
                f"{1 - share:.1%} of the table's trips leave service.area, and are not drawn."
            )

    # More are drawn than are wanted, since those beyond the area are then left out.
    if start_s is None or end_s is None:
        rates = days.rates(settings, 3600 * trips.sum() / days.hours.length_s, 1 / share)
        time_s = days.times(rates, seed)
        flow = pick(trips, random_stream(seed, "trips").random(len(time_s)))
    else:
        per_day = settings.per_day / share if settings.per_day else trips.sum()
        day = days.arrivals(per_day, seed) // per_day
        draws = random_stream(seed, "trips").random((len(day), 2))
        flow = pick(trips, draws[:, 0])
        time_s = day * DAY_S + whole_ms(start_s[flow] + (end_s - start_s)[flow] * draws[:, 1])
        order = np.argsort(time_s, kind="stable")
        time_s, flow = time_s[order], flow[order]
    kept = served(rows := placed(flow))
    return time_s[kept], rows[kept].reset_index(drop=True)


def _in_hours(
    flows: pd.DataFrame, trips: Floats, clock: Clock, hours: Span, name: str, notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    """Each flow's trips on a mean day and its period, both cut to the hours."""
    start_s, end_s, share = within_bounds(flows, clock, name)
    length_s, trips = end_s - start_s, trips * share
    if clock.dated:
        distinct, which = np.unique(start_s, return_inverse=True)
        start_s = pd.DatetimeIndex([clock.moment(s).replace(tzinfo=None) for s in distinct])
        start_s = start_s.as_unit("s").asi8[which]
    if clock.dated or start_s.max() - start_s.min() >= DAY_S:
        trips = trips / len(np.unique(start_s[trips > 0] // DAY_S))
    # A period counts on the date on which it has most in common with the hours.
    starts_s = start_s % DAY_S + DAY_S * np.array([[0], [1], [-1]])
    since_s, until_s = np.clip(starts_s, *hours), np.clip(starts_s + length_s, *hours)
    best = (until_s - since_s).argmax(axis=0), np.arange(len(trips))
    kept = trips * np.minimum(1, (until_s - since_s).sum(axis=0) / np.maximum(length_s, 1e-9))
    if not kept.any():
        raise InputError(f"{name}: no period lies within service.hours, {hours}.")
    if (lost := 1 - kept.sum() / trips.sum()) > 1e-9:
        notes.append(
            f"{lost:.1%} of the table's trips lie outside service.hours, and are not drawn."
        )
    return kept, since_s[best], until_s[best]
