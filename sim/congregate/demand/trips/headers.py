"""The headers under which each role of a trip table is known, the likeliest first."""

import re
from itertools import product

from congregate.demand.requests import ENDS
from congregate.files.header import plain_name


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


def is_asking(header: str) -> bool:
    """Whether a column of times says when riders asked, or what for, and not when they boarded."""
    name = plain_name(header)
    asked = re.search("request|^rq|^treq|creat|book|reserv|order|submi", name)
    return bool(asked) or name in map(plain_name, AGREED_PICKUPS)
