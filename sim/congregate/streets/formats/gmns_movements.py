"""GMNS's movement.csv, which lists the turns that exist.

Where it lists any for a link at a node, for whatever use, every other turn there is banned. So is a
listed turn that none of the vehicles' modes may take. A link with none listed may turn anywhere.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from congregate.errors import count
from congregate.streets.bans import Restriction, Verdict, modes_of
from congregate.streets.formats.classes import named_modes, our_modes
from congregate.streets.formats.tables import file_in, read_rows
from congregate.streets.graph import Attributes, number
from congregate.streets.network import Origin
from congregate.streets.osm.tags import classify
from congregate.warning import warn

_NEEDED = dict.fromkeys(["node_id", "ib_link_id", "ob_link_id"], str)
_OPTIONAL = dict.fromkeys(["allowed_uses", "penalty"], str)


def read_movements(
    folder: Path,
    arcs: Sequence[tuple[str, str, Attributes]],
    groups: Mapping[str, str],
    drive_as: Sequence[str],
    origin: Origin,
) -> None:
    """Enter in `origin` a restriction for each link and node at which some turn is banned."""
    rows = read_rows(folder, "movement.csv", _NEEDED, _OPTIONAL).rows
    closed_to = {data["link"]: data["closed_to"] for _, _, data in arcs}
    driven = {data["link"] for _, _, data in arcs if classify(data).forward}
    leaving: defaultdict[str, set[str]] = defaultdict(set)
    for node, _, data in arcs:
        if data["link"]:
            leaving[node].add(data["link"])

    listed: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    allowed: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for row in rows:
        inbound, node, outbound = row["ib_link_id"], row["node_id"], row["ob_link_id"]
        listed[inbound, node].add(outbound)
        uses = named_modes(row.get("allowed_uses", ""), groups)
        barred = (closed_to.get(link, ()) for link in (inbound, outbound))
        if not uses or our_modes(uses, drive_as).difference(*barred):
            allowed[inbound, node].add(outbound)

    for (inbound, node), exits in listed.items():
        banned = sorted((leaving[node] & driven) - allowed[inbound, node])
        is_for_others = inbound in closed_to and inbound not in driven
        if is_for_others or (leaving[node] and not banned):
            continue
        passed_over: Verdict | None = None
        if exits.isdisjoint(leaving[node]):
            passed_over = "unclear" if exits <= closed_to.keys() else "missing_street"
        origin.restrictions.append(
            Restriction(
                legs=[[inbound], banned],
                forbids=modes_of(drive_as),
                junctions=[node],
                passed_over=passed_over,
            )
        )
    origin.turn_bans = len(origin.restrictions)
    origin.unused.remove("movement.csv")
    _say_what_is_passed_over(folder, rows, origin)


def _say_what_is_passed_over(
    folder: Path, rows: Sequence[Mapping[str, Any]], origin: Origin
) -> None:
    if penalties := sum(abs(number(row.get("penalty"))) > 0 for row in rows):
        origin.unused.append("penalty in movement.csv")
        warn(
            "turn_penalties_ignored",
            f"movement.csv gives a penalty for {count(penalties, 'turn')}. Penalties are passed "
            "over, so a listed turn takes no time. To ban a turn, set its allowed_uses to none.",
        )
    if file_in(folder, "movement_tod.csv"):
        warn(
            "part_time_turns_ignored",
            "movement_tod.csv is passed over, so the turns of movement.csv hold at all hours.",
        )
