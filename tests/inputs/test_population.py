import pandas as pd
import pytest

from resilience_graph import ResilienceError, Rules
from resilience_graph.inputs.population import with_population
from resilience_graph.model.tables import standard_assets

RULES = Rules.load("lifelines")
ASSETS = pd.DataFrame(
    [
        ("west", "substation", 0.0, None),
        ("east", "substation", 0.4, None),
        ("yard", "substation", 0.9, None),
        ("plant", "thermal_generation", 0.2, None),
        ("line", "power_line", 0.15, None),
        ("fork", "junction", 0.15, None),
        ("tank", "water_tank", 0.15, None),
        ("port", "transport", 0.15, None),
        ("tap", "water_node", 0.3, 70),
    ],
    columns=["id", "class", "longitude", "demand"],
).assign(source="t", latitude=0)
TOTAL = {"total_demand": {"generation": 90}}


@pytest.fixture
def villages(tmp_path):
    path = tmp_path / "villages.csv"
    path.write_text("name,lat,lon,population\nA,0.01,0.05,100\nB,0.01,0.15,300\nC,0.01,0.35,50\n")
    return path


@pytest.fixture
def assets():
    return standard_assets(ASSETS, RULES)[::-1]


def test_only_what_serves_people_gets_a_weight_and_the_rows_keep_their_order(assets, villages):
    found = with_population(assets, RULES, villages, {})
    assert found["key"].equals(assets["key"])
    assert found.set_index("id")["weight"].loc[lambda weight: weight > 0].to_dict() == {
        "west": 400,
        "east": 50,
        "tap": 450,
    }
    assert set(found["weight_unit"]) == {"people"}
    assert found["demand"].equals(assets["demand"])


def test_demand_follows_people_and_leaves_no_consumer_with_none(assets, villages):
    demand = with_population(assets, RULES, villages, TOTAL).set_index("id")["demand"].dropna()
    assert demand.pop("tap") == 70
    assert demand.sum() == pytest.approx(90)
    assert demand["west"] == pytest.approx(8 * demand["east"])
    assert 0 < demand["yard"] < demand.mean() / 100


def test_a_second_time_changes_nothing_and_only_a_replaced_demand_is_said(assets, villages, caplog):
    once = with_population(assets, RULES, villages, TOTAL)
    pd.testing.assert_frame_equal(with_population(once, RULES, villages, TOTAL), once)
    assert "replaces" not in caplog.text
    with_population(once, RULES, villages, {"total_demand": {"piped_water": 5}})
    assert "replaces the demand that t:tap had" in caplog.text


def test_what_cannot_be_spread_is_refused(assets, villages):
    with pytest.raises(ResilienceError, match=r"No consumer of generation.*\(substation\)"):
        with_population(assets[assets["class"] != "substation"], RULES, villages, TOTAL)
    with pytest.raises(ResilienceError, match=r"Nobody in .*villages.csv lives near"):
        with_population(assets.assign(latitude=50), RULES, villages, {})
    with pytest.raises(ResilienceError, match="No asset that serves people has a position"):
        with_population(assets.assign(latitude=float("nan")), RULES, villages, {})
    with pytest.raises(ResilienceError, match="Name it with `column` in the study"):
        with_population(assets, RULES, villages, {"column": "heads"})
    both = Rules.from_dict({"base": "lifelines", "classes": {"water_node": {"needs": ["piped_water", "generation"]}}})
    with pytest.raises(ResilienceError, match="an asset has one demand"):
        with_population(assets, both, villages, {"total_demand": {"generation": 1, "piped_water": 1}})
