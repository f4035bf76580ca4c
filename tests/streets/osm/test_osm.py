import bz2
import gzip
import re
import tempfile
from pathlib import Path

import osmium
import pytest

from congregate import InputError
from congregate.streets.read import read_network
from street_files import GRID, LINKS, ROAD, city_of, grid_osm, osm_text, write
from town import lon_lat
from warned import warned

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
    table = read_network(path, **options).table
    return {(abs(e.u), abs(e.v)): round(e.length_m) for e in table[table["forward"]].itertuples()}


@pytest.mark.parametrize(
    "content",
    [osm_xml(), gzip.compress(osm_xml()), bz2.compress(osm_xml()), osm_xml(-1), osm_xml(1, True)],
    ids=["plain", "gzip", "bz2", "negative ids", "ways first"],
)
def test_xml_is_cut_at_junctions_way_ends_and_missing_nodes(tmp_path, content):
    (tmp_path / "map").write_bytes(content)
    assert roads(tmp_path / "map") == EDGES
    assert read_network(tmp_path / "map").edges["at_grade"].tolist().count(False) == 1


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
        (gzip.compress(b'<osm version="0.6"><remark> runtime error: x</remark></osm>'), "part of"),
        (b'<osmChange version="0.6"><modify/></osmChange>', "changes or several versions"),
        (osm_text({}, [([1, 2], ROAD)]).encode(), "have no positions"),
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


@pytest.mark.parametrize("also", [[], [1, 12, 23]], ids=["no nodes", "some nodes"])
def test_positions_on_the_ways(tmp_path, also):
    def place(match):
        return '{} lon="{:.7f}" lat="{:.7f}"'.format(match[0], *lon_lat(*GRID[int(match[1])]))

    text = osm_text({n: GRID[n] for n in also}, [(link, ROAD) for link in LINKS])
    path = write(tmp_path / "a.osm", re.sub(r'<nd ref="(\d+)"', place, text))
    assert roads(path) == dict.fromkeys(LINKS, 100)
    assert set(roads(path, bbox=(*lon_lat(50, -50), *lon_lat(250, 50)))) == {(11, 21)}


def test_many_missing_nodes_are_noted(tmp_path):
    nodes = {n: xy for n, xy in GRID.items() if n < 30 and n != 4}
    city = city_of(write(tmp_path / "a.osm", osm_text(nodes, [(link, ROAD) for link in LINKS])))
    assert "12 of the streets' 48 points have no position" in warned(city)[0]


def test_history_is_refused_but_joined_extracts_are_not(tmp_path):
    text = grid_osm().replace('<way id="1">', '<way id="1" version="1">')
    way = re.search('<way id="1".*?</way>', text)[0]
    assert len(roads(write(tmp_path / "a.osm", text.replace(way, 2 * way)))) == len(LINKS)
    write(tmp_path / "b.osm", text.replace(way, way + way.replace('version="1"', 'version="2"')))
    with osmium.SimpleWriter(str(tmp_path / "c.osh.pbf")) as writer:
        osmium.apply(str(tmp_path / "a.osm"), writer)
    for name in "b.osm", "c.osh.pbf":
        with pytest.raises(InputError, match="several versions"):
            roads(tmp_path / name)


def test_a_full_temporary_folder_is_not_blamed_on_the_file(tmp_path):
    resource = pytest.importorskip("resource")
    path, limits = write(tmp_path / "a.osm", grid_osm()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
    try:
        with pytest.raises(InputError, match="TMPDIR"):
            read_network(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="open files cannot be listed")
@pytest.mark.parametrize("folder", ["plain", "with, comma"])
def test_reading_leaves_no_file_behind(tmp_path, monkeypatch, folder):
    (temporary := tmp_path / folder).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    whole = write(tmp_path / "a.osm", grid_osm())
    read_network(whole)  # which may open a library's own files
    before = len(list(Path("/dev/fd").iterdir()))
    read_network(whole)
    with pytest.raises(InputError, match="damaged"):
        read_network(write(tmp_path / "b.osm", grid_osm()[:900]))
    assert len(list(Path("/dev/fd").iterdir())) <= before and not list(temporary.iterdir())
