"""What `what-if --why` says of each asset under each set on the map, packed small for the assets' cards."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from pandas.util import hash_array

from resilience_graph import progress
from resilience_graph.case import Case
from resilience_graph.case.supply import Supply
from resilience_graph.model import Floats, Indices, edges_of
from resilience_graph.output.report.scenarios import ShownSet, Supplies
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.what_if.causes import Causes
from resilience_graph.studies.what_if.why import Naming, Why
from resilience_graph.words import NOTHING, percent, service_name

# Of accounts that differ, each of which takes about half a millisecond and 300 bytes. A set may use half of what is
# left, and then its slighter losses go untold.
_MOST_ACCOUNTS = 16_000
_LEAST_FOR_A_SET = 100
_SUPPLIERS_TOLD = 5
_BLANKS = re.compile(r"(\0\d+\0|\d+(?:\.\d+)?%)")  # an asset's row, or a percentage


class _Blanks(Naming):
    """Leaves each asset's row in a sentence, for the scripts to make a button of."""

    def label(self, row: int) -> str:
        return f"\0{row}\0"

    name = label

    def labels(self, rows: Indices) -> list[str]:
        return [self.label(row) for row in rows.tolist()]

    def service(self, name: str) -> str:
        return service_name(name)


class _Pool(dict[Hashable, int]):
    """Keeps each thing once, and gives its number."""

    def __missing__(self, thing: Hashable) -> int:
        self[thing] = len(self)
        return self[thing]


class _Cards:
    """The pools are described in why.js, which reads them."""

    def __init__(self, scene: Scene, case: Case) -> None:
        self._case, self._naming = case, _Blanks(case.network.assets)
        self._is_followed = scene.followed_to == case.system.stages
        self.pools = {name: _Pool() for name in ("forms", "sentences", "steps", "suppliers", "accounts")}
        self._known: dict[tuple[int, int], int] = {}
        self._room = _MOST_ACCOUNTS

    def under(self, failed: Indices, supply: Supply) -> dict[str, Any]:
        causes = Causes(self._case, failed, supply=supply)
        why, rows = Why(causes, self._naming), self._worth_telling(supply.losses)
        if self._case.system.flows is not None:  # a shortage depends on more than what lies upstream
            self._known.clear()
        room, told = max(_LEAST_FOR_A_SET, self._room // 2), {}
        for plight in zip(rows.tolist(), self._plights(supply.losses)[rows].tolist(), strict=True):
            if plight not in self._known and room:
                self._known[plight] = self._account(why, plight[0])
                room, self._room = room - 1, self._room - 1
            if plight in self._known:
                told[plight[0]] = self._known[plight]
        blamed = [[causes.culprits(each).tolist(), each.consumers.tolist()] for each in supply.shortfalls]
        return {"assets": list(told), "accounts": list(told.values()), "shortages": blamed}

    def _worth_telling(self, losses: Floats) -> Indices:
        """Those that lose service, the worst hit first, and then those that a backup may have saved."""
        system, edges = self._case.system, edges_of(self._case.network)
        is_hit = losses[-1] > NOTHING
        is_told = is_hit.copy()
        is_told[edges.dependant[(system.backup > 0) & is_hit[edges.supplier]]] = True
        if system.flows is not None:
            is_told[system.flows.node[system.flows.backup > 0]] = True
        rows = np.flatnonzero(is_told & (self._is_followed | (losses[0] > 0)))
        return rows[np.argsort(-losses[-1, rows], kind="stable")]

    def _plights(self, losses: Floats) -> np.ndarray:
        """By asset, a digest of its losses and of all those upstream. Sets that agree in it give the same account."""
        edges = edges_of(self._case.network)
        felt = np.flatnonzero((losses[-1] > 0)[edges.supplier])
        digests = np.zeros(losses.shape[1], np.uint64)
        for stage in losses:
            digests = hash_array(digests ^ hash_array(stage))
        for _ in range(self._case.system.stages):
            np.add.at(digests, edges.dependant[felt], hash_array(digests[edges.supplier[felt]] ^ hash_array(felt)))
        return digests

    def _account(self, why: Why, row: int) -> int:
        account, own, pools = why.account(row), self._naming.label(row), self.pools

        def told(sentence: str, subject: str = "It") -> int:
            return self._sentence(subject + sentence.removeprefix(own) if sentence.startswith(own) else sentence)

        steps = (
            (each.asset, told(each.words, "This asset"), int(each.is_guess), int(each.over_network))
            for each in account.chain
        )
        suppliers, count = [], 0
        if passing := why.passing(row):
            (intake, order), passed_on = passing, passing[0].passed_on
            count = len(order)
            for at in order[:_SUPPLIERS_TOLD].tolist():
                figures = int(intake.edges[at]), percent(intake.felt[at]), percent(passed_on[at])
                suppliers.append(pools["suppliers"][figures])
        whole = (
            tuple(map(told, account.sentences)),
            tuple(pools["steps"][step] for step in steps),
            tuple(map(told, account.guesses)),
            tuple(suppliers),
            count,
        )
        return pools["accounts"][whole]

    def _sentence(self, text: str) -> int:
        pieces = _BLANKS.split(text)
        blanks = (piece if piece.endswith("%") else int(piece.strip("\0")) for piece in pieces[1::2])
        return self.pools["sentences"][(self.pools["forms"][tuple(pieces[::2])], *blanks)]


def for_scripts(scene: Scene, scenarios: Sequence[ShownSet], after: Supplies) -> dict[str, Any]:
    """`cards` has the pools, then `sets`, by position on the map, and `normal`, for when nothing fails."""
    if scene.case is None:
        return {"cards": None}
    cards, mapped = _Cards(scene, scene.case), [each.contingency for each in scenarios if each.on_map]
    sets = {}
    with progress.task("Explaining the worst sets", total=len(mapped)) as bar:
        for each in sorted(mapped, key=lambda each: (each.rank, -len(each.chosen))):  # the headline's first
            sets[each] = cards.under(np.sort(scene.rows(each.assets)), after[each.assets])
            bar.advance()
    normal = cards.under(np.empty(0, np.int64), after[()])
    pools = {name: list(pool) for name, pool in cards.pools.items()}
    return {"cards": {**pools, "sets": [sets[each] for each in mapped], "normal": normal}}
