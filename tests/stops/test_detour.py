import networkx as nx
import numpy as np

from town import quick, town_graph


def costs(graph, **changes):
    result = quick(graph=graph, stops__costs="detour", walking__max_m=150, **changes)
    return result.stops.set_index("stop_id")["cost"]


def test_a_through_street_is_cheap_and_a_dead_end_dear():
    graph = town_graph(15)
    nx.set_edge_attributes(graph, 20, "speed_kph")
    for u, v, edge in list(graph.edges(data=True)):
        if u // 100 == v // 100 == 7:
            edge["speed_kph"] = 60
        if 304 in (u, v):  # cars reach this crossing only at a crawl
            edge["speed_kph"] = 3
    found = costs(graph)
    assert found[708] < 1 < found[608] < found[304] == found.max()

    # Neither the demand nor the general level of speeds counts.
    for _, _, edge in graph.edges(data=True):
        edge["speed_kph"] *= 2
    np.testing.assert_allclose(costs(graph, seed=5), found, rtol=0.05)
