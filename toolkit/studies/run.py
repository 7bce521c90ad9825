"""The whole job in one step: load, infer, analyze, write back and report."""

import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.inventory import apply_study
from resilience_graph.inputs.study import read_study
from resilience_graph.model import checks
from resilience_graph.model.analysis import Analysis
from resilience_graph.model.result import Settings
from resilience_graph.model.threat import split_options
from resilience_graph.studies.analyze import AnalysisOptions, analyze, was_interrupted

log = logging.getLogger(__name__)

_REGION_KEYS = ("near", "km", "bbox", "area", "within")
_FILE_KEYS = ("within", "costs", "polytopes")
_SOLVER_KEYS = ("method", "top", "gap", "gap_on", "time_limit", "solver", "follower", "threads")
_RENAMED = {"for": "for_", "protect": "protected"}  # a study file spells these as the command line does

_DEMO_SOURCES = {"demo", "demo-areas"}
_DEMO_STUDY = """\
name = "Generated towns"
rules = "default"
analysis = { k = "1-5" }
assets = [{ file = "assets.csv" }]
areas = [{ file = "areas.geojson", source = "demo-areas" }]
"""


def run(graph: Graph, study: str | Path, *, out: str | Path | None = None) -> Analysis:
    """Bring the graph in line with a study file and run its analysis. `out` names an HTML report to write."""
    plan = read_study(study)
    try:
        options = _analysis_options(plan.analysis, plan.path.parent)
    except ResilienceError as error:
        raise ResilienceError(f"{study}, [analysis]: {error}") from None
    for sentence in apply_study(graph, plan)._summary().sentences:
        log.info("%s", sentence)
    analysis = analyze(graph, **options)
    if out is not None and not was_interrupted(analysis):
        from resilience_graph.output.report import report

        report(graph, analysis, out=out, title=plan.name)
    return analysis


def _analysis_options(stated: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The arguments of `analyze`, checked before anything is loaded."""
    spelled = {argument: key for key, argument in _RENAMED.items()}
    assumed = [spelled.get(name, name) for name in AnalysisOptions.__annotations__ if name != "region"]
    checks.table(stated, "it", ["k", *_REGION_KEYS, *_SOLVER_KEYS, *assumed])
    options: dict[str, Any] = {
        _RENAMED.get(key, key): folder / value if key in _FILE_KEYS and isinstance(value, str) else value
        for key, value in stated.items()
    }
    options["region"] = {key: options.pop(key) for key in _REGION_KEYS if key in options} or None
    solving = {key: options.pop(key) for key in _SOLVER_KEYS if key in options}
    k = checks.whole_numbers(options.pop("k"), "k") if "k" in options else None
    Settings(**solving)
    assumptions, threat = split_options(options)
    return {"k": k, **vars(assumptions), **vars(threat), **solving}


def demo(graph: Graph, *, out: str | Path | None = None) -> Analysis:
    """Run a study of generated towns, in a graph that holds nothing else."""
    from resilience_graph.graph.status import status
    from resilience_graph.studies.generate import generate

    if set(status(graph).sources["source"]) - _DEMO_SOURCES:
        raise ResilienceError("This graph holds other data, which the demo would mix with. Name another --workspace.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        generate(source="demo", out=folder)
        (folder / "study.toml").write_text(_DEMO_STUDY, encoding="utf-8")
        return run(graph, folder / "study.toml", out=out)
