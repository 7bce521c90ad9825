"""Writing results back to the graph, and reading them again. Every later release must read these forms."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC
from typing import Any, cast

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import standing
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.meta import stored_rules
from resilience_graph.graph.pieces import NODE, Piece, pieces_of, size_of_bytes
from resilience_graph.graph.stored import node_key
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model import public
from resilience_graph.model.record import ANALYSIS_KIND, Provenance, Record, compact_json
from resilience_graph.words import command, listed

_SHARED = ("id", "created", "version", "fingerprint", "revision", "region")


def save_records(tx: Transaction, records: Sequence[Record]) -> bool:
    """If the data has changed they are recorded as stale, and touch no asset."""
    stale = any(record.provenance.revision != tx.revision for record in records)
    if analyses := [record for record in records if record.kind == ANALYSIS_KIND]:
        _add_analyses(tx, analyses, stale)
    for record in records:
        if record.kind != ANALYSIS_KIND:
            _add_study(tx, record, stale)
    return stale


def _add_analyses(tx: Transaction, records: Sequence[Record], stale: bool) -> None:
    nodes = [_node(record, "analysis", stale) for record in records]
    pieces = [
        Piece(
            "records/create_analysis",
            {"properties": node | more, "contingencies": record.contingencies},
            size_of_bytes(len(node["details"])),
            undo=Piece("inventory/remove_analysis", {"id": node["id"]}),
        )
        for record, node, more in zip(records, nodes, standing.put_forward(tx, nodes, stale=stale), strict=True)
    ]
    tx.add("Recording the analysis", pieces, in_order=True)


def _add_study(tx: Transaction, record: Record, stale: bool) -> None:
    values = pd.DataFrame() if stale or record.asset_values is None else record.asset_values
    if record.properties:
        tx.later("records/create_study", properties=_node(record, "study", stale) | {"asset_properties": list(values)})
    clear_asset_values(tx, values.columns, but=values.index)
    rows = values.rename_axis("key").reset_index()
    tx.defer("Writing results", pieces_of("records/set_values", rows, NODE), in_order=False)


def _node(record: Record, prefix: str, stale: bool) -> dict[str, Any]:
    provenance = record.provenance
    return {
        **{name: getattr(provenance, name) for name in _SHARED},
        **record.properties,
        "key": node_key(prefix, provenance.id),
        "kind": record.kind,
        "stale": stale,
        "by_groups": bool(provenance.parameters.get("groups")),
        "parameters": compact_json(provenance.parameters),
        "rules": compact_json(provenance.rules.to_dict()),
    }


def _record_from(node: Mapping[str, Any]) -> Record:
    provenance = {name: node.get(name) for name in _SHARED} | {"created": node["created"].to_native().astimezone(UTC)}
    provenance |= {"rules": stored_rules(node["rules"]), "parameters": json.loads(node["parameters"])}
    return Record(node["kind"], Provenance(**cast(Any, provenance)), node, node["stale"])


def clear_asset_values(tx: Transaction, names: Iterable[str], *, but: Iterable[str] = ()) -> None:
    """Remove these properties from every asset, but those with the given keys."""
    if nulls := dict.fromkeys(names):
        keys = set(tx.run("records/with_any", names=list(nulls))[0]["keys"]).difference(but)
        rows = [{"key": key, **nulls} for key in sorted(keys, key=str)]
        tx.defer("Clearing results", pieces_of("records/set_values", rows, NODE), in_order=False)


@public()
def list_analyses(graph: Graph) -> pd.DataFrame:
    """List the recorded analyses and studies, oldest first.

    Returns
    -------
    DataFrame
        With the columns id, kind (the command that made it), created, region and stale.
    """
    with graph._store.read() as tx:
        found = tx.table("records/list")
    created = pd.to_datetime([moment.to_native() for moment in found["created"]], utc=True)
    return found.assign(created=created).astype({"id": "str", "kind": "str", "region": "str", "stale": bool})


def find_record(tx: Transaction, start: str) -> dict[str, Any]:
    """The id, kind, created, region and stale of the one analysis or study whose id starts so."""
    records = tx.run("records/list")
    found = [record for record in records if start and record["id"].startswith(str(start).lower())]
    if len(found) > 1:
        raise ResilienceError(f"{start!r} could mean {listed(each['id'] for each in found)}. Give more of the id.")
    if not found:
        known = listed(record["id"] for record in reversed(records))
        remedy = f"The graph holds {known}, the latest first." if known else f"Run {command('analyze')} first."
        raise ResilienceError(f"There is no analysis {start!r}. {remedy}")
    return found[0]


def read_analysis(graph: Graph, start: str | None) -> Record | None:
    """The analysis whose id starts so; or else the latest, if there is one."""
    with graph._store.read() as tx:
        analyses = [each for each in tx.run("records/list") if each["kind"] == ANALYSIS_KIND]
        if start is None and not analyses:
            return None
        found = analyses[-1] if start is None else find_record(tx, start)
        if found["kind"] != ANALYSIS_KIND:
            raise ResilienceError(
                f"{found['id']} is a {found['kind']} study, not an analysis. {command('status')} lists both."
            )
        return _record_from(tx.run("records/analysis", key=node_key("analysis", found["id"]))[0]["stored"])


def read_studies(graph: Graph) -> list[Record]:
    with graph._store.read() as tx:
        return [_record_from(row["stored"]) for row in tx.run("records/studies")]
