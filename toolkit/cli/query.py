"""The command that asks Browser's saved questions."""

import json
from typing import Annotated

import typer

import resilience_graph as rg
from resilience_graph.cli.common import WorkspaceFolder
from resilience_graph.cli.flags import Json, panel, subcommand
from resilience_graph.cli.values import numbers
from resilience_graph.output.terminal import show

app = typer.Typer()
_setting = panel("Settings, for the queries that take them")


@subcommand(app)
def query(
    name: Annotated[str | None, typer.Argument(help="The query to run. Leave it out to list them.")] = None,
    asset: Annotated[
        str | None, _setting("--asset", metavar="ASSET", help="Its key, its id, or any part of its name.")
    ] = None,
    near: Annotated[str | None, _setting(metavar="LAT,LON", help="The point to look around.")] = None,
    km: Annotated[float | None, _setting(metavar="R", help="The radius around that point.")] = None,
    hops: Annotated[int | None, _setting(metavar="N", help="How many dependencies to follow, from 1 to 3.")] = None,
    reliance: Annotated[
        float | None, _setting(metavar="F", help="The part of a service that comes from one supplier, from 0 to 1.")
    ] = None,
    top: Annotated[int | None, _setting(metavar="N", help="How many rows to show.")] = None,
    analysis: Annotated[
        str | None, _setting(metavar="ID|REGION", help="An analysis's id, or its region's name. Default: the latest.")
    ] = None,
    cypher: Annotated[bool, typer.Option("--cypher", help="Print the query's text, to paste into Browser.")] = False,
    picture: Annotated[bool, typer.Option("--picture", help="With --cypher: the text that draws the answer.")] = False,
    workspace: WorkspaceFolder = None,
    as_json: Json = False,
) -> None:
    """Ask one of Browser's saved questions: the ranking, the cascade, what an asset depends on, and more."""
    from resilience_graph.graph.saved_queries import saved_query

    has_settings = any(value is not None for value in (asset, near, km, hops, reliance, top, analysis))
    if picture and not cypher:
        raise typer.BadParameter("--picture goes with --cypher, since only Browser can draw.")
    if name is None and (has_settings or cypher):
        raise typer.BadParameter("name a query. `resilience query` lists them.")
    if name is None:
        return _list(as_json)
    saved = saved_query(name)  # a misspelt name must not start a server
    if cypher and (has_settings or as_json):
        raise typer.BadParameter("--cypher prints the query as it is saved. Edit its first lines in Browser.")
    if cypher:
        return print(saved.picture if picture else saved.text, end="")
    point = None if near is None else numbers(near, "--near", "LAT,LON")
    with rg.connect(workspace) as graph:
        answer = rg.query(
            graph, name, asset=asset, near=point, km=km, hops=hops, reliance=reliance, top=top, analysis=analysis
        )
    return show(answer, as_json=as_json)


def _list(as_json: bool) -> None:
    from resilience_graph.cypher.browser import saved_queries
    from resilience_graph.graph.saved_queries import options_of

    queries = saved_queries().values()
    if as_json:
        entries = [{"name": saved.name, "question": saved.question, "settings": options_of(saved)} for saved in queries]
        print(json.dumps({"queries": entries}, indent=2))
        return
    for saved in queries:
        flags = " ".join(f"--{option}" for option in options_of(saved))
        print(f"{saved.name:<15}{saved.question}" + (f"  [{flags}]" if flags else ""))
