"""Assets, dependencies and results as files for spreadsheets, GIS and graph tools."""

from resilience_graph.output.export.files import Exported, export

__all__ = ["Exported", "export"]
