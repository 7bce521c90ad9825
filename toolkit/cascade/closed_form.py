"""The follower's optimum for given failures, with no solver."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from resilience_graph.cascade import kernels
from resilience_graph.cascade.evaluator import Assets, Evaluator, Stop
from resilience_graph.cascade.layout import Layout, State, copied_state, intact_state, lay_out
from resilience_graph.machine import core_count
from resilience_graph.model import Flags, Floats, Flows, Indices, System

SLICE_EFFORT = 10_000_000  # some hundredths of a second, after which Python can look for Ctrl-C
CANCELLED = 1e-3  # a running loss that falls to this part of its peak has lost digits, and is summed afresh


def frozen_indices(values: Assets) -> Indices:
    """The one array type that the kernels are compiled for."""
    view = np.ascontiguousarray(values, dtype=np.int64).view()
    view.flags.writeable = False
    return view


def checked_positions(assets: Assets, asset_count: int) -> Indices:
    positions = frozen_indices(assets)
    if len(positions) and positions.view(np.uint64).max() >= asset_count:
        raise IndexError("An asset's position is outside the system.")  # the kernels do not check
    return positions


class CascadeState:
    """`Failures` whose every change costs only what lies downstream of it."""

    def __init__(self, layout: Layout, state: State, loss: float) -> None:
        self.layout = layout
        self.state = state
        self.loss = self._peak = loss

    @property
    def losses(self) -> Floats:
        return self.state.losses

    @property
    def effort(self) -> int:
        return int(self.state.effort[0])

    def copy(self) -> "CascadeState":
        return CascadeState(self.layout, copied_state(self.layout, self.state), self.loss)

    def fail(self, assets: Assets) -> None:
        self._change(self._checked(assets), kernels.FAIL)

    def restore(self, assets: Assets) -> None:
        self._change(self._checked(assets), kernels.RESTORE)

    def replace(self, old: Indices, new: Indices) -> None:
        failures = self.state.failures
        np.subtract.at(failures, old, 1)
        np.add.at(failures, new, 1)
        both = np.concatenate((old, new))
        differing = both[(failures[both] > 0) != (self.losses[0][both] > 0)]
        self._change(frozen_indices(differing), kernels.RECOUNT)

    def _change(self, assets: Indices, by: int) -> None:
        self.loss += kernels.change(self.layout, self.state, assets, by)
        self._peak = max(self._peak, self.loss)
        if self.loss < CANCELLED * self._peak:
            self.loss = self._peak = float((self.losses[self.layout.first_counted :] * self.layout.weights).sum())

    def additions(
        self, first_member: Indices, members: Indices, which: Indices | None = None, stop: Stop | None = None
    ) -> Floats:
        return self._measure(first_member, members, which, stop, exactly=True)

    def gains(
        self, first_member: Indices, members: Indices, which: Indices | None = None, stop: Stop | None = None
    ) -> Floats:
        return self._measure(first_member, members, which, stop, exactly=False)

    def _measure(
        self, first_member: Indices, members: Indices, which: Indices | None, stop: Stop | None, *, exactly: bool
    ) -> Floats:
        sets = frozen_indices(first_member), frozen_indices(members)
        which = frozen_indices(np.arange(len(first_member) - 1) if which is None else which)
        found = np.full(len(which), np.nan)
        done = 0
        while done < len(which) and not (done and stop and stop()):
            done += kernels.measure_sets(
                self.layout, self.state, *sets, which[done:], exactly, found[done:], SLICE_EFFORT
            )
        return found

    def _checked(self, assets: Assets) -> Indices:
        return checked_positions(assets, len(self.layout.weights))


@dataclass
class _Known:
    """What is worth keeping between solves on one system."""

    start: CascadeState  # only `down` has failed; never changed
    single_losses: Floats  # by asset; NaN until asked for
    last_sets: tuple[Indices, Indices, Floats] | None = None


_known: WeakKeyDictionary[System, _Known] = WeakKeyDictionary()


class Cascade:
    """The `Evaluator` of a system of shares."""

    is_subadditive = True

    def __init__(self, system: System) -> None:
        if system.flows is not None:
            raise ValueError("The closed form knows no flows.")
        load_kernels()
        if system not in _known:
            _known[system] = _Known(_start_of(system), np.full(system.asset_count, np.nan))
        self.system = system
        self._known = _known[system]
        self.base_loss = self._known.start.loss

    @property
    def estimator(self) -> Evaluator:
        return self

    def failures(self, failed: Assets = ()) -> CascadeState:
        failures = self._known.start.copy()
        if len(failed):
            failures.fail(np.sort(failed))  # in one order, so that one set always has the same loss to the last bit
        return failures

    def losses(self, failed: Assets) -> Floats:
        return self.failures(failed).losses

    def loss(self, failed: Assets) -> float:
        return self.failures(failed).loss

    def repeatable_losses(self, sets: Sequence[Indices]) -> list[float]:
        failures, losses = self.failures(), []
        for assets in sets:
            failures.loss = self.base_loss
            failures.fail(assets)
            losses.append(failures.loss)
            failures.restore(assets)
        return losses

    def losses_of_sets(
        self, first_member: Indices, members: Indices, *, threads: int | None = None, stop: Stop | None = None
    ) -> Floats:
        known = self._known
        if (np.diff(first_member) == 1).all():
            assets = members[first_member[:-1]]
            unknown = np.flatnonzero(np.isnan(known.single_losses[assets]))
            if len(unknown):
                known.single_losses[assets[unknown]] = self._alone(first_member, members, unknown, threads, stop)
            return known.single_losses[assets]
        last = known.last_sets
        if last and np.array_equal(last[0], first_member) and np.array_equal(last[1], members):
            return last[2].copy()
        losses = self._alone(first_member, members, np.arange(len(first_member) - 1), threads, stop)
        if not np.isnan(losses).any():
            known.last_sets = first_member.copy(), members.copy(), losses.copy()
        return losses

    def cut(
        self,
        failed: Assets,
        first_member: Indices,
        members: Indices,
        which: Indices | None = None,
        stop: Stop | None = None,
    ) -> tuple[float, Floats]:
        failures = self.failures(failed)
        return failures.loss, failures.gains(first_member, members, which, stop)

    def simulate(self, failed: Flags) -> tuple[Floats, Floats]:
        totals, last_stage = np.empty(len(failed)), np.empty(failed.shape)
        start, failures = self._known.start, self.failures()
        for sample, has_failed in enumerate(failed):
            failures.fail(np.flatnonzero(has_failed))
            totals[sample], last_stage[sample] = failures.loss, failures.losses[-1]
            failures.loss = start.loss
            failures.losses[:] = start.losses
            failures.state.failures[:] = start.state.failures
        return totals, last_stage

    def _alone(
        self, first_member: Indices, members: Indices, which: Indices, threads: int | None, stop: Stop | None
    ) -> Floats:
        abandoned = False

        def measure(part: Indices) -> Floats:
            failures = self.failures()
            added = failures.additions if len(self.system.down) else failures.gains  # with nothing down they are equal
            return self.base_loss + added(first_member, members, part, lambda: abandoned or bool(stop and stop()))

        parts = np.array_split(which, min(threads or core_count(), 1 + len(which) // 5_000))
        if len(parts) == 1:
            return measure(which)
        with ThreadPoolExecutor(len(parts)) as pool:
            try:
                return np.concatenate(list(pool.map(measure, parts)))
            finally:
                abandoned = True


def evaluator_for(system: System) -> Evaluator:
    """The one place that chooses how a system's cascades are worked out."""
    if system.flows is None:
        return Cascade(system)
    from resilience_graph.cascade.flows.exact import FlowCascade

    return FlowCascade(system)


def _start_of(system: System) -> CascadeState:
    layout = lay_out(system)
    start = CascadeState(layout, intact_state(layout), 0.0)
    start.fail(system.down)
    return start


def bare_system(count: int, flows: Flows | None = None) -> System:
    """Assets with no dependencies, on which kernels are called to compile or load them."""
    none, no_edges = np.empty(0), np.empty(0, np.int64)
    edges = no_edges, none, no_edges, none, none.astype(np.bool_), no_edges
    return System(1, np.ones(count), np.zeros(count), np.zeros(count + 1, np.int64), *edges, flows=flows)


def smallest_state() -> CascadeState:
    return _start_of(bare_system(1))


def load_kernels() -> None:
    kernels.cache.load(_call_each_kernel)


def _call_each_kernel() -> None:
    smallest_state().gains(np.arange(2), np.arange(1))
