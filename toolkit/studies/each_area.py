"""The worst failures in every loaded area, each on its own."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from resilience_graph.case import MODEL, THREAT, Assumptions, Case, Threat
from resilience_graph.case.supply import people_of_a_region
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.regions import extract_with_areas
from resilience_graph.model import SOLVER, Indices, Network, Provenance, Record, Region, Settings, around, public
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.study import analyze_case, set_sizes
from resilience_graph.studies.analyze.wording import consequence, loss_meaning, shortage_columns, when
from resilience_graph.studies.batch import BATCH, run_batch
from resilience_graph.studies.result import ENDING_KEYS, StudyResult, save
from resilience_graph.summary import PERCENT, Chart, Summary, Table, plain
from resilience_graph.words import all_in_json, counted, listed, percent

_AREAS_SHOWN = 100
_AREAS_CHARTED = 20
_NOTES_SHOWN = 10
_COLUMNS = ["area", "key", "asset_count", "analysis_id", "k", "loss", "full_service", "status", "assets", "note"]


class AreaAnalyses(StudyResult):
    """An analysis of each area.

    `analyses` is by the area's name, or by its key where names repeat. `areas` has a row for each area, with its worst
    set at the largest k: area, key, asset_count, analysis_id, k, loss, full_service, status, assets and note, which
    says why an area was not analysed in full. `notes` gathers those of the analyses.
    """

    _kind = "each-area"
    _json_keys = ("notes", *ENDING_KEYS)

    analyses: Mapping[str, Analysis]
    areas: pd.DataFrame

    @property
    def notes(self) -> tuple[str, ...]:
        """Each once, with its areas unless it holds in all."""
        areas = defaultdict(list)
        for area, analysis in self.analyses.items():
            for note in analysis.notes:
                areas[note].append(area)
        return tuple(
            note if len(where) == len(self.analyses) else f"In {listed(where, most=3)}: {note}"
            for note, where in areas.items()
        )

    def to_dict(self) -> dict[str, Any]:
        results = [self.analyses[area].results if area in self.analyses else () for area in self.areas["area"]]
        return {"areas": plain(self.areas.assign(results=results))} | super().to_dict()

    def _records(self) -> list[Record]:
        return [*(record for each in self.analyses.values() for record in each._records()), *super()._records()]

    def _as_saved(self, *, stale: bool) -> Self:
        analyses = {area: each._as_saved(stale=stale) for area, each in self.analyses.items()}
        return dataclasses.replace(self, analyses=analyses, stale=stale)

    def _summary(self) -> Summary:
        answered = self.areas.dropna(subset="loss")
        answered = answered.assign(part=answered["loss"] / answered["full_service"])
        answered = answered.sort_values("loss", ascending=False, kind="stable")
        headings = {"area": "Area", "asset_count": "Assets", "k": "k", "assets": "What fails", "loss": "Loss"}
        headings |= {"part": "Of service", "status": "Proof", "analysis_id": "Analysis"}
        rows = answered[list(headings)].rename(columns=headings)
        worst = {area: self.analyses[area].results[-1].contingencies[0] for area in answered["area"]}
        left = pd.DataFrame([shortage_columns(self.analyses[area], each) for area, each in worst.items()])
        left = pd.concat([rows[["Area"]].reset_index(drop=True), left], axis="columns") if left.size else left
        formats = {heading: ",.0f" for heading in left if heading.startswith("People")}
        cut = f" ({_AREAS_SHOWN} of {len(rows):,}; {all_in_json()})" if len(rows) > _AREAS_SHOWN else ""
        noted = self.areas.dropna(subset="note")[["area", "note"]].set_axis(["Area", "Why"], axis="columns")

        sentences = [f"{len(answered):,} of {counted(len(self.areas), 'area')} analysed, each on its own."]
        if len(answered):
            first = answered["area"].iloc[0]
            if outcome := consequence(self.analyses[first], worst[first]):
                sentences.append(f"In {first}, the worst set would leave {outcome}.")
            most = [f"{row.area} ({percent(row.part)} of its own)" for row in answered.head(3).itertuples()]
            sentences.append(f"The most service can be lost in {listed(most)}, {when(self.analyses[first])}.")
        if areas := [area for area, each in worst.items() if each.together]:
            sentences.append(
                f"In {listed(areas)}, the worst set loses much more than its members do one by one, which no ranking "
                "of single failures shows."
            )
        if areas := [area for area, each in worst.items() if each.guessed]:
            sentences.append(f"In {listed(areas)}, the worst set rests on guesses about links; {all_in_json()}.")
        if self.interrupted:
            sentences.append("This is partial: it was interrupted before every area had its turn.")
        return Summary(
            "Worst failures in each area",
            tuple(sentences),
            (
                *([Table(f"What each worst set leaves{cut}", left.head(_AREAS_SHOWN), formats)] if left.size else []),
                Table(f"Worst set by area{cut}", rows.head(_AREAS_SHOWN), {"Of service": PERCENT}),
                Table("Not analysed in full", noted.head(_AREAS_SHOWN)),
            ),
            (Chart("Worst loss by area", rows[["Area", "Loss"]].head(_AREAS_CHARTED), "Loss", "bar"),),
            self._small_print(),
        )

    def _small_print(self) -> tuple[str, ...]:
        notes = [*self.notes[:_NOTES_SHOWN]]
        if len(self.notes) > _NOTES_SHOWN:
            notes.append(f"There are {len(self.notes):,} such notes; {all_in_json()}.")
        notes.append("Each loss counts only that area's own service, and ranks compare only within one area.")
        if meanings := list(dict.fromkeys(map(loss_meaning, self.analyses.values()))):
            notes.append(f"Loss is {'; or in some areas '.join(meanings)}.")
        if any(each.weight_unit == "people" for each in self.analyses.values()):
            notes.append(people_of_a_region())
        if any(each._has_flows for each in self.analyses.values()):
            notes.append(
                "Each area is served first from the networks that it shares, so in a real shortage it may lose more."
            )
        return tuple(notes)


@dataclass(frozen=True, eq=False)
class _AreaQuestion:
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


@public(SOLVER, MODEL, THREAT, BATCH)
def analyze_each_area(
    graph: Graph, *, k: int | Iterable[int] | str | None = None, write: bool = True, **options: Any
) -> AreaAnalyses:
    """Do what `analyze` does for each loaded area, and write all the analyses back together.

    An area that is empty, or too small for k, is reported. Ctrl-C returns, and writes, the areas that were finished.

    Parameters
    ----------
    k : int, sequence of int or str, optional
        As for `analyze`.
    """
    assumptions, threat, ks = Assumptions.among(options), Threat.among(options), set_sizes(k, options)
    settings = Settings.among(options)
    settings = dataclasses.replace(settings, threads=settings.threads or 1)  # the areas share the cores
    if assumptions.region is not None or not isinstance(graph, Graph):
        raise ResilienceError("The graph's areas are the regions here. Give the graph, and no other region.")
    network, outlines, members = extract_with_areas(graph, stages=assumptions.hops, groups=threat.groups)
    areas, question = _areas(network, outlines, members), _AreaQuestion(network, assumptions, threat, ks, settings)
    batch = run_batch(_analyze_area, question, areas, title="Analysing areas", **options)
    answers = {area.name: answer for area, answer in zip(batch.tasks, batch.results, strict=True)}
    analyses = {name: analysis for name, (analysis, _) in answers.items() if analysis is not None}
    if not analyses and not batch.interrupted:
        largest = max(areas, key=lambda area: len(area.rows))
        raise ResilienceError(f"No area could be analysed. In {largest.name}: {answers[largest.name][1]}")
    rows = [_row(area, *answers.get(area.name, (None, "Interrupted before its turn."))) for area in areas]
    parameters = {"k": ks or None, **assumptions.to_dict(), **threat.to_dict(), **settings.recorded()}
    study = AreaAnalyses(
        analyses=analyses,
        areas=pd.DataFrame(rows, columns=_COLUMNS).astype({"k": "Int64"}),
        interrupted=batch.interrupted,
        _provenance=Provenance.now(network, parameters),
    )
    return save(study, graph, write)


def _areas(network: Network, areas: pd.DataFrame, members: pd.DataFrame) -> list[_Area]:
    rows = pd.Index(network.assets["key"]).get_indexer(members["asset"])
    members_of = members.groupby("area").indices
    is_clear = areas["name"].fillna("").ne("") & ~areas["name"].duplicated(keep=False)
    names = areas["name"].where(is_clear, areas["key"])
    return [_Area(key, name, rows[members_of.get(key, [])]) for key, name in zip(areas["key"], names, strict=True)]


def _analyze_area(question: _AreaQuestion, area: _Area) -> Answer:
    if not len(area.rows):
        return None, "It holds no asset."
    assumptions = dataclasses.replace(question.assumptions, region=Region.area(area.name))
    inside = np.zeros(len(question.network.assets), dtype=bool)
    inside[area.rows] = True
    network = around(question.network, inside, assumptions.hops)
    try:
        case = Case(network, assumptions, question.threat)
        candidates = case.candidates
        ks = [k for k in question.ks if k <= len(candidates.keys)]
        too_few = f"Only {counted(len(candidates.keys), candidates.kind)} can fail, which is fewer than k."
        if question.ks and not ks:
            return None, too_few
        analysis = analyze_case(case.checked(), ks, question.settings)
    except ResilienceError as error:
        return None, str(error)
    if analysis.interrupted:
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
