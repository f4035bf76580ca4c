"""The regression of riding on the wait, on logs with a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from congregate.planning.take_up import logged_response, usual_wait_s, with_offers


def offers(seed, per_minute, count=1000, day_spread=0):
    """70% ride at a wait of 10 minutes. With `day_spread`, days differ in waits and in patience."""
    rng = np.random.default_rng(seed)
    day = rng.integers(10, size=count)
    longer, keener = day_spread * rng.normal(size=(2, 10))
    minutes = np.maximum(0, rng.uniform(2, 25, count) + 10 * longer[day])
    rode = rng.random(count) < expit(np.log(7 / 3) - per_minute * (minutes - 10) + keener[day])
    status = np.where(rode, "completed", rng.choice(["declined", "cancelled"], count))
    return pd.DataFrame({"day": day, "waits": True, "status": status, "offer_wait_s": 60 * minutes})


@pytest.mark.parametrize(("per_minute", "day_spread"), [(0, 0), (0.06, 0), (0, 0.5)])
def test_the_interval_holds_the_truth(per_minute, day_spread):
    found = [
        logged_response(offers(seed, per_minute, day_spread=day_spread), "quoted")
        for seed in range(100)
    ]
    assert sum(low < per_minute < high for low, high in (each["interval"] for each in found)) >= 88
    shown = sum(each["is_shown"] for each in found)
    assert shown > 90 if per_minute else shown <= 7


def test_declined_offers_without_a_wait_bias_neither_the_slope_nor_the_usual_wait():
    log = offers(0, 0.06, count=50_000)
    log.loc[log["status"] == "declined", "offer_wait_s"] = np.nan
    assert logged_response(log, "promised")["per_minute"] == pytest.approx(0.06, abs=0.004)
    assert usual_wait_s(log, 0.06, 0.7) == pytest.approx(600, abs=30)


def test_a_few_wrong_stamps_do_not_hide_a_response():
    log = offers(0, 0.06, count=5000)
    log.loc[::20, "offer_wait_s"] = 8000
    log = with_offers(log.rename(columns={"offer_wait_s": "quoted_s"}), "quoted")
    assert logged_response(log, "quoted")["per_minute"] == pytest.approx(0.06, abs=0.012)


def test_logs_that_cannot_tell():
    log = offers(0, 0.06)
    for unfit in log[:50], log.assign(status="completed"), log.assign(offer_wait_s=300.0):
        assert logged_response(unfit, "quoted") is None
