import numpy as np

from congregate import Scenario
from congregate.simulation.inputs import load_city
from congregate.stops.names import distinct_names
from street_files import write
from town import EAST, NORTH, lon_lat, town_graph


def names(places, graph=None, **stops):
    city = load_city(Scenario(stops=stops), graph or town_graph())
    offsets = city.stop_xy[:, None] - (EAST, NORTH) - np.array(places)
    return distinct_names(city, np.hypot(*offsets.T).argmin(axis=1))


def renamed(rename):
    graph = town_graph()
    for *_, data in graph.edges(data=True):
        data["name"] = rename(data["name"])
    return graph


def test_stops_are_named_after_their_streets():
    assert names([(300, 100), (200, 125), (375, 200), (350, 200)], spacing_m=25) == [
        "Avenue 3 & Street 1",
        "Avenue 2, north of Street 1",
        "Street 2, west of Avenue 4",
        "Street 2, east of Avenue 3",
    ]


def test_names_that_would_be_alike_say_more():
    assert names([(200, 120), (200, 140)], spacing_m=20) == [
        "Avenue 2, 20 m north of Street 1",
        "Avenue 2, 40 m north of Street 1",
    ]
    crescent = renamed(lambda name: "Crescent" if name in ("Street 1", "Street 2") else name)
    assert names([(300, 100), (300, 200)], crescent) == [
        "Avenue 3 & Crescent (south)",
        "Avenue 3 & Crescent (north)",
    ]


def test_unnamed_streets_borrow_a_name_or_get_a_number():
    two = renamed(lambda name: name if name in ("Avenue 3", "Street 0") else "")
    assert names([(200, 300), (300, 100)], two) == [
        "Off Avenue 3, north of Street 0",
        "Avenue 3, north of Street 0",
    ]
    assert names([(100, 100), (200, 100)], renamed(lambda _: "")) == ["Stop 1", "Stop 2"]


def test_own_stops_keep_their_names(tmp_path):
    places = [(150, 104), (250, 104), (250, 96), (430, 100), (500, 150), (500, 150), (500, 250)]
    given = ["Hospital", "Mill", "MILL", "", "Gate", "Gate", "Gate 1"]
    rows = [
        "{},{},{}\n".format(name, *lon_lat(*xy)) for name, xy in zip(given, places, strict=True)
    ]
    path = write(tmp_path / "s.csv", "name,lon,lat\n" + "".join(rows))
    assert names(places, path=path) == [
        *("Hospital", "Mill (north)", "MILL (south)", "Street 1, east of Avenue 4"),
        *("Gate 2", "Gate 3", "Gate 1"),
    ]


def test_all_stops_of_a_real_town_have_distinct_names():
    city = load_city(Scenario(stops={"spacing_m": 50}))
    found = distinct_names(city, np.arange(len(city.costs)))
    assert len({name.casefold() for name in found}) == len(city.costs) > 300
