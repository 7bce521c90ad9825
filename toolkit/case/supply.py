"""What failures leave of each service: the people without it, what is unserved, and why."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from resilience_graph.cascade.evaluator import Assets
from resilience_graph.case.prepared import Case
from resilience_graph.model import Flags, Floats, Flows, Indices, Network, System
from resilience_graph.model.flows import knows_demand
from resilience_graph.model.rules import supplied_by_class
from resilience_graph.words import command, listed_in_full, service_name

CUT_OFF, SHORT_OF_SUPPLY, FULL_CORRIDOR = "cut off", "short of supply", "a full corridor"
PEOPLE_OF_A_REGION = (
    "The people counted are all whom the region's assets serve, wherever they live. So a figure can exceed its "
    "residents, and a service that no asset there supplies is left out."
)
_LEADING = ("power", "water", "comms", "health")
_NOTICED = 1e-7  # of an asset's service


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Consumers that are short for one reason. The arrays are rows of the network's assets."""

    service: str
    cause: str  # cut off, short of supply or a full corridor
    consumers: Indices
    unserved: float  # in the service's unit; a count of consumers where only connection matters
    failed: Indices  # the failed or degraded links, ends and sources in their pocket or on its border
    full: Indices  # the full links into it


@dataclass(frozen=True, eq=False)
class Supply:
    losses: Floats  # by stage (0…N) and asset; all that follows is of the last stage
    people: pd.DataFrame  # service, people and without; empty unless weights are people
    unserved: dict[str, float]  # by network service with a known demand, inside the region
    links: pd.DataFrame  # by row: key, service, flow, capacity, and state (failed, full, dead or working)
    shortfalls: tuple[Shortfall, ...]  # the largest of each service first


def supply_after(case: Case, failed: Assets) -> Supply:
    network, system, flows = case.network, case.system, case.system.flows
    if flows is None:
        losses = case.evaluator.losses(failed)
        links = pd.DataFrame(columns=["key", "service", "flow", "capacity", "state"])
        return Supply(losses, people_without(network, system, losses), {}, links, ())

    from resilience_graph.cascade.flows.exact import FlowCascade
    from resilience_graph.cascade.flows.pockets import pockets_of, reached

    operation = cast(FlowCascade, case.evaluator).operate(failed)
    losses, names = operation.losses, np.array(list(network.rules.services))
    takes = (flows.demand > 0) & (flows.backup < system.stages)
    is_short = takes & (losses[-1] > operation.unshed + _NOTICED)[flows.node]
    is_short &= _unmet(flows, operation.flow, operation.output, operation.unshed)
    unserved = flows.demand * losses[-1][flows.node] * (is_short | (losses[0] > 0)[flows.node])
    shortfalls = [
        Shortfall(
            service=str(names[flows.service[pocket.short[0]]]),
            cause=CUT_OFF if pocket.is_cut_off else FULL_CORRIDOR if len(pocket.full) else SHORT_OF_SUPPLY,
            consumers=flows.node[pocket.short],
            unserved=float(unserved[pocket.short].sum()),
            failed=_failed_around(flows, losses, pocket.inside),
            full=np.setdiff1d(flows.link[pocket.full], -1),
        )
        for pocket in pockets_of(flows, operation, is_short)
    ]
    is_supplied = reached(flows, operation.most > 0, operation.room > 0)
    is_live = (operation.most > 0) & is_supplied[flows.tail]
    inside = network.assets["inside"].to_numpy()[flows.node]
    totals = {
        str(names[code]): float(unserved[inside & (flows.service == code)].sum())
        for code in np.unique(flows.service)
        if knows_demand(network, str(names[code]))
    }
    return Supply(
        losses=losses,
        people=people_without(network, system, losses),
        unserved=totals,
        links=_links(network, flows, operation.flow, losses[0] > 0, is_live, shortfalls),
        shortfalls=tuple(sorted(shortfalls, key=lambda each: (each.service, -each.unserved))),
    )


def _unmet(flows: Flows, flow: Floats, output: Floats, unshed: Floats) -> Flags:
    """By node, whether it gets less than it would take."""
    count = len(flows.node)
    served = output + np.bincount(flows.head, flow, count) - np.bincount(flows.tail, flow, count)
    return served < flows.demand * (1 - unshed[flows.node] - _NOTICED)


def _failed_around(flows: Flows, losses: Floats, inside: Flags) -> Indices:
    feeds = inside[flows.head] | (inside[flows.tail] & ~flows.one_way)
    ends = np.setdiff1d(flows.node[np.append(flows.tail[feeds], flows.head[feeds])], -1)
    carriers = np.setdiff1d(np.append(flows.link[feeds], flows.node[inside & (flows.supply > 0)]), -1)
    return np.union1d(ends[losses[0][ends] > 0], carriers[losses[-2][carriers] > _NOTICED])


def _links(
    network: Network, flows: Flows, flow: Floats, has_failed: Flags, is_live: Flags, shortfalls: list[Shortfall]
) -> pd.DataFrame:
    rows, names = flows.link, np.array(list(network.rules.services))
    service = names[flows.service[flows.tail]]
    is_full = np.isin(rows, np.concatenate([np.empty(0, np.int64), *(each.full for each in shortfalls)]))
    has_units = np.isin(service, [name for name in network.rules.network_services if knows_demand(network, name)])
    links = {
        "key": network.assets["key"].to_numpy()[rows],
        "service": service,
        "flow": np.where(has_units, flow, np.nan),
        "capacity": np.where(has_units & network.assets["capacity"].notna().to_numpy()[rows], flows.capacity, np.nan),
        "state": np.select([has_failed[rows], is_full, ~is_live], ["failed", "full", "dead"], "working"),
    }
    return pd.DataFrame(links, index=rows)[rows >= 0].sort_index()


def counts_people(network: Network, system: System) -> bool:
    assets = network.assets
    return "weight_unit" in assets and bool((assets["weight_unit"][system.weights > 0] == "people").all())


def people_of_a_region() -> str:
    return f"{PEOPLE_OF_A_REGION} To count residents, use {command('people', 'FILE')}."


def whom_it_counts(case: Case) -> tuple[str, ...]:
    """A note, if the case counts people in a region."""
    return (people_of_a_region(),) if case.assumptions.region and counts_people(case.network, case.system) else ()


def weights_by_service(network: Network, system: System) -> dict[str, Floats]:
    """By asset, for each service whose suppliers count. The lifelines come first."""
    rules = network.rules
    supplies = network.assets["class"].map(supplied_by_class(rules)).to_numpy()
    weights = {name: system.weights * (supplies == name) for name in dict.fromkeys([*_LEADING, *rules.services])}
    return {name: own for name, own in weights.items() if own.any()}


def people_without(network: Network, system: System, losses: Floats) -> pd.DataFrame:
    """Columns service, people and without, at the last stage. It has no rows unless the weights are people."""
    by_service = weights_by_service(network, system) if counts_people(network, system) else {}
    rows = [(service, float(weights.sum()), float(weights @ losses[-1])) for service, weights in by_service.items()]
    return pd.DataFrame(rows, columns=["service", "people", "without"])


def people_by_service(people: pd.DataFrame) -> dict[str, float]:
    return dict(zip(people["service"], people["without"].tolist(), strict=True))


def people_sentence(people: pd.DataFrame) -> str:
    """'1,200 people without power, 300 without water and nobody without care'."""
    parts = [
        f"{f'{without:,.0f}' + ' people' * (not place) if without >= 0.5 else 'nobody'} without {service_name(service)}"
        for place, (service, without) in enumerate(zip(people["service"], people["without"], strict=True))
    ]
    return listed_in_full(parts)
