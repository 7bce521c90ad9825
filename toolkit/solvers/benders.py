"""Benders decomposition: a Pyomo master proposes sets, and the evaluator answers with gain cuts or carried bounds."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from resilience_graph.errors import ResilienceError
from resilience_graph.formulations.master import add_gain_cut, exclude_set, gain_master
from resilience_graph.model import Floats, Indices
from resilience_graph.solvers.allowed import is_allowed
from resilience_graph.solvers.highs import Ending, solve_model
from resilience_graph.solvers.state import SolveState
from resilience_graph.words import option

SOLUTIONS_PER_ROUND = 10
HIGHS_OPTIONS = {"presolve": "off"}  # on dense cuts it takes most of the time and removes little
SOLVER_ERROR = 1e-6  # relative; the most by which a solver's tolerances can explain a bound that is too low
RESOLVED = 0.1  # of the master's scale; below it, absolute tolerances are too coarse for a proof

Cutter = Callable[[Indices], tuple[float, Floats]]  # from failed assets to a cut's constant, and the shortlist's gains


def run_master(
    solving: SolveState, shortlist: Indices, most_rounds: float = math.inf, cutter: Cutter | None = None
) -> None:
    """Go on until the bounds meet, or for `most_rounds`. The default `cutter` is the evaluator's."""
    master = _Master(solving, shortlist, cutter)
    for incumbent in solving.incumbents[:1]:
        by_gain = shortlist[np.isin(shortlist, incumbent.candidates)].tolist()
        for size in range(1, len(by_gain)):
            master.cut_at(by_gain[:size])
    for incumbent in list(solving.incumbents):
        if not solving.must_stop():
            master.evaluate(incumbent.candidates)
    rounds = 0
    while rounds < most_rounds and not solving.is_over():
        master.run_round()
        rounds += 1


def offer_any_allowed_set(solving: SolveState, candidates: Indices) -> None:
    """For limits that greedy choice cannot keep."""
    master = _Master(solving, candidates)
    while not (solving.incumbents or solving.is_over()):
        master.run_round()


class _Master:
    """Every set that has been evaluated is excluded, so the master bounds exactly the sets not yet seen."""

    def __init__(self, solving: SolveState, shortlist: Indices, cutter: Cutter | None = None) -> None:
        self._solving, self._shortlist = solving, shortlist
        sets = solving.problem.first_member, solving.problem.members
        self._cutter = cutter or (lambda failed: solving.evaluator.cut(failed, *sets, shortlist, solving.must_stop))
        self._cuts: list[tuple[float, Floats]] = []
        self._seen: set[tuple[int, ...]] = set()
        self._build()
        self.cut_at(())

    def _build(self) -> None:
        """Scaled to the bound as it now stands."""
        self._scale = self._solving.open_bound
        self._unit = self._scale / 1000 or 1.0
        self._model = gain_master(self._solving.problem, candidates=self._shortlist, unit=self._unit)
        self._model.z.setub(self._scale / self._unit)
        for loss, gains in self._cuts:
            add_gain_cut(self._model, loss, gains)
        for chosen in sorted(self._seen):
            exclude_set(self._model, chosen)

    def cut_at(self, chosen: Sequence[int]) -> float:
        """Add the cut of any set, allowed or not, and return the cut's constant, which is at least its loss."""
        loss, gains = self._cutter(self._solving.problem.assets_of(tuple(chosen)))
        if not self._solving.must_stop():
            self._cuts.append((loss, gains))
            add_gain_cut(self._model, loss, gains)
        return loss

    def evaluate(self, chosen: tuple[int, ...]) -> float:
        """Offer a set, and take it out of the master. Returns its loss, if it is new and allowed, and may matter."""
        if chosen in self._seen:
            return -math.inf
        self._seen.add(chosen)
        loss = self.cut_at(chosen)
        exclude_set(self._model, chosen)
        if not is_allowed(self._solving.problem, chosen):  # the solver's tolerance on a budget is wider than ours
            return -math.inf
        if self._solving.evaluator.estimator is not self._solving.evaluator:
            if loss <= self._solving.cutoff:
                return -math.inf
            loss = self._solving.evaluator.loss(self._solving.problem.assets_of(chosen))
        self._solving.offer(chosen, loss)
        return loss

    def run_round(self) -> None:
        solving, model = self._solving, self._model
        model.z.setlb(min(max(0.0, solving.cutoff / self._unit), model.z.ub))
        began = solving.seconds
        solved = solve_model(
            model,
            solver=solving.settings.solver,
            time_limit=solving.seconds_left,
            gap=solving.settings.gap / 4,
            stop=lambda: solving.interrupted,
            options=HIGHS_OPTIONS if solving.settings.solver in (None, "highs") else None,
        )
        master_seconds = solving.seconds - began
        solving.interrupted |= solved.ending is Ending.INTERRUPTED
        bound = None if solved.bound is None else solved.bound * self._unit
        for solution in solved.solutions[:SOLUTIONS_PER_ROUND]:
            loss = self.evaluate(tuple(sorted(t for t, x in model.x.items() if solution[x] > 0.5)))
            if bound is not None and loss > bound + SOLVER_ERROR * 1000 * self._unit:
                raise ResilienceError(
                    f"The solver bounded the loss by {bound:g}, yet a set loses {loss:g}. Use "
                    f"{option('method', 'search')}."
                )
        if solved.ending is Ending.INFEASIBLE:
            self._tighten(solving.incumbent_loss)
        elif bound is not None:
            self._tighten(max(bound, solving.incumbent_loss, 0.0))
        solving.report(master_seconds)

    def _tighten(self, bound: float) -> None:
        """A bound far below the scale is taken only with a margin, and the master is scaled afresh to improve on it."""
        if 0 <= bound < RESOLVED * self._scale:
            bound += SOLVER_ERROR * self._scale
            terms = np.concatenate([[self._scale], *(np.append(gains, loss) for loss, gains in self._cuts)])
            self._solving.tighten(bound if bound >= terms[terms > 0].min() else 0.0)  # a sum below every term is 0
            self._build()
        else:
            self._solving.tighten(bound)
