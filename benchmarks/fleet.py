"""The fleet's speed, with driving times prepared."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.case import Case, Row, faster, timed
from benchmarks.growth import RESAMPLED, large_cases, summary
from benchmarks.plain_ridepy import ridepy_run
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED
from congregate.settings.scenario import Scenario, resolved
from congregate.simulation.dispatching import run_fleet
from congregate.simulation.live import LiveRun
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher, find_policies
from congregate.simulation.setup import Setup
from congregate.simulation.simulate import Experiment, prepare
from congregate.stops.city import City

BARE = {"cover.algorithms": [], "optimum.method": "none", "fleet.speed_factor": 0.3}
HOUR = {"fleet.vehicles": 2400}


def prepared(case: Case, plan: str, changes: dict[str, Any]) -> tuple[Callable[[], Any], Setup]:
    """`carrying` for the case, with its setup."""
    carry = carrying(case.scenario.replace(BARE | changes), case.city, plan)
    return carry, carry.args[0]


def carrying(scenario: Scenario, city: City, plan: str) -> partial[tuple[Fleet, float]]:
    """A call that carries the riders under one plan, from the first batch to the last leg."""
    scenario = resolved(scenario.replace({"fleet.plans": [plan]}))
    policies = find_policies(scenario, {})
    experiment = Experiment(scenario, city, policies, prepare(scenario, city))
    fleet = LiveRun(experiment, warnings=[]).finish().fleet
    return partial(_carry, fleet.setup, fleet.plans[0], policies.dispatcher)


def _carry(setup: Setup, plan: Plan, dispatcher: Dispatcher) -> tuple[Fleet, float]:
    fleet = run_fleet(setup, plan, setup.staffing, dispatcher, lambda riders: None)
    legs, _ = fleet.finish()
    return fleet, legs["length_m"].sum()


def carried(fleet: Fleet) -> int:
    return int(np.sum(fleet.state.riders["reason"] == CARRIED))


def at_most(work: str, ours_s: float, other_s: float, target: float) -> Row:
    times, ratio = (f"{ours_s:.3g} s", f"{other_s:.3g} s"), ours_s / other_s
    return Row(work, *times, f"{ratio:.1f}× the time", f"≤ {target:g}×", ratio <= target)


def ridepy(case: Case) -> Iterator[Row]:
    if not find_spec("ridepy"):
        yield Row("`corner` against RidePy", "", "", "RidePy is not installed", "500×", False)
        return
    carry, setup = prepared(case, "corner", {"demand.sample": 0.1, "fleet.vehicles": 400})
    (ours_s, (fleet, _)), (its_s, count) = timed(carry, 20), timed(ridepy_run(setup), 2)
    assert 0.85 < count / carried(fleet) < 1.15, (count, carried(fleet))
    yield faster("`corner`, 400 vehicles, a tenth of the hour, against RidePy", ours_s, its_s, 500)


def choice_and_growth(case: Case) -> Iterator[Row]:
    def scaled(plan: str, scale: int) -> Callable[[], Any]:
        size = {"demand.rate_per_hour": 2124 * scale, "fleet.vehicles": 240 * scale}
        return prepared(case, plan, RESAMPLED | size)[0]

    def tenfold(plan: str, scale: int, turns: int) -> tuple[float, float]:
        """The small run is timed ten in a row, or it alone would fit the machine's fast moments."""
        large, small = scaled(plan, 10 * scale), scaled(plan, scale)
        works = large, lambda: [carried(small()[0]) for _ in range(10)]
        large_s, ten_s = np.min([[timed(work, 1)[0] for work in works] for _ in range(turns)], 0)
        return large_s, ten_s / 10

    corner_s, all_s = (timed(prepared(case, plan, HOUR)[0], 3)[0] for plan in ("corner", "all"))
    yield at_most("`all` against `corner`, 2,400 vehicles", all_s, corner_s, 4)
    for plan in "all", "corner":
        work = f"`{plan}`: 21,000 requests and 2,400 vehicles, against a tenth"
        yield at_most(work, *tenfold(plan, 1, 5), 30)
    yield at_most("`corner`: ten times as many again", *tenfold("corner", 10, 2), 30)


def batch(case: Case) -> Iterator[Row]:
    for plan in "corner", "all":
        (ours_s, (ours, ours_m)), (plain_s, (plain, plain_m)) = (
            timed(prepared(case, plan, HOUR | {"fleet.dispatcher": name})[0], 2)
            for name in ("batch", "insertion")
        )
        yield at_most(f"`batch` against `insertion`, under `{plan}`", ours_s, plain_s, 5)
        cells = (
            f"{m / 1000:,.0f} km for {carried(f):,}" for f, m in ((ours, ours_m), (plain, plain_m))
        )
        met = ours_m <= 0.97 * plain_m and carried(ours) >= carried(plain)
        yield Row(
            "The same: distance", *cells, f"{1 - ours_m / plain_m:.1%} less", "3%, no fewer", met
        )


def memory(case: Case) -> Iterator[Row]:
    for work, changes in large_cases(case):
        seconds, gigabytes = case.command("run", changes | {"fleet": {}})
        found = summary(case)["fleet"]
        work += f", {found['vehicles']:,} vehicles, {len(found['plans'])} plans"
        yield Row(work, f"{seconds:.3g} s", "", f"{gigabytes:.2f} GB", "< 2.5 GB", gigabytes < 2.5)
