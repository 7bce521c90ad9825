"""The whole job in one step: load, infer, analyze, write back and report."""

import importlib
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resilience_graph.cascade.closed_form import load_kernels
from resilience_graph.case import MODEL, THREAT, Assumptions, Threat
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.inventory import apply_study
from resilience_graph.graph.status import status
from resilience_graph.inputs.generate import generate
from resilience_graph.inputs.study import READING_KEYS, read_study
from resilience_graph.loaders.terms import FILE_KEYS, in_terms
from resilience_graph.model import SOLVER, Settings, checks, public
from resilience_graph.model.options import without
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.timeline.result import Timeline
from resilience_graph.studies.timeline.study import timeline
from resilience_graph.words import option
from resilience_graph.workflow.report import report

_REGION_KEYS = ("near", "km", "bbox", "area", "within")
_ANALYSIS = {**SOLVER, **without(MODEL, "region"), **THREAT}
_USUAL_IMPORTS = ("resilience_graph.solvers.benders", "resilience_graph.graph.source", "scipy.spatial", "pyogrio")

_DEMO_SOURCES = {"demo", "demo-areas", "demo-line"}
_DEMO_SAMPLES = 20


@public()
def run(graph: Graph, study: str | Path, *, out: str | Path | None = None) -> Analysis:
    """Bring the graph in line with a study file, and run its analysis.

    Parameters
    ----------
    study : str or Path
        The TOML file.
    out : str or Path, optional
        An HTML report to write.
    """
    plan = read_study(study)
    try:
        options = _analysis_options(plan.analysis, plan.path.parent)
    except ResilienceError as error:
        raise ResilienceError(f"{study}, [analysis]: {error}") from None
    with in_terms(study_keys=READING_KEYS):
        changes = apply_study(graph, plan)
    for sentence in changes._summary().sentences:
        log.info("%s", sentence)
    with in_terms(study_keys=frozenset(["k", *_REGION_KEYS, *_ANALYSIS])):
        analysis = analyze(graph, **options)
    if out is not None and not analysis.interrupted:
        report(graph, analysis, out=out, title=plan.name)
    return analysis


def warm_up() -> None:
    """Import and compile what nearly every run needs, while there is nothing else to do."""
    load_kernels()
    for name in _USUAL_IMPORTS:
        importlib.import_module(name)


def _analysis_options(stated: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The arguments of `analyze`, checked before anything is loaded."""
    keywords = {FILE_KEYS.get(keyword, keyword): keyword for keyword in ["k", *_REGION_KEYS, *_ANALYSIS]}
    files = ["within", *(keyword for keyword in _ANALYSIS if _ANALYSIS[keyword].file)]
    options: dict[str, Any] = {
        keywords[key]: folder / value if key in files and isinstance(value, str) else value
        for key, value in checks.table(stated, "it", keywords).items()
    }
    options["region"] = {key: options.pop(key) for key in _REGION_KEYS if key in options} or None
    for kind in (Settings, Assumptions, Threat):
        options |= kind.among(options).to_dict()
    return options | {"k": checks.whole_numbers(options["k"], "k") if "k" in options else None}


@public()
def demo(graph: Graph, *, out: str | Path | None = None) -> Analysis:
    """Run a study of generated towns and their grid, then a made-up storm, in a graph that holds nothing else.

    Parameters
    ----------
    out : str or Path, optional
        An HTML report to write.
    """
    analysis, storm = demo_with_storm(graph, out)
    if storm:
        log.info("%s", storm)
    return analysis


def demo_with_storm(graph: Graph, out: str | Path | None) -> tuple[Analysis, str | None]:
    """The analysis, and what the storm does, in words. An interrupted analysis has no storm after it."""
    if set(status(graph).sources["source"]) - _DEMO_SOURCES:
        raise ResilienceError(
            f"This graph holds other data, which the demo would mix with. Name another {option('workspace')}."
        )
    with tempfile.TemporaryDirectory() as scratch:
        generate(source="demo", out=scratch)
        study = Path(scratch, "study.toml")
        analysis = run(graph, study)
        if analysis.interrupted:
            return analysis, None
        storm = timeline(graph, storm=Path(scratch, "storm.csv"), samples=_DEMO_SAMPLES, workers=1)
        if out is not None:
            report(graph, analysis, out=out, title=read_study(study).name)
    return analysis, _what_it_does(storm)


def _what_it_does(storm: Timeline) -> str:
    power, hospitals = storm.people_without["power"], storm.critical["dark_chance"]
    return (
        f"A made-up storm would leave {power[24]:,.0f} people without power on day 1, and {power[720]:,.0f} on day 30. "
        f"{hospitals.sum():.1f} of the {len(hospitals)} hospitals go dark, on average over {storm.samples} samples."
    )
