"""Loading assets, dependencies and areas into the graph. Each call is one transaction."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from resilience_graph.errors import ResilienceError, listed
from resilience_graph.graph import stored
from resilience_graph.graph.changes import Changes
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.editing import edit
from resilience_graph.graph.incoming import IncomingAreas, IncomingAssets, IncomingDependencies, Paths, files_of
from resilience_graph.inputs.options import AreaOptions, AssetOptions, DependencyOptions
from resilience_graph.model import tables
from resilience_graph.model.network import Network
from resilience_graph.model.rules import Rules

if TYPE_CHECKING:
    from resilience_graph.inputs.study import Study


def load(
    graph: Graph,
    assets: Paths | pd.DataFrame,
    *,
    replace: bool = False,
    dry_run: bool = False,
    rules: Rules | str | Path | None = None,
    **options: Unpack[AssetOptions],
) -> Changes:
    """Add and update assets from a file, several files, or a table like that of `read_assets`.

    `replace` also removes the source's other assets. `dry_run` only says what would change. The graph remembers
    `rules`. The other options are those of `read_assets`; a table takes only `source` and `asset_class`.
    """
    new_rules = None if rules is None else Rules.load(rules)
    reading_rules = new_rules or graph.rules
    if isinstance(assets, pd.DataFrame):
        incoming = IncomingAssets.of_table(assets, reading_rules, options)
    else:
        incoming = IncomingAssets.of_files(files_of(assets, options), reading_rules)

    def put(draft: Draft) -> None:
        incoming.put(draft, replace=replace)

    return edit(graph, put, rules=new_rules, dry_run=dry_run, readings=incoming.readings)


def load_dependencies(
    graph: Graph, dependencies: Paths | pd.DataFrame, *, dry_run: bool = False, **options: Unpack[DependencyOptions]
) -> Changes:
    """State dependencies from a file, several files, or a table. They replace the earlier rows of their source.

    The options are those of `read_dependencies`; a table takes only `source` (default 'dependencies') and `service`.
    """
    if isinstance(dependencies, pd.DataFrame):
        incoming = IncomingDependencies.of_table(dependencies, options)
    else:
        incoming = IncomingDependencies.of_files(files_of(dependencies, options))
    return edit(graph, incoming.put, dry_run=dry_run, readings=incoming.readings)


def load_areas(
    graph: Graph, areas: Paths, *, replace: bool = False, dry_run: bool = False, **options: Unpack[AreaOptions]
) -> Changes:
    """Add and update named polygons from files, for `Region.area`. `replace` also removes the source's other areas."""
    incoming = IncomingAreas.of_files(files_of(areas, options))
    return edit(graph, lambda draft: incoming.put(draft, replace=replace), dry_run=dry_run)


def apply_study(graph: Graph, study: "Study") -> Changes:
    """Bring the graph in line with a study file: its rules, assets, dependencies and areas, then inference."""
    assets = IncomingAssets.of_files(study.assets, study.rules or graph.rules)
    dependencies = IncomingDependencies.of_files(study.dependencies)
    areas = IncomingAreas.of_files(study.areas)

    def put(draft: Draft) -> None:
        assets.put(draft, replace=True)
        dependencies.put(draft)
        areas.put(draft, replace=True)

    return edit(graph, put, rules=study.rules, infer=study.infer, readings=[*assets.readings, *dependencies.readings])


def set_weights(graph: Graph, weights: pd.Series, *, unit: str, expect: int | None = None) -> int:
    """Assign weights by key, and return the new revision. They outlast new rules, and files that give no weight.

    `expect` is the revision from which they were worked out.
    """

    def assign(draft: Draft) -> None:
        assets = draft.assets.set_index("key")
        if len(unknown := weights.index.difference(assets.index)):
            raise ResilienceError(f"The graph no longer has {listed(unknown)}. Run the command again.")
        assets.loc[weights.index, "weight"] = weights.astype(float)
        assets.loc[weights.index, ["weight_origin", "weight_unit"]] = "assigned", unit
        draft.assets = tables.standard_assets(assets.reset_index(), draft.rules)

    return edit(graph, assign, expect=expect).revision


def read_inventory(graph: Graph) -> Network:
    """Every asset with its stated dependencies and nothing inferred: the start for inference by other rules."""
    with graph._store.read() as tx:
        assets, stated = stored.read_assets(tx), stored.read_stated(tx)
    if assets.empty:
        raise ResilienceError("The graph has no assets. Run `resilience load FILE` first.")
    usable = stated[~stored.lacks_an_end(stated, assets["key"])]
    network = Network(assets.assign(name=assets["name"].fillna("")), usable, rules=tx.rules)
    network._revision = tx.revision
    return network
