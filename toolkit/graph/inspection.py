"""Finding the edits made by hand: what the graph holds, against what was loaded."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.graph import as_loaded, found, links, stored
from resilience_graph.graph.as_loaded import PROPERTIES, AsLoaded
from resilience_graph.graph.differences import RowDifference, among, rows_in
from resilience_graph.graph.found import FoundAssets, FoundEdges
from resilience_graph.graph.hand_edits import Edit, refuse_or_tell, with_effect
from resilience_graph.graph.reconstruction import reconstructed
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model import Rules
from resilience_graph.summary import plain
from resilience_graph.words import command, listed

MOST_SHARE = 1 + 2e-9  # of one asset's supply, with room for rounding
_SAME_SHARE = 1e-9  # relative; shares that are derived again may differ in the last digits
_NEEDED = {
    "one_way": "it must be true or false",
    **dict.fromkeys(["latitude", "longitude"], "its location must be a point with a latitude and a longitude"),
}


@dataclass
class Inspection:
    """Of the whole graph, or of the part that `loaded` and `assets` both cover."""

    tx: Transaction
    assets: FoundAssets
    loaded: AsLoaded
    edges: FoundEdges | None  # None until they are read

    @classmethod
    def of_all(cls, tx: Transaction, *, edges: bool = True) -> "Inspection":
        assets = found.all_assets(tx)
        if as_loaded.is_kept(tx):
            return cls(tx, assets, as_loaded.read(tx), found.all_edges(tx) if edges else None)
        read = found.all_edges(tx)
        return cls(tx, assets, reconstructed(tx, assets.table, read.table), read)

    def read_edges(self) -> pd.DataFrame:
        self.edges = self.edges or found.all_edges(self.tx)
        return self.edges.table

    @property
    def edits(self) -> list[Edit]:
        """Those to dependencies are among them once the edges are read."""
        of_edges = [*self.edge_edits, *self.edges.unread] if self.edges else []
        return [*self.asset_edits, *self.assets.unread, *of_edges, *self.join_edits]

    @cached_property
    def asset_edits(self) -> list[Edit]:
        return _asset_edits(self.assets, self.loaded.assets, self.tx.rules)

    @cached_property
    def edge_edits(self) -> list[Edit]:
        assert self.edges
        gone = [edit.asset for edit in self.asset_edits if edit.change == "deleted"]
        return _edge_edits(self.edges, self.loaded.edges, gone, self.tx.rules)

    @cached_property
    def join_edits(self) -> list[Edit]:
        """JOINS only show a link's ends, which are in its properties."""
        if (ends := links.ends_of(self.loaded.assets[self.loaded.assets["class"].notna()])).empty:
            return []
        rows = self.tx.batches("regions/odd_joins", ends["link"].unique().tolist(), doing="Reading links")
        held = {(link, *join) for row in rows for link, joins in row["links"] for join in joins}
        ends = ends[among(ends["link"], [link for row in rows for link, _ in row["links"]])]
        wanted = set(ends.itertuples(index=False, name=None))
        lost = ends[among(ends["asset"], self.assets.table["key"])].itertuples(index=False, name=None)
        reason = "a link joins the assets in its from and to; to cut it, delete the link"
        changes: list[tuple[Any, set[Any]]] = [("deleted", set(lost) - held), ("added", held - wanted)]
        return [
            Edit("relationship", change, link, asset, "JOINS", end, effect="ignored", reason=reason)
            for change, joins in changes
            for link, end, asset in sorted(joins)
        ]

    @cached_property
    def mended_assets(self) -> pd.DataFrame:
        """As they are found, but with what was loaded in place of each edit that is refused."""
        refused = [edit for edit in self.asset_edits if edit.effect == "refused"]
        assets = self.assets.table
        assets = reverted(assets[~among(assets["key"], [e.asset for e in refused if e.change == "added"])], refused)
        origins = assets["weight_origin"].fillna(assets["weight"].notna().map({True: "stated", False: "class"}))
        class_weights = assets["class"].map({name: kind.weight for name, kind in self.tx.rules.classes.items()})
        assets = assets.assign(weight_origin=origins, weight=assets["weight"].fillna(class_weights).astype(float))
        return stored.with_key_parts(assets).reset_index(drop=True)


def sound_assets(tx: Transaction) -> pd.DataFrame:
    """All the assets, provided that no edit to one is impossible."""
    inspection = Inspection.of_all(tx, edges=False)
    refuse_or_tell(with_effect(inspection.asset_edits, "refused"))
    return inspection.mended_assets


def start_copy(tx: Transaction) -> None:
    """Give a graph of an earlier release its copy of what was loaded, so that no later edit escapes notice."""
    if not as_loaded.is_kept(tx):
        assets, edges = found.all_assets(tx).table, found.all_edges(tx).table
        as_loaded.write(tx, reconstructed(tx, assets, edges))


def reverted(assets: pd.DataFrame, edits: Iterable[Edit]) -> pd.DataFrame:
    """The table with each changed property as it was."""
    cells: dict[str, dict[str, Any]] = {}
    for edit in edits:
        if edit.change == "changed":
            cells.setdefault(str(edit.property), {})[edit.asset] = edit.was
    return stored.with_values(assets, cells)


def strays(tx: Transaction) -> list[Edit]:
    """Nodes that were meant as assets, to judge by their class or by what they need, but that nothing reads."""
    reason = f"it lacks the label Resilience or a key like source:id; add assets with {command('load')}"
    names = tx.run("inventory/strays", classes=list(tx.rules.classes))[0]["names"]
    return [Edit("asset", "added", name, effect="ignored", reason=reason) for name in sorted(names)]


def _asset_edits(present: FoundAssets, loaded: pd.DataFrame, rules: Rules) -> list[Edit]:
    columns = [name for name in PROPERTIES if name in present.table or name in loaded]
    before, after = (stored.with_columns(table, columns)[["key", *columns]] for table in (loaded, present.table))
    difference = RowDifference.between(before[before["class"].notna()], after)
    if not (difference or present.impossible):
        return []
    changed: dict[tuple[str, str], tuple[Any, Any]] = {}
    for name in columns:
        keys = difference.differing_in(name)
        values = zip(plain(difference.old.loc[keys, name]), plain(difference.new.loc[keys, name]), strict=True)
        changed |= dict(zip(((key, name) for key in keys), values, strict=True))
    for cell, value in present.impossible.items():
        changed[cell] = changed.get(cell, (None,))[0], value

    reshaped = {key for key, name in changed if name in ("class", *links.ENDS)} | set(difference.added.index)
    misfits = _misfits(after, reshaped, rules)
    edits = [
        Edit("asset", "deleted", key, property="class", was=was) for key, was in difference.removed["class"].items()
    ]
    edits += [
        _refused(Edit("asset", "added", key, property="class", now=plain(now)), misfits.get(key))
        for key, now in difference.added["class"].items()
    ]
    for (key, name), (was, now) in changed.items():
        reason = misfits.get(key) if name in ("class", *links.ENDS) else None
        if (key, name) in present.impossible or (name == "weight" and now is None):
            reason = _NEEDED.get(name, "it must be a number of 0 or more" + (", not text" * isinstance(now, str)))
        edits.append(_refused(Edit("asset", "changed", key, property=name, was=was, now=now), reason))
    return sorted(edits, key=lambda edit: edit.asset)


def _refused(edit: Edit, reason: str | None) -> Edit:
    return replace(edit, effect="refused", reason=reason) if reason else edit


def _misfits(assets: pd.DataFrame, keys: Collection[str], rules: Rules) -> dict[str, str]:
    """What is wrong with the class or the ends of each of these assets, if anything."""
    assets = stored.with_columns(assets, links.ENDS)
    link_keys = set(assets["key"][assets["class"].isin(rules.link_classes)])
    wrong = {}
    for key, name, *cells in assets.loc[among(assets["key"], keys), ["key", "class", *links.ENDS]].to_numpy():
        ends = [end for end in cells if isinstance(end, str)]
        if name not in rules.classes:
            wrong[key] = f"its class must be one of {listed(rules.classes, most=20)}"
        elif len(ends) != 2 * (key in link_keys):
            wrong[key] = "a link needs the keys of its ends in from and to, and no other asset may have them"
        elif link_keys.intersection(ends):
            wrong[key] = "a link cannot end on a link"
    return wrong


def _edge_edits(present: FoundEdges, loaded: pd.DataFrame, gone: list[str], rules: Rules) -> list[Edit]:
    """Those of the deleted assets, `gone`, went with them, and are no edits of their own."""
    edges = present.table
    ends = [table[end].astype("category").cat.categories for table in (edges, loaded) for end in ("asset", "supplier")]
    keys = pd.Index(np.concatenate([names.to_numpy(object) for names in ends]), dtype=object).unique()
    services = pd.Index(list(rules.services), dtype=object)

    def ids_of(table: pd.DataFrame) -> np.ndarray:
        need = rows_in(table["asset"], keys) * len(services) + rows_in(table["service"], services)
        return need * len(keys) + rows_in(table["supplier"], keys)

    ids, shares = ids_of(edges), edges["share"].to_numpy()
    place = pd.Index(ids_of(loaded)).get_indexer(ids)
    was, was_stated = (np.append(column, np.nan)[place] for column in (loaded["share"], loaded["origin"] == "stated"))
    is_same = np.isclose(shares, was, rtol=_SAME_SHARE, atol=0)
    is_kept = np.bincount(place[place >= 0], minlength=len(loaded)) > 0
    keeps_origin = was_stated == (edges["origin"] == "stated").to_numpy()
    if is_same.all() and keeps_origin.all() and is_kept.all() and len(edges) == len(loaded):
        return []

    order = np.argsort(~is_same, kind="stable")  # of two alike, the one that was loaded comes first
    is_twin = np.zeros(len(edges), dtype=bool)
    is_twin[order] = pd.Index(ids[order]).duplicated()
    owners = rows_in(edges["asset"], keys)
    totals = np.bincount(owners, np.nan_to_num(shares, posinf=0).clip(0))[owners]
    rows = np.flatnonzero(~is_same | ~keeps_origin | is_twin).tolist()
    edits = []
    for row, (asset, supplier, service, origin) in zip(rows, _named(edges.iloc[rows]), strict=True):
        is_new, share = place[row] < 0 or is_twin[row], present.impossible.get(row, plain(shares[row]))
        if is_same[row] and not is_new:
            other = next(name for name in stored.ORIGINS if name != origin)
            edits.append(Edit("dependency", "changed", asset, supplier, service, "origin", other, origin))
            continue
        earlier = None if is_new else plain(was[row])
        edit = Edit("dependency", "added" if is_new else "changed", asset, supplier, service, "share", earlier, share)
        if is_new and share is None:
            edits.append(replace(edit, effect="ignored", reason="it has no share"))
        else:
            edits.append(_refused(edit, _fault(edit, totals[row], is_twin[row], rules)))
    lost = loaded[~is_kept]
    lost = lost[~(among(lost["asset"], gone) | among(lost["supplier"], gone))]
    for (asset, supplier, service, _), share in zip(_named(lost), lost["share"].tolist(), strict=True):
        edits.append(Edit("dependency", "deleted", asset, supplier, service, "share", share))
    return sorted(edits, key=lambda edit: (edit.asset, edit.service, edit.supplier))


def _named(edges: pd.DataFrame) -> np.ndarray:
    return edges[["asset", "supplier", "service", "origin"]].to_numpy(object)


def _fault(edit: Edit, total: float, is_twin: bool, rules: Rules) -> str | None:
    if type(edit.now) is not float or not 0 <= edit.now <= MOST_SHARE:
        return "a share must be a number from 0 to 1" + ", not text" * isinstance(edit.now, str)
    if edit.asset == edit.supplier:
        return "an asset cannot supply itself"
    if is_twin:
        return "it is there twice"
    if edit.service in rules.network_services:
        return "that service comes over links, and takes no share"
    if total > MOST_SHARE and edit.now > (edit.was or 0):
        return f"the shares of {edit.asset} now sum to {total:.10g}, which is above 1"
    return None
