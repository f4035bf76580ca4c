import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import osmnx as ox
import pytest

from congregate import InputError
from congregate.settings import Streets
from congregate.streets.osm.download import download
from congregate.streets.read import read_network
from street_files import speeds
from town import lon_lat, quick, town_graph
from warned import noting

WEST, SOUTH, EAST, NORTH = BOX = [*lon_lat(-50, -50), *lon_lat(650, 650)]
GRAPH = town_graph()
ELEMENTS = [
    {"type": "node", "id": n, "lon": d["x"], "lat": d["y"]} for n, d in GRAPH.nodes(data=True)
]
ELEMENTS += [
    {"type": "way", "id": 1000 * u + v, "nodes": [u, v], "tags": {"highway": "residential"}}
    for u, v in GRAPH.edges()
    if u < v
]
RING = [[WEST, SOUTH], [EAST, SOUTH], [EAST, NORTH], [WEST, NORTH], [WEST, SOUTH]]
PLACE = {"boundingbox": [SOUTH, NORTH, WEST, EAST], "lat": SOUTH, "lon": WEST, "importance": 1}
PLACE |= {"geojson": {"type": "Polygon", "coordinates": [RING]}, "display_name": "Town"}


@pytest.fixture
def log(monkeypatch):
    """The places asked for, and the pauses between tries, which take no time."""
    log = []
    clock = SimpleNamespace(monotonic=lambda: sum(s for s in log if s != "place"), sleep=log.append)
    monkeypatch.setattr("congregate.streets.osm.download.time", clock)
    return log


@pytest.fixture
def answers(monkeypatch, tmp_path, log):
    """Overpass's answers in turn, the last one for ever, served on loopback."""
    queue = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            log.append("place")
            self.send(200, [] if "Nowhere" in self.path else [PLACE])

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send(*(queue.pop(0) if len(queue) > 1 else queue[0]))

        def send(self, status, body, headers=(), stall_s=0):
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())
            threading.Event().wait(stall_s)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    for key in ("overpass_url", "nominatim_url"):
        monkeypatch.setattr(ox.settings, key, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(ox.settings, "doh_url_template", None)
    monkeypatch.setattr(ox.settings, "overpass_rate_limit", False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    before = dict(vars(ox.settings)), socket.getaddrinfo
    yield queue
    server.shutdown()
    server.server_close()
    assert (vars(ox.settings), socket.getaddrinfo) == before


@pytest.mark.parametrize("where", [{"streets__place": "Town"}, {"streets__bbox": BOX}])
def test_a_download_outlasts_a_busy_server_and_is_cached(answers, where):
    answers += [(429, {}), (200, {"elements": ELEMENTS}), (500, {})]
    assert len(quick(**where).stops) == 45
    assert len(quick(**where).stops) == 45


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((504, {}), "gave up after 2 s"),
        ((502, {}), "gave up after 2 s .*502.*Try later"),
        ((503, {}), "gave up after 2 s .*503.*Try later"),
        ((429, {}), "pause of 30 s"),
        ((200, {}, [("Content-Length", "99")]), "broke off"),
        ((200, b'{"elements": [{"type": "no'), "gave up after 2 s .*broke off"),
        ((500, {}), "500.*Try later"),
        ((200, []), "of no use"),
        ((200, {"elements": ELEMENTS, "remark": "runtime error"}), "only part of the data"),
        ((200, {"elements": []}), "No data"),
    ],
)
def test_failures_are_refused_and_not_cached(answers, tmp_path, answer, message):
    answers.append(answer)
    with pytest.raises(InputError, match=message):
        quick(streets__bbox=BOX, streets__timeout_s=2)
    assert not list(tmp_path.rglob("*.gz"))


def test_an_unknown_place_and_a_huge_box(answers):
    with pytest.raises(InputError, match="Nowhere"):
        quick(streets__place="Nowhere")
    with pytest.raises(InputError, match="over the limit"):
        quick(streets__bbox=[5, 45, 10, 50])


def test_pauses_are_as_asked_and_the_place_is_looked_up_once(answers, log):
    answers += [(429, {}), (503, {}, [("Retry-After", "70")]), (200, {"elements": ELEMENTS})]
    download("Town", None, 300)
    assert log == ["place", 30, 70]


def test_an_answer_that_stalls_is_not_blamed_on_being_offline(answers):
    answers.append((200, {}, [("Content-Length", "99")], 1.3))
    with pytest.raises(InputError, match=r"stalled.*timeout_s"):
        download(None, tuple(BOX), 1)


def test_implied_one_ways_and_barriers_survive_and_the_area_is_kept_to(answers):
    far = dict(zip(("lon", "lat"), lon_lat(900, 0), strict=True))
    nodes = [
        node | {"tags": {"barrier": "bollard"}} if node["id"] == 4 else node
        for node in ELEMENTS
        if node["type"] == "node"
    ]
    ways = [
        ([1, 2], {"highway": "primary", "junction": "circular"}),
        ([101, 102], {"highway": "motorway"}),
        ([3, 4, 5], {"highway": "residential"}),
        ([501, 601, 999], {"highway": "residential"}),
    ]
    elements = [{"type": "way", "id": refs[0], "nodes": refs, "tags": tags} for refs, tags in ways]
    answers.append((200, {"elements": [*nodes, {"type": "node", "id": 999} | far, *elements]}))
    with noting() as notes:
        arcs = speeds(read_network(download("Town", None, 300)))
    assert {arc for arc in arcs if min(arc) > 0} == {(1, 2), (101, 102), (501, 601), (601, 501)}
    assert not notes


def test_each_date_has_a_download_of_its_own(answers, monkeypatch):
    answers.append((200, {"elements": ELEMENTS}))
    paths, plain = [], "[out:json][timeout:{timeout}]{maxsize}"
    for more in "", '[date:"2020-01-01T00:00:00Z"]', '[date:"2021-01-01T00:00:00Z"]', "":
        monkeypatch.setattr(ox.settings, "overpass_settings", plain + more)
        paths.append(download(None, tuple(BOX), 300))
    assert len(set(paths)) == 3 and paths[0] == paths[3]


def test_turn_bans_outlast_the_cutting_of_ways(answers, tmp_path):
    members = [("way", 1002, "from"), ("node", 2, "via"), ("way", 2102, "to")]
    members = [dict(zip(("type", "ref", "role"), each, strict=True)) for each in members]
    ban = {"type": "relation", "id": 1, "members": members, "tags": {"restriction": "no_u_turn"}}
    answers.append((200, {"elements": [*ELEMENTS, ban]}))
    path = download(None, tuple(BOX), 300)
    earlier = path.rename(path.with_name(path.name.replace("-turns", "")))
    assert download(None, tuple(BOX), 300) == earlier
    assert download(None, tuple(BOX), 300, turn_bans=True) == path
    network = read_network(path, settings=Streets(turn_bans=True))
    ((first, second),) = network.bans
    ends = network.table.loc[[first // 2, second // 2], ["u", "v"]]
    assert ends.to_numpy().tolist() == [[1, 2], [2, 102]]
