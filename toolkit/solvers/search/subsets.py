"""The subsets of one item, and the surplus of each at given prices: its loss less the price of what it uses."""

import math
from typing import NamedTuple

import numpy as np

from resilience_graph.model import Floats, Indices
from resilience_graph.solvers.search.items import Items
from resilience_graph.solvers.search.prices import amounts_used, item_prices
from resilience_graph.solvers.search.tree import compiled_state
from resilience_graph.solvers.state import SolveState


class Subset(NamedTuple):
    surplus: float  # loss less price
    loss: float
    candidates: tuple[int, ...]
    assets: Indices  # once for each candidate that holds them
    used: Floats  # by resource
    margin: float  # a low guess at each member's gain beside the others, less its price


class Pricer:
    """Losses here count from an intact network, with nothing down, because only those are subadditive.

    So each asset that is down is one more candidate, after the problem's own, which is free and in every set.
    """

    def __init__(self, solving: SolveState, items: Items, prices: Floats) -> None:
        down, count = solving.problem.system.down, solving.problem.candidate_count
        self.failures = compiled_state(solving)
        self.failures.restore(down)
        self.failures.loss = 0.0
        self.down = np.arange(count, count + len(down))
        self.first_asset = np.append(items.first_member, items.first_member[-1] + 1 + np.arange(len(down)))
        self.assets = np.append(items.members, down).astype(np.int64)
        self.price_of = np.zeros(count + len(down))
        self.price_of[items.copies] = np.repeat(item_prices(items, prices), np.diff(items.first_copy))
        self._failed = items.members[:0]
        self._items, self._prices = items, prices

    def loss_of(self, assets: Indices) -> float:
        self.failures.replace(self._failed, assets)
        self._failed = assets
        return self.failures.loss

    def subsets_of_item(self, item: int) -> list[Subset]:
        """None of its copies, one, two, and so on while they fit."""
        items, amounts = self._items, amounts_used(self._items, np.array([item]))[0]
        subsets = [Subset(0.0, 0.0, (), items.members[:0], 0 * amounts, 0.0)]
        for copy in items.copies[slice(*items.first_copy[item : item + 2])].tolist():
            last = subsets[-1]
            used, assets = last.used + amounts, np.append(last.assets, self._assets_of(copy))
            if len(subsets) > 1 and (used > items.capacity).any():
                break
            loss = self.loss_of(assets)
            surplus = loss - float(self._prices @ used)
            subsets.append(Subset(surplus, loss, (*last.candidates, copy), assets, used, surplus - last.surplus))
        return subsets

    def subsets_of_down(self, candidate: int) -> list[Subset]:
        """There is only one, and it is never a waste."""
        assets = self._assets_of(candidate)
        loss = self.loss_of(assets)
        return [Subset(loss, loss, (candidate,), assets, 0 * self._prices, math.inf)]

    def _assets_of(self, candidate: int) -> Indices:
        return self.assets[self.first_asset[candidate] : self.first_asset[candidate + 1]]
