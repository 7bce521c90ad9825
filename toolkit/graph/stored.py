"""The inventory as the graph holds it, read into tables."""

import json
from collections.abc import Iterable
from itertools import chain
from typing import Any
from urllib.parse import quote

import pandas as pd

from resilience_graph.graph.transaction import Transaction

STATED_COLUMNS = ["source", "asset", "supplier", "service", "share", "split"]
ASSET_TYPES = {
    **dict.fromkeys(["key", "source", "id", "name", "class"], "str"),
    **dict.fromkeys(["latitude", "longitude", "weight", "capacity"], "float"),
    "weight_origin": "str",
    "weight_unit": "str",
}
_EDGE_PREFIX = "NEEDS_"


def class_label(asset_class: str) -> str:
    """cell_tower → CellTower."""
    return "".join(word.capitalize() for word in asset_class.split("_"))


def edge_type(service: str) -> str:
    return _EDGE_PREFIX + service.upper()


def node_key(*parts: object) -> str:
    """A key for a node that is no asset. It holds no colon, so no asset can have it."""
    return "/".join(quote(str(part), safe="") for part in parts)


def read_assets(tx: Transaction) -> pd.DataFrame:
    """Our own properties of every asset, in key order."""
    return tx.table("inventory/assets").astype(ASSET_TYPES).sort_values("key", ignore_index=True)


def read_data(tx: Transaction, sources: Iterable[str]) -> dict[str, dict[str, Any]]:
    """By key, the `data_` properties of those assets of these sources that have any."""
    return {row["key"]: dict(row["data"]) for row in tx.run("inventory/data", sources=list(sources))}


def read_edges(tx: Transaction) -> pd.DataFrame:
    """Every dependency: asset, supplier, service, share, distance_km and origin."""
    found = tx.table("inventory/edges")
    columns = ["supplier", "service", "share", "distance_km", "origin"]
    edges = pd.DataFrame(list(chain.from_iterable(found["edges"])), columns=columns, dtype=object)
    edges.insert(0, "asset", found["asset"].repeat([len(own) for own in found["edges"]]).to_numpy())
    edges = edges.astype({"share": float, "distance_km": float, "service": "category"})
    services = edges["service"].cat.rename_categories(lambda name: name.removeprefix(_EDGE_PREFIX).lower())
    return edges.assign(service=services)


def read_stated(tx: Transaction) -> pd.DataFrame:
    """The user's dependency rows as they were given, with keys for their ends."""
    rows = [[part["source"], *row] for part in tx.run("inventory/stated") for row in json.loads(part["rows"])]
    return standard_rows(pd.DataFrame(rows, columns=STATED_COLUMNS))


def standard_rows(stated: pd.DataFrame) -> pd.DataFrame:
    """Stated rows in one form and order, so that a shuffled file is no change."""
    types = {**dict.fromkeys(STATED_COLUMNS, "str"), "share": "float", "split": "float"}
    rows = stated.reindex(columns=STATED_COLUMNS).astype(types).drop_duplicates()
    return rows.sort_values(STATED_COLUMNS, ignore_index=True)


def lacks_an_end(stated: pd.DataFrame, keys: Iterable[str]) -> pd.Series:
    """Which rows are kept aside, because their asset or supplier is not in the graph."""
    known = pd.Index(keys, dtype="str")
    return ~(stated["asset"].isin(known) & stated["supplier"].isin(known))


def read_areas(tx: Transaction) -> pd.DataFrame:
    """Every area: key, source, id, name and wkb."""
    areas = tx.table("inventory/areas").astype(dict.fromkeys(["key", "source", "id", "name"], "str"))
    return areas.assign(wkb=[bytes(shape) for shape in areas["wkb"]]).astype({"wkb": object})
