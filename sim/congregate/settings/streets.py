"""The sections [streets], [stops] and [walking]."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from congregate import limits
from congregate.settings.base import (
    Cost,
    Encoding,
    File,
    Seconds,
    Section,
    Share,
    keys_as_text,
    known_keys,
)

_ROAD_CLASSES = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    "road",
)
_COLUMNS: tuple[str, ...] = ("class", "oneway", "speed", "speed_forward", "speed_backward", "name")
_COLUMNS += ("from_node", "to_node", "from_level", "to_level")
_COSTED = (*_ROAD_CLASSES, "default")


class Streets(Section):
    """The section [streets]: the network on which riders walk and vehicles drive."""

    path: File | None = None
    """The file or folder that holds the streets, such as an OpenStreetMap extract, a graph, a
    layer of lines or a model's network. With none of `path`, `place` and `bbox`, the streets
    are those of central Helsinki.
    """

    place: Annotated[str, Field(min_length=1)] | None = None
    """The name of a place whose streets are downloaded from OpenStreetMap, such as
    "Delft, Netherlands". It cannot go with `path` or `bbox`. If it is left out, those keys say
    where the streets come from.
    """

    bbox: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    """A box of [west, south, east, north] in degrees. It cuts the streets of `path`. Without
    `path`, the streets in the box are downloaded. If it is left out, nothing is cut.
    """

    crs: str | None = None
    """The coordinate system of a street file that states none or a wrong one, such as
    "EPSG:3067". If it is left out, the file's own is used.
    """

    timeout_s: Seconds = 300
    """The seconds after which a download of streets gives up."""

    layer: str | None = None
    """The name of the layer that holds the streets, in a file with several layers. If it is
    left out, the file's only layer of lines is used.
    """

    columns: dict[str, str] = Field(default_factory=dict)
    """For a layer of lines, the column that plays each role, as in { class = "KIND" }. The
    roles are class, oneway, speed, speed_forward, speed_backward, name, from_node, to_node,
    from_level and to_level. Give "" for no column. A role that is left out is found by its
    usual headers.
    """

    classes: dict[str, str] = Field(default_factory=dict)
    """The OpenStreetMap road class that each of the file's own classes stands for, as in
    { 1 = "primary", 9 = "none" }. Streets of the class "none" are left out. Without this key,
    only the usual names of classes are understood.
    """

    directions: dict[str, Literal["both", "forward", "backward", "none"]] = Field(
        default_factory=dict
    )
    """What each value in the file's one-way column means: "both", "forward", "backward", or
    "none" for no cars. An example is { W = "forward", T = "both" }. Without this key, only the
    usual values are understood.
    """

    speed_unit: Literal["kph", "mph"] | None = None
    """The unit of the speeds in a layer of lines or a GMNS network: "kph" or "mph". If it is
    left out, the unit is detected.
    """

    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    """The unit of the lengths in a GMNS network: "m", "km", "ft" or "mi". If it is left out,
    the unit is the one that the network states, or else the one that fits the map.
    """

    drive_as: list[str] = Field(default_factory=list)
    """Further modes whose streets the vehicles may use: "bus" and "taxi", or the modes of a
    model's network. If it is left out, vehicles go only where cars may.
    """

    turn_bans: bool = False
    """Whether vehicles obey the turn restrictions in the street file. By default they may take
    any turn.
    """

    u_turn_s: Annotated[float, Field(ge=0, le=3600)] = 0
    """The seconds that a vehicle takes to turn back along the same street. Turning at a dead
    end is always free, and by default so is every U-turn.
    """

    kerb: Literal["right", "left"] | None = None
    """The side of the vehicle on which a rider's door, or one of your own stops, must lie:
    "right" or "left". If it is left out, either side will do.
    """

    @field_validator("drive_as")
    @classmethod
    def _plain_modes(cls, modes: list[str]) -> list[str]:
        return [mode.strip().lower() for mode in modes]

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        return known_keys(columns, _COLUMNS, "street column")

    @field_validator("bbox")
    @classmethod
    def _box_in_order(cls, box: list[float] | None) -> list[float] | None:
        if box and not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise ValueError("it must be [west, south, east, north] in degrees")
        return box

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.place and (self.path or self.bbox):
            raise ValueError("place cannot go with path or bbox. Keep one of them")
        return self


class Stops(Section):
    """The section [stops]: where stops may stand, and what each costs to open."""

    path: File | None = None
    """A file of your own candidate stops. If it is left out, the candidates are the
    intersections.
    """

    crs: str | None = None
    """The coordinate system of `path`, and of the columns x and y in `exclude` and
    `design.keep`. If it is left out, coordinates that state no system are taken as longitude
    and latitude. Those of a MATSim schedule are taken to be in the streets' system.
    """

    encoding: Encoding | None = None
    """The text encoding of `path`, such as "cp1250". Without `path`, it is that of `exclude`
    and `design.keep`. If it is left out, the encoding is detected.
    """

    costs: dict[str, Cost] | Literal["detour"] = Field(default_factory=dict)
    """What each stop costs to open, relative to the others. Give costs by road class, as in
    { primary = 3, default = 1 }, or "detour" to make a stop dearer the harder it is to drive
    to. Without this key and `cost_column`, every stop costs 1.
    """

    cost_column: str | None = None
    """The column of `path` that holds each stop's cost. Without `path`, it is an attribute of
    the street graph's nodes. If it is left out, `costs` applies.
    """

    merge_m: Annotated[float, Field(ge=0, le=200)] = 0
    """Intersections that are at most this many metres apart by road become one stop. 20 suits
    most divided crossings. It cannot go with `path`. By default nothing is merged.
    """

    spacing_m: Annotated[float, Field(ge=10)] | None = None
    """Adds stops along long blocks, so that they are at most this many metres apart. It cannot
    go with `path` or `cost_column`. If it is left out, no stops are added.
    """

    avoid: list[str] = Field(default_factory=list)
    """The road classes on which no stop may stand, and "roundabout", as in
    ["trunk", "roundabout"]. If it is left out, no stop is removed for its class.
    """

    max_speed_kph: Annotated[float, Field(gt=0)] | None = None
    """No stop may stand on a street that is faster than this, in km/h. If it is left out, no
    stop is removed for its street's speed.
    """

    exclude: File | None = None
    """A file of stops to remove from the candidates. It holds their ids, points, or polygons
    with no stopping. An id or a point removes the whole junction. If it is left out, no stop is
    vetoed.
    """

    @field_validator("costs")
    @classmethod
    def _known_classes(cls, costs: Any) -> Any:
        return costs if costs == "detour" else known_keys(costs, _COSTED, "road class")

    @field_validator("avoid")
    @classmethod
    def _known_places(cls, places: list[str]) -> list[str]:
        named = dict.fromkeys(place.strip().lower() for place in places)
        return list(known_keys(named, (*_ROAD_CLASSES, "roundabout"), "road class"))

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.costs and self.cost_column:
            raise ValueError("costs cannot go with cost_column. Keep one of them")
        if self.path and (self.merge_m or self.spacing_m):
            raise ValueError("merge_m and spacing_m cannot go with your own stops in path")
        if self.spacing_m and self.cost_column:
            raise ValueError("spacing_m adds stops that have no cost_column. Use costs")
        return self


class Walking(Section):
    """The section [walking]: how far and how fast riders walk."""

    max_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 300
    """The longest walk to or from a stop, in metres along the streets."""

    max_snap_m: Annotated[float, Field(gt=0, le=limits.MAX_WALK_M)] = 100
    """How many metres from a street the end of a trip, or one of your own stops, may lie. A
    request that lies further off is rejected, and such a stop is left out.
    """

    speed_mps: Annotated[float, Field(ge=0.1, le=10)] = 1.33
    """How fast riders walk, in metres per second. It matters only with a fleet."""

    shares: Annotated[dict[str, Share], BeforeValidator(keys_as_text)] = Field(default_factory=dict)
    """Lower walk limits in whole metres, and the share of the riders who have each. With
    { 0 = 0.05, 150 = 0.25 }, 5% cannot walk, 25% can walk 150 m, and the rest can walk `max_m`.
    If it is left out, all can walk `max_m`, unless a trip file gives their limits.
    """

    door_service: bool | None = None
    """Whether riders with no stop in reach are served at the door, in place of being rejected.
    If it is left out, they are served only if the run has riders' own walk limits, from
    `shares` or from a trip file.
    """

    @field_validator("shares")
    @classmethod
    def _shares_of_a_whole(cls, shares: dict[str, float]) -> dict[str, float]:
        if bad := [metres for metres in shares if not (metres.isascii() and metres.isdigit())]:
            raise ValueError(f"{bad[0]!r} is not whole metres. Write {{ 0 = 0.05, 150 = 0.25 }}")
        if (total := math.fsum(shares.values())) > 1 + 1e-9:
            raise ValueError(f"they add up to {total:g}, which is more than 1")
        return shares
