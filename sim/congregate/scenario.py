"""A scenario: every setting of a run, from a TOML file or from Python."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import Field, ValidationError, field_validator

from congregate import settings
from congregate.errors import InputError
from congregate.files.opening import read_text
from congregate.settings import Section
from congregate.settings.explain import explain


class Scenario(Section):
    """Settings by section, as in a scenario file: `Scenario(walking={"max_m": 200})`.

    With no arguments it is the bundled example. A bad key or value raises InputError.
    """

    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    streets: settings.Streets = Field(default_factory=settings.Streets)
    stops: settings.Stops = Field(default_factory=settings.Stops)
    demand: settings.Demand = Field(default_factory=settings.Demand)
    walking: settings.Walking = Field(default_factory=settings.Walking)
    batching: settings.Batching = Field(default_factory=settings.Batching)
    vc: settings.VC = Field(default_factory=settings.VC)
    cover: settings.Cover = Field(default_factory=settings.Cover)
    optimum: settings.Optimum = Field(default_factory=settings.Optimum)
    adversary: settings.Adversary = Field(default_factory=settings.Adversary)
    fleet: settings.FleetSettings | None = None
    service: settings.ServiceSettings | None = None
    design: settings.DesignSettings | None = None
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)

    @field_validator("sweep", mode="before")
    @classmethod
    def _plain_lists(cls, lists: Any) -> Any:
        """TOML has no None, so an empty text stands for a key's default."""
        if not isinstance(lists := _plain(lists), dict):
            return lists
        for key, values in lists.items():
            if isinstance(values, list) and key.count(".") < 2:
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
            hint = " Write paths with / or in 'single quotes'." * (
                "'\\'" in str(error) or "hex" in str(error)
            )
            raise InputError(f"{path}: this is not valid TOML: {error}.{hint}") from None
        _anchor(values, path.absolute().parent)
        try:
            return cls(**_changed(values, changes or {}))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values, such as `{"walking.max_m": 200}`. None restores a default."""
        return type(self)(**_changed(self.model_dump(exclude_none=True), changes))

    def to_toml(self) -> str:
        """Every setting as TOML, with absolute paths."""
        values = self.model_dump(exclude_none=True)
        _anchor_sweep(values["sweep"], None)
        return tomli_w.dumps(_portable(values))


def resolved(scenario: Scenario) -> Scenario:
    """A copy that states what was implied: the demand's model, rate and duration."""
    if (scenario.service or scenario.design) and not scenario.fleet:
        scenario = scenario.replace({"fleet": {}})
    implied = scenario.demand.implied(service=scenario.service is not None)
    changes = {f"demand.{key}": value for key, value in implied.items()}
    _check_trip_columns(scenario)
    if fleet := scenario.fleet:
        _check_fleet(fleet, scenario)
        algorithms = scenario.cover.algorithms + fleet.algorithms()
        changes["cover.algorithms"] = list(dict.fromkeys(algorithms))
    folder = scenario.cover.import_dir or Path()
    return scenario.replace(changes | {"cover.import_dir": folder if plug_ins(scenario) else None})


def plug_ins(scenario: Scenario) -> list[str]:
    """The names of the form "module:Class"."""
    fleet = scenario.fleet
    names = scenario.cover.algorithms + ([*fleet.algorithms(), fleet.dispatcher] if fleet else [])
    return [name for name in names if ":" in name]


def named_files(scenario: Scenario) -> dict[str, Path]:
    """The files and folders that the scenario names, by key."""
    parts = {key: key.split(".") for key in settings.FILE_KEYS}
    paths = {key: getattr(getattr(scenario, a), b, None) for key, (a, b) in parts.items()}
    return {key: path for key, path in paths.items() if path}


def _check_trip_columns(scenario: Scenario) -> None:
    """Refuse what only a file of single trips can give."""
    if (kind := scenario.demand.kind) in ("replay", "resample"):
        return
    reason = f'needs a file of single trips, which the model "{kind}" does not read.'
    if "max_walk_m" in scenario.demand.columns:
        raise InputError(f"demand.columns.max_walk_m {reason} Use walking.shares.")
    if scenario.fleet and scenario.fleet.parties:
        raise InputError(f"fleet.parties {reason} Without it, each request takes one seat.")


def _check_fleet(fleet: settings.FleetSettings, scenario: Scenario) -> None:
    """Refuse what other sections contradict."""
    plans, window_s = fleet.plans or (), scenario.batching.window_s
    if fleet.max_wait_s < window_s:
        raise InputError(
            f"fleet.max_wait_s is {fleet.max_wait_s:g}, but a request may wait {window_s:g} s for "
            "its batch alone. Raise it, or lower batching.window_s."
        )
    if "offline" in plans and scenario.optimum.method in ("none", "lp"):
        raise InputError('The plan "offline" needs a cover. Set optimum.method = "search".')
    if "signed" in plans and not fleet.signed:
        raise InputError('The plan "signed" needs a file of stops. Set fleet.signed.')
    if "designed" in plans and not scenario.design:
        raise InputError('The plan "designed" needs a [design] section, which may be empty.')


def _anchor(values: dict[str, Any], folder: Path) -> None:
    """Make a file's paths absolute, and flatten [sweep], where dots may have made tables."""
    if isinstance(sweep := values.get("sweep"), dict):
        values["sweep"] = _flat(sweep)
        _anchor_sweep(values["sweep"], folder)
    for key in settings.FILE_KEYS:
        name, field = key.split(".")
        if isinstance(section := values.get(name), dict) and field in section:
            section[field] = settings.resolve(section[field], folder)
    if isinstance(cover := values.setdefault("cover", {}), dict):
        cover.setdefault("import_dir", folder)


def _anchor_sweep(sweep: dict[str, Any], folder: Path | None) -> None:
    for key in settings.FILE_KEYS:
        if isinstance(sweep.get(key), list):
            sweep[key] = [settings.resolve(value, folder) for value in sweep[key]]


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _changed(values: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in changes.items():
        *names, last = key.split(".", 1 if key.startswith("sweep.") else -1)
        table = values
        for name in names:
            if value is None and name not in table:  # there is nothing to restore
                table = {}
            elif not isinstance(table := table.setdefault(name, {}), dict):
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
    return value.as_posix() if isinstance(value, Path) else "" if value is None else value
