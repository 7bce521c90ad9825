"""Writing a plan to the graph: only what differs. What is new is added, and the rest deferred."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.graph import as_loaded, stored
from resilience_graph.graph.differences import among, rows_in
from resilience_graph.graph.draft import Plan
from resilience_graph.graph.formats import settle_format
from resilience_graph.graph.pieces import (
    NODE,
    Piece,
    apart,
    deleting,
    deletion,
    pieces_of,
    records,
    size_of_bytes,
    spans,
    unlisted,
    with_nulls,
)
from resilience_graph.graph.transaction import Transaction

_STATED_IN_PART = 10_000
_AREA_SIZE = 100  # in the pieces' measure, for its outline
_MAP_BITS = 16  # the curve that orders places passes through cells of about 500 m
_OF_EVERY_ASSET = ["source", "id", "name", "class", "latitude", "longitude", "weight", "weight_origin"]
_EDGE = ["asset", "supplier", "service"]


def save_plan(tx: Transaction, plan: Plan) -> None:
    places = _places(plan.all_assets)
    _save_assets(tx, plan, places)
    _save_joins(tx, plan)
    _save_edges(tx, plan, places)
    _save_stated(tx, plan)
    _save_areas(tx, plan)
    if plan.as_loaded:
        as_loaded.write(tx, plan.as_loaded)
    # Last, since deleted nodes slow every later look-up in the transaction.
    tx.defer("Removing groups", apart(deleting(plan.groups)), in_order=False)
    tx.defer("Removing assets and areas", deleting(plan.removed_keys))
    if plan.changes_data or plan.rules.name != tx.rules.name:
        tx.update_meta(rules=json.dumps(plan.rules.to_dict()))
    tx.update_meta(inference=plan.inference, asset_columns=plan.columns or None)
    settle_format(tx)
    if plan.changes_data:
        tx.changed(stale=plan.changes_answers)


def _places(assets: pd.DataFrame) -> pd.Series:
    """By key, a place along a Z-order curve. Neighbours that are written together lie together on the server's disk."""
    cells = [
        (np.nan_to_num(assets[name].to_numpy(float) / 360 + 0.5) * (2**_MAP_BITS - 1)).astype(np.int64)
        for name in ("latitude", "longitude")
    ]
    places = sum((cells[axis] >> bit & 1) << (2 * bit + axis) for bit in range(_MAP_BITS) for axis in (0, 1))
    return pd.Series(places, pd.Index(assets["key"], dtype=object))


def _along_the_map(rows: np.ndarray, places: pd.Series) -> np.ndarray:
    return np.argsort(places.to_numpy()[rows], kind="stable")


def _save_assets(tx: Transaction, plan: Plan, places: pd.Series) -> None:
    assets = plan.assets
    if lost := [edit.asset for edit in plan.fates.undone if (edit.kind, edit.change) == ("asset", "deleted")]:
        tx.run("inventory/delete_nodes", rows=lost)  # one that lost only its label still holds its key
    added = assets.added.iloc[_along_the_map(rows_in(assets.added.index, places.index), places)]
    new = (added.iloc[span] for span in spans(len(added), NODE))
    tx.add("Adding assets", (_adding_assets(some, plan) for some in new), total=len(added) * NODE)
    updates = pieces_of("inventory/update_assets", _asset_rows(assets.new, plan), NODE)
    tx.defer("Updating assets", updates, in_order=False)
    classes = pd.DataFrame({"old": assets.old["class"], "new": assets.new["class"]})[assets.differs["class"]]
    # A class that was edited by hand may have left its label behind.
    edited = {edit.asset: edit.was for edit in plan.fates.undone if edit.property == "class" and edit.was}
    classes = pd.concat([classes.assign(old=classes.index.map(edited)), classes])
    known = classes[classes["old"].isin([*tx.rules.classes, *plan.rules.classes])]
    for (old, now), rows in known.groupby(["old", "new"]):
        labels = {"old": stored.class_label(old), "new": stored.class_label(now)}
        tx.defer("Changing classes", pieces_of("inventory/relabel_assets", rows.index.tolist(), NODE, **labels))


def _adding_assets(assets: pd.DataFrame, plan: Plan) -> Piece:
    keys, labels = assets.index.tolist(), {name: stored.class_label(name) for name in plan.rules.classes}
    others = assets.drop(columns=_OF_EVERY_ASSET).dropna(axis="columns", how="all")
    more = records(others) if len(others.columns) else repeat({})
    columns = {name: with_nulls(assets[name]) for name in _OF_EVERY_ASSET}
    columns |= {"key": keys, "more": [own | plan.data.get(key, {}) for key, own in zip(keys, more, strict=False)]}
    return Piece("inventory/create_assets", {**columns, "labels": labels}, len(keys) * NODE, deletion(keys))


def _asset_rows(assets: pd.DataFrame, plan: Plan) -> list[dict[str, Any]]:
    return [
        {
            "latitude": row.pop("latitude"),
            "longitude": row.pop("longitude"),
            "properties": row | plan.data.get(row["key"], {}),
        }
        for row in records(assets.reset_index())
    ]


def _save_joins(tx: Transaction, plan: Plan) -> None:
    old, new, gone = plan.old_joins, plan.new_joins, plan.assets.removed.index
    if len(old):
        old = old[~(among(old["link"], gone) | among(old["asset"], gone))]
    tx.defer("Parting links from their ends", pieces_of("inventory/delete_joins", old))
    if len(new):
        of_new_link = among(new["link"], plan.assets.added.index)
        tx.add("Joining links to their ends", pieces_of("inventory/create_joins", new[of_new_link]))
        tx.defer("Joining links to their ends", pieces_of("inventory/create_joins", new[~of_new_link]))


def _save_edges(tx: Transaction, plan: Plan, places: pd.Series) -> None:
    edges, gone = plan.edges, plan.assets.removed.index
    # The edges of a removed asset will go with it.
    removed = edges.removed[~(among(edges.removed["asset"], gone) | among(edges.removed["supplier"], gone))]
    added, again = edges.added, edges.added[:0]
    if len(added) and len(twins := removed[removed.duplicated(_EDGE)]):  # doubled by hand: both go before it comes
        is_twin = pd.MultiIndex.from_frame(added[_EDGE]).isin(pd.MultiIndex.from_frame(twins[_EDGE]))
        added, again = added[~is_twin], added[is_twin]
    for doing, name, some in (
        ("Removing dependencies", "inventory/delete_edges", removed),
        ("Updating dependencies", "inventory/update_edges", edges.updated),
        ("Adding dependencies", "inventory/create_edges", again),
    ):
        tx.defer(doing, list(_edge_pieces(name, some, places)), in_order=False)
    pieces = _edge_pieces("inventory/create_edges", added, places)
    tx.add("Adding dependencies", map(_with_undo, pieces), total=len(added))


def _edge_pieces(name: str, edges: pd.DataFrame, places: pd.Series) -> Iterator[Piece]:
    if edges.empty:
        return
    keys = places.index.to_numpy(object)
    ends = np.stack([rows_in(edges[end], places.index) for end in ("asset", "supplier")])
    assert (ends >= 0).all(), "an edge has an end that is no asset"
    order = _along_the_map(ends[0], places)
    service = edges["service"].astype("category").array
    columns = {"type": np.array(list(map(stored.edge_type, service.categories)), dtype=object)[service.codes]}
    if name != "inventory/delete_edges":
        km = edges["distance_km"].to_numpy(float)
        columns |= {"share": edges["share"].to_numpy(), "origin": edges["origin"].to_numpy(object)}
        columns |= {"distance_km": np.where(np.isnan(km), np.array(None), km) if np.isnan(km).any() else km}
    for span in apart(spans(len(edges))):
        rows = order[span]
        used, among_used = np.unique(ends[:, rows], return_inverse=True)
        asset, supplier = among_used.reshape(2, -1).tolist()
        values = {column: cells[rows].tolist() for column, cells in columns.items()}
        yield Piece(name, {"keys": keys[used].tolist(), "asset": asset, "supplier": supplier, **values}, len(rows))


def _with_undo(creating: Piece) -> Piece:
    ends = {name: creating.parameters[name] for name in ("keys", "asset", "supplier", "type")}
    return replace(creating, undo=Piece("inventory/delete_edges", ends))


def _save_stated(tx: Transaction, plan: Plan) -> None:
    for source in plan.stated_sources:
        table = plan.all_stated[plan.all_stated["source"] == source].drop(columns="source")
        rows = list(zip(*(with_nulls(column) for _, column in table.items()), strict=True))
        parts: list[dict[str, Any]] = []
        for part, start in enumerate(range(0, len(rows), _STATED_IN_PART)):
            some, key = rows[start : start + _STATED_IN_PART], stored.node_key("stated", source, part)
            parts.append({"key": key, "source": source, "part": part, "count": len(some), "rows": json.dumps(some)})
        sizes = [size_of_bytes(len(part["rows"])) for part in parts]
        tx.add("Keeping the stated dependencies", unlisted("StatedDependencies", parts, sizes))
        tx.later("inventory/delete_stated", source=source)


def _save_areas(tx: Transaction, plan: Plan) -> None:
    """Write the areas, and renew the memberships of redrawn areas and of assets in new places."""
    areas = plan.areas
    moved, redrawn = plan.assets.differing_in("latitude", "longitude"), areas.differing_in("wkb")
    placed = among(plan.all_assets["key"], moved.union(plan.assets.added.index))
    if plan.all_areas.empty or not (areas or placed.any()):
        return
    new = [
        replace(piece, undo=deletion([row["key"] for row in piece.parameters["rows"]]))
        for piece in _area_pieces(areas.added)
    ]
    tx.add("Writing areas", new)
    tx.defer("Writing areas", _area_pieces(areas.new))
    doing = "Placing assets in areas"
    tx.defer(doing, pieces_of("inventory/leave_areas", moved.tolist(), NODE))
    tx.defer(doing, pieces_of("inventory/leave_areas", redrawn.tolist(), _AREA_SIZE))
    drawn = among(plan.all_areas["key"], redrawn.union(areas.added.index))
    members = pd.concat(
        [_members(plan.all_assets[placed], plan.all_areas), _members(plan.all_assets[~placed], plan.all_areas[drawn])]
    )
    is_renewed = among(members["asset"], moved) | among(members["area"], redrawn)  # any other has a new end
    tx.add(doing, pieces_of("inventory/join_areas", members[~is_renewed]), in_order=True)
    tx.defer(doing, pieces_of("inventory/join_areas", members[is_renewed]))


def _area_pieces(areas: pd.DataFrame) -> list[Piece]:
    import shapely

    written = areas.reset_index()
    written[["west", "south", "east", "north"]] = shapely.bounds(shapely.from_wkb(written["wkb"].to_numpy(object)))
    return pieces_of("inventory/put_areas", written, _AREA_SIZE)


def _members(assets: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Pairs of keys: asset and area."""
    import shapely

    from resilience_graph.model.polygons import points_in

    area, asset = points_in(shapely.from_wkb(areas["wkb"].to_numpy()), assets["latitude"], assets["longitude"])
    return pd.DataFrame({"asset": assets["key"].to_numpy()[asset], "area": areas["key"].to_numpy()[area]})
