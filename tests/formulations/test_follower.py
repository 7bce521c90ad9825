import itertools
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from resilience_graph import ResilienceError, what_if
from resilience_graph.formulations import build_follower
from resilience_graph.solvers.highs import solve_model
from tests.support.assumptions import hospital_network, network_of, random_dependence
from tests.support.networks import random_network


def scenario_of(seed):
    network = random_network(seed)
    failed = network.dependencies["supplier"].value_counts().index[: 1 + seed % 3].tolist()
    return network, failed, random_dependence(network, seed)


def levels(scenario):
    return scenario.levels.filter(like="stage_").to_numpy()


@pytest.mark.parametrize("seed", range(16))
def test_both_formulations_agree_with_the_closed_form(seed):
    network, failed, options = scenario_of(seed)
    expected = what_if(network, failed, **options)
    for follower in ("mccormick", "bilinear"):
        found = what_if(network, failed, follower=follower, **options)
        assert levels(found) == pytest.approx(levels(expected), abs=1e-6)
        assert found.loss == pytest.approx(expected.loss, rel=1e-6)
    as_built = solve_model(build_follower(network, failed, **options))  # whole, weighted, and with every λ binary
    assert expected.full_service - as_built.objective == pytest.approx(expected.loss, rel=1e-6)


@pytest.mark.parametrize("follower", ["closed-form", "mccormick", "bilinear"])
def test_shares_that_sum_above_one_cannot_take_more_than_everything(follower):
    polytopes = {"hospital": [({"east": 1}, "<=", 0.9), ({"west": 1}, "<=", 0.8), ({"tower": 1}, "<=", 0.7)]}
    found = what_if(hospital_network(), ["plant", "west"], stages=2, polytopes=polytopes, follower=follower)
    assert found.levels.set_index("key").loc["n:hospital", ["stage_1", "stage_2"]].tolist() == pytest.approx(
        [0.2, 0], abs=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_deterministic_follower_is_the_case_of_no_uncertainty(seed):
    network, failed, options = scenario_of(seed)
    model = build_follower(network, failed, formulation="deterministic", **options)
    expected = what_if(network, failed, **{**options, "delta": 0})
    assert solve_model(model).objective == pytest.approx(expected.full_service - expected.loss)


@pytest.mark.parametrize("seed", range(8))
def test_the_static_case_lies_between_no_uncertainty_and_the_default(seed):
    network, failed, options = scenario_of(seed)
    static = what_if(network, failed, static=True, **options)
    least = what_if(network, failed, **{**options, "delta": 0, "polytopes": {}}).loss
    assert least - 1e-6 <= static.loss <= what_if(network, failed, **options).loss + 1e-5
    assert (static.status, static.bound) == ("proved", pytest.approx(static.loss, rel=1e-6))
    as_built = solve_model(build_follower(network, failed, formulation="static", **options), solver="scip_direct")
    assert static.full_service - as_built.objective == pytest.approx(static.loss, rel=1e-4)


def crossing_network():
    """The asset d does worst to lean on b at stage 2, and on c at stage 3."""
    shares = {"b": {"a": 0.5}, "m": {"a": 1}, "c": {"m": 1}, "d": {"b": 0.5, "c": 0.5}}
    return dict.fromkeys("abcdm", "substation"), shares


def test_the_static_case_is_the_worst_of_all_fixed_shares():
    classes, shares = crossing_network()
    losses = []
    for on_a, on_b in itertools.product(np.linspace(0.25, 0.75, 3), repeat=2):
        fixed = {**shares, "b": {"a": on_a}, "d": {"b": on_b, "c": 1 - on_b}}
        losses.append(what_if(network_of(classes, fixed), "a", delta=0).loss)
    static = what_if(network_of(classes, shares), "a", delta=0.5, static=True)
    assert static.loss == pytest.approx(max(losses))
    assert static.loss < what_if(network_of(classes, shares), "a", delta=0.5).loss - 0.1


def test_a_static_case_that_runs_out_of_time_says_so():
    network = network_of(*crossing_network())
    found = what_if(network, "a", delta=0.5, static=True, time_limit=1e-9)
    assert found.status == "time_limit"
    assert found.loss < what_if(network, "a", delta=0.5, static=True).loss < found.bound
    assert "stopped early" in repr(found)


def test_a_built_follower_is_unsolved_and_indexed_by_key():
    model = build_follower(hospital_network(), "plant", stages=2, delta=0, essential="power")
    assert model.y["n:hospital", 2].value is None
    assert ("n:hospital", "power", "n:east", "power") in model.S
    assert model.lam["n:hospital", "all", 1].is_binary()
    pyo.SolverFactory("highs").solve(model)
    assert model.y["n:hospital", 2].value == pytest.approx(0.2)
    model.x["n:west"] = 1
    pyo.SolverFactory("highs").solve(model)
    assert model.y["n:hospital", 2].value == pytest.approx(0)


def test_another_solver_takes_the_mccormick_follower():
    network, failed, options = scenario_of(7)
    found = what_if(network, failed, follower="mccormick", solver="scip_direct", **options)
    assert found.loss == pytest.approx(what_if(network, failed, **options).loss, rel=1e-6)


def test_a_nonconvex_model_says_what_it_needs(monkeypatch):
    with pytest.raises(ResilienceError, match="HiGHS cannot solve a nonconvex"):
        what_if(hospital_network(), "plant", follower="bilinear", solver="highs")
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(ResilienceError, match=r"pip install .*\[scip\]"):
        what_if(hospital_network(), "plant", static=True)
