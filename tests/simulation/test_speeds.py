"""`speed_factor = "auto"` on logs of shared rides, which were made at a factor of 0.4."""

import pandas as pd
import pytest

import congregate
from operator_log import TOWN, make_log, scenario, without


@pytest.fixture(scope="module")
def rides():
    log = make_log(**{"service.days": 5})
    return without(log[log["Request Status"] == "Completed"], "Requested", "Planned")


def fitted(log, **changes):
    summary = congregate.run(scenario(**changes), TOWN, log).summary
    is_rough = "speed_from_shared_rides" in summary["warning_codes"]
    return summary["fleet"]["speed_factor"], summary["fleet"]["speed_from"], is_rough


@pytest.mark.parametrize("halt_s", [0, 60])
@pytest.mark.parametrize(
    ("lacking", "source", "error"),
    [
        ([], "direct", 0.01),
        (["Direct"], "unshared", 0.1),
        (["Direct", "Vehicle"], "quickest", 0.15),
    ],
)
def test_detours_and_halts_are_not_slow_driving(rides, lacking, source, error, halt_s):
    """The pickup may be stamped at the start of its halt, or at its end."""
    log = without(rides, *lacking).copy()
    log["Actual Pickup Time"] += pd.Timedelta(halt_s, "s")
    assert fitted(log) == (pytest.approx(0.4, rel=error), source, source == "quickest")


def test_taxi_trips_take_as_long_as_they_did(rides):
    taxis = without(rides, "Direct", "Creation").assign(**{"Vehicle ID": range(len(rides))})
    free_s = 0.4 * 60 * rides["Direct Ride Duration (min)"].sum()
    taken_s = (rides["Actual Dropoff Time"] - rides["Actual Pickup Time"]).sum().total_seconds()
    assert fitted(taxis) == (pytest.approx(free_s / taken_s, rel=0.01), "trips", False)
