"""What single losses alone prove: a first bound, and which candidates cannot be in a worst set."""

import numpy as np

from resilience_graph.model.problem import Floats, Indices
from resilience_graph.solvers.allowed import may_join, prices, usable_budget
from resilience_graph.solvers.contest import Contest


class Screen:
    """`gains` are gain_∅ by candidate; `order` holds the candidates that can fail at all, by falling gain per cost."""

    def __init__(self, contest: Contest) -> None:
        problem, cascade = contest.problem, contest.cascade
        self._contest = contest
        self.costs, self.budget = prices(problem)[0], usable_budget(problem)
        self.gains = _first_gains(contest)
        possible = np.flatnonzero(may_join(problem, (), finally_=False))
        self.order = possible[np.argsort(-self.gains[possible] / self.costs[possible], kind="stable")]
        self._spent = np.append(0, np.cumsum(self.costs[self.order]))
        self._gained = cascade.base_loss + np.append(0, np.cumsum(self.gains[self.order]))
        self._bound = float(np.interp(self.budget, self._spent, self._gained))
        contest.tighten(self._bound if len(possible) >= (problem.k or 1) else -np.inf)

    def shortlist(self) -> Indices:
        """The candidates, in order, whose gain with the best others' passes the bar. Tightens the contest's bound."""
        contest, order = self._contest, self.order
        with_others = self.gains[order] + np.interp(self.budget - self.costs[order], self._spent, self._gained)
        kept = order[np.minimum(with_others, self._bound) > contest.bar]
        if len(kept) < (contest.problem.k or 1):
            contest.tighten(-np.inf)
        else:
            contest.tighten(contest.cascade.loss(contest.problem.assets_of(kept)))
        return kept


def _first_gains(contest: Contest) -> Floats:
    problem, cascade = contest.problem, contest.cascade
    sets = problem.first_member, problem.members
    if len(problem.system.down):  # what a candidate adds to them is then no bound on what it adds to more
        gains = cascade.scenario().gains(*sets, stop=contest.must_stop)
    else:
        gains = cascade.losses_of_sets(*sets, threads=contest.settings.threads, stop=contest.must_stop)
    return np.where(np.isnan(gains), problem.system.full_service, gains)
