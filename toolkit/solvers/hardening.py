"""The best assets to protect, as a defender-attacker problem.

A Pyomo master proposes a plan, and `search` answers with the worst interdiction (set of failures) that avoids it.
"""

import functools
import math
import time
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from resilience_graph import progress
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Choice, Floats, Problem, Settings, Status, worst_first
from resilience_graph.solvers.allowed import with_rounding
from resilience_graph.solvers.methods import solve
from resilience_graph.solvers.narrowing import narrowed
from resilience_graph.solvers.state import Stopped
from resilience_graph.words import in_figures, percent

_TOLERANCE = 1e-9  # relative, on losses
_LARGEST = 1000  # times the cutoff; a larger loss is lowered to it, which keeps its cut valid and HiGHS able to read it
_ATTACKS_PER_SEARCH = 5  # the runners-up cost little more to find, and each spares the master a round

Plan = frozenset[int]


class Defence:
    """All that is learnt about one problem's plans, so that each budget starts from what the others found.

    Each candidate is one asset, and `costs` are of protecting it.
    """

    def __init__(self, problem: Problem, evaluator: Evaluator, costs: Floats, time_limit: float | None) -> None:
        self._problem = problem
        self._costs, self._spendable = costs, functools.cache(lambda budget: with_rounding(budget, costs))
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._evaluator = evaluator
        self.single_losses = evaluator.losses_of_sets(problem.first_member, problem.members)
        self.worst: dict[Plan, Choice] = {}  # only where the search proved it
        self.worst_seen = Choice((), self._evaluator.base_loss)
        self._attacks: dict[tuple[int, ...], float] = {}
        self._bounds = {math.inf: self.worst_seen.loss}  # by budget
        self._rounds = 0  # of the master
        self._reminder = progress.Reminder()

    def cost(self, plan: Iterable[int]) -> float:
        return math.fsum(self._costs[candidate] for candidate in plan)

    def affords(self, budget: float, plan: Iterable[int]) -> bool:
        return self.cost(plan) <= self._spendable(budget)

    def best(self, budget: float) -> Plan:
        """Of the plans tried that are as good as any, the cheapest."""
        losses = {plan: attack.loss for plan, attack in self.worst.items() if self.affords(budget, plan)}
        least = min(losses.values(), default=0)
        as_good = [plan for plan, loss in losses.items() if loss <= least * (1 + _TOLERANCE)]
        return min(as_good, key=self.cost, default=Plan())

    def bound(self, budget: float) -> float:
        """No plan within the budget leaves less than this."""
        if not self.affords(budget, [int(self._costs.argmin())]):
            return self.worst_seen.loss
        return max(bound for larger, bound in self._bounds.items() if larger >= budget)

    def top_of_ranking(self, budget: float) -> Plan:
        """Go down the ranking of single losses, protecting each asset that the rest of the budget pays for."""
        plan: list[int] = []
        left = self._spendable(budget)
        for candidate in worst_first(self.single_losses):
            if self._costs[candidate] <= left:
                plan.append(int(candidate))
                left -= self._costs[candidate]
        return Plan(plan)

    def attack(self, plan: Plan) -> Choice:
        if plan not in self.worst:
            self.worst[plan] = self._search(plan)
        return self.worst[plan]

    def optimise(self, budget: float) -> None:
        """Try plans until `best(budget)` meets `bound(budget)`."""
        self.attack(self.top_of_ranking(budget))
        self._follow_attacks(budget)
        while (cutoff := self.worst[self.best(budget)].loss) * (1 - _TOLERANCE) > self.bound(budget):
            if self._reminder.is_due():
                left, least = (
                    percent(loss / self._problem.system.full_service) for loss in (cutoff, self.bound(budget))
                )
                self._reminder.say(
                    f"For a budget of {in_figures(budget)}, the best plan so far leaves a worst loss of {left} of all "
                    f"service, and none can leave under {least}"
                )
            as_bad = cutoff * (1 - 2 * _TOLERANCE)  # so that every plan tried has its worst set among the threats
            threats = {attack: loss for attack, loss in self._attacks.items() if loss >= as_bad}
            if plan := self._nearby(budget, threats) or self._propose(budget, threats, cutoff):
                self.attack(plan)

    def trim(self, budget: float) -> None:
        """Make `best(budget)` a plan from which nothing can be dropped."""
        for candidate in sorted(self.best(budget), key=lambda each: (-self._costs[each], each)):
            self.attack(self.best(budget) - {candidate})

    def _follow_attacks(self, budget: float) -> None:
        """A quick good plan: again and again, protect the member of the worst set that loses most for its cost."""
        plan = Plan()
        while members := [each for each in self.attack(plan).candidates if self.affords(budget, plan | {each})]:
            plan |= {max(members, key=lambda each: self.single_losses[each] / self._costs[each])}

    def _search(self, plan: Plan) -> Choice:
        allowed = np.ones(self._problem.candidate_count, dtype=bool)
        allowed[list(plan)] = False
        problem = narrowed(self._problem, allowed)
        if problem is None:
            return Choice((), self._evaluator.base_loss)
        settings = Settings(method="search", top=_ATTACKS_PER_SEARCH, time_limit=self._seconds_left())
        result = solve(problem, settings, self._evaluator)
        numbers = np.flatnonzero(allowed)
        found = [Choice(tuple(numbers[list(each.candidates)].tolist()), float(each.loss)) for each in result.choices]
        self._attacks |= {attack.candidates: attack.loss for attack in found}
        self.worst_seen = max([self.worst_seen, *found], key=lambda attack: attack.loss)
        if result.status is not Status.PROVED:
            raise Stopped(result.status)
        return found[0]

    def _nearby(self, budget: float, threats: Collection[tuple[int, ...]]) -> Plan | None:
        """A plan that meets every threat, if swaps from the best plan find one. It spares the master most rounds."""
        members = np.array(sorted(set().union(*threats)))
        holds = np.zeros((len(threats), len(members)), dtype=bool)
        for row, threat in enumerate(threats):
            holds[row, np.searchsorted(members, threat)] = True
        costs, chosen, fewest = self._costs[members], np.isin(members, list(self.best(budget))), len(threats) + 1
        while fewest:
            before, met = chosen, holds[:, chosen].sum(axis=1)
            for dropped in (None, *np.flatnonzero(before)):
                kept = before & (np.arange(len(members)) != dropped)
                unmet = holds[met == (0 if dropped is None else holds[:, dropped])]
                left = np.where(costs[kept].sum() + costs <= budget, len(unmet) - unmet.sum(axis=0), fewest)
                if left.min() < fewest:
                    chosen, fewest = kept | (np.arange(len(members)) == left.argmin()), left.min()
            if chosen is before:
                return None
        return Plan(members[chosen].tolist())

    def _propose(self, budget: float, threats: Mapping[tuple[int, ...], float], cutoff: float) -> Plan | None:
        """Raise the bound, and give a plan that may lose less than `cutoff`, if there is one."""
        from resilience_graph.formulations.hardening import build_hardening_master
        from resilience_graph.solvers.highs import Ending, solve_model

        # Losses are scaled to the incumbent's and costs to the budget, so that the solver's tolerances are relative.
        attacks = {attack: min(_LARGEST, loss / cutoff) for attack, loss in threats.items()}
        members = {candidate for attack in attacks for candidate in attack}
        singles = {each: min(_LARGEST, self.single_losses[each] / cutoff) for each in members}
        # The covers alone decide the proof. The cuts, which slow the master, give the bound for a run that is stopped.
        self._rounds += 1
        # They need a subadditive loss, where the covers need only a monotone one.
        with_cuts = self._evaluator.is_subadditive and self._rounds.bit_count() == 1  # rounds 1, 2, 4, 8…
        model = build_hardening_master(
            attacks,
            budget=1 + _TOLERANCE,
            single_losses=singles if with_cuts else None,
            costs={candidate: min(2, self._costs[candidate] / budget) for candidate in members},
            to_beat=min(attacks.values()),
        )
        while True:
            solved = solve_model(model, time_limit=self._seconds_left())
            if solved.ending is Ending.INFEASIBLE:
                self._bounds[budget] = cutoff
                return None
            if solved.bound is not None:
                self._bounds[budget] = max(self.bound(budget), cutoff * min(1, solved.bound))
            if solved.ending is not Ending.OPTIMAL:
                raise Stopped(Status.TIME_LIMIT if solved.ending is Ending.TIME_LIMIT else Status.INTERRUPTED)
            plan = Plan(candidate for candidate in members if model.h[candidate].value > 0.5)
            if plan in self.worst and self.affords(budget, plan):
                raise ResilienceError("The master repeated a plan that it had ruled out. Please report this as a bug.")
            if self.affords(budget, plan):
                return plan
            model.covers.add(sum(model.h[candidate] for candidate in plan) <= len(plan) - 1)  # over by a rounding

    def _seconds_left(self) -> float | None:
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise Stopped(Status.TIME_LIMIT)
        return left
