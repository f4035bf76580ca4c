import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import osmnx as ox
import pytest

from congregate import InputError
from town import lon_lat, quick, town_graph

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
def answers(monkeypatch, tmp_path):
    """Overpass's answers in turn, the last one for ever, served on loopback."""
    queue = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send(200, [] if "Nowhere" in self.path else [PLACE])

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send(*(queue.pop(0) if len(queue) > 1 else queue[0]))

        def send(self, status, body):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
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
        ((500, {}), "500"),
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
