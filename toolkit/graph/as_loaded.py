"""A copy of the inventory as the toolkit last wrote it. Whatever differs from it was edited by hand.

It is cut into tiles of the map, so that a region reads only its own, and a write sends only those that changed.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.graph import stored
from resilience_graph.graph.differences import rows_in
from resilience_graph.graph.pieces import deleting, size_of_bytes, unlisted, with_nulls
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model.tables import EXTRA_COLUMNS

LABEL = "AsLoaded"
_USUAL = ["name", "class", "latitude", "longitude", "weight", "weight_unit", "capacity"]
PROPERTIES = [*_USUAL, *EXTRA_COLUMNS]
_TILE_DEGREES = 2
_TILES_IN_ROW = 360 // _TILE_DEGREES + 1
_NOWHERE = -1  # the tile of assets with no position
_ASSETS_IN_PART = 2_000
_USUAL_PART_SIZE = 300  # in the pieces' measure
_EDGE = np.dtype([("asset", "<i4"), ("supplier", "<i4"), ("service", "<i4"), ("share", "<f8"), ("stated", "?")])


@dataclass(frozen=True)
class AsLoaded:
    assets: pd.DataFrame  # key and those `PROPERTIES` that some have. One with no class was added by hand
    edges: pd.DataFrame  # asset, supplier, service, share and origin


def is_kept(tx: Transaction) -> bool:
    """An earlier release keeps no copy, and its writes leave ours behind."""
    return tx.meta.get("as_loaded") == tx.revision and tx.meta.get("as_loaded_parts") == len(_digests(tx))


def tiles_of(latitude: Any, longitude: Any) -> np.ndarray:
    row, column = (np.asarray(latitude) + 90) // _TILE_DEGREES, (np.asarray(longitude) + 180) // _TILE_DEGREES
    return np.nan_to_num(row * _TILES_IN_ROW + column, nan=_NOWHERE).astype(np.int64)


def tiles_under(boxes: Iterable[Iterable[float]]) -> set[int]:
    """Each box is west, south, east and north."""
    tiles: set[int] = set()
    for west, south, east, north in boxes:
        first, last, top = tiles_of([south, south, north], [west, east, west]).tolist()
        for start in range(first, top + 1, _TILES_IN_ROW):
            tiles.update(range(start, start + last - first + 1))
    return tiles


def read(tx: Transaction, tiles: Collection[int] | None = None) -> AsLoaded:
    """The assets of these tiles, or of all, and their dependencies."""
    parts = tx.run("inventory/as_loaded", tiles=None if tiles is None else sorted(tiles))
    texts = [json.loads(part["text"]) for part in parts]
    names = ["key", *_USUAL, *(name for name in EXTRA_COLUMNS if any(name in text["assets"] for text in texts))]
    columns: dict[str, list[Any]] = {name: [] for name in names}
    words: dict[str, list[str]] = {"supplier": [], "service": []}
    coded = [np.empty(0, _EDGE)]
    for part, text in zip(parts, texts, strict=True):
        coded.append(np.frombuffer(part["edges"], _EDGE).copy())
        coded[-1]["asset"] += len(columns["key"])
        for name, known in words.items():
            coded[-1][name] += len(known)
            known += text[name]
        for name, values in columns.items():
            values += text["assets"].get(name) or [None] * len(text["assets"]["key"])
    assets = pd.DataFrame({name: pd.Series(values, dtype=stored.TYPES[name]) for name, values in columns.items()})
    rows = np.concatenate(coded)
    edges = {name: stored.categories(known)[rows[name]] for name, known in {"asset": columns["key"], **words}.items()}
    origin = pd.Categorical.from_codes(rows["stated"].astype(np.int8), stored.ORIGINS)
    return AsLoaded(assets, pd.DataFrame(edges).assign(share=rows["share"], origin=origin))


def write(tx: Transaction, loaded: AsLoaded) -> None:
    """It holds for the present revision, and `Transaction.changed` carries that on."""
    earlier, parts = _digests(tx), list(_parts(loaded))
    kept = {part["key"] for part in parts if earlier.get(part["key"]) == part["digest"]}
    new = [part for part in parts if part["key"] not in kept]
    sizes = [size_of_bytes(len(part["text"]) + len(part["edges"])) for part in new]
    tx.add("Keeping what was loaded", unlisted(LABEL, new, sizes))
    replaced = [key for key in earlier if key not in kept]
    tx.defer("Keeping what was loaded", deleting(replaced, _USUAL_PART_SIZE))
    tx.update_meta(as_loaded=tx.revision if parts else None, as_loaded_parts=len(parts) or None)


def _digests(tx: Transaction) -> dict[str, str]:
    return dict(tx.run("inventory/as_loaded_digests")[0]["pairs"])


def _parts(loaded: AsLoaded) -> Iterator[dict[str, Any]]:
    assets, edges = loaded.assets, loaded.edges
    assets = assets.assign(tile=tiles_of(assets["latitude"], assets["longitude"]))
    assets = assets.sort_values(["tile", "key"], ignore_index=True)
    owners = rows_in(edges["asset"], pd.Index(assets["key"], dtype=object))
    order = np.argsort(owners, kind="stable")
    rows = np.empty(len(edges), _EDGE)
    rows["asset"], rows["share"] = owners[order], edges["share"].to_numpy()[order]
    rows["stated"] = (edges["origin"] == "stated").to_numpy()[order]
    words = {}
    for name in ("supplier", "service"):
        column = edges[name].astype("category").array
        rows[name], words[name] = column.codes[order], column.categories.to_numpy(object)
    first_edge = np.searchsorted(owners[order], np.arange(len(assets) + 1))
    columns = {name: with_nulls(assets[name]) for name in ("key", *PROPERTIES) if name in assets}
    tiles, starts, sizes = np.unique(assets["tile"], return_index=True, return_counts=True)
    for tile, first, size in zip(tiles.tolist(), starts, sizes, strict=True):
        for number, start in enumerate(range(first, first + size, _ASSETS_IN_PART)):
            end = min(start + _ASSETS_IN_PART, first + size)
            own = rows[first_edge[start] : first_edge[end]].copy()
            own["asset"] -= start
            some = {name: values[start:end] for name, values in columns.items()}
            text: dict[str, Any] = {"assets": {name: v for name, v in some.items() if v.count(None) < len(v)}}
            for name, known in words.items():
                own[name], used = pd.factorize(own[name])
                text[name] = known[used].tolist()
            yield _part(tile, number, json.dumps(text, separators=(",", ":")), own.tobytes())


def _part(tile: int, number: int, text: str, edges: bytes) -> dict[str, Any]:
    digest = hashlib.sha256(text.encode() + edges).hexdigest()[:16]
    return {
        "key": stored.node_key("loaded", tile, number),
        "tile": tile,
        "text": text,
        "edges": edges,
        "digest": digest,
    }
