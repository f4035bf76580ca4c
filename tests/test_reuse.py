"""A later run of one process reuses what has not changed, and gives what a fresh process would."""

import gc
import os
import weakref

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import InputError, Scenario, Simulation
from congregate.planning import stop_list
from congregate.planning.training import Study
from congregate.reuse import Memo, fingerprint
from congregate.simulation import inputs, ridership, simulate
from congregate.stops import detour
from congregate.stops.city import City
from congregate.streets.driving import core
from congregate.warning import collecting, warn
from service import log
from town import assert_same_results, lon_lat, town_graph, write_town

pytestmark = pytest.mark.usefixtures("reusing")

SERVICE = Scenario(
    streets={"u_turn_s": 30},
    stops={"costs": "detour"},
    demand={"per_day": 150, "trip_length_m": 400, "booked_share": 0.3, "decline_share": 0.2},
    response={"usual_fare": 2},
    service={"days": 2, "hours": "8-12", "cost_per_hour": 80, "fare": 2},
    fleet={"vehicles": 2, "plans": ["door", "first_fit"], "schedule_steps": 5, "walk_under_m": 0},
    walking={"max_m": 150},
    cover={"algorithms": ["first_fit"]},
    optimum={"method": "lp"},
    adversary={"max_z": 1},
)
DESIGNED = SERVICE.replace({"design.stops": 12})


@pytest.fixture
def work(monkeypatch):
    """The names of the steps that have been taken, as opposed to reused."""
    taken = set()
    for name, owner, step in [
        ("streets", inputs, "read_network"),
        ("streets", inputs, "read_graph"),
        ("driving times", core, "hub_labels"),
        ("stops", City, "__init__"),
        ("costs", detour, "_price"),
        ("walk sets", ridership, "_load_ridership"),
        ("covers", simulate.Experiment, "covers"),
        ("training", Study, "__init__"),
        ("list", stop_list, "_choose"),
    ]:
        original = getattr(owner, step)

        def noting(*arguments, name=name, original=original, **keywords):
            taken.add(name)
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, step, noting)
    return taken


@pytest.fixture
def second_run(work, reusing):
    """Run again, check that against a fresh run, and return the work that it took."""

    def run(*arguments, **keywords):
        work.clear()
        result = congregate.run(*arguments, **keywords)
        taken = set(work)
        reusing.clear()
        assert_same_results(result, congregate.run(*arguments, **keywords))
        return taken

    return run


def test_other_vans_and_shifts_take_no_work_but_the_rides(town, second_run):
    scenario = DESIGNED.replace({"streets.path": town})
    congregate.run(scenario)
    assert not second_run(scenario.replace({"fleet.vehicles": 3}))
    assert not second_run(scenario.replace({"service.shifts": [{"hours": "9-13"}]}))


LIST = {"training", "list"}
RIDERS = {"walk sets", "covers"}
CHANGES = {
    "title": ("Another", set()),
    "design.stops": (9, {"list"}),
    "design.saving": (0.5, {"list"}),
    "design.reach": (0.5, {"list"}),
    "design.start": ("list.csv", {"list"}),
    "service.shifts": ([{"hours": "07:30-12:30"}], RIDERS),  # the night's bookings come sooner
    "service.longest_shift_s": (7200, set()),
    "service.shortest_shift_s": (3600, set()),
    "service.break_s": (600, set()),
    "service.break_after_s": (3600, set()),
    "service.days_per_year": (100, set()),
    "service.budget": (200_000, set()),
    "service.cost_per_hour": (10, set()),
    "service.cost_per_km": (1, set()),
    "service.currency": ("€", set()),
    "fleet.vehicles": (1, set()),
    "fleet.plans": (["all", "adaptive"], set()),
    "fleet.choice": ("nearest", set()),
    "fleet.signed": ("list.csv", set()),
    "fleet.size_for": (0.9, set()),
    "fleet.dispatcher": ("batch", set()),
    "fleet.steps": (1, set()),
    "fleet.schedule_steps": (0, set()),
    "fleet.opening_s": (5, set()),
    "fleet.seats": (1, LIST),
    "service.fare": (9, LIST),
    "service.depot": (list(lon_lat(0, 0)), LIST),
    "optimum": ({"method": "none"}, {"covers"}),
    "vc": ({"budget": 1000}, {"covers"}),
    "adversary": ({"max_z": 2}, {"covers"}),
    "cover.algorithms": (["first_fit", "trivial"], {"covers"}),
    "service.days": (3, RIDERS),
    "seed": (1, RIDERS | LIST),
    "walking.max_m": (120, RIDERS | LIST | {"costs"}),
    "streets.u_turn_s": (60, RIDERS | LIST | {"costs", "driving times"}),
    "stops.spacing_m": (60, RIDERS | LIST | {"costs", "stops"}),
    "design.keep": ("list.csv", RIDERS | LIST | {"costs", "stops"}),
}


def test_each_key_that_some_work_ignores_is_tried():
    assert {*inputs.OF_OPERATIONS, *inputs.OF_TRAINING, *inputs.OF_COVERS} <= CHANGES.keys()


@pytest.mark.slow
@pytest.mark.parametrize("key", CHANGES)
def test_a_change_takes_only_the_work_that_it_touches(key, town, tmp_path, second_run):
    value, needed = CHANGES[key]
    if value == "list.csv":
        value = tmp_path / value
        stops = [(102, *lon_lat(100, 100)), (304, *lon_lat(300, 300))]
        pd.DataFrame(stops, columns=["stop_id", "lon", "lat"]).to_csv(value, index=False)
    scenario = DESIGNED.replace({"streets.path": town})
    congregate.run(scenario)
    assert second_run(scenario.replace({key: value})) == needed


def edit_unnoticed(path, old, new):
    """Change a file, but neither its size nor its time."""
    before = path.stat()
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def test_files_count_by_their_content(tmp_path, second_run):
    streets = write_town(tmp_path / "town.graphml")
    log((10, 0, 0, 400, 300), (70, 100, 500, 600, 0)).to_csv(tmp_path / "trips.csv", index=False)
    (tmp_path / "vetoed.csv").write_text("stop_id\n102\n")
    scenario = Scenario(
        streets={"path": streets},
        demand={"path": tmp_path / "trips.csv"},
        stops={"exclude": tmp_path / "vetoed.csv"},
        adversary={"names": []},
    )
    congregate.run(scenario)
    os.utime(streets, (0, 0))
    assert not second_run(scenario)
    edit_unnoticed(tmp_path / "trips.csv", "\n70,", "\n20,")
    assert second_run(scenario) == RIDERS
    edit_unnoticed(tmp_path / "vetoed.csv", "102", "203")
    assert second_run(scenario) == RIDERS | {"stops"}
    edit_unnoticed(streets, ">100.0<", ">110.0<")
    assert second_run(scenario) == RIDERS | {"stops", "streets"}


def test_a_graph_and_trips_count_by_their_content(second_run):
    scenario = Scenario(adversary={"names": []})
    graph = town_graph()
    trips = log((10, 0, 0, 400, 300), (70, 100, 500, 600, 0))
    congregate.run(scenario, graph, trips)
    assert not second_run(scenario, graph, trips)
    trips.loc[1, "time"] = 20
    assert second_run(scenario, graph, trips) == RIDERS
    for *_, street in graph.edges(1, data=True):
        street["length"] = 170.0
    assert second_run(scenario, graph, trips) == RIDERS | {"stops", "streets"}


def spoil(value):
    """Change in place all that a user can reach."""
    if isinstance(value, pd.DataFrame):
        for column in range(value.shape[1] if len(value) else 0):
            if value.dtypes.iloc[column] in (np.float64, np.int64):
                value.iloc[:, column] += 1
        value["spoiled"] = True
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            spoil(part)
        value.clear()


def test_a_result_is_the_users_own_to_change(town, second_run):
    scenario = DESIGNED.replace({"streets.path": town})
    for part in vars(congregate.run(scenario)).values():
        spoil(part)
    assert not second_run(scenario)


def test_warnings_and_refusals_come_again(town, second_run):
    scenario = SERVICE.replace({"streets.path": town, "fleet.max_delay_s": 60})
    assert "delay_cancels_wait" in congregate.run(scenario).summary["warning_codes"]
    assert not second_run(scenario)
    long = scenario.replace({"service.days": 300, "demand.per_day": 1})
    congregate.run(long)
    with pytest.raises(InputError, match="vehicle days"):
        congregate.run(long.replace({"fleet.vehicles": 20_000}))


def test_a_simulation_that_is_watched_or_steered_covers_its_own_batches(town, second_run):
    scenario = SERVICE.replace({"streets.path": town})
    plain = Simulation(scenario)
    batches = len(plain.finish().batches)

    again = Simulation(scenario)
    again.finish()
    assert again.env.now == plain.env.now > 0
    assert again.x["first_fit"].tolist() == plain.x["first_fit"].tolist()

    watched = Simulation(scenario)
    closing = watched.closing()
    assert len(watched.finish().batches) == batches and closing.value.number == 0

    steered = Simulation(scenario)

    def close_at_once():
        while True:
            yield steered.arrival()
            steered.close_batch()

    steered.env.process(close_at_once())
    assert len(steered.finish().batches) > batches
    assert not second_run(scenario)


def test_a_users_algorithm_plays_every_time(town):
    class Everything:
        x = 1.0

        def __init__(self, costs):
            self.stops = len(costs)

        def cover(self, batch):
            return np.full(self.stops, self.x)

    def cost():
        scenario = Scenario(streets={"path": town}, adversary={"names": []})
        result = congregate.run(scenario, algorithms=[Everything])
        return result.summary["algorithms"]["Everything"]["cost"]

    before = cost()
    Everything.x = 2.0
    assert cost() == 2 * before


def test_only_the_last_town_is_kept(town):
    scenario = SERVICE.replace({"streets.path": town})
    congregate.run(scenario)
    network = weakref.ref(inputs.load_city(scenario).network)
    gc.collect()
    assert network()
    congregate.run(SERVICE, town_graph(5))
    gc.collect()
    assert not network()


def test_a_memo_keeps_what_was_used_last():
    memo = Memo()
    done = []

    def square(number):
        def work():
            done.append(number)
            warn("squared", str(number))
            return number**2

        return memo.reuse("squares", number, work, most=2)

    with collecting():
        assert [square(number) for number in (2, 3, 2, 4, 2, 3)] == [4, 9, 4, 16, 4, 9]
    assert done == [2, 3, 4, 3]
    with collecting() as warnings:
        square(3)
    assert warnings == [("squared", "3")]


def test_what_cannot_be_pickled_is_never_taken_for_the_same():
    value = {"weight": lambda: 1}
    assert fingerprint(value) != fingerprint(value)
    assert fingerprint({"weight": 1}) == fingerprint({"weight": 1}) != fingerprint({"weight": 2})
