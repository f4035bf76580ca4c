"""The audit passes a true record, and catches each kind of break."""

import ast
import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import AlgorithmError
from congregate.results import audit as package
from congregate.results.audit import audit
from congregate.results.audit.finding import Finding
from congregate.results.audit.shifts import check_shifts
from congregate.simulation import carrying
from plain_fleet import ban_turns, carry, random_town, random_trips
from service import log, serve


def run():
    rng = np.random.default_rng(2)
    changes = {"fleet__plans": ["first_fit", "door"], "fleet__max_detour": 3, "fleet__vehicles": 4}
    return carry(random_town(rng), random_trips(rng, 80), cover__reset_s=300, **changes)


@pytest.fixture(scope="module")
def true():
    return run()


def cell(table, query, column, change):
    """Changes a cell in the fourth row that fits the query."""

    def broken(record):
        rows = getattr(record, table).copy()
        row = rows.query(query).index[3]
        rows.loc[row, column] = change(rows.loc[row, column])
        return replace(record, **{table: rows})

    return broken


def ride(column, change, plan="first_fit"):
    return cell("rides", f"status == 'carried' and plan == '{plan}'", column, change)


def setting(key, value):
    return lambda record: replace(record, scenario=record.scenario.replace({key: value}))


def summary(change):
    def broken(record):
        change((stated := copy.deepcopy(record.summary))["fleet"])
        return replace(record, summary=stated)

    return broken


def table(name, change):
    return lambda record: replace(record, **{name: change(getattr(record, name))})


BREAKS = {
    "waits over fleet.max_wait_s": setting("fleet.max_wait_s", 100),
    "is delayed over fleet.max_delay_s": setting("fleet.max_delay_s", 100),
    "rides over fleet.max_detour": setting("fleet.max_detour", 1.05),
    "finds no seat": setting("fleet.seats", 2),
    "makes no full halt": setting("fleet.halt_s", 31),
    "boards before it can have walked there": ride("decided_s", lambda s: s + 299),
    "is decided before its batch closes": ride("decided_s", lambda s: s - 1),
    "does not arrive when its last walk ends": ride("arrival_s", lambda s: s - 1),
    "alights before it boards": ride("dropoff_s", lambda s: 0),
    "where its vehicle makes no": ride("vehicle", lambda v: (v + 1) % 4),
    "stop out of reach": table("walks", lambda walks: walks[walks["walk_m"] < 100]),
    "too short a walk": ride("walk_to_m", lambda m: m / 2),
    "has a closed": table("solutions", lambda rows: rows.eval("opened_batch = opened_batch + 1")),
    "closed (pickup|dropoff) stop": table("solutions", lambda rows: rows.query("period == 0")),
    "away from its pickup stop": ride("pickup_place", lambda place: place + 1),
    "at the door with a stop in reach": ride("pickup_stop", lambda stop: None),
    "away from its door": ride("pickup_place", lambda place: 0, "door"),
    "faster than the streets allow": summary(lambda fleet: fleet.update(speed_factor=0.59)),
    "drives where or how it may not": table("streets", lambda rows: rows.assign(backward=False)),
    "path that does not lead there": cell("paths", "forward", "street", lambda row: row + 2),
    "does not lead there": table("places", lambda rows: rows.assign(stop_only=True)),
    "not as long as its path": cell("legs", "kind == 'drive'", "length_m", lambda m: m - 1),
    "gap or overlap": cell("legs", "kind == 'drive'", "start_s", lambda s: s + 1),
    "jumps to another place": cell("legs", "kind == 'drive'", "from_place", lambda p: p + 1),
    "moves without a drive": cell("legs", "kind == 'halt'", "length_m", lambda m: 5),
    "other riders aboard": cell("legs", "kind == 'drive'", "riders", lambda n: n + 1),
    "not those of 5 vehicles": summary(lambda fleet: fleet.update(vehicles=5)),
    "direct_s that is not the fastest": ride("direct_s", lambda s: s + 1),
    "drive_s that is not the fastest": ride("drive_s", lambda s: s + 1, "door"),
    "do not add up": table("rides", lambda rows: rows[rows["status"] != "walked"]),
    "the summary has vehicle_km": summary(lambda f: f["plans"]["door"].update(vehicle_km=1)),
    "the summary has mean_wait_s": summary(lambda f: f["plans"]["door"].update(mean_wait_s=1)),
}


@pytest.mark.parametrize("complaint", BREAKS)
def test_breaks_are_caught(true, complaint):
    with pytest.raises(AlgorithmError, match=f"The audit of plan .* failed: .*{complaint}"):
        audit(BREAKS[complaint](true))


@pytest.fixture(scope="module")
def service():
    shares = {
        "demand__booked_share": 0.8,
        "demand__arrive_by_share": 0.4,
        "demand__wheelchair_share": 0.2,
    }
    rules = {"fleet__late_s": 200, "fleet__wheelchair_places": 2, "fleet__plans": ["first_fit"]}
    shifts = {
        "service__shifts": [{"vehicles": 2, "hours": "07:50-12:20"}],
        "service__cost_per_hour": 50,
    }
    return serve(demand__per_day=120, **shares | rules | shifts)


def column(name, key, change):
    return table(name, lambda rows: rows.assign(**{key: change(rows[key])}))


def shifts(hours):
    return setting("service.shifts", [{"vehicles": 2, "hours": hours}])


def looser(record):
    """With longer windows, the pickups that stand at the end of theirs could have been later."""
    return setting("fleet.max_delay_s", 9000)(setting("fleet.max_wait_s", 9000)(record))


SERVICE_BREAKS = {
    "leaves before its shift": shifts("08:30-12:20"),
    "is back after its shift": shifts("07:50-12:19"),
    "starts its shift late": shifts("07:00-12:20"),
    "rides outside service.hours": setting("service.hours", "08:00-11:00"),
    "away from the depot": lambda record: replace(
        record,
        summary=record.summary | {"service": record.summary["service"] | {"depot": {"place": 0}}},
    ),
    "the summary has cost_per_trip": setting("service.cost_per_hour", 51),
    "the summary has paid_hours": column("days", "paid_hours", lambda hours: hours + 1),
    "(waits|is delayed) over": column("rides", "late", lambda late: late & False),
    "could get no late offer": column("rides", "late", lambda late: late | True),
    "is decided before it asks": column("requests", "booked_s", lambda s: s + 86_400),
    "before the time that it booked": table(
        "requests", lambda rows: rows.assign(time_s=rows["time_s"] + 60 * rows["booked_s"].notna())
    ),
    "misses its appointment": column("requests", "arrive_by_s", lambda s: s - 300),
    "is early by over": column("requests", "arrive_by_s", lambda s: s + 1),
    "is under way over": lambda record: replace(
        record,
        rides=record.rides.assign(
            direct_s=record.rides["direct_s"]
            - 600 * record.rides["request_id"].map(record.requests["arrive_by_s"].notna())
        ),
    ),
    "rides over fleet.max_ride_s": setting("fleet.max_ride_s", 300),
    "finds no wheelchair place": setting("fleet.wheelchair_places", 1),
    "less than fleet.wheelchair_halt_s": setting("fleet.wheelchair_halt_s", 181),
    "is sent to a stop": column("requests", "wheelchair", lambda rolls: rolls | True),
    "pickup was not put off": looser,
}


@pytest.mark.parametrize("complaint", SERVICE_BREAKS)
def test_breaks_of_a_service_are_caught(service, complaint):
    with pytest.raises(AlgorithmError, match=f"The audit of plan .* failed: .*{complaint}"):
        audit(SERVICE_BREAKS[complaint](service))


def test_a_late_van_may_not_have_rested_unless_for_a_rounding():
    service = {"days": 30, "hours": "08:00-09:00", "shifts": [{"hours": "08:00-09:00"}]}
    rules = {"demand__no_show_share": 0.4, "fleet__no_show_s": 400, "fleet__plans": ["door"]}
    record = serve(service=service, demand__per_day=15, **rules)
    legs = record.legs
    at = legs.query("kind == 'drive' and end_s % 86400 > 9 * 3600 + 1").index[0]

    def check_after_a_rest(rest_s):
        rest = legs.loc[[at]].assign(kind="idle", length_m=0)
        rest["end_s"] = rest["start_s"] + rest_s
        rested = pd.concat([legs[:at], rest, legs[at:]], ignore_index=True)
        rested.loc[at + 1, "start_s"] += rest_s
        rides = record.rides.merge(record.requests[["request_id", "time_s"]])
        check_shifts(record, "door", rides, rested)

    check_after_a_rest(1e-7)
    with pytest.raises(Finding, match="is back after its shift"):
        check_after_a_rest(0.5)


def test_halts_that_take_no_time_may_start_at_one_moment():
    record = serve(
        seed=1,
        service__days=10,
        demand__per_day=100,
        demand__booked_share=0.3,
        walking__max_m=500,
        fleet__halt_s=0,
        fleet__seats=1,
        fleet__max_wait_s=1200,
        fleet__speed_by_hour={8: 0.6, 9: 0.7, 10: 0.8, 11: 0.6},
        fleet__plans=["first_fit"],
    )
    is_halt = record.legs["kind"] == "halt"
    assert record.legs["start_s"][is_halt].diff().between(0, 1e-6).any()
    with pytest.raises(AlgorithmError, match="has other riders aboard than boarded"):
        audit(column("legs", "riders", lambda riders: riders.mask(is_halt, 1))(record))


@pytest.fixture(scope="module")
def real_day():
    changes = {"streets__u_turn_s": 40, "streets__kerb": "right", "fleet__speed_by_hour": {9: 0.6}}
    changes |= {f"demand__{fate}_share": 0.12 for fate in ("decline", "cancel", "no_show")}
    changes |= {"service__break_s": 600, "service__break_after_s": 9000, "fleet__no_show_s": 300}
    rng = np.random.default_rng(0)
    trips = log(*zip(rng.uniform(8, 12, 200) * 3600, *rng.uniform(0, 900, (4, 200)), strict=True))
    with pytest.MonkeyPatch.context() as patch:
        ban_turns(patch, 0)
        return serve(trips, **changes, fleet__plans=["door"], fleet__vehicles=4)


def with_status(status, key, change):
    return table(
        "rides", lambda r: r.assign(**{key: r[key].mask(r["status"] == status, change(r[key]))})
    )


def banning_a_drive(size):
    def broken(record):
        leg = record.legs.query("streets > 5").index[0]
        steps = record.paths[record.legs["streets"][:leg].sum() + 1 :][:size].assign(ban=-1)
        return replace(record, bans=pd.concat([record.bans, steps], ignore_index=True))

    return broken


def without_withdrawals(record):
    """But with the promises that they broke."""
    shifts = record.rides["vehicle"].where(record.rides["missed"]).dropna()
    moved = record.rides["vehicle"].isin(shifts) & record.rides["withdrawn_s"].notna()
    rides = record.rides.assign(status=record.rides["status"].mask(moved, "refused"))
    rides.loc[moved, ["withdrawn_s", "offered_s"]] = np.nan
    return replace(record, rides=rides)


REAL_DAY_BREAKS = {
    "takes a banned turn": banning_a_drive(2),
    "a banned turn": banning_a_drive(3),
    "turns round in less than streets.u_turn_s": setting("streets.u_turn_s", 45),
    "is served across the street": setting("streets.kerb", "left"),
    "drives faster than the streets allow": setting("fleet.speed_by_hour", {9: 0.55}),
    "drive_s that is not the fastest": column("rides", "drive_s", lambda s: s + 5),
    "direct_s that is not the fastest": column("rides", "direct_s", lambda s: s + 5),
    "has another fate": column("requests", "fate", lambda fate: fate[::-1].array),
    "has no offer that keeps": with_status("declined", "offered_s", lambda s: s + 900),
    "declines, but has a vehicle": with_status("declined", "vehicle", lambda _: 0),
    "cancels before its offer, or after": with_status(
        "cancelled", "withdrawn_s", lambda s: s + 900
    ),
    "is not waited for": setting("fleet.no_show_s", 301),
    "(waits|is delayed) over": column("rides", "missed", lambda missed: missed & False),
    "its promise was kept": column("rides", "missed", lambda missed: missed | True),
    "though nobody withdrew": without_withdrawals,
    "the summary has no_show": summary(lambda f: f["plans"]["door"].update(no_show=0)),
    "a break shorter than": setting("service.break_s", 601),
    "works over service.break_after_s": setting("service.break_after_s", 6000),
    "other riders aboard": cell("legs", "kind == 'break'", "riders", lambda n: n + 1),
}


@pytest.mark.parametrize("complaint", REAL_DAY_BREAKS)
def test_breaks_of_a_real_day_are_caught(real_day, complaint):
    with pytest.raises(AlgorithmError, match=f"The audit of plan .* failed: .*{complaint}"):
        audit(REAL_DAY_BREAKS[complaint](real_day))


@pytest.fixture(scope="module")
def responding():
    shares = {"demand__decline_share": 0.1, "demand__cancel_share": 0.2}
    return serve(**shares, response={"usual_wait_s": 120, "usual_fare": 1}, service__fare=3)


RESPONSE_BREAKS = {
    "another ride_chance": setting("response.walk_factor", 2.5),
    "another ride_chance than": setting("service.fare", 2),
    "has another fate": column("requests", "ride_draw", lambda draw: 1 - draw),
    "another fate": column("requests", "withdrawal", lambda kind: kind[::-1].array),
    "a chance without an offer": with_status("refused", "ride_chance", lambda _: 0.5),
    "first offer that breaks the promise": column("rides", "offer_wait_s", lambda s: s + 300),
    "declines another wait": with_status("declined", "offered_s", lambda s: s + 1),
    "walks another way": with_status("carried", "offer_walk_m", lambda m: m + 1),
    "the summary has take_up": summary(lambda f: f["plans"]["door"].update(take_up=0.5)),
}


@pytest.mark.parametrize("complaint", RESPONSE_BREAKS)
def test_breaks_of_the_response_are_caught(responding, complaint):
    with pytest.raises(AlgorithmError, match=f"The audit of plan .* failed: .*{complaint}"):
        audit(RESPONSE_BREAKS[complaint](responding))


def test_bans_are_saved_for_the_audit(real_day, tmp_path):
    real_day.save(tmp_path / "out", report=False)
    assert congregate.load(tmp_path / "out").bans.equals(real_day.bans) and len(real_day.bans)


def test_a_saved_folder_can_be_audited(true, tmp_path):
    true.save(tmp_path / "out", report=False)
    loaded = congregate.load(tmp_path / "out")
    audit(loaded)
    with pytest.raises(AlgorithmError):
        audit(BREAKS["gap or overlap"](loaded))


def test_a_run_that_fails_is_an_error(monkeypatch):
    honest = carrying.run_fleet

    def speeding(setup, *rest, **options):
        roads = setup.roads._replace(tick_s=setup.roads.tick_s / 2)
        return honest(replace(setup, roads=roads), *rest, **options)

    monkeypatch.setattr(carrying, "run_fleet", speeding)
    with pytest.raises(AlgorithmError, match="faster than the streets allow"):
        run()


def test_it_shares_no_code_with_the_dispatcher():
    for path in Path(package.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not {"fleet", "simulation", "streets"} & set(node.module.split("."))
