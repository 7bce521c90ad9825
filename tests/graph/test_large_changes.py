"""A change in pieces is as whole as one transaction. Here the pieces are tiny, so that a small graph takes many."""

import contextlib
import hashlib
import json
import logging
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from neo4j.exceptions import Neo4jError

from resilience_graph.cypher.browser import saved_queries
from resilience_graph.errors import ResilienceError
from resilience_graph.graph import archive_values, store
from resilience_graph.graph.connection import connect
from resilience_graph.graph.inventory import load
from resilience_graph.graph.meta import FORMAT
from resilience_graph.graph.pieces import Piece
from resilience_graph.graph.status import status
from tests.support.faults import PATIENCE, kill_client, killing_server, steps_of, watching_steps
from tests.support.inventory import ask, end_our_transactions, snapshot
from tests.support.neo4j import run_cypher, small_pieces
from tests.support.scene import KINDS, complaint

pytestmark = pytest.mark.faults

UNFINISHED = Path(__file__).parents[1] / "fixtures" / "unfinished.zip"
KILLS = 5  # of each kind of write, unless --every-kill


def in_pieces(write, graph):
    with small_pieces(100):
        return write(graph)


def side(workspace):
    """'undo' or 'redo' while a change is unfinished, as a client that settles nothing sees it."""
    (meta,) = run_cypher(workspace, "MATCH (meta:Meta) RETURN meta.unfinished AS side, meta.format AS format")
    assert (meta["format"] > FORMAT) == bool(meta["side"])  # so the first release refuses it
    return meta["side"]


@pytest.fixture(scope="module")
def rehearsed(scene):
    """For a kind: the numbers of its commits in pieces, and the graph that it leaves, as one transaction does."""
    known = {}

    def rehearse(kind):
        if kind not in known:
            results = []
            for write in (scene.writes[kind], partial(in_pieces, scene.writes[kind])):
                scene.reset()
                with connect(scene.workspace) as graph:
                    steps = steps_of(write, graph)
                    results.append(snapshot(graph))
            assert results[0] == results[1] != scene.before
            known[kind] = [number for number, (name, _) in enumerate(steps) if name == "commit"], results[0]
        return known[kind]

    return rehearse


@pytest.mark.parametrize("kind", KINDS)
def test_the_next_command_finishes_or_undoes_a_killed_one(scene, rehearsed, kind, request):
    commits, after = rehearsed(kind)
    # At a commit, the next command races with the dead one's last piece.
    moments = sorted({commits[1 + (len(commits) - 3) * kill // (KILLS - 1)] for kill in range(KILLS)})
    if request.config.getoption("--every-kill"):
        moments = [step for commit in commits for step in (commit - 1, commit)]
    scene.reset()
    outcomes = []
    for step in moments:
        kill_client(scene.workspace, partial(in_pieces, scene.writes[kind]), step, after=0.002)
        state = scene.state()
        assert state in (scene.before, after), f"step {step}"
        outcomes.append("finished" if state == after else "undone")
        if state == after:
            scene.reset()
    assert (outcomes[0], outcomes[-1]) == ("undone", "finished")


@pytest.mark.parametrize(("part", "was"), [(0.3, "undo"), (0.85, "redo")])
def test_settling_may_be_killed_too_and_meanwhile_browser_says_so(scene, rehearsed, caplog, part, was):
    commits, after = rehearsed("load")
    scene.reset()
    kill_client(scene.workspace, partial(in_pieces, scene.writes["load"]), commits[int(part * len(commits))])
    kill_client(scene.workspace, None, 12)  # as it connects
    assert side(scene.workspace) == was
    assert "was cut short" in run_cypher(scene.workspace, saved_queries()["ranking"].text)[0]["note"]
    assert scene.state() == (after if was == "redo" else scene.before)
    assert ("Finishing it" if was == "redo" else "Undoing what it wrote") in caplog.text


@pytest.mark.parametrize(
    ("kind", "part", "said"), [("import", 0.2, "Nothing was changed"), ("infer", 0.85, "is saved")]
)
def test_a_killed_server_leaves_the_graph_whole(scene, rehearsed, kind, part, said):
    commits, after = rehearsed(kind)
    scene.reset()
    step = commits[int(part * len(commits))] + 1
    with connect(scene.workspace) as graph, killing_server(graph._workspace, step, partial(time.sleep, 0)):
        told = complaint(partial(in_pieces, scene.writes[kind]), graph)
    assert said in told or "all of this change or none" in told  # the other lane may have been committing
    assert scene.state() == (after if said == "is saved" else scene.before)


def wells(count):
    return pd.DataFrame(
        {"source": "wells", "id": range(count), "class": "water", "name": [f"W{n}" for n in range(count)]}
    )


def at_commit(wanted, act):
    """Calls `act` before the commit with this number, counted from 1."""
    commits = []

    @contextlib.contextmanager
    def around(number, kind):
        if kind == "commit":
            commits.append(number)
            if commits.index(number) + 1 == wanted:
                act()
        yield

    return watching_steps(around)


def test_a_piece_that_the_server_refuses_undoes_the_others_at_once(graph, workspace):
    load(graph, wells(1).assign(source="first", name="W299"))
    before = snapshot(graph)
    ask(graph, "CREATE CONSTRAINT own_names FOR (a:Asset) REQUIRE a.name IS UNIQUE")
    try:
        with pytest.raises(ResilienceError, match=r"already exists.*Nothing was changed"):
            in_pieces(partial(load, assets=wells(300)), graph)
    finally:
        ask(graph, "DROP CONSTRAINT own_names")
    assert side(workspace) is None
    assert snapshot(graph) == before


def test_ctrl_c_undoes_it_and_a_deadlock_is_tried_again(graph, workspace):
    def fail(error):
        raise error

    with at_commit(4, partial(fail, KeyboardInterrupt())), pytest.raises(KeyboardInterrupt):
        in_pieces(partial(load, assets=wells(300)), graph)
    assert ask(graph, "MATCH (n) RETURN n") == []
    deadlock = Neo4jError._hydrate_neo4j(code="Neo.TransientError.Transaction.DeadlockDetected", message="")
    with at_commit(4, partial(fail, deadlock)):
        in_pieces(partial(load, assets=wells(300)), graph)
    assert status(graph).asset_count == 300


def test_a_reader_waits_for_the_last_piece(graph, workspace, caplog, monkeypatch):
    waiting, readers = threading.Event(), []
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(store, "_QUIET_WAIT_SECONDS", 0.1)
    monkeypatch.setattr(caplog.handler, "emit", lambda record: "Waiting" in record.msg and waiting.set())
    with ThreadPoolExecutor(1) as pool, connect(workspace) as other:

        def read_meanwhile():
            readers.append(pool.submit(status, other))
            assert waiting.wait(PATIENCE) and not readers[0].done()

        with at_commit(4, read_meanwhile):
            in_pieces(partial(load, assets=wells(300)), graph)
        assert (readers[0].result().asset_count, readers[0].result().revision) == (300, 1)


def test_a_writer_that_lost_its_turn_writes_no_more(graph, workspace):
    """As when a server's time limit ends the transaction that holds it."""
    with pytest.raises(ResilienceError, match="another took over"), small_pieces(100), graph._store.write() as tx:
        tx.add("", [Piece("store/create_new", {"label": "Area", "rows": [{"key": "a"}]}, unlisted=1)])
        end_our_transactions(graph)
        with connect(workspace) as other:
            assert ask(graph, "MATCH (n) RETURN n") == []
            load(other, wells(2))
    assert (status(graph).asset_count, status(graph).area_count) == (2, 0)


def test_a_reading_in_lanes_fails_if_its_lock_has_gone(graph):
    load(graph, wells(60))
    with (
        pytest.raises(ResilienceError, match="ended the transaction early"),
        small_pieces(100),
        graph._store.read() as tx,
    ):
        end_our_transactions(graph)
        tx.batches("regions/classes", [f"wells:{number}" for number in range(60)], doing="")


@pytest.mark.parametrize("name", zipfile.ZipFile(UNFINISHED).namelist())
def test_a_change_that_a_release_left_unfinished_is_settled(graph, name):
    """The fixture has graphs as kills left them, each with what it must become. Never make it again."""
    with zipfile.ZipFile(UNFINISHED) as fixture:
        left = json.loads(fixture.read(name))
    nodes = [[labels, archive_values.decoded(properties)] for labels, properties in left["nodes"]]
    restore = """UNWIND $nodes AS row CREATE (node:$(row[0])) SET node = row[1] WITH collect(node) AS nodes
        UNWIND $links AS row WITH nodes[row[0]] AS start, nodes[row[1]] AS end, row
        CREATE (start)-[link:$(row[2])]->(end) SET link = row[3]"""
    graph._store.ensure_schema()
    ask(graph, restore, nodes=nodes, links=left["links"])
    assert side(graph._workspace.path) == name.removesuffix(".json").rpartition("-")[2]
    assert digest(snapshot(graph)) == left["becomes"]


def digest(state):
    return hashlib.sha256("\n".join(state).encode()).hexdigest()
