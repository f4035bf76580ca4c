"""A list of stops as a table to print."""

import pandas as pd

from congregate.report.words import HAZARDS
from congregate.results.plans import opened_stops
from congregate.results.record import Record

MOST_ROWS = 2000


def stop_list(result: Record, plan: str) -> pd.DataFrame:
    """`stop_id`, `name`, `riders`, `substitute`, `kept` and `hazard`, the busiest first.

    Riders are boardings and alightings: on a day of a service, or else in the whole run.
    """
    if plan == "designed":
        stops = result.design.rename(columns={"riders_per_day": "riders"})
        ids = stops["substitute_id"].astype("string").fillna("")
        named = stops["substitute_name"].fillna("")
        stops["substitute"] = named.where(named != "", ids)
    else:
        stops, days = opened_stops(result, plan), result.summary.get("service", {}).get("days", 1)
        riders = (stops["pickups"] + stops["dropoffs"]) / days
        stops = stops.assign(riders=riders, substitute="", kept=False)[riders > 0]
    stops = stops.sort_values("riders", ascending=False, kind="stable")
    return pd.DataFrame(stops[["stop_id", "riders", "substitute", "kept"]]).assign(
        name=stops["name"].fillna(""), hazard=stops["hazard"].map(HAZARDS).fillna("")
    )
