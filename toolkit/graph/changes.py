"""What a command did to the inventory, or would do."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.graph.differences import EdgeDifference, RowDifference, among
from resilience_graph.graph.draft import Plan
from resilience_graph.graph.hand_edits import as_frame, edits_table, in_words
from resilience_graph.graph.links import lacks_shares
from resilience_graph.model import sphere
from resilience_graph.model.inference import Inference
from resilience_graph.summary import Outcome, Summary, Table, plain
from resilience_graph.words import all_in_json, command, counted, listed, spaced

_KINDS = ("added", "moved", "updated", "removed")
_SHOWN = 15  # rows of each kind; JSON has them all
_SHOWN_IN_DRY_RUN = 30
_SHOWN_DETAILS = 10


class Changes(Outcome):
    """The changes to the inventory: those made or, in a dry run, those that would be."""

    dry_run: bool
    changed: bool
    revision: int  # of the graph afterwards
    asset_count: int  # in the whole graph, with these changes
    assets: pd.DataFrame  # key, name, change (added, moved, updated or removed), properties, km
    areas: pd.DataFrame  # key, name, change, properties
    dependencies: Mapping[str, int]  # edges added, updated and removed
    aside: pd.DataFrame  # stated rows that lack an end
    restored: int  # stated rows that came back with their asset
    waiting: pd.DataFrame  # link, end (from or to) and asset, for each end that is not in the graph
    groups_dropped: int
    inference: Inference | None  # if it was asked for
    inference_stale: bool
    property_changes: pd.DataFrame | None  # in a dry run: key, name, property, was and now, for the assets that stay
    dependency_changes: pd.DataFrame | None  # in a dry run: asset, supplier, service, change, and the share: was, now
    edits_undone: pd.DataFrame  # of those made by hand, with the columns of `GraphStatus.edits`
    edits_file: Path | None  # where they were saved
    _plan: Plan
    _readings: Sequence[Outcome]
    _foreign_links: int  # relationships that users added to what is removed

    @classmethod
    def _of(
        cls,
        plan: Plan,
        readings: Sequence[Outcome],
        *,
        revision: int,
        dry_run: bool,
        infer: bool,
        foreign_links: int,
        edits_file: Path | None,
    ) -> "Changes":
        return cls(
            dry_run=dry_run,
            changed=plan.changes_data,
            revision=revision,
            asset_count=len(plan.all_assets),
            assets=_with_moves(_listed(plan.assets), plan.assets),
            areas=_listed(plan.areas),
            dependencies={kind: len(edges) for kind, edges in vars(plan.edges).items()},
            aside=plan.aside,
            restored=plan.restored,
            waiting=plan.waiting,
            groups_dropped=len(plan.groups),
            inference=Inference._of(plan.network) if infer and plan.network else None,
            inference_stale=plan.inference == "stale",
            property_changes=_property_changes(plan) if dry_run else None,
            dependency_changes=_dependency_changes(plan.edges) if dry_run else None,
            edits_undone=as_frame(plan.fates.undone),
            edits_file=edits_file,
            _plan=plan,
            _readings=readings,
            _foreign_links=foreign_links,
        )

    def to_dict(self) -> dict[str, Any]:
        counts = ("dry_run", "changed", "revision", "asset_count", "restored", "groups_dropped", "inference_stale")
        details = ("property_changes", "dependency_changes", "edits_undone", "edits_file")
        return {
            **{name: getattr(self, name) for name in counts},
            **{name: plain(getattr(self, name)) for name in details},
            "assets": _keys_by_kind(self.assets),
            "areas": _keys_by_kind(self.areas),
            "dependencies": dict(self.dependencies),
            "aside": plain(self.aside),
            "waiting": plain(self.waiting),
            "inference": self.inference and self.inference.to_dict(),
            "files": [reading.to_dict() for reading in self._readings],
        }

    def _summary(self) -> Summary:
        most = _SHOWN_IN_DRY_RUN if self.dry_run else _SHOWN
        # A first load adds everything, which the file's own account already says.
        assets = self.assets if self.dry_run else self.assets[self.assets["change"] != "added"]
        areas = self.areas if self.dry_run else self.areas[self.areas["change"] != "added"]
        tables = _table("Assets", assets, most), *self._details(), _table("Areas", areas, most)
        lacking = aside_table(self.aside), waiting_table(self.waiting)
        files = pd.DataFrame([_account(reading) for reading in self._readings])
        title = "Dry run: nothing was written" if self.dry_run else "Inventory"
        return Summary(
            title, tuple(self._sentences()), (Table("Files", files), *tables, *lacking), notes=self._next_steps()
        )

    def _details(self) -> tuple[Table, ...]:
        if self.property_changes is None or self.dependency_changes is None:
            return ()
        return (
            _from_and_to("Properties", self.property_changes, "property"),
            _from_and_to("Dependencies and their shares", self.dependency_changes, "change"),
            edits_table("Edits made by hand that would be undone", self.edits_undone),
        )

    def _next_steps(self) -> tuple[str, ...]:
        if self.dry_run or not self.asset_count:
            return ()
        if self._plan.inference is None and self._plan.all_stated.empty:
            if not lacks_shares(self._plan.rules, self._plan.all_assets["class"].unique()):
                return ()
            infer = "" if self._plan.rules.sharing == "none" else f"{command('infer')}, or "
            return (f"There are no dependencies yet. Run {infer}{command('load-dependencies', 'FILE')}.",)
        return (stale_inference(),) if self.inference_stale else ()

    def _sentences(self) -> list[str]:
        plan, would = self._plan, " would be" if self.dry_run else ""
        total = counted(self.asset_count, "asset")
        if not self.changed:
            return [f"Nothing{would} changed. The graph holds {total}."]
        sentences = []
        if plan.new_rules:
            sentences.append(f"The rules {'would be' if self.dry_run else 'are now'} {plan.rules.name}.")
        for title, counts in (
            ("Assets", self.assets["change"].value_counts().reindex(_KINDS, fill_value=0).to_dict()),
            ("Dependencies", self.dependencies),
            ("Areas", self.areas["change"].value_counts().to_dict()),
        ):
            if parts := [f"{count:,}{would} {kind}" for kind, count in counts.items() if count]:
                sentences.append(f"{title}: {listed(parts)}.")
        for source in plan.stated_sources:
            rows = counted(int((plan.all_stated["source"] == source).sum()), "dependency", "dependencies")
            sentences.append(f"The source {source} {'would state' if self.dry_run else 'now states'} {rows}.")
        if undone := len(self.edits_undone):
            fate = "that would be saved in a file, then undone" if self.dry_run else "undone"
            where = f", saved in {self.edits_file.name}" if self.edits_file else ""
            sentences.append(f"Edits made by hand {fate}: {undone:,}{where}.")
        if adopted := len(plan.fates.adopted):
            sentences.append(
                f"Edits made by hand that {'would be' if self.dry_run else 'are now'} loaded data: {adopted:,}."
            )
        if self.restored:
            sentences.append(f"Stated rows that have both ends again: {self.restored:,}.")
        if plan.rejoined:
            sentences.append(f"Links that have both ends again: {plan.rejoined:,}.")
        if self._foreign_links:
            links = counted(self._foreign_links, "relationship")
            sentences.append(f"With the removed nodes {'would go' if self.dry_run else 'went'} {links} added by users.")
        if self.groups_dropped and self.dry_run:
            sentences.append(f"{counted(self.groups_dropped, 'group')} would no longer fit, and would be dropped.")
        sentences.append(f"The graph {'would hold' if self.dry_run else 'holds'} {total}.")
        return sentences


def aside_table(aside: pd.DataFrame) -> Table:
    title = f"Stated dependencies kept aside until both ends are in the graph: {len(aside):,}"
    return Table(title, aside.head(_SHOWN)[["source", "asset", "supplier"]].rename(columns=str.capitalize))


def waiting_table(waiting: pd.DataFrame) -> Table:
    title = f"Links that carry nothing until both ends are in the graph: {waiting['link'].nunique():,}"
    return Table(title, waiting.head(_SHOWN).set_axis(["Link", "End", "Waits for"], axis="columns"))


def _listed(difference: RowDifference) -> pd.DataFrame:
    differs = difference.differs.rename(columns={"wkb": "outline"})
    names = np.array(differs.columns)
    updated = difference.new[["name"]].assign(
        change="updated", properties=[", ".join(names[cells]) for cells in differs.to_numpy()]
    )
    added, removed = difference.added[["name"]], difference.removed[["name"]]
    return pd.concat([added.assign(change="added"), updated, removed.assign(change="removed")]).reset_index()


def _with_moves(assets: pd.DataFrame, difference: RowDifference) -> pd.DataFrame:
    moved = difference.differing_in("latitude", "longitude")
    old, new = difference.old.loc[moved], difference.new.loc[moved]
    km = pd.Series(sphere.distance_km(old["latitude"], old["longitude"], new["latitude"], new["longitude"]), moved)
    change = assets["change"].mask(among(assets["key"], moved), "moved")
    return assets.assign(change=change, km=km.reindex(assets["key"]).to_numpy())


def _property_changes(plan: Plan) -> pd.DataFrame:
    assets, rows = plan.assets, list[tuple[Any, ...]]()
    for name in assets.differs.columns.drop("data"):
        keys = assets.differing_in(name)
        rows += zip(keys, repeat(name), plain(assets.old.loc[keys, name]), plain(assets.new.loc[keys, name]))
    for key in assets.differing_in("data"):
        old = plan.old_data.get(key, {})
        rows += [(key, name, old.get(name), now) for name, now in plan.data[key].items() if now != old.get(name)]
    found = {(edit.asset, edit.property): edit.now for edit in plan.fates.undone if edit.change == "changed"}
    rows = [(key, name, found.get((key, name), was), now) for key, name, was, now in rows]  # text in place of a number
    table = pd.DataFrame(rows, columns=["key", "property", "was", "now"], dtype=object)
    table.insert(1, "name", table["key"].map(assets.new["name"]))
    return table.sort_values("key", kind="stable", ignore_index=True)


def _dependency_changes(edges: EdgeDifference) -> pd.DataFrame:
    columns = {"asset": "str", "supplier": "str", "service": "str", "change": "str", "was": float, "now": float}
    parts = (
        rows.rename(columns={"share": "was" if kind == "removed" else "now"}).assign(change=kind)
        for kind, rows in vars(edges).items()
    )
    return pd.concat([part.reindex(columns=list(columns)).astype(columns) for part in parts], ignore_index=True)


def _from_and_to(title: str, rows: pd.DataFrame, by: str) -> Table:
    shown = rows.groupby(by).head(_SHOWN_DETAILS)
    if len(shown) < len(rows):
        title += f": the first {_SHOWN_DETAILS} of each {by}; {all_in_json()}"
    values = {heading: list(map(in_words, plain(shown[name]))) for heading, name in (("From", "was"), ("To", "now"))}
    return Table(title, shown.drop(columns=["was", "now"]).rename(columns=str.capitalize).assign(**values))


def _keys_by_kind(table: pd.DataFrame) -> dict[str, list[str]]:
    return {kind: table["key"][table["change"] == kind].tolist() for kind in _KINDS}


def _table(title: str, rows: pd.DataFrame, most: int) -> Table:
    shown = pd.concat(rows[rows["change"] == kind].head(most) for kind in _KINDS).dropna(axis="columns", how="all")
    if len(shown) < len(rows):
        title += f": the first {most} of each change; {all_in_json()}"
    return Table(title, shown.rename(columns=lambda name: name if name == "km" else name.capitalize()), {"km": ",.3f"})


def _account(file: Any) -> dict[str, Any]:
    """From its attributes, since a network's `to_dict` would judge the whole network."""
    columns = ", ".join(f"{role}={column}" for role, column in file.columns.items())
    counts = {spaced(name).capitalize(): getattr(file, name) for name in ("loaded", "merged", "excluded", "set_aside")}
    source = listed(getattr(file, "sources", [file.source]), most=3)
    return {"File": file.path.name, "Source": source, **counts, "Columns": columns}


def stale_inference() -> str:
    return f"Inference predates the last change to the assets or rules. Run {command('infer')}."
