"""A piece of a change: one statement, with no more rows than a modest transaction holds.

Sizes count relationships, since the server's memory and time go by those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

PIECE_SIZE = 5_000  # larger pieces are no faster: they outlive Java's young generation
NODE = 2  # the size of making or changing a node
NODE_WITH_LINKS = 10  # and of deleting one
_BYTES_IN_LINK = 200

Item = TypeVar("Item")


@dataclass(frozen=True)
class Piece:
    statement: str
    parameters: dict[str, Any]
    size: int = 1
    undo: "Piece | None" = None  # for an addition, unless it hangs on a node whose making is undone
    unlisted: int = 0  # at most so many nodes are made as :ResilienceNew, to become :Resilience when the change ends


@dataclass(frozen=True)
class PieceGroup:
    """Pieces of one kind. Unless they are `in_order`, they may be written side by side."""

    doing: str
    pieces: Sequence[Piece]
    in_order: bool = True


def size_of_bytes(count: int) -> int:
    return 1 + count // _BYTES_IN_LINK


def with_nulls(values: "pd.Series") -> list[Any]:
    """A column for the driver, which would send a missing value as NaN."""
    return values.astype(object).where(values.notna(), None).tolist() if values.hasnans else values.tolist()


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    names, columns = list(table.columns), [with_nulls(values) for _, values in table.items()]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def apart(items: Sequence[Item]) -> list[Item]:
    """The two halves taking turns. Of pieces in order along the map, those side by side then seldom lock one node."""
    half = (len(items) + 1) // 2
    return [items[place] for place in sorted(range(len(items)), key=lambda place: place % half)]


def spans(count: int, each: int = 1) -> list[slice]:
    """Of `count` rows of the size `each`, those that each piece takes."""
    step = max(1, PIECE_SIZE // each)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def uneven_spans(sizes: Sequence[int]) -> Iterator[slice]:
    """The same for rows of these sizes."""
    start = total = 0
    for end, size in enumerate(sizes, start=1):
        total += size
        if total >= PIECE_SIZE or end == len(sizes):
            yield slice(start, end)
            start, total = end, 0


def pieces_of(statement: str, rows: "Sequence[Any] | pd.DataFrame", each: int = 1, **parameters: Any) -> list[Piece]:
    """A statement for each span of `rows`, which it gets as $rows."""
    listed = records(rows) if hasattr(rows, "columns") else list(rows)
    parts = (listed[span] for span in spans(len(listed), each))
    return [Piece(statement, {"rows": part, **parameters}, len(part) * each) for part in parts]


def unlisted(label: str, nodes: Sequence[dict[str, Any]], sizes: Sequence[int]) -> list[Piece]:
    """Nodes to add, whose keys those that they replace still hold."""
    return [
        Piece("store/create_new", {"label": label, "rows": nodes[span]}, sum(sizes[span]), unlisted=len(nodes[span]))
        for span in uneven_spans(sizes)
    ]


def repeated(statement: str, count: int, each: int) -> list[Piece]:
    """A statement that takes any $count of the nodes that are left, as often as `count` nodes need."""
    counts = (span.stop - span.start for span in spans(count, each))
    return [Piece(statement, {"count": part}, part * each) for part in counts]


def deletion(keys: Sequence[str], each: int = NODE_WITH_LINKS) -> Piece:
    return Piece("inventory/delete_nodes", {"rows": list(keys)}, len(keys) * each)


def deleting(keys: Sequence[str], each: int = NODE_WITH_LINKS) -> list[Piece]:
    return [deletion(keys[span], each) for span in spans(len(keys), each)]
