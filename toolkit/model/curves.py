"""What a hazard does to an asset beyond failing it: states of damage, partial loss, and the work to mend each."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from resilience_graph.model.fragility import Curve, Fragility, Steps, Weibull
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Floats, Indices

STATES = ("slight", "moderate", "extensive", "complete")
NEVER = Steps((0,), (0,))


@dataclass(frozen=True)
class DamageState:
    curve: Curve  # the chance of this state or a worse one; or the part that is lost
    days: float | None = None  # for one crew: at a site, for each span of a line, or for half of an average site
    name: str = ""


@dataclass(frozen=True)
class Curves(Fragility):
    """`curves` has the first of each one's `states`, which is the chance of failing at all."""

    states: Mapping[str, tuple[DamageState, ...]] = field(
        default_factory=dict
    )  # those that mean failure, mildest first
    partial: Mapping[str, DamageState] = field(default_factory=dict)  # of the local lines that a site serves through
    measure: str | None = None  # the footprint's heading that they are for, if that is known
    notes: tuple[str, ...] = ()
    by_class: bool = False  # it names the shipped classes only, of which the rules may lack some
    scatter: float = 0.0  # the standard deviation of the logarithm of each repair's time
    wait_hours: float = 0.0  # before crews can start

    @classmethod
    def of(cls, name: str, states: Mapping[str, tuple[DamageState, ...]], **others: Any) -> "Curves":
        first = {who: own[0].curve for who, own in states.items()}
        return cls(name, first, states=states, **others)

    @property
    def needs_intensity(self) -> bool:
        """False if each chance is the same all over the footprint."""
        curves = [*self.curves.values(), *(state.curve for state in self.partial.values())]
        return not all(isinstance(curve, Steps) and curve.thresholds == (0,) for curve in curves)

    @property
    def greatest_median(self) -> float:
        """Or the greatest threshold of a step: about where the curves end."""
        states = [*(state for own in self.states.values() for state in own), *self.partial.values()]
        ends = (own.curve.thresholds[-1] if isinstance(own.curve, Steps) else own.curve.median for own in states)
        return max(ends, default=0)

    def for_network(self, network: Network) -> "Curves":
        """Without the curves of shipped classes that its rules lack."""
        if not self.by_class:
            return self
        kept: dict[str, Any] = {
            name: {who: own for who, own in getattr(self, name).items() if who in network.rules.classes}
            for name in ("curves", "states", "partial")
        }
        return dataclasses.replace(self, **kept)

    def state_chances(self, network: Network, asset: Indices, intensity: Floats, km: Floats) -> Floats:
        """By state and asset, the chance of that state or a worse one. The arguments are those of `chances`."""
        rows = []
        for number in range(max(map(len, self.states.values()), default=1)):
            curves = {who: own[number].curve if number < len(own) else NEVER for who, own in self.states.items()}
            rows.append(dataclasses.replace(self, curves=curves).chances(network, asset, intensity, km))
        return np.minimum.accumulate(rows)  # curves with different betas cross in their tails

    def numbers(self, network: Network, *, partial: bool = False) -> Indices:
        """By asset, its place in `states` or in `partial`, or −1."""
        curves = {who: state.curve for who, state in self.partial.items()} if partial else self.curves
        return dataclasses.replace(self, curves=curves)._curve_numbers(network)

    def faults(self, network: Network, intensity: Floats) -> Floats:
        """By asset. The part of its service that is lost is 1 − exp(−faults)."""
        numbers, faults = self.numbers(network, partial=True), np.zeros(len(intensity))
        for number, state in enumerate(self.partial.values()):
            own = (numbers == number) & (intensity > 0)
            faults[own] = _faults(state.curve, intensity[own])
        return faults


def _faults(curve: Curve, intensity: Floats) -> Floats:
    if isinstance(curve, Weibull):
        return curve.faults(intensity)
    return -np.log1p(-np.minimum(curve.chance(intensity), 0.999))  # else a whole loss would take for ever to mend
