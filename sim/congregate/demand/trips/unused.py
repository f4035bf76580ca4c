"""The columns of a trip file that have no role, judged by their values.

Whatever its header, such a column may hold times, dates, statuses, mobility aids, or ids of stops
or zones. If it does, and the role for those is empty or has only a weaker guess, a warning names
the column and the key to set. A header can tell which role is meant, but the values decide whether
there is one. A role that the user has set, be it to "", is never questioned.

Each warning's advice must lead to a run when it is followed. This file judges words and ids, and
unused_times.py the times and dates.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from congregate.arrays import Ints
from congregate.demand.requests import ENDS, DemandMap
from congregate.demand.trips.columns import HEADERS, MOSTLY, mapped_columns, place_columns
from congregate.demand.trips.extras import holds_wheelchairs
from congregate.demand.trips.sources import first_rows
from congregate.demand.trips.survey import Survey
from congregate.demand.where import warn_if_mixed
from congregate.demand.zones import Zones
from congregate.errors import InputError, some_of
from congregate.files.cells import keys, look_up
from congregate.files.header import plain_name
from congregate.settings import Demand
from congregate.warning import warn

_OF_WHEELCHAIRS = r"wheelchair|mobility|^(is)?wav(?!e)|^(amb?)?wc"


def check_statuses(survey: Survey, settings: Demand) -> None:
    """`Where` watches a column with a usual header. This finds those with any other."""
    if "status" in settings.columns:
        return
    if (role := survey.statuses(settings)) in survey.unused:
        seen = Counter[str](survey.words(role).to_dict())
        warn_if_mixed(survey.unused[role], seen, gives_fates=True)


def check_ends(
    survey: Survey, settings: Demand, usable: float, zones: Zones | None, demand_map: DemandMap
) -> None:
    """Ids beat centroids, and columns that leave only this share of the rows `usable`.

    Stops beat zones too, since they are exact.
    """
    if any(role.startswith(ENDS) for role in settings.columns):
        return
    headers = {r: name for r, name in survey.sample.headers.items() if r.startswith(ENDS)}
    is_weak = usable < MOSTLY or "centroid" in "".join(headers.values()).lower()
    if not (is_weak or "origin_zone" in headers):
        return
    advice = _advice_on_ends(_end_ids(survey, zones if is_weak else None, demand_map))
    if advice and not usable:
        raise InputError(f"{survey.sample.source}: no row can be used. {advice}")
    if advice:
        used = some_of(map(repr, headers.values()))
        warn(
            "id_columns_unused",
            f"The trips' ends are taken from {used}. {advice} Or else name the present ones.",
        )


def check_wheelchairs(survey: Survey, settings: Demand) -> None:
    """A column that was found by its header, and that holds none, is only a weaker guess."""
    if "wheelchair" in settings.columns:
        return
    has_one = "wheelchair" in survey.sample.cells
    if has_one and holds_wheelchairs(survey.words("wheelchair"), is_likely=True):
        return
    for role, header in survey.unused.items():
        is_likely = bool(re.search(_OF_WHEELCHAIRS, plain_name(header))) and not has_one
        may_hold_words = is_likely or survey.largest(role) is None
        if may_hold_words and holds_wheelchairs(survey.words(role), is_likely):
            warn(
                "wheelchair_column_unused",
                f"Column {header!r} may tell of wheelchairs, and is not used. Name it in "
                'demand.columns.wheelchair, or set that to "".',
            )
            return


def check_parties(
    survey: Survey, settings: Demand, wanted: Collection[str], is_service: bool
) -> None:
    """Small numbers may count anything, so only a header tells of parties."""
    named = settings.columns.get("passengers")
    if "passengers" in wanted or named == "":
        return
    for role in survey.named(HEADERS["passengers"] if named is None else [named])[:1]:
        sizes = pd.to_numeric(survey.filled(role), errors="coerce").dropna()
        # Studies of taxis count each trip as one rider, as a rule.
        if (sizes > 1).any() and (is_service or named or sizes.mean() >= 2):
            warn(
                "parties_unused",
                f"Column {survey.unused[role]!r} has parties of up to {sizes.max():g}, "
                "but each request takes one seat. Set fleet.parties = true to count them.",
            )


def advice_on_header(
    source: Path | pd.DataFrame,
    header: Sequence[str],
    settings: Demand,
    zones: Zones | None,
    demand_map: DemandMap,
) -> str:
    """For a file whose header lacks the ends: which of its columns hold their ids, if any do."""

    def choose(row: Sequence[str]) -> dict[str, int]:
        if list(row) != list(header):
            raise InputError("This row is not the header.")
        return {}

    with suppress(InputError):  # if it has the ends, something else is missing
        place_columns(header, mapped_columns(header, settings.columns), zones)
        return ""
    chunk = first_rows(source, choose, settings, demand_map)
    return _advice_on_ends(_end_ids(Survey(chunk), zones, demand_map)) if chunk else ""


def _advice_on_ends(end_ids: dict[str, str]) -> str:
    if not end_ids:
        return ""
    (origin_role, origin), (destination_role, destination) = end_ids.items()
    kind = origin_role.removeprefix("origin_")
    return (
        f"Columns {origin!r} and {destination!r} hold ids of the {kind}s. Name {origin!r} in "
        f"demand.columns.{origin_role}, and {destination!r} in demand.columns.{destination_role}."
    )


def _end_ids(survey: Survey, zones: Zones | None, demand_map: DemandMap) -> dict[str, str]:
    """Two unused columns with ids of the stops, or else of the zones: their headers by role."""
    finders: dict[str, Callable[[pd.Series], Ints]] = {}
    if own_stops := demand_map.own_stops:
        finders["stop"] = lambda ids: look_up(ids, keys(own_stops()["stop_id"]))
    if zones:
        finders["zone"] = zones.find
    for kind, find in finders.items():
        distinct = {}  # a column of counts may match small ids too, but it has few values
        for role in survey.unused:
            if len(ids := survey.filled(role)) and (find(ids) >= 0).mean() >= MOSTLY:
                distinct[role] = ids.nunique()
        best = sorted(distinct, key=distinct.__getitem__, reverse=True)[:2]
        headers = [header for role, header in survey.unused.items() if role in best]
        if len(headers) == 2:
            return {f"{end}_{kind}": name for end, name in zip(ENDS, headers, strict=True)}
    return {}
