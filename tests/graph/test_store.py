import logging
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import store
from resilience_graph.graph.connection import connect
from resilience_graph.graph.inventory import load
from resilience_graph.graph.status import status
from tests.support.inventory import VILLAGE, ask, end_our_transactions, node, snapshot, write


def one_asset(source):
    return pd.DataFrame({"source": [source], "id": "1", "class": "water"})


def test_a_write_that_fails_or_does_nothing_leaves_nothing(graph):
    with pytest.raises(ZeroDivisionError), graph._store.write():
        load(graph, one_asset("a"))
        raise ZeroDivisionError
    with graph._store.write(), graph._store.read():
        pass
    assert snapshot(graph) == []


def test_the_revision_rises_once_a_write_and_guards_late_results(graph):
    with graph._store.write(expect=0):
        load(graph, one_asset("a"))
        load(graph, one_asset("b"))
    assert node(graph, "meta")["revision"] == 1
    with pytest.raises(ResilienceError, match="revision 0 became 1"), graph._store.write(expect=0):
        pytest.fail("the block must not run")


def test_the_very_first_writers_queue(graph):
    ask(graph, "DROP CONSTRAINT resilience_key IF EXISTS")
    ask(graph, "DROP INDEX resilience_location IF EXISTS")
    together = threading.Barrier(4)

    def first_write(source):
        with connect(graph._workspace.path) as own:
            together.wait()
            return load(own, one_asset(source)).revision

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(first_write, "abcd")) == [1, 2, 3, 4]
    assert ask(graph, "MATCH (m:Meta) RETURN m.revision AS revision") == [{"revision": 4}]
    indexes = ask(graph, "SHOW INDEXES WHERE name STARTS WITH 'resilience'")
    assert {(index["type"], *index["labelsOrTypes"], *index["properties"]) for index in indexes} == {
        ("RANGE", "Resilience", "key"),
        ("POINT", "Resilience", "location"),
    }


def test_an_index_left_without_its_constraint_is_mended(graph):
    ask(graph, "DROP CONSTRAINT resilience_key IF EXISTS")
    ask(graph, "CREATE INDEX resilience_key FOR (n:Resilience) ON (n.key)")
    load(graph, one_asset("a"))
    assert [row["name"] for row in ask(graph, "SHOW CONSTRAINTS")] == ["resilience_key"]


@pytest.mark.parametrize("earlier", [0, 1])
def test_a_reader_waits_for_a_write_and_says_so(graph, earlier, caplog, monkeypatch):
    if earlier:
        load(graph, one_asset("earlier"))
    waiting = threading.Event()
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(store, "_QUIET_WAIT_SECONDS", 0.2)
    with ThreadPoolExecutor(1) as pool:
        with graph._store.write():
            load(graph, one_asset("a"))
            monkeypatch.setattr(caplog.handler, "emit", lambda record: "Waiting" in record.msg and waiting.set())
            reader = pool.submit(status, graph)
            assert waiting.wait(60)
            load(graph, one_asset("b"))
            assert not reader.done()
        assert reader.result().asset_count == earlier + 2


def test_a_slow_server_is_not_taken_for_another_command(graph, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(store, "_QUIET_WAIT_SECONDS", 0)
    asked, usual = threading.Semaphore(0), store.statement

    def slow_to_lock(name):
        if name == "store/is_blocked":
            asked.release()
        elif name == "store/lock":
            assert asked.acquire(timeout=60) and asked.acquire(timeout=60)
        return usual(name)

    monkeypatch.setattr(store, "statement", slow_to_lock)
    with graph._store.read():
        assert "Waiting" not in caplog.text


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_wait_at_once(graph, request, caplog, monkeypatch):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    load(graph, one_asset("a"))
    interrupt = partial(signal.pthread_kill, threading.get_ident(), signal.SIGINT)
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(store, "_QUIET_WAIT_SECONDS", 0.5)
    with connect(graph._workspace.path) as other, other._store.read(), pytest.raises(KeyboardInterrupt):
        monkeypatch.setattr(caplog.handler, "emit", lambda record: "Waiting" in record.msg and interrupt())
        load(graph, one_asset("b"))
    assert status(graph).asset_count == 1


def test_a_transaction_that_the_server_ends_is_explained(graph):
    with pytest.raises(ResilienceError, match="ended the transaction early"), graph._store.write():
        load(graph, one_asset("a"))
        end_our_transactions(graph)
        load(graph, one_asset("b"))
    assert snapshot(graph) == []


def test_a_newer_format_is_refused_untouched(graph, tmp_path):
    ask(graph, "CREATE (:Resilience:Meta {key: 'meta', format: 3, revision: 7})")
    for attempt in (
        lambda: connect(graph._workspace.path),
        lambda: load(graph, write(tmp_path, "village.csv", VILLAGE), rules="default"),
        lambda: status(graph),
    ):
        with pytest.raises(ResilienceError, match="format 3, which is newer"):
            attempt()
    assert ask(graph, "MATCH (n) RETURN n") == [{"n": {"key": "meta", "format": 3, "revision": 7}}]


def test_a_query_cannot_write(graph):
    with pytest.raises(ResilienceError, match="read access mode"):
        graph._store.query("CREATE (:Stray)")
    assert snapshot(graph) == []
