"""Which records an edit by hand has made stale. It raises no revision, so each record keeps the edits that it read."""

import hashlib
import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from resilience_graph.graph.connection import Graph
from resilience_graph.graph.differences import among
from resilience_graph.graph.hand_edits import Edit
from resilience_graph.graph.transaction import Transaction


@dataclass(frozen=True)
class Sight:
    """What one reading of the graph saw."""

    revision: int
    edits: list[Edit]
    assets: pd.DataFrame  # those that are edited
    scope: bytes | None  # from `scope_of`; None for the whole graph


last_sight: WeakKeyDictionary[Graph, Sight] = WeakKeyDictionary()  # a study saves what it has just read


def scope_of(assets: Iterable[str], dependants: Iterable[str], classes: Iterable[str]) -> bytes:
    """Four bytes for each asset that was looked for, each whose dependencies were read, and each class read whole."""
    marks = _marks("asset", assets), _marks("dependency", dependants), _marks("class", classes)
    return np.unique(np.concatenate(marks)).astype("<u4").tobytes()


def _marks(kind: str, names: Iterable[str]) -> np.ndarray:
    texts = np.array([f"{kind} {name}" for name in names], dtype=object)
    return pd.util.hash_array(texts, categorize=False).astype("<u4")


def _digest(edits: Iterable[Edit]) -> str | None:
    facts = sorted(
        repr((e.change, e.asset, e.supplier, e.service, e.property, e.now)) for e in edits if e.effect != "ignored"
    )
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()[:16] if facts else None


def note_records(tx: Transaction, ids: Collection[str], sight: Sight) -> None:
    """Keep with these new records what they read. One who saw all the edits can mark the earlier records too."""
    if (digest := _digest(sight.edits)) or sight.scope:
        tx.later("inventory/note_edits", ids=list(ids), properties={"edits": digest, "scope": sight.scope})
    if sight.scope is None and (earlier := sorted({*outdated(tx, sight.edits, sight.assets)} - {*ids})):
        tx.later("inventory/note_edits", ids=earlier, properties={"stale": True})


def outdated(tx: Transaction, edits: list[Edit], assets: pd.DataFrame) -> list[str]:
    """The ids of the records that are not marked stale, but read other edits than these, which are all there are."""
    edits = [edit for edit in edits if edit.effect != "ignored"]
    whole = _digest(edits)
    return [
        record["id"]
        for record in tx.run("status/edits_read", scopes=bool(edits))
        if record["edits"] != (_digest(_within(record, edits, assets)) if record["scope"] else whole)
    ]


def _within(record: dict[str, Any], edits: list[Edit], assets: pd.DataFrame) -> list[Edit]:
    """The edits to what a record of a region read, or would read now."""
    from resilience_graph.case import Assumptions

    scope = np.frombuffer(record["scope"], "<u4")
    assets = assets[among(assets["key"], [edit.asset for edit in edits if edit.moves_dependencies()])]
    came = np.isin(_marks("class", assets["class"]), scope)
    region = Assumptions.among({"region": json.loads(record["parameters"]).get("region")}).region
    if region and region.kind != "area":  # an area's members stay as they were
        came |= region.contains(assets["latitude"], assets["longitude"])
    arrived = set(assets["key"][came])
    read = {kind: np.isin(_marks(kind, (edit.asset for edit in edits)), scope) for kind in ("asset", "dependency")}
    return [e for row, e in enumerate(edits) if read[e.kind][row] or (e.kind == "asset" and e.asset in arrived)]
