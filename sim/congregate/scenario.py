"""A scenario: every setting of a run, from a TOML file or from Python."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self, get_args

import tomli_w
from pydantic import Field, ValidationError

from congregate import settings
from congregate.errors import InputError, suggest
from congregate.files.opening import read_text
from congregate.settings import Section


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
    fleet: settings.Fleet | None = None
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)

    def __init__(self, **sections: Any) -> None:
        try:
            super().__init__(**sections)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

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
        return tomli_w.dumps(_portable(self.model_dump(exclude_none=True)))


def resolved(scenario: Scenario) -> Scenario:
    """A copy that states what was implied: the demand's model, rate and duration."""
    changes = {f"demand.{key}": value for key, value in scenario.demand.implied().items()}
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


def _check_fleet(fleet: settings.Fleet, scenario: Scenario) -> None:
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


def _anchor(values: dict[str, Any], folder: Path) -> None:
    """Make a file's paths absolute, and flatten [sweep], where dots may have made tables."""
    if isinstance(sweep := values.get("sweep"), dict):
        values["sweep"] = sweep = _flat(sweep)
    for key in settings.FILE_KEYS:
        name, field = key.split(".")
        if isinstance(section := values.get(name), dict) and field in section:
            section[field] = settings.resolve(section[field], folder)
        if isinstance(sweep, dict) and isinstance(sweep.get(key), list):
            sweep[key] = [settings.resolve(value, folder) for value in sweep[key]]
    if isinstance(cover := values.setdefault("cover", {}), dict):
        cover.setdefault("import_dir", folder)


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


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_portable(item) for item in value]
    return value.as_posix() if isinstance(value, Path) else value


def _keys() -> list[str]:
    """Every section, and every key with its section."""
    keys = list(Scenario.model_fields)
    for name, field in Scenario.model_fields.items():
        section = (*get_args(field.annotation), field.annotation)[0]  # it may be optional
        keys += [f"{name}.{key}" for key in getattr(section, "model_fields", ())]
    return keys


def _explain(error: ValidationError) -> str:
    """The first problem, by the name of its key."""
    first, known = error.errors()[0], _keys()
    names = [str(part) for part in first["loc"]]
    key = ".".join(names[:2])
    if first["type"] == "extra_forbidden":
        elsewhere = [other for other in known if other.rpartition(".")[2] == names[-1]]
        siblings = [other for other in known if other.rpartition(".")[0] == ".".join(names[:-1])]
        prefix = key.removesuffix(names[-1])
        hint = suggest(names[-1], [sibling.removeprefix(prefix) for sibling in siblings], prefix)
        return f"unknown key {key!r}. " + (f"Did you mean {elsewhere[0]!r}?" if elsewhere else hint)

    # A key that takes several types has one complaint per type.
    same = [e for e in error.errors() if e["loc"][:2] == first["loc"][:2]]
    same = [e for e in same if not e["type"].endswith("_type")] or same
    reasons = [
        e["msg"].removeprefix("Value error, ").replace("Input should", "it must") for e in same
    ]
    reason = " or ".join(dict.fromkeys(reasons)).replace(" or it must be ", " or ").strip()
    if first["type"] == "model_type":
        reason = f"it must be a section, [{key}], with keys below it"
    reason += "" if reason.endswith((".", "?")) else "."
    if isinstance(first["input"], dict | list):
        return f"{key}: {reason}"
    if key in ("stops.costs", "demand.columns", "walking.shares") and len(names) > 2 + (
        key == "stops.costs"
    ):
        key, reason = f"{key}.{names[-1]}", reasons[0] + "."
    elif key == "stops.costs":
        reason = 'it must be "detour", or a table such as { primary = 3, default = 1 }.'
    return f"{key} is {first['input']!r:.80}, but {reason}"
