"""Solve a problem by the method named. Each method's libraries are imported only if it runs."""

from resilience_graph.errors import ResilienceError
from resilience_graph.model.problem import Problem
from resilience_graph.model.result import Result, Settings
from resilience_graph.solvers.contest import Contest
from resilience_graph.solvers.enumeration import run_enumeration
from resilience_graph.solvers.greedy import offer_greedy_sets, run_greedy
from resilience_graph.solvers.screening import Screen


def solve(problem: Problem, settings: Settings) -> Result:
    """Ctrl-C and the time limit both return the best so far, with a valid bound."""
    if settings.method.startswith("published-"):
        from resilience_graph.solvers.published import solve_published

        return solve_published(problem, settings)
    _refuse_unused(settings)
    run = {"enumerate": run_enumeration, "greedy": run_greedy}.get(settings.method, _run_benders)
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


def _run_benders(contest: Contest) -> str:
    screen = Screen(contest)
    offer_greedy_sets(contest, screen)
    shortlist = screen.shortlist()
    contest.report()
    if not contest.is_settled and not contest.must_stop():
        from resilience_graph.solvers.benders import run_master

        run_master(contest, shortlist)
    return "benders"
