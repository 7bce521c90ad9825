"""Network files and a population, loaded by `load_network` and by a study."""

import json

import pytest

from resilience_graph import load, load_network, status
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.inventory import apply_study
from resilience_graph.inputs.study import read_study
from tests.support.inventory import ask, empty, node, snapshot, without, write
from tests.support.mains import LINKS, SITES

CASE = """\
function mpc = pair
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 80 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 2 0 0.1 0 50 50 50 0 0 1 -30 30];
"""
STUDY = """\
assets = [{ file = "v.csv" }]
networks = [{ file = "north.geojson", class = "power_line" }, { file = "south.geojson", class = "power_line" }]
"""
POPULATION = '[population]\nfile = "homes.csv"\n'
TOTAL = "total_demand = { generation = 500 }\n"


def write_lines(folder, name, **lines):
    features = [
        {"type": "Feature", "properties": {"id": key}, "geometry": {"type": "LineString", "coordinates": points}}
        for key, points in lines.items()
    ]
    return write(folder, name, json.dumps({"type": "FeatureCollection", "features": features}))


def test_a_model_fills_an_empty_graph_and_its_shortage_is_named(graph, tmp_path, caplog):
    case = write(tmp_path, "pair.m", CASE)
    assert load_network(graph, case, dry_run=True).changed and snapshot(graph) == []
    changes = load_network(graph, case)
    assert "lifelines rules" in caplog.text and "30 MW" in caplog.text
    assert (graph.rules.name, changes.to_dict()["files"][0]["shortage"]) == ("lifelines", {"generation": 30})
    assert [node(graph, "pair:bus-2")[name] for name in ("demand", "weight", "weight_unit")] == [80, 80, "MW"]
    assert not load_network(graph, case).changed
    with pytest.raises(ResilienceError, match="repeat those of the source pair"):
        load_network(graph, write(tmp_path, "copy.m", CASE))

    load(graph, write(tmp_path, "v.csv", SITES))
    before = snapshot(graph)
    with pytest.raises(ResilienceError, match="source v has 12 assets and no link"):
        load_network(graph, case, source="v", replace=True)
    with pytest.raises(ResilienceError, match="missing"):
        load_network(graph, [write(tmp_path, "net.csv", LINKS), tmp_path / "missing.csv"])
    assert snapshot(graph) == before


def test_links_that_an_edition_drops_stay_only_with_a_warning(graph, tmp_path, caplog):
    load(graph, write(tmp_path, "v.csv", SITES), rules="lifelines")
    load_network(graph, write(tmp_path, "net.csv", LINKS))
    assert "keeps" not in caplog.text
    edition = write(tmp_path, "net.csv", without(LINKS, "d"))
    assert not load_network(graph, edition).changed
    assert "keeps 1 asset of net that the file does not give, such as net:d" in caplog.text
    assert load_network(graph, edition, replace=True).to_dict()["assets"]["removed"] == ["net:d"]


def test_links_and_sites_of_one_source_do_not_replace_each_other(graph, tmp_path, caplog):
    write(tmp_path, "v.csv", SITES)
    write(tmp_path, "mains.csv", without(LINKS, *"abcde"))
    write(tmp_path, "grid.csv", without(LINKS, *"pqr"))
    text = 'assets = [{ file = "v.csv" }]\nnetworks = [{ file = "mains.csv" }, { file = "grid.csv", source = "v" }]'
    study = read_study(write(tmp_path, "study.toml", text))
    assert apply_study(graph, study).asset_count == 20
    assert not apply_study(graph, study).changed
    assert not load(graph, tmp_path / "v.csv", replace=True).changed
    assert not load_network(graph, tmp_path / "grid.csv", source="v", replace=True).changed
    assert not load_network(graph, tmp_path / "grid.csv", source="v").changed and "keeps" not in caplog.text

    write(tmp_path, "v.m", CASE)
    with pytest.raises(ResilienceError, match="network of the source v would replace v:g1"):
        apply_study(
            graph, read_study(write(tmp_path, "study.toml", text.split("\n")[0] + '\nnetworks = [{ file = "v.m" }]'))
        )


def test_a_study_with_networks_and_a_population_is_one_write_and_stable(graph, tmp_path, caplog):
    def apply(text):
        caplog.clear()
        return apply_study(graph, read_study(write(tmp_path, "study.toml", text)))

    write(tmp_path, "v.csv", SITES)
    write(tmp_path, "homes.csv", "latitude,longitude,population\n40,-88.2,100\n40,-88.1,300\n40,-88,600\n")
    # The southern lines meet in a junction, where the northern spur ends: but that file is read first.
    write_lines(tmp_path, "north.geojson", a=[[-88.3, 40], [-88.2, 40]], spur=[[-88.2, 40], [-88.1, 39.98]])
    fork = {name: [[-88.1, 39.98], end] for name, end in (("w", [-88.1, 40]), ("e", [-88, 40]), ("g", [-88, 40.1]))}
    write_lines(tmp_path, "south.geojson", **fork)
    assert apply(STUDY).revision == 1
    plain = snapshot(graph, ignoring=["revision"])
    assert len(ask(graph, "MATCH (j:Junction {source: 'south'}) RETURN j")) == 1
    assert not apply(STUDY).changed

    assert apply(STUDY + POPULATION + TOTAL).revision == 2
    assert [node(graph, "v:s3")[name] for name in ("weight", "weight_unit", "demand")] == [600, "people", 300]
    assert node(graph, "v:n1")["demand"] == 300
    peopled = snapshot(graph, ignoring=["revision"])
    assert not apply(STUDY + POPULATION + TOTAL).changed and "no longer" not in caplog.text
    assert not load_network(graph, tmp_path / "south.geojson", asset_class="power_line").changed
    with pytest.raises(ResilienceError, match="missing"):
        apply(STUDY + POPULATION + 'column = "missing"')
    assert snapshot(graph, ignoring=["revision"]) == peopled

    apply(STUDY + POPULATION)
    assert node(graph, "v:s3")["demand"] == 40 and "spread over 3 assets is gone" in caplog.text
    apply(STUDY)
    assert "no longer count people" in caplog.text
    assert snapshot(graph, ignoring=["revision"]) == plain and "does not list" not in caplog.text
    assert not apply(STUDY.partition("networks")[0]).changed
    assert "4 links of the source north, which the study does not list" in caplog.text
    empty(graph)
    apply(STUDY + POPULATION + TOTAL)
    assert snapshot(graph, ignoring=["revision"]) == peopled


def test_a_population_leaves_nothing_on_sources_that_the_study_omits(graph, tmp_path, caplog):
    other = "id,class,latitude,longitude,weight\n1,substation,40,-87,5\n"
    load(graph, write(tmp_path, "other.csv", other), rules="lifelines")
    write(tmp_path, "v.csv", SITES)
    write(tmp_path, "homes.csv", "latitude,longitude,population\n40,-88.2,100\n40,-87,300\n")
    study = 'assets = [{ file = "v.csv" }]\n'
    apply_study(graph, read_study(write(tmp_path, "study.toml", study + POPULATION + TOTAL)))
    assert node(graph, "other:1")["weight"] == 300 and "replaces the weights of other" in caplog.text
    apply_study(graph, read_study(write(tmp_path, "study.toml", study)))
    assert not {"weight_unit", "demand", "demand_origin"} & node(graph, "other:1").keys()
    assert "files of other give weights or demand" in caplog.text


def test_puerto_rico_with_its_lines_is_stable(graph, shared):
    study = read_study(shared / "data/puerto-rico/lifelines.toml")
    apply_study(graph, study)
    (links,) = status(graph).links.to_dict("records")
    assert links["service"] == "generation" and links["km"] > 2500 and not links["waiting"]
    assert ask(graph, "MATCH ()-[j:JOINS]->() RETURN count(j) AS n") == [{"n": 2 * links["links"]}]
    assert ask(graph, "MATCH (a:Substation) RETURN sum(a.demand) AS mw") == [{"mw": pytest.approx(2800)}]
    assert not apply_study(graph, study).changed
