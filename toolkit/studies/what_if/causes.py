"""Following a loss back through suppliers and networks alike, to the failure that caused it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from resilience_graph.cascade.trace import Intake, Link, Trace
from resilience_graph.case import Case
from resilience_graph.case.supply import (
    CUT_OFF,
    SHORT_OF_SUPPLY,
    Shortfall,
    Supply,
    people_by_service,
    people_sentence,
    people_without,
    supply_after,
    whom_it_counts,
)
from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import Flags, Floats, Indices, Network
from resilience_graph.model.flows import amount
from resilience_graph.model.network import can_fail, end_rows, guessed_as, matching, members_of, named_beyond
from resilience_graph.studies.analyze.consequences import weight_unit
from resilience_graph.words import labels, listed, listed_in_full, option, over_stages, spaced

_ROUNDING = 1e-6  # of an LP's service levels
_GUESSES = {
    "capacity": "the guessed rating of {}. Check it with the operator.",
    "join": "a guess at where these lines join: {}. A line that the map lacks may bring supply another way.",
    "connection": "what was inferred for want of a drawn line: {}. The true line may lead elsewhere.",
}


Namer = Callable[[Indices], Sequence[str]]  # words for these rows of the assets


@dataclass(frozen=True, eq=False)
class _RememberingTrace(Trace):
    """The chains of many assets pass through the same few."""

    _intakes: dict[tuple[int, int], Intake | None] = field(default_factory=dict)

    def intake(self, asset: int, stage: int) -> Intake | None:
        if (asset, stage) not in self._intakes:
            self._intakes[asset, stage] = super().intake(asset, stage)
        return self._intakes[asset, stage]


@dataclass(frozen=True, eq=False)
class Crossing:
    """One step of a chain, across a network to a consumer that is shed."""

    asset: int
    stage: int
    shortfall: Shortfall
    culprit: int | None  # None if the consumer is as short with nothing failed


class Causes:
    """One set of failures. `trace` is its cascade, where another solver than the case's evaluator has found that.

    `supply` saves finding it again.
    """

    def __init__(self, case: Case, failed: Indices, trace: Trace | None = None, supply: Supply | None = None) -> None:
        self.case, self._failed = case, np.asarray(failed, dtype=np.int64)
        self.supply: Supply = supply or supply_after(case, self._failed)
        self.trace = trace or _RememberingTrace(case.system, self.supply.losses)
        self._assets = case.network.assets
        self._people = people_without(case.network, case.system, trace.losses) if trace else self.supply.people
        self._pockets: dict[int, list[Shortfall]] = {}
        for shortfall in self.supply.shortfalls:
            for row in shortfall.consumers.tolist():
                self._pockets.setdefault(row, []).append(shortfall)
        self._mended: dict[int, Floats] = {}
        self._culprits: dict[int, Indices] = {}

    def shortfall(self, row: int, stage: int | None = None) -> Shortfall | None:
        """The pocket in which a consumer is shed, if that and not its suppliers decides its loss."""
        losses, stage = self.trace.losses, stage or self.case.system.stages
        if row not in self._pockets or losses[0, row] > 0.5:
            return None
        intake = self.trace.intake(row, stage)
        if losses[stage, row] <= (intake.passed_on.sum() if intake else 0) + _ROUNDING:
            return None
        return max(self._pockets[row], key=lambda each: (each.cause == CUT_OFF, len(self.culprits(each)) > 0))

    def culprits(self, shortfall: Shortfall) -> Indices:
        """What has failed or is degraded in a pocket or on its border, and has a part in its shortage, worst first."""
        if id(shortfall) not in self._culprits:
            self._culprits[id(shortfall)] = self._ranked(shortfall)
        return self._culprits[id(shortfall)]

    def _ranked(self, shortfall: Shortfall) -> Indices:
        """By what mending each alone would bring back, then by the capacity that it has lost."""
        rows, losses = shortfall.failed, self.trace.losses
        if not len(rows) or (self.was_short(shortfall) and not np.isin(rows, self.case.system.down).any()):
            return rows[:0]
        if len(rows) == 1:
            return rows
        left = np.array([self._with_mended(row)[shortfall.consumers].sum() for row in rows.tolist()])
        restored = (self._with_mended(-1)[shortfall.consumers].sum() - left).round(6).clip(min=0)
        capacity = self._assets["capacity"].to_numpy()[rows]
        order = np.lexsort((-np.nan_to_num(capacity * losses[-1, rows], nan=np.inf), losses[0, rows], -restored))
        return self._without_bystanders(shortfall, rows[order], rows[order][restored[order] == 0])

    def _without_bystanders(self, shortfall: Shortfall, rows: Indices, doubtful: Indices) -> Indices:
        """Leave out those without which the others cause the same shortage, such as a line that only led away."""

        def short(failed: Indices) -> float:
            return float(self.case.evaluator.estimator.losses(failed)[-1, shortfall.consumers].sum())

        doubtful = doubtful[np.isin(doubtful, self._failed)]
        as_short = short(rows) - _ROUNDING if len(doubtful) else 0
        for row in doubtful[::-1] if as_short > 0 else ():
            if len(rows) > 1 and short(rows[rows != row]) >= as_short:
                rows = rows[rows != row]
        return rows

    def _with_mended(self, row: int) -> Floats:
        """About what each asset would lose at the last stage, had this one not failed."""
        row = row if row in self._failed else -1
        if row not in self._mended:
            self._mended[row] = self.case.evaluator.estimator.losses(self._failed[self._failed != row])[-1].copy()
        return self._mended[row]

    def full(self, shortfall: Shortfall) -> Indices:
        """The full links into a pocket, the largest first."""
        carried = self.supply.links["flow"].loc[shortfall.full].abs().to_numpy()
        return shortfall.full[np.argsort(-carried.round(6), kind="stable")]

    def was_short(self, shortfall: Shortfall) -> bool:
        """Whether the pocket is as short without these failures."""
        rows = shortfall.consumers
        return bool((self.trace.losses[-1, rows] <= self._before[rows] + _ROUNDING).all())

    @cached_property
    def _before(self) -> Floats:
        return self.case.evaluator.losses([])[-1]

    def steps(self, row: int) -> list[Link | Crossing]:
        """The steps that carried most, from a failure down to this asset. Empty if it failed, or lost nothing."""
        steps: list[Link | Crossing] = []
        visited = [row]
        for stage in range(self.case.system.stages, 0, -1):
            if (step := self._step(visited[-1], stage, visited)) is None:
                break
            steps.append(step)
            if (above := self.above(step)) is None:
                break
            visited.append(above)
        return steps[::-1]

    def _step(self, row: int, stage: int, visited: list[int]) -> Link | Crossing | None:
        if (shortfall := self.shortfall(row, stage)) is None:
            return self.trace.link(row, stage, visited)
        culprits = self.culprits(shortfall).tolist()
        harmed = [each for each in culprits if self.trace.losses[stage - 1, each] > _ROUNDING]
        elsewhere = [each for each in harmed if each not in visited]
        return Crossing(row, stage, shortfall, next(iter(elsewhere or harmed or culprits), None))

    def above(self, step: Link | Crossing) -> int | None:
        """The asset from which a step starts."""
        return step.culprit if isinstance(step, Crossing) else int(self.case.system.supplier[step.edge])

    def cause(self, row: int) -> int:
        """The asset one step upstream, or −1."""
        step = self._step(row, self.case.system.stages, [row])
        above = None if step is None else self.above(step)
        return -1 if above is None else above

    def chain(self, row: int) -> tuple[int, ...]:
        above = [each for each in map(self.above, self.steps(row)) if each is not None]
        return (*above, row) if above else ()

    def reason(self, shortfall: Shortfall, namer: Namer | None = None) -> str:
        """What to say of a consumer in this pocket, after its name."""
        service, culprits = spaced(shortfall.service), self.culprits(shortfall)
        lost = f"the loss of {self._named(culprits, len(culprits), namer)}"
        after = f"after {lost}" if len(culprits) else "even with nothing failed"
        if shortfall.cause == CUT_OFF:
            return f"is cut off from every source of {service} {f'by {lost}' if len(culprits) else after}"
        if shortfall.cause == SHORT_OF_SUPPLY:
            return f"is short of supply: the sources of {service} that reach it cannot meet the demand {after}"
        full = f"{self._named(self.full(shortfall), 5, namer)} can carry no more {service}"
        return f"lies behind a full corridor: {full}{',' * (not len(culprits))} {after}"

    def guessed(self, shortfall: Shortfall | None = None) -> dict[str, Indices]:
        """By kind of guess, the links on which one pocket's shortage rests, or any pocket's."""
        if "guessed" not in self._assets or not self.supply.shortfalls:
            return {}
        found = {kind: np.zeros(len(self._assets), np.bool_) for kind in _GUESSES}
        links, ends = self._links
        for each in [shortfall] if shortfall else self.supply.shortfalls:
            culprits = self.culprits(each)
            at_failed_site = np.isin(ends, culprits[~self._is_source[culprits]]).any(axis=0)
            at_consumer = np.isin(ends, each.consumers).any(axis=0)
            found["capacity"][each.full] = True
            found["join"][[*culprits, *each.full, *links[at_failed_site]]] = True
            hanging = links[at_consumer & (at_failed_site | (each.cause == CUT_OFF))]
            found["connection"][[*culprits, *each.full, *hanging]] = True
        chosen = {kind: np.flatnonzero(flags & self._is_guess[kind]) for kind, flags in found.items()}
        return {kind: rows for kind, rows in chosen.items() if len(rows)}

    @cached_property
    def _is_source(self) -> Flags:
        return np.any([members.sources for members in members_of(self.case.network).values()], axis=0)

    @cached_property
    def _links(self) -> tuple[Indices, Indices]:
        links = self.supply.links.index.to_numpy(dtype=np.int64)
        return links, end_rows(self.case.network, links)

    @cached_property
    def _is_guess(self) -> dict[str, Flags]:
        return {kind: guessed_as(self._assets, kind) for kind in _GUESSES}

    def guesses(
        self, shortfall: Shortfall | None = None, subject: str = "This", namer: Namer | None = None
    ) -> list[str]:
        """A sentence for each kind of guess."""
        return [
            f"{subject} rests on {_GUESSES[kind].format(self._named(rows, 3, namer))}"
            for kind, rows in self.guessed(shortfall).items()
        ]

    def _named(self, rows: Indices, most: int, namer: Namer | None) -> str:
        return listed(namer(rows) if namer else labels(self._assets.iloc[rows]), most)

    @property
    def people_without(self) -> dict[str, float]:
        return people_by_service(self._people)

    def unserved_in_words(self) -> str:
        """'450 MW of generation unserved', or nothing where no demand is known."""
        rules, unserved = self.case.network.rules, self.supply.unserved
        parts = [f"{amount(round(value, 6), rules, name)} of {spaced(name)}" for name, value in unserved.items()]
        return f"{listed(parts)} unserved" if parts else ""

    def harm(self) -> str:
        """What these failures leave: people without each service, or else demand unserved, or else nothing to say."""
        return people_sentence(self._people) if len(self._people) else self.unserved_in_words()


def notes_on(case: Case, *, over_time: bool = False) -> tuple[str, ...]:
    """What a case had to assume, after what its loss means, if that is not the usual weighted service."""
    system, unit = case.system, weight_unit(case)
    if unit == "class weights" or (system.flows is None and not system.settled):
        return (*whom_it_counts(case), *case.notes)
    what = "people, each counted for every service that they lose" if unit == "people" else unit
    when = over_stages(system.stages, True) if system.settled else "summed over the stages"
    return (f"Loss is in {what}, {when}{', times how long it lasts' * over_time}.", *whom_it_counts(case), *case.notes)


def refuse_infallible(network: Network, failed: Indices) -> None:
    if len(wrong := network.assets.iloc[failed[~can_fail(network)[failed]]]):
        raise ResilienceError(
            f"{listed(wrong['key'], 3)} cannot fail: the rules say can_fail = false for "
            f"{listed(wrong['class'].unique())}. Name other assets, or change the rules."
        )


def rows_to_repair(case: Case, names: Iterable[str]) -> Indices:
    """The named failures, none of which may be infallible or stay down."""
    network = case.network
    rows = np.flatnonzero(matching(network, names))
    refuse_infallible(network, rows)
    if len(both := np.intersect1d(rows, case.system.down)):
        keys = listed(network.assets["key"].iloc[both])
        raise ResilienceError(f"{keys} cannot both stay down and be repaired. Leave it out of {option('down')}.")
    return rows


def warn_of_beyond(network: Network, names: Iterable[str]) -> list[str]:
    if beyond := named_beyond(network, names):
        log.warning("Left out %s, which cannot affect the region.", listed_in_full(beyond))
    return beyond
