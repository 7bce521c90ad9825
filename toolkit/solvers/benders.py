"""Benders decomposition with gain cuts: a Pyomo master proposes sets, and the closed form answers with cuts."""

import math
from collections.abc import Sequence

import numpy as np

from resilience_graph.errors import ResilienceError
from resilience_graph.formulations.master import add_gain_cut, build_master, exclude_set
from resilience_graph.model.problem import Indices
from resilience_graph.solvers.allowed import is_allowed
from resilience_graph.solvers.contest import Contest
from resilience_graph.solvers.highs import Ending, solve_model
from resilience_graph.solvers.screening import Screen

SOLUTIONS_PER_ROUND = 10
HIGHS_OPTIONS = {"presolve": "off"}  # on dense cuts it takes most of the time and removes little
SOLVER_ERROR = 1e-6  # relative; the most by which a solver's tolerances can explain a bound that is too low


def run_master(contest: Contest, shortlist: Indices, most_rounds: float = math.inf) -> None:
    """Go on until the bounds meet, or for `most_rounds`."""
    master = _Master(contest, shortlist)
    for leader in contest.leaders[:1]:
        by_gain = shortlist[np.isin(shortlist, leader.candidates)].tolist()
        for size in range(1, len(by_gain)):
            master.cut_at(by_gain[:size])
    for leader in list(contest.leaders):
        if not contest.must_stop():
            master.evaluate(leader.candidates)
    rounds = 0
    while rounds < most_rounds and not contest.is_settled and not contest.must_stop():
        master.run_round()
        rounds += 1


def offer_any_allowed_set(contest: Contest, screen: Screen) -> None:
    """For limits that greedy choice cannot keep."""
    master = _Master(contest, screen.order)
    while not (contest.leaders or contest.is_settled or contest.must_stop()):
        master.run_round()


class _Master:
    """Every set that has been evaluated is excluded, so the master bounds exactly the sets not yet seen."""

    def __init__(self, contest: Contest, shortlist: Indices) -> None:
        self._contest, self._shortlist = contest, shortlist
        self._unit = contest.rest / 1000 or 1.0
        self._model = build_master(contest.problem, candidates=shortlist, unit=self._unit)
        self._model.z.setub(contest.rest / self._unit)
        self._seen: set[tuple[int, ...]] = set()
        self.cut_at(())

    def cut_at(self, chosen: Sequence[int]) -> float:
        """Add the cut of any set, allowed or not, and return its loss."""
        contest, problem = self._contest, self._contest.problem
        scenario = contest.cascade.scenario(problem.assets_of(tuple(chosen)))
        gains = scenario.gains(problem.first_member, problem.members, self._shortlist, contest.must_stop)
        if not contest.must_stop():
            add_gain_cut(self._model, scenario.loss, gains)
        return scenario.loss

    def evaluate(self, chosen: tuple[int, ...]) -> float:
        """Offer a set, and take it out of the master. Returns its loss, if it is new and allowed."""
        if chosen in self._seen:
            return -math.inf
        self._seen.add(chosen)
        loss = self.cut_at(chosen)
        exclude_set(self._model, chosen)
        if not is_allowed(self._contest.problem, chosen):  # the solver's tolerance on a budget is wider than ours
            return -math.inf
        self._contest.offer(chosen, loss)
        return loss

    def run_round(self) -> None:
        contest, model = self._contest, self._model
        model.z.setlb(min(max(0.0, contest.bar / self._unit), model.z.ub))
        began = contest.seconds
        solved = solve_model(
            model,
            solver=contest.settings.solver,
            time_limit=contest.seconds_left,
            gap=contest.settings.gap / 4,
            stop=lambda: contest.interrupted,
            options=HIGHS_OPTIONS if contest.settings.solver in (None, "highs") else None,
        )
        master_seconds = contest.seconds - began
        contest.interrupted |= solved.ending is Ending.INTERRUPTED
        bound = None if solved.bound is None else solved.bound * self._unit
        for solution in solved.solutions[:SOLUTIONS_PER_ROUND]:
            loss = self.evaluate(tuple(sorted(t for t, x in model.x.items() if solution[x] > 0.5)))
            if bound is not None and loss > bound + SOLVER_ERROR * 1000 * self._unit:
                raise ResilienceError(
                    f"The solver bounded the loss by {bound:g}, yet a set loses {loss:g}. Use --method search."
                )
        contest.tighten(-math.inf if solved.ending is Ending.INFEASIBLE else bound)
        contest.report(master_seconds)
