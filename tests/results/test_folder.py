import errno
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import congregate
from congregate import InputError
from congregate.report import export, write_report
from congregate.results.audit import audit
from congregate.results.record import FORMAT
from town import assert_same_tables, quick

FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved(town, tmp_path):
    quick(town).save(tmp_path / "out", report=False)
    return tmp_path / "out"


def test_round_trip(example, tmp_path):
    example.save(tmp_path / "out", report=False)
    loaded = congregate.load(tmp_path / "out")
    assert_same_tables(example, loaded)
    assert (loaded.summary, loaded.scenario) == (example.summary, example.scenario)
    assert gpd.read_parquet(tmp_path / "out" / "stops.parquet").crs.to_epsg() == 4326


def test_replacing_results_keeps_the_users_own_files(example, saved):
    (saved / "notes.txt").write_text("mine")
    (saved / "report.html").write_text("stale")
    example.save(saved, report=False)
    assert congregate.load(saved).summary == example.summary
    assert (saved / "notes.txt").read_text() == "mine"
    assert not (saved / "report.html").exists()
    assert [path.name for path in saved.parent.iterdir()] == ["out"]


def test_other_folders_are_never_replaced(example, tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 1}')
    for target in (tmp_path, tmp_path / "summary.json"):
        with pytest.raises(InputError, match=r"not a (results )?folder"):
            example.save(target)
    assert contents(tmp_path) == {"summary.json": b'{"format": 1}'}


def test_a_full_disk_leaves_earlier_results_whole(example, saved, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(saved)
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    with pytest.raises(InputError, match="No space left"):
        example.save(saved)
    assert contents(saved) == before
    assert [path.name for path in saved.parent.iterdir()] == ["out"]


def test_a_kill_leaves_earlier_results_whole(saved):
    script = f"""
import os, pandas, congregate
pandas.DataFrame.to_csv = lambda *_, **__: os.kill(os.getpid(), 9)
congregate.load({str(FIXTURES / "results_format_1")!r}).save({str(saved)!r})
"""
    before = contents(saved)
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert contents(saved) == before


def test_format_1_opens_whole(tmp_path):
    result = congregate.load(FIXTURES / "results_format_1")
    assert result.summary["requests"]["read"] == len(result.requests) == 3
    assert len(result.stops) == 45
    write_report(result, tmp_path / "report.html")
    assert "3 of 3 requests" in (tmp_path / "report.html").read_text()
    assert len(pd.read_csv(export(result, tmp_path / "case", to="fleetpy") / "demand.csv")) == 3

    sweep = congregate.load_sweep(FIXTURES / "sweep_format_1")
    write_report(sweep, tmp_path / "report.html")
    assert "4 of 4 runs" in (tmp_path / "report.html").read_text()


def test_format_2_opens_whole(tmp_path):
    result = congregate.load(FIXTURES / "results_format_2")
    tables = result.rides, result.legs, result.paths, result.places, result.offline
    assert list(map(len, tables)) == [72, 276, 338, 49, 5]
    audit(result)
    write_report(result, tmp_path / "report.html")
    stops = pd.read_csv(export(result, tmp_path / "stops.csv", to="csv", algorithm="all"))
    assert len(stops) == result.summary["fleet"]["plans"]["all"]["stops_used"] == 10

    sweep = congregate.load_sweep(FIXTURES / "sweep_format_2")
    assert sweep.fleet["carried"].tolist() == [30, 42, 27, 40, 74, 81, 73, 79]
    write_report(sweep, tmp_path / "report.html")
    assert "4 of 4 runs" in (tmp_path / "report.html").read_text()


def test_format_3_opens_whole(tmp_path):
    result = congregate.load(FIXTURES / "results_format_3")
    tables = result.rides, result.legs, result.days, result.design, result.area, result.hours
    assert list(map(len, tables)) == [60, 290, 6, 12, 1, 30]
    assert result.summary["fleet"]["plans"]["designed"]["sized"]["shifts"]
    assert result.summary["recommendation"]["plan"] in result.summary["fleet"]["plans"]
    audit(result)
    write_report(result, tmp_path / "report.html")
    assert "paid hours" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (export(result, tmp_path / "feed", to="gtfs-flex") / "locations.geojson").exists()

    sweep = congregate.load_sweep(FIXTURES / "sweep_format_3")
    assert sweep.fleet["sized_paid_hours"].tolist() == [14.5, 8, 16, 14.5]
    assert sweep.summary["recommendation"]["sized"]
    write_report(sweep, tmp_path / "report.html")
    assert "2 of 2 runs" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_format_4_opens_whole(tmp_path):
    result = congregate.load(FIXTURES / "results_format_4")
    tables = result.rides, result.legs, result.sized_rides, result.sized_legs, result.sized_days
    assert list(map(len, tables)) == [82, 328, 82, 283, 4]
    statuses = result.rides["status"].value_counts()
    assert statuses[["carried", "cancelled", "declined", "no_show"]].tolist() == [58, 14, 6, 4]
    assert result.summary["recommendation"]["plan"] == "door"
    audit(result)
    write_report(result, tmp_path / "report.html")
    assert "paid hours" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (export(result, tmp_path / "feed", to="gtfs-flex") / "stop_times.txt").exists()

    sweep = congregate.load_sweep(FIXTURES / "sweep_format_4")
    assert sweep.fleet["sized_paid_hours"].dropna().tolist() == [31.5, 21.5]
    write_report(sweep, tmp_path / "report.html")
    assert "2 of 2 runs" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_format_4_opens_whole_with_the_columns_of_hubs_a_response_and_a_script(tmp_path):
    result = congregate.load(FIXTURES / "results_format_4_feeder")
    assert list(map(len, (result.requests, result.rides, result.sized_rides))) == [50, 78, 78]
    assert {"hub", "train_s", "added", "ride_draw"} <= set(result.requests)
    assert {"connected", "ride_chance"} <= set(result.rides)
    assert result.plans["connections_made"].tolist() == [1, 1]
    audit(result)
    write_report(result, tmp_path / "report.html")
    assert "Station" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (export(result, tmp_path / "feed", to="gtfs-flex") / "stop_times.txt").exists()


def test_a_newer_format_and_a_damaged_table_are_refused_by_name(saved):
    shutil.copy(saved / "summary.json", saved / "walks.parquet")
    with pytest.raises(InputError, match=r"walks\.parquet is missing or damaged"):
        congregate.load(saved)
    summary = json.loads((saved / "summary.json").read_text())
    (saved / "summary.json").write_text(json.dumps(summary | {"format": FORMAT + 1}))
    with pytest.raises(InputError, match=f"has format {FORMAT + 1}"):
        congregate.load(saved)
