"""Assets and dependencies as they are found in the graph, where Browser may have put any value in any property."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from resilience_graph.graph import stored
from resilience_graph.graph.hand_edits import Edit
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model.tables import EXTRA_COLUMNS
from resilience_graph.words import command

_REGION_COLUMNS = ["key", "name", "class", "latitude", "longitude", "weight", "capacity", "weight_unit", "group"]
_DEGREES = {"latitude": 90, "longitude": 180}
_PLAIN = {"str": {"string"}, "boolean": {"boolean"}, "float": {"floating", "integer", "mixed-integer-float"}}
_NOT_READ = {  # properties that someone may well set, and expect to count
    **dict.fromkeys(_DEGREES, "a position is the point in its location"),
    **dict.fromkeys(["demand", "backup_hours"], "it is read only once a file has given some asset one"),
}


@dataclass(frozen=True)
class FoundAssets:
    table: pd.DataFrame  # with nothing where a value is impossible
    impossible: dict[tuple[str, str], Any]  # those values, by key and property
    unread: list[Edit]


@dataclass(frozen=True)
class FoundEdges:
    table: pd.DataFrame  # the columns of `Network.dependencies`, with no share where it is missing or no number
    impossible: dict[int, Any]  # the shares that are no number, by row
    unread: list[Edit]


def is_key(value: object) -> bool:
    return isinstance(value, str) and ":" in value


def joined(parts: list[dict[str, Any]], column: str) -> list[Any]:
    return list(chain.from_iterable(part[column] for part in parts))


def all_assets(tx: Transaction) -> FoundAssets:
    """Our own properties of every asset, in key order."""
    more = stored.extra_columns(tx)
    unread = _unread(tx)
    rows = tx.run("inventory/assets", more=[*more, *unread])[0]["rows"]
    return _assets(rows, [*stored.ASSET_TYPES, *more], unread)


def some_assets(tx: Transaction, keys: list[str], *, groups: bool = False) -> FoundAssets:
    """What an analysis needs of those of these assets that exist, in key order."""
    more, unread = [name for name in stored.extra_columns(tx) if name in EXTRA_COLUMNS], _unread(tx)
    parts = tx.batches("regions/assets", keys, doing="Reading assets", groups=groups, more=[*more, *unread])
    return _assets(joined(parts, "assets"), [*_REGION_COLUMNS, *more], unread)


def all_edges(tx: Transaction) -> FoundEdges:
    if not tx.run("inventory/any_relationship")[0]["found"]:
        return edges_from(tx, [])
    keys = list(filter(is_key, tx.run("regions/all_keys")[0]["keys"]))
    return edges_from(tx, tx.batches("regions/dependencies", keys, doing="Reading dependencies"))


def _unread(tx: Transaction) -> list[str]:
    return [name for name in _NOT_READ if name not in stored.extra_columns(tx)]


def _assets(rows: list[list[Any]], columns: list[str], unread: list[str]) -> FoundAssets:
    cells = pd.DataFrame([row for row in rows if is_key(row[0])], columns=range(len(columns + unread)), dtype=object)
    keys, table, impossible = cells[0], {}, {}
    for place, name in enumerate(columns):
        table[name] = _typed(cells[place], stored.TYPES.get(name, "str"))
        if table[name].dtype.kind == "f" and name not in _DEGREES:
            table[name] = table[name].where(table[name].between(0, np.inf, inclusive="left"))
        for row in np.flatnonzero(table[name].isna() & cells[place].notna()):
            impossible[keys[row], name] = _shown(cells[place][row])
    others = [
        Edit("asset", "changed", keys[row], property=name, now=_shown(value), effect="ignored", reason=_NOT_READ[name])
        for place, name in enumerate(unread, len(columns))
        for row, value in cells[place].dropna().items()
    ]
    return FoundAssets(pd.DataFrame(table).sort_values("key", ignore_index=True), impossible, others)


def _typed(values: pd.Series, kind: str) -> pd.Series:
    """Anything can be text, but only a number is a number."""
    if infer_dtype(values) in {"empty", *_PLAIN[kind]}:
        return values.astype(kind)
    if kind == "str":
        return values.map(str, na_action="ignore").astype(kind)
    return values.where(values.map(type).isin([int, float] if kind == "float" else [bool]), None).astype(kind)


def _shown(value: Any) -> Any:
    return value if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)) else str(value)


def edges_from(tx: Transaction, parts: Iterable[dict[str, Any]]) -> FoundEdges:
    """Each part has the relationships of one type and origin. Ours are of a service's type, and have an origin."""
    services = {stored.edge_type(service): service for service in tx.rules.services}
    ours, unread = [], []
    for part in parts:
        if reason := _why_not_read(part, services):
            unread += [
                Edit("relationship", "added", asset, str(to), part["type"], "share", None, share, "ignored", reason)
                for asset, to, share in zip(part["asset"], part["supplier"], map(_share, part["share"]), strict=True)
            ]
        else:
            ours.append(part)
    sizes = [len(part["asset"]) for part in ours]
    shares = pd.Series(joined(ours, "share"), dtype=object)
    table = pd.DataFrame(
        {
            "asset": stored.categories(joined(ours, "asset")),
            "supplier": stored.categories(joined(ours, "supplier")),
            "service": stored.categories([services[part["type"]] for part in ours]).repeat(sizes),
            "share": _typed(shares, "float"),
            "distance_km": _typed(pd.Series(joined(ours, "distance_km"), dtype=object), "float"),
            "origin": pd.Categorical([part["origin"] for part in ours], stored.ORIGINS).repeat(sizes),
        }
    )
    odd = shares[~np.isfinite(table["share"])].dropna()
    return FoundEdges(table, {row: _shown(value) for row, value in odd.items()}, sorted(unread, key=str))


def _share(value: Any) -> Any:
    return None if isinstance(value, float) and np.isnan(value) else _shown(value)


def is_read(part: dict[str, Any], types: Iterable[str]) -> bool:
    return bool(part["ours"] and part["type"] in types and part["origin"] in stored.ORIGINS)


def _why_not_read(part: dict[str, Any], services: dict[str, str]) -> str | None:
    if is_read(part, services):
        return None
    if not part["ours"]:
        return f"it leads to no loaded asset; add assets with {command('load')}"
    cause = (
        "its origin is neither stated nor inferred" if part["type"] in services else "its type is not that of a service"
    )
    return f"{cause}; delete it, and state it with {command('load-dependencies')}"
