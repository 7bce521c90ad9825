"""The way into Neo4j Browser for a graph, wherever it lives."""

import json
from urllib.parse import quote, urlencode, urlsplit

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import standing
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.records import find_record
from resilience_graph.graph.stored import class_label
from resilience_graph.server.style import style_for

_USUAL_HTTP_PORT = 7474


def how_to_log_in(graph: Graph) -> str:
    """Say this wherever Browser's address is printed. It names the password's place, and never the password."""
    place = f"the file {graph._workspace.password_file}" if graph._workspace else "NEO4J_PASSWORD"
    return f"Log in as {graph._store.target.username}, with the password in {place}"


def catch_up(graph: Graph) -> None:
    """Let the saved queries read the analyses of an earlier release. Where that is refused, they say what they lack."""
    with graph._store.read() as tx:
        if not standing.is_behind(tx):
            return
    try:
        with graph._store.write() as tx:
            standing.catch_up(tx)
    except ResilienceError as error:
        log.warning("The analyses of an earlier release could not be prepared for the saved queries. %s", error)
    else:
        log.info("Prepared the analyses of an earlier release for the saved queries. That release still opens them.")


def show_analysis(graph: Graph, analysis_id: str) -> None:
    """Give Browser's rings to this analysis, and make it the one that the saved queries take."""
    with graph._store.write() as tx:
        standing.show(tx, find_record(tx, analysis_id)["id"])
    log.info("The rings, and the results on its assets, are now those of analysis %s.", analysis_id)


def prepare_browser(graph: Graph) -> str | None:
    """The address of a Browser that has a colour for each of the graph's classes, or None if it cannot be known.

    We do not control the Browser of the user's own server, so there the address only puts the style in its editor.
    """
    catch_up(graph)
    labels = [class_label(name) for name in graph.rules.classes]
    server = urlsplit(graph.address)
    login = f"{server.scheme}://{quote(graph._store.target.username, safe='')}@{server.netloc}"
    if workspace := graph._workspace:
        workspace.colour_classes(labels)
        return f"{workspace.browser}?{urlencode({'connectURL': login})}"
    if "+s" in server.scheme:  # an encrypted server is hosted, and its Browser may be anywhere
        return None
    host = f"[{server.hostname}]" if ":" in str(server.hostname) else server.hostname
    # Browser decodes the address before it splits it, so even an encoded # would cut the command short.
    command = ":style " + json.dumps(style_for(labels), separators=(",", ":")).replace("#", r"\u0023")
    arguments = urlencode({"connectURL": login, "cmd": "edit", "arg": command}, quote_via=quote)
    return f"http://{host}:{_USUAL_HTTP_PORT}/browser/?{arguments}"
