"""The arrays that follow from a network and the assumptions about it."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from resilience_graph.cascade.depth import depth_of
from resilience_graph.cascade.mixes import require_linear
from resilience_graph.case.options import MOST_STAGES, Assumptions
from resilience_graph.case.polytopes import build_polytopes
from resilience_graph.errors import ResilienceError
from resilience_graph.model import FOREVER, Flags, Floats, Indices, Network, System, checks, edges_of, matching
from resilience_graph.model.adequacy import assess
from resilience_graph.model.flows import flows_of
from resilience_graph.words import listed, option

_POWER = "power"  # what an asset's own `backup_hours` stand in for, if it needs that
_LOOP_SHOWN = 8


def counted_assets(network: Network, assumptions: Assumptions) -> Flags:
    """The assets whose loss counts."""
    inside = network.assets["inside"].to_numpy()
    if not assumptions.for_:
        return inside
    for text in assumptions.for_:
        if not (matching(network, [text]) & inside).any():
            raise ResilienceError(
                f"No {text} lies {assumptions.region or 'in this network'}. Change {option('for_')} or the region."
            )
    return inside & matching(network, assumptions.for_)


def build_system(network: Network, assumptions: Assumptions) -> System:
    return system_with_notes(network, assumptions)[0]


def system_with_notes(network: Network, assumptions: Assumptions) -> tuple[System, tuple[str, ...]]:
    system, notes, hours = unstaged_system(network, assumptions)
    notes += _backup_notes(hours, assumptions.after)
    if assumptions.settled:
        system, notes = _settled(system, network, notes)
    return system, tuple(notes)


def unstaged_system(network: Network, assumptions: Assumptions) -> tuple[System, list[str], Floats]:
    """With the stages as they were given, the notes on its flows, and the hours of every backup."""
    weights = np.where(counted_assets(network, assumptions), network.assets["weight"], 0.0)
    _refuse_mixed_units(network.assets[weights > 0])
    polytopes = build_polytopes(network, assumptions.polytopes)
    services = network.dependencies["service"].cat.codes.to_numpy(dtype=np.int64)
    edges = Needs(network, edges_of(network).dependant, services)
    asset_delta, edge_delta = edges.deltas(assumptions.delta)
    backup, hours = edges.backup(assumptions)
    flows, notes = flows_of(network)
    if flows is not None:
        adequacy = assess(network, flows)
        notes += adequacy.notes
        stored, stored_hours = Needs(network, flows.node, flows.service).backup(assumptions)
        flows = dataclasses.replace(adequacy.flows, backup=stored * (flows.demand > 0))
        hours = np.append(hours, stored_hours[flows.demand > 0])
    system = System(
        stages=assumptions.stages,
        weights=weights,
        remainder_delta=asset_delta,
        first_edge=edges_of(network).first,
        supplier=edges_of(network).supplier,
        share=network.dependencies["share"].to_numpy(),
        service=edges.service,
        delta=edge_delta,
        essential=edges.essential(assumptions.essential),
        backup=backup,
        polytopes=polytopes,
        down=np.flatnonzero(matching(network, assumptions.down)),
        flows=flows,
        settled=assumptions.settled,
    )
    if flows is not None:
        require_linear(system, network.assets["key"])
    return system, notes, hours


def _settled(system: System, network: Network, notes: list[str]) -> tuple[System, list[str]]:
    """With as many stages as the cascade needs, if that is known."""
    depth = depth_of(system)
    if len(depth.loop):
        cause = f"Supply runs in a loop ({loop_in_words(network, depth.loop)}), so the cascade may never stop."
    elif depth.stages > MOST_STAGES:
        cause = f"The cascade may take over {MOST_STAGES} stages to stop."
    else:
        return dataclasses.replace(system, stages=depth.stages), notes
    return system, [*notes, f"{cause} The loss is that of stage {system.stages}; more {option('stages')} may raise it."]


def loop_in_words(network: Network, loop: Indices) -> str:
    keys = network.assets["key"].iloc[[*loop, loop[0]]].tolist()
    return " → ".join(keys if len(keys) <= _LOOP_SHOWN else [*keys[: _LOOP_SHOWN - 2], "…", keys[-1]])


def _backup_notes(hours: Floats, after: str | None) -> list[str]:
    if not (hours > 0).any():
        return [f"No backup here is given in time, so {option('after')} changes nothing."] if after else []
    if after:
        return [f"This is {after} into the outage: backup that lasts longer holds, and all other has run out."]
    return [f"All backup that is given in time has run out. For an earlier hour, use {option('after')}."]


def _refuse_mixed_units(counted: pd.DataFrame) -> None:
    if "weight_unit" not in counted:
        return
    units = counted["weight_unit"].fillna("class weights").unique()
    if len(units) > 1:
        way_back = (
            f" If people were made the weights, run {option('set_weights', True, of='people')} again, or undo that "
            f"with {option('weights', True, of='remove')}."
        )
        raise ResilienceError(
            f"Weights in {listed(sorted(units))} cannot be added up. Count only assets of one unit with "
            f"{option('for_')}, or load those weights with {option('weight_scale')}, which converts them to class "
            "weights." + way_back * ("people" in units)
        )


class Needs:
    """Spreads what is said of classes, assets and services over edges or nodes, each an asset's use of a service."""

    def __init__(self, network: Network, asset: Indices, service: Indices) -> None:
        self._network, self._asset, self.service = network, asset, service
        self._rules = network.rules
        self._asset_class = pd.Index(list(self._rules.classes)).get_indexer(network.assets["class"])
        self._edge_class = self._asset_class[asset]

    def deltas(self, default: float) -> tuple[Floats, Floats]:
        """By asset and by edge. A service's δ beats the dependant class's, which beats the analysis's."""
        by_class = np.array([default if kind.delta is None else kind.delta for kind in self._rules.classes.values()])
        by_service = np.array([service.delta for service in self._rules.services.values()], dtype=float)
        by_both = np.where(np.isnan(by_service), by_class[:, None], by_service)
        return by_class[self._asset_class], by_both[self._edge_class, self.service]

    def essential(self, stated: tuple[str, ...]) -> Flags:
        by_both = [[name in kind.essential for name in self._rules.services] for kind in self._rules.classes.values()]
        essential = np.array(by_both)[self._edge_class, self.service]
        for text in stated:
            who, _, service = text.rpartition(":")
            essential |= self._of(who, service)
        return essential

    def backup(self, assumptions: Assumptions) -> tuple[Indices, Floats]:
        """In stages, and in hours where it is timed. The analysis beats an asset's own figure, and that the rules."""
        rules, stated = self._rules, assumptions.backup
        by_both = [
            [(kind.backup.get(name, 0), kind.backup_hours.get(name, 0)) for name in rules.services]
            for kind in rules.classes.values()
        ]
        lasts = np.array(by_both, dtype=float)[self._edge_class, self.service]  # stages and hours
        if "backup_hours" in self._network.assets:
            own = self._network.assets["backup_hours"].to_numpy()[self._asset]
            kinds = rules.classes.values()
            covered = np.array(
                [[name == _POWER or _POWER not in kind.needs for name in rules.services] for kind in kinds]
            )
            chosen = ~np.isnan(own) & covered[self._edge_class, self.service]
            lasts[chosen, 0], lasts[chosen, 1] = 0, own[chosen]
        for who in sorted(stated, key=lambda text: text not in rules.classes):  # an asset's own comes last
            for service, given in stated[who].items():
                lasts[self._of(who, service)] = (0, checks.hours(given, who)) if isinstance(given, str) else (given, 0)
        after = checks.hours(assumptions.after, "after") if assumptions.after else np.inf
        return np.where(lasts[:, 1] > after, FOREVER, lasts[:, 0].astype(np.int64)), lasts[:, 1]

    def refuelled(self, stated: Mapping[str, Mapping[str, float]]) -> Floats:
        rules = self._rules
        by_both = [[kind.refuelled.get(name, 0) for name in rules.services] for kind in rules.classes.values()]
        parts = np.array(by_both, dtype=float)[self._edge_class, self.service]
        for who in sorted(stated, key=lambda text: text not in rules.classes):
            for service, part in stated[who].items():
                parts[self._of(who, service)] = part
        return parts

    def _of(self, who: str, service: str) -> Flags:
        """The edges by which a class or an asset (or everything, if `who` is empty) gets a service."""
        services = list(self._rules.services)
        chosen = self.service == services.index(checks.choice(service, "service", services))
        return chosen & matching(self._network, [who])[self._asset] if who else chosen
