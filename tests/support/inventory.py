"""A small inventory, and the whole graph as a value that tests can compare."""

import json

import pandas as pd

from tests.support.neo4j import run_cypher

VILLAGE = """\
id,name,class,latitude,longitude,owner
s1,North,substation,40.01,-88.0,Grid
s2,East,substation,40.0,-87.98,Grid
s3,South,substation,39.97,-88.0,Grid
s4,West,substation,40.0,-88.06,Grid
t1,Mast,cell_tower,40.0,-88.0,
h1,Clinic,health_care,40.002,-88.001,County
w1,Well,water,40.02,-88.02,County
"""


def write(folder, name, text):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def without(text, *ids):
    return "".join(line for line in text.splitlines(keepends=True) if line.split(",")[0] not in ids)


def rows(*stated, columns=("asset", "supplier", "share")):
    return pd.DataFrame(stated, columns=list(columns)[: len(stated[0])])


def write_boxes(folder, name="districts.geojson", **boxes):
    """Areas by name, each as west, south, east and north."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": area, "name": area},
            "geometry": {"type": "Polygon", "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]]},
        }
        for area, (w, s, e, n) in boxes.items()
    ]
    return write(folder, name, json.dumps({"type": "FeatureCollection", "features": features}))


def ask(graph, statement, **parameters):
    return run_cypher(graph._workspace.path, statement, **parameters)


def end_our_transactions(graph):
    ours = ask(graph, "SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.app = 'resilience'")
    ask(graph, "TERMINATE TRANSACTIONS $ids", ids=[row["id"] for row in ours])


def node(graph, key):
    """Its properties and `labels`, or None."""
    found = ask(graph, "MATCH (n:Resilience {key: $key}) RETURN n {.*, labels: labels(n)} AS n", key=key)
    return found[0]["n"] if found else None


def suppliers(graph, key, edge_type="NEEDS_POWER"):
    """Share by supplier."""
    statement = "MATCH (:Resilience {key: $key})-[r]->(s) WHERE type(r) = $type RETURN s.key AS key, r.share AS share"
    return {row["key"]: row["share"] for row in ask(graph, statement, key=key, type=edge_type)}


_EVERYTHING = """
RETURN COLLECT { MATCH (n) RETURN [labels(n), properties(n)] } AS nodes,
       COLLECT { MATCH (a)-[r]->(b) RETURN [coalesce(a.key, a.k), type(r), properties(r), b.key] } AS links
"""


def snapshot(graph, *, ignoring=()):
    """Every node and relationship, once any write under way has ended."""

    ignoring = [*ignoring, "as_loaded"] if "revision" in ignoring else ignoring  # which is a revision too

    def shown(properties):
        kept = {name: value for name, value in properties.items() if name not in ignoring}
        return sorted((name, round(value, 10) if isinstance(value, float) else value) for name, value in kept.items())

    with graph._store.read():
        pass
    nodes, links = graph._store.query(_EVERYTHING)[1][0]
    return sorted(
        [repr((sorted(labels), shown(properties))) for labels, properties in nodes]
        + [repr((start, kind, shown(properties), end)) for start, kind, properties, end in links]
    )


def empty(graph):
    ask(graph, "MATCH (n) DETACH DELETE n")
