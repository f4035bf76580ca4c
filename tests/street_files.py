"""The grid town, and small maps, written in each street format."""

import json

import geopandas as gpd
import shapely

from congregate.settings import Stops, Streets
from congregate.stops.city import City
from congregate.streets.read import read_network
from congregate.warning import collecting
from town import CRS, EAST, NORTH, lon_lat

GRID = {10 * x + y + 1: (100 * x, 100 * y) for x in range(4) for y in range(4)}
"""Four by four nodes, of which all but the corners are stops."""
LINKS = [(n, n + step) for n in GRID for step in (1, 10) if n + step in GRID]
ARCS = LINKS + [(v, u) for u, v in LINKS]
ROAD = {"highway": "residential"}


def tags_of(text):
    return dict(tag.split("=") for tag in text.split(",") if tag)


def osm_text(nodes, ways, node_tags=None):
    def tagged(tags):
        return "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())

    parts = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}">'.format(n, *lon_lat(*xy))
        + f"{tagged((node_tags or {}).get(n, {}))}</node>"
        for n, xy in nodes.items()
    ]
    for at, (refs, tags) in enumerate(ways, 1):
        nds = "".join(f'<nd ref="{n}"/>' for n in refs)
        parts.append(f'<way id="{at}">{nds}{tagged(tags)}</way>')
    return f'<osm version="0.6">{"".join(parts)}</osm>'


def grid_osm(nodes=None, ways=(), node_tags=None):
    return osm_text(GRID | (nodes or {}), [*((link, ROAD) for link in LINKS), *ways], node_tags)


def overpass_text(geom=False):
    at = {n: dict(zip(("lon", "lat"), lon_lat(*xy), strict=True)) for n, xy in GRID.items()}
    ways = [
        {"type": "way", "id": i, "nodes": link, "tags": ROAD}
        | ({"geometry": [at[n] for n in link]} if geom else {})
        for i, link in enumerate(LINKS)
    ]
    nodes = [] if geom else [{"type": "node", "id": n} | at[n] for n in GRID]
    return json.dumps({"version": 0.6, "elements": ways + nodes})


def matsim_text(more=""):
    nodes = [f'<node id="{n}" x="{EAST + x}" y="{NORTH + y}"/>' for n, (x, y) in GRID.items()]
    links = [
        f'<link from="{u}" to="{v}" length="110" freespeed="{10 if u < v else 5}" modes="car,bus"/>'
        for u, v in ARCS
    ]
    return (
        '<!DOCTYPE network SYSTEM "network_v2.dtd"><network><attributes>'
        f'<attribute name="coordinateReferenceSystem">{CRS}</attribute></attributes>'
        f"<nodes>{''.join(nodes)}</nodes><links>{''.join(links)}{more}</links></network>"
    )


def gmns_files(length=100, more=""):
    nodes = ["{},{:.7f},{:.7f}\n".format(n, *lon_lat(*xy)) for n, xy in GRID.items()]
    links = [f"{u},{v},false,{length},25,local,\n" for u, v in LINKS]
    header = "from_node_id,to_node_id,directed,length,free_speed,facility_type,allowed_uses\n"
    return {
        "node.csv": "node_id,x_coord,y_coord\n" + "".join(nodes),
        "link.csv": header + "".join(links) + more,
    }


def fleetpy_files(nodes="", edges=""):
    rows = [f"{n},False,{EAST + x},{NORTH + y}\n" for n, (x, y) in GRID.items()]
    arcs = [f"{u},{v},100,{10 if u < v else 20},\n" for u, v in ARCS]
    return {
        "nodes.csv": "node_index,is_stop_only,pos_x,pos_y\n" + "".join(rows) + nodes,
        "edges.csv": "from_node,to_node,distance,travel_time,shortcut_def\n"
        + "".join(arcs)
        + edges,
        "crs.info": CRS,
    }


def grid_lines(**columns):
    """Four avenues and four streets, each one line. A short column is filled with its last cell."""
    rows = [[(100 * i, 100 * j) for j in range(4)] for i in range(4)]
    rows += [[(y, x) for x, y in row] for row in rows]
    lines = [shapely.LineString([(EAST + x, NORTH + y) for x, y in row]) for row in rows]
    filled = {name: cells + cells[-1:] * (8 - len(cells)) for name, cells in columns.items()}
    return gpd.GeoDataFrame(filled, geometry=lines, crs=CRS)


def link_lines(arcs):
    """A line for each arc, always drawn from the lower node to the higher."""
    lines = [shapely.LineString([lon_lat(*GRID[n]) for n in sorted(arc)]) for arc in arcs]
    return gpd.GeoDataFrame(arcs, columns=["init_node", "term_node"], geometry=lines, crs=4326)


def node_link_text(key="edges"):
    nodes = [{"id": n} | dict(zip("xy", lon_lat(*xy), strict=True)) for n, xy in GRID.items()]
    edges = [{"source": u, "target": v, "length": 100, "travel_time": 10} for u, v in ARCS]
    edges[0]["geometry"] = [lon_lat(0, 0), lon_lat(-9, 50), lon_lat(0, 100)]
    return json.dumps({"directed": True, "graph": {"crs": "epsg:4326"}, "nodes": nodes, key: edges})


def overture_features(*avenues):
    """The grid's eight lines, with connectors but no vertices inside, and these more properties."""
    lines = [[10 * i + j + 1 for j in range(4)] for i in range(4)]
    lines += [list(street) for street in zip(*lines, strict=True)]
    features = []
    for at, nodes in enumerate(lines):
        properties = {"subtype": "road", "class": "residential", "names": {"primary": f"No {at}"}}
        properties["connectors"] = [
            {"connector_id": f"c{n}", "at": step / 3} for step, n in enumerate(nodes)
        ]
        properties["speed_limits"] = [{"max_speed": {"value": 15, "unit": "mph"}}]
        properties |= avenues[at] if at < len(avenues) else {}
        line = {"type": "LineString", "coordinates": [lon_lat(*GRID[n]) for n in nodes[::3]]}
        features.append({"type": "Feature", "properties": properties, "geometry": line})
    return {"type": "FeatureCollection", "features": features}


def write(path, content):
    """Write a text, or a folder of texts by their names."""
    if isinstance(content, dict):
        path.mkdir(exist_ok=True)
        for name, text in content.items():
            write(path / name, text)
    else:
        path.write_text(content, encoding="utf-8")
    return path


def city_of(path, stops=None, **streets):
    settings = Streets(**streets)
    with collecting() as warnings:
        network = read_network(path, crs=settings.crs, bbox=settings.bbox, settings=settings)
        city = City(network, Stops(**stops or {}), 100)
    city.warnings = warnings
    return city


def speeds(network):
    """The speed of each drivable arc, by its nodes' ids."""
    edges = list(network.table.itertuples())
    ahead = {(e.u, e.v): round(e.speed_kph, 2) for e in edges if e.forward}
    return ahead | {(e.v, e.u): round(e.back_speed_kph, 2) for e in edges if e.backward}
