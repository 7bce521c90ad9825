"""What an analyst assumes about a cascade, and the arrays that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, listed
from resilience_graph.model import checks
from resilience_graph.model.linear import Constraint, checked_constraints
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Flags, Floats, Indices, System
from resilience_graph.model.region import Region
from resilience_graph.summary import plain

MOST_STAGES = 100


class ModelOptions(TypedDict, total=False):
    """The keyword arguments that every kind of analysis takes."""

    region: Region | None
    for_: str | Sequence[str]  # classes or assets whose loss alone counts
    stages: int
    delta: float
    essential: str | Sequence[str]  # "power", or "health_care:power" for one class or asset
    backup: Mapping[str, Mapping[str, int]]  # class or asset → service → stages
    polytopes: Mapping[str, Sequence[Constraint]] | str | Path  # asset → constraints on its suppliers' shares
    down: str | Sequence[str]  # classes or assets that have already failed


@dataclass(frozen=True)
class Assumptions:
    region: Region | None = None
    for_: tuple[str, ...] = ()
    stages: int = 3
    delta: float = 0.1
    essential: tuple[str, ...] = ()
    backup: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    polytopes: Mapping[str, tuple[Constraint, ...]] = field(default_factory=dict)
    down: tuple[str, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Assumptions":
        """Check a caller's `ModelOptions`, or the `to_dict` of earlier assumptions."""
        checks.table(options, "The analysis", [each.name for each in fields(cls)])
        given = {**vars(cls()), **{name: value for name, value in options.items() if value is not None}}
        region, polytopes = given["region"], given["polytopes"]
        if isinstance(polytopes, str | Path):
            from resilience_graph.model.polytopes import read_polytopes

            polytopes = read_polytopes(Path(polytopes))
        return cls(
            region=region if region is None or isinstance(region, Region) else Region.from_dict(region),
            for_=checks.words(given["for_"], "for"),
            stages=checks.whole_number(given["stages"], "The number of stages", most=MOST_STAGES),
            delta=checks.number(given["delta"], "delta, the uncertainty of each share,", most=1),
            essential=checks.words(given["essential"], "essential"),
            backup={who: _stages_by_service(stages) for who, stages in checks.table(given["backup"], "backup").items()},
            polytopes={
                asset: checked_constraints(rows, f"the constraints of {asset}")
                for asset, rows in checks.table(polytopes, "polytopes").items()
            },
            down=checks.words(given["down"], "down"),
        )

    def to_dict(self) -> dict[str, Any]:
        return plain({**vars(self), "region": self.region and self.region.to_dict()})


def _stages_by_service(stated: Any) -> dict[str, int]:
    services = checks.table(stated, "Each backup")
    return {name: checks.whole_number(stages, f"Backup for {name}", least=0) for name, stages in services.items()}


def counted_assets(network: Network, assumptions: Assumptions) -> Flags:
    """The assets whose loss counts."""
    inside = network.assets["inside"].to_numpy()
    if not assumptions.for_:
        return inside
    for text in assumptions.for_:
        if not (network._matching([text]) & inside).any():
            raise ResilienceError(
                f"No {text} lies {assumptions.region or 'in this network'}. Change --for or the region."
            )
    return inside & network._matching(assumptions.for_)


def build_system(network: Network, assumptions: Assumptions) -> System:
    """The arrays of a network that `studies.scope.network_for` gave for these assumptions."""
    weights = np.where(counted_assets(network, assumptions), network.assets["weight"], 0.0)
    _refuse_mixed_units(network.assets[weights > 0])
    polytopes = {}
    if assumptions.polytopes:
        from resilience_graph.model.polytopes import build_polytopes

        polytopes = build_polytopes(network, assumptions.polytopes)
    edges = _Edges(network)
    asset_delta, edge_delta = edges.deltas(assumptions.delta)
    return System(
        stages=assumptions.stages,
        weights=weights,
        remainder_delta=asset_delta,
        first_edge=network._first_edge,
        supplier=network._supplier,
        share=network.dependencies["share"].to_numpy(),
        service=edges.service,
        delta=edge_delta,
        essential=edges.essential(assumptions.essential),
        backup=edges.backup(assumptions.backup),
        polytopes=polytopes,
        down=np.flatnonzero(network._matching(assumptions.down)),
    )


def _refuse_mixed_units(counted: pd.DataFrame) -> None:
    if "weight_unit" not in counted:
        return
    units = counted["weight_unit"].fillna("class weights").unique()
    if len(units) > 1:
        raise ResilienceError(
            f"Weights in {listed(sorted(units))} cannot be added up. Count only assets of one unit with --for, "
            "or load those weights with --weight-scale, which converts them to class weights."
        )


class _Edges:
    """Spreads what is said of classes, assets and services over a network's edges."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._rules = network.rules
        self._asset_class = pd.Index(list(self._rules.classes)).get_indexer(network.assets["class"])
        self._edge_class = self._asset_class[network._dependant]
        self.service: Indices = network.dependencies["service"].cat.codes.to_numpy(dtype=np.int64)

    def deltas(self, default: float) -> tuple[Floats, Floats]:
        """By asset and by edge. A service's δ beats the dependant class's, which beats the analysis's."""
        by_class = np.array([default if kind.delta is None else kind.delta for kind in self._rules.classes.values()])
        by_service = np.array([service.delta for service in self._rules.services.values()], dtype=float)
        by_both = np.where(np.isnan(by_service), by_class[:, None], by_service)
        return by_class[self._asset_class], by_both[self._edge_class, self.service]

    def essential(self, stated: tuple[str, ...]) -> Flags:
        by_both = [[name in kind.essential for name in self._rules.services] for kind in self._rules.classes.values()]
        essential = np.array(by_both)[self._edge_class, self.service]
        for text in stated:
            who, _, service = text.rpartition(":")
            essential |= self._of(who, service)
        return essential

    def backup(self, stated: Mapping[str, Mapping[str, int]]) -> Indices:
        by_both = [[kind.backup.get(name, 0) for name in self._rules.services] for kind in self._rules.classes.values()]
        backup = np.array(by_both, dtype=np.int64)[self._edge_class, self.service]
        for who in sorted(stated, key=lambda text: text not in self._rules.classes):  # an asset's own comes last
            for service, stages in stated[who].items():
                backup[self._of(who, service)] = stages
        return backup

    def _of(self, who: str, service: str) -> Flags:
        """The edges by which a class or an asset (or everything, if `who` is empty) gets a service."""
        services = list(self._rules.services)
        chosen = self.service == services.index(checks.choice(service, "service", services))
        return chosen & self._network._matching([who])[self._network._dependant] if who else chosen
