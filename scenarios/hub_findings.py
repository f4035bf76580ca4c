"""The runs behind "A feeder" in docs/findings-service.md, all of them variants of feeder.toml.

python scenarios/hub_findings.py [batches | stops]

On two cores, `batches` takes a few minutes and `stops` about 20.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from service_findings import over_seeds

import congregate

FEEDER = congregate.Scenario.from_file(Path(__file__).with_name("feeder.toml"))
BARE = {"cover.algorithms": [], "optimum.method": "none"}
HUB = "hubs.East station"
ENDS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
DEMANDS = {
    "no hub": {"hubs": None, "demand.booked_ahead_s": None},
    "a hub, no trains": {f"{HUB}.times": None, "demand.booked_ahead_s": None},
    "a hub with trains": {},
    "only riders of trains": {f"{HUB}.share": 1},
}


def one_day(seed, per_day, demand):
    """The requests of a day, with the `time` at which each is made."""
    changes = BARE | {"seed": seed, "service.days": 1, "demand.per_day": per_day, "design": None}
    changes |= {"fleet.plans": ["door"], "fleet.size_for": None, "fleet.schedule_steps": 0}
    requests = congregate.run(FEEDER.replace(changes | DEMANDS[demand])).requests
    asked_s = requests.get("booked_s", requests["time_s"]).fillna(requests["time_s"])
    return requests[ENDS].assign(time=asked_s)


def covers(trips, hub):
    """Cover these trips from nothing, in batches of a minute."""
    scenario = congregate.Scenario(
        streets={"path": FEEDER.streets.path},
        stops=FEEDER.stops,
        walking=FEEDER.walking,
        hubs={"East station": {"at": FEEDER.hubs["East station"].at}} if hub else {},
        cover={"algorithms": ["trivial", "dedicated", "projection"]},
        optimum={"method": "none"},
        adversary={"names": []},
    )
    result = congregate.run(scenario, trips=trips)
    batches = result.batches
    assert batches["vc_exact"].all()
    share = batches["endpoints"] / batches["endpoints"].sum()  # as an endpoint finds its batch
    costs = {name: score["cost"] for name, score in result.summary["algorithms"].items()}
    return {
        "endpoints": share @ batches["endpoints"],
        "VC": share @ batches["vc"],
        "local VC": result.endpoints["local_vc"].mean(),
        "dedicated %": 100 * (1 - costs["dedicated"] / costs["trivial"]),
        "projection %": 100 * (1 - costs["projection"] / costs["trivial"]),
    }


def batches_of_seed(seed):
    """A hub takes the place of one end, and trains bunch the times. Try each without the other."""
    logging.disable(logging.WARNING)
    rows = {}
    for per_day in 200, 2000:
        usual = one_day(seed, per_day, "no hub")
        fed = one_day(seed, per_day, "a hub with trains")
        rows[f"{per_day}: no hub"] = covers(usual, hub=False)
        rows[f"{per_day}: the hub alone"] = covers(fed.assign(time=usual["time"]), hub=True)
        rows[f"{per_day}: the times alone"] = covers(usual.assign(time=fed["time"]), hub=False)
        rows[f"{per_day}: both"] = covers(fed, hub=True)
    return pd.DataFrame(rows).T


def batches(pool):
    tables = list(pool.map(batches_of_seed, range(10)))
    print(over_seeds(tables, digits=2).to_string())
    usual = [f"{name.split(':')[0]}: no hub" for name in tables[0].index]
    print("Less the same seed with no hub:")
    print(over_seeds([table - table.loc[usual].to_numpy() for table in tables], 2).to_string())


def designed_against_door(seed, demand, responds):
    """20 days, with each plan on its own proposed shifts."""
    logging.disable(logging.WARNING)
    changes = BARE | {"seed": seed, "service.days": 20, "fleet.plans": ["door", "designed"]}
    if not responds:
        changes["response"] = None
    plans = congregate.run(FEEDER.replace(changes | DEMANDS[demand])).plans
    door, designed = plans.loc["door"], plans.loc["designed"]

    def saving(measure):
        return 100 * (1 - designed[f"sized_{measure}"] / door[f"sized_{measure}"])

    return {
        "stops": designed["stops"],
        "door $": door["sized_cost_per_trip"],
        "saving $": door["sized_cost_per_trip"] - designed["sized_cost_per_trip"],
        "saving %": saving("cost_per_trip"),
        "driving saved %": saving("vehicle_m_per_rider"),
        "riders lost %": saving("riders_per_day"),
    }


def stops(pool):
    for responds in True, False:
        jobs = [
            {name: pool.submit(designed_against_door, seed, name, responds) for name in DEMANDS}
            for seed in range(5)
        ]
        tables = [pd.DataFrame({name: job.result() for name, job in of.items()}).T for of in jobs]
        print("Riders who respond:" if responds else "Riders who mind nothing:")
        print(over_seeds(tables).to_string())
        print("Less the same seed with no hub:")
        print(over_seeds([table - table.loc["no hub"] for table in tables]).to_string(), flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as workers:
        for part in sys.argv[1:] or ["batches", "stops"]:
            {"batches": batches, "stops": stops}[part](workers)
