"""The course of a search: a quick try, and then the tree and the merge side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from resilience_graph.cascade.closed_form import core_count
from resilience_graph.model.problem import Indices
from resilience_graph.solvers.allowed import most_members
from resilience_graph.solvers.contest import Contest
from resilience_graph.solvers.greedy import offer_greedy_sets
from resilience_graph.solvers.screening import Screen
from resilience_graph.solvers.search.items import Items, list_items
from resilience_graph.solvers.search.merge import Merge
from resilience_graph.solvers.search.tree import Tree
from resilience_graph.solvers.search.twins import items_with_twins

# Effort is counted in links followed; a million take a few milliseconds.
QUICK_EFFORT = 1_000_000
QUICK_SLICES = 4
SMALL_SET = 12  # members; for larger sets the tree alone ends at once or not soon
LANE_EFFORT = 1_000_000
MERGE_EFFORT = 2_000_000  # takes about as long as the fewest lanes
FEWEST_LANES, MOST_LANES_BESIDE_MERGE, MOST_LANES = 4, 16, 64
REPORT_SECONDS = 0.1


def run_search(contest: Contest) -> str:
    screen = Screen(contest)
    _try_quickly(contest, list_items(contest.problem, screen, screen.order))
    if not contest.is_settled:
        offer_greedy_sets(contest, screen)
        finish_search(contest, screen, screen.shortlist())
    contest.report()
    return "search"


def _try_quickly(contest: Contest, items: Items) -> None:
    """Most problems end here, before any preparation would pay."""
    tree = Tree(contest, items)
    for _ in range(QUICK_SLICES if most_members(contest.problem) <= SMALL_SET else 1):
        if not contest.is_settled:
            tree.run(tree.lanes[0], tree.bars(), QUICK_EFFORT)
            tree.collect()


def finish_search(contest: Contest, screen: Screen, shortlist: Indices) -> None:
    """The tree and the merge are each exact. They share the sets that they find, and the first proof ends both."""
    if contest.is_settled or contest.must_stop():
        return
    contest.report()
    items = items_with_twins(contest.problem, contest.cascade.scenario().layout, screen, shortlist)
    tree = Tree(contest, items)
    merge = Merge(contest, items) if contest.leaders else None
    reported, rounds = contest.seconds, 0
    with ThreadPoolExecutor(contest.settings.threads or core_count()) as pool:
        while not contest.is_settled and not contest.must_stop():
            rounds += 1
            merge = merge if merge and merge.is_alive else None
            tree.split(_lane_count(tree, merge, rounds))
            bars = tree.bars()
            jobs: list[Callable[[], None]] = [partial(merge.run, bars.to_explore, MERGE_EFFORT)] if merge else []
            jobs += [partial(tree.run, lane, bars, LANE_EFFORT) for lane in tree.lanes]
            for job in [pool.submit(job) for job in jobs]:
                job.result()
            tree.collect()
            if merge:
                merge.collect()
            if contest.seconds > reported + max(REPORT_SECONDS, min(1.0, reported / 20)):
                reported = contest.seconds
                contest.report()


def _lane_count(tree: Tree, merge: Merge | None, rounds: int) -> int:
    """The tree gets more of the work for as long as its bound is the better one."""
    if merge is None:
        return MOST_LANES
    if merge.bound < tree.bound:
        return FEWEST_LANES
    return min(FEWEST_LANES + rounds // 16, MOST_LANES_BESIDE_MERGE)
