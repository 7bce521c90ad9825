"""Getting the network that a study needs, from a graph or from memory."""

from typing import TYPE_CHECKING, TypeAlias

from resilience_graph.errors import ResilienceError
from resilience_graph.model.assumptions import Assumptions
from resilience_graph.model.network import Network

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph

Data: TypeAlias = "Graph | Network"


def network_for(data: Data, assumptions: Assumptions, *, groups: bool = False) -> Network:
    """The region with its suppliers as far upstream as a cascade can reach it from."""
    if not isinstance(data, Network):
        from resilience_graph.graph.regions import extract

        return extract(checked_graph(data), assumptions.region, stages=assumptions.stages, groups=groups)
    if data.assets.empty:
        raise ResilienceError("There are no assets to analyse. Check that the file has rows.")
    return data if assumptions.region is None else data._extract(assumptions.region, assumptions.stages)


def checked_graph(data: object) -> "Graph":
    """What is not a network must be a graph."""
    from resilience_graph.graph.connection import Graph

    if not isinstance(data, Graph):
        raise ResilienceError(
            f"Give a Graph from connect() or a Network, not a {type(data).__name__}. Network(assets) takes a table."
        )
    return data
