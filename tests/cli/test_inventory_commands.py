import io

import pytest

from tests.support.inventory import VILLAGE, ask, snapshot, without, write, write_boxes


@pytest.fixture
def run(cli, graph, workspace, tmp_path):
    """Commands on a graph that holds the village."""

    def run(*arguments):
        return cli(*arguments, "--workspace", workspace)

    run.first_load = run("load", write(tmp_path, "v.csv", VILLAGE))
    return run


def test_from_files_to_status(run, graph, tmp_path):
    assert "Assets: 7 added." in run.first_load.stdout
    assert "latitude=latitude" in run.first_load.stdout
    assert f"Writing to {graph.address}" in run.first_load.stderr
    assert "Nothing changed" in run("load", "v.csv").stdout
    assert run("load-dependencies", write(tmp_path, "f.csv", "asset,supplier\nt1,s4\n"), "--json").json["changed"]
    assert "Areas: 1 added." in run("load-areas", write_boxes(tmp_path, north=(-89, 40, -87, 41))).stdout
    inferred = run("infer", "--rules", "planning", "--json").json

    found = run("status", "--json").json
    assert (found["asset_count"], found["area_count"], found["rules"]) == (7, 1, "planning")
    assert found["dependency_count"] == inferred["dependency_count"] == inferred["inferred_count"] + 1
    assert [source["source"] for source in found["sources"]] == ["districts", "f", "v"]

    write(tmp_path, "v.csv", without(VILLAGE, "s4"))
    dry = run("load", "v.csv", "--replace", "--dry-run").stdout
    assert "1 would be removed" in dry and "West" in dry and "kept aside" in dry
    run("load", "v.csv", "--replace")
    assert "Inference predates" in run("status").stdout


def test_an_empty_graph_says_what_to_do(cli, graph, workspace, tmp_path):
    assert "It is empty" in cli("status", "--workspace", workspace).stdout
    assert cli("status", "--json", "--workspace", workspace).json["asset_count"] == 0
    for arguments in (["infer"], ["load-dependencies", write(tmp_path, "f.csv", "asset,supplier\na,b\n")]):
        ran = cli(*arguments, "--workspace", workspace)
        assert ran.exit_code == 1 and "resilience load FILE" in ran.stderr
    assert snapshot(graph) == []


def test_bad_input_changes_nothing(run, graph, tmp_path):
    write(tmp_path, "good.csv", "id,class\n1,water\n")
    before = snapshot(graph)
    for arguments, code, words in [
        (["load", "good.csv", "missing.csv"], 1, "missing.csv"),
        (["load", "good.csv", "good.csv"], 1, "Several assets have the key"),
        (["load", "v.csv", "--class", "watr"], 1, "water"),
        (["infer", "--max-km", "-1"], 1, "greatest distance"),
        (["remove", "--source", "vv", "--yes"], 1, "Did you mean 'v'"),
        (["remove", "--analysis", "abc", "--yes"], 1, "no analysis 'abc'"),
        (["remove"], 2, "one of --source, --analysis and --weights"),
    ]:
        ran = run(*arguments)
        assert (ran.exit_code, words in ran.stderr) == (code, True), ran.stderr
    assert snapshot(graph) == before


@pytest.mark.parametrize(("answer", "left"), [("y\n", 0), ("\n", 7), ("", 7)])
def test_remove_says_what_will_go_and_asks(run, monkeypatch, answer, left):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    ran = run("remove", "--source", "v")
    assert "7 would be removed" in ran.stderr
    assert (ran.exit_code, run("status", "--json").json["asset_count"]) == (int(left > 0), left)


def test_remove_takes_no_more_than_it_showed(run, graph, monkeypatch):
    class SlowUser:
        def readline(self):
            ask(graph, "MATCH (meta:Meta) SET meta.revision = meta.revision + 1")
            return "y\n"

    monkeypatch.setattr("sys.stdin", SlowUser())
    assert "The graph changed" in run("remove", "--source", "v").stderr
    assert run("status", "--json").json["asset_count"] == 7


def test_removing_an_analysis_leaves_no_trace_and_spares_others(run, graph):
    run("infer")
    before = snapshot(graph)
    first, second = (run("analyze", "-k", k, "--method", "enumerate", "--json").json["id"] for k in (1, 2))
    with_both = snapshot(graph)
    assert run("remove", "--analysis", second, "--dry-run", "--json").json["ranked"] == 7
    assert snapshot(graph) == with_both
    assert run("remove", "--analysis", first[:6], "--yes", "--json").json["ranked"] == 0
    assert len(ask(graph, "MATCH (a:Critical) RETURN a.key")) >= 2
    assert second in run("status").stdout
    assert run("remove", "--analysis", second, "--yes").exit_code == 0
    assert snapshot(graph) == before


def test_the_remedy_for_rules_with_no_links_works(run, cli, tmp_path):
    write(tmp_path, "lines.csv", "id,from,to,capacity\na,North,East,50\nb,East,South,50\n")
    checked = cli("check", "lines.csv", "--assets", "v.csv", "--kind", "network", "--json").json
    assert (checked["link_count"], checked["unknown_nodes"]) == (2, [])
    refused = run("load-network", "lines.csv")
    assert refused.exit_code == 1 and "Give --rules lifelines" in refused.stderr
    assert "2 would be added" in run("load-network", "lines.csv", "--rules", "lifelines", "--dry-run").stdout
    assert run("status", "--json").json["links"] == []
    assert "The rules are now lifelines" in run("load-network", "lines.csv", "--rules", "lifelines").stdout
    assert "Nothing changed" in run("load-network", "lines.csv").stdout
    assert "Of the assets, 2 are links" in run("status").stdout
    assert "until both ends are in the graph: 2" in run("remove", "--source", "v", "--dry-run").stdout
