"""Riders who withdraw, and days that differ."""

import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from town import trip_table

WORDS = ["Completed"] * 5 + ["Cancel"] * 3 + ["No Show", "Unaccepted Proposal"]
NAMED = {"status": "Request Status"}


@pytest.fixture
def table_of(ridership_from):
    def load(trips=None, service=None, **demand):
        return ridership_from(trips, demand, service=service)[0].requests.table

    return load


def log(words):
    return trip_table(7.0 * np.arange(len(words))).assign(**{"Request Status": words})


def shares(fates):
    return fates.value_counts(normalize=True, sort=False).tolist()


def test_drawn_fates_change_nothing_else(table_of):
    plain = table_of(rate_per_hour=4000)
    table = table_of(rate_per_hour=4000, decline_share=0.1, cancel_share=0.2, no_show_share=0.05)
    assert table["fate"].cat.categories.tolist() == [
        "completed",
        "declined",
        "cancelled",
        "no_show",
    ]
    assert shares(table["fate"]) == pytest.approx([0.65, 0.1, 0.2, 0.05], abs=0.02)
    pd.testing.assert_frame_equal(table.drop(columns="fate"), plain)


def test_a_log_keeps_its_fates_and_its_refusals_draw_from_them(table_of, ridership_from):
    trips = log(WORDS + ["Seat Unavailable"] * 3000).assign(time=np.arange(3010) * 1000.5)
    ridership, notes = ridership_from(trips, {"columns": NAMED, "jitter_m": 1.0})
    table = ridership.requests.table
    logged = ["completed"] * 5 + ["cancelled"] * 3 + ["no_show", "declined"]
    assert (table["fate"][:10].tolist(), notes) == (logged, {})
    assert table["logged_status"].tolist() == logged + ["refused"] * 3000
    assert shares(table["fate"][10:]) == pytest.approx([0.5, 0.1, 0.3, 0.1], abs=0.03)
    table = table_of(trips, columns=NAMED, cancel_share=0)
    assert table["fate"][:10].tolist() == logged
    assert shares(table["fate"][10:]) == pytest.approx([0.8, 0.1, 0, 0.1], abs=0.03)
    with pytest.raises(InputError, match=r"add up to 1\.10"):
        table_of(trips, columns=NAMED, cancel_share=0.9)


def test_a_refused_rider_who_asks_again_does_not_ride_twice(table_of):
    trips = trip_table([0, 7]).iloc[[0, 1, 0, 1]].assign(time=[0, 10, 60, 5000])
    trips["Request Status"] = ["Denied", "Denied", "Completed", "Completed"]
    assert table_of(trips, columns=NAMED)["fate"].tolist() == ["declined", *["completed"] * 3]


def test_resampled_requests_copy_the_status(table_of):
    table = table_of(log(WORDS), columns=NAMED, model="resample", duration_s=20_000)
    assert shares(table["fate"]) == pytest.approx([0.5, 0.1, 0.3, 0.1], abs=0.03)


def test_own_words_for_statuses(table_of):
    trips = log(["Done", "CX-late", "4", "Rejected", ""])
    with pytest.raises(InputError, match=r"status 'CX-late', '4', ''\. The column has 'Done', 'CX"):
        table_of(trips, columns=NAMED)
    statuses = {"cancelled": "cx*", "no_show": 4, "declined": "rejected", "refused": ""}
    table = table_of(trips, columns=NAMED, statuses=statuses)
    assert table["logged_status"].tolist() == [
        "completed",
        "cancelled",
        "no_show",
        "declined",
        "refused",
    ]


@pytest.mark.parametrize("model", ["streets", "resample", "od", "timed od"])
def test_day_spread(table_of, strips, model):
    flows = pd.DataFrame({"o": ["01"], "d": ["03"], "trips": [9]})
    trips = {"resample": trip_table(), "od": flows, "timed od": flows.assign(hour=8)}.get(model)
    demand = {"model": model.split()[-1], "per_day": 50, "day_spread": 0.3}
    demand |= {"zones": strips} if "od" in model else {}
    many, few = (table_of(trips, {"days": n, "hours": "08:00-09:00"}, **demand) for n in (300, 4))
    counts = np.bincount(many["day"])
    assert counts.mean() == pytest.approx(50, rel=0.06)
    assert counts.var() == pytest.approx(50 + (0.3 * 50) ** 2, rel=0.25)  # Poisson's, and the days'
    pd.testing.assert_frame_equal(many[many["day"] < 4], few)
