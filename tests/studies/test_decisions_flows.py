"""harden, repair, sensitivity and sweep, on networks with flows."""

import functools
import itertools

import pytest

from resilience_graph import (
    Network,
    Region,
    ResilienceError,
    analyze,
    harden,
    load,
    load_network,
    repair,
    sensitivity,
    sweep,
)
from resilience_graph.case import prepare
from resilience_graph.model import rows_named
from resilience_graph.studies import repair as repair_module
from resilience_graph.studies.infer import infer
from tests.studies.test_repair import slow_loss_over_time
from tests.support.valley import RULES, link, network_of, seeded, site, valley

LINES = [*(f"line{n}" for n in range(5)), "chord"]


def loss_by_names(network, **options):
    case = prepare(network, options)
    return functools.cache(lambda names: case.evaluator.loss(rows_named(network, sorted(names))))


@pytest.mark.parametrize("seed", range(3))
def test_harden_equals_enumeration(seed):
    network, options = seeded(seed), {"settled": seed != 1}
    loss, fallible = loss_by_names(network, **options), {*LINES, "pump", "plant0"}
    least = min(
        max(loss(frozenset(failed)) for failed in itertools.combinations(fallible - set(plan), 2))
        for plan in itertools.combinations(fallible, 2)
    )
    found = harden(network, budget=2, k=2, steps=1, only=sorted(fallible), **options)
    assert (found.status, found.loss_after) == ("proved", pytest.approx(least))


def test_harden_protects_a_line_that_loses_nothing_alone():
    found = harden(valley(), budget=1, k=2, only=["wide", "narrow"], settled=True, costs={"wide": 1, "narrow": 2})
    assert found.hardened == ("v:wide",) and found.loss_after == pytest.approx(0)
    assert found.people_without_before["power"] == pytest.approx(5500)
    assert found._summary().sentences[0].startswith("Without hardening, the worst case leaves 5,500 people")
    assert not {"junction", "power_connection"} & set(harden(valley(), budget=20, k=1, steps=1).plan["class"])


@pytest.mark.parametrize("seed", range(6))
def test_repair_equals_enumeration(seed):
    network, crews, options = seeded(seed), 1 + seed % 3, {"settled": bool(seed % 2)}
    durations = dict(zip(["line0", "line2", "line4", "plant0", "pump"], [1, 2.5, 1, 4, 0.5 + seed], strict=True))
    loss = loss_by_names(network, **options)

    def rate(failed):
        return loss(failed) - loss(frozenset())

    found = repair(network, list(durations), crews=crews, durations=durations, **options)
    least = min(slow_loss_over_time(rate, order, durations, crews) for order in itertools.permutations(durations))
    assert (found.status, found.estimated, found.loss) == ("proved", False, pytest.approx(least))


def test_lines_in_series_give_nothing_until_both_are_mended():
    found = repair(valley(), ["first", "second", "narrow"], settled=True)
    assert found.order[-1] == "v:narrow" and found.loss == pytest.approx(2 * 1000)
    assert found.schedule["service_after"].tolist() == pytest.approx([5 / 6, 1, 1])
    assert "500 people without power" in found._summary().sentences[0]
    with pytest.raises(ResilienceError, match="cannot fail"):
        repair(valley(), ["first", "bend"])


def test_a_repair_by_the_dispatch_is_never_called_proved(monkeypatch):
    exact = repair(seeded(1), LINES)
    monkeypatch.setattr(repair_module, "_MOST_BY_LP", 5)
    found = repair(seeded(1), LINES)
    assert (exact.status, found.status, found.estimated) == ("proved", "unproved", True)
    assert "quick dispatch" in repr(found) and found.loss == pytest.approx(exact.loss, rel=0.1)
    assert repair(seeded(1), LINES, crews=6).status == "proved"


def test_sensitivity_finds_what_rests_on_a_guessed_rating():
    options = {"only": ["wide", "narrow", "second"], "settled": True, "weight_draws": 0, "vary_delta": [], "workers": 1}
    found = sensitivity(valley({"narrow": "capacity"}), k=1, top=0, vary_ratings=[1.5, 2], **options)
    assert found.artefacts == ("v:wide",) and found.assets["depends_on"].iloc[0] == ("ratings",)
    assert "because of the guessed ratings" in repr(found) and "rests on the guessed rating" in repr(found)
    losses = found.runs.set_index("run")["loss"]
    assert losses["demand × 0.8"] < losses["as given"] < losses["demand × 1.2"]
    assert losses["guessed ratings × 2"] == pytest.approx(1000)
    with pytest.raises(ResilienceError, match="No guessed rating"):
        sensitivity(valley(), k=1, vary_ratings=[2], **options)
    with pytest.raises(ResilienceError, match="Each factor on demand"):
        sensitivity(valley(), k=1, vary_demand=[0], **options)


def test_other_rules_keep_the_links():
    options = {"k": 1, "only": ["first", "second"], "settled": True, "weight_draws": 0, "vary_delta": [], "workers": 1}
    found = sensitivity(valley(infer=True), vary_rules=["nearest=1", "nearest=5"], vary_demand=[], **options)
    assert found.runs["run"].tolist() == ["as given", "nearest 1", "nearest 5"]
    assert found.runs["loss"][1] == pytest.approx(1000) and found.robust == ("v:first", "v:second")


def test_a_member_that_adds_nothing_is_not_critical():
    rows = [site("plant", "plant"), site("bus", "substation", demand=1), *(link(n, "plant", "bus") for n in "abc")]
    found = sensitivity(network_of(rows), k=2, only="power_line", workers=1)
    assert found.assets.empty and "0 critical assets" in repr(found)
    assert "δ was not varied" in repr(found) and len(found.runs) == 4


def test_a_loss_in_megawatts_moves_with_the_demand():
    bus = site("bus", "substation", demand=10, weight=10, weight_unit="MW")
    found = sensitivity(
        network_of([site("plant", "plant"), bus, link("a", "plant", "bus")]), k=1, weight_draws=0, workers=1
    )
    assert found.runs["loss"].tolist() == pytest.approx([30, 24, 36]) and "Loss is in MW, summed" in repr(found)


def test_the_graph_gives_what_files_do(graph, tmp_path):
    network = valley({"narrow": "capacity"}, infer=True)
    assets = network.assets.drop(columns=["key", "inside", "weight_unit"])
    is_link = assets["from"].notna()
    assets = assets.assign(source=assets["source"].mask(is_link, "line"), latitude=assets["latitude"] + 40)
    assets[~is_link].dropna(axis="columns", how="all").to_csv(tmp_path / "sites.csv", index=False)
    assets[is_link].dropna(axis="columns", how="all").to_csv(tmp_path / "links.csv", index=False)
    load(graph, tmp_path / "sites.csv", rules=RULES)
    load_network(graph, tmp_path / "links.csv")
    infer(graph)
    network, options = graph.network(), {"k": 1, "only": "power_line", "settled": True, "workers": 1}
    rebuilt = Network(network.assets, rules=RULES, infer=True)
    region = Region.from_dict({"bbox": [0.305, 39, 0.315, 41]})  # the clinic alone
    stored, held = (
        sensitivity(each, vary_rules="nearest=1", weight_draws=0, region=region, outside=True, **options)
        for each in (graph, rebuilt)
    )
    assert {"nearest 1", "guessed ratings × 2"} < set(stored.runs["run"]) and stored.runs["loss"].min() > 0
    assert stored.runs["loss"].tolist() == pytest.approx(held.runs["loss"].tolist()) and stored.write_error is None


def test_a_settled_sweep_has_the_true_stages(tmp_path):
    options = {"k": "1-2", "settled": True, "only": "power_line"}
    swept = sweep(valley(), workers=1, out=tmp_path, plots="none", **options)
    analysis = analyze(valley(), **options)
    assert swept.cells["stages"].tolist() == [3, 3] and swept.focus == (3, 2)
    assert swept.cells["loss"].tolist() == pytest.approx([each.contingencies[0].loss for each in analysis.results])
    assert swept.service_by_stage["stage"].max() == 3 and set(swept.shares["asset"]) == {"v:clinic"}
    assert swept.people_without["power"] == pytest.approx(5500) and "settles in 3 stages" in repr(swept)
    assert "losses" in swept.figures()
