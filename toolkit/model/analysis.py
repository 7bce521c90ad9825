"""The answer to "which k failures would hurt most?"."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Round, Status
from resilience_graph.summary import Outcome, Summary, plain

DEGRADED_BELOW = 0.9  # service level
RANKING_COLUMNS = ["rank", "key", "name", "class", "single_loss", "worst_set_sizes", "service_level", "weight"]
GROUP_RANKING_COLUMNS = ["rank", "key", "size", "single_loss", "worst_set_sizes"]
SNAPSHOT_COLUMNS = ["key", "latitude", "longitude", "supply_digest"]
UNKNOWN_SUPPLY = -1  # the digest of an outside asset that was extracted without its suppliers


@dataclass(frozen=True)
class Contingency:
    """One set of failures."""

    rank: int
    loss: float
    assets: tuple[str, ...]  # keys of all that fail at the start
    service_by_stage: tuple[float, ...]
    chosen: tuple[str, ...]  # keys of the groups or the strikes' centres; otherwise the same as `assets`


@dataclass(frozen=True)
class Finding:
    """The worst sets for one k. Under an attack budget, k is the size of the worst set found."""

    k: int
    method: str
    status: Status
    bound: float | None
    gap: float | None
    seconds: float
    contingencies: tuple[Contingency, ...]  # empty only if the solver was stopped before it found a set
    rounds: tuple[Round, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        shown = {name: value for name, value in vars(self).items() if name != "rounds"}
        return plain({**shown, "contingencies": [vars(each) for each in self.contingencies]})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Finding":
        contingencies = tuple(
            Contingency(
                each["rank"], each["loss"], *(tuple(each[name]) for name in ("assets", "service_by_stage", "chosen"))
            )
            for each in stored["contingencies"]
        )
        return cls(**{**stored, "status": Status(stored["status"]), "contingencies": contingencies})


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Outcome):
    """The worst sets for each k, and a ranking of single failures.

    `ranking` has a row for each asset of the region and each outside supplier that may fail: rank, key, name, class,
    single_loss, worst_set_sizes, service_level and weight. `group_ranking` ranks the groups, if groups failed.
    """

    region: str | None  # in words, such as "in San Juan"
    stages: int
    delta: float
    asset_count: int  # in the region
    dependency_count: int  # of those assets
    inferred_count: int  # of those dependencies
    full_service: float  # the loss if everything failed
    results: tuple[Finding, ...]
    ranking: pd.DataFrame
    group_ranking: pd.DataFrame | None
    _provenance: Provenance
    _snapshot: pd.DataFrame  # where each ranked asset stood and a digest of its suppliers, row for row, for `compare`
    stale: bool = False  # the graph's data has changed since
    write_error: str | None = None  # why the graph could not take it

    @property
    def id(self) -> str:
        return self._provenance.id

    @property
    def parameters(self) -> Mapping[str, Any]:
        """`analyze(graph, **parameters)` repeats this analysis."""
        return self._provenance.parameters

    @property
    def contingencies(self) -> pd.DataFrame:
        """A row for each set: k, rank, loss, assets, service_by_stage, status, bound and gap."""
        columns = ["k", "rank", "loss", "assets", "service_by_stage", "status", "bound", "gap"]
        rows = [
            (
                found.k,
                each.rank,
                each.loss,
                each.assets,
                each.service_by_stage,
                str(found.status),
                found.bound,
                found.gap,
            )
            for found in self.results
            for each in found.contingencies
        ]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> dict[str, Any]:
        names = ("region", "asset_count", "dependency_count", "inferred_count", "stages", "delta", "full_service")
        return {
            **{name: getattr(self, name) for name in names},
            "results": [found.to_dict() for found in self.results],
            "ranking": plain(self.ranking.head(20)),
            "group_ranking": None if self.group_ranking is None else plain(self.group_ranking.head(20)),
            "stale": self.stale,
            "write_error": self.write_error,
            **self._provenance.to_dict(),
        }

    def _summary(self) -> Summary:
        from resilience_graph.output.analysis import summarise

        return summarise(self)
