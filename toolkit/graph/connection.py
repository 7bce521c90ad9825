"""A connection to the graph."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import resilience_graph as rg  # for type hints alone, which so resolve without importing pandas here
from resilience_graph.graph.meta import stored_rules
from resilience_graph.model import Rules, checks, public

if TYPE_CHECKING:
    from resilience_graph.case import Source
    from resilience_graph.graph.store import Store
    from resilience_graph.server.workspace import Workspace


class Graph:
    """The inventory and its analyses in Neo4j. Get one from `connect`; close it, or use it in a `with` statement."""

    def __init__(self, store: Any) -> None:
        self._store: Store = store  # the driver is imported only by `connect`

    def __enter__(self) -> Self:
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

    def network(self, region: "rg.Region | None" = None, *, stages: int = 3) -> "rg.Network":
        """Read the whole graph into memory, or a region.

        Parameters
        ----------
        region, stages : Region and int, optional
            The region, and how many dependencies upstream its suppliers are followed. Networks come whole.
        """
        return self._source().network(region, stages=checks.whole_number(stages, "stages"))

    def _source(self) -> "Source":
        from resilience_graph.graph.source import GraphSource

        return GraphSource(self)

    @property
    def _workspace(self) -> "Workspace | None":
        return self._store.target.workspace


@public()
def connect(
    workspace: Path | str | None = None,
    *,
    uri: str | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> Graph:
    """Open the graph in a workspace, whose server is started if need be, or on your own server.

    With neither, it is RESILIENCE_WORKSPACE's, else NEO4J_URI's, else that of `.resilience` in the current folder.

    Parameters
    ----------
    workspace : str or Path, optional
        The folder that holds the graph.
    uri : str, optional
        The address of your own server.
    username, password, database : str, optional
        For that server. Default: NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE.
    """
    from resilience_graph.graph.store import Store
    from resilience_graph.graph.target import Target

    return Graph(Store(Target.choose(workspace, uri, username, password, database)))


def connect_to_write(workspace: Path | str | None, meanwhile: Callable[[], None]) -> Graph:
    """`connect`, and make the indexes. If a server has to start first, this thread spends the wait on `meanwhile`."""
    from resilience_graph.graph.store import Store
    from resilience_graph.graph.target import Target

    launched = threading.Event()
    opened: Future[Graph] = Future()

    def open_graph() -> None:
        with ExitStack() as on_failure:
            try:
                store = Store(Target.choose(workspace, None, None, None, None, launched.set))
                on_failure.callback(store.close)
                store.ensure_schema()
                on_failure.pop_all()
                opened.set_result(Graph(store))
            except Exception as error:
                opened.set_exception(error)
        launched.set()

    # A daemon, so that Ctrl-C need not wait for the server.
    threading.Thread(target=copy_context().run, args=[open_graph], daemon=True).start()
    launched.wait()
    if not opened.done():
        meanwhile()
    return opened.result()
