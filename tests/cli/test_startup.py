import subprocess
import sys

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import connect_to_write
from resilience_graph.server.workspace import Workspace
from tests.support.inventory import ask

SPARED = """
import sys
from resilience_graph.cli.startup import travel_light
travel_light()
import scipy.sparse, resilience_graph.solvers.benders
print("scipy.stats._stats_py" in sys.modules)
from scipy.stats import norm, rankdata
print(*rankdata([5, 1, 5]), round(norm.expect(lambda x: x * x), 6))
"""


def test_what_pyomo_imports_idly_is_loaded_only_when_used():
    ran = subprocess.run([sys.executable, "-c", SPARED], capture_output=True, text=True, check=True)
    assert ran.stdout == "False\n2.5 1.0 2.5 1.0\n"


@pytest.mark.neo4j
def test_other_work_is_done_while_a_server_boots(tmp_path):
    server, seen = Workspace(tmp_path / "workspace"), []
    try:
        for _ in range(2):  # the second finds it running
            with connect_to_write(server.path, lambda: seen.append(server.pid)) as graph:
                assert [row["name"] for row in ask(graph, "SHOW CONSTRAINTS")] == ["resilience_key"]
        assert seen == [server.pid]
    finally:
        server.stop()


def test_a_server_that_cannot_start_is_reported_before_the_other_work(tmp_path, monkeypatch):
    monkeypatch.setenv("RESILIENCE_HEAP", "plenty")
    with pytest.raises(ResilienceError, match="not a size"):
        connect_to_write(tmp_path / "workspace", lambda: pytest.fail("there is no wait to fill"))
