"""A system's arrays, arranged for the kernels. Everything here grows with assets plus dependencies."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilience_graph.cascade.simplex import feasible_tableau
from resilience_graph.model import Flags, Floats, Indices, System

Positions = NDArray[np.uint32]  # unsigned, which spares the kernels a test for negative indices
TRAIL_LENGTH = 50_000  # a change that does not fit is undone by computing it again

# What an asset's suppliers pass on to it, when the loss of each rises.
INFLOW = np.dtype(
    [
        ("most", "f8"),  # Σ largest share × rise
        ("room", "f8"),  # Σ room
        ("handout", "f8"),  # Σ room × rise
        ("top", "f8"),  # the largest rise
    ]
)


class Special(NamedTuple):
    """Essential services and general polytopes, which few assets have."""

    first_essential: Indices  # by asset, into the next four
    start: Indices  # an essential service's edges are start:end
    end: Indices
    scale: Floats  # from its shares to the asset's total
    spare: Floats  # before scaling
    polytope: Indices  # by asset: its number, or −1
    first_cell: Indices  # by polytope, into `tableaus`
    first_label: Indices
    most_cells: int
    tableaus: Floats
    labels: Indices


class Layout(NamedTuple):
    """Each share is at least `least`, and an asset hands out `spare` more, at most `room` to each supplier."""

    stages: int
    first_counted: int  # the first stage whose loss counts
    most_suppliers: int
    weights: Floats
    spare: Floats
    is_plain: Flags  # no essential service, backup or polytope of its own
    first_edge: Positions
    supplier: Positions  # this and the next three are by edge
    least: Floats
    room: Floats
    backup: Positions
    first_link: Positions  # links are the edges again, in the order of their suppliers
    dependant: Positions  # this and the next two are by link
    link_most: Floats
    link_room: Floats
    special: Special


class State(NamedTuple):
    """A cascade, and the scratch space in which one thread works on it."""

    losses: Floats  # by stage and asset
    failures: Indices  # by asset: how many of the failed sets hold it
    effort: Indices  # one number: the links followed so far, which measures work alike on every machine
    trail_end: Indices  # one number: how many losses have been overwritten, which may be more than the trail holds
    trail_stage: Positions
    trail_asset: Positions
    trail_loss: Floats  # as it was before
    is_touched: Flags  # by asset, like the next four; all zero between calls, but for the two lists
    touched: Positions
    changed: Positions
    rise: Floats
    inflow: NDArray[Any]
    values: Floats  # by edge of one asset
    rooms: Floats
    tableau: Floats
    labels: Indices


def lay_out(system: System) -> Layout:
    count = system.asset_count
    owner = np.repeat(np.arange(count, dtype=np.uint32), np.diff(system.first_edge))
    swing = system.delta * system.share
    total = np.bincount(owner, system.share, count).astype(float)
    remainder_swing = system.remainder_delta * np.maximum(0, 1 - total)
    is_plain = np.ones(count, dtype=np.bool_)
    is_plain[owner[system.essential | (system.backup > 0)]] = False
    is_plain[list(system.polytopes)] = False
    # The edges by supplier. NumPy sorts 16 bits in linear time, and importing SciPy would slow every small command.
    links = np.lexsort((system.supplier.astype(np.uint16), (system.supplier >> 16).astype(np.uint16)))
    return Layout(
        stages=int(system.stages),
        first_counted=int(system.stages - system.counted_stages + 1),
        most_suppliers=int(np.diff(system.first_edge).max(initial=0)),
        weights=np.array(system.weights, dtype=float),
        spare=np.bincount(owner, swing, count) + remainder_swing,
        is_plain=is_plain,
        first_edge=system.first_edge.astype(np.uint32),
        supplier=system.supplier.astype(np.uint32),
        least=system.share - swing,
        room=2 * swing,
        backup=np.minimum(system.backup, system.stages).astype(np.uint32),
        first_link=np.append(0, np.bincount(system.supplier, minlength=count).cumsum()).astype(np.uint32),
        dependant=owner[links],
        link_most=(system.share + swing)[links],
        link_room=2 * swing[links],
        special=_special(system, owner, total, remainder_swing),
    )


def _special(system: System, owner: Positions, total: Floats, remainder_swing: Floats) -> Special:
    edges = np.flatnonzero(system.essential)
    is_first = (np.diff(owner[edges], prepend=-1) != 0) | (np.diff(system.service[edges], prepend=-1) != 0)
    service, start = np.cumsum(is_first) - 1, edges[is_first]
    asset = owner[start]
    scale = total[asset] / np.bincount(service, system.share[edges])
    tableaus = [feasible_tableau(polytope) for polytope in system.polytopes.values()]
    polytope = np.full(system.asset_count, -1)
    polytope[list(system.polytopes)] = np.arange(len(tableaus))
    return Special(
        first_essential=np.concatenate([[0], np.cumsum(np.bincount(asset, minlength=system.asset_count))]),
        start=start,
        end=start + np.bincount(service),
        scale=scale,
        spare=np.bincount(service, system.delta[edges] * system.share[edges]) + remainder_swing[asset] / scale,
        polytope=polytope,
        first_cell=np.cumsum([0, *(len(cells) for cells, _ in tableaus)]),
        first_label=np.cumsum([0, *(len(labels) for _, labels in tableaus)]),
        most_cells=max((len(cells) for cells, _ in tableaus), default=0),
        tableaus=np.concatenate([np.empty(0), *(cells for cells, _ in tableaus)]),
        labels=np.concatenate([np.empty(0, np.int64), *(labels for _, labels in tableaus)]),
    )


def intact_state(layout: Layout) -> State:
    count = len(layout.weights)
    return State(
        losses=np.zeros((layout.stages + 1, count)),
        failures=np.zeros(count, np.int64),
        effort=np.zeros(1, np.int64),
        trail_end=np.zeros(1, np.int64),
        trail_stage=np.empty(TRAIL_LENGTH, np.uint32),
        trail_asset=np.empty(TRAIL_LENGTH, np.uint32),
        trail_loss=np.empty(TRAIL_LENGTH),
        is_touched=np.zeros(count, np.bool_),
        touched=np.empty(count + 1, np.uint32),
        changed=np.empty(count + 1, np.uint32),
        rise=np.zeros(count),
        inflow=np.zeros(count, INFLOW),
        values=np.empty(layout.most_suppliers + 4),
        rooms=np.empty(layout.most_suppliers + 4),
        tableau=np.empty(layout.special.most_cells),
        labels=np.empty(layout.special.most_cells, np.int64),
    )


def copied_state(layout: Layout, state: State) -> State:
    copied = intact_state(layout)
    copied.losses[:], copied.failures[:] = state.losses, state.failures
    return copied
