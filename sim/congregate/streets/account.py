"""An account of the streets that were read, and warnings where it looks wrong."""

from typing import Any

import numpy as np

from congregate.arrays import Flags
from congregate.streets.network import FAST_KPH, Network
from congregate.streets.osm.tags import SPEED_KPH

_TOWN_KM = 30  # so many streets have a one-way street among them
_ISLAND_SHARE = 0.05  # of the driven streets, in parts that vehicles could drive around in
_CUT_OFF_SHARE = 0.3  # with the one-way stubs that a map's border leaves


def street_account(network: Network) -> dict[str, Any]:
    """The kilometres of each kind of street, and where their facts came from."""
    edges, origin, driven = network.edges, network.origin, network.driven
    kinds = {
        "read": np.ones(len(edges), bool),
        "driven": driven,
        "walked": edges["walkable"],
        "one_way": edges["forward"] != edges["backward"],
        "fast": network.top_speed_kph > FAST_KPH,
        "cut_off": network.cut_off,
        "closed": edges["highway"].isin(SPEED_KPH) & ~driven,
        "no_class": driven & (edges["highway"] == "road"),
        "no_speed": driven & ~edges["speed_given"],
    }
    return {
        "kind": origin.kind,
        "crs": origin.crs.name if origin.crs else None,
        "km": {kind: round(_km(network, chosen), 3) for kind, chosen in kinds.items()},
        "fast_kph": FAST_KPH,
        "from": origin.roles,
        "unused": origin.unused,
        "left_out": origin.left_out,
        "turn_bans": origin.turn_bans,
    }


def street_doubts(network: Network, account: dict[str, Any]) -> list[str]:
    """Warnings about streets that were probably not meant as they were read."""
    km, notes = account["km"], []
    if km["driven"] >= _TOWN_KM and not km["one_way"]:
        source = account["from"].get("direction")
        notes.append(
            f"None of the {km['driven']:,.0f} km of streets is one-way, "
            + (f"going by {source}. " if source else "since nothing says which are. ")
            + "If some should be, check the file, or name a layer's column in streets.columns."
        )
    if km["cut_off"] > _ISLAND_SHARE * km["driven"] and (
        km["cut_off"] > _CUT_OFF_SHARE * km["driven"]
        or _km(network, network.island_m > 0) > _ISLAND_SHARE * km["driven"]
    ):
        notes.append(
            f"{km['cut_off']:,.1f} of {km['driven']:,.1f} km of streets are cut off: no vehicle "
            "can drive there and back. Ferries are not used, and streets or gates for buses and "
            'taxis only with streets.drive_as = ["bus", "taxi"]. `congregate check` maps them.'
        )
    if bans := account["turn_bans"]:
        notes.append(
            f"{bans:,} turn restriction{' is' if bans == 1 else 's are'} ignored: vehicles may "
            "take any turn."
        )
    return notes


def _km(network: Network, chosen: Flags) -> float:
    return float(network.edges["length_m"].to_numpy()[np.asarray(chosen, bool)].sum() / 1000)
