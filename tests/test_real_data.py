"""The real files, and the results that the docs state for them."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import congregate
from congregate.planning.take_up import logged_response
from congregate.runner import record_run
from congregate.settings.scenario import Scenario, resolved
from congregate.simulation.inputs import load_city
from congregate.simulation.policies import find_policies
from town import QUICK, quick

HOUR = "trips/tlc_yellow_2009-01-15_1hour.csv"
MANHATTAN = "streets/manhattan_drive.graphml"


def cost(result, name):
    return result.summary["algorithms"][name]["cost"]


def test_the_manhattan_hour(data, tmp_path):
    names = ["planned", "first_fit", "greedy", "nearest", "projection", "dedicated", "trivial"]
    result = quick(
        data / MANHATTAN,
        demand__path=data / HOUR,
        cover__algorithms=names,
        cover__d=44,
        optimum__method="search",
    )
    summary = result.summary
    assert summary["requests"]["read"] == 21_242
    assert summary["requests"]["served"] == pytest.approx(19_400, rel=0.01)
    assert result.batches["start_s"].tolist() == list(range(0, 3600, 60))
    assert result.batches["vc_exact"].all()
    assert result.batches["vc"][:10].tolist() == [3] * 10
    independent = {"first_fit": 520, "greedy": 634, "nearest": 2719}
    independent |= {"trivial": 455, "dedicated": 441, "projection": 430}
    assert {name: cost(result, name) for name in independent} == pytest.approx(
        independent, rel=0.02
    )
    assert summary["optimum"]["lp"] == pytest.approx(320, rel=0.01)
    assert summary["optimum"]["best"] <= 1.065 * summary["optimum"]["lp"]
    assert cost(result, "planned") <= 0.92 * cost(result, "first_fit")
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").stat().st_size < 15e6


def test_planned_with_the_first_half_hour_as_history(data, tmp_path):
    trips = pd.read_csv(data / HOUR)
    trips[trips["Trip_Pickup_DateTime"] < "2009-01-15 12:30"].to_csv(tmp_path / "past.csv")
    result = quick(
        data / MANHATTAN,
        demand__path=data / HOUR,
        demand__start="2009-01-15 12:30",
        cover__history=tmp_path / "past.csv",
        cover__algorithms=["planned", "first_fit"],
    )
    assert cost(result, "planned") <= 0.87 * cost(result, "first_fit")


@pytest.mark.parametrize("streets", ["streets/delft.graphml", "streets/porto.osm.pbf", MANHATTAN])
def test_planned_beats_first_fit_elsewhere(data, streets):
    demand = {"demand.path": data / HOUR, "demand.sample": 0.1} if streets == MANHATTAN else {}
    names = ["planned", "first_fit"]
    changes = QUICK | demand | {"streets.path": data / streets, "cover.algorithms": names}
    scenarios = [resolved(Scenario(seed=seed).replace(changes)) for seed in range(3)]
    city = load_city(scenarios[0])
    results = [record_run(each, city, find_policies(each, {})) for each in scenarios]
    planned, first_fit = np.mean(
        [[cost(result, name) for name in names] for result in results], axis=0
    )
    assert planned < first_fit


def test_every_street_file_runs(data):
    for path in sorted((data / "streets").iterdir()):
        assert quick(path).summary["requests"]["served"] > 100, path


def test_every_trip_file_runs_and_no_row_is_lost(data):
    for path in sorted((data / "trips").glob("*.*")):
        streets = "streets/fleetpy_example" if "fleetpy" in path.name else MANHATTAN
        zones = data / "trips/taxi_zones/taxi_zones.shp"
        counts = quick(
            data / streets, demand__path=path, demand__zones=zones, batching__window_s=3600
        ).summary["requests"]
        rows = len(
            pd.read_parquet(path)
            if path.suffix == ".parquet"
            else pd.read_csv(path, usecols=[0], index_col=False)
        )
        assert counts["read"] == rows, path
        assert counts["served"] > rows / 10, path


def test_midtown_with_its_separate_sidewalks(data):
    counts = quick(data / "streets/midtown.osm.pbf", demand__path=data / HOUR).summary["requests"]
    assert counts["served"] > 3500
    assert counts["rejected"]["no_stop_in_reach"] < 50


@pytest.mark.parametrize(
    ("name", "vans", "logged"), [("busy", 3, (108.1, 17.0, 10.6)), ("quiet", 2, (44.8, 12.1, 9.3))]
)
def test_a_log_is_reproduced_by_the_settings_that_made_it(data, name, vans, logged):
    """Rides a day, and minutes of waiting and riding. The log stamps a pickup as its halt ends."""
    graph = nx.MultiDiGraph(nx.read_graphml(data / "streets/delft.graphml"))
    for *_, street in graph.edges(data=True):
        street.pop("maxspeed", None)
        street["speed_kph"] = 100 if "motorway" in street.get("highway", "") else 23
    scenario = congregate.Scenario(
        streets={"u_turn_s": 90},
        demand={"path": data / f"logs/delft_{name}.csv", "columns": {"status": "Request Status"}},
        walking={"max_m": 1, "door_service": True, "max_snap_m": 500},
        batching={"window_s": 1},
        cover={"algorithms": []},
        optimum={"method": "none"},
        service={"hours": "08:00-16:00", "depot": [4.357, 52.006], "break_s": 1800},
        fleet={"vehicles": vans, "seats": 8, "plans": ["door"], "speed_factor": 1, "halt_s": 50},
    ).replace({"fleet.max_wait_s": 1500, "fleet.max_detour": 1.8, "fleet.max_delay_s": math.inf})
    scenario = scenario.replace({"fleet.walk_under_m": 0, "fleet.reposition": False})
    plan = congregate.run(scenario, graph).summary["fleet"]["plans"]["door"]
    found = plan["riders_per_day"], (plan["mean_wait_s"] + 50) / 60, (plan["mean_ride_s"] - 50) / 60
    assert found == pytest.approx(logged, rel=0.1)


def test_the_choosy_busy_log_foretells_the_quiet_one_from_its_times_and_places(data):
    busy = congregate.Scenario(
        streets={"path": data / "streets/delft.graphml"},
        demand={"path": data / "logs/delft_choosy_busy.csv"},
        service={"hours": "08:00-16:00", "depot": [4.357, 52.006]},
        fleet={"vehicles": 3, "plans": ["door"]},
    )
    found = congregate.calibrate(busy)
    low, high = found.summary["response"]["interval"]
    assert low < 0.08 < high
    asked = pd.read_csv(data / "logs/delft_choosy_quiet.csv").filter(regex="Creation|Lng|Lat")
    result = congregate.run(found.scenario.replace({"demand.columns": None}), trips=asked)
    assert result.plans["riders_per_day"].item() == pytest.approx(46.5, rel=0.07)


def test_the_default_response_is_that_of_the_reference_counts(data):
    counts = pd.read_csv(data / "reference/take_up_by_wait.csv").melt("mean_wait_min")
    offers = counts.loc[counts.index.repeat(counts["value"])].reset_index(drop=True)
    offers = offers.assign(day=0, waits=True, offer_wait_s=60 * offers["mean_wait_min"])
    found = logged_response(
        offers.assign(status=offers["variable"].replace("rode", "completed")), "quoted"
    )
    default = congregate.Scenario(response={}).response.per_minute
    assert found["interval"] == pytest.approx([default - 0.005, default + 0.005], abs=0.001)


def test_the_busy_log_foretells_the_quiet_one(data):
    busy = congregate.Scenario(
        streets={"path": data / "streets/delft.graphml"},
        demand={"path": data / "logs/delft_busy.csv"},
        service={"hours": "08:00-16:00", "depot": [4.357, 52.006]},
        fleet={"vehicles": 3},
    )
    quiet = {"demand.path": data / "logs/delft_quiet.csv", "fleet.vehicles": 2}
    result = congregate.run(congregate.calibrate(busy).scenario.replace(quiet))
    plan = result.summary["fleet"]["plans"]["door"]
    found = plan["riders_per_day"], plan["mean_wait_s"] / 60, plan["mean_ride_s"] / 60
    assert found == pytest.approx((44.8, 12.1, 9.3), rel=0.1)
