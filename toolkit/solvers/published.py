"""The Benders methods of Li, Kim, Leyffer, Menickelly, Lewis and Bergerson (arXiv 2407.16796), as published."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Mapping

from resilience_graph.cascade.evaluator import Evaluator, require_subadditive
from resilience_graph.errors import ResilienceError, log
from resilience_graph.formulations.master import exclude_set
from resilience_graph.formulations.published_master import add_cut, alpha_bounds, beta_cut_is_valid, published_master
from resilience_graph.model import PROOF_GAP, Problem, Result, Settings, Status
from resilience_graph.solvers.allowed import is_allowed
from resilience_graph.solvers.follower import Follower
from resilience_graph.solvers.highs import Ending, check_solver, solve_model
from resilience_graph.solvers.state import SolveState, Stopped
from resilience_graph.words import option

SOLUTIONS_A_ROUND = 10
_LARGEST_ALPHA = 1000  # in the master's units, since a solver's tolerances are absolute
_TOLERANCE = 1e-6  # relative; the solvers' own

Chosen = frozenset[int]


def solve_published(problem: Problem, settings: Settings, evaluator: Evaluator) -> Result:
    """Where the β cut is not valid, or the follower's solver is too coarse, there is no proof and no bound.

    Its `rounds` still hold the master's value there, because that is what the paper plots.
    """
    require_subadditive(evaluator, "The paper's cut")
    check_solver(settings.solver)
    strengthened = settings.method == "published-benders-s"
    sound = not strengthened or beta_cut_is_valid(problem.system)
    if not sound and (listener := settings.on_round):
        settings = dataclasses.replace(settings, on_round=lambda each: listener(dataclasses.replace(each, bound=None)))
    with _PublishedState(problem, settings, evaluator) as solving:
        benders = _Benders(solving, strengthened, sound)
        with contextlib.suppress(Stopped):
            benders.run()
        result = solving.result(settings.method)
    if sound and result.choices and benders.follower_error > PROOF_GAP * result.choices[-1].loss:
        remedy = option("follower", "closed-form")
        log.warning("The follower's solver is too coarse for these numbers. For a proof, use %s.", remedy)
    elif sound:
        return result
    claims = result.status in (Status.PROVED, Status.WITHIN_GAP)
    return dataclasses.replace(result, bound=None, status=Status.UNPROVED if claims else result.status)


class _PublishedState(SolveState):
    @property
    def is_settled(self) -> bool:
        """The paper's gap is (ub − lb) / lb on the service Q."""
        if self.settings.gap_on == "loss":
            return super().is_settled
        allowance = self.settings.gap * (self.problem.system.full_service - self.open_bound)
        return self.open_bound <= max(self.incumbent_loss + allowance, self.incumbent_loss * (1 + PROOF_GAP))


class _Benders:
    def __init__(self, solving: SolveState, strengthened: bool, sound: bool) -> None:
        self._solving, self._strengthened, self._sound = solving, strengthened, sound
        self._problem, self._settings = solving.problem, solving.settings
        self._full_service = self._problem.system.full_service
        self._follower = Follower(self._problem.system, self._settings)
        alphas = alpha_bounds(self._problem)
        self._unit = float(alphas.max()) / _LARGEST_ALPHA or 1.0
        self._master = published_master(self._problem, alphas, self._unit)
        self._losses: dict[Chosen, float] = {}  # of each set that has its plain cut
        self._offered: set[Chosen] = set()
        self._excluded: set[Chosen] = set()
        self.follower_error = 0.0  # the most that a loss was off the closed form's, beyond what a proof allows

    def run(self) -> None:
        solving = self._solving
        self._evaluate(frozenset())
        while not solving.is_over():
            began = time.perf_counter()
            proposals = self._solve_master()
            master_seconds = time.perf_counter() - began
            try:
                if proposals and not solving.is_settled:
                    self._add_cuts(proposals)
            finally:
                solving.report(master_seconds)

    def _solve_master(self) -> list[Chosen]:
        """Its optimum first, then other solutions that the solver met on the way."""
        solving = self._solving
        solved = solve_model(
            self._master, solver=self._settings.solver, time_limit=solving.seconds_left, stop=solving.must_stop
        )
        if solved.ending is Ending.INFEASIBLE:
            solving.tighten(-math.inf)
        elif solved.bound is not None:
            solving.tighten(self._checked(self._full_service - solved.bound * self._unit))
        if solved.ending is Ending.INTERRUPTED and not solving.must_stop():
            solving.interrupted = True
        found = (
            frozenset(t for t, x in self._master.x.items() if values.get(x, 0) > 0.5) for values in solved.solutions
        )
        proposals = list(dict.fromkeys(found))[:SOLUTIONS_A_ROUND]
        for chosen in proposals:
            if not is_allowed(self._problem, sorted(chosen)):  # the solver's tolerance on a budget is wider than ours
                self._exclude(chosen)
        return [chosen for chosen in proposals if chosen not in self._excluded]

    def _checked(self, bound: float) -> float:
        """Valid cuts cannot bound the loss below that of a set which the master may still choose."""
        known = max((self._losses[chosen] for chosen in self._offered - self._excluded), default=-math.inf)
        if self._sound and bound < known - _TOLERANCE * (known + _LARGEST_ALPHA * self._unit):
            raise ResilienceError(
                f"The master's bound is below a loss that was found. Try another {option('solver')} or "
                f"{option('method')}."
            )
        # The master works in service, so it may be unable to tell small losses apart. Its bound then takes a margin.
        margin = _TOLERANCE * self._unit + 1e-14 * self._full_service
        return bound if margin < PROOF_GAP * bound else max(bound, 0.0) + _LARGEST_ALPHA * margin

    def _add_cuts(self, proposals: list[Chosen]) -> None:
        optimum = proposals[0]
        if optimum in self._offered:
            # Its cut is tight, so only the solver's tolerance can have let it back in with the gap still open.
            self._exclude(optimum)
        for chosen in proposals:
            self._solving.offer(chosen, self._evaluate(chosen))
            self._offered.add(chosen)
        if self._strengthened and not self._solving.is_settled:
            loss = self._losses[optimum]
            betas = {f: loss - self._evaluate(optimum - {f}) for f in sorted(optimum)}
            self._cut(optimum, betas)
        for incumbent in self._solving.incumbents[: self._settings.top - 1]:  # the master must look past the top N − 1
            self._exclude(frozenset(incumbent.candidates))

    def _evaluate(self, chosen: Chosen) -> float:
        """The follower's loss. A set that is new gets its plain cut."""
        if chosen not in self._losses:
            solving, failed = self._solving, self._problem.assets_of(tuple(chosen))
            if solving.must_stop():
                raise Stopped
            try:
                losses = self._follower.losses(failed, time_limit=solving.seconds_left, stop=solving.must_stop)
            except KeyboardInterrupt:
                solving.interrupted = True
                raise Stopped from None
            self._losses[chosen] = self._problem.system.loss_of(losses)
            exact = solving.evaluator.loss(failed)
            self.follower_error = max(self.follower_error, abs(self._losses[chosen] - exact) - PROOF_GAP * exact)
            self._cut(chosen)
        return self._losses[chosen]

    def _cut(self, chosen: Chosen, betas: Mapping[int, float] | None = None) -> None:
        add_cut(self._master, chosen, self._full_service - self._losses[chosen], betas)

    def _exclude(self, chosen: Chosen) -> None:
        if chosen not in self._excluded:
            self._excluded.add(chosen)
            exclude_set(self._master, chosen)
