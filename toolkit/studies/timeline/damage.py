"""What is damaged at hour 0, and when crews have mended it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from resilience_graph.cascade.hours.clock import MOST_PARTIAL, Damage
from resilience_graph.case import Case
from resilience_graph.model import Floats, Indices, Network
from resilience_graph.model.curve_sets import PARTIAL_DAYS, SHIPPED, usual_days
from resilience_graph.model.curves import Curves
from resilience_graph.model.fragility import HALF
from resilience_graph.studies.hazard.exposure import Exposed
from resilience_graph.studies.timeline.crews import ORDER, SITES_FOR_A_CREW, Crews, Stated, crews_of
from resilience_graph.studies.timeline.importance import importance
from resilience_graph.words import in_words, listed, option

_FEEDERS = 4  # the pieces in which a site of average size gets its local lines back
_MOST_FEEDERS = 40
_LEAST_SIZE = 0.1  # of the average: a site that serves nobody directly still has lines to its dependants
_LEAST_PART = 1e-3
_HOURLY_UNTIL, _STEP_HOURS = 72, 6  # after the first days, repairs count at the end of each step


def named_damage(case: Case, hours_by_row: Mapping[int, float], crews: Stated) -> Damage:
    """These assets fail at hour 0, and each takes so many hours of a crew's work. Unless `crews` says, none waits."""
    rows, hours = np.array(list(hours_by_row), np.int64), np.array(list(hours_by_row.values()), float)
    if crews is not None:
        worth = importance(case.network, case.system.flows)[1][rows]
        hours = crews_of(case.network, crews, plenty=True).finish(rows, hours, worth)
    rows, hours = rows[hours > 0], hours[hours > 0]
    mended = np.isfinite(hours)
    return Damage(
        np.append(np.zeros(len(rows)), hours[mended]),
        np.append(rows, rows[mended]),
        np.append(np.ones(len(rows)), np.zeros(mended.sum())),
    )


@dataclass(frozen=True, eq=False)
class Feeders:
    """Partial losses, each cut into equal pieces that are mended one by one."""

    asset: Indices
    part: Floats  # of its site's service
    hours: Floats
    worth: Floats


@dataclass(frozen=True, eq=False)
class Harm:
    """All that a hazard may do. `draw` gives one outcome."""

    chances: Floats  # by state and asset, of that state or a worse one
    hours: Floats  # likewise, for one crew to mend it
    worth: Floats  # by asset
    feeders: Feeders
    crews: Crews
    curves: Curves
    notes: tuple[str, ...]

    @property
    def is_random(self) -> bool:
        is_damaged = bool(len(self.feeders.asset) or self.chances.any())
        return bool(((self.chances > 0) & (self.chances < 1)).any()) or (is_damaged and self.curves.scatter > 0)

    def draw(self, seed: int, sample_number: int, until: float) -> Damage:
        """An asset keeps its random numbers whatever befalls the others, so that two runs can be compared."""
        random, count, feeders = np.random.default_rng([seed, sample_number]), len(self.worth), self.feeders
        state = (random.random(count) < self.chances).sum(axis=0) - 1
        pace = np.exp(self.curves.scatter * (random.standard_normal((2, count)) - self.curves.scatter / 2))
        failed = np.flatnonzero(state >= 0)
        asset = np.append(failed, feeders.asset)
        hours = np.append(self.hours[state[failed], failed] * pace[0, failed], feeders.hours * pace[1, feeders.asset])
        ends = self.curves.wait_hours + self.crews.finish(asset, hours, np.append(self.worth[failed], feeders.worth))
        step = np.where(ends > _HOURLY_UNTIL, _STEP_HOURS, 1)
        ends = np.maximum(np.ceil(ends / step - 1e-9) * step, 1)
        return _changes(asset, ends, np.append(np.ones(len(failed)), feeders.part), until)


def _changes(asset: Indices, ends: Floats, part: Floats, until: float) -> Damage:
    """From the part of its asset's service that each job withholds until it ends. A failure withholds all."""
    order = np.lexsort((ends, asset))
    asset, ends, part = asset[order], ends[order], part[order]
    hit, first, owner = np.unique(asset, return_index=True, return_inverse=True)
    from_here = np.append(part[::-1].cumsum()[::-1], 0)
    beyond = from_here[np.append(first[1:], len(asset))] if len(hit) else np.empty(0)
    at_first, left = (
        np.minimum(each, 1).round(9) for each in (from_here[first] - beyond, from_here[1:] - beyond[owner])
    )
    counts = (np.diff(asset, append=-1) != 0) | (np.diff(ends, append=-1) != 0)  # the last of its asset and hour
    counts &= (ends <= until) & (left < 1)
    return Damage(
        np.append(np.zeros(len(hit)), ends[counts]), np.append(hit, asset[counts]), np.append(at_first, left[counts])
    )


def harm_of(case: Case, exposed: Exposed, stated: Stated = None) -> Harm:
    network, curves = case.network, exposed.curves
    crews, (served, worth) = crews_of(network, stated), importance(network, case.system.flows)
    days, untimed = _repair_days(network, exposed)
    feeders = _feeders(network, exposed, served)
    notes = [*filter(None, [exposed.about]), *exposed.notes, *exposed.cautions]
    if len(damaged := np.union1d(np.flatnonzero(exposed.chances[0]), feeders.asset)):
        notes += _repair_notes(network, exposed, feeders, untimed)
        notes.append(_crews_note(crews.in_words(damaged), stated, curves.wait_hours))
    hours = 24 * days * exposed.spans_down
    return Harm(exposed.chances, hours, worth, feeders, crews, curves, tuple(notes))


def _repair_days(network: Network, exposed: Exposed) -> tuple[Floats, list[str]]:
    """By state and asset; and the classes whose curves gave none."""
    classes, states = network.assets["class"].to_numpy(), list(exposed.curves.states.values())
    numbers, days, untimed = exposed.curves.numbers(network), np.zeros_like(exposed.chances), set()
    for row in np.flatnonzero(exposed.chances[0]):
        for place, state in enumerate(states[numbers[row]]):
            days[place, row] = state.days or usual_days(classes[row], state.name)
            if state.days is None:
                untimed.add(classes[row])
    return days, sorted(untimed)


def _feeders(network: Network, exposed: Exposed, served: Floats) -> Feeders:
    """The work grows with a site's faults and its size. Its first piece is the quickest, and its last the slowest."""
    parts = np.minimum(-np.expm1(-exposed.faults), MOST_PARTIAL)
    weights = network.assets["weight"]
    size = (weights / weights.groupby(network.assets["class"]).transform("mean")).fillna(1).to_numpy(dtype=float)
    size = np.maximum(size, _LEAST_SIZE)
    pieces = np.where(parts >= _LEAST_PART, np.clip(np.ceil(_FEEDERS * size - 1e-9), 2, _MOST_FEEDERS), 0).astype(int)
    asset = np.repeat(np.arange(len(parts)), pieces)
    number, among = np.arange(len(asset)) - (pieces.cumsum() - pieces)[asset], pieces[asset]
    by_curve = np.array([state.days or PARTIAL_DAYS for state in exposed.curves.partial.values()])
    days = by_curve[exposed.curves.numbers(network, partial=True)[asset]] * (size * exposed.faults / HALF)[asset]
    part = parts[asset] / among
    return Feeders(asset, part, 24 * days * (2 * number + 1) / among**2, served[asset] * part)


def _repair_notes(network: Network, exposed: Exposed, feeders: Feeders, untimed: list[str]) -> Iterator[str]:
    curves = exposed.curves
    if len(feeders.asset):
        classes = listed(map(in_words, sorted(network.assets["class"].iloc[feeders.asset].unique())))
        yield (
            f"The local lines that no inventory lists are counted as a partial loss of each {classes}, which crews "
            "restore piece by piece."
        )
    if untimed and (curves.illustrative or curves.name not in SHIPPED):
        usual = listed((f"{name} {usual_days(name):g}" for name in untimed), most=20)
        yield (
            f"The curves give no repair time for some classes, so extensive damage takes the usual days: {usual}. "
            "A table of curves can give its own in a column repair_days."
        )
    if untimed := [who for who, state in curves.partial.items() if state.days is None]:
        yield (
            f"The partial loss of {listed(untimed)} has no repair_days, so half of an average site takes a crew "
            f"{24 * PARTIAL_DAYS:g} hours to restore."
        )


def _crews_note(counts: str, stated: Stated, wait_hours: float) -> str:
    usual = f"one for every {SITES_FOR_A_CREW} of its sites"
    if stated is None:
        whence = f" Each sector has {usual}; {option('crews')} changes that."
    else:
        whence = f" A sector that was not named has {usual}." if isinstance(stated, Mapping) else ""
    return f"All damage is done at hour 0. Crews: {counts}.{whence} From hour {wait_hours:g}, each takes {ORDER}."
