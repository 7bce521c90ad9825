"""What may fail, and together with what: from an analyst's threat model to a solver's candidates."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case.amounts import account_for_costs
from resilience_graph.case.options import Assumptions, Threat
from resilience_graph.case.system import counted_assets
from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks, sphere
from resilience_graph.model.linear import upper_limits
from resilience_graph.model.names import NameIndex
from resilience_graph.model.network import Network, can_fail, matching, rows_named, upstream
from resilience_graph.model.problem import Flags, Floats, Indices, Limit, Problem, System
from resilience_graph.words import counted, either, in_figures, option

_MOST_STRUCK = 20_000_000  # assets, summed over all strikes; listing them takes about 1 GB


def by_asset(network: Network, amounts: Mapping[str, float]) -> Floats:
    """Each asset's own amount, such as a cost, or else its class's, or else 1."""
    by_class = {name: amounts.get(name, 1.0) for name in network.rules.classes}
    found = network.assets["class"].map(by_class).to_numpy(dtype=float, copy=True)
    named = [who for who in amounts if who not in by_class]
    rows = rows_named(network, named)
    found[rows[rows >= 0]] = np.array([amounts[who] for who in named])[rows >= 0]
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
            raise ResilienceError(
                f"The cheapest failure costs {in_figures(self.costs.min())}. Raise the attack budget to that."
            )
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
        raise ResilienceError(
            f"No {kind} can fail here. Widen the region, or loosen {option('only')} and {option('protected')}."
        )

    first_member = np.concatenate([[0], np.cumsum(sizes)])

    def summed(values: np.ndarray) -> Floats:
        return np.add.reduceat(values[members].astype(float), first_member[:-1])

    limits = []
    for name, most in threat.at_most.items():
        failures = summed(matching(network, [checks.choice(name, "class", network.rules.classes)]))
        limits.append(Limit(np.flatnonzero(failures), failures[failures > 0], most))
    limits += [_limit(terms, most, keys, network, kind) for terms, most in upper_limits(threat.constraints)]
    account_for_costs(network, threat.costs, members)
    costs = summed(by_asset(network, threat.costs))
    return Candidates(kind, keys, system, first_member, members, costs, tuple(limits), threat.attack_budget)


def _may_fail(network: Network, system: System, assumptions: Assumptions, threat: Threat) -> Flags:
    may_fail = counted_assets(network, assumptions).copy()
    if assumptions.for_ or threat.outside:
        may_fail = upstream(network, may_fail, assumptions.hops)
    if threat.only:
        may_fail &= matching(network, threat.only)
    may_fail &= can_fail(network) & ~matching(network, threat.protected)
    may_fail[system.down] = False
    return may_fail


def _groups(assets: pd.DataFrame, fallible: Indices) -> tuple[pd.Index, Indices, Indices]:
    if "group" not in assets or assets["group"].isna().all():
        grouping = either("`resilience group --km 5`", "group(graph, km=5)")
        raise ResilienceError(f"There are no groups. Load the assets into a graph and run {grouping}.")
    group = assets["group"].iloc[fallible].dropna()
    codes, keys = pd.factorize(group, sort=True)
    return pd.Index(keys), np.bincount(codes), group.index.to_numpy()[np.argsort(codes, kind="stable")]


def _strikes(assets: pd.DataFrame, fallible: Indices, km: float) -> tuple[pd.Index, Indices, Indices]:
    from scipy.spatial import KDTree

    located = assets.iloc[fallible].dropna(subset=["latitude", "longitude"])
    points = sphere.points_of(located)
    tree = KDTree(points)
    _refuse_too_wide(tree, km)
    circles = tree.query_ball_point(points, sphere.chord_km(km), return_sorted=True)
    members = located.index.to_numpy()[np.fromiter(chain.from_iterable(circles), np.int64)]
    return pd.Index(located["key"]), np.array([len(circle) for circle in circles], dtype=np.int64), members


def _refuse_too_wide(tree: Any, km: float) -> None:
    """Before the circles are listed, which would take all memory. A sample of them is counted."""
    if tree.n**2 <= _MOST_STRUCK:
        return
    sample = tree.data[:: max(1, tree.n // 500)]

    def struck(radius_km: float) -> float:
        return tree.n * float(tree.query_ball_point(sample, sphere.chord_km(radius_km), return_length=True).mean())

    if (total := struck(km)) <= _MOST_STRUCK:
        return
    smaller = (radius for radius in (500, 200, 100, 50, 20, 10, 5, 2, 1) if radius < km)
    fits = next((radius for radius in smaller if struck(radius) <= _MOST_STRUCK), None)
    raise ResilienceError(
        f"Strikes of {km:g} km would take some {total / tree.n:,.0f} assets each, around {tree.n:,} centres: "
        f"{total / 1e6:,.0f} million in all, where {_MOST_STRUCK // 10**6} million is the most. "
        + (f"Give {option('strike_km', str(fits))} or less, or narrow" if fits else "Narrow")
        + f" the region, or what may fail with {option('only')}."
    )


def _limit(terms: Mapping[str, float], most: float, keys: pd.Index, network: Network, kind: str) -> Limit:
    """An asset that cannot fail has x = 0, so its term drops out."""
    if kind == "group":
        positions = NameIndex(pd.DataFrame({"key": keys, "id": keys, "name": keys}), "group").rows(terms)
    else:
        rows = rows_named(network, terms)
        positions = np.where(rows < 0, -1, keys.get_indexer(network.assets["key"].iloc[np.maximum(rows, 0)]))
    kept = positions >= 0
    coefficients = np.bincount(positions[kept], np.array(list(terms.values()))[kept], minlength=len(keys))
    return Limit(np.flatnonzero(coefficients), coefficients[coefficients != 0].astype(float), most)
