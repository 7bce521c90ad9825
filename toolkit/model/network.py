"""Assets and their dependencies, in memory."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inference.shares import derive_dependencies
from resilience_graph.model import tables
from resilience_graph.model.names import Names
from resilience_graph.model.problem import Flags, Indices, runs
from resilience_graph.model.region import Region
from resilience_graph.model.rules import Rules
from resilience_graph.summary import counted

DEPENDENCY_COLUMNS = ["asset", "supplier", "service", "share", "distance_km", "origin"]
KeyFinder = Callable[[list[str]], list[str]]


class Network:
    """Assets and the dependencies between them. Treat both tables as read-only.

    `assets` is in key order, with the columns key, source, id, name, class, latitude, longitude, weight, capacity and
    inside, which is false for a supplier that lies outside the region. `dependencies` has the columns asset, supplier,
    service, share, distance_km and origin.
    """

    assets: pd.DataFrame
    dependencies: pd.DataFrame
    rules: Rules
    _stated: pd.DataFrame | None  # the user's own rows; None in an extract, which cannot be inferred again
    _revision: int | None  # of the graph that it was read from
    _key_finder: KeyFinder | None  # an extract's way to look names up in the whole inventory

    def __init__(
        self,
        assets: pd.DataFrame,
        dependencies: pd.DataFrame | None = None,
        *,
        rules: Rules | str | Path | None = None,
        infer: bool = False,
    ) -> None:
        """Join tables like those of `read_assets` and `read_dependencies`. `infer` adds what the rules imply."""
        rules = Rules.load(rules)
        assets = tables.standard_assets(assets, rules)
        stated = tables.standard_stated(dependencies, assets, rules)
        self._hold(assets, derive_dependencies(assets, stated, rules, infer=infer), rules, None)
        self._stated = stated

    @classmethod
    def _of(
        cls,
        assets: pd.DataFrame,
        dependencies: pd.DataFrame,
        rules: Rules,
        revision: int | None = None,
        key_finder: KeyFinder | None = None,
    ) -> "Network":
        """Hold finished tables, in any row order, with every share as it is. Both ends of each edge are keys."""
        network = cls.__new__(cls)
        network._hold(assets.sort_values("key", ignore_index=True), dependencies, rules, revision)
        network._key_finder = key_finder
        return network

    def _hold(self, assets: pd.DataFrame, edges: pd.DataFrame, rules: Rules, revision: int | None) -> None:
        # One order for assets and edges makes every sum, and so every tie, the same from files and from the graph.
        asset, supplier = (_rows_of(edges[end], assets) for end in ("asset", "supplier"))
        service = edges["service"].astype(pd.CategoricalDtype(list(rules.services))).array
        order = np.argsort((asset * len(rules.services) + service.codes) * len(assets) + supplier, kind="stable")
        self.assets = assets if "inside" in assets else assets.assign(inside=True)
        self.dependencies = (
            edges.reindex(columns=DEPENDENCY_COLUMNS)
            .assign(asset=tables.as_keys(asset, assets), supplier=tables.as_keys(supplier, assets), service=service)
            .astype({"share": float, "distance_km": float, "origin": pd.CategoricalDtype(["inferred", "stated"])})
            .take(order)
            .reset_index(drop=True)
        )
        self.rules, self._revision, self._stated, self._key_finder = rules, revision, None, None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_key_finder": None}  # a connection cannot travel to another process

    def __repr__(self) -> str:
        edges = counted(len(self.dependencies), "dependency", "dependencies")
        return f"<Network of {counted(len(self.assets), 'asset')} and {edges}>"

    @cached_property
    def _names(self) -> Names:
        return Names(self.assets, classes=self.rules.classes)

    @cached_property
    def _dependant(self) -> Indices:
        """By edge, the row of the asset that needs the supply."""
        return self.dependencies["asset"].cat.codes.to_numpy(dtype=np.int64)

    @cached_property
    def _supplier(self) -> Indices:
        return self.dependencies["supplier"].cat.codes.to_numpy(dtype=np.int64)

    @cached_property
    def _first_edge(self) -> Indices:
        return np.searchsorted(self._dependant, np.arange(len(self.assets) + 1))

    def _matching(self, classes_or_assets: Iterable[str]) -> Flags:
        """Which assets are of these classes, or are named."""
        texts = list(classes_or_assets)
        chosen = self.assets["class"].isin([text for text in texts if text in self.rules.classes]).to_numpy(copy=True)
        rows = self._rows(text for text in texts if text not in self.rules.classes)
        chosen[rows[rows >= 0]] = True
        return chosen

    def _rows(self, names: Iterable[str]) -> Indices:
        """The row of each named asset, or -1 for one that exists but lies beyond this extract, and so cannot matter."""
        texts = list(names)
        if not texts:
            return np.empty(0, np.int64)
        if self._key_finder is None:
            return self._names.rows(texts)
        return pd.Index(self.assets["key"]).get_indexer(self._key_finder(texts)).astype(np.int64)

    def _keys(self, names: list[str]) -> list[str]:
        """The keys of named assets, judged in the whole inventory, so that a name means the same in every region."""
        if self._key_finder is not None:
            return self._key_finder(names)
        return self.assets["key"].iloc[self._names.rows(names)].tolist()

    def _upstream(self, start: Flags, hops: int) -> Flags:
        """`start` and its suppliers, up to `hops` dependencies away."""
        reached, front = start.copy(), np.flatnonzero(start)
        for _ in range(hops):
            if reached.all() or not len(front):
                break
            suppliers = self._supplier[runs(self._first_edge, front)]
            front = np.unique(suppliers[~reached[suppliers]])
            reached[front] = True
        return reached

    def _extract(self, region: Region, hops: int) -> "Network":
        """The region and what lies upstream of it, exactly as the graph would give them."""
        inside = region.contains(self.assets["latitude"], self.assets["longitude"]) & self.assets["inside"].to_numpy()
        if not inside.any():
            raise ResilienceError(f"There is no asset {region}. Widen the region, and check its coordinates' order.")
        return self._around(inside, hops)

    def _around(self, inside: Flags, hops: int) -> "Network":
        """These assets as a region. Those exactly `hops` away come without their own suppliers, which cannot matter."""
        supplied = self._upstream(inside, hops - 1)
        assets = self.assets.assign(inside=inside)[self._upstream(supplied, 1)]
        return Network._of(assets, self.dependencies[supplied[self._dependant]], self.rules, self._revision, self._keys)

    def _fingerprint(self) -> str:
        """A digest of all the data that an answer can depend on."""
        digest = hashlib.sha256("\0".join([*self.assets["key"].tolist(), *self.assets["class"].tolist()]).encode())
        if "group" in self.assets:
            digest.update("\0".join(self.assets["group"].fillna("").tolist()).encode())
        service_names = self.dependencies["service"].cat.remove_unused_categories().cat
        digest.update("\0".join(service_names.categories).encode())
        numbers = [self.assets[column] for column in ("weight", "inside", "latitude", "longitude")]
        numbers += [self._dependant, self._supplier, service_names.codes, self.dependencies["share"]]
        for column in numbers:
            digest.update(np.nan_to_num(np.asarray(column, dtype="<f8"), nan=-999).round(10).tobytes())
        return digest.hexdigest()[:16]


def _rows_of(keys: pd.Series, assets: pd.DataFrame) -> Indices:
    keys = keys.astype("category")
    return pd.Index(assets["key"]).get_indexer(keys.cat.categories).astype(np.int64)[keys.cat.codes.to_numpy()]
