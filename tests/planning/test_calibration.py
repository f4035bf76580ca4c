"""Calibration, on logs that were made with known settings and then degraded."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import congregate
from congregate import InputError, Scenario
from congregate.cli import app
from operator_log import ENDS, TOWN, make_log, scenario, without
from town import lon_lat


@pytest.fixture(scope="module")
def log():
    return make_log()


@pytest.fixture(scope="module")
def plain(log):
    """As most logs come: with no vehicles and no direct durations."""
    return without(log, "Vehicle", "Direct", "Requested")


def calibrate(log, **changes):
    return congregate.calibrate(scenario(**changes), TOWN, log)


@pytest.fixture(scope="module")
def found(plain):
    return calibrate(plain)


def codes(calibration):
    return set(calibration.summary["warning_codes"])


def test_known_settings_are_found(found):
    fleet, demand = found.scenario.fleet, found.scenario.demand
    assert (fleet.max_wait_s, fleet.no_show_s) == (900, 240)
    shares = [demand.decline_share, demand.cancel_share, demand.no_show_share]
    assert shares == pytest.approx([0.1, 0.15, 0.05], abs=0.04)
    assert fleet.speed_factor == pytest.approx(0.4, rel=0.15)
    assert (fleet.halt_s, fleet.max_detour) == pytest.approx((60, 1.6), rel=0.35)
    assert found.summary["close"] and not fleet.speed_by_hour
    assert (found.summary["fitted"]["days"], found.summary["held_out"]["days"]) == (5, 5)


def test_the_forecast_has_the_demand_of_both_halves(found):
    halves = [found.summary[half]["observed"]["requests"] for half in ("fitted", "held_out")]
    assert halves[0] != halves[1]
    assert found.summary["forecast"]["per_day"] == pytest.approx(np.mean(halves), abs=0.01)


def test_the_fit_foretells_a_quieter_service(found):
    quieter = {"demand.per_day": 45, "fleet.vehicles": 1, "seed": 5}
    log = without(make_log(**quieter), "Vehicle", "Direct", "Requested")
    result = congregate.run(found.scenario.replace({"fleet.vehicles": 1}), TOWN, log)
    plan = result.summary["fleet"]["plans"]["door"]
    asked, on, off = (
        log[f"{name} Time"] for name in ("Request Creation", "Actual Pickup", "Actual Dropoff")
    )
    observed = on.count(), (on - asked).mean().total_seconds(), (off - on).mean().total_seconds()
    assert (plan["carried"], plan["mean_wait_s"], plan["mean_ride_s"]) == pytest.approx(
        observed, rel=0.1
    )


def test_the_days_held_out_never_reach_the_fit(plain, found):
    """The same seed gives the same fit, whatever those days hold."""
    day = (plain["Request Creation Time"] - pd.Timestamp("2031-03-03 21:00")).dt.days
    slowed = plain.copy()
    slowed.loc[day % 2 == 1, "Actual Dropoff Time"] += pd.Timedelta(5, "min")
    other = calibrate(slowed)
    assert other.scenario == found.scenario
    assert "poor_fit" in codes(other) and not other.summary["close"]


def test_the_days_held_out_are_judged_blind(plain, found):
    """If all their riders had declined, the simulation would not know."""
    day = (plain["Request Creation Time"] - pd.Timestamp("2031-03-03 21:00")).dt.days
    declining = plain.copy()
    declining.loc[day % 2 == 1, "Request Status"] = "Unaccepted Proposal"
    held_out = calibrate(declining).summary["held_out"]
    assert held_out["simulated"] == found.summary["held_out"]["simulated"]
    assert held_out["observed"]["rides"] == 0


def test_no_response_is_written_where_the_log_shows_none(found):
    low, high = found.summary["response"]["interval"]
    assert low < 0 < high and found.scenario.response is None


CHOOSY = {"response": {"per_minute": 0.2, "usual_wait_s": 420}, "service.days": 20}
KNOWN = {"fleet.halt_s": 60, "fleet.max_detour": 1.6}


@pytest.fixture(scope="module")
def choosy():
    return without(make_log(**CHOOSY), "Vehicle", "Direct", "Requested")


def test_a_response_is_found_and_foretells_a_quieter_service(choosy, tmp_path):
    found = calibrate(choosy, **KNOWN)
    low, high = found.summary["response"]["interval"]
    assert low < 0.2 < high < 0.3 and found.summary["response"]["source"] == "quoted"
    assert found.summary["close"] and "offers_without_wait" not in codes(found)
    for side in "observed", "simulated":
        bins = found.summary["take_up"][side]
        assert bins[0]["take_up"] > 0.8 > 0.55 > bins[-1]["take_up"]

    quiet = make_log(**CHOOSY | {"demand.per_day": 40, "service.days": 40, "seed": 5})
    asked = quiet[["Request Creation Time", *ENDS]]
    forecast = found.scenario.replace({"demand.columns": None})
    rides = [
        congregate.run(forecast.replace(changes), TOWN, asked).plans["carried"].item()
        for changes in ({}, {"response": None})
    ]
    logged = quiet["Actual Pickup Time"].count()
    assert rides[0] == pytest.approx(logged, rel=0.05) and rides[1] < 0.9 * logged

    found.save(tmp_path)
    assert Scenario.from_file(tmp_path / "scenario.toml").response == found.scenario.response
    assert "Take-up against the wait offered" in (tmp_path / "report.html").read_text()


def test_without_quoted_waits_the_promised_pickups_serve(choosy):
    found = calibrate(without(choosy, "ETA"), **KNOWN)
    response = found.summary["response"]
    assert response["interval"][0] < 0.2 < response["interval"][1]
    assert (response["source"], list(response["left_out"])) == ("promised", ["declined"])
    assert "offers_without_wait" in codes(found) and found.summary["close"]
    assert found.summary["take_up"]["without"] == ["declined"]


@pytest.mark.parametrize(
    ("header", "written", "source"),
    [
        ("Quoted wait (s)", lambda minutes: 60 * minutes, "quoted"),
        ("ETA", lambda minutes: 60 * minutes, "quoted"),
        ("eta", lambda minutes: pd.to_timedelta(minutes.round(), "min").astype(str), "quoted"),
        ("On-demand ETA", lambda minutes: minutes * np.nan, "promised"),
        ("ETA", lambda minutes: minutes[::-1].to_numpy(), "promised"),
        ("ETA", lambda minutes: pd.Timestamp("2031") + pd.to_timedelta(minutes, "min"), "promised"),
    ],
)
def test_quoted_waits_as_logs_write_them(choosy, header, written, source):
    log = without(choosy, "ETA").assign(**{header: written(choosy["On-demand ETA"])})
    fixed = {"fleet.speed_factor": 0.4, "response.usual_wait_s": 420}
    found = calibrate(log, **KNOWN | fixed)
    assert found.summary["response"]["source"] == source
    assert found.scenario.response.per_minute == pytest.approx(0.2, abs=0.05)
    assert found.scenario.response.usual_wait_s == 420


def test_keys_that_are_set_are_left_alone(log):
    fixed = {"fleet.halt_s": 30, "fleet.max_wait_s": 300, "demand.cancel_share": 0}
    found = calibrate(log, **fixed | {"fleet.vehicles": None, "fleet.speed_factor": 0.05})
    fleet = found.scenario.fleet
    assert (fleet.halt_s, fleet.max_wait_s, found.scenario.demand.cancel_share) == (30, 300, 0)
    assert fleet.vehicles == 2 and not fixed.keys() & {s["key"] for s in found.summary["settings"]}
    assert "poor_fit" in codes(found)


def test_a_calibration_keeps_its_hubs(plain, tmp_path):
    hubs = {"St. Anne": {"at": list(lon_lat(300, 300)), "times": ["22:00", "00:10"]}}
    calibration = calibrate(plain, hubs=hubs)
    calibration.save(tmp_path / "out")
    saved = congregate.Scenario.from_file(tmp_path / "out" / "scenario.toml")
    assert saved.hubs["St. Anne"] == calibration.scenario.hubs["St. Anne"]


def test_a_value_at_its_bound_is_told(plain):
    found = calibrate(plain, fleet__speed_factor=0.25, fleet__max_detour=1.6)
    assert found.scenario.fleet.halt_s == 10 and "fit_at_bound" in codes(found)


def test_a_messy_log():
    """Bookings, errors, repeated attempts, wrong stamps and empty columns, in times of day."""
    truth = {"demand.booked_share": 0.15, "demand.booked_ahead_s": 7200, "seed": 2}
    truth |= {"fleet.speed_factor": 0.55, "fleet.halt_s": 35, "demand.per_day": 150}
    log = without(make_log(**truth), "Direct", "Vehicle").assign(**{"Vehicle ID": ""})
    at_once = log["Requested Pickup Time"] == log["Request Creation Time"]
    log.loc[at_once, "Requested Pickup Time"] += pd.Timedelta(90, "s")
    again = log[at_once & (log["Request Status"] == "Seat Unavailable")][::2].copy()
    again[["Request Creation Time", "Requested Pickup Time"]] -= pd.Timedelta(30, "s")
    errors = log[::25].assign(**{"Request Status": "Other Error"})
    log.loc[::40, "Actual Dropoff Time"] += pd.Timedelta(9, "h")
    log.loc[::60, ENDS[:2]] = 0
    found = calibrate(pd.concat([log, again, errors]), fleet__schedule_steps=0)
    assert found.summary["close"] and found.scenario.fleet.max_wait_s == 900
    assert found.scenario.fleet.speed_factor == pytest.approx(0.55, rel=0.2)
    assert "Other Error" not in found.scenario.demand.where["Request Status"]


def test_bookings_that_only_the_promise_tells_of():
    booked = {"demand.booked_share": 0.2, "demand.booked_ahead_s": 7200}
    found = calibrate(without(make_log(**booked), "Requested"), fleet__schedule_steps=0)
    assert found.scenario.demand.columns["booked_at"] == "Request Creation Time"
    assert found.summary["close"] and found.scenario.fleet.max_wait_s == 900


def test_slow_hours_are_measured():
    log = make_log(**{"fleet.speed_by_hour": {22: 0.7}})
    fixed = {"fleet.halt_s": 60, "fleet.max_detour": 1.6}
    assert calibrate(log, **fixed).scenario.fleet.speed_by_hour == pytest.approx(
        {"22": 0.7}, abs=0.04
    )


def test_a_log_of_completed_rides_in_times_of_day(plain):
    rides = without(plain.query("`Request Status` == 'Completed'"), "Status", "No Show", "Planned")
    dates = rides["Request Creation Time"].dt.date
    clocks = {name: rides[name].dt.strftime("%H:%M:%S") for name in rides.filter(like="Time")}
    found = calibrate(rides.assign(**clocks, **{"Request Creation Date": dates}), fleet__halt_s=60)
    assert "no_refusals_in_log" in codes(found) and "rides_without_times" not in codes(found)
    assert found.summary["held_out"]["observed"]["mean_wait_s"] > 200


def test_logs_that_will_not_do(plain):
    first_day = plain["Request Creation Time"] < "2031-03-04 12:00"
    for log, changes, message in [
        (without(plain, "Actual Pickup"), {}, "actual pickup times"),
        (plain.assign(**{"Actual Dropoff Time": ""}), {}, "actual drop-off times"),
        (without(plain, "Creation", "Planned"), {}, "when riders asked"),
        (plain[first_day], {}, "1 usable day"),
        (plain[::20], {}, "needs 30"),
        (plain.replace("Cancel", "CX"), {}, "nothing explains the status 'CX'"),
        (without(plain, "Status"), {"response": {}}, "needs some withdrawals"),
        (plain, {"fleet.vehicles": None}, "how many vans"),
        (plain, {"fleet.plans": ["adaptive"]}, "stands for the real service"),
        (plain, {"service": None}, r"needs a \[service\]"),
    ]:
        with pytest.raises(InputError, match=message):
            calibrate(log, **changes)
    few = plain[plain["Request Creation Time"] < "2031-03-06 12:00"]
    assert "few_days" in codes(calibrate(few, fleet__halt_s=60, fleet__max_detour=1.6))


def test_ctrl_c_ends_it(plain):
    def interrupt(stage, *_):
        if stage == "Fitting":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        congregate.calibrate(scenario(), TOWN, plain, progress=interrupt)


def test_the_command_and_check(plain, tmp_path):
    nx.write_graphml(TOWN, tmp_path / "town.graphml")
    plain.to_csv(tmp_path / "<b>log.csv", index=False)
    text = (
        "[streets]\npath = 'town.graphml'\n[demand]\npath = '<b>log.csv'\n[fleet]\nvehicles = 2\n"
    )
    text += "halt_s = 60\nmax_detour = 1.6\n[service]\nhours = '21:00-01:00'\n"
    text += "depot = [{}, {}]\n".format(*lon_lat(500, 500))
    (given := tmp_path / "given.toml").write_text(text)
    out = tmp_path / "out"
    done = CliRunner().invoke(app, ["calibrate", str(given), "--out", str(out)])
    assert "never saw" in done.stdout and "fleet.speed_factor = " in done.stdout

    written, summary = (
        (out / "scenario.toml").read_text(),
        json.loads((out / "calibration.json").read_text()),
    )
    saved = Scenario.from_file(out / "scenario.toml")
    for each in summary["settings"]:
        section, key = each["key"].split(".")
        assert getattr(getattr(saved, section), key) == each["value"]
        assert re.search(f"^{key} = .*# {each['method']}: ", written, re.MULTILINE)
    forecast = tmp_path / "forecast.toml"
    forecast.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", written))
    drawn = congregate.run(
        Scenario.from_file(forecast, {"cover.algorithms": [], "service.days": 3})
    )
    assert len(drawn.requests) == pytest.approx(3 * summary["forecast"]["per_day"], rel=0.3)

    page = (out / "report.html").read_text()
    assert page.count("<img") == 7 and "&lt;b&gt;log.csv" in page and str(tmp_path) not in page
    private = np.char.mod("%.4f", plain[ENDS].to_numpy().ravel())
    shown = re.sub(r'src="data:[^"]*"', "", page) + json.dumps(summary)
    assert not any(place in shown for place in private) and "2031" not in shown
    refusal = CliRunner().invoke(app, ["calibrate", str(given), "--out", str(tmp_path)]).exception
    assert "not a calibration folder" in str(refusal)

    checked = CliRunner().invoke(app, ["check", str(given), "--out", str(tmp_path / "map.svg")])
    rides = plain["Actual Pickup Time"].count() / 10
    wait_min = (
        plain["Actual Pickup Time"] - plain["Request Creation Time"]
    ).mean().total_seconds() / 60
    assert f"and {rides:.1f} rides" in checked.stdout and f"{wait_min:.1f} min on" in checked.stdout
