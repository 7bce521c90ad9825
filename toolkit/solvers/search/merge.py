"""Solves nearly independent parts of the network apart, and merges their answers exactly.

This is a Lagrangian relaxation. The budget and each limit get a price, and a set's surplus is its loss less the price
of what it uses. No allowed set then loses more than its surplus plus the price of all that may be used.
The candidates are clustered by how their cascades overlap, and the root of that hierarchy lists sets by surplus.
"""

import math
from itertools import chain

import numpy as np

from resilience_graph.model import Indices
from resilience_graph.solvers.search.clustering import Leaf, join_all
from resilience_graph.solvers.search.items import Items, TwinSets
from resilience_graph.solvers.search.lists import Lists
from resilience_graph.solvers.search.parts import ROUNDING
from resilience_graph.solvers.search.prices import estimate_prices, item_prices
from resilience_graph.solvers.search.subsets import Pricer
from resilience_graph.solvers.state import SolveState

MOST_LEAVES = 3_000  # clustering takes the square of this in memory
STEP_EFFORT = 5_000  # a step in Python, in the kernels' units
FIRST_TOLERANCE = 0.03  # of waste, as a part of a member's price


class Merge:
    """`run` may be called on any thread, and `collect` afterwards on the solve's own."""

    def __init__(self, solving: SolveState, items: Items) -> None:
        self._solving, self._items = solving, items
        self._twin_sets = TwinSets(solving, items)
        prices = estimate_prices(solving, items)
        self._credit = float(prices @ items.capacity) * (1 + ROUNDING)  # surpluses may cancel nearly all of it
        surplus = items.gains - item_prices(items, prices)
        self._order = np.argsort(-surplus, kind="stable")
        self._surplus = np.append(surplus[self._order], -math.inf)  # of one copy, at most
        self._pricer = pricer = Pricer(solving, items, prices)
        self._lists = Lists(pricer.failures, items.capacity, pricer.price_of, pricer.first_asset, pricer.assets)
        self._found: list[tuple[list[int], float]] = []
        self._joined = max(1, int((surplus > 0).sum()))  # how many items of the order the root holds
        self._root = self._unread = 0  # a part, and the first of its subsets that has not been looked at
        self.is_alive = True
        size = len(solving.incumbents[0].candidates) if solving.incumbents else 1
        self._start(FIRST_TOLERANCE * self._credit / size)

    def run(self, cutoff: float, effort: int) -> None:
        failures = self._pricer.failures
        end = failures.effort + effort
        while self.is_alive and failures.effort < end:
            if self._lists.is_at_work:
                self._lists.advance(self._root, end - failures.effort)
            elif self.bound <= cutoff:
                return
            else:
                self._work_at_root(cutoff, end - failures.effort)
            end -= STEP_EFFORT

    def collect(self) -> None:
        for candidates, loss in self._found:
            self._twin_sets.offer(candidates, loss)
        self._found.clear()
        if self.is_alive:
            self._solving.tighten(self.bound)
        self.is_alive &= not self._lists.is_full

    @property
    def bound(self) -> float:
        """On every allowed set not yet offered."""
        return self._credit + max(self._open_surpluses())

    @property
    def _most_surplus(self) -> float:
        return self._lists.bound(self._root, self._lists.first(self._root))

    def _open_surpluses(self) -> tuple[float, float, float]:
        """Bounds on the sets not yet read: the root's, those that hold an item outside it, and the wasteful ones."""
        most, unread = self._most_surplus, self._lists.bound(self._root, self._unread)
        return unread, most + self._surplus[self._joined], most - self._lists.least_waste

    def _work_at_root(self, cutoff: float, effort: int) -> None:
        unread, with_outsiders, wasteful = self._open_surpluses()
        if with_outsiders > max(unread, wasteful):
            self._join_outsiders()
        elif wasteful > unread:
            shortfall = self._credit + self._most_surplus - cutoff
            self._start(min(shortfall * (1 + 1e-6), 4 * self._lists.least_waste))
        elif (following := self._lists.after(self._unread)) is not None:
            members, loss = self._lists.read(self._unread)
            self._unread, problem = following, self._solving.problem
            candidates = [each for each in members if each < problem.candidate_count]
            if candidates and problem.k in (None, len(candidates)):
                self._found.append((candidates, loss))
        elif unread > -math.inf:
            self._lists.advance(self._root, effort)

    def _start(self, tolerance: float) -> None:
        self._lists.clear(tolerance)
        self._root = self._cluster(self._order[: self._joined], self._pricer.down)
        self._unread = self._lists.first(self._root)

    def _join_outsiders(self) -> None:
        outsiders = self._order[self._joined : self._joined + 4 + self._joined // 4]
        self._joined += len(outsiders)
        self._root = self._lists.joined(self._root, self._cluster(outsiders, outsiders[:0]))
        self._unread = self._lists.first(self._root)

    def _cluster(self, items: Indices, down: Indices) -> int:
        """One part for them all. Gives up if they are too many, or the solve stops."""
        pricer, leaves = self._pricer, []
        for subsets in chain(map(pricer.subsets_of_item, items), map(pricer.subsets_of_down, down.tolist())):
            if self._joined + len(down) > MOST_LEAVES or self._solving.must_stop():
                self.is_alive = False
                return self._lists.leaf([])
            first = next(subset for subset in subsets if len(subset.assets))
            pricer.loss_of(first.assets)
            leaves.append(Leaf.of(self._lists.leaf(subsets), first, pricer.failures))
        return join_all(self._solving.problem.system, self._lists, leaves)
