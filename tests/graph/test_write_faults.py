"""Every kind of write, cut short by kill -9 of the client or of the server, leaves the old graph or the new one."""

import contextlib
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest

from resilience_graph.graph.connection import connect
from resilience_graph.graph.inventory import load
from resilience_graph.graph.status import status
from tests.support.faults import PATIENCE, kill_client, killing_server, steps_of
from tests.support.inventory import snapshot
from tests.support.networks import random_tables
from tests.support.scene import KINDS, complaint

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def rehearsals(scene):
    """By kind: the steps of the write when nothing goes wrong, and the graph that it leaves."""
    found = {}
    for kind, write in scene.writes.items():
        scene.reset()
        with connect(scene.workspace) as graph:
            found[kind] = steps_of(write, graph), snapshot(graph)
        assert found[kind][1] != scene.before
        assert [name for name, _ in found[kind][0]].count("commit") == 1
    return found


def commit_of(steps):
    """Its number and its seconds."""
    return next((number, seconds) for number, (name, seconds) in enumerate(steps) if name == "commit")


@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_client_leaves_the_graph_whole(scene, rehearsals, kind):
    steps, after = rehearsals[kind]
    commit, seconds = commit_of(steps)
    kill = partial(kill_client, scene.workspace, scene.writes[kind])
    scene.reset()
    for step in range(commit - 1, -1, -max(1, commit // 6)):
        kill(step)
        assert scene.state() == scene.before, f"step {step}"
    for delay in (0, seconds / 2):
        kill(commit, after=delay)
        assert scene.state() in (scene.before, after)
        scene.reset()
    kill(commit, after=None)
    assert scene.state() == after


# Each kill costs a boot, so the kinds take turns at the moments: a fraction of the statements, or of the commit's time.
SERVER_KILLS = [
    ("load", "statements", 0.7),
    ("load", "commit", 0.5),
    ("load-dependencies", "commit", 0.1),
    ("load-areas", "commit", 10),
    ("infer", "commit", 1),
    ("remove", "commit", 2),
    ("group", "statements", 0.8),
    ("write-back", "commit", 0.3),
    ("import", "commit", 0.8),
]
EVERY_MOMENT = [("statements", 0.4), ("statements", 0.9), ("commit", 0.4), ("commit", 3)]


def pytest_generate_tests(metafunc):
    if "moment" in metafunc.fixturenames:
        every_kill = [(kind, *moment) for kind in KINDS for moment in EVERY_MOMENT]
        kills = every_kill if metafunc.config.getoption("--every-kill") else SERVER_KILLS
        metafunc.parametrize(("kind", "moment", "fraction"), kills)


def test_a_killed_server_leaves_the_graph_whole(scene, rehearsals, kind, moment, fraction):
    steps, after = rehearsals[kind]
    commit, seconds = commit_of(steps)
    step, delay = (commit, fraction * seconds) if moment == "commit" else (int(fraction * commit), 0)
    scene.reset()
    with connect(scene.workspace) as graph, killing_server(graph._workspace, step, partial(time.sleep, delay)):
        said = complaint(scene.writes[kind], graph)
    state = scene.state()  # which starts the server again
    if said is None:
        assert moment == "commit" and state == after
    elif "Nothing was changed" in said:
        assert "does not answer" in said and state == scene.before
    else:
        assert "all of this change or none" in said and state in (scene.before, after)


def test_commands_in_two_processes_queue(graph, workspace, tmp_path):
    """Both wait behind a third, and so set off together."""
    for name in "ab":
        random_tables(seed=ord(name), size=200)[0].assign(source=name).to_csv(tmp_path / f"{name}.csv", index=False)
    command = [sys.executable, "-m", "resilience_graph", "load", "--workspace", workspace]
    load(graph, pd.DataFrame({"id": ["1"], "class": "water"}))
    with contextlib.ExitStack() as running:
        with graph._store.write():
            options = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
            loads = [running.enter_context(subprocess.Popen([*command, f"{name}.csv"], **options)) for name in "ab"]
            assert all(any("Waiting for another command" in line for line in each.stderr) for each in loads)
        assert [each.wait(PATIENCE) for each in loads] == [0, 0]
    assert (status(graph).asset_count, status(graph).revision) == (401, 3)
