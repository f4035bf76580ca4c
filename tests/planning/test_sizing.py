import math

import numpy as np
import pytest

from congregate.planning.sizing import smallest_fleet
from plain_fleet import carry, random_town, random_trips


@pytest.mark.parametrize("scale", [0.2, 3, 40, 900])
@pytest.mark.parametrize("start", [1, 50, 3000])
@pytest.mark.parametrize("curve", [math.tanh, lambda x: min(1, x), lambda x: x / (0.1 + x)])
def test_against_trying_every_size(scale, start, curve):
    def share(size):
        return curve(size / scale)

    least = next(size for size in range(1, 10_000) if share(size) >= 0.95)
    found = smallest_fleet(share, 0.95, tried := {start: share(start)}, 100_000)
    assert least <= found <= 1.005 * least
    assert len(tried) <= 9 + abs(math.log2(least / start))


def test_a_share_that_no_fleet_reaches():
    assert smallest_fleet(lambda size: min(0.9, size / 20), 0.95, tried := {5: 0.25}, 10**5) is None
    assert len(tried) < 7


def test_the_size_found_is_the_one_that_a_run_confirms():
    rng = np.random.default_rng(0)
    case = random_town(rng), random_trips(rng, 150)
    for name, plan in carry(*case, fleet__size_for=0.9).summary["fleet"]["plans"].items():
        fewer, enough = (
            carry(*case, fleet__plans=[name], fleet__vehicles=plan["vehicles_needed"] + change)
            for change in (-1, 0)
        )
        shares = [run.summary["fleet"]["plans"][name]["carried_share"] for run in (fewer, enough)]
        assert shares[0] < 0.9 <= shares[1] == plan["sizes_tried"][str(plan["vehicles_needed"])]
