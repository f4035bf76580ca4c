"""The sweeps behind docs/findings.md: python scenarios/findings.py DATA OUT [STUDY ...].

Each study is a sweep with its own folder and report. The tables printed give means over the seeds,
with 95% Student-t intervals. Differences from `corner` are taken within a run, so they are paired.
"""

import sys
from pathlib import Path

import pandas as pd
from scipy import stats

import congregate

COQUIMBO = Path(congregate.__file__).parent / "example" / "coquimbo" / "scenario.toml"
SEEDS = [0, 1, 2, 3, 4]
COMMON = {
    "stops.costs": "detour",
    "cover.algorithms": [],
    "optimum.method": "none",
    "fleet.plans": ["corner", "rounded_dedicated", "adaptive", "all"],
}
COSTS = {"stops.costs": [{"default": 1}, "detour"]}
EVERY_PLAN = ["door", "corner", "planned", "first_fit", "rounded_dedicated", "adaptive", "all"]


def studies(data: Path) -> dict[str, tuple[congregate.Scenario, dict, dict]]:
    """By name: a scenario, changes to it, and the lists to sweep."""
    files = {
        "streets.path": data / "streets/manhattan_drive.graphml",
        "demand.path": data / "trips/tlc_yellow_2009-01-15_1hour.csv",
    }
    hour = congregate.Scenario.from_file(Path(__file__).with_name("manhattan.toml"), files)
    third = {"demand.sample": 0.3, "demand.jitter_s": 60, "fleet.vehicles": 800}
    coquimbo = congregate.Scenario.from_file(COQUIMBO, {"fleet.vehicles": None})

    def drawn(name: str, rate: int) -> congregate.Scenario:
        return congregate.Scenario(streets={"path": data / name}, demand={"rate_per_hour": rate})

    return {
        "plans": (hour, {"fleet.plans": EVERY_PLAN}, COSTS),
        "nearest": (
            hour,
            {"fleet.plans": ["corner", "planned"], "fleet.choice": "nearest", "stops.costs": {}},
            {},
        ),
        "price": (
            hour,
            {"fleet.plans": ["corner", "adaptive"]},
            {"fleet.opening_s": [300, 1500, 4000, 20_000]},
        ),
        "density": (hour, {"fleet.vehicles": None}, {"demand.sample": [0.01, 0.03, 0.1, 0.3, 1]}),
        "walk": (hour, third, {"walking.max_m": [150, 300, 500]}),
        "vehicles": (hour, third, {"fleet.vehicles": [400, 800, 1600]}),
        "window": (hour, third, {"batching.window_s": [15, 60, 120]}),
        "limits": (hour, third | {"walking.shares": {0: 0.05, 150: 0.25}}, {}),
        "batch": (hour, third, {"fleet.dispatcher": ["insertion", "batch"]}),
        "size": (hour, third | {"fleet.size_for": 0.95}, {}),
        "delft": (drawn("streets/delft.graphml", 4000), {}, COSTS),
        "porto": (drawn("streets/porto.osm.pbf", 10_000), {}, COSTS),
        "coquimbo": (coquimbo, {}, COSTS | {"demand.rate_per_hour": [100, 1000]}),
    }


def table(sweep) -> pd.DataFrame:
    runs = sweep.fleet
    corner = runs.query("plan == 'corner'").set_index("run").loc[runs["run"]].reset_index()
    measures = {
        "vehicles": runs["vehicles"],
        "stops": runs["stops_used"],
        "carried %": 100 * runs["carried_share"],
        "m per rider": runs["vehicle_m_per_rider"],
        "distance %": 100 * (runs["distance_ratio"] - 1),
        "hours %": 100 * (runs["vehicle_hours"] / corner["vehicle_hours"] - 1),
        "walk m": runs["mean_walk_m"],
        "trip s": runs["mean_trip_s"],
        "longer s": runs["mean_trip_s"] - corner["mean_trip_s"],
        "needed": runs["vehicles_needed"],
    }
    keys = [runs[key] for key in [*sweep.scenario.sweep, "plan"] if key != "seed"]
    return intervals(pd.DataFrame(measures).dropna(axis=1, how="all").groupby(keys, sort=False))


def by_rider(scenario: congregate.Scenario) -> pd.DataFrame:
    """What changes against `corner` for the same riders, by how far they can walk."""
    parts = []
    for seed in SEEDS:
        result = congregate.run(scenario.replace({"seed": seed, "sweep": None}))
        rides = result.rides.query("status != 'walked'").merge(
            result.requests.drop(columns="status")
        )
        corner = rides.query("plan == 'corner'").set_index("request_id")["arrival_s"]
        longer_s = rides["arrival_s"] - rides["request_id"].map(corner)
        measures = {
            "carried %": 100.0 * rides["pickup_s"].notna(),
            "walk m": (rides["walk_to_m"] + rides["walk_from_m"]) / 2,
            "longer s": longer_s,
            "later %": 100.0 * (longer_s > 0).where(longer_s.notna()),
        }
        limit = rides["max_walk_m"].where(~rides["at_door"], 0)
        parts.append(pd.DataFrame(measures).groupby([rides["plan"], limit], observed=True).mean())
    return intervals(pd.concat(parts).groupby(level=[0, 1], observed=True))


def intervals(groups) -> pd.DataFrame:
    half = groups.sem() * stats.t.ppf(0.975, groups.count() - 1)
    return groups.mean().map("{:.1f}".format) + half.map(" ± {:.1f}".format)


if __name__ == "__main__":
    data, out, *names = sys.argv[1:]
    for name, (scenario, changes, lists) in studies(Path(data).absolute()).items():
        if name in names or not names:
            scenario = scenario.replace(COMMON | changes | {"sweep": lists | {"seed": SEEDS}})
            sweep = congregate.run_sweep(scenario, Path(out) / name)
            print(name, table(sweep).to_string(), sep="\n")
            if scenario.walking.shares:
                print(by_rider(scenario).to_string())
