"""What a file of OpenStreetMap data holds besides its streets."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from congregate.streets.origin import Origin
from congregate.streets.osm.tags import TAGS

_ROLES = {"class": "highway", "direction": "oneway", "speed": "maxspeed", "name": "name"}
_LISTED = 40
RESTRICTIONS = ("restriction", "restriction:motorcar", "restriction:motor_vehicle")
NO_NODE_TAGS = (
    "The streets' nodes have no tags, so barriers such as bollards and gates are unseen. Ask "
    "Overpass for `(._;>;); out;`."
)


def osm_origin() -> Origin:
    return Origin("OpenStreetMap", dict(_ROLES))


@dataclass
class Survey:
    """The tags of the ways that were read, and the ways from which a turn is restricted."""

    keys: Counter[str] = field(default_factory=Counter)
    restricted: dict[int, list[int]] = field(default_factory=dict)  # by the relation's id

    def record(self, origin: Origin, ways: Iterable[int]) -> None:
        """Enter the commonest unused tags, and the turn bans on these ways."""
        read = set(ways)
        origin.turn_bans = sum(not read.isdisjoint(each) for each in self.restricted.values())
        unused = [key for key, _ in self.keys.most_common() if key not in (*TAGS, "name")]
        origin.unused = unused[:_LISTED]
