"""What inference found, and where it is weakest."""

from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.model.network import Network, edges_of, members_of
from resilience_graph.summary import PERCENT, Outcome, Summary, Table, plain
from resilience_graph.words import counted, labels, listed

_LINKS_KEPT = 10


class Inference(Outcome):
    """The network with its dependencies, the needs that nothing meets, and the longest inferred dependencies."""

    network: Network
    unmet: pd.DataFrame  # asset, name, class, service
    longest: pd.DataFrame  # asset, supplier, service, share, distance_km

    @classmethod
    def _of(cls, network: Network) -> "Inference":
        """Judge the assets inside the network's region."""
        edges = network.dependencies[network.assets["inside"].to_numpy()[edges_of(network).dependant]]
        longest = edges[edges["origin"] == "inferred"].nlargest(_LINKS_KEPT, "distance_km").drop(columns="origin")
        longest = longest.astype(dict.fromkeys(["asset", "supplier", "service"], "str")).reset_index(drop=True)
        return cls(network, _unmet(network), longest)

    def to_dict(self) -> dict[str, Any]:
        edges = self.network.dependencies
        return {
            "rules": self.network.rules.name,
            "asset_count": len(self.network.assets),
            "dependency_count": len(edges),
            "inferred_count": int((edges["origin"] == "inferred").sum()),
            "unmet": plain(self.unmet),
            "longest": plain(self.longest),
        }

    def _summary(self) -> Summary:
        edges = self.network.dependencies
        inferred = int((edges["origin"] == "inferred").sum())
        sentences = [
            f"The {self.network.rules.name} rules infer {counted(inferred, 'dependency', 'dependencies')} among "
            f"{counted(len(self.network.assets), 'asset')}; {len(edges) - inferred:,} more are stated."
        ]
        if len(self.unmet):
            lacking = counted(self.unmet["asset"].nunique(), "asset has", "assets have")
            sentences.append(f"{lacking} no supplier of a needed service, so cannot be hurt by losing it.")
        keys = self.unmet.groupby(["service", "class"])["asset"]
        unmet = pd.DataFrame(
            [(service, kind, len(found), listed(found, most=3)) for (service, kind), found in keys],
            columns=["Service", "Class", "Assets", "Which"],
        )
        longest = self.longest.set_axis(["Asset", "Supplier", "Service", "Share", "km"], axis="columns")
        named = self.network.assets[self.network.assets["key"].isin([*longest["Asset"], *longest["Supplier"]])]
        label_of = dict(zip(named["key"], labels(named), strict=True))
        longest = longest.assign(**{end: longest[end].map(label_of) for end in ("Asset", "Supplier")})
        formats = {"Share": PERCENT, "km": ",.1f"}
        tables = Table("Unmet needs", unmet), Table("Longest inferred dependencies", longest, formats)
        return Summary("Dependencies", tuple(sentences), tables)


def _unmet(network: Network) -> pd.DataFrame:
    rules, assets = network.rules, network.assets
    needs = np.array([[name in kind.needs for name in rules.services] for kind in rules.classes.values()])
    lacks = needs[pd.Index(list(rules.classes)).get_indexer(assets["class"])] & assets[["inside"]].to_numpy()
    lacks[edges_of(network).dependant, network.dependencies["service"].cat.codes] = False
    for name in rules.network_services:
        lacks[:, list(rules.services).index(name)] &= not members_of(network)[name].is_supplied
    rows, services = np.nonzero(lacks)
    unmet = assets.iloc[rows][["key", "name", "class"]].rename(columns={"key": "asset"}).reset_index(drop=True)
    return unmet.assign(service=np.array(list(rules.services))[services])
