"""A service's riders by hour and by zone, and its vans' turns."""

from dataclasses import replace

import pytest

import congregate
from congregate.results.audit import audit
from congregate.results.geometry import turns_at_halts
from service import log, plans, serve


@pytest.fixture(scope="module")
def night():
    return serve(service__hours="22:00-02:00", fleet__size_for=0.8, demand__per_day=90)


def test_hours_and_zones_add_up(night):
    for name, plan in plans(night).items():
        hours = night.hours.query(f"plan == {name!r} and not sized")
        zones = night.zones.query(f"plan == {name!r} and not sized")
        assert hours["hour"].tolist() == [22, 23, 0, 1] and set(hours["vans"]) == {2}
        for table in hours, zones:
            assert [table[k].sum() for k in ("carried", "refused")] == [
                plan[k] for k in ("carried", "refused")
            ]
            wait_s = (table["mean_wait_s"] * table["carried"]).sum() / plan["carried"]
            assert wait_s == pytest.approx(plan["mean_wait_s"])


def test_the_proposed_shifts_have_the_riders_of_a_run_on_them(night):
    sized = plans(night)["door"]["sized"]
    again = serve(service__hours="22:00-02:00", service__shifts=sized["shifts"], demand__per_day=90)
    assert sized["refusals"] == plans(again)["door"]["refusals"] != {}
    for name in "hours", "zones":
        ours = getattr(night, name).query("plan == 'door' and sized")
        theirs = getattr(again, name).query("plan == 'door'")
        assert ours.drop(columns="sized").to_csv(index=False) == (
            theirs.drop(columns="sized").to_csv(index=False)
        )


def test_without_zones_the_town_has_sectors():
    starts = {"Centre": (400, 500), "North": (400, 900), "South-west": (0, 0), "East": (900, 400)}
    trips = log(*[("2024-03-14 09:00", *xy, 700, 700) for xy in starts.values()])
    assert serve(trips).requests["origin_zone"].tolist() == list(starts)


def test_turns_are_halts_between_a_street_and_its_reverse(night):
    steps = iter(zip(night.paths["street"], night.paths["forward"], strict=True))
    turns, came, halted = dict.fromkeys(plans(night), 0), {}, {}
    for leg in night.legs.itertuples():
        van = leg.plan, leg.vehicle, leg.day
        if path := [next(steps) for _ in range(leg.streets)]:
            street, forward = path[0]
            turns[leg.plan] += halted.pop(van, False) and came.get(van) == (street, not forward)
            came[van] = path[-1]
        elif leg.kind == "halt":
            halted[van] = True
    assert turns == {name: turns_at_halts(night, name) for name in turns}
    assert all(0 < turns[name] < plan["halts"] for name, plan in plans(night).items())


def test_the_runs_on_proposed_shifts_are_stored_and_audited(tmp_path):
    changes = {"fleet__plans": ["door", "adaptive"], "fleet__opening_s": 50}
    serve(fleet__size_for=0.8, **changes).save(tmp_path / "out", report=False)
    result = congregate.load(tmp_path / "out")
    again = serve(service__shifts=plans(result)["adaptive"]["sized"]["shifts"], **changes)
    for name in "rides", "legs":
        ours = getattr(result, f"sized_{name}").query("plan == 'adaptive'")
        theirs = getattr(again, name).query("plan == 'adaptive'")
        assert ours.to_csv(index=False) == theirs.to_csv(index=False)
    late = result.sized_rides.assign(pickup_s=result.sized_rides["pickup_s"] + 1000)
    with pytest.raises(congregate.AlgorithmError, match="'door' on its proposed shifts failed"):
        audit(replace(result, sized_rides=late))
