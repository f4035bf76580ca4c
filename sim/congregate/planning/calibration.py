"""Calibration: fit a scenario to every second day of a log, and judge it on the others."""

from functools import partial
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.demand.fates import withdrawal_shares
from congregate.demand.requests import SERVED, Requests
from congregate.demand.trips.doubts import GRAVE
from congregate.errors import InputError, agreeing, count
from congregate.planning.fitting import ROUNDS, Fit, Replay, Unknown, search
from congregate.planning.judging import Comparison, Histogram, by_hour, compare, histogram, is_close
from congregate.planning.observed import (
    Found,
    LogFigures,
    blind,
    day_spread,
    figures,
    measure,
    outcomes,
    read_log,
)
from congregate.planning.take_up import (
    LoggedResponse,
    TakeUpByWait,
    logged_response,
    source_of_waits,
    take_up_by_wait,
    usual_wait_s,
    with_offers,
)
from congregate.progress import Progress
from congregate.settings import ResponseSettings
from congregate.settings.hours import DAY_S
from congregate.settings.scenario import Scenario, is_set
from congregate.simulation.plans import Plan, make_plans, signed_stops
from congregate.simulation.policies import Dispatcher
from congregate.simulation.ridership import Ridership, ridership_of
from congregate.simulation.service import find_depot_and_area
from congregate.simulation.speeds import shared_paces
from congregate.stops.city import City
from congregate.warning import collecting, repeat, warn

_PLANS = ("door", "corner", "all", "signed")  # those that a real service can have run
_FEW_DAYS, _FEW_RIDES = 8, 30
_MOST_REQUESTS, _FEWEST_DAYS = 4000, 5  # to fit on
_NO_LOSS = ["repeated_row", "closed_day"]  # no van served these, and they have their own warnings
_U_TURNS_S = (0, 60, 120)
_CLEARLY_BETTER = 2  # a misfit lower by so much is worth a rule that the log does not state
_ASSUMED = (
    Found("batching.window_s", 10, "assumed", "a real service answers at once"),
    Found("fleet.seats", 8, "assumed", "the log names no vehicles; set it if you know it"),
    Found("service.break_s", 0, "assumed", "set it if drivers rest, or driving comes out too slow"),
)
_SPEED, _U_TURN = "fleet.speed_factor", "streets.u_turn_s"
_USUAL_WAIT = "response.usual_wait_s"
_VANS = ("fleet.vehicles", "service.shifts")


class DemandLevel(TypedDict):
    """The level of the demand, for a scenario that draws it."""

    per_day: float
    day_spread: float


class LogRows(TypedDict):
    """What became of the log's rows."""

    read: int
    used: int
    left_out: dict[str, int]  # by the key that chose others, or by the status of the request


class Findings(TypedDict):
    """Only totals and means, and nothing of any one trip."""

    plan: str
    rows: LogRows
    settings: list[dict[str, Any]]  # as `Found`
    forecast: DemandLevel
    fitted: Comparison
    held_out: Comparison
    waits: Histogram
    rides: Histogram
    response: LoggedResponse | None  # on the days that were fitted to
    take_up: TakeUpByWait | None
    hours: list[dict[str, Any]]  # `hour`, and the `observed` and `simulated` figures
    close: bool  # whether the days held out are reproduced


class Calibrated(NamedTuple):
    changes: dict[str, Any]  # to the scenario
    findings: Findings


def fit_to_log(
    scenario: Scenario,
    city: City,
    dispatcher: Dispatcher,
    trips: pd.DataFrame | None,
    progress: Progress,
) -> Calibrated:
    """Find the settings that this resolved scenario leaves open."""
    assert scenario.service
    given, plan = scenario, _real_plan(scenario, city)
    depot_and_area = find_depot_and_area(scenario.service, city)
    scenario, requests = _trusted_log(scenario, city, trips)
    whole = ridership_of(requests, scenario, city, logged=True)
    rows = _count_rows(whole)
    to_fit, to_judge = _split(whole, scenario)

    def replay(scenario: Scenario, days: Flags, requests: Requests = requests) -> Replay:
        with collecting():  # these requests have been warned of
            ridership = ridership_of(requests.rejecting(~days, "other_days"), scenario, city, True)
        return Replay(scenario, city, depot_and_area, ridership, plan, dispatcher)

    progress("Measuring the log", 0, 1)
    found, first_speed = _measured(replay(scenario, to_fit), given)
    scenario = scenario.replace({each.key: each.value for each in found})
    fitting = replay(scenario, to_fit)
    logged = outcomes(fitting.ridership, scenario)
    source = source_of_waits(logged)
    logged = with_offers(logged, source)
    response = logged_response(logged, source)
    if responding := _response_settings(fitting, logged, response, first_speed):
        found += [each for each in responding if not is_set(given, each.key)]
        scenario = scenario.replace({each.key: each.value for each in found})
        fitting = replay(scenario, to_fit)

    fit = _best_fit(fitting, figures(logged), first_speed, given, progress)
    found = [each for each in found if each.key not in fit.values]
    found += [Found(key, value, "fitted", _how(key, fit)) for key, value in fit.values.items()]

    show = partial(progress, "Judging the fit on the other days", 0, 1)
    with collecting():
        (again,) = fitting.run([fitting.set_up(fit.values)], show)
    judging = replay(scenario, to_judge, blind(requests))
    (simulated,) = judging.run([judging.set_up(fit.values)], show)
    observed = with_offers(outcomes(replay(scenario, to_judge).ridership, scenario), source)
    held_out = compare(observed, simulated)
    # Each half numbers its own days.
    both = pd.concat([logged, observed.assign(day=observed["day"] + logged["day"].max() + 1)])
    _warn_of_log(both, "logged_status" in requests.extras)
    _warn_of_fit(fit)
    _warn_of_offers(response)
    findings = Findings(
        plan=plan.name,
        rows=rows,
        settings=[each._asdict() for each in found],
        forecast=DemandLevel(per_day=figures(both)["requests"], day_spread=day_spread(both)),
        fitted=compare(logged, again),
        held_out=held_out,
        waits=histogram(observed["wait_s"], simulated["wait_s"]),
        rides=histogram(observed["ride_s"], simulated["ride_s"]),
        response=response,
        take_up=take_up_by_wait(observed, simulated),
        hours=by_hour(observed, simulated, given),
        close=is_close(held_out),
    )
    read = {
        "demand.columns": scenario.demand.columns,
        "demand.where": scenario.demand.where or None,
    }
    return Calibrated(read | {each.key: each.value for each in found}, findings)


def _real_plan(scenario: Scenario, city: City) -> Plan:
    assert scenario.fleet
    name = (scenario.fleet.plans or ["door"])[0]
    if name not in _PLANS:
        raise InputError(
            f"The first of fleet.plans stands for the real service, so it cannot be {name!r}. "
            f"Put one of {', '.join(_PLANS)} first."
        )
    signed = signed_stops(scenario.fleet, city)
    lists = {} if signed is None else {"signed": signed}
    only = scenario.fleet.model_copy(update={"plans": [name]})
    return make_plans(only, city.costs, [], {}, lists, city.hub_stops)[0]


def _trusted_log(
    scenario: Scenario, city: City, trips: pd.DataFrame | None
) -> tuple[Scenario, Requests]:
    """As `read_log`. What is only a warning to a run may leave nothing to calibrate against."""
    with collecting() as warnings:
        scenario, requests = read_log(scenario, city, trips)
    if grave := [text for code, text in warnings if code in GRAVE]:
        raise InputError(
            f"{scenario.demand.path}: this log cannot be calibrated against. {grave[0]}"
        )
    time_s = requests.table["time_s"]
    if "time_zero" not in requests.about and time_s.max() - time_s.min() < DAY_S:
        hints = "".join(f" {text}" for code, text in warnings if code == "days_run_as_one")
        raise InputError(
            f"{scenario.demand.path}: the requests' times have no dates, so the log seems to be of "
            f"one day. Name the column of dates in demand.columns.date.{hints}"
        )
    repeat(warnings)
    return scenario, requests


def _count_rows(ridership: Ridership) -> LogRows:
    account = ridership.requests.account["trips"]
    status = ridership.endpoints.status
    rejected = status[status != SERVED].value_counts()
    lost = rejected.drop(_NO_LOSS, errors="ignore")
    if lost.sum() > 0.05 * len(status):
        warn(
            "log_rows_unused",
            f"{lost.sum():,} of the log's {len(status):,} requests cannot be replayed, "
            f"mostly as {lost.idxmax()}. They are left out of both sides, though vans did "
            "serve some.",
        )
    left_out = account["left_out"] | rejected.to_dict()
    return LogRows(read=account["rows"], used=int((status == SERVED).sum()), left_out=left_out)


def _split(ridership: Ridership, scenario: Scenario) -> tuple[Flags, Flags]:
    """The requests of every second day, or of some of those in a long log; and of the others."""
    usable = (ridership.endpoints.status == SERVED).to_numpy()
    day = ridership.requests.table["day"].to_numpy(float, na_value=np.nan)
    days = np.unique(day[usable])
    if len(days) < 2:
        raise InputError(
            f"{scenario.demand.path}: the log has {len(days)} usable day. Calibration needs one "
            "to fit on and another to judge on, and better two weeks."
        )
    if len(days) < _FEW_DAYS:
        warn(
            "few_days",
            f"The log has only {len(days)} days, so the fit is judged on {len(days) // 2}. That is "
            "too few to trust. Give two weeks or more.",
        )
    fitted, most = days[0::2], max(_FEWEST_DAYS, _MOST_REQUESTS * len(days) // usable.sum())
    if len(fitted) > most:
        fitted = fitted[np.linspace(0, len(fitted) - 1, most).round().astype(np.int64)]
    return np.isin(day, fitted), np.isin(day, days[1::2])


def _measured(replay: Replay, given: Scenario) -> tuple[list[Found], float]:
    """What the log shows of the keys that `given` does not set, and a first guess at the speed."""
    assert given.service
    ridership, table = replay.ridership, outcomes(replay.ridership, replay.scenario)
    at_limits = {_SPEED: 1, "fleet.speed_by_hour": None, "service.shifts": None}
    with collecting():
        free_s = replay.set_up(at_limits).direct_s
    stated = (ridership.column(name) for name in ("direct_s", "shared"))
    paces = shared_paces(free_s, table["ride_s"].to_numpy(), *stated)
    if (rides := table["ride_s"].count()) < _FEW_RIDES or not paces:
        raise InputError(
            f"{given.demand.path}: the days to fit on have {count(rides, 'ride')} with plausible "
            f"actual pickup and drop-off times. Calibration needs {_FEW_RIDES}."
        )
    found = [*measure(ridership, table, free_s, paces, given.service.span)]
    found += [each for each in _ASSUMED if all(each.key != other.key for other in found)]
    if any(is_set(given, key) for key in _VANS):
        found = [each for each in found if each.key not in _VANS]
    elif not any(each.key in _VANS for each in found):
        raise InputError(
            "The log does not tell how many vans there were. Set fleet.vehicles or service.shifts."
        )
    if any(is_set(given, f"demand.{kind}_share") for kind in ("decline", "cancel", "no_show")):
        shares = [each for each in found if each.key.endswith("_share")]
        room = 1 - sum(given.demand.withdrawal_shares.values())
        if sum(each.value for each in shares if not is_set(given, each.key)) > room:
            found = [each for each in found if each not in shares]
    return [each for each in found if not is_set(given, each.key)], paces.factor


def _response_settings(
    replay: Replay, logged: pd.DataFrame, response: LoggedResponse | None, first_speed: float
) -> list[Found]:
    """The keys of [response], if the log shows one or the scenario has the section already."""
    scenario = replay.scenario
    usual_take_up = 1 - sum(withdrawal_shares(replay.ridership.requests, scenario.demand))
    is_shown = bool(response and response["is_shown"])
    if not ((is_shown or scenario.response) and 0 < usual_take_up < 1):
        return []
    settings = scenario.response or ResponseSettings()
    per_minute = settings.per_minute
    found = []
    if response and is_shown and not is_set(scenario, "response.per_minute"):
        per_minute = min(response["per_minute"], 10)
        low, high = response["interval"]
        how = (
            f"from the {response['source']} waits of {response['offers']:,} offers, with a 95% "
            f"interval from {low:.3f} to {high:.3f}"
        )
        found.append(Found("response.per_minute", per_minute, "measured", how))
    if (wait_s := usual_wait_s(logged, per_minute, usual_take_up)) is not None:
        found.append(Found(_USUAL_WAIT, wait_s, "measured", "a first guess for the search"))

    with collecting():
        (simulated,) = replay.run([replay.set_up({_SPEED: first_speed})], lambda: None)
    walk_m = round(float(np.nan_to_num(simulated["offer_walk_m"].mean() / 2)))
    how = "the mean walk at one end, when the log's requests are offered rides under this plan"
    found.append(Found("response.usual_walk_m", walk_m, "measured", how))
    how = "the default, since only waits are read from the log"
    return [*found, Found("response.walk_factor", settings.walk_factor, "assumed", how)]


def _best_fit(
    replay: Replay, observed: LogFigures, first_speed: float, given: Scenario, progress: Progress
) -> Fit:
    """A search for each time of a U-turn, since a new one takes new tables of driving times."""
    assert given.fleet
    bounds = max(0.02, first_speed / 2), min(10, first_speed * 2)
    unknowns = [
        Unknown(_SPEED, first_speed, bounds, doubt=0.25, digits=3),
        Unknown("fleet.halt_s", 45, (10, 240), doubt=0.7, digits=0),
        Unknown("fleet.max_detour", 2, (1.15, 5), doubt=0.8, digits=2, floor=1),
    ]
    if (response := replay.scenario.response) and response.per_minute:
        wait_s = response.usual_wait_s
        bounds = max(0, wait_s - 600), wait_s + 600
        unknowns.append(Unknown(_USUAL_WAIT, wait_s, bounds, 0.15, digits=0, floor=wait_s - 1200))
    unknowns = [each for each in unknowns if not is_set(given, each.key)]
    u_turns_s = [None] if is_set(given, _U_TURN) else _U_TURNS_S
    fits: list[Fit] = []

    def with_u_turn(u_turn_s: float | None, values: dict[str, float]) -> dict[str, float]:
        """It grows as driving slows, so that one table of driving times serves for all speeds."""
        if u_turn_s is None:
            return values
        return values | {_U_TURN: u_turn_s * first_speed / values.get(_SPEED, first_speed)}

    def show(done: int) -> None:
        progress("Fitting", len(fits) * (ROUNDS + 1) + done, len(u_turns_s) * (ROUNDS + 1))

    for u_turn_s in u_turns_s:
        fits.append(search(replay, observed, unknowns, partial(with_u_turn, u_turn_s), show))
    best = min(fits, key=lambda fit: fit.misfit + (0 if fit is fits[0] else _CLEARLY_BETTER))
    if len(fits) > 1:
        best.values[_U_TURN] = round(best.values[_U_TURN])
        if np.ptp([fit.misfit for fit in fits]) < _CLEARLY_BETTER:
            best.vague.append(_U_TURN)
    return best


def _how(key: str, fit: Fit) -> str:
    how = "by simulation, to match the rides, refusals, waits and ride times"
    if key == _U_TURN:
        how = "the best of three that were simulated: none, and about one and two minutes"
    if key == _USUAL_WAIT:
        how = "by simulation, so that as many of the offers are taken as in the log"
    if key in fit.at_bound:
        how += "; it lies at its bound"
    if key in fit.vague:
        how += "; the log says little of it"
    return how


def _warn_of_fit(fit: Fit) -> None:
    if not fit.values:
        warn("nothing_to_fit", "The scenario sets every key that is searched for, so none was.")
    for key in fit.at_bound:
        warn(
            "fit_at_bound",
            f"{key} lies at its bound, {fit.values[key]:g}, so it probably stands in for something "
            "else. Check the vans, shifts, breaks and seats.",
        )
    if pairs := [f"{first} from {second}" for first, second in fit.entangled]:
        warn(
            "fit_entangled",
            f"The log cannot tell {', nor '.join(pairs)}: a change of one can make up for the "
            "other. Set one that you know.",
        )


def _warn_of_offers(response: LoggedResponse | None) -> None:
    if not response or (missing := sum(response["left_out"].values())) < 0.05 * response["offers"]:
        return
    status, most = max(response["left_out"].items(), key=lambda item: item[1])
    how_many = "all" if most == missing else f"{most:,}"
    warn(
        "offers_without_wait",
        f"The response to the wait rests on {response['offers']:,} offers with a "
        f"{response['source']} wait. It leaves out {missing:,} with no plausible one, "
        f"{how_many} of them {status.replace('_', '-')}, and so cannot show whether long waits "
        "bring more of those. If the log has the wait of every offer, name it in "
        "demand.columns.quoted_wait.",
    )


def _warn_of_log(table: pd.DataFrame, has_statuses: bool) -> None:
    refused = (table["status"] == "refused").sum()
    if not refused:
        warn(
            "no_refusals_in_log",
            "The log lists no refused request. If it has only the rides that were made, it hides "
            "the demand that was turned away, and the fit blames slow vans for waits that this "
            "demand caused. Ask the operator for all requests.",
        )
    elif not has_statuses:
        warn(
            "log_without_statuses",
            f"The log has no statuses, so {count(refused, 'request')} without actual times must "
            "count as refused, though some may have been cancelled. If a column has the statuses, "
            "name it in demand.columns.status.",
        )
    rides = table[table["status"] == "completed"]
    if (untimed := rides["ride_s"].isna().sum()) > 0.02 * len(rides):
        warn(
            "rides_without_times",
            f"{untimed:,} of {count(len(rides), 'ride')} {agreeing(untimed, 'have')} no plausible "
            "actual times. Such rides are counted, but not in the waits and ride times.",
        )
