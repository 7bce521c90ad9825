"""The commands that fill the graph, show it and take from it."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import resilience_graph as rg
from resilience_graph.cli.common import RulesName, WorkspaceFolder
from resilience_graph.cli.flags import subcommand
from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.options import AREAS, ASSETS, DEPENDENCIES, NETWORKS

app = typer.Typer()

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and write nothing.")]


def _files(what: str) -> typer.models.ArgumentInfo:
    return typer.Argument(metavar="FILE…", help=what, show_default=False)


@subcommand(app, ASSETS, DEPENDENCIES, NETWORKS)
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of assets, of dependencies or of a network.")],
    kind: Annotated[
        str | None,
        typer.Option(metavar="assets|dependencies|network", help="What to read. Default: what the columns suggest."),
    ] = None,
    rules: RulesName = None,
    assets: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Assets that a network's links may join. Repeatable.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the rows in the standard columns.")] = None,
    study: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Write what was understood as a study file, or add it to one.")
    ] = None,
    **options: Any,
) -> "rg.AssetReading | rg.DependencyReading":
    """Read a file as loading would, and say what was understood. Needs no database."""
    return rg.check(file, kind=kind, rules=rules, assets=assets, out=out, study=study, **options)


@subcommand(app, ASSETS)
def load(
    files: Annotated[
        list[Path], _files("Tables or maps of assets. `resilience check` shows how each is read. Or saved edits.")
    ],
    replace: Annotated[bool, typer.Option("--replace", help="Also remove the source's other assets.")] = False,
    dry_run: DryRun = False,
    rules: RulesName = None,
    workspace: WorkspaceFolder = None,
    **options: Any,
) -> "rg.Changes":
    """Add and update assets from files, all or nothing.

    For a new edition of an inventory, give its --source, and try --replace with --dry-run first.
    """
    with rg.connect(workspace) as graph:
        return rg.load(graph, files, replace=replace, dry_run=dry_run, rules=rules, **options)


@subcommand(app, NETWORKS)
def load_network(
    files: Annotated[
        list[Path], _files("Tables of links, maps of lines, or MATPOWER, PyPSA, pandapower or EPANET models.")
    ],
    replace: Annotated[
        bool, typer.Option("--replace", help="Also remove the source's other links and assets.")
    ] = False,
    dry_run: DryRun = False,
    rules: RulesName = None,
    workspace: WorkspaceFolder = None,
    **options: Any,
) -> "rg.Changes":
    """Add and update the lines or pipes of a network, all or nothing.

    Load the sites that they join first; a model file brings its own. An empty graph takes the lifelines rules.
    """
    with rg.connect(workspace) as graph:
        return rg.load_network(graph, files, replace=replace, dry_run=dry_run, rules=rules, **options)


@subcommand(app, DEPENDENCIES)
def load_dependencies(
    files: Annotated[
        list[Path], _files("Tables with the columns asset and supplier, and maybe service, share, split.")
    ],
    dry_run: DryRun = False,
    workspace: WorkspaceFolder = None,
    **options: Any,
) -> "rg.Changes":
    """State who depends on whom.

    Stated rows replace inferred ones for that asset and service. Loading a source again replaces its rows.
    """
    with rg.connect(workspace) as graph:
        return rg.load_dependencies(graph, files, dry_run=dry_run, **options)


@subcommand(app, AREAS)
def load_areas(
    files: Annotated[list[Path], _files("Maps of polygons, each with a name.")],
    replace: Annotated[bool, typer.Option("--replace", help="Also remove the source's other areas.")] = False,
    dry_run: DryRun = False,
    workspace: WorkspaceFolder = None,
    **options: Any,
) -> "rg.Changes":
    """Load named polygons, such as counties, for --area."""
    with rg.connect(workspace) as graph:
        return rg.load_areas(graph, files, replace=replace, dry_run=dry_run, **options)


@subcommand(app)
def infer(
    rules: RulesName = None,
    max_km: Annotated[float | None, typer.Option(metavar="D", help="No supplier is further away than this.")] = None,
    workspace: WorkspaceFolder = None,
) -> "rg.Inference":
    """Infer dependencies from classes and distances.

    Stated dependencies stay. The graph remembers --rules and --max-km; naming the rules again drops the distance.
    """
    with rg.connect(workspace) as graph:
        return rg.infer(graph, rules=rules, max_km=max_km)


@subcommand(app)
def status(workspace: WorkspaceFolder = None) -> "rg.GraphStatus":
    """Say what the graph holds, what in it is out of date, and what was edited by hand."""
    with rg.connect(workspace) as graph:
        return rg.status(graph)


@subcommand(app)
def remove(
    source: Annotated[
        str | None, typer.Option(metavar="S", help="Remove its assets, links, stated dependencies and areas.")
    ] = None,
    analysis: Annotated[
        str | None, typer.Option(metavar="ID", help="Remove this analysis or study. The start of its id will do.")
    ] = None,
    weights: Annotated[
        bool, typer.Option("--weights", help="Remove the weights that `people` or a study's population set.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    dry_run: DryRun = False,
    workspace: WorkspaceFolder = None,
) -> "rg.Changes | rg.RemovedAnalysis":
    """Remove a source, an analysis or weights by people, after saying what will go."""
    from resilience_graph.graph.removal import remove_at

    if (source is not None) + (analysis is not None) + weights != 1:
        raise typer.BadParameter(
            "give one of --source, --analysis and --weights. `resilience status` lists sources and analyses."
        )
    with rg.connect(workspace) as graph:
        shown_revision = None
        if not (yes or dry_run):
            preview = remove_at(graph, None, source=source, analysis=analysis, weights=weights, dry_run=True)
            print(dataclasses.replace(preview._summary(), title="What would go").to_text(), file=sys.stderr)
            _confirm(f"Remove this from {graph.address}?")
            shown_revision = preview.revision
        return remove_at(graph, shown_revision, source=source, analysis=analysis, weights=weights, dry_run=dry_run)


def _confirm(question: str) -> None:
    print(f"\n{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise ResilienceError("Nothing was removed. Answer y, or give --yes.")


@subcommand(app)
def group(
    km: Annotated[float, typer.Option(metavar="D", help="No asset lies farther than this from its group's centre.")],
    workspace: WorkspaceFolder = None,
) -> "rg.Grouping":
    """Gather nearby assets into groups, which `analyze --groups` lets fail together."""
    with rg.connect(workspace) as graph:
        return rg.group(graph, km=km)
