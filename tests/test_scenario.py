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
