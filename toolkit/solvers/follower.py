"""Solving the follower: by the closed form, by P_mc on HiGHS, or by P_nl on SCIP."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from resilience_graph.cascade.closed_form import evaluator_for
from resilience_graph.cascade.mixes import summing_above_one
from resilience_graph.errors import ResilienceError, require_extra
from resilience_graph.formulations.follower import ALL_SUPPLIERS, FORMULATIONS, Labels
from resilience_graph.model import Floats, Indices, Settings, System
from resilience_graph.solvers.highs import Ending, Solved, solve_model
from resilience_graph.solvers.state import Stopped
from resilience_graph.words import option

_SLICE_SECONDS = 0.5  # of simplex, between looks at the clock and at Ctrl-C
_SCIP_OPTIONS = {
    "numerics/feastol": 1e-8,  # each level may be off by this, and the errors add up over the stages
    "propagating/obbt/freq": -1,  # our bounds are tight already; tightening them took two thirds of the time
}


def solve_nonconvex(
    model: pyo.ConcreteModel, solver: str | None, time_limit: float | None, stop: Callable[[], bool] | None = None
) -> Solved:
    if solver in ("highs", "appsi_highs"):
        raise ResilienceError(f"HiGHS cannot solve a nonconvex model. Leave out {option('solver')} to use SCIP.")
    if solver is None:
        require_extra("pyscipopt", "scip")
    name = solver or "scip_direct"
    options = _SCIP_OPTIONS if name.startswith("scip") else {}
    return solve_model(model, solver=name, time_limit=time_limit, stop=stop, options=options)


def refuse_flows(system: System, model: str, chosen_by: str) -> None:
    """A model of shares alone would take every network for whole."""
    if system.flows is not None:
        raise ResilienceError(
            f"{model} knows shares only, and here a service flows over a network. Leave out {chosen_by}, and the "
            "follower with flows is solved as an LP on HiGHS."
        )


def follower_losses(system: System, failed: Indices, settings: Settings) -> Floats:
    """One cascade. The model leaves out the assets that no dependency links to a failure within the stages."""
    refuse_flows(system, f"The {settings.follower or 'mccormick'} follower", option("follower"))
    reached = np.isin(np.arange(system.asset_count), [*failed, *system.down])
    dependant = np.repeat(np.arange(system.asset_count), np.diff(system.first_edge))
    for _ in range(system.stages):
        reached[dependant[reached[system.supplier]]] = True
    if not reached.any():
        return np.zeros((system.stages + 1, system.asset_count))
    return Follower(system, settings, only=np.flatnonzero(reached)).losses(failed)


class Follower:
    """Builds its model once, and then changes only x from one set of failures to the next.

    `only` cuts the model down to the assets that one scenario reaches, which then has no use for a warm start.
    """

    def __init__(self, system: System, settings: Settings, only: Indices | None = None) -> None:
        kind, solver = settings.follower or "mccormick", settings.solver
        self._system, self._kind, self._solver = system, kind, solver
        self._warm: _WarmLinearProgram | None = None
        refuse_flows(system, f"The {kind} follower", option("follower"))
        if kind == "closed-form":
            self._evaluator = evaluator_for(system)
            return
        # All positive weights give the same y. With ones, what counts for nothing is right too, asset or stage.
        unweighted = dataclasses.replace(system, weights=np.ones(system.asset_count), settled=False)
        self._model = FORMULATIONS[kind](unweighted, (), Labels.positions(system), only)
        is_linear_program = kind == "mccormick" and _relax_needless_binaries(self._model, system)
        if is_linear_program and solver in (None, "highs") and only is None:
            self._warm = _WarmLinearProgram(self._model)

    def losses(
        self, failed: Indices, *, time_limit: float | None = None, stop: Callable[[], bool] = lambda: False
    ) -> Floats:
        """By stage (0…N) and asset. Raises `Stopped` if the time limit or `stop` came first."""
        if self._kind == "closed-form":
            return self._evaluator.losses(failed)
        model, out = self._model, {*failed.tolist(), *self._system.down.tolist()}
        model.x.store_values({asset: int(asset in out) for asset in model.F})
        if self._warm:
            ending = self._warm.solve(stop)
        elif self._kind == "bilinear":
            ending = solve_nonconvex(model, self._solver, time_limit, stop).ending
        else:
            ending = solve_model(model, solver=self._solver, time_limit=time_limit, stop=stop).ending
        if ending is Ending.INFEASIBLE:
            raise ResilienceError(
                f"The solver failed on the follower. Try another {option('solver')}, or "
                f"{option('follower', 'closed-form')}."
            )
        if ending is Ending.INTERRUPTED and not stop():
            raise KeyboardInterrupt
        if ending is not Ending.OPTIMAL:
            raise Stopped
        losses = np.zeros((self._system.stages + 1, self._system.asset_count))
        for (asset, stage), level in model.y.items():
            losses[stage, asset] = 1 - level.value
        losses[0] = losses[0].round()
        return losses.clip(0, 1)


def _relax_needless_binaries(model: Any, system: System) -> bool:
    """Where ΣP ≤ 1 throughout the polytope, λ = 1 is optimal even in the relaxation. Returns whether an LP is left."""
    binary = {(asset, ALL_SUPPLIERS) for asset in summing_above_one(system)}
    for (asset, mix, _), lam in model.lam.items():
        if (asset, mix) not in binary:
            lam.domain = pyo.UnitInterval
    return not binary


class _WarmLinearProgram:
    """HiGHS keeps the model and its last basis, which makes each further solve several times as fast.

    Pyomo would swallow a KeyboardInterrupt here, so the caller must turn Ctrl-C into `stop`, as a SolveState does.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model = model
        self._highs = Highs()
        self._seconds = 0.0  # HiGHS counts all of one LP's solves against its time limit
        updates = self._highs.config.auto_updates
        for scan in updates:
            updates[scan] = scan == "update_parameters"

    def solve(self, stop: Callable[[], bool]) -> Ending:
        while not stop():
            results = self._highs.solve(
                self._model,
                time_limit=self._seconds + _SLICE_SECONDS,
                solver_options={"presolve": "off"},  # with it, a slice that runs out keeps none of its work
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
            self._seconds = results.timing_info.highs_time
            if results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied:
                results.solution_loader.load_vars(list(self._model.y.values()))
                return Ending.OPTIMAL
            if results.termination_condition is not TerminationCondition.maxTimeLimit:
                return Ending.INFEASIBLE
        return Ending.INTERRUPTED
