"""Reading a region out of the graph, at a cost that follows the region's size and not the graph's."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import as_loaded, found
from resilience_graph.graph.as_loaded import AsLoaded
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.derivation import quietly
from resilience_graph.graph.differences import among
from resilience_graph.graph.hand_edits import refuse_or_tell
from resilience_graph.graph.inspection import Inspection, strays
from resilience_graph.graph.links import has_flows, lacks_shares
from resilience_graph.graph.reconstruction import reconstructed
from resilience_graph.graph.staleness import Sight, last_sight, scope_of
from resilience_graph.graph.transaction import Transaction
from resilience_graph.graph.upstream import Reach, upstream
from resilience_graph.model import Region
from resilience_graph.model.names import AMBIGUOUS, NameIndex
from resilience_graph.model.network import Lineage, Network, assembled
from resilience_graph.model.tables import standard_assets
from resilience_graph.words import command, either

# The index searches a little too widely and `Region.contains` has the last word, so that the graph and files cannot
# round differently at the border.
_SPARE_METRES = 1.0
_SPARE_DEGREES = 1e-5
_LEAST_KM_IN_DEGREE = 110  # of latitude
_MOST_BOXES = 1_000  # an outline of more polygons is searched for by one box around them all


def extract(graph: Graph, region: Region | None, *, stages: int, groups: bool = False) -> Network:
    """The region's assets, their suppliers up to `stages` hops upstream, and their networks, all of one revision.

    Edits made by hand are named in a warning, or refused.
    """
    with graph._store.read() as tx:
        require_assets(tx)
        inside = list(filter(found.is_key, _keys_inside(tx, region)))
        reach = upstream(tx, inside, stages, is_all=region is None)
        present = found.some_assets(tx, reach.keys, groups=groups)
        last_sight[graph] = _sight(tx, region, reach, present)
        refuse_or_tell(last_sight[graph].edits)
        assets = present.table.assign(name=present.table["name"].fillna("")).dropna(axis="columns", how="all")
        assets, dependencies = standard_assets(assets, tx.rules), reach.edges.table
        if not (is_used := dependencies["share"] > 0).all():
            dependencies = dependencies[is_used]
        _warn_about_inference(tx, assets, dependencies)
    finder = None if region is None else _KeyFinder(graph, reach.keys, tx.rules.classes)
    assets["inside"] = among(assets["key"], inside)
    return assembled(assets, dependencies, tx.rules, Lineage(tx.revision, find_keys=finder))


def _sight(tx: Transaction, region: Region | None, reach: Reach, present: found.FoundAssets) -> Sight:
    """The edits to what was read, and to what would have been read without them."""
    with quietly():
        region = region and outlined(tx, region)
    if not as_loaded.is_kept(tx):
        loaded = reconstructed(tx, found.all_assets(tx).table, reach.edges.table)
    elif region is None or reach.classes:
        loaded = as_loaded.read(tx)
    else:
        loaded = _loaded_around(tx, region, reach, present.table)
    if region is None:
        edits, scope = [*Inspection(tx, present, loaded, reach.edges).edits, *strays(tx)], None
    else:
        assets, edges = loaded.assets, loaded.edges[among(loaded.edges["asset"], reach.dependants)]
        belongs = region.contains(assets["latitude"], assets["longitude"]) | assets["class"].isin(list(reach.classes))
        keys = list({*reach.keys, *assets["key"][belongs].tolist(), *edges["supplier"].unique()})
        if len(keys) > len(reach.keys):
            present = found.some_assets(tx, keys)
        edits = Inspection(tx, present, AsLoaded(assets[among(assets["key"], keys)], edges), reach.edges).edits
        scope = scope_of(keys, reach.dependants, reach.classes)
    return Sight(tx.revision, edits, present.table[among(present.table["key"], [e.asset for e in edits])], scope)


def _loaded_around(tx: Transaction, region: Region, reach: Reach, assets: pd.DataFrame) -> AsLoaded:
    """The tiles of the region and of its suppliers; or all, if an asset is not where it was loaded."""
    tiles = {
        *as_loaded.tiles_under(_boxes(region)),
        *as_loaded.tiles_of(assets["latitude"], assets["longitude"]).tolist(),
    }
    loaded = as_loaded.read(tx, tiles)
    suppliers = loaded.edges["supplier"][among(loaded.edges["asset"], reach.dependants)]
    is_whole = all(among(keys, loaded.assets["key"]).all() for keys in (assets["key"], suppliers))
    return loaded if is_whole else as_loaded.read(tx)


def outlined(tx: Transaction, region: Region) -> Region:
    """The region in a form that can say which positions it holds, as a named area cannot."""
    if region.kind != "area":
        return region
    import shapely

    rows = tx.run("regions/area_outline", key=region.name) or tx.run(
        "regions/area_outline", key=area_key(tx, region.name)
    )
    return Region.within(shapely.from_wkb(bytes(rows[0]["wkb"])))


def require_assets(tx: Transaction) -> None:
    if not tx.run("regions/any_asset")[0]["found"]:
        raise ResilienceError(
            f"The graph has no assets. Load some with {command('load', 'FILE')}, or try {command('demo')}."
        )


def _keys_inside(tx: Transaction, region: Region | None) -> list[str]:
    if region is None:
        return tx.run("regions/all_keys")[0]["keys"]
    if region.kind == "area":
        return _keys_in_area(tx, region.name)
    if region.kind == "near":
        latitude, longitude, km = region.numbers
        places = tx.table("regions/near", latitude=latitude, longitude=longitude, metres=km * 1000 + _SPARE_METRES)
    else:
        places = tx.table("regions/in_boxes", boxes=_boxes(region))
    keys = places["key"][region.contains(places["latitude"], places["longitude"])].tolist()
    if not keys:
        raise ResilienceError(f"There is no asset {region}. Widen the region, and check its coordinates' order.")
    return keys


def _boxes(region: Region) -> list[list[float]]:
    """Boxes (west, south, east, north) that cover a region, and stay this side of the antimeridian."""
    boxes: Any
    if region.kind == "near":
        latitude, longitude, km = region.numbers
        rise = km / _LEAST_KM_IN_DEGREE
        run = rise / np.cos(np.radians(min(abs(latitude) + rise, 90)))
        west, east = (longitude - run, longitude + run) if abs(longitude) + run < 180 else (-180, 180)
        boxes = [(west, latitude - rise, east, latitude + rise)]
    elif region.kind == "bbox":
        west, south, east, north = region.numbers
        boxes = [region.numbers] if west <= east else [(west, south, 180, north), (-180, south, east, north)]
    else:
        import shapely

        parts = shapely.get_parts(region.shape)
        boxes = shapely.bounds(parts if len(parts) <= _MOST_BOXES else [region.shape])
    world = np.array([180, 90, 180, 90])
    return np.clip(boxes + _SPARE_DEGREES * np.array([-1, -1, 1, 1]), -world, world).tolist()


def _keys_in_area(tx: Transaction, name: str) -> list[str]:
    members = tx.run("regions/in_area", key=name) or tx.run("regions/in_area", key=area_key(tx, name))
    if not members[0]["keys"]:
        raise ResilienceError(f"There is no asset in {name}. Choose another area, or load the assets that lie there.")
    return members[0]["keys"]


def area_key(tx: Transaction, name: str) -> str:
    areas = tx.table("regions/area_names")
    if areas.empty:
        raise ResilienceError(
            f"The graph has no areas. Load some with {command('load-areas', 'FILE')}, or use "
            f"{either('--within FILE', 'Region.within')}."
        )
    names = NameIndex(areas, "area")
    row = names.find([name])[0]
    if row < 0:
        as_typed = (areas["source"] + ":" + areas["id"] == name).to_numpy()  # as an asset's key is written
        if row == AMBIGUOUS or not as_typed.any():
            raise ResilienceError(names.complaint(name))
        row = as_typed.argmax()
    return areas["key"].iloc[row]


def _warn_about_inference(tx: Transaction, assets: pd.DataFrame, dependencies: pd.DataFrame) -> None:
    inference = tx.meta.get("inference")
    if inference == "stale":
        log.warning(
            f"The dependencies were inferred before the last load. Run {command('infer')} to bring them up to date."
        )
    elif inference is None and dependencies.empty:
        remedy = f"Run {command('infer')}, or load some."
        if not has_flows(tx.rules, assets["class"].unique()):
            log.warning(f"These assets have no dependencies, so no failure can spread. {remedy}")
        elif lacks_shares(tx.rules, tx.table("status/classes")["class"]):
            log.warning(f"These assets have no dependencies, so failures spread only over the networks. {remedy}")


class _KeyFinder:
    """Looks names up in the whole graph. All of its names are read, once, unless only the region's keys are asked."""

    def __init__(self, graph: Graph, own_keys: Iterable[str], classes: Iterable[str]) -> None:
        self._store = graph._store
        self._own_keys = frozenset(own_keys)
        self._classes = classes

    def __call__(self, texts: list[str]) -> list[str]:
        if self._own_keys.issuperset(texts):
            return texts
        return self._assets["key"].iloc[self._names.rows(texts)].tolist()

    @cached_property
    def _assets(self) -> pd.DataFrame:
        with self._store.read() as tx:
            return pd.DataFrame(tx.run("regions/asset_names")[0]).sort_values("key", ignore_index=True)

    @cached_property
    def _names(self) -> NameIndex:
        return NameIndex(self._assets, classes=self._classes)


def read_areas(graph: Graph) -> pd.DataFrame:
    """Every area's key, name and shapely geometry, in key order."""
    import shapely

    with graph._store.read() as tx:
        areas = tx.table("regions/areas").sort_values("key", ignore_index=True)
    return areas.assign(geometry=shapely.from_wkb([bytes(wkb) for wkb in areas["geometry"]]))


def extract_with_areas(graph: Graph, *, stages: int, groups: bool) -> tuple[Network, pd.DataFrame, pd.DataFrame]:
    """The whole network, its areas, and the keys of each area and of each asset in it, all of one revision."""
    with graph._store.read() as tx:
        if (areas := read_areas(graph)).empty:
            raise ResilienceError(f"The graph has no areas. Load some with {command('load-areas', 'FILE')}.")
        members = tx.table("regions/area_members").sort_values(["area", "asset"], ignore_index=True)
        return extract(graph, None, stages=stages, groups=groups), areas, members
