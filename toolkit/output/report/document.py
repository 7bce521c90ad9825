"""`report`: an analysis and its studies, as a page for people who will never open a terminal."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.areas import read_areas
from resilience_graph.inputs.spreadsheet import replacing
from resilience_graph.model.analysis import Analysis
from resilience_graph.model.assumptions import build_system
from resilience_graph.model.network import Network
from resilience_graph.model.record import StudyRecord
from resilience_graph.model.threat import build_candidates, split_options
from resilience_graph.output.replay import Replay, find_analysis
from resilience_graph.output.report import findings, small_print
from resilience_graph.output.report.page import TILES, render
from resilience_graph.output.report.scenarios import scenarios_of
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.recorded import Study
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.summary import Outcome, Summary


@dataclass(frozen=True, eq=False, repr=False)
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


def report(
    data: Data,
    analysis: Analysis | str | None = None,
    *,
    out: str | Path = "report.html",
    studies: Iterable[Outcome] | None = None,
    title: str | None = None,
    areas: str | Path | None = None,
) -> Path:
    """Write one HTML file that works offline, and return its path.

    `analysis` is an Analysis or a recorded one's id. By default it is a graph's latest, and a network is analysed for
    k = 1 to 5. `studies` are results such as `harden` returns; by default, a graph's latest of each kind. `areas` is
    a file of named polygons to draw; by default, a graph's own.
    """
    out = Path(out)
    if out.suffix.lower() not in (".html", ".htm"):
        raise ResilienceError(f"A report is a web page, so it cannot be written to {out}. End the name in .html.")
    found = find_analysis(data, analysis)
    if found is None and isinstance(data, Network):
        found = default_analysis(data)
    chosen = _recorded_studies(data) if studies is None else list(studies)
    if found is None and not chosen:
        raise ResilienceError("The graph holds no analysis to report on. Make one first: resilience analyze -k 1-5")

    content = _about(found, data, _areas(data, areas)) if found else {"analysis": None, "data": {"assets": None}}
    heading = title or (findings.title(found) if found else "Resilience studies")
    page = render(title=heading, studies=[_study(each) for each in chosen], **content)
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    return out


def default_analysis(data: Data, sizes: list[int] | None = None, **options: Any) -> Analysis:
    """For the given sizes of set, or else from 1 to 5, as far as there are things that can fail."""
    from resilience_graph.studies.analyze import DEFAULT_K, analyze

    if sizes is None:
        assumptions, threat = split_options(options)
        network = network_for(data, assumptions)
        candidates = build_candidates(network, build_system(network, assumptions), assumptions, threat)
        sizes = list(range(1, min(DEFAULT_K, len(candidates.keys)) + 1))
    return analyze(data, k=sizes, **options)


def _about(analysis: Analysis, data: Data, areas: pd.DataFrame) -> dict[str, Any]:
    """All that the template and its scripts need to show an analysis."""
    replay = Replay.of(data, analysis)
    scene = Scene(analysis, replay, areas)
    scenarios = scenarios_of(scene)
    worst_sets = [position for position, each in enumerate(scenarios) if each.contingency.rank == 1]
    headline = worst_sets[-1] if worst_sets else None
    return {
        "analysis": analysis,
        "scene": scene,
        "scenarios": scenarios,
        "finding": findings.finding(scene, None if headline is None else scenarios[headline]),
        "charts": findings.charts(analysis),
        "proofs": small_print.proofs(analysis),
        "assumptions": small_print.assumptions(scene),
        "classes": small_print.classes(scene),
        "weak_points": small_print.weak_points(scene),
        "provenance": small_print.provenance(scene),
        "data": {
            **scene.to_dict(),
            "scenarios": [each.to_dict() for each in scenarios if each.on_map],
            "headline": None if headline is None else scenarios[headline].position,
            "tiles": TILES,
        },
    }


def _areas(data: Data, path: str | Path | None) -> pd.DataFrame:
    if path is not None:
        return read_areas(path)
    if isinstance(data, Network):
        return pd.DataFrame(columns=["name", "geometry"])

    from resilience_graph.graph import regions

    return regions.read_areas(data)


def _recorded_studies(data: Data) -> list[Outcome | StudyRecord]:
    """The latest of each kind."""
    if isinstance(data, Network):
        return []

    from resilience_graph.graph.records import load_studies

    return list({record.kind: record for record in load_studies(data)}.values())


def _study(study: Outcome | StudyRecord) -> dict[str, Any]:
    if isinstance(study, Study):
        study = study._record()
    if isinstance(study, StudyRecord):
        return {"summary": study.summary, "record": study}
    if not isinstance(study, Outcome):
        raise ResilienceError(f"A study is what a function such as harden() returns, not a {type(study).__name__}.")
    return {"summary": study._summary(), "record": None}
