"""A small service: how its time grows with days and walks, its design, and the example."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import congregate
from benchmarks import plain_walks
from benchmarks.case import Case, Row, fresh_run, process, timed
from benchmarks.fleet import at_most, carrying
from congregate.simulation.inputs import load_city

COQUIMBO = Path(congregate.__file__).parent / "example" / "coquimbo" / "scenario.toml"
MICROTRANSIT = COQUIMBO.with_name("microtransit.toml")
BARE = {"cover.algorithms": [], "optimum.method": "none", "fleet.plans": ["corner", "all"]}


def small_town() -> congregate.Scenario:
    """Coquimbo with 25 requests an hour for 12 hours, and five vans."""
    changes: dict[str, Any] = {"demand.rate_per_hour": 25, "service": {"days": 30, "hours": "7-19"}}
    changes |= {"fleet.vehicles": 5, "fleet.seats": 6}
    changes |= {"fleet.max_wait_s": 1200, "fleet.max_delay_s": 1800}
    return congregate.Scenario.from_file(COQUIMBO, BARE | changes)


def halves(streets: Path, trips: Path, folder: Path) -> congregate.Scenario:
    """The first, third, … trips are the history, and the others the demand."""
    rows = pd.read_csv(trips)
    for at, name in enumerate(["history.csv", "demand.csv"]):
        rows[at::2].to_csv(folder / name, index=False)
    return congregate.Scenario(
        streets={"path": streets},
        demand={"path": folder / "demand.csv"},
        design={"history": folder / "history.csv", "stops": 620},
        fleet={"vehicles": 1300, "speed_factor": 0.3},
    ).replace(BARE)


def days(case: Case) -> Iterator[Row]:
    town = small_town().replace({"fleet.plans": ["corner", "rounded_dedicated", "all"]})
    long_s, short_s = (
        timed(lambda n=n: fresh_run(town.replace({"service.days": n})), 2)[0] for n in (300, 30)
    )
    yield at_most("The small town: 300 days against 30", long_s, short_s, 12)


def daytime_bookings(case: Case) -> Iterator[Row]:
    """Paratransit: every ride is booked, either a day ahead or on the evening before."""
    town = small_town().replace({"demand.rate_per_hour": None, "demand.per_day": 5000})
    town = town.replace({"demand.booked_share": 1, "service.days": 2, "fleet.vehicles": 150})
    city = load_city(town)
    for steps in None, 200:
        by_day_s, by_night_s = (
            timed(
                carrying(town.replace(ahead | {"fleet.schedule_steps": steps}), city, "corner"), 1
            )[0]
            for ahead in ({"demand.booked_ahead_s": 86_400}, {})
        )
        work = (
            f"5,000 bookings a day made a day ahead, against overnight; {steps or 'default'} steps"
        )
        yield at_most(work, by_day_s, by_night_s, 2)


def real_day(case: Case) -> Iterator[Row]:
    turns = small_town().replace({"streets.u_turn_s": 120, "streets.kerb": "right"})
    city = load_city(turns)
    for plan in "door", "corner", "all":
        turning_s, free_s = (
            timed(carrying(town, city, plan), 3)[0] for town in (turns, small_town())
        )
        yield at_most(
            f"The small town under `{plan}`: with turns, against free", turning_s, free_s, 3
        )


def design(case: Case) -> Iterator[Row]:
    script_s = _script_s(case)
    for name, scenario, target in [
        ("the small town", small_town().replace({"design": {}}), 3),
        ("the halves", halves(case.streets, case.trips, case.scratch), 5),
    ]:
        ours_s = min(_designing_s(scenario) for _ in range(2))
        yield at_most(f"Designing {name}, against the osmnx script", ours_s, script_s, target)


def example(case: Case) -> Iterator[Row]:
    call = "-m", "congregate", "run", "--example", "microtransit", "--out", case.scratch / "run"
    turns = [(process(*call)[0], _script_s(case)) for _ in range(2)]
    ours_s, script_s = map(min, zip(*turns, strict=True))
    yield at_most("The microtransit example, against the osmnx script", ours_s, script_s, 12)


def what_ifs(case: Case) -> Iterator[Row]:
    """Each follows the microtransit example in one process, and must equal a fresh run."""
    scenario = congregate.Scenario.from_file(MICROTRANSIT)
    first_s, _ = timed(partial(fresh_run, scenario), 1)
    shifts = [{"vehicles": 4, "hours": "06:00-13:00"}, {"vehicles": 5, "hours": "12:30-20:30"}]
    questions = {
        "six vans": {"fleet.vehicles": 6},
        "other shifts": {"fleet.vehicles": None, "service.shifts": shifts},
        "six vans, `designed` alone": {"fleet.vehicles": 6, "fleet.plans": ["designed"]},
    }
    answers = []
    for name, changes in questions.items():
        what_if = scenario.replace(changes | {"fleet.size_for": None})
        seconds, answer = timed(partial(congregate.run, what_if), 1)
        answers.append(answer)
        times = f"{seconds:.3g} s", f"{first_s:.3g} s"
        share = seconds / first_s
        yield Row(f"A what-if: {name}", *times, f"{share:.0%} of the first", "≤ 15%", share <= 0.15)
    for answer in answers:
        fresh = fresh_run(answer.scenario)
        assert answer.summary == fresh.summary and answer.rides.equals(fresh.rides)


def long_walks(case: Case) -> Iterator[Row]:
    """The time should grow no faster than the stops in reach, which the plan `all` must all try."""
    for name, scenario in [
        ("The small town with a design", small_town().replace({"design": {}})),
        ("The microtransit example", congregate.Scenario.from_file(MICROTRANSIT)),
    ]:
        seconds = {}
        in_reach = {}
        for max_m in 300, 500, 800:
            with_walks = scenario.replace({"walking.max_m": max_m})
            seconds[max_m], result = timed(partial(fresh_run, with_walks), 1)
            in_reach[max_m] = len(result.walks) / result.batches["endpoints"].sum()
        for max_m in 500, 800:
            most = round(in_reach[max_m] / in_reach[300], 1)
            work = f"{name}: walks of {max_m} m against 300 m"
            yield at_most(work, seconds[max_m], seconds[300], most)


def _script_s(case: Case) -> float:
    return min(process(plain_walks.__file__, case.streets, case.trips)[0] for _ in range(3))


def _designing_s(scenario: congregate.Scenario) -> float:
    began: dict[str, float] = {}
    fresh_run(scenario, progress=lambda stage, *_: began.setdefault(stage, time.perf_counter()))
    stages = [k for k, stage in enumerate(began) if stage.startswith("Designing")]
    times = list(began.values())
    return times[stages[-1] + 1] - times[stages[0]]
