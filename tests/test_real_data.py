"""The real files, and the results that the docs state for them."""

import numpy as np
import pandas as pd
import pytest

from congregate.runner import record_run
from congregate.scenario import Scenario, resolved
from congregate.simulation.cast import cast_of
from congregate.simulation.city import load_city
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
    results = [record_run(each, city, cast_of(each, {})) for each in scenarios]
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
