"""An analysis on the ground that its map draws."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.model import Indices, edges_of
from resilience_graph.model.flows import knows_demand
from resilience_graph.model.network import members_of, upstream
from resilience_graph.output.report.ground import MapGround
from resilience_graph.output.report.groups import groups_of
from resilience_graph.output.report.numbers import rounded
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.wording import when
from resilience_graph.words import service_name

_LOSS_DIGITS = 7  # of full service, to which a single loss is kept


class Scene(MapGround):
    """Everything comes from the analysis's own record if the data has changed since (`case` is None).

    `assets` has the ranking's columns too.
    """

    def __init__(self, analysis: Analysis, case: Case | None, areas: pd.DataFrame) -> None:
        network, rules = case.network if case else None, analysis._provenance.rules
        super().__init__(_ranked_assets(analysis, case), rules, network, areas, analysis._assumptions.region)
        self.analysis, self.case = analysis, case
        self.settled = analysis.settled  # only the last stage counts
        self.settles = analysis.settled and not analysis._unsettled  # and no loop keeps the cascade going beyond it

    @property
    def unit(self) -> str | None:
        """Of the weights, if they have one."""
        return None if self.analysis.weight_unit == "class weights" else self.analysis.weight_unit

    @property
    def loss_unit(self) -> str | None:
        """A sum over stages is no longer in the weights' unit, and one over services is no number of people."""
        if not self.settled and self.analysis.stages > 1:
            return None
        return "person-services" if self.unit == "people" else self.unit

    @property
    def all_service(self) -> str:
        """That of which a loss is a part."""
        given = self.analysis._assumptions
        return "the service that counts" if given.for_ else "the region's service" if given.region else "all service"

    def between(self, row: int) -> str | None:
        """A link's ends, unless its name tells them."""
        ends = self.assets["short_label"].iloc[self.links.ends_of(row) if self.links else []]
        name = self.assets["short_label"].iat[row].casefold()
        return None if all(end.casefold() in name for end in ends) else " – ".join(ends)

    @cached_property
    def groups(self) -> pd.DataFrame | None:
        """The groups or strikes, if those are what fails."""
        return groups_of(self.analysis, self.case, self)

    @property
    def is_served_first(self) -> bool:
        """Whether it shares a network with consumers outside the region."""
        shared = members_of(self.case.network).values() if self.case and self.case.system.flows else ()
        return any((each.consumers & ~self.assets["inside"]).any() for each in shared)

    @cached_property
    def followed_to(self) -> Indices:
        """By asset, the last stage at which its level is the true one.

        An asset outside the region was read only with those of its suppliers that the region can feel. And a network
        sheds it first, since its loss does not count.
        """
        stages, inside = self.analysis.stages, self.assets["inside"].to_numpy(dtype=bool)
        if self.case is None or inside.all():
            return np.full(len(inside), stages)
        network, edges = self.case.network, edges_of(self.case.network)
        last = np.where(upstream(network, inside, self.case.assumptions.hops - 1), stages, 0)
        for members in members_of(network).values():
            last[members.consumers & members.is_supplied] = 0
        for _ in range(stages):
            last[inside] = stages
            np.minimum.at(last, edges.dependant, last[edges.supplier] + 1)
        return np.where(inside, stages, last)

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "stages": self.analysis.stages,
            "settles": self.settles,
            "weightUnit": self.unit,
            "lossUnit": self.loss_unit,
            "estimated": list(self.analysis.estimated),
            "areStrikes": bool(self.analysis._threat.strike_km),
            "fullService": self.analysis.full_service,
            "allService": self.all_service,
            "counted": when(self.analysis),
            "regional": self.analysis._assumptions.region is not None,
            "services": [service_name(name) for name in self.rules.services],
            "units": [self._unit(name) for name in self.rules.services],
            "dependencies": self.case and _dependencies(self.case),
            "groups": None if self.groups is None else self._group_columns(self.groups),
        }

    def _unit(self, service: str) -> str | None:
        """None unless amounts of it are reckoned."""
        if service not in self.rules.network_services or (self.case and not knows_demand(self.case.network, service)):
            return None
        return self.rules.services[service].unit or "units"

    def _group_columns(self, groups: pd.DataFrame) -> dict[str, Any]:
        plain = {name: groups[name].tolist() for name in ("name", "centre", "members")}
        return {**self._ranks(groups), **plain, "size": rounded(groups["size"], 0), "km": rounded(groups["km"], 6)}

    def _ranks(self, ranking: pd.DataFrame) -> dict[str, Any]:
        sizes = enumerate(ranking["worst_set_sizes"])
        decimals = max(2, _LOSS_DIGITS - int(np.log10(self.analysis.full_service)))
        return {
            "key": ranking["key"].tolist(),
            "rank": rounded(ranking["rank"], 0),
            "loss": rounded(ranking["single_loss"], decimals),
            "worstSets": {row: list(map(int, ks)) for row, ks in sizes if not isinstance(ks, float) and len(ks)},
        }

    def _asset_columns(self) -> dict[str, Any]:
        assets = self.assets
        return {
            **super()._asset_columns(),
            **self._ranks(assets),
            "followedTo": None if assets["inside"].all() else self.followed_to.tolist(),
            "demand": rounded(assets["demand"], 3) if self.rules.network_services and "demand" in assets else None,
            **{name: rounded(assets[name], 3) for name in ("weight", "capacity")},
        }


def _ranked_assets(analysis: Analysis, case: Case | None) -> pd.DataFrame:
    if case is None:
        places = {name: analysis._snapshot[name].to_numpy(dtype=float) for name in ("latitude", "longitude")}
        return analysis.ranking.assign(**places, capacity=np.nan, inside=True)
    ranks = analysis.ranking[["key", "rank", "single_loss", "worst_set_sizes"]]
    own_columns = case.network.assets.drop(columns=ranks.columns[1:], errors="ignore")
    return own_columns.merge(ranks, on="key", how="left")


def _dependencies(case: Case) -> dict[str, Any]:
    """Asset f's dependencies are first[f]:first[f + 1]."""
    system = case.system
    return {
        "first": system.first_edge.tolist(),
        "supplier": system.supplier.tolist(),
        "service": system.service.tolist(),
        "share": rounded(system.share, 3),
        "inferred": rounded(case.network.dependencies["origin"] == "inferred", 0),
    }
