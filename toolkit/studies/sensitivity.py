"""Which assets stay critical when the assumptions change."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Settings, Status
from resilience_graph.model.rules import Rules
from resilience_graph.model.threat import Candidates, Threat, build_candidates
from resilience_graph.solvers.methods import solve
from resilience_graph.studies import variants
from resilience_graph.studies.batch import run_batch
from resilience_graph.studies.recorded import (
    NAMING_COLUMNS,
    FallibleOptions,
    Study,
    kept,
    region_words,
    split_fallible,
    weighed,
)
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.studies.variants import Variant
from resilience_graph.summary import Summary

VERDICTS = ("robust", "sensitive", "artefact", "overlooked")
_TIE = 1e-9  # relative; losses this close are the same


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(Study):
    """How far each critical asset owes its place to an assumption.

    `assets` has a row for each asset that is critical in any run: key, name, class, verdict, critical_in (a count of
    runs), rank (as given), best_rank, worst_rank and depends_on. `runs` has a row for each run, the first being as
    given: run, assumption, status, loss, full_service, worst_set and given_set_loss. `ranks` is by asset and run.
    """

    _kind = "sensitivity"

    assets: pd.DataFrame
    runs: pd.DataFrame
    ranks: pd.DataFrame
    _left_out: tuple[str, ...]  # sentences on what was not varied

    @property
    def robust(self) -> tuple[str, ...]:
        """The keys of the assets that are critical in every run."""
        return tuple(self.assets["key"][self.assets["verdict"] == "robust"])

    @property
    def artefacts(self) -> tuple[str, ...]:
        """The keys of those that are critical as given, but not under most alternatives to some one assumption."""
        return tuple(self.assets["key"][self.assets["verdict"] == "artefact"])

    def _findings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("robust", "artefacts", "assets", "runs")}

    def _asset_values(self) -> pd.DataFrame:
        assets = self.assets.set_index("key")
        return pd.DataFrame(
            {"sensitivity": assets["verdict"], "critical_share": assets["critical_in"] / len(self.runs)}
        )

    def _summary(self) -> Summary:
        from resilience_graph.output.sensitivity import summarise

        return summarise(self)


@dataclass(frozen=True, eq=False)
class _Question:
    """What every run shares."""

    candidates: Candidates  # as given
    assumptions: Assumptions
    threat: Threat
    k: int
    settings: Settings
    inventory: Network | None  # to infer from, if the rules vary
    infer: bool
    inside: pd.Series  # the region's keys
    given_set: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Run:
    status: Status
    loss: float
    full_service: float
    worst_set: tuple[str, ...]
    given_set_loss: float  # of the set that is worst as given
    ranks: pd.Series  # by key, of each failure that alone loses something; ties share the better rank


def sensitivity(
    data: Data,
    *,
    k: int = 5,
    top: int = 10,
    vary_rules: Sequence[Rules | str | Path] | None = None,
    vary_delta: Sequence[float] | None = None,
    weight_draws: int = 10,
    weight_spread: float = 2.0,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    write: bool = True,
    **options: Unpack[FallibleOptions],
) -> Sensitivity:
    """Change the rules, δ and the weights, one at a time, and see which assets stay critical.

    An asset is critical in a run if it is in the worst set of `k`, or among the `top` single failures. `vary_rules`
    and `vary_delta` replace the usual alternatives; an empty list, or no `weight_draws`, holds that assumption fixed.
    `time_limit` is in seconds for each run. Ctrl-C returns the runs that were finished.
    """
    assumptions, threat, stated = split_fallible(options)
    k, top = checks.whole_number(k, "k"), checks.whole_number(top, "top", least=0)
    draws = checks.whole_number(weight_draws, "The number of weight draws", least=0, most=10_000)
    spread = checks.number(weight_spread, "The spread of the weights", least=1, most=1e6)
    seed = checks.whole_number(seed, "The seed", least=0, most=2**63 - 1)
    deltas = _deltas(variants.USUAL_DELTAS if vary_delta is None else vary_delta)
    named = [vary_rules] if isinstance(vary_rules, str | Path | Rules) else vary_rules
    settings = Settings("search", time_limit=time_limit, threads=1)

    network = network_for(data, assumptions)
    system = weighed(build_system(network, assumptions))
    infer = bool((network.dependencies["origin"] == "inferred").any())
    by_rules = list(variants.rule_variants(network.rules, named)) if infer or named else []
    tasks = [
        *by_rules,
        *variants.delta_variants(network, assumptions, deltas),
        *variants.weight_variants(network, system, draws, spread, seed),
    ]
    if not tasks:
        raise ResilienceError("There is nothing to vary. Give other rules, another δ or some weight draws.")
    inventory = _inventory(data, network) if by_rules else None
    candidates = build_candidates(network, system, assumptions, threat)
    inside = network.assets["key"][network.assets["inside"]]
    question = _Question(candidates, assumptions, threat, k, settings, inventory, infer, inside)

    with progress.task("Solving as given"):
        given = _answer(question, candidates)
    question = dataclasses.replace(question, given_set=given.worst_set)
    batch = run_batch(_run, question, tasks, title="Varying the assumptions", workers=workers, scheduler=scheduler)
    outcomes = list(zip([Variant(None, "as given"), *batch.tasks], [given, *batch.results], strict=True))
    left_out = [run for _, run in outcomes if isinstance(run, str)]
    if not infer and named is None:
        left_out.append("No dependency is inferred, so the rules were not varied.")
    runs, ranks, critical = _tables([(variant, run) for variant, run in outcomes if isinstance(run, _Run)], top)

    varied = {"vary_delta": deltas, "weight_draws": draws, "weight_spread": spread, "seed": seed}
    rules = named and [each.name if isinstance(each, Rules) else each for each in named]
    parameters = {"k": k, "top": top, "vary_rules": rules, **varied, "time_limit": time_limit, **stated}
    assets = _verdicts((inventory or network).assets, runs, ranks, critical)
    study = Sensitivity(
        assets=assets,
        runs=runs,
        ranks=ranks.loc[assets["key"]],
        region=region_words(assumptions),
        interrupted=batch.interrupted,
        _left_out=tuple(left_out),
        _provenance=Provenance.now(network, parameters),
    )
    return kept(study, data, write)


def _deltas(stated: Any) -> list[float]:
    values = [stated] if isinstance(stated, Real | str) else stated
    return sorted({checks.number(delta, "Each δ to try", most=1) for delta in values})


def _inventory(data: Data, network: Network) -> Network:
    """Suppliers under other rules may lie anywhere, so a region's extract will not do."""
    if isinstance(data, Network):
        if data._stated is None:
            raise ResilienceError(
                "A network read from a graph cannot be inferred again. Give the Graph itself, or vary_rules=[]."
            )
        return data

    from resilience_graph.graph.inventory import read_inventory

    inventory = read_inventory(data)
    if inventory._revision != network._revision:
        raise ResilienceError("The graph changed while it was being read. Run this again.")
    return inventory


def _run(question: _Question, variant: Variant) -> _Run | str:
    """One variant's answer, or a sentence on why it was left out."""
    try:
        return _answer(question, _candidates(question, variant))
    except ResilienceError as error:
        if variant.optional:
            return f"Left out {variant.name}, which does not fit this study: {error}"
        raise ResilienceError(f"Under {variant.name}: {error}") from None


def _candidates(question: _Question, variant: Variant) -> Candidates:
    if variant.rules is None or question.inventory is None:
        arrays: dict[str, Any] = dict(variant.arrays)
        return dataclasses.replace(
            question.candidates, system=dataclasses.replace(question.candidates.system, **arrays)
        )
    network = variants.inferred_again(question.inventory, variant.rules, infer=question.infer)
    network = network._around(network.assets["key"].isin(question.inside).to_numpy(), question.assumptions.stages)
    system = weighed(build_system(network, question.assumptions))
    return build_candidates(network, system, question.assumptions, question.threat)


def _answer(question: _Question, candidates: Candidates) -> _Run:
    result = solve(candidates.problem(question.k), question.settings)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not result.choices:
        raise ResilienceError("The time limit came before any set was found. Raise it.")
    cascade, worst = Cascade(candidates.system), result.choices[0]
    worst_set = tuple(candidates.keys[list(worst.candidates)])
    given_set = question.given_set or worst_set
    may_fail = candidates.keys.isin(given_set)
    given_set_loss = cascade.loss(candidates.members[may_fail])
    if may_fail.sum() == question.k and given_set_loss >= worst.loss * (1 - _TIE):
        worst_set = given_set  # which of two tied sets a solver returns says nothing of the assumption

    added = cascade.losses_of_sets(candidates.first_member, candidates.members, threads=1) - cascade.base_loss
    relative = pd.Series(added / (added.max() or 1), index=candidates.keys).round(9)
    ranks = relative[relative > 0].rank(method="min", ascending=False)
    return _Run(result.status, worst.loss, candidates.system.full_service, worst_set, given_set_loss, ranks)


def _tables(outcomes: Sequence[tuple[Variant, _Run]], top: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The runs; and by asset and run, for each asset that is ever critical, its rank and whether it is."""
    runs = pd.DataFrame(
        {"run": variant.name, "assumption": variant.assumption, **vars(run)} for variant, run in outcomes
    )
    chosen = [{*run.worst_set, *run.ranks.index[run.ranks <= top]} for _, run in outcomes]
    keys = pd.Index(sorted(set().union(*chosen)), name="key")
    ranks = np.column_stack([run.ranks.reindex(keys) for _, run in outcomes])
    critical = pd.DataFrame(np.column_stack([keys.isin(each) for each in chosen]), index=keys)
    return runs.drop(columns="ranks"), pd.DataFrame(ranks, keys, runs["run"]).astype("Int64"), critical


def _verdicts(assets: pd.DataFrame, runs: pd.DataFrame, ranks: pd.DataFrame, critical: pd.DataFrame) -> pd.DataFrame:
    as_given = critical[0]
    overturned = critical.ne(as_given, axis="index").T.groupby(runs["assumption"], sort=False).mean().T
    robust, sensitive, artefact, overlooked = VERDICTS
    conditions = [critical.all(axis="columns"), ~as_given, (overturned > 0.5).any(axis="columns")]
    table = assets[NAMING_COLUMNS].set_index("key").loc[critical.index]
    table["verdict"] = np.select(conditions, [robust, overlooked, artefact], sensitive)
    table["critical_in"] = critical.sum(axis="columns")
    table["rank"], table["best_rank"] = ranks.iloc[:, 0], ranks.min(axis="columns")
    table["worst_rank"] = ranks.max(axis="columns", skipna=False)
    table["depends_on"] = [
        tuple(parts[parts > 0].sort_values(ascending=False, kind="stable").index) for _, parts in overturned.iterrows()
    ]
    order = table.assign(verdict=table["verdict"].map(VERDICTS.index), critical_in=-table["critical_in"])
    return table.loc[order.sort_values(["verdict", "critical_in", "rank", "key"]).index].reset_index()
