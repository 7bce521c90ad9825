"""From the graph's assets and stated rows to its dependencies."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from resilience_graph.errors import log
from resilience_graph.graph import stored
from resilience_graph.graph.differences import among
from resilience_graph.model import Rules, tables
from resilience_graph.model.network import Lineage, Network, assembled
from resilience_graph.model.shares import derive_dependencies


def derived(
    assets: pd.DataFrame, stated: pd.DataFrame, rules: Rules, inference: str | None, earlier: pd.DataFrame
) -> Network:
    """`inference` is as on :Meta. Stale inference keeps the suppliers of the `earlier` edges.

    Inference that is current is kept so: a row that forbids a supplier then brings in the next at once.
    """
    assets = tables.standard_assets(assets, rules)
    rows = tables.standard_stated(in_force(stated, assets["key"]), assets, rules)
    infer: bool | pd.DataFrame = inference == "current"
    if inference == "stale":
        infer = earlier[(earlier["origin"] == "inferred") & ~earlier["service"].isin(rules.network_services)]
    edges = derive_dependencies(assets, rows, rules, infer=infer, only_stated=among(assets["key"], _restored(stated)))
    return assembled(assets, edges, rules, Lineage(stated=rows))


def in_force(stated: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    return stated[~(stored.lacks_an_end(stated, keys) | overruled(stated))]


def overruled(stated: pd.DataFrame) -> np.ndarray:
    """Restored edits give all the dependencies of each asset that they name, so other sources' rows for it rest."""
    if not len(restored := _restored(stated)):
        return np.zeros(len(stated), dtype=bool)
    return among(stated["asset"], restored) & (stated["source"] != stored.RESTORED).to_numpy()


def _restored(stated: pd.DataFrame) -> pd.Series:
    return stated["asset"][stated["source"] == stored.RESTORED]


@contextmanager
def quietly() -> Iterator[None]:
    """For work that nobody asked for, whose notices would only confuse."""
    thread = threading.get_ident()

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.filters.insert(0, is_from_elsewhere)  # before the one that keeps warnings for results
    try:
        yield
    finally:
        log.removeFilter(is_from_elsewhere)
