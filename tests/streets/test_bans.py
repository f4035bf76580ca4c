"""Banned turns in each format, as the nodes that they pass. Node 12 is at (100, 100)."""

import json
from itertools import permutations

import numpy as np
import pytest

from congregate import InputError, Scenario, run
from congregate.report.account import account
from service import log
from street_files import (
    ARCS,
    GRID,
    LINKS,
    ROAD,
    city_of,
    gmns_files,
    grid_osm,
    matsim_text,
    osm_text,
    overpass_text,
    overture_features,
    tags_of,
    write,
)
from town import EAST, NORTH
from warned import warned


def banned(city):
    """Each ban's nodes, without those that a barrier adds. Its ways must join and be driven."""
    edges, ids = city.network.edges, city.network.nodes["node_id"]
    found = set()
    for ban in city.network.bans:
        ends = [edges.loc[way // 2, ["v", "u"] if way % 2 else ["u", "v"]].tolist() for way in ban]
        assert [u for u, _ in ends[1:]] == [v for _, v in ends[:-1]]
        assert all(edges["backward" if way % 2 else "forward"][way // 2] for way in ban)
        found.add(tuple(ids[n] for n in [ends[0][0], *(v for _, v in ends)] if ids[n] > 0))
    return found


def verdicts(city):
    return city.account["streets"]["turn_ban_verdicts"]


def way(*nodes):
    return LINKS.index(tuple(sorted(nodes))) + 1


def relation(tags, start, via, end):
    """`via` is a node, or a list of ways."""
    members = [("way", start, "from"), ("way", end, "to")]
    members += [("node", via, "via")] if isinstance(via, int) else [("way", w, "via") for w in via]
    parts = ['<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members]
    parts += [f'<tag k="{key}" v="{value}"/>' for key, value in tags_of(tags).items()]
    return "".join(parts)


def osm_city(tmp_path, *relations, text=None, stops=None, **streets):
    more = "".join(f'<relation id="{at}">{each}</relation>' for at, each in enumerate(relations, 1))
    text = (text or grid_osm()).replace("</osm>", f"{more}</osm>")
    return city_of(write(tmp_path / "a.osm", text), stops, **{"turn_bans": True} | streets)


LEFT = way(11, 12), 12, way(2, 12)


@pytest.mark.parametrize(
    ("turn", "members", "expected"),
    [
        ("no_left_turn", LEFT, {(11, 12, 2)}),
        ("no_u_turn", (way(11, 12), 12, way(11, 12)), {(11, 12, 11)}),
        ("only_left_turn", LEFT, {(11, 12, 11), (11, 12, 13), (11, 12, 22)}),
        ("no_u_turn", (way(11, 12), [way(12, 22)], way(21, 22)), {(11, 12, 22, 21)}),
        ("no_left_turn", (way(1, 2), [way(2, 12), way(12, 22)], way(22, 23)), {(1, 2, 12, 22, 23)}),
        (
            "only_left_turn",
            (way(1, 2), [way(2, 12)], way(12, 13)),
            {(1, 2, 1), (1, 2, 3), (1, 2, 12, 2), (1, 2, 12, 11), (1, 2, 12, 22)},
        ),
    ],
)
def test_osm_restrictions(tmp_path, turn, members, expected):
    city = osm_city(tmp_path, relation(f"restriction={turn}", *members), stops={"spacing_m": 30})
    assert (banned(city), verdicts(city), warned(city)) == (expected, {"obeyed": 1}, [])


@pytest.mark.parametrize(
    ("tags", "drive_as", "verdict"),
    [
        ("restriction=no_left_turn,except=psv;bicycle", [], "obeyed"),
        ("restriction=no_left_turn,except=psv;bicycle", ["bus"], "exempt"),
        ("restriction=no_left_turn,except=taxi", ["bus"], "obeyed"),
        ("restriction=no_left_turn,except=motorcar", [], "exempt"),
        ("restriction:motorcar=no_left_turn", [], "obeyed"),
        ("restriction:bus=no_left_turn", ["bus"], "exempt"),
        ("type=restriction:hgv,restriction=no_left_turn", [], "exempt"),
        ("restriction=no_right_turn_on_red", [], "exempt"),
        ("restriction:conditional=no_left_turn @ (07:00-09:00)", [], "part_time"),
        ("restriction=no_left_turn,hour_on=7,hour_off=9", [], "part_time"),
        ("restriction=give_way", [], "unclear"),
        ("restriction=no_turn", [], "obeyed"),
        ("restriction=No_Left_Turn;no_u_turn", [], "obeyed"),
        ("restriction=no_left_turn;only_straight_on", [], "unclear"),
        ("restriction=no_left_turn @ (07:00-09:00)", [], "part_time"),
        ("restriction=no_left_turn,restriction:conditional=none @ (Su)", [], "obeyed"),
        ("restriction=none", [], "exempt"),
        ("restriction=no_left_turn,restriction:bus=none", ["bus"], "exempt"),
        ("restriction=no_left_turn,restriction:bus=none", ["taxi"], "obeyed"),
        ("restriction=no_left_turn,except=psv,restriction:bus=no_left_turn", ["bus"], "obeyed"),
        ("restriction=no_left_turn,except=bicycle; Taxi", ["taxi"], "exempt"),
        ("restriction:motorcar=no_left_turn", ["bus"], "exempt"),
        ("restriction:motor_vehicle=no_left_turn", ["bus", "taxi"], "obeyed"),
        ("restriction:bus:conditional=no_left_turn @ (Su)", [], "exempt"),
        ("restriction:vehicle:conditional=no_left_turn @ (Su)", [], "part_time"),
        ("type=restriction:motorcar,restriction=no_left_turn", [], "obeyed"),
    ],
)
def test_whom_a_restriction_binds(tmp_path, tags, drive_as, verdict):
    city = osm_city(tmp_path, relation(tags, *LEFT), drive_as=drive_as)
    assert verdicts(city) == {verdict: 1}
    assert banned(city) == ({(11, 12, 2)} if verdict == "obeyed" else set())


def grid_with(link, tags, node_tags):
    """The grid, with more tags on one street, which is drawn from its lower node to its higher."""
    ways = [(each, ROAD | tags_of(tags if each == link else "")) for each in LINKS]
    return osm_text(GRID, ways, node_tags)


@pytest.mark.parametrize(
    ("tags", "link", "access", "verdict"),
    [
        ("restriction=no_left_turn,except=bus", (2, 12), "bus=no", "obeyed"),
        ("restriction=no_left_turn,except=bus", (11, 12), "psv=no", "obeyed"),
        ("restriction=no_left_turn,except=bus", (2, 12), "bus:backward=no", "obeyed"),
        ("restriction=no_left_turn,except=bus", (2, 12), "bus:forward=no", "exempt"),
        ("restriction:bus=no_left_turn", (11, 12), "access=no,bus=yes", "obeyed"),
        ("restriction:bus=no_left_turn", (2, 12), "oneway=yes,oneway:bus=no", "obeyed"),
        ("restriction:bus=no_left_turn", (11, 12), "oneway=yes,oneway:bus=no", "exempt"),
    ],
)
@pytest.mark.parametrize("gate", [{}, {12: {"barrier": "gate", "foot": "no"}}])
def test_only_a_mode_that_may_use_the_streets_lifts_a_ban(
    tmp_path, tags, link, access, verdict, gate
):
    text = grid_with(link, access, gate)
    city = osm_city(tmp_path, relation(tags, *LEFT), text=text, drive_as=["bus"])
    assert verdicts(city) == {verdict: 1}
    assert len(city.network.bans) == (verdict == "obeyed")


def test_restrictions_for_different_modes_add_up(tmp_path):
    both = [relation(f"restriction:{mode}=no_left_turn", *LEFT) for mode in ("motorcar", "bus")]
    city = osm_city(tmp_path, *both, drive_as=["bus"])
    assert (banned(city), verdicts(city)) == ({(11, 12, 2)}, {"obeyed": 2})

    cars = relation("restriction:motorcar=only_straight_on", way(11, 12), 12, way(12, 13))
    buses = relation("restriction:bus=only_left_turn", *LEFT)
    assert banned(osm_city(tmp_path, cars, buses, drive_as=["bus"])) == {(11, 12, 11), (11, 12, 22)}

    longer = relation("restriction:bus=no_u_turn", way(11, 12), [way(2, 12)], way(1, 2))
    assert banned(osm_city(tmp_path, both[0], longer, drive_as=["bus"])) == {(11, 12, 2, 1)}


@pytest.mark.parametrize("via", list(permutations([(2, 12), (12, 13), (3, 13)])))
def test_via_ways_in_any_order_and_direction(tmp_path, via):
    turn = relation("restriction=no_u_turn", way(1, 2), [way(*link) for link in via], way(3, 4))
    assert banned(osm_city(tmp_path, turn)) == {(1, 2, 12, 13, 3, 4)}


def test_restrictions_that_cannot_be_used_are_counted(tmp_path):
    text = grid_osm({99: (150, 150)}, [([12, 99], {"highway": "service"})])
    relations = [
        relation("restriction=only_left_turn", way(11, 12), 12, 777),
        relation("restriction=only_left_turn", way(11, 12), 12, len(LINKS) + 1),
        relation("restriction=only_left_turn", way(11, 12), 12, way(23, 24)),
        relation("restriction=no_left_turn", 777, 12, 778),  # beyond the map
    ]
    city = osm_city(tmp_path, *relations, text=text)
    assert verdicts(city) == {"missing_street": 1, "not_driven": 1, "unclear": 1}
    assert not city.network.bans
    rows = dict(account({"read": city.account})["Streets"])
    assert rows["Turn bans"].startswith("1 passed over for a missing street; 1 on streets that")


def test_ways_of_several_edges(tmp_path):
    """Only the edges at the junction count. A way that runs through it could mean either side."""
    whole = [[11, 12, 13], [13, 23, 33], [13, 14]]
    rest = [
        link for link in LINKS if link not in [(11, 12), (12, 13), (13, 23), (23, 33), (13, 14)]
    ]
    text = osm_text(GRID, [(refs, ROAD) for refs in whole + rest])
    relations = [
        relation("restriction=no_right_turn", 1, 13, 2),
        relation("restriction=no_right_turn", 3, [2], rest.index((32, 33)) + 4),
        relation("restriction=no_right_turn", 1, 12, rest.index((12, 22)) + 4),
    ]
    city = osm_city(tmp_path, *relations, text=text)
    assert banned(city) == {(12, 13, 23), (14, 13, 23, 33, 32)}
    assert verdicts(city) == {"obeyed": 2, "unclear": 1}


def test_a_ban_at_a_barrier_that_cars_pass(tmp_path):
    text = grid_osm(node_tags={12: {"barrier": "gate", "foot": "no"}})
    city = osm_city(tmp_path, relation("restriction=no_left_turn", *LEFT), text=text)
    assert banned(city) == {(12,)}  # from the gate's node on one arm to that on the other
    ((arriving, leaving),) = city.network.bans
    assert city.network.edges["link"][[arriving // 2, leaving // 2]].tolist() == [*LEFT[::2]]


def test_without_the_key_nothing_is_banned(tmp_path):
    city = osm_city(tmp_path, relation("restriction=no_left_turn", *LEFT), turn_bans=False)
    assert not city.network.bans and "streets.turn_bans" in warned(city)[0]
    assert [warning.code for warning in osm_city(tmp_path).warnings] == ["no_turn_bans"]


def test_overpass(tmp_path):
    answer = json.loads(overpass_text())
    members = [("way", way(11, 12) - 1, "from"), ("node", 12, "via"), ("way", way(2, 12) - 1, "to")]
    members = [dict(zip(("type", "ref", "role"), each, strict=True)) for each in members]
    tags = {"restriction": "no_left_turn"}
    answer["elements"].append({"type": "relation", "id": 1, "members": members, "tags": tags})
    city = city_of(write(tmp_path / "a.json", json.dumps(answer)), turn_bans=True)
    assert banned(city) == {(11, 12, 2)}


def transition(final_heading, *sequence, **when):
    entries = [{"connector_id": f"c{n}", "segment_id": f"s{at}"} for n, at in sequence]
    return {"sequence": entries, "final_heading": final_heading, "when": when}


def overture_city(tmp_path, *segments, **streets):
    features = overture_features(*segments)
    for at, feature in enumerate(features["features"]):
        feature["properties"]["id"] = f"s{at}"
    city = city_of(write(tmp_path / "a.geojson", json.dumps(features)), turn_bans=True, **streets)
    number = {tuple(xy): 10 * (xy[0] // 100) + xy[1] // 100 + 1 for xy in GRID.values()}
    places = (city.network.xy - city.network.xy.min(axis=0)).round().astype(int).tolist()
    city.network.nodes["node_id"] = [number[tuple(xy)] for xy in places]
    return city


def test_overture(tmp_path):
    transitions = [
        transition("backward", (12, 5), heading="forward"),
        transition("forward", (13, 6)),
        transition("backward", (11, 4), (31, 3), heading="backward", mode=["hgv"]),
        transition("forward", (11, 4), (31, 3), heading="backward", mode=["motor_vehicle"]),
        transition("forward", (12, 5), during="Mo 07:00-09:00"),
        transition("forward", (12, 99)),
    ]
    city = overture_city(tmp_path, {}, {"prohibited_transitions": transitions})
    assert banned(city) == {(11, 12, 2), (12, 13, 23), (14, 13, 23), (12, 11, 21, 31, 32)}
    assert verdicts(city) == {"obeyed": 3, "exempt": 1, "part_time": 1, "missing_street": 1}


@pytest.mark.parametrize(
    ("closed", "expected"),
    [
        ({}, {(11, 12, 2)}),
        ({"heading": "backward"}, {(11, 12, 2)}),
        ({"heading": "forward"}, set()),
    ],
)
def test_overture_beside_a_street_without_buses(tmp_path, closed, expected):
    for_cars = transition("backward", (12, 5), heading="forward", mode=["car"])
    no_buses = {"access_type": "denied", "when": {"mode": ["bus"]} | closed}
    segments = [{}, {"prohibited_transitions": [for_cars]}, {}, {}, {}]
    city = overture_city(tmp_path, *segments, {"access_restrictions": [no_buses]}, drive_as=["bus"])
    assert banned(city) == expected


def matsim_city(tmp_path, lists, modes=None, **streets):
    """The `lists` are those of link 11-12. `modes` are by link, where they are not car and bus."""
    text = matsim_text()
    for u, v in ARCS:
        before, _, after = text.partition(f'<link from="{u}" to="{v}"')
        after = after.replace("car,bus", (modes or {}).get((u, v), "car,bus"), 1)
        text = f'{before}<link id="{u}-{v}" from="{u}" to="{v}"{after}'
    attribute = f'<attribute name="disallowedNextLinks">{json.dumps(lists)}</attribute>'
    before, _, after = text.partition('id="11-12"')
    after = after.replace("/>", f"><attributes>{attribute}</attributes></link>", 1)
    path = write(tmp_path / "n.xml", f'{before}id="11-12"{after}')
    return city_of(path, turn_bans=True, **streets)


@pytest.mark.parametrize(
    ("drive_as", "modes", "expected"),
    [
        ([], {}, {(11, 12, 2), (11, 12, 22, 21)}),
        (["bus"], {}, {(11, 12, 2)}),
        (["bus"], {(22, 21): "car"}, {(11, 12, 2), (11, 12, 22, 21)}),
        (["bus"], {(12, 22): "car"}, {(11, 12, 2), (11, 12, 22, 21)}),
        (["bus"], {(21, 22): "car"}, {(11, 12, 2)}),
        (["bus"], {(12, 13): "bus"}, {(11, 12, 2), (11, 12, 13)}),
    ],
)
def test_matsim(tmp_path, drive_as, modes, expected):
    lists = {"car": [["12-2"], ["12-22", "22-21"]], "bus": [["12-2"], ["12-13"]]}
    city = matsim_city(tmp_path, lists, modes, drive_as=drive_as)
    assert banned(city) == expected
    assert verdicts(city) == {"obeyed": len(expected), "exempt": 3 - len(expected)}


@pytest.mark.parametrize(("modes", "verdict"), [("car,taxi", "exempt"), ("taxi", "obeyed")])
def test_matsim_binds_cars_by_the_mode_that_lets_them_in(tmp_path, modes, verdict):
    assert verdicts(matsim_city(tmp_path, {"taxi": [["12-2"]]}, {(11, 12): modes})) == {verdict: 1}


def gmns_city(tmp_path, movements, uses=None, more=None, **streets):
    """The movements from node 11 at node 12, by the node they lead to. `uses` are the links'."""
    files = gmns_files()
    header, *rows = files["link.csv"].splitlines()
    files["link.csv"] = f"link_id,{header}\n"
    for link, row in zip(LINKS, rows, strict=True):
        files["link.csv"] += f"{way(*link)},{row}{(uses or {}).get(link, '')}\n"
    files["movement.csv"] = "mvmt_id,node_id,ib_link_id,ob_link_id,allowed_uses,penalty\n"
    for node, cells in movements.items():
        files["movement.csv"] += f"{node},12,{way(11, 12)},{way(12, node)},{cells}\n"
    return city_of(write(tmp_path / "gmns", files | (more or {})), **{"turn_bans": True} | streets)


@pytest.mark.parametrize(
    ("movements", "uses", "drive_as", "banned_to"),
    [
        ({13: ",", 22: "auto,", 2: "bike,"}, {}, [], {2, 11}),
        ({13: "bus,"}, {}, [], {2, 11, 13, 22}),
        ({13: "none,"}, {}, [], {2, 11, 13, 22}),
        ({13: "bus,"}, {}, ["bus"], {2, 11, 22}),
        ({13: "bus,"}, {(12, 13): "auto"}, ["bus"], {2, 11, 13, 22}),
        ({13: ","}, {(12, 13): "bus"}, [], {2, 11, 22}),
        ({2: ",", 11: "all,", 13: ",", 22: ","}, {}, [], set()),
    ],
)
def test_gmns_bans_all_but_our_listed_movements(tmp_path, movements, uses, drive_as, banned_to):
    city = gmns_city(tmp_path, movements, uses, drive_as=drive_as)
    assert banned(city) == {(11, 12, node) for node in banned_to}


def test_gmns_says_what_it_passes_over(tmp_path):
    by_hour = {"movement_tod.csv": "mvmt_tod_id,mvmt_id,allowed_uses\n1,13,none\n"}
    city = gmns_city(tmp_path, {13: ",30", 22: ",0"}, more=by_hour)
    assert "a penalty for 1 turn." in warned(city)[-2] and "movement_tod.csv" in warned(city)[-1]
    assert city.account["streets"]["unused"] == ["movement_tod.csv", "penalty in movement.csv"]
    assert "streets.turn_bans" in warned(gmns_city(tmp_path, {13: ","}, turn_bans=False))[-1]


def drive_s(city_file, **streets):
    """The direct drive from a quarter of the way along 11-12 to the middle of 12-2."""
    trips = log((0, 100, 25, 50, 100))
    fleet = {"plans": ["door"], "vehicles": 1, "speed_factor": 1, "walk_under_m": 0}
    scenario = Scenario(streets={"path": city_file} | streets, fleet=fleet)
    return run(scenario, trips=trips).rides["drive_s"].item()


def test_vans_drive_round_a_turn_of_any_name(tmp_path):
    osm_city(tmp_path, relation("restriction=no_turn", *LEFT))
    around_s = drive_s(tmp_path / "a.osm", turn_bans=True, u_turn_s=600)
    assert around_s == pytest.approx((25 + 100 + 100 + 50) / (30 / 3.6), abs=1)


@pytest.mark.parametrize(("drive_as", "metres"), [([], 275), (["bus"], 125)])
def test_a_bus_lane_against_the_traffic(tmp_path, drive_as, metres):
    text = grid_with((2, 12), "vehicle:backward=no,bus:backward=designated", {})
    found_s = drive_s(write(tmp_path / "a.osm", text), drive_as=drive_as)
    assert found_s == pytest.approx(metres / (30 / 3.6), abs=1)


def test_bans_that_leave_no_loop_are_named_as_the_cause(tmp_path):
    ring = [(1, 11), (11, 12), (12, 2), (2, 1), (12, 13), (21, 11)]
    text = osm_text(GRID, [(link, ROAD | {"oneway": "yes"}) for link in ring])
    city = osm_city(tmp_path, relation("restriction=only_straight_on", 2, 12, 5), text=text)
    assert [warning.code for warning in city.warnings][-1] == "streets_banned_off"
    with pytest.raises(InputError, match=r"^The banned turns leave no loop\D*streets.turn_bans"):
        drive_s(tmp_path / "a.osm", turn_bans=True)


def test_bans_are_named_when_they_put_a_door_beyond_all_streets(tmp_path):
    text = grid_osm({98: (400, 0), 99: (12_000, 0)}, [([31, 98], ROAD), ([98, 99], ROAD)])
    no_entry = relation("restriction=no_entry", len(LINKS) + 1, 98, len(LINKS) + 2)
    core = osm_city(tmp_path, no_entry, text=text).core
    with pytest.raises(InputError, match=r"of 1 stop or trip end\. .*streets\.turn_bans"):
        core.locate(np.array([[EAST + 11_900.0, NORTH]]), np.array([-1]))
