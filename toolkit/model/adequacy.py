"""Whether the networks can meet their demand with nothing failed."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.networks.measures import parts_of
from resilience_graph.model.flows import amount, knows_demand
from resilience_graph.model.network import Network, guessed_as
from resilience_graph.model.problem import Flags, Floats, Flows, Indices
from resilience_graph.words import counted, listed, spaced

MARGIN = 0.25  # over the flow that a raised link must carry; our judgement
_WHOLE = 2.0**29  # a service's whole demand while it is solved: exact to scale by, and room in 32-bit flows
_NOISE = 0.5  # at that scale, under a billionth of the demand
_ROUNDS = 4  # of gathering the raises on fewer links


@dataclass(frozen=True, eq=False)
class Adequacy:
    flows: Flows  # with guessed capacities raised where they alone would cause a shortage
    raised: pd.DataFrame  # key, guessed and raised
    islands: list[list[str]]  # the keys of consumers that no source reaches, the greatest demand first
    shortage: dict[str, float]  # by service, islands included; only those that are short, and whose demand is known
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Scaled:
    """One service's network, with its whole demand scaled to `_WHOLE`."""

    supply: Floats
    demand: Floats
    tail: Indices
    head: Indices
    capacity: Floats
    one_way: Flags

    def arcs(self) -> tuple[Indices, Indices, Indices]:
        """Each way in which a link can be crossed: the link, and from where to where."""
        back = np.flatnonzero(~self.one_way)
        link = np.append(np.arange(len(self.tail)), back)
        return link, np.append(self.tail, self.head[back]), np.append(self.head, self.tail[back])


def assess(network: Network, flows: Flows) -> Adequacy:
    """Find islands and shortages, and raise the guessed capacities that would cause one."""
    keys, capacity = network.assets["key"].to_numpy(), flows.capacity.copy()
    is_guess = guessed_as(network.assets, "capacity")[flows.link] & (flows.link >= 0)
    islands: list[list[str]] = []
    shortage: dict[str, float] = {}
    notes: list[str] = []
    for code in np.unique(flows.service[flows.demand > 0]):
        service = list(network.rules.services)[code]
        nodes, links = np.flatnonzero(flows.service == code), np.flatnonzero(flows.service[flows.tail] == code)
        grid, scale = _grid(flows, nodes, links)
        apart = _islands(grid)
        named = [keys[flows.node[nodes[island]]].tolist() for island in apart]
        islands += named
        notes += [_islands_note(named, service)] if named else []
        if not knows_demand(network, service):
            continue

        cut_off = np.concatenate([np.empty(0, np.int64), *apart])
        grid.demand[cut_off] = 0
        short, needed = _shortage(grid, is_guess[links])
        if len(raised := links[needed > 0]):
            capacity[raised] = needed[needed > 0] / scale * (1 + MARGIN)
            notes.append(_raised_note(network, service, flows, raised, capacity))
        on_islands = float(flows.demand[nodes[cut_off]].sum())
        if unserved := short / scale + on_islands:
            shortage[service] = unserved
            notes.append(_shortage_note(network, service, unserved, on_islands, float(flows.demand[nodes].sum())))
    changed = capacity != flows.capacity
    table = {"key": keys[flows.link[changed]], "guessed": flows.capacity[changed], "raised": capacity[changed]}
    return Adequacy(dataclasses.replace(flows, capacity=capacity), pd.DataFrame(table), islands, shortage, notes)


def _grid(flows: Flows, nodes: Indices, links: Indices) -> tuple[_Scaled, float]:
    whole = float(flows.demand[nodes].sum())
    supply, demand, capacity = (
        np.minimum(values / whole, 1) * _WHOLE
        for values in (flows.supply[nodes], flows.demand[nodes], flows.capacity[links])
    )
    tail, head = np.searchsorted(nodes, [flows.tail[links], flows.head[links]])
    return _Scaled(supply, demand, tail, head, capacity, flows.one_way[links]), _WHOLE / whole


def _matrix(values: np.ndarray, rows: Indices, columns: Indices, size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))


def _islands(grid: _Scaled) -> list[Indices]:
    """The consumers that no source reaches, grouped by the links between them."""
    from scipy.sparse.csgraph import breadth_first_order

    count, sources = len(grid.supply), np.flatnonzero(grid.supply > 0)
    _, start, end = grid.arcs()
    start, end = np.append(start, np.full(len(sources), count)), np.append(end, sources)
    apart = np.ones(count + 1, np.bool_)
    apart[breadth_first_order(_matrix(np.ones(len(end)), start, end, count + 1), count, True, False)] = False
    consumers = np.flatnonzero(apart[:-1] & (grid.demand > 0))
    if not len(consumers):
        return []
    within = apart[start] & apart[end]
    part = parts_of(count, start[within], end[within])
    consumers = consumers[np.argsort(part[consumers], kind="stable")]
    islands = np.split(consumers, np.flatnonzero(np.diff(part[consumers])) + 1)
    return sorted(islands, key=lambda island: (-grid.demand[island].sum(), island[0]))


def _shortage(grid: _Scaled, is_guess: Flags) -> tuple[float, Floats]:
    """The shortage that no guess causes; and by link, what it must carry if that is over its guess, or else 0."""
    if _surely_suffices(grid):
        return 0.0, np.zeros(len(is_guess))
    # Of equal raises, the link with the greater rating takes it, and then the first. So no tie is left to the solver.
    place = np.argsort(np.argsort(-grid.capacity, kind="stable")) / max(len(is_guess), 1)
    price = 1 + place / 100
    short, extra = _cheapest(grid, is_guess, price)
    for _ in range(_ROUNDS):
        if np.count_nonzero(extra) < 2:
            break
        # A raise now costs about the same whatever its size, so small ones give way to those that are needed anyway.
        _, fewer = _cheapest(grid, extra > 0, price / np.maximum(extra / extra.max(), 1e-3))
        if np.count_nonzero(fewer) >= np.count_nonzero(extra):
            break
        extra = fewer
    return short, np.where(extra > 0, grid.capacity + extra, 0)


def _surely_suffices(grid: _Scaled) -> bool:
    """A maximum flow in whole numbers, rounded against the network. It spares most cases the LP."""
    from scipy.sparse.csgraph import maximum_flow

    count, demand = len(grid.supply), np.ceil(grid.demand)
    nodes, (link, start, end) = np.arange(count), grid.arcs()
    limits = np.append(grid.capacity[link], grid.supply)
    limits = np.where(limits < _WHOLE, np.floor(limits), demand.sum())
    start = np.concatenate([start, np.full(count, count), nodes])
    end = np.concatenate([end, nodes, np.full(count, count + 1)])
    graph = _matrix(np.append(limits, demand), start, end, count + 2)
    graph.data = graph.data.clip(max=demand.sum()).astype(np.int32)  # parallel links have been added up
    return bool(maximum_flow(graph, count, count + 1).flow_value == demand.sum())


def _cheapest(grid: _Scaled, may_raise: Flags, price: Floats) -> tuple[float, Floats]:
    """The least shortage if these links may be raised, and the cheapest raise of each link that achieves it."""
    from scipy.optimize import linprog
    from scipy.sparse import eye_array, hstack

    count, (link, start, end) = len(grid.supply), grid.arcs()
    over = np.flatnonzero(may_raise[link])
    nodes = eye_array(count, format="csc")
    crossing = nodes[:, end] - nodes[:, start]
    # Columns: flow within the ratings, flow over them, output, and shortage, which costs more than any path.
    limits = np.concatenate([grid.capacity[link], np.full(len(over), _WHOLE), grid.supply, grid.demand])
    dearest = 1 + price[may_raise].sum()
    costs = np.concatenate([np.zeros(len(link)), price[link[over]], np.zeros(count), np.full(count, dearest)])
    unit = 2.0**10  # keeps rounding below the solver's tolerance, and that below the noise
    solved = linprog(
        costs,
        A_eq=hstack([crossing, crossing[:, over], nodes, nodes]),
        b_eq=grid.demand / unit,
        bounds=np.column_stack([np.zeros(len(limits)), limits / unit]),
        method="highs-ds",
    )
    if not solved.success:
        raise ResilienceError(f"The flows with nothing failed could not be found: {solved.message}")
    extra = np.bincount(link[over], solved.x[len(link) : len(link) + len(over)], len(may_raise)) * unit
    short = float(solved.x[-count:].sum()) * unit
    return short if short > _NOISE else 0.0, np.where(extra > _NOISE / unit, extra, 0)


def _islands_note(islands: list[list[str]], service: str) -> str:
    consumers = [key for island in islands for key in island]
    return (
        f"No source of {spaced(service)} reaches {counted(len(consumers), 'consumer')}, on "
        f"{counted(len(islands), 'island')}: {listed(consumers, 5)}."
    )


def _shortage_note(network: Network, service: str, unserved: float, on_islands: float, demand: float) -> str:
    short, apart, whole = (amount(value, network.rules, service) for value in (unserved, on_islands, demand))
    where = f", {'all' if on_islands == unserved else apart} of it on islands" if on_islands else ""
    return (
        f"With nothing failed, {spaced(service)} falls {short} short of a demand of {whole}{where}. That shortage "
        "is part of every loss."
    )


def _raised_note(network: Network, service: str, flows: Flows, raised: Indices, capacity: Floats) -> str:
    greatest_first = raised[np.argsort(flows.capacity[raised] - capacity[raised], kind="stable")]
    changes = [
        f"{network.assets['key'].iloc[flows.link[link]]} from {amount(flows.capacity[link], network.rules, service)} "
        f"to {amount(capacity[link], network.rules, service)}"
        for link in greatest_first
    ]
    return (
        f"Raised {counted(len(raised), 'guessed capacity', 'guessed capacities')} that would cause a shortage with "
        f"nothing failed, to {MARGIN:.0%} over the flow needed (our judgement): {listed(changes, 6)}."
    )
