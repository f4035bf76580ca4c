"""What was read of the zones, and warnings that name those which the map does not hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints
from congregate.demand.zones import Zones
from congregate.files.cells import keys, look_up
from congregate.files.notes import some_of

_NAMED = 20  # of each kind, in the account
_CUT_SHARE = 0.05  # less than this in zones at the map's edge is usual


def account_for_ends(zones: Zones, ends: pd.Series, notes: list[str]) -> dict[str, Any]:
    """The zones of trips or flows. `ends` has the number of trip ends under each id."""
    ends = ends[ends > 0]
    ids, shares = keys(ends.index.to_series()), (ends / ends.sum()).to_numpy()
    zone = zones.find(ids)
    found = {"unknown": _group(ids, shares, zone < 0)}
    if unknown := _ranked(ids, shares, zone < 0):
        notes.append(
            f"{zones.path.name} lacks {len(unknown):,} of the {len(ids):,} zone ids, with "
            f"{shares[zone < 0].sum():.1%} of the trip ends: {some_of(unknown)}."
        )
    by_zone = np.bincount(zone[zone >= 0], shares[zone >= 0], len(zones.table)).astype(np.float64)
    used, whole = by_zone > 0, zones.find(zones.ids)
    parts = np.flatnonzero(np.isin(whole, np.flatnonzero(used)))
    found |= _off_map(zones, parts, whole[parts], by_zone, "the trip ends", notes)
    blocks = (zone >= 0) & (look_up(ids, zones.ids) < 0)
    return _basics(zones, {"id": str(zones.ids.name)}, used) | found | {"blocks": int(blocks.sum())}


def account_for_weights(
    zones: Zones, weights: Mapping[str, tuple[str, Floats]], notes: list[str]
) -> dict[str, Any]:
    """The zones of drawn demand. `weights` has a header and its values, by role."""
    rows, used = np.arange(len(zones.table)), np.full(len(zones.table), not weights)
    found: dict[str, dict[str, Any]] = {}  # of the weight that loses more
    for header, values in dict(weights.values()).items():
        groups = _off_map(zones, rows, rows, values / values.sum(), header, notes)
        found |= {k: g for k, g in groups.items() if g["share"] >= found.get(k, g)["share"]}
        used |= values > 0
    return _basics(zones, {role: header for role, (header, _) in weights.items()}, used) | found


def _basics(zones: Zones, columns: dict[str, str], used: Flags) -> dict[str, Any]:
    return {
        "file": zones.path.name,
        "columns": columns,
        "rows": len(zones.table),
        "used": int(used.sum()),
    }


def _off_map(
    zones: Zones, parts: Ints, zone: Ints, shares: Floats, what: str, notes: list[str]
) -> dict[str, dict[str, Any]]:
    """Rows `parts` make up the zones, each known by one row. `shares` of `what` go by that row."""
    has_street, area_m2, on_map_m2 = (
        np.bincount(zone, measure, len(shares)) for measure in zones.coverage(parts)
    )
    lost = (shares > 0) & (has_street == 0)
    cut = (shares > 0) & ~lost & (2 * on_map_m2 < area_m2)
    names = zones.names
    if lost.any():
        notes.append(
            f"{lost.sum():,} of {len(np.unique(zone)):,} zones have no street and are left out, "
            f"with {shares[lost].sum():.1%} of {what}: {some_of(_ranked(names, shares, lost))}."
        )
    if cut.any() and (share := shares[cut].sum() / shares[~lost].sum()) > _CUT_SHARE:
        notes.append(
            f"Zones that lie mostly beyond the map have {share:.0%} of {what}: "
            f"{some_of(_ranked(names, shares, cut))}. All of that goes to their streets on the "
            "map; cut the zones, or take a larger map."
        )
    return {"no_street": _group(names, shares, lost), "beyond_map": _group(names, shares, cut)}


def _ranked(names: pd.Series, shares: Floats, among: Flags) -> list[str]:
    """The names of some zones, from the largest share down."""
    return list(names.to_numpy()[among][np.argsort(-shares[among], kind="stable")])


def _group(names: pd.Series, shares: Floats, among: Flags) -> dict[str, Any]:
    ids = _ranked(names, shares, among)
    return {"count": len(ids), "share": float(shares[among].sum()), "ids": ids[:_NAMED]}
