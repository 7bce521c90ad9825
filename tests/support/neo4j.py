"""Pytest plugin: a real Neo4j that the tests start themselves, never one that the environment names."""

import contextlib
import os
from pathlib import Path
from unittest import mock

import pytest

from resilience_graph.server import configuration
from resilience_graph.server.workspace import Workspace

# Test servers live briefly and hold little, so Java's optimising compiler costs more than it earns.
QUICK_JAVA = "-XX:TieredStopAtLevel=1"


def pytest_addoption(parser):
    parser.addoption(
        "--keep-server",
        metavar="DIR",
        type=Path,
        help="use this scratch workspace and leave its server running for the next run; its graph is emptied",
    )
    parser.addoption("--every-kill", action="store_true", help="kill the server at four moments of each kind of write")
    parser.addoption("--small-pieces", action="store_true", help="write every change in pieces, as if it were large")


def pytest_configure(config):
    os.environ.setdefault("JDK_JAVA_OPTIONS", QUICK_JAVA)
    if config.getoption("--small-pieces"):
        patches = contextlib.ExitStack()
        patches.enter_context(small_pieces(200))
        config.add_cleanup(patches.close)


@contextlib.contextmanager
def small_pieces(size):
    """Every change takes the way of a large one, and a reading of more than a piece goes side by side."""
    from resilience_graph.graph import pieces, transaction

    with (
        mock.patch.object(pieces, "PIECE_SIZE", size),
        mock.patch.multiple(transaction, LARGEST_TRANSACTION=0, BATCH_ROWS=max(1, size // 4)),
    ):
        yield


def with_settings(*lines):
    """A server that is started in this block gets these settings too."""
    write_settings = configuration.write_settings

    def write_with_more(home, *ports):
        write_settings(home, *ports)
        with (home / "conf/neo4j.conf").open("a") as settings:
            settings.writelines(f"{line}\n" for line in lines)

    return mock.patch.object(configuration, "write_settings", write_with_more)


@pytest.fixture(scope="session")
def session_workspace(request, tmp_path_factory):
    """For fixtures that outlive a test. An earlier test may have killed its server."""
    kept = request.config.getoption("--keep-server")
    server = Workspace(kept or tmp_path_factory.mktemp("workspace"))
    try:
        server.start()
        yield server.path
    finally:
        if not kept:
            server.stop()


@pytest.fixture
def workspace(session_workspace):
    """The path of the session's running workspace."""
    Workspace(session_workspace).start()  # an earlier test may have killed it
    return session_workspace


def run_cypher(workspace, statement, **parameters):
    """Rows as dictionaries, through the bare driver: what any other client of the server would see."""
    import neo4j

    server = Workspace(workspace)
    with neo4j.GraphDatabase.driver(server.bolt, auth=(server.username, server.password)) as driver:
        return [record.data() for record in driver.execute_query(statement, parameters, database_="neo4j").records]


@pytest.fixture
def graph(workspace):
    """A connected Graph on the session's server, with no nodes."""
    from resilience_graph.graph.connection import connect

    run_cypher(workspace, "MATCH (n) DETACH DELETE n")
    with connect(workspace) as connected:
        yield connected
