"""How much the answer changes if a guess is wrong: first by trial, then by solving again."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.case import Case
from resilience_graph.model import Settings
from resilience_graph.model.answers import RATING
from resilience_graph.studies.batch import run_batch
from resilience_graph.studies.survey import guesses, wording
from resilience_graph.studies.survey.changing import Changer
from resilience_graph.studies.survey.guesses import Alternative
from resilience_graph.studies.survey.screening import RoughScores
from resilience_graph.studies.survey.solving import (
    NOTICED,
    Deadline,
    Effect,
    Retrial,
    Shift,
    Standing,
    estimator_of,
    idle_loss,
    solve_again,
)

# These are counts and not times, so that every run gives the same list.
_MOST_TRIED, _TRIED_SIZE = 300, 4_000_000  # alternatives; and their number times the assets and dependencies
_SPARE_SOLVES = 8
_QUICK_WITH_FLOWS = 500  # candidates; with more, a guess is not solved for every k
_NEARLY = 0.8  # a likelier alternative is shown if it changes this part of what the worst one does
_RESTS = 0.1  # a finding rests on a guess if it would add this much less to its set

Loss = Callable[[tuple[int, ...]], float]


def best_of_each(outcomes: Iterable[Effect]) -> list[Effect]:
    """One alternative for each guess, the greatest change first."""
    by_guess: dict[tuple[str, int, int], list[Effect]] = {}
    for each in outcomes:
        by_guess.setdefault(each.alternative.guess, []).append(each)
    best = []
    for own in by_guess.values():
        least = _NEARLY * max(each.change for each in own)
        best.append(min((each for each in own if each.change >= least), key=lambda one: (not one.replaces, one.place)))
    return sorted(best, key=lambda each: -float(f"{each.change:.9g}"))


class Judge:
    """Measures what an alternative does to the standings."""

    def __init__(self, case: Case, changer: Changer, standings: Sequence[Standing]) -> None:
        self._case, self._changer, self._standings = case, changer, standings
        self.noticed, self.idle_loss = NOTICED * case.system.full_service, idle_loss(case.system)
        self.is_quick = case.system.flows is None or len(case.candidates.keys) <= _QUICK_WITH_FLOWS
        self._estimate = cache(case.evaluator.estimator.loss)

    def _outcome(self, alternative: Alternative, place: int, shifts: tuple[Shift, ...], loss: Loss) -> Effect:
        """`loss` gives today's losses, in the way in which the shifts' were worked out."""
        moves = [
            max(abs(shift.loss - loss(tuple(today.assets))), abs(shift.worst_loss - loss(tuple(shift.worst))))
            for today, shift in zip(self._standings, shifts, strict=True)
        ]
        pairs = zip(self._standings, shifts, strict=True)
        replaces = any(not np.array_equal(today.assets, shift.worst) for today, shift in pairs)
        return Effect(alternative, place, shifts, tuple(move * (move > self.noticed) for move in moves), replaces)

    def tried(self, alternatives: pd.DataFrame, top: int, clock: Deadline) -> tuple[list[Effect], bool]:
        """Those with the best scores, in that order; and whether the time cut this short."""
        system, outcomes = self._case.system, list[Effect]()
        with progress.task("Screening the guesses"):
            screen = RoughScores(self._case, self._standings, np.setdiff1d(alternatives["link"], guesses.NOBODY))
            scored = screen.scored(alternatives)
        count = max(6 * top, min(_MOST_TRIED, _TRIED_SIZE // (system.asset_count + len(system.share))))
        # Scores for hidden sets are often false alarms, and must not crowd out what surely moves today's sets.
        surest = (
            scored[scored["today"] > 0]
            .nlargest(60 * top, "today")
            .drop_duplicates(["kind", "service", "asset", "link"])
        )
        best = pd.concat([scored.nlargest(count, "score"), surest.head(3 * top)]).sort_values(
            "score", ascending=False, kind="stable"
        )
        best = best[~best.index.duplicated()]
        with progress.task("Trying the likeliest", total=len(best)) as bar:
            for place, rival, *cells in best[["rival", *Alternative._fields]].itertuples():
                if len(outcomes) >= top and clock.left(0.5) <= 0:
                    return outcomes, True
                for alternative in _or_milder(Alternative(*cells)):
                    changed = self._changer.system(system, alternative)
                    if idle_loss(changed) <= self.idle_loss + self.noticed:
                        shifts = screen.tried(alternative, rival, changed)
                        outcomes.append(self._outcome(alternative, place, shifts, self._estimate))
                        break
                bar.advance()
        return outcomes, False

    def solved(
        self, tried: Sequence[Effect], top: int, settings: Settings, clock: Deadline, options: Mapping[str, Any]
    ) -> tuple[list[Effect], list[Effect], bool]:
        """The best of those, solved again; any for which there was no time; and whether Ctrl-C came.

        Where there is room, those that seem to change nothing are solved too, since a solve sees more than a trial.
        """
        case, today = self._case, tuple((each.problem.k, each.assets) for each in self._standings)
        count = top + (max(_SPARE_SOLVES, top // 4) if self.is_quick else top // 5 + 1)
        shortlist = list(dict.fromkeys([*best_of_each(tried), *tried]))[:count]
        trial = Retrial(
            self._changer, case.assumptions, case.threat, settings, clock, self.idle_loss, today, self.is_quick
        )
        batch = run_batch(solve_again, trial, shortlist, title="Solving again", **options)
        found = dict(zip(batch.tasks, batch.results, strict=True))
        solved = [
            self._outcome(each.alternative, each.place, shifts, case.evaluator.loss)
            for each, shifts in found.items()
            if shifts
        ]
        return solved, [each for each in shortlist if found.get(each) is None], batch.interrupted

    def row(self, outcome: Effect, others: Iterable[Effect]) -> dict[str, Any]:
        """If only a lesser alternative among the `others` changes the worst set, the row tells of that one too."""
        case, keys, shown = self._case, self._case.network.assets["key"].to_numpy(), [outcome]
        today, shift = self._standings[outcome.most], outcome.shifts[outcome.most]
        if not outcome.replaces:
            own = (each for each in others if each.alternative.guess == outcome.alternative.guess)
            shown += best_of_each(each for each in own if each.replaces and each.place != outcome.place)
        return wording.described(case, *(each.alternative for each in shown)) | {
            "change": outcome.change / case.system.full_service,
            "changes_worst_set": shown[-1].replaces,
            "findings": tuple(keys[sorted(set().union(*map(self._resting, shown)))]),
            "k": today.problem.k or len(today.worst),
            "loss": today.loss,
            "loss_if_wrong": shift.worst_loss,
            "worst_set_if_wrong": tuple(keys[shift.worst]),
            "proved": today.proved and shift.proved,
        }

    def _resting(self, outcome: Effect) -> set[int]:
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
        return resting


def _or_milder(alternative: Alternative) -> list[Alternative]:
    """A rating cannot be half its guess if that would fall short today, but it may be three quarters."""
    if alternative.kind != RATING:
        return [alternative]
    return [alternative, alternative._replace(rating=guesses.rounded(1.5 * alternative.rating))]
