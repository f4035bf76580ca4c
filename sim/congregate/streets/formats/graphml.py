"""GraphML, from any version of osmnx or from networkx."""

from pathlib import Path
from typing import Any

from congregate.files.xml import elements
from congregate.streets.graph import Graph


def read_graphml(path: Path) -> Graph:
    """GraphML with every value left as text.

    networkx and osmnx take two to three times as long to load the same files, as they convert every
    value and build a graph that is not needed here.
    """
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
    nodes, edges, about, directed = {}, [], {}, True
    for kind, element in elements(path, {"key", *defaults}):
        if kind == "key":
            names[element.get("id")] = name = element.get("attr.name", "")
            if (default := element.find("{*}default")) is not None:
                for owner in defaults:
                    if element.get("for", "all") in (owner, "all"):
                        defaults[owner][name] = default.text
            continue
        data = defaults[kind] | {names.get(item.get("key"), ""): item.text for item in element}
        if kind == "node":
            nodes[element.get("id")] = data
        elif kind == "edge":
            edges.append((element.get("source"), element.get("target"), data))
        else:
            about, directed = data, element.get("edgedefault") != "undirected"
    return Graph(str(path), about.get("crs"), directed, nodes, edges)
