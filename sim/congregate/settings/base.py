"""What all sections share: their strictness, their types of values, their help and errors."""

import codecs
import inspect
import os
import textwrap
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from congregate import limits
from congregate.errors import InputError, suggest

IN_MEMORY = Path("<in memory>")
"""Stands for a graph or data frame in a saved scenario, so that it never runs on other data."""

TEN_YEARS_S = 3.2e8

# Keys whose value is a table, and how many parts pydantic's name for the whole table has.
_TABLES = {"stops.costs": 3, "demand.columns": 2, "walking.shares": 2, "fleet.speed_by_hour": 2}

_KEYS_HEADING = "Keys, with the values that they have if they are left out:"


def resolve(path: Any, folder: Path | None = None) -> Any:
    """A path made absolute from `folder` or the working directory. Other values pass unchanged."""
    if not isinstance(path, str | Path) or not str(path).strip() or "\0" in str(path):
        return path
    if Path(path) == IN_MEMORY:
        return IN_MEMORY
    path = os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111 - this one never raises
    return ((folder or Path()) / path).absolute()


def on_disk(path: Path, key: str, argument: str) -> Path:
    """The path, unless it stands for data that was passed in memory."""
    if path == IN_MEMORY:
        raise InputError(
            f"{key}: this scenario was run on data in memory. Pass it again, as in "
            f"congregate.run(scenario, {argument}=...), or set {key} to a file."
        )
    return path


def _file(value: Any) -> Path:
    if not isinstance(path := resolve(value), Path):
        raise ValueError("it must be a path in quotation marks")
    return path


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError('it must be an encoding, such as "cp1250" or "shift_jis"') from None
    return name


def _known_zone(zone: str) -> str:
    if zone not in (zones := available_timezones()):
        hint = suggest(zone, sorted(zones))
        raise ValueError(f'it must be like "Europe/Lisbon". {hint if len(hint) < 99 else ""}')
    return zone


def _in_degrees(point: list[float]) -> list[float]:
    if not (abs(point[0]) <= 180 and abs(point[1]) <= 90):
        raise ValueError("it must be [longitude, latitude] in degrees")
    return point


def known_keys(table: dict[str, Any], choices: tuple[str, ...], kind: str) -> dict[str, Any]:
    for key in table:
        if key not in choices:
            raise ValueError(f"{key!r} is not a {kind}. {suggest(key, choices)}")
    return table


def keys_as_text(table: Any) -> Any:
    """TOML's keys are text. From Python, numbers will do as well."""
    return {str(key): value for key, value in table.items()} if isinstance(table, dict) else table


def _plain_value(value: Any) -> Any:
    """A NumPy value or a tuple as Python's own number or list."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _choices(annotation: Any) -> dict[str, str]:
    """The words that a type allows anywhere within it, by their lower case."""
    if get_origin(annotation) is Literal:
        return {word.lower(): word for word in get_args(annotation) if isinstance(word, str)}
    return {key: word for part in get_args(annotation) for key, word in _choices(part).items()}


def _as_chosen(value: Any, choices: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [_as_chosen(item, choices) for item in value]
    return choices.get(value.lower(), value) if isinstance(value, str) else value


File = Annotated[Path, BeforeValidator(_file)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
LonLat = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_in_degrees)]
Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0.001, le=TEN_YEARS_S)]
Rate = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=limits.MIN_COST, le=limits.MAX_COST)]


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The sections that a type holds anywhere within it, as `list[Shift] | None` holds Shift."""
    if get_origin(annotation) is not None:
        return [section for part in get_args(annotation) for section in _sections_in(part)]
    is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return [annotation] if is_section else []


def _with_default(key: str, field: FieldInfo) -> str:
    """A key with its default as TOML writes it. A description explains any other default."""
    default = field.default
    if isinstance(default, bool):
        return f"{key} = {str(default).lower()}"
    if isinstance(default, str):
        return f'{key} = "{default}"'
    if isinstance(default, int | float):
        return f"{key} = {default}"
    return key


def _list_keys(section: type[BaseModel], prefix: str = "") -> list[str]:
    """A paragraph of help for each key, followed by those of any keys within it."""
    paragraphs = []
    for key, field in section.model_fields.items():
        heading = _with_default(prefix + key, field)
        description = textwrap.indent(field.description or "", "    ")
        paragraphs.append(f"{heading}\n{description}".rstrip())
        for inner in _sections_in(field.annotation):
            paragraphs += _list_keys(inner, f"{prefix}{key}.")
    return paragraphs


def _drop_list_of_keys(schema: dict[str, Any], section: type[BaseModel]) -> None:
    """A JSON schema describes each key in its own place, so it need not repeat the help's list."""
    summary, _, _ = (section.__doc__ or "").partition(_KEYS_HEADING)
    schema["description"] = summary.strip()


class Section(BaseModel):
    """Some keys of a scenario. Describe each key in a docstring below its declaration."""

    model_config = ConfigDict(
        validate_default=True,  # so that a default of 30 is saved and hashed as 30.0 would be
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=True,  # read from the source; without it, keys go undescribed
        json_schema_extra=_drop_list_of_keys,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Add the keys to the class's docstring, since help() does not print those of fields."""
        super().__pydantic_init_subclass__(**kwargs)
        summary = inspect.cleandoc(cls.__doc__ or "")
        cls.__doc__ = "\n\n".join([summary, _KEYS_HEADING, *_list_keys(cls)]).strip()

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, values: Any) -> Any:
        """Takes tuples and NumPy values as lists and numbers, and choices in any letter case."""
        if not isinstance(values, dict):
            return values
        values = {key: _plain_value(value) for key, value in values.items()}
        for key in values.keys() & cls.model_fields.keys():
            if choices := _choices(cls.model_fields[key].annotation):
                values[key] = _as_chosen(values[key], choices)
        return values


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """The first problem, by the name of its key."""
    first = error.errors()[0]
    names = [str(part) for part in first["loc"]]
    depth = 3 if names[:1] == ["hubs"] else 2  # a hub's keys lie below its name
    key = ".".join(names[:depth])
    if key == "service.shifts" and first["type"].endswith(
        ("missing", "forbidden", "list_type", "model_type")
    ):
        return f'{key}: each needs hours, as in [{{ vehicles = 3, hours = "06:00-20:30" }}].'
    if first["type"] == "extra_forbidden":
        return f"unknown key {key!r}. {_suggest_key(key, names, model)}"

    # A key that takes several types has one complaint per type.
    same = [e for e in error.errors() if e["loc"][:depth] == first["loc"][:depth]]
    same = [e for e in same if not e["type"].endswith("_type")] or same
    reasons = [
        e["msg"].removeprefix("Value error, ").replace("Input should", "it must") for e in same
    ]
    reason = " or ".join(dict.fromkeys(reasons)).replace(" or it must be ", " or ").strip()
    if first["type"] == "model_type":
        reason = f"it must be a section, [{key}], with keys below it"
    elif first["type"] == "bool_type":
        reason = "it must be true or false, in lower case"
    elif reason == "it must be a valid string":
        reason = "it must be text, in quotation marks"
    if not reason.endswith((".", "?")):
        reason += "."
    if isinstance(first["input"], dict | list):
        return f"{key}: {reason}"
    if len(names) > _TABLES.get(key, len(names)):  # the fault is in one entry of a table
        key = f"{key}.{names[-1]}"
        reason = reasons[0] + "."
    elif key == "stops.costs":
        reason = 'it must be "detour", or a table such as { primary = 3, default = 1 }.'
    return f"{key} is {first['input']!r:.80}, but {reason}"


def _suggest_key(key: str, names: list[str], model: type[BaseModel]) -> str:
    """A hint for an unknown key: the same name in another section, or a like one in its own."""
    known = _keys(model, hub=names[1] if names[0] == "hubs" else "NAME")
    section = ".".join(names[:-1])
    name = names[-1]
    elsewhere = [other for other in known if other.rpartition(".")[2] == name]
    if elsewhere:
        return f"Did you mean {elsewhere[0]!r}?"
    siblings = [other for other in known if other.rpartition(".")[0] == section]
    prefix = key.removesuffix(name)
    return suggest(name, [sibling.removeprefix(prefix) for sibling in siblings], prefix)


def _keys(model: type[BaseModel], hub: str) -> list[str]:
    """Every section, and every key with its section. Those of a hub go under this name."""
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        prefix = f"hubs.{hub}" if name == "hubs" else name
        for section in _sections_in(field.annotation):
            keys += [f"{prefix}.{key}" for key in section.model_fields]
    return keys
