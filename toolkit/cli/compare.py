"""`resilience compare`."""

from typing import Annotated

import typer

from resilience_graph.cli.options import Json, Workspace, connected

app = typer.Typer()


@app.command()
def compare(
    a: Annotated[
        str | None, typer.Argument(help="The earlier analysis's id, or its start. Default: the last but one.")
    ] = None,
    b: Annotated[str | None, typer.Argument(help="The later analysis's id. Default: the latest.")] = None,
    workspace: Workspace = None,
    as_json: Json = False,
) -> None:
    """Say what changed between two analyses: data, rules, parameters, ranks and worst sets."""
    from resilience_graph.output.terminal import show
    from resilience_graph.studies.compare import compare

    with connected(workspace) as graph:
        show(compare(a, b, graph=graph), as_json=as_json)
