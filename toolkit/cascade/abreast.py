"""Eight cascades abreast, one in each place of a vector. Where they overlap, that costs little more than one does."""

from typing import NamedTuple

import numpy as np

from resilience_graph.cascade import vectors as vectors_module
from resilience_graph.cascade.compiling import ZERO, inlined, step
from resilience_graph.cascade.kernels import touch
from resilience_graph.cascade.layout import Layout, State
from resilience_graph.cascade.vectors import WIDTH, Vector, has_any, larger, load, smaller, spread, store, vectors
from resilience_graph.cascade.worst_shares import sigma
from resilience_graph.model import Floats

SOURCES = (__file__, vectors_module.__file__)
LOSSES, GAINS = 0, 1  # rows of `totals`
_MOST_SUPPLIERS = 48  # beyond which trying each for θ costs more than eight knapsacks


class Abreast(NamedTuple):
    """One thread's scratch space. The first six are by asset, and all zero between calls."""

    failed: Floats  # 1 where a cascade's set holds the asset
    added: Floats  # and where the set whose gain is wanted does
    lost: Floats
    lost_before: Floats
    rise: Floats
    rise_before: Floats
    values: Floats  # by edge of one asset
    totals: Floats


def abreast_for(layout: Layout) -> Abreast:
    return Abreast(*map(vectors, [*[len(layout.weights)] * 6, _MOST_SUPPLIERS + 1, 2]))


@step
def follow(layout: Layout, state: State, abreast: Abreast, sources: int) -> None:
    """Each set's loss, counted from an intact network, and the gain beside it of its `added` assets.

    The first `sources` of the state's touched assets are those of `failed` and `added`. Its own cascade plays no part.
    """
    lost, lost_before, rise, rise_before = abreast.lost, abreast.lost_before, abreast.rise, abreast.rise_before
    one, losses, gains = spread(1.0), spread(0.0), spread(0.0)
    has_added = False
    for asset in state.touched[:sources]:
        failed, added = load(abreast.failed, asset), load(abreast.added, asset)
        store(lost, asset, failed)
        store(rise, asset, smaller(added, one - failed))
        has_added |= has_any(added)
    reached, expanded = sources, 0
    for stage in range(1, layout.stages + 1):
        lost, lost_before, rise, rise_before = lost_before, lost, rise_before, rise
        newest, expanded = state.touched[expanded:reached], reached
        for supplier in newest:
            for link in range(layout.first_link[supplier], layout.first_link[supplier + 1]):
                reached = touch(state, layout.dependant[link], reached)
        for asset in state.touched[:reached]:
            weight = spread(layout.weights[asset] if stage >= layout.first_counted else 0.0)
            passed_on = _sigma(layout, state, abreast.values, asset, lost_before, stage)
            loss = larger(load(abreast.failed, asset), smaller(one, passed_on))
            store(lost, asset, loss)
            losses = losses + weight * loss
            if has_added:
                passed_on = _sigma(layout, state, abreast.values, asset, rise_before, stage)
                risen = smaller(one - loss, larger(load(abreast.added, asset), passed_on))
                store(rise, asset, risen)
                gains = gains + weight * risen
    store(abreast.totals, LOSSES, losses)
    store(abreast.totals, GAINS, gains)
    for asset in state.touched[:reached]:
        state.is_touched[asset] = False
        for rows in (abreast.failed, abreast.added, lost, lost_before, rise, rise_before):
            store(rows, asset, spread(0.0))


@inlined
def _sigma(layout: Layout, state: State, values: Floats, asset: int, lost: Floats, stage: int) -> Vector:
    """`worst_shares.sigma`, by the knapsack's dual: the least, over θ, of spare × θ + Σ room × max(value − θ, 0)."""
    start, end = np.int64(layout.first_edge[asset]), np.int64(layout.first_edge[asset + 1])
    if not layout.is_plain[asset] or end - start > _MOST_SUPPLIERS:
        _one_by_one(layout, state, values, asset, lost, stage)
        return load(values, 0)
    at_least = handout = spread(0.0)
    count, room = ZERO, 0.0
    for edge in range(np.uint32(start), np.uint32(end)):
        value = load(lost, layout.supplier[edge])
        at_least = at_least + spread(layout.least[edge]) * value
        handout = handout + spread(layout.room[edge]) * value
        store(values, count, value)
        state.rooms[np.uint32(count)] = layout.room[edge]
        matters = has_any(value)
        room += layout.room[edge] * matters
        count += matters
    state.effort[0] += 2 + (end - start) // 2
    if room > layout.spare[asset]:
        state.effort[0] += count * count // 5
        for pivot in range(count):
            theta = load(values, pivot)
            dual = spread(layout.spare[asset]) * theta
            for i in range(np.uint32(count)):
                dual = dual + spread(state.rooms[i]) * (larger(load(values, i), theta) - theta)
            handout = smaller(handout, dual)
    return at_least + handout


@step
def _one_by_one(layout: Layout, state: State, values: Floats, asset: int, lost: Floats, stage: int) -> None:
    """Into the first row of `values`."""
    suppliers = layout.supplier[layout.first_edge[asset] : layout.first_edge[asset + 1]]
    for place in range(WIDTH):
        is_hit = False
        for supplier in suppliers:
            state.rise[supplier] = lost[supplier, place]
            is_hit |= lost[supplier, place] > 0.0
        values[0, place] = sigma(layout, state, asset, state.rise, stage) if is_hit else 0.0
    for supplier in suppliers:
        state.rise[supplier] = 0.0
