"""Which guesses are worth solving for: a rough score for every alternative, then a trial on a few sets for the best.

A wrong guess may prop up the worst set, or hide a worse one. So both look at rivals as well as at today's sets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.case import Case
from resilience_graph.case.supply import supply_after
from resilience_graph.model import Floats, Indices, System, edges_of
from resilience_graph.model.answers import DEPENDENCY, RATING
from resilience_graph.solvers.allowed import is_allowed, may_join
from resilience_graph.studies.survey.guesses import NOBODY, Alternative
from resilience_graph.studies.survey.near_cuts import NearCut, near_cuts
from resilience_graph.studies.survey.solving import NOTICED, Chosen, Shift, Standing, estimator_of

_SWAPS = 5  # rivals that differ from the worst set in one member
_DOUBT = 2.0  # a rough score may be too low by this factor
_UNSEEN = {True: 0.01, False: 0.1}  # of what is at stake, for the rivals that no score sees: with shares, and links
_NEAR = 0.8  # of the worst loss; a rough sum that comes this near may pass it


@dataclass(frozen=True, eq=False)
class _Contest:
    """One standing, and what might overtake it. Losses are the estimator's."""

    standing: Standing
    loss: float
    strongest: Chosen  # the worst set's members, those that add most first
    rivals: tuple[Chosen, ...]
    behind: Floats  # by asset: how far short the worst set falls with it in place of its weakest member
    candidate: Indices  # by asset: the one that brings it in there, or NOBODY
    firsts: Floats  # what the strongest 0, 1, 2… members add to the loss

    def completed(self, cut: NearCut) -> Chosen | None:
        """The cut with the strongest members, if it has room in the set and might then be the worst."""
        size = len(self.strongest)
        if len(cut.chosen) > size or cut.loss + self.firsts[size - len(cut.chosen)] < _NEAR * self.loss:
            return None
        return tuple(dict.fromkeys([*cut.chosen, *self.strongest]))[:size]


def _contest(standing: Standing, estimator: Evaluator) -> _Contest:
    problem, worst = standing.problem, standing.worst
    left = [estimator.loss(problem.assets_of(worst[:place] + worst[place + 1 :])) for place in range(len(worst))]
    strongest = tuple(worst[place] for place in np.argsort(left, kind="stable"))
    core, loss = strongest[:-1], estimator.loss(standing.assets)
    allowed = np.setdiff1d(np.flatnonzero(may_join(problem, core, finally_=True)), worst)
    failures, losses = estimator.failures(problem.assets_of(core)), np.full(problem.candidate_count, -np.inf)
    losses[allowed] = failures.loss + failures.additions(problem.first_member, problem.members, allowed)
    swaps = [
        tuple(sorted((*core, int(each)))) for each in allowed[np.argsort(-losses[allowed], kind="stable")[:_SWAPS]]
    ]

    owner = np.repeat(np.arange(problem.candidate_count), np.diff(problem.first_member))
    order = np.argsort(-losses[owner], kind="stable")
    assets, first = np.unique(problem.members[order], return_index=True)
    behind, candidate = np.full(problem.system.asset_count + 1, np.inf), np.full(problem.system.asset_count + 1, NOBODY)
    behind[assets] = loss - losses[owner[order[first]]]
    candidate[assets] = np.where(np.isfinite(behind[assets]), owner[order[first]], NOBODY)
    firsts = np.array([estimator.loss(problem.assets_of(strongest[:count])) for count in range(len(worst))])
    rivals = tuple(dict.fromkeys([*standing.rivals, *swaps]))
    return _Contest(standing, loss, strongest, rivals, behind, candidate, firsts - firsts[0])


class RoughScores:
    def __init__(self, case: Case, standings: Sequence[Standing], links: Indices) -> None:
        self._case, self._base = case, case.evaluator.estimator
        self._contests = [_contest(each, self._base) for each in standings]
        self._rivals = [(contest, rival) for contest in self._contests for rival in contest.rivals]
        self._each = np.arange(case.system.asset_count + 1), np.arange(case.system.asset_count)
        self._noticed = NOTICED * case.system.full_service
        largest = standings[-1]
        self._cuts = near_cuts(self._base, largest.problem, links, len(largest.worst)) if len(links) else {}

    def scored(self, alternatives: pd.DataFrame) -> pd.DataFrame:
        """With `score`, roughly the change; `today`, that of today's sets alone; and the likeliest `rival`."""
        is_share = (alternatives["kind"] == DEPENDENCY).to_numpy()
        parts = [
            self._scored(alternatives[own], effect(self._case, alternatives[own], self._each), _UNSEEN[shares])
            for shares, effect in ((True, _OnShares), (False, _OnLinks))
            if (own := is_share == shares).any()
        ]
        return pd.concat(parts).sort_index()

    def _scored(self, alternatives: pd.DataFrame, effect: "_OnShares | _OnLinks", unseen: float) -> pd.DataFrame:
        score, other = unseen * effect.stake, alternatives["other"].to_numpy()
        nearest, rival, place = np.full(len(score), -np.inf), np.zeros(len(score), np.int64), 0
        moved = np.zeros(len(score))
        for contest in self._contests:
            today = effect.under(contest.standing.assets, 0.0, is_worst=True)
            fall, moved = np.maximum(-today, 0), np.maximum(moved, np.abs(today))
            overtakes = _DOUBT * effect.gift + fall >= contest.behind[other]
            overtakes |= alternatives["asset"].isin(contest.standing.assets).to_numpy()  # its supplier may replace it
            cut_off = {
                link: each.added
                for link, cuts in self._cuts.items()
                for each in sorted(cuts, key=lambda cut: cut.added)
                if contest.completed(each)
            }
            opened = alternatives["link"].map(cut_off).fillna(0).to_numpy(float) * effect.weakened
            score = np.maximum.reduce([score, np.abs(today), effect.gift * overtakes, opened])
            for chosen in contest.rivals:
                assets = contest.standing.problem.assets_of(chosen)
                behind = contest.loss - self._base.loss(assets)
                rise = effect.under(assets, behind / _DOUBT, is_worst=False)
                lead = np.where(rise > self._noticed, _DOUBT * rise - np.minimum(today, rise) - behind, -np.inf)
                score = np.maximum(score, rise * (lead >= 0))
                rival[lead > nearest], nearest, place = place, np.maximum(nearest, lead), place + 1
        return alternatives.assign(score=score, today=moved, rival=np.where(nearest > -np.inf, rival, NOBODY))[
            effect.is_likely
        ]

    def tried(self, alternative: Alternative, rival: int, system: System) -> tuple[Shift, ...]:
        """Today's sets under the alternative, against the few that are likeliest to overtake them."""
        estimator, shifts = estimator_of(system), []
        for contest in self._contests:
            problem, today = contest.standing.problem, contest.standing.assets
            loss = estimator.loss(today)
            best = Shift(loss, today, loss)
            for chosen in dict.fromkeys(self._challengers(contest, alternative, rival)):
                assets = problem.assets_of(chosen)
                if is_allowed(problem, chosen) and (found := estimator.loss(assets)) > best.worst_loss + self._noticed:
                    best = Shift(loss, assets, found)
            shifts.append(best)
        return tuple(shifts)

    def _challengers(self, contest: _Contest, alternative: Alternative, rival: int) -> Iterator[Chosen]:
        yield from contest.rivals[:1]
        if rival != NOBODY and self._rivals[rival][0] is contest:
            yield self._rivals[rival][1]
        if (candidate := int(contest.candidate[alternative.other])) != NOBODY:
            members = contest.strongest
            yield from ((*members[:place], *members[place + 1 :], candidate) for place in range(len(members)))
        yield from filter(None, map(contest.completed, self._cuts.get(alternative.link, ())))


class _OnShares:
    """A dependant is worth what its own failure would lose, and loses by what its suppliers do."""

    def __init__(self, case: Case, alternatives: pd.DataFrame, each: tuple[Indices, Indices]) -> None:
        from scipy.sparse import csr_array

        system, self._estimator, self._each = case.system, case.evaluator.estimator, each
        self._system, self._asset, self._other = (
            system,
            alternatives["asset"].to_numpy(),
            alternatives["other"].to_numpy(),
        )
        owner, services = edges_of(case.network).dependant, len(case.network.rules.services)
        needs, first, need = np.unique(owner * services + system.service, return_index=True, return_inverse=True)
        self._need = np.searchsorted(needs, self._asset * services + alternatives["service"].to_numpy())
        part, edge = np.bincount(need, system.share), first[self._need]
        shape = len(needs), system.asset_count + 1
        self._suppliers = csr_array((system.share / part[need], (need, system.supplier)), shape=shape)
        self._backup = system.backup[edge]
        strength = np.where(system.essential[edge], np.bincount(owner, system.share)[self._asset], part[self._need])
        self._strength = strength * (self._backup < system.stages)
        self._worth = self._estimator.losses_of_sets(*each) - self._estimator.base_loss
        self.stake = self._worth[self._asset] * self._strength
        self.gift = self.stake * (1 - self._suppliers[self._need, self._other])  # what the other supplier would gain
        self.weakened, self.is_likely = np.zeros(len(alternatives)), np.ones(len(alternatives), np.bool_)

    def under(self, failed: Indices, least: float, *, is_worst: bool) -> Floats:
        """Roughly what each alternative adds to the loss of these failures."""
        system, failures = self._system, self._estimator.failures(failed)
        losses, worth = np.pad(failures.losses, ((0, 0), (0, 1))), self._worth
        if is_worst and system.flows is not None:  # a plant that can be spared may be needed now
            worth = np.maximum(worth, failures.additions(*self._each))
        rise = np.zeros(len(self._asset))
        for stage in range(system.stages - system.counted_stages + 1, system.stages + 1):
            before = losses[stage - 1]
            rise += (before[self._other] - (self._suppliers @ before)[self._need]) * (stage > self._backup)
        return rise / system.counted_stages * self._strength * (worth * (1 - losses[0, :-1]))[self._asset]


class _OnLinks:
    """A link is worth no more than what it carries, and to weaken it does no more than to fail it."""

    def __init__(self, case: Case, alternatives: pd.DataFrame, each: tuple[Indices, Indices]) -> None:
        assert case.system.flows is not None
        self._case, self._estimator, self._each = case, case.evaluator.estimator, each
        self._link, self._far, self._other = (alternatives[name].to_numpy() for name in ("link", "supplier", "other"))
        flows, ratings = case.system.flows, alternatives["rating"].fillna(0).to_numpy()
        guessed = np.zeros(case.system.asset_count + 1)
        guessed[flows.link] = flows.capacity
        self._is_moved = self._other != NOBODY
        self.weakened = np.maximum(1 - ratings / np.where(ratings > 0, guessed[self._link], 1), 0)
        self._carried = self._estimator.cut((), *each)[1][self._link]
        self.stake, self.gift = self._carried * self.weakened, self._carried * self._is_moved
        self._alone = self._added_by_failing(np.empty(0, np.int64), self.weakened > 0)
        is_gone = (alternatives["kind"] != RATING).to_numpy() & ~self._is_moved & (len(case.system.down) == 0)
        self.is_likely = ~(is_gone & (self._alone > NOTICED * case.system.full_service))

    def _added_by_failing(self, failed: Indices, which: np.ndarray) -> Floats:
        links, added = np.unique(self._link[which]), np.zeros(len(self._each[1]))
        added[links] = self._estimator.failures(failed).additions(*self._each, links)
        return added[self._link] * which

    def under(self, failed: Indices, least: float, *, is_worst: bool) -> Floats:
        """Roughly what each alternative adds to the loss of these failures, unless that is under `least`."""
        loss, gains = self._estimator.cut(failed, *self._each)
        carried, lost = gains[self._link], np.append(self._estimator.losses(failed)[-1], 0)
        added = self._added_by_failing(failed, (self.weakened > 0) & (carried > np.maximum(least, self._alone)))
        rise = np.maximum(added - self._alone, 0) * self.weakened
        rise += np.maximum(self._carried, carried) * self._is_moved * (lost[self._other] - lost[self._far])
        if is_worst:
            links = supply_after(self._case, failed).links
            is_full = np.isin(self._link, links.index[links["state"] == "full"])
            rise -= np.minimum(carried, loss) * (is_full & (self.weakened == 0))
        return rise
