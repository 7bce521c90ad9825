import itertools

import numpy as np
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.formulations.hardening import build_hardening_master
from resilience_graph.model.result import Status
from resilience_graph.solvers import hardening
from resilience_graph.solvers.highs import Ending, solve_model
from resilience_graph.studies.harden import harden
from tests.support.networks import problem_of, random_network, reference_network, slow_loss


def worst_by_plan(network, k, options):
    """For every plan, by keys, the worst loss from at most k failures that avoid it."""
    problem = problem_of(network, 1, **options)
    keys = network.assets["key"].to_numpy()[problem.members]

    def subsets(most):
        return itertools.chain(*(itertools.combinations(range(len(keys)), size) for size in range(most + 1)))

    losses = {
        frozenset(chosen): slow_loss(problem.system, problem.members[list(chosen)])
        for chosen in subsets(k)
        if all(np.isin(limit.candidates, chosen).sum() <= limit.most for limit in problem.limits)
    }
    return {
        frozenset(keys[list(plan)]): max(loss for chosen, loss in losses.items() if chosen.isdisjoint(plan))
        for plan in subsets(len(keys))
    }


@pytest.mark.parametrize("seed", range(20))
def test_equals_enumeration(seed):
    rng, network, k = np.random.default_rng(seed), random_network(seed, size=8), 1 + seed % 3
    limited = {"at_most": {"water": 1, "substation": 0}}
    options = [{}, {"essential": "power"}, {"down": "t:00"}, {"protected": "t:01", "delta": 0.6}, limited][seed % 5]
    costs = {key: float(rng.choice([0.4, 1, 1.5, 3])) if seed % 2 else 1.0 for key in network.assets["key"]}
    worst = worst_by_plan(network, k, options)

    found = harden(network, budget=[3, 4.5, 7, 2][seed % 4], k=k, costs=costs, steps=3, **options)

    assert found.status == "proved" and found.cost <= found.budget + 1e-9
    assert found.loss_before == pytest.approx(worst[frozenset()])
    assert found.loss_after == pytest.approx(worst[frozenset(found.hardened)]) == found.curve["loss"].iloc[-1]
    assert all(worst[frozenset(found.hardened) - {key}] > found.loss_after for key in found.hardened)
    for point in found.curve.itertuples():
        least = min(loss for plan, loss in worst.items() if sum(map(costs.get, plan)) <= point.budget + 1e-9)
        assert (point.loss, point.bound, point.status) == (pytest.approx(least), pytest.approx(least), "proved")
        assert point.ranking_loss >= least - 1e-9


def test_puerto_rico(shared):
    found = harden(reference_network(shared, "puerto-rico"), budget=5, k=5)
    assert (found.status, found.loss_after) == ("proved", pytest.approx(5015.6497, abs=1e-3))
    assert found.curve["budget"].tolist() == [0, 1, 2, 3, 4, 5]
    assert set(found.hardened).isdisjoint(found.worst_after["key"])


def test_a_budget_for_everything_leaves_no_loss_and_none_changes_nothing():
    network = random_network(0, size=6)
    assert harden(network, budget=100, k=2).loss_after == 0
    nothing = harden(network, budget=0, k=2)
    assert (nothing.hardened, nothing.loss_after, nothing.status) == ((), nothing.loss_before, "proved")


@pytest.mark.parametrize("ending", [Status.TIME_LIMIT, Status.INTERRUPTED])
def test_whenever_it_stops_the_answer_is_honest(ending, monkeypatch):
    network = random_network(7, size=9)
    worst = worst_by_plan(network, 3, {})
    least = min(loss for plan, loss in worst.items() if len(plan) <= 3)
    statuses = set()
    for solves in range(0, 16, 2):
        clock = itertools.count()

        def seconds_left(_, clock=clock, solves=solves):
            if next(clock) >= solves:
                raise KeyboardInterrupt if ending is Status.INTERRUPTED else hardening.Stopped(ending)

        monkeypatch.setattr(hardening.Defence, "_seconds_left", seconds_left)
        found = harden(network, budget=3, k=3)
        statuses.add(found.status)
        assert found.bound <= least + 1e-9
        assert found.status == ending or found.loss_after == pytest.approx(least)
        if solves:
            assert found.loss_after == pytest.approx(worst[frozenset(found.hardened)])
        else:
            assert "There is no plan" in repr(found)
    assert ending in statuses


def test_the_time_limit_stops_it():
    assert harden(random_network(1, size=60), budget=20, k=8, time_limit=1e-3).status == "time_limit"


def test_the_master_bounds_the_loss_and_proves_by_infeasibility():
    attacks, singles = {("a", "b"): 10, ("c",): 6}, {"a": 7, "b": 4, "c": 6}
    assert solve_model(build_hardening_master(attacks, budget=1, single_losses=singles)).objective == pytest.approx(6)
    assert solve_model(build_hardening_master(attacks, budget=1, to_beat=6)).ending is Ending.INFEASIBLE


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"budget": -1}, "budget"),
        ({"budget": 1, "k": 99}, "Lower k"),
        ({"budget": 1, "costs": {"watr": 2}}, "Did you mean 'water'"),
        ({"budget": 1, "groups": True}, "unknown key 'groups'"),
    ],
)
def test_bad_input(options, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        harden(random_network(0), **options)
