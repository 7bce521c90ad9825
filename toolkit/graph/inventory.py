"""Loading assets, networks, dependencies and areas into the graph. Each call is all or nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack, cast

import pandas as pd

from resilience_graph.errors import log
from resilience_graph.graph.changes import Changes
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.editing import edit
from resilience_graph.graph.hand_edits import removal_of
from resilience_graph.graph.incoming import Files, IncomingAreas, IncomingAssets, IncomingDependencies, Paths, files_of
from resilience_graph.graph.incoming_networks import put_networks, refuse_replacing, rules_for_links
from resilience_graph.graph.regions import require_assets
from resilience_graph.graph.restoring import IncomingEdits
from resilience_graph.graph.weights import assign, drop_population, put_population, tell_of_dropped
from resilience_graph.inputs.options import (
    AREAS,
    ASSETS,
    DEPENDENCIES,
    NETWORKS,
    AreaOptions,
    AssetOptions,
    DependencyOptions,
    NetworkOptions,
)
from resilience_graph.inputs.study import StudyFile
from resilience_graph.model import Rules, public
from resilience_graph.model.inference import Inference
from resilience_graph.summary import Outcome
from resilience_graph.words import counted, listed, option


@public(ASSETS)
def load(
    graph: Graph,
    assets: Paths | pd.DataFrame,
    *,
    replace: bool = False,
    dry_run: bool = False,
    rules: Rules | str | Path | None = None,
    **options: Unpack[AssetOptions],
) -> Changes:
    """Add and update assets, all or nothing. The graph remembers `rules`.

    Parameters
    ----------
    assets : path, sequence of paths or DataFrame
        Files, or a table like that of `read_assets`, which takes only `source` and `asset_class` of the options.
        A file of saved edits brings those back.
    replace : bool, default False
        Also remove the source's other assets. Its links stay.
    """
    new_rules = None if rules is None else Rules.load(rules)
    reading_rules = new_rules or graph.rules
    saved, files = _saved_edits_among(assets, options)
    if isinstance(assets, pd.DataFrame):
        incoming = IncomingAssets.of_table(assets, reading_rules, options)
    else:
        incoming = IncomingAssets.of_files(files, reading_rules)

    def put(draft: Draft) -> None:
        incoming.put(draft, replace=replace)
        saved.put(draft)

    return edit(graph, put, rules=new_rules, dry_run=dry_run, readings=incoming.readings)


@public(NETWORKS)
def load_network(
    graph: Graph,
    networks: Paths | pd.DataFrame,
    *,
    replace: bool = False,
    dry_run: bool = False,
    rules: Rules | str | Path | None = None,
    **options: Unpack[NetworkOptions],
) -> Changes:
    """Add and update links, joined to the graph's assets, and the assets that a model file brings; all or nothing.

    The graph remembers `rules`. With none, an empty graph takes the lifelines rules.

    Parameters
    ----------
    networks : path, sequence of paths or DataFrame
        Files, or a table like that of `read_network`, which takes only `source` and `asset_class` of the options.
    replace : bool, default False
        Also remove the source's other links and assets.
    """
    new_rules = rules_for_links(graph, rules, option("rules", "lifelines"))
    saved, files = _saved_edits_among(networks, options)
    readings: list[Outcome] = []

    def put(draft: Draft) -> None:
        if isinstance(networks, pd.DataFrame):
            IncomingAssets.of_table(networks, draft.rules, options).put(draft, replace=replace)
        elif files:
            readings.extend(put_networks(draft, files, replace=replace, findings=True))
        saved.put(draft)

    return edit(graph, put, rules=new_rules, dry_run=dry_run, readings=readings)


@public(DEPENDENCIES)
def load_dependencies(
    graph: Graph, dependencies: Paths | pd.DataFrame, *, dry_run: bool = False, **options: Unpack[DependencyOptions]
) -> Changes:
    """State who depends on whom. The rows replace the earlier ones of their source.

    Parameters
    ----------
    dependencies : path, sequence of paths or DataFrame
        Files, or a table, which takes only `source` (default 'dependencies') and `service` of the options.
    """
    saved, files = _saved_edits_among(dependencies, options)
    if isinstance(dependencies, pd.DataFrame):
        incoming = IncomingDependencies.of_table(dependencies, options)
    else:
        incoming = IncomingDependencies.of_files(files)

    def put(draft: Draft) -> None:
        incoming.put(draft)
        saved.put(draft)

    return edit(graph, put, dry_run=dry_run, readings=incoming.readings)


def _saved_edits_among(given: Paths | pd.DataFrame, options: Mapping[str, Any]) -> tuple[IncomingEdits, Files]:
    return IncomingEdits.among([] if isinstance(given, pd.DataFrame) else files_of(given, options))


@public(AREAS)
def load_areas(
    graph: Graph, areas: Paths, *, replace: bool = False, dry_run: bool = False, **options: Unpack[AreaOptions]
) -> Changes:
    """Add and update named polygons, for `Region.area`.

    Parameters
    ----------
    areas : path or sequence of paths
        The files.
    replace : bool, default False
        Also remove the source's other areas.
    """
    incoming = IncomingAreas.of_files(files_of(areas, options))
    return edit(graph, lambda draft: incoming.put(draft, replace=replace), dry_run=dry_run)


def apply_study(graph: Graph, study: StudyFile) -> Changes:
    """Bring the graph in line with a study file: its rules, all its files and its population, then inference."""
    rules = rules_for_links(graph, study.rules, 'the study rules = "lifelines"') if study.networks else study.rules
    saved, asset_files = IncomingEdits.among(study.assets)
    more_saved, dependency_files = IncomingEdits.among(study.dependencies)
    saved = IncomingEdits({**saved.files, **more_saved.files})
    assets = IncomingAssets.of_files(asset_files, rules or graph.rules)
    dependencies = IncomingDependencies.of_files(dependency_files)
    areas = IncomingAreas.of_files(study.areas)
    readings: list[Outcome] = [*assets.readings, *dependencies.readings]

    def put(draft: Draft) -> None:
        earlier = drop_population(draft)
        assets.put(draft, replace=True)
        # The analysis that follows names the islands and shortages, by the population's demand.
        networks = put_networks(draft, study.networks, replace=True, findings=False) if study.networks else []
        refuse_replacing(assets.table, draft)
        readings[len(assets.readings) : len(assets.readings)] = networks
        reloaded = {source for reading in (*assets.readings, *networks) for source in reading.sources}
        if study.population:
            put_population(draft, *study.population, reloaded)
        tell_of_dropped(draft, earlier, reloaded)
        dependencies.put(draft)
        areas.put(draft, replace=True)
        saved.put(draft, by_study=True)
        stating = {reading.source for reading in dependencies.readings}
        drawn = {source for table in areas.tables for source in table["source"].unique()}
        linked = {source for reading in networks for source in reading.sources}
        _tell_of_unlisted(draft, reloaded | saved.sources, linked | saved.sources, stating | saved.sources, drawn)

    return edit(graph, put, rules=rules, infer=study.infer, readings=readings)


def _tell_of_unlisted(draft: Draft, sites: set[str], links: set[str], stated: set[str], areas: set[str]) -> None:
    """Each set has the sources that the study lists, of one kind."""
    is_link = draft.assets["class"].isin(draft.rules.link_classes)
    answers = pd.Series([source for source, own in draft.surveyed.answers.items() for _ in own], dtype="str")
    held: dict[str, list[str]] = {}
    for sources, known, *nouns in (
        (draft.assets["source"][~is_link], sites, "asset", None),
        (draft.assets["source"][is_link], links, "link", None),
        (draft.stated["source"], stated, "stated dependency", "stated dependencies"),
        (answers, stated, "answer about a link", "answers about links"),
        (draft.areas["source"], areas, "area", None),
    ):
        for source, count in sources[~sources.isin(list(known))].value_counts().items():
            held.setdefault(str(source), []).append(counted(count, *nouns))
    named = sites | links | stated | areas
    for source, parts in sorted(held.items()):
        twins = sorted(name for name in named - {source} if name.casefold() == source.casefold())
        log.warning(
            "The graph also holds %s of the source %s, which the study does not list%s. They count until you run %s%s.",
            *(listed(parts), source, f", though it lists {listed(twins)}" * bool(twins)),
            removal_of(source),
            ", after which the study loads its own part of that source again" * (source in named),
        )


def set_weights(
    graph: Graph, weights: pd.Series, *, unit: str, demand: pd.Series | None = None, expect: int | None = None
) -> int:
    """Assign weights and demand by key, and return the new revision. They outlast new rules, and files that give none.

    `expect` is the revision from which they were worked out.
    """
    return edit(graph, lambda draft: assign(draft, weights, unit, demand), expect=expect).revision


def infer_graph(graph: Graph, *, rules: Rules | str | Path | None = None, max_km: float | None = None) -> Inference:
    """Infer afresh, write the edges that differ, and remember the rules."""
    named = None if rules is None else Rules.load(rules)

    def choose_rules(draft: Draft) -> None:
        require_assets(draft.tx)
        draft.rules = Rules.load(named or draft.rules, max_km=max_km)

    return cast(Inference, edit(graph, choose_rules, infer=True).inference)
