"""The one table of a fleet's measures, and how they follow from rides and legs.

Most measures are a total, or one total per another. A total adds up over any rows, so the same
formula serves a whole run, a day, an hour, a zone and a group of riders. To add a measure, give it
a row in MEASURES. It then appears in the summary, `result.plans`, the tables of days, hours and
zones, and sweeps, wherever its totals are known: hours, zones and groups know only those of rides.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from congregate.results.figures import ComparedPlan, PlanFigures, RiderFigures, measure_of
from congregate.settings import ServiceSettings

_Term = Callable[[pd.DataFrame], pd.Series | None]
"""What each row of a table adds to a total. None means that this run cannot tell."""


class Measure(NamedTuple):
    """Its formula is `total`, `total` divided by `per`, or a `quantile` of a column of the rides.

    One with no formula is worked out by other code, and is here for its label and format.
    """

    label: str
    unit: Literal["", "share", "m", "s", "money"] = ""
    digits: int = 0
    total: str | None = None
    """The name of a total: one listed below, or a new one that `each_ride` or `each_leg` gives."""
    per: str | None = None
    """The name of the total to divide by."""
    quantile: tuple[str, float] | None = None
    """A column of `timed_rides`, and the share of the riders who stay within the value."""
    each_ride: _Term | None = None
    """For a new total: what each row of `timed_rides` adds to it."""
    each_leg: _Term | None = None
    """For a new total: what each row of the legs adds to it."""


MEASURES = {
    # Of any riders
    "asking": Measure("Requests for a ride", total="asking"),
    "carried": Measure("Riders carried", total="carried"),
    "walked": Measure("Trips walked", total="walked"),
    "refused": Measure("Riders refused", total="refused"),
    "declined": Measure("Declined", total="declined"),
    "cancelled": Measure("Cancelled", total="cancelled"),
    "no_show": Measure("No-shows", total="no_show"),
    "missed": Measure("Promises missed", total="missed"),
    "late": Measure("Late", total="late"),
    "door_ends": Measure("Ends at a door", total="door_ends"),
    "carried_share": Measure("Carried", "share", 1, total="carried", per="asking"),
    "offered_share": Measure("Offered a ride", "share", 1, total="offered", per="asking"),
    "take_up": Measure("Take-up", "share", 1, total="carried", per="offered"),
    "pooled_share": Measure("Pooled", "share", 1, total="pooled", per="carried"),
    "mean_walk_m": Measure("Walk", "m", total="walk_m", per="carried"),
    "mean_wait_s": Measure("Wait", "s", total="wait_s", per="waits"),
    "p90_wait_s": Measure("90% wait", "s", quantile=("wait_s", 0.9)),
    "mean_ride_s": Measure("Ride", "s", total="ride_s", per="carried"),
    "mean_trip_s": Measure("Door to door", "s", total="trip_s", per="carried"),
    "mean_early_s": Measure("Early", "s", total="early_s", per="appointments"),
    "connections_made": Measure(
        "Connections made", "share", 1, total="connected", per="connecting"
    ),
    # Of the vehicles
    "vehicle_km": Measure("Vehicle km", total="vehicle_km"),
    "empty_km": Measure("Empty km", total="empty_km"),
    "vehicle_hours": Measure("Vehicle hours", digits=1, total="vehicle_hours"),
    "halts": Measure("Halts", total="halts"),
    "vehicle_m_per_rider": Measure("Driven per rider", "m", total="vehicle_m", per="carried"),
    "occupancy": Measure("Seats taken", digits=2, total="seat_m", per="vehicle_m"),
    # Of a service
    "paid_hours": Measure("Paid hours", digits=1, total="paid_hours"),
    "hours_per_day": Measure("Paid hours a day", digits=1, total="paid_hours", per="days"),
    "riders_per_day": Measure("Riders a day", total="carried", per="days"),
    "riders_per_hour": Measure("Riders per paid hour", digits=2, total="carried", per="paid_hours"),
    "cost_per_trip": Measure("Cost per trip", "money", total="cost", per="carried"),
    "subsidy_per_trip": Measure("Subsidy per trip", "money", total="subsidy", per="carried"),
    "cost_per_year": Measure("Cost per year", "money", total="cost", per="years"),
    "subsidy_per_year": Measure("Subsidy per year", "money", total="subsidy", per="years"),
    # Of a whole plan, from build.py and recommendation.py
    "served_share": Measure("Served", "share", 1),
    "unseen_share": Measure("Served on other days", "share", 1),
    "left_out": Measure("Left out"),
    "outside_hours_per_day": Measure("Lost to the hours a day"),
    "stops_used": Measure("Stops used"),
    "stops": Measure("Stops"),
    "signs": Measure("Signs"),
    "residents_in_reach": Measure("Residents in reach"),
    "distance_ratio": Measure("÷ nearest stop", digits=2),
    "vehicles_needed": Measure("Vehicles needed"),
    "peak_vehicles": Measure("Vans at peak"),
    "drivers": Measure("Drivers"),
}

_Terms = Mapping[str, _Term]

_RIDE_TOTALS: _Terms = {
    "carried": lambda rides: rides["status"] == "carried",
    "walked": lambda rides: rides["status"] == "walked",
    "refused": lambda rides: rides["status"] == "refused",
    "declined": lambda rides: rides["status"] == "declined",
    "cancelled": lambda rides: rides["status"] == "cancelled",
    "no_show": lambda rides: rides["status"] == "no_show",
    "asking": lambda rides: rides["status"] != "walked",
    "offered": lambda rides: ~rides["status"].isin(["walked", "refused"]),
    "missed": lambda rides: rides.get("missed"),
    "late": lambda rides: rides.get("late"),
    "pooled": lambda rides: rides.get("pooled"),
    "door_ends": lambda rides: _door_ends(rides),
    "walk_m": lambda rides: (rides["walk_to_m"] + rides["walk_from_m"]) / 2,
    "waits": lambda rides: rides["wait_s"].notna(),
    "wait_s": lambda rides: rides["wait_s"],
    "ride_s": lambda rides: rides["dropoff_s"] - rides["pickup_s"],
    "trip_s": lambda rides: rides["trip_s"],
    "appointments": lambda rides: _has_value(rides, "early_s"),
    "early_s": lambda rides: rides.get("early_s"),
    "connecting": lambda rides: _has_value(rides, "connected"),
    "connected": lambda rides: _connected(rides),
}
_LEG_TOTALS: _Terms = {
    "vehicle_m": lambda legs: legs["length_m"],
    "vehicle_km": lambda legs: legs["length_m"] / 1000,
    "empty_km": lambda legs: legs["length_m"].where(legs["riders"] == 0, 0) / 1000,
    "seat_m": lambda legs: legs["length_m"] * legs["riders"],
    "vehicle_hours": lambda legs: _hours(legs).mask(legs["kind"].isin(["idle", "break"]), 0),
    "halts": lambda legs: legs["kind"] == "halt",
}
_SERVICE_TOTALS = ("paid_hours", "cost", "subsidy", "days", "years")  # see `with_costs`
_OF_REQUEST = (
    *("time_s", "day", "batch", "origin_zone"),
    *("at_door", "booked_s", "arrive_by_s", "wheelchair", "hub", "to_hub"),
)


def check_measures(measures: Mapping[str, Measure]) -> None:
    """Refuse a row that would be left out of the results, or would change another's values."""
    totals = {*_RIDE_TOTALS, *_LEG_TOTALS, *_SERVICE_TOTALS}
    for key, measure in measures.items():
        if measure.each_ride or measure.each_leg:
            if not measure.total or measure.total in totals:
                raise ValueError(f"The measure {key} needs a new name for its total.")
            totals.add(measure.total)
    for key, measure in measures.items():
        if unknown := {measure.total, measure.per} - {None, *totals}:
            raise ValueError(
                f"The measure {key} names the unknown total {unknown.pop()!r}. Define it with "
                f"each_ride or each_leg, or choose from: {', '.join(sorted(totals))}."
            )
        has_formula = measure.total or measure.quantile
        if not has_formula and key not in ComparedPlan.__annotations__:
            raise ValueError(f"The measure {key} has no formula, and is not in results/figures.py.")


check_measures(MEASURES)


def timed_rides(rides: pd.DataFrame, requests: pd.DataFrame, walk_mps: float) -> pd.DataFrame:
    """One plan's rides with their requests' columns, `wait_s`, and `trip_s` from door to door.

    A rider with an appointment sets out when told to, and so has no wait. That rider has `early_s`
    instead, which is 0 for one who comes late.
    """
    asked = requests.filter(["request_id", *_OF_REQUEST]).set_index("request_id")
    rides = rides.join(asked, on="request_id")
    since_s = rides["time_s"]
    wait_s = rides["pickup_s"] - since_s
    if "arrive_by_s" in rides:
        due = rides["arrive_by_s"].notna()
        set_out_s = rides["pickup_s"] - rides["walk_to_m"] / walk_mps
        since_s = since_s.mask(due, set_out_s)
        wait_s = wait_s.mask(due)
        rides["early_s"] = (rides["arrive_by_s"] - rides["arrival_s"]).clip(lower=0)
    return rides.assign(wait_s=wait_s, trip_s=rides["arrival_s"] - since_s)


def ride_totals(rides: pd.DataFrame, by: pd.Series | None = None) -> pd.DataFrame:
    """The totals of some timed rides: one row, or a row for each value of `by`."""
    own = {
        each.total: each.each_ride for each in MEASURES.values() if each.total and each.each_ride
    }
    return _add_up(rides, {**_RIDE_TOTALS, **own}, by)


def leg_totals(legs: pd.DataFrame, by: pd.Series | None = None) -> pd.DataFrame:
    own = {each.total: each.each_leg for each in MEASURES.values() if each.total and each.each_leg}
    return _add_up(legs, {**_LEG_TOTALS, **own}, by)


def with_costs(days: pd.DataFrame, service: ServiceSettings) -> pd.DataFrame:
    """A service's totals by day, with what each day costs. That is NaN if it has no costs."""
    cost = service.cost_per_hour * days["paid_hours"] + service.cost_per_km * days["vehicle_km"]
    if not service.priced:
        cost = cost * np.nan
    subsidy = cost - service.fare * days["carried"]
    return days.assign(cost=cost, subsidy=subsidy, days=1, years=1 / service.days_per_year)


def known_measures(totals: pd.DataFrame) -> dict[str, Measure]:
    """Those whose formulas can be worked out from these totals and their rides."""
    return {
        key: measure
        for key, measure in MEASURES.items()
        if measure.quantile or {measure.total, measure.per or measure.total} <= set(totals)
    }


def measures_in(figures: RiderFigures) -> dict[str, float | None]:
    """Those of the figures that are measures, in the order of MEASURES."""
    return {key: measure_of(figures, key) for key in MEASURES if key in figures}


def plan_figures(totals: pd.DataFrame, rides: pd.DataFrame) -> PlanFigures:
    """A plan's measures from the totals of its rides and legs, and those of its groups."""
    stops = pd.concat([rides["pickup_stop"], rides["dropoff_stop"]])
    found: dict[str, object] = {**_measures(totals, rides), "stops_used": int(stops.nunique())}
    for name, group in _groups(rides).items():
        found[name] = _group_measures(group)
    if "to_hub" in rides:
        hubs = rides.groupby("hub", observed=True)
        found["hubs"] = {name: _both_ways(of_hub) for name, of_hub in hubs}
    return cast(PlanFigures, found)  # its keys come from MEASURES, which mypy cannot follow


def _group_measures(rides: pd.DataFrame) -> dict[str, float | None]:
    return _measures(ride_totals(rides).drop(columns="pooled", errors="ignore"), rides)


def _both_ways(rides: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """Of one hub's riders."""
    to_hub = rides["to_hub"]
    return {"to_hub": _group_measures(rides[to_hub]), "from_hub": _group_measures(rides[~to_hub])}


def _measures(totals: pd.DataFrame, rides: pd.DataFrame) -> dict[str, float | None]:
    """Each known measure over all the rows of the totals. It is None where it has no value."""
    sums = {name: column.to_numpy().sum().item() for name, column in totals.items()}
    found = {}
    for key, measure in known_measures(totals).items():
        if measure.quantile:
            column, share = measure.quantile
            value = float(rides[column].quantile(share))
        elif measure.per:
            value = sums[measure.total] / sums[measure.per] if sums[measure.per] else np.nan
        else:
            value = sums[measure.total]
        found[key] = None if np.isnan(value) else value
    return found


def figure_table(totals: pd.DataFrame, rides: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    """Each known measure for each row of the totals, which are by the values of `by`."""
    columns = {}
    for key, measure in known_measures(totals).items():
        if measure.quantile:
            column, share = measure.quantile
            columns[key] = rides[column].groupby(by).quantile(share).reindex(totals.index)
        elif measure.per:
            columns[key] = totals[measure.total] / totals[measure.per].replace(0, np.nan)
        else:
            columns[key] = totals[measure.total]
    return pd.DataFrame(columns, totals.index)


def _groups(rides: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rides of riders with door service, a wheelchair or a booking, and of the others."""
    groups = {}
    if "at_door" in rides:
        groups["door_service"] = rides[rides["at_door"]]
    if "wheelchair" in rides and (rolls := rides["wheelchair"]).any():
        groups |= {"wheelchair": rides[rolls], "no_wheelchair": rides[~rolls]}
    if "booked_s" in rides and (booked := rides["booked_s"].notna()).any():
        groups |= {"booked": rides[booked], "not_booked": rides[~booked]}
    return groups


def _add_up(rows: pd.DataFrame, terms: _Terms, by: pd.Series | None) -> pd.DataFrame:
    known = ((name, values) for name, term in terms.items() if (values := term(rows)) is not None)
    if by is None:  # one column at a time, since a large run has many rows
        return pd.DataFrame({name: [values.sum()] for name, values in known})
    return pd.DataFrame(dict(known)).groupby(by).sum()


def _has_value(rides: pd.DataFrame, column: str) -> pd.Series | None:
    return rides[column].notna() if column in rides else None


def _connected(rides: pd.DataFrame) -> pd.Series | None:
    return rides["connected"].fillna(False).astype(bool) if "connected" in rides else None


def _door_ends(rides: pd.DataFrame) -> pd.Series:
    ends = rides["pickup_stop"].isna().astype(np.int64) + rides["dropoff_stop"].isna()
    return ends.where(rides["status"] == "carried", 0)


def _hours(legs: pd.DataFrame) -> pd.Series:
    return (legs["end_s"] - legs["start_s"]) / 3600


def pooled(rides: pd.DataFrame) -> pd.Series:
    """Whether each ride shares its vehicle with another for some of the way."""
    keys = ["vehicle", "shift_day"]
    carried = rides[rides["status"] == "carried"].sort_values([*keys, "pickup_s"])
    shifts = carried.groupby(keys)
    joins = shifts["dropoff_s"].cummax().groupby(shifts.ngroup()).shift() > carried["pickup_s"]
    joined = shifts["pickup_s"].shift(-1) < carried["dropoff_s"]
    return (joins | joined).reindex(rides.index, fill_value=False)
