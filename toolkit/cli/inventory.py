"""The commands that fill the graph, show it and take from it."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.options import Json, RulesName, Workspace, connected, grouped
from resilience_graph.cli.reading import AreaFlags, AssetFlags, DependencyFlags

app = typer.Typer()

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and write nothing.")]


def _files(what: str) -> typer.models.ArgumentInfo:
    return typer.Argument(metavar="FILE…", help=what, show_default=False)


@app.command()
@grouped
def load(
    files: Annotated[list[Path], _files("Tables or maps of assets. `resilience check` shows how each is read.")],
    reading: AssetFlags,
    replace: Annotated[bool, typer.Option("--replace", help="Also remove the source's other assets.")] = False,
    dry_run: DryRun = False,
    rules: RulesName = None,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Add and update assets from files, all or nothing.

    For a new edition of an inventory, give its --source, and try --replace with --dry-run first.
    """
    from resilience_graph.graph import inventory
    from resilience_graph.output.terminal import show

    options = reading.options()
    with connected(workspace) as graph:
        show(inventory.load(graph, files, replace=replace, dry_run=dry_run, rules=rules, **options), as_json=as_json)


@app.command()
@grouped
def load_dependencies(
    files: Annotated[
        list[Path], _files("Tables with the columns asset and supplier, and maybe service, share, split.")
    ],
    reading: DependencyFlags,
    dry_run: DryRun = False,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """State who depends on whom.

    Stated rows replace inferred ones for that asset and service. Loading a source again replaces its rows.
    """
    from resilience_graph.graph import inventory
    from resilience_graph.output.terminal import show

    options = reading.options()
    with connected(workspace) as graph:
        show(inventory.load_dependencies(graph, files, dry_run=dry_run, **options), as_json=as_json)


@app.command()
@grouped
def load_areas(
    files: Annotated[list[Path], _files("Maps of polygons, each with a name.")],
    reading: AreaFlags,
    replace: Annotated[bool, typer.Option("--replace", help="Also remove the source's other areas.")] = False,
    dry_run: DryRun = False,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Load named polygons, such as counties, for --area."""
    from resilience_graph.graph import inventory
    from resilience_graph.output.terminal import show

    options = reading.options()
    with connected(workspace) as graph:
        show(inventory.load_areas(graph, files, replace=replace, dry_run=dry_run, **options), as_json=as_json)


@app.command()
def infer(
    rules: RulesName = None,
    max_km: Annotated[float | None, typer.Option(metavar="D", help="No supplier is further away than this.")] = None,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Infer dependencies from classes and distances.

    Stated dependencies stay. The graph remembers --rules and --max-km; naming the rules again drops the distance.
    """
    from resilience_graph.graph.inference import infer_graph
    from resilience_graph.output.terminal import show

    with connected(workspace) as graph:
        show(infer_graph(graph, rules=rules, max_km=max_km), as_json=as_json)


@app.command()
def status(workspace: Workspace = None, as_json: Json = False) -> None:
    """Say what the graph holds, and what in it is out of date."""
    from resilience_graph.graph.status import status
    from resilience_graph.output.terminal import show

    with connected(workspace) as graph:
        show(status(graph), as_json=as_json)


@app.command()
def remove(
    source: Annotated[
        str | None, typer.Option(metavar="S", help="Remove its assets, stated dependencies and areas.")
    ] = None,
    analysis: Annotated[
        str | None, typer.Option(metavar="ID", help="Remove this analysis or study. The start of its id will do.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    dry_run: DryRun = False,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Remove a source or an analysis, after saying what will go."""
    from resilience_graph.graph.removal import remove_at
    from resilience_graph.output.terminal import as_text, show

    if (source is None) == (analysis is None):
        raise typer.BadParameter("give either --source or --analysis. `resilience status` lists both.")
    with connected(workspace) as graph:
        shown_revision = None
        if not (yes or dry_run):
            preview = remove_at(graph, None, source=source, analysis=analysis, dry_run=True)
            print(as_text(dataclasses.replace(preview._summary(), title="What would go")), file=sys.stderr)
            _confirm(f"Remove this from {graph.address}?")
            shown_revision = preview.revision
        show(remove_at(graph, shown_revision, source=source, analysis=analysis, dry_run=dry_run), as_json=as_json)


def _confirm(question: str) -> None:
    from resilience_graph.errors import ResilienceError

    print(f"\n{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise ResilienceError("Nothing was removed. Answer y, or give --yes.")
