"""From a scenario to its designed list. The requests of the run have no part in it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Ints, random_stream
from congregate.demand.requests import Requests
from congregate.errors import InputError, count
from congregate.planning.median import (
    Listing,
    Prices,
    amended_list,
    best_list,
    cover_size,
    lower_bound_s,
    substitutes,
)
from congregate.planning.training import Sampler, Study, Trial, side_by_side
from congregate.progress import Progress
from congregate.settings import DesignSettings
from congregate.settings.scenario import Scenario, as_replayed, minds_fare
from congregate.simulation.inputs import OF_COVERS, OF_OPERATIONS, checksums
from congregate.simulation.outcome import Design
from congregate.simulation.requests import load_history, load_requests
from congregate.simulation.ridership import ridership_of, wanted_extras
from congregate.simulation.simulate import Prepared
from congregate.stops.city import City
from congregate.stops.lists import matching, read_list
from congregate.stops.names import distinct_names
from congregate.warning import collecting, warn

DOOR_S = 300.0  # what an end with no listed stop pays, unless more is needed to keep the reach
_DOORS_S = (DOOR_S, 1_000.0, 4_000.0, 100_000.0)
_MARGIN = 0.8  # of the ends that may go without a stop, so that other days keep the reach too
_SIZES = (0.8, 1.0, 1.25, 1.6, 2.2)  # times that of a greedy cover
_QUICK = 0.15  # of the full effort
_DESIGNS_KEPT = 64  # for a sweep, in which each may come again with another fleet
_NOTHING = 0.005  # a smaller saving of `all` is none


class Point(NamedTuple):
    """A list on the curve."""

    listed: Flags
    door_s: float
    trial: Trial

    @property
    def size(self) -> int:
        return int(self.listed.sum())


class _Start(NamedTuple):
    """The list `design.start`."""

    stops: Ints
    lost: int  # how many of its stops are no candidates now, as after a veto
    near_lost: Ints  # the candidates that could take their place


class Curve:
    """Lists of several sizes, what each saves, and the size that a goal calls for.

    Where `all` saves nothing only the walks are priced, and the lists are plain covers.
    """

    def __init__(
        self, study: Study, settings: DesignSettings, kept: Ints, seed: int, progress: Progress
    ) -> None:
        self._progress = progress
        self.study, self._settings, self._kept, self._seed = study, settings, kept, seed
        self.saves = study.all.vehicle_m < (1 - _NOTHING) * study.corner.vehicle_m
        self.prices: Prices = study.prices if self.saves else study.walking_prices()
        self._reach = 1 - _MARGIN * (1 - settings.reach)
        self._cover = cover_size(self.prices, kept, self._reach)
        self._bounds = max(1, len(kept)), len(np.union1d(self.prices.by_end.items, kept))
        self._tried: dict[int, Point] = {}
        usual = max(self._cover, cover_size(self.prices, kept, 0.9))
        self._try([usual * factor for factor in _SIZES])

    @property
    def points(self) -> list[Point]:
        """The smallest first."""
        return [self._tried[size] for size in sorted(self._tried)]

    def saving(self, trial: Trial) -> float | None:
        """The share of what `all` saves against `corner`."""
        corner_m, all_m = self.study.corner.vehicle_m, self.study.all.vehicle_m
        return (corner_m - trial.vehicle_m) / (corner_m - all_m) if self.saves else None

    def fewest(self) -> int:
        """The fewest stops that keep the reach and the saving, or else all that are of use."""
        while True:
            size, least, most = self._enough(), min(self._tried), max(self._tried)
            if size is None and self._try([1.5 * most, 2.25 * most]):
                continue
            if size is not None and size <= least and self._try([0.75 * least, 0.5 * least]):
                continue
            return size or most

    def point(self, size: int, check: Callable[[], None], effort: float = 1) -> Point:
        """The best list found of a size. Doors grow dearer until it keeps the reach."""
        least_s = max((point.door_s for point in self.points if point.size >= size), default=0)
        doors_s = [door_s for door_s in _DOORS_S if door_s >= least_s]
        for door_s in doors_s[-1:] if size < 0.9 * self._cover else doors_s:
            rng = random_stream(self._seed, "list")
            listed = best_list(self.prices, size, self._kept, door_s, rng, check, effort)
            if self.study.unseen.reach(listed) >= self._reach:
                break
        return Point(listed, door_s, self.study.trial(listed, check))

    def amended(self, start: "_Start", check: Callable[[], None]) -> Point:
        """An earlier list, amended. Its doors are as dear as those of a list of its size."""
        size = len(start.stops) + start.lost
        door_s = max((point.door_s for point in self.points if point.size >= size), default=DOOR_S)
        listed = amended_list(
            self.prices,
            start.stops,
            self._kept,
            start.near_lost,
            start.lost,
            self._settings.stops,
            door_s,
        )
        return Point(listed, door_s, self.study.trial(listed, check))

    def _try(self, sizes: list[float]) -> bool:
        """Add quick lists of about these sizes. Returns whether any is new."""
        new = sorted(
            {int(np.clip(round(size), *self._bounds)) for size in sizes} - set(self._tried)
        )
        points = side_by_side(
            "trying lists", partial(self.point, effort=_QUICK), new, self._progress
        )
        self._tried |= zip(new, points, strict=True)
        return bool(new)

    def _enough(self) -> int | None:
        """Between the sizes tried. One run's saving is noisy, so it is fitted to the mean price."""
        points = self.points
        sizes, reach = [point.size for point in points], self.study.unseen.reach
        needed = [_crossing(sizes, [reach(point.listed) for point in points], self._reach)]
        if self.saves:
            saved = np.array([self.saving(point.trial) for point in points], float)
            price_s = np.array([self.prices.cost_s(point.listed, DOOR_S) for point in points])
            if len(np.unique(price_s)) > 2 and (line := np.polyfit(price_s, saved, 1))[0] < 0:
                saved = np.polyval(line, price_s)
            needed.append(_crossing(sizes, saved.tolist(), self._settings.saving))
        return math.ceil(max(needed)) if max(needed) < math.inf else None


def _crossing(sizes: list[int], values: list[float], goal: float) -> float:
    """The size at which the values first reach a goal, on a straight line between two."""
    at = next((at for at, value in enumerate(values) if value >= goal), None)
    if not at:
        return math.inf if at is None else sizes[0]
    return float(np.interp(goal, values[at - 1 : at + 1], sizes[at - 1 : at + 1]))


def list_table(city: City, prices: Prices, listed: Flags, days: int) -> pd.DataFrame:
    """Each stop's name, worth and substitute. The prices are those of so many days.

    A stop whose ends no other could take gets the nearest unlisted one in another place, if there
    is any. A hub has no substitute.
    """
    stops, others = np.flatnonzero(listed), np.flatnonzero(~listed)
    listing, xy = Listing.of(prices, DOOR_S, stops), city.stop_xy
    twins = city.candidates.twins()
    spare = substitutes(listing, twins)
    for at in np.flatnonzero(spare < 0):
        elsewhere = others[~np.isin(others, twins[[stops[at]]].indices)]
        if len(elsewhere):
            spare[at] = elsewhere[np.hypot(*(xy[elsewhere] - xy[stops[at]]).T).argmin()]
    spare[np.isin(stops, city.hub_stops)] = -1
    both = np.r_[stops, np.unique(spare[spare >= 0])]  # so that no substitute takes a listed name
    spare_names, ids = pd.Series(distinct_names(city, both), both), city.stops["stop_id"]
    return pd.DataFrame(
        {
            "stop_id": ids.array.take(stops),
            "name": distinct_names(city, stops),
            "drop_cost_s": np.maximum(listing.loss_s[stops], 0) / days,
            "kept": np.isin(stops, city.kept),
            "substitute_id": ids.convert_dtypes().array.take(spare, allow_fill=True),
            "substitute_name": spare_names.reindex(spare, fill_value="").to_numpy(),
            "hazard": city.stops["hazard"].array.take(stops),
        }
    )


class _Trained(NamedTuple):
    study: Study
    source: str  # "drawn", "history" or "hindsight"


def design_list(
    scenario: Scenario,
    city: City,
    prepared: Prepared,
    trips: pd.DataFrame | None,
    progress: Progress,
) -> Design:
    """An earlier run's list is reused if it would come out the same, and else its training."""
    settings = scenario.design
    assert settings
    _check_kept(scenario, city)
    training = scenario.replace(
        dict.fromkeys([*OF_OPERATIONS, *OF_COVERS, "cover", "service.days"])
    )
    if not minds_fare(scenario):
        training = training.replace({"service.fare": None})
    of_training = prepared.contents.key(training)

    def train() -> _Trained:
        recorded, source = _recorded(training, city, trips)
        sampler = Sampler(training, city, prepared.depot_and_area, recorded, flows=trips)
        return _Trained(Study(sampler, scenario.walking.max_m, progress), source)

    def choose() -> Design:
        start = _read_start(scenario, city)
        trained = city.memo.reuse("training", of_training, train)
        return _choose(scenario, city, trained, start, progress)

    key = repr((of_training, settings, prepared.contents.checksums.get("design.start")))
    return city.memo.reuse("design", key, choose, most=_DESIGNS_KEPT)


def check_design(scenario: Scenario, city: City) -> None:
    """Read a design's files, and refuse what `design_list` would, without designing."""
    _check_kept(scenario, city)
    _read_start(scenario, city)
    recorded, _ = _recorded(scenario, city, None)
    if recorded:
        with collecting():
            ridership_of(recorded, scenario, city, logged=True)


def _check_kept(scenario: Scenario, city: City) -> None:
    if (most := scenario.design and scenario.design.stops) and len(city.kept) > most:
        who = "design.keep and [hubs] list" if city.hubs else "design.keep lists"
        raise InputError(f"{who} {len(city.kept):,} stops, but design.stops is {most:,}.")


def _recorded(
    scenario: Scenario, city: City, trips: pd.DataFrame | None
) -> tuple[Requests | None, str]:
    """The trips to design from, unless they are to be drawn, and what kind of source they are.

    Resampled requests are copies of their file's trips, so that file is no history for them.
    """
    history = load_history(scenario, city, "design.history", wanted_extras(scenario))
    if not scenario.demand.has_single_trips:
        return history, "history" if history else "drawn"
    replayed = as_replayed(scenario)
    with collecting():  # the run has warned of these trips already
        if history and not _holds_the_demand(replayed, city, trips):
            return history, "history"
        own = history or load_requests(replayed, city, trips, wanted_extras(scenario))
    remedy = "Take them out of" if history else "Give other days' trips in"
    warn(
        "design_in_hindsight",
        "The designed list is made from the trips that it then carries. That is hindsight, which "
        f"makes the list look better than it would be on other days. {remedy} design.history.",
    )
    return own, "hindsight"


def _holds_the_demand(scenario: Scenario, city: City, trips: pd.DataFrame | None) -> bool:
    """Whether the history is the demand's own file, or has most of its trips."""
    files = checksums(scenario)
    if set(files.get("demand.path", {}).values()) & set(files["design.history"].values()):
        return True
    exact = scenario.replace({f"demand.jitter_{key}": None for key in ("s", "around_s", "m")})
    history = load_history(exact, city, "design.history")
    assert history
    return bool(
        _fingerprints(load_requests(exact, city, trips)).isin(_fingerprints(history)).mean() > 0.5
    )


def _fingerprints(requests: Requests) -> pd.Series:
    """A number for each trip's moment and ends."""
    zero_s = pd.Timestamp(requests.about.get("time_zero", 0)).timestamp()
    trips = np.column_stack([requests.table["time_s"] + zero_s, requests.lon_lat.reshape(-1, 4)])
    return pd.util.hash_pandas_object(pd.DataFrame(trips).round(5), index=False)


def _read_start(scenario: Scenario, city: City) -> _Start | None:
    if not (scenario.design and (path := scenario.design.start)):
        return None
    rows = read_list(path, city.network, scenario.stops).rows
    found = matching(rows, city.candidates.table)
    if (found < 0).all():
        raise InputError(
            f"{path}: no stop of design.start is among the candidates. It needs their ids or "
            "places, and the streets and [stops] that the list was made on."
        )
    near = np.zeros(len(city.costs), bool)
    for place in rows[["x", "y"]].to_numpy(float)[found < 0]:  # one with no place may lie anywhere
        near |= ~(np.hypot(*(city.stop_xy - place).T) > 2 * scenario.walking.max_m)
    return _Start(np.unique(found[found >= 0]), int((found < 0).sum()), np.flatnonzero(near))


def _choose(
    scenario: Scenario, city: City, trained: _Trained, start: _Start | None, progress: Progress
) -> Design:
    settings, study = scenario.design, trained.study
    assert settings
    curve = Curve(study, settings, city.kept, scenario.seed, progress)
    size = settings.stops or len(city.costs)
    if not (start or (settings.stops and curve.saves)):
        size = min(size, curve.fewest())

    def chosen(size: int, check: Callable[[], None]) -> tuple[Point, float]:
        point = curve.amended(start, check) if start else curve.point(size, check)
        size = point.size if start else size
        cost_s = curve.prices.cost_s(point.listed, point.door_s)
        bound_s = lower_bound_s(curve.prices, point.listed, size, city.kept, point.door_s, check)
        return point, 1 - bound_s / cost_s if cost_s else 0.0

    ((point, gap),) = side_by_side("choosing the list", chosen, [size], progress)
    points = {each.size: each for each in [*curve.points, point]}
    about = {
        "source": trained.source,
        "hindsight": trained.source == "hindsight",
        "kept": len(city.kept),
        **_measures(curve, point),
        "gap": gap,
        "all_ratio": study.all.vehicle_m / (study.corner.vehicle_m or 1),
        "all_margin": _margin(study.all, study.corner),
        "training": {"riders": study.riders, "days": study.days, "vehicles": study.vehicles},
        "curve": [_measures(curve, points[size]) for size in sorted(points)],
    }
    table = list_table(city, curve.prices, point.listed, study.days)
    if start:
        table["new"] = ~np.isin(np.flatnonzero(point.listed), start.stops)
        stayed = int(point.listed[start.stops].sum())
        dropped = len(start.stops) + start.lost - stayed
        about["start"] = {"stayed": stayed, "dropped": dropped, "added": point.size - stayed}
    _warn_of_list(scenario, about, table)
    return Design(np.flatnonzero(point.listed), table, about)


def _measures(curve: Curve, point: Point) -> dict[str, Any]:
    found = {
        "stops": point.size,
        "saving": curve.saving(point.trial),
        "distance_ratio": point.trial.vehicle_m / (curve.study.corner.vehicle_m or 1),
        "margin": _margin(point.trial, curve.study.corner),
        "reach": curve.study.unseen.reach(point.listed),
        "mean_walk_m": point.trial.walk_m,
    }
    if curve.study.responds:
        found["take_up"] = point.trial.take_up
    return found


def _margin(trial: Trial, corner: Trial) -> float | None:
    """Half the 95% interval of a distance ratio, paired by day. Few days give none."""
    from scipy.special import stdtrit

    differences_m = trial.daily_m - corner.daily_m
    if (days := len(differences_m)) < 5 or not corner.vehicle_m:
        return None
    half_m = stdtrit(days - 1, 0.975) * differences_m.std(ddof=1) / np.sqrt(days)
    return float(half_m / corner.vehicle_m)


def _warn_of_list(scenario: Scenario, about: dict[str, Any], table: pd.DataFrame) -> None:
    settings = scenario.design
    assert settings
    if about["saving"] is None:
        warn(
            "design_saves_nothing",
            "A free choice of stops saves no driving on the training demand, so the "
            "designed list is a plain cover with short walks.",
        )
    if about["reach"] < settings.reach:
        cause = (
            "design.stops is too few"
            if about["stops"] == settings.stops
            else "The training demand is too thin"
        )
        warn(
            "design_reach_missed",
            f"{cause} to reach {settings.reach:.1%} of the trip ends. The list reaches "
            f"{about['reach']:.1%}, and the others are served at the door.",
        )
    if flagged := int((table["hazard"] != "").sum()):
        warn(
            "hazardous_stops",
            f"{count(flagged, 'designed stop is', 'designed stops are')} on a trunk road, a fast "
            "road or a roundabout; see the column `hazard`. stops.avoid and stops.max_speed_kph "
            "keep such stops off the list.",
        )
