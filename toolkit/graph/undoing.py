"""What a plan does to the edits made by hand. It undoes some, adopts those that its data repeats, and leaves others."""

import shlex
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import log
from resilience_graph.graph import links
from resilience_graph.graph.as_loaded import PROPERTIES, AsLoaded
from resilience_graph.graph.derivation import derived, quietly
from resilience_graph.graph.differences import EdgeDifference, among
from resilience_graph.graph.hand_edits import Edit, named, with_effect
from resilience_graph.graph.inspection import Inspection, reverted
from resilience_graph.inputs.saved_edits import SavedEdit, write_edits
from resilience_graph.model import Network
from resilience_graph.summary import plain
from resilience_graph.words import counted, either

_EDGE = ["asset", "supplier", "service"]


@dataclass(frozen=True)
class Fates:
    undone: list[Edit]
    adopted: list[Edit]  # the command's own data now says the same
    left: list[Edit]

    @classmethod
    def of_assets(cls, inspection: Inspection, assets: pd.DataFrame, given: Collection[Edit]) -> "Fates":
        """`assets` are those to come, and `given` the edits to what the command's own data speaks for."""
        fates = cls([], [], [])
        if not inspection.asset_edits:
            return fates
        keys = {edit.asset for edit in inspection.asset_edits}
        old, new = _properties(inspection.mended_assets, keys), _properties(assets, keys)
        for edit in inspection.asset_edits:
            key, name, is_given = edit.asset, str(edit.property), edit in given
            if edit.change == "changed":
                stands = key in new and new[key].get(name) == edit.now
            else:
                stands = new.get(key) == old.get(key) if is_given else (key in new) == (key in old)
            stands &= edit.effect != "refused"
            (fates.undone if not stands else fates.adopted if is_given else fates.left).append(edit)
        return fates

    @property
    def settled(self) -> list[Edit]:
        return [*self.undone, *self.adopted]

    def add_edges(self, inspection: Inspection, difference: EdgeDifference, removed: pd.Index) -> None:
        """Once the dependencies are derived again, none of their edits is left."""
        assert inspection.edges
        edited = {edit.asset for edit in inspection.edge_edits}
        tables = (table[among(table["asset"], edited)] for table in vars(difference).values() if edited)
        written = {edge for table in tables for edge in table[_EDGE].itertuples(index=False, name=None)}
        for edit in inspection.edge_edits:
            is_lost = (edit.asset, edit.supplier, edit.service) in written or edit.asset in removed
            (self.undone if is_lost else self.adopted).append(edit)
        self.undone.extend(e for e in inspection.edges.unread if e.asset in removed or e.supplier in removed)

    def joins(self, inspection: Inspection, old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The JOINS to make, and those to delete first. They follow the ends as loaded, and a lost one comes back."""
        were = links.split_ends(reverted(old, inspection.asset_edits))[0]
        are = links.split_ends(reverted(new, self.left))[0]
        self.undone.extend(edit for edit in inspection.join_edits if edit.change == "deleted")
        doubtful = [edit.asset for edit in self.settled if edit.change == "added" or edit.service == "JOINS"]
        sure = were[~among(were["link"], doubtful)]
        return links.rows_only_in(are, sure), links.rows_only_in(were, are[~among(are["link"], doubtful)])

    def as_loaded(self, loaded: AsLoaded, assets: pd.DataFrame, network: Network | None) -> AsLoaded:
        """The copy to keep: the new state without the edits that are left. With no `network`, the edges stay."""
        added, deleted = ([e.asset for e in self.left if e.change == change] for change in ("added", "deleted"))
        assets = reverted(assets, self.left)
        assets = assets.assign(**{"class": assets["class"].mask(among(assets["key"], added))})
        if deleted:
            assets = pd.concat([assets, loaded.assets[among(loaded.assets["key"], deleted)]], ignore_index=True)
        return AsLoaded(assets, network.dependencies if network else loaded.edges)


def _properties(assets: pd.DataFrame, keys: Collection[str]) -> dict[str, dict[str, Any]]:
    """By key, those that have a value."""
    rows = plain(assets[among(assets["key"], keys)].filter(["key", *PROPERTIES]))
    return {row.pop("key"): {name: value for name, value in row.items() if value is not None} for row in rows}


def rows_to_save(
    inspection: Inspection, undone: list[Edit], stated: pd.DataFrame, *, rederives: bool
) -> list[SavedEdit]:
    """What brings back the answer that the edits gave. `stated` are the graph's rows before the change."""
    if not undone:
        return []
    rows = list(_asset_rows([edit for edit in undone if edit.kind == "asset"], inspection.assets.table))
    if rederives:
        rows += _dependency_rows(inspection, stated, undone)
    for edit in undone:
        if edit.kind == "relationship" or (edit.kind == "dependency" and edit.effect == "ignored"):
            service = str(edit.service).lower().removeprefix("needs_")
            row = SavedEdit("depend", edit.asset, str(edit.supplier), service, "share", _text(edit.now))
            rows.append(row._replace(restore="no", note=edit.explained()))
    return rows


def _text(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _asset_rows(edits: list[Edit], assets: pd.DataFrame) -> Iterator[SavedEdit]:
    properties = _properties(assets, {edit.asset for edit in edits})
    for edit in edits:
        own = properties.get(edit.asset, {})
        row = SavedEdit("set", edit.asset, restore="yes" if edit.effect == "counts" else "no", note=edit.reason or "")
        if edit.change != "changed":
            yield row._replace(hand_edit="add" if edit.change == "added" else "delete")
        for name, value in ({str(edit.property): edit.now} if edit.change == "changed" else own).items():
            unit = own.get("weight_unit", "") if name == "weight" else ""
            yield row._replace(property=name, value=_text(value), was=_text(edit.was), unit=unit)


def _dependency_rows(inspection: Inspection, stated: pd.DataFrame, undone: list[Edit]) -> Iterator[SavedEdit]:
    """Every dependency of each asset that would otherwise come back with others, or with other shares."""
    tx, edges = inspection.tx, inspection.read_edges()
    edits = [edit for edit in inspection.edge_edits if edit.effect != "ignored"]
    owners = {edit.asset for edit in undone if edit.kind == "dependency" and edit.effect != "ignored"}
    lacking = pd.DataFrame([(e.asset, e.supplier, e.service) for e in edits if e.change == "deleted"], columns=_EDGE)
    refused = {edit.asset: edit.reason for edit in with_effect(edits, "refused")}
    edges = edges[edges["share"].notna() | among(edges["asset"], refused)]
    if with_effect(undone, "counts") and any(edit.moves_dependencies() for edit in inspection.asset_edits):
        # Such an edit left the shares alone, as loading it will not.
        with quietly():
            network = derived(
                inspection.mended_assets, stated, tx.rules, tx.meta.get("inference"), inspection.loaded.edges
            )
        difference = EdgeDifference.between(edges, network, distances=False)
        owners.update(*(table["asset"] for table in vars(difference).values()))
        bare = difference.added[~among(difference.added["asset"], [*edges["asset"].unique(), *lacking["asset"]])]
        lacking = pd.concat([lacking, bare[_EDGE].astype("str")])
    was = {(edit.asset, edit.supplier, edit.service): edit.was for edit in edits if edit.property == "share"}
    now = {
        (edit.asset, edit.supplier, edit.service): edit.now
        for edit in edits
        if isinstance(edit.now, str) and edit.reason
    }
    rows = pd.concat(
        [
            edges.loc[among(edges["asset"], owners), [*_EDGE, "share"]].astype(dict.fromkeys(_EDGE, "str")),
            lacking[among(lacking["asset"], owners)].assign(share=0.0),
        ]
    )
    for asset, supplier, service, share in rows.sort_values(["asset", "service", "supplier"]).to_numpy(object):
        edge = asset, supplier, service
        value = now.get(edge, None if np.isnan(share) else share)
        row = SavedEdit("depend", *edge, "share", _text(value), _text(was.get(edge)))
        yield row._replace(restore="no", note=str(refused[asset])) if asset in refused else row


def save_undone(undone: list[Edit], rows: list[SavedEdit]) -> Path:
    """Write the file, and say so. If that fails, so does the command."""
    path = write_edits(rows)  # a bare name, since a report may repeat the warning
    load = either(f"`resilience load {shlex.quote(str(path))}`", f"load(graph, {str(path)!r})")
    advice = [f"To bring them back, run {load}. A study that lists that file under [[assets]] keeps them."]
    if not with_effect(undone, "counts"):
        advice = []
    if any(row.restore == "no" for row in rows):
        advice.append("What was refused or did not count is marked there, and is not restored until you correct it.")
    edits = counted(len(undone), "edit")
    log.warning(
        "This undoes %s made by hand: %s. They are saved in %s. %s", edits, named(undone), path, " ".join(advice)
    )
    return path.resolve()
