"""Close each batch once its VC-dimension reaches z: python scenarios/close_when_rich.py

The paper's bound grows with the VC-dimension of the batches. So does it pay to wait until a batch
is rich, instead of for a fixed time? Each rule is set beside the fixed window that delays riders
as much. A rider's delay is the time from the request until its batch closes.
"""

import logging

import pandas as pd
from scipy import stats

import congregate
from congregate.cover import vc_dimension

SEEDS = range(5)
ALGORITHM = "dedicated"
SCENARIO = congregate.Scenario(  # an hour of 600 requests in central Helsinki
    batching={"window_s": 600},  # which still closes a batch that never gets rich
    cover={"algorithms": [ALGORITHM]},
    optimum={"method": "none"},
    adversary={"names": []},
)


def close_when_rich(sim, z):
    while True:
        yield sim.arrival()
        if vc_dimension(sim.waiting).value >= z:
            sim.close_batch()


def measure(scenario, z=None):
    """The cost of the cover and the riders' mean delay, with a row for each seed."""
    rows = []
    for seed in SEEDS:
        sim = congregate.Simulation(scenario.replace({"seed": seed}))
        if z:
            sim.env.process(close_when_rich(sim, z))
        result = sim.finish()
        closed_s = result.requests["batch"].map(result.batches["end_s"])
        delay_s = (closed_s - result.requests["time_s"]).mean()
        rows.append({"cost": result.summary["algorithms"][ALGORITHM]["cost"], "delay_s": delay_s})
    return pd.DataFrame(rows)


logging.getLogger("congregate").setLevel(logging.ERROR)  # each scripted run would say that it is
print(f"The cost of {ALGORITHM} and the riders' delay: means of {len(SEEDS)} seeds.\n")
print("   Closed when rich    Fixed window                Cost when rich,")
print("z     cost    delay    length     cost    delay    less that of the window (95%)")
for z in (1, 2, 3):
    rich = measure(SCENARIO, z)
    window_s = max(1, round(2 * rich["delay_s"].mean()))  # a rider waits half a window
    fixed = measure(SCENARIO.replace({"batching.window_s": window_s}))
    gap = rich["cost"] - fixed["cost"]
    margin = stats.t.ppf(0.975, len(gap) - 1) * gap.sem()
    print(
        f"{z} {rich['cost'].mean():8.2f} {rich['delay_s'].mean():6.1f} s "
        f"{window_s:7} s {fixed['cost'].mean():8.2f} {fixed['delay_s'].mean():6.1f} s "
        f"{gap.mean():+8.2f} ± {margin:.2f}"
    )
