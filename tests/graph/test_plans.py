"""Whatever the statistics say, no statement searches the whole graph for what it could look up or walk to.

Neo4j plans by the counts of the moment and by an index's last sample, which may date from when it was empty. It then
keeps the plan while the graph grows.
"""

import re
from importlib import resources

import neo4j
import pytest

from resilience_graph import cypher
from resilience_graph.cypher.browser import saved_queries
from resilience_graph.server.workspace import Workspace
from tests.support.neo4j import with_settings

STATEMENTS = {
    f"{folder.name}/{file.name.removesuffix('.cypher')}": file.read_text(encoding="utf-8")
    for folder in resources.files(cypher).iterdir()
    if folder.is_dir()
    for file in folder.iterdir()
    if file.name.endswith(".cypher")
}
PLANNED = [
    name for name in STATEMENTS if not re.fullmatch(r"store/\w*(index|indexes|constraint|blocked)|browser/.*", name)
]
SAVED = [name for name in STATEMENTS if name.startswith("browser/")]  # slow to plan, so tried on one shape alone
UNKEYED = re.compile(r"MATCH \(\w+:Resilience:\w+\)|\{ \(:Resilience\)")  # where a saved query means to scan
KEYED = re.compile(r"(MATCH|MERGE) \([\w:]+ \{key:|WHERE elementId\(|WHERE point\.")
# A statement that has a key or a place to start from may scan nothing, and any other once, except for these.
SCANS = {
    **{name: len(UNKEYED.findall(STATEMENTS[name])) for name in SAVED},
    "groups/totals": 2,
    "inventory/analysis_extent": 2,
    "journal/lock": 1,
    "records/list": 2,
    "records/mark_earlier": 2,
    "status/edits_read": 2,
    "status/sources": 3,
    "store/mark_stale": 2,
    "store/record_settings": 2,
}
# No hint rules out these plans, which only freak graphs bring.
EDGE_CHANGES = ["inventory/delete_edges", "inventory/update_edges"]  # shapes that leave no choice are slower
EXCUSED = {
    "empty": EDGE_CHANGES,
    "many assets, one link": EDGE_CHANGES,
}

ASSETS = """UNWIND range(1, $assets) AS n
CREATE (:Resilience:Asset {key: 'a:' + n, location: point({latitude: n % $places / 100.0, longitude: 0})})"""
OTHERS = """UNWIND range(1, $count) AS n
CREATE (:Resilience:$($label) {key: $label + '/' + n, id: toString(n)})"""
LINKS = """WITH COLLECT { MATCH (n:$($start)) RETURN n } AS starts, COLLECT { MATCH (n:$($end)) RETURN n } AS ends
UNWIND range(1, $count) AS n
WITH starts[n % size(starts)] AS start, ends[n * 7 % size(ends)] AS end
CREATE (start)-[:$($type)]->(end)"""
HAMLET = """WITH point({latitude: -50, longitude: 9}) AS place
CREATE (a:Resilience:Asset {key: 'x:1', location: place})-[:NEEDS_POWER {share: 1.0, origin: 'stated'}]->
  (:Resilience:Asset {key: 'x:2', location: place}), (a)-[:IN_AREA]->(:Resilience:Area {key: 'area'}),
  (a)-[:IN_GROUP]->(:Resilience:AssetGroup {key: 'group'}), (:Resilience:Analysis {key: 'analysis'})"""
KINDS = ["Area", "AssetGroup", "Analysis", "Study", "Contingency", "StatedDependencies"]
ENDS = {
    "NEEDS_POWER": ("Asset", "Asset"),
    "JOINS": ("Asset", "Asset"),
    "IN_AREA": ("Asset", "Area"),
    "IN_GROUP": ("Asset", "AssetGroup"),
    "DEPENDS_ON": ("AssetGroup", "AssetGroup"),
    "FOUND": ("Analysis", "Contingency"),
    "FAILS": ("Contingency", "Asset"),
}
# How many assets, in how many places; nodes of each other kind; dependencies; links of each other type.
GRAPHS = {
    "empty": (0, 1, 0, 0, 0),
    "one of each": (1, 1, 1, 1, 1),
    "many assets, one link": (3000, 3000, 0, 1, 0),
    "a town": (60, 60, 1, 400, 0),
    "few assets, many links": (12, 12, 2, 3000, 500),
    "few assets, much else": (5, 5, 300, 5, 5),
    "many assets in one place, few links": (3000, 1, 1, 2, 2),
    "a country": (3000, 3000, 100, 12_000, 3000),
}


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    """A driver for a server that samples and plans anew only when told, so that no test races with it."""
    server = Workspace(tmp_path_factory.mktemp("plans"))
    try:
        with with_settings("db.index_sampling.background_enabled=false", "dbms.cypher.min_replan_interval=24h"):
            server.start()
        login = server.username, server.password
        with neo4j.GraphDatabase.driver(server.bolt, auth=login, notifications_min_severity="OFF") as driver:
            yield driver
    finally:
        server.stop()


@pytest.fixture
def driver(own_server):
    """An empty graph with our indexes, sampled as empty."""
    own_server.execute_query("MATCH (n) DETACH DELETE n")
    for step in ("create_key_constraint", "create_location_index", "await_location_index"):
        own_server.execute_query(STATEMENTS[f"store/{step}"])
    own_server.execute_query("CALL db.prepareForReplanning()")
    return own_server


def fill(driver, assets, places, others, dependencies, links):
    driver.execute_query(ASSETS, assets=assets, places=places)
    for label in KINDS:
        driver.execute_query(OTHERS, label=label, count=others)
    for kind, (start, end) in ENDS.items():
        count = dependencies if kind == "NEEDS_POWER" else links
        driver.execute_query(LINKS, type=kind, start=start, end=end, count=count)


def plan_of(driver, text, rows):
    """The planner also goes by the length of each list that it is given."""
    lists = {"rows", "keys", "boxes", "contingencies", "asset", "supplier"}
    parameters = {name: [None] * rows for name in re.findall(r"\$(\w+)", text) if name in lists}
    return driver.execute_query(f"EXPLAIN {text}", parameters).summary.plan


def operators(plan):
    yield plan
    for child in plan.get("children", []):
        yield from operators(child)


def needless_scans(driver, names):
    """The scans of each statement that has too many."""
    found = {}
    for name in names:
        text = STATEMENTS[name]
        for rows in (1, 1000) if re.search(r"UNWIND \$", text) else (1,):
            steps = operators(plan_of(driver, text, rows))
            scans = [step["args"]["Details"] for step in steps if "Scan" in step["operatorType"]]
            if len(scans) > SCANS.get(name, 0 if KEYED.search(text) else 1):
                found[name] = scans
    return found


def test_every_lookup_demands_a_seek():
    """A scan of the whole index also satisfies USING INDEX. MERGE takes no hint, and always seeks."""
    lookups = re.compile(r"MATCH \([\w:]+ \{key:|WHERE point\.")
    hints = re.compile(r"USING (?:POINT )?INDEX SEEK ")
    assert [name for name, text in STATEMENTS.items() if len(lookups.findall(text)) != len(hints.findall(text))] == []


@pytest.mark.parametrize("size", GRAPHS)
def test_no_shape_of_graph_brings_a_needless_scan(driver, size):
    fill(driver, *GRAPHS[size])
    driver.execute_query("CALL db.prepareForReplanning()")
    assert needless_scans(driver, [name for name in PLANNED if name not in EXCUSED.get(size, [])]) == {}


@pytest.mark.parametrize("size", ["a town", "a country"])
def test_an_index_last_sampled_when_empty_is_not_scanned(driver, size):
    fill(driver, *GRAPHS[size])
    assert needless_scans(driver, PLANNED + SAVED * (size == "a country")) == {}


@pytest.mark.parametrize("size", GRAPHS)
def test_a_plan_stays_cheap_when_the_graph_outgrows_it(driver, size):
    """By cost, since EXPLAIN does not show the plans of subqueries inside expressions."""
    reads = {
        "browser/near": (saved_queries()["near"].in_full, {"given": {"latitude": -50, "longitude": 9}}),
        "regions/near": (None, {"latitude": -50, "longitude": 9, "metres": 5000}),
        "regions/in_boxes": (None, {"boxes": [[8, -51, 10, -49]]}),
        "regions/in_area": (None, {"key": "area"}),
        "regions/area_outline": (None, {"key": "area"}),
        "regions/assets": (None, {"rows": ["x:1", "x:2"], "groups": True, "more": ["demand"]}),
        "regions/classes": (None, {"rows": ["x:1", "x:2"]}),
        "regions/asset_data": (None, {"rows": ["x:1", "x:2"]}),
        "regions/dependencies": (None, {"rows": ["x:1", "x:2"]}),
        "regions/odd_joins": (None, {"rows": ["x:1", "x:2"]}),
        "records/analysis": (None, {"key": "analysis"}),
    }

    def costs():
        for name, (text, parameters) in reads.items():
            profile = driver.execute_query(f"PROFILE {text or STATEMENTS[name]}", parameters).summary.profile
            yield name, sum(step["dbHits"] for step in operators(profile))

    fill(driver, *GRAPHS[size])
    driver.execute_query("CALL db.prepareForReplanning()")
    dict(costs())  # makes the plans
    driver.execute_query("MATCH (n) DETACH DELETE n")
    fill(driver, 1000, 1000, 500, 1000, 1000)
    driver.execute_query(HAMLET)
    most = dict.fromkeys(reads, 200) | {"browser/near": 200 + 6 * 500}  # it also looks at each analysis, to choose one
    assert {name: cost for name, cost in costs() if not 0 < cost < most[name]} == {}


def test_a_hint_does_not_need_its_index(driver):
    """One who may not make indexes can still read."""
    driver.execute_query("DROP CONSTRAINT resilience_key")
    driver.execute_query("DROP INDEX resilience_location")
    driver.execute_query(HAMLET)
    assert [name for name in PLANNED if not plan_of(driver, STATEMENTS[name], 1)] == []
    (found,) = driver.execute_query(STATEMENTS["regions/dependencies"], rows=["x:1"]).records
    assert found["supplier"] == ["x:2"]
    assert [row["key"] for row in driver.execute_query(STATEMENTS["browser/near"]).records] == ["x:1", "x:2"]
