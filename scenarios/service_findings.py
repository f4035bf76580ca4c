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
import congregate.report
from congregate.arrays import offsets
from congregate.planning.median import Prices, Rows, best_list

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


def over_seeds(tables, digits=1):
    groups = pd.concat(tables).groupby(level=0, sort=False)
    half = groups.sem() * stats.t.ppf(0.975, len(tables) - 1)
    text = f"{{:.{digits}f}}".format
    return groups.mean().map(text) + " ± " + half.map(text)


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


RULES = {
    "U-turns": ["streets.u_turn_s"],
    "U-turns and the kerb": ["streets.u_turn_s", "streets.kerb"],
    "slow hours": ["fleet.speed_by_hour"],
    "withdrawals": ["demand.decline_share", "demand.cancel_share", "demand.no_show_share"],
    "varying days": ["demand.day_spread"],
    "drivers": ["service.break_s", "service.longest_shift_s"],
}


UNMOVED = {"response": None, "demand.hours": None, "demand.per_day": 300}
"""For the microtransit example: 300 requests within its hours, whose answers no offer changes."""


def example_with(rules, changes):
    """22 days of that example, with only these of the rules of a real day."""
    kept = {key for rule in rules for key in RULES[rule]}
    left_out = {key: None for keys in RULES.values() for key in keys if key not in kept}
    changes = BARE | UNMOVED | {"service.days": 22} | left_out | changes
    return congregate.Scenario.from_file(EXAMPLES / "microtransit.toml", changes)


def on_shifts(result):
    """Each plan's figures on its proposed shifts, with half their intervals."""
    rows = {}
    for name, plan in plans_of(result).items():
        sized = plan["sized"]
        rows[name] = {key: sized[key] for key in ("peak_vehicles", "drivers", "offered_share")}
        for key in "hours_per_day", "cost_per_trip":
            rows[name] |= {key: sized[key], f"{key} ±": np.ptp(sized["intervals"][key]) / 2}
        for key in ("cost_per_trip", "vehicle_m_per_rider") if name != "door" else ():
            gap, base = sized["against"]["door"][key], plans_of(result)["door"]["sized"][key]
            rows[name][f"{key} %"] = 100 * gap["difference"] / base
            rows[name][f"{key} % ±"] = 50 * np.ptp(gap["interval"]) / base
    return pd.DataFrame(rows).T


def plans_of(result):
    return result.summary["fleet"]["plans"]


def real_day(data, folder):
    """What each rule alone adds to door-to-door service, in percent; and all of them together."""
    cases, tables = {rule: [rule] for rule in RULES} | {"all": RULES}, []
    for seed in range(4):
        door = {"seed": seed, "design": None, "fleet.plans": ["door"], "stops.costs": None}
        found = {
            name: plans_of(congregate.run(example_with(rules, door)))["door"]["sized"]
            for name, rules in ({"none": []} | cases).items()
        }
        table = pd.DataFrame(found).T[["hours_per_day", "cost_per_trip"]].astype(float)
        tables.append(table.join((100 * (table / table.loc["none"] - 1)).add_suffix(" %")))
    return over_seeds(tables)


def turning(data, folder):
    """What meeting points save against door-to-door service, with free turns and without."""
    plans = {"fleet.plans": ["door", "corner", "designed"]}
    cases = {"free": [], "turns": ["U-turns and the kerb"], "all rules": RULES}
    return pd.concat(
        {
            name: on_shifts(congregate.run(example_with(rules, plans)))
            for name, rules in cases.items()
        }
    )


def on_other_days(scenario, folder):
    """Each plan's proposed shifts, and the share that every plan serves on them on other days."""
    plans = {"fleet.plans": ["door", "designed", "all"], "service.days": 30}
    result = congregate.run(scenario.replace(plans | {"cover.algorithms": []}))
    signs = congregate.report.export(result, folder / "signs.csv", to="csv")
    others = {"seed": scenario.seed + 1000, "service.days": 100, "fleet.size_for": None}
    others |= {"design": None, "fleet.signed": signs, "fleet.plans": ["door", "signed", "all"]}
    rows = {}
    for name, plan in plans_of(result).items():
        sized = plan["sized"]
        tried = congregate.run(
            result.scenario.replace(others | {"service.shifts": sized["shifts"]})
        )
        shares = 100 * tried.plans["offered_share"].rename({"signed": "designed"})
        rows[name] = {"hours": sized["hours_per_day"], "drivers": sized["drivers"], **shares}
    return pd.DataFrame(rows).T


def shifts(data, folder):
    """The search for shifts: in the example, and in two towns that had no part in its making."""
    example = congregate.Scenario.from_file(EXAMPLES / "microtransit.toml", UNMOVED)
    elsewhere = {"demand.zones": None, "service.depot": None, "service.timezone": None}
    elsewhere |= {"demand.origin_weight": None, "demand.destination_weight": None}
    delft = example.replace(elsewhere | {"streets.path": data / "streets/delft.graphml"})
    # Here there are no breaks, nor any other rule of a real day.
    midtown = congregate.Scenario(streets={"path": data / "streets/midtown.osm.pbf"}, design={})
    midtown = midtown.replace(SMALL | {"demand.rate_per_hour": None, "demand.per_day": 500})
    midtown = midtown.replace({"fleet.size_for": 0.95, "fleet.max_wait_s": 600})
    towns = {"example": (example, 5), "Delft": (delft, 3), "Midtown": (midtown, 3)}
    return pd.concat(
        {
            (name, seed): on_other_days(town.replace({"seed": seed}), folder)
            for name, (town, seeds) in towns.items()
            for seed in range(seeds)
        }
    )


def long_shifts(data, folder):
    """The example as it stands, and with no shift under six hours, under its designed list."""
    example = congregate.Scenario.from_file(EXAMPLES / "microtransit.toml", BARE)
    figures = ["sized_drivers", "sized_hours_per_day", "sized_cost_per_trip"]
    tables = []
    for seed in SEEDS:
        rows = {}
        for name, shortest_s in ("3 h", None), ("6 h", 6 * 3600):
            changes = {"seed": seed, "service.shortest_shift_s": shortest_s}
            result = congregate.run(example.replace(changes | {"fleet.plans": ["designed"]}))
            rows[name] = result.plans.loc["designed", figures].astype(float)
        tables.append(pd.DataFrame(rows | {"change": rows["6 h"] - rows["3 h"]}).T)
    return over_seeds(tables)


def bookings(data, folder):
    """Paid hours a day, by the share booked the evening before and the effort of planning them."""
    plain = {"demand.arrive_by_share": 0, "demand.wheelchair_share": 0, "design": None}
    plain |= {"service.days": 6, "fleet.plans": ["door"], "stops.costs": None}
    rows = {}
    for share, steps in (0, 0), (0.5, 25), (0.5, None), (1, 25), (1, None):
        changes = {"demand.booked_share": share, "fleet.schedule_steps": steps}
        rows[share, str(steps)] = on_shifts(congregate.run(example_with([], plain | changes)))
    return pd.concat(rows)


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
    for study in (
        manhattan,
        midtown,
        coquimbo,
        delft,
        real_day,
        turning,
        shifts,
        long_shifts,
        bookings,
        nights,
        later_hours,
    ):
        if study.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                table = study(Path(data).absolute(), Path(folder))
            print(
                study.__name__, table.to_string(float_format="{:.2f}".format), sep="\n", flush=True
            )
