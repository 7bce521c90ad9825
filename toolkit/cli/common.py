"""Flags that several commands share, and that are no option of the library's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import resilience_graph as rg
from resilience_graph.cli.flags import panel

if TYPE_CHECKING:
    from resilience_graph.case import Data

_data = panel("Data")

WorkspaceFolder = Annotated[
    Path | None,
    _data(metavar="FOLDER", help="The folder that holds the graph. Default: $RESILIENCE_WORKSPACE, or .resilience."),
]
RulesName = Annotated[
    str | None, _data("--rules", metavar="RULES", help="default, published, planning, lifelines, none, or a TOML file.")
]
Write = Annotated[bool, typer.Option(help="Write the results to the graph.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")]
SetSize = Annotated[int, typer.Option("-k", metavar="K", help="How many assets fail.")]


@dataclass
class DataFlags:
    workspace: WorkspaceFolder = None
    assets: Annotated[
        list[Path] | None, _data(metavar="FILE", help="Work on these files, with no database. Repeatable.")
    ] = None
    dependencies: Annotated[
        list[Path] | None, _data(metavar="FILE", help="Dependencies for --assets, which are otherwise inferred.")
    ] = None
    direction: Annotated[
        str | None,
        _data(metavar="D", help="For from and to in --dependencies: from-supplies-to, from-needs-to or two-way."),
    ] = None
    away_from: Annotated[
        list[str] | None, _data(metavar="CLASS|ASSET", help="Or they carry supply away from here. Repeatable.")
    ] = None
    network: Annotated[
        list[Path] | None,
        _data(metavar="FILE", help="Links, drawn lines or a model file, with or without --assets. Repeatable."),
    ] = None
    rules: RulesName = None
    infer: Annotated[bool, _data("--infer", help="Infer what --dependencies leaves unsaid.")] = False

    @property
    def has_files(self) -> bool:
        """If so, no database is used."""
        return bool(self.assets or self.network)

    @contextmanager
    def open(self) -> Iterator["Data"]:
        """The network of the files, or else the graph."""
        if (self.direction or self.away_from) and not self.dependencies:
            raise typer.BadParameter("--direction and --away-from say how to read --dependencies. Give that too.")
        if self.has_files:
            from resilience_graph.inputs.network import network_of_files

            infer = self.infer or not self.dependencies
            files = (self.assets or [], self.dependencies or [], self.network or [])
            yield network_of_files(
                *files, rules=self.rules, infer=infer, direction=self.direction, away_from=self.away_from
            )
            return
        if self.dependencies or self.rules or self.infer:
            raise typer.BadParameter(
                "--dependencies, --rules and --infer go with --assets or --network. The graph keeps its own rules: "
                "change them with `resilience infer --rules`."
            )
        with rg.connect(self.workspace) as graph:
            yield graph
