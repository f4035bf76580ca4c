import pytest

from congregate import InputError
from street_files import ARCS, city_of, node_link_text, speeds, write
from warned import warned


@pytest.mark.parametrize("key", ["edges", "links"])
def test_a_graph_as_json(tmp_path, key):
    city = city_of(write(tmp_path / "graph.json", node_link_text(key)))
    assert (speeds(city.network), warned(city)) == (dict.fromkeys(ARCS, 36), [])
    assert len(city.network.points) == 2 * 24 + 1


def test_another_layout_is_refused(tmp_path):
    with pytest.raises(InputError, match="node_link_data"):
        city_of(write(tmp_path / "graph.json", node_link_text("adjacency")))
