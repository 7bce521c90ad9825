"""Parts of the candidates, each of which lists its subsets in falling order of surplus: loss less price.

Loss is subadditive, so a pair of subsets from two parts has at most the sum of their surpluses. A joined part looks at
pairs in the order of that sum, and lists one once its true surplus is no less than all sums still to come.

A member whose gain falls short of its price is a waste: any set that holds the same others has that much more surplus
without it. Subsets that waste more than the tolerance are discarded.

Kernels allocate nothing, so lists are linked and heaps are skew, in pools that `Lists` enlarges between calls.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilience_graph.cascade import abreast as abreast_module
from resilience_graph.cascade import kernels as cascade
from resilience_graph.cascade.abreast import GAINS, LOSSES, Abreast, follow
from resilience_graph.cascade.compiling import ZERO, KernelCache, inlined, step
from resilience_graph.cascade.kernels import touch
from resilience_graph.cascade.layout import Layout, State
from resilience_graph.cascade.vectors import WIDTH
from resilience_graph.model import Floats, Indices

cache = KernelCache("merge", __file__, *abreast_module.SOURCES, *cascade.SOURCES)

NONE = ZERO - 1
ROUNDING = 1e-13  # relative to a loss
TURN = 4096  # steps that one part takes before its sibling does
PATIENCE = 100  # steps, after which a part's bound is passed up although it has listed nothing
LOOK_AHEAD = 3 * WIDTH  # pairs, among which work is sought to fill a vector
_STEP_EFFORT = 20
# What is known of a pair's surplus. Of equal ones the best known comes first, so that ties are not all explored.
_CHECKED, _MEASURED, _BOUNDED = ZERO, ZERO + 1, ZERO + 2


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# `last` is a blank that the part's next subset will fill, and `caller` the part that waits for this one.
PART = _record("left right first last heap steps caller deadline")
SUBSET = _record("next start size", "surplus loss")  # a blank has no next
MEMBER = _record("candidate", "margin")  # a low guess at its gain beside the others, less its price
PAIR = _record("kind left right start below beside", "surplus loss")  # `below` and `beside` link its heap
COUNTS = _record("parts subsets members pairs free_pair working steps longest", "tolerance least_waste")


class Pools(NamedTuple):
    counts: NDArray[Any]  # one COUNTS: how much of each pool is in use, and where the work stands
    parts: NDArray[Any]
    subsets: NDArray[Any]
    used: Floats  # by subset and resource
    members: NDArray[Any]
    pairs: NDArray[Any]
    held: Indices  # scratch: the pairs that are being worked on, and then those passed over
    capacity: Floats  # by resource
    prices: Floats  # by candidate
    first_asset: Indices  # by candidate, into `assets`
    assets: Indices


@cache.kernel
def advance(layout: Layout, state: State, abreast: Abreast, pools: Pools, root: int, effort: int) -> None:
    """Work until the root lists a subset or its patience ends, `effort` is spent, or a pool is nearly full."""
    counts, end = pools.counts[0], state.effort[0] + effort
    if counts.working == NONE:
        _call(pools, root, NONE)
    while counts.working != NONE and state.effort[0] < end and has_room(pools):
        part = pools.parts[counts.working]
        last, steps = part.last, part.steps
        awaited = _step(layout, state, abreast, pools, part)
        counts.steps += part.steps - steps
        state.effort[0] += _STEP_EFFORT * (part.steps - steps)
        if awaited != NONE:
            _call(pools, awaited, counts.working)
        elif part.last != last or part.heap == NONE or counts.steps >= part.deadline:
            counts.working = part.caller


@inlined
def _call(pools: Pools, part: int, caller: int) -> None:
    pools.parts[part].caller, pools.parts[part].deadline = caller, pools.counts[0].steps + PATIENCE
    pools.counts[0].working = part


@inlined
def has_room(pools: Pools) -> bool:
    counts = pools.counts[0]
    return (
        counts.subsets < len(pools.subsets)
        and counts.pairs + 2 * LOOK_AHEAD <= len(pools.pairs)
        and counts.members + LOOK_AHEAD * counts.longest <= len(pools.members)
    )


@inlined
def _step(layout: Layout, state: State, abreast: Abreast, pools: Pools, part: Any) -> int:
    """Take one step towards listing the next subset, or else name the part that must take one first."""
    part.steps += 1
    pair = pools.pairs[part.heap]
    if pair.kind == _CHECKED:
        _list(pools, part)
    elif pair.kind == _BOUNDED and _sum(pools, part, pair.left, pair.right) < pair.surplus:
        _queue_again(pools, part, _pop(pools, part))
    elif pair.kind == _BOUNDED and _awaited(pools, part, pair) != NONE:
        return _awaited(pools, part, pair)
    else:
        _settle(layout, state, abreast, pools, part)
    return NONE


@inlined
def _bound(pools: Pools, part: int, subset: int) -> float:
    """No subset from this one on has more surplus."""
    if pools.subsets[subset].next != NONE:
        return pools.subsets[subset].surplus
    heap = pools.parts[part].heap
    return -np.inf if heap == NONE else pools.pairs[heap].surplus


@inlined
def _sum(pools: Pools, part: Any, left: int, right: int) -> float:
    return _bound(pools, part.left, left) + _bound(pools, part.right, right)


@inlined
def _awaited(pools: Pools, part: Any, pair: Any) -> int:
    """Of two, the one that has had less work, so that the bound of each tightens early."""
    if pools.subsets[pair.right].next != NONE:
        return part.left if pools.subsets[pair.left].next == NONE else NONE
    if pools.subsets[pair.left].next != NONE:
        return part.right
    return part.right if pools.parts[part.right].steps // TURN < pools.parts[part.left].steps // TURN else part.left


@inlined
def _settle(layout: Layout, state: State, abreast: Abreast, pools: Pools, part: Any) -> None:
    """Measure the leading pairs, or check a member of each for waste, all in one pass over the cascade."""
    taken, passed, sources = ZERO, ZERO + WIDTH, ZERO
    for _ in range(LOOK_AHEAD):
        if taken == WIDTH or part.heap == NONE:
            break
        part.steps += 1
        number = _pop(pools, part)
        pair = pools.pairs[number]
        if pair.kind == _BOUNDED and _sum(pools, part, pair.left, pair.right) < pair.surplus:
            _queue_again(pools, part, number)
        elif pair.kind == _CHECKED or (pair.kind == _BOUNDED and _awaited(pools, part, pair) != NONE):
            pools.held[passed] = number
            passed += 1
        elif _needs_cascade(pools, part, number):
            sources = _mark(state, abreast, pools, pair, taken, sources)
            pools.held[taken] = number
            taken += 1
    if taken:
        follow(layout, state, abreast, sources)
    for place in range(taken):
        _learn(pools, part, pools.held[place], abreast.totals[LOSSES, place], abreast.totals[GAINS, place])
    for number in pools.held[WIDTH:passed]:
        _push(pools, part, number)


@inlined
def _needs_cascade(pools: Pools, part: Any, number: int) -> bool:
    """If it does not, the pair is dealt with here."""
    pair = pools.pairs[number]
    left, right = pools.subsets[pair.left], pools.subsets[pair.right]
    if pair.kind == _MEASURED:
        if pair.start == NONE:
            _spell_out(pools, pair)
        suspect = _suspect(pools, pair)
        if suspect != NONE:
            return True
        pair.kind = _CHECKED
    else:
        queue(pools, part, pair.left, right.next)
        if pair.right == pools.parts[part.right].first:
            queue(pools, part, left.next, pair.right)
        for resource in range(len(pools.capacity)):
            if pools.used[pair.left, resource] + pools.used[pair.right, resource] > pools.capacity[resource]:
                _free(pools, number)
                return False
        if left.loss and right.loss:
            return True
        pair.kind, pair.loss = _MEASURED, left.loss + right.loss
    _push(pools, part, number)
    return False


@inlined
def _spell_out(pools: Pools, pair: Any) -> None:
    """Give it members of its own. None has lost more of its gain than the two subsets overlap."""
    counts = pools.counts[0]
    pair.start = counts.members
    overlap = pools.subsets[pair.left].loss + pools.subsets[pair.right].loss - pair.loss
    for side in (pair.left, pair.right):
        subset = pools.subsets[side]
        for place in range(subset.start, subset.start + subset.size):
            pools.members[counts.members].candidate = pools.members[place].candidate
            pools.members[counts.members].margin = pools.members[place].margin - overlap
            counts.members += 1


@inlined
def _size(pools: Pools, pair: Any) -> int:
    return pools.subsets[pair.left].size + pools.subsets[pair.right].size


@step
def _suspect(pools: Pools, pair: Any) -> int:
    """The member that looks most wasteful, if any looks too much so."""
    suspect, least = NONE, -pools.counts[0].tolerance
    for place in range(pair.start, pair.start + _size(pools, pair)):
        if pools.members[place].margin < least:
            suspect, least = place, pools.members[place].margin
    return suspect


@inlined
def _mark(state: State, abreast: Abreast, pools: Pools, pair: Any, cascade: int, sources: int) -> int:
    """Fail the pair's assets in one of the cascades; but those of a suspect are to be added to the others'."""
    suspect = pools.members[_suspect(pools, pair)].candidate if pair.kind == _MEASURED else NONE
    for side in (pair.left, pair.right):
        subset = pools.subsets[side]
        for place in range(subset.start, subset.start + subset.size):
            candidate = pools.members[place].candidate
            marks = abreast.added if candidate == suspect else abreast.failed
            for asset in pools.assets[pools.first_asset[candidate] : pools.first_asset[candidate + 1]]:
                marks[asset, cascade] = 1.0
                sources = touch(state, asset, sources)
    return sources


@inlined
def _learn(pools: Pools, part: Any, number: int, loss: float, gain: float) -> None:
    pair, counts = pools.pairs[number], pools.counts[0]
    if pair.kind == _BOUNDED:
        apart = pools.subsets[pair.left].loss + pools.subsets[pair.right].loss
        pair.surplus -= apart - loss if apart - loss > ROUNDING * apart else 0.0
        pair.kind, pair.loss = _MEASURED, loss
    else:
        member = pools.members[_suspect(pools, pair)]
        member.margin = gain - pools.prices[member.candidate]
        if member.margin < -counts.tolerance:
            counts.least_waste = min(counts.least_waste, -member.margin)
            _free(pools, number)
            return
    _push(pools, part, number)


@inlined
def _list(pools: Pools, part: Any) -> None:
    number, counts = _pop(pools, part), pools.counts[0]
    pair, subset = pools.pairs[number], pools.subsets[part.last]
    subset.surplus, subset.loss, subset.start, subset.size = pair.surplus, pair.loss, pair.start, _size(pools, pair)
    for resource in range(len(pools.capacity)):
        pools.used[part.last, resource] = pools.used[pair.left, resource] + pools.used[pair.right, resource]
    subset.next = part.last = counts.subsets
    pools.subsets[part.last].next = NONE
    counts.subsets += 1
    _free(pools, number)


@cache.kernel
def begin(pools: Pools, number: int) -> None:
    """Queue the first pair of a part that has just been joined."""
    part = pools.parts[number]
    queue(pools, part, pools.parts[part.left].first, pools.parts[part.right].first)


@step
def queue(pools: Pools, part: Any, left: int, right: int) -> None:
    surplus, counts = _sum(pools, part, left, right), pools.counts[0]
    if surplus > -np.inf:
        number = counts.free_pair
        if number == NONE:
            number = counts.pairs
            counts.pairs += 1
        else:
            counts.free_pair = pools.pairs[number].below
        pair = pools.pairs[number]
        pair.kind, pair.left, pair.right, pair.start, pair.surplus = _BOUNDED, left, right, NONE, surplus
        _push(pools, part, number)


@inlined
def _queue_again(pools: Pools, part: Any, number: int) -> None:
    """With the lower bound that its parts now give."""
    _free(pools, number)
    queue(pools, part, pools.pairs[number].left, pools.pairs[number].right)


@inlined
def _free(pools: Pools, number: int) -> None:
    pools.pairs[number].below, pools.counts[0].free_pair = pools.counts[0].free_pair, number


@inlined
def _push(pools: Pools, part: Any, number: int) -> None:
    pools.pairs[number].below = pools.pairs[number].beside = NONE
    part.heap = _melded(pools.pairs, part.heap, number)


@inlined
def _pop(pools: Pools, part: Any) -> int:
    number = part.heap
    part.heap = _melded(pools.pairs, pools.pairs[number].below, pools.pairs[number].beside)
    return number


@step
def _melded(pairs: NDArray[Any], one: int, other: int) -> int:
    """Two skew heaps as one."""
    top = tail = NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and _comes_first(pairs[other], pairs[one])):
            one, other = other, one
        if tail == NONE:
            top = one
        else:
            pairs[tail].below = one
        if other == NONE:
            break
        tail, one = one, pairs[one].beside
        pairs[tail].beside = pairs[tail].below
    return top


@inlined
def _comes_first(one: Any, other: Any) -> bool:
    if one.surplus != other.surplus:
        return one.surplus > other.surplus
    if one.kind != other.kind:
        return one.kind < other.kind
    return one.left < other.left if one.left != other.left else one.right < other.right
