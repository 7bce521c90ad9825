"""The tree and the merge are each exact. Small problems end in the quick try, so here each is driven alone."""

import numpy as np
import pytest

from resilience_graph.cascade import layout
from resilience_graph.cascade.closed_form import evaluator_for
from resilience_graph.model.problem import Problem
from resilience_graph.model.result import Settings
from resilience_graph.solvers.greedy import offer_greedy_sets
from resilience_graph.solvers.methods import solve
from resilience_graph.solvers.screening import Screen
from resilience_graph.solvers.search import lists, run
from resilience_graph.solvers.search import merge as merge_module
from resilience_graph.solvers.search import tree as tree_module
from resilience_graph.solvers.search.merge import Merge
from resilience_graph.solvers.search.tree import Tree, load_kernels
from resilience_graph.solvers.search.twins import items_with_twins
from resilience_graph.solvers.state import SolveState
from tests.support.problems import (
    THREATS,
    assert_exact,
    each_asset,
    every_loss,
    random_problem,
    random_system,
    system_of,
    with_random_polytopes,
    with_twins,
)

CASES = [(seed, threat) for seed in range(24) for threat in THREATS]


def prepared(problem, top):
    load_kernels()
    solving = SolveState(problem, Settings(method="search", top=top), evaluator_for(problem.system))
    screen = Screen(solving)
    solving.open_bound = np.inf  # so that only the part under test can give a proof
    return solving, screen, items_with_twins(problem, solving.evaluator.failures().layout, screen, screen.order)


def assert_solved(solving, losses):
    if losses:
        assert_exact(solving.result("search"), losses, solving.settings.top)
    else:
        assert not solving.incumbents


@pytest.mark.parametrize(("seed", "threat"), CASES)
def test_the_tree_is_exact_however_finely_it_is_sliced(seed, threat, monkeypatch):
    monkeypatch.setattr(layout, "TRAIL_LENGTH", (1000, 12)[seed % 2])
    monkeypatch.setattr(tree_module, "FIRST_ENTRIES", 4)
    problem = random_problem(seed, threat)
    solving, _, items = prepared(problem, top=(1, 6)[seed // 2 % 2])
    tree = Tree(solving, items)
    while tree.lanes:
        tree.split(5)
        cutoffs = tree.cutoffs()
        for lane in tree.lanes:
            tree.run(lane, cutoffs, (300, 3_000)[seed // 4 % 2])
        tree.collect()
        solving.report()
    assert_solved(solving, every_loss(problem))


@pytest.mark.parametrize(("seed", "threat"), CASES)
def test_the_merge_is_exact_at_any_prices(seed, threat, monkeypatch):
    monkeypatch.setattr(lists, "FIRST_POOL", 1)
    problem = random_problem(seed, threat)
    solving, screen, items = prepared(problem, top=(1, 6)[seed // 2 % 2])
    rng = np.random.default_rng(seed)
    if seed % 4 == 0 and every_loss(problem):
        offer_greedy_sets(solving, screen)
    if not solving.incumbents:
        prices = rng.uniform(0, 1, len(items.capacity)) ** 3 * items.gains.max()
        monkeypatch.setattr(merge_module, "estimate_prices", lambda *_: prices)
    merge = Merge(solving, items)
    while not solving.is_settled:
        merge.run(solving.cutoff, 20_000)
        merge.collect()
        solving.report()
    assert_solved(solving, every_loss(problem))


@pytest.mark.parametrize(("size", "most_suppliers", "k"), [(40, 6, 4), (60, 59, 2)])
@pytest.mark.parametrize("seed", range(6))
def test_the_merge_measures_each_set_as_the_evaluator_does(seed, size, most_suppliers, k):
    """Enough sets to fill the vectors; and assets with polytopes, or too many suppliers for them."""
    system = random_system(seed, size, most_suppliers)
    problem = each_asset(with_random_polytopes(system, seed) if seed % 2 and k == 4 else system, k)
    solving, screen, items = prepared(problem, top=30)
    offer_greedy_sets(solving, screen)
    merge = Merge(solving, items)
    solving.incumbents.clear()  # they gave the prices, and the merge must find them again
    solving._held.clear()
    solving.open_bound = np.inf
    while merge.is_alive and not solving.is_settled:
        merge.run(solving.cutoff, 200_000)
        merge.collect()
    truth = [choice.loss for choice in solve(problem, Settings(method="enumerate", top=30)).choices]
    assert [choice.loss for choice in solving.incumbents] == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_twins_are_one_item(seed):
    problem = each_asset(with_twins(system_of(np.arange(1, 7), [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1)]), seed), 2)
    assert sorted(np.diff(prepared(problem, 1)[2].first_copy)) == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("top", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_dropping_dominated_candidates_changes_no_answer(seed, top):
    rng = np.random.default_rng(seed)
    sets = [np.arange(start, start + length) for start in (0, 3) for length in (6, 5, 4, 3, 2, 1)]
    limit = {"k": 1 + seed // 2} if seed % 2 else {"budget": 2.5}
    first_member, costs = np.cumsum([0, *map(len, sets)]), rng.choice([1.0, 1, 1, 1.5], len(sets))
    problem = Problem(random_system(seed), first_member, np.concatenate(sets), costs, **limit)
    assert top > 1 or len(prepared(problem, top)[1].order) < len(sets)
    for method in ("search", "benders"):
        assert_exact(solve(problem, Settings(method=method, top=top)), every_loss(problem), top)


def test_equal_losses_alone_make_no_twins():
    system = system_of([1, 1, 1, 1], [(2, 0, 1), (3, 1, 1)])
    assert np.diff(prepared(each_asset(system, 2), 1)[2].first_copy).tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("gap", [0, 0.02])
def test_tied_sets_are_the_same_on_any_number_of_threads(gap, monkeypatch):
    for effort in ("QUICK_EFFORT", "LANE_EFFORT", "MERGE_EFFORT"):
        monkeypatch.setattr(run, effort, 10_000)
    ring = system_of(np.ones(24), [(asset, (asset + step) % 24, 1 / 3) for asset in range(24) for step in (1, 5, 23)])
    results = [
        solve(each_asset(ring, 5), Settings(method="search", top=7, gap=gap, threads=threads)) for threads in (1, 2, 5)
    ]
    assert len({round(choice.loss, 9) for choice in results[0].choices}) < 7
    assert len({(result.choices, result.bound, result.status) for result in results}) == 1


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_goes_on_alone_when_the_merge_gives_up(seed, monkeypatch):
    monkeypatch.setattr(run, "QUICK_EFFORT", 0)
    monkeypatch.setattr(run, "LANE_EFFORT", 2_000)
    monkeypatch.setattr(*((merge_module, "MOST_LEAVES", 2 * seed) if seed < 4 else (lists, "MOST_BYTES", 0)))
    problem = each_asset(random_system(seed), 4)
    assert_exact(solve(problem, Settings(method="search", top=3)), every_loss(problem), 3)
