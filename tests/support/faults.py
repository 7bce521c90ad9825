"""Stopping a write at a chosen step, from the driver's side, so that the toolkit needs no hook for it.

A step is one statement or one commit.
"""

import contextlib
import itertools
import multiprocessing
import threading
import time
from unittest import mock

import neo4j
import psutil

from resilience_graph.graph.connection import connect

PATIENCE = 600  # seconds; only a hang takes so long
_PRELOADED = ["inventory", "removal", "groups", "archive", "store"]


@contextlib.contextmanager
def watching_steps(around):
    """Run each step inside the context manager `around(number, kind)`, where kind is 'run' or 'commit'."""
    numbers = itertools.count()

    def watched(kind):
        real = getattr(neo4j.Transaction, kind)

        def step(*arguments, **options):
            with around(next(numbers), kind):
                return real(*arguments, **options)

        return mock.patch.object(neo4j.Transaction, kind, step)

    with watched("run"), watched("commit"):
        yield


def steps_of(write, graph):
    """Do the write, and return the kind and the seconds of each step."""
    timed = {}

    @contextlib.contextmanager
    def timing(number, kind):
        start = time.perf_counter()
        yield
        timed[number] = kind, time.perf_counter() - start

    with watching_steps(timing):
        write(graph)
    return [step for _, step in sorted(timed.items())]


def _doomed_client(workspace, write, last_step, pipe):
    @contextlib.contextmanager
    def halting(number, kind):
        if number == last_step:
            pipe.send("begun")
        yield
        if number == last_step:
            pipe.send("ended")
            time.sleep(PATIENCE)

    if write is None:
        with watching_steps(halting):
            connect(workspace)
    else:
        with connect(workspace) as graph, watching_steps(halting):
            write(graph)


def kill_client(workspace, write, step, *, after=0.0):
    """Do the write in another process, and kill that `after` seconds into the step; with None, at the step's end.

    With no write, the steps are those of connecting.
    """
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
