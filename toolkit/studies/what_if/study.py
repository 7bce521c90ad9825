"""Following named failures through the stages."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from resilience_graph.cascade.explain import service_by_class, service_by_stage, still_growing
from resilience_graph.cascade.trace import Trace
from resilience_graph.case import MODEL, Case, Data, prepare, source_of
from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import Indices, Network, Record, Settings, Status, checks, matching, public
from resilience_graph.model.network import named_beyond
from resilience_graph.model.problem import worst_first
from resilience_graph.studies.result import StudyResult, save
from resilience_graph.studies.what_if.causes import Causes, notes_on, refuse_infallible
from resilience_graph.studies.what_if.why import Why
from resilience_graph.studies.what_if.wording import summarise
from resilience_graph.summary import Summary
from resilience_graph.words import NOTHING, labels, name_or_key, option

_WORST_HIT_LISTED = 10
_SHORTFALL_COLUMNS = ["service", "cause", "unserved", "consumers", "failed", "full", "guessed"]


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why one asset ends at its service level."""

    asset: str
    service_level: float
    sentences: tuple[str, ...]
    chain: tuple[str, ...]  # keys, from a failure down to this asset; empty if no loss reaches it
    suppliers: pd.DataFrame  # key, name, class, service, share, worst_share, supplier_loss and passed_on


class Scenario(StudyResult):
    """The cascade from one set of failures.

    `levels` has a row for each asset of the region: key, name, class, weight and stage_0…stage_N. `service_by_class`
    has the columns class, stage and service_level, and `worst_hit` key, name, class, service_level, loss and chain.
    `shortfalls` has a row for each pocket of a network that is short: service, cause, unserved, and the keys of its
    consumers, of what has failed there, of the full links into it and of the guessed links on which it rests.
    """

    _kind = "what-if"
    _json_keys = ("failed", "loss", "service_by_stage", "service_by_class", "worst_hit", "why", "status", "bound",
                  "region", "stages", "delta", "full_service", "written", "people_without", "unserved", "shortfalls",
                  "notes")  # fmt: skip
    _asset_columns = {"scenario_level": "float"}
    failed: tuple[str, ...]
    loss: float
    service_by_stage: tuple[float, ...]
    service_by_class: pd.DataFrame
    worst_hit: pd.DataFrame
    why: tuple[Explanation, ...]
    levels: pd.DataFrame
    status: Status  # proved, unless the solver of a static case was stopped
    bound: float
    stages: int
    delta: float
    full_service: float
    people_without: Mapping[str, float]  # by service, at the last stage; empty unless weights are people
    unserved: Mapping[str, float]  # by network service, in its unit
    shortfalls: pd.DataFrame
    notes: tuple[str, ...]  # what had to be assumed
    _harms: tuple[str, ...]  # those figures in words
    _names: Mapping[str, str]  # by key, of each asset that the summary mentions
    _failures: tuple[str, ...]  # as a sentence lists them
    _inferred: bool
    written: bool = False  # the levels are in the graph

    def _records(self) -> list[Record]:
        """No node, only the levels."""
        levels = self.levels.set_index("key").iloc[:, -1].to_frame("scenario_level")
        return [] if self.interrupted else [Record(self._kind, self._provenance, {}, asset_values=levels)]

    def _as_saved(self, *, stale: bool) -> Self:
        return dataclasses.replace(self, stale=stale, written=not stale)

    def _summary(self) -> Summary:
        return summarise(self)


@public(MODEL)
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
    **options: Any,
) -> Scenario:
    """Follow the failure of chosen assets through the stages: what is lost, where, and why.

    Parameters
    ----------
    failed : str or sequence of str
        The assets, or whole classes, that fail.
    why : str or sequence of str, optional
        Assets to explain. A class stands for its worst-hit asset.
    static : bool, default False
        One worst set of shares serves for all stages.
    follower : str, optional
        closed-form (the default), mccormick or bilinear, which all agree. Flows have an LP of their own.
    solver : str, optional
        Another installed Pyomo solver.
    time_limit : float, optional
        Seconds allowed for the static case.
    write : bool, default False
        Set scenario_level on the region's assets in the graph.
    """
    settings = Settings(solver=solver, follower=follower, time_limit=time_limit)
    failed, why = checks.words(failed, "failed"), checks.words(why, "why")
    _refuse_contradictions(data, settings, checks.flag(static, "static"), checks.flag(write, "write"))
    case = prepare(data, options)
    network, system = case.network, case.system
    if not failed and not case.assumptions.down:
        raise ResilienceError("Nothing fails in this scenario. Name at least one asset or class.")
    rows = _failed_rows(network, failed)
    refuse_infallible(network, rows)
    _refuse_outsiders(network, why)

    solved, status, bound = _follow(case, rows, settings, static)
    causes = Causes(case, rows, solved)
    trace = causes.trace
    by_stage = service_by_stage(system, trace.losses)
    if still_growing(by_stage) and not system.settled:
        log.warning(
            f"The cascade is still growing fast at stage %d, the last. Try more {option('stages')}.", system.stages
        )

    words, keys = Why(causes), network.assets["key"]
    loss = system.loss_of(trace.losses)
    levels, worst_hit, shortfalls = _levels(network, trace), _worst_hit(causes), _shortfalls(causes)
    explanations = tuple(_explain(causes, words, _row_to_explain(network, trace, text)) for text in why)
    mentioned = {*keys.iloc[rows], *worst_hit["chain"].explode(), *(each.asset for each in explanations)}
    mentioned.update(*shortfalls["consumers"], *shortfalls["failed"], *shortfalls["full"])
    names = network.assets[keys.isin(mentioned)].set_index("key")
    asked = {"failed": failed, "why": why, "static": static, "follower": follower, "solver": solver}
    scenario = Scenario(
        failed=tuple(keys.iloc[rows]),
        loss=loss,
        service_by_stage=tuple(by_stage.tolist()),
        service_by_class=service_by_class(network, system, trace.losses),
        worst_hit=worst_hit,
        why=explanations,
        levels=levels,
        status=status,
        bound=loss if bound is None else max(loss, bound),
        stages=system.stages,
        delta=case.assumptions.delta,
        full_service=system.full_service,
        people_without=causes.people_without,
        unserved=dict(causes.supply.unserved),
        shortfalls=shortfalls,
        notes=(*notes_on(case), *causes.guesses(subject="A shortage here")),
        _harms=tuple(filter(None, dict.fromkeys([causes.harm(), causes.unserved_in_words()]))),
        interrupted=status is Status.INTERRUPTED,
        _names={key: name_or_key(key, name) for key, name in names["name"].items()},
        _failures=_failures(network, failed, rows),
        _inferred=bool((network.dependencies["origin"] == "inferred").any()),
        _provenance=case.provenance({**asked, "time_limit": time_limit}),
    )
    return save(scenario, data, write)


def _refuse_contradictions(data: Data, settings: Settings, static: bool, write: bool) -> None:
    if static and settings.follower:
        raise ResilienceError(
            f"The static case is a model of its own. Give {option('static', True)} or {option('follower')}, not both."
        )
    if settings.solver and not static and settings.follower in (None, "closed-form"):
        raise ResilienceError(
            f"The closed form needs no solver, and flows take HiGHS. Drop {option('solver')}; or, with no flows, add "
            f"{option('follower', 'mccormick')} or bilinear, or {option('static', True)}."
        )
    if settings.time_limit and not static:
        raise ResilienceError(
            f"Only the static case can stop early with an answer. Add {option('static', True)}, or drop "
            f"{option('time_limit')}."
        )
    if write and not source_of(data).keeps_results:
        raise ResilienceError(f"Files have no graph to write to. Load them first, or drop {option('write', True)}.")


def _failed_rows(network: Network, failed: tuple[str, ...]) -> Indices:
    absent = named_beyond(network, failed)
    absent += [text for text in failed if text in network.rules.classes and not matching(network, [text]).any()]
    for text in absent:
        log.warning("%s changes nothing: nothing of that name lies in the region or supplies it in these stages.", text)
    return np.flatnonzero(matching(network, failed))


def _failures(network: Network, failed: tuple[str, ...], rows: Indices) -> tuple[str, ...]:
    """Each by its label, but for the members of a class that was named whole."""
    assets = network.assets.iloc[rows]
    is_whole = assets["class"].isin(failed) & assets["class"].duplicated(keep=False)
    counts = assets["class"][is_whole].value_counts(sort=False)
    return (*(f"all {count:,} of the class {name}" for name, count in counts.items()), *labels(assets[~is_whole]))


def _refuse_outsiders(network: Network, why: tuple[str, ...]) -> None:
    """The cascade is followed outside a region only as far as the region feels it."""
    for text in why:
        if not matching(network, [text])[network.assets["inside"]].any():
            raise ResilienceError(
                f"{option('why')} needs an asset of the region, and no {text} lies there. Widen the region."
            )


def _follow(case: Case, rows: Indices, settings: Settings, static: bool) -> tuple[Trace | None, Status, float | None]:
    """No trace where the case's own evaluator serves."""
    system = case.system
    if not static and (settings.follower is None or (settings.follower == "closed-form" and system.flows is None)):
        return None, Status.PROVED, None

    from resilience_graph.solvers.follower import follower_losses
    from resilience_graph.solvers.static import solve_static

    if static:
        return solve_static(system, rows, settings)
    return Trace(system, follower_losses(system, rows, settings)), Status.PROVED, None


def _levels(network: Network, trace: Trace) -> pd.DataFrame:
    stages = {f"stage_{stage}": 1 - losses for stage, losses in enumerate(trace.losses)}
    levels = pd.concat([network.assets[["key", "name", "class", "weight"]], pd.DataFrame(stages)], axis="columns")
    return levels[network.assets["inside"]].reset_index(drop=True)


def _keys(causes: Causes, rows: Iterable[int]) -> tuple[str, ...]:
    return tuple(causes.case.network.assets["key"].iloc[list(rows)])


def _shortfalls(causes: Causes) -> pd.DataFrame:
    rows = []
    for each in causes.supply.shortfalls:
        guessed = sorted({row for links in causes.guessed(each).values() for row in links})
        assets = each.consumers, causes.culprits(each), causes.full(each), guessed
        rows.append((each.service, each.cause, each.unserved, *(_keys(causes, part) for part in assets)))
    table = pd.DataFrame(rows, columns=_SHORTFALL_COLUMNS).astype({"unserved": float})
    return table.sort_values(["service", "unserved"], ascending=[True, False], ignore_index=True)


def _worst_hit(causes: Causes) -> pd.DataFrame:
    """By weighted loss, among the assets that did not fail themselves."""
    network, system, losses = causes.case.network, causes.case.system, causes.trace.losses
    weighted = losses[-system.counted_stages :].sum(axis=0) * system.weights
    weighted *= (losses[0] < 0.5) * (losses[-1] > NOTHING)
    rows = worst_first(weighted)[: min(_WORST_HIT_LISTED, np.count_nonzero(weighted))]
    hit = network.assets.iloc[rows][["key", "name", "class"]].reset_index(drop=True)
    chains = pd.Series([_keys(causes, causes.chain(row)) for row in rows.tolist()], dtype=object)
    return hit.assign(service_level=1 - losses[-1, rows], loss=weighted[rows], chain=chains)


def _row_to_explain(network: Network, trace: Trace, text: str) -> int:
    """Of a class, the worst hit, and one that the cascade reached rather than one that failed."""
    rows = np.flatnonzero(matching(network, [text]) & network.assets["inside"].to_numpy())
    return int(rows[np.argmax(trace.losses[-1, rows] - 2 * trace.losses[0, rows])])


def _explain(causes: Causes, words: Why, row: int) -> Explanation:
    (key,), level = _keys(causes, [row]), float(1 - causes.trace.losses[-1, row])
    return Explanation(key, level, tuple(words.sentences(row)), _keys(causes, causes.chain(row)), words.suppliers(row))
