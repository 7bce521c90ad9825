"""The worst failures in every loaded area, each on its own."""

import dataclasses
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, listed
from resilience_graph.model import checks
from resilience_graph.model.analysis import Analysis
from resilience_graph.model.assumptions import Assumptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Indices
from resilience_graph.model.record import Provenance
from resilience_graph.model.region import Region
from resilience_graph.model.result import Settings
from resilience_graph.model.threat import Threat, build_candidates, split_options
from resilience_graph.studies.analyze import DEFAULT_K, AnalysisOptions, analyze_network, was_interrupted
from resilience_graph.studies.batch import run_batch
from resilience_graph.studies.recorded import Study
from resilience_graph.studies.scope import network_for
from resilience_graph.summary import Chart, Summary, Table, counted

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph

log = logging.getLogger(__name__)

_AREAS_SHOWN = 100
_AREAS_CHARTED = 20
_COLUMNS = ["area", "key", "asset_count", "analysis_id", "k", "loss", "full_service", "status", "assets", "note"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AreaAnalyses(Study):
    """An analysis of each area.

    `analyses` is by the area's name, or by its key where names repeat. `areas` has a row for each area, with its worst
    set at the largest k: area, key, asset_count, analysis_id, k, loss, full_service, status, assets and note, which
    says why an area was not analysed in full.
    """

    _kind = "each-area"

    analyses: Mapping[str, Analysis]
    areas: pd.DataFrame

    def _findings(self) -> dict[str, Any]:
        results = {area: [found.to_dict() for found in each.results] for area, each in self.analyses.items()}
        return {"areas": self.areas.assign(results=[results.get(area, []) for area in self.areas["area"]])}

    def _summary(self) -> Summary:
        answered = self.areas.dropna(subset="loss")
        answered = answered.assign(part=answered["loss"] / answered["full_service"])
        answered = answered.sort_values("loss", ascending=False, kind="stable")
        headings = {"area": "Area", "asset_count": "Assets", "k": "k", "assets": "What fails", "loss": "Loss"}
        headings |= {"part": "Of service", "status": "Proof", "analysis_id": "Analysis"}
        rows = answered[list(headings)].rename(columns=headings)
        cut = f" ({_AREAS_SHOWN} of {len(rows):,}; --json lists all)" if len(rows) > _AREAS_SHOWN else ""
        noted = self.areas.dropna(subset="note")[["area", "note"]].set_axis(["Area", "Why"], axis="columns")

        sentences = [f"{len(answered):,} of {counted(len(self.areas), 'area')} analysed, each on its own."]
        if len(answered):
            worst = [f"{row.area} ({row.loss:,.2f}, or {row.part:.1%})" for row in answered.head(3).itertuples()]
            sentences.append(f"The most service can be lost in {listed(worst)}.")
        if self.interrupted:
            sentences.append("This is partial: it was interrupted before every area had its turn.")
        return Summary(
            "Worst failures in each area",
            tuple(sentences),
            (
                Table(f"Worst set by area{cut}", rows.head(_AREAS_SHOWN), {"Of service": ".1%"}),
                Table("Not analysed in full", noted.head(_AREAS_SHOWN)),
            ),
            (Chart("Worst loss by area", rows[["Area", "Loss"]].head(_AREAS_CHARTED), "Loss", "bar"),),
            ("Each loss counts only that area's own service, and ranks compare only within one area.",),
        )


@dataclass(frozen=True, eq=False)
class _Question:
    network: Network  # the whole graph's
    assumptions: Assumptions
    threat: Threat
    ks: Sequence[int]
    settings: Settings


@dataclass(frozen=True, eq=False)
class _Area:
    key: str
    name: str  # that no other area has
    rows: Indices


Answer = tuple[Analysis | None, str | None]  # and what kept it from being whole


def analyze_each_area(
    graph: "Graph",
    *,
    k: int | Iterable[int] | str | None = None,
    top: int = 1,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    gap_on: str = "loss",
    follower: str | None = None,
    solver: str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    write: bool = True,
    **options: Unpack[AnalysisOptions],
) -> AreaAnalyses:
    """Do what `analyze` does for each loaded area, and write all the analyses back together.

    An area that is empty, or too small for k, is reported. Ctrl-C returns, and writes, the areas that were finished.
    """
    assumptions, threat = split_options(options)
    settings = Settings(method, top, gap, gap_on, time_limit, solver, follower, 1 if threads is None else threads)
    if assumptions.region is not None or isinstance(graph, Network):
        raise ResilienceError("The graph's areas are the regions here. Give the graph, and no other region.")
    if threat.attack_budget is not None and k is not None:
        raise ResilienceError("An attack budget takes the place of k. Give one or the other.")
    ks = [] if threat.attack_budget else checks.whole_numbers(DEFAULT_K if k is None else k, "k")

    network, areas = _read(graph, assumptions, threat)
    question = _Question(network, assumptions, threat, ks, settings)
    batch = run_batch(_analyze_area, question, areas, title="Analysing areas", workers=workers, scheduler=scheduler)
    answers = {area.name: answer for area, answer in zip(batch.tasks, batch.results, strict=True)}
    analyses = {name: analysis for name, (analysis, _) in answers.items() if analysis is not None}
    if not analyses and not batch.interrupted:
        largest = max(areas, key=lambda area: len(area.rows))
        raise ResilienceError(f"No area could be analysed. In {largest.name}: {answers[largest.name][1]}")

    rows = [_row(area, *answers.get(area.name, (None, "Interrupted before its turn."))) for area in areas]
    solving = {name: value for name, value in vars(settings).items() if name not in ("on_round", "threads")}
    study = AreaAnalyses(
        analyses=analyses,
        areas=pd.DataFrame(rows, columns=_COLUMNS).astype({"k": "Int64"}),
        region=None,
        interrupted=batch.interrupted,
        _provenance=Provenance.now(network, {"k": ks or None, **assumptions.to_dict(), **threat.to_dict(), **solving}),
    )
    return _written(study, graph) if write else study


def _read(graph: "Graph", assumptions: Assumptions, threat: Threat) -> tuple[Network, list[_Area]]:
    from resilience_graph.graph.regions import area_members, read_areas

    with graph._store.read():
        areas, members = read_areas(graph), area_members(graph)
        if areas.empty:
            raise ResilienceError("The graph has no areas. Load some with `resilience load-areas FILE`.")
        network = network_for(graph, assumptions, groups=threat.groups)
    rows = pd.Index(network.assets["key"]).get_indexer(members["asset"])
    members_of = members.groupby("area").indices
    is_clear = areas["name"].fillna("").ne("") & ~areas["name"].duplicated(keep=False)
    names = areas["name"].where(is_clear, areas["key"])
    return network, [
        _Area(key, name, rows[members_of.get(key, [])]) for key, name in zip(areas["key"], names, strict=True)
    ]


def _analyze_area(question: _Question, area: _Area) -> Answer:
    if not len(area.rows):
        return None, "It holds no asset."
    assumptions = dataclasses.replace(question.assumptions, region=Region.area(area.name))
    inside = np.zeros(len(question.network.assets), dtype=bool)
    inside[area.rows] = True
    network = question.network._around(inside, assumptions.stages)
    try:
        candidates = build_candidates(network, build_system(network, assumptions), assumptions, question.threat)
        ks = [k for k in question.ks if k <= len(candidates.keys)]
        too_few = f"Only {counted(len(candidates.keys), candidates.kind)} can fail, which is fewer than k."
        if question.ks and not ks:
            return None, too_few
        analysis = analyze_network(network, assumptions, question.threat, ks, question.settings)
    except ResilienceError as error:
        return None, str(error)
    if was_interrupted(analysis):
        raise KeyboardInterrupt
    return analysis, too_few if len(ks) < len(question.ks) else None


def _row(area: _Area, analysis: Analysis | None, note: str | None) -> dict[str, Any]:
    row = {"area": area.name, "key": area.key, "asset_count": len(area.rows), "assets": (), "note": note}
    if analysis is None:
        return row
    found = analysis.results[-1]
    row |= {
        "analysis_id": analysis.id,
        "k": found.k,
        "full_service": analysis.full_service,
        "status": str(found.status),
    }
    for worst in found.contingencies[:1]:
        row |= {"loss": worst.loss, "assets": worst.chosen}
    return row


def _written(study: AreaAnalyses, graph: "Graph") -> AreaAnalyses:
    """All or nothing: the analyses and the record that lists them share one transaction."""
    from resilience_graph.graph.records import save_analyses, save_study

    refusal = None  # which the savers have already reported
    try:
        with graph._store.write():
            analyses = save_analyses(graph, list(study.analyses.values()))
            refusal = next((analysis.write_error for analysis in analyses), None)
            if not refusal:
                record = save_study(graph, study._record())
                refusal = record.write_error
            if refusal:
                raise ResilienceError(refusal)
    except ResilienceError as error:
        if not refusal:
            log.warning("The results stand, but could not be written to the graph. %s", error)
        return dataclasses.replace(study, write_error=str(error))
    return dataclasses.replace(study, analyses=dict(zip(study.analyses, analyses, strict=True)), stale=record.stale)
