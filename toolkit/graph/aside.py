"""How many stated dependencies wait for an end, without the reading of everything that `status` does."""

from resilience_graph.graph import stored
from resilience_graph.graph.connection import Graph


def count_aside(graph: Graph) -> int:
    with graph._store.read() as tx:
        stated = stored.read_stated(tx)
        return int(stored.waits(stated, tx.run("regions/all_keys")[0]["keys"]).sum()) if len(stated) else 0
