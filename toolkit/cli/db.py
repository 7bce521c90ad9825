"""`resilience db start|stop|status|open`."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import resilience_graph as rg
from resilience_graph.cli.common import WorkspaceFolder
from resilience_graph.cli.flags import Json
from resilience_graph.errors import log
from resilience_graph.output.terminal import say

if TYPE_CHECKING:
    from resilience_graph.server.workspace import Workspace

db = typer.Typer(help="Start, stop and open the workspace's Neo4j server.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(db, name="db")


@db.command()
def start(workspace: WorkspaceFolder = None, as_json: Json = False) -> None:
    """Start the server, unless it runs already. Other commands do this when they need it."""
    server = _locate(workspace)
    if not server.status().running:
        from resilience_graph.graph.browsing import catch_up

        # Connecting starts it. Its first queries take seconds, which the next command is then spared.
        with rg.connect(server.path) as graph:
            rg.status(graph)
            catch_up(graph)
    _show(server, as_json)


@db.command()
def stop(workspace: WorkspaceFolder = None, as_json: Json = False) -> None:
    """Stop the server. The graph stays in the workspace."""
    server = _locate(workspace)
    if server.stop():
        log.info("Stopped Neo4j.")
    _show(server, as_json)


@db.command()
def status(workspace: WorkspaceFolder = None, as_json: Json = False) -> None:
    """Say whether the server runs, at which addresses, and where its password is."""
    _show(_locate(workspace), as_json)


@db.command("open")
def open_browser(
    analysis: Annotated[
        str | None,
        typer.Option(metavar="ID|REGION", help="Give this analysis the rings, and let queries take it as the latest."),
    ] = None,
    workspace: WorkspaceFolder = None,
    as_json: Json = False,
) -> None:
    """Open Neo4j Browser, with colours for the classes and the saved queries."""
    from importlib import resources

    from resilience_graph.graph.browsing import how_to_log_in, prepare_browser, show_analysis

    with rg.connect(workspace) as graph:
        if analysis is not None:
            show_analysis(graph, str(rg.query(graph, "worst-sets", analysis=analysis).analysis_id))
        address = prepare_browser(graph)
    opened = address is not None and _open_on_desktop(address)
    server = graph._workspace
    if as_json:
        login = server.status()._asdict() if server else {"running": True, "bolt": graph.address}
        print(json.dumps({**login, "url": address, "opened": opened}, indent=2))
    elif server:
        _show(server, as_json)
        say(
            "Browser is open." if opened else "No browser could be opened from here. Open the Browser address yourself."
        )
    else:
        style = resources.files("resilience_graph.cypher.browser") / "style.grass"
        say(f"Open the Browser of {graph.address}. {how_to_log_in(graph)}.")
        say("Then press Ctrl+Enter to apply the style." if opened else f"For the style, drop this file on it: {style}")


def _open_on_desktop(address: str) -> bool:
    import webbrowser

    # With no desktop, Python would start a text browser over the terminal.
    has_desktop = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    return has_desktop and webbrowser.open(address)


def _locate(named: Path | None) -> "Workspace":
    from resilience_graph.server.workspace import Workspace

    if os.environ.get("NEO4J_URI") and not (named or os.environ.get("RESILIENCE_WORKSPACE")):
        log.warning("NEO4J_URI is set, so other commands use that server. This one is about the workspace's own.")
    return Workspace.locate(named)


def _show(server: "Workspace", as_json: bool) -> None:
    state = server.status()
    if as_json:
        print(json.dumps(state._asdict(), indent=2))
    elif state.running:
        say(f"Neo4j is running in {state.workspace}")
        say(f"  Browser   {state.browser}")
        say(f"  Bolt      {state.bolt}")
        say(f"  Username  {state.username}")
        say(f"  Password  in the file {server.password_file}")
        say("Log in to Browser with that username and password.")
    elif state.pid:
        say(f"Neo4j is starting or stopping in {state.workspace}, and does not answer.")
    else:
        absence = "Neo4j is not running in" if server.exists else "There is no workspace yet at"
        say(f"{absence} {state.workspace}. To start it: {server.command('start')}")
