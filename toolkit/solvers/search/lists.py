"""The parts' lists, as Python sees them: it adds leaves and joins them, lets the kernel work, and reads the root's."""

import math
from collections.abc import Sequence

import numpy as np

from resilience_graph.cascade.abreast import abreast_for
from resilience_graph.cascade.closed_form import CascadeState, smallest_state
from resilience_graph.cascade.vectors import WIDTH
from resilience_graph.model import Floats, Indices
from resilience_graph.solvers.search import parts
from resilience_graph.solvers.search.parts import COUNTS, LOOK_AHEAD, MEMBER, NONE, PAIR, PART, SUBSET, Pools
from resilience_graph.solvers.search.subsets import Subset

FIRST_POOL = 1024  # entries
MOST_BYTES = 500_000_000  # of all pools


class Lists:
    """Parts and subsets go by their numbers. `prices` are by candidate, and so are the assets' runs."""

    def __init__(
        self, failures: CascadeState, capacity: Floats, prices: Floats, first_asset: Indices, assets: Indices
    ) -> None:
        self._failures, self._abreast = failures, abreast_for(failures.layout)
        self._pools = Pools(
            np.zeros(1, COUNTS),
            np.empty(FIRST_POOL, PART),
            np.empty(FIRST_POOL, SUBSET),
            np.empty((FIRST_POOL, len(capacity))),
            np.empty(FIRST_POOL, MEMBER),
            np.empty(FIRST_POOL, PAIR),
            np.empty(WIDTH + LOOK_AHEAD, np.int64),
            *(capacity, prices, first_asset, assets),
        )
        self._counts = self._pools.counts[0]
        self.clear(0.0)

    def clear(self, tolerance: float) -> None:
        self._pools.counts[0] = 0, 0, 0, 0, NONE, NONE, 0, 0, tolerance, math.inf

    @property
    def least_waste(self) -> float:
        """Of the subsets that were discarded."""
        return float(self._counts["least_waste"])

    @property
    def is_at_work(self) -> bool:
        """Below the root, whose bounds will be lower once that is done."""
        return bool(self._counts["working"] != NONE)

    @property
    def is_full(self) -> bool:
        return sum(pool.nbytes for pool in self._pools[1:6]) > MOST_BYTES

    def leaf(self, subsets: Sequence[Subset]) -> int:
        """A part whose subsets are all listed."""
        self._counts["longest"] += max((len(subset.candidates) for subset in subsets), default=0)
        self._make_room(len(subsets), sum(len(subset.candidates) for subset in subsets))
        pools, counts, first = self._pools, self._counts, int(self._counts["subsets"])
        for number, subset in enumerate(sorted(subsets, key=lambda subset: -subset.surplus), first):
            start, size = counts["members"], len(subset.candidates)
            pools.subsets[number], pools.used[number] = (number + 1, start, size, *subset[:2]), subset.used
            pools.members[start : start + size] = [(candidate, subset.margin) for candidate in subset.candidates]
            counts["members"] += size
        counts["subsets"] += len(subsets)
        return self._part(NONE, NONE, first)

    def joined(self, left: int, right: int) -> int:
        self._make_room()
        part = self._part(left, right, int(self._counts["subsets"]))
        parts.begin(self._pools, part)
        return part

    def advance(self, root: int, effort: int) -> None:
        self._make_room()
        parts.advance(self._failures.layout, self._failures.state, self._abreast, self._pools, root, effort)

    def first(self, part: int) -> int:
        return int(self._pools.parts["first"][part])

    def after(self, subset: int) -> int | None:
        """The next in its part's list; None if this one is still to be listed."""
        following = int(self._pools.subsets["next"][subset])
        return None if following == NONE else following

    def bound(self, part: int, subset: int) -> float:
        """No subset of the part, from this one on, has more surplus."""
        if self.after(subset) is not None:
            return float(self._pools.subsets["surplus"][subset])
        heap = self._pools.parts["heap"][part]
        return -math.inf if heap == NONE else float(self._pools.pairs["surplus"][heap])

    def read(self, subset: int) -> tuple[list[int], float]:
        """Its candidates and its loss."""
        _, start, size, _, loss = self._pools.subsets[subset].item()
        return self._pools.members["candidate"][start : start + size].tolist(), loss

    def _part(self, left: int, right: int, first: int) -> int:
        number, blank = int(self._counts["parts"]), int(self._counts["subsets"])
        self._pools.subsets["next"][blank] = NONE
        self._pools.parts[number] = left, right, first, blank, NONE, 0, NONE, 0
        self._counts["parts"], self._counts["subsets"] = number + 1, blank + 1
        return number

    def _make_room(self, subsets: int = 0, members: int = 0) -> None:
        """For these, and for a step of the kernel."""
        counts = self._counts
        needed = {
            "parts": counts["parts"] + 1,
            "subsets": counts["subsets"] + subsets + 1,
            "used": counts["subsets"] + subsets + 1,
            "members": counts["members"] + members + LOOK_AHEAD * counts["longest"],
            "pairs": counts["pairs"] + 2 * LOOK_AHEAD,
        }
        for name, count in needed.items():
            if count > len(pool := getattr(self._pools, name)):
                larger = np.empty((2 * count, *pool.shape[1:]), pool.dtype)
                larger[: len(pool)] = pool
                self._pools = self._pools._replace(**{name: larger})


def load_kernels() -> None:
    parts.cache.load(_call_each_kernel)


def _call_each_kernel() -> None:
    lists = Lists(smallest_state(), np.ones(1), np.ones(1), np.arange(2), np.arange(1))
    leaf = lists.leaf([Subset(0.0, 0.0, (), np.arange(0), np.zeros(1), 0.0)])
    lists.advance(lists.joined(leaf, leaf), 0)
