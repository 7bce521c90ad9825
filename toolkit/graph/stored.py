"""The inventory as the graph holds it, read into tables."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from resilience_graph.graph.differences import among
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model.tables import EXTRA_COLUMNS

STATED_COLUMNS = ["source", "asset", "supplier", "service", "share", "split"]
ASSET_TYPES = {
    **dict.fromkeys(["key", "source", "id", "name", "class"], "str"),
    **dict.fromkeys(["latitude", "longitude", "weight", "capacity"], "float"),
    "weight_origin": "str",
    "weight_unit": "str",
}
EXTRA_TYPES = {**EXTRA_COLUMNS, "demand_origin": "str"}
TYPES = ASSET_TYPES | EXTRA_TYPES
ORIGINS = ["inferred", "stated"]  # of our dependencies
RESTORED = "restored-edits"  # the source of the dependencies that files of saved edits state
WORKED_OUT = ("assigned", "population")  # origins of values that outlast a file that gives none
_EDGE_PREFIX = "NEEDS_"


def class_label(asset_class: str) -> str:
    """cell_tower → CellTower."""
    return "".join(word.capitalize() for word in asset_class.split("_"))


def edge_type(service: str) -> str:
    return _EDGE_PREFIX + service.upper()


def node_key(*parts: object) -> str:
    """A key for a node that is no asset. It holds no colon, so no asset can have it."""
    return "/".join(quote(str(part), safe="") for part in parts)


def extra_columns(tx: Transaction) -> list[str]:
    """Those of `EXTRA_TYPES` that some asset was given. A property with one of the other names is the user's own."""
    return list(tx.meta.get("asset_columns") or [])


def filled_columns(assets: pd.DataFrame) -> list[str]:
    return [name for name in EXTRA_TYPES if name in assets and assets[name].notna().any()]


def with_columns(assets: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table, with each of these columns, empty where it lacked one."""
    lacking = {name: TYPES[name] for name in names if name not in assets}
    return assets.reindex(columns=[*assets, *lacking]).astype(lacking) if lacking else assets


def with_values(assets: pd.DataFrame, cells: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """The table with these values, by property and key, for those of the keys that it has."""
    assets = with_columns(assets, cells)
    for name, values in cells.items():
        given = pd.Series(list(values.values()), dtype=TYPES[name])
        places = pd.Index(list(values), dtype=object).get_indexer(assets["key"].to_numpy(object))
        column = assets[name].astype(TYPES[name]).mask(places >= 0, given.take(places).set_axis(assets.index))
        assets = assets.assign(**{name: column})
    return assets


def with_key_parts(assets: pd.DataFrame) -> pd.DataFrame:
    """The table with each source and id as the key has them."""
    keys = assets["key"][(assets["source"] + ":" + assets["id"] != assets["key"]) | assets["source"].str.contains(":")]
    parts = {key: key.split(":", 1) for key in keys}
    cells = {name: {key: both[place] for key, both in parts.items()} for place, name in enumerate(["source", "id"])}
    return with_values(assets, cells) if parts else assets


def categories(texts: Sequence[str]) -> pd.Categorical:
    """Much faster than `pd.Categorical`, which sorts them."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype="str"), validate=False)


def read_data(tx: Transaction, sources: Iterable[str]) -> dict[str, dict[str, Any]]:
    """By key, the `data_` properties of those assets of these sources that have any."""
    return {row["key"]: dict(row["data"]) for row in tx.run("inventory/data", sources=list(sources))}


def read_stated(tx: Transaction) -> pd.DataFrame:
    """The user's dependency rows as they were given, with keys for their ends."""
    rows = [[part["source"], *row] for part in tx.run("inventory/stated") for row in json.loads(part["rows"])]
    return standard_rows(pd.DataFrame(rows, columns=STATED_COLUMNS))


def standard_rows(stated: pd.DataFrame) -> pd.DataFrame:
    """Stated rows in one form and order, so that a shuffled file is no change."""
    types = {**dict.fromkeys(STATED_COLUMNS, "str"), "share": "float", "split": "float"}
    rows = stated.reindex(columns=STATED_COLUMNS).astype(types).drop_duplicates()
    return rows.sort_values(STATED_COLUMNS, ignore_index=True)


def lacks_an_end(stated: pd.DataFrame, keys: Collection[str]) -> np.ndarray:
    """Which rows are kept aside, because their asset or supplier is not in the graph."""
    return ~(among(stated["asset"], keys) & among(stated["supplier"], keys))


def waits(stated: pd.DataFrame, keys: Collection[str]) -> np.ndarray:
    """Those of them that anyone would miss. A restored row with no share says only what an asset does without."""
    return lacks_an_end(stated, keys) & ~((stated["source"] == RESTORED) & (stated["share"] == 0)).to_numpy()


def read_areas(tx: Transaction) -> pd.DataFrame:
    """Every area: key, source, id, name and wkb."""
    areas = tx.table("inventory/areas").astype(dict.fromkeys(["key", "source", "id", "name"], "str"))
    return areas.assign(wkb=[bytes(shape) for shape in areas["wkb"]]).astype({"wkb": object})
