"""`resilience import`."""

from pathlib import Path
from typing import Annotated

import typer

from resilience_graph.cli.options import Json, Workspace, connected

app = typer.Typer()


@app.command("import")
def import_graph(
    archive: Annotated[Path, typer.Argument(metavar="FILE", help="An archive that `resilience export --all` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard the assets and analyses that are there.")] = False,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Restore a whole graph, with its analyses, from an archive."""
    from resilience_graph.graph.archive import import_graph
    from resilience_graph.output.terminal import show

    with connected(workspace) as graph:
        show(import_graph(graph, archive, replace=replace), as_json=as_json)
