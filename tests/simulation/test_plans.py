"""Whole runs with a fleet: the plans, what they share, and what they may not know."""

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import InputError
from congregate.report import export
from congregate.simulation.setup import Setup
from plain_fleet import carry, random_town, random_trips
from town import assert_same_tables, quick

EVERY_PLAN = {
    "fleet__plans": ["door", "corner", "planned", "offline", "adaptive", "all"],
    "fleet__opening_s": 30,
    "fleet__vehicles": 8,
    "optimum__method": "search",
}


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(4)
    return random_town(rng, 9), random_trips(rng, 120, 9, 900)


@pytest.fixture(scope="module")
def result(case):
    return carry(*case, **EVERY_PLAN)


def test_the_usual_plans(case):
    class Halves:
        def cover(self, batch):
            return np.full(batch.m, 1.5)

    class Every:
        def cover(self, batch):
            return np.ones(batch.m)

    algorithms = ["trivial", "nearest", "greedy"]
    found = carry(*case, algorithms=[Halves, Every], cover__algorithms=algorithms)
    plans = found.summary["fleet"]["plans"]
    assert list(plans) == ["door", "corner", "greedy", "Every", "all"]
    assert plans["Every"] == plans["all"] != plans["corner"]
    with pytest.raises(InputError, match="'Halves' opens fractions of stops"):
        carry(*case, algorithms=[Halves], fleet__plans=["Halves"])


def test_with_no_choice_riders_get_the_assigned_stop(case):
    found = carry(*case, fleet__plans=["first_fit", "nearest", "corner"], fleet__choice="nearest")
    rides = found.rides.query("plan == 'first_fit' and status == 'carried'").set_index("request_id")
    assigned = found.assignments.query("algorithm == 'first_fit' and end == 'origin'")
    stops = assigned.set_index("request_id")["stop_id"]
    assert rides["pickup_stop"].tolist() == stops[rides.index].tolist()
    assert found.summary["fleet"]["plans"]["nearest"] == found.summary["fleet"]["plans"]["corner"]


def test_all_plans_share_promise_and_vehicles(result):
    for column in "direct_s", "decided_s":
        assert (result.rides.groupby("request_id")[column].nunique() == 1).all()
    starts = result.legs.groupby(["vehicle", "plan"], observed=True)["from_place"].first()
    assert (starts.groupby("vehicle").nunique() == 1).all()
    assert starts.isin(result.stops["place"]).all() and starts.nunique() > 1


def test_a_fleet_changes_nothing_else(case, result):
    bare = congregate.run(result.scenario.replace({"fleet": None}), *case)
    assert result.summary["warning_codes"] == ["parties_unused", *bare.summary["warning_codes"]]
    same = bare.summary.keys() - {"warnings", "warning_codes"}
    assert {key: bare.summary[key] for key in same} == {key: result.summary[key] for key in same}
    assert result.summary.keys() - bare.summary.keys() == {"fleet", "recommendation"}
    assert bare.rides.empty and bare.legs.empty
    pd.testing.assert_frame_equal(bare.solutions, result.solutions.query("algorithm != 'adaptive'"))


def test_one_seed_gives_the_same_tables_and_they_are_saved(case, result, tmp_path):
    result.save(tmp_path / "out", report=False)
    for other in congregate.load(tmp_path / "out"), congregate.run(result.scenario, *case):
        assert_same_tables(result, other)
        assert other.summary == result.summary
    assert not carry(*case, **EVERY_PLAN, seed=1).legs.equals(result.legs)


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_cutting_off_later_demand_changes_no_earlier_decision(case, dispatcher, monkeypatch):
    monkeypatch.setattr(Setup, "starts", lambda setup, count: setup.stop_spans[:count, 0])
    changes = {"fleet__dispatcher": dispatcher, "fleet__opening_s": 200}
    changes |= {"fleet__plans": ["door", "planned", "adaptive", "all"]}
    graph, trips = case
    whole, cut = (carry(graph, part, **changes) for part in (trips, trips.query("time_s < 480")))
    known = ["plan", "request_id", "status", "pickup_stop", "walk_to_m"]
    earlier = whole.rides.query("decided_s <= 480").reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier[known], cut.rides[known])
    done = ["plan", "vehicle", "start_s", "end_s", "kind", "length_m", "riders"]
    a, b = (run.legs.query("end_s < 540 and kind != 'idle'")[done] for run in (whole, cut))
    assert len(a) > 100 and a.values.tolist() == b.values.tolist()


def test_a_reset_closes_stops_for_new_riders_only(case):
    found = carry(*case, cover__reset_s=120, fleet__plans=["first_fit"])
    rides = found.rides.query("status == 'carried'")
    open_in = set(zip(found.solutions["period"], found.solutions["stop_id"], strict=True))
    asked, alights = (rides["decided_s"] - 1) // 120, rides["dropoff_s"] // 120
    assert set(zip(asked, rides["dropoff_stop"], strict=True)) <= open_in
    assert not set(zip(alights, rides["dropoff_stop"], strict=True)) <= open_in


def test_adaptive_lies_between_few_stops_and_all(case, result):
    free, dear = (
        carry(*case, **EVERY_PLAN | {"fleet__opening_s": price}).summary["fleet"]["plans"]
        for price in (0, 1e6)
    )
    usual = result.summary["fleet"]["plans"]["adaptive"]["stops_used"]
    assert free["adaptive"] == free["all"]
    assert dear["adaptive"]["stops_used"] < usual < free["adaptive"]["stops_used"]
    assert usual == len(result.solutions.query("algorithm == 'adaptive'"))


@pytest.mark.parametrize("plan", ["offline", "adaptive", "all"])
def test_plans_are_exported(result, plan, tmp_path):
    stops = pd.read_csv(export(result, tmp_path / "stops.csv", to="csv", algorithm=plan))
    measures = result.summary["fleet"]["plans"][plan]
    count = result.summary["optimum"]["best"] if plan == "offline" else measures["stops_used"]
    assert (len(stops), stops["pickups"].sum()) == (count, measures["carried"])
    assert export(result, tmp_path / "case", to="fleetpy", algorithm=plan).is_dir()


def test_the_offline_cover_needs_no_fleet(town, tmp_path):
    found = quick(town, optimum__method="search", cover__reset_s=1800, walking__max_m=150)
    stops = pd.read_csv(export(found, tmp_path / "stops.csv", to="csv", algorithm="offline"))
    assert len(found.offline) == found.summary["optimum"]["best"]
    assert stops["pickups"].sum() == stops["dropoffs"].sum() == found.summary["requests"]["served"]


@pytest.mark.parametrize("kind", ["csv", "geojson", "gtfs"])
def test_a_plan_is_tried_on_another_period(case, result, kind, tmp_path):
    signed = export(result, tmp_path / f"stops.{kind}", to=kind, algorithm="offline")
    same = carry(*case, fleet__signed=signed, fleet__vehicles=8, fleet__plans=["all"]).summary[
        "fleet"
    ]["plans"]
    assert same["signed"].pop("stops_listed") == result.offline["stop_id"].nunique()
    assert same["signed"] == result.summary["fleet"]["plans"]["offline"]
    later = carry(case[0], random_trips(np.random.default_rng(9), 200, 9), fleet__signed=signed)
    rides = later.rides.query("plan == 'signed' and status == 'carried'")
    assert set(rides["pickup_stop"].dropna()) <= set(result.offline["stop_id"])
    assert later.summary["fleet"]["plans"]["signed"]["door_ends"] > 0


def test_signed_stops_must_be_candidates(case, tmp_path):
    (tmp_path / "stops.csv").write_text("stop_id,lon,lat\n304,9.5,47.5\n")
    with pytest.raises(InputError, match="not among the candidates, such as '304'"):
        carry(*case, fleet__signed=tmp_path / "stops.csv")


def test_walks_that_outlast_the_wait_bring_a_warning(case, result):
    def warned(run):
        return any("longest walk" in warning for warning in run.summary["warnings"])

    assert warned(carry(*case, walking__max_m=500)) and not warned(result)


def test_parties(case):
    graph, trips = case
    trips = trips.assign(passengers=trips["passengers"].mask(trips.index == 0, 0))
    found = carry(graph, trips, fleet__parties=True, fleet__walk_under_m=0, fleet__plans=["all"])
    sizes = trips["passengers"].clip(lower=1)[found.rides["request_id"]].to_numpy()
    assert (found.rides["seats"] == sizes).all()
    assert (found.rides["reason"].eq("party_too_large") == (sizes > 4)).all()
    assert any("1 request has no usable passenger count" in w for w in found.summary["warnings"])
    with pytest.raises(InputError, match="passenger counts"):
        carry(graph, trips.drop(columns="passengers"), fleet__parties=True)


def test_speeds_are_fitted_to_plausible_durations(case):
    graph, trips = case
    slow = carry(*case, fleet__speed_factor=0.25, fleet__plans=["corner"])
    durations = slow.rides.set_index("request_id")["direct_s"].reindex(trips.index)
    durations[:30] = np.tile([0, -500, 90_000, 3, np.nan], 6)
    fitted = carry(graph, trips.assign(duration_s=durations)).summary["fleet"]
    assert (fitted["speed_factor"], fitted["speed_from"]) == (0.25, "trips")
    absurd = carry(graph, trips.assign(duration_s=1)).summary
    assert (absurd["fleet"]["speed_factor"], absurd["fleet"]["speed_from"]) == (0.6, "default")
    assert any("plausible duration" in warning for warning in absurd["warnings"])


@pytest.mark.parametrize("changes", [{"demand__rate_per_hour": 0}, {"fleet__walk_under_m": 9000}])
def test_nobody_to_carry(case, changes, tmp_path):
    found = carry(case[0], None, **EVERY_PLAN | changes | {"fleet__vehicles": None})
    assert {plan["vehicle_km"] for plan in found.summary["fleet"]["plans"].values()} == {0}
    found.save(tmp_path / "out")


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"vehicles": 0}, "fleet.vehicles is 0, but"),
        ({"vehicles": 10**6}, "100000"),
        ({"seats": 101}, "fleet.seats is 101"),
        ({"max_wait_s": 30}, "a request may wait 60 s for its batch"),
        ({"max_delay_s": float("nan")}, "fleet.max_delay_s"),
        ({"plans": ["dedicated"]}, "opens fractions of stops.*rounded_dedicated"),
        ({"plans": ["corners"]}, "Did you mean 'corner'"),
        ({"plans": ["all", "all"]}, "listed twice"),
        ({"plans": ["offline"]}, "optimum.method"),
        ({"plans": ["signed"]}, "Set fleet.signed"),
        ({"dispatcher": "batsch"}, "Did you mean 'batch'"),
        ({"vehicle": 3}, "Did you mean 'fleet.vehicles'"),
    ],
)
def test_mistakes_are_named(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        congregate.run(congregate.Scenario(fleet=changes, optimum={"method": "lp"}))
