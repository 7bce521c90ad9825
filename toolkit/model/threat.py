"""What may fail, and together with what: from an analyst's threat model to a solver's candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import chain
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks, sphere
from resilience_graph.model.assumptions import Assumptions, counted_assets
from resilience_graph.model.linear import Constraint, checked_constraints, upper_limits
from resilience_graph.model.names import Names
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Flags, Floats, Indices, Limit, Problem, System
from resilience_graph.summary import counted, plain


class ThreatOptions(TypedDict, total=False):
    """The keyword arguments that say which failures are possible."""

    groups: bool  # whole groups fail, not single assets
    strike_km: float | None  # circles of this radius, centred on assets, fail
    attack_budget: float | None  # in place of k
    costs: Mapping[str, float] | str | Path  # class or asset → cost of making it fail; 1 by default
    at_most: Mapping[str, int]  # class → failures
    only: str | Sequence[str]  # classes or assets that alone may fail
    protected: str | Sequence[str]  # classes or assets that cannot fail
    outside: bool  # suppliers outside the region may fail too
    constraints: Sequence[Constraint]  # on x, which is 1 for each candidate that fails


@dataclass(frozen=True)
class Threat:
    groups: bool = False
    strike_km: float | None = None
    attack_budget: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    at_most: Mapping[str, int] = field(default_factory=dict)
    only: tuple[str, ...] = ()
    protected: tuple[str, ...] = ()
    outside: bool = False
    constraints: tuple[Constraint, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Threat":
        """Check a caller's `ThreatOptions`."""
        given = {**vars(cls()), **{name: value for name, value in options.items() if value is not None}}
        at_most = checks.table(given["at_most"], "at_most")
        threat = cls(
            groups=checks.flag(given["groups"], "groups"),
            strike_km=_above_zero(given["strike_km"], "The strike's radius in km"),
            attack_budget=_above_zero(given["attack_budget"], "The attack budget"),
            costs=checked_costs(given["costs"]),
            at_most={name: checks.whole_number(most, f"at_most {name}", least=0) for name, most in at_most.items()},
            only=checks.words(given["only"], "only"),
            protected=checks.words(given["protected"], "protected"),
            outside=checks.flag(given["outside"], "outside"),
            constraints=checked_constraints(given["constraints"], "the constraints"),
        )
        if threat.strike_km and (threat.groups or threat.at_most):
            raise ResilienceError("A strike takes all that lies in its circle. Use it without --groups and --at-most.")
        if threat.costs and threat.attack_budget is None:
            raise ResilienceError("The costs of failures matter only against a budget. Add --attack-budget.")
        return threat

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


def _above_zero(value: Any, name: str) -> float | None:
    return None if value is None else checks.number(value, name, exclusive=True)


def split_options(options: Mapping[str, Any]) -> tuple[Assumptions, Threat]:
    """Sort and check the keyword arguments of a function that takes both `ModelOptions` and `ThreatOptions`."""
    of_model, of_threat = ([each.name for each in fields(kind)] for kind in (Assumptions, Threat))
    checks.table(options, "The analysis", of_model + of_threat)
    return (
        Assumptions.of({name: options[name] for name in of_model if name in options}),
        Threat.of({name: options[name] for name in of_threat if name in options}),
    )


def checked_costs(costs: Any) -> dict[str, float]:
    """Costs by class or asset, from a mapping or a file."""
    if isinstance(costs, str | Path):
        from resilience_graph.inputs.costs import read_costs

        costs = read_costs(Path(costs))
    stated = checks.table(costs, "costs")
    return {who: checks.number(cost, f"The cost of {who}", exclusive=True) for who, cost in stated.items()}


def asset_costs(network: Network, costs: Mapping[str, float]) -> Floats:
    """Each asset's own cost, or else its class's, or else 1."""
    by_class = {name: costs.get(name, 1.0) for name in network.rules.classes}
    found = network.assets["class"].map(by_class).to_numpy(dtype=float, copy=True)
    named = [who for who in costs if who not in by_class]
    rows = network._rows(named)
    found[rows[rows >= 0]] = np.array([costs[who] for who in named])[rows >= 0]
    return found


@dataclass(frozen=True, eq=False)
class Candidates:
    """What may fail, in key order: single assets, groups, or strikes, which are named for their centres."""

    kind: str  # asset, group or strike
    keys: pd.Index
    system: System
    first_member: Indices
    members: Indices
    costs: Floats
    limits: tuple[Limit, ...]
    budget: float | None

    def problem(self, k: int | None) -> Problem:
        """The problem of choosing k of them, or as many as the threat's budget allows."""
        if k is not None and k > len(self.keys):
            raise ResilienceError(
                f"k is {k}, but only {counted(len(self.keys), self.kind)} can fail. Lower k or widen the region."
            )
        budget = self.budget if k is None else None
        if budget is not None and budget < self.costs.min():
            raise ResilienceError(f"The cheapest failure costs {self.costs.min():g}. Raise the attack budget to that.")
        return Problem(self.system, self.first_member, self.members, self.costs, k, budget, self.limits)


def build_candidates(network: Network, system: System, assumptions: Assumptions, threat: Threat) -> Candidates:
    """A group or a strike takes only assets that may fail, and costs what they cost together."""
    fallible = np.flatnonzero(_may_fail(network, system, assumptions, threat))
    assets = network.assets
    if threat.groups:
        kind, (keys, sizes, members) = "group", _groups(assets, fallible)
    elif threat.strike_km:
        kind, (keys, sizes, members) = "strike", _strikes(assets, fallible, threat.strike_km)
    else:
        kind, keys, sizes, members = "asset", pd.Index(assets["key"].iloc[fallible]), np.ones_like(fallible), fallible
    if keys.empty:
        raise ResilienceError(f"No {kind} can fail here. Widen the region, or loosen --only and --protect.")

    first_member = np.concatenate([[0], np.cumsum(sizes)])

    def summed(by_asset: np.ndarray) -> Floats:
        return np.add.reduceat(by_asset[members].astype(float), first_member[:-1])

    limits = []
    for name, most in threat.at_most.items():
        failures = summed(network._matching([checks.choice(name, "class", network.rules.classes)]))
        limits.append(Limit(np.flatnonzero(failures), failures[failures > 0], most))
    limits += [_limit(terms, most, keys, network, kind) for terms, most in upper_limits(threat.constraints)]
    costs = summed(asset_costs(network, threat.costs))
    return Candidates(kind, keys, system, first_member, members, costs, tuple(limits), threat.attack_budget)


def _may_fail(network: Network, system: System, assumptions: Assumptions, threat: Threat) -> Flags:
    may_fail = counted_assets(network, assumptions).copy()
    if assumptions.for_ or threat.outside:
        may_fail = network._upstream(may_fail, assumptions.stages)
    if threat.only:
        may_fail &= network._matching(threat.only)
    may_fail &= ~network._matching(threat.protected)
    may_fail[system.down] = False
    return may_fail


def _groups(assets: pd.DataFrame, fallible: Indices) -> tuple[pd.Index, Indices, Indices]:
    if "group" not in assets or assets["group"].isna().all():
        raise ResilienceError("There are no groups. Load the assets into a graph and run: resilience group --km 5")
    group = assets["group"].iloc[fallible].dropna()
    codes, keys = pd.factorize(group, sort=True)
    return pd.Index(keys), np.bincount(codes), group.index.to_numpy()[np.argsort(codes, kind="stable")]


def _strikes(assets: pd.DataFrame, fallible: Indices, km: float) -> tuple[pd.Index, Indices, Indices]:
    from scipy.spatial import KDTree

    located = assets.iloc[fallible].dropna(subset=["latitude", "longitude"])
    points = sphere.to_space(located["latitude"], located["longitude"])
    circles = KDTree(points).query_ball_point(points, sphere.chord_km(km), return_sorted=True)
    members = located.index.to_numpy()[np.fromiter(chain.from_iterable(circles), np.int64)]
    return pd.Index(located["key"]), np.array([len(circle) for circle in circles], dtype=np.int64), members


def _limit(terms: Mapping[str, float], most: float, keys: pd.Index, network: Network, kind: str) -> Limit:
    """An asset that cannot fail has x = 0, so its term drops out."""
    if kind == "group":
        positions = Names(pd.DataFrame({"key": keys, "id": keys, "name": keys}), "group").rows(terms)
    else:
        rows = network._rows(terms)
        positions = np.where(rows < 0, -1, keys.get_indexer(network.assets["key"].iloc[np.maximum(rows, 0)]))
    kept = positions >= 0
    coefficients = np.bincount(positions[kept], np.array(list(terms.values()))[kept], minlength=len(keys))
    return Limit(np.flatnonzero(coefficients), coefficients[coefficients != 0].astype(float), most)
