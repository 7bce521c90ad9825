"""The answer to "which k failures would hurt most?"."""

from dataclasses import field, replace
from typing import Any

import pandas as pd

from resilience_graph.model.record import ANALYSIS_KIND, Record
from resilience_graph.studies.analyze import stored_form, wording
from resilience_graph.studies.analyze.findings import Finding
from resilience_graph.studies.analyze.parts import no_parts
from resilience_graph.studies.result import StudyResult
from resilience_graph.summary import Summary, plain

_FIGURES = ("asset_count", "dependency_count", "inferred_count", "stages", "delta", "full_service")
_LATER_FIGURES = ("settled", "base_loss", "weight_unit", "estimated", "notes")  # which older records lack


class Analysis(StudyResult):
    """The worst sets for each k, and a ranking of single failures.

    `ranking` has a row for each asset of the region whose class can fail, and each outside supplier that may: rank,
    key, name, class, single_loss, worst_set_sizes, service_level and weight. Every loss includes `base_loss`, and
    `notes` say what else a reader must know. `analyze(data, **analysis.parameters)` repeats it.
    """

    _kind = ANALYSIS_KIND
    _json_keys = ("region", *_FIGURES, *_LATER_FIGURES, "results", "stale", "write_error")
    stages: int
    delta: float
    asset_count: int  # in the region
    dependency_count: int  # of those assets
    inferred_count: int  # of those dependencies
    full_service: float  # the loss if everything failed
    results: tuple[Finding, ...]  # one for each k
    ranking: pd.DataFrame
    group_ranking: pd.DataFrame | None  # if groups failed
    _snapshot: pd.DataFrame  # where each ranked asset stood and a digest of its suppliers, row for row, for `compare`
    settled: bool = False  # only the last stage counts
    base_loss: float | None = None  # with nothing failed but `down`; this and the next are None in older records
    weight_unit: str | None = None  # such as people, MW or class weights
    estimated: tuple[str, ...] = ()  # keys whose single_loss is an upper estimate, because the ranking was cut short
    notes: tuple[str, ...] = ()
    _unsettled: bool = False  # it was to settle, but a loop may keep the cascade going after the last stage
    _parts: pd.DataFrame = field(default_factory=no_parts)

    @property
    def _has_flows(self) -> bool:
        return bool(self._parts["supply_state"].notna().any())

    @property
    def contingencies(self) -> pd.DataFrame:
        """A row for each set: k, rank, loss, assets, service_by_stage, status, bound and gap."""
        rows = [
            {**vars(found), **vars(each), "status": str(found.status)}
            for found in self.results
            for each in found.contingencies
        ]
        return pd.DataFrame(rows, columns=["k", "rank", "loss", "assets", "service_by_stage", "status", "bound", "gap"])

    def to_dict(self) -> dict[str, Any]:
        groups = None if self.group_ranking is None else self.group_ranking.head(20)
        return super().to_dict() | plain({"ranking": self.ranking.head(20), "group_ranking": groups})

    def _summary(self) -> Summary:
        return wording.summarise(self)

    def _records(self) -> list[Record]:
        return [] if self.interrupted else [stored_form.record_of(self, (*_FIGURES, *_LATER_FIGURES))]

    @classmethod
    def _from_record(cls, record: Record) -> "Analysis":
        figures = {name: record.properties[name] for name in _FIGURES}
        later = {name: record.properties[name] for name in _LATER_FIGURES if name in record.properties}
        figures |= {name: tuple(value) if isinstance(value, list) else value for name, value in later.items()}
        figures |= stored_form.details_of(record)
        provenance = replace(record.provenance, basis=record.basis)
        return cls(**figures, stale=record.stale, _provenance=provenance, _warnings=record.warnings)
