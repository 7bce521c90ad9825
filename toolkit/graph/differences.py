"""What differs between two states of the inventory: pure functions on tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilience_graph.model import Network, edges_of

_SAME_NUMBER = 1e-12  # relative; another machine's trigonometry may differ in the last digits


def among(values: pd.Series | pd.Index, keys: Collection[str]) -> np.ndarray:
    """`values.isin(keys)`, which takes a second for 60,000 keys where pandas keeps text in Arrow."""
    return rows_in(values, pd.Index(list(keys) if isinstance(keys, set | dict) else keys, dtype=object).unique()) >= 0


def rows_in(values: pd.Series | pd.Index, keys: pd.Index) -> np.ndarray:
    """The place of each value among these distinct keys, or -1."""
    if isinstance(coded := values.array, pd.Categorical):
        return np.append(rows_in(coded.categories, keys), -1)[coded.codes]
    return keys.get_indexer(pd.Index(values.to_numpy(object), dtype=object)).astype(np.int64)


@dataclass(frozen=True)
class RowDifference:
    """Between two tables with a `key` column. Every frame here is indexed by key."""

    added: pd.DataFrame
    removed: pd.DataFrame
    old: pd.DataFrame  # the rows that differ, as they were
    new: pd.DataFrame  # and as they are
    differs: pd.DataFrame  # for those rows, which cells

    @classmethod
    def between(
        cls, before: pd.DataFrame, after: pd.DataFrame, unseen: Mapping[str, Collection[str]] | None = None
    ) -> "RowDifference":
        """`unseen` has, by column, more keys that differ. The column `data` stands for the `data_` properties."""
        old, new = before.set_index("key"), after.set_index("key")
        places = rows_in(new.index, old.index.astype(object))
        was_there = places >= 0
        stays = np.bincount(places[was_there], minlength=len(old)) > 0
        kept = new.loc[was_there, old.columns]
        earlier = old.iloc[places[was_there]].set_axis(kept.index)
        # A column of booleans says neither yes nor no where one side is missing.
        differs = (kept != earlier).fillna(True).astype(bool) & (kept.notna() | earlier.notna())
        differs["data"] = False
        for column, keys in (unseen or {}).items():
            differs[column] |= among(kept.index, keys)
        rows = differs.any(axis="columns")
        return cls(new[~was_there], old[~stays], earlier[rows], kept[rows], differs[rows])

    def __bool__(self) -> bool:
        return bool(len(self.added) or len(self.removed) or len(self.new))

    def differing_in(self, *columns: str) -> pd.Index:
        return self.differs.index[self.differs[list(columns)].any(axis="columns")]

    def touches(self, *columns: str) -> bool:
        """Whether a row came or went, or one of these columns differs."""
        return bool(len(self.added) or len(self.removed) or len(self.differing_in(*columns)))


@dataclass(frozen=True)
class EdgeDifference:
    """Each table has the columns of `Network.dependencies`, and `updated` also the share as it `was`."""

    added: pd.DataFrame
    updated: pd.DataFrame
    removed: pd.DataFrame

    @classmethod
    def none(cls) -> "EdgeDifference":
        return cls(*(pd.DataFrame(columns=["asset", "supplier", "service"]),) * 3)

    @classmethod
    def between(cls, old: pd.DataFrame, network: Network, *, distances: bool = True) -> "EdgeDifference":
        new = network.dependencies
        keys, services = pd.Index(network.assets["key"], dtype=object), pd.Index(list(network.rules.services))

        def edge_ids(asset: np.ndarray, supplier: np.ndarray, service: np.ndarray) -> np.ndarray:
            known = (asset >= 0) & (supplier >= 0) & (service >= 0)
            return np.where(known, (asset.astype(np.int64) * len(services) + service) * len(keys) + supplier, -1)

        new_ids = edge_ids(edges_of(network).dependant, edges_of(network).supplier, new["service"].cat.codes.to_numpy())
        old_ids = edge_ids(
            rows_in(old["asset"], keys), rows_in(old["supplier"], keys), rows_in(old["service"], services)
        )
        old_ids[pd.Index(old_ids).duplicated(keep=False)] = -1  # one that was doubled by hand is made anew
        successor = pd.Index(new_ids).get_indexer(old_ids)
        earlier, later = old[successor >= 0], new.iloc[successor[successor >= 0]]
        same = earlier["origin"].to_numpy() == later["origin"].to_numpy()
        for column in ("share", "distance_km") if distances else ("share",):
            same &= np.isclose(earlier[column].astype(float), later[column], rtol=_SAME_NUMBER, atol=0, equal_nan=True)
        updated = later.assign(was=earlier["share"].to_numpy())[~same]
        return cls(new[~np.isin(new_ids, old_ids)], updated, old[successor < 0])

    def __bool__(self) -> bool:
        return bool(len(self.added) or len(self.updated) or len(self.removed))
