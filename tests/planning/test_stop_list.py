"""The plan `designed`."""

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import InputError
from congregate.report import export
from congregate.runner import record_run
from congregate.simulation.inputs import load_city
from congregate.simulation.policies import find_policies
from plain_fleet import carry, random_town, random_trips
from service import log, plans, serve
from town import assert_same_tables, lon_lat


@pytest.fixture(scope="module")
def designed():
    return serve(design={"stops": 30}, service__days=10)


def listed(result):
    return result.design["stop_id"].tolist()


def test_a_list_to_hand_over(designed, tmp_path):
    table, about, plan = designed.design, designed.summary["design"], plans(designed)["designed"]
    assert len(table) == about["stops"] == 30 and table["name"].is_unique
    assert table["name"].str.contains("&").all() and (table["drop_cost_s"] > 0).all()
    assert not table["substitute_id"].isin(table["stop_id"]).any()
    assert 10 * table["riders_per_day"].sum() == pytest.approx(
        2 * plan["carried"] - plan["door_ends"]
    )
    assert plan["door_ends"] <= 0.02 * plan["carried"]
    assert 0 < about["gap"] < 0.25  # on a regular grid, even the LP lies 18% below
    assert plan["vehicle_m_per_rider"] < plans(designed)["corner"]["vehicle_m_per_rider"]
    assert len(about["curve"]) > 3 and not about["hindsight"]
    designed.save(tmp_path / "out", report=False)
    assert_same_tables(designed, congregate.load(tmp_path / "out"))
    signs = pd.read_csv(export(designed, tmp_path / "stops.csv", to="csv"))
    assert (
        signs[["stop_id", "name", "substitute_id"]].to_numpy().tolist()
        == table[["stop_id", "name", "substitute_id"]].to_numpy().tolist()
    )


def test_the_list_depends_on_the_seed_but_not_on_the_days_or_the_vans(designed):
    shifts = [{"vehicles": 3, "hours": "08:00-13:00"}]
    assert listed(serve(design={"stops": 30}, service__days=1, service__shifts=shifts)) == listed(
        designed
    )
    assert listed(serve(design={"stops": 30}, seed=1)) != listed(designed)


def test_the_judged_requests_cannot_change_the_list(tmp_path):
    rng = np.random.default_rng(0)
    graph, (history, *others) = (
        random_town(rng),
        (random_trips(rng, 400, duration_s=7200) for _ in "abc"),
    )
    history.to_csv(tmp_path / "past.csv", index=False)
    design = {"stops": 15, "history": tmp_path / "past.csv"}
    first, second = (
        carry(graph, trips, design=design, fleet__vehicles=None)
        for trips in (others[0], others[1][:50])
    )
    assert listed(first) == listed(second) and first.summary["design"] == second.summary["design"]
    own = carry(graph, others[0], design={"stops": 15})
    assert own.summary["design"]["hindsight"] and "hindsight" in " ".join(own.summary["warnings"])


def test_without_a_size_a_higher_saving_takes_more_stops():
    few, many = (serve(design={"saving": saving}).summary["design"] for saving in (0.3, 0.95))
    assert few["stops"] < many["stops"] < 96
    assert few["reach"] >= 0.99 and many["saving"] > 0.85


def test_too_few_stops_reach_as_many_as_they_can():
    result = serve(design={"stops": 4})
    assert "design.stops is too few to reach 99.0%" in " ".join(result.summary["warnings"])
    assert 0.2 < result.summary["design"]["reach"] < 0.7


def test_where_a_choice_saves_nothing_the_list_is_a_plain_cover():
    result = serve(design={"stops": 96}, walking__max_m=49, size=5, fleet__walk_under_m=0)
    assert result.summary["design"]["saving"] is None and result.summary["design"]["reach"] == 1
    assert "plain cover" in " ".join(result.summary["warnings"])


def test_kept_stops_and_short_walks(tmp_path):
    lon, lat = zip(lon_lat(150, 130), lon_lat(900, 450), strict=True)
    pd.DataFrame({"name": ["Clinic", "Station"], "id": ["c", "s"], "lon": lon, "lat": lat}).to_csv(
        tmp_path / "keep.csv", index=False
    )
    result = serve(design={"keep": tmp_path / "keep.csv"}, walking__shares={70: 0.3})
    assert result.design.query("kept")["name"].tolist() == ["Clinic", "Station"]
    rides = result.rides.query("plan == 'designed' and status == 'carried'").merge(
        result.requests, on="request_id"
    )
    assert (rides["walk_to_m"] <= rides["max_walk_m"])[rides["pickup_stop"] != "c"].all()
    assert (rides.query("pickup_stop == 'c'")["walk_to_m"] >= 30).all()
    with pytest.raises(InputError, match=r"keep lists 2 stops, but design\.stops is 1"):
        serve(design={"keep": tmp_path / "keep.csv", "stops": 1})


@pytest.mark.slow
def test_a_sweep_over_other_keys_reuses_the_list(town):
    scenario = serve(design={"stops": 12}, size=7).scenario.replace({"streets.path": town})
    city = load_city(scenario)

    def stages(changes):
        seen, changed = set(), scenario.replace(changes)
        record_run(
            changed, city, find_policies(changed, {}), None, lambda stage, *_: seen.add(stage)
        )
        return {stage.removeprefix("Designing: ") for stage in seen if "Designing" in stage}

    assert {"pricing the stops", "choosing the list"} <= stages({})
    assert not stages({"fleet.vehicles": 3, "service.cost_per_hour": 5, "service.days": 2})
    assert stages({"design.stops": 14}) == {"trying lists", "choosing the list"}
    assert "pricing the stops" in stages({"walking.max_m": 150})


def test_a_history_that_holds_the_demand_is_hindsight(tmp_path):
    rng = np.random.default_rng(1)
    graph, trips = random_town(rng), random_trips(rng, 90, duration_s=3600)
    trips.to_csv(tmp_path / "all.csv", index=False)
    summary = carry(
        graph, trips[:60], design={"stops": 15, "history": tmp_path / "all.csv"}
    ).summary
    assert summary["design"]["hindsight"] and "design_in_hindsight" in summary["warning_codes"]


def test_a_data_frame_of_flows_is_drawn_from_for_the_design():
    flows = log((0, 0, 100, 900, 800), (0, 900, 100, 100, 900), trips=30).drop(columns="time")
    result = serve(flows, design={"stops": 4}, demand__model="od")
    assert result.summary["design"]["source"] == "drawn" and plans(result)["designed"]["carried"]
