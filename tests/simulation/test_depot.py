"""A depot that vans cannot reach is refused, or moved, for the true cause."""

import pytest

from congregate import InputError
from congregate.settings import ServiceSettings
from congregate.simulation.service import find_depot_and_area
from street_files import LINKS, ROAD, city_of, grid_osm, write
from town import lon_lat
from warned import noting

SPUR = len(LINKS) + 1  # the first way beyond the grid
NO_WAY_IN = (
    f'<relation id="1"><member type="way" ref="{SPUR}" role="from"/><member type="node" ref="98" '
    f'role="via"/><member type="way" ref="{SPUR + 1}" role="to"/>'
    '<tag k="restriction" v="no_entry"/></relation>'
)


def place_depot(tmp_path, east_m, spur, tags=ROAD, relation=""):
    """The depot is on a street that runs east from `east_m`. A `spur` joins that to the grid."""
    nodes = {98: (east_m, 0), 99: (east_m + 200, 0)}
    ways = [*([([31, 98], spur)] if spur else []), ([98, 99], tags)]
    text = grid_osm(nodes, ways).replace("</osm>", f"{relation}</osm>")
    city = city_of(write(tmp_path / "a.osm", text), turn_bans=bool(relation))
    with noting() as notes:
        find_depot_and_area(ServiceSettings(depot=lon_lat(east_m + 100, 10)), city)
    return notes


@pytest.mark.parametrize(
    ("tags", "cause"),
    [(ROAD, "is cut off from the other"), ({"highway": "service"}, "not one that vans may drive")],
)
def test_a_depot_on_a_street_apart_is_refused(tmp_path, tags, cause):
    with pytest.raises(InputError, match=cause):
        place_depot(tmp_path, 2000, None, tags)


@pytest.mark.parametrize(
    ("east_m", "spur", "relation", "words"),
    [
        (400, None, "", ("cut off from the other", "200 m away")),
        (2000, ROAD | {"oneway": "yes"}, "", ("cut off from the other", "1,800 m away")),
        (2000, ROAD, NO_WAY_IN, ("streets.turn_bans", "100 m away")),
    ],
)
def test_a_depot_that_is_moved_says_why(tmp_path, east_m, spur, relation, words):
    (note,) = place_depot(tmp_path, east_m, spur, relation=relation)
    assert all(word in note for word in words)


def test_a_depot_on_a_road_that_nobody_walks(tmp_path):
    no_walkers = ROAD | {"foot": "no"}
    assert place_depot(tmp_path, 2000, no_walkers, no_walkers) == []
