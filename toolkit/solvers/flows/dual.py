"""For flows alone: the worst set from one MILP, and each next worst from the same with that set excluded."""

import math

from resilience_graph.errors import ResilienceError
from resilience_graph.formulations.flows import dual_model, dual_size
from resilience_graph.formulations.master import exclude_set
from resilience_graph.solvers.allowed import is_allowed
from resilience_graph.solvers.highs import Ending, Solved, solve_model
from resilience_graph.solvers.state import SolveState
from resilience_graph.words import option

# A solver's tolerances are absolute, so these are parts of the model's largest terms.
RESOLVED = 1e-4  # a smaller bound is too coarse for a proof…
SOLVER_ERROR = 1e-6  # …and is taken only with this margin


class DualSolver:
    """Each set that the MILP gives is evaluated exactly, so only its bound is taken on trust."""

    def __init__(self, solving: SolveState) -> None:
        self._solving, self._size = solving, dual_size(solving.problem.system) or 1.0
        self._unit = self._size / 1e5
        self._model = dual_model(solving.problem, unit=self._unit)
        weights = solving.problem.system.weights
        self._is_blurred = bool((weights[weights > 0] < SOLVER_ERROR * self._size).any())  # it may overlook an asset
        self.is_too_coarse = False

    def run(self, most_nodes: int | None = None) -> None:
        solving, settings = self._solving, self._solving.settings
        while not solving.is_over():
            began = solving.seconds
            solved = solve_model(
                self._model,
                solver=settings.solver,
                time_limit=solving.seconds_left,
                gap=settings.gap / 4,
                stop=lambda: solving.interrupted,
                options={"mip_max_nodes": most_nodes} if most_nodes else None,
            )
            solving.interrupted |= solved.ending is Ending.INTERRUPTED
            self._take(solved)
            solving.report(solving.seconds - began)
            if solved.ending is not Ending.OPTIMAL or (self.is_too_coarse and len(solving.incumbents) == settings.top):
                return

    def _take(self, solved: Solved) -> None:
        solving, problem, margin = self._solving, self._solving.problem, SOLVER_ERROR * self._size
        bound = math.inf if solved.bound is None else max(0.0, solved.bound * self._unit)
        found = [tuple(t for t, x in self._model.x.items() if solution[x] > 0.5) for solution in solved.solutions]
        for chosen in dict.fromkeys(found):
            exclude_set(self._model, chosen)
            if is_allowed(problem, chosen):  # the solver's tolerance on a budget is wider than ours
                loss = solving.evaluator.loss(problem.assets_of(chosen))
                solving.offer(chosen, loss)
                if loss > bound + margin:
                    raise ResilienceError(
                        f"The solver bounded the loss by {bound:g}, yet a set loses {loss:g}. Use "
                        f"{option('method', 'search')}."
                    )
        self.is_too_coarse = self._is_blurred or bound < RESOLVED * self._size
        solving.tighten(-math.inf if solved.ending is Ending.INFEASIBLE else bound + margin * self.is_too_coarse)
