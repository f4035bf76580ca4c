"""Driving times against networkx, on a graph with every place spliced in as a node."""

import heapq
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import congregate
from congregate.simulation.inputs import load_city
from plain_fleet import ban_turns, carry, random_town, random_trips, write_fleetpy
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
    located = city.core.locate(xy, np.full(len(xy), -1))
    roads, places, used = city.core.roads(located)[0], city.core.place_table(located), located.point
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


def plain_turning_s(network, start, u_turn_s):
    """Seconds to each way's end, from the end of one. A path remembers its last three ways."""
    edges = network.edges
    tail, head = edges[["u", "v"]].to_numpy().ravel(), edges[["v", "u"]].to_numpy().ravel()
    inside = network.core[tail] & network.core[head]
    ways = np.flatnonzero(edges[["forward", "backward"]].to_numpy().ravel() & inside)
    time_s = (
        3.6 * edges[["length_m"]].to_numpy() / edges[["speed_kph", "back_speed_kph"]].to_numpy()
    )
    found, seen, heap = {}, set(), [(0, (start,))]
    while heap:
        so_far_s, path = heapq.heappop(heap)
        if path not in seen:
            seen.add(path)
            found.setdefault(path[-1], so_far_s)
            for way in (exits := ways[tail[ways] == head[path[-1]]].tolist()):
                longer = (*path, way)
                if not any(longer[-len(ban) :] == ban for ban in network.bans):
                    turn_s = u_turn_s if way == path[-1] ^ 1 and len(exits) > 1 else 0
                    heapq.heappush(heap, (so_far_s + turn_s + time_s.flat[way], longer[-3:]))
    return found, head


@pytest.mark.parametrize("seed", range(4))
def test_drives_with_turns_against_a_plain_search(seed, monkeypatch):
    """From the middle of one street, in each heading, to every junction."""
    rng, u_turn_s = np.random.default_rng(seed), [0, 25, 25, 200][seed]
    ban_turns(monkeypatch, seed, count=60 if seed != 1 else 0)
    city = load_city(congregate.Scenario(), random_town(rng, 6))
    network, core = city.network, city.core
    nodes = np.flatnonzero(network.core)[core.junctions]
    beside = rng.uniform(0, 500, (6, 2)) + np.array([EAST, NORTH])
    located = core.locate(np.r_[beside, network.xy[nodes]], np.r_[np.full(6, -1), nodes])
    (roads, spans), compared = core.roads(located, u_turn_s), 0
    for first, last in spans[:6]:
        street, offset_m = roads.street[first], roads.offset_m[first]
        edge = network.edges.iloc[street]
        remembered = {way // 2 for ban in network.bans for way in ban[1:-1]}
        if street < 0 or last - first != 2 or street in remembered:
            continue
        rest_s = (edge.length_m - offset_m) / edge.speed_kph, offset_m / edge.back_speed_kph
        onward = [plain_turning_s(network, 2 * street + lane, u_turn_s) for lane in (0, 1)]
        for heading in 0, 1:
            expected = np.full(len(network.nodes), np.inf)
            for lane, (times_s, head) in enumerate(onward):
                since_s = 3.6 * rest_s[lane] + (0 if lane == heading else u_turn_s)
                for way, time_s in times_s.items():
                    expected[head[way]] = min(expected[head[way]], since_s + time_s)
            found = roads.least_drives_s([[first + heading, first + heading + 1]], spans[6:])
            equal = np.isclose(found, expected[nodes], rtol=1e-3, atol=0.03)
            trapped = np.isin(nodes, head[[ban[-2] for ban in network.bans]])  # by some approach
            assert (equal | (trapped & (found > expected[nodes]))).all() and equal.mean() > 0.9
            compared += 1
    assert compared
