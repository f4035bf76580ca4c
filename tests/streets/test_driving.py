"""Driving times against networkx, on a graph with every place spliced in as a node."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import congregate
from congregate.simulation.city import load_city
from plain_fleet import carry, random_town, random_trips, write_fleetpy
from town import EAST, NORTH


def spliced(streets, places):
    """Seconds between places, at the speed limits."""
    graph, nodes = nx.MultiDiGraph(), places["node_id"].dropna()
    number = dict(zip(nodes, nodes.index, strict=True))
    on = dict(list(places.dropna(subset="street").sort_values("offset_m").groupby("street")))
    for row, street in streets[streets[["u", "v"]].isin(list(number)).all(axis=1)].iterrows():
        between = list(on[row]["offset_m"].items()) if row in on else []
        chain = [(number[street.u], 0), *between, (number[street.v], street.length_m)]
        for (a, start_m), (b, end_m) in pairwise(chain):
            if street.forward:
                graph.add_edge(a, b, weight=3.6 * (end_m - start_m) / street.speed_kph)
            if street.backward:
                graph.add_edge(b, a, weight=3.6 * (end_m - start_m) / street.back_speed_kph)
    return graph


def fastest_s(graph, places, start):
    closed = set(places.index[places["stop_only"]]) - {start}
    return nx.single_source_dijkstra_path_length(
        nx.subgraph_view(graph, filter_edge=lambda a, b, key: a not in closed), start
    )


def assert_like_networkx(city, xy, starts):
    roads, used, _ = city.core.locate(xy, np.full(len(xy), -1))
    places = city.core.place_table(roads)
    graph, used = spliced(city.network.table, places), np.r_[used, city.core.junctions]
    for start in np.random.default_rng(0).permutation(used)[:starts]:
        expected = fastest_s(graph, places, start)
        assert set(used) <= expected.keys()
        found = roads.drives_s(start, np.array(list(expected)))
        np.testing.assert_allclose(found, list(expected.values()), rtol=1e-3, atol=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_random_towns(seed, tmp_path):
    rng = np.random.default_rng(seed)
    graph, scenario = random_town(rng, 8, even=seed == 0), congregate.Scenario()
    graph.add_edge(303, 303, length=80.0, oneway=True)
    graph.add_edge(303, 304, length=400.0, oneway=True, speed_kph=5)
    if seed > 3:
        graph.remove_edge(303, 303)
        folder = write_fleetpy(graph, tmp_path / "net", set(rng.choice(list(graph), 8)))
        graph, scenario = None, scenario.replace({"streets.path": folder})
    xy = rng.uniform(0, 700, (150, 2)) + np.array([EAST, NORTH])
    assert_like_networkx(load_city(scenario, graph), xy, 60)


@pytest.mark.parametrize("name", ["monaco.osm.gz", "fleetpy_example", "manhattan_drive.graphml"])
def test_real_streets(data, name):
    city = load_city(congregate.Scenario(streets={"path": data / "streets" / name}))
    assert_like_networkx(city, city.stop_xy[::5] + 20, 4)


def test_every_drive_is_a_fastest_path():
    rng = np.random.default_rng(3)
    result = carry(
        random_town(rng), random_trips(rng, 90), fleet__vehicles=8, fleet__speed_factor=0.5
    )
    graph, drives = spliced(result.streets, result.places), result.legs.query("streets > 0")
    assert len(drives) > 200
    for leg in drives.itertuples():
        least_s = nx.shortest_path_length(graph, leg.from_place, leg.to_place, "weight")
        assert leg.end_s - leg.start_s == pytest.approx(2 * least_s, abs=0.03)
