"""The worst sets as they stand, and as they would be if one guess were wrong."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resilience_graph.cascade.closed_form import evaluator_for
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.case import Assumptions, Case, Threat
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Indices, Problem, Result, Settings, Status, System
from resilience_graph.solvers.allowed import limits_only_forbid
from resilience_graph.solvers.methods import solve
from resilience_graph.studies.survey.changing import Changer
from resilience_graph.studies.survey.guesses import Alternative
from resilience_graph.words import option

NOTICED = 1e-7  # of all service; a smaller difference is a solver's rounding
_RIVALS = 5
_LEAST_SECONDS = 0.05

Chosen = tuple[int, ...]  # candidates


@dataclass(frozen=True)
class Deadline:
    """It counts by the wall, so that it means the same in another process."""

    seconds: float | None
    began: float = dataclasses.field(default_factory=time.time)

    def left(self, part: float = 1.0) -> float:
        """Of this part of the time."""
        return np.inf if self.seconds is None else self.began + part * self.seconds - time.time()


@dataclass(frozen=True, eq=False)
class Standing:
    """The answer for one k, as the guesses stand."""

    problem: Problem
    worst: Chosen
    loss: float
    proved: bool
    rivals: tuple[Chosen, ...]  # the next worst sets

    @cached_property
    def assets(self) -> Indices:
        return self.problem.assets_of(self.worst)


@dataclass(frozen=True, eq=False)
class Shift:
    """What becomes of one standing."""

    loss: float  # of the set that is worst today
    worst: Indices  # the assets of the set that would be worst; today's, if nothing beats it
    worst_loss: float
    proved: bool = False


def solved(problem: Problem, settings: Settings, evaluator: Evaluator, seconds: float) -> Result:
    if settings.method == "auto" and problem.system.flows is None and limits_only_forbid(problem):
        settings = dataclasses.replace(settings, method="search")  # which starts soonest
    limit = min(max(seconds, _LEAST_SECONDS), settings.time_limit or np.inf)
    result = solve(problem, dataclasses.replace(settings, time_limit=limit if limit < np.inf else None), evaluator)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def standing(case: Case, k: int | None, known: Sequence[str], settings: Settings, seconds: float) -> Standing:
    """`known` are the keys that an analysis chose. They stay, unless a worse set turns up."""
    problem, evaluator = case.candidates.problem(k), case.evaluator
    result = solved(problem, dataclasses.replace(settings, top=1 + _RIVALS), evaluator, seconds)
    sets = [(each.candidates, each.loss) for each in result.choices]
    if len(own := tuple(np.flatnonzero(case.candidates.keys.isin(known)).tolist())):
        loss = evaluator.loss(problem.assets_of(own))
        is_worst = not sets or loss >= sets[0][1] - NOTICED * case.system.full_service
        sets.insert(0 if is_worst else 1, (own, loss))
    if not sets:
        raise ResilienceError(f"The time ran out before any set was found. Raise {option('time_limit')}.")
    rivals = tuple(dict.fromkeys(each for each, _ in sets if each != sets[0][0]))
    return Standing(problem, *sets[0], result.status is Status.PROVED, rivals)


def estimator_of(system: System) -> Evaluator:
    from resilience_graph.cascade.flows.dispatch import Dispatch

    return evaluator_for(system) if system.flows is None else Dispatch(system)


def idle_loss(system: System) -> float:
    """The loss with nothing failed at all. Supply works today, so an alternative that raises it is not likely."""
    if system.flows is None:
        return 0.0
    return estimator_of(dataclasses.replace(system, down=system.down[:0]) if len(system.down) else system).base_loss


@dataclass(frozen=True, eq=False)
class Retrial:
    """What every solve with one guess changed shares."""

    changer: Changer
    assumptions: Assumptions
    threat: Threat
    settings: Settings
    clock: Deadline
    idle_loss: float
    today: tuple[tuple[int | None, Indices], ...]  # each k, with the assets of its worst set
    every_k: bool  # or else only the largest, and the one that a trial moved most


@dataclass(frozen=True, eq=False)
class Effect:
    """What one alternative does."""

    alternative: Alternative
    place: int  # among all the alternatives, in which one guess's likeliest comes first
    shifts: tuple[Shift, ...]  # by standing
    moves: tuple[float, ...]  # likewise: how far the loss of today's worst set, or of the one that replaces it, moves
    replaces: bool  # another set becomes the worst, for some k

    @property
    def change(self) -> float:
        return max(self.moves)

    @property
    def most(self) -> int:
        """The standing that moves most; of equals, the last."""
        return max(range(len(self.moves)), key=lambda place: (float(f"{self.moves[place]:.9g}"), place))


def solve_again(trial: Retrial, tried: Effect) -> tuple[Shift, ...] | None:
    """None if the time is up, and empty if the alternative proves unlikely."""
    if trial.clock.left() <= 0:
        return None
    case = Case(trial.changer.whole(tried.alternative), trial.assumptions, trial.threat)
    noticed, shifts = NOTICED * case.system.full_service, []
    if idle_loss(case.system) > trial.idle_loss + noticed:
        return ()
    for place, (k, assets) in enumerate(trial.today):
        rivals, proved = [tried.shifts[place].worst], False
        if trial.every_k or place in (tried.most, len(trial.today) - 1):
            problem = case.candidates.problem(k and min(k, len(case.candidates.keys)))
            result = solved(problem, trial.settings, case.evaluator, trial.clock.left())
            rivals = [problem.assets_of(each.candidates) for each in result.choices] + rivals
            proved = result.status is Status.PROVED
        best = Shift(loss := case.evaluator.loss(assets), assets, loss, proved)
        for rival in rivals:
            if (found := case.evaluator.loss(rival)) > best.worst_loss + noticed:
                best = Shift(loss, rival, found, proved)
        shifts.append(best)
    return tuple(shifts)
