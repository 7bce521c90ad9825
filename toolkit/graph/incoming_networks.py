"""Network files on their way into a draft. They are read under the lock, since they are joined to its assets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.differences import among
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.incoming import Files, IncomingAssets
from resilience_graph.inputs.networks import NetworkReading, network_reading, network_rules
from resilience_graph.loaders.files import stem
from resilience_graph.loaders.networks.models import model_kind
from resilience_graph.model import Rules
from resilience_graph.words import counted, listed, option


def rules_for_links(graph: Graph, named: Rules | str | Path | None, how_to_name: str) -> Rules | None:
    """The rules that the graph is to take, or None if its own will do. `how_to_name` gives it the lifelines rules."""
    if named is not None:
        rules = Rules.load(named)
    else:
        with graph._store.read() as tx:
            rules, is_empty = tx.rules, not tx.run("regions/any_asset")[0]["found"]
        if rules.link_classes:
            return None
        if is_empty:
            return network_rules(None)
    if not rules.link_classes:
        raise ResilienceError(
            f"The {rules.name} rules have no class of links. Give {how_to_name}, which the graph will then keep. "
            'For classes of your own, give a rules file with base = "lifelines" instead.'
        )
    return rules


def put_networks(draft: Draft, files: Files, *, replace: bool, findings: bool) -> list[NetworkReading]:
    """Each file may join the assets of those before it. `findings` also logs the islands and shortages."""
    readings = _readings(list(files), draft)
    incoming = IncomingAssets.of_readings(readings, draft.rules)
    table = incoming.table
    own = draft.assets[np.any([_edition_before(reading, draft.assets) for reading in readings], axis=0)]
    _refuse_sources_of_sites(own, draft.rules)
    carried = {name: draft.rules.classes[name].carries for name in draft.rules.link_classes}
    last = {carried[name]: each for each in readings for name in each.table["class"].unique() if name in carried}
    for reading in readings:  # a network is judged once, when all of it is there
        reading.log(findings=findings and any(reading is each for each in last.values()))
    incoming.put(draft, replace=replace)
    others = own[~among(own["key"], table["key"])]
    if len(others) and not replace:
        log.warning(
            f"The graph keeps %s of %s that the file does not give, such as %s. For a new edition of the network, "
            f"add {option('replace', True)}, or the old links will carry flow beside the new.",
            counted(len(others), "asset"),
            listed(others["source"].unique()),
            others["key"].iloc[0],
        )
    return readings


def refuse_replacing(sites: pd.DataFrame, draft: Draft) -> None:
    """A study's networks must leave it the assets of its other files."""
    if len(lost := sites[~among(sites["key"], draft.assets["key"])]):
        raise ResilienceError(
            f"A network of the source {lost['source'].iloc[0]} would replace {listed(lost['key'], 3)}. "
            'Give it a source of its own, with source = "…" under [[networks]].'
        )


def _readings(files: list[tuple[Path, Mapping[str, Any]]], draft: Draft) -> list[NetworkReading]:
    """No file sees what an earlier load of a later one left, so that loading them again changes nothing."""
    assets, rules = draft.assets, draft.rules
    is_link = assets["class"].isin(rules.link_classes).to_numpy()
    # What each file left is known only once it is read. So guess, and read again if the guess was wrong.
    left = [
        (assets["source"] == (options.get("source") or stem(path))).to_numpy() & (is_link | bool(model_kind(path)))
        for path, options in files
    ]
    for _ in range(2):
        readings: list[NetworkReading] = []
        for number, (path, options) in enumerate(files):
            hidden = [*(_edition_before(each, assets) for each in readings), *left[number + 1 :]]
            known = assets[~np.any(hidden, axis=0)] if hidden else assets
            if readings:
                known = pd.concat([known, IncomingAssets.of_readings(readings, rules).table])
            known = known.drop_duplicates("key", keep="last").sort_values("key", ignore_index=True)
            readings.append(network_reading(path, known, rules=rules, **options))
        guessed, left = left, [_edition_before(reading, assets) for reading in readings]
        if np.array_equal(guessed[1:], left[1:]):
            break
    return readings


def _edition_before(reading: NetworkReading, assets: pd.DataFrame) -> np.ndarray:
    """Which assets the file replaces: those of its sources, but for the nodes that another file gave them."""
    return assets["source"].isin(reading.sources).to_numpy() & ~among(assets["key"], list(reading.set_aside_keys))


def _refuse_sources_of_sites(own: pd.DataFrame, rules: Rules) -> None:
    """A network would replace the assets of its source, so that must be a network too."""
    for source, classes in own.groupby("source")["class"]:
        kinds = [rules.classes.get(name) for name in classes.unique()]
        if not any(kind and kind.carries for kind in kinds) and any(not kind or kind.can_fail for kind in kinds):
            raise ResilienceError(
                f"The source {source} has {counted(len(classes), 'asset')} and no link, so this is no new edition of "
                f"it. Give the network a source of its own, such as {option('source', f'{source}-links')}."
            )
