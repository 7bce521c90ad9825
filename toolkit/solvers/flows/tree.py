"""The tree for flows: the dispatch prunes, and only a set that survives it gets the LP."""

import math

import numpy as np

from resilience_graph.cascade.closed_form import frozen_indices
from resilience_graph.cascade.flows.dispatch import Dispatch, smallest_machinery
from resilience_graph.cascade.flows.kernels import Machinery
from resilience_graph.cascade.flows.routing import EFFORT
from resilience_graph.model import Floats, Indices, Problem
from resilience_graph.solvers.allowed import most_members, prices, with_rounding
from resilience_graph.solvers.flows import kernels
from resilience_graph.solvers.flows.kernels import Descent
from resilience_graph.solvers.state import SolveState

SLICE_EFFORT = 20_000_000  # some hundredths of a second, after which Python can look for Ctrl-C
REPORT_SECONDS = 0.5


class FlowTree:
    """It can be run a part at a time, and takes up any incumbent that is found meanwhile."""

    def __init__(self, solving: SolveState, dispatch: Dispatch) -> None:
        self._solving, self._machinery = solving, dispatch.machinery
        self._tree = _root(solving.problem, dispatch.machinery, dispatch.operation(()))

    def run(self, effort: float = math.inf) -> None:
        solving, tree, counts = self._solving, self._tree, self._machinery.scratch.counts
        where, end, reported = tree.where[0], counts[EFFORT] + effort, solving.seconds
        rise = solving.gap_rise
        while counts[EFFORT] < end and not solving.is_over():
            cutoff, enough = (max(each, kernels.NO_BOUND) for each in (solving.cutoff, solving.incumbent_loss * rise))
            ending = kernels.explore(
                self._machinery, tree, cutoff, enough, int(min(SLICE_EFFORT, end - counts[EFFORT]))
            )
            if ending == kernels.FOUND:
                chosen = tree.path["chosen"][: where["found"]]
                solving.offer(chosen, solving.evaluator.loss(solving.problem.assets_of(chosen)))
            bound = where["pruned"] if ending == kernels.DONE else max(where["pruned"], tree.path["bound"][0])
            solving.tighten(-math.inf if bound == kernels.NO_BOUND else bound)
            if ending == kernels.DONE:
                break
            if solving.seconds > reported + REPORT_SECONDS:
                reported = solving.seconds
                solving.report()
        solving.report()


def spread_cut(solving: SolveState, dispatch: Dispatch, failed: Indices, which: Indices) -> tuple[float, Floats]:
    """The carried bound after these failures, for a routing that is spread as at the root of a tree."""
    problem = solving.problem
    tree = _root(problem, dispatch.machinery, dispatch.operation(failed))
    kernels.explore(dispatch.machinery, tree, np.finfo(float).max, max(solving.cutoff, kernels.NO_BOUND), 1)  # one node
    return float(tree.operations[0, 0]), np.add.reduceat(tree.asset_gains[problem.members], problem.first_member[:-1])[
        which
    ]


def _root(problem: Problem, machinery: Machinery, start: Floats) -> Descent:
    count, (costs, budget) = problem.candidate_count, prices(problem)
    depths = min(most_members(problem), count) + 1
    uses = np.array([costs, *(np.bincount(each.candidates, each.coefficients, count) for each in problem.limits)])
    left, operations = np.empty((depths, len(uses))), np.empty((depths, len(start)))
    left[0] = [budget, *(with_rounding(each.most, each.coefficients) for each in problem.limits)]
    operations[0] = start
    alone = np.flatnonzero(np.diff(problem.first_member) == 1)
    candidate_of = np.full(problem.system.asset_count + 1, -1)
    candidate_of[problem.members[problem.first_member[alone]]] = alone
    path, where = np.zeros(depths, kernels.STEP), np.zeros(1, kernels.WHERE)
    path[0] = 0, problem.system.full_service, True, kernels.NO_BOUND
    where["pruned"] = kernels.NO_BOUND
    return Descent(
        k=problem.k or 0,
        cheapest=float(costs.min()),
        ceiling=problem.system.full_service,
        first_member=frozen_indices(problem.first_member),
        members=frozen_indices(problem.members),
        uses=uses,
        link_candidate=candidate_of[machinery.layers.link],
        closed_at=np.full(count, kernels.OPEN),
        path=path,
        operations=operations,
        gains=np.empty((depths, count)),
        left=left,
        where=where,
        asset_gains=np.empty(problem.system.asset_count),
        leading=np.empty(count, np.int64),
    )


def load_kernels() -> None:
    kernels.cache.load(_call_each_kernel)


def _call_each_kernel() -> None:
    system, machinery, start = smallest_machinery()
    kernels.explore(
        machinery, _root(Problem(system, np.arange(2), np.arange(1), np.ones(1), 1), machinery, start), 0.0, 0.0, 0
    )
