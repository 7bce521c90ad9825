"""Sets of failures that look harmless only because one more link holds. If that link is a wrong guess, they are not."""

import heapq
from typing import NamedTuple

import numpy as np

from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.model import Floats, Indices, Problem
from resilience_graph.solvers.allowed import may_join
from resilience_graph.studies.survey.solving import NOTICED, Chosen

_WIDTH, _CHILDREN, _LINKS, _DEEPEST = 120, 6, 20, 4  # sets of each size; and for each, members and links to try
_KEPT = 2  # for each link and size


class NearCut(NamedTuple):
    chosen: Chosen
    loss: float  # with the link failed too
    added: float  # by the link, beyond what it loses alone


class _Cut(NamedTuple):
    chosen: Chosen
    loss: float
    carried: Floats  # by asset
    diverted: Floats  # the same, but 0 unless the last failure added to it


def near_cuts(estimator: Evaluator, problem: Problem, links: Indices, size: int) -> dict[int, list[NearCut]]:
    """By link. A beam search, in which each failure is of something to which the one before diverted supply."""
    each = np.arange(problem.system.asset_count + 1), np.arange(problem.system.asset_count)
    noticed = NOTICED * problem.system.full_service
    alone = dict(zip(links.tolist(), estimator.failures().additions(*each, links), strict=True))

    def step(chosen: Chosen, before: Floats | float) -> _Cut:
        loss, carried = estimator.cut(problem.assets_of(chosen), *each)
        return _Cut(chosen, loss, carried, carried * (carried > before + noticed))

    found: dict[int, list[NearCut]] = {}
    beam = [step((), 0.0)]
    for depth in range(min(size, _DEEPEST)):
        parents = {}
        for parent in beam:
            gains = np.add.reduceat(parent.diverted[problem.members], problem.first_member[:-1])
            for member in _greatest(
                gains * may_join(problem, parent.chosen, finally_=False), _CHILDREN if depth else 4 * _WIDTH
            ):
                parents[tuple(sorted((*parent.chosen, member)))] = parent
        steps = (step(chosen, parent.carried) for chosen, parent in parents.items())
        beam = heapq.nlargest(_WIDTH, steps, key=lambda one: one.loss + one.diverted.max())
        by_link: dict[int, list[NearCut]] = {}
        for one in beam:
            held = links[sorted({*_greatest(one.diverted[links], _LINKS), *_greatest(one.carried[links], _LINKS)})]
            additions = estimator.failures(problem.assets_of(one.chosen)).additions(*each, held)
            for link, added in zip(held.tolist(), additions.tolist(), strict=True):
                if added > alone[link] + noticed:
                    by_link.setdefault(link, []).append(NearCut(one.chosen, one.loss + added, added - alone[link]))
        for link, cuts in by_link.items():
            found.setdefault(link, []).extend(heapq.nlargest(_KEPT, cuts, key=lambda cut: cut.loss))
    return found


def _greatest(values: Floats, count: int) -> list[int]:
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")[:count]].tolist()
