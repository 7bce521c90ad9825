"""Finding the guesses on which the worst sets rest: screen all, try the likeliest, and solve again for the best."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.case import MODEL, THREAT, Case, Data, prepare, source_of
from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.survey_sheet import filled_rows, write_sheet
from resilience_graph.model import Network, Settings, around, checks, lineage_of, public
from resilience_graph.model.answers import DEPENDENCY, RATING
from resilience_graph.model.network import assembled
from resilience_graph.studies.analyze.recorded import find_analysis
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.study import set_sizes
from resilience_graph.studies.batch import BATCH, run_batch
from resilience_graph.studies.result import save
from resilience_graph.studies.survey import guesses, wording
from resilience_graph.studies.survey.changing import Changer
from resilience_graph.studies.survey.guesses import NOBODY, Alternative
from resilience_graph.studies.survey.result import COLUMNS, Survey
from resilience_graph.studies.survey.screening import Screen
from resilience_graph.studies.survey.solving import (
    NOTICED,
    Clock,
    Shift,
    Standing,
    Trial,
    estimator_of,
    idle_loss,
    solve_again,
    standing,
)
from resilience_graph.words import option

_MOST_TRIED, _TRIED_SIZE = 400, 4_000_000  # alternatives; and their number times the assets and dependencies
_SPARE_SOLVES = 8
_NEARLY = 0.8  # a likelier alternative is shown if it changes this part of what the worst one does
_RESTS = 0.1  # a finding rests on a guess if it would add this much less to its set
_ASKED = {*MODEL, *THREAT}


@dataclass(frozen=True, eq=False)
class _Outcome:
    alternative: Alternative
    place: int  # among all the alternatives, in which one guess's likeliest comes first
    shifts: tuple[Shift, ...]  # by standing
    moves: tuple[float, ...]  # likewise: how far the loss of today's worst set, or of the one that replaces it, moves

    @property
    def change(self) -> float:
        return max(self.moves)


@public(MODEL, THREAT, BATCH)
def survey(
    data: Data,
    *,
    top: int = 20,
    out: str | Path | None = None,
    analysis: Analysis | str | None = None,
    k: int | Iterable[int] | str | None = None,
    time_limit: float | None = None,
    write: bool = True,
    **options: Any,
) -> Survey:
    """List the guessed dependencies, joins and ratings that would change the worst sets most, if they were wrong.

    With no `k` and no assumptions, it examines a graph's latest analysis, under that analysis's own settings.

    Parameters
    ----------
    top : int, default 20
        How many to list.
    out : str or Path, optional
        A CSV file to write, with a blank for each answer. `load_dependencies` takes it back once it is filled in.
    k : int, sequence of int or str, optional
        How many fail, as for `analyze`.
    time_limit : float, optional
        Seconds allowed for all of the solving. What is left unsolved is listed with an estimate.
    """
    top = checks.whole_number(top, "top", most=10_000)
    clock = Clock(None if time_limit is None else checks.above_zero(time_limit, "time_limit"))
    if out is not None:
        filled_rows(Path(out))  # refuse a file that cannot be replaced before the work, not after it
    asked = {name: value for name, value in options.items() if name in _ASKED and value is not None}
    given, ks, analysis, notes = _examined(data, analysis, k, asked)
    with progress.task("Finding the guesses"):
        case, changer, alternatives, screened = _with_alternatives(data, given)
    settings = Settings(threads=1, **_solver_of(analysis))
    standings = _standings(case, ks, analysis, settings, clock)

    judge, tried, outcomes, is_cut, interrupted = _Judge(case, changer, standings), [], {}, False, False
    if len(alternatives):
        tried, is_cut = judge.tried(alternatives, top, clock)
        shortlist = _shortlist(tried, top + max(_SPARE_SOLVES, top // 4))
        today = tuple((each.problem.k, each.assets) for each in standings)
        trial = Trial(changer, case.assumptions, case.threat, settings, clock, judge.idle_loss, today)
        batch = run_batch(
            solve_again, trial, [each.alternative for each in shortlist], title="Solving again", **options
        )
        results = {id(task): shifts for task, shifts in zip(batch.tasks, batch.results, strict=True)}
        outcomes = {each: results.get(id(each.alternative)) for each in shortlist}
        interrupted = batch.interrupted
    solved = [
        judge.outcome(each.alternative, each.place, shifts, case.evaluator)
        for each, shifts in outcomes.items()
        if shifts
    ]
    unsolved = [each for each, shifts in outcomes.items() if shifts is None]
    listed = [each for each in _best_of_each([*solved, *unsolved]) if each.change > judge.noticed][:top]

    rows = [{"rank": rank, **judge.row(each)} for rank, each in enumerate(listed, start=1)]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "as_guessed"]).astype({"change": float, "changes_worst_set": bool})
    sheet = table.assign(**{name: table[name].map("; ".join) for name in ("findings", "worst_set_if_wrong")})
    kept = 0 if out is None else write_sheet(sheet, Path(out))
    effort = wording.Effort(
        screened,
        tried=len({each.alternative.guess for each in tried}),
        solved=len({each.alternative.guess for each in solved}),
        is_cut=is_cut or bool(unsolved),
    )
    if analysis and any(not _is_among(each, analysis, case) for each in standings):
        notes.append(f"Analysis {analysis.id} was not proved, and a worse set has turned up. That is the one examined.")
    parameters = {"top": top, "k": ks or None, "time_limit": time_limit}
    result = Survey(
        guesses=table[COLUMNS],
        analysis=analysis and analysis.id,
        screened=screened,
        solved=effort.solved,
        full_service=case.system.full_service,
        sheet=None if out is None else str(out),
        notes=(*notes, *wording.notes(effort, table, kept), *given.notes),
        interrupted=interrupted,
        _examined=wording.examined(case, standings, analysis and analysis.id),
        _on_graph=source_of(data).keeps_results,
        _provenance=given.provenance(parameters, **given.threat.to_dict()),
    )
    return save(result, data, write)


def _examined(
    data: Data, wanted: Analysis | str | None, k: Any, asked: Mapping[str, Any]
) -> tuple[Case, list[int], Analysis | None, list[str]]:
    """The case and its sizes of set; the analysis whose findings those are, if any; and what to say of it."""
    is_own = bool(asked) or k is not None
    if is_own and wanted is not None:
        raise ResilienceError(
            f"An analysis is examined under its own settings. Leave out {option(next(iter(asked), 'k'))}, or the "
            "analysis."
        )
    analysis = find_analysis(data, wanted)
    if analysis is not None and not is_own:
        asked, k = analysis.parameters, analysis.parameters.get("k")
    ks, case = set_sizes(k, asked), prepare(data, asked)
    if analysis is None:
        return case, ks, None, []
    then, now = analysis._provenance, case.provenance({"k": ks or None}, **case.threat.to_dict())
    names = {"k", *_ASKED}
    if any((then.parameters.get(name) or None) != (now.parameters.get(name) or None) for name in names) and is_own:
        return case, ks, None, [f"These settings are not those of the latest analysis, {analysis.id}."]
    if (then.fingerprint, then.rules) != (now.fingerprint, now.rules):
        changed = f"The data have changed since analysis {analysis.id}, so its question was solved again."
        return case, ks, None, [changed]
    return case, ks, analysis, []


def _solver_of(analysis: Analysis | None) -> dict[str, Any]:
    """Whatever kept the analysis short keeps each solve short."""
    given = analysis.parameters if analysis else {}
    method = "greedy" if given.get("method") == "greedy" else "auto"
    return {"method": method, "time_limit": given.get("time_limit"), "gap": given.get("gap")}


def _standings(
    case: Case, ks: list[int], analysis: Analysis | None, settings: Settings, clock: Clock
) -> list[Standing]:
    sizes: list[int | None] = [*ks] or [None]
    known = (
        [found.contingencies[0].chosen if found.contingencies else () for found in analysis.results] if analysis else []
    )
    standings = []
    with progress.task("Solving as guessed", total=len(sizes)) as bar:
        for place, k in enumerate(sizes):
            seconds = clock.left(0.3) / (len(sizes) - place)
            standings.append(standing(case, k, known[place] if place < len(known) else (), settings, seconds))
            bar.advance()
    return standings


def _is_among(found: Standing, analysis: Analysis, case: Case) -> bool:
    keys = set(case.candidates.keys[list(found.worst)])
    return any(keys == set(each.contingencies[0].chosen) for each in analysis.results if each.contingencies)


def _with_alternatives(data: Data, given: Case) -> tuple[Case, Changer, pd.DataFrame, dict[str, int]]:
    """The case, widened to the suppliers that its region might have; the alternatives; and the guesses by kind."""
    case, whole, source = given, given.network, source_of(data)
    stated = pd.DataFrame(columns=["asset", "supplier", "service", "share", "split"])
    if (whole.dependencies["origin"] == "inferred").any():
        if given.assumptions.region is not None:
            whole = source.network(None, stages=given.assumptions.hops, groups=given.threat.groups)
        inventory = data if isinstance(data, Network) else source.inventory()
        if {lineage_of(each).revision for each in (whole, inventory)} != {lineage_of(given.network).revision}:
            raise ResilienceError("The graph changed while it was being read. Run this again.")
        stated = own if (own := lineage_of(inventory).stated) is not None else stated
    suppliers = guesses.other_suppliers(whole, given, stated)
    if whole is not given.network:
        case = Case(_widened(given, whole, suppliers["other"].to_numpy()), given.assumptions, given.threat)
        rows = np.append(pd.Index(case.network.assets["key"]).get_indexer(whole.assets["key"]), NOBODY)
        suppliers = suppliers.assign(**{name: rows[suppliers[name]] for name in ("asset", "supplier", "other")})
    links, counts = guesses.other_links(case)
    counts = {DEPENDENCY: len(suppliers.drop_duplicates(["asset", "service"])), **counts}
    return case, Changer.of(case.network, stated), pd.concat([suppliers, links], ignore_index=True), counts


def _widened(given: Case, whole: Network, others: np.ndarray) -> Network:
    inside = given.network.assets["key"][given.network.assets["inside"]]
    wanted = whole.assets["key"].isin(inside).to_numpy(copy=True)
    wanted[others[others != NOBODY]] = True
    wide = around(whole, wanted, given.assumptions.hops)
    assets = wide.assets.assign(inside=wide.assets["key"].isin(inside))
    return assembled(assets, wide.dependencies, wide.rules, lineage_of(wide))


def _best_of_each(outcomes: Iterable[_Outcome]) -> list[_Outcome]:
    """One alternative for each guess, the greatest change first."""
    by_guess: dict[tuple[str, int, int], list[_Outcome]] = {}
    for each in outcomes:
        by_guess.setdefault(each.alternative.guess, []).append(each)
    best = [
        min((each for each in own if each.change >= _NEARLY * max(one.change for one in own)), key=lambda o: o.place)
        for own in by_guess.values()
    ]
    return sorted(best, key=lambda each: -float(f"{each.change:.9g}"))


def _shortlist(tried: Sequence[_Outcome], count: int) -> list[_Outcome]:
    """Where there is room, also those that seem to change nothing: a solve sees more than a trial."""
    return list(dict.fromkeys([*_best_of_each(tried), *tried]))[:count]


class _Judge:
    """Measures what an alternative does to the standings."""

    def __init__(self, case: Case, changer: Changer, standings: Sequence[Standing]) -> None:
        self._case, self._changer, self._standings = case, changer, standings
        self.noticed, self.idle_loss = NOTICED * case.system.full_service, idle_loss(case.system)

    def outcome(self, alternative: Alternative, place: int, shifts: tuple[Shift, ...], base: Evaluator) -> _Outcome:
        """`base` gives today's losses, in the way in which the shifts' were worked out."""
        moves = [
            max(abs(shift.loss - base.loss(today.assets)), abs(shift.worst_loss - base.loss(shift.worst)))
            for today, shift in zip(self._standings, shifts, strict=True)
        ]
        return _Outcome(alternative, place, shifts, tuple(move * (move > self.noticed) for move in moves))

    def tried(self, alternatives: pd.DataFrame, top: int, clock: Clock) -> tuple[list[_Outcome], bool]:
        """Those with the best scores, in that order; and whether the time cut this short."""
        system, outcomes = self._case.system, list[_Outcome]()
        with progress.task("Screening the guesses"):
            screen = Screen(self._case, self._standings)
            scored = screen.scored(alternatives)
        count = max(6 * top, min(_MOST_TRIED, _TRIED_SIZE // (system.asset_count + len(system.share))))
        best = scored.sort_values("score", ascending=False, kind="stable").head(count)
        with progress.task("Trying the likeliest", total=len(best)) as bar:
            for place, rival, *cells in best[["rival", *Alternative._fields]].itertuples():
                if len(outcomes) >= top and clock.left(0.5) <= 0:
                    return outcomes, True
                for alternative in _or_milder(Alternative(*cells)):
                    changed = self._changer.system(system, alternative)
                    if idle_loss(changed) <= self.idle_loss + self.noticed:
                        shifts = screen.tried(alternative, rival, changed)
                        outcomes.append(self.outcome(alternative, place, shifts, self._case.evaluator.estimator))
                        break
                bar.advance()
        return outcomes, False

    def row(self, outcome: _Outcome) -> dict[str, Any]:
        case, pairs = self._case, list(zip(self._standings, outcome.shifts, strict=True))
        keys = case.network.assets["key"].to_numpy()
        replaced = [not np.array_equal(today.assets, shift.worst) for today, shift in pairs]
        most = max(range(len(pairs)), key=lambda place: (float(f"{outcome.moves[place]:.9g}"), replaced[place], place))
        today, shift = pairs[most]
        return wording.described(case, outcome.alternative) | {
            "change": outcome.change / case.system.full_service,
            "changes_worst_set": any(replaced),
            "findings": tuple(keys[self._resting(outcome)]),
            "k": today.problem.k or len(today.worst),
            "loss": today.loss,
            "loss_if_wrong": shift.worst_loss,
            "worst_set_if_wrong": tuple(keys[shift.worst]),
            "proved": all(today.proved and shift.proved for today, shift in pairs),
        }

    def _resting(self, outcome: _Outcome) -> list[int]:
        """The assets that would leave a worst set, or add much less to it."""
        base = self._case.evaluator.estimator
        changed, resting = estimator_of(self._changer.system(self._case.system, outcome.alternative)), set()
        for today, shift in zip(self._standings, outcome.shifts, strict=True):
            resting |= set(today.assets.tolist()) - set(shift.worst.tolist())
            for member in today.worst if shift.loss < today.loss - self.noticed else ():
                others = today.problem.assets_of(tuple(each for each in today.worst if each != member))
                before, after = (each.loss(today.assets) - each.loss(others) for each in (base, changed))
                if after < (1 - _RESTS) * before - self.noticed:
                    resting |= set(today.problem.assets_of((member,)).tolist())
        return sorted(resting)


def _or_milder(alternative: Alternative) -> list[Alternative]:
    """A rating cannot be half its guess if that would fall short today, but it may be three quarters."""
    if alternative.kind != RATING:
        return [alternative]
    return [alternative, alternative._replace(rating=guesses.rounded(1.5 * alternative.rating))]
