"""Solve a problem by the method named. Each method's libraries are imported only if it runs."""

import math

from resilience_graph.errors import ResilienceError
from resilience_graph.model.problem import Indices, Problem
from resilience_graph.model.result import Result, Settings
from resilience_graph.solvers.allowed import limits_only_forbid, most_members
from resilience_graph.solvers.contest import Contest
from resilience_graph.solvers.enumeration import run_enumeration
from resilience_graph.solvers.greedy import offer_greedy_sets, run_greedy
from resilience_graph.solvers.screening import Screen

# When `auto` leaves the master. These are counts and not times, so that every run gives the same sets.
MOST_MEMBERS_FOR_MASTER = 5
MOST_CANDIDATES_FOR_MASTER = 100
STALL_ROUNDS = 12


def solve(problem: Problem, settings: Settings) -> Result:
    """Ctrl-C and the time limit both return the best so far, with a valid bound."""
    if settings.method.startswith("published-"):
        from resilience_graph.solvers.published import solve_published

        return solve_published(problem, settings)
    _refuse_unused(settings)
    run = {
        "auto": _run_auto,
        "benders": _run_benders,
        "search": _run_search,
        "enumerate": run_enumeration,
        "greedy": run_greedy,
    }[settings.method]
    with Contest(problem, settings) as contest:
        return contest.result(run(contest))


def _refuse_unused(settings: Settings) -> None:
    if settings.follower not in (None, "closed-form"):
        raise ResilienceError(
            f"The method {settings.method} always uses the closed form. "
            "Leave out --follower, or use it with --method published-benders."
        )
    if settings.gap_on != "loss":
        raise ResilienceError(
            f"The method {settings.method} measures its gap on the loss. "
            "Leave out --gap-on, or use it with --method published-benders."
        )
    if settings.solver is not None:
        if settings.method not in ("auto", "benders"):
            raise ResilienceError(
                f"The method {settings.method} uses no solver. Leave out --solver, or use it with --method benders."
            )
        from resilience_graph.solvers.highs import check_solver

        check_solver(settings.solver)


def _run_auto(contest: Contest) -> str:
    if contest.settings.solver is not None or not limits_only_forbid(contest.problem):
        return _run_benders(contest)
    if most_members(contest.problem) > MOST_MEMBERS_FOR_MASTER:
        return _run_search(contest)
    screen, shortlist = _start_from_greedy(contest)
    if len(shortlist) <= MOST_CANDIDATES_FOR_MASTER:
        _run_master(contest, shortlist, STALL_ROUNDS)
    if contest.is_settled or contest.must_stop():
        return "benders"

    from resilience_graph.solvers.search.run import finish_search
    from resilience_graph.solvers.search.tree import load_kernels

    with contest.paused():
        load_kernels()
    if not contest.interrupted:
        finish_search(contest, screen, screen.shortlist())
    contest.report()
    return "search"


def _run_search(contest: Contest) -> str:
    from resilience_graph.solvers.search.run import run_search
    from resilience_graph.solvers.search.tree import load_kernels

    if not limits_only_forbid(contest.problem):
        raise ResilienceError(
            "The method search takes only constraints that limit failures from above, with no negative coefficient. "
            "Use --method auto or benders."
        )
    with contest.paused():
        load_kernels()
    return run_greedy(contest) if contest.interrupted else run_search(contest)


def _run_benders(contest: Contest) -> str:
    _run_master(contest, _start_from_greedy(contest)[1], math.inf)
    return "benders"


def _start_from_greedy(contest: Contest) -> tuple[Screen, Indices]:
    screen = Screen(contest)
    offer_greedy_sets(contest, screen)
    shortlist = screen.shortlist()
    contest.report()
    return screen, shortlist


def _run_master(contest: Contest, shortlist: Indices, most_rounds: float) -> None:
    if not contest.is_settled and not contest.must_stop():
        from resilience_graph.solvers.benders import run_master

        run_master(contest, shortlist, most_rounds)
