"""A sweep's keys and values in plain words, for its sentences, tables and charts.

A reader need not know the scenario file. So no key appears as it is typed there, and no value as
Python prints it.
"""

from typing import Any

from congregate.report.tables import shifts_text
from congregate.report.words import counted, money, number_text
from congregate.results.figures import WrittenShift
from congregate.results.record import Sweep
from congregate.results.seeds import reference, swept_keys
from congregate.settings import is_file_key, key_parts

_KEY_LABELS = {
    "option": "Option",
    "batching.window_s": "Window",
    "walking.max_m": "Walk limit",
    "demand.sample": "Share of demand",
    "demand.rate_per_hour": "Requests per hour",
    "demand.per_day": "Requests a day",
    "demand.booked_share": "Share booked",
    "design.stops": "Most stops listed",
    "service.hours": "Hours",
    "service.budget": "Budget",
    "service.fare": "Fare",
    "response.walk_factor": "Walk factor",
    "service.shifts": "Shifts",
    "service.area": "Area",
    "fleet.late_s": "Late offer",
    "fleet.early_s": "Earliest arrival",
    "fleet.size_for": "Share to carry",
    "fleet.vehicles": "Vehicles",
    "fleet.seats": "Seats",
    "fleet.halt_s": "Halt",
    "fleet.max_wait_s": "Longest wait",
    "fleet.max_delay_s": "Longest delay",
    "fleet.opening_s": "Price of a stop",
    "fleet.max_detour": "Longest detour",
    "fleet.speed_factor": "Share of the speed limits",
    "fleet.choice": "Choice of stop",
    "fleet.plans": "Plans",
    "cover.reset_s": "Time until stops close",
    "fleet.dispatcher": "Dispatcher",
    "stops.costs": "Stop costs",
    "streets.path": "Streets",
    "demand.path": "Trips",
    "demand.per_resident": "Requests a day per resident",
    "demand.zones": "Zones",
    "demand.arrive_by_share": "Share for an appointment",
    "demand.wheelchair_share": "Share with a wheelchair",
    "demand.no_show_share": "Share of no-shows",
    "service.days": "Days",
    "service.depot": "Depot",
    "service.cost_per_hour": "Cost per hour",
    "service.cost_per_km": "Cost per km",
    "service.break_s": "Break",
    "service.longest_shift_s": "Longest shift",
    "service.shortest_shift_s": "Shortest shift",
    "fleet.max_ride_s": "Longest ride",
    "fleet.no_show_s": "Wait for a no-show",
    "fleet.reposition": "Repositioning",
    "fleet.signed": "Signed stops",
    "stops.path": "Candidate stops",
    "stops.spacing_m": "Spacing of stops",
    "stops.exclude": "Vetoed stops",
    "design.keep": "Kept stops",
    "design.start": "Earlier list",
    "streets.place": "Place",
    "streets.u_turn_s": "Time to turn round",
    "batching.max_size": "Largest batch",
    "adversary.m": "Stops in a game",
    "vc.budget": "Steps of the VC-dimension's search",
}
_HUB_LABELS = {"at": "Place", "times": "Trains", "transfer_s": "Transfer time"}
_UNITS = {"s": "s", "m": "m", "kph": "km/h", "mps": "m/s"}
_MONEY = {
    *("service.budget", "service.fare", "service.cost_per_hour", "service.cost_per_km"),
    *("response.usual_fare", "response.value_of_time"),
}
_ALL_FIGURES = 12  # so that values which differ also read differently


def key_label(key: str) -> str:
    """A key with no label of its own is spelled out, as in "Walking speed (m/s)"."""
    name, unit = _name_and_unit(key)
    return f"{name} ({unit})" if unit else name


def _name_and_unit(key: str) -> tuple[str, str]:
    """The unit is the one that the key ends in, or else empty."""
    stem, _, ending = key.rpartition("_")
    unit = _UNITS.get(ending, "") if stem else ""
    if key in _KEY_LABELS:
        return _KEY_LABELS[key], unit
    if len(parts := key_parts(key)) == 3 and parts[0] == "hubs":
        return f"{_HUB_LABELS.get(parts[2]) or key_label(parts[2])} of {parts[1]}", unit
    text = stem if unit else key
    return text[:1].upper() + text[1:].replace(".", " ").replace("_", " "), unit


def value_labels(sweep: Sweep, key: str) -> dict[Any, str]:
    """A short text for each value of a key. Paths keep as many folders as tell them apart."""
    values = sweep.table[key].unique().tolist()
    if key == "option":
        return {name: name for name in values}
    # The table holds a key's values as text unless all are numbers.
    given = {str(value): value for value in sweep.scenario.sweep.get(key, ())} | {"None": None}
    texts = [_value_text(sweep, key, given.get(value, value)) for value in values]
    return dict(zip(values, _short_paths(texts) if is_file_key(key) else texts, strict=True))


def _short_paths(paths: list[str]) -> list[str]:
    parts = [path.split("/") for path in paths]
    depths = range(1, most := max(map(len, parts)))
    depth = next((n for n in depths if len({tuple(p[-n:]) for p in parts}) == len(parts)), most)
    return ["/".join(part[-depth:]) for part in parts]


def _value_text(sweep: Sweep, key: str, value: Any) -> str:
    if key == "service.shifts" and isinstance(value, list):
        return shifts_text(
            [WrittenShift(vehicles=each.get("vehicles", 1), hours=each["hours"]) for each in value]
        )
    if value is None and key.startswith("hubs.") and key.endswith(".times"):
        return "none"
    is_whole_cents = isinstance(value, int | float) and round(value, 2) == value
    if key in _MONEY and is_whole_cents and (service := sweep.scenario.service):
        return money(value, service.currency, _ALL_FIGURES)
    return _plain_text(value)


def _plain_text(value: Any) -> str:
    if value is None:
        return "default"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number_text(value, _ALL_FIGURES)
    if isinstance(value, list):
        return ", ".join(map(_plain_text, value)) or "none"
    if isinstance(value, dict):
        pairs = [f"{name.replace('_', ' ')}: {_plain_text(each)}" for name, each in value.items()]
        return ", ".join(pairs) or "none"
    return str(value)


def held_text(sweep: Sweep, *free: str | None) -> str:
    """The values at which `held` keeps the keys."""
    keys = [key for key in swept_keys(sweep) if key not in free]
    return ", ".join(setting_text(sweep, key, reference(sweep, key)) for key in keys)


def setting_text(sweep: Sweep, key: str, value: Any) -> str:
    """A swept key with one of its values."""
    name, unit = _name_and_unit(key)
    text = value_labels(sweep, key)[value]
    if key == "option":
        return f"“{text}”"
    if key == "demand.per_day" and text != "default":
        return f"{counted(text, 'request')} a day"
    unit = "" if text == "default" else unit
    return f"{name[0].lower()}{name[1:]} = {text} {unit}".strip()


def failed_runs(sweep: Sweep, most: int) -> list[str]:
    """The setting and seed of each of the first runs that failed, with its error."""
    texts = []
    for run in sweep.table[sweep.table["error"] != ""].head(most).to_dict("records"):
        parts = [setting_text(sweep, key, run[key]) for key in swept_keys(sweep)]
        if "seed" in sweep.scenario.sweep:
            parts.append(f"seed {run['seed']}")
        texts.append(f"With {', '.join(parts)}: {run['error']}")
    return texts
