"""One transaction, as the rest of the toolkit sees it. Only the store opens and ends them."""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from resilience_graph import progress
from resilience_graph.cypher import statement
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Rules

if TYPE_CHECKING:
    import neo4j
    import pandas as pd

FIRST_FORMAT = 1
FORMAT = 2  # the latest; a graph has it only while it needs it
BATCH_ROWS = 10_000


def checked_meta(meta: Mapping[str, Any]) -> dict[str, Any]:
    """The properties of :Meta, unless a later release wrote them."""
    if meta.get("format", FIRST_FORMAT) > FORMAT:
        raise ResilienceError(
            f"This graph has format {meta['format']}, which is newer than this release reads ({FORMAT}). "
            "Nothing was changed. Upgrade resilience-graph."
        )
    return {"format": FIRST_FORMAT, "revision": 0, **meta}


@lru_cache(maxsize=8)
def stored_rules(text: str | None) -> Rules:
    """The rules of `Meta.rules`; the default ones until some are stored."""
    return Rules.from_dict(json.loads(text)) if text else Rules.load()


def with_nulls(values: "pd.Series") -> list[Any]:
    """A column for the driver, which would send a missing value as NaN."""
    return values.astype(object).where(values.notna(), None).tolist()


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    names, columns = list(table.columns), [with_nulls(values) for _, values in table.items()]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


class Transaction:
    """Runs statements by name, and knows `meta`: the properties of :Meta, with this transaction's changes."""

    def __init__(self, inner: "neo4j.Transaction", meta: Mapping[str, Any]) -> None:
        self._inner = inner
        self.meta = checked_meta(meta)
        self._first_revision = self.revision
        self.wrote = False

    @property
    def revision(self) -> int:
        return int(self.meta["revision"])

    @property
    def rules(self) -> Rules:
        return stored_rules(self.meta.get("rules"))

    def run(self, name: str, /, **parameters: Any) -> list[dict[str, Any]]:
        """The statement's rows."""
        columns, rows = self._run(name, parameters)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def table(self, name: str, /, **parameters: Any) -> "pd.DataFrame":
        """The statement's rows, with its columns even when there are none."""
        import pandas as pd

        columns, rows = self._run(name, parameters)
        return pd.DataFrame(rows, columns=columns)

    def batches(
        self, name: str, rows: "Sequence[Any] | pd.DataFrame", /, *, doing: str = "Writing", **parameters: Any
    ) -> list[dict[str, Any]]:
        """Run a statement for each slice of `rows`, which it gets as $rows, and join what it returns."""
        found: list[dict[str, Any]] = []
        if not len(rows):
            return found
        with progress.task(doing, total=len(rows)) as bar:
            for start in range(0, len(rows), BATCH_ROWS):
                batch = rows[start : start + BATCH_ROWS]
                found += self.run(name, rows=records(batch) if hasattr(batch, "columns") else batch, **parameters)
                bar.advance(len(batch))
        return found

    def update_meta(self, **properties: Any) -> None:
        """Set those properties of :Meta that differ. None removes one."""
        if differing := {name: value for name, value in properties.items() if self.meta.get(name) != value}:
            self.run("store/update_meta", properties=differing)
            self.meta |= differing

    def changed(self, *, stale: bool = True) -> None:
        """Say that the data changed: raise the revision, once, and mark the analyses so far as stale."""
        if self.meta.get("as_loaded") == self._first_revision:  # an earlier release's write leaves it behind, so void
            self.update_meta(as_loaded=self._first_revision + 1)
        self.update_meta(revision=self._first_revision + 1)
        if stale:
            self.run("store/mark_stale")

    def _run(self, name: str, parameters: dict[str, Any]) -> tuple[list[str], list[tuple[Any, ...]]]:
        result = self._inner.run(statement(name), parameters)
        # A Record's own iterator is several times slower than the tuple's.
        columns, rows = list(result.keys()), [tuple(tuple.__iter__(record)) for record in result]
        self.wrote |= result.consume().counters.contains_updates
        return columns, rows
