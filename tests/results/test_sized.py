"""A run on proposed shifts is an ordinary record, which is folded into the result and out again."""

import pandas as pd
import pytest

from congregate import runner
from congregate.results.audit import audit
from congregate.results.sized import as_judged, plan_alone, proposed_run, with_proposed
from service import plans, serve


@pytest.fixture(scope="module")
def records():
    """The result, and the two records that were folded into it."""
    parts = []

    def fold(own, proposed):
        parts.extend([own, proposed])
        return with_proposed(own, proposed)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "with_proposed", fold)
        fleet = {"fleet__plans": ["door", "adaptive", "designed"], "fleet__opening_s": 50}
        result = serve(fleet__size_for=0.8, design={"stops": 20}, **fleet)
    return result, *parts


def test_unfolding_gives_the_proposed_run_back(records):
    result, own, proposed = records
    unfolded = proposed_run(result)
    assert plans(unfolded) == plans(proposed)
    assert unfolded.summary["recommendation"] == proposed.summary["recommendation"]
    for name in "rides", "legs", "paths", "days", "hours", "zones", "sized_rides":
        pd.testing.assert_frame_equal(getattr(unfolded, name), getattr(proposed, name))
    assert unfolded.design["riders_per_day"].equals(proposed.design["riders_per_day"])
    assert [plan["sized"] for plan in plans(own).values()] == [None] * 3


def test_each_plan_of_the_proposed_run_passes_the_audit_alone(records):
    *_, proposed = records
    for name, plan in plans(proposed).items():
        alone = plan_alone(proposed, name)
        audit(alone)
        assert list(plans(alone)) == list(alone.rides["plan"].unique()) == [name]
        assert alone.summary["fleet"]["vehicles"] == plan["drivers"]


def test_the_judged_record_has_one_run(records):
    result, *_ = records
    judged = as_judged(result, "door")
    assert judged.hours["carried"].sum() == plans(result)["door"]["sized"]["carried"]
    pd.testing.assert_frame_equal(as_judged(judged, "door").hours, judged.hours)
