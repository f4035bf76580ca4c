"""No sound run fails. CONGREGATE_TEST_SEEDS=500 tries that many seeds, a third of them a month."""

import json
import os

import pandas as pd
import pytest

import congregate
from congregate import terminal
from congregate.report import export
from congregate.results.sized import with_rides
from random_scenarios import write_hard_days, write_scenario, write_what_if
from town import assert_same_results

SEEDS = range(1, 1 + int(os.environ.get("CONGREGATE_TEST_SEEDS", "9")))
# What makes a scenario unsound, though only its town and its riders can tell.
UNSOUND = ["none can be designed", "ends before a vehicle can return"]
RIDE = ["request_id", "status", "vehicle", "pickup_stop", "dropoff_stop", "pickup_s", "dropoff_s"]


def run_if_sound(path):
    """A run ends with its audit."""
    try:
        return congregate.run(congregate.Scenario.from_file(path))
    except congregate.InputError as error:
        if any(words in str(error) for words in UNSOUND):
            pytest.skip(str(error))
        raise


def assert_exports(result, plan, folder):
    files = {"rides": "rides.parquet", "paths": "paths.geojson", "kepler": "kepler.geojson"}
    if result.scenario.service:
        files["gtfs-flex"] = "feed.zip"
    if plan != "door":
        files |= {"csv": "stops.csv", "geojson": "stops.geojson", "gpkg": "stops.gpkg"}
        files |= {"gtfs": "gtfs", "fleetpy": "fleetpy"}
    for kind, name in files.items():
        assert export(result, folder / name, to=kind, algorithm=plan).exists()


def assert_recommended_rides_again(result, folder):
    again = congregate.run(congregate.Scenario.from_file(folder / "recommended.toml"))
    plan = result.summary["recommendation"]["plan"]
    rides = with_rides(result, plan).rides.query("plan == @plan")
    pd.testing.assert_frame_equal(again.rides[RIDE], rides[RIDE].reset_index(drop=True))
    for key in "offered_share", "carried", "vehicle_km", "paid_hours":
        assert again.summary["recommendation"][key] == result.summary["recommendation"][key]


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=pytest.mark.slow if seed > 2 else ()) for seed in SEEDS]
)
def test_a_sound_scenario_goes_all_the_way(seed, tmp_path):
    path = write_scenario(seed, tmp_path, days=30 if seed % 3 == 2 else None)
    audited = run_if_sound(path)
    assert json.loads(json.dumps(audited.summary, allow_nan=False)) == audited.summary
    terminal.print_summary(audited)
    audited.save(tmp_path / "results")
    assert "</html>" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")

    result = congregate.load(tmp_path / "results")
    plans = list(result.summary["fleet"]["plans"])
    assert_exports(result, plans[seed % len(plans)], tmp_path / "exports")
    if result.scenario.service and result.summary["recommendation"]["plan"]:
        assert_recommended_rides_again(result, tmp_path / "results")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_what_if_gives_what_a_fresh_process_would(seed, tmp_path, reusing):
    first = write_scenario(seed, tmp_path)
    run_if_sound(first)
    second = write_what_if(seed, first)
    reused = run_if_sound(second)
    reusing.clear()
    assert_same_results(reused, run_if_sound(second))


@pytest.mark.slow
@pytest.mark.parametrize("seed", sorted({*SEEDS, 1317, 2186}))
def test_hard_days_pass_their_audit(seed, tmp_path):
    """In 1317, a rider asks as a van passes a place from which it could not return in time.

    In 2186, a van that is late for its break catches up, and waits for a booked rider.
    """
    result = run_if_sound(write_hard_days(seed, tmp_path))
    assert result.plans["carried"].sum() > 0
