"""The first release made one town's workspace, with every kind of study, and its archive. Never make them again."""

import json
import zipfile
from collections import Counter
from pathlib import Path

import pytest

from resilience_graph import (
    analyze,
    connect,
    export_all,
    import_graph,
    list_analyses,
    load_analysis,
    query,
    report,
    status,
)
from resilience_graph.graph.records import read_studies
from resilience_graph.server.workspace import Workspace
from resilience_graph.summary import Summary

FIXTURES = Path(__file__).parents[1] / "fixtures"
ARCHIVE = FIXTURES / "format-1-studies.zip"
STUDIES = ["each-area", "harden", "hazard", "repair", "sensitivity", "people"]


def facts(archive):
    """Each label and property of each node, and each relationship."""
    with zipfile.ZipFile(archive) as opened:
        nodes, links = ([*map(json.loads, opened.open(f"{part}.jsonl"))] for part in ("nodes", "relationships"))
    names = {
        node["id"]: str(
            [node["properties"].get(name) for name in ("key", "k", "rank")] + [node["properties"].get("assets")]
        )
        for node in nodes
    }
    found = Counter(str([names[link["start"]], link["type"], link["properties"], names[link["end"]]]) for link in links)
    for node in nodes:
        found.update(str([names[node["id"]], fact]) for fact in [*node["labels"], *node["properties"].items()])
    return found


def check_whole(graph, folder):
    found = status(graph)
    assert (found.format, found.asset_count, found.group_km, found.edits.empty) == (1, 40, 3, True)
    assert not found.analyses["stale"].any()
    studies = read_studies(graph)
    assert [study.kind for study in studies] == STUDIES
    assert query(graph, "ranking").analysis_id == load_analysis(graph).id
    assert facts(ARCHIVE) - facts(export_all(graph, folder / "again.zip").path) == Counter()

    recorded = list_analyses(graph)
    for analysis_id in recorded["id"][recorded["kind"] == "analyze"]:
        then = load_analysis(graph, analysis_id)
        now = analyze(graph, write=False, **then.parameters)
        assert now.contingencies["loss"].tolist() == pytest.approx(then.contingencies["loss"].tolist(), rel=1e-9)
    report(graph, out=folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert [study.kind for study in studies if study.provenance.id not in page] == []
    assert all(Summary.from_json(study.properties["summary"]).sentences for study in studies)


def test_its_archive_opens_whole(graph, tmp_path):
    import_graph(graph, ARCHIVE)
    check_whole(graph, tmp_path)


@pytest.mark.neo4j
def test_its_workspace_opens_whole(tmp_path):
    """The fixture leaves out the password, and what every start writes anew."""
    with zipfile.ZipFile(FIXTURES / "format-1-workspace.zip") as packed:
        packed.extractall(tmp_path / "workspace")
    try:
        with connect(tmp_path / "workspace") as graph:
            check_whole(graph, tmp_path)
    finally:
        Workspace(tmp_path / "workspace").stop()
