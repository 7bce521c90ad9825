"""Repairs on the timeline: what an order loses, a floor under that, and whom it leaves without what."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from resilience_graph.cascade.hours.clock import Clock, Course, Damage
from resilience_graph.case.hours import HourlyCase
from resilience_graph.case.supply import people_by_service, people_without, whom_it_counts
from resilience_graph.loaders.networks.measures import parts_of
from resilience_graph.model import Flags, Floats, Flows, Indices
from resilience_graph.model.rules import supplied_by_class
from resilience_graph.solvers.repair_hours import Finishes
from resilience_graph.studies.repair_wording import HOSPITAL
from resilience_graph.studies.result import NAMING_COLUMNS
from resilience_graph.studies.what_if.causes import Causes
from resilience_graph.words import NOTHING

_EFFORT = 2.4e7  # for a search, in runs times the size of the system
_FEWEST_RUNS = 250  # enough to try every order of 5 jobs
_MOST_STEPS = 100  # of a floor
_MOST_HOURS = 2_000  # at which a recovery is read, beside the ends of repairs
_MOST_CELLS = 10_000_000  # hours times assets, in one run
_NO_HOURS = np.empty(0)


class Mending:
    """The assets in `rows` fail at hour 0, and each is a job."""

    def __init__(self, case: HourlyCase, rows: Indices, durations: Sequence[float]) -> None:
        self._case, self._rows, self._weights = case, rows, case.system.weights
        clock, system = case.clock, case.system
        self._backups = np.unique(clock.hours[clock.hours > 0])
        # Where some loss lasts, the repairs go on being felt until every backup along a chain has run out.
        self.until = sum(durations) + 1 + system.stages * float(self._backups.max(initial=0))
        self.steps = self._changes(np.zeros(1), _MOST_STEPS)
        size = system.asset_count + len(clock.hours) + 1_000
        self.most_runs = max(_FEWEST_RUNS, int(_EFFORT / (size * (1 + len(rows) / 40))))
        shares, edges = dataclasses.replace(system, flows=None), len(system.share)
        self._by_shares = Clock(shares, clock.hours[:edges], clock.refuelled[:edges], np.empty(0))

    def _changes(self, starts: Floats, most: int) -> Floats:
        """Those hours, and up to `most` at which a chain of backups could end after one, the shortest chains first."""
        hours = latest = starts
        while len(latest):
            later = np.setdiff1d(np.add.outer(latest, _spread_over(self._backups, most)), hours)
            latest = _spread_over(later[later <= self.until], len(starts) + most - len(hours))
            hours = np.union1d(hours, latest)
        return hours

    def _run(self, finishes: Sequence[float], at: Floats, until: float) -> Course:
        count = len(self._rows)
        damage = Damage(np.append(np.zeros(count), finishes), np.tile(self._rows, 2), np.repeat([1.0, 0.0], count))
        return self._case.clock.run(damage, at, until)

    def lost(self, finishes: Finishes, until: float) -> float:
        return float(self._weights @ self._run(finishes, _NO_HOURS, until).lost_hours)

    def rates(self, jobs: Sequence[int]) -> Floats:
        return self._unmended(self._case.clock, self._rows[list(jobs)], np.ones(len(jobs)))

    def _unmended(self, clock: Clock, rows: Indices, parts: Floats) -> Floats:
        return clock.run(Damage(np.zeros(len(rows)), rows, parts), self.steps, 0).lost @ self._weights

    def floor(self, jobs: Sequence[int]) -> Floats:
        """By shares, more damage never loses less, and unmended damage loses no less as time goes on.

        A dispatch keeps neither rule. So of all that it sheds, only the consumers that no source can reach count here.
        """
        system, clock = self._case.system, self._case.clock
        part = np.zeros(system.asset_count + 1)  # the last stands for a pool's hub and spokes
        part[self._rows[list(jobs)]] = part[system.down] = 1
        if flows := system.flows:
            nodes = slice(len(system.share), None)
            feels = _cut_off(flows, part < 1) & (clock.hours[nodes] == 0)
            np.maximum.at(part, flows.node[feels], 1 - clock.refuelled[nodes][feels])
        return self._unmended(self._by_shares, np.flatnonzero(part), part[part > 0])

    @cached_property
    def _anyway(self) -> Floats:
        """The hours that each asset loses without these failures."""
        return self._run([0.0] * len(self._rows), _NO_HOURS, self.until).lost_hours

    def _added_hours(self, finishes: Finishes) -> Floats:
        added = self._run(finishes, _NO_HOURS, self.until).lost_hours - self._anyway
        return np.where(abs(added) > NOTHING * self._anyway, added, 0)

    def added_loss(self, finishes: Finishes) -> float:
        return float(self._weights @ self._added_hours(finishes))

    @cached_property
    def _services(self) -> dict[str, Floats]:
        """The weights of each service's assets."""
        network, people = self._case.network, self.people_without
        supplies = network.assets["class"].map(supplied_by_class(network.rules))
        names = people or supplies[self._weights > 0].unique()
        return {name: self._weights * (supplies == name).to_numpy() for name in names}

    def service_hours(self, finishes: Finishes) -> dict[str, float]:
        hours = self._added_hours(finishes)
        return {name: float(weights @ hours) for name, weights in self._services.items()}

    @cached_property
    def _unrepaired(self) -> Course:
        return self._run([math.inf] * len(self._rows), np.array([self.until]), self.until)

    @cached_property
    def people_without(self) -> dict[str, float]:
        """Once all backup has run out, were nothing repaired. Empty unless weights are people."""
        return people_by_service(people_without(self._case.network, self._case.system, self._unrepaired.lost))

    def recovery(self, orders: Mapping[str, Finishes]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The level of service under each order, by the hour from which it holds; and the people for the first."""
        services = self._services
        weights = np.column_stack([self._weights, *services.values()])
        curves = [self._curve(finishes, weights) for finishes in orders.values()]
        lost = pd.DataFrame({name: curve[0] for name, curve in zip(orders, curves, strict=True)}).sort_index().ffill()
        people = curves[0].drop(columns=0).set_axis(list(services), axis="columns").rename_axis("hour").reset_index()
        return 1 - lost / self._weights.sum(), people if self.people_without else None

    def _curve(self, finishes: Finishes, weights: Floats) -> pd.DataFrame:
        ends = np.union1d(0, finishes)
        starts = ends[: 1 if self._case.system.flows is None else None]  # with flows, a repair can shed someone
        hours = np.union1d(ends, self._changes(starts, _MOST_HOURS))
        parts = np.array_split(hours, math.ceil(len(hours) * len(weights) / _MOST_CELLS))
        lost = pd.DataFrame(np.vstack([self._run(finishes, at, 0).lost @ weights for at in parts]), hours)
        return lost[np.isin(hours, ends) | (lost.diff().abs() > NOTHING * self._weights.sum()).any(axis="columns")]

    def critical(self, finishes: Finishes, no_backup: Finishes) -> pd.DataFrame:
        """The hospitals and assets with timed backup that go dark under either order, or would with no repairs."""
        own, other = (self._run(each, _NO_HOURS, self.until) for each in (finishes, no_backup))
        assets, needy = self._case.network.assets, self._case.needs[0]
        has_backup = np.isin(np.arange(len(assets)), needy[self._case.clock.hours > 0])
        table = assets[NAMING_COLUMNS].assign(
            failed=np.isin(np.arange(len(assets)), [*self._rows, *self._case.system.down]),
            spared=np.isnan(own.dark_at),
            dark_at=own.dark_at,
            back_at=own.back_at,
            hours_lost=self._added_hours(finishes),
            no_backup_dark_at=other.dark_at,
            unrepaired_dark_at=self._unrepaired.dark_at,
        )
        at_risk = table.filter(like="dark_at").notna().any(axis="columns")
        table = table[at_risk & assets["inside"] & (has_backup | (assets["class"] == HOSPITAL))]
        by = ["failed", "is_other", "dark_at", "no_backup_dark_at", "unrepaired_dark_at"]
        table = table.assign(is_other=table["class"] != HOSPITAL).sort_values(by, ignore_index=True)
        return table.drop(columns="is_other")

    def notes(self) -> Iterator[str]:
        from resilience_graph.studies.timeline.small_print import on_backup

        yield from on_backup(self._case)
        if self._weights @ self._anyway > NOTHING * self._weights.sum() * self.until:
            yield "What would be lost without these failures shows in the service levels, but is left out of the loss."
        yield from whom_it_counts(self._case)
        yield from self._case.notes
        if self._case.system.flows and "guessed" in self._case.network.assets:
            yield from Causes(self._case, self._rows).guesses(subject="A shortage here")


def _spread_over(values: Floats, most: int) -> Floats:
    return values if len(values) <= most else values[np.linspace(0, len(values) - 1, most).astype(int)]


def _cut_off(flows: Flows, is_up: Flags) -> Flags:
    """By node: a consumer with no path to a source, even against one-way links."""
    stands = is_up[flows.node]
    carries = is_up[flows.link] & stands[flows.tail] & stands[flows.head]
    island = parts_of(len(stands), flows.tail[carries], flows.head[carries])
    return (flows.demand > 0) & (np.bincount(island, flows.supply * stands)[island] == 0)
