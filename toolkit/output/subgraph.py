"""To and from py2neo's `Subgraph`. py2neo is end of life, so no other module touches it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Data
from resilience_graph.errors import ResilienceError, require_extra
from resilience_graph.graph.pieces import records
from resilience_graph.graph.stored import class_label, edge_type
from resilience_graph.model import Network, Region, Rules, public
from resilience_graph.model.network import end_rows
from resilience_graph.model.tables import ASSET_COLUMNS, EXTRA_COLUMNS
from resilience_graph.output.export.tables import inventory, ranked_assets
from resilience_graph.studies.analyze.findings import Contingency
from resilience_graph.studies.analyze.recorded import case_of, find_analysis
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.words import listed

_KEPT_PROPERTIES = {*ASSET_COLUMNS, "inside", "weight_unit", "population", "group", "backup_hours"}
_ENDS = ("from", "to")
_EDGE_COLUMNS = ["asset", "supplier", "service", "share", "split", "origin"]


@public()
def to_subgraph(
    data: Data,
    *,
    region: Region | None = None,
    contingency: Contingency | int | None = None,
    analysis: Analysis | str | None = None,
) -> Any:
    """Give everything, a region or a contingency as unbound py2neo objects.

    Parameters
    ----------
    contingency : Contingency or int, optional
        Or one of the analysis's sets with all that it hurts; a k stands for the worst set of that size.

    Returns
    -------
    py2neo.Subgraph
        Positions are the properties latitude and longitude, because py2neo cannot print a node that holds a point.
    """
    py2neo = require_extra("py2neo", "py2neo")
    found = find_analysis(data, analysis)
    if contingency is None:
        network = inventory(data, region, found)
        assets = ranked_assets(network, found)
    elif region is not None:
        raise ResilienceError("A contingency has the region of its analysis. Give a region or a contingency, not both.")
    elif found is None:
        raise ResilienceError("A contingency belongs to an analysis. Pass the result of analyze() as `analysis`.")
    else:
        network, assets = _hurt_by(data, found, _chosen_set(found, contingency))

    nodes = {row["key"]: py2neo.Node("Asset", class_label(row["class"])) for row in records(assets[["key", "class"]])}
    for row in records(assets):
        nodes[row["key"]].update(row)  # py2neo leaves out what is None
    edges = network.dependencies
    relationships = []
    for row in records(edges[edges["asset"].isin(nodes) & edges["supplier"].isin(nodes)]):
        asset, supplier, service = (row.pop(name) for name in ("asset", "supplier", "service"))
        relationships.append(py2neo.Relationship(nodes[asset], edge_type(service), nodes[supplier], **row))
    for key in assets["key"][assets["class"].isin(network.rules.link_classes)]:
        link = nodes[key]
        relationships += [
            py2neo.Relationship(link, "JOINS", nodes[link[end]], end=end) for end in _ENDS if link[end] in nodes
        ]
    return py2neo.Subgraph(nodes.values(), relationships)


def _chosen_set(analysis: Analysis, wanted: Contingency | int) -> Contingency:
    for found in analysis.results:
        for each in found.contingencies:
            if wanted in (each, found.k):
                return each
    sizes = listed(found.k for found in analysis.results if found.contingencies)
    raise ResilienceError(f"Analysis {analysis.id} has no such contingency. Give one of its own, or a k: {sizes}.")


def _hurt_by(data: Data, analysis: Analysis, contingency: Contingency) -> tuple[Network, pd.DataFrame]:
    case = case_of(analysis, data)
    if case is None:
        raise ResilienceError(f"The data or the rules have changed since analysis {analysis.id}. Analyse them again.")
    losses = case.losses(contingency.assets)
    assets = ranked_assets(case.network, analysis).assign(failed=losses[0] == 1, service_level=1 - losses[-1])
    kept = losses[-1] > 0
    ends = end_rows(case.network, np.flatnonzero(kept & assets["class"].isin(case.network.rules.link_classes)))
    kept[ends[ends >= 0]] = True
    return case.network, assets[kept]


@public()
def from_subgraph(subgraph: Any, *, rules: Rules | str | Path | None = None) -> Network:
    """Make a network of a subgraph's `:Asset` nodes and the `NEEDS_…` and `JOINS` relationships among them.

    Shares stand as they are, so what a supplier that was left out would give never fails.

    Parameters
    ----------
    subgraph : py2neo.Subgraph
        Whatever else it holds is ignored.
    """
    py2neo = require_extra("py2neo", "py2neo")
    if not isinstance(subgraph, py2neo.Subgraph):
        what = "None, as from a query that found nothing" if subgraph is None else f"a {type(subgraph).__name__}"
        raise ResilienceError(f"Give a py2neo Subgraph, not {what}. A query's cursor has to_subgraph().")
    checked_rules = Rules.load(rules)
    nodes = {_identity(node): node for node in subgraph.nodes if node.has_label("Asset")}
    if not nodes:
        raise ResilienceError("The subgraph has no node with the label Asset. Return the assets from your query too.")
    rows = [_asset_row(node, checked_rules) for node in nodes.values()]
    key_of = {identity: f"{row['source']}:{row['id']}" for identity, row in zip(nodes, rows, strict=True)}
    _join_ends(subgraph, dict(zip(nodes, rows, strict=True)), key_of, checked_rules)
    assets = pd.DataFrame(rows)
    if "inside" in assets:
        assets["inside"] = assets["inside"].ne(False)

    edges = pd.DataFrame(_edge_rows(subgraph, key_of), columns=_EDGE_COLUMNS)
    network = Network(assets, edges, rules=checked_rules)
    _restore_origins(network, edges)
    return network


def _identity(node: Any) -> tuple[bool, int]:
    """py2neo hashes the server's node 0 as if it were unbound, so a subgraph can hold that node twice."""
    return (False, id(node)) if node.identity is None else (True, node.identity)


def _asset_row(node: Any, rules: Rules) -> dict[str, Any]:
    """Never print a node here: py2neo fails on one that holds a point."""
    kept = _KEPT_PROPERTIES.union(EXTRA_COLUMNS if rules.network_services else ())
    row = {name: value for name, value in node.items() if name in kept or name.startswith("data_")}
    if "id" not in row:
        if "key" not in row:
            raise ResilienceError(f"An Asset node has only {listed(sorted(node)) or 'labels'}. Give it a key or an id.")
        source, colon, own_id = str(row["key"]).partition(":")
        row |= {"source": source, "id": own_id} if colon else {"id": source}
    row = {"source": "assets", **row, "id": str(row["id"])}
    if "class" not in row:
        row["class"] = next((name for name in rules.classes if node.has_label(class_label(name))), None)
    if hasattr(point := node["location"], "latitude"):
        row |= {"latitude": point.latitude, "longitude": point.longitude}
    return row


def _join_ends(subgraph: Any, rows: dict[Any, dict[str, Any]], key_of: dict[Any, str], rules: Rules) -> None:
    """Give each link's row the ends that its relationships name, in place of its properties'."""
    for edge in subgraph.relationships:
        link, end = _identity(edge.start_node), _identity(edge.end_node)
        if type(edge).__name__ == "JOINS" and edge["end"] in _ENDS and link in rows and end in rows:
            rows[link][edge["end"]] = key_of[end]
    keys = set(key_of.values())
    links = {key_of[identity]: row for identity, row in rows.items() if row["class"] in rules.link_classes}
    if loose := sorted(key for key, row in links.items() if not keys.issuperset(map(row.get, _ENDS))):
        raise ResilienceError(
            f"The subgraph lacks an end of {listed(loose, 3)}. Return each link with both of its JOINS "
            "relationships, and the assets that they lead to."
        )


def _edge_rows(subgraph: Any, key_of: dict[Any, str]) -> list[tuple[Any, ...]]:
    prefix = edge_type("")
    rows = []
    for edge in subgraph.relationships:
        kind = type(edge).__name__
        ends = [key_of.get(_identity(node)) for node in (edge.start_node, edge.end_node)]
        if kind.startswith(prefix) and None not in ends:
            rows.append((*ends, kind.removeprefix(prefix).lower(), edge["share"], edge["split"], edge["origin"]))
    return rows


def _restore_origins(network: Network, edges: pd.DataFrame) -> None:
    """A link that was inferred is no better known for having passed through py2neo."""
    ends = ["asset", "supplier", "service"]
    inferred = pd.MultiIndex.from_frame(edges.loc[edges["origin"] == "inferred", ends])
    rows = np.flatnonzero(pd.MultiIndex.from_frame(network.dependencies[ends].astype("str")).isin(inferred))
    network.dependencies.loc[rows, "origin"] = "inferred"
