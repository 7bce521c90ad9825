"""Each method, for a problem with flows."""

from typing import TYPE_CHECKING

import numpy as np

from resilience_graph.cascade.flows.dispatch import Dispatch
from resilience_graph.solvers.allowed import limits_only_forbid, may_join
from resilience_graph.solvers.flows.climbing import offer_climbed_set
from resilience_graph.solvers.flows.tree import FlowTree, load_kernels, spread_cut
from resilience_graph.solvers.state import SolveState

if TYPE_CHECKING:
    from resilience_graph.solvers.flows.dual import DualSolver

# For flows alone, `auto` gives the tree and the dual MILP turns that grow, of about equal time. These are the first
# turns. They are counts and not times, so that every run gives the same sets.
EFFORT_PER_LINK_SQUARED = 300
MILP_NODES = 200
GROWTH = 4


def run_with_flows(solving: SolveState, dispatch: Dispatch) -> str:
    """Returns the method that gave the answer."""
    method, problem = solving.settings.method, solving.problem
    if method == "dual":
        (dual := _dual_solver(solving)).run()
        if solving.is_over() or not dual.is_too_coarse or not limits_only_forbid(problem):
            return method
        return _run_tree(solving, dispatch, takes_turns=False)
    offer_climbed_set(solving, dispatch)
    if method == "greedy":
        if not solving.incumbents:
            _run_master(solving, dispatch, until_any=True)
        return method
    if method != "benders" and solving.settings.solver is None and limits_only_forbid(problem):
        return _run_tree(solving, dispatch, takes_turns=method == "auto" and dispatch.is_linear)
    if method == "auto" and dispatch.is_linear:
        _dual_solver(solving).run()
        if solving.is_over():
            return "dual"
    _run_master(solving, dispatch, until_any=False)
    return "benders"


def _run_tree(solving: SolveState, dispatch: Dispatch, *, takes_turns: bool) -> str:
    with solving.paused():
        load_kernels()
    if solving.interrupted:
        return "search"
    tree, dual, turn = FlowTree(solving, dispatch), None, 1
    while takes_turns and not (dual and dual.is_too_coarse):
        tree.run(turn * EFFORT_PER_LINK_SQUARED * (1 + len(dispatch.machinery.layers.link)) ** 2)
        if solving.is_over():
            return "search"
        dual = dual or _dual_solver(solving)
        dual.run(min(turn * MILP_NODES, 2**30))
        if solving.is_over():
            return "dual"
        turn *= GROWTH
    tree.run()
    return "search"


def _dual_solver(solving: SolveState) -> "DualSolver":
    from resilience_graph.solvers.flows.dual import DualSolver

    return DualSolver(solving)


def _run_master(solving: SolveState, dispatch: Dispatch, *, until_any: bool) -> None:
    from resilience_graph.solvers.benders import offer_any_allowed_set, run_master

    possible = np.flatnonzero(may_join(solving.problem, (), finally_=False))
    if len(possible) < (solving.problem.k or 1):
        solving.tighten(-np.inf)
    if solving.is_over():
        return
    if until_any:
        offer_any_allowed_set(solving, possible)
        return
    with solving.paused():
        load_kernels()
    run_master(solving, possible, cutter=lambda failed: spread_cut(solving, dispatch, failed, possible))
