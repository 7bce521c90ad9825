"""Assets and groups in order of what the failure of each alone would lose."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.evaluator import Evaluator, Stop
from resilience_graph.case import Case
from resilience_graph.model import Floats, Indices, Network, edges_of, worst_first
from resilience_graph.model.network import can_fail
from resilience_graph.studies.analyze.findings import Finding
from resilience_graph.words import NOTHING

RANKING_COLUMNS = ["rank", "key", "name", "class", "single_loss", "worst_set_sizes", "service_level", "weight"]
GROUP_RANKING_COLUMNS = ["rank", "key", "size", "single_loss", "worst_set_sizes"]
SNAPSHOT_COLUMNS = ["key", "latitude", "longitude", "supply_digest"]
UNKNOWN_SUPPLY = -1  # the digest of an outside asset that was extracted without its suppliers


class SingleLosses:
    """What each of some sets loses if it alone fails. Where that takes a solver, each starts as an upper estimate."""

    def __init__(self, case: Case, keys: pd.Index, first_member: Indices, members: Indices) -> None:
        self.keys, self._first, self._members = keys, first_member, members
        self._evaluator: Evaluator = case.evaluator
        estimator = case.evaluator.estimator
        self.losses = estimator.losses_of_sets(first_member, members).copy()
        self.is_estimate = np.zeros(len(keys), np.bool_)
        if estimator is not case.evaluator:  # no set loses less than the base, so an estimate that low is exact
            base = case.evaluator.base_loss
            self.is_estimate = self.losses > base * (1 + NOTHING)
            self.losses[~self.is_estimate] = base

    def make_exact(self, stop: Stop) -> None:
        """The greatest first, so that the top of a ranking is the first to be right."""
        waiting = [place for place in worst_first(self.losses) if self.is_estimate[place]]
        if not waiting:
            return
        with progress.task("Ranking single failures", total=len(waiting)) as bar:
            for place in waiting:
                if stop():
                    return
                self.losses[place] = self._evaluator.loss(self._members[self._first[place] : self._first[place + 1]])
                self.is_estimate[place] = False
                bar.advance()


def ranked_rows(case: Case) -> Indices:
    """The region's assets, of the classes that can fail, and the outside suppliers that may."""
    inside = case.network.assets["inside"].to_numpy()
    return np.union1d(np.flatnonzero(inside & can_fail(case.network)), case.candidates.members)


def single_losses(case: Case, rows: Indices) -> SingleLosses:
    return SingleLosses(case, pd.Index(case.network.assets["key"].iloc[rows]), np.arange(len(rows) + 1), rows)


def group_losses(case: Case) -> SingleLosses:
    return SingleLosses(case, case.candidates.keys, case.candidates.first_member, case.candidates.members)


def rank_assets(
    case: Case, rows: Indices, singles: SingleLosses, findings: Sequence[Finding], after_worst: Floats
) -> pd.DataFrame:
    """The ranking, indexed by row of the network. `after_worst` has the losses under the largest worst set."""
    worst = {found.k: found.contingencies[0].assets for found in findings if found.contingencies}
    levels = 1 - after_worst[-1]
    assets = case.network.assets.iloc[rows].assign(single_loss=singles.losses, service_level=levels[rows])
    return _ranked(assets, worst)[RANKING_COLUMNS]


def rank_groups(case: Case, singles: SingleLosses, findings: Sequence[Finding]) -> pd.DataFrame:
    candidates = case.candidates
    worst = {found.k: found.contingencies[0].chosen for found in findings if found.contingencies}
    sizes = np.diff(candidates.first_member)
    groups = pd.DataFrame({"key": candidates.keys, "size": sizes, "single_loss": singles.losses})
    return _ranked(groups, worst)[GROUP_RANKING_COLUMNS].reset_index(drop=True)


def _ranked(rows: pd.DataFrame, worst: dict[int, tuple[str, ...]]) -> pd.DataFrame:
    """Rows come in key order, which the stable sort keeps among ties."""
    rows = rows.take(worst_first(rows["single_loss"].to_numpy()))
    sizes = defaultdict(list)
    for k, keys in worst.items():
        for key in keys:
            sizes[key].append(k)
    worst_set_sizes = [sizes.get(key, []) for key in rows["key"].tolist()]
    return rows.assign(rank=np.arange(1, len(rows) + 1), worst_set_sizes=worst_set_sizes)


def snapshot(network: Network, rows: Indices) -> pd.DataFrame:
    """Enough of each asset to tell later whether it moved or changed suppliers."""
    edges = edges_of(network)
    key_digests = pd.util.hash_array(network.assets["key"].to_numpy(dtype=object), categorize=False)
    millionths = (network.dependencies["share"].to_numpy() * 1e6).round().astype(np.uint64)
    running = np.append(np.uint64(0), np.cumsum(key_digests[edges.supplier] * (2 * millionths + 1)))  # wraps around
    digests = np.diff(running[edges.first]).view(np.int64)
    digests[~network.assets["inside"].to_numpy() & (np.diff(edges.first) == 0)] = UNKNOWN_SUPPLY
    return network.assets.assign(supply_digest=digests).iloc[rows][SNAPSHOT_COLUMNS].reset_index(drop=True)
