"""What was read, in words."""

from typing import Any

from congregate.report.run.demand_account import Rows, demand_account
from congregate.report.words import HAZARDS, count, listed, percent

_NAMED = 15  # unused columns
_ORIGINS = {
    "intersections": "at intersections",
    "spaced": "along blocks",
    "own": "from stops.path",
    "kept": "added by design.keep",
}
_STOP_ROLES = {"x": "east", "y": "north", "stop_id": "id", "location_type": "kind"}


def account(summary: dict[str, Any]) -> dict[str, Rows]:
    """Under a heading for each kind of input, rows of a label and a text."""
    read = summary.get("read", {})
    parts = {"streets": _streets, "stops": _stops}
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
        return f"from {sources[role]}" + f"; {_km(km[lacking])} {default}" * bool(km[lacking])

    closed = f"; {_km(km['closed'])} of roads are closed to vehicles" * bool(km["closed"])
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
    if bans := streets["turn_bans"]:
        rows.append(("Ignored", count(bans, "turn restriction")))
    if unused := streets["unused"]:
        names = ", ".join(name[:40] for name in unused[:_NAMED])
        rows.append(("Not used", names + ", …" * (len(unused) > _NAMED)))
    return rows


def _stops(stops: dict[str, Any]) -> Rows:
    rows = [("Found", listed([f"{n:,} {_ORIGINS[kind]}" for kind, n in stops["from"].items()]))]
    if stops["removed"]:
        removed = [f"{n:,} by {_rule(rule)}" for rule, n in stops["removed"].items()]
        rows.append(("Removed", listed(removed)))
    rows.append(
        ("Candidates", f"{stops['count']:,}" + f", {stops['kept']:,} kept" * bool(stops["kept"]))
    )
    if hazards := stops["hazards"]:
        flagged = [
            f"{hazards[kind]:,} on {road}s" for kind, road in HAZARDS.items() if kind in hazards
        ]
        rows.append(("Hazards", listed(flagged)))
    for key, file in stops["files"].items():
        parts = [f"{file['file']}: {count(file['used'], 'row')} used"]
        parts += [f"{n:,} left out, which {why}" for why, n in file["left_out"].items()]
        columns = [f"{_STOP_ROLES.get(r, r)} from {name}" for r, name in file["columns"].items()]
        rows.append((key, "; ".join(filter(None, [*parts, ", ".join(columns)]))))
    return rows


def _rule(rule: str) -> str:
    return f"stops.{rule}" if rule in ("max_speed_kph", "exclude") else f"avoiding {rule}"


def _km(length: float) -> str:
    return "under 0.1 km" if 0 < length < 0.05 else f"{length:,.1f} km"
