"""Turns, slow hours, withdrawals and breaks. Each run here is audited too."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

from congregate.settings.hours import hours_of
from congregate.simulation.service import staggered
from plain_fleet import (
    assert_like_exhaustive,
    ban_turns,
    carry,
    random_town,
    seeds,
    write_fleetpy,
    write_stops,
)
from service import log, plans, serve
from town import lon_lat

RULES = {
    "turns": {"streets__u_turn_s": 45},
    "kerb": {"streets__kerb": "right"},
    "bans": {"streets__turn_bans": True},
    "hours": {"fleet__speed_by_hour": {7: 1.25, 8: 0.5}},
    "withdrawals": {
        "demand__decline_share": 0.1,
        "demand__cancel_share": 0.15,
        "demand__no_show_share": 0.15,
    },
    "breaks": {"service__break_s": 300, "service__break_after_s": 1800},
}
SHIFTS = [{"vehicles": 2, "hours": "07:25-08:45"}, {"hours": "07:40-08:35"}]


@pytest.mark.parametrize("seed", seeds(quick=6, total=18))
def test_the_same_choices_as_an_exhaustive_search(seed, tmp_path, monkeypatch):
    """The first six towns have one rule each, and the others most of them."""
    rng = np.random.default_rng(seed)
    rules = [list(RULES)[seed]] if seed < 6 else [name for name in RULES if rng.random() < 0.8]
    graph = random_town(rng, even=seed % 5 == 0)
    changes = {
        "seed": seed,
        "walking__max_m": 90,
        "demand__rate_per_hour": 48,
        "demand__trip_length_m": 400,
        "fleet__plans": ["all", "door"],
        "fleet__vehicles": 3,
        "fleet__halt_s": [30, 0, 10][seed % 3],
        "fleet__late_s": [0, 120][seed % 2],
        "fleet__max_wait_s": 360,
        "fleet__max_delay_s": [600, 400][seed // 2 % 2],
        "fleet__max_ride_s": [None, 320, None][seed // 3 % 3],
        "fleet__max_detour": [None, 2][seed % 4 == 3],
        "fleet__rider_weight": rng.choice([0, 0.5, 2]),
        "fleet__speed_factor": 0.5,
        "fleet__schedule_steps": 0,
        "service": {"hours": "07:30-08:30", "shifts": SHIFTS if seed % 4 < 2 else None},
    }
    if seed % 6 == 1:  # no service, and so no breaks
        changes |= {"service": None, "fleet__speed_by_hour": {0: 0.75}}
        rules = [name for name in rules if name not in ("breaks", "hours")]
    elif seed >= 8:
        changes |= {"demand__booked_share": 0.4, "demand__arrive_by_share": 0.5}
        changes |= {"demand__booked_ahead_s": [None, 900][seed % 2]}
        changes |= {"demand__wheelchair_share": 0.1, "fleet__wheelchair_halt_s": 60}
    if seed % 5 == 1:
        changes["stops__path"] = write_stops(rng, tmp_path / "stops.csv", count=70)
    if seed % 7 == 3:
        stop_only = set(rng.choice(list(graph), 4))
        graph, changes["streets__path"] = None, write_fleetpy(graph, tmp_path / "net", stop_only)
    for name in rules:
        changes |= RULES[name]
    if "bans" in rules:
        ban_turns(monkeypatch, seed)
    assert_like_exhaustive(graph, None, **changes)


# Cases worked out by hand. A block of the town takes 20 s, and a halt 30 s.
ONE = {"fleet__vehicles": 1, "fleet__plans": ["door"], "service__depot": lon_lat(0, 100)}
ONE |= {"fleet__speed_factor": 0.6, "fleet__max_wait_s": 900, "demand__time_format": "seconds"}
NINE_S = 9 * 3600


def ride_s(result):
    return (result.rides["dropoff_s"] - result.rides["pickup_s"]).round(1).tolist()


def test_a_kerb_costs_a_u_turn_or_a_block():
    """Both doors are south of the street, and the second lies 250 m to the west."""
    trips = log((NINE_S, 480, 90, 230, 90))
    found = [
        ride_s(serve(trips, **ONE, streets__u_turn_s=u_turn_s, streets__kerb=kerb))
        for u_turn_s, kerb in [(10, None), (10, "left"), (10, "right"), (300, "right")]
    ]
    # With no kerb it turns after the halt, and on the left it comes from the east.
    # On the right it turns after the halt, and again at the junction 30 m beyond the second door.
    # If that is dear it drives on for 20 m, round five sides of blocks, and 30 m more.
    assert found == [[30 + 10 + 50], [30 + 50], [30 + 10 + 56 + 10 + 6], [30 + 4 + 100 + 6]]


def test_a_drive_is_slow_for_its_part_in_the_slow_hour():
    trips = log((NINE_S - 100, 100, 100, 900, 100))  # 160 s at the usual speed
    result = serve(trips, **ONE, batching__window_s=1, fleet__speed_by_hour={9: 0.5})
    ride = result.rides.iloc[0]
    before_nine_s = NINE_S - ride["pickup_s"] - 30
    assert 0 < before_nine_s < 100
    assert ride["dropoff_s"] - NINE_S == pytest.approx(2 * (160 - before_nine_s), abs=0.1)
    assert ride["direct_s"] == pytest.approx(100 + 2 * 60, abs=0.1)


def with_statuses(*rows, **changes):
    trips = log(*[row[:-1] for row in rows], status=[row[-1] for row in rows])
    return serve(trips, **ONE | {"demand__columns": {"status": "status"}} | changes)


def test_a_rider_who_declines_leaves_no_trace():
    first = NINE_S, 100, 100, 900, 100, "completed"
    alone = with_statuses(first)
    both = with_statuses((NINE_S, 200, 300, 700, 600, "declined"), first)
    assert both.rides["status"].tolist() == ["declined", "carried"]
    assert both.rides["offered_s"].notna().all()
    columns = ["kind", "start_s", "end_s", "length_m"]
    assert both.legs[columns].equals(alone.legs[columns])
    assert (plans(both)["door"]["offered_share"], plans(both)["door"]["carried"]) == (1, 1)


def test_a_van_gives_up_the_drive_to_a_rider_who_cancels():
    result = with_statuses((NINE_S, 900, 900, 100, 900, "cancelled"), batching__window_s=1)
    ride, drives = result.rides.iloc[0], result.legs.query("kind == 'drive'")
    assert ride["decided_s"] < ride["withdrawn_s"] < ride["offered_s"]
    assert 0 <= drives["end_s"].iloc[0] - ride["withdrawn_s"] <= 20  # to the next junction
    assert plans(result)["door"]["halts"] == 0


def test_a_no_show_holds_the_van_and_may_break_a_promise():
    rows = (NINE_S, 100, 100, 900, 100, "no_show"), (NINE_S, 300, 100, 900, 100, "completed")
    kept, broken = (
        with_statuses(*rows, fleet__max_wait_s=300, fleet__no_show_s=stays_s)
        for stays_s in (100, 400)
    )
    for result, stays_s in (kept, 100), (broken, 400):
        absent, other = result.rides.itertuples()
        assert other.pickup_s - absent.withdrawn_s == pytest.approx(stays_s + 40, abs=0.1)
    assert [plans(each)["door"]["missed"] for each in (kept, broken)] == [0, 1]


def test_each_rider_has_one_fate_under_every_plan():
    result = serve(**RULES["withdrawals"], demand__per_day=150, fleet__vehicles=4)
    offered = result.rides.query("status not in ['walked', 'refused']")
    assert offered.groupby("request_id")["status"].nunique().eq(1).all()
    shares = offered["status"].value_counts(normalize=True)[["declined", "cancelled", "no_show"]]
    assert shares.tolist() == pytest.approx([0.1, 0.15, 0.15], abs=0.05)


def test_breaks_are_staggered_and_paid():
    shifts = [{"vehicles": 3, "hours": "08:00-16:00"}]
    changes = {"service__hours": "08:00-16:00", "service__shifts": shifts, "fleet__vehicles": None}
    result = serve(**changes, service__break_s=1800, demand__per_day=30)
    breaks = result.legs.query("plan == 'door' and kind == 'break'")
    assert len(breaks) == 9 and (breaks["end_s"] - breaks["start_s"]).eq(1800).all()
    minutes = np.concatenate([np.arange(*leg) for leg in breaks[["start_s", "end_s"]].values // 60])
    assert np.unique(minutes, return_counts=True)[1].mean() < 1.2
    assert plans(result)["door"]["paid_hours"] == 3 * 3 * 8


@pytest.mark.parametrize("seed", range(40))
def test_no_choice_within_the_windows_makes_a_stretch_too_long(seed):
    rng = np.random.default_rng(seed)
    longest_s, break_s = rng.integers(1800, 20_000), rng.choice([0, 600, 1800])
    spans = np.cumsum(rng.integers(600, 60_000, (6, 2)), axis=1)
    for (start_s, end_s), windows in zip(
        spans, staggered(spans, longest_s, break_s, 900), strict=True
    ):
        from_s, until_s = np.r_[start_s, windows[:, 0] + break_s], np.r_[windows[:, 1], end_s]
        assert (until_s - from_s <= longest_s).all() and (windows[:, 0] <= windows[:, 1]).all()
        fewer = len(windows) - 2  # it may have one more than it needs
        assert fewer < 0 or (fewer + 1) * longest_s + fewer * break_s < end_s - start_s


def test_shifts_with_no_play_still_do_not_all_rest_at_once():
    """Two breaks would have to fall at exactly 4.5 and 9.5 hours."""
    windows = staggered(np.tile([0, 14.5 * 3600], (6, 1)), 16_200, 1800, 1800)
    assert [len(each) for each in windows] == [2, 2, 2, 3, 3, 3]
    assert np.unique(np.concatenate(windows)[:, 0], return_counts=True)[1].max() == 3


def test_proposed_shifts_can_be_worked():
    changes = {"service__hours": "07:00-15:00", "fleet__plans": ["corner"], "demand__per_day": 120}
    changes |= {"service__break_s": 900, "service__break_after_s": 10_800}
    changes |= {"service__longest_shift_s": 18_000} | RULES["withdrawals"]
    sized = plans(serve(**changes, fleet__size_for=0.9))["corner"]["sized"]
    assert all(hours_of(shift["hours"]).length_s <= 18_000 for shift in sized["shifts"])
    assert sized["drivers"] == sum(shift["vehicles"] for shift in sized["shifts"])
    assert sized["drivers"] > sized["peak_vehicles"] and sized["offered_share"] >= 0.9
    again = plans(serve(**changes, service__shifts=sized["shifts"]))["corner"]
    assert again["offered_share"] == sized["offered_share"]


@pytest.mark.parametrize("dispatcher", ["insertion", "batch", "own"])
def test_every_dispatcher_keeps_every_rule(dispatcher, monkeypatch):
    class Appending:
        def dispatch(self, batch, fleet):
            for rider, v in product(batch[:1], range(len(fleet.places))):
                last = len(fleet.route(v)) - 1
                choice = rider, v, last, last, rider.pickups[0], rider.dropoffs[0]
                if fleet.cost(*choice) < math.inf:
                    return [choice]

    ban_turns(monkeypatch, 0)
    changes = {key: value for rule in RULES.values() for key, value in rule.items()}
    changes |= {"demand__booked_share": 0.1, "demand__arrive_by_share": 0.5, "fleet__vehicles": 4}
    changes |= {"fleet__max_wait_s": 900, "fleet__max_delay_s": 1500, "fleet__late_s": 200}
    if dispatcher == "own":
        result = serve(None, Appending, **changes | {"demand__booked_share": 0.01})
    else:
        changes |= {"fleet__dispatcher": dispatcher, "stops__costs": "detour"}
        result = serve(**changes | {"fleet__plans": ["door", "adaptive"], "fleet__max_detour": 3})
    mornings = result.rides.query("status == 'carried' and pickup_s % 86400 < 8.4 * 3600")
    assert len(mornings) > 3 and all(plan["offered_share"] > 0.4 for plan in plans(result).values())


def test_a_van_that_a_no_show_has_made_late_drives_home_at_once():
    service = {"days": 90, "hours": "08:00-09:00", "shifts": [{"hours": "08:00-09:00"}]}
    rules = {"demand__no_show_share": 0.4, "fleet__no_show_s": 400, "fleet__plans": ["door"]}
    slow = {8: 0.75, 9: 0.7}
    legs = serve(service=service, demand__per_day=15, fleet__speed_by_hour=slow, **rules).legs
    late = (legs["kind"] == "drive") & (legs["end_s"] % 86_400 > NINE_S + 0.001)
    assert late.sum() > 5 and (legs["kind"].shift()[late] != "idle").all()


def test_a_van_is_not_late_for_a_detour_on_the_way_to_where_it_was_sent():
    """To reach the kerb it passes places that are too far from the depot for after its break."""
    service = {"days": 60, "hours": "08:00-08:20", "shifts": [{"hours": "08:00-09:30"}]}
    service |= {"break_s": 600, "break_after_s": 1800}
    rules = {"streets__kerb": "right", "streets__u_turn_s": 120, "fleet__speed_by_hour": {9: 0.1}}
    refusing = {"demand__per_day": 20, "fleet__max_wait_s": 60, "fleet__plans": ["door"]}
    legs = serve(service=service, **rules, **refusing).legs
    assert (legs["kind"] == "reposition").sum() > 100
    assert (legs.query("kind == 'drive'")["end_s"] % 86_400).max() <= 9.5 * 3600 + 0.001


def test_a_late_rider_who_is_moved_to_another_van_has_the_whole_promise_again():
    rules = {"demand__no_show_share": 0.1, "fleet__no_show_s": 1500, "fleet__max_wait_s": 900}
    days = {"service": {"days": 60, "hours": "08:00-09:00"}, "demand__per_day": 25}
    rides = serve(fleet__dispatcher="batch", fleet__plans=["door"], **days, **rules).rides
    held = rides.loc[rides["status"] == "no_show", ["vehicle", "shift_day"]].drop_duplicates()
    missed = rides[rides["missed"]]
    assert len(missed.merge(held)) == len(missed) > 10


def test_a_ride_with_no_time_to_spare_keeps_its_limit_in_slow_hours():
    result = serve(
        service={"days": 60, "hours": "08:00-09:00"},
        seed=1,
        demand__per_day=30,
        demand__booked_share=0.3,
        demand__arrive_by_share=1,
        fleet__max_detour=1,
        fleet__halt_s=0,
        fleet__max_wait_s=900,
        fleet__speed_by_hour={7: 0.6, 8: 0.8, 9: 0.6},
        fleet__plans=["door"],
    )
    rides = result.rides.query("status == 'carried'")
    assert len(rides) > 500
    assert (rides["dropoff_s"] - rides["pickup_s"] <= rides["drive_s"] + 0.001).all()


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_a_pickup_stays_put_off_while_a_slow_hour_passes(dispatcher):
    """In that hour the ride would be too long, though it is not when it is due."""
    result = serve(
        service={"days": 5, "hours": "08:00-14:00"},
        demand__booked_share=0.5,
        demand__arrive_by_share=1,
        fleet__max_detour=1.2,
        fleet__max_delay_s=9000,
        fleet__speed_by_hour={9: 0.4, 11: 0.4, 13: 0.4},
        fleet__dispatcher=dispatcher,
        fleet__plans=["door"],
    )
    rides = result.rides.query("status == 'carried'")
    longest_s = 1.2 * (rides["drive_s"] + result.scenario.fleet.halt_s)
    assert len(rides) > 50
    assert (rides["dropoff_s"] - rides["pickup_s"] <= longest_s + 0.001).all()


def test_a_van_off_duty_is_not_sent_across_the_street_from_its_depot():
    shifts = [{"hours": "08:00-08:30"}, {"hours": "09:45-10:00"}]
    service = {"hours": "08:00-10:00", "shifts": shifts, "depot": lon_lat(50, 10)}
    rules = {"streets__kerb": "right", "streets__u_turn_s": 0, "fleet__speed_by_hour": {9: 0.5}}
    trips = log((NINE_S, 50, 10, 900, 900), (NINE_S, 50, -10, 900, 900))
    result = serve(trips, service=service, fleet__plans=["door"], **rules)
    assert set(result.rides["status"]) == {"refused"}
    assert set(result.legs["kind"]) == {"idle"}


def test_the_kerb_of_a_lone_rider_among_numbered_stops(tmp_path):
    lon, lat = lon_lat(np.array([150, 450, 750]), np.full(3, 110))
    stops = pd.DataFrame({"stop_id": [1, 2, 3], "lon": lon, "lat": lat})
    stops.to_csv(tmp_path / "stops.csv", index=False)
    trips = log((NINE_S, 150, 110, 750, 110))
    result = serve(trips, **ONE, streets__kerb="right", stops__path=tmp_path / "stops.csv")
    assert result.rides["status"].tolist() == ["carried"]


@pytest.mark.parametrize("kerb", ["left", "right"])
def test_a_junction_that_bans_close_off_is_served_from_either_side(kerb, tmp_path):
    """Node 5 lies 60 m up a side street that nobody may turn into."""
    nodes = {1: (0, 0), 2: (300, 0), 3: (600, 0), 4: (300, -400), 5: (320, 60)}
    nodes |= {6: (280, 90), 7: (360, 90), 8: (0, -400), 9: (600, -400)}
    ways = [(1, 2), (2, 3), (2, 5), (5, 6), (5, 7), (1, 8), (8, 4), (4, 9), (9, 3), (4, 2)]
    lines = ['<osm version="0.6">']
    for node, xy in nodes.items():
        lon, lat = lon_lat(*xy)
        lines.append(f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}"/>')
    for number, (a, b) in enumerate(ways, 1):
        tag = '<tag k="highway" v="residential"/>'
        lines.append(f'<way id="{number}"><nd ref="{a}"/><nd ref="{b}"/>{tag}</way>')
    for way in 1, 2, 10:
        lines.append(
            f'<relation id="{way}"><member type="way" ref="{way}" role="from"/>'
            '<member type="node" ref="2" role="via"/><member type="way" ref="3" role="to"/>'
            '<tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/></relation>'
        )
    (tmp_path / "town.osm").write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    trips = log((0, 0, -400, 320, 60), (1800, 600, -400, 320, 60), (3600, 320, 60, 0, -400))
    streets = {"path": tmp_path / "town.osm", "turn_bans": True, "kerb": kerb}
    fleet = {"fleet__plans": ["corner"], "fleet__vehicles": 1, "fleet__max_wait_s": 600}
    result = carry(None, trips, streets=streets, **fleet, walking__max_m=450)
    assert result.stops.set_index("stop_id")["kerb_m"][5] == pytest.approx(60, abs=1)
    assert result.rides["status"].tolist() == ["carried"] * 3
