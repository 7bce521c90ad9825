from .errors import ResilienceError as ResilienceError
from .graph.archive import Transfer as Transfer, export_all as export_all, import_graph as import_graph
from .graph.changes import Changes as Changes
from .graph.connection import Graph as Graph, connect as connect
from .graph.groups import Grouping as Grouping, group as group
from .graph.inventory import load as load, load_areas as load_areas, load_dependencies as load_dependencies
from .graph.inventory import load_network as load_network
from .graph.records import list_analyses as list_analyses
from .graph.removal import RemovedAnalysis as RemovedAnalysis, remove as remove
from .graph.saved_queries import QueryResult as QueryResult, query as query
from .graph.status import GraphStatus as GraphStatus, status as status
from .inputs.assets import AssetReading as AssetReading, read_assets as read_assets
from .inputs.check import check as check
from .inputs.dependencies import read_dependencies as read_dependencies
from .inputs.dependency_rows import DependencyReading as DependencyReading
from .inputs.generate import generate as generate
from .inputs.networks import NetworkReading as NetworkReading, read_network as read_network
from .model.inference import Inference as Inference
from .model.network import Network as Network
from .model.region import Region as Region
from .model.result import Round as Round, Status as Status
from .model.rules import Rules as Rules
from .output.export.files import Exported as Exported, export as export
from .output.subgraph import from_subgraph as from_subgraph, to_subgraph as to_subgraph
from .studies.analyze.findings import Contingency as Contingency, Finding as Finding
from .studies.analyze.recorded import load_analysis as load_analysis
from .studies.analyze.result import Analysis as Analysis
from .studies.analyze.study import analyze as analyze
from .studies.compare.study import Comparison as Comparison, compare as compare
from .studies.compare.timelines import TimelineComparison as TimelineComparison
from .studies.each_area import AreaAnalyses as AreaAnalyses, analyze_each_area as analyze_each_area
from .studies.harden import Hardening as Hardening, harden as harden
from .studies.hazard.study import Hazard as Hazard, WorstCase as WorstCase, hazard as hazard
from .studies.infer import infer as infer
from .studies.people.study import People as People, people as people
from .studies.repair import Repair as Repair, repair as repair
from .studies.result import StudyResult as StudyResult
from .studies.sensitivity.study import Sensitivity as Sensitivity, sensitivity as sensitivity
from .studies.survey.result import Survey as Survey
from .studies.survey.study import survey as survey
from .studies.sweep.study import Sweep as Sweep, sweep as sweep
from .studies.timeline.result import Timeline as Timeline
from .studies.timeline.study import timeline as timeline
from .studies.what_if.study import Explanation as Explanation, Scenario as Scenario, what_if as what_if
from .workflow.report import report as report
from .workflow.run import demo as demo, run as run

__version__: str
