"""Several analyses in one graph: which stands on each asset, and that every query answers from one alone."""

from pathlib import Path

import pytest
from pytest import approx

from resilience_graph import (
    Region,
    analyze,
    analyze_each_area,
    import_graph,
    list_analyses,
    load_analysis,
    query,
    remove,
)
from resilience_graph.cypher.browser import saved_queries
from resilience_graph.errors import ResilienceError
from tests.support.coast import LINES, load_coast, load_coast_areas
from tests.support.neo4j import run_cypher
from tests.support.towns import ask

FIXTURES = Path(__file__).parents[1] / "fixtures"
OPTIONS = {"k": 1, "settled": True, "delta": 0}
RINGED = "MATCH (a:Asset&(Critical|Degraded|Failed|CutOff)&!EarlierResult) RETURN DISTINCT a.analysis_id"
ADDED = """precedence place area area_rank area_count unranked service_levels strike_km group_ranking group_losses
    network_roles supply_keys supply_states supply_levels flows flow_limits"""


@pytest.fixture
def coast(graph):
    load_coast(graph)
    load_coast_areas(graph)
    return graph


def of_area(graph, name, **options):
    return analyze(graph, region=Region.area(name), **OPTIONS | options)


def on_assets(graph):
    found = ask(graph, "MATCH (a:Asset) RETURN a.key, properties(a), labels(a)")
    return {key: (properties, sorted(labels)) for key, properties, labels in found}


def answers(graph, **settings):
    names = ("ranking", "worst-sets", "cascade", "near", "network", "shortages", "supply-routes", "cuts-off")
    return {name: query(graph, name, **settings).to_dict() for name in names}


def test_later_analyses_change_no_answer_of_an_earlier_one_and_removing_them_leaves_no_trace(coast):
    whole = analyze(coast, k=1, **LINES)
    before, stood = answers(coast), on_assets(coast)
    assert all(each["rows"] and each["region"] == "the whole graph" for each in before.values())

    later = [of_area(coast, "north hills"), of_area(coast, "Peñón Coast", outside=True)]
    assert ask(coast, RINGED) == [(later[1].id,)]
    assert answers(coast, analysis="whole") == before
    assert query(coast, "ranking", analysis=whole.id[:5].upper()).analysis_id == whole.id

    remove(coast, analysis=later[1].id)
    assert ask(coast, RINGED.replace("|Failed|CutOff", "")) == [(later[0].id,)]
    assert ask(coast, "MATCH (a:Failed|CutOff) RETURN DISTINCT a.supply_analysis_id") == [(later[0].id,)]
    assert query(coast, "ranking").region == "North Hills"
    remove(coast, analysis=later[0].id)
    assert on_assets(coast) == stood
    assert answers(coast) == before


def test_each_area_has_the_row_of_its_own_analysis(coast):
    def areas(**settings):
        rows = query(coast, "areas", **settings).to_dict()["rows"]
        return {row["name"]: (row["critical"], row["service_level"], row["analysis_id"]) for row in rows}

    shore = of_area(coast, "Peñón Coast")
    assert areas() == {"Peñón Coast": (1, 0, shore.id), "North Hills": (None, None, None)}
    hills = of_area(coast, "North Hills")
    assert areas() == {"Peñón Coast": (1, 0, shore.id), "North Hills": (1, 0, hills.id)}
    assert query(coast, "near").rows["key"][0] == hills.ranking["key"][0]  # though the coast's worst asset loses more
    again = of_area(coast, "Peñón Coast", outside=True, only="l:d")  # ranks no less of the hills, and is later
    assert areas() == {"Peñón Coast": (1, approx(5000 / 7500), again.id), "North Hills": (1, 0, hills.id)}
    assert areas(analysis=shore.id) == {"Peñón Coast": (1, 0, shore.id), "North Hills": (None, None, None)}

    assert query(coast, "ranking", analysis="PENON").analysis_id == again.id
    with pytest.raises(ResilienceError, match=r'(?s)2 analyses match "n".*of Peñón Coast.*of North Hills'):
        query(coast, "ranking", analysis="n")
    with pytest.raises(ResilienceError, match='No analysis matches "Ponce"'):
        query(coast, "ranking", analysis="Ponce")


def test_of_areas_analysed_together_the_one_that_loses_most_is_shown(coast, workspace):
    found = analyze_each_area(coast, workers=1, **OPTIONS)
    assert found.areas["area"].tolist() == ["Peñón Coast", "North Hills"]  # so it is not the last to be analysed

    def check():
        answer = query(coast, "ranking")
        assert answer.analysis_id == found.analyses["Peñón Coast"].id
        assert "Peñón Coast is number 1 of 2 areas" in repr(answer)
        assert query(coast, "areas").rows["critical"].tolist() == [1, 1]

    check()
    now = on_assets(coast)
    # As an earlier release left it.
    run_cypher(workspace, "MATCH (a:Analysis) SET a += $nulls", nulls=dict.fromkeys(ADDED.split()))
    run_cypher(workspace, "MATCH (n:EarlierResult) REMOVE n:EarlierResult")
    assert "resilience db open" in coast._store.query(saved_queries()["cascade"].text)[1][0]["note"]
    check()
    assert on_assets(coast) == now


def test_a_picture_never_has_the_rings_of_another_analysis(coast, workspace, cli):
    whole = analyze(coast, k=1, **LINES)
    stood = on_assets(coast)
    of_area(coast, "Peñón Coast")
    picture = saved_queries()["cascade"].picture.replace("null AS analysis", "'whole' AS analysis")
    (refused,) = coast._store.query(picture)[1]
    assert refused["picture"] is None and f"`resilience db open --analysis {whole.id}`" in refused["note"]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("webbrowser.open", lambda address: False)
        assert cli("db", "open", "--analysis", whole.id, "--workspace", workspace).exit_code == 0
    assert on_assets(coast) == stood
    assert coast._store.query(picture)[1][0]["picture"]
    assert query(coast, "analyses").rows["region"].tolist() == ["the whole graph", "Peñón Coast"]


@pytest.mark.parametrize("archive", ["format-1.zip", "format-2.zip"])
def test_every_analysis_of_an_earlier_release_answers(graph, archive):
    import_graph(graph, FIXTURES / archive)
    recorded = list_analyses(graph)
    for analysis_id in recorded["id"][(recorded["kind"] == "analyze") & ~recorded["stale"]]:
        analysis = load_analysis(graph, analysis_id)
        ranking = query(graph, "ranking", top=1000, analysis=analysis_id).rows
        columns = ["key", "single_loss", "worst_set_sizes"]
        assert ranking[columns].to_numpy().tolist() == analysis.ranking[columns].to_numpy().tolist()
        levels = query(graph, "cascade", top=1000, analysis=analysis_id).rows.set_index("key")["service_level"]
        hit = analysis.ranking.set_index("key")["service_level"].loc[lambda level: level < 1]
        assert len(hit) and levels[hit.index].tolist() == approx(hit.tolist())
        if analysis.group_ranking is not None:
            groups = query(graph, "groups", top=1000, analysis=analysis_id).rows
            assert groups["key"].tolist() == analysis.group_ranking["key"].tolist()
    assert ask(graph, RINGED) == [(load_analysis(graph).id,)]
