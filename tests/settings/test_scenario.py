import numpy as np
import pytest

from congregate import InputError, Scenario, run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(tmp_path, encoding):
    text = "# Café\r\n[streets]\r\npath = 'maps\\city.pbf'\r\n[sweep]\r\nwalking.max_m = [1, 2]\r\n"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    scenario = Scenario.from_file(tmp_path / "s.toml")
    assert scenario.streets.path == tmp_path / "maps" / "city.pbf"
    assert scenario.sweep == {"walking.max_m": [1, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[walkng]\nmax_m = 1", "unknown key 'walkng'. Did you mean 'walking'"),
        ("[walking]\nmax = 1", "Did you mean 'walking.max_m'"),
        ("window_s = 1", "Did you mean 'batching.window_s'"),
        ("walking = 3", r"must be a section, \[walking\]"),
        ("[cover]\nalgorithms = ['firstfit']", "Did you mean 'first_fit'"),
        ("[cover]\nalgorithms = ['greedy', 'greedy']", "listed twice"),
        ("[cover]\nd = 'n'", "cover.d is 'n', but it must be 'network' or 'm'"),
        ("[batching]\nwindow_s = 0", "batching.window_s is 0, but"),
        ("[batching]\nwindow_s = nan", "batching.window_s is nan"),
        ("[batching]\nwindow_s = true", "batching.window_s is True"),
        ("[walking]\nmax_m = 1e9", "less than or equal to 5000"),
        ("[demand]\nrate_per_hour = 1e12", "the limit is 10,000,000"),
        ("[demand]\npath = 'a.csv'\nrate_per_hour = 5", "resample"),
        ("[demand]\ntimezone = 'America/NewYork'", "America/New_York"),
        ("[demand]\nstart = 'noon'", "demand.start is 'noon'"),
        ("[demand.columns]\norigin_long = 'x'", "Did you mean 'origin_lon'"),
        ("[adversary]\nmax_z = 7", "needs m ≥ 128"),
        ("[adversary]\nm = 1000000", "adversary.m"),
        ("[stops.costs]\nprimary = -1", "stops.costs.primary is -1"),
        ("[streets]\nbbox = [5, 50, 4, 51]", "west, south, east, north"),
        ('[streets]\npath = "C:\\Users\\me"', "single quotes"),
        ("[streets]\nkerb = 'near'", "streets.kerb is 'near', but it must be 'right' or 'left'"),
        ("[streets]\nu_turn_s = -1", "streets.u_turn_s is -1"),
        ("[fleet]\nspeed_by_hour = { 25 = 0.8 }", "'25' is not an hour from 0 to 23"),
        ("[fleet]\nspeed_by_hour = { 7 = 0.8, 07 = 1 }", "hour 7 is listed twice"),
        ("[fleet]\nspeed_by_hour = { 7 = 0 }", "fleet.speed_by_hour.7 is 0, but"),
        ("[demand]\ndecline_share = 0.6\ncancel_share = 0.5", "add up to 1.1"),
        ("[demand.statuses]\ncanceled = 'C'", "Did you mean 'cancelled'"),
        ("[demand.statuses]\ncancelled = 'C'\ncompleted = ['c']", "under both"),
        ("[service]\nbreak_s = 7200\nshifts = [{ hours = '7-9' }]", "the shift 07:00-09:00"),
        ("[service]\nbreak_s = 7200\nlongest_shift_s = 3600", "no work in longest_shift_s"),
        ("[streets\n", "line 1"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        Scenario.from_file(tmp_path / "s.toml")


def test_from_python():
    scenario = Scenario(walking={"max_m": np.int64(200)}, streets={"bbox": (1, 2, 3, 4)})
    changed = scenario.replace({"seed": np.int64(3), "walking.max_m": None})
    assert (scenario.walking.max_m, changed.walking.max_m, changed.seed) == (200, 300, 3)


@pytest.mark.parametrize("demand", [{"sample": 0.5}, {"start": 60}, {"model": "resample"}])
def test_keys_that_drawn_demand_would_ignore_are_refused(demand):
    with pytest.raises(InputError, match="needs a trip file"):
        run(Scenario(demand=demand))


def test_the_rules_of_a_real_day_survive_saving(tmp_path):
    scenario = Scenario(
        streets={"turn_bans": True, "u_turn_s": 120, "kerb": "Right"},
        fleet={"speed_by_hour": {17: 0.8, "07": 0.75}},
        demand={"decline_share": 0, "statuses": {"cancelled": 4}, "day_spread": 0.15},
        service={"break_s": 1800, "longest_shift_s": 32400},
        sweep={"fleet.speed_by_hour": [{}, {8: 0.5}]},
    ).replace({"fleet.speed_by_hour.8": 0.7})
    (tmp_path / "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
    saved = Scenario.from_file(tmp_path / "s.toml").replace({"cover.import_dir": None})
    assert saved == scenario
    assert list(saved.fleet.speed_by_hour.items()) == [("7", 0.75), ("8", 0.7), ("17", 0.8)]
    assert saved.demand.has_withdrawals and not Scenario().demand.has_withdrawals


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"demand": {"day_spread": 0.1}}, r"needs a \[service\]"),
        ({"demand": {"day_spread": 0.1, "path": "a.csv"}, "service": {}}, "its own days"),
        ({"demand": {"statuses": {"refused": "R"}}}, "statuses needs a file of single trips"),
        ({"demand": {"columns": {"status": "S"}}}, "Use demand.decline_share"),
    ],
)
def test_keys_of_a_real_day_that_would_be_ignored_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        run(Scenario(**sections))
