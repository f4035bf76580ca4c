"""Which column of a trip table is which."""

from collections.abc import Collection, Mapping, Sequence

from congregate.demand.requests import ENDS
from congregate.demand.trips.booked import BOOKING_ROLES
from congregate.demand.trips.extras import extra_columns
from congregate.demand.trips.headers import AGREED_PICKUPS, HEADERS
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.header import find_column, find_roles, list_columns, plain_name


def choose_columns(
    header: Sequence[str], mapping: Mapping[str, str], zones: Zones | None, extras: Collection[str]
) -> dict[str, int]:
    """The column of each role: a time, both ends, and what gives the wanted extras."""
    mapped = mapped_columns(header, mapping)
    passed_over = mapping.keys() - mapped.keys()
    bookings = {role: mapped[role] for role in BOOKING_ROLES if role in mapped}
    free = ["" if at in bookings.values() else cell for at, cell in enumerate(header)]
    roles = _time_columns(free, mapped, passed_over) | _find(free, mapped, ["request_id"])
    roles |= _find(free, {}, ["booked_date"]) if "booked_at" in bookings else {}
    untimed = "time" not in roles and "arrive_by" not in bookings
    roles |= place_columns(header, mapped, zones, also_missing=["time"] * untimed)
    roles |= bookings | extra_columns(free, mapped, roles.get("time"), extras)
    return {role: at for role, at in roles.items() if role not in passed_over}


def _time_columns(
    header: Sequence[str], mapped: Mapping[str, int], passed_over: Collection[str]
) -> dict[str, int]:
    """Beside a booking's time, the ride's is the one that was agreed, and its date the ride's."""
    names = {role: HEADERS[role] for role in ("time", "date") if role not in passed_over}
    if "booked_at" in mapped:
        first = {"time": AGREED_PICKUPS, "date": HEADERS["date"][1:]}
        names = {role: first[role] + names[role] for role in names}
    roles = find_roles(header, names, mapped)
    if "time" not in roles and "date" in roles and "arrive_by" not in mapped:
        roles["time"] = roles.pop("date")
    return roles


def mapped_columns(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """The columns that `demand.columns` names. "" is none, or else a data frame's saved index."""
    index_roles = {"request_id", *(["time"] * ("arrive_by" not in mapping))}
    mapped = {}
    for role, name in mapping.items():
        if not name and not (role in index_roles and "" in map(plain_name, header)):
            continue
        if (at := find_column(header, [name])) is None:
            raise InputError(f"no column {name!r} (demand.columns.{role}). {list_columns(header)}")
        mapped[role] = at
    return mapped


def place_columns(
    header: Sequence[str],
    mapped: Mapping[str, int],
    zones: Zones | None,
    also_missing: Sequence[str] = (),
) -> dict[str, int]:
    """Both ends, given in one and the same way. Zones beat centroids, but no exact points."""
    plain = [plain_name(cell) for cell in header]
    if {"rqtime", "start", "end"} <= set(plain):  # FleetPy
        fleetpy = {"origin_node": plain.index("start"), "destination_node": plain.index("end")}
        mapped = mapped if any(role.startswith(ENDS) for role in mapped) else fleetpy | dict(mapped)

    parts = [["_lon", "_lat"], ["_x", "_y"], ["_node"]]
    parts += [["_zone"], [""]] if zones else [[""], ["_zone"]]
    parts += [["_stop"]]
    ways = [[end + part for end in ENDS for part in way] for way in parts]
    ways = [way for way in ways if mapped.keys() & set(way)] or ways

    def find(way: Sequence[str]) -> dict[str, int]:
        found = _find(header, mapped, way)
        if way[0] == "origin_zone" and not mapped.keys() & set(way):
            tracts = _find(header, {}, [f"{end}_tract" for end in ENDS])
            if len(tracts) == 2 and (len(found) < 2 or (zones and zones.are_tracts)):
                return dict(zip(way, tracts.values(), strict=True))
        return found

    centroids = None
    for way in ways:
        if len(found := find(way)) == len(way) and not also_missing:
            if not zones or not any("centroid" in plain[at] for at in found.values()):
                return found
            centroids = centroids or found
    if centroids:
        return centroids
    if zones:  # of ways that fit equally, ask for theirs
        ways.sort(key=lambda way: "origin_zone" not in way)
    way = max(ways, key=lambda way: len(find(way)) / len(way))
    missing = [*also_missing, *(role for role in way if role not in find(way))]
    flows = ' A table of counts needs demand.model = "od".' * (missing == ["time"])
    raise InputError(
        f"no column for {', '.join(missing)}. {list_columns(header)} "
        f'Name them in demand.columns, as in {{{missing[0]} = "its header"}}.{flows}'
    )


def _find(header: Sequence[str], mapped: Mapping[str, int], roles: Sequence[str]) -> dict[str, int]:
    return find_roles(header, {role: HEADERS[role] for role in roles}, mapped)
