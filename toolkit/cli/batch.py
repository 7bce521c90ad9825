"""Flags of the commands that make many runs."""

from dataclasses import dataclass
from typing import Annotated, Any

from resilience_graph.cli.options import panel

_batch = panel("Many runs")


@dataclass
class BatchFlags:
    workers: Annotated[int | None, _batch(metavar="N", help="Processes on this machine. Default: one a core.")] = None
    scheduler: Annotated[str | None, _batch(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")] = None

    def options(self) -> dict[str, Any]:
        return vars(self)
