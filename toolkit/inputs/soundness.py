"""Whether a network that has just been read can serve its consumers, with nothing failed."""

from dataclasses import dataclass, field

import pandas as pd

from resilience_graph.inputs.joining import member_classes
from resilience_graph.model import Rules
from resilience_graph.model.adequacy import assess
from resilience_graph.model.flows import flows_of
from resilience_graph.model.network import DEPENDENCY_COLUMNS, Lineage, assembled
from resilience_graph.model.rules import classes_needing
from resilience_graph.model.tables import standard_assets
from resilience_graph.words import listed, spaced


@dataclass(frozen=True, eq=False)
class Soundness:
    islands: list[list[str]] = field(default_factory=list)
    raised: pd.DataFrame = field(default_factory=pd.DataFrame)
    shortage: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def soundness(known: pd.DataFrame | None, new: pd.DataFrame, rules: Rules) -> Soundness:
    """Judge the networks that the new links belong to. Without the known assets, they must hold their own ends."""
    services = {str(rules.classes[name].carries) for name in set(new["class"]) & set(rules.link_classes)}
    if not services:
        return Soundness()
    assets = standard_assets(pd.concat([known, new]), rules)
    links = assets["class"].isin([name for name in rules.link_classes if rules.classes[name].carries in services])
    ends = pd.Series(assets.loc[links, ["from", "to"]].to_numpy().ravel())
    if known is None and not ends.isin(assets["key"]).all():
        return Soundness()
    members = assets["class"].isin([name for service in services for name in member_classes(rules, service)])
    assets = assets[links | members | assets["key"].isin(ends)]
    network = assembled(assets, pd.DataFrame(columns=DEPENDENCY_COLUMNS), rules, Lineage())
    flows, notes = flows_of(network)
    for service in sorted(services):
        takers = classes_needing(rules, service)
        consumers = assets[assets["class"].isin(takers)].reindex(columns=["source", "demand", "data_demand"])
        if consumers.empty:
            notes.append(f"No asset needs {spaced(service)}, so its links serve nothing.")
        if len(unread := consumers[consumers["demand"].isna()].dropna(subset="data_demand")["source"].unique()):
            notes.append(f"The demand of {listed(unread)} is kept as text. Load those assets again under these rules.")
    if flows is None:
        return Soundness(notes=notes)
    found = assess(network, flows)
    return Soundness(found.islands, found.raised, found.shortage, notes + found.notes)
