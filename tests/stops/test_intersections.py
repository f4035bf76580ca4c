"""Merged stops, and stops along blocks."""

import numpy as np
import pytest

from congregate import InputError, Scenario
from street_files import GRID, ROAD, city_of, grid_osm, osm_text, write
from town import EAST, NORTH, quick


def test_a_roundabout_is_one_stop(tmp_path):
    ring = {1: (12, 0), 2: (0, 12), 3: (-12, 0), 4: (0, -12)}
    nodes = ring | {n + 10: (9 * x, 9 * y) for n, (x, y) in ring.items()}
    ways = [([n, n + 10], ROAD | {"name": "AB"[n % 2]}) for n in (1, 2, 3)]
    ways += [([4, 14], {"highway": "primary"}), ([*ring, 1], ROAD | {"junction": "roundabout"})]
    path = write(tmp_path / "a.osm", osm_text(nodes, ways))
    assert len(city_of(path, {"merge_m": 16}).stops) == 4
    city = city_of(path, {"merge_m": 18})
    assert city.stops[["name", "road_class"]].to_numpy().tolist() == [["A & B", "primary"]]
    assert (city.stop_xy == city.network.xy[city.stop_nodes]).all()


def test_a_run_of_short_blocks_does_not_collapse(tmp_path):
    nodes = {n: (10 * n, 0) for n in range(1, 31)} | {n + 50: (10 * n, 99) for n in range(1, 31)}
    ways = [(range(1, 31), ROAD), *(([n, n + 50], ROAD) for n in range(1, 31))]
    city = city_of(write(tmp_path / "a.osm", osm_text(nodes, ways)), {"merge_m": 11})
    assert np.diff(np.sort(city.stop_xy[:, 0])).max() < 66
    assert 7 <= len(city.stops) < 14


def test_stops_are_spaced_along_whole_blocks(tmp_path):
    """A lane of 1 km in four ways, one drawn backwards and one a bridge, with a path off it."""
    lane = {50: (-130, 100), 51: (-450, 100), 52: (-550, 100), 53: (-1000, 100), 54: (-130, 0)}
    ways = [([2, 50], ROAD), ([51, 50], ROAD), ([51, 52], ROAD | {"bridge": "yes"})]
    ways += [([52, 53], ROAD), ([50, 54], {"highway": "footway"})]
    path = write(tmp_path / "a.osm", grid_osm(lane, ways))
    city = city_of(path, {"spacing_m": 260})
    assert city.stop_xy[12:] - (EAST, NORTH) == pytest.approx(
        np.array([[-250, 100], [-750, 100]]), abs=0.05
    )
    assert city.stop_nodes[12:].tolist() == city.stops["stop_id"][12:].clip(lower=-1).tolist()
    assert set(city.stops["stop_id"][:12]) <= GRID.keys()

    walks = city.walker(300).walk_sets(city.snapper.snap(np.array([[EAST - 200, NORTH + 110]]), 50))
    assert walks.indices.tolist() == [12, 0]
    assert walks.walk_m == pytest.approx([60, 210], abs=0.05)
    assert quick(path, stops__spacing_m=260).stops["stop_id"].is_unique


@pytest.mark.parametrize("more", [{"path": "a.csv"}, {"cost_column": "cost"}])
def test_spacing_needs_the_streets_own_stops(more):
    with pytest.raises(InputError, match="spacing_m"):
        Scenario(stops={"spacing_m": 100} | more)
