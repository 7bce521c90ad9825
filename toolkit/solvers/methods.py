"""Solve a problem by the method named. Each method's libraries are imported only if it runs."""

import math

from resilience_graph.cascade.closed_form import evaluator_for
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Indices, Problem, Result, Settings
from resilience_graph.solvers.allowed import limits_only_forbid, most_members
from resilience_graph.solvers.enumeration import run_enumeration
from resilience_graph.solvers.greedy import offer_greedy_sets, run_greedy
from resilience_graph.solvers.screening import Screen
from resilience_graph.solvers.state import SolveState
from resilience_graph.words import option

# When `auto` leaves the master. These are counts and not times, so that every run gives the same sets.
MOST_MEMBERS_FOR_MASTER = 5
MOST_CANDIDATES_FOR_MASTER = 100
STALL_ROUNDS = 12


def solve(problem: Problem, settings: Settings, evaluator: Evaluator | None = None) -> Result:
    """Ctrl-C and the time limit return the best so far, with a valid bound. The default evaluator is the system's."""
    evaluator = evaluator or evaluator_for(problem.system)
    if settings.method.startswith("published-"):
        from resilience_graph.solvers.published import solve_published

        return solve_published(problem, settings, evaluator)
    _refuse_unused(settings)
    _refuse_unfit(problem, settings)
    run = {
        "auto": _run_auto,
        "benders": _run_benders,
        "search": _run_search,
        "dual": _run_flows,
        "enumerate": run_enumeration,
        "greedy": run_greedy,
    }[settings.method]
    if problem.system.flows is not None and settings.method != "enumerate":
        run = _run_flows
    with SolveState(problem, settings, evaluator) as solving:
        return solving.result(run(solving))


def _refuse_unused(settings: Settings) -> None:
    if settings.follower not in (None, "closed-form"):
        raise ResilienceError(
            f"The method {settings.method} always uses the closed form. "
            f"Leave out {option('follower')}, or use it with {option('method', 'published-benders')}."
        )
    if settings.gap_on != "loss":
        raise ResilienceError(
            f"The method {settings.method} measures its gap on the loss. "
            f"Leave out {option('gap_on')}, or use it with {option('method', 'published-benders')}."
        )
    if settings.solver is not None:
        if settings.method not in ("auto", "benders", "dual"):
            raise ResilienceError(
                f"The method {settings.method} uses no solver. Leave out {option('solver')}, or use it with "
                f"{option('method', 'benders')}."
            )
        from resilience_graph.solvers.highs import check_solver

        check_solver(settings.solver)


def _refuse_unfit(problem: Problem, settings: Settings) -> None:
    if settings.method == "search" and not limits_only_forbid(problem):
        raise ResilienceError(
            "The method search takes only constraints that limit failures from above, with no negative coefficient. "
            f"Use {option('method', 'auto')} or {option('method', 'benders')}."
        )
    if settings.method == "dual" and problem.system.flows is None:
        raise ResilienceError(f"The method dual is for a network with flows. Use {option('method', 'auto')}.")


def _run_flows(solving: SolveState) -> str:
    from resilience_graph.cascade.flows.dispatch import Dispatch
    from resilience_graph.solvers.flows.run import run_with_flows

    return run_with_flows(solving, Dispatch(solving.problem.system))


def _run_auto(solving: SolveState) -> str:
    if solving.settings.solver is not None or not limits_only_forbid(solving.problem):
        return _run_benders(solving)
    if most_members(solving.problem) > MOST_MEMBERS_FOR_MASTER:
        return _run_search(solving)
    screen, shortlist = _start_from_greedy(solving)
    if len(shortlist) <= MOST_CANDIDATES_FOR_MASTER:
        _run_master(solving, shortlist, STALL_ROUNDS)
    if solving.is_over():
        return "benders"

    from resilience_graph.solvers.search.run import finish_search
    from resilience_graph.solvers.search.tree import load_kernels

    with solving.paused():
        load_kernels()
    if not solving.interrupted:
        finish_search(solving, screen, screen.shortlist())
    solving.report()
    return "search"


def _run_search(solving: SolveState) -> str:
    from resilience_graph.solvers.search.run import run_search
    from resilience_graph.solvers.search.tree import load_kernels

    with solving.paused():
        load_kernels()
    return run_greedy(solving) if solving.interrupted else run_search(solving)


def _run_benders(solving: SolveState) -> str:
    _run_master(solving, _start_from_greedy(solving)[1], math.inf)
    return "benders"


def _start_from_greedy(solving: SolveState) -> tuple[Screen, Indices]:
    screen = Screen(solving)
    offer_greedy_sets(solving, screen)
    shortlist = screen.shortlist()
    solving.report()
    return screen, shortlist


def _run_master(solving: SolveState, shortlist: Indices, most_rounds: float) -> None:
    if not solving.is_over():
        from resilience_graph.solvers.benders import run_master

        run_master(solving, shortlist, most_rounds)
