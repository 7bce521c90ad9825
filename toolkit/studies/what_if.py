"""What if these assets failed?"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.cascade.explain import service_by_class, service_by_stage, still_growing
from resilience_graph.cascade.trace import NOTHING, Trace
from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, ModelOptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Indices, System
from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Settings, Status
from resilience_graph.output.scenario import summarise
from resilience_graph.output.why import Why
from resilience_graph.studies.recorded import region_words, weighed
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.summary import Outcome, Summary, plain

log = logging.getLogger(__name__)

_WORST_HIT_LISTED = 10


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why one asset ends at its service level."""

    asset: str
    service_level: float
    sentences: tuple[str, ...]
    chain: tuple[str, ...]  # keys, from a failure down to this asset; empty if no loss reaches it
    suppliers: pd.DataFrame  # key, name, class, service, share, worst_share, supplier_loss and passed_on


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Outcome):
    """The cascade from one set of failures.

    `levels` has a row for each asset of the region: key, name, class, weight and stage_0…stage_N. `service_by_class`
    has the columns class, stage and service_level, and `worst_hit` key, name, class, service_level, loss and chain.
    """

    failed: tuple[str, ...]
    loss: float
    service_by_stage: tuple[float, ...]
    service_by_class: pd.DataFrame
    worst_hit: pd.DataFrame
    why: tuple[Explanation, ...]
    levels: pd.DataFrame
    status: Status  # proved, unless the solver of a static case was stopped
    bound: float
    region: str | None
    stages: int
    delta: float
    full_service: float
    written: bool
    _names: Mapping[str, str]  # by key, of each asset that the summary mentions
    _inferred: bool
    _provenance: Provenance

    @property
    def parameters(self) -> Mapping[str, Any]:
        """`what_if(data, **parameters)` repeats this scenario."""
        return self._provenance.parameters

    def to_dict(self) -> dict[str, Any]:
        shown = {name: value for name, value in vars(self).items() if name != "levels" and not name.startswith("_")}
        return plain({**shown, "why": [vars(each) for each in self.why], **self._provenance.to_dict()})

    def _summary(self) -> Summary:
        return summarise(self)


def what_if(
    data: Data,
    failed: str | Sequence[str],
    *,
    why: str | Sequence[str] = (),
    static: bool = False,
    follower: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    write: bool = False,
    **options: Unpack[ModelOptions],
) -> Scenario:
    """Follow the failure of these assets, or whole classes, through the stages.

    `why` names assets to explain; a class stands for its worst-hit asset. `follower` is closed-form (the default),
    mccormick or bilinear, which all agree. With `static`, one worst set of shares serves for all stages, and
    `time_limit` bounds the search for it. `write` sets scenario_level on the region's assets in the graph.
    """
    assumptions, settings = Assumptions.of(options), Settings(solver=solver, follower=follower, time_limit=time_limit)
    failed, why = checks.words(failed, "failed"), checks.words(why, "why")
    _refuse_contradictions(data, settings, checks.flag(static, "static"), checks.flag(write, "write"))
    if not failed and not assumptions.down:
        raise ResilienceError("Nothing fails in this scenario. Name at least one asset or class.")
    network = network_for(data, assumptions)
    system = weighed(build_system(network, assumptions))
    rows = _failed_rows(network, failed)
    _refuse_outsiders(network, why)

    trace, status, bound = _follow(system, rows, settings, static)
    by_stage = service_by_stage(system, trace.losses)
    if still_growing(by_stage):
        log.warning("The cascade is still growing fast at stage %d, the last. Try more --stages.", system.stages)

    words, keys = Why(network, trace), network.assets["key"]
    loss = float(trace.losses[1:].sum(axis=0) @ system.weights)
    levels, worst_hit = _levels(network, trace), _worst_hit(network, trace)
    explanations = tuple(_explain(network, trace, words, _row_to_explain(network, trace, text)) for text in why)
    mentioned = {*keys.iloc[rows], *worst_hit["chain"].explode(), *(each.asset for each in explanations)}
    names = network.assets[keys.isin(mentioned)].set_index("key", drop=False)
    asked = {"failed": failed, "why": why, "static": static, "follower": follower, "solver": solver}
    return Scenario(
        failed=tuple(keys.iloc[rows]),
        loss=loss,
        service_by_stage=tuple(by_stage.tolist()),
        service_by_class=service_by_class(network, system, trace.losses),
        worst_hit=worst_hit,
        why=explanations,
        levels=levels,
        status=status,
        bound=loss if bound is None else max(loss, bound),
        region=region_words(assumptions),
        stages=system.stages,
        delta=assumptions.delta,
        full_service=system.full_service,
        written=write and status is not Status.INTERRUPTED and _write(data, network, levels),
        _names=names["name"].mask(names["name"] == "").fillna(names["key"]).to_dict(),
        _inferred=bool((network.dependencies["origin"] == "inferred").any()),
        _provenance=Provenance.now(network, {**asked, "time_limit": time_limit, **assumptions.to_dict()}),
    )


def _refuse_contradictions(data: Data, settings: Settings, static: bool, write: bool) -> None:
    if static and settings.follower:
        raise ResilienceError("The static case is a model of its own. Give --static or --follower, not both.")
    if settings.solver and not static and settings.follower in (None, "closed-form"):
        raise ResilienceError("The closed form needs no solver. Add --follower mccormick or bilinear, or --static.")
    if settings.time_limit and not static:
        raise ResilienceError("Only the static case can stop early with an answer. Add --static, or drop --time-limit.")
    if write and isinstance(data, Network):
        raise ResilienceError("Files have no graph to write to. Load them first, or drop --write.")


def _failed_rows(network: Network, failed: tuple[str, ...]) -> Indices:
    named = [text for text in failed if text not in network.rules.classes]
    absent = [text for text, row in zip(named, network._rows(named), strict=True) if row < 0]
    absent += [text for text in failed if text not in named and not network._matching([text]).any()]
    for text in absent:
        log.warning("%s changes nothing: nothing of that name lies in the region or supplies it in these stages.", text)
    return np.flatnonzero(network._matching(failed))


def _refuse_outsiders(network: Network, why: tuple[str, ...]) -> None:
    """The cascade is followed outside a region only as far as the region feels it."""
    for text in why:
        if not network._matching([text])[network.assets["inside"]].any():
            raise ResilienceError(f"--why needs an asset of the region, and no {text} lies there. Widen the region.")


def _follow(system: System, rows: Indices, settings: Settings, static: bool) -> tuple[Trace, Status, float | None]:
    if not static and settings.follower in (None, "closed-form"):
        return Trace(system, Cascade(system).losses(rows)), Status.PROVED, None

    from resilience_graph.solvers.follower import follower_losses
    from resilience_graph.solvers.static import solve_static

    if static:
        return solve_static(system, rows, settings)
    return Trace(system, follower_losses(system, rows, settings)), Status.PROVED, None


def _levels(network: Network, trace: Trace) -> pd.DataFrame:
    stages = {f"stage_{stage}": 1 - losses for stage, losses in enumerate(trace.losses)}
    levels = pd.concat([network.assets[["key", "name", "class", "weight"]], pd.DataFrame(stages)], axis="columns")
    return levels[network.assets["inside"]].reset_index(drop=True)


def _chain(network: Network, trace: Trace, row: int) -> tuple[str, ...]:
    suppliers = [trace.system.supplier[link.edge] for link in trace.chain(row)]
    return tuple(network.assets["key"].iloc[[*suppliers, row]]) if suppliers else ()


def _worst_hit(network: Network, trace: Trace) -> pd.DataFrame:
    """By weighted loss, among the assets that did not fail themselves."""
    losses = trace.losses
    weighted = losses[1:].sum(axis=0) * trace.system.weights * (losses[0] < 0.5) * (losses[-1] > NOTHING)
    rows = np.argsort(-weighted.round(9), kind="stable")[: min(_WORST_HIT_LISTED, np.count_nonzero(weighted))]
    hit = network.assets.iloc[rows][["key", "name", "class"]].reset_index(drop=True)
    chains = pd.Series([_chain(network, trace, row) for row in rows], dtype=object)
    return hit.assign(service_level=1 - losses[-1, rows], loss=weighted[rows], chain=chains)


def _row_to_explain(network: Network, trace: Trace, text: str) -> int:
    """Of a class, the worst hit, and one that the cascade reached rather than one that failed."""
    rows = np.flatnonzero(network._matching([text]) & network.assets["inside"].to_numpy())
    return int(rows[np.argmax(trace.losses[-1, rows] - 2 * trace.losses[0, rows])])


def _explain(network: Network, trace: Trace, words: Why, row: int) -> Explanation:
    key, level = network.assets["key"].iloc[row], float(1 - trace.losses[-1, row])
    return Explanation(key, level, tuple(words.sentences(row)), _chain(network, trace, row), words.suppliers(row))


def _write(graph: Any, network: Network, levels: pd.DataFrame) -> bool:
    from resilience_graph.graph.records import save_scenario

    return save_scenario(graph, levels.set_index("key").iloc[:, -1], network._revision)
