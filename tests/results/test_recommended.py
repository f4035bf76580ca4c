"""recommended.toml runs the recommended service again."""

import pandas as pd
import pytest

import congregate
from congregate import Scenario
from service import USUAL, plans
from town import QUICK, lon_lat

SERVICE = {key.replace("__", "."): value for key, value in USUAL.items()} | {
    "demand.per_day": 80,
    "demand.booked_share": 0.2,
    "walking.max_m": 170,
    "fleet.walk_under_m": 100,
    "fleet.speed_factor": "auto",
}


def run_and_again(town, folder, changes):
    result = congregate.run(
        Scenario().replace(QUICK | SERVICE | {"streets.path": town}).replace(changes)
    )
    result.save(folder / "out", report=False)
    moved = (folder / "out").rename(folder / "moved")
    return result, Scenario.from_file(moved / "recommended.toml")


def rides_text(rides, plan):
    rides = rides[rides["plan"] == plan]
    return (
        rides.drop(columns=["plan", "pickup_place", "dropoff_place"]).round(3).to_csv(index=False)
    )


def test_a_list_stands_even_if_nobody_walks_to_it(town, tmp_path):
    stops = congregate.run(Scenario().replace(QUICK | {"streets.path": town})).stops
    stops[["stop_id", "geometry"]][:2].to_file(tmp_path / "signs.geojson")
    changes = {"fleet.signed": tmp_path / "signs.geojson", "fleet.plans": ["signed"]}
    result, again = run_and_again(town, tmp_path, changes | {"demand.wheelchair_share": 1})
    assert result.batches.empty
    assert plans(congregate.run(again))["signed"]["stops_listed"] == 2


def test_a_list_with_kept_stops_runs_as_signed_without_its_design(town, tmp_path):
    """One kept stop lies along a block, and the other on a road that is avoided."""
    kept = pd.DataFrame([lon_lat(150, 200), lon_lat(300, 300)], columns=["lon", "lat"])
    kept.to_csv(tmp_path / "kept.csv", index=False)
    changes = {"design": {"stops": 14, "keep": tmp_path / "kept.csv"}, "stops.avoid": ["primary"]}
    changes |= {"fleet.plans": ["designed"], "fleet.size_for": 0.9}
    result, scenario = run_and_again(town, tmp_path, changes)
    (tmp_path / "kept.csv").unlink()
    again = congregate.run(scenario)
    assert scenario.design is None and result.design.query("kept")["riders_per_day"].all()
    assert rides_text(again.rides, "signed") == rides_text(result.sized_rides, "designed")
    assert again.summary["recommendation"]["signs"] == 14

    busier = congregate.run(scenario.replace({"seed": 1, "demand.per_day": 200}))
    assert plans(busier)["signed"]["paid_hours"] == plans(again)["signed"]["paid_hours"]
    assert plans(busier)["signed"]["carried_share"] < 0.9


@pytest.mark.parametrize("plan", ["door", "first_fit"])
def test_any_other_plan_runs_as_it_did(town, tmp_path, plan):
    result, scenario = run_and_again(
        town, tmp_path, {"fleet.plans": [plan], "fleet.vehicles": None}
    )
    assert scenario.fleet.vehicles == result.summary["fleet"]["vehicles"]
    assert rides_text(congregate.run(scenario).rides, plan) == rides_text(result.rides, plan)


@pytest.mark.parametrize(
    ("plan", "changes"),
    [
        ("door", {}),
        ("rounded_dedicated", {"demand.booked_ahead_s": 3000}),
        ("offline", {"cover.reset_s": 3600, "optimum": {"method": "search", "steps": 100}}),
    ],
)
def test_proposed_shifts_do_not_depend_on_when_the_scenarios_own_start(
    town, tmp_path, plan, changes
):
    """The own vans take the night's bookings at 07:30. The proposed ones start at opening."""
    sized = {"fleet.plans": [plan], "fleet.size_for": 0.9, "demand.booked_share": 0.6} | changes
    early = {"service.shifts": [{"vehicles": 3, "hours": "07:30-12:30"}], "fleet.vehicles": None}
    result, scenario = run_and_again(town, tmp_path, sized | early)
    assert result.rides["decided_s"].min() == 7.5 * 3600
    assert rides_text(congregate.run(scenario).rides, plan) == rides_text(result.sized_rides, plan)
