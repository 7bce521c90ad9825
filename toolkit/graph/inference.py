"""Inference in the graph."""

from pathlib import Path

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.editing import edit
from resilience_graph.inference.report import Inference
from resilience_graph.model.rules import Rules


def infer_graph(graph: Graph, *, rules: Rules | str | Path | None = None, max_km: float | None = None) -> Inference:
    """Infer afresh, write the edges that differ, and remember the rules."""
    named = None if rules is None else Rules.load(rules)

    def choose_rules(draft: Draft) -> None:
        if draft.assets.empty:
            raise ResilienceError(
                "The graph has no assets to infer dependencies for. Run `resilience load FILE` first."
            )
        draft.rules = Rules.load(named or draft.rules, max_km=max_km)

    inference = edit(graph, choose_rules, infer=True).inference
    assert inference is not None
    return inference
