"""The runs behind "How far the answer holds" in docs/findings-service.md.

python scenarios/board_findings.py [intervals | example_intervals | curve | vetting] [FIRST_SEED]
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from service_findings import example_with

import congregate
from congregate.report import export

SMALL = {"cover.algorithms": [], "optimum.method": "none"}
SMALL |= {"service": {"days": 10, "hours": "07:00-19:00", "cost_per_hour": 85}}
SMALL |= {"demand.per_day": 300, "walking.door_service": True, "design": {}}
SMALL |= {"fleet.vehicles": 3, "fleet.max_wait_s": 600}


def helsinki(seed, changes):
    return congregate.run(congregate.Scenario().replace(SMALL | {"seed": seed} | changes)).summary


def intervals(first):
    """In Helsinki, for the designed list."""
    changes = {"fleet.plans": ["designed", "door"], "fleet.size_for": 0.95}
    coverage([helsinki(seed, changes) for seed in range(first, first + 20)], "designed")


def example_intervals(first):
    """In the microtransit example. A free choice of stops stands in for the list, to save time."""
    changes = {"fleet.plans": ["all", "door"], "design": None, "stops.costs": None}
    scenario = example_with([], changes)
    seeds = range(first, first + 20)
    coverage([congregate.run(scenario.replace({"seed": seed})).summary for seed in seeds], "all")


def coverage(summaries, plan):
    """Whether each seed's interval of the yearly saving holds the mean over the seeds."""
    rows = []
    for summary in summaries:
        sized = summary["fleet"]["plans"][plan]["sized"]
        gap = sized["against"]["door"]["cost_per_year"]
        margin = gap["interval"][1] - gap["difference"]
        rows.append([-gap["difference"], margin, sized["offered_share"], sized["unseen_share"]])
    table = pd.DataFrame(rows, columns=["saving", "margin", "share", "unseen_share"])
    holds = (table["saving"] - table["saving"].mean()).abs() <= table["margin"]
    print(table.agg(["mean", "std", "min", "max"]).round(3))
    print(f"The interval holds the mean in {holds.sum()} of {len(table)} seeds.")


def curve(seed):
    """A long list beside `all`: in training, on many other days, and if riders' time is free."""
    changes = {"fleet.plans": ["corner", "all"], "fleet.size_for": None, "seed": seed}
    changes |= {"design.stops": 320, "service.days": 120, "stops.costs": None}
    scenario = example_with([], changes)
    result = congregate.run(scenario)
    design = result.summary["design"]
    print(f"In training the list saves {design['saving']:.0%} of what `all` does.")
    with tempfile.TemporaryDirectory() as name:
        signed = {"design": None, "fleet.signed": export(result, Path(name, "signs.csv"), to="csv")}
        signed |= {"fleet.walk_weight": 0, "fleet.rider_weight": 0}
        for run, listed in (
            (result, "designed"),
            (congregate.run(scenario.replace(signed)), "signed"),
        ):
            plans = run.summary["fleet"]["plans"]
            for key in "vehicle_m_per_rider", "mean_walk_m", "mean_trip_s", "offered_share":
                gap = plans["all"]["against"][listed][key]
                values = ", ".join(f"{plan} {plans[plan][key]:,.3f}" for plan in plans)
                margin = gap["interval"][1] - gap["difference"]
                print(f"{key}: {values}; all less the list {gap['difference']:+.3f} ± {margin:.3f}")


def vetting(seed):
    """How much of the microtransit example's list changes after keeping 3 stops and vetoing 2."""
    changes = {"fleet.plans": ["designed"], "fleet.size_for": None, "service.days": 1}
    scenario = example_with([], changes | {"seed": seed})
    first = congregate.run(scenario)
    chosen = first.design["stop_id"].sample(5, random_state=seed)
    with tempfile.TemporaryDirectory() as name:
        files = {key: Path(name, f"{key}.csv") for key in ("design.keep", "stops.exclude")}
        chosen[:3].to_csv(files["design.keep"], index=False)
        chosen[3:].to_csv(files["stops.exclude"], index=False)
        start = export(first, Path(name, "signs.csv"), to="csv")
        places = first.stops.to_crs(first.stops.estimate_utm_crs()).set_index("stop_id").geometry
        for label, more in ("Afresh", {}), ("With design.start", {"design.start": start}):
            second = congregate.run(scenario.replace(files | more))
            new = np.setdiff1d(second.design["stop_id"], first.design["stop_id"])
            away_m = places[new].distance(places[chosen[3:]].union_all()).max()
            saved = 1 - second.summary["design"]["distance_ratio"]
            print(
                f"{label}: {len(new)} of {len(second.design)} stops are new, up to {away_m:,.0f} m "
                f"from a veto. In training the list saves {saved:.1%}."
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    studies = {study.__name__: study for study in (intervals, example_intervals, curve, vetting)}
    for name in sys.argv[1:2] or studies:
        studies[name](int(sys.argv[2]) if sys.argv[2:] else 0)
