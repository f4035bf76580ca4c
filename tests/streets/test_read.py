"""Whatever is done to a street file, reading it ends in a city or an InputError."""

import json
import random
import re
from itertools import islice

import networkx as nx
import numpy as np
import pytest

from congregate import InputError
from street_files import (
    ARCS,
    city_of,
    fleetpy_files,
    gmns_files,
    grid_lines,
    grid_osm,
    link_lines,
    matsim_text,
    node_link_text,
    overpass_text,
    overture_features,
    write,
)
from town import town_graph

SAMPLES = {
    "a.osm": lambda: grid_osm(node_tags={12: {"barrier": "bollard"}}),
    "a.json": overpass_text,
    "geom.json": lambda: overpass_text(geom=True),
    "a.graphml": lambda: "\n".join(nx.generate_graphml(town_graph(3))),
    "network.xml": matsim_text,
    "a.geojson": lambda: grid_lines(fclass=["primary"], oneway=["B"], maxspeed=[30]).to_json(),
    "gmns": lambda: gmns_files() | {"config.csv": "speed,crs\nkph,4326\n"},
    "fleetpy": fleetpy_files,
    "overture.geojson": lambda: json.dumps(overture_features()),
    "links.geojson": lambda: link_lines(ARCS).to_json(),
    "graph.json": node_link_text,
}
WORDS = ["", "0", "-1", "1e400", "1e300", "nan", "null", "9" * 30, "[]", "{}", '"', "é", "\0", ","]
WORDS += ["true", "4978", "1", "12", "90", "<", "[1]", "\n", "1e-320", "{[1]:2}"]


def spoil(content, rng):
    if isinstance(content, dict):
        name = rng.choice(sorted(content))
        return content | {name: spoil(content[name], rng)}
    for _ in range(rng.randint(1, 3)):
        if tokens := list(
            re.finditer(r'"[^"<>]*"|[\w.-]+' if rng.random() < 0.3 else r"[\w.-]+", content)
        ):
            token, other = rng.choice(tokens), rng.choice(tokens)
            word = rng.choice([rng.choice(WORDS), other[0]])
            if rng.random() < 0.25:
                content = content.replace(token[0], word)
            else:
                content = content[: token.start()] + word + content[token.end() :]
    return content[: rng.randint(0, len(content))] if rng.random() < 0.03 else content


def check(path):
    try:
        city = city_of(path, {"merge_m": 20, "spacing_m": 500})
    except InputError:
        return False
    measures = city.network.edges[["length_m", "speed_kph", "back_speed_kph"]].to_numpy(float)
    assert np.isfinite(measures).all() and (measures[:, 1:] > 0).all()
    assert np.isfinite(city.stop_xy).all() and city.stops["stop_id"].is_unique
    return True


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's remarks on the damage
@pytest.mark.parametrize("name", SAMPLES)
def test_spoilt_files(tmp_path, name):
    content, rng = SAMPLES[name](), random.Random(0)
    assert len(city_of(write(tmp_path / name, content)).stops) >= 5
    read = (check(write(tmp_path / name, spoil(content, rng))) for _ in range(100))
    assert sum(islice(read, 20)) or any(read)  # refusing everything is no way to pass


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<?xml version="1.0"?>\n<net version="1.16">\n<location netOffset="0,0"/></net>', "SUMO"),
        ("<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\n<END OF METADATA>\n", "TNTP"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, text, name):
    with pytest.raises(InputError, match=f"{name} network, which is not read. Give"):
        city_of(write(tmp_path / "town.net", text))
