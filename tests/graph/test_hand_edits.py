"""Edits made in Browser: they are named, refused if impossible, saved before they are undone, and brought back."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph import Region, ResilienceError
from resilience_graph.graph.inventory import apply_study, set_weights
from resilience_graph.inputs.study import read_study
from resilience_graph.model.network import fingerprint
from tests.support.inventory import VILLAGE, ask, node, snapshot, suppliers, without, write

FAR = "f1,Far mast,cell_tower,10.0,20.0,\nf2,Far yard,substation,10.01,20.0,\n"
STUDY = """[rules]
base = "default"
inference = { max_km = 50 }
[analysis]
k = 1
[[assets]]
file = "v.csv"
[[dependencies]]
file = "feeders.csv"
"""
GRID = """id,name,class,latitude,longitude,capacity,demand
g,Dam,renewable_generation,40,-88.1,50,
a,East,substation,40,-88,,10
b,West,substation,40,-88.05,,20
"""
LINES = "id,class,from,to,capacity\n1,power_line,v:g,v:a,40\n2,power_line,v:a,v:b,30\n"
AROUND_VILLAGE = Region.near(40, -88, 20)


def asset(name):
    return f"MATCH (a:Resilience:Asset {{key: 'v:{name}'}}) "


def edge(name, supplier):
    return asset(name) + f"MATCH (a)-[r]->(b {{key: 'v:{supplier}'}}) "


def pair(name, other):
    return asset(name) + f"MATCH (b:Resilience {{key: 'v:{other}'}}) "


def run(graph):
    return apply_study(graph, read_study("study.toml"))


def edits(graph):
    return rg.status(graph).edits[["change", "asset", "effect"]].to_numpy().tolist()


def data(graph):
    """All that an answer depends on, and the names."""
    network = graph.network()
    return fingerprint(network), network.assets["name"].tolist()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def village(graph, folder):
    write(folder, "v.csv", VILLAGE + FAR)
    write(folder, "feeders.csv", "asset,supplier,share\nv:h1,v:s1,0.1\nv:h1,v:s2,0.1\n")
    write(folder, "study.toml", STUDY)
    run(graph)
    return graph


@pytest.fixture
def grid(graph, folder):
    write(folder, "v.csv", GRID)
    write(folder, "net.csv", LINES)
    write(folder, "study.toml", 'rules = "lifelines"\n[[assets]]\nfile = "v.csv"\n[[networks]]\nfile = "net.csv"\n')
    run(graph)
    return graph


def test_four_edits_are_named_saved_and_brought_back(village, workspace, cli):
    def typed(*words):
        return cli(*words, "--workspace", workspace)

    def losses():
        found = typed("analyze", "-k", "1-2", "--json").json
        return [each["contingencies"][0]["loss"] for each in found["results"]]

    loaded, share = losses(), suppliers(village, "v:t1")["v:s2"]
    ask(village, asset("h1") + "SET a.weight = 500")
    ask(village, edge("h1", "s1") + "SET r.share = 0.05")
    ask(village, edge("t1", "s2") + "DELETE r")
    ask(village, pair("w1", "s4") + "CREATE (a)-[:NEEDS_POWER {share: 0.1}]->(b)")
    found = typed("status", "--json").json
    assert [(each["asset"], each["was"], each["now"], each["effect"]) for each in found["edits"]] == [
        ("v:h1", 26, 500, "counts"),
        ("v:h1", 0.1, 0.05, "counts"),
        ("v:t1", share, None, "counts"),
        ("v:w1", None, 0.1, "ignored"),
    ]
    assert [each["stale"] for each in found["analyses"]] == [True]
    assert "The weight of v:h1 went from 26 to 500" in typed("status").stdout
    told = typed("what-if", "v:s1").stderr
    assert re.search(r"3 edits count here: .*v:h1.*v:t1 on v:s2.*1 edit does not count: .*v:w1 to v:s4", told)
    edited = losses()
    assert edited != loaded
    assert rg.list_analyses(village)["stale"].tolist() == [True, False]

    told = typed("run", "study.toml").stderr
    assert "This undoes 3 edits made by hand" in told
    assert losses() == loaded
    assert typed(*shlex.split(re.search(r"`resilience (load .*?)`", told)[1])).exit_code == 0
    assert losses() == pytest.approx(edited, rel=1e-12)
    assert edits(village) == [["added", "v:w1", "ignored"]]
    assert "`resilience remove --source restored-edits`" in typed("run", "study.toml").stderr


NEW = (
    "CREATE (n:Resilience:Asset {key: 'v:n', class: 'substation', location: point({latitude: 40, longitude: -88.003})})"
)


@pytest.mark.parametrize(
    ("statement", "changes"),
    [
        (asset("s1") + "SET a.class = 'water', a.name = '=1+1', a.capacity = 7", ["changed"] * 3),
        (asset("s1") + "SET a.location = point({latitude: -30, longitude: 100})", ["changed"] * 2),
        (asset("t1") + "REMOVE a.location, a.name", ["changed"] * 3),
        (asset("s1") + "DETACH DELETE a", ["deleted"]),
        (asset("f2") + "DETACH DELETE a", ["deleted"]),  # an only supplier
        (NEW, ["added"]),
        (asset("t1") + "MATCH (a)-[r:NEEDS_POWER]->() DELETE r", ["deleted"] * 3),
        (
            edge("h1", "s1") + "DELETE r CREATE (a)-[:NEEDS_WATER {share: 0.1, origin: 'stated'}]->(b)",
            ["deleted", "added"],
        ),
    ],
)
def test_the_saved_file_restores_all_that_an_answer_reads(village, caplog, statement, changes):
    loaded = data(village)
    assert "by hand" not in caplog.text
    ask(village, statement)
    assert rg.status(village).edits["change"].tolist() == changes
    edited = data(village)
    assert edited != loaded and "edited by hand" in caplog.text
    undone = run(village)
    assert len(undone.edits_undone) == len(changes)
    assert data(village) == loaded and edits(village) == []
    rg.load_dependencies(village, undone.edits_file)
    assert data(village) == edited and edits(village) == []
    assert not rg.load(village, undone.edits_file).changed


def test_a_study_that_lists_the_file_keeps_the_edits(village, folder, caplog):
    for statement in (
        NEW,
        asset("s3") + "DETACH DELETE a",
        asset("h1") + "SET a.weight = 5",
        edge("h1", "s1") + "DELETE r",
    ):
        ask(village, statement)
    edited = data(village)
    saved = run(village).edits_file
    write(folder, "study.toml", f"{STUDY}[[assets]]\nfile = '{saved.name}'\n")
    caplog.clear()
    run(village)
    assert data(village) == edited and not run(village).changed
    assert "What feeders states for v:h1 does not count" in caplog.text and "does not list" not in caplog.text
    rg.remove(village, source="restored-edits")
    assert suppliers(village, "v:h1") == {"v:s1": 0.1, "v:s2": 0.1}


def test_impossible_edits_are_refused_by_name_and_a_reload_mends_them(village):
    loaded = snapshot(village, ignoring=["revision"])
    origin = "{share: 0.001, origin: 'stated'}"
    for statement, complaint in [
        (asset("h1") + "SET a.weight = '500'", "weight of v:h1 .* not text"),
        (asset("h1") + "SET a.weight = -1, a.capacity = [1]", "weight of v:h1 .* 0 or more.*capacity of v:h1"),
        (asset("h1") + "REMOVE a.weight", "weight of v:h1 went from 26 to nothing"),
        (asset("h1") + "SET a.class = 'Hospital'", "class of v:h1 .* must be one of"),
        (asset("h1") + "SET a.location = 'here'", "latitude of v:h1 .* must be a point"),
        (asset("h1") + "SET a.location = point({x: 1, y: 2})", "latitude of v:h1 .* must be a point"),
        ("CREATE (:Resilience:Asset {key: 'v:n'})", "asset v:n was added .* must be one of"),
        (edge("h1", "s1") + "SET r.share = 0.9", "shares of v:h1 now sum to 1.8"),
        (edge("h1", "s1") + "SET r.share = '0.1'", "v:h1 on v:s1 .* from 0 to 1, not text"),
        (edge("h1", "s1") + "REMOVE r.share", "v:h1 on v:s1 .* to nothing"),
        (edge("h1", "s1") + f"SET r.share = 0.01 CREATE (a)-[:NEEDS_POWER {origin}]->(b)", "v:h1 .* there twice"),
        (asset("h1") + f"CREATE (a)-[:NEEDS_POWER {origin}]->(a)", "v:h1 .* cannot supply itself"),
    ]:
        ask(village, statement)
        with pytest.raises(ResilienceError, match=complaint):
            village.network()
        assert "analyses refuse" in repr(rg.status(village))
        saved = rg.load(village, "v.csv").edits_file
        assert re.search(r"v:(h1|n),.*,no,", saved.read_text(encoding="utf-8-sig"))
        rg.infer(village)
        assert snapshot(village, ignoring=["revision"]) == loaded, statement


def test_what_no_analysis_reads_is_named_and_stays(village):
    loaded = data(village)
    ask(
        village,
        pair("t1", "h1") + "CREATE (a)-[:DEPENDS_ON]->(b), (a)-[:NEEDS_POWR {origin: 'stated'}]->(b), (a)-[:NEAR]->(b)",
    )
    ask(village, asset("w1") + "SET a.latitude = 3, a.note = 'mine' CREATE (:Asset {name: 'New'})-[:NEEDS_WATER]->(a)")
    ask(village, asset("s1") + "CREATE (a)-[:NEEDS_WATER {origin: 'stated'}]->(:Resilience:Asset {name: 'Keyless'})")
    found = edits(village)
    assert [name for _, name, effect in found if effect == "ignored"] == [
        "v:w1",
        "v:t1",
        "v:t1",
        "v:s1",
        "Keyless",
        "New",
    ]
    assert data(village) == loaded
    assert not run(village).changed and edits(village) == found
    assert "v:t1,v:h1,depends_on" in rg.remove(village, source="v").edits_file.read_text(encoding="utf-8-sig")


def test_an_edit_outlasts_other_commands_and_ends_when_its_file_agrees(village, folder):
    ask(village, asset("h1") + "SET a.weight = 500")
    ask(village, asset("s4") + "DETACH DELETE a")
    ask(village, NEW.replace("v:n", "mine:n"))
    made = edits(village)
    rg.load(village, pd.DataFrame({"id": ["1"], "class": ["water"]}), source="wells")
    rg.infer(village)
    rg.group(village, km=2)
    rg.import_graph(village, rg.export_all(village, "all.zip").path, replace=True)
    assert edits(village) == made and len(made) == 3
    table = pd.read_csv(write(folder, "v.csv", without(VILLAGE + FAR, "s4")))
    changes = rg.load(village, table.assign(weight=[None] * 4 + [500] + [None] * 3), source="v", replace=True)
    assert changes.edits_file is None and changes.inference_stale
    assert edits(village) == [["added", "mine:n", "counts"]] and not list(folder.glob("hand-edits*"))


def test_a_file_that_cannot_be_written_stops_the_change(village, folder):
    ask(village, asset("h1") + "SET a.weight = 500")
    before, gone = snapshot(village), folder / "gone"
    gone.mkdir()
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.raises(ResilienceError, match=r"cannot be saved.*Nothing was changed"),
    ):
        patch.chdir(gone)
        gone.rmdir()
        rg.load(village, folder / "v.csv")
    assert snapshot(village) == before


def test_a_saved_file_with_a_mistake_is_refused_by_its_line(village, folder):
    before, header = snapshot(village), "hand_edit;asset;supplier;service;property;value;restore\n"
    for row, complaint in [
        ("set;v:h1;;;weight;many;yes", "line 2: The weight of v:h1 is 'many'"),
        ("set;v:h1;;;wieght;5;yes", "line 2: .* Did you mean 'weight'"),
        ("set;v:h1;;;class;castle;yes", "no class 'castle'"),
        ("set;v:zz;;;weight;5;yes", "no asset v:zz"),
        ("depend;v:h1;v:s1;power;share;1.5;yes", "line 2: The shares of v:h1"),
        ("drop;v:h1;;;;;yes", "line 2: hand_edit must be"),
    ]:
        with pytest.raises(ResilienceError, match=complaint):
            rg.load(village, write(folder, "mine.csv", header + row))
    assert snapshot(village) == before


def test_a_region_tells_of_its_own_edits_and_goes_stale_by_them(village, caplog):
    def stale():
        return rg.status(village).analyses["stale"].tolist()

    ask(village, asset("f1") + "SET a.weight = 'high'")
    rg.analyze(village, k=1, region=AROUND_VILLAGE)
    assert "by hand" not in caplog.text and stale() == [False]
    ask(village, NEW)
    assert stale() == [True]
    rg.analyze(village, k=1, region=AROUND_VILLAGE)
    assert "v:n was added" in caplog.text and stale() == [True, False]
    ask(village, asset("h1") + "DETACH DELETE a")
    ask(village, asset("t1") + "SET a.location = point({latitude: 0, longitude: 0})")
    village.network(AROUND_VILLAGE)
    assert "v:h1 was deleted" in caplog.text and "latitude of v:t1" in caplog.text and stale() == [True, True]


def test_links_and_demand(grid):
    def joins():
        return ask(grid, "MATCH (a)-[j:JOINS]->(b) RETURN a.key AS link, j.end AS end, b.key AS key ORDER BY link, end")

    loaded, joined = data(grid), joins()
    ask(grid, "MATCH (a {key: 'net:2'}) SET a.from = 'v:g', a.capacity = 5, a.`to` = 'v:b'")
    ask(grid, "MATCH (a {key: 'net:1'})-[j:JOINS {end: 'to'}]->() DELETE j")
    ask(grid, asset("a") + "SET a.demand = 12")
    assert [effect for *_, effect in edits(grid)] == ["counts"] * 3 + ["ignored"]
    edited, saved = data(grid), run(grid).edits_file
    assert (data(grid), joins(), edits(grid)) == (loaded, joined, [])
    rg.load_network(grid, saved)
    assert data(grid) == edited and joins()[2]["key"] == "v:g" and len(joins()) == 4

    ask(grid, "MATCH (a {key: 'net:1'}) DETACH DELETE a")
    edited = data(grid)
    rg.load(grid, rg.load_network(grid, "net.csv").edits_file)
    assert "net:1" not in grid.network().assets["key"].tolist()
    ask(grid, "MATCH (a {key: 'net:2'}) REMOVE a.from")
    with pytest.raises(ResilienceError, match=r"from of net:2.*a link needs"):
        grid.network(AROUND_VILLAGE)
    run(grid)
    assert (data(grid), joins()) == (loaded, joined)


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("as_imported", [False, True])
def test_graphs_of_earlier_releases(graph, folder, caplog, number, as_imported):
    rg.import_graph(graph, Path(__file__).parents[1] / "fixtures" / f"format-{number}.zip")
    if not as_imported:  # but as those releases left it
        ask(graph, "MATCH (meta:Meta), (copy:AsLoaded) REMOVE meta.as_loaded, meta.as_loaded_parts DELETE copy")
    network = graph.network()
    assert edits(graph) == [] and "by hand" not in caplog.text
    dependant, supplier = network.dependencies[["asset", "supplier"]].iloc[0]
    ask(graph, "MATCH (a:Asset {key: $key}) SET a.weight = 12345", key=dependant)
    ask(graph, "MATCH (:Asset {key: $a})-[r]->(:Asset {key: $b}) DELETE r", a=dependant, b=supplier)
    assert edits(graph) == [["changed", dependant, "counts"], ["deleted", dependant, "counts"]]
    assert rg.status(graph).analyses["stale"].iloc[-1]
    edited = data(graph)
    rg.infer(graph)
    assert data(graph) != edited and edits(graph) == [["changed", dependant, "counts"]]
    rg.load(graph, list(folder.glob("hand-edits-*.csv")))
    assert data(graph) == edited and rg.status(graph).format == number


def test_a_write_by_an_earlier_release_is_no_edit(village):
    ask(village, asset("h1") + "MATCH (meta:Meta) SET a.weight = 7, a.weight_origin = 'stated', meta.revision = 9")
    assert edits(village) == []
    rg.analyze(village, k=1, region=AROUND_VILLAGE)
    ask(village, asset("f1") + "SET a.name = 'Other'")
    assert edits(village) == [["changed", "v:f1", "counts"]]


def test_weights_by_people_have_a_way_back(village, workspace, cli, caplog):
    loaded = data(village)
    ask(village, asset("h1") + "SET a.weight = 500")
    set_weights(village, pd.Series(50.0, village.network().assets["key"]), unit="people")
    assert "This undoes 1 edit" in caplog.text
    write(Path(), "wells.csv", "id,class\n1,water\n")
    told = cli("load", "wells.csv", "--workspace", workspace).stderr
    assert re.search(r"not those of wells:1.*`resilience people --set-weights`.*`resilience remove --weights`", told)
    assert "remove --weights" in cli("analyze", "-k", "1", "--workspace", workspace).stderr
    assert cli("remove", "--weights", "--yes", "--workspace", workspace).exit_code == 0
    assert rg.analyze(village, k=1).weight_unit == "class weights"
    rg.remove(village, source="wells")
    assert data(village) == loaded


def test_a_study_names_the_sources_that_it_does_not_list(village, folder, caplog):
    run(village)
    assert "does not list" not in caplog.text
    write(folder, "study.toml", '[[assets]]\nfile = "v.csv"\nsource = "V"\n')
    run(village)
    assert "9 assets of the source v, which the study does not list, though it lists V." in caplog.text
    assert re.search(r"2 stated dependencies of the source feeders.*remove\(graph, source='feeders'\)", caplog.text)


def test_a_dry_run_says_what_would_change(village, folder):
    ask(village, asset("h1") + "SET a.weight = 'high'")
    before, shares = snapshot(village), suppliers(village, "v:t1")
    edition = write(
        folder,
        "v.csv",
        without(VILLAGE + FAR, "s2").replace("Well,water,40.02,-88.02,County", "Spring,water,40.02,-88.02,City"),
    )
    changes = rg.load(village, edition, replace=True, dry_run=True)
    found = changes.to_dict()
    assert [[each[name] for name in ("key", "property", "was", "now")] for each in found["property_changes"]] == [
        ["v:h1", "weight", "high", 26],
        ["v:w1", "name", "Well", "Spring"],
        ["v:w1", "data_owner", "County", "City"],
    ]
    of_mast = {e["supplier"]: e for e in found["dependency_changes"] if (e["asset"], e["service"]) == ("v:t1", "power")}
    assert [of_mast["v:s2"][name] for name in ("change", "was", "now")] == ["removed", shares["v:s2"], None]
    assert [each["asset"] for each in found["edits_undone"]] == ["v:h1"]
    assert re.search(r"v:w1 +Spring +name +'Well' +'Spring'", repr(changes)) and "would be undone: 1" in repr(changes)
    assert snapshot(village) == before and not list(folder.glob("hand-edits*"))
    rg.load(village, edition, replace=True)
    assert (of_mast["v:s1"]["was"], of_mast["v:s1"]["now"]) == (shares["v:s1"], suppliers(village, "v:t1")["v:s1"])
    assert node(village, "v:h1")["weight"] == 26
