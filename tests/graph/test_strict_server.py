"""A server whose owner has set limits, as on a shared one."""

import pandas as pd
import psutil
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import connect
from resilience_graph.graph.inventory import load
from resilience_graph.graph.status import status
from resilience_graph.server.workspace import Workspace
from tests.support.neo4j import with_settings


def wells(count):
    return pd.DataFrame({"source": "wells", "id": range(count), "class": "water"})


@pytest.mark.neo4j
def test_limits_are_explained_and_lose_nothing(tmp_path):
    limits = ["db.lock.acquisition.timeout=1s", "db.memory.transaction.max=4m"]
    server = Workspace(tmp_path / "αυστηρό δ")
    try:
        with with_settings(*limits), connect(server.path) as graph, connect(server.path) as other:
            load(graph, wells(2))
            needed = [each for each in psutil.Process(server.pid).cmdline()[1:] if "resilience.home" not in each]
            assert all(each.isascii() for each in needed)  # or Java on Windows would garble them
            with pytest.raises(ResilienceError, match=r"ran out of memory.*It said.*db.memory.transaction.max"):
                load(graph, wells(20_000))
            with other._store.write(), pytest.raises(ResilienceError, match="busy with another write"):
                load(graph, wells(3))

            server.stop()
            with pytest.raises(ResilienceError, match="does not answer"):
                status(graph)
            with with_settings("server.databases.default_to_read_only=true"):
                server.start()
            with pytest.raises(ResilienceError, match=r"does not let this user write.*It said.*read.only"):
                load(graph, wells(3))
            assert (status(graph).asset_count, status(other).revision) == (2, 1)
    finally:
        server.stop()
