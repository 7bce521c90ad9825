"""The HTML report: one file that needs no network."""

from resilience_graph.output.report.document import report

__all__ = ["report"]
