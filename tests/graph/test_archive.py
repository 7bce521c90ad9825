import json
import os
import zipfile

import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import archive_values
from resilience_graph.graph.archive import export_all, import_graph
from resilience_graph.graph.groups import group
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.result import save
from tests.support.neo4j import run_cypher
from tests.support.towns import ask, contents, load_places, load_town

EVERY_TYPE = r"""{
  text: 'a`}) DETACH DELETE n //\n"é\u2028😀', empty: '', yes: true, whole: 9223372036854775807, round: 1.0,
  nan: NaN, infinite: [Inf, -Inf, 1.0], nothing: [], wholes: [1, 2], texts: ['1', ''], `odd name.`: 1, bytes: $bytes,
  tiny: 5e-324, day: date('1999-12-31'), days: [date('0001-01-01')],
  local: localdatetime('2020-02-29T01:02:03.123456789'),
  utc: datetime('2020-01-01T00:00:00.000000001Z'), offset: datetime('2020-01-01T00:00-03:30'),
  repeated_hour: [datetime('2021-10-31T02:30+02:00[Europe/Berlin]'), datetime('2021-10-31T02:30+01:00[Europe/Berlin]')],
  clock: localtime('23:59:59.999999999'), clock_there: time('12:00+05:45'), clock_utc: time('12:00Z'),
  span: duration('P1Y2M3DT4H5M6.000000007S'), back: duration({days: -1, seconds: -1.5}),
  flat: point({x: 1, y: 2}), solid: point({x: 1, y: 2, z: 3}), high: [point({latitude: 1, longitude: 2, height: 3})]
}"""


def empty(workspace):
    run_cypher(workspace, "MATCH (n) DETACH DELETE n")


def rewritten(path, member, change):
    """A copy of the archive in which one member's text is changed."""
    copy = path.with_name("changed.zip")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if name == member else text)
    return copy


def test_a_round_trip_gives_an_equal_graph_and_equal_answers(graph, workspace, tmp_path):
    load_town(graph)
    group(graph, km=3)
    first = analyze(graph, k=2, groups=True, method="greedy")
    before, revision = contents(graph), graph._store.meta()["revision"]
    exported = export_all(graph, tmp_path / "new folder" / "town.zip")
    assert contents(graph) == before
    assert os.name != "posix" or exported.path.stat().st_mode & 0o077 == 0

    empty(workspace)
    imported = import_graph(graph, exported.path)
    assert contents(graph) == before
    assert graph._store.meta()["revision"] == revision
    assert imported.counts == exported.counts
    nodes = sum(count for node, count in before[0].items() if "AsLoaded" not in node)
    assert [imported.counts[name] for name in ("assets", "analyses", "nodes")] == [60, 1, nodes]
    again = analyze(graph, **first.parameters)
    assert again.results[0].contingencies == first.results[0].contingencies
    assert again._provenance.fingerprint == first._provenance.fingerprint


def test_what_users_added_travels_with_its_types(graph, workspace, tmp_path):
    load_places(graph, [(0, 0), (1, 1)])
    run_cypher(
        workspace,
        f"""MATCH (a:Asset {{key: 'p:0'}}), (b:Asset {{key: 'p:1'}}), (meta:Meta)
        SET a += {EVERY_TYPE}, a:`Odd ``label`, meta.owner = 'us', meta:Checked
        CREATE (a)-[link:`SEES ``it`]->(b), (a)-[:SELF]->(a), (a)-[:TWICE]->(b), (a)-[:TWICE]->(b), (a)-[:TO]->(),
          (note:Note {{text: 'visit'}})-[:ABOUT {{on: date('2024-01-01')}}]->(a), (note)-[:ABOUT]->(meta),
          (:Note {{text: 'visit'}})<-[:HAS]-(b)
        SET link = {EVERY_TYPE}""",
        bytes=b"\x00\xff",
    )
    before = contents(graph)
    assert export_all(graph, tmp_path / "g.zip").counts["linked"] == 3
    import_graph(graph, tmp_path / "g.zip", replace=True)
    assert contents(graph) == before  # the notes are not doubled

    run_cypher(workspace, "MATCH (a:Asset {key: 'p:0'}) CREATE (copy:Copy) SET copy = properties(a)")
    run_cypher(workspace, "MATCH (n:!Copy) DETACH DELETE n")
    import_graph(graph, tmp_path / "g.zip")
    unequal = "MATCH (a:Asset {key: 'p:0'}), (copy:Copy) RETURN [name IN keys(copy) WHERE a[name] <> copy[name]]"
    assert ask(graph, unequal) == [(["nan"],)]  # as the server judges, not the driver
    run_cypher(workspace, "MATCH (n:Copy) DELETE n")
    assert contents(graph) == before


def test_other_peoples_nodes_are_neither_exported_nor_replaced(graph, workspace, tmp_path):
    run_cypher(workspace, "CREATE (:Asset {key: 'p:0', secret: true})-[:NEEDS_POWER]->(:Meta {secret: true})")
    load_places(graph, [(0, 0)])
    before = contents(graph)
    assert export_all(graph, tmp_path / "g.zip").counts["nodes"] == 2
    import_graph(graph, tmp_path / "g.zip", replace=True)
    assert contents(graph) == before


def test_replacing_needs_leave_and_outdates_work_under_way(graph, tmp_path):
    load_town(graph)
    export_all(graph, tmp_path / "g.zip")
    exported, under_way = contents(graph), analyze(graph, k=1, method="greedy", write=False)
    group(graph, km=3)
    grouped = contents(graph)
    with pytest.raises(ResilienceError, match=r"not empty.*replace=True"):
        import_graph(graph, tmp_path / "g.zip")
    assert contents(graph) == grouped
    import_graph(graph, tmp_path / "g.zip", replace=True)
    assert contents(graph) == exported
    assert save(under_way, graph).stale


def test_a_newer_or_damaged_archive_changes_nothing(graph, tmp_path):
    load_town(graph, 20)
    path = export_all(graph, tmp_path / "g.zip").path
    load_places(graph, [(0, 0)])
    before = contents(graph), graph._store.meta()

    def refused(file, complaint):
        with pytest.raises(ResilienceError, match=complaint):
            import_graph(graph, file, replace=True)
        assert (contents(graph), graph._store.meta()) == before

    for member, change, complaint in [
        ("manifest.json", lambda text: json.dumps({**json.loads(text), "format": 3}), "format 3, which is newer"),
        ("manifest.json", lambda text: json.dumps({**json.loads(text), "format": "one"}), "damaged"),
        ("manifest.json", lambda text: "[]", "not an archive"),
        ("nodes.jsonl", lambda text: text.replace('"format":1', '"format":3'), "format 3, which is newer"),
        ("nodes.jsonl", lambda text: text.replace('"Meta"', '"Other"').replace('"meta"', '"other"'), "damaged"),
        ("nodes.jsonl", lambda text: text.replace('"srid":4326', '"srid":1'), "damaged .line \\d+ of nodes"),
        ("nodes.jsonl", lambda text: text.replace('"id":2,', '"id":1,'), "damaged"),
        ("nodes.jsonl", lambda text: text.replace('"key":"town:2"', '"key":"town:1"'), "town:1 is there twice"),
        ("nodes.jsonl", lambda text: text.replace('"Asset"', '"JournalNote"'), "has the label JournalNote"),
        ("relationships.jsonl", lambda text: text.partition("\n")[2], "damaged .it has"),
        ("relationships.jsonl", lambda text: text[:-20], "damaged .line"),
        ("relationships.jsonl", lambda text: text.replace('"end":', '"end":999'), "damaged"),
    ]:
        refused(rewritten(path, member, change), complaint)

    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    refused(path, "cut short")
    for position in range(100, len(whole) - 800, len(whole) // 7):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        refused(path, "damaged")
    refused(tmp_path / "missing.zip", "There is no file")


def test_a_failed_export_leaves_the_earlier_file(graph, workspace, tmp_path, monkeypatch):
    load_places(graph, [(0, 0)])
    path = export_all(graph, tmp_path / "g.zip").path
    earlier = path.read_bytes()

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(archive_values, "encoded", interrupt)
        export_all(graph, path)
    (tmp_path / "assets.csv").write_text("id\n1\n")
    with pytest.raises(ResilienceError, match="not an archive"):
        export_all(graph, tmp_path / "assets.csv")
    with pytest.raises(ResilienceError, match="Cannot write"):
        export_all(graph, tmp_path / "assets.csv" / "g.zip")
    empty(workspace)
    with pytest.raises(ResilienceError, match="nothing to export"):
        export_all(graph, path)
    assert path.read_bytes() == earlier
    assert sorted(each.name for each in tmp_path.iterdir()) == ["assets.csv", "g.zip"]


def test_the_commands(graph, workspace, cli):
    load_places(graph, [(0, 0), (1, 1)])
    assert cli("export", "--all", "--out", "g.zip", "--workspace", workspace).exit_code == 0
    refused = cli("import", "g.zip", "--workspace", workspace)
    assert (refused.exit_code, "--replace" in refused.stderr) == (1, True)
    assert cli("import", "g.zip", "--replace", "--workspace", workspace, "--json").json["assets"] == 2
    empty(workspace)
    assert "Imported g.zip" in cli("import", "g.zip", "--workspace", workspace).stdout
