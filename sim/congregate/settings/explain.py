"""What is wrong with a scenario, in a sentence."""

from typing import get_args

from pydantic import BaseModel, ValidationError

from congregate.errors import suggest


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """The first problem, by the name of its key."""
    first, known = error.errors()[0], _keys(model)
    names = [str(part) for part in first["loc"]]
    key = ".".join(names[:2])
    if key == "service.shifts" and first["type"].endswith(
        ("missing", "forbidden", "list_type", "model_type")
    ):
        return f'{key}: each needs hours, as in [{{ vehicles = 3, hours = "06:00-20:30" }}].'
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
    elif first["type"] == "bool_type":
        reason = "it must be true or false, in lower case"
    elif reason == "it must be a valid string":
        reason = "it must be text, in quotation marks"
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


def _keys(model: type[BaseModel]) -> list[str]:
    """Every section, and every key with its section."""
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        section = (*get_args(field.annotation), field.annotation)[0]  # it may be optional
        keys += [f"{name}.{key}" for key in getattr(section, "model_fields", ())]
    return keys
