"""What must have been loaded into a graph that keeps no copy of it, as those of earlier releases do not."""

import json

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import stored
from resilience_graph.graph.as_loaded import AsLoaded
from resilience_graph.graph.derivation import derived, quietly
from resilience_graph.graph.differences import among
from resilience_graph.graph.transaction import Transaction

_RECORDED = ["name", "class", "weight", "latitude", "longitude"]


def reconstructed(tx: Transaction, assets: pd.DataFrame, edges: pd.DataFrame) -> AsLoaded:
    """From all the assets that are found, and the edges that are to be compared.

    A class is also a label, a class's weight is in the rules, an analysis that is not stale remembers what it read,
    and dependencies can be derived again. Any other value is taken as loaded.
    """
    classes = tx.rules.classes
    loaded = assets[assets["weight_origin"].notna()].set_index("key")  # every load has given one
    if loaded.empty:
        return AsLoaded(loaded.reset_index(), edges.iloc[:0])
    labels = {name: stored.class_label(name) for name in classes}
    for key, labelled in tx.run("inventory/mislabelled", labels=labels)[0]["rows"]:
        if key in loaded.index and labelled:
            loaded.loc[key, "class"] = labelled[0]
    if len(recorded := _recorded(tx)):
        loaded = pd.concat([loaded, recorded[~among(recorded.index, loaded.index)]])
        loaded.loc[recorded.index, _RECORDED] = recorded[_RECORDED]
    loaded = loaded[loaded["class"].isin(list(classes))].reset_index()
    own_weights = loaded["weight"].where(loaded["weight_origin"] != "class")
    loaded["weight"] = own_weights.fillna(loaded["class"].map({name: kind.weight for name, kind in classes.items()}))
    try:
        with quietly():
            network = derived(
                stored.with_key_parts(loaded), stored.read_stated(tx), tx.rules, tx.meta.get("inference"), edges
            )
    except ResilienceError:  # this release refuses what an earlier one derived
        return AsLoaded(loaded, edges[edges["share"].between(0, 1)].drop_duplicates(["asset", "supplier", "service"]))
    return AsLoaded(loaded, network.dependencies)


def _recorded(tx: Transaction) -> pd.DataFrame:
    """By key, the assets of the first of the widest analyses since the last change."""
    for record in tx.run("inventory/widest_analysis"):
        columns = json.loads(record["details"])["assets"]
        table = pd.DataFrame({name: columns[name] for name in _RECORDED}, index=record["keys"])
        table = table.astype({name: stored.TYPES[name] for name in table}).rename_axis("key")
        return table.assign(name=table["name"].where(table["name"] != ""))
    return pd.DataFrame()
