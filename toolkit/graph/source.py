"""The graph as a study's `Source`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import links, standing, stored
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.derivation import in_force
from resilience_graph.graph.differences import among
from resilience_graph.graph.formats import format_of_record
from resilience_graph.graph.found import joined
from resilience_graph.graph.inspection import sound_assets, start_copy
from resilience_graph.graph.records import read_analysis, read_studies, save_records
from resilience_graph.graph.regions import extract, outlined, read_areas, require_assets
from resilience_graph.graph.staleness import last_sight, note_records
from resilience_graph.model import Network, Record, Region, Rules, lineage_of
from resilience_graph.model.record import ANALYSIS_KIND
from resilience_graph.words import command, listed


@dataclass
class GraphSource:
    graph: Graph
    keeps_results = True

    def network(self, region: Region | None, *, stages: int, groups: bool = False) -> Network:
        return extract(self.graph, region, stages=stages, groups=groups)

    def described(self, region: Region | None, *, stages: int, results: Mapping[str, str]) -> Network:
        """With groups, the `data_` properties, and each of `results` (a property and its dtype) that some asset has."""
        with self.graph._store.read() as tx:
            network = extract(self.graph, region, stages=stages, groups=True)
            written = tx.run("export/study_values", names=list(results))[0]
            found = tx.batches("regions/asset_data", network.assets["key"].tolist(), doing="Reading assets")
        values = pd.DataFrame(written["values"], columns=list(results), dtype=object).astype(dict(results))
        data = pd.DataFrame([dict(pairs) for pairs in joined(found, "data")]).sort_index(axis="columns")
        for more, keys in ((values.dropna(axis="columns", how="all"), written["keys"]), (data, joined(found, "keys"))):
            network.assets = network.assets.merge(more.assign(key=pd.Series(keys, dtype="str")), on="key", how="left")
        return network

    def inventory(self) -> Network:
        with self.graph._store.read() as tx:
            require_assets(tx)
            assets, stated = sound_assets(tx), stored.read_stated(tx)
        assets = _without_waiting_links(assets, tx.rules)
        usable = in_force(stated, assets["key"])
        network = Network(assets.assign(name=assets["name"].fillna("")), usable, rules=tx.rules)
        lineage_of(network).revision = tx.revision
        return network

    def areas(self) -> pd.DataFrame:
        return read_areas(self.graph)

    def outlined(self, region: Region) -> Region:
        if region.kind != "area":
            return region
        with self.graph._store.read() as tx:
            return outlined(tx, region)

    def analysis(self, analysis_id: str | None) -> Record | None:
        return read_analysis(self.graph, analysis_id)

    def studies(self) -> list[Record]:
        return read_studies(self.graph)

    def save(self, records: Sequence[Record]) -> bool:
        kept = [record.provenance for record in records if record.properties]
        formats = [format_of_record(provenance.rules.to_dict(), provenance.parameters) for provenance in kept]
        with self.graph._store.write() as tx:
            tx.update_meta(format=max([tx.meta["format"], *formats]))
            if any(record.kind == ANALYSIS_KIND for record in records):
                standing.catch_up(tx)
            start_copy(tx)
            stale = save_records(tx, records)
            if (sight := last_sight.get(self.graph)) and sight.revision == tx.revision and not stale:
                note_records(tx, [provenance.id for provenance in kept], sight)
            return stale


def _without_waiting_links(assets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """They carry nothing, so no answer changes, unless none is left and their service would become a pool."""
    if (waiting := links.split_ends(assets)[1]).empty:
        return assets
    rest = assets[~among(assets["key"], waiting["link"])]
    before, after = ({rules.classes[name].carries for name in table["class"].unique()} for table in (assets, rest))
    if lost := {service for service in before - after if service}:
        raise ResilienceError(
            f"Every link of {listed(sorted(lost))} lacks an end. Load the ends that {command('status')} lists, "
            "or remove the links' source."
        )
    return rest
