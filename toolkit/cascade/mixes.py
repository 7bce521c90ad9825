"""The mixes of suppliers by which one asset is judged, each with its polytope written out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from resilience_graph.errors import ResilienceError
from resilience_graph.model.problem import Floats, Indices, Polytope, System


@dataclass(frozen=True, eq=False)
class Mix:
    """All of an asset's suppliers, or those of one essential service alone. The asset loses what its worst mix loses.

    A mix has a share for each of its edges. One that varies by δ has one more, last: the supply that never fails.
    """

    service: int | None  # the essential one, or None for all the suppliers
    edges: Indices
    nominal: Floats  # P̃
    deltas: Floats
    own: Polytope | None = None  # the analyst's, in place of δ

    @property
    def least(self) -> Floats:
        return np.zeros(len(self.edges)) if self.own else self.nominal * (1 - self.deltas)

    def polytope(self) -> Polytope:
        """U and u. By δ, the rows are ΣP ≥ 1, ΣP ≤ 1, each P ≥ (1 − δ) P̃, and each P ≤ (1 + δ) P̃."""
        if self.own:
            return self.own
        ones, each = np.ones(len(self.nominal)), np.eye(len(self.nominal))
        total = self.nominal.sum()  # 1, but for rounding that would empty the polytope at δ = 0
        bounds = np.concatenate([[total, -total], self.least, -self.nominal * (1 + self.deltas)])
        return Polytope(np.vstack([ones, -ones, each, -each]), bounds)

    def largest(self) -> Floats:
        """P̄: by edge, a value that the share cannot exceed."""
        if self.own:
            return np.array([self.worst(alone) @ alone for alone in np.eye(len(self.edges))])
        return (self.nominal * (1 + self.deltas))[: len(self.edges)]

    def worst(self, lost: Floats) -> Floats:
        """By edge, the shares P that maximise P · lost. By δ, suppliers that tie share what is spare in proportion."""
        if self.own:
            from scipy.optimize import linprog

            return linprog(-lost, -self.own.coefficients, -self.own.bounds).x
        lost = np.append(lost, np.zeros(len(self.nominal) - len(lost)))
        shares, room = self.least, 2 * self.deltas * self.nominal
        spare = room.sum() / 2
        for level in np.unique(lost[room > 0])[::-1]:
            tied = lost == level
            given = min(spare, room[tied].sum())
            shares[tied] += given * room[tied] / room[tied].sum()
            spare -= given
        return shares[: len(self.edges)]


def mixes_of(system: System, asset: int) -> list[Mix]:
    """The mix of all the suppliers first. An asset with no suppliers has none."""
    edges = np.arange(system.first_edge[asset], system.first_edge[asset + 1])
    if not len(edges):
        return []
    total = system.share[edges].sum()

    def by_delta(service: int | None, chosen: Indices) -> Mix:
        nominal = np.append(system.share[chosen] * (total / system.share[chosen].sum()), max(0.0, 1 - total))
        deltas = np.append(system.delta[chosen], system.remainder_delta[asset])
        width = len(chosen) + (nominal[-1] > 1e-12)
        return Mix(service, chosen, nominal[:width], deltas[:width])

    own = system.polytopes.get(asset)
    mixes = [Mix(None, edges, system.share[edges], system.delta[edges], own) if own else by_delta(None, edges)]
    for service in np.unique(system.service[edges][system.essential[edges]]).tolist():
        mixes.append(by_delta(service, edges[system.service[edges] == service]))
    return mixes


def summing_above_one(system: System) -> list[int]:
    """The assets whose own polytope lets their shares sum above 1."""
    mixes = {asset: mixes_of(system, asset)[0] for asset in system.polytopes}
    return [asset for asset, mix in mixes.items() if mix.worst(np.ones(len(mix.edges))).sum() > 1 + 1e-9]


def require_linear(system: System, names: Iterable[object]) -> None:
    """Refuse a polytope in which shares can sum above 1, since the follower is then no LP."""
    if assets := summing_above_one(system):
        raise ResilienceError(
            f"The polytope of {list(names)[assets[0]]} lets its shares sum above 1, which a model with flows cannot "
            "take. Limit their sum to 1 with the supplier *."
        )


def felt_losses(system: System, edges: Indices, losses: Floats, stage: int) -> Floats:
    """By edge, the supplier's loss as its dependant feels it at this stage: the stage before's, or 0 under backup."""
    return losses[stage - 1, system.supplier[edges]] * (stage > system.backup[edges])
