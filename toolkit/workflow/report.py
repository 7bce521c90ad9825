"""`report`: gathering what a page shows, from the graph or from files."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.case import Case, Data, Source, source_of
from resilience_graph.case.options import MOST_STAGES
from resilience_graph.case.supply import supply_after
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.aside import count_aside
from resilience_graph.graph.connection import Graph
from resilience_graph.inputs.areas import read_areas
from resilience_graph.inputs.spreadsheet import replacing
from resilience_graph.model import Network, Record, Region, public
from resilience_graph.model.network import around, fingerprint, lineage_of
from resilience_graph.model.notices import listening, take_warnings
from resilience_graph.model.record import basis_of
from resilience_graph.output.report.document import Contents, Headline, page_of, timeline_of
from resilience_graph.output.report.scenarios import Supplies, mapped_sets
from resilience_graph.output.report.sections import Study, result_of
from resilience_graph.output.report.tiles import tiles_of
from resilience_graph.output.report.timeline import ShownTimeline
from resilience_graph.studies.analyze.recorded import case_of, find_analysis, warn_of_region
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.result import StudyResult
from resilience_graph.studies.timeline.result import Timeline
from resilience_graph.summary import Outcome, Summary
from resilience_graph.words import command, counted, option
from resilience_graph.workflow.report_studies import Chooser, region_of


class Written(Outcome):
    """What the command says of its page."""

    path: Path

    def to_dict(self) -> dict[str, Any]:
        return {"file": str(self.path), "bytes": self.path.stat().st_size}

    def _summary(self) -> Summary:
        megabytes = self.path.stat().st_size / 1e6
        return Summary(
            f"Wrote {self.path} ({megabytes:.1f} MB)", (f"Open it in a browser: {self.path.resolve().as_uri()}",)
        )


@public()
def report(
    data: Data,
    analysis: Analysis | str | None = None,
    *,
    out: str | Path = "report.html",
    studies: Iterable[Outcome | str] | Outcome | str | None = None,
    title: str | None = None,
    areas: str | Path | None = None,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> Path:
    """Write an analysis and studies as one HTML file with a map, which works offline.

    Parameters
    ----------
    analysis : Analysis or str, optional
        Or a recorded one's id. Default: a graph's latest; a network is analysed for k = 1 to 5.
    out : str or Path, default "report.html"
        The page to write.
    studies : results or str, or an iterable of them, optional
        Such as `harden` returns; recorded ones' ids or kinds; or "none". Default: a graph's latest of each kind, for
        the analysis's region.
    title : str, optional
        The page's heading.
    areas : str or Path, optional
        A file of named polygons to draw. Default: a graph's own.
    tiles, tiles_credit : str, optional
        The street map's address, with {z}, {x} and {y}, or "none"; and whom it credits. Default: OpenStreetMap.

    Returns
    -------
    Path
        The page.
    """
    out, source, street_map = Path(out), source_of(data), tiles_of(tiles, tiles_credit)
    require_a_page(out)
    found = find_analysis(data, analysis) or (None if source.keeps_results else default_analysis(data))
    chooser = Chooser(source, found)
    chosen = chooser.chosen(studies)
    if found is None and not chosen:
        raise ResilienceError(
            f"The graph holds no analysis to report on. Make one first with {command('analyze', '-k 1-5')}, "
            f"or follow an outage with {command('timeline')}."
        )
    outlines = source.areas() if areas is None else _keyed(read_areas(areas))
    case = case_of(found, data) if found else None
    headline = Headline(found, case, _supplies(found, case) if case else {}) if found else None
    if isinstance(data, Graph) and (aside := count_aside(data)):  # a load warned of these, and they still wait
        rows = counted(aside, "stated dependency names", "stated dependencies name")
        log.warning(
            "%s an asset that is not in the data, and so cannot count. %s lists which.", rows, command("status")
        )
    warnings = take_warnings()
    present = _Present(source, case, warnings)
    shown = [_study(each, present, chooser) for each in chosen]
    timeline = _shown(in_time, outlines) if (in_time := timeline_of(shown)) else None
    warnings += tuple(text for text in take_warnings() if not any(text in each.warnings for each in shown))
    if found and analysis is None:
        warn_of_region(data, found, "report", out)
    for text in chooser.warnings:
        log.warning("%s", text)
    page = page_of(Contents(headline, shown, outlines, warnings, chooser.warnings), timeline, title, street_map)
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    return out


def require_a_page(out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm"):
        raise ResilienceError(f"A report is a web page, so it cannot be written to {out}. End the name in .html.")


def _keyed(areas: pd.DataFrame) -> pd.DataFrame:
    return areas.assign(key=areas["source"] + ":" + areas["id"])


class _Present:
    """The data as it is now. Each region is read once, and gives the warnings that the headline's did not."""

    def __init__(self, source: Source, case: Case | None, told: tuple[str, ...]) -> None:
        self._source, self._told = source, told
        self._read: dict[object, tuple[Network | None, tuple[str, ...]]] = {}
        if case is not None:
            given = case.assumptions
            self._read[self._key(given.region, given.hops, case.threat.groups)] = case.network, ()

    @staticmethod
    def _key(region: Region | None, hops: int, groups: bool) -> object:
        return (None if region is None else (str(region.to_dict()), hops)), groups

    def of(self, record: Record) -> tuple[Network | None, tuple[str, ...]]:
        """None if its area or its assets are gone. People's assets may lie anywhere."""
        given = record.provenance.parameters
        region = None if given.get("population") else region_of(record.provenance)
        hops = MOST_STAGES if given.get("settled") else int(np.max(given.get("stages", MOST_STAGES)))
        if (key := self._key(region, hops, groups := bool(given.get("groups")))) not in self._read:
            with listening():
                try:
                    network = self._source.network(region, stages=hops, groups=groups)
                except ResilienceError as error:
                    log.warning("A study's data can no longer be read. %s", error)
                    network = None
                self._read[key] = network, tuple(text for text in take_warnings() if text not in self._told)
        return self._read[key]


def _study(study: Outcome | Record, present: _Present, chooser: Chooser) -> Study:
    if isinstance(study, Record):
        record, summary = study, Summary.from_json(study.properties["summary"])
    elif isinstance(study, StudyResult):
        record, summary = study._as_record(), study._summary()
    else:
        return Study(study._summary())
    network, warnings = present.of(record)
    stale = record.stale or network is None or _has_changed(record, network, is_kept=record is study)
    if network is not None and record.kind == Timeline._kind and record.provenance.parameters["population"]:
        keys = [asset["key"] for asset in result_of(record)["assets"]]
        followed = network.assets["key"].isin(keys).to_numpy()
        network = around(network, followed, MOST_STAGES) if followed.any() else None
        stale = stale or followed.sum() < len(keys)
    made = record.provenance
    if network is not None and not (record.basis or stale or made.parameters.get("population")):  # an older record
        made = dataclasses.replace(made, basis=basis_of(network))
    record = dataclasses.replace(record, provenance=made, stale=bool(stale))
    return Study(summary, record, network, warnings, chooser.is_elsewhere(record.provenance))


def _has_changed(record: Record, network: Network, *, is_kept: bool) -> bool:
    """A study of people gave the assets weights of its own, so only a graph can tell."""
    then = record.provenance
    if then.parameters.get("population"):
        return network.rules != then.rules or (not is_kept and lineage_of(network).revision != then.revision)
    return (fingerprint(network), network.rules) != (then.fingerprint, then.rules)


def _shown(study: Study, outlines: pd.DataFrame) -> ShownTimeline:
    """A timeline keeps its assets' levels, but not their positions, so those are today's."""
    record = cast(Record, study.record)
    shown = ShownTimeline(record, study.network, outlines, stale=record.stale)
    if shown.unoutlined:
        areas = counted(shown.unoutlined, "area")
        log.warning("The timeline's map lacks the outline of %s. Give their file with %s.", areas, option("areas"))
    return shown


def _supplies(analysis: Analysis, case: Case) -> Supplies:
    """With nothing failed, and under each set that the map shows."""
    sets, after = [(), *(each.assets for each in mapped_sets(analysis))], {}
    with progress.task("Tracing the worst sets", total=len(sets)) as bar:
        for keys in sets:
            after[keys] = supply_after(case, np.flatnonzero(case.network.assets["key"].isin(keys)))
            bar.advance()
    return after


def default_analysis(data: Data, sizes: list[int] | None = None, **options: Any) -> Analysis:
    """For the given sizes of set, or else from 1 to 5, as far as there are things that can fail."""
    from resilience_graph.studies.analyze.study import DEFAULT_K, analyze

    sizes = sizes or list(range(1, min(DEFAULT_K, len(Case.read(data, options).candidates.keys)) + 1))
    return analyze(data, k=sizes, **options)
