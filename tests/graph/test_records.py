import dataclasses
import json
from pathlib import Path

import pandas as pd
import pytest
import shapely

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.archive import import_graph
from resilience_graph.graph.connection import connect
from resilience_graph.graph.inventory import load, load_areas
from resilience_graph.graph.records import list_analyses, read_studies
from resilience_graph.graph.removal import remove
from resilience_graph.graph.saved_queries import query
from resilience_graph.model.network import Lineage, assembled
from resilience_graph.model.record import Provenance
from resilience_graph.model.region import Region
from resilience_graph.model.rules import Rules
from resilience_graph.studies.analyze.recorded import load_analysis
from resilience_graph.studies.analyze.study import analyze, repeat
from resilience_graph.studies.compare.study import compare
from resilience_graph.studies.each_area import analyze_each_area
from resilience_graph.studies.result import StudyResult, save
from resilience_graph.studies.what_if.study import what_if
from resilience_graph.summary import Summary, Table
from tests.support.coast import LINES, load_coast
from tests.support.neo4j import run_cypher
from tests.support.towns import ask, contents, load_places, load_town

ASSETS = (
    "MATCH (a:Asset) RETURN a.key AS key, properties(a) AS properties, a:Critical AS critical, a:Degraded AS degraded"
)


def assets_of(graph):
    return {key: rest for key, *rest in ask(graph, ASSETS)}


def assert_same(found, expected):
    for name in (each.name for each in dataclasses.fields(expected)):
        value = getattr(expected, name)
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(found, name), value, check_exact=True)
        else:
            assert getattr(found, name) == value, name


def around(network, key, km):
    return Region.near(*network.assets.set_index("key").loc[key, ["latitude", "longitude"]], km)


class Plan(StudyResult):
    _kind = "harden"
    _json_keys = ("stale",)
    values: pd.DataFrame

    def _summary(self):
        return Summary("A study", ("It found this.",), (Table("Rows", pd.DataFrame({"a": [1]})),))

    def _records(self):
        return [dataclasses.replace(record, asset_values=self.values) for record in super()._records()]


def study_of(graph, values=None):
    return Plan(values=values, _provenance=Provenance.now(graph.network(), {"k": 2}))


def values_of(graph, name):
    return dict(ask(graph, "MATCH (a:Asset) WHERE a[$name] IS NOT NULL RETURN a.key, a[$name]", name=name))


def test_what_an_analysis_writes(graph):
    load_town(graph)
    analysis = analyze(graph, k="1-3", top=2, method="benders")
    worst = {found.k: found.contingencies[0].assets for found in analysis.results}
    stored = assets_of(graph)
    assert len(analysis.ranking) == len(stored)
    for row in analysis.ranking.itertuples():
        properties, critical, degraded = stored[row.key]
        sizes = [k for k, keys in worst.items() if row.key in keys]
        names = ("contingency_rank", "single_loss", "worst_set_sizes", "service_level", "analysis_id")
        assert [properties[name] for name in names] == [
            row.rank,
            row.single_loss,
            sizes,
            row.service_level,
            analysis.id,
        ]
        assert (critical, degraded) == (bool(sizes), row.service_level < 0.9)

    sets = """MATCH (:Resilience:Analysis {id: $id, stages: 3, delta: 0.1})-[:FOUND]->(c:Resilience:Contingency)
        RETURN c.k, c.rank, c.loss, c.status, c.bound, COLLECT { MATCH (c)-[:FAILS]->(a) RETURN a.key ORDER BY a.key }
        ORDER BY c.k, c.rank"""
    assert ask(graph, sets, id=analysis.id) == [
        (row.k, row.rank, row.loss, "proved", row.bound, list(row.assets))
        for row in analysis.contingencies.itertuples()
    ]


def test_a_regional_analysis_replaces_only_its_own_assets(graph):
    network = load_town(graph)
    first = analyze(graph, k=3, method="greedy")
    before = assets_of(graph)
    was_critical = first.results[0].contingencies[0].assets[0]
    second = analyze(graph, k=1, method="greedy", region=around(network, was_critical, 6), protected=was_critical)
    after, own = assets_of(graph), set(second.ranking["key"])
    assert {key for key in after if after[key] != before[key]} == own != set(after)
    assert {key for key in own if after[key][1]} == set(second.results[0].contingencies[0].assets)
    assert_same(load_analysis(graph, first.id), first)


def test_an_analysis_is_read_back_whole_and_outlives_its_assets(graph):
    network = load_town(graph)
    load_places(graph, [(None, None)])  # no name or position either
    analysis = analyze(graph, k=[1, 2], top=2, method="benders", backup={"health_care": {"power": 1}})
    assert analysis.results[-1].rounds
    assert_same(load_analysis(graph), analysis)

    worst = analysis.results[0].contingencies[0].assets[0]
    load(graph, network.assets[network.assets["key"] != worst].drop(columns=["weight", "inside"]), replace=True)
    assert worst not in assets_of(graph)
    assert_same(load_analysis(graph, analysis.id[:6].upper()), dataclasses.replace(analysis, stale=True))


def test_results_on_changed_data_are_kept_but_rank_nothing(graph, caplog):
    load_town(graph)
    analysis, scenario = analyze(graph, k=2, method="greedy", write=False), what_if(graph, "town:0")
    study = study_of(graph, pd.DataFrame({"hardened": True}, ["town:0"]))
    load_places(graph, [(41, -96)])
    before = assets_of(graph)

    assert save(analysis, graph).stale
    assert save(study, graph).stale
    assert not save(scenario, graph).written
    assert caplog.text.count("The graph changed meanwhile") == 3
    assert assets_of(graph) == before
    assert ask(graph, "MATCH ()-[:FAILS]->() RETURN count(*)") == [(0,)]
    assert list_analyses(graph)["stale"].tolist() == [True, True]
    assert load_analysis(graph).results == analysis.results


def test_a_failed_write_keeps_the_answer_and_saves_no_part(graph, workspace, caplog):
    load_town(graph)
    analyses = [analyze(graph, k=k, method="greedy", write=False) for k in (1, 2)]
    before, study = assets_of(graph), study_of(graph)
    run_cypher(workspace, "CREATE (:Resilience {key: $key})", key=f"analysis/{analyses[1].id}")  # the second will clash
    with pytest.raises(ResilienceError):
        graph._source().save([record for each in analyses for record in each._records()])
    returned = save(analyses[1], graph)
    assert returned.results == analyses[1].results
    assert returned.write_error
    assert "could not be written" in caplog.text
    assert list_analyses(graph).empty
    assert assets_of(graph) == before

    with connect(workspace) as closed:
        pass
    assert "closed" in save(study, closed).write_error


def test_finding_an_analysis(graph):
    load_town(graph)
    with pytest.raises(ResilienceError, match="holds no analysis"):
        load_analysis(graph)
    for chosen_id in ("abc00001", "abd00002"):
        analysis = analyze(graph, k=1, method="greedy", write=False)
        provenance = dataclasses.replace(analysis._provenance, id=chosen_id)
        save(dataclasses.replace(analysis, _provenance=provenance), graph)
    study = save(study_of(graph), graph)

    assert (load_analysis(graph).id, load_analysis(graph, "abc0").id) == ("abd00002", "abc00001")
    assert list_analyses(graph)["kind"].tolist() == ["analyze", "analyze", "harden"]
    for text, complaint in [
        ("ab", "could mean"),
        ("x", "abd00002 and abc00001"),
        ("", "no analysis"),
        (study.id, "harden study"),
    ]:
        with pytest.raises(ResilienceError, match=complaint):
            load_analysis(graph, text)


def test_a_scenario_replaces_the_last_and_leaves_ranks_alone(graph):
    load_town(graph)
    analyze(graph, k=1, method="greedy")
    ranks = values_of(graph, "contingency_rank")
    assert what_if(graph, "town:0", write=True).written
    assert what_if(graph, "town:1", region=around(graph.network(), "town:1", 0.001), write=True).written
    assert values_of(graph, "scenario_level") == {"town:1": 0}
    assert values_of(graph, "contingency_rank") == ranks


def test_a_study_is_no_analysis_but_goes_stale_and_is_removed_like_one(graph):
    load_town(graph)
    first = save(study_of(graph, pd.DataFrame({"hardened": True, "order": [1, 2]}, ["town:0", "town:1"])), graph)
    second = save(study_of(graph, pd.DataFrame({"hardened": [True, None]}, ["town:2", "town:0"])), graph)
    assert values_of(graph, "hardened") == {"town:2": True}
    assert ask(graph, "MATCH (a:Analysis) RETURN a") == []
    for found, saved in zip(read_studies(graph), (first, second), strict=True):
        assert (found.kind, found.provenance, found.stale) == ("harden", saved._provenance, False)
        assert json.loads(found.properties["result"]) == saved.to_dict()
        assert found.properties["summary"] == saved._summary().to_json()

    remove(graph, analysis=first.id)
    assert (values_of(graph, "hardened"), values_of(graph, "order")) == ({"town:2": True}, {})
    load_places(graph, [(41, -96)])
    assert [(each.provenance.id, each.stale) for each in read_studies(graph)] == [(second.id, True)]


def test_puerto_rico_and_san_juan(graph, workspace, shared, cli):
    assert cli("run", shared / "data/puerto-rico/study.toml", "--workspace", workspace).exit_code == 0
    top = run_cypher(workspace, "MATCH (a:Asset) RETURN a.key ORDER BY a.contingency_rank LIMIT 1")
    assert top == [{"a.key": "cell:7749"}]

    before = assets_of(graph)
    printed = cli("analyze", "--area", "San Juan", "-k", "1-3", "--workspace", workspace, "--json").json
    city = {key for (key,) in ask(graph, "MATCH (a:Asset)-[:IN_AREA]->(:Area {name: 'San Juan'}) RETURN a.key")}
    assert 0 < printed["asset_count"] == len(city) < len(before)
    assert {key for key, now in assets_of(graph).items() if now != before[key]} == city

    island = graph.network()
    weights = island.assets["weight"].where(island.assets["key"].isin(city), 0)
    weighted = assembled(island.assets.assign(weight=weights), island.dependencies, island.rules, Lineage())
    for only, losses in [
        (sorted(city), [found["contingencies"][0]["loss"] for found in printed["results"]]),
        ((), analyze(graph, k="1-3", region=Region.area("san juan"), outside=True, write=False).contingencies["loss"]),
    ]:
        assert list(losses) == pytest.approx(
            list(analyze(weighted, k="1-3", only=only).contingencies["loss"]), rel=1e-12
        )


STATES = """MATCH (a:Asset) WHERE a.supply_state <> 'working' OR a:Failed OR a:CutOff OR a:FullLink
    RETURN a.key, [a.supply_state] + [label IN labels(a) WHERE label IN ['Failed', 'CutOff', 'FullLink']]"""


def test_states_and_flows_are_written_replaced_and_cleared(graph):
    load_coast(graph)
    before = contents(graph)[0]
    first = analyze(graph, k=1, **LINES)
    assert dict(ask(graph, STATES)) == {
        "l:c": ["failed", "Failed"],
        **{key: ["cut off", "CutOff"] for key in ("v:south", "l:d", "v:village")},
    }
    assert values_of(graph, "flow")["l:tie"] == pytest.approx(50)
    assert "v:yard" not in values_of(graph, "contingency_rank")
    found = "MATCH (c:Contingency) RETURN c.people_without_power, c.unserved_generation, c.guessed"
    assert ask(graph, found) == [(pytest.approx(3000), pytest.approx(30), ["l:c"])]

    second = analyze(graph, k=1, outside=True, region=Region.near(18.2, -66, 1), **LINES | {"only": "l:a"})
    assert dict(ask(graph, STATES))["l:a"] == ["failed", "Failed"]
    assert set(values_of(graph, "supply_analysis_id").values()) == {second.id}
    third = analyze(graph, k=1, **LINES | {"only": "l:a"})
    assert dict(ask(graph, STATES)) == {
        "l:a": ["failed", "Failed"],
        "l:b": ["full", "FullLink"],
        "v:north": ["behind a full corridor"],
    }
    assert values_of(graph, "flow") == pytest.approx({"l:tie": 60, "l:a": 0, "l:b": -60, "l:c": 30, "l:d": 10})

    for each in (first, second):
        remove(graph, analysis=each.id)
    assert len(ask(graph, STATES)) == 3
    remove(graph, analysis=third.id)
    assert contents(graph)[0] == before


def test_an_analysis_with_flows_is_read_back_whole_and_repeated(graph):
    load_coast(graph, plant={"capacity": 75})
    analysis = analyze(graph, k="1-2", top=2, after="72h", **LINES)
    assert analysis.notes and analysis.results[-1].contingencies[0].together
    assert_same(load_analysis(graph), analysis)
    again = repeat(graph, analysis.id)
    assert [each.contingencies for each in again.results] == [each.contingencies for each in analysis.results]
    hurried = analyze(graph, k=1, time_limit=1e-9, **LINES)
    assert_same(load_analysis(graph), hurried)
    assert query(graph, "ranking").rows["estimate"].all()


def test_an_analysis_of_the_first_release_loads_and_differs_in_nothing_new(graph):
    import_graph(graph, Path(__file__).parents[1] / "fixtures/format-1.zip")
    old = load_analysis(graph)
    assert (old.settled, old.notes, old.base_loss, old.results[0].contingencies[0].unserved) == (False, (), None, {})
    found = compare(old, repeat(graph, old.id))
    assert found.same_measure and found.parameters.empty and found.rules.empty
    stored = json.loads(ask(graph, "MATCH (a:Analysis) RETURN a.details ORDER BY a.created DESC")[0][0])
    assert list(stored["results"][0]["contingencies"][0]) == ["rank", "loss", "assets", "service_by_stage", "chosen"]


def test_a_class_that_is_named_like_a_state_keeps_its_label(graph):
    rules = Rules.from_dict({"classes": {"failed": {}}})
    load(graph, pd.DataFrame({"id": ["1"], "class": "failed", "latitude": 18, "longitude": -66}), rules=rules)
    remove(graph, analysis=analyze(graph, k=1).id)
    assert ask(graph, "MATCH (a:Failed) RETURN count(a)") == [(1,)]


def test_each_area_with_flows_equals_an_analysis_of_each(graph, tmp_path):
    load_coast(graph, plant={"capacity": 75})
    bands = {"Hills": shapely.box(-67, 17.9, -65, 19), "Coast": shapely.box(-67, 17, -65, 17.9)}
    features = [
        {"type": "Feature", "properties": {"name": n}, "geometry": b.__geo_interface__} for n, b in bands.items()
    ]
    (tmp_path / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    load_areas(graph, tmp_path / "areas.geojson")
    options = {"k": 1, "stages": 1, "outside": True, **LINES}  # settled must look further upstream than the stages say
    found = analyze_each_area(graph, workers=1, **options)
    for name in bands:
        alone = analyze(graph, region=Region.area(name), write=False, **options)
        assert found.analyses[name].results[0].contingencies == alone.results[0].contingencies
    assert found.areas.set_index("area").at["Coast", "loss"] == pytest.approx(7500)
    assert "In Coast, the worst set would leave 3,000 people without power" in repr(found)
    assert found.notes and found.to_dict()["notes"] == list(found.notes) and found.notes[0] in repr(found)
    latest = query(graph, "worst-sets").rows["analysis_id"][0]
    assert set(values_of(graph, "supply_analysis_id").values()) == {latest}
