"""What the graph holds already can make a command mean something else. Then it says so."""

import re
import shlex

import pytest

import resilience_graph as rg
from tests.support.inventory import write, write_boxes
from tests.support.towns import load_places

WEST, EAST = (0, 0, 1, 1), (1, 0, 2, 1)


@pytest.fixture
def on_graph(cli, graph, workspace, monkeypatch):
    monkeypatch.setenv("RESILIENCE_WORKSPACE", str(workspace))
    return cli


def advised(text):
    """The arguments of the last command that a text names."""
    return shlex.split(re.findall(r"`resilience ([^`]*)`", text)[-1])


def test_areas_that_load_twice_draw_a_warning_whose_remedy_works(on_graph, graph, tmp_path):
    rg.load_areas(graph, write_boxes(tmp_path, "towns.geojson", West=WEST, East=EAST))
    redrawn = write_boxes(tmp_path, "redrawn.geojson", W=(0, 0, 1, 1.02), E=EAST)
    said = on_graph("load-areas", redrawn).stderr
    assert "2 of the 2 areas of the source redrawn repeat areas of the source towns" in said
    assert on_graph(*advised(said), "--yes").exit_code == 0

    assert "again with --replace" in on_graph("load-areas", redrawn, "--source", "towns", "--dry-run").stderr
    assert "repeat" not in on_graph("load-areas", redrawn, "--source", "towns", "--replace").stderr
    assert sorted(graph._source().areas()["name"]) == ["E", "W"]

    others = write_boxes(tmp_path, "others.geojson", W=(0, 0, 2, 1), E=(0.4, 0, 1.4, 1))
    assert "repeat" not in on_graph("load-areas", others).stderr


def test_a_report_or_export_of_a_side_question_offers_the_whole_graphs(on_graph, graph):
    load_places(graph, [(0.5, 0.5), (0.5, 1.5)])
    whole = rg.analyze(graph, k=1)
    west = rg.analyze(graph, k=1, region=rg.Region.bbox(*WEST))
    for name, out in (("report", "the page.html"), ("export", "all.csv")):
        ran = on_graph(name, "--out", out)
        assert f"{west.id}, which covers only the assets in the box" in ran.stderr
        assert advised(ran.stderr) == [name, whole.id, "--out", out]
    again = on_graph(*advised(ran.stderr))
    assert again.exit_code == 0 and "covers only" not in again.stderr + again.stdout
    asked = on_graph("export", west.id, "--out", "west.csv")
    assert "covers only the assets in the box" in asked.stdout and "covers only" not in asked.stderr


def test_a_run_ends_with_the_flags_that_repeat_its_assumptions(on_graph, graph, tmp_path):
    write(tmp_path, "sites.csv", "id,class,latitude,longitude\n1,substation,40,-90\n")
    study = write(
        tmp_path, "s.toml", 'analysis = {k = 1, settled = true, after = "72h"}\n[[assets]]\nfile = "sites.csv"'
    )
    said = on_graph("run", study).stdout
    (line,) = (line for line in said.splitlines() if "do not remember" in line)
    assert advised(line) == ["analyze", "--settled", "--after", "72h"]
