"""A generated town in the graph, and the graph's contents in a form that can be compared."""

from collections import Counter

import pandas as pd

from resilience_graph.graph.inventory import infer_graph, load
from resilience_graph.inputs.generate import generate

_REVISIONS = ("revision", "as_loaded")
_PROPERTIES = "COLLECT {{ UNWIND keys({0}) AS name RETURN [name, valueType({0}[name]), {0}[name]] ORDER BY name }}"


def load_town(graph, size=60, seed=0, out=None):
    """Loads and infers a town, and returns the same network made in memory."""
    network = generate(size, seed=seed, out=out)
    load(graph, network.assets.drop(columns=["weight", "inside"]))
    infer_graph(graph)
    return network


def load_places(graph, places, **columns):
    """Loads substations p:0, p:1… at these (latitude, longitude), and returns their table."""
    table = pd.DataFrame(places, columns=["latitude", "longitude"], dtype=float)
    table = table.assign(source="p", id=table.index.astype(str), name="", **{"class": "substation", **columns})
    load(graph, table)
    return table.assign(key="p:" + table["id"])


def ask(graph, statement, **parameters):
    """The rows of a statement, as tuples."""
    return [tuple(row) for row in graph._store.query(statement, parameters)[1]]


def contents(graph):
    """Every node and relationship, with each property's type as the server sees it. Revisions are left out."""
    rows = ask(graph, f"MATCH (n) RETURN elementId(n), labels(n), {_PROPERTIES.format('n')}")
    nodes = {
        element: repr(
            (sorted(labels), [each for each in properties if "Meta" not in labels or each[0] not in _REVISIONS])
        )
        for element, labels, properties in rows
    }
    links = ask(graph, f"MATCH (a)-[r]->(b) RETURN elementId(a), elementId(b), type(r), {_PROPERTIES.format('r')}")
    return Counter(nodes.values()), Counter((nodes[a], nodes[b], kind, repr(rest)) for a, b, kind, rest in links)
