import bz2
import gzip

import osmium
import pytest

from congregate import InputError
from congregate.streets.read import read_network
from congregate.streets.tags import classify
from town import lon_lat


@pytest.mark.parametrize(
    ("tags", "uses"),
    [
        ("highway=residential", "walk forward backward"),
        ("highway=residential,oneway=yes", "walk forward"),
        ("highway=residential,oneway=-1", "walk backward"),
        ("highway=primary,junction=roundabout", "walk forward"),
        ("highway=motorway", "forward"),
        ("highway=motorway,oneway=no", "forward backward"),
        ("highway=trunk,motorroad=yes", "forward backward"),
        ("highway=residential,access=private", ""),
        ("highway=residential,access=no,foot=yes", "walk"),
        ("highway=residential,access=no,motor_vehicle=yes", "forward backward"),
        ("highway=residential,motor_vehicle=no", "walk"),
        ("highway=residential,access=destination", "walk forward backward"),
        ("highway=primary,foot=no", "forward backward"),
        ("highway=primary,sidewalk=separate", "walk forward backward"),
        ("highway=primary,foot=no,sidewalk:both=separate", "walk forward backward"),
        ("highway=cycleway", ""),
        ("highway=cycleway,foot=designated", "walk"),
        ("highway=cycleway,segregated=no", "walk"),
        ("highway=service", "walk"),
        ("highway=steps", "walk"),
        ("highway=construction,foot=yes", ""),
        ("highway=proposed", ""),
    ],
)
def test_tag_rules(tags, uses):
    street = classify(dict(tag.split("=") for tag in tags.split(",")))
    found = {"walk": street.walkable, "forward": street.forward, "backward": street.backward}
    assert [use for use, allowed in found.items() if allowed] == uses.split()


NODES = {
    1: (0, 0),
    2: (100, 0),
    3: (200, 0),
    4: (300, 0),
    5: (400, 0),
    6: (100, 100),
    7: (200, 100),
}
NODES |= {8: (600, 0), 9: (700, 0), 10: (650, 90), 11: (0, 0)}
WAYS = [
    ([1, 2, 3], {"highway": "residential"}),
    ([3, 4], {"highway": "residential", "bridge": "yes"}),
    ([4, 4, 5, 99, 8], {"highway": "residential"}),  # 99 is clipped off
    ([2, 6, 7, 3], {"highway": "footway"}),
    ([8, 9, 10, 8], {"highway": "residential", "junction": "roundabout"}),
    ([1, 11], {"highway": "residential"}),
    ([1, 6, 7, 1], {"building": "yes"}),
]
EDGES = {(1, 2): 100, (2, 3): 100, (3, 4): 100, (4, 5): 100, (8, 8): 306, (1, 11): 0}


def osm_xml(sign=1, ways_first=False):
    nodes = "".join(
        '<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(sign * n, *lon_lat(*xy))
        for n, xy in NODES.items()
    )
    ways = "".join(
        f'<way id="{sign * at}">'
        + "".join(f'<nd ref="{sign * n}"/>' for n in refs)
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
        + "</way>"
        for at, (refs, tags) in enumerate(WAYS, 1)
    )
    return f'<osm version="0.6">{ways + nodes if ways_first else nodes + ways}</osm>'.encode()


def roads(path, **options):
    table = read_network(path, [], **options).table
    return {(abs(e.u), abs(e.v)): round(e.length_m) for e in table[table["forward"]].itertuples()}


@pytest.mark.parametrize(
    "content",
    [osm_xml(), gzip.compress(osm_xml()), bz2.compress(osm_xml()), osm_xml(-1), osm_xml(1, True)],
    ids=["plain", "gzip", "bz2", "negative ids", "ways first"],
)
def test_xml_is_cut_at_junctions_way_ends_and_missing_nodes(tmp_path, content):
    (tmp_path / "map").write_bytes(content)
    assert roads(tmp_path / "map") == EDGES
    assert read_network(tmp_path / "map", []).edges["at_grade"].tolist().count(False) == 1


def test_pbf_and_bbox(tmp_path):
    (tmp_path / "a.osm").write_bytes(osm_xml())
    with osmium.SimpleWriter(str(path := tmp_path / "a.osm.pbf")) as writer:
        osmium.apply(str(tmp_path / "a.osm"), writer)
    assert roads(path) == EDGES
    assert set(roads(path, bbox=(*lon_lat(50, -50), *lon_lat(350, 50)))) == {(2, 3), (3, 4)}
    with pytest.raises(InputError, match=r"inside streets\.bbox"):
        roads(path, bbox=(0, 0, 1, 1))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        roads(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (osm_xml()[:500], "truncated"),
        (gzip.compress(osm_xml())[:200], "truncated"),
        (b'<osm version="0.6"></osm>', "no streets"),
        (b'<osm version="0.6"><remark>runtime error: timed out</remark></osm>', "timed out"),
        (b"<html>Not found</html>", "not a street file"),
        (b"<graphml><graph><node id=", "truncated"),
        (b'<graphml><graph><node id="a"/></graph></graphml>', "node a has no coordinates"),
        (b'<?xml version="1.0" encoding="gbk"?><graphml/>', "as UTF-8"),
        (b"<graphml><graph></graph></graphml>", "no streets"),
        (b"SQLite format 3\0 and no more", "cannot be read"),
    ],
)
def test_bad_files_are_named(tmp_path, content, message):
    (tmp_path / "map.osm").write_bytes(content)
    with pytest.raises(InputError, match=f"map.osm: .*{message}"):
        roads(tmp_path / "map.osm")
