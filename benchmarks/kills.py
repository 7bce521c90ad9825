"""kill -9 in the middle of writes of national size. It takes minutes, so the tests do the same on a small graph."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from benchmarks.frame import Measurement, Options
from benchmarks.graph import inventory_and_server
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import Graph, connect
from resilience_graph.graph.groups import group
from resilience_graph.graph.inventory import infer_graph, load
from resilience_graph.graph.records import list_analyses
from resilience_graph.graph.removal import remove
from resilience_graph.server.workspace import Workspace
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.result import save
from tests.support.faults import kill_client, killing_server, steps_of

_NODES = "MATCH (n) RETURN labels(n), count(*), sum(size(keys(n))), sum(n.contingency_rank), sum(n.revision)"
_LINKS = "MATCH ()-[r]->() RETURN type(r), count(*), sum(toInteger(r.share * 1e6))"
_KILLS = [("server", 0.3), ("client", 0.45), ("client", 0.98)]  # after what part of the write's statements


def run(options: Options) -> Iterator[Measurement]:
    with inventory_and_server(options, "kills") as (label, assets, server):

        def check(name: str, write: Callable[[Graph], object]) -> Measurement:
            torn, note = _cut_short(server, write)
            return Measurement(f"{label} in Neo4j: kills that tore {name}", torn, "kills", 0, note)

        yield check("load", partial(load, assets=assets))
        yield check("infer", infer_graph)
        yield check("group", partial(group, km=5))
        with connect(server.path) as graph:
            analysis = analyze(graph, k=10, write=False)
        yield check("write-back", partial(_save_afresh, analysis=analysis))


def _save_afresh(graph: Graph, analysis: Analysis) -> None:
    """A write-back that, like the other writes, can be repeated and fails aloud."""
    if analysis.id in set(list_analyses(graph)["id"]):
        remove(graph, analysis=analysis.id)
    if error := save(analysis, graph).write_error:
        raise ResilienceError(error)


def _cut_short(server: Workspace, write: Callable[[Graph], object]) -> tuple[int, str]:
    """How many kills left neither the old graph nor the new one, and what each left."""
    before, spare = _census(server), server.path.with_name("spare")
    server.stop()
    shutil.copytree(server.path, spare)
    with connect(server.path) as graph:
        steps = len(steps_of(write, graph))
    names = {_census(server): "new", before: "old"}
    assert len(names) == 2, "the write changed nothing, so it shows nothing"
    server.stop()
    shutil.rmtree(server.path)
    spare.rename(server.path)

    left = {}
    for victim, part in _KILLS:
        server.start()
        if victim == "client":
            kill_client(server.path, write, int(part * steps), after=0.01)
        else:
            killing = killing_server(server, int(part * steps), lambda: None)
            with connect(server.path) as graph, killing, suppress(ResilienceError):
                write(graph)
        left[f"{victim} at {part:.0%}"] = state = names.get(_census(server), "TORN")
        if state != "old":
            break
    else:
        with connect(server.path) as graph:
            write(graph)
    return list(left.values()).count("TORN"), "; ".join(f"{moment}: {state}" for moment, state in left.items())


def _census(server: Workspace) -> tuple[str, ...]:
    with connect(server.path) as graph:
        with graph._store.read():  # waits for a write under way, and settles one that was cut short
            pass
        return tuple(sorted(str(row) for part in (_NODES, _LINKS) for row in graph._store.query(part)[1]))
