"""The alternatives that a sensitivity study tries. Each changes one assumption and leaves the others as given."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.case.system import build_system
from resilience_graph.model import Flags, Floats, Network, Rules, System, lineage_of, tables
from resilience_graph.model.flows import knows_demand
from resilience_graph.model.network import Lineage, Members, assembled, guessed_as, members_of
from resilience_graph.model.shares import derive_dependencies
from resilience_graph.studies.sensitivity import nearby_rules

USUAL_DELTAS = (0.0, 0.1, 0.3)
USUAL_DEMAND = (0.8, 1.2)
USUAL_RATINGS = (0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Variant:
    assumption: str | None  # rules, weights, delta, demand or ratings; None for the study as given
    name: str
    rules: Rules | None = None  # to infer by
    arrays: Mapping[str, Floats] = field(default_factory=dict)  # or else these replace the system's
    columns: Mapping[str, Floats] = field(default_factory=dict)  # or these the assets'
    optional: bool = False  # nobody asked for it, so it is left out if it does not fit the data, or changes nothing
    keeps_edges: bool = False  # its rules differ in nothing that inference reads


def named_rules(given: Rules, named: Sequence[Rules | str | Path]) -> Iterator[Variant]:
    """Shipped sets, files, or `nearest=N` for the given rules with that many suppliers."""
    for each in named:
        if isinstance(each, str) and (nearest := re.fullmatch(r"nearest=(\d{1,6})", each)):
            yield Variant("rules", f"nearest {nearest[1]}", nearby_rules.with_nearest(given, int(nearest[1])))
        else:
            yield Variant("rules", f"rules {(rules := Rules.load(each)).name}", rules)


def own_rules(case: Case, seed: int, *, infer: bool) -> Iterator[Variant]:
    """The given rules, each time with one kind of figure changed."""
    given = case.network.rules
    for name, rules in nearby_rules.for_inference(given, seed) if infer else ():
        if rules != given:
            yield Variant("rules", name, rules, optional=True)
    for name, rules in nearby_rules.for_backup(given):
        if rules != given:
            yield Variant("rules", name, rules, optional=True, keeps_edges=True)


def is_same(first: System, second: System) -> bool:
    """Whether other rules have changed nothing that a cascade feels."""

    def felt(system: System) -> list[np.ndarray]:
        backups = [system.backup, *([system.flows.backup] if system.flows else [])]
        return [system.first_edge, system.supplier, system.share, *(each.clip(max=system.stages) for each in backups)]

    pairs = zip(felt(first), felt(second), strict=False)
    return all(one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-12) for one, other in pairs)


def has_shares(case: Case) -> bool:
    return len(case.system.share) > 0


def has_classes_to_weigh(case: Case) -> bool:
    """If not, every draw of weights is the study as given, at another scale."""
    return case.network.assets["class"][case.system.weights > 0].nunique() > 1


def delta_variants(case: Case, deltas: Sequence[float]) -> Iterator[Variant]:
    if case.system.flows is not None and not has_shares(case):
        return
    for delta in deltas:
        if delta != case.assumptions.delta:
            system = build_system(case.network, dataclasses.replace(case.assumptions, delta=delta))
            arrays = {"delta": system.delta, "remainder_delta": system.remainder_delta}
            yield Variant("delta", f"δ = {delta:g}", arrays=arrays)


def weight_variants(case: Case, draws: int, spread: float, seed: int) -> Iterator[Variant]:
    """Equal weights, then draws that scale each class by a factor between 1 / spread and spread."""
    network, system = case.network, case.system
    if not draws:
        return
    yield Variant("weights", "equal weights", arrays={"weights": (system.weights > 0).astype(float)})
    if system.flows is not None and not has_classes_to_weigh(case):
        return
    classes = pd.Index(sorted(network.rules.classes))
    factors = spread ** np.random.default_rng(seed).uniform(-1, 1, (draws, len(classes)))
    for number, by_asset in enumerate(factors[:, classes.get_indexer(network.assets["class"])], start=1):
        yield Variant("weights", f"weights, draw {number}", arrays={"weights": system.weights * by_asset})


def demand_variants(case: Case, factors: Sequence[float]) -> Iterator[Variant]:
    """A weight that is in the demand's own unit moves with it, so that a loss in MW stays one."""
    assets = case.network.assets.reindex(columns=["demand", "weight", "weight_unit"])
    consumers, weighed = np.zeros((2, len(assets)), np.bool_)
    for service, members in _measured(case.network).items():
        consumers |= members.consumers
        weighed |= members.consumers & (assets["weight_unit"] == case.network.rules.services[service].unit).to_numpy()
    for factor in factors if consumers.any() else ():
        if factor != 1:
            columns = _scaled(assets, "demand", consumers, factor) | _scaled(assets, "weight", weighed, factor)
            yield Variant("demand", f"demand × {factor:g}", columns=columns)


def rating_variants(case: Case, factors: Sequence[float]) -> Iterator[Variant]:
    """Stated ratings stand. A guess is still raised wherever it alone would cause a shortage."""
    assets = case.network.assets.reindex(columns=["capacity", "guessed"])
    guesses = guessed_as(assets, "capacity") & (assets["capacity"] > 0).to_numpy()
    links = guesses & np.any([members.links for members in _measured(case.network).values()], axis=0)
    for factor in factors if links.any() else ():
        if factor != 1:
            yield Variant(
                "ratings", f"guessed ratings × {factor:g}", columns=_scaled(assets, "capacity", links, factor)
            )


def _measured(network: Network) -> dict[str, Members]:
    """The networks in which amounts matter."""
    return {
        name: each for name, each in members_of(network).items() if each.is_supplied and knows_demand(network, name)
    }


def _scaled(assets: pd.DataFrame, column: str, chosen: Flags, factor: float) -> dict[str, Floats]:
    return {column: np.where(chosen, factor, 1) * assets[column].to_numpy()}


def with_columns(network: Network, columns: Mapping[str, Floats]) -> Network:
    return assembled(network.assets.assign(**columns), network.dependencies, network.rules, lineage_of(network))


def inferred_again(inventory: Network, rules: Rules, *, infer: bool) -> Network:
    """The whole inventory under other rules. Stated rows stand, and so do weights that are not simply the class's."""
    assets = inventory.assets
    class_weights = assets["class"].map({name: kind.weight for name, kind in inventory.rules.classes.items()})
    own = (assets["weight"] != class_weights) | assets.get("weight_unit", pd.Series(np.nan, assets.index)).notna()
    # Not `Network(...)`, which refuses a link that still waits for an end, as one in the graph may.
    assets = tables.standard_assets(assets.assign(weight=assets["weight"].where(own)), rules)
    stated = tables.standard_stated(lineage_of(inventory).stated, assets, rules)
    return assembled(assets, derive_dependencies(assets, stated, rules, infer=infer), rules, Lineage(stated=stated))
