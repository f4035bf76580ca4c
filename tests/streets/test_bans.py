"""Banned turns in each format, as the nodes that they pass. Node 12 is at (100, 100)."""

import json

import pytest

from congregate.report.account import account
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
    ],
)
def test_whom_a_restriction_binds(tmp_path, tags, drive_as, verdict):
    city = osm_city(tmp_path, relation(tags, *LEFT), drive_as=drive_as)
    assert verdicts(city) == {verdict: 1}
    assert banned(city) == ({(11, 12, 2)} if verdict == "obeyed" else set())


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


def test_overture(tmp_path):
    def transition(final_heading, *sequence, **when):
        entries = [{"connector_id": f"c{n}", "segment_id": f"s{at}"} for n, at in sequence]
        return {"sequence": entries, "final_heading": final_heading, "when": when}

    transitions = [
        transition("backward", (12, 5), heading="forward"),
        transition("forward", (13, 6)),
        transition("backward", (11, 4), (31, 3), heading="backward", mode=["hgv"]),
        transition("forward", (11, 4), (31, 3), heading="backward", mode=["motor_vehicle"]),
        transition("forward", (12, 5), during="Mo 07:00-09:00"),
        transition("forward", (12, 99)),
    ]
    features = overture_features({}, {"prohibited_transitions": transitions})
    for at, feature in enumerate(features["features"]):
        feature["properties"]["id"] = f"s{at}"
    city = city_of(write(tmp_path / "a.geojson", json.dumps(features)), turn_bans=True)
    number = {tuple(xy): 10 * (xy[0] // 100) + xy[1] // 100 + 1 for xy in GRID.values()}
    places = (city.network.xy - city.network.xy.min(axis=0)).round().astype(int).tolist()
    city.network.nodes["node_id"] = [number[tuple(xy)] for xy in places]
    assert banned(city) == {(11, 12, 2), (12, 13, 23), (14, 13, 23), (12, 11, 21, 31, 32)}
    assert verdicts(city) == {"obeyed": 3, "exempt": 1, "part_time": 1, "missing_street": 1}


@pytest.mark.parametrize(
    ("drive_as", "expected"), [([], {(11, 12, 2), (11, 12, 22, 21)}), (["bus"], {(11, 12, 2)})]
)
def test_matsim(tmp_path, drive_as, expected):
    text = matsim_text()
    for u, v in ARCS:
        text = text.replace(f'<link from="{u}" to="{v}"', f'<link id="{u}-{v}" from="{u}" to="{v}"')
    lists = {"car": [["12-2"], ["12-22", "22-21"]], "bus": [["12-2"], ["12-13"]]}
    attribute = f'<attribute name="disallowedNextLinks">{json.dumps(lists)}</attribute>'
    before, _, after = text.partition('id="11-12"')
    after = after.replace("/>", f"><attributes>{attribute}</attributes></link>", 1)
    path = write(tmp_path / "n.xml", f'{before}id="11-12"{after}')
    assert banned(city_of(path, turn_bans=True, drive_as=drive_as)) == expected


def test_gmns_bans_the_movements_that_it_does_not_list(tmp_path):
    files = gmns_files()
    rows = files["link.csv"].splitlines()
    files["link.csv"] = "".join(f"{at or 'link_id'},{row}\n" for at, row in enumerate(rows))
    files["movement.csv"] = "mvmt_id,node_id,ib_link_id,ob_link_id,allowed_uses\n"
    for node, uses in (13, ""), (22, "auto"), (2, "bike"):
        files["movement.csv"] += f"{node},12,{way(11, 12)},{way(12, node)},{uses}\n"
    city = city_of(write(tmp_path / "gmns", files), turn_bans=True)
    assert banned(city) == {(11, 12, 2), (11, 12, 11)}
