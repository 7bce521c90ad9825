import numpy as np
import pandas as pd
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.model.network import Network
from resilience_graph.model.region import Region
from resilience_graph.model.rules import Rules
from resilience_graph.studies.sensitivity import study as sensitivity_module
from resilience_graph.studies.sensitivity.study import sensitivity
from tests.support.networks import problem_of, random_network, random_tables, slow_worst_losses

ONLY_RULES = {"vary_delta": [], "weight_draws": 0}


@pytest.fixture
def brewery():
    """A small generator beside a weighty substation, and a large plant far from it."""
    assets = {
        "id": ["brewery", "plant", "substation"],
        "class": ["thermal_generation", "thermal_generation", "substation"],
        "latitude": [40.01, 40.5, 40],
        "longitude": -88,
        "capacity": [3.7, 1461, None],
        "weight": [1, 1, 50],
    }
    return Network(pd.DataFrame(assets), infer=True)


def test_an_asset_that_one_rule_makes_critical_is_an_artefact(brewery):
    found = sensitivity(brewery, k=1, top=0, vary_rules=["planning"], weight_draws=3)
    verdicts = found.assets.set_index("key")[["verdict", "depends_on"]].to_dict("index")
    assert verdicts == {
        "assets:brewery": {"verdict": "artefact", "depends_on": ("rules",)},
        "assets:plant": {"verdict": "overlooked", "depends_on": ("rules",)},
    }
    assert found.artefacts == ("assets:brewery",) and "because of the rules: assets:brewery" in repr(found)


def test_an_asset_that_is_always_critical_is_robust(brewery):
    assert sensitivity(brewery, k=1, top=2, vary_rules=["planning"], weight_draws=0).robust == ("assets:substation",)


def test_each_run_equals_a_study_made_that_way():
    assets, stated = random_tables(3, size=14)
    stated, region = stated.head(4), Region.bbox(-88.06, 39, -87, 41)
    assets = assets.drop(columns="weight")
    nearest = Rules.from_dict({"inference": {"nearest": 1}, "classes": {"water": {"weight": 99}}})
    network = Network(assets, stated, infer=True)

    found = sensitivity(
        network, k=2, region=region, outside=True, vary_rules=[nearest], vary_delta=[0.5], weight_draws=1
    )

    def worst(network, **options):
        return slow_worst_losses(problem_of(network, 2, region=region, outside=True, **options))[0]

    assert found.runs["run"].tolist() == ["as given", "rules custom", "δ = 0.5", "equal weights", "weights, draw 1"]
    assert found.runs["loss"].tolist()[:4] == pytest.approx(
        [
            worst(network),
            worst(Network(assets, stated, rules=nearest, infer=True)),
            worst(network, delta=0.5),
            worst(Network(assets.assign(weight=1), stated, infer=True)),
        ]
    )
    assert (found.runs["given_set_loss"] <= found.runs["loss"] + 1e-9).all()


def test_the_seed_decides_the_draws_and_stated_data_is_not_inferred():
    first, again, other = (sensitivity(random_network(0), k=2, seed=seed, weight_draws=2) for seed in (1, 1, 2))
    assert first.runs["loss"].tolist() == again.runs["loss"].tolist() != other.runs["loss"].tolist()
    assert "rules" not in set(first.runs["assumption"]) and "rules were not varied" in repr(first)


def test_a_large_plant_is_no_artefact_of_rules_that_weigh_by_capacity(brewery):
    network = Network(brewery.assets, rules="planning", infer=True)
    assert sensitivity(network, k=1, top=0, only="thermal_generation", weight_draws=0).robust == ("assets:plant",)
    named = sensitivity(network, k=1, top=0, only="thermal_generation", vary_rules=["default"], weight_draws=0)
    assert named.artefacts == ("assets:plant",)


def test_the_users_own_figures_are_varied_one_kind_at_a_time():
    def rules(nearest=3, max_km=6.0, least=40, stages=1):
        return {
            "inference": {"nearest": nearest, "max_km": max_km},
            "services": {"power": {"by_capacity": True, "min_capacity": least}, "water": {"nearest": "all"}},
            "classes": {"health_care": {"essential": ["power"], "backup": {"power": stages}}},
        }

    def loss(**changes):
        network = Network(assets, rules=Rules.from_dict(rules(**changes)), infer=True)
        return slow_worst_losses(problem_of(network, 1))[0]

    rng, classes = np.random.default_rng(1), ["substation", "substation", "health_care", "cell_tower", "water"] * 6
    assets = pd.DataFrame({"id": range(30), "class": classes, "capacity": rng.uniform(10, 120, 30)})
    assets = assets.assign(latitude=rng.uniform(40, 40.08, 30), longitude=rng.uniform(-88.1, -88, 30))
    found = sensitivity(Network(assets, rules=Rules.from_dict(rules()), infer=True), k=1, workers=1, **ONLY_RULES)
    losses = found.runs.set_index("run")["loss"].to_dict()
    drawn = [losses.pop(f"shares, draw {number}") for number in (1, 2, 3, 4)]
    assert len({*drawn, losses["as given"]}) == 5
    assert losses == pytest.approx(
        {
            "as given": loss(),
            "fewer suppliers": loss(nearest=2),
            "more suppliers": loss(nearest=5),
            "reach ÷ 1.5": loss(max_km=4),
            "reach × 1.5": loss(max_km=9),
            "least capacity ÷ 2": loss(least=20),
            "least capacity × 2": loss(least=80),
            "shorter backup": loss(stages=0),
            "longer backup": loss(stages=2),
        }
    )


def test_a_change_that_no_cascade_feels_is_no_run():
    assets = {"id": ["yard", "clinic"], "class": ["substation", "health_care"], "latitude": [40, 40.1], "longitude": 0}
    network = Network(pd.DataFrame(assets), rules="lifelines", infer=True)
    found = sensitivity(network, k=1, settled=True, workers=1, **ONLY_RULES)
    assert found.runs["run"].tolist() == ["as given"] and "do not count as runs: fewer suppliers;" in repr(found)
    found = sensitivity(network, k=1, settled=True, after="72h", workers=1, **ONLY_RULES)
    assert found.runs["worst_set"].tolist() == [("assets:clinic",), ("assets:yard",)]
    assert found.runs["run"].tolist() == ["as given", "shorter backup"]  # 48 hours, for the 96 that hospitals plan


def test_named_rules_must_fit(brewery):
    rules = Rules.from_dict({"classes": {"depot": {"needs": ["power"]}}})
    assets = brewery.assets.assign(**{"class": ["depot", "substation", "substation"]})
    with pytest.raises(ResilienceError, match=r"Under rules planning: .* no class 'depot'"):
        sensitivity(Network(assets, rules=rules, infer=True), k=1, vary_rules="planning")


def test_an_interrupted_study_keeps_its_runs(monkeypatch):
    run = sensitivity_module._run

    def until_the_weights(question, variant):
        if variant.assumption == "weights":
            raise KeyboardInterrupt
        return run(question, variant)

    monkeypatch.setattr(sensitivity_module, "_run", until_the_weights)
    found = sensitivity(random_network(0), k=2, workers=1)
    assert (len(found.runs), found.interrupted) == (3, True) and "partial" in repr(found)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"vary_delta": [2]}, "from 0 to 1"), ({"vary_rules": "absent.toml"}, "rules file"), (ONLY_RULES, "nothing to")],
)
def test_bad_input(options, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        sensitivity(random_network(0), **options)
