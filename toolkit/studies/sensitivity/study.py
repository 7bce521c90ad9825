"""Solving again under each variant of the assumptions, and judging each critical asset."""

import dataclasses
import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.closed_form import evaluator_for
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.case import MODEL, SINGLE_ASSETS, Assumptions, Case, Data, Threat, prepare, source_of
from resilience_graph.case.candidates import Candidates
from resilience_graph.errors import ResilienceError
from resilience_graph.model import Floats, Network, Rules, Settings, Status, around, checks, lineage_of, public
from resilience_graph.model.network import assembled
from resilience_graph.solvers.methods import solve
from resilience_graph.studies.batch import BATCH, run_batch
from resilience_graph.studies.result import ENDING_KEYS, NAMING_COLUMNS, StudyResult, save
from resilience_graph.studies.sensitivity import variants
from resilience_graph.studies.sensitivity.variants import Variant
from resilience_graph.studies.sensitivity.wording import summarise
from resilience_graph.studies.what_if.causes import Causes, notes_on
from resilience_graph.summary import Summary
from resilience_graph.words import option

VERDICTS = ("robust", "sensitive", "artefact", "overlooked")
_TIE = 1e-9  # relative; losses this close are the same
_LP_ROUNDING = 1e-9  # of full service


class Sensitivity(StudyResult):
    """How far each critical asset owes its place to an assumption.

    `assets` has a row for each asset that is critical in any run: key, name, class, verdict, critical_in (a count of
    runs), rank (as given), best_rank, worst_rank and depends_on. `runs` has a row for each run, the first being as
    given: run, assumption, status, loss, full_service, worst_set, given_set_loss and base_loss (with nothing failed).
    `ranks` is by asset and run.
    """

    _kind = "sensitivity"
    _json_keys = ("robust", "artefacts", "assets", "runs", "people_without", "notes", *ENDING_KEYS)
    _asset_columns = {"sensitivity": "str", "critical_share": "float"}

    assets: pd.DataFrame
    runs: pd.DataFrame
    ranks: pd.DataFrame
    people_without: Mapping[str, float]  # by service, under the worst set as given; empty unless weights are people
    notes: tuple[str, ...]  # what had to be assumed, and what was not varied
    _harm: str  # what that set leaves, in words; or empty

    @property
    def robust(self) -> tuple[str, ...]:
        """The keys of the assets that are critical in every run."""
        return tuple(self.assets["key"][self.assets["verdict"] == "robust"])

    @property
    def artefacts(self) -> tuple[str, ...]:
        """The keys of those that are critical as given, but not under most alternatives to some one assumption."""
        return tuple(self.assets["key"][self.assets["verdict"] == "artefact"])

    def _asset_values(self) -> pd.DataFrame:
        assets = self.assets.set_index("key")
        return pd.DataFrame(
            {"sensitivity": assets["verdict"], "critical_share": assets["critical_in"] / len(self.runs)}
        )

    def _summary(self) -> Summary:
        return summarise(self)


@dataclass(frozen=True, eq=False)
class _Baseline:
    """What every run shares."""

    network: Network  # as given
    candidates: Candidates
    assumptions: Assumptions
    threat: Threat
    k: int
    top: int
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
    base_loss: float
    needed: tuple[str, ...]  # the members of the worst set that count as critical
    ranks: pd.Series  # by key, of each failure that alone loses something; ties share the better rank


@public(MODEL, SINGLE_ASSETS, BATCH)
def sensitivity(
    data: Data,
    *,
    k: int = 5,
    top: int = 10,
    vary_rules: Sequence[Rules | str | Path] | None = None,
    vary_delta: Sequence[float] | None = None,
    vary_demand: Sequence[float] | None = None,
    vary_ratings: Sequence[float] | None = None,
    weight_draws: int = 10,
    weight_spread: float = 2.0,
    seed: int = 0,
    time_limit: float | None = None,
    write: bool = True,
    **options: Any,
) -> Sensitivity:
    """Change the rules, δ, weights, demand and guessed ratings, one at a time, and see which assets stay critical.

    Ctrl-C returns the runs that were finished.

    Parameters
    ----------
    k, top : int, default 5 and 10
        An asset is critical in a run if it is in the worst set of `k`, or among the `top` single failures.
    vary_rules, vary_delta : sequence, optional
        The rules, and the values of δ, to try. An empty list holds that assumption fixed. By default your own rules
        are varied within reason. Or name shipped sets, files, or "nearest=N" for N suppliers of every service.
    vary_demand, vary_ratings : sequence of float, optional
        Likewise, factors on the demand of every network, and on the capacities of links that are guesses.
    weight_draws : int, default 10
        How many random sets of weights to try; 0 keeps the weights.
    weight_spread : float, default 2.0
        A class's weight moves by up to this factor.
    time_limit : float, optional
        Seconds allowed for each run.
    """
    k, top = checks.whole_number(k, "k"), checks.whole_number(top, "top", least=0)
    draws = checks.whole_number(weight_draws, "The number of weight draws", least=0, most=10_000)
    spread = checks.number(weight_spread, "The spread of the weights", least=1, most=1e6)
    seed = checks.seed(seed)
    deltas = checks.fractions(variants.USUAL_DELTAS if vary_delta is None else vary_delta, "Each δ to try")
    demand = _factors(vary_demand, variants.USUAL_DEMAND, "Each factor on demand")
    ratings = _factors(vary_ratings, variants.USUAL_RATINGS, "Each factor on ratings")
    named = [vary_rules] if isinstance(vary_rules, str | Path | Rules) else vary_rules
    settings = Settings(method="search", time_limit=time_limit, threads=1)

    case = prepare(data, options)
    network = case.network
    if case.system.flows is not None:
        settings = dataclasses.replace(settings, method="auto")
    by_demand, by_ratings = list(variants.demand_variants(case, demand)), list(variants.rating_variants(case, ratings))
    if vary_demand is not None and set(demand) - {1} and not by_demand:
        raise ResilienceError(f"No network here has a known demand. Leave out {option('vary_demand')}.")
    if vary_ratings is not None and set(ratings) - {1} and not by_ratings:
        raise ResilienceError(f"No guessed rating limits a network here. Leave out {option('vary_ratings')}.")
    infer = bool((network.dependencies["origin"] == "inferred").any())
    by_rules = [
        *(variants.own_rules(case, seed, infer=infer) if named is None else variants.named_rules(network.rules, named))
    ]
    tasks = [*by_rules, *variants.delta_variants(case, deltas), *variants.weight_variants(case, draws, spread, seed)]
    tasks += [*by_demand, *by_ratings]
    if not tasks:
        raise ResilienceError("There is nothing to vary. Give other rules, another δ or some weight draws.")
    # Suppliers under other rules may lie anywhere.
    inventory = None if all(each.keeps_edges for each in by_rules) else source_of(data).inventory()
    if inventory and lineage_of(inventory).revision != lineage_of(network).revision:
        raise ResilienceError("The graph changed while it was being read. Run this again.")
    inside = network.assets["key"][network.assets["inside"]]
    baseline = _Baseline(
        network, case.candidates, case.assumptions, case.threat, k, top, settings, inventory, infer, inside
    )

    with progress.task("Solving as given"):
        given = _answer(baseline, case.candidates)
    baseline = dataclasses.replace(baseline, given_set=given.worst_set)
    batch = run_batch(_run, baseline, tasks, title="Varying the assumptions", **options)
    outcomes = list(zip([Variant(None, "as given"), *batch.tasks], [given, *batch.results], strict=True))
    left_out = [run for _, run in outcomes if isinstance(run, str)]
    if not infer and named is None:
        left_out.append(
            f"No dependency is inferred, so the rules were not varied{', but for backup' * bool(by_rules)}."
        )
    if idle := [variant.name for variant, run in outcomes if run is None]:
        left_out.append(f"These change nothing here, so they do not count as runs: {'; '.join(idle)}.")
    runs, ranks, critical = _tables([(variant, run) for variant, run in outcomes if isinstance(run, _Run)], top)

    varied = {"vary_delta": deltas, "weight_draws": draws, "weight_spread": spread, "seed": seed}
    if case.system.flows is not None:
        varied |= {"vary_demand": demand if by_demand else [], "vary_ratings": ratings if by_ratings else []}
    causes = Causes(case, case.candidates.members[case.candidates.keys.isin(given.worst_set)])
    guesses = causes.guesses(subject="The worst set as given")
    rules = named and [each.name if isinstance(each, Rules) else each for each in named]
    parameters = {"k": k, "top": top, "vary_rules": rules, **varied, "time_limit": time_limit}
    assets = _verdicts((inventory or network).assets, runs, ranks, critical)
    study = Sensitivity(
        assets=assets,
        runs=runs,
        ranks=ranks.loc[assets["key"]],
        interrupted=batch.interrupted,
        people_without=causes.people_without,
        notes=(*left_out, *_on_flows(case, draws), *notes_on(case), *guesses),
        _harm=causes.harm(),
        _provenance=case.provenance(parameters, **case.threat.to_dict(SINGLE_ASSETS)),
    )
    return save(study, data, write)


def _factors(stated: Sequence[float] | None, usual: Sequence[float], name: str) -> list[float]:
    values = usual if stated is None else checks.several(stated)
    return sorted({checks.above_zero(each, name) for each in values})


def _on_flows(case: Case, draws: int) -> Iterator[str]:
    if case.system.flows is None:
        return
    if not variants.has_shares(case):
        yield "No asset depends on another by shares, so δ was not varied."
    if draws and not variants.has_classes_to_weigh(case):
        yield "Only one class has weight, so the weights were not drawn at random."
    yield (
        "A member that adds nothing to a worst set is not critical. Ranks beyond the top come from a quick dispatch "
        "of the networks, and may be a little off."
    )


def _run(baseline: _Baseline, variant: Variant) -> _Run | str | None:
    """One variant's answer; or a sentence on why it was left out; or None if it would only repeat the given one."""
    try:
        candidates = _candidates(baseline, variant)
        if variant.optional and variants.is_same(candidates.system, baseline.candidates.system):
            return None
        return _answer(baseline, candidates)
    except ResilienceError as error:
        if variant.optional:
            return f"Left out {variant.name}, which does not fit this study: {error}"
        raise ResilienceError(f"Under {variant.name}: {error}") from None


def _candidates(baseline: _Baseline, variant: Variant) -> Candidates:
    if variant.columns:
        network = variants.with_columns(baseline.network, variant.columns)
        return Case(network, baseline.assumptions, baseline.threat).candidates
    if variant.rules is not None and variant.keeps_edges:
        given = baseline.network
        network = assembled(given.assets, given.dependencies, variant.rules, lineage_of(given))
        return Case(network, baseline.assumptions, baseline.threat).candidates
    if variant.rules is None or baseline.inventory is None:
        arrays: dict[str, Any] = dict(variant.arrays)
        return dataclasses.replace(
            baseline.candidates, system=dataclasses.replace(baseline.candidates.system, **arrays)
        )
    network = variants.inferred_again(baseline.inventory, variant.rules, infer=baseline.infer)
    network = around(network, network.assets["key"].isin(baseline.inside).to_numpy(), baseline.assumptions.hops)
    return Case(network, baseline.assumptions, baseline.threat).checked().candidates


def _answer(baseline: _Baseline, candidates: Candidates) -> _Run:
    evaluator = evaluator_for(candidates.system)
    result = solve(candidates.problem(baseline.k), baseline.settings, evaluator)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not result.choices:
        raise ResilienceError("The time limit came before any set was found. Raise it.")
    worst = result.choices[0]
    worst_set = tuple(candidates.keys[list(worst.candidates)])
    given_set = baseline.given_set or worst_set
    may_fail = candidates.keys.isin(given_set)
    given_set_loss = evaluator.loss(candidates.members[may_fail])
    if may_fail.sum() == baseline.k and given_set_loss >= worst.loss * (1 - _TIE):
        worst_set = given_set  # which of two tied sets a solver returns says nothing of the assumption

    full_service, needed = candidates.system.full_service, worst_set
    if candidates.system.flows is None:
        added = evaluator.losses_of_sets(candidates.first_member, candidates.members, threads=1) - evaluator.base_loss
    else:
        added = _added_with_flows(candidates, evaluator, baseline.top)
        needed = _needed(candidates, evaluator, worst_set)
    relative = pd.Series(added / (added.max() or 1), index=candidates.keys).round(9)
    ranks = relative[relative > 0].rank(method="min", ascending=False)
    return _Run(result.status, worst.loss, full_service, worst_set, given_set_loss, evaluator.base_loss, needed, ranks)


def _added_with_flows(candidates: Candidates, evaluator: Evaluator, top: int) -> Floats:
    """What each failure adds alone. The dispatch never understates, so only those that may be in the top need an LP."""
    members, rounding = candidates.members, _LP_ROUNDING * candidates.system.full_service
    losses = np.array(evaluator.estimator.losses_of_sets(candidates.first_member, members, threads=1))
    highest = [evaluator.base_loss + 2 * rounding] * max(1, top)  # a heap of the greatest exact losses
    for candidate in np.argsort(-losses, kind="stable"):
        if losses[candidate] < highest[0] - rounding:
            break
        losses[candidate] = evaluator.loss(members[[candidate]])
        heapq.heappushpop(highest, losses[candidate])
    added = losses - evaluator.base_loss
    return np.where(added > rounding, added, 0)


def _needed(candidates: Candidates, evaluator: Evaluator, worst_set: tuple[str, ...]) -> tuple[str, ...]:
    """Where supply reroutes, a set may reach its loss with fewer than k, and the other members are arbitrary."""

    def loss(keys: Sequence[str]) -> float:
        return evaluator.loss(candidates.members[candidates.keys.isin(keys)])

    needed, as_bad = list(worst_set), loss(worst_set) - _LP_ROUNDING * candidates.system.full_service
    for key in worst_set:
        if loss(others := [each for each in needed if each != key]) >= as_bad:
            needed = others
    return tuple(needed)


def _tables(outcomes: Sequence[tuple[Variant, _Run]], top: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The runs; and by asset and run, for each asset that is ever critical, its rank and whether it is."""
    runs = pd.DataFrame(
        {"run": variant.name, "assumption": variant.assumption, **vars(run)} for variant, run in outcomes
    )
    chosen = [{*run.needed, *run.ranks.index[run.ranks <= top]} for _, run in outcomes]
    keys = pd.Index(sorted(set().union(*chosen)), name="key")
    ranks = np.column_stack([run.ranks.reindex(keys) for _, run in outcomes])
    critical = pd.DataFrame(np.column_stack([keys.isin(each) for each in chosen]), index=keys)
    return runs.drop(columns=["needed", "ranks"]), pd.DataFrame(ranks, keys, runs["run"]).astype("Int64"), critical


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
