"""Writing a plan to the graph: only what differs."""

import json

import pandas as pd

from resilience_graph import progress
from resilience_graph.graph import as_loaded, stored
from resilience_graph.graph.differences import among
from resilience_graph.graph.draft import Plan
from resilience_graph.graph.formats import settle_format
from resilience_graph.graph.transaction import BATCH_ROWS, Transaction, records, with_nulls

_EDGES_AT_ONCE = 50_000


def save_plan(tx: Transaction, plan: Plan) -> None:
    _save_assets(tx, plan)
    _save_joins(tx, plan)
    _save_edges(tx, plan)
    _save_stated(tx, plan)
    _save_areas(tx, plan)
    if plan.as_loaded:
        as_loaded.write(tx, plan.as_loaded)
    # Last, since deleted nodes slow every later look-up in the transaction.
    if leaving := [*plan.groups, *plan.removed_keys]:
        tx.run("inventory/delete_nodes", keys=leaving)
    if plan.changes_data or plan.rules.name != tx.rules.name:
        tx.update_meta(rules=json.dumps(plan.rules.to_dict()))
    tx.update_meta(inference=plan.inference, asset_columns=plan.columns or None)
    settle_format(tx)
    if plan.changes_data:
        tx.changed(stale=plan.changes_answers)


def _save_assets(tx: Transaction, plan: Plan) -> None:
    assets = plan.assets
    if lost := [edit.asset for edit in plan.fates.undone if (edit.kind, edit.change) == ("asset", "deleted")]:
        tx.run("inventory/delete_nodes", keys=lost)  # one that lost only its label still holds its key
    for name, added in assets.added.groupby("class"):
        label = stored.class_label(str(name))
        tx.batches("inventory/create_assets", _asset_rows(added, plan), doing=f"Adding {label} assets", label=label)
    tx.batches("inventory/update_assets", _asset_rows(assets.new, plan), doing="Updating assets")
    classes = pd.DataFrame({"old": assets.old["class"], "new": assets.new["class"]})[assets.differs["class"]]
    # A class that was edited by hand may have left its label behind.
    edited = {edit.asset: edit.was for edit in plan.fates.undone if edit.property == "class" and edit.was}
    classes = pd.concat([classes.assign(old=classes.index.map(edited)), classes])
    for (old, new), rows in classes[classes["old"].isin([*tx.rules.classes, *plan.rules.classes])].groupby(
        ["old", "new"]
    ):
        labels = {"old": stored.class_label(old), "new": stored.class_label(new)}
        tx.batches("inventory/relabel_assets", rows.index.tolist(), doing="Changing classes", **labels)


def _asset_rows(assets: pd.DataFrame, plan: Plan) -> list[dict]:
    return [
        {
            "latitude": row.pop("latitude"),
            "longitude": row.pop("longitude"),
            "properties": row | plan.data.get(row["key"], {}),
        }
        for row in records(assets.reset_index())
    ]


def _save_joins(tx: Transaction, plan: Plan) -> None:
    old, gone = plan.old_joins, plan.assets.removed.index
    if len(old):
        old = old[~(among(old["link"], gone) | among(old["asset"], gone))]
    tx.batches("inventory/delete_joins", old, doing="Parting links from their ends")
    tx.batches("inventory/create_joins", plan.new_joins, doing="Joining links to their ends")


def _save_edges(tx: Transaction, plan: Plan) -> None:
    edges, gone = plan.edges, plan.assets.removed.index
    # The edges of a removed asset will go with it.
    removed = edges.removed[~(among(edges.removed["asset"], gone) | among(edges.removed["supplier"], gone))]
    _send_edges(tx, "inventory/delete_edges", removed, "Removing dependencies")
    _send_edges(tx, "inventory/update_edges", edges.updated, "Updating dependencies")
    _send_edges(tx, "inventory/create_edges", edges.added, "Adding dependencies")


def _send_edges(tx: Transaction, name: str, edges: pd.DataFrame, doing: str) -> None:
    with progress.task(doing, total=len(edges)) as bar:
        for service, of_service in edges.groupby("service", observed=True):
            for start in range(0, len(of_service), _EDGES_AT_ONCE):
                some = of_service.iloc[start : start + _EDGES_AT_ONCE]
                tx.run(name, type=stored.edge_type(str(service)), **_edge_columns(some))
                bar.advance(len(some))


def _edge_columns(edges: pd.DataFrame) -> dict[str, list]:
    places, keys = pd.factorize(pd.concat([edges["asset"], edges["supplier"]]))
    return {
        "keys": keys.tolist(),
        "asset": places[: len(edges)].tolist(),
        "supplier": places[len(edges) :].tolist(),
        "share": edges["share"].tolist(),
        "distance_km": with_nulls(edges["distance_km"]),
        "origin": edges["origin"].tolist(),
    }


def _save_stated(tx: Transaction, plan: Plan) -> None:
    for source in plan.stated_sources:
        tx.run("inventory/delete_stated", source=source)
        table = plan.all_stated[plan.all_stated["source"] == source].drop(columns="source")
        rows = list(zip(*(with_nulls(column) for _, column in table.items()), strict=True))
        for part, start in enumerate(range(0, len(rows), BATCH_ROWS)):
            some = rows[start : start + BATCH_ROWS]
            key = stored.node_key("stated", source, part)
            tx.run("inventory/create_stated", key=key, source=source, part=part, count=len(some), rows=json.dumps(some))


def _save_areas(tx: Transaction, plan: Plan) -> None:
    """Write the areas, and renew the memberships of redrawn areas and of assets in new places."""
    areas = plan.areas
    moved, redrawn = plan.assets.differing_in("latitude", "longitude"), areas.differing_in("wkb")
    placed = among(plan.all_assets["key"], moved.union(plan.assets.added.index))
    if plan.all_areas.empty or not (areas or placed.any()):
        return
    import shapely

    written = pd.concat([areas.added, areas.new]).reset_index()
    written[["west", "south", "east", "north"]] = shapely.bounds(shapely.from_wkb(written["wkb"].to_numpy()))
    tx.batches("inventory/put_areas", written, doing="Writing areas")
    for keys in (moved, redrawn):
        tx.batches("inventory/leave_areas", keys.tolist(), doing="Placing assets in areas")
    drawn = among(plan.all_areas["key"], redrawn.union(areas.added.index))
    members = [
        _members(plan.all_assets[placed], plan.all_areas),
        _members(plan.all_assets[~placed], plan.all_areas[drawn]),
    ]
    tx.batches("inventory/join_areas", pd.concat(members), doing="Placing assets in areas")


def _members(assets: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Pairs of keys: asset and area."""
    import shapely

    from resilience_graph.model.polygons import points_in

    area, asset = points_in(shapely.from_wkb(areas["wkb"].to_numpy()), assets["latitude"], assets["longitude"])
    return pd.DataFrame({"asset": assets["key"].to_numpy()[asset], "area": areas["key"].to_numpy()[area]})
