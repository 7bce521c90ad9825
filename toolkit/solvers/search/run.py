"""The course of a search: a quick try, and then the tree and the merge side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from resilience_graph.machine import core_count
from resilience_graph.model import Indices
from resilience_graph.solvers.allowed import most_members
from resilience_graph.solvers.greedy import offer_greedy_sets
from resilience_graph.solvers.screening import Screen
from resilience_graph.solvers.search.items import Items, list_items
from resilience_graph.solvers.search.lists import load_kernels
from resilience_graph.solvers.search.merge import Merge
from resilience_graph.solvers.search.tree import Tree, compiled_state
from resilience_graph.solvers.search.twins import items_with_twins
from resilience_graph.solvers.state import SolveState

# Effort is counted in links followed; a million take a few milliseconds.
QUICK_EFFORT = 1_000_000
QUICK_SLICES = 4
SMALL_SET = 12  # members; for larger sets the tree alone ends at once or not soon
LANE_EFFORT = 1_000_000
MERGE_EFFORT = 4_000_000  # takes about as long as the fewest lanes
FEWEST_LANES, MOST_LANES = 4, 64
STALL = 0.001  # a round in which the merge's bound falls by a smaller part of itself
REPORT_SECONDS = 0.1


def run_search(solving: SolveState) -> str:
    screen = Screen(solving)
    _try_quickly(solving, list_items(solving.problem, screen, screen.order))
    if not solving.is_settled:
        offer_greedy_sets(solving, screen)
        finish_search(solving, screen, screen.shortlist())
    solving.report()
    return "search"


def _try_quickly(solving: SolveState, items: Items) -> None:
    """Most problems end here, before any preparation would pay."""
    tree = Tree(solving, items)
    for _ in range(QUICK_SLICES if most_members(solving.problem) <= SMALL_SET else 1):
        if not solving.is_settled:
            tree.run(tree.lanes[0], tree.cutoffs(), QUICK_EFFORT)
            tree.collect()


def finish_search(solving: SolveState, screen: Screen, shortlist: Indices) -> None:
    """The tree and the merge are each exact. They share the sets that they find, and the first proof ends both."""
    if solving.is_settled or solving.must_stop():
        return
    solving.report()
    with solving.paused():
        load_kernels()
    items = items_with_twins(solving.problem, compiled_state(solving).layout, screen, shortlist)
    tree = Tree(solving, items)
    merge = Merge(solving, items) if solving.incumbents and not solving.interrupted else None
    reported, stalls = solving.seconds, 0
    with ThreadPoolExecutor(solving.settings.threads or core_count()) as pool:
        while not solving.is_over():
            merge = merge if merge and merge.is_alive else None
            tree.split(_lane_count(tree, merge, stalls, solving.problem.system.full_service))
            cutoffs, earlier_bound = tree.cutoffs(), merge.bound if merge else 0.0
            jobs: list[Callable[[], None]] = [partial(merge.run, cutoffs.to_explore, MERGE_EFFORT)] if merge else []
            jobs += [partial(tree.run, lane, cutoffs, LANE_EFFORT) for lane in tree.lanes]
            for job in [pool.submit(job) for job in jobs]:
                job.result()
            tree.collect()
            if merge:
                merge.collect()
                stalls += merge.is_alive and merge.bound > (1 - STALL) * earlier_bound
            if solving.seconds > reported + max(REPORT_SECONDS, min(1.0, reported / 20)):
                reported = solving.seconds
                solving.report()


def _lane_count(tree: Tree, merge: Merge | None, stalls: int, full_service: float) -> int:
    """Each has half the work, until the merge stalls behind the tree. If its bound says nothing, it soon has little."""
    if merge is None:
        return MOST_LANES
    if merge.bound < tree.bound:
        return FEWEST_LANES
    growth = 2 * stalls if merge.bound > full_service else stalls // 4
    return min(FEWEST_LANES + growth, MOST_LANES)
