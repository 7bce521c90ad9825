"""One reading or one change, as the rest of the toolkit sees it. Only the store begins and ends them.

A change `add`s what is new, at once, and `defer`s the rest to its end. That order is the same whether it stays one
transaction or grows into a journal's pieces.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from resilience_graph import progress
from resilience_graph.graph.lanes import LANES, Begin, Reply, in_lanes, send
from resilience_graph.graph.meta import checked_meta, stored_rules
from resilience_graph.graph.pieces import NODE, NODE_WITH_LINKS, Piece, PieceGroup, repeated
from resilience_graph.model import Rules

if TYPE_CHECKING:
    import neo4j
    import pandas as pd

    from resilience_graph.graph.journal import Journal

LARGEST_TRANSACTION = 50_000  # in the pieces' measure of size
BATCH_ROWS = 4_000  # of a reading; an asset brings ten or twenty relationships


class Transaction:
    """Runs statements by name, and knows `meta`: the properties of :Meta, with this change's own."""

    def __init__(
        self,
        inner: "neo4j.Transaction",
        meta: Mapping[str, Any],
        begin: Begin,
        take_turn: "Callable[[], tuple[neo4j.Transaction, Journal]] | None" = None,
    ) -> None:
        """`take_turn` is for a change. It gives a transaction that keeps others out until the end, and a journal."""
        self._inner, self._begin, self._take_turn = inner, begin, take_turn
        self._first_meta = checked_meta(meta)
        self.meta = dict(self._first_meta)
        self.journal: Journal | None = None  # once the change is too large for `inner`
        self._added: list[Piece] = []  # in `inner`
        self._deferred: list[PieceGroup] = []
        self._unlisted = 0
        self._stays_whole = False  # `inner` holds a write that cannot be undone

    @property
    def revision(self) -> int:
        return int(self.meta["revision"])

    @property
    def rules(self) -> Rules:
        return stored_rules(self.meta.get("rules"))

    @property
    def writes(self) -> bool:
        return self._take_turn is not None

    def run(self, name: str, /, **parameters: Any) -> list[dict[str, Any]]:
        """The statement's rows. One that writes keeps the change to a single transaction, however large."""
        return self._run(name, parameters).rows

    def table(self, name: str, /, **parameters: Any) -> "pd.DataFrame":
        """The statement's rows, with its columns even when there are none."""
        import pandas as pd

        reply = self._run(name, parameters)
        return pd.DataFrame(reply.values, columns=reply.columns)

    def batches(self, name: str, rows: Sequence[Any], /, *, doing: str, **parameters: Any) -> list[dict[str, Any]]:
        """Read with a statement for each slice of `rows`, which it gets as $rows, and join what it returns."""
        return list(chain.from_iterable(self.each_batch(name, rows, doing=doing, **parameters)))

    def each_batch(
        self, name: str, rows: Sequence[Any], /, *, doing: str, **parameters: Any
    ) -> Iterator[list[dict[str, Any]]]:
        parts = [{"rows": rows[start : start + BATCH_ROWS], **parameters} for start in range(0, len(rows), BATCH_ROWS)]
        if not parts:
            return

        def read_beside(part: dict[str, Any]) -> Reply:
            with self._begin() as other:
                return send(other, name, part)

        stays_here = len(parts) == 1 or self._added or self._stays_whole  # no other would see what is not committed
        replies = (self._run(name, part) for part in parts) if stays_here else in_lanes(read_beside, parts)
        with progress.task(doing, total=len(parts)) as bar:
            for reply in replies:
                yield reply.rows
                bar.advance()
        if not stays_here:
            send(self._inner, "store/meta")  # fails if the server has ended the transaction that holds the lock

    def add(
        self, doing: str, pieces: Iterable[Piece], *, total: int | None = None, in_order: bool = False
    ) -> list[dict[str, Any]]:
        """Write now what can be undone, and join the rows that it returns. `total` is the size of an iterator's."""
        if isinstance(pieces, Sequence):
            total = sum(piece.size for piece in pieces)
        if total == 0:
            return []
        self._journal_for(total or 0)
        rows, waiting = [], map(self._counted, pieces)
        with progress.task(doing, total=total) as bar:
            for piece in waiting:
                if journal := self._journal_for(piece.size):
                    rest, lanes = chain([piece], waiting), 1 if in_order else LANES
                    for size, reply in in_lanes(lambda each: (each.size, journal.add(each)), rest, lanes):
                        rows += reply.rows
                        bar.advance(size)
                    break
                rows += send(self._inner, piece.statement, piece.parameters).rows
                self._added.append(piece)
                bar.advance(piece.size)
        return rows

    def defer(self, doing: str, pieces: Sequence[Piece], *, in_order: bool = True) -> None:
        """Write this when the change ends, after all that was deferred before it. Until then no reading sees it."""
        if pieces:
            self._deferred.append(PieceGroup(doing, pieces, in_order))

    def later(self, name: str, /, **parameters: Any) -> None:
        """Defer one small statement."""
        self.defer("Saving", [Piece(name, parameters)])

    def flush(self) -> None:
        """Write what was deferred, for a reading that needs it. The change then stays a single transaction."""
        for step in self._last_steps():
            with progress.task(step.doing, total=len(step.pieces)) as bar:
                for piece in step.pieces:
                    self._run(piece.statement, piece.parameters)
                    bar.advance()

    def update_meta(self, **properties: Any) -> None:
        """Set these properties of :Meta. None removes one."""
        self.meta = {name: value for name, value in (self.meta | properties).items() if value is not None}

    def changed(self, *, stale: bool = True) -> None:
        """Say that the data changed: raise the revision, once, and mark the analyses so far as stale."""
        first = self._first_meta["revision"]
        if self.meta.get("as_loaded") == first:  # an earlier release's write leaves it behind, so void
            self.update_meta(as_loaded=first + 1)
        self.update_meta(revision=first + 1)
        if stale:
            self.later("store/mark_stale")

    def save(self) -> None:
        """Commit the change. One with a journal is then still to be settled."""
        before, after = self._first_meta, self.meta
        meta = {name: after.get(name) for name in before | after if not _is_same(before.get(name), after.get(name))}
        size = sum(piece.size for step in self._deferred for piece in step.pieces) + self._unlisted * NODE
        if journal := self._journal_for(size):
            journal.save(self._last_steps(), meta | {"format": after["format"]})
            return
        self.flush()
        if meta:
            self._run("store/update_meta", {"properties": meta})
        if self._added or self._stays_whole:
            self._inner.commit()

    def _counted(self, piece: Piece) -> Piece:
        self._unlisted += piece.unlisted
        discarding = Piece("store/discard_new", {"count": piece.unlisted}, piece.unlisted * NODE_WITH_LINKS)
        return replace(piece, undo=discarding) if piece.unlisted else piece

    def _last_steps(self) -> list[PieceGroup]:
        """New nodes are listed last, when those whose keys they take are gone."""
        self.defer("Saving", repeated("store/list_new", self._unlisted, NODE))
        steps, self._deferred, self._unlisted = self._deferred, [], 0
        return steps

    def _journal_for(self, size: int) -> "Journal | None":
        """None while `inner` has room for so much more."""
        assert self._take_turn, "a reading cannot write"
        is_large = sum(piece.size for piece in self._added) + size > LARGEST_TRANSACTION
        if is_large and not (self.journal or self._stays_whole):
            holder, (self._inner, self.journal) = self._inner, self._take_turn()
            self.journal.open(holder, self._first_meta, self._added)
            self._added = []
        return self.journal

    def _run(self, name: str, parameters: Mapping[str, Any]) -> Reply:
        reply = send(self._inner, name, parameters)
        assert not (reply.wrote and self.journal), "in a large change, a write must be added or deferred"
        self._stays_whole |= reply.wrote
        return reply


def _is_same(old: Any, new: Any) -> bool:
    return type(old) is type(new) and bool(old == new)
