"""A case as it would be if one guess were wrong: quickly as arrays, or in full, as a filled sheet would leave it."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilience_graph.model import Flags, Floats, Indices, Network, System, edges_of, lineage_of
from resilience_graph.model.answers import DEPENDENCY, RATING, LinkAnswer, answered_cells, with_cells
from resilience_graph.model.network import assembled
from resilience_graph.model.tables import as_keys
from resilience_graph.studies.survey.guesses import NOBODY, Alternative


@dataclass(frozen=True, eq=False)
class Changer:
    network: Network
    is_fixed: Flags  # by edge: its share was stated, and stands whatever becomes of the others

    @classmethod
    def of(cls, network: Network, stated: pd.DataFrame) -> "Changer":
        ends = ["asset", "supplier", "service"]
        is_fixed = (network.dependencies["origin"] == "stated").to_numpy(copy=True)
        own = pd.MultiIndex.from_frame(network.dependencies.loc[is_fixed, ends].astype("str"))
        is_fixed[is_fixed] = ~own.isin(pd.MultiIndex.from_frame(stated.loc[stated["share"].isna(), ends].astype("str")))
        return cls(network, is_fixed)

    def system(self, system: System, alternative: Alternative) -> System:
        """Other guessed ratings are not raised to make up for it, and the stages stay."""
        if alternative.kind != DEPENDENCY:
            return _relinked(system, alternative)
        kept, supplier, share = self._resupplied(alternative)
        first_edge = system.first_edge.copy()
        first_edge[alternative.asset + 1 :] -= len(kept) - kept.sum()
        others = {name: getattr(system, name)[kept] for name in ("service", "delta", "essential", "backup")}
        return dataclasses.replace(system, first_edge=first_edge, supplier=supplier[kept], share=share[kept], **others)

    def whole(self, alternative: Alternative) -> Network:
        assets, edges = self.network.assets, self.network.dependencies
        if alternative.kind == DEPENDENCY:
            kept, supplier, share = self._resupplied(alternative)
            edges = edges.assign(supplier=as_keys(supplier, assets), share=share)[kept]
        else:
            link, near, far, other = assets["key"].iloc[[alternative.link, *alternative[2:4], alternative.other]]
            answer = LinkAnswer(link, alternative.kind, near, far, near, near if alternative.other == NOBODY else other)
            if alternative.kind == RATING:
                answer = LinkAnswer(link, RATING, near, far, rating=alternative.rating)
            assets = with_cells(assets, answered_cells(assets, [answer])[0])
        return assembled(assets, edges, self.network.rules, lineage_of(self.network))

    def _resupplied(self, alternative: Alternative) -> tuple[Flags, Indices, Floats]:
        """By edge: whether it stays, its supplier and its share, as `derive_dependencies` would give them."""
        network, edges = self.network, edges_of(self.network)
        kept, supplier = np.ones(len(edges.supplier), np.bool_), edges.supplier.copy()
        share, own = network.dependencies["share"].to_numpy(copy=True), slice(*edges.first[alternative.asset :][:2])
        service, shares = network.dependencies["service"].cat.codes.to_numpy()[own], share[own]
        need = service == alternative.service
        part = shares[need].sum()
        if network.rules.sharing == "pooled":  # a stated supplier takes its service's part out of the pool
            pooled = (network.dependencies["origin"].iloc[own] == "inferred").to_numpy()
            needs, names = network.rules.classes[network.assets["class"].iloc[alternative.asset]].needs, network.rules
            parts = {code: needs.get(list(names.services)[code], 1.0) for code in service[pooled].tolist()}
            pool, rest = shares[pooled].sum(), pooled & ~need
            part = pool * parts[alternative.service] / sum(parts.values())
            shares[rest] *= (pool - part) / (shares[rest].sum() or 1)
        kept[own] = ~need
        if alternative.other != NOBODY:
            edge = own.start + need.argmax()
            kept[edge], supplier[edge], share[edge] = True, alternative.other, part
        elif (is_open := ~self.is_fixed[own] & ~need).any():
            free = 1 - shares[self.is_fixed[own]].sum()
            shares[is_open] *= free / (free - part)
        return kept, supplier, share


def _relinked(system: System, alternative: Alternative) -> System:
    assert system.flows is not None
    flows, link = system.flows, system.flows.link == alternative.link
    if alternative.other == NOBODY:
        capacity = np.where(link, alternative.rating if alternative.kind == RATING else 0, flows.capacity)
        return dataclasses.replace(system, flows=dataclasses.replace(flows, capacity=capacity))
    node = np.flatnonzero((flows.node == alternative.other) & (flows.service == alternative.service))[0]
    tail, head = (
        np.where(link & (flows.node[end] == alternative.supplier), node, end) for end in (flows.tail, flows.head)
    )
    return dataclasses.replace(system, flows=dataclasses.replace(flows, tail=tail, head=head))
