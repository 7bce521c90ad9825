"""Lazy greedy choice, then swaps. Quick and often right, but not exact; the exact methods start from it."""

from collections.abc import Iterator

import numpy as np

from resilience_graph.model import Floats, Indices
from resilience_graph.solvers.allowed import is_allowed, may_join
from resilience_graph.solvers.screening import Screen
from resilience_graph.solvers.state import TIE, SolveState

FIRST_REACH = 1024  # how many leading candidates are looked at, until a later one might be better
BATCH_EFFORT = 2_000_000  # beyond which a batch grows no more


def run_greedy(solving: SolveState) -> str:
    screen = Screen(solving)
    offer_greedy_sets(solving, screen)
    if not solving.incumbents and not solving.is_over():
        from resilience_graph.solvers.benders import offer_any_allowed_set

        offer_any_allowed_set(solving, screen.order)
        if solving.incumbents:
            _Climber(solving, screen).swap()
    screen.shortlist()
    solving.report()
    return "greedy"


def offer_greedy_sets(solving: SolveState, screen: Screen) -> None:
    """Offer the greedy set and its best neighbours. Under awkward limits there may be none."""
    problem = solving.problem
    if problem.k == len(screen.order):
        if is_allowed(problem, screen.order.tolist()):
            solving.offer(screen.order, solving.evaluator.loss(problem.assets_of(screen.order)))
        solving.tighten(-np.inf)
        return
    climber = _Climber(solving, screen)
    climber.fill()
    climber.swap()


class _Climber:
    """One set, changed a candidate at a time. Stale gains bound what a candidate adds, so few are ever refreshed."""

    def __init__(self, solving: SolveState, screen: Screen) -> None:
        self._solving, self._problem, self._screen = solving, solving.problem, screen
        self._sets = self._problem.first_member, self._problem.members
        self._failures = solving.evaluator.failures()
        self._chosen: list[int] = []

    def fill(self) -> None:
        """Add the candidate that adds most for its cost, until no more can be."""
        gains, costs, order = self._screen.gains.copy(), self._screen.costs, self._screen.order
        reach = FIRST_REACH
        while len(self._chosen) != self._problem.k:
            is_last = len(self._chosen) + 1 == self._problem.k
            leading = order[:reach][may_join(self._problem, self._chosen, finally_=is_last)[order[:reach]]]
            best, rate = self._best_of(leading[np.argsort(-gains[leading] / costs[leading], kind="stable")], gains)
            if reach < len(order) and gains[order[reach]] / costs[order[reach]] > rate * (1 + TIE):
                reach *= 4
            elif best is None:
                return
            else:
                self._add(best)
                if is_allowed(self._problem, self._chosen):
                    self._solving.offer(self._chosen, self._failures.loss)

    def _best_of(self, order: Indices, gains: Floats) -> tuple[int | None, float]:
        """The candidate that adds most for its cost, and how much. After a stop, simply the first."""
        if len(order) and self._solving.must_stop():
            return int(order[0]), np.inf
        costs = self._screen.costs
        best, most = int(order[0]) if len(order) else None, -np.inf
        for batch in self._batches(order):
            if gains[batch[0]] / costs[batch[0]] <= most * (1 + TIE):
                break
            gains[batch] = self._failures.gains(*self._sets, batch)
            batch = batch[gains[batch] / costs[batch] > most]
            rates = self._failures.additions(*self._sets, batch) / costs[batch]
            if len(batch) and rates.max() > most:
                best, most = int(batch[rates.argmax()]), rates.max()
        return best, most

    def swap(self) -> None:
        """Try every set that differs from the worst so far in one member, until the worst stays the same."""
        solving, centre = self._solving, None
        by_gain = self._screen.order[np.argsort(-self._screen.gains[self._screen.order], kind="stable")]
        while solving.incumbents and solving.incumbents[0] is not centre:
            centre = solving.incumbents[0]
            self._become(centre.candidates)
            for member in centre.candidates:
                if solving.is_over():
                    return
                self._remove(member)
                self._offer_completions(by_gain)
                self._add(member)

    def _offer_completions(self, by_gain: Indices) -> None:
        solving, failures = self._solving, self._failures
        fits = may_join(self._problem, self._chosen, finally_=True)
        for batch in self._batches(by_gain):
            if failures.loss + self._screen.gains[batch[0]] <= solving.cutoff:
                break
            batch = batch[fits[batch] & (failures.loss + self._screen.gains[batch] > solving.cutoff)]
            batch = batch[failures.loss + failures.gains(*self._sets, batch) > solving.cutoff]
            for candidate, added in zip(batch, failures.additions(*self._sets, batch), strict=True):
                solving.offer([*self._chosen, candidate], failures.loss + added)

    def _batches(self, order: Indices) -> Iterator[Indices]:
        """Growing batches that each take a moment, so that a stop is noticed."""
        start, size = 0, 2
        while start < len(order) and not self._solving.must_stop():
            began = self._failures.effort
            yield order[start : start + size]
            start += size
            size *= 4 if self._failures.effort - began < BATCH_EFFORT and size < 512 else 1

    def _become(self, candidates: tuple[int, ...]) -> None:
        for member in sorted(set(self._chosen) - set(candidates)):
            self._remove(member)
        for member in sorted(set(candidates) - set(self._chosen)):
            self._add(member)

    def _add(self, candidate: int) -> None:
        self._chosen.append(candidate)
        self._failures.fail(self._problem.members[slice(*self._problem.first_member[candidate : candidate + 2])])

    def _remove(self, candidate: int) -> None:
        self._chosen.remove(candidate)
        self._failures.restore(self._problem.members[slice(*self._problem.first_member[candidate : candidate + 2])])
