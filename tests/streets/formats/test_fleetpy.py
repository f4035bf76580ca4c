import pytest

from congregate import InputError
from street_files import ARCS, city_of, fleetpy_files, speeds, write
from town import EAST, NORTH


def test_times_give_speeds_and_shortcuts_are_no_streets(tmp_path):
    city = city_of(write(tmp_path / "net", fleetpy_files(edges="1,12,200,20,1;2;12\n")))
    assert speeds(city.network) == {(u, v): 36 if u < v else 18 for u, v in ARCS}
    assert (len(city.stops), city.network.timed) == (12, True)


def test_nothing_is_reached_through_a_stop_only_node(tmp_path):
    only = {50: True, 51: False, 52: True, 53: True}
    nodes = "".join(f"{n},{flag},{EAST - n},{NORTH}\n" for n, flag in only.items())
    arcs = [(1, 50), (50, 1), (50, 51), (51, 50), (2, 52), (50, 53), (53, 50)]
    edges = "".join(f"{u},{v},50,5,\n" for u, v in arcs)
    city = city_of(write(tmp_path / "net", fleetpy_files(nodes, edges)))
    assert set(city.network.nodes["node_id"][~city.network.reachable]) == {51, 52, 53}
    assert set(city.stops["stop_id"]) & only.keys() == {50}


@pytest.mark.parametrize(
    ("nodes", "message"),
    [("60,maybe,1,1\n", "line 18: is_stop_only is 'maybe'"), ("1,False,5,5\n", "two nodes")],
)
def test_bad_rows_are_named(tmp_path, nodes, message):
    with pytest.raises(InputError, match=message):
        city_of(write(tmp_path / "net", fleetpy_files(nodes)))
