"""Assets and groups in order of what the failure of each alone would lose."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.model.analysis import (
    GROUP_RANKING_COLUMNS,
    RANKING_COLUMNS,
    SNAPSHOT_COLUMNS,
    UNKNOWN_SUPPLY,
    Finding,
)
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Indices
from resilience_graph.model.threat import Candidates

_TIE_DIGITS = 11  # losses that agree to this many digits of the largest differ by rounding alone


def single_losses(network: Network, candidates: Candidates, cascade: Cascade) -> pd.Series:
    """By row of the network, for the region's assets and the outside suppliers that may fail."""
    rows = np.union1d(np.flatnonzero(network.assets["inside"]), candidates.members)
    return pd.Series(cascade.losses_of_sets(np.arange(len(rows) + 1), rows), index=rows)


def rank_assets(network: Network, singles: pd.Series, cascade: Cascade, findings: Sequence[Finding]) -> pd.DataFrame:
    """The ranking, indexed by row of the network."""
    worst = {found.k: found.contingencies[0].assets for found in findings if found.contingencies}
    failed = np.flatnonzero(network.assets["key"].isin(worst[max(worst)] if worst else ()))
    rows = singles.index.to_numpy()
    assets = network.assets.iloc[rows].assign(single_loss=singles, service_level=1 - cascade.losses(failed)[-1][rows])
    return _ranked(assets, worst)[RANKING_COLUMNS]


def rank_groups(candidates: Candidates, cascade: Cascade, findings: Sequence[Finding]) -> pd.DataFrame:
    worst = {found.k: found.contingencies[0].chosen for found in findings if found.contingencies}
    losses = cascade.losses_of_sets(candidates.first_member, candidates.members)
    groups = pd.DataFrame({"key": candidates.keys, "size": np.diff(candidates.first_member), "single_loss": losses})
    return _ranked(groups, worst)[GROUP_RANKING_COLUMNS].reset_index(drop=True)


def _ranked(rows: pd.DataFrame, worst: dict[int, tuple[str, ...]]) -> pd.DataFrame:
    """Rows come in key order, which the stable sort keeps among ties."""
    losses = rows["single_loss"].to_numpy()
    rows = rows.take(np.argsort(-(losses / (losses.max() or 1)).round(_TIE_DIGITS), kind="stable"))
    sizes = defaultdict(list)
    for k, keys in worst.items():
        for key in keys:
            sizes[key].append(k)
    worst_set_sizes = [sizes.get(key, []) for key in rows["key"].tolist()]
    return rows.assign(rank=np.arange(1, len(rows) + 1), worst_set_sizes=worst_set_sizes)


def snapshot(network: Network, rows: Indices) -> pd.DataFrame:
    """Enough of each asset to tell later whether it moved or changed suppliers."""
    key_digests = pd.util.hash_array(network.assets["key"].to_numpy(dtype=object), categorize=False)
    millionths = (network.dependencies["share"].to_numpy() * 1e6).round().astype(np.uint64)
    running = np.append(np.uint64(0), np.cumsum(key_digests[network._supplier] * (2 * millionths + 1)))  # wraps around
    digests = np.diff(running[network._first_edge]).view(np.int64)
    digests[~network.assets["inside"].to_numpy() & (np.diff(network._first_edge) == 0)] = UNKNOWN_SUPPLY
    return network.assets.assign(supply_digest=digests).iloc[rows][SNAPSHOT_COLUMNS].reset_index(drop=True)
