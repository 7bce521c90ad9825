"""Finding the assets that a dependency file names, and giving undirected links a direction."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.dependencies import reversed_links
from resilience_graph.loaders.identity import whole_id
from resilience_graph.loaders.numbers import plain_signs
from resilience_graph.loaders.text import fold
from resilience_graph.model.names import AMBIGUOUS, UNKNOWN, NameIndex
from resilience_graph.words import counted, listed, option


class AssetFinder:
    """`NameIndex`, and the further ways in which tables of links spell an asset."""

    def __init__(self, assets: pd.DataFrame) -> None:
        self._assets = assets if "key" in assets else assets.assign(key=assets["source"] + ":" + assets["id"])
        self._names = NameIndex(self._assets)
        self.keys = self._assets["key"].astype("str")

    def find(self, texts: pd.Series) -> np.ndarray:
        """Return the row of each text's asset, or a negative number."""
        rows = self._names.find(texts)
        respellings: tuple[Callable[[pd.Series], np.ndarray], ...] = (
            lambda left: self._names.find(left.map(_with_whole_id)),
            lambda left: self._find_pairs(left, "source", "id"),
            lambda left: self._find_pairs(left, "class", "id"),
            lambda left: self._find_pairs(left, "source", "name"),
        )
        for find in respellings:
            if (unknown := rows == UNKNOWN).any():
                codes, distinct = pd.factorize(texts[unknown])
                rows[unknown] = find(pd.Series(distinct))[codes]
        return rows

    def _find_pairs(self, texts: pd.Series, network: str, member: str) -> np.ndarray:
        """Look up `Power:12`, where the network is a source or a class in any spelling."""
        rows: dict[tuple[str, str], int] = {}
        folded = {name: fold(name) for name in self._assets[network].unique()}
        for row, pair in enumerate(zip(self._assets[network].map(folded), self._assets[member], strict=True)):
            rows[pair] = AMBIGUOUS if pair in rows else row
        pairs = (_with_whole_id(text).partition(":") for text in texts)
        return np.array([rows.get((fold(first), second), UNKNOWN) if second else UNKNOWN for first, _, second in pairs])

    def complaint(self, text: str) -> str:
        network, _, bare_id = text.rpartition(":")
        ids = self._assets["id"]
        padded = self.keys[(ids.str.lstrip("0") == bare_id) & (ids != bare_id)]
        if len(padded):
            return f"There is no asset {text!r}, but there is {listed(padded)}. Restore the leading zeros in the file."
        sources = self._assets["source"].unique()
        if network and fold(network) not in map(fold, sources):
            known = f"The sources are {listed(sources)}." if len(sources) else "Load the assets first."
            return f"There is no asset {text!r}, and no source {network!r}. {known}"
        return self._names.complaint(text)

    def origins(self, words: Sequence[str], path: Path) -> np.ndarray:
        """Return the rows of the assets that these words mean, each a class or one asset."""
        classes = self._assets["class"]
        by_fold = {fold(name): name for name in classes.unique()}
        chosen = classes.isin([by_fold[fold(word)] for word in words if fold(word) in by_fold])
        others = pd.Series([word for word in words if fold(word) not in by_fold], dtype="str")
        rows = self.find(others)
        if (rows < 0).any():
            raise ResilienceError(
                f"{path}: no class or single asset is {listed(map(repr, others[rows < 0]))}. "
                f"Give {option('away_from')} an asset's key or one of {listed(by_fold.values(), most=20)}."
            )
        return np.union1d(np.flatnonzero(chosen), rows)


def _with_whole_id(text: str) -> str:
    network, colon, bare_id = text.rpartition(":")
    return network + colon + whole_id(plain_signs(bare_id))


def oriented(links: pd.DataFrame, origins: np.ndarray, asset_count: int, unit: str) -> tuple[pd.DataFrame, list[str]]:
    """Make the end that is more links from an origin depend on the other. The ends are rows of the assets."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    first, second = links["asset"].to_numpy(), links["supplier"].to_numpy()
    graph = coo_array((np.ones(len(links)), (first, second)), shape=(asset_count, asset_count)).tocsr()
    hops = dijkstra(graph, directed=False, indices=origins, unweighted=True, min_only=True)
    unreached = np.isinf(hops[first])
    level = (hops[first] == hops[second]) & ~unreached
    notices = []
    if level.any():
        notices.append(
            f"Left out {counted(int(level.sum()), 'link')} whose ends are equally far from the supply "
            f"({unit} {listed(links['line'][level])})."
        )
    if unreached.any():
        notices.append(
            f"No supply reaches {counted(int(unreached.sum()), 'link')} ({unit} {listed(links['line'][unreached])}), "
            f"so they stay two-way, which understates the loss. Add their origin with {option('away_from')}."
        )
    forward, backward = (hops[first] > hops[second]) | unreached, (hops[first] < hops[second]) | unreached
    table = pd.concat([links[forward], reversed_links(links[backward])])
    return table.sort_values("line", kind="stable", ignore_index=True), notices
