"""A scenario: every setting of a run, from a TOML file or from Python."""

import math
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import Field, StringConstraints, ValidationError, field_validator

from congregate import settings
from congregate.errors import InputError, count
from congregate.files.opening import read_text
from congregate.limits import MAX_VEHICLE_DAYS
from congregate.settings import Section
from congregate.settings.base import explain
from congregate.settings.hours import hours_of

_Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_OF_WHOLE_SWEEP = ("title", "sweep", "options")


class Scenario(Section):
    """Settings by section, as in a scenario file: `Scenario(walking={"max_m": 200})`.

    With no arguments it is the bundled example. A bad key or value raises InputError.
    """

    title: _Title | None = None
    """The title and heading of the report. It changes no result. If it is left out, the title
    names the kind of study and its place.
    """

    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The seed of every random draw. Change it to see how much of a result is due to chance."""

    streets: settings.Streets = Field(default_factory=settings.Streets)
    """The street network, on which riders walk and vehicles drive. Without this section, the
    streets are those of central Helsinki.
    """

    stops: settings.Stops = Field(default_factory=settings.Stops)
    """The candidate stops, and what each costs to open. Without this section, the candidates
    are the intersections, and all cost the same.
    """

    demand: settings.Demand = Field(default_factory=settings.Demand)
    """The trip requests, which are drawn at random or read from a file. Without this section,
    an hour of requests is drawn evenly along the streets.
    """

    walking: settings.Walking = Field(default_factory=settings.Walking)
    """How far and how fast riders walk. Without this section, all riders have the same default
    limit.
    """

    batching: settings.Batching = Field(default_factory=settings.Batching)
    """How requests are gathered into batches, each of which is decided at once. Without this
    section, a batch gathers a minute of requests.
    """

    vc: settings.VC = Field(default_factory=settings.VC)
    """The search for each batch's VC-dimension, which says how richly the batch's walk sets
    overlap. A walk set holds the stops in reach of one end of a trip. Without this section, the
    search has its default budget.
    """

    cover: settings.Cover = Field(default_factory=settings.Cover)
    """The online algorithms, which open stops batch by batch so that every rider has one in
    reach. Without this section, six built-in algorithms are compared.
    """

    optimum: settings.OptimumSettings = Field(default_factory=settings.OptimumSettings)
    """The offline optimum: the cheapest stops for someone who knows all requests beforehand.
    The algorithms are measured against it. Without this section, a local search looks for it.
    """

    adversary: settings.AdversarySettings = Field(default_factory=settings.AdversarySettings)
    """Games in which an adversary makes up batches that are as dear as possible for each
    algorithm. Without this section, every algorithm plays the paper's adversary.
    """

    fleet: settings.FleetSettings | None = None
    """The vehicles that carry the riders, and the promises that riders get. Without this
    section there are no vehicles, unless [service], [design] or [response] implies them.
    """

    service: settings.ServiceSettings | None = None
    """The days, hours, depot, shifts and costs of a service. It implies [fleet]. Without this
    section, the run is one stretch of time with no depot, shifts or money.
    """

    design: settings.DesignSettings | None = None
    """A list of stops that is chosen before the run, so that the fleet drives little. It
    implies [fleet], and adds the plan "designed". Without this section no list is designed.
    """

    response: settings.ResponseSettings | None = None
    """How the wait, the walk and the fare of an offer change the chance that its rider rides.
    It implies [fleet], and needs some withdrawals in [demand]. Without this section, what a
    rider answers does not depend on the offer.
    """

    hubs: dict[str, settings.HubSettings] = Field(default_factory=dict)
    """Stations and other busy places, each in a section with its name, such as
    [hubs."Central station"]. A hub's end of a trip is served at the hub under every plan, even
    outside `service.area`. Without such a section, no place is special.
    """

    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """Values to try for any keys, as in { "walking.max_m" = [200, 300] }. A sweep runs every
    combination of them, and a single run ignores them. The value "" stands for a key's default.
    Without this section no key is varied.
    """

    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named alternatives to compare, each a set of changes to the scenario, as in { Small =
    { "fleet.vehicles" = 5 } }. A sweep runs each option with every combination in [sweep], and
    a single run ignores them. Without this section, a sweep varies only the keys in [sweep].
    """

    @field_validator("hubs", mode="before")
    @classmethod
    def _named_hubs(cls, hubs: Any) -> Any:
        sections = hubs.values() if isinstance(hubs, dict) else [None]
        if not all(isinstance(each, dict | settings.HubSettings) for each in sections):
            raise ValueError('write each as a section with its name, such as [hubs."Central"]')
        if not all(isinstance(name, str) and name.strip() for name in hubs):
            raise ValueError("each needs a name, as text")
        return hubs

    @field_validator("hubs")
    @classmethod
    def _shares_fit(cls, hubs: dict[str, settings.HubSettings]) -> dict[str, settings.HubSettings]:
        if (total := math.fsum(hub.share for hub in hubs.values())) > 1 + 1e-9:
            raise ValueError(f"the shares add up to {total:g}, which is more than 1")
        return hubs

    @field_validator("options", mode="before")
    @classmethod
    def _plain_options(cls, options: Any) -> Any:
        """Each option has values by dotted key. An empty text stands for a key's default."""
        if not isinstance(options := _plain(options), dict):
            return options
        for name, values in options.items():
            if not isinstance(values, dict):
                raise ValueError(
                    f"write each as a section, such as [options.{name}], with its keys"
                )
            flat = _flat(values)
            if nested := [key for key in flat if key.split(".")[0] in _OF_WHOLE_SWEEP]:
                raise ValueError(f"{name!r} sets {nested[0]}, which an option cannot")
            options[name] = {key: None if value == "" else value for key, value in flat.items()}
        return options

    @field_validator("sweep", mode="before")
    @classmethod
    def _plain_lists(cls, lists: Any) -> Any:
        """TOML has no None, so an empty text stands for a key's default."""
        if not isinstance(lists := _plain(lists), dict):
            return lists
        if "title" in lists:
            raise ValueError("title cannot be swept, since a sweep has one report")
        for key, values in lists.items():
            if isinstance(values, list) and (key.count(".") < 2 or key.startswith("hubs.")):
                lists[key] = [None if value == "" else value for value in values]
        return lists

    def __init__(self, **sections: Any) -> None:
        try:
            super().__init__(**sections)
        except ValidationError as error:
            raise InputError(explain(error, type(self))) from None

    @classmethod
    def from_file(cls, path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Self:
        """Read a TOML file, whose paths are relative to itself, and apply any `changes`."""
        path = Path(path)
        try:
            values = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
        except tomllib.TOMLDecodeError as error:
            message = f"{path}: this is not valid TOML: {error}."
            if "'\\'" in str(error) or "hex" in str(error):
                message += " Write paths with / or in 'single quotes'."
            raise InputError(message) from None
        _anchor(values, path.absolute().parent)
        try:
            return cls(**with_changes(values, changes or {}))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values, such as `{"walking.max_m": 200}`. None restores a default."""
        return type(self)(
            **with_changes(self.model_dump(exclude_none=True, exclude_unset=True), changes)
        )

    def to_toml(self) -> str:
        """Every setting as TOML, with absolute paths."""
        values = self.model_dump(exclude_none=True)
        _anchor_sweep(values["sweep"], None)
        for option in values["options"].values():
            _anchor_paths(option, None)
        portable = _portable(values)
        if self.options:  # one that changes nothing is an option too
            portable["options"] = {
                name: {key: _portable(value) for key, value in option.items()}
                for name, option in values["options"].items()
            }
        return tomli_w.dumps(portable)


def resolved(scenario: Scenario) -> Scenario:
    """A copy that states what was implied: the demand's model, rate, duration and time zone."""
    scenario = scenario.replace({"options": None})
    if (scenario.service or scenario.design or scenario.response) and not scenario.fleet:
        scenario = scenario.replace({"fleet": {}})
    implied = scenario.demand.implied(service=scenario.service is not None)
    changes = {f"demand.{key}": value for key, value in implied.items()}
    if scenario.demand.path and not scenario.demand.timezone:
        changes["demand.timezone"] = local_zone(scenario)
    _check_trip_columns(scenario)
    _check_hubs(scenario)
    _check_response(scenario)
    _check_demand_hours(scenario)
    if fleet := scenario.fleet:
        _check_fleet(fleet, scenario)
        algorithms = scenario.cover.algorithms + fleet.algorithms()
        changes["cover.algorithms"] = list(dict.fromkeys(algorithms))
    folder = scenario.cover.import_dir or Path()
    return scenario.replace(changes | {"cover.import_dir": folder if plug_ins(scenario) else None})


def as_replayed(scenario: Scenario) -> Scenario:
    """The scenario with its trip file's own trips, in place of any copies that it draws of them."""
    drawing = ("rate_per_hour", "duration_s", "per_day", "per_resident", "day_spread", "hours")
    changes = dict.fromkeys(f"demand.{key}" for key in drawing) | {"demand.model": "replay"}
    return scenario.replace(changes)


def is_set(scenario: Scenario, key: str) -> bool:
    """Whether a key such as "fleet.halt_s" was given a value, be it the default. "auto" is none."""
    name, field = key.split(".")
    section = getattr(scenario, name)
    if section is None or field not in section.model_fields_set:
        return False
    return getattr(section, field) not in (None, "auto")


def local_zone(scenario: Scenario) -> str | None:
    """The time zone of the local clock, whichever key names it."""
    return (scenario.service and scenario.service.timezone) or scenario.demand.timezone


def is_sized(scenario: Scenario) -> bool:
    """Whether a service's shifts are to be proposed: for a share of the riders, or for a budget."""
    if not scenario.service:
        return False
    has_target_share = scenario.fleet and scenario.fleet.size_for
    return bool(scenario.service.budget or has_target_share)


def minds_fare(scenario: Scenario) -> bool:
    """Whether the fare changes who rides."""
    return bool(scenario.response and scenario.response.usual_fare is not None)


def draws_trains(scenario: Scenario) -> bool:
    """Whether some drawn riders meet a train, and so have a booking."""
    return any(hub.share and hub.has_trains for hub in scenario.hubs.values())


def plug_ins(scenario: Scenario) -> list[str]:
    """The names of the form "module:Class"."""
    names = list(scenario.cover.algorithms)
    if fleet := scenario.fleet:
        names += [*fleet.algorithms(), fleet.dispatcher]
    names += scenario.adversary.names
    return [name for name in names if ":" in name]


def named_files(scenario: Scenario) -> dict[str, Path]:
    """The files and folders that the scenario names, by key."""
    values = _flat(scenario.model_dump(exclude=set(_OF_WHOLE_SWEEP), exclude_none=True))
    return {key: value for key, value in values.items() if settings.is_file_key(key)}


def check_vehicle_days(vehicles: int, days: int) -> None:
    if vehicles * days > MAX_VEHICLE_DAYS:
        raise InputError(
            f"{count(vehicles, 'vehicle')} on {count(days, 'day')} is over the limit of "
            f"{MAX_VEHICLE_DAYS:,} vehicle days. Lower service.days."
        )


def _check_trip_columns(scenario: Scenario) -> None:
    """Refuse what only a file of single trips can give."""
    if (kind := scenario.demand.kind) in ("replay", "resample"):
        return
    reason = f'needs a file of single trips, which the model "{kind}" does not read.'
    if "max_walk_m" in scenario.demand.columns:
        raise InputError(f"demand.columns.max_walk_m {reason} Use walking.shares.")
    if scenario.fleet and scenario.fleet.parties:
        raise InputError(f"fleet.parties {reason} Without it, each request takes one seat.")


def _check_hubs(scenario: Scenario) -> None:
    for name, hub in scenario.hubs.items():
        if hub.share and scenario.demand.has_single_trips:
            raise InputError(
                f"hubs.{name}.share is for drawn requests, and a trip file has its own trips to "
                "the hub. Remove the key."
            )


def _check_response(scenario: Scenario) -> None:
    if not (response := scenario.response):
        return
    if response.usual_fare is not None and not scenario.service:
        raise InputError("response.usual_fare needs a [service] section, with its fare.")
    if not scenario.demand.has_single_trips:  # or else a log may give the shares
        check_withdrawals(sum(scenario.demand.withdrawal_shares.values()))


def check_withdrawals(share: float) -> None:
    """Refuse a share of withdrawals that no offer could change."""
    if share <= 0:
        raise InputError(
            "[response] needs some withdrawals, since a chance of 1 cannot move. Set "
            "demand.decline_share, cancel_share or no_show_share, as they are at the usual offer."
        )
    if share >= 1 - 1e-9:
        raise InputError(
            "[response] needs some riders who ride, since a chance of 0 cannot move. Lower "
            "demand.decline_share, cancel_share or no_show_share."
        )


def _check_demand_hours(scenario: Scenario) -> None:
    service = scenario.service
    hours = scenario.demand.hours
    if service and hours and service.shared_s(service.as_read(hours_of(hours))) <= 0:
        raise InputError(
            f"demand.hours, {hours}, share no time with service.hours, {service.hours}, so nobody "
            "could ride."
        )


def _check_fleet(fleet: settings.FleetSettings, scenario: Scenario) -> None:
    """Refuse what other sections contradict."""
    plans = fleet.plans or ()
    window_s = scenario.batching.window_s
    service = scenario.service
    if fleet.max_wait_s < window_s:
        raise InputError(
            f"fleet.max_wait_s is {fleet.max_wait_s:g}, but a request may wait {window_s:g} s for "
            "its batch alone. Raise it, or lower batching.window_s."
        )
    if service and scenario.demand.kind != "replay":
        vehicles = len(service.vehicle_spans()) or fleet.vehicles or 1
        check_vehicle_days(vehicles, service.days or 1)
    if service and service.budget:
        if fleet.size_for:
            raise InputError("service.budget takes the place of fleet.size_for. Keep one of them.")
        if not service.priced:
            raise InputError("service.budget needs service.cost_per_hour or cost_per_km.")
    if "offline" in plans and scenario.optimum.method in ("none", "lp"):
        raise InputError('The plan "offline" needs a cover. Set optimum.method = "search".')
    if "signed" in plans and not fleet.signed:
        raise InputError('The plan "signed" needs a file of stops. Set fleet.signed.')
    if "designed" in plans and not scenario.design:
        raise InputError('The plan "designed" needs a [design] section, which may be empty.')


def _anchor(values: dict[str, Any], folder: Path) -> None:
    """Make a file's paths absolute, and flatten [sweep], where dots may have made tables."""
    if isinstance(sweep := values.get("sweep"), dict):
        values["sweep"] = {key: value for key, value in _flat(sweep).items() if value != {}}
        _anchor_sweep(values["sweep"], folder)
    if isinstance(options := values.get("options"), dict):
        for name in [name for name, option in options.items() if isinstance(option, dict)]:
            options[name] = _flat(options[name])
            _anchor_paths(options[name], folder)
    _anchor_paths(values, folder)
    if isinstance(cover := values.setdefault("cover", {}), dict):
        cover.setdefault("import_dir", folder)


def _anchor_sweep(sweep: dict[str, Any], folder: Path | None) -> None:
    for key, values in sweep.items():
        if settings.is_file_key(key) and isinstance(values, list):
            sweep[key] = [settings.resolve(value, folder) for value in values]


def _anchor_paths(table: dict[str, Any], folder: Path | None, prefix: str = "") -> None:
    """In a table of sections, or in an option with its dotted keys."""
    for key, value in table.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder, f"{prefix}{key}.")
        elif settings.is_file_key(prefix + key):
            table[key] = settings.resolve(value, folder)


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            flat |= _flat(value, f"{prefix}{key}.")
        else:  # an option may add a section that is empty
            flat[prefix + key] = value
    return flat


def with_changes(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's plain values, changed in place by dotted keys. None removes a key."""
    for key, value in changes.items():
        *names, last = settings.key_parts(key)
        table = values
        for name in names:
            if value is None and name not in table:  # there is nothing to restore
                table = {}
                break
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"unknown key {key!r}: {name} has no keys below it.")
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return values


def _plain(value: Any) -> Any:
    """With Python's own numbers and lists, and with text for keys."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_portable(item) for item in value]
    if isinstance(value, Path):
        return value.as_posix()
    return "" if value is None else value
