"""`resilience group`."""

from typing import Annotated

import typer

from resilience_graph.cli.options import Json, Workspace, connected

app = typer.Typer()


@app.command()
def group(
    km: Annotated[float, typer.Option(metavar="D", help="No asset lies farther than this from its group's centre.")],
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Gather nearby assets into groups, which `analyze --groups` lets fail together."""
    from resilience_graph.graph.groups import group
    from resilience_graph.output.terminal import show

    with connected(workspace) as graph:
        show(group(graph, km=km), as_json=as_json)
