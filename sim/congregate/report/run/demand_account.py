"""What was read of the demand, in words."""

from typing import Any

from congregate.files.notes import some_of
from congregate.report.words import REASONS, count, listed, percent

Rows = list[tuple[str, str]]
_NAMED = 20
_LEFT_OUT = {
    "where": "by their values",
    "outside_period": "outside demand.start and end",
    "not_sampled": "by demand.sample",
}
_NEEDS = {
    "booked": "booked ahead",
    "appointments": "for an appointment",
    "wheelchairs": "in a wheelchair",
}
_LOST_ZONES = {
    "unknown": "Not in the file",
    "no_street": "With no street",
    "beyond_map": "Mostly beyond the map",
}


def demand_account(read: dict[str, Any]) -> dict[str, Rows]:
    """Under a heading for each kind of input, rows of a label and a text."""
    writers = {"trips": _table, "flows": _table, "zones": _zones}
    return {
        kind.capitalize(): [(label, text) for label, text in write(read[kind]) if text]
        for kind, write in writers.items()
        if kind in read
    }


def _table(table: dict[str, Any]) -> Rows:
    others = [
        f"{header} {value!r} ({rows:,})"
        for header, values in table["other_values"].items()
        for value, rows in values.items()
    ]
    left_out = [f"{rows:,} {_LEFT_OUT[cause]}" for cause, rows in table["left_out"].items()]
    rejected = [f"{rows:,} since {REASONS[cause]}" for cause, rows in table["rejected"].items()]
    needs = [f"{table[key]:,} {words}" for key, words in _NEEDS.items() if key in table]
    return [
        ("File" if len(table["files"]) == 1 else "Files", some_of(table["files"])),
        ("Rows", f"{table['rows']:,} read, {table['used']:,} used"),
        ("Chosen by", table["where"]),
        ("Other values", ", ".join(others)),
        ("Left out", listed(left_out)),
        ("Unusable", "; ".join(rejected)),
        ("Trips", f"{table['trips']:,.0f} in the chosen rows" if "trips" in table else ""),
        ("Period", " to ".join(map(_moment, table.get("period", ())))),
        ("Periods", some_of(table.get("periods", ()), _NAMED)),
        ("Riders", listed(needs)),
        ("Columns", _columns(table["columns"])),
        ("Not used", some_of(table["unused"], _NAMED)),
    ]


def _zones(zones: dict[str, Any]) -> Rows:
    blocks = zones.get("blocks")
    return [
        ("File", zones["file"]),
        ("Rows", f"{zones['rows']:,} read, {zones['used']:,} with demand"),
        ("Columns", _columns(zones["columns"])),
        ("Added up", f"{count(blocks, 'census block')}, into larger zones" if blocks else ""),
        *((label, _group(zones[key])) for key, label in _LOST_ZONES.items() if key in zones),
    ]


def _columns(columns: dict[str, str]) -> str:
    return ", ".join(name + f" as {role}" * (name != role) for role, name in columns.items())


def _group(zones: dict[str, Any]) -> str:
    if not zones["count"]:
        return ""
    ids = ", ".join(zones["ids"]) + ", …" * (zones["count"] > len(zones["ids"]))
    return f"{count(zones['count'], 'zone')}, with {percent(zones['share'])} of the demand: {ids}"


def _moment(time: str | float) -> str:
    """A date as it is, and seconds as on a clock that runs on past midnight."""
    if isinstance(time, str):
        return time
    minutes, seconds = divmod(int(abs(time)), 60)
    return f"{'−' * (time < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
