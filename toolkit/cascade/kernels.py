"""The closed form, compiled. Each call touches only what lies downstream of the assets that it is given."""

import numpy as np

from resilience_graph.cascade import layout as layout_module
from resilience_graph.cascade import simplex
from resilience_graph.cascade.compiling import KernelCache, inlined, step
from resilience_graph.cascade.layout import Layout, State
from resilience_graph.model.problem import Floats, Indices

SOURCES = (__file__, layout_module.__file__, simplex.__file__)
cache = KernelCache("cascade", *SOURCES)
# numba would compile a callee again for each plain literal that it is passed.
FAIL, RESTORE, NONE = np.int64(1), np.int64(-1), np.int64(0)
FEW = 16  # suppliers, up to which trying each beats quickselect


@inlined
def _best_handout(values: Floats, rooms: Floats, count: int, spare: float) -> float:
    """Hand `spare` to the highest values, within their rooms: a continuous knapsack, solved by quickselect."""
    total = 0.0
    while count > 0:
        pivot = values[count // 2]
        room_above = room_at = value_above = 0.0
        for i in range(count):
            above = rooms[i] if values[i] > pivot else 0.0
            room_above += above
            value_above += above * values[i]
            room_at += rooms[i] if values[i] == pivot else 0.0
        side = 1.0
        if room_above <= spare:
            if spare <= room_above + room_at:
                return total + value_above + (spare - room_above) * pivot
            total += value_above + room_at * pivot
            spare -= room_above + room_at
            side = -1.0
        kept = 0
        for i in range(count):
            value = values[i]
            values[kept], rooms[kept] = value, rooms[i]
            kept += side * value > side * pivot
        count = kept
    return total


@inlined
def _best_handout_of_few(values: Floats, rooms: Floats, count: int, spare: float) -> float:
    """The same by its dual, the least of spare × θ + Σ room × max(value − θ, 0), which needs no branches.

    Four values at a time are tried for θ. Any θ ≥ 0 gives an upper bound, so the padding does no harm.
    """
    values[count] = values[count + 1] = values[count + 2] = 0.0
    least = np.inf
    for start in range(0, count, 4):
        a, b, c, d = values[start], values[start + 1], values[start + 2], values[start + 3]
        at_a, at_b, at_c, at_d = spare * a, spare * b, spare * c, spare * d
        for i in range(count):
            at_a += rooms[i] * max(values[i] - a, 0.0)
            at_b += rooms[i] * max(values[i] - b, 0.0)
            at_c += rooms[i] * max(values[i] - c, 0.0)
            at_d += rooms[i] * max(values[i] - d, 0.0)
        least = min(least, at_a, at_b, at_c, at_d)
    return least


@inlined
def _worst_mix(layout: Layout, state: State, start: int, end: int, spare: float, lost: Floats, stage: int) -> float:
    """σ over the default polytope of the edges start:end."""
    count = NONE
    at_least = room = handout = 0.0
    for edge in range(start, end):
        value = lost[layout.supplier[edge]] if stage > layout.backup[edge] else 0.0
        at_least += layout.least[edge] * value
        handout += layout.room[edge] * value
        room += layout.room[edge] if value > 0.0 else 0.0
        state.values[count], state.rooms[count] = value, layout.room[edge]
        count += value > 0.0
    if room > spare and count <= FEW:
        handout = min(handout, _best_handout_of_few(state.values, state.rooms, count, spare))
    elif room > spare:
        handout = _best_handout(state.values, state.rooms, count, spare)
    return at_least + handout


@inlined
def _worst_in_polytope(layout: Layout, state: State, asset: int, lost: Floats, stage: int) -> float:
    special, start = layout.special, layout.first_edge[asset]
    polytope = special.polytope[asset]
    columns = len(layout.supplier[start : layout.first_edge[asset + 1]])
    for j in range(columns):
        state.values[j] = lost[layout.supplier[start + j]] if stage > layout.backup[start + j] else 0.0
    for j, cell in enumerate(special.tableaus[special.first_cell[polytope] : special.first_cell[polytope + 1]]):
        state.tableau[j] = cell
    labels = special.labels[special.first_label[polytope] : special.first_label[polytope + 1]]
    for j, label in enumerate(labels):
        state.labels[j] = label
    state.effort[0] += len(labels) * columns
    return simplex.maximise(state.tableau, state.labels, len(labels) - columns, columns, state.values)


@inlined
def _sigma(layout: Layout, state: State, asset: int, lost: Floats, stage: int) -> float:
    """The most that an asset can lose at a stage, when its suppliers have lost `lost` at the stage before."""
    special = layout.special
    start, end = layout.first_edge[asset], layout.first_edge[asset + 1]
    state.effort[0] += 2 * len(layout.supplier[start:end])
    if layout.is_plain[asset] or special.polytope[asset] < 0:
        worst = _worst_mix(layout, state, start, end, layout.spare[asset], lost, stage)
    else:
        worst = _worst_in_polytope(layout, state, asset, lost, stage)
    if not layout.is_plain[asset]:
        for i in range(special.first_essential[asset], special.first_essential[asset + 1]):
            alone = _worst_mix(layout, state, special.start[i], special.end[i], special.spare[i], lost, stage)
            worst = max(worst, special.scale[i] * alone)
    return worst


@inlined
def _touch(state: State, asset: int, count: int) -> int:
    state.touched[count] = asset
    count += not state.is_touched[asset]
    state.is_touched[asset] = True
    return count


@cache.kernel
def change(layout: Layout, state: State, assets: Indices, by: np.int64) -> float:
    """FAIL or RESTORE assets, and return the change in the loss. By NONE, the caller has counted their failures.

    Every value is computed afresh from its suppliers', so the state depends on the failed set alone, to the last bit.
    """
    for asset in assets:
        state.failures[asset] += by
    total, changed = 0.0, 0
    for stage in range(layout.stages + 1):
        before, now = state.losses[max(stage - 1, 0)], state.losses[stage]
        touched = NONE
        for asset in assets:
            touched = _touch(state, asset, touched)
        for supplier in state.changed[:changed]:
            for link in range(layout.first_link[supplier], layout.first_link[supplier + 1]):
                touched = _touch(state, layout.dependant[link], touched)
        changed = 0
        for target in state.touched[:touched]:
            state.is_touched[target] = False
            loss = 1.0 if state.failures[target] else 0.0
            if stage > 0 and loss == 0.0:
                loss = min(1.0, _sigma(layout, state, target, before, stage))
            if loss != now[target]:
                total += layout.weights[target] * (loss - now[target]) if stage > 0 else 0.0
                _remember(state, stage, target, now[target])
                now[target] = loss
                state.changed[changed] = target
                changed += 1
    return total


@inlined
def _remember(state: State, stage: int, asset: int, loss: float) -> None:
    place = state.trail_end[0]
    state.trail_end[0] += 1
    if place < len(state.trail_loss):
        state.trail_stage[place], state.trail_asset[place], state.trail_loss[place] = stage, asset, loss


@inlined
def undo(layout: Layout, state: State, assets: Indices, mark: int) -> None:
    """Restore the assets that failed last, when the trail ended at `mark`, or −1 if that is not known."""
    end = state.trail_end[0]
    if mark < 0 or end > len(state.trail_loss):
        change(layout, state, assets, RESTORE)
    else:
        for asset in assets:
            state.failures[asset] -= 1
        for place in range(mark, end):
            state.losses[state.trail_stage[place], state.trail_asset[place]] = state.trail_loss[place]
    state.trail_end[0] = max(mark, 0)


@step
def gain(layout: Layout, state: State, assets: Indices, roughly: bool) -> float:
    """gain_S(assets): at least what their failure adds to the loss of the state's set S, or of any set that holds S.

    Taken `roughly` it is a little larger, and about twice as quick.
    """
    total, risen = 0.0, NONE
    for stage in range(layout.stages + 1):
        touched = NONE
        for asset in assets:
            touched = _touch(state, asset, touched)
        sources = touched
        touched = _push_rises(layout, state, risen, touched)
        for i, target in enumerate(state.touched[:touched]):
            rise = 1.0 - state.losses[stage, target]
            if i >= sources and rise > 0.0:
                rise = min(rise, _passed_on(layout, state, target, stage, roughly))
            state.inflow[target].most = rise
            total += layout.weights[target] * rise if stage > 0 else 0.0
        for supplier in state.changed[:risen]:
            state.rise[supplier] = 0.0
        risen = _keep_rises(state, touched, stage < layout.stages)
    return total


@inlined
def _push_rises(layout: Layout, state: State, risen: int, touched: int) -> int:
    links = 10
    for supplier in state.changed[:risen]:
        rise = state.rise[supplier]
        for link in range(layout.first_link[supplier], layout.first_link[supplier + 1]):
            target = layout.dependant[link]
            touched = _touch(state, target, touched)
            inflow = state.inflow[target]
            inflow.most += layout.link_most[link] * rise
            inflow.room += layout.link_room[link]
            inflow.handout += layout.link_room[link] * rise
            inflow.top = max(inflow.top, rise)
            links += 1
    state.effort[0] += links + 2 * touched
    return touched


@inlined
def _passed_on(layout: Layout, state: State, asset: int, stage: int, roughly: bool) -> float:
    """σ of the suppliers' rises. Unless they have more room than there is spare share, it needs no knapsack."""
    inflow, spare = state.inflow[asset], layout.spare[asset]
    if layout.is_plain[asset] and (roughly or inflow.room <= spare):
        return inflow.most - max(0.0, inflow.handout - spare * inflow.top)
    return _sigma(layout, state, asset, state.rise, stage)


@inlined
def _keep_rises(state: State, touched: int, has_next_stage: bool) -> int:
    """Clear the inflows, whose `most` now holds each asset's own rise. Returns how many assets have risen."""
    risen = 0
    for target in state.touched[:touched]:
        inflow = state.inflow[target]
        if has_next_stage:
            state.rise[target] = inflow.most
            state.changed[risen] = target
            risen += inflow.most > 0.0
        state.is_touched[target] = False
        inflow.most = inflow.room = inflow.handout = inflow.top = 0.0
    return risen


@cache.kernel
def measure_sets(
    layout: Layout,
    state: State,
    first_member: Indices,
    members: Indices,
    which: Indices,
    exactly: bool,
    found: Floats,
    effort: int,
) -> int:
    """Find what each set adds to the loss, or else its gain, until `effort` is spent. Returns how many are done."""
    end = state.effort[0] + effort
    for i, chosen in enumerate(which):
        assets = members[first_member[chosen] : first_member[chosen + 1]]
        if exactly:
            state.trail_end[0] = 0
            found[i] = change(layout, state, assets, FAIL)
            undo(layout, state, assets, NONE)
        else:
            found[i] = gain(layout, state, assets, False)
        if state.effort[0] >= end:
            return i + 1
    return len(which)
