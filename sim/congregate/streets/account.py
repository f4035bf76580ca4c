"""An account of the streets that were read, and warnings where it looks wrong."""

from typing import NotRequired, TypedDict

import numpy as np

from congregate.arrays import Flags
from congregate.errors import count
from congregate.streets.bans import Verdict
from congregate.streets.network import FAST_KPH, Network
from congregate.streets.osm.tags import SPEED_KPH
from congregate.warning import warn

_TOWN_KM = 30  # so many streets have a one-way street among them
_ISLAND_SHARE = 0.05  # of the driven streets, in parts that vehicles could drive around in
_CUT_OFF_SHARE = 0.3  # with the one-way stubs that a map's border leaves
_SPEED_RATIOS = 0.38, 3.2  # m/s taken for km/h give 0.28, and the reverse 3.6

StreetAccount = TypedDict(
    "StreetAccount",
    {
        "kind": str,
        "crs": str | None,
        "km": dict[str, float],
        "fast_kph": int,
        "from": dict[str, str],
        "unused": list[str],
        "left_out": int,
        "turn_bans": int,
        "turn_ban_verdicts": NotRequired[dict[Verdict, int]],  # with streets.turn_bans
    },
)


def street_account(network: Network) -> StreetAccount:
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
    account: StreetAccount = {
        "kind": origin.kind,
        "crs": origin.crs.name if origin.crs else None,
        "km": {kind: round(_km(network, chosen), 3) for kind, chosen in kinds.items()},
        "fast_kph": FAST_KPH,
        "from": origin.roles,
        "unused": origin.unused,
        "left_out": origin.left_out,
        "turn_bans": origin.turn_bans,
    }
    if origin.verdicts is not None:
        account["turn_ban_verdicts"] = origin.verdicts
    return account


def warn_of_streets(network: Network, account: StreetAccount) -> None:
    """Warn of streets that were probably not meant as they were read."""
    km = account["km"]
    if km["driven"] >= _TOWN_KM and not km["one_way"]:
        source = account["from"].get("direction")
        warn(
            "no_one_way_streets",
            f"None of the {km['driven']:,.0f} km of streets is one-way, "
            + (f"going by {source}. " if source else "since nothing says which are. ")
            + "If some should be, check the file, or name a layer's column in streets.columns.",
        )
    if km["cut_off"] > _ISLAND_SHARE * km["driven"] and (
        km["cut_off"] > _CUT_OFF_SHARE * km["driven"]
        or _km(network, network.island_m > 0) > _ISLAND_SHARE * km["driven"]
    ):
        transit = ""
        if not network.origin.drive_as:
            transit = ", and streets or gates for buses and taxis only with "
            transit += 'streets.drive_as = ["bus", "taxi"]'
        warn(
            "streets_cut_off",
            f"{km['cut_off']:,.1f} of {km['driven']:,.1f} km of streets are cut off: no vehicle "
            f"can drive there and back. Ferries are not used{transit}. "
            "`congregate check` maps them.",
        )
    if km.get("banned_off", 0) > _ISLAND_SHARE * km["driven"]:
        warn(
            "streets_banned_off",
            f"With streets.turn_bans, no vehicle can drive to {km['banned_off']:,.1f} of "
            f"{km['driven']:,.1f} km of streets and back. Riders there walk to the other streets.",
        )
    _warn_of_speeds(network)
    if account.get("turn_ban_verdicts") == {}:
        warn(
            "no_turn_bans",
            "streets.turn_bans has no effect, since the street file states no turn restrictions.",
        )
    if (bans := account["turn_bans"]) and "turn_ban_verdicts" not in account:
        warn(
            "turn_bans_ignored",
            f"{count(bans, 'turn restriction is', 'turn restrictions are')} ignored: vehicles "
            "may take any turn. Set streets.turn_bans = true to obey them.",
        )


def _warn_of_speeds(network: Network) -> None:
    """Limits far from those of their roads' classes are probably in another unit."""
    edges = network.edges
    given = edges[network.driven & edges["speed_given"] & (edges["length_m"] > 0)]
    if network.timed or given.empty:  # travel times may well be those of a jam
        return
    ratio = given["speed_kph"] / given["highway"].map(SPEED_KPH)
    main = given["highway"].isin(["motorway", "trunk", "primary"]) & ~given["ramp"]
    for roads in given[main], given:
        if not roads["length_m"].sum() >= 0.1 * edges["length_m"][network.driven].sum():
            continue
        typical = np.quantile(
            ratio[roads.index], 0.5, weights=roads["length_m"], method="inverted_cdf"
        )
        if not _SPEED_RATIOS[0] < typical < _SPEED_RATIOS[1]:
            warn(
                "implausible_speeds",
                f"The speeds are too {'low' if typical < 1 else 'high'} for their roads: about "
                f"{typical:.0%} of what is usual for the class. Check their unit, which should be "
                "km/h unless the file says otherwise.",
            )
            return


def _km(network: Network, chosen: Flags) -> float:
    return float(network.edges["length_m"].to_numpy()[np.asarray(chosen, bool)].sum() / 1000)
