"""What was read of the streets, the stops and the demand, in words."""

from collections.abc import Mapping
from typing import Any

from congregate.errors import agreeing, count, some_of
from congregate.report.words import HAZARDS, REASONS, listed, percent

Rows = list[tuple[str, str]]
_NAMED = 20  # columns or periods in one row
LEFT_OUT = {
    "where": "by their values",
    "outside_period": "outside demand.start and end",
    "not_sampled": "by demand.sample",
}
_NEEDS = {
    "booked": "booked ahead",
    "appointments": "for an appointment",
    "wheelchairs": "in a wheelchair",
}
_VERDICTS = {
    "obeyed": "obeyed",
    "exempt": "for other vehicles",
    "not_driven": "on streets that are not driven that way",
    "part_time": "passed over as part-time",
    "missing_street": "passed over for a missing street",
    "unclear": "passed over as unclear",
}
_LOST_ZONES = {
    "unknown": "Not in the file",
    "no_street": "With no street",
    "beyond_map": "Mostly beyond the map",
}
_ORIGINS = {
    "intersections": "at intersections",
    "spaced": "along blocks",
    "own": "from stops.path",
    "hubs": "at hubs",
    "kept": "added by design.keep",
}
_STOP_ROLES = {"x": "east", "y": "north", "stop_id": "id", "location_type": "kind"}


def account(summary: Mapping[str, Any]) -> dict[str, Rows]:
    """Under a heading for each kind of input, rows of a label and a text."""
    read = summary["read"]
    parts = {"streets": _streets, "stops": _stops, "hubs": _hubs}
    ours = {key.title(): rows(read[key]) for key, rows in parts.items() if key in read}
    return ours | demand_account(read)


def _streets(streets: dict[str, Any]) -> Rows:
    km, sources = streets["km"], streets["from"]

    def driven(kind: str) -> str:
        share = percent(km[kind] / km["driven"]) if km[kind] else ""
        return f"{_km(km[kind])}, {share} of those driven" if km[kind] else "none"

    def source(role: str, lacking: str, default: str) -> str:
        if role not in sources or km[lacking] == km["driven"]:
            return f"not given: {default}"
        rest = f"; {_km(km[lacking])} {default}" if km[lacking] else ""
        return f"from {sources[role]}{rest}"

    closed = f"; {_km(km['closed'])} of roads are closed to vehicles" if km["closed"] else ""
    direction = sources.get("direction")
    rows = [
        ("File", f"{streets['kind']}, in {streets['crs']}"),
        ("Read", f"{_km(km['read'])}"),
        ("Driven", f"{_km(km['driven'])}{closed}"),
        ("Walked", f"{_km(km['walked'])}"),
        ("One-way", driven("one_way")),
        (f"Over {streets['fast_kph']} km/h", driven("fast")),
        ("Cut off", driven("cut_off")),
        ("Class", source("class", "no_class", "taken as ordinary streets")),
        ("Direction", f"from {direction}" if direction else "not given: taken as two-way"),
        ("Speed", source("speed", "no_speed", "at the speed of the class")),
    ]
    rows += [(key.title(), f"from {sources[key]}") for key in ("level", "name") if key in sources]
    if left_out := streets["left_out"]:
        rows.append(("Left out", f"{count(left_out, 'line')} that nobody may walk or drive"))
    if "turn_ban_verdicts" in streets:
        verdicts = streets["turn_ban_verdicts"].items()
        texts = [f"{n:,} {_VERDICTS[verdict]}" for verdict, n in verdicts]
        if banned_off := km.get("banned_off"):
            texts.append(f"they cut off {banned_off:,.2f} km of streets")
        rows.append(("Turn bans", "; ".join(texts) or "the file states none"))
    elif bans := streets["turn_bans"]:
        rows.append(("Ignored", count(bans, "turn restriction")))
    if unused := streets["unused"]:
        names = ", ".join(name[:40] for name in unused[:_NAMED])
        rows.append(("Not used", f"{names}, …" if len(unused) > _NAMED else names))
    return rows


def _stops(stops: dict[str, Any]) -> Rows:
    rows = [("Found", listed([f"{n:,} {_ORIGINS[kind]}" for kind, n in stops["from"].items()]))]
    if stops["removed"]:
        removed = [f"{n:,} by {_rule(rule)}" for rule, n in stops["removed"].items()]
        rows.append(("Removed", listed(removed)))
    kept = f", {stops['kept']:,} kept" if stops["kept"] else ""
    rows.append(("Candidates", f"{stops['count']:,}{kept}"))
    if hazards := stops["hazards"]:
        flagged = [
            f"{hazards[kind]:,} on {road}s" for kind, road in HAZARDS.items() if kind in hazards
        ]
        rows.append(("Hazards", listed(flagged)))
    for key, file in stops["files"].items():
        parts = [f"{file['file']}: {count(file['used'], 'row')} used"]
        parts += [
            f"{n:,} left out, which {agreeing(n, why)}" for why, n in file["left_out"].items()
        ]
        columns = [f"{_STOP_ROLES.get(r, r)} from {name}" for r, name in file["columns"].items()]
        rows.append((key, "; ".join(filter(None, [*parts, ", ".join(columns)]))))
    return rows


def _hubs(hubs: dict[str, Any]) -> Rows:
    rows = []
    for name, hub in hubs.items():
        parts = [f"at {hub['lon']:.5f}, {hub['lat']:.5f}"]
        if "feed_stop" in hub:
            parts.append(f"{hub['feed_stop']!r} in the feed")
        trains = f"{count(hub['arrivals'], 'arrival')} and {count(hub['departures'], 'departure')}"
        parts.append(f"{trains} a day" if hub["arrivals"] or hub["departures"] else "no trains")
        rows.append((name, "; ".join(parts)))
    return rows


def _rule(rule: str) -> str:
    if rule == "twins":
        return "being the same place as an excluded stop"
    return f"stops.{rule}" if rule in ("max_speed_kph", "exclude") else f"avoiding {rule}"


def _km(length: float) -> str:
    return "under 0.1 km" if 0 < length < 0.05 else f"{length:,.1f} km"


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
    left_out = [f"{rows:,} {LEFT_OUT[cause]}" for cause, rows in table["left_out"].items()]
    rejected = [f"{rows:,} since {REASONS[cause]}" for cause, rows in table["rejected"].items()]
    needs = [f"{table[key]:,} {words}" for key, words in _NEEDS.items() if key in table]
    logged = table.get("statuses", {}).items()
    statuses = [f"{rows:,} {status.replace('_', '-')}" for status, rows in logged if rows]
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
        ("Statuses", ", ".join(statuses)),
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
    return ", ".join(
        name if name == role else f"{name} as {role}" for role, name in columns.items()
    )


def _group(zones: dict[str, Any]) -> str:
    if not zones["count"]:
        return ""
    ids = ", ".join(zones["ids"])
    if zones["count"] > len(zones["ids"]):
        ids += ", …"
    return f"{count(zones['count'], 'zone')}, with {percent(zones['share'])} of the demand: {ids}"


def _moment(time: str | float) -> str:
    """A date as it is, and seconds as on a clock that runs on past midnight."""
    if isinstance(time, str):
        return time
    minutes, seconds = divmod(int(abs(time)), 60)
    return f"{'−' if time < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
