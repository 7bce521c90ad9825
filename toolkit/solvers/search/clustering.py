"""Which parts to join first. Any hierarchy is exact; one that leaves little overlap to the top is quick."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from resilience_graph.cascade.evaluator import Failures
from resilience_graph.model import Floats, Indices, System
from resilience_graph.solvers.search.lists import Lists
from resilience_graph.solvers.search.subsets import Subset

# How much two kinds of overlap count: one cascade weakens the other's source, or both reach the same assets.
DIRECT, SHARED = 0.5, 0.3
LEAST_PROMISE = 0.01


class Leaf(NamedTuple):
    part: int
    first: Subset  # its smallest subset that is not empty
    reached: Indices  # the assets that this subset's failure reaches
    lost: Floats  # and the mean loss of each over the stages

    @classmethod
    def of(cls, part: int, first: Subset, failed: Failures) -> "Leaf":
        reached = np.flatnonzero(failed.losses[-1] > 0)
        return cls(part, first, reached, failed.losses[1:, reached].mean(axis=0))


def join_all(system: System, lists: Lists, leaves: Sequence[Leaf]) -> int:
    parts = [leaf.part for leaf in leaves]
    kept = 0
    for kept, absorbed in _average_linkage(_affinity(system, leaves)):
        parts[kept] = lists.joined(parts[kept], parts[absorbed])
    return parts[kept]


def _affinity(system: System, leaves: Sequence[Leaf]) -> Floats:
    """An estimate of each pair's overlap, weighed by how likely both are to be chosen."""
    firsts = [leaf.first for leaf in leaves]
    lost = _rows([(leaf.reached, leaf.lost) for leaf in leaves], system)
    sources = _rows([(each.assets, np.full(len(each.assets), each.loss / len(each.assets))) for each in firsts], system)
    direct = lost @ sources.T
    shared = lost.multiply(system.counted_stages * system.weights) @ lost.T
    promise = np.sqrt([max(each.surplus / (each.loss or 1), LEAST_PROMISE) for each in firsts])
    overlap = (DIRECT * direct + SHARED / 2 * shared).toarray()
    return (overlap + overlap.T) * np.outer(promise, promise)


def _rows(rows: list[tuple[Indices, Floats]], system: System) -> csr_array:
    first = np.cumsum([0, *(len(columns) for columns, _ in rows)])
    columns, values = (np.concatenate(each) for each in zip(*rows, strict=True))
    return csr_array((values, columns, first), shape=(len(rows), system.asset_count))


def _average_linkage(affinity: Floats) -> Iterator[tuple[int, int]]:
    """Pairs of clusters to join, by chains of nearest neighbours. The first of a pair stands for both from then on.

    Unlike scipy's, it joins clusters with nothing in common smallest first, which keeps the hierarchy shallow.
    """
    sizes, is_left = np.ones(len(affinity)), np.ones(len(affinity), np.bool_)
    trace = 1e-12 * (affinity.max() or 1.0)
    chain: list[int] = []
    while is_left.sum() > 1:
        chain = chain or [int(is_left.argmax())]
        last = chain[-1]
        closeness = np.where(is_left, (affinity[last] + trace) / sizes, -1)
        closeness[chain[:-2]] = closeness[last] = -1
        if len(chain) == 1 or closeness[chain[-2]] < closeness.max():
            chain.append(int(closeness.argmax()))
            continue
        absorbed, kept = chain.pop(), chain.pop()
        affinity[kept] += affinity[absorbed]
        affinity[:, kept] = affinity[kept]
        sizes[kept] += sizes[absorbed]
        is_left[absorbed] = False
        yield kept, absorbed
