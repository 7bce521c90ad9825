"""Stopping a write at a chosen step, from the driver's side, so that the toolkit needs no hook for it.

A step is one statement or one commit.
"""

import contextlib
import multiprocessing
import threading
import time
from unittest import mock

import neo4j
import psutil

from resilience_graph.graph.connection import connect

PATIENCE = 600  # seconds; only a hang takes so long
_PRELOADED = ["inventory", "inference", "removal", "groups", "archive", "store"]


@contextlib.contextmanager
def watching_steps(around):
    """Run each step inside the context manager `around(number, kind)`, where kind is 'run' or 'commit'."""
    steps = []

    def watched(kind):
        real = getattr(neo4j.Transaction, kind)

        def step(*arguments, **options):
            steps.append(kind)
            with around(len(steps) - 1, kind):
                return real(*arguments, **options)

        return mock.patch.object(neo4j.Transaction, kind, step)

    with watched("run"), watched("commit"):
        yield


def steps_of(write, graph):
    """Do the write, and return the kind and the seconds of each step."""
    timed = []

    @contextlib.contextmanager
    def timing(number, kind):
        start = time.perf_counter()
        yield
        timed.append((kind, time.perf_counter() - start))

    with watching_steps(timing):
        write(graph)
    return timed


def _doomed_client(workspace, write, last_step, pipe):
    @contextlib.contextmanager
    def halting(number, kind):
        if number == last_step:
            pipe.send("begun")
        yield
        if number == last_step:
            pipe.send("ended")
            time.sleep(PATIENCE)

    with connect(workspace) as graph, watching_steps(halting):
        write(graph)


def kill_client(workspace, write, step, *, after=0.0):
    """Do the write in another process, and kill that `after` seconds into the step; with None, at the step's end."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context = multiprocessing.get_context(method)
    context.set_forkserver_preload(["scipy.spatial", *(f"resilience_graph.graph.{name}" for name in _PRELOADED)])
    ours, theirs = context.Pipe()
    client = context.Process(target=_doomed_client, args=(workspace, write, step, theirs))
    client.start()
    theirs.close()
    try:
        for _ in range(2 if after is None else 1):
            assert ours.poll(PATIENCE), "the write hung"
            ours.recv()  # an EOFError means that the write ended before this step
        time.sleep(after or 0)
    finally:
        client.kill()
        client.join()


@contextlib.contextmanager
def killing_server(server, step, wait):
    """Kill a workspace's server during a step, given by number or as 'commit', once `wait()` returns.

    No later step begins until it is dead.
    """
    process = psutil.Process(server.pid)
    killer = threading.Thread(target=lambda: (wait(), process.kill()))

    @contextlib.contextmanager
    def killing(number, kind):
        if step not in (number, kind):
            yield
            return
        killer.start()
        try:
            yield
        finally:
            killer.join()
            while server.pid is not None:
                time.sleep(0.01)

    with watching_steps(killing):
        yield
    assert killer.ident, "the write ended before this step"
