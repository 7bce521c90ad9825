import logging
import socket
import subprocess
import sys

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import connect
from resilience_graph.graph.store import check_version
from resilience_graph.graph.target import Target
from resilience_graph.server.workspace import Workspace


@pytest.fixture
def server(graph):
    return graph._workspace


@pytest.fixture
def dead_address():
    """A port that this test holds, and where nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def refusal(**arguments):
    with pytest.raises(ResilienceError) as raised:
        connect(**arguments)
    assert raised.value.__cause__ is None
    return str(raised.value)


def test_the_environment_names_a_server(server, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NEO4J_URI", server.bolt)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    with connect() as graph:
        assert (graph.address, graph.browser, graph.rules.name) == (server.bolt, None, "default")
    assert not Workspace.locate().exists


def test_a_named_workspace_beats_neo4j_uri(server, monkeypatch, dead_address):
    monkeypatch.setenv("NEO4J_URI", f"bolt://{dead_address}")
    with connect(server.path) as graph:
        assert (graph.address, graph.browser) == (server.bolt, server.browser)
    monkeypatch.setenv("RESILIENCE_WORKSPACE", str(server.path))
    with connect() as graph:
        assert graph.address == server.bolt
    assert dead_address in refusal(uri=f"bolt://{dead_address}")  # and an argument beats both


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_password_in_the_uri_works_and_is_never_shown(server, caplog, scheme):
    caplog.set_level(logging.INFO)
    host = server.bolt.removeprefix("bolt://")
    with connect(uri=f"{scheme}://neo4j:{server.password}@{host}") as graph, graph._store.write():
        shown = f"{graph!r} {graph.address} {graph._store.target!r} {caplog.text}"
    assert f"Writing to {scheme}://{host}" in shown
    assert server.password not in shown


def test_refusals_name_the_remedy_but_not_the_password(server, dead_address):
    host = server.bolt.removeprefix("bolt://")
    http = server.browser.split("/")[2]
    for arguments, remedy in [
        ({"uri": f"bolt://neo4j:s3cr@t/#@{dead_address}"}, "does not answer"),
        ({"uri": f"neo4j://{dead_address}", "password": "s3cr"}, "does not answer"),
        ({"uri": f"bolt://neo4j:s3cr@{http}"}, "Bolt port"),
        ({"uri": f"bolt+s://neo4j:s3cr@{host}"}, "right scheme"),
        ({"uri": f"http://neo4j:s3cr@{http}"}, "bolt://HOST"),
        ({"uri": f"neo4j:s3cr@{host}"}, "bolt://HOST"),
        ({"uri": f"bolt://{host}?password=s3cr"}, "bolt://HOST"),
        ({"uri": f"bolt://neo4j:s3cr@{host}"}, "NEO4J_PASSWORD"),
        ({"uri": server.bolt}, "NEO4J_PASSWORD"),
        ({"uri": server.bolt, "password": server.password, "database": "other"}, "no database 'other'"),
        ({"workspace": f"bolt://neo4j:s3cr@{host}"}, "is a folder"),
        ({"workspace": server.path, "uri": server.bolt}, "not both"),
        ({"workspace": server.path, "password": "s3cr"}, "its own user"),
    ]:
        message = refusal(**arguments)
        assert remedy in message, arguments
        assert "s3cr" not in message and server.password not in message


def test_a_password_is_read_whole():
    target = Target.choose(None, "neo4j+s://me:p%40ss:w@rd@[::1]:7000", None, None, None)
    assert (target.address, target.username, target.password) == ("neo4j+s://[::1]:7000", "me", "p@ss:w@rd")


def test_an_old_server_is_refused():
    for agent in ("Neo4j/5.26.0", "Neo4j/5.27-aura", "Neo4j/2025.01.0"):
        check_version(agent, "here")
    for agent in ("Neo4j/4.4.40", "Neo4j/5.9.0", "Neo4j/5.25.1"):
        with pytest.raises(ResilienceError, match=r"5\.26 or later"):
            check_version(agent, "here")


def test_a_closed_graph_says_so(graph):
    graph.close()
    with pytest.raises(ResilienceError, match="closed"):
        graph.network()


def test_importing_is_light():
    code = "import sys, resilience_graph.graph.connection; print({'neo4j', 'pandas', 'numpy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
