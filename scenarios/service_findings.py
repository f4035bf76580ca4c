"""The runs behind docs/findings-service.md: python scenarios/service_findings.py DATA [STUDY ...].

A service's intervals are over its days, and Manhattan's over seeds. Differences are paired.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import congregate
from congregate.arrays import offsets
from congregate.design.median import best_list
from congregate.design.prices import Prices, Rows

EXAMPLES = Path(congregate.__file__).parent / "example" / "coquimbo"
BARE = {"cover.algorithms": [], "optimum.method": "none", "stops.costs": "detour"}
SMALL = BARE | {"demand.rate_per_hour": 25, "service": {"days": 30, "hours": "07:00-19:00"}}
SMALL |= {"fleet.seats": 6, "fleet.max_wait_s": 1200, "fleet.max_delay_s": 1800}
ONLINE = ["planned", "rounded_dedicated", "adaptive"]
SEEDS = range(5)


def small_town():
    return congregate.Scenario.from_file(EXAMPLES / "scenario.toml", SMALL | {"fleet.vehicles": 5})


def halves(data, folder, streets, vehicles):
    """The hour's first, third, … trips are the history, and the others the demand."""
    trips = pd.read_csv(data / "trips/tlc_yellow_2009-01-15_1hour.csv")
    for at, name in enumerate(["history.csv", "demand.csv"]):
        trips[at::2].to_csv(folder / name, index=False)
    return congregate.Scenario(
        streets={"path": data / "streets" / streets},
        demand={"path": folder / "demand.csv"},
        design={"history": folder / "history.csv"},
        fleet={"vehicles": vehicles, "speed_factor": 0.3},
    ).replace(BARE)


def compare_lists(scenario, past, folder):
    """The designed list, the online plans, and as fixed lists what those opened in the `past`."""
    judged = congregate.run(
        scenario.replace({"fleet.plans": ["corner", "designed", *ONLINE, "all"]})
    )
    rows = {name: measures(judged, name) for name in judged.summary["fleet"]["plans"]}
    earlier = past.replace({"design": None, "optimum.method": "search", "optimum.steps": 200_000})
    earlier = congregate.run(earlier.replace({"fleet.plans": [*ONLINE, "offline"]}))
    lists = {
        f"{name}'s list": earlier.solutions.query("algorithm == @name")["stop_id"]
        for name in ONLINE
    }
    lists |= {
        "offline cover": earlier.offline["stop_id"],
        "least walking": least_walking(earlier, len(judged.design)),
    }
    for name, ids in lists.items():
        earlier.stops[earlier.stops["stop_id"].isin(ids)].to_file(file := folder / "list.gpkg")
        fixed = {"design": None, "fleet.signed": file, "fleet.plans": ["corner"]}
        rows[name] = measures(congregate.run(scenario.replace(fixed)), "signed")
    return pd.DataFrame(rows).T


def least_walking(result, size):
    """What a GIS gives: the list with the shortest walks, at 1,000 m for an end out of reach."""
    walks, ids = result.walks, pd.Index(result.stops["stop_id"])
    sizes = walks.groupby(["request_id", "end"], sort=False, observed=True).size().to_numpy()
    rows = Rows(offsets(sizes), ids.get_indexer(walks["stop_id"]), walks["walk_m"].to_numpy())
    return ids[
        best_list(
            Prices.of([rows], len(ids)), size, np.zeros(0, int), 1000, np.random.default_rng(0)
        )
    ]


def measures(result, name):
    plan, corner = (result.summary["fleet"]["plans"][each] for each in (name, "corner"))
    found = {
        "stops": plan["stops_used"],
        "carried %": 100 * plan["carried_share"],
        "doors %": 50 * plan["door_ends"] / plan["carried"],
        "driving %": 100 * (plan["vehicle_m_per_rider"] / corner["vehicle_m_per_rider"] - 1),
        "time s": plan["mean_trip_s"] - corner["mean_trip_s"],
    }
    if gaps := plan.get("against", {}).get("corner"):
        found["driving ±"] = (
            50 * np.ptp(gaps["vehicle_m_per_rider"]["interval"]) / corner["vehicle_m_per_rider"]
        )
        found["time ±"] = np.ptp(gaps["mean_trip_s"]["interval"]) / 2
    return found


def over_seeds(tables):
    groups = pd.concat(tables).groupby(level=0, sort=False)
    half = groups.sem() * stats.t.ppf(0.975, len(tables) - 1)
    return groups.mean().map("{:.1f}".format) + half.map(" ± {:.1f}".format)


def manhattan(data, folder):
    city = halves(data, folder, "manhattan_drive.graphml", 1300).replace({"design.stops": 620})
    runs = [city.replace({"seed": seed}) for seed in SEEDS]
    past = {"demand.path": folder / "history.csv"}
    return over_seeds([compare_lists(run, run.replace(past), folder) for run in runs])


def midtown(data, folder):
    city, tables = halves(data, folder, "midtown.osm.pbf", 200), []
    for seed in SEEDS:
        result = congregate.run(city.replace({"seed": seed, "fleet.plans": ["corner", "all"]}))
        tables.append(
            pd.DataFrame({name: measures(result, name) for name in ("designed", "all")}).T
        )
    return over_seeds(tables)


def coquimbo(data, folder):
    town = small_town().replace({"design.stops": 220})
    return compare_lists(town, town.replace({"seed": 1}), folder)


def delft(data, folder):
    town = congregate.Scenario(streets={"path": data / "streets/delft.graphml"}, design={})
    town = town.replace(SMALL | {"fleet.vehicles": 4})
    return compare_lists(town, town.replace({"seed": 1}), folder)


def sizing(data, folder):
    """Paid hours a day that carry 95%, by the share booked the evening before."""
    example, rows = congregate.Scenario.from_file(EXAMPLES / "microtransit.toml", BARE), {}
    example = example.replace({"demand.arrive_by_share": 0, "demand.wheelchair_share": 0})
    example = example.replace({"design": None, "fleet.schedule_steps": None})
    for share in 0, 0.5, 1:
        result = congregate.run(
            example.replace({"demand.booked_share": share, "fleet.plans": ["door", "all"]})
        )
        for name, plan in result.summary["fleet"]["plans"].items():
            sized = plan["sized"]
            rows[share, name] = {
                "all-day vans": plan["vehicles_needed"],
                "peak vans": sized["peak_vehicles"],
                "hours": sized["paid_hours"] / result.summary["service"]["days"],
                "carried %": 100 * sized["carried_share"],
                "cost": sized["cost_per_trip"],
                "±": np.ptp(sized["intervals"]["cost_per_trip"]) / 2,
            }
    return pd.DataFrame(rows).T


def nights(data, folder):
    """What batching gains over `trivial`, if stops close each night and if they never do."""
    names, rows = ["trivial", "dedicated", "projection"], {}
    town = small_town().replace({"cover.algorithms": names, "service.days": 10})
    town = town.replace({"fleet.plans": ["corner"], "fleet.schedule_steps": 0, "stops.costs": None})
    for share in 0, 0.5, 1:
        for reset_s in 86_400, None:
            tables, seen = [], set()
            for seed in SEEDS:
                changes = {"seed": seed, "demand.booked_share": share, "cover.reset_s": reset_s}
                summary = congregate.run(town.replace(changes)).summary
                costs = pd.Series({name: summary["algorithms"][name]["cost"] for name in names})
                tables.append((100 - 100 * costs[1:] / costs["trivial"]).to_frame().T)
                batches = summary["batches"].get("overnight", summary["batches"])
                seen |= set(batches["vc"])
            rows[share, reset_s] = {
                **over_seeds(tables).iloc[0],
                "VC": sorted(seen),
                "ends": batches.get("mean_endpoints"),
            }
    return pd.DataFrame(rows).T


def later_hours(data, folder):
    """Manhattan's hour, resampled for three: the vehicles no longer start where riders will be."""
    files = {"streets.path": data / "streets/manhattan_drive.graphml"}
    files["demand.path"] = data / "trips/tlc_yellow_2009-01-15_1hour.csv"
    city = congregate.Scenario.from_file(Path(__file__).with_name("manhattan.toml"), files | BARE)
    city = city.replace(
        {"demand.model": "resample", "demand.duration_s": 3 * 3600, "demand.jitter_m": 25}
    )
    tables = []
    for seed in SEEDS:
        result = congregate.run(
            city.replace({"seed": seed, "fleet.plans": ["corner", "adaptive", "all"]})
        )
        rides = result.rides.query("status != 'walked'").merge(
            result.requests[["request_id", "time_s"]]
        )
        carried = (
            rides["status"]
            .eq("carried")
            .groupby([rides["plan"], rides["time_s"] // 3600], observed=True)
        )
        legs = result.legs.query("start_s < 3 * 3600")
        metres = (
            legs["length_m"].groupby([legs["plan"], legs["start_s"] // 3600], observed=True).sum()
        )
        each = (metres / carried.sum().rename_axis(metres.index.names)).unstack()
        driving = 100 * (each / each.loc["corner"] - 1)
        tables.append(
            pd.concat({"carried %": 100 * carried.mean().unstack(), "driving %": driving}, axis=1)
        )
    return over_seeds(tables)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    data, *names = sys.argv[1:]
    for study in manhattan, midtown, coquimbo, delft, sizing, nights, later_hours:
        if study.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                table = study(Path(data).absolute(), Path(folder))
            print(
                study.__name__, table.to_string(float_format="{:.2f}".format), sep="\n", flush=True
            )
