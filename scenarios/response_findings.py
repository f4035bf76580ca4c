"""The runs behind "When riders mind the walk" in docs/findings-service.md.

python scenarios/response_findings.py [RUNS.csv]

It takes about 40 minutes on two cores. The runs' figures are saved to the file, or read from it.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from service_findings import BARE, EXAMPLES, SEEDS, over_seeds

import congregate

NO_RESPONSE = -1  # in place of a walk factor
KEYS = ["walk_factor", "max_m", "walk_weight"]
CASES = [
    *((factor, 300, 0.5) for factor in (NO_RESPONSE, 0, 2, 3, 4, 6)),
    *((factor, max_m, 0.5) for factor in (2, 4) for max_m in (100, 150, 200)),
    *((factor, 300, 2) for factor in (2, 4)),
]


def designed_against_door(seed, walk_factor, max_m, walk_weight):
    """20 days of the microtransit example, with each plan on its own proposed shifts."""
    logging.disable(logging.WARNING)
    changes = BARE | {"seed": seed, "service.days": 20, "fleet.plans": ["door", "designed"]}
    changes |= {"walking.max_m": max_m, "fleet.walk_weight": walk_weight}
    if walk_factor == NO_RESPONSE:
        changes["response"] = None
    else:
        changes["response.walk_factor"] = walk_factor
    scenario = congregate.Scenario.from_file(EXAMPLES / "microtransit.toml", changes)
    plans = congregate.run(scenario).plans
    door, designed = plans.loc["door"], plans.loc["designed"]
    return {
        "stops": designed["stops"],
        "walk m": designed["sized_mean_walk_m"],
        "ends at a door %": 50 * designed["sized_door_ends"] / designed["sized_carried"],
        "door $": door["sized_cost_per_trip"],
        "designed $": designed["sized_cost_per_trip"],
        "saving %": 100 * (1 - designed["sized_cost_per_trip"] / door["sized_cost_per_trip"]),
        "door riders": door["sized_riders_per_day"],
        "riders": designed["sized_riders_per_day"] - door["sized_riders_per_day"],
        "riders %": 100 * (designed["sized_riders_per_day"] / door["sized_riders_per_day"] - 1),
        "year %": 100 * (1 - designed["sized_cost_per_year"] / door["sized_cost_per_year"]),
    }


def all_runs():
    runs = pd.DataFrame([(s, *case) for s in SEEDS for case in CASES], columns=["seed", *KEYS])
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(designed_against_door, *(runs[key].tolist() for key in runs))
        return runs.join(pd.DataFrame(found))


def break_even(runs):
    """The walk factor that leaves no saving: by a straight line for each seed, and their mean."""
    near = runs.query("max_m == 300 and walk_weight == 0.5 and walk_factor >= 2")
    lines = [np.polyfit(own["walk_factor"], own["saving %"], 1) for _, own in near.groupby("seed")]
    return over_seeds([pd.Series([-level / slope]) for slope, level in lines]).item()


def main(path):
    runs = pd.read_csv(path) if path and path.exists() else all_runs()
    if path:
        runs.to_csv(path, index=False)
    tables = [own.set_index(KEYS).drop(columns="seed") for _, own in runs.groupby("seed")]
    print(over_seeds([table.set_axis(table.index.to_flat_index()) for table in tables]).to_string())
    print("No saving is left at a walk factor of", break_even(runs))
    for factor in 2, 4:
        savings = [table.sort_index().loc[factor, "saving %"] for table in tables]
        gains = [(saving - saving[300, 0.5]).to_frame().T for saving in savings]
        print(
            f"Points of saving gained against 300 m and a weight of 0.5, at a factor of {factor}:"
        )
        print(over_seeds(gains).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
