"""The commands that lead to decisions, on files and on a real graph."""

import json
import pickle

import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import records
from resilience_graph.model.region import Region
from resilience_graph.studies import each_area
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.batch import run_batch
from resilience_graph.studies.each_area import analyze_each_area
from resilience_graph.summary import Summary
from tests.support.footprints import write_footprint
from tests.support.neo4j import run_cypher
from tests.support.networks import random_tables

COMMANDS = {
    "harden": (["--budget", 2.5, "-k", 2, "--cost", "water=0.5"], "plan", "hardened"),
    "hazard": (["footprint.geojson", "--samples", 200, "-k", 2], "assets", "outage_chance"),
    "repair": (["t:01", "t:04", "t:07", "--crews", 2, "--duration", "water=3"], "schedule", "repair_order"),
    "sensitivity": (["-k", 2, "--top", 3, "--weight-draws", 1, "--vary-rules", "planning"], "assets", "sensitivity"),
}
AREAS = {"West": (-88.2, -88.05), "East": (-88.05, -87.9), "Sea": (-80, -79), "Islet": (-70.1, -69.9)}


@pytest.fixture
def files(tmp_path):
    assets, _ = random_tables(4, size=16)
    assets.loc[15, "longitude"] = -70
    assets.drop(columns="group").to_csv(tmp_path / "t.csv", index=False)
    write_footprint(tmp_path, [(-89, 39, -87, 41, 110)])
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.box(west, 39, east, 41).__geo_interface__}
        for name, (west, east) in AREAS.items()
    ]
    (tmp_path / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture
def on_graph(cli, files, graph, workspace):
    def run(*arguments):
        return cli(*arguments, "--workspace", workspace)

    for command in (["load", "t.csv"], ["infer"], ["load-areas", "areas.geojson"]):
        assert run(*command).exit_code == 0
    return run


def holders(workspace, name):
    rows = run_cypher(workspace, "MATCH (a:Asset) WHERE a[$name] IS NOT NULL RETURN a.key AS key", name=name)
    return {row["key"] for row in rows}


def test_each_study_gives_the_same_from_the_graph_as_from_files_and_is_written(cli, on_graph, graph, workspace):
    for command, (flags, table, asset_property) in COMMANDS.items():
        flags = [*flags, "--bbox=-88.07,39,-87,41"]
        from_files = cli(command, *flags, "--assets", "t.csv", "--json").json
        assert on_graph(command, *flags, "--no-write").exit_code == 0
        assert not holders(workspace, asset_property)

        from_graph = on_graph(command, *flags, "--json").json
        assert {**from_graph, "id": 0, "created": 0} == {**from_files, "id": 0, "created": 0}
        assert holders(workspace, asset_property) == {row["key"] for row in from_graph[table] if row.get("inside", 1)}
        record = records.read_studies(graph)[-1]
        assert (record.kind, record.provenance.id) == (command, from_graph["id"])
        summary = Summary.from_json(record.properties["summary"])
        assert summary.sentences and summary.charts and holders(workspace, asset_property)


def test_harden_prints_its_fixed_keys(cli, files):
    printed = cli("harden", "--assets", "t.csv", "--budget", 2, "-k", 2, "--json").json
    assert (printed["status"], len(printed["hardened"])) == ("proved", 2)
    assert printed["loss_after"] < printed["loss_before"]


def test_a_failed_write_still_prints_the_answer(on_graph, monkeypatch):
    def refuse(*_, **__):
        raise ResilienceError("The disk is full.")

    monkeypatch.setattr(records, "clear_asset_values", refuse)
    monkeypatch.setattr(records.standing, "put_forward", refuse)
    ran = on_graph("repair", "t:01")
    assert (ran.exit_code, "Start with t:01" in ran.stdout, "disk is full" in ran.stderr) == (1, True, True)
    ran = on_graph("analyze", "--each-area", "-k", 1)
    assert (ran.exit_code, "West" in ran.stdout) == (1, True)
    assert "analyze" not in on_graph("status", "--json").stdout


def test_each_area_equals_an_analysis_of_each_and_reports_the_small_ones(on_graph, graph, workspace, monkeypatch):
    def as_on_a_worker(function, payload, tasks, **where):
        sent = pickle.loads(pickle.dumps((function, payload, tasks)))
        return pickle.loads(pickle.dumps(run_batch(*sent, **where)))

    monkeypatch.setattr(each_area, "run_batch", as_on_a_worker)
    found = analyze_each_area(graph, k="1-2", method="search", protected="t:03")

    notes = found.areas.set_index("area")["note"].dropna().to_dict()
    assert notes == {"Sea": "It holds no asset.", "Islet": "Only 1 asset can fail, which is fewer than k."}
    assert [each.k for each in found.analyses["Islet"].results] == [1]
    for name in ("West", "East"):
        alone = analyze(graph, k="1-2", method="search", protected="t:03", region=Region.area(name), write=False)
        assert found.analyses[name].contingencies.equals(alone.contingencies)
        assert found.analyses[name].ranking.equals(alone.ranking)
    written = run_cypher(
        workspace, "MATCH (a:Asset)-[:IN_AREA]->(r) RETURN DISTINCT r.name AS area, a.analysis_id AS id"
    )
    assert {row["area"]: row["id"] for row in written} == {name: each.id for name, each in found.analyses.items()}

    with pytest.raises(ResilienceError, match=r"No area could be analysed.*no asset 'nobody'"):
        analyze_each_area(graph, protected="nobody", k=1)


def test_an_interrupted_batch_prints_and_writes_what_it_finished(on_graph, graph, monkeypatch):
    analyze_area, done = each_area._analyze_area, []

    def one_area_only(question, area):
        if done:
            raise KeyboardInterrupt
        answer = analyze_area(question, area)
        done.extend([area.name] if answer[0] else [])
        return answer

    monkeypatch.setattr(each_area, "_analyze_area", one_area_only)
    ran = on_graph("analyze", "--each-area", "-k", 1, "--workers", 1, "--json")
    printed = json.loads(ran.stdout)
    assert (ran.exit_code, printed["interrupted"]) == (130, True)
    assert [area["area"] for area in printed["areas"] if area["results"]] == done
    assert sorted(records.list_analyses(graph)["kind"]) == ["analyze", "each-area"]
    assert json.loads(records.read_studies(graph)[0].properties["result"])["interrupted"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["harden"],
        ["harden", "--budget", 1, "--cost", "water"],
        ["repair"],
        ["repair", "t:01", "--failed", "t.csv"],
        ["sensitivity", "--vary-delta", "a,b"],
        ["sensitivity", "--keep-rules", "--vary-rules", "planning"],
    ],
)
def test_bad_usage(cli, files, arguments):
    assert cli(*arguments, "--assets", "t.csv").exit_code == 2
