"""Which column of a trip table is which. `HEADERS` lists each role's names, the likeliest first."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, product

from congregate.demand.requests import ENDS
from congregate.demand.where import MODE_HEADERS
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.header import find_column, find_roles, list_columns, plain_name
from congregate.settings.demand import RIDE_ROLES

MOSTLY = 0.8
"""A column holds a kind of value if this share of its filled cells does."""


def _joined(*words: str) -> list[str]:
    """Each way to take one word from each group. A lone _ stands for no word."""
    return ["_".join(parts) for parts in product(*map(str.split, words))]


END_WORDS = {
    "origin": ["origin", "pickup", "pu", "start", "from", "orig", "o", "source", "src"],
    "destination": ["destination", "dropoff", "do", "end", "to", "dest", "d", "target", "dst"],
}
_PART_WORDS = {
    "_lon": ["lon", "lng", "long", "longitude"],
    "_lat": ["lat", "latitude"],
    "_x": ["x", "easting"],
    "_y": ["y", "northing"],
    "_zone": ["location_id", "zone", "zone_id", "community_area", "taz"],
    "_tract": ["census_tract", "tract", "geoid"],
    "_node": ["node", "node_id", "node_index"],
    "_stop": ["stop_id", "station_id", "stop", "station"],
    "": [
        *("point", "wkt", "geom", "geometry", "coordinates", "coords", "lat_lon", "lat_lng"),
        *("lon_lat", "lng_lat", "location", "", "id"),
    ],
}
HEADERS = {
    end + part: [
        name
        for word in END_WORDS[end]
        for unit in _PART_WORDS[part]
        for name in (
            *(word + unit, f"{word}centroid{unit}", unit + word),
            *([f"{word}station{unit}", f"{word}location{unit}"] if part else []),
        )
    ]
    for end in ENDS
    for part in _PART_WORDS
}
# Commutes, from the US's LODES and the UK's censuses of 2011 and 2021.
HEADERS["origin_zone"] += [
    *("h_geocode", "geo_code1", "area_of_residence", "area_of_usual_residence"),
    *_joined("middle_layer_super lower_layer_super _", "output_areas_code"),
    "lower_tier_local_authorities_code",
]
HEADERS["destination_zone"] += [
    *("w_geocode", "geo_code2", "area_of_workplace"),
    *_joined("msoa lsoa oa ltla", "of_workplace_code"),
]

_MOMENT = "time datetime timestamp ts at"
_ACTUAL_PICKUPS = _joined("actual", "pickup pu departure", f"{_MOMENT} _")
AGREED_PICKUPS = [
    name
    for word in ("requested", "desired", "earliest", "scheduled", "promised", "negotiated")
    for name in (*_joined(word, "pickup departure", f"{_MOMENT} _"), f"{word}_time")
]
REQUESTED_PICKUPS = [name for name in AGREED_PICKUPS if name.startswith(("req", "des", "ear"))]
BOOKINGS = _joined(
    "_ request trip ride booking",
    "booked booking reserved reservation created creation call order",
    f"{_MOMENT} on date time_s",
)
APPOINTMENTS = [
    *_joined("appointment appt arrive_by", f"_ {_MOMENT} s"),
    *_joined("latest requested desired", "arrival dropoff", f"_ {_MOMENT} s"),
]
HEADERS["time"] = [
    *("request_time", "request_datetime", "requested_at", "rq_time", "time_s", "request_time_s"),
    *("pickup_datetime", "tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime"),
    *("trip_start_timestamp", "started_at", "start_time", "start_datetime", "start_timestamp"),
    *("pickup_time", "pickup_timestamp", "pickup_at", "departure_time", "departure", "datetime"),
    *("timestamp", "time", "t", "seconds", "epoch", "treq", "dep_time", "started_on"),
    *(*AGREED_PICKUPS, "request_creation_time", *_ACTUAL_PICKUPS),
]
HEADERS["date"] = ["request_date", "pickup_date", "start_date", "trip_date", "date"]
HEADERS["date"] += ["service_date", "date_of_service", "ride_date", "travel_date", "service_day"]
HEADERS["booked_date"] = [*(name for name in BOOKINGS if name.endswith("_date")), "request_date"]
HEADERS["request_id"] = ["request_id", "trip_id", "ride_id", "id"]
HEADERS["pickup_time"] = [
    *_ACTUAL_PICKUPS,
    *("pickup_datetime", "pickup_time", "pickup_timestamp", "pickup_at", "start_time"),
    *("started_at", "started_on", "picked_up_at", "pickup_actual", "boarding_time"),
    *("tpep_pickup_datetime", "lpep_pickup_datetime", "trip_start_timestamp"),
]
HEADERS["end_time"] = [
    *_joined("actual", "dropoff do arrival", f"{_MOMENT} _"),
    *("dropoff_datetime", "tpep_dropoff_datetime", "lpep_dropoff_datetime", "completed_on"),
    *("trip_dropoff_datetime", "trip_end_timestamp", "ended_at", "end_time", "end_time_s"),
    *("end_datetime", "end_timestamp", "stop_time", "dropoff_time", "dropoff_timestamp"),
    *("dropoff_at", "completed_at", "arrival_time", "arr_time", "arrival", "end_date"),
    *("dropped_off_at", "dropoff_actual", "alighting_time"),
]
HEADERS["passengers"] = [
    *("passengers", "passenger_count", "number_passenger", "number_of_passengers", "pax"),
    *("num_passengers", "n_passengers", "passenger_cnt", "party_size", "group_size"),
]
HEADERS["max_walk_m"] = ["max_walk_m", "max_walking_m", "max_walk_distance_m", "walk_limit_m"]

DURATION_UNITS = {
    0.001: ["ms", "millis", "milliseconds"],
    1.0: ["s", "sec", "secs", "seconds"],
    60.0: ["min", "mins", "minutes"],
    3600.0: ["h", "hours"],
}
_DURATIONS = ["duration", "trip_duration", "ride_duration", "travel_time", "trip_time", "ride_time"]
# The TLC's, MATSim's two, and ExMAS's.
IN_SECONDS = ["trip_time", "in_vehicle_travel_time", "trav_time", "ttrav"]
HEADERS |= {
    "duration": [
        f"{word}{joint}{unit}"
        for units in DURATION_UNITS.values()
        for unit in units
        for word in [*_DURATIONS, *(["trip", "ride"] if len(unit) > 3 else [])]
        for joint in ("", "_in_")
    ]
    + IN_SECONDS
    + _DURATIONS,
    "mode": [*MODE_HEADERS, "rideable_type"],
    "wait": ["wait_time"],
}
HEADERS["promised_time"] = [
    name
    for word in ("original_planned", "promised", "offered", "original_estimated", "estimated")
    for name in _joined(word, "pickup", f"{_MOMENT} _")
] + [*_joined("planned scheduled negotiated", "pickup", f"{_MOMENT} _"), "promised_time"]
HEADERS["quoted_wait"] = [
    f"{word}{unit}"
    for word in (
        *_joined("on_demand pickup quoted initial original proposal", "eta"),
        *_joined("quoted offered promised estimated", "wait waiting", "_ time"),
        "eta",
    )
    for unit in ("", *chain(*DURATION_UNITS.values()))
]
HEADERS["no_show_time"] = _joined("no_show", _MOMENT)
HEADERS["cancel_time"] = _joined(
    "_ request trip ride booking", "cancellation cancel cancelled canceled", f"{_MOMENT} on"
)
HEADERS["vehicle"] = _joined("vehicle van bus", "id _ number no")
HEADERS["direct_duration"] = [
    f"{word}{unit}"
    for word in _joined("direct", "_ ride trip travel drive", "duration time")
    for unit in ("", *chain(*DURATION_UNITS.values()))
] + ["direct_s"]
CHAIRS = [
    *("wheelchair", "wheelchairs", "wc", "wav", "rollstuhl", "rolstoel", "rullstol"),
    *("silla_de_ruedas", "fauteuil_roulant", "cadeira_de_rodas", "sedia_a_rotelle"),
]
HEADERS["wheelchair"] = [
    *CHAIRS,
    *(f"wheelchair_{word}" for word in ("user", "required", "needed", "flag", "accessible", "y_n")),
    *(f"{word}_wheelchair" for word in ("is", "has", "uses", "needs", "requires")),
    *(
        "wheelchair_count",
        "wheelchair_passengers",
        "number_of_wheelchairs",
        "wav_request_flag",
        "is_wav_request",
        "wav_request",
        "wav_requested",
    ),
    *("space_type", "mobility_type", "mobility_aid", "mobility_device"),
]
_RIDERS_NEEDS = ("passengers", "max_walk_m", "wheelchair")
BOOKING_ROLES = ("arrive_by", "booked_at")


def choose_columns(
    header: Sequence[str], mapping: Mapping[str, str], zones: Zones | None, extras: Collection[str]
) -> dict[str, int]:
    """The column of each role: a time, both ends, and what gives the wanted extras."""
    mapped = mapped_columns(header, mapping)
    passed_over = mapping.keys() - mapped.keys()
    bookings = {role: mapped[role] for role in BOOKING_ROLES if role in mapped}
    free = ["" if at in bookings.values() else cell for at, cell in enumerate(header)]
    roles = _time_columns(free, mapped, passed_over) | _find(free, mapped, ["request_id"])
    roles |= _find(free, mapped, ["booked_date"]) if "booked_at" in bookings else {}
    untimed = "time" not in roles and "arrive_by" not in bookings
    roles |= place_columns(header, mapped, zones, also_missing=["time"] if untimed else [])
    roles |= {"status": mapped["status"]} if "status" in mapped else {}
    roles |= bookings | _extra_columns(free, mapped, roles.get("time"), extras)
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
    if "service_date" in mapped:
        roles["date"] = mapped["service_date"]
    if "time" not in roles and "date" in roles and "arrive_by" not in mapped:
        roles["time"] = roles.pop("date")
    return roles


def mapped_columns(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """The columns that `demand.columns` names. "" is none, or else a data frame's saved index."""
    index_roles = {"request_id"} if "arrive_by" in mapping else {"request_id", "time"}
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
    flows = ' A table of counts needs demand.model = "od".' if missing == ["time"] else ""
    raise InputError(
        f"no column for {', '.join(missing)}. {list_columns(header)} "
        f'Name them in demand.columns, as in {{{missing[0]} = "its header"}}.{flows}'
    )


def _find(header: Sequence[str], mapped: Mapping[str, int], roles: Sequence[str]) -> dict[str, int]:
    return find_roles(header, {role: HEADERS[role] for role in roles}, mapped)


def _extra_columns(
    header: Sequence[str], mapped: Mapping[str, int], time_at: int | None, wanted: Collection[str]
) -> dict[str, int]:
    """The columns that give the wanted extras, and a pickup that may show rides to be booked."""
    found = _find(header, mapped, [role for role in _RIDERS_NEEDS if role in wanted])
    if "duration_s" in wanted or "outcomes" in wanted:
        found |= _duration_columns(header, mapped)
        found |= _find(header, mapped, ["direct_duration"])
        if found.keys() & {"duration", "end_time"}:
            found |= _find(header, mapped, ["vehicle"])
    if "outcomes" in wanted:
        found |= {role: mapped[role] for role in RIDE_ROLES if role in mapped}
        found |= _find(header, mapped, ["quoted_wait"])
    if "status" in mapped:
        found |= _find(header, mapped, ["cancel_time"])
    if "end_time" in found or (time_at is not None and is_asking(header[time_at])):
        found |= _find(header, mapped, ["pickup_time"])
    return {role: at for role, at in found.items() if at != time_at or role in mapped}


def _duration_columns(header: Sequence[str], mapped: Mapping[str, int]) -> dict[str, int]:
    """The columns that time a ride, but for its pickup. One that is mapped stands alone."""
    roles = [r for r in ("duration", "end_time") if r in mapped] or ["duration", "end_time"]
    if not (found := _find(header, mapped, roles)):
        return {}
    # MATSim's trips last from door to door.
    waits = "duration" in found and plain_name(header[found["duration"]]) == "travtime"
    more = ["mode", "wait"] if waits else ["mode"]
    return found | _find(header, mapped, more)


def is_asking(header: str) -> bool:
    """Whether a column of times says when riders asked, or what for, and not when they boarded."""
    asked = re.search("request|^rq|^treq|creat|book|reserv|order|submi", plain_name(header))
    return bool(asked) or is_among(header, AGREED_PICKUPS)


def is_among(header: str, names: Iterable[str]) -> bool:
    """Whether a header is one of these, whatever its case and spacing."""
    return plain_name(header) in map(plain_name, names)
