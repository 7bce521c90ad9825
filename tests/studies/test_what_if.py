import itertools
import json

import numpy as np
import pytest

from resilience_graph import Network, Region, ResilienceError, analyze, infer, load, what_if
from resilience_graph.cascade.explain import still_growing
from resilience_graph.case.source import source_of
from resilience_graph.inputs.areas import read_areas
from tests.support.assumptions import hospital_network, random_dependence
from tests.support.neo4j import run_cypher
from tests.support.networks import problem_of, random_network, random_tables, reference_network, slow_loss

WEST = Region.from_dict({"bbox": [-88.2, 39, -88.08, 41]})


def test_a_small_cascade_by_hand():
    found = what_if(hospital_network(), "plant", stages=2, delta=0)
    assert found.failed == ("n:plant",)
    assert found.loss == pytest.approx(2 + (2 + 4))
    assert found.service_by_stage == pytest.approx((12 / 14, 8 / 14))
    by_class = found.service_by_class.set_index(["class", "stage"])["service_level"]
    assert by_class["substation"].tolist() == [0.5, 0.5]
    assert found.worst_hit[["key", "loss", "chain"]].to_numpy().tolist() == [
        ["n:hospital", pytest.approx(4), ("n:plant", "n:east", "n:hospital")],
        ["n:east", 2, ("n:plant", "n:east")],
    ]
    assert found.levels.set_index("key").loc["n:hospital", "stage_0":].tolist() == pytest.approx([1, 1, 0.6])


def test_why_tells_of_the_essential_service_the_backup_and_the_chain():
    options = {"delta": 0, "essential": "health_care:power", "backup": {"hospital": {"power": 2}}}
    assert what_if(hospital_network(), "plant", why="hospital", **options).why[0].sentences == (
        "n:hospital (health care) has lost 80% of its service by stage 3.",
        "The cause is power, which is essential to it: nothing else makes up for what it no longer gets from 1 of its "
        "2 suppliers of power.",
        "Its backup stands in for lost power for 2 stages, and then runs out.",
        "The main chain of suppliers:",
        "  1. n:plant (thermal generation) fails.",
        "  2. n:east (substation) gets 100% of its generation from n:plant. By stage 2 it has lost 100% of its "
        "service, and this link carries all of that loss.",
        "  3. n:hospital gets 80% of its power from n:east. By stage 3 it has lost 80% of its service, and this link "
        "carries all of that loss.",
    )


@pytest.mark.parametrize(
    ("failed", "why", "options", "words"),
    [
        (["east", "tower"], "hospital", {}, "56% comes through comms and 44% through power"),
        ("east", "east", {}, "is one of the failures"),
        ("east", "plant", {}, "no suppliers"),
        ("west", "east", {}, "no loss reaches it in 3 stages"),
        ("east", "hospital", {"backup": {"hospital": {"power": 5}}}, "to the end of this scenario"),
        ([], "hospital", {"down": "tower"}, "n:tower (cell tower) is already down"),
        (["west", "plant"], "substation", {}, "n:east (substation) has lost 100%"),
    ],
)
def test_why_has_words_for_each_case(failed, why, options, words):
    assert words in repr(what_if(hospital_network(), failed, why=why, delta=0, **options))


@pytest.mark.parametrize("seed", range(16))
def test_explanations_add_up_and_chains_follow_dependencies(seed):
    network = random_network(seed)
    found = what_if(
        network, ["t:00", "t:01"], why=network.assets["key"][2:].tolist(), **random_dependence(network, seed)
    )
    edges = set(zip(network.dependencies["supplier"], network.dependencies["asset"], strict=True))
    for each in found.why:
        assert min(1, each.suppliers["passed_on"].sum()) == pytest.approx(1 - each.service_level, abs=1e-8)
        assert bool(each.chain) == (each.service_level < 1)
        if each.chain:
            assert (each.chain[0] in found.failed, each.chain[-1]) == (True, each.asset)
            assert set(itertools.pairwise(each.chain)) <= edges
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_class_fails_whole():
    network = random_network(1)
    rows = np.flatnonzero(network.assets["class"] == "water")
    found = what_if(network, "water")
    assert found.failed == tuple(network.assets["key"][rows])
    assert found.loss == pytest.approx(slow_loss(problem_of(network, 1).system, rows))


def test_every_failure_is_named():
    network = Network(*random_tables(2, 30))
    keys = network.assets["key"][network.assets["class"] != "water"].head(9).tolist()
    found = what_if(network, [*keys[:5], "water"], down=keys[5:])
    words = " ".join(found._summary().sentences)
    assert all(key in words for key in keys)
    assert f"all {(network.assets['class'] == 'water').sum()} of the class water" in words
    assert " more" not in found._summary().title + words


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_worst_hit_do_not_depend_on_the_unit_of_weights(scale):
    assets, dependencies = random_tables(2, 30)
    failed = dependencies["supplier"].mode()[0]
    plain, scaled = (
        what_if(Network(assets.assign(weight=assets["weight"] * each), dependencies), failed) for each in (1, scale)
    )
    assert len(plain.worst_hit) > 3
    assert scaled.worst_hit["key"].tolist() == plain.worst_hit["key"].tolist()


def test_a_failure_that_cannot_reach_the_region_is_noticed(caplog):
    network = Network(*random_tables(2, 30))
    near = set(source_of(network).network(WEST, stages=1).assets["key"])
    far = next(key for key in network.assets["key"] if key not in near)
    for follower in ("closed-form", "mccormick"):
        found = what_if(network, [far, "ems"], region=WEST, stages=1, follower=follower)
        assert (found.loss, found.failed) == (0, ())
    assert f"{far} changes nothing" in caplog.text
    assert "ems changes nothing" in caplog.text
    assert "nothing more fails" in repr(found)
    with pytest.raises(ResilienceError, match="`why` needs an asset of the region"):
        what_if(network, far, region=WEST, why=far)


def test_a_growing_cascade_is_noticed(caplog):
    what_if(hospital_network(), "plant", stages=3)
    assert "still growing" not in caplog.text
    what_if(hospital_network(), "plant", stages=2)
    assert "still growing fast at stage 2" in caplog.text
    assert not still_growing([0.5])
    assert not still_growing([0.9999, 0.999])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"failed": []}, "Nothing fails"),
        ({"failed": "n:eastt"}, "Did you mean 'n:east'"),
        ({"static": True, "follower": "bilinear"}, "not both"),
        ({"solver": "highs"}, "needs no solver"),
        ({"time_limit": 3}, "Only the static case"),
        ({"write": True}, "no graph to write to"),
        ({"k": 3}, "unknown key 'k'"),
    ],
)
def test_bad_requests_are_refused(options, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        what_if(hospital_network(), **{"failed": "east", **options})


def test_the_command_prints_json_and_words(cli):
    cli("generate", "--out", "town")
    arguments = ("what-if", "town:0", "substation", "--assets", "town/assets.csv", "--why", "health_care")
    found = cli(*arguments, "--json").json
    assert found["loss"] == pytest.approx(found["full_service"] * (1 - np.mean(found["service_by_stage"])))
    assert found["why"][0]["sentences"][0] in cli(*arguments).stdout


def test_write_puts_the_last_levels_on_the_nodes(cli, graph, workspace):
    cli("generate", "--out", "town")
    load(graph, "town/assets.csv")
    infer(graph)
    query = "MATCH (a:Resilience:Asset) RETURN a.key AS key, a.scenario_level AS level"
    expected = what_if(graph, "town:0").levels.set_index("key")["stage_3"].to_dict()
    assert {row["level"] for row in run_cypher(workspace, query)} == {None}
    assert cli("what-if", "town:0", "--write", "--workspace", workspace, "--json").json["written"]
    assert {row["key"]: row["level"] for row in run_cypher(workspace, query)} == pytest.approx(expected)


def test_the_worst_failures_for_san_juans_hospitals_are_proved_and_explained(shared):
    areas = read_areas(shared / "data/puerto-rico/municipios.geojson").set_index("name")
    options = {"region": Region.within(areas["geometry"]["San Juan"]), "for_": "health_care", "essential": "power"}
    network = reference_network(shared, "puerto-rico")
    found = analyze(network, k=3, **options).results[0]
    scenario = what_if(network, found.contingencies[0].assets, why="health_care", **options)
    assert (found.status, found.contingencies[0].loss) == ("proved", pytest.approx(scenario.loss))
    assert scenario.why[0].sentences[1].startswith("The cause is power, which is essential to it")
    assert scenario.why[0].chain[0].startswith("substation:")
