"""The main question: which k failures would hurt most?"""

import dataclasses
import logging
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np

from resilience_graph import progress
from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.cascade.explain import service_by_stage, still_growing
from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.model.analysis import Analysis, Contingency, Finding
from resilience_graph.model.assumptions import Assumptions, ModelOptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Round, Settings, Status
from resilience_graph.model.threat import Candidates, Threat, ThreatOptions, build_candidates, split_options
from resilience_graph.solvers.methods import solve
from resilience_graph.studies import ranking
from resilience_graph.studies.recorded import region_words, weighed
from resilience_graph.studies.scope import Data, network_for

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph

log = logging.getLogger(__name__)

DEFAULT_K = 5


class AnalysisOptions(ModelOptions, ThreatOptions, total=False):
    """What is assumed of the cascade and of the threat."""


def analyze(
    data: Data,
    *,
    k: int | Iterable[int] | str | None = None,
    top: int = 1,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    gap_on: str = "loss",
    follower: str | None = None,
    solver: str | None = None,
    threads: int | None = None,
    write: bool = True,
    **options: Unpack[AnalysisOptions],
) -> Analysis:
    """Find the `top` worst sets of k failures (5 by default), for one k or several, and rank single failures.

    On a graph, the analysis is written back unless `write` is false. Ctrl-C returns the best so far, unwritten.
    """
    assumptions, threat = split_options(options)
    settings = Settings(method, top, gap, gap_on, time_limit, solver, follower, threads)
    if threat.attack_budget is not None and k is not None:
        raise ResilienceError("An attack budget takes the place of k. Give one or the other.")
    ks = [] if threat.attack_budget else checks.whole_numbers(DEFAULT_K if k is None else k, "k")

    network = network_for(data, assumptions, groups=threat.groups)
    analysis = analyze_network(network, assumptions, threat, ks, settings)
    _warn_if_still_growing(analysis)
    if isinstance(data, Network) or not write or was_interrupted(analysis):
        return analysis

    from resilience_graph.graph.records import save_analysis

    return save_analysis(data, analysis)


def was_interrupted(analysis: Analysis) -> bool:
    return analysis.results[-1].status is Status.INTERRUPTED


def analyze_network(
    network: Network, assumptions: Assumptions, threat: Threat, ks: Sequence[int], settings: Settings
) -> Analysis:
    """Analyse a network that is already cut to its region. With no `ks`, the threat's budget limits the set."""
    system = weighed(build_system(network, assumptions))
    candidates = build_candidates(network, system, assumptions, threat)
    if ks:
        candidates.problem(max(ks))  # refuse an impossible k before solving the others
    cascade = Cascade(system)
    singles = ranking.single_losses(network, candidates, cascade)

    findings: list[Finding] = []
    sizes: Sequence[int | None] = [*ks] or [None]
    for k in sizes:
        findings.append(_find(network, candidates, cascade, k, settings))
        if findings[-1].status is Status.INTERRUPTED:
            break

    inside = network.assets["inside"].to_numpy()
    origins = network.dependencies["origin"][inside[network._dependant]]
    ranked = ranking.rank_assets(network, singles, cascade, findings)
    solver_settings = {name: value for name, value in vars(settings).items() if name not in ("on_round", "threads")}
    parameters = {"k": list(ks) or None, **assumptions.to_dict(), **threat.to_dict(), **solver_settings}
    return Analysis(
        region=region_words(assumptions),
        stages=assumptions.stages,
        delta=assumptions.delta,
        asset_count=int(inside.sum()),
        dependency_count=len(origins),
        inferred_count=int((origins == "inferred").sum()),
        full_service=system.full_service,
        results=tuple(findings),
        ranking=ranked.reset_index(drop=True),
        group_ranking=ranking.rank_groups(candidates, cascade, findings) if threat.groups else None,
        _provenance=Provenance.now(network, parameters),
        _snapshot=ranking.snapshot(network, ranked.index.to_numpy()),
    )


def _find(network: Network, candidates: Candidates, cascade: Cascade, k: int | None, settings: Settings) -> Finding:
    problem = candidates.problem(k)
    heading = f"k = {k}" if k else f"budget {problem.budget:g}"
    with progress.task(f"Solving {heading}") as bar:

        def show(latest: Round) -> None:
            bound = "" if latest.bound is None else f", at most {latest.bound:,.1f}"
            bar.describe(f"Solving {heading}: worst loss so far {latest.loss:,.1f}{bound}")

        result = solve(problem, dataclasses.replace(settings, on_round=show))

    contingencies = []
    for rank, choice in enumerate(result.choices, start=1):
        failed = problem.assets_of(choice.candidates)
        contingencies.append(
            Contingency(
                rank=rank,
                loss=float(choice.loss),
                assets=tuple(network.assets["key"].iloc[failed]),
                service_by_stage=tuple(service_by_stage(problem.system, cascade.losses(failed)).tolist()),
                chosen=tuple(candidates.keys[np.array(choice.candidates, dtype=int)]),
            )
        )
    size = k or (len(contingencies[0].chosen) if contingencies else 0)
    return Finding(
        size,
        result.method,
        result.status,
        result.bound,
        result.gap,
        result.seconds,
        tuple(contingencies),
        result.rounds,
    )


def _warn_if_still_growing(analysis: Analysis) -> None:
    for worst in analysis.results[-1].contingencies[:1]:
        if still_growing(worst.service_by_stage):
            log.warning(
                "The cascade is still growing fast at stage %d, the last. More --stages may change the worst sets.",
                analysis.stages,
            )


def repeat(graph: "Graph", analysis_id: str, *, write: bool = True) -> Analysis:
    """Run a recorded analysis again, and say whether its data is still the same."""
    from resilience_graph.graph.records import load_analysis

    earlier = load_analysis(graph, analysis_id)
    analysis = analyze(graph, write=write, **earlier.parameters)
    then, now = earlier._provenance, analysis._provenance
    if (then.fingerprint, then.rules) == (now.fingerprint, now.rules):
        log.info("The data and the rules are the same as in analysis %s.", earlier.id)
    else:
        log.warning("The data or the rules differ from then. See how: resilience compare %s %s", then.id, now.id)
    return analysis
