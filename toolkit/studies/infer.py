"""Inference, in a graph or in memory."""

from pathlib import Path

from resilience_graph.errors import ResilienceError
from resilience_graph.inference.report import Inference
from resilience_graph.model.network import Network
from resilience_graph.model.rules import Rules
from resilience_graph.studies.scope import Data, checked_graph


def infer(data: Data, *, rules: Rules | str | Path | None = None, max_km: float | None = None) -> Inference:
    """Infer dependencies afresh, by the given rules or the present ones. Stated dependencies stay.

    A graph is changed in place, and remembers the rules. A network is not: the result's `network` is the new one.
    """
    if not isinstance(data, Network):
        from resilience_graph.graph.inference import infer_graph

        return infer_graph(checked_graph(data), rules=rules, max_km=max_km)
    if data._stated is None:
        raise ResilienceError("This network was read from a graph, without its stated rows. Call infer on the graph.")
    new_rules = Rules.load(rules or data.rules, max_km=max_km)
    return Inference.of(Network(data.assets, data._stated, rules=new_rules, infer=True))
