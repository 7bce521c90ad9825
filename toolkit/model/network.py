"""Assets and their dependencies, in memory.

`Network` is public, and so stays small. The functions beside it are the rest of the toolkit's way into it.
"""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilience_graph.model import tables
from resilience_graph.model.names import NameIndex
from resilience_graph.model.problem import Flags, Indices, runs
from resilience_graph.model.rules import AssetClass, Rules
from resilience_graph.model.shares import derive_dependencies
from resilience_graph.words import counted

DEPENDENCY_COLUMNS = ["asset", "supplier", "service", "share", "distance_km", "origin"]


class Edges(NamedTuple):
    """The dependencies as rows of `assets`. Asset f's edges are first[f]:first[f + 1]."""

    dependant: Indices
    supplier: Indices
    first: Indices


class Members(NamedTuple):
    """The part that each asset has in one network service."""

    sources: Flags
    consumers: Flags
    links: Flags
    ends: Flags  # of those links

    @property
    def is_supplied(self) -> bool:
        """If not, the service is an unmet need like any other, and never fails."""
        return bool(self.sources.any() or self.links.any())

    @property
    def own(self) -> Flags:
        return self.sources | self.consumers | self.links


@dataclass
class Lineage:
    """Where a network came from."""

    revision: int | None = None  # of the graph that it was read from
    stated: pd.DataFrame | None = None  # the user's own rows; None in an extract, which cannot be inferred again
    find_keys: Callable[[list[str]], list[str]] | None = (
        None  # an extract's way to look names up in the whole inventory
    )

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "find_keys": None}  # a connection cannot travel to another process


class Network:
    """Assets and the dependencies between them, in memory. Treat both tables as read-only.

    Parameters
    ----------
    assets, dependencies : DataFrame
        Tables like those of `read_assets` and `read_dependencies`. The second may be left out. Links are assets, so
        the rows of `read_network` go in the first.
    rules : Rules, str or Path, optional
        A shipped set or a TOML file.
    infer : bool, default False
        Add the dependencies that the rules imply.
    """

    assets: pd.DataFrame  # by key: the standard columns, and `inside`, which is false for a supplier outside the region
    dependencies: pd.DataFrame  # asset, supplier, service, share, distance_km and origin
    rules: Rules
    _edges: Edges
    _lineage: Lineage

    def __init__(
        self,
        assets: pd.DataFrame,
        dependencies: pd.DataFrame | None = None,
        *,
        rules: Rules | str | Path | None = None,
        infer: bool = False,
    ) -> None:
        rules = Rules.load(rules)
        assets = tables.with_keyed_ends(tables.standard_assets(assets, rules), rules)
        stated = tables.standard_stated(dependencies, assets, rules)
        self._hold(assets, derive_dependencies(assets, stated, rules, infer=infer), rules, Lineage(stated=stated))

    def _hold(self, assets: pd.DataFrame, edges: pd.DataFrame, rules: Rules, lineage: Lineage) -> None:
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
        self.rules, self._lineage = rules, lineage
        self._edges = Edges(asset[order], supplier[order], np.searchsorted(asset[order], np.arange(len(assets) + 1)))

    def __repr__(self) -> str:
        edges = counted(len(self.dependencies), "dependency", "dependencies")
        return f"<Network of {counted(len(self.assets), 'asset')} and {edges}>"

    @cached_property
    def _names(self) -> NameIndex:
        return NameIndex(self.assets, classes=self.rules.classes)

    @cached_property
    def _members(self) -> dict[str, Members]:
        return {service: _members(self, service) for service in self.rules.network_services}


def _members(network: Network, service: str) -> Members:
    def of_classes(test: Callable[[AssetClass], bool]) -> Flags:
        names = [name for name, kind in network.rules.classes.items() if test(kind)]
        return network.assets["class"].isin(names).to_numpy()

    links, ends = of_classes(lambda kind: kind.carries == service), np.zeros(len(network.assets) + 1, np.bool_)
    ends[end_rows(network, np.flatnonzero(links))] = True
    sources = of_classes(lambda kind: kind.supplies == service)
    return Members(sources, of_classes(lambda kind: service in kind.needs), links, ends[:-1])


def end_rows(network: Network, links: Indices) -> Indices:
    """The rows of these links' `from` ends, and below them of their `to` ends; −1 for one that is missing."""
    ends, keys = network.assets.reindex(columns=["from", "to"]).iloc[links], pd.Index(network.assets["key"])
    return np.array([keys.get_indexer(ends[end].astype("str")) for end in ends], dtype=np.int64)


def members_of(network: Network) -> dict[str, Members]:
    """By network service."""
    return network._members


def can_fail(network: Network) -> Flags:
    return (
        network.assets["class"].isin([name for name, kind in network.rules.classes.items() if kind.can_fail]).to_numpy()
    )


def guessed_as(assets: pd.DataFrame, word: str) -> Flags:
    """By row: whether its capacity, its join or its connection is a guess."""
    words = assets.reindex(columns=["guessed"])["guessed"].astype("str").fillna("")
    return words.str.contains(word, regex=False).to_numpy(dtype=bool)


def assembled(assets: pd.DataFrame, dependencies: pd.DataFrame, rules: Rules, lineage: Lineage) -> Network:
    """A network of finished tables, in any row order, with every share as it is. Both ends of each edge are keys."""
    network = Network.__new__(Network)
    network._hold(assets.sort_values("key", ignore_index=True), dependencies, rules, lineage)
    return network


def edges_of(network: Network) -> Edges:
    return network._edges


def lineage_of(network: Network) -> Lineage:
    return network._lineage


def matching(network: Network, classes_or_assets: Iterable[str]) -> Flags:
    """Which assets are of these classes, or are named."""
    texts, classes = list(classes_or_assets), network.rules.classes
    chosen = network.assets["class"].isin([text for text in texts if text in classes]).to_numpy(copy=True)
    rows = rows_named(network, (text for text in texts if text not in classes))
    chosen[rows[rows >= 0]] = True
    return chosen


def rows_named(network: Network, names: Iterable[str]) -> Indices:
    """The row of each named asset, or -1 for one that exists but lies beyond this extract, and so cannot matter."""
    if not (texts := list(names)):
        return np.empty(0, np.int64)
    if network._lineage.find_keys is None:
        return network._names.rows(texts)
    return pd.Index(network.assets["key"]).get_indexer(keys_named(network, texts)).astype(np.int64)


def named_beyond(network: Network, classes_or_assets: Iterable[str]) -> list[str]:
    """Those that name an asset outside this part of the inventory."""
    assets = [text for text in classes_or_assets if text not in network.rules.classes]
    return [text for text, row in zip(assets, rows_named(network, assets), strict=True) if row < 0]


def keys_named(network: Network, names: list[str]) -> list[str]:
    """The keys of named assets, judged in the whole inventory, so that a name means the same in every region."""
    find_keys = network._lineage.find_keys
    return find_keys(names) if find_keys else network.assets["key"].iloc[network._names.rows(names)].tolist()


def upstream(network: Network, start: Flags, hops: int) -> Flags:
    """`start` and its suppliers, up to `hops` dependencies away. One hop from a consumer reaches all of its network."""
    reached, front = start.copy(), np.flatnonzero(start)
    for _ in range(hops):
        if reached.all() or not len(front):
            break
        suppliers = network._edges.supplier[runs(network._edges.first, front)]
        for members in network._members.values():
            if members.consumers[front].any():
                suppliers = np.append(suppliers, np.flatnonzero(members.own | members.ends))
        front = np.unique(suppliers[~reached[suppliers]])
        reached[front] = True
    return reached


def around(network: Network, inside: Flags, hops: int) -> Network:
    """These assets as a region. Those exactly `hops` away come without their own suppliers, which cannot matter."""
    supplied = upstream(network, inside, hops - 1)
    kept = upstream(network, supplied, 1)
    for members in [*network._members.values()] * len(network._members):  # an end of one may belong to another
        if (kept & members.own).any():  # a part of a network would look like one that is short of supply
            kept |= members.own | members.ends
    assets = network.assets.assign(inside=inside)[kept]
    lineage = Lineage(network._lineage.revision, find_keys=partial(keys_named, network))
    return assembled(assets, network.dependencies[supplied[network._edges.dependant]], network.rules, lineage)


def fingerprint(network: Network) -> str:
    """A digest of all the data that an answer can depend on."""
    assets, edges = network.assets, network.dependencies
    digest = hashlib.sha256("\0".join([*assets["key"].tolist(), *assets["class"].tolist()]).encode())
    if "group" in assets:
        digest.update("\0".join(assets["group"].fillna("").tolist()).encode())
    service_names = edges["service"].cat.remove_unused_categories().cat
    digest.update("\0".join(service_names.categories).encode())
    numbers = [assets[column] for column in ("weight", "inside", "latitude", "longitude")]
    numbers += [network._edges.dependant, network._edges.supplier, service_names.codes, edges["share"]]
    for name, kind in {"capacity": "float", **tables.EXTRA_COLUMNS}.items():
        matters = name == "backup_hours" or (network.rules.network_services and name not in ("length_km", "shape"))
        if matters and name in assets and assets[name].notna().any():
            if kind == "str":
                digest.update("\0".join(assets[name].fillna("").tolist()).encode())
            else:
                numbers.append(assets[name].astype(float))
    for column in numbers:
        digest.update(np.nan_to_num(np.asarray(column, dtype="<f8"), nan=-999).round(10).tobytes())
    return digest.hexdigest()[:16]


def _rows_of(keys: pd.Series, assets: pd.DataFrame) -> Indices:
    keys = keys.astype("category")
    return pd.Index(assets["key"]).get_indexer(keys.cat.categories).astype(np.int64)[keys.cat.codes.to_numpy()]
