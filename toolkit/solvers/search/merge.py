"""Solves nearly independent parts of the network apart, and merges their answers exactly.

With the budget and the limits priced, no allowed set loses more than its surplus plus the price of all capacity.
The candidates are clustered by how their cascades overlap, and the root of that hierarchy lists sets by surplus.
"""

import math

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array

from resilience_graph.model.problem import Floats, Indices
from resilience_graph.solvers.contest import Contest
from resilience_graph.solvers.search.items import Entrant, Items
from resilience_graph.solvers.search.parts import JoinedPart, Part, Subset
from resilience_graph.solvers.search.prices import amounts_used, estimate_prices, item_prices

MOST_LEAVES = 3_000  # clustering takes the square of this in memory
MOST_STEPS = 30_000_000  # which bounds the memory of the lists
STEP_EFFORT = 1_000  # a step in Python, in the kernels' units


class Merge:
    """`run` may be called on any thread, and `collect` afterwards on the contest's."""

    def __init__(self, contest: Contest, items: Items) -> None:
        self._contest, self._items = contest, items
        self._entrant = Entrant(contest, items)
        self._prices = estimate_prices(contest, items)
        self._credit = float(self._prices @ items.capacity)
        surplus = items.gains - item_prices(items, self._prices)
        self._order = np.argsort(-surplus, kind="stable")
        self._surplus = np.append(surplus[self._order], -math.inf)  # of one copy, at most
        self._found: list[Subset] = []
        self._steps = self._read = 0

        # Assets that are down are parts with one subset each, because only the loss from intact is subadditive.
        down = contest.problem.system.down
        self._scenario = contest.cascade.scenario()
        self._scenario.restore(down)
        self._scenario.loss, self._failed = 0.0, down[:0]
        self._joined = max(1, int((surplus > 0).sum()))
        self.is_alive = self._joined + len(down) <= MOST_LEAVES
        self._path: list[JoinedPart] = []
        if self.is_alive:
            self._root = self._cluster(self._order[: self._joined], down)

    def run(self, bar: float, effort: int) -> None:
        spent = self._scenario.state.effort
        end = spent[0] + self._steps * STEP_EFFORT + effort
        while self.is_alive and spent[0] + self._steps * STEP_EFFORT < end:
            self._steps += 1
            if self._path:
                if awaited := self._path[-1].step(self._loss_of, self._items.capacity):
                    self._path.append(awaited)
                else:
                    self._path.pop()
            elif self._bound() <= bar:
                return
            else:
                self._work_at_root(bar)

    def collect(self) -> None:
        for subset in self._found:
            self._entrant.offer(subset.candidates, subset.loss)
        self._found.clear()
        if self.is_alive:
            self._contest.tighten(self._bound())
        self.is_alive &= self._steps < MOST_STEPS

    def _bound(self) -> float:
        """On every allowed set not yet read from the root."""
        return self._credit + max(self._root.bound(self._read), self._surplus_with_outsiders())

    def _surplus_with_outsiders(self) -> float:
        """Items not yet joined are not worth their price, so a set that holds any has at most this."""
        return self._root.bound(0) + self._surplus[self._joined]

    def _work_at_root(self, bar: float) -> None:
        root = self._root
        if self._surplus_with_outsiders() > root.bound(self._read):
            self._join_outsiders()
        elif self._read < len(root.listed):
            subset = root.listed[self._read]
            self._read += 1
            if subset.candidates and len(subset.candidates) == (self._contest.problem.k or len(subset.candidates)):
                self._found.append(subset)
        elif isinstance(root, JoinedPart):
            self._path.append(root)

    def _join_outsiders(self) -> None:
        outsiders = self._order[self._joined : self._joined + 4 + self._joined // 4]
        self.is_alive = self._joined + len(outsiders) <= MOST_LEAVES
        if self.is_alive:
            self._root = JoinedPart(self._root, self._cluster(outsiders, outsiders[:0]))
            self._joined += len(outsiders)
            self._read = 0

    def _loss_of(self, assets: Indices) -> float:
        self._scenario.replace(self._failed, assets)
        self._failed = assets
        return self._scenario.loss

    def _cluster(self, items: Indices, down: Indices) -> Part:
        """One part for all the items, in which those that overlap most are joined first."""
        parts, footprints, firsts = [], [], []
        for place in range(len(items) + len(down)):
            subsets = self._subsets_of(items[place]) if place < len(items) else self._down(down[place - len(items)])
            if self._contest.must_stop():
                self.is_alive = False
                return Part([])
            firsts.append(next(subset for subset in subsets if len(subset.assets)))
            footprints.append(self._footprint(firsts[-1].assets))
            parts.append(Part(sorted(subsets, key=lambda subset: -subset.surplus)))
        if len(parts) > 1:
            affinity = self._affinity(firsts, footprints)[np.triu_indices(len(parts), 1)]
            for left, right in linkage(affinity.max() - affinity, "average")[:, :2].astype(int).tolist():
                parts.append(JoinedPart(parts[left], parts[right]))
        return parts[-1]

    def _subsets_of(self, item: int) -> list[Subset]:
        """None of its copies, one, two, and so on while they fit."""
        items, amounts = self._items, amounts_used(self._items, np.array([item]))[0]
        subsets = [Subset(0.0, 0.0, (), items.members[:0], 0 * amounts)]
        for copy in items.copies[slice(*items.first_copy[item : item + 2])].tolist():
            last = subsets[-1]
            used = last.used + amounts
            if len(subsets) > 1 and (used > items.capacity).any():
                break
            assets = np.append(last.assets, items.members[slice(*items.first_member[copy : copy + 2])])
            loss = self._loss_of(assets)
            subsets.append(Subset(loss - float(self._prices @ used), loss, (*last.candidates, copy), assets, used))
        return subsets

    def _down(self, asset: int) -> list[Subset]:
        assets = np.array([asset])
        loss = self._loss_of(assets)
        return [Subset(loss, loss, (), assets, 0 * self._prices)]

    def _footprint(self, assets: Indices) -> tuple[Indices, Floats]:
        """The assets that their failure reaches, and the mean loss of each over the stages."""
        self._loss_of(assets)
        reached = np.flatnonzero(self._scenario.losses[-1] > 0)
        return reached, self._scenario.losses[1:, reached].mean(axis=0)

    def _affinity(self, leaves: list[Subset], footprints: list[tuple[Indices, Floats]]) -> Floats:
        """An estimate of each pair's overlap, weighed by how likely both are to be chosen. It affects only speed."""
        system = self._contest.problem.system
        lost = _rows(footprints, system.asset_count)
        upheld = [(leaf.assets, np.full(len(leaf.assets), leaf.loss / len(leaf.assets))) for leaf in leaves]
        one_on_other = (lost @ _rows(upheld, system.asset_count).T).toarray()
        shared = (lost.multiply(system.stages * system.weights) @ lost.T).toarray()
        likelihood = np.sqrt([max(leaf.surplus / (leaf.loss or 1), 0.01) for leaf in leaves])
        return (DIRECT * (one_on_other + one_on_other.T) + SHARED * shared) * np.outer(likelihood, likelihood)


DIRECT, SHARED = 0.5, 0.3


def _rows(rows: list[tuple[Indices, Floats]], width: int) -> csr_array:
    first = np.cumsum([0, *(len(columns) for columns, _ in rows)])
    columns, values = (np.concatenate(each) for each in zip(*rows, strict=True))
    return csr_array((values, columns, first), shape=(len(rows), width))
