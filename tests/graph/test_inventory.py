import numpy as np
import pandas as pd
import pytest

from resilience_graph.case.source import source_of
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.groups import group
from resilience_graph.graph.inventory import apply_study, infer_graph, load, load_areas, set_weights
from resilience_graph.graph.removal import remove
from resilience_graph.graph.status import status
from resilience_graph.inputs.assets import read_assets
from resilience_graph.inputs.study import read_study
from resilience_graph.model.network import Network
from resilience_graph.model.rules import Rules
from resilience_graph.studies.analyze.study import analyze
from tests.support.inventory import VILLAGE, ask, empty, node, snapshot, suppliers, without, write, write_boxes

EDITION = without(VILLAGE, "s4").replace("40.01,", "40.03,").replace("Clinic", "Hospital") + "p1,,pharmacy,,,\n"


@pytest.fixture
def reload(graph, tmp_path):
    return lambda text, **options: load(graph, write(tmp_path, "v.csv", text), **options)


@pytest.fixture
def village(graph, reload):
    reload(VILLAGE)
    infer_graph(graph)
    return graph


def test_an_asset_is_stored_as_documented(village):
    clinic = node(village, "v:h1")
    assert set(clinic.pop("labels")) == {"Resilience", "Asset", "HealthCare"}
    assert tuple(clinic.pop("location")) == (-88.001, 40.002)
    names = {"key": "v:h1", "source": "v", "id": "h1", "name": "Clinic", "class": "health_care"}
    assert clinic == {**names, "weight": 26, "weight_origin": "class", "data_owner": "County"}
    assert "data_owner" not in node(village, "v:t1")


@pytest.mark.parametrize("rules", ["default", "published", "none"])
def test_inference_in_the_graph_equals_that_in_memory(village, tmp_path, rules):
    found = infer_graph(village, rules=rules, max_km=4)
    expected = Network(read_assets(tmp_path / "v.csv"), rules=Rules.load(rules, max_km=4), infer=True)
    for network in (found.network, village.network()):
        pd.testing.assert_frame_equal(network.dependencies, expected.dependencies)
    assert village.rules == expected.rules


def test_repeating_changes_nothing(village, reload):
    analyze(village, k=1, method="enumerate")
    group(village, km=2)
    before = snapshot(village)
    header, *lines = VILLAGE.splitlines(keepends=True)
    assert not reload(header + "".join(reversed(lines)), replace=True).changed
    infer_graph(village)
    assert snapshot(village) == before


def test_a_dry_run_lists_what_an_edition_then_does(village, reload):
    before = snapshot(village)
    dry = reload(EDITION, replace=True, dry_run=True)
    assert snapshot(village) == before
    expected = {"added": ["v:p1"], "moved": ["v:s1"], "updated": ["v:h1"], "removed": ["v:s4"]}
    assert dry.to_dict()["assets"] == expected
    assert dry.assets.set_index("key")["km"]["v:s1"] == pytest.approx(2.226, abs=1e-3)
    real = reload(EDITION, replace=True)
    assert (real.to_dict()["assets"], real.dependencies) == (expected, dry.dependencies)
    assert node(village, "v:s4") is None
    assert {"location", "name"}.isdisjoint(node(village, "v:p1"))


def test_assets_go_only_with_replace_and_never_for_a_bad_row(village, reload):
    assert not reload(without(VILLAGE, "s4")).changed
    assert not reload(VILLAGE.replace("40.01,", "400.1,"), replace=True).changed
    nameless_bad_row = without(VILLAGE, "s4", "s3") + ",,substation,400,-88,\n"
    assert not reload(nameless_bad_row, replace=True).changed


def test_replace_spans_the_files_of_one_source_and_spares_other_sources(village, tmp_path):
    load(village, pd.DataFrame({"id": ["1"]}), source="other", asset_class="water")
    halves = [
        write(tmp_path, "users.csv", without(VILLAGE, "s1", "s2", "s3", "s4", "w1")),
        write(tmp_path, "grid.csv", without(VILLAGE, "t1", "h1", "w1")),
    ]
    assert load(village, halves, source="v", replace=True).to_dict()["assets"]["removed"] == ["v:w1"]


def test_a_change_makes_earlier_work_stale_and_drops_groups(village, reload, caplog):
    analyze(village, k=1, method="enumerate")
    group(village, km=2)
    reload(VILLAGE.replace("Grid", "Co-op"))
    now = status(village)
    assert (now.inference, now.analyses["stale"].tolist(), now.group_count > 0) == ("current", [True], True)

    earlier = suppliers(village, "v:t1")
    assert reload(VILLAGE.replace("40.01,", "40.03,")).groups_dropped == now.group_count
    assert "Run group() again" in caplog.text
    assert (status(village).inference, status(village).group_count) == ("stale", 0)
    moved = suppliers(village, "v:t1")
    assert moved["v:s1"] < earlier["v:s1"] and sum(moved.values()) == pytest.approx(1)
    infer_graph(village)
    assert status(village).inference == "current"


def test_a_reload_keeps_what_users_added_and_strangers_stay(village, reload, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where the removal saves their dependencies
    ask(
        village,
        """MATCH (s:Asset {key: 'v:s1'})<-[r:NEEDS_POWER]-(t {key: 'v:t1'}), (w {key: 'v:w1'})
        SET s:Inspected, s.note = 'mine', r.checked = true
        CREATE (t)-[:NEEDS_POWER {note: 'mine'}]->(s), (t)-[:NEEDS_PAINT]->(w), (s)-[:OWNED_BY]->(:Owner)
        CREATE (:Asset:Substation {key: 'v:s4', source: 'v'})-[:NEEDS_POWER {origin: 'stated'}]->(s)
        CREATE (:Meta {format: 9}), (:Analysis {id: 'theirs'}), (:AssetGroup), (:Area {source: 'v'})""",
    )
    theirs = "MATCH (n:!Resilience) RETURN n, labels(n) AS labels, COUNT { (n)--() } AS links ORDER BY labels"
    before = ask(village, theirs)
    reload(EDITION.replace("North,substation", "North,water").replace("owner", "operator"), replace=True)
    changed = node(village, "v:s1")
    assert set(changed["labels"]) == {"Resilience", "Asset", "Water", "Inspected"}
    assert (changed["note"], changed["weight"], changed["data_operator"]) == ("mine", 10, "Grid")
    assert "data_owner" not in changed
    assert ask(village, "MATCH ()-[r {checked: true}]->() RETURN count(r) AS n") == [{"n": 1}]
    infer_graph(village, rules="none")
    left = ask(village, "MATCH (:Resilience)-[r]->() RETURN type(r) AS type ORDER BY type")
    assert [row["type"] for row in left] == ["NEEDS_PAINT", "NEEDS_POWER", "OWNED_BY"]
    assert ask(village, theirs) == before
    assert "4 relationships added by users" in repr(remove(village, source="v"))
    assert ask(village, theirs) == [{**row, "links": 0} for row in before]


def test_only_class_weights_follow_the_rules(graph, reload):
    text = "id,class\na,water\nc,water\n"
    reload(text)
    reload("id,class,weight\nb,water,10\n")
    assert set_weights(graph, pd.Series({"v:c": 700}), unit="people", expect=2) == 3
    infer_graph(graph, rules=Rules.from_dict({"classes": {"water": {"weight": 3}}}))
    assert not reload(text).changed
    assert source_of(graph).inventory().assets["weight"].tolist() == [3, 10, 700]
    assert node(graph, "v:c")["weight_unit"] == "people"
    reload("id,class\nb,water\n")
    reload("id,class,weight\nc,water,5\n")
    assert source_of(graph).inventory().assets["weight"].tolist() == [3, 3, 5]
    assert "weight_unit" not in node(graph, "v:c")


def test_rules_must_cover_what_is_stored(graph, reload):
    rules = Rules.from_dict(
        {"classes": {"gas_works": {"supplies": "natural_gas"}, "water": {"needs": ["natural_gas"]}}}
    )
    reload(VILLAGE + "g1,Works,gas_works,40,-88.1,\n", rules=rules)
    infer_graph(graph)
    assert suppliers(graph, "v:w1", "NEEDS_NATURAL_GAS") == {"v:g1": 1}
    before = snapshot(graph)
    with pytest.raises(ResilienceError, match="no class 'gas_works', which the source v uses"):
        infer_graph(graph, rules="default")
    assert snapshot(graph) == before


def test_text_stays_text(graph):
    odd = "a'}) DETACH DELETE (n) //`\\u0060 $x\n𝔘"
    table = pd.DataFrame({"source": "it's", "id": [odd], "name": odd, "class": "water", odd: odd, "count": 3})
    load(graph, table)
    stored = node(graph, f"it's:{odd}")
    assert (stored["name"], stored[f"data_{odd}"], stored["data_count"]) == (odd, odd, "3")
    assert not load(graph, table).changed


@pytest.mark.parametrize(
    "edition",
    [
        EDITION,
        VILLAGE.replace("\ns", "\nnew"),
        "\n".join(line.rsplit(",", 3)[0] for line in VILLAGE.splitlines()),
    ],
    ids=["edited", "renumbered", "unlocated"],
)
def test_an_unnamed_edition_cannot_double_the_inventory(village, tmp_path, edition):
    path, before = write(tmp_path, "v-2027.csv", edition), snapshot(village)
    with pytest.raises(ResilienceError, match='give source="v";'):
        load(village, path)
    assert snapshot(village) == before
    assert load(village, path, source="twin").changed
    empty(village)
    with pytest.raises(ResilienceError, match='give source="v";'):
        load(village, [tmp_path / "v.csv", path])


def test_another_place_with_the_same_ids_is_no_edition(village, tmp_path):
    table = read_assets(tmp_path / "v.csv").drop(columns="source")
    assert load(village, table.assign(latitude=table["latitude"] + 1, name="")).asset_count == 14


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"class": "watr"}, {}, "Did you mean 'water'"),
        ({"id": ["1", "1"]}, {}, "Several assets have the key"),
        ({"latitude": 40}, {}, "only one of latitude and longitude"),
        ({"weight": -1}, {}, "0 or more"),
        ({}, {"source": "a:b"}, "no colon"),
        ({}, {"crs": "EPSG:3857"}, "but not crs"),
        ({}, {"weight_unit": "MW", "strict": True}, "but not strict and weight_unit"),
        ({"id": []}, {}, "no rows"),
    ],
)
def test_a_bad_table_is_refused(graph, columns, options, words):
    with pytest.raises(ResilienceError, match=words):
        load(graph, pd.DataFrame({"id": ["1", "2"], "class": "water", **columns}), **options)
    assert snapshot(graph) == []


def members(graph):
    found = ask(graph, "MATCH (a)-[:IN_AREA]->(area) RETURN area.name + ' ' + a.id AS pair ORDER BY pair")
    return [row["pair"] for row in found]


def test_membership_follows_assets_and_areas_in_any_order(graph, reload, tmp_path):
    areas = write_boxes(tmp_path, north=(-89, 40.01, -87, 41), s1=(-87.99, 39, -87, 41))
    load_areas(graph, areas, source="v")  # an area may share its source and id with an asset
    reload(VILLAGE)
    assert members(graph) == ["north s1", "north w1", "s1 s2"]  # s1 is on the border
    areas_first = snapshot(graph)
    empty(graph)
    reload(VILLAGE)
    load_areas(graph, areas, source="v")
    assert not load_areas(graph, areas, source="v").changed
    assert snapshot(graph) == areas_first
    assert [node(graph, "area/v/north")[side] for side in ("west", "south", "east", "north")] == [-89, 40.01, -87, 41]

    reload(VILLAGE.replace("40.01,-88.0", "40.0,-87.5").replace("40.02,-88.02", ","))
    assert members(graph) == ["s1 s1", "s1 s2"]
    load_areas(graph, write_boxes(tmp_path, north=(-89, 40.001, -87, 41)), source="v")
    assert members(graph) == ["north h1", "s1 s1", "s1 s2"]
    load_areas(graph, write_boxes(tmp_path, north=(-89, 40.001, -87, 41)), source="v", replace=True)
    assert members(graph) == ["north h1"]


STUDY = """\
rules = "planning"
assets = [{ file = "v.csv" }]
dependencies = [{ file = "feeds.csv" }]
areas = [{ file = "districts.geojson" }]
"""


def test_a_study_is_one_write(graph, tmp_path):
    write(tmp_path, "v.csv", VILLAGE)
    write(tmp_path, "feeds.csv", "asset,supplier\nMast,West\n")
    write_boxes(tmp_path, north=(-89, 40.01, -87, 41))
    study = read_study(write(tmp_path, "study.toml", STUDY))
    applied = apply_study(graph, study)
    assert (applied.revision, graph.rules.name, suppliers(graph, "v:t1")) == (1, "planning", {"v:s4": 1})
    assert len(applied.inference.network.dependencies) == status(graph).dependency_count
    assert members(graph) == ["north s1", "north w1"]

    before = snapshot(graph)
    assert not apply_study(graph, study).changed
    write(tmp_path, "v.csv", EDITION)
    with pytest.raises(ResilienceError, match=r"feeds\.csv, line 2.*West"):
        apply_study(graph, study)
    assert snapshot(graph) == before

    write(tmp_path, "feeds.csv", "asset,supplier\nMast,East\n")
    apply_study(graph, study)
    updated = snapshot(graph, ignoring=["revision"])
    empty(graph)
    apply_study(graph, study)
    assert snapshot(graph, ignoring=["revision"]) == updated

    apply_study(graph, read_study(write(tmp_path, "study.toml", "infer = false\n" + STUDY)))
    assert (status(graph).dependency_count, status(graph).inference) == (1, "none")


def test_puerto_rico_gives_the_reference_network(graph, shared):
    apply_study(graph, read_study(shared / "data/puerto-rico/study.toml"))
    expected = pd.read_csv(shared / "reference/puerto-rico/dependencies.csv")
    found = graph.network()
    assert (len(found.assets), len(found.dependencies)) == (1055, 8006)
    assert np.sort(found.dependencies["share"]) == pytest.approx(np.sort(expected["share"]), abs=1e-5)
