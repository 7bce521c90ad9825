"""Finding and proving the worst sets of failures: N-k interdiction."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from resilience_graph import progress
from resilience_graph.cascade.depth import depth_of
from resilience_graph.cascade.evaluator import Stop
from resilience_graph.cascade.explain import still_growing
from resilience_graph.case import MODEL, THREAT, Case, Data, prepare
from resilience_graph.case.supply import Supply, supply_after
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.connection import Graph
from resilience_graph.model import SOLVER, Problem, Result, Round, Settings, Status, checks, edges_of, public
from resilience_graph.solvers.methods import solve
from resilience_graph.solvers.state import SolveState
from resilience_graph.studies.analyze import consequences, ranking
from resilience_graph.studies.analyze.findings import Finding
from resilience_graph.studies.analyze.parts import parts_of
from resilience_graph.studies.analyze.recorded import load_analysis
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.result import save
from resilience_graph.words import command, counted, in_figures, option

DEFAULT_K = 5


@public(SOLVER, MODEL, THREAT)
def analyze(data: Data, *, k: int | Iterable[int] | str | None = None, write: bool = True, **options: Any) -> Analysis:
    """Find and prove the worst sets of k failures, and rank single failures. Ctrl-C returns the best so far, unwritten.

    Parameters
    ----------
    k : int, sequence of int or str, optional
        How many fail: one number, several, or a text such as "1-5". Default: 5, unless there is an attack budget.
    """
    settings, ks = Settings.among(options), set_sizes(k, options)
    analysis = analyze_case(prepare(data, options), ks, settings)
    worst = analysis.results[-1].contingencies[:1]
    if not analysis.settled and any(still_growing(each.service_by_stage) for each in worst):
        log.warning(
            f"The cascade is still growing fast at stage {analysis.stages}, the last. More {option('stages')} may "
            "change the worst sets."
        )
    return save(analysis, data, write)


def set_sizes(k: int | Iterable[int] | str | None, options: Mapping[str, Any]) -> list[int]:
    """Empty under an attack budget."""
    if options.get("attack_budget") is None:
        return checks.whole_numbers(DEFAULT_K if k is None else k, "k")
    if k is not None:
        raise ResilienceError("An attack budget takes the place of k. Give one or the other.")
    return []


def analyze_case(case: Case, ks: Sequence[int], settings: Settings) -> Analysis:
    """With no `ks`, the threat's budget limits the set."""
    network, system = case.network, case.system
    largest = case.candidates.problem(max(ks, default=None))  # refuse an impossible k before solving the others
    rows = ranking.ranked_rows(case)
    singles = ranking.single_losses(case, rows)
    groups = ranking.group_losses(case) if case.threat.groups else None
    solved = _solve_each(case, ks, settings)

    # With flows, each figure below may need an LP. Together they get the time of one more k, and heed Ctrl-C.
    with SolveState(largest, settings, case.evaluator) as clock:
        clock.interrupted = solved[-1][1].status is Status.INTERRUPTED
        stop = clock.must_stop if case.evaluator.estimator is not case.evaluator else lambda: False
        findings, outlines, after_worst = _findings(case, solved, stop)
        estimated: list[str] = []
        for losses in filter(None, (groups, singles)):
            losses.make_exact(stop)
            estimated += losses.keys[losses.is_estimate].tolist()
        ranked = ranking.rank_assets(case, rows, singles, findings, after_worst.losses)
        parts = parts_of(case, after_worst)
    inside = network.assets["inside"].to_numpy()
    origins = network.dependencies["origin"][inside[edges_of(network).dependant]]
    return Analysis(
        stages=system.stages,
        delta=case.assumptions.delta,
        asset_count=int(inside.sum()),
        dependency_count=len(origins),
        inferred_count=int((origins == "inferred").sum()),
        full_service=system.full_service,
        results=tuple(findings),
        ranking=ranked.reset_index(drop=True),
        group_ranking=ranking.rank_groups(case, groups, findings) if groups else None,
        settled=system.settled,
        base_loss=float(case.evaluator.base_loss),
        weight_unit=consequences.weight_unit(case),
        estimated=tuple(estimated),
        notes=(*case.notes, *_notes_on_estimates(len(estimated), outlines, clock.interrupted)),
        interrupted=clock.interrupted,
        _provenance=case.provenance({"k": list(ks) or None}, **case.threat.to_dict(), **settings.recorded()),
        _snapshot=ranking.snapshot(network, ranked.index.to_numpy()),
        _unsettled=system.settled and depth_of(system).stages != system.stages,
        _parts=parts,
    )


def _solve_each(case: Case, ks: Sequence[int], settings: Settings) -> list[tuple[Problem, Result]]:
    solved = []
    sizes: Sequence[int | None] = [*ks] or [None]
    for k in sizes:
        problem = case.candidates.problem(k)
        solved.append((problem, _solve(case, problem, settings)))
        if solved[-1][1].status is Status.INTERRUPTED:
            break
    return solved


def _solve(case: Case, problem: Problem, settings: Settings) -> Result:
    heading = f"k = {problem.k}" if problem.k else f"budget {in_figures(problem.budget or 0)}"
    with progress.task(f"Solving {heading}") as bar:

        def show(latest: Round) -> None:
            bound = "" if latest.bound is None else f", at most {latest.bound:,.1f}"
            bar.describe(f"Solving {heading}: worst loss so far {latest.loss:,.1f}{bound}")

        return solve(problem, dataclasses.replace(settings, on_round=show), case.evaluator)


def _findings(case: Case, solved: Sequence[tuple[Problem, Result]], stop: Stop) -> tuple[list[Finding], int, Supply]:
    """With how many sets there was no time to describe, and what the worst set of the largest size leaves.

    The worst of each size is always described.
    """
    findings, outlines = [], 0
    after_worst: dict[int, Supply] = {}
    for problem, result in solved:
        sets = []
        for rank, choice in enumerate(result.choices, start=1):
            failed = problem.assets_of(choice.candidates)
            if rank > 1 and stop():
                sets.append(consequences.outlined(case, problem, rank, choice, case.evaluator.estimator.losses(failed)))
                outlines += 1
            else:
                supply = supply_after(case, failed)
                sets.append(consequences.described(case, problem, rank, choice, supply))
                after_worst.setdefault(problem.k or 0, supply)
        size = problem.k or (len(sets[0].chosen) if sets else 0)
        figures = result.method, result.status, result.bound, result.gap, result.seconds
        findings.append(Finding(size, *figures, tuple(sets), result.rounds))
    return findings, outlines, after_worst[max(after_worst)] if after_worst else supply_after(case, [])


def _notes_on_estimates(singles: int, sets: int, interrupted: bool) -> list[str]:
    cause = "It was interrupted" if interrupted else "The time limit ran out"
    notes = []
    if singles:
        notes.append(
            f"{cause} before the ranking was exact, so {counted(singles, 'single loss is', 'single losses are')} "
            "estimated. An estimate is never too low, but may put an asset too high."
        )
    if sets:
        notes.append(
            f"{cause} before {counted(sets, 'set')} below rank 1 could be examined. Each has its exact loss, but its "
            "service by stage is an estimate, and what it leaves unserved is not given."
        )
    return notes


def repeat(graph: Graph, analysis_id: str, *, write: bool = True) -> Analysis:
    """Run a recorded analysis again, and say whether its data is still the same."""
    earlier = load_analysis(graph, analysis_id)
    analysis = analyze(graph, write=write, **earlier.parameters)
    then, now = earlier._provenance, analysis._provenance
    if (then.fingerprint, then.rules) == (now.fingerprint, now.rules):
        log.info("The data and the rules are the same as in analysis %s.", earlier.id)
    else:
        log.warning("The data or the rules differ from then. See how: %s", command("compare", f"{then.id} {now.id}"))
    return analysis
