"""An origin-destination table as one day of a service, drawn anew for each of its days."""

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.drawn.times import Days, whole_ms
from congregate.demand.flows.hours import Parts
from congregate.demand.places import lon_lat_of, placed
from congregate.demand.requests import ENDS, Ground, pick
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.settings.demand import Demand
from congregate.settings.hours import DAY_S

_TRIALS = 20_000  # trips, to learn what share of those near the area lie in it


def flows_by_day(
    flows: pd.DataFrame,
    parts: Parts,
    settings: Demand,
    ground: Ground,
    zones: Zones | None,
    days: Days,
    seed: int,
    notes: list[str],
) -> tuple[Floats, pd.DataFrame]:
    """The times and the rows of requests in the hours and the area."""

    def drawn(part: Ints) -> pd.DataFrame:
        return placed(flows, parts.flow[part], zones, ground, seed)

    trips, share = parts.trips, 1.0
    if ground.area is not None:
        trips = trips * _near_area(flows, ground, zones)[parts.flow]
        evenly = (np.arange(_TRIALS) + 0.5) / _TRIALS
        if not trips.any() or not (share := _in_area(drawn(pick(trips, evenly)), ground).mean()):
            raise InputError(f"{settings.path}: no flow has both ends in service.area.")
        if (lost := 1 - share * trips.sum() / parts.trips.sum()) > 1e-9:
            notes.append(
                f"{lost:.1%} of the table's trips have an end that is not in service.area, and "
                "are not drawn."
            )

    # A stated number is that in the area. More are drawn, since the rest are then left out.
    per_day = settings.per_day / share if settings.per_day else trips.sum() * settings.sample
    if "start_s" in flows or "period" in flows:
        day = days.arrivals(per_day, seed) // per_day
        draws = random_stream(seed, "trips").random((len(day), 2))
        part = pick(trips, draws[:, 0])
        clock_s = parts.start_s[part] + (parts.end_s - parts.start_s)[part] * draws[:, 1]
        order = np.argsort(time_s := day * DAY_S + whole_ms(clock_s), kind="stable")
        time_s, part = time_s[order], part[order]
    else:
        stated = settings.per_day or settings.rate_per_hour is not None
        rates = days.rates(settings, 3600 * per_day / days.hours.length_s)
        time_s = days.times(rates / share if stated else rates, seed)
        part = pick(trips, random_stream(seed, "trips").random(len(time_s)))
    rows = drawn(part)
    kept = np.full(len(rows), True) if ground.area is None else _in_area(rows, ground)
    return time_s[kept], rows[kept].reset_index(drop=True)


def _near_area(flows: pd.DataFrame, ground: Ground, zones: Zones | None) -> Flags:
    """The flows that may have trips in the area. Those of a whole country mostly have none."""
    near: Flags = ground.serves(lon_lat_of(flows)) & (flows["problem"] == "").to_numpy(bool)
    for end in ENDS:
        if zones and (ids := flows.get(f"{end}_zone")) is not None:
            near &= zones.touch(ids, ground.area) | ids.isna().to_numpy()
    return near


def _in_area(rows: pd.DataFrame, ground: Ground) -> Flags:
    lon_lat = lon_lat_of(rows)
    return np.asarray(ground.serves(lon_lat) & ~np.isnan(lon_lat).any(axis=(1, 2)))
