"""A log is read alike by check, run and calibrate, and none of them trusts it blindly."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import congregate
from advice import named_in
from congregate import InputError
from congregate.cli import app
from congregate.planning.vans import shifts_out
from congregate.settings.hours import hours_of
from operator_log import ENDS, TOWN, make_log, scenario, without

ASKED, PROMISED = "Request Creation Time", "Original Planned Pickup Time"
ACTUAL = ["Actual Pickup Time", "Actual Dropoff Time"]
KNOWN = {"fleet.halt_s": 60, "fleet.max_detour": 1.6, "fleet.speed_factor": 0.4}


@pytest.fixture(scope="module")
def log():
    return without(make_log(), "Vehicle", "Direct", "Requested")


def calibrate(log, **changes):
    return congregate.calibrate(scenario(**KNOWN | changes), TOWN, log)


def run(log, **changes):
    return congregate.run(scenario(**KNOWN | changes), TOWN, log)


def told(found):
    return dict(zip(found.summary["warning_codes"], found.summary["warnings"], strict=True))


@pytest.fixture(scope="module")
def found(log):
    return calibrate(log)


@pytest.fixture
def check(tmp_path, caplog):
    def printed(log, **changes):
        nx.write_graphml(TOWN, tmp_path / "town.graphml")
        log.to_csv(tmp_path / "log.csv", index=False)
        files = {"streets.path": tmp_path / "town.graphml", "demand.path": tmp_path / "log.csv"}
        (given := tmp_path / "s.toml").write_text(scenario(**files | changes).to_toml())
        done = CliRunner().invoke(app, ["check", str(given), "--out", str(tmp_path / "map.svg")])
        assert done.exit_code == 0
        return re.sub(r"\n {17}", " ", done.stdout) + caplog.text

    return printed


@pytest.mark.parametrize(
    ("header", "words", "changes"),
    [
        ("Request Status", {}, {}),
        ("State", {}, {}),
        (
            "c7",
            {"Completed": "Validated", "Cancel": "Cancelled by client"},
            {"demand.statuses": {"completed": "Validated", "cancelled": "Cancelled by*"}},
        ),
    ],
)
def test_all_three_read_the_statuses(log, found, check, header, words, changes):
    cancelled = (log["Request Status"] == "Cancel").sum()
    other = log.rename(columns={"Request Status": header}).replace({header: words})
    other = other.assign(**{"Booking Status": "Confirmed"})
    assert calibrate(other, **changes).summary["held_out"] == found.summary["held_out"]

    result = run(other, **changes)
    assert (result.requests["logged_status"] == "cancelled").sum() == cancelled
    assert named_in(told(result)) == {"status": header}
    assert not told(run(other, **changes | {"demand.columns": {"status": header}}))

    printed = check(other, **changes)
    assert f"{cancelled / 10:.1f} cancelled" in printed
    assert re.search("Not used +(.*)", printed)[1] == "Booking Status"


@pytest.mark.slow
def test_all_three_read_the_bookings(check):
    log = make_log(**{"demand.booked_share": 0.3, "demand.booked_ahead_s": 7200})
    log = pd.concat([log, log[:9].assign(**{"Request Status": "Other Error"})])
    quick = {"fleet.schedule_steps": 0}
    ran, calibrated = run(log, **quick), calibrate(log, **quick)
    for role in "time", "booked_at", "status":
        assert ran.scenario.demand.columns[role] == calibrated.scenario.demand.columns[role]
    assert ran.scenario.demand.where == calibrated.scenario.demand.where
    booked = ran.requests["booked_s"].count()
    assert booked > 200 and f"{booked} booked" in check(log)
    assert "log_rows_no_requests" in told(ran)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand.columns": {"status": ""}},
        {"demand.where": {"Request Status": "*"}},
        {"demand.cancel_share": 0.5},
    ],
)
def test_a_scenario_may_read_its_log_otherwise(log, changes):
    assert "logged_status" not in run(log, **changes).requests


def test_a_log_gives_a_response_its_shares(log):
    statuses = log["Request Status"][log["Request Status"] != "Seat Unavailable"]
    usual = run(log, response={}).summary["fleet"]["response"]["usual_take_up"]
    assert usual == pytest.approx((statuses == "Completed").mean())
    with pytest.raises(InputError, match="needs some withdrawals"):
        run(without(log, "Status"), response={})


@pytest.mark.slow
def test_a_sweep_reads_a_log_as_a_run_does(log, tmp_path):
    nx.write_graphml(TOWN, tmp_path / "town.graphml")
    log.to_csv(tmp_path / "log.csv", index=False)
    files = {"streets.path": tmp_path / "town.graphml", "demand.path": tmp_path / "log.csv"}
    given = scenario(**KNOWN | files | {"sweep": {"fleet.vehicles": [2]}})
    swept = congregate.run_sweep(given, tmp_path / "sweep", workers=1)
    assert swept.fleet["carried"].item() == congregate.run(given).plans["carried"].item()


def test_advice_leads_from_nameless_columns_to_the_same_fit(log, found):
    times = [name for name in log if name not in (*ENDS, ASKED)]
    nameless = log.rename(columns={name: f"c{at}" for at, name in enumerate(times)})
    with pytest.raises(InputError, match="actual pickup times") as refusal:
        calibrate(nameless)
    columns = named_in([str(refusal.value)])
    assert len(columns) == 4
    again = calibrate(nameless, **{"demand.columns": columns})
    assert again.summary["held_out"] == found.summary["held_out"]


def test_check_says_when_it_takes_rows_for_refusals(log, check):
    assert "No column has statuses" in check(without(log, "Status"))
    resampled = check(log, **{"demand.model": "resample", "demand.per_day": 20})
    assert "No column has statuses" not in resampled and "Fates a day" in resampled


def test_unknown_words_are_not_guessed_at(log, check):
    log = log.replace("Cancel", "CX")
    advised = named_in(told(run(log)))
    with pytest.raises(InputError, match="nothing explains the status 'CX'"):
        run(log, **{"demand.columns": advised})
    assert "nothing explains the status 'CX'" in check(log)
    requests = run(log, **{"demand.statuses": {"cancelled": "CX"}}).requests
    assert (requests["logged_status"] == "cancelled").equals(log["Request Status"] == "CX")


def shifted(log, names, hours, rows=slice(None)):
    log = log.copy()
    log.loc[log.index[rows], names] += pd.Timedelta(hours, "h")
    return log


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: shifted(log, ACTUAL, -2), "'Actual Pickup Time' comes before 'Request"),
        (lambda log: shifted(log, ACTUAL, -1, np.s_[500:]), "'Actual Pickup Time' comes before"),
        (lambda log: shifted(log, ACTUAL[1:], -1), "'Actual Dropoff Time' comes before 'Actual"),
        (lambda log: shifted(log, ACTUAL, 1), "comes over 45 minutes after"),
        (lambda log: shifted(log, ACTUAL, 5), "comes over 45 minutes after"),
        (lambda log: log.assign(**{ACTUAL[0]: log[ACTUAL[0]].dt.date}), "comes before"),
    ],
)
def test_clocks_that_differ(log, check, spoil, message):
    with pytest.raises(InputError, match=message):
        calibrate(spoil(log))
    assert message in told(run(spoil(log)))["log_clocks_differ"]
    printed = check(spoil(log))
    assert message in printed and not re.search("^  Wait", printed, re.MULTILINE)


def test_a_few_impossible_times_are_left_out_and_not_taken_for_no_wait(log, found):
    spoiled = calibrate(shifted(log, ACTUAL, -2, np.s_[::10]))
    assert "times_out_of_order" in told(spoiled)
    waits_s = [each.summary["held_out"]["observed"]["mean_wait_s"] for each in (spoiled, found)]
    assert waits_s[0] == pytest.approx(waits_s[1], rel=0.04)


def test_times_with_no_date(log, found):
    clocks = {name: log[name].dt.strftime("%H:%M:%S") for name in log.filter(like="Time")}
    beside_dates = log.assign(**clocks).assign(**{ASKED: log[ASKED]})
    assert calibrate(beside_dates).summary["held_out"] == found.summary["held_out"]

    undated = log.assign(**clocks, c1=log[ASKED].dt.date)
    with pytest.raises(InputError, match="have no dates") as refusal:
        calibrate(undated)
    dated = calibrate(undated, **{"demand.columns": named_in([str(refusal.value)])})
    assert dated.summary["held_out"] == found.summary["held_out"]


def test_rows_from_exports_that_overlap(log, found):
    with_ids = log.assign(**{"Request ID": range(len(log))})
    again = calibrate(pd.concat([with_ids, with_ids[500:]]).sort_values(ASKED, kind="stable"))
    assert again.summary["forecast"] == found.summary["forecast"]
    assert again.summary["rows"]["left_out"] == {"repeated_row": len(log) - 500}
    for warnings in told(again), told(run(pd.concat([log, log[500:]]))):
        assert f"exactly: {len(log) - 500} of" in warnings["repeated_rows"]


@pytest.mark.parametrize("word", ["Seat Unavailable", "Cancel", None])
def test_days_on_which_nobody_rode(log, found, word):
    strays = log[:2].assign(**dict.fromkeys([*ACTUAL, PROMISED], pd.NaT))
    strays[ASKED] = pd.to_datetime(["2031-03-01 21:30", "2031-03-16 00:30"])
    log = pd.concat([log, strays.assign(**{"Request Status": word})])
    log = log if word else without(log, "Status")
    again = calibrate(log)
    assert again.summary["forecast"] == found.summary["forecast"]
    assert "2031-03-01, 2031-03-15" in told(again)["days_without_rides"]
    assert run(log).summary["service"]["days"] == 10


@pytest.mark.parametrize("header", ["Scheduled Pickup", "Negotiated Time", "c1"])
def test_a_schedule_is_no_time_of_request(log, check, header):
    off_s = pd.to_timedelta(np.random.default_rng(0).integers(-200, 200, len(log)), "s")
    log = without(log, "Creation", "Planned").assign(**{header: log[PROMISED] + off_s})
    log = log.dropna(subset=header)
    given = {"demand.columns": {"time": header}} if header == "c1" else {}
    with pytest.raises(InputError, match=f"'{header}' is a schedule.*booked_share = 1"):
        calibrate(log, **given)
    assert "is a schedule" in check(log, **given)
    booked = calibrate(log, **given | {"demand.booked_share": 1, "fleet.schedule_steps": 0})
    assert not {"schedule_as_request", "times_out_of_order"} & told(booked).keys()


def test_a_figure_that_the_log_lacks_is_not_close(log, tmp_path):
    day = (log[ASKED] - pd.Timestamp("2031-03-03 21:00")).dt.days
    lacking = calibrate(log.assign(**{name: log[name].mask(day % 2 == 1) for name in ACTUAL}))
    assert not lacking.summary["close"] and "figures_not_compared" in told(lacking)
    lacking.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no waits and no ride times to compare" in page and "within 10%" not in page


def rides_of(*turns, days=8):
    """A ride of ten minutes every half hour or so, for each van's turn from 08:00 on."""
    rng = np.random.default_rng(0)
    rows = [
        (day, van, 3600 * (hour - 8) + rng.uniform(0, 900))
        for day in range(days)
        for van, first, last in turns
        for hour in np.arange(first, last, 0.5)
    ]
    rides = pd.DataFrame(rows, columns=["day", "vehicle", "on_s"])
    return rides.assign(off_s=rides["on_s"] + 600)


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ([(1, 8, 20), (2, 8, 20)], ["08:00-20:00"] * 2),
        ([(1, 8, 14), (2, 8, 14), (3, 14, 20), (4, 14, 20)], ["08:00-20:00"] * 2),
        ([(1, 8, 14.5), (2, 13.5, 20)], ["08:00-20:00"]),
        ([(1, 8, 20), (2, 11, 15)], ["08:00-20:00", "10:45-15:00"]),
        ([(1, 8, 20), (2, 8, 10), (2, 16, 20)], ["08:00-20:00", "08:00-10:15", "15:45-20:15"]),
    ],
)
def test_vans_are_counted_by_when_they_are_out(turns, expected):
    assert list(map(str, shifts_out(rides_of(*turns), hours_of("08:00-20:00")))) == expected


def test_vans_and_shifts_are_found_in_a_log(tmp_path):
    log = make_log()
    log["Vehicle ID"] += np.where(log[ACTUAL[0]].dt.hour.isin([21, 22]), " early", "")
    assert calibrate(log, **{"fleet.vehicles": None}).scenario.fleet.vehicles == 2

    shifts = [{"vehicles": 1, "hours": "21:00-01:30"}, {"vehicles": 2, "hours": "21:00-23:00"}]
    found = calibrate(make_log(**{"service.shifts": shifts}), **{"fleet.vehicles": None})
    found.save(tmp_path)
    spans = congregate.Scenario.from_file(tmp_path / "scenario.toml").service.vehicle_spans()
    assert sorted(span.length_s / 3600 for span in spans) == pytest.approx([2, 2, 4.5], abs=0.3)


def test_the_page_counts_the_rows_left_out_and_is_rebuilt(log, tmp_path):
    log = pd.concat([log, log[:7].assign(**{"Request Status": "Invalid"})], ignore_index=True)
    log.loc[10:12, "origin_lon"] = 0
    calibrate(log).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"leave out 10 of the log&#39;s {len(log):,} rows: 7 by their values; 3 since" in page
    (tmp_path / "report.html").unlink()
    CliRunner().invoke(app, ["report", str(tmp_path)])
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page

    summary = json.loads((tmp_path / "calibration.json").read_text())
    older = {key: summary[key] for key in summary.keys() - {"rows", "response", "take_up"}}
    older["held_out"]["observed"]["mean_wait_s"] = 0
    del older["held_out"]["observed"]["take_up"]
    (tmp_path / "calibration.json").write_text(json.dumps(older))
    assert CliRunner().invoke(app, ["report", str(tmp_path)]).exit_code == 0
    assert "cannot be called close" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("from_within", [False, True])
def test_the_folder_is_saved_whole_or_not_at_all(found, tmp_path, monkeypatch, from_within):
    def contents():
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    def fill_disk(path, text, **options):
        if path.name == "report.html":
            raise OSError(28, "No space left on device")
        return write_text(path, text, **options)

    found.save(folder := tmp_path / "out")
    (folder / "notes.txt").write_text("mine")
    before, write_text = contents(), type(folder).write_text
    other = congregate.Calibration(found.scenario.replace({"seed": 9}), found.summary | {"a": 1})
    monkeypatch.chdir(folder if from_within else tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(type(folder), "write_text", fill_disk)
        with pytest.raises(InputError, match="No space left"):
            other.save(folder)
    assert contents() == before
    other.save(folder)
    saved = contents()
    assert saved["notes.txt"] == b"mine" and b"seed = 9" in saved["scenario.toml"]
