"""Find, and prove, the few infrastructure failures that would hurt a region most.

The public API is `__all__`, with the builders in `resilience_graph.formulations`. Each name is imported on first use,
so that a command pays only for the libraries that it needs.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from resilience_graph.errors import ResilienceError
    from resilience_graph.graph.archive import export_all, import_graph
    from resilience_graph.graph.connection import Graph, connect
    from resilience_graph.graph.groups import group
    from resilience_graph.graph.inventory import load, load_areas, load_dependencies
    from resilience_graph.graph.records import list_analyses, load_analysis
    from resilience_graph.graph.removal import remove
    from resilience_graph.graph.saved_queries import query
    from resilience_graph.graph.status import status
    from resilience_graph.inputs.assets import read_assets
    from resilience_graph.inputs.check import check
    from resilience_graph.inputs.dependencies import read_dependencies
    from resilience_graph.model.analysis import Analysis
    from resilience_graph.model.network import Network
    from resilience_graph.model.region import Region
    from resilience_graph.model.rules import Rules
    from resilience_graph.output.export import export
    from resilience_graph.output.report import report
    from resilience_graph.output.subgraph import from_subgraph, to_subgraph
    from resilience_graph.studies.analyze import analyze
    from resilience_graph.studies.compare import compare
    from resilience_graph.studies.each_area import analyze_each_area
    from resilience_graph.studies.generate import generate
    from resilience_graph.studies.harden import harden
    from resilience_graph.studies.hazard import hazard
    from resilience_graph.studies.infer import infer
    from resilience_graph.studies.people import people
    from resilience_graph.studies.repair import repair
    from resilience_graph.studies.run import demo, run
    from resilience_graph.studies.sensitivity import sensitivity
    from resilience_graph.studies.sweep import sweep
    from resilience_graph.studies.what_if import what_if

__all__ = [
    "Analysis",
    "Graph",
    "Network",
    "Region",
    "ResilienceError",
    "Rules",
    "analyze",
    "analyze_each_area",
    "check",
    "compare",
    "connect",
    "demo",
    "export",
    "export_all",
    "from_subgraph",
    "generate",
    "group",
    "harden",
    "hazard",
    "import_graph",
    "infer",
    "list_analyses",
    "load",
    "load_analysis",
    "load_areas",
    "load_dependencies",
    "people",
    "query",
    "read_assets",
    "read_dependencies",
    "remove",
    "repair",
    "report",
    "run",
    "sensitivity",
    "status",
    "sweep",
    "to_subgraph",
    "what_if",
]

_HOMES = {
    "ResilienceError": "errors",
    "export_all": "graph.archive",
    "import_graph": "graph.archive",
    "Graph": "graph.connection",
    "connect": "graph.connection",
    "group": "graph.groups",
    "load": "graph.inventory",
    "load_areas": "graph.inventory",
    "load_dependencies": "graph.inventory",
    "list_analyses": "graph.records",
    "load_analysis": "graph.records",
    "remove": "graph.removal",
    "query": "graph.saved_queries",
    "status": "graph.status",
    "read_assets": "inputs.assets",
    "check": "inputs.check",
    "read_dependencies": "inputs.dependencies",
    "Analysis": "model.analysis",
    "Network": "model.network",
    "Region": "model.region",
    "Rules": "model.rules",
    "export": "output.export",
    "report": "output.report",
    "from_subgraph": "output.subgraph",
    "to_subgraph": "output.subgraph",
    "analyze": "studies.analyze",
    "compare": "studies.compare",
    "analyze_each_area": "studies.each_area",
    "generate": "studies.generate",
    "harden": "studies.harden",
    "hazard": "studies.hazard",
    "infer": "studies.infer",
    "people": "studies.people",
    "repair": "studies.repair",
    "demo": "studies.run",
    "run": "studies.run",
    "sensitivity": "studies.sensitivity",
    "sweep": "studies.sweep",
    "what_if": "studies.what_if",
}

if not TYPE_CHECKING:  # hidden, or type checkers would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
