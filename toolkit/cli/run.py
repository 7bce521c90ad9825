"""`resilience demo`, `run` and `generate`."""

import json
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

import resilience_graph as rg
from resilience_graph.cli.analyze import show_analysis
from resilience_graph.cli.common import RulesName, WorkspaceFolder
from resilience_graph.cli.flags import Json
from resilience_graph.output.terminal import say

app = typer.Typer()

ReportFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="Where to write the HTML report.")]


@app.command()
def demo(
    workspace: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: $RESILIENCE_WORKSPACE, or .resilience-demo.")
    ] = None,
    out: ReportFile = Path("resilience-demo.html"),
    as_json: Json = False,
) -> None:
    """Do the whole job on generated towns, with a made-up storm, in a workspace of its own."""
    from resilience_graph.server.workspace import Workspace

    folder = workspace or Path(os.environ.get("RESILIENCE_WORKSPACE") or ".resilience-demo")
    with _connect(folder) as graph:
        from resilience_graph.workflow.run import demo_with_storm

        analysis, storm = demo_with_storm(graph, out)
        _show(analysis, graph, out, storm, as_json=as_json)
    if not as_json:
        say(f"Open Browser with: {Workspace(folder).command('open')}")
        say(f"Stop the server with: {Workspace(folder).command('stop')}")


@app.command()
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The files, rules and analysis of a study.")],
    workspace: WorkspaceFolder = None,
    out: ReportFile = Path("resilience-report.html"),
    as_json: Json = False,
) -> None:
    """Load a study's files, infer, analyze, write back and report."""
    from resilience_graph.inputs.study import read_study

    read_study(study)  # a mistake in it should not have to wait for a server to start
    with _connect(workspace) as graph:
        _show(rg.run(graph, study, out=out), graph, out, as_json=as_json)


def _connect(workspace: Path | None) -> "rg.Graph":
    from resilience_graph.graph.connection import connect_to_write

    def warm_up() -> None:
        from resilience_graph.workflow.run import warm_up

        warm_up()

    return connect_to_write(workspace, meanwhile=warm_up)


def _show(analysis: "rg.Analysis", graph: "rg.Graph", report: Path, storm: str | None = None, *, as_json: bool) -> None:
    show_analysis(analysis, graph, as_json=as_json)
    if not as_json:
        if storm:
            say(f"\n{storm}")
        say(f"\nReport: {report.resolve()}")


@app.command()
def generate(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the data files, and a study.toml that uses them.")],
    size: Annotated[int, typer.Option(metavar="N", help="How many assets.")] = 210,
    seed: Annotated[int, typer.Option(metavar="N", help="One seed always gives one network.")] = 0,
    rules: RulesName = None,
    as_json: Json = False,
) -> None:
    """Make up towns of any size, with the paper's mix of classes."""
    network = rg.generate(size, seed=seed, rules=rules, out=out)
    assets, dependencies = len(network.assets), len(network.dependencies)
    if as_json:
        say(json.dumps({"asset_count": assets, "dependency_count": dependencies, "out": str(out)}, indent=2))
    else:
        say(f"Wrote {assets:,} assets, {dependencies:,} dependencies, and areas, a grid, people and a storm to {out}.")
        say(f"Analyse them with: resilience run {shlex.quote(str(out / 'study.toml'))}")
