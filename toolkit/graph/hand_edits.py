"""An edit that someone made by hand, as in Browser, and the words for it."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.summary import Table
from resilience_graph.words import all_in_json, capitalised, command, counted, either, spaced

INFERRED_FROM = ("class", "latitude", "longitude", "capacity")
_NAMED = 6  # in a sentence
_SHOWN = 30  # in a table
_EFFECTS = {"refused": "refused", "counts": "yes", "ignored": "no"}


@dataclass(frozen=True)
class Edit:
    kind: Literal["asset", "dependency", "relationship"]  # the last is one that no analysis reads
    change: Literal["added", "changed", "deleted"]
    asset: str
    supplier: str | None = None  # or whatever else a relationship leads to
    service: str | None = None  # or a relationship's type
    property: str | None = None
    was: Any = None
    now: Any = None
    effect: Literal["counts", "ignored", "refused"] = "counts"  # on an analysis
    reason: str | None = None  # why it does not count

    def __str__(self) -> str:
        if self.kind == "asset" and self.change != "changed":
            return f"the asset {self.asset} was {self.change}"
        if self.kind == "relationship":
            return f"the relationship {self.service} from {self.asset} to {self.supplier} was {self.change}"
        what = self.asset
        if self.kind == "dependency":
            what = f"the dependency of {self.asset} on {self.supplier} for {spaced(str(self.service))}"
        if self.change == "changed":
            return f"the {self.property} of {what} went from {in_words(self.was)} to {in_words(self.now)}"
        return f"{what} was {self.change}" + (f" with the share {in_words(self.now)}" if self.now is not None else "")

    def explained(self) -> str:
        return f"{self} ({self.reason})" if self.reason else str(self)

    def moves_dependencies(self) -> bool:
        """Whether inference would notice it."""
        is_read = self.kind == "asset" and self.effect == "counts"
        return is_read and (self.change != "changed" or self.property in INFERRED_FROM)


def in_words(value: Any) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:59] + "…")
    return str(value).lower() if isinstance(value, bool) else f"{value:.10g}"


def with_effect(edits: Iterable[Edit], effect: str) -> list[Edit]:
    return [edit for edit in edits if edit.effect == effect]


def named(edits: Sequence[Edit]) -> str:
    """The first few, in a sentence. Each kind of change has its turn, so that many of one cannot hide another."""
    turns: dict[tuple[str | None, ...], int] = {}

    def turn(edit: Edit) -> int:
        kind = edit.kind, edit.change, edit.property
        turns[kind] = turns.get(kind, 0) + 1
        return turns[kind]

    shown = edits if len(edits) <= _NAMED else sorted(edits, key=turn)[:_NAMED]
    more = [f"and {len(edits) - len(shown):,} more"] * (len(shown) < len(edits))
    return "; ".join([*(edit.explained() for edit in shown), *more])


def refuse_or_tell(edits: Sequence[Edit]) -> None:
    """What every reading of the graph for an answer says of its edits."""
    if refused := with_effect(edits, "refused"):
        raise ResilienceError(
            f"An edit made by hand leaves the graph with no answer: {named(refused)}. {how_to_mend()}"
        )
    if not edits:
        return
    sentences = ["The graph was edited by hand."]
    if counting := with_effect(edits, "counts"):
        sentences.append(f"{counted(len(counting), 'edit counts', 'edits count')} here: {named(counting)}.")
    if any(edit.moves_dependencies() for edit in edits):
        sentences.append("An edit to an asset alters no dependency until they are inferred again.")
    if ignored := with_effect(edits, "ignored"):
        sentences.append(f"{counted(len(ignored), 'edit does', 'edits do')} not count: {named(ignored)}.")
    if len(edits) > _NAMED:
        sentences.append(f"{command('status')} lists all.")
    log.warning("%s", " ".join(sentences))


def removal_of(source: str) -> str:
    """The command, which `option` would take for a study's own key."""
    return either(f"`resilience remove --source {shlex.quote(source)}`", f"remove(graph, source={source!r})")


def how_to_mend() -> str:
    return (
        f"Correct it in Browser, or put back what was loaded: {command('load')} any of your files again, or "
        f"{command('run')} your study. That saves the edits in a file first."
    )


def as_frame(edits: Iterable[Edit]) -> pd.DataFrame:
    return pd.DataFrame(map(vars, edits), columns=[field.name for field in fields(Edit)], dtype=object)


def edits_table(title: str, edits: pd.DataFrame) -> Table:
    """Of a frame from `as_frame`, with what stops an analysis first."""
    order = edits["effect"].map(list(_EFFECTS).index).argsort(kind="stable")
    shown = [Edit(*row) for row in edits.iloc[order[:_SHOWN]].to_numpy()]
    rows = [(capitalised(str(edit)), _EFFECTS[edit.effect], edit.reason) for edit in shown]
    cells = pd.DataFrame(rows, columns=["Edit", "Counts", "Why not"])
    cut = f", of which the first {_SHOWN}; {all_in_json()}" if len(edits) > _SHOWN else ""
    return Table(f"{title}: {len(edits):,}{cut}", cells.dropna(axis="columns", how="all"))
