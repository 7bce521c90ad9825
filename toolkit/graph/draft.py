"""The next state of the inventory, worked out in memory before anything is written.

Every command edits a `Draft` and takes its `Plan`, so there is one way from what users gave to what the graph holds.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import as_loaded, links, stored
from resilience_graph.graph.as_loaded import AsLoaded
from resilience_graph.graph.derivation import derived, overruled
from resilience_graph.graph.differences import EdgeDifference, RowDifference, among
from resilience_graph.graph.hand_edits import INFERRED_FROM, Edit, removal_of, with_effect
from resilience_graph.graph.inspection import MOST_SHARE, Inspection, reverted
from resilience_graph.graph.surveyed import Surveyed
from resilience_graph.graph.transaction import Transaction
from resilience_graph.graph.undoing import Fates, rows_to_save
from resilience_graph.inputs.saved_edits import SavedEdit
from resilience_graph.model import Rules, tables
from resilience_graph.model.network import Network
from resilience_graph.words import counted, listed

_WEIGHT = ["weight", "weight_origin", "weight_unit"]
_DEMAND = ["demand", "demand_origin"]
_GROUPED_BY = ("class", "latitude", "longitude", "weight")


@dataclass(frozen=True)
class Plan:
    rules: Rules
    new_rules: bool
    inference: str | None  # Meta.inference: current, stale, or None when nothing is inferred
    all_assets: pd.DataFrame
    all_areas: pd.DataFrame
    all_stated: pd.DataFrame
    network: Network | None  # None when the dependencies cannot have changed
    assets: RowDifference
    data: dict[str, dict[str, Any]]  # by key, the `data_` properties to set; None removes one
    old_data: dict[str, dict[str, Any]]  # and those that the same assets had
    areas: RowDifference
    stated_sources: list[str]  # those whose rows differ
    edges: EdgeDifference
    groups: list[str]  # keys of the groups that this makes wrong
    aside: pd.DataFrame  # stated rows that lack an end
    restored: int  # stated rows that have both ends again
    columns: list[str]  # Meta.asset_columns
    new_joins: pd.DataFrame  # link, end and asset
    old_joins: pd.DataFrame
    waiting: pd.DataFrame  # the same columns, for the ends that links wait for
    rejoined: int  # links that have both ends again
    fates: Fates  # of the edits made by hand
    saved_edits: list[SavedEdit]  # the rows that bring back those that are undone
    as_loaded: AsLoaded | None  # None when the graph's copy is right as it is

    @property
    def removed_keys(self) -> list[str]:
        return [*self.assets.removed.index.tolist(), *self.areas.removed.index.tolist()]

    @property
    def changes_data(self) -> bool:
        return bool(self.areas or self.changes_answers)

    @property
    def changes_answers(self) -> bool:
        """A new area alters no answer that was given before it."""
        rest = self.new_rules or self.assets or self.stated_sources or self.edges or self.fates.settled
        return bool(rest or len(self.areas.removed) or len(self.areas.new))


class Draft:
    """It starts from the graph as it is, with its edits made by hand, but for those that no analysis would take."""

    def __init__(self, tx: Transaction, rules: Rules | None = None) -> None:
        self.tx = tx
        self.rules = rules or tx.rules
        self._inspection = Inspection.of_all(tx, edges=False)
        self._old_assets = self._inspection.assets.table
        self.surveyed = Surveyed(tx)
        self.assets = self.surveyed.lifted_from(self._inspection.mended_assets)
        self._old_stated = self.stated = stored.read_stated(tx)
        self._old_areas = self.areas = stored.read_areas(tx)
        self.infers_again = False  # if anything is inferred
        self._data: dict[str, dict[str, Any]] = {}
        self._old_data: dict[str, dict[str, Any]] = {}
        self._given: set[Edit] = set()
        self._loads_assets = False
        self._loaded_sources: set[str] = set()  # of stated rows

    @property
    def sources(self) -> set[str]:
        """All that can be removed, even one whose every asset was deleted by hand."""
        held = {name for table in (self.assets, self.stated, self.areas) for name in table["source"].unique()}
        return {*held, *self.surveyed.answers, *(edit.asset.partition(":")[0] for edit in self._inspection.asset_edits)}

    def speak_for(self, is_meant: Callable[[Edit], bool]) -> None:
        """Say that the draft now has loaded data in place of these edits to assets, even where it is the same."""
        self._given.update(filter(is_meant, self._inspection.asset_edits))

    def put_assets(self, table: pd.DataFrame) -> None:
        """Add or update the assets of a table from `checked_assets`."""
        self.assets = stored.with_columns(self.assets, stored.filled_columns(table))
        known = self.assets.set_index("key").reindex(table["key"]).set_axis(table.index)
        rows = table.reindex(columns=self.assets.columns).astype(self.assets.dtypes)
        keeps_weight = known["weight_origin"].isin(stored.WORKED_OUT) & (rows["weight_origin"] == "class")
        keeps_weight |= (known["weight_origin"] == "population") & (known["weight"] == 0) & (rows["weight"] == 0)
        rows.loc[keeps_weight, _WEIGHT] = known.loc[keeps_weight, _WEIGHT]
        if "demand_origin" in known:
            keeps_demand = known["demand_origin"].isin(stored.WORKED_OUT) & rows["demand"].isna()
            rows.loc[keeps_demand, _DEMAND] = known.loc[keeps_demand, _DEMAND]
        self.assets = _upserted(self.assets, rows)
        old_data = stored.read_data(self.tx, table["source"].unique())
        self._data |= _data_changes(old_data, table)
        self._old_data |= {key: old_data[key] for key in self._data.keys() & old_data.keys()}
        self._loads_assets = True
        given, weighed = set(rows["key"].tolist()), set(rows["key"][~keeps_weight].tolist())
        self.speak_for(lambda edit: edit.asset in (weighed if edit.property in _WEIGHT else given))

    def drop_assets(self, sources: Collection[str], *, but: Collection[str] = ()) -> None:
        self.assets = _without(self.assets, sources, but)
        spared = set(but)
        self.speak_for(lambda edit: edit.asset.partition(":")[0] in sources and edit.asset not in spared)

    def put_stated(self, rows: pd.DataFrame) -> None:
        """Replace the rows of these rows' sources."""
        others = self.stated[~self.stated["source"].isin(rows["source"].unique())]
        self.stated = stored.standard_rows(pd.concat([others, rows]))
        self._loaded_sources.update(rows["source"].unique())

    def drop_stated(self, source: str) -> None:
        self.stated = self.stated[self.stated["source"] != source]
        self.surveyed.drop(source)

    def put_areas(self, areas: pd.DataFrame) -> None:
        self.areas = _upserted(self.areas, areas)

    def drop_areas(self, sources: Collection[str], *, but: Collection[str] = ()) -> None:
        self.areas = _without(self.areas, sources, but)

    def plan(self, *, infer: bool | None) -> Plan:
        """Check the draft, derive its dependencies, and find all that differs from the graph.

        `infer` is True to infer afresh, False to drop what was inferred, and None to keep it.
        """
        self.assets = self.surveyed.laid_on(self.assets)
        new_rules, inspection = self.rules != self.tx.rules, self._inspection
        assets = self._under_new_rules() if new_rules else self.assets
        links.check_links(assets, self.rules, new_rules=new_rules)
        columns = self._claimed(stored.filled_columns(assets))
        old_assets = stored.with_columns(self._old_assets, columns)
        assets = stored.with_columns(assets, old_assets)[old_assets.columns].sort_values("key", ignore_index=True)
        fates = Fates.of_assets(inspection, assets, self._given)
        difference = RowDifference.between(reverted(old_assets, fates.adopted), assets, self._unseen(fates))
        stated_sources = _differing_sources(self._old_stated, self.stated)
        aside = stored.waits(self.stated, assets["key"])
        self._tell_of_overruled()

        lets_go = any(edit.change == "deleted" for edit in fates.adopted)
        unsettled = new_rules or lets_go or difference.touches(*INFERRED_FROM)
        if infer is None and self.infers_again and self.tx.meta.get("inference"):
            infer = True
        alters_shares = new_rules or lets_go or (unsettled and self._alters_shares(difference))
        inference = self._inference_after(infer, alters_shares)
        network, edges = None, EdgeDifference.none()
        if infer is not None or unsettled or stated_sources or self._reloads_edited_edges():
            old_edges = inspection.read_edges()
            network = derived(assets, self.stated, self.rules, inference, inspection.loaded.edges)
            edges = EdgeDifference.between(old_edges, network)
            fates.add_edges(inspection, edges, difference.removed.index)

        spoils_groups = lets_go or difference.touches(*_GROUPED_BY) or bool(edges)
        spoils_groups = spoils_groups or (new_rules and self._alters_what_fails(assets))
        waiting, waited = links.split_ends(assets)[1], links.split_ends(old_assets)[1]
        new_joins, old_joins = fates.joins(inspection, old_assets, assets)
        was_aside = stored.waits(self._old_stated, self._old_assets["key"])
        keeps_copy = not (difference or network or fates.settled) and as_loaded.is_kept(self.tx)
        return Plan(
            rules=self.rules,
            new_rules=new_rules,
            inference=inference,
            all_assets=assets,
            all_areas=self.areas,
            all_stated=self.stated,
            network=network,
            assets=difference,
            data=self._data,
            old_data=self._old_data,
            areas=RowDifference.between(self._old_areas, self.areas),
            stated_sources=stated_sources,
            edges=edges,
            groups=self.tx.run("inventory/group_keys")[0]["keys"] if spoils_groups else [],
            aside=self.stated[aside].reset_index(drop=True),
            restored=len(self._old_stated[was_aside].merge(self.stated[~aside])) if was_aside.any() else 0,
            columns=columns,
            new_joins=new_joins,
            old_joins=old_joins,
            waiting=waiting,
            rejoined=len(set(waited["link"]) & set(new_joins["link"]) - set(waiting["link"])),
            fates=fates,
            saved_edits=rows_to_save(inspection, fates.undone, self._old_stated, rederives=network is not None),
            as_loaded=None if keeps_copy else fates.as_loaded(inspection.loaded, assets, network),
        )

    def _unseen(self, fates: Fates) -> dict[str, list[str]]:
        """By column, the assets that must be written though their tables agree."""
        unseen = {"data": list(self._data)}
        added = [edit.asset for edit in fates.adopted if edit.change == "added"]  # which lack a label and an area
        for key, name in [
            *self._inspection.assets.impossible,
            *((key, name) for key in added for name in INFERRED_FROM),
        ]:
            unseen.setdefault(name, []).append(key)
        return unseen

    def _reloads_edited_edges(self) -> bool:
        """Stated rows that are loaded again undo every edit to dependencies. Any load undoes an impossible one."""
        if not (self._loaded_sources or (self._loads_assets and self._may_have_impossible_shares())):
            return False
        self._inspection.read_edges()
        edits = self._inspection.edge_edits
        return bool(edits if self._loaded_sources else with_effect(edits, "refused"))

    def _may_have_impossible_shares(self) -> bool:
        """The server can tell in a fraction of the time that reading the dependencies takes."""
        carried = [stored.edge_type(service) for service in self.tx.rules.network_services]
        return self.tx.run("inventory/any_impossible_share", most=MOST_SHARE, carried=carried)[0]["found"]

    def _tell_of_overruled(self) -> None:
        rows = self.stated[overruled(self.stated)]
        if len(rows) and self._loaded_sources & {stored.RESTORED, *rows["source"].unique()}:
            log.warning(
                "What %s states for %s does not count while restored edits do. To end that, run %s.",
                *(listed(rows["source"].unique()), listed(rows["asset"].unique())),
                removal_of(stored.RESTORED),
            )

    def _claimed(self, columns: list[str]) -> list[str]:
        """These extra columns, provided that the user has given no asset a property of the same name."""
        if names := [name for name in columns if name not in self._old_assets]:
            for row in self.tx.run("inventory/having", names=names):
                name = row["name"]
                raise ResilienceError(
                    f"This needs the property {name}, which someone has set on {counted(row['count'], 'asset')}, such "
                    f"as {row['first']}. Rename it in Browser first: MATCH (a:Resilience:Asset) "
                    f"SET a.my_{name} = a.{name} REMOVE a.{name}"
                )
        return columns

    def _alters_shares(self, difference: RowDifference) -> bool:
        """Whether inference could notice. It has no use for a line or a junction, unless that needs or is needed."""
        classes = self.rules.classes
        needed = {service for kind in classes.values() for service in kind.needs}
        idle = [
            name
            for name, kind in classes.items()
            if (kind.carries or not kind.can_fail) and not kind.needs and kind.supplies not in needed
        ]
        altered = difference.differing_in(*INFERRED_FROM)
        parts = difference.added, difference.removed, difference.old.loc[altered], difference.new.loc[altered]
        return not all(part["class"].isin(idle).all() for part in parts)

    def _alters_what_fails(self, assets: pd.DataFrame) -> bool:
        old, new = self.tx.rules.classes, self.rules.classes
        return any(name in old and old[name].can_fail != new[name].can_fail for name in assets["class"].unique())

    def _inference_after(self, infer: bool | None, unsettled: bool) -> str | None:
        if infer is False or self.rules.sharing == "none":
            return None
        if infer:
            return "current"
        earlier = self.tx.meta.get("inference")
        return "stale" if earlier and unsettled else earlier

    def _under_new_rules(self) -> pd.DataFrame:
        """The assets with their classes' new weights, provided that the rules still describe all that is stored."""
        for table, column, known in ((self.assets, "class", "classes"), (self.stated, "service", "services")):
            strangers = table[table[column].notna() & ~table[column].isin(list(getattr(self.rules, known)))]
            if len(strangers):
                raise ResilienceError(
                    f"The {self.rules.name} rules have no {column} {listed(map(repr, strangers[column].unique()))}, "
                    f"which the source {listed(strangers['source'].unique())} uses. Add it to the rules, "
                    "or remove that source first."
                )
        loses_networks = self.tx.rules.network_services and not self.rules.network_services
        if loses_networks and "demand" in stored.filled_columns(self.assets):
            log.warning("The %s rules have no network service. Demand is kept, but not used.", self.rules.name)
        own_weights = self.assets["weight"].where(self.assets["weight_origin"] != "class")
        return tables.standard_assets(self.assets.assign(weight=own_weights), self.rules)


def checked_assets(table: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """A table in standard form that remembers which weights were its own."""
    origin = table["weight"].notna().map({True: "stated", False: "class"}) if "weight" in table else "class"
    assets = tables.standard_assets(table.assign(weight_origin=origin), rules)
    return assets.assign(name=assets["name"].where(assets["name"] != ""))


def _upserted(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table[~among(table["key"], rows["key"])], rows], ignore_index=True)


def _without(table: pd.DataFrame, sources: Collection[str], spared: Collection[str]) -> pd.DataFrame:
    return table[~table["source"].isin(list(sources)) | among(table["key"], spared)]


def _differing_sources(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    if old is new:
        return []
    return sorted(pd.concat([old, new]).drop_duplicates(keep=False)["source"].unique())


def _data_changes(old: dict[str, dict[str, Any]], table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    data = table.filter(regex="^data_")
    names, changes = list(data.columns), {}
    if not (names or old):
        return {}
    for key, cells, filled in zip(table["key"], data.to_numpy(object), data.notna().to_numpy(), strict=True):
        new = {name: cell for name, cell, is_filled in zip(names, cells, filled, strict=True) if is_filled}
        if new != (earlier := old.get(key, {})):
            changes[key] = dict.fromkeys(earlier) | new
    return changes
