"""The one place where a Pyomo model meets a solver: HiGHS, unless another is named."""

import contextlib
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from resilience_graph.errors import ResilienceError
from resilience_graph.words import has_option, option

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.5  # after which a HiGHS that has been told to stop is left to do so by itself


class Ending(Enum):
    OPTIMAL = auto()  # within the gap asked for
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    NODE_LIMIT = auto()
    INTERRUPTED = auto()


@dataclass(frozen=True)
class Solved:
    ending: Ending
    objective: float | None = None  # of the incumbent, whose values are loaded into the model
    bound: float | None = None
    solutions: tuple[ComponentMap, ...] = ()  # variable → value; the incumbent, then those that it improved on


_ENDINGS = {
    highspy.HighsModelStatus.kOptimal: Ending.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Ending.INFEASIBLE,  # every model of ours is bounded
    highspy.HighsModelStatus.kTimeLimit: Ending.TIME_LIMIT,
    highspy.HighsModelStatus.kSolutionLimit: Ending.NODE_LIMIT,
    highspy.HighsModelStatus.kInterrupt: Ending.INTERRUPTED,
}
_OPTIONS = {
    "output_flag": False,
    "mip_abs_gap": 0.0,
    "mip_improving_solution_save": True,
    # On models as small as ours, these cost more than the branching that they save.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


def check_solver(name: str | None) -> None:
    """Refuse a solver that Pyomo does not know or cannot run."""
    if name not in (None, "highs"):
        from resilience_graph.solvers.other_solvers import find_solver

        find_solver(str(name))


def solve_model(
    model: pyo.ConcreteModel,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = 0.0,
    stop: Callable[[], bool] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solved:
    """Solve to a relative `gap`, with the solver's own `options`. Ctrl-C or `stop` ends the solve as INTERRUPTED."""
    if time_limit is not None and time_limit <= 0:
        return Solved(Ending.TIME_LIMIT)
    if solver not in (None, "highs"):
        from resilience_graph.solvers.other_solvers import solve_with

        return solve_with(str(solver), model, time_limit, gap, stop, dict(options or {}))
    try:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    except InfeasibleConstraintException:
        return Solved(Ending.INFEASIBLE)
    if not form.columns:
        constant = float(form.c_offset.sum())
        return Solved(Ending.OPTIMAL, constant, constant, (ComponentMap(),))

    highs = highspy.Highs()
    limits = {"mip_rel_gap": float(gap), "time_limit": float(time_limit or math.inf)}
    for name, value in {**_OPTIONS, **limits, **(options or {})}.items():
        highs.setOptionValue(name, value)
    highs.passModel(_as_highs_model(form))
    ended = threading.Event()
    if _run(highs, stop, ended):
        return _read_outcome(highs, form.columns)
    so_far = _read_outcome(highs, form.columns) if ended.is_set() else Solved(Ending.INTERRUPTED)
    return replace(so_far, ending=Ending.INTERRUPTED)


def _as_highs_model(form: Any) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = len(form.rows), len(form.columns)
    lp.col_cost_ = form.c.toarray().sum(axis=0)
    lp.offset_ = float(form.c_offset.sum())
    if form.objectives and form.objectives[0].sense == pyo.maximize:
        lp.sense_ = highspy.ObjSense.kMaximize
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
    lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
    lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
    side = np.array([row.bound_type for row in form.rows])  # −1 for ≥, 0 for =, 1 for ≤
    lp.row_lower_, lp.row_upper_ = np.where(side <= 0, form.rhs, -np.inf), np.where(side >= 0, form.rhs, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data
    if any(variable.is_integer() for variable in form.columns):
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if variable.is_integer() else kinds.kContinuous for variable in form.columns]
    return lp


def _run(highs: highspy.Highs, stop: Callable[[], bool] | None, ended: threading.Event) -> bool:
    """Run on another thread, so that this one hears Ctrl-C. Returns whether HiGHS ended without being told to."""
    cancelled = threading.Event()

    def interrupt_if_cancelled(event: Any) -> None:
        if cancelled.is_set():
            event.interrupt()

    def work() -> None:
        try:
            highs.run()
        finally:
            ended.set()

    for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        callback.subscribe(interrupt_if_cancelled)
    threading.Thread(target=work, name="HiGHS").start()
    with contextlib.suppress(KeyboardInterrupt):
        while not (stop and stop()):
            if ended.wait(POLL_SECONDS):
                return True
    cancelled.set()
    highs.setOptionValue("time_limit", 0.0)  # presolve makes no callbacks, but does watch this
    ended.wait(GRACE_SECONDS)
    return False


def _read_outcome(highs: highspy.Highs, variables: list[Any]) -> Solved:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _ENDINGS:
        remedy = f"Try another {option('method')} or {option('solver')}."
        if not has_option("solver"):
            remedy = "If the weights or costs span many powers of ten, raise the smallest. Please report it as a bug."
        raise ResilienceError(f"HiGHS failed: {highs.modelStatusToString(status)}. {remedy}")
    ending = _ENDINGS[status]
    if ending is Ending.INFEASIBLE:
        return Solved(ending)
    if any(variable.is_integer() for variable in variables):
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    else:
        bound = info.objective_function_value if ending is Ending.OPTIMAL else None
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solved(ending, bound=bound)

    incumbent = list(highs.getSolution().col_value)
    for variable, value in zip(variables, incumbent, strict=True):
        variable.set_value(value, skip_validation=True)
    earlier = [list(saved.col_value) for saved in reversed(highs.getSavedMipSolutions())]
    found = [incumbent, *(values for values in earlier if values != incumbent)]
    solutions = tuple(ComponentMap(zip(variables, values, strict=True)) for values in found)
    return Solved(ending, info.objective_function_value, bound, solutions)
