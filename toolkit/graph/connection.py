"""A connection to the graph."""

from pathlib import Path
from typing import TYPE_CHECKING

from resilience_graph.graph.target import Target
from resilience_graph.graph.transaction import stored_rules
from resilience_graph.model import checks
from resilience_graph.model.rules import Rules

if TYPE_CHECKING:
    from resilience_graph.graph.store import Store
    from resilience_graph.model.network import Network
    from resilience_graph.model.region import Region
    from resilience_graph.server.workspace import Workspace


def connect(
    workspace: Path | str | None = None,
    *,
    uri: str | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> "Graph":
    """Open the graph in a workspace, whose server is started if need be, or on your own server at `uri`.

    With neither, it is RESILIENCE_WORKSPACE's, else NEO4J_URI's, else that of `.resilience` in the current folder.
    The last three arguments default to NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE.
    """
    from resilience_graph.graph.store import Store

    return Graph(Store(Target.choose(workspace, uri, username, password, database)))


class Graph:
    """The inventory and its analyses in Neo4j. Get one from `connect`; close it, or use it in a `with` statement."""

    def __init__(self, store: "Store") -> None:
        self._store = store

    def __enter__(self) -> "Graph":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Graph at {self._store.target}>"

    def close(self) -> None:
        """End the connection. The server keeps running."""
        self._store.close()

    @property
    def address(self) -> str:
        """The server's Bolt address, with no password."""
        return self._store.target.address

    @property
    def browser(self) -> str | None:
        """The address of a workspace's Neo4j Browser. None for your own server."""
        return self._workspace.browser if self._workspace else None

    @property
    def rules(self) -> Rules:
        """The rules that the graph remembers."""
        return stored_rules(self._store.meta().get("rules"))

    def network(self, region: "Region | None" = None, *, stages: int = 3) -> "Network":
        """The whole graph in memory, or a region with its suppliers up to `stages` dependencies upstream."""
        from resilience_graph.graph.regions import extract

        return extract(self, region, stages=checks.whole_number(stages, "stages"), groups=False)

    @property
    def _workspace(self) -> "Workspace | None":
        return self._store.target.workspace
