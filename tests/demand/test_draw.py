import numpy as np
import pandas as pd
import pytest

from town import quick, town_graph, trip_table

PLACES = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]


def metres(requests, end):
    return requests[[f"{end}_lon", f"{end}_lat"]].to_numpy() * (74_600, 111_200)


def test_arrivals_are_poisson_and_follow_the_rate(town):
    time_s = quick(town, demand__rate_per_hour=[6000, 0, 18_000]).requests["time_s"]
    counts = np.histogram(time_s, [0, 1200, 2400, 3600])[0]
    assert counts == pytest.approx([2000, 0, 6000], rel=0.07)
    gaps = np.diff(time_s[time_s > 2400])
    assert gaps.std() == pytest.approx(gaps.mean(), rel=0.07)


def test_trips_have_about_the_asked_length_and_hotspots_crowd():
    graph = town_graph(40)
    uniform = quick(graph=graph, demand__rate_per_hour=3000, demand__trip_length_m=900).requests
    lengths = np.hypot(*(metres(uniform, "origin") - metres(uniform, "destination")).T)
    assert np.median(lengths) == pytest.approx(900, rel=0.2)
    crowded = quick(graph=graph, demand__rate_per_hour=3000, demand__model="hotspots").requests
    counts = [np.histogram2d(*metres(r, "origin").T, bins=8)[0] for r in (uniform, crowded)]
    assert counts[0].max() < 2 * counts[0].mean()
    assert counts[1].max() > 4 * counts[1].mean()


def test_a_longer_run_extends_a_shorter_one(town):
    short, long = (quick(town, demand__duration_s=s).requests for s in (600, 1800))
    pd.testing.assert_frame_equal(short, long[: len(short)])
    assert not long.equals(quick(town, demand__duration_s=1800, seed=1).requests)


def test_resampling_draws_any_rate_from_the_files_trips(town):
    drawn = quick(
        town,
        trips=trip_table(),
        demand__model="resample",
        demand__rate_per_hour=500,
        demand__duration_s=7200,
    ).requests
    assert len(drawn) == pytest.approx(1000, rel=0.1)
    assert drawn["time_s"].max() > 7000
    assert set(map(tuple, drawn[PLACES].to_numpy())) == set(
        map(tuple, trip_table()[PLACES].to_numpy())
    )


def test_no_demand_is_an_empty_result_that_saves(town, tmp_path):
    result = quick(town, demand__rate_per_hour=0, cover__algorithms=None, optimum__method="search")
    result.save(tmp_path / "out")
    assert result.summary["requests"] == {"read": 0, "served": 0, "rejected": {}}
    assert "No request was served" in (tmp_path / "out" / "report.html").read_text()


def test_uniform_demand_in_helsinki_is_that_of_version_0_1():
    result = quick(demand__model="uniform")
    ends = result.requests.loc[0, "origin_lon":"destination_lat"].tolist()
    assert ends == pytest.approx([24.94856, 60.172624, 24.946672, 60.167458], abs=1e-6)
    assert result.summary["requests"]["served"] == 476
    assert result.summary["algorithms"]["first_fit"]["stops"] == 21
