"""Each first offer, the chance that it gave, and what its rider must then have answered."""

import numpy as np
import pandas as pd

from congregate.results.audit.finding import SLACK_M, SLACK_S, require
from congregate.results.record import Record


def answers(record: Record, rides: pd.DataFrame) -> pd.Series:
    """The fate that each offer of a plan leads to, where riders respond. It checks the offers."""
    from scipy.special import expit, logit

    response, service = record.scenario.response, record.scenario.service
    assert response
    offered = ~rides["status"].isin(["walked", "refused"])
    require(
        rides["ride_chance"].notna() == offered, rides, "has a chance without an offer, or none"
    )
    _check_first_offers(record, rides[offered])

    further_m = rides["offer_walk_m"] - 2 * response.usual_walk_m
    further_s = rides["offer_wait_s"] - response.usual_wait_s
    further_s += response.walk_factor * further_m / record.scenario.walking.speed_mps
    usual = logit(record.summary["fleet"]["response"]["usual_take_up"])
    log_odds = usual - response.per_minute * further_s / 60
    at_usual_fare = expit(log_odds)
    if service and response.usual_fare is not None:
        fare_min = 60 * (service.fare - response.usual_fare) / response.value_of_time
        log_odds = log_odds - response.per_minute * fare_min
    is_right = np.isclose(rides["ride_chance"], expit(log_odds), rtol=0, atol=1e-9)
    require(is_right | ~offered, rides, "has another ride_chance than its offer gives")

    fate = rides["withdrawal"].astype(str).mask(rides["ride_draw"] < at_usual_fare, "declined")
    return fate.mask(rides["ride_draw"] < rides["ride_chance"], "completed")


def _check_first_offers(record: Record, rides: pd.DataFrame) -> None:
    """A first offer keeps the promise. Where nothing can have changed it, it is the one shown."""
    fleet = record.scenario.fleet
    assert fleet
    nothing = pd.Series(np.nan, rides.index)
    wait_s = rides["offer_wait_s"]
    is_due = rides.get("arrive_by_s", nothing).notna()
    longest_s = np.where(is_due, fleet.most_early_s, fleet.max_wait_s + fleet.late_s)
    in_time = wait_s.between(-SLACK_S, longest_s + SLACK_S)
    require(in_time, rides, "has a first offer that breaks the promise")

    declined = (rides["status"] == "declined") & ~is_due
    is_shown = (rides["offered_s"] - rides["time_s"] - wait_s).abs() <= SLACK_S
    require(is_shown | ~declined, rides, "declines another wait than it was offered")

    may_move = rides.get("booked_s", nothing).notna() | (fleet.dispatcher == "batch")
    other_m = (rides["walk_to_m"] + rides["walk_from_m"] - rides["offer_walk_m"]).abs()
    require(may_move | ~(other_m > SLACK_M), rides, "walks another way than it was offered")
