"""Sending statements to the server, one at a time or side by side."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from resilience_graph.cypher import statement

if TYPE_CHECKING:
    import neo4j

LANES = 2  # the server runs a statement on one core

Begin = Callable[[], AbstractContextManager["neo4j.Transaction"]]  # the store's way to open one more transaction
Item = TypeVar("Item")
Done = TypeVar("Done")


class Reply(NamedTuple):
    columns: list[str]
    values: list[tuple[Any, ...]]
    wrote: bool

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.values]


def send(inner: "neo4j.Transaction", name: str, parameters: Mapping[str, Any] | None = None) -> Reply:
    result = inner.run(statement(name), dict(parameters or {}))
    # A Record's own iterator is several times slower than the tuple's.
    columns, values = list(result.keys()), [tuple(tuple.__iter__(record)) for record in result]
    return Reply(columns, values, result.consume().counters.contains_updates)


def in_lanes(work: Callable[[Item], Done], items: Iterable[Item], lanes: int = LANES) -> Iterator[Done]:
    """`map`, on so many threads. It draws few items ahead, and leaves none at work when it ends."""
    if lanes == 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(lanes)
    begun: deque[Future[Done]] = deque()
    try:
        for item in items:
            begun.append(pool.submit(work, item))
            if len(begun) > 2 * lanes:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
