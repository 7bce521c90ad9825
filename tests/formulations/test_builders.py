import pyomo.environ as pyo
import pytest

from resilience_graph import ResilienceError, analyze, what_if
from resilience_graph.formulations import build_follower, build_master, build_published_master
from tests.support.assumptions import beta_counterexample, hospital_network
from tests.support.networks import random_network


def solved(model):
    pyo.SolverFactory("highs").solve(model)
    return [key for key, fails in model.fails.items() if fails.value > 0.5]


@pytest.mark.parametrize("build", [build_master, build_published_master])
@pytest.mark.parametrize("threat", [{"k": 2}, {"k": 2, "groups": True}, {"attack_budget": 3, "costs": {"water": 2}}])
def test_a_researchers_own_loop_reaches_the_optimum(build, threat):
    network, evaluated = random_network(3, 7), []
    while (chosen := solved(model := build(network, evaluated=evaluated, **threat))) not in evaluated:
        evaluated.append(chosen)
    expected = analyze(network, method="enumerate", **threat)
    loss = model.z.value if build is build_master else expected.full_service - model.z.value
    assert loss == pytest.approx(expected.results[0].contingencies[0].loss)


def test_alpha_is_the_papers_recursion():
    model = build_published_master(hospital_network(), k=1, stages=2)
    alpha = {key: model.alpha[x.index()] for key, x in model.fails.items()}
    east = 1 + 1.1 * 0.4 * 10
    assert alpha["n:east"] == pytest.approx(2 * east)
    assert alpha["n:plant"] == pytest.approx((1 + 1.1 * 1) + (1 + 1.1 * east))


def test_the_beta_cut_is_not_valid_under_uncertainty():
    network = beta_counterexample()

    def loss(failed, delta=0.1):
        return what_if(network, list(failed), stages=2, delta=delta).loss

    def cut_allows(failed, delta):
        """The most that the cuts at {0, 1, 2} let this set lose."""
        cuts = {"evaluated": [["n:0", "n:1", "n:2"]], "strengthened": True}
        model = build_published_master(network, k=len(failed), stages=2, delta=delta, **cuts)
        for each in failed:
            model.fails[f"n:{each}"].fix(1)
        solved(model)
        return 2 * 107 - model.z.value

    assert [loss(each) for each in ("2", "02", "12", "012")] == pytest.approx([14.54, 26.88, 26.88, 41.42])
    assert cut_allows("2", 0.1) == pytest.approx(41.42 - 2 * 14.54)  # which is under 14.54
    assert cut_allows("2", 0) >= loss("2", 0) - 1e-9


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda network: build_master(network), "either k or an attack_budget"),
        (lambda network: build_master(network, k=1, evaluated=[["east"]]), "'east' is not the key"),
        (lambda network: build_follower(network, "east", formulation="mcormick"), "Did you mean 'mccormick'"),
    ],
)
def test_builders_refuse_bad_input(call, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        call(hospital_network())
