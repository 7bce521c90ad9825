"""Neo4j Browser in a real Chromium, reached as `db open` reaches it."""

import json
import webbrowser
from urllib.parse import parse_qs, urlsplit

from resilience_graph import Region, analyze, group, remove
from resilience_graph.cypher.browser import saved_queries
from resilience_graph.graph.stored import class_label
from resilience_graph.model.rules import Rules
from resilience_graph.server.style import style_for
from resilience_graph.server.workspace import Workspace
from tests.support.coast import load_coast, load_coast_areas

DRAWN_NODES = """nodes => nodes.map(node => {
    const circle = node.querySelector('circle.b-outline');
    return {
        key: node.__data__.propertyMap.key,
        place: node.__data__.propertyMap.place,
        fill: circle.getAttribute('fill'),
        border: circle.getAttribute('stroke'),
        radius: Number(circle.getAttribute('r')),
        caption: [...node.querySelectorAll('text')].map(line => line.textContent).join(' '),
    };
})"""
RING_COLOURS = {
    style_for([])[f"node.{ring}"]["border-color"] for ring in ("Critical", "Degraded", "CutOff", "FullLink")
}


def answer(page, saved, form):
    """Click a question's play button on the first page, and give the frame once it has the answer."""
    page.locator("div", has_text=saved.question).last.locator("pre.runnable i").nth(int(form == "picture")).click()
    frame = page.locator("[data-testid=frame]").first.filter(has_text=saved.question)
    frame.locator("[data-testid=cypherFrameSidebarAscii], [data-testid=cypherFrameErrorMessage]").wait_for()
    assert frame.locator("[data-testid=cypherFrameErrorMessage]").count() == 0, frame.inner_text()
    return frame


def test_every_query_after_two_regional_analyses_and_a_removal(graph, workspace, cli, page, monkeypatch):
    load_coast(graph)
    load_coast_areas(graph)
    group(graph, km=5)
    options = {"k": 1, "settled": True, "delta": 0}
    hills = analyze(graph, region=Region.area("North Hills"), groups=True, **options)
    shore = analyze(graph, region=Region.area("Peñón Coast"), only="l:d", **options)
    remove(graph, analysis=analyze(graph, region=Region.near(17.8, -66, 20), **options).id)

    opened = []
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    ran = cli("db", "open", "--workspace", workspace)
    server = Workspace(workspace)
    assert server.password not in ran.stdout + ran.stderr + opened[0]
    assert "Log in" in ran.stdout and str(server.password_file) in ran.stdout

    page.goto(opened[0])
    page.wait_for_selector("[data-testid=username][value=neo4j]")
    hint = page.locator("form").evaluate("form => getComputedStyle(form, '::before').content")
    assert "neo4j-home/password" in hint
    page.fill("[data-testid=password]", server.password)
    page.click("[data-testid=connect]")

    # What the first column holds, and some of what is drawn. The line to the village fails.
    both = ["v:south", "v:hospital"]
    expected = {
        "ranking": ([str(rank) for rank in shore.ranking["rank"]], shore.ranking["key"]),
        "worst-sets": (["1"], ["l:d"]),
        "cascade": (["l:d", "v:mast", "v:village"], ["l:d", "v:mast", "v:village"]),
        "depends-on": (["v:south"], both),
        "dependants": (["v:hospital"], both),
        "single-points": (["v:south", "v:village"], both),
        "near": (both, both),
        "groups": ([str(rank) for rank in hills.group_ranking["rank"]], hills.group_ranking["key"]),
        "areas": (["area/areas/2", "area/areas/1"], ["area/areas/1", "l:d"]),
        "network": (["l:d", "l:c", "l:a", "l:b"], ["l:d", "v:north"]),
        "shortages": (["l:d", "v:village"], ["l:d", "v:village"]),
        "supply-routes": (["Plant"] * 3, ["v:plant", "l:c", *both]),
        "cuts-off": (["v:village"], ["l:d", "v:village"]),
        "analyses": ([shore.id, hills.id], []),
    }
    regions = {"groups": "North Hills", "single-points": "the whole graph"}
    seen, drawn = {}, {}
    for name, saved in saved_queries().items():
        frame = answer(page, saved, "table")
        rows = frame.locator(".relatable__table-body-row")
        rows.first.wait_for()
        seen[name] = [text.strip('"') for text in rows.locator("td:nth-child(2)").all_inner_texts()]
        assert regions.get(name, "Peñón Coast") in frame.locator("table").inner_text(), name
        first = rows.first.bounding_box()
        assert first["height"] < 200 and first["x"] + first["width"] < page.viewport_size["width"], name
        frame.locator("[title=Close]").click()

        frame = answer(page, saved, "picture")
        frame.locator("g.node").first.wait_for()
        nodes = frame.locator("g.node").evaluate_all(DRAWN_NODES)
        drawn[name] = {node["key"]: node for node in nodes}
        assert set(expected[name][1]) <= set(drawn[name]), name
        assert {node["key"] for node in nodes if node["border"] in RING_COLOURS} <= {"l:d", "v:village", "v:mast"}, name
        assert ("North Hills" if name == "groups" else "Peñón Coast") in {node["place"] for node in nodes}, name
        frame.locator("[title=Close]").click()
    seen["network"][2:] = sorted(seen["network"][2:])  # either of two like lines may carry the flow
    assert seen == {name: first_column for name, (first_column, _) in expected.items()}

    style, cascade = style_for([]), drawn["cascade"]
    assert [cascade[key]["border"] for key in ("l:d", "v:village", "v:mast")] == [
        style[f"node.{ring}"]["border-color"] for ring in ("Critical", "CutOff", "Degraded")
    ]
    assert [cascade[key]["fill"] for key in ("l:d", "v:mast")] == [
        style[f"node.{kind}"]["color"] for kind in ("Failed", "CellTower")
    ]
    assert cascade["l:d"]["radius"] > cascade["v:mast"]["radius"] == drawn["network"]["v:north"]["radius"]
    assert "Mast" in cascade["v:mast"]["caption"]
    assert all(drawn["groups"][key]["caption"].split()[0] == "Group" for key in hills.group_ranking["key"])
    assert page.outside_requests == []
    # Browser reports each tracker that our policy keeps it from loading.
    assert [error for error in page.console_errors if "Content Security Policy" not in error] == []


def test_an_edited_favourite_survives_and_the_others_follow_our_text(workspace, page):
    Workspace(workspace).colour_classes([])
    page.goto(Workspace(workspace).browser)
    page.click("[data-testid=navigationFavorites]")
    page.locator("[data-testid=expandFolder-Resilience]").click()
    near, waits = saved_queries()["near"], 0
    page.locator("[data-testid^=scriptTitle]", has_text=near.question).click()
    page.locator("#monaco-main-editor .view-line").first.click()
    page.keyboard.press("End")
    page.keyboard.insert_text(" Mine")
    page.locator("[data-testid=editor-Favorite]").click()
    while "point? Mine" not in page.evaluate("localStorage.getItem('neo4j.documents')"):
        assert (waits := waits + 1) < 600  # Browser's content policy forbids `wait_for_function`
        page.wait_for_timeout(100)

    # As if a later release had other words for every question.
    def reworded(route):
        route.fulfill(body=route.fetch().text().replace("// Wh", "// Now wh"), content_type="text/javascript")

    page.route("**/resilience.js", reworded)
    page.reload()
    favourites = {
        each["id"]: each["content"]
        for each in json.loads(page.evaluate("localStorage['neo4j.documents']"))
        if "id" in each
    }
    assert favourites["resilience-near"] == near.text.replace("point?", "point? Mine", 1)
    assert favourites["resilience-ranking"].startswith("// Now which single failures")


def test_every_class_has_a_colour_of_its_own():
    labels = [*map(class_label, Rules.load(None).classes), "DataCentre", "Dam", "GasCompressor"]
    style = style_for(labels)
    assert len({style[f"node.{label}"]["color"] for label in labels}) == len(labels)
    # The last matching rule wins in Browser, so a class must follow the general colour.
    assert all(list(style).index(f"node.{label}") > list(style).index("node.Asset") for label in labels)


def test_a_users_own_class_reaches_the_workspaces_browser(graph, workspace, cli, page, tmp_path):
    (tmp_path / "rules.toml").write_text('[classes.data_centre]\nsupplies = "compute"\nweight = 5\n')
    (tmp_path / "sites.csv").write_text("id,class,latitude,longitude\n1,data_centre,18,-66\n")
    assert cli("load", "sites.csv", "--rules", "rules.toml", "--workspace", workspace).exit_code == 0

    page.goto(Workspace(workspace).browser)
    stored = page.evaluate("localStorage.getItem('neo4j.grass')")
    assert json.loads(stored) == style_for(["DataCentre"])


def test_your_own_server_gets_the_style_in_its_editor(graph, workspace, cli, monkeypatch):
    server = Workspace(workspace)
    monkeypatch.setenv("NEO4J_URI", server.bolt)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    monkeypatch.setattr(webbrowser, "open", lambda address: False)

    address = urlsplit(cli("db", "open", "--json").json["url"])
    assert address.netloc == "127.0.0.1:7474"
    command = parse_qs(address.query)["arg"][0]
    assert json.loads(command.removeprefix(":style ")) == style_for([])
    assert "#" not in command
    assert "style.grass" in cli("db", "open").stdout
