"""The figures draw what the tables hold."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from congregate import InputError, report
from congregate.report.charts.style import label_points, plan_looks
from congregate.report.covers import witness
from congregate.settings.cover import ALGORITHMS
from congregate.settings.plans import PLANS
from instances import is_shattered

COVERS = [
    "costs",
    "local_vc",
    "local_vc_over_time",
    "overlaps",
    "plan",
    "ratios",
    "shattered",
    "spread",
    "streets",
    "vc",
    "vc_by_size",
    "vc_over_time",
    "walks",
]
FLEETS = ["occupancy", "tradeoff", "trip_parts"]


def drawn(name, *arguments):
    return getattr(report, f"plot_{name}")(*arguments, ax=Figure().subplots())


def carried(result, plan):
    rides = result.rides.query("plan == @plan and status == 'carried'")
    return rides.merge(result.requests[["request_id", "time_s"]])


@pytest.mark.parametrize("name", COVERS + FLEETS)
def test_figures_take_and_return_axes(example, busy, tmp_path, name):
    ax = Figure().subplots()
    assert getattr(report, f"plot_{name}")(busy if name in FLEETS else example, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    for suffix in ("png", "svg", "pdf"):
        ax.figure.savefig(tmp_path / f"figure.{suffix}")


def test_the_shattered_map_has_a_stop_for_every_subset(example):
    group = witness(example)
    assert len(group.letters) == example.batches["vc"].max()
    rows = [
        {j for j, subset in enumerate(group.picks["subset"]) if x in subset} for x in group.letters
    ]
    assert len(group.picks) == 2 ** len(rows)
    assert is_shattered(rows, len(group.picks))


def test_each_plan_has_its_own_colour_whatever_else_ran():
    looks = plan_looks([*ALGORITHMS, *PLANS, "mine:A", "mine:B"])
    assert len({look["color"] for look in looks.values()}) == len(looks)
    assert plan_looks(["trivial"])["trivial"] == looks["trivial"]


def test_the_tradeoff_has_a_point_per_plan(busy):
    points = {line.get_label(): line for line in drawn("tradeoff", busy).lines}
    for plan in busy.summary["fleet"]["plans"]:
        rides, legs = carried(busy, plan), busy.legs[busy.legs["plan"] == plan]
        minutes = (rides["arrival_s"] - rides["time_s"]).mean() / 60
        metres = legs["length_m"].sum() / len(rides)
        assert points[plan].get_xydata()[0] == pytest.approx([minutes, metres])


def test_the_parts_of_a_trip(busy):
    rides, bars = carried(busy, "corner"), drawn("trip_parts", busy).containers
    to_s, from_s = rides["walk_to_m"] / 1.33, rides["walk_from_m"] / 1.33
    ends = [rides["decided_s"], rides["decided_s"] + to_s, rides["pickup_s"]]
    ends += [rides["arrival_s"] - from_s, rides["arrival_s"]]
    expected = [(end - rides["time_s"]).mean() / 60 for end in ends]
    assert [part[1].get_x() + part[1].get_width() for part in bars] == pytest.approx(expected)


def test_the_spread_of_waits(busy):
    rides = carried(busy, "corner")
    low, high = drawn("spread", busy, "wait").collections[0].get_segments()[1][:, 0]
    waits = (rides["pickup_s"] - rides["time_s"]) / 60
    assert [low, high] == pytest.approx(waits.quantile([0.05, 0.95]).tolist())


def test_occupancy_counts_every_vehicle_once(busy):
    legs = busy.legs[busy.legs["plan"] == "all"]
    bands = {band.get_label(): band for band in drawn("occupancy", busy, "all").collections}
    assert bands["idle"].get_paths()[0].vertices[:, 1].max() == 6
    minutes, tops = bands["2"].get_paths()[0].vertices.T
    for minute in np.unique(minutes)[1::7]:
        now = legs[(legs["start_s"] <= 60 * minute) & (60 * minute < legs["end_s"])]
        band = tops[minutes == minute]
        assert (band.min(), band.max()) == ((now["riders"] > 2).sum(), (now["riders"] >= 2).sum())


@pytest.mark.parametrize("plan", ["adaptive", "offline"])
def test_any_plan_can_be_mapped(busy, plan):
    stops = busy.offline if plan == "offline" else busy.solutions.query("algorithm == @plan")
    assert (
        len(drawn("plan", busy, plan).collections[-1].get_offsets()) == stops["stop_id"].nunique()
    )


def test_bad_arguments_name_the_cause(example, busy):
    for arguments, message in [
        *(((name, example), "no fleet") for name in FLEETS),
        (("spread", example, "wait"), "no fleet"),
        (("curve", busy), "designed no list"),
        (("day", busy), "no hours of service"),
        (("spread", busy, "wlak"), "walk"),
        (("tradeoff", busy, "stop"), "stops"),
        (("occupancy", busy, "nearest"), "ran no plan 'nearest'"),
    ]:
        with pytest.raises(InputError, match=message):
            drawn(*arguments)


@pytest.mark.parametrize("x", [0.1, 0.5, 0.8])
def test_a_long_name_stays_whole_and_within_the_axes(x):
    name = "Whole town, with evening hours and a weekend service too: 94%"
    ax = Figure(figsize=(4.5, 3)).subplots()
    label_points(ax, np.array([[x, 0.8]]), [name])
    ax.figure.draw_without_rendering()
    (label,) = ax.texts
    box = label.get_window_extent()
    assert ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1
    assert label.get_text().split() == name.split()
