"""Who supplies whom, judged by class and distance."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import sphere
from resilience_graph.model.problem import Indices
from resilience_graph.model.rules import Rules, Service, classes_needing, classes_supplying
from resilience_graph.words import listed, option

_TIE_KM = 1e-6  # suppliers within 1 mm of the last one taken are taken too
_MOST_DEPENDENCIES = 20_000_000  # of one service; 630,000 assets have some 3 million
_MOST_ON_ONE_POSITION = 250_000  # dependencies of one service on suppliers that share a position
_CROWD = 50  # assets at one position; no real site has so many


class _TooMany(Exception):
    def __init__(self, count: int, crowd: Indices | None) -> None:
        self.count, self.crowd = count, crowd


def infer_links(assets: pd.DataFrame, stated: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Links as whole numbers: asset and supplier (rows of `assets`) and service (its place in the rules).

    `stated` holds the same three, and `forbids`. A service with a stated supplier is not inferred for that asset.
    """
    located = (assets["latitude"].notna() & assets["longitude"].notna()).to_numpy()
    points = sphere.points_of(assets)
    links = []
    for code, (name, service) in enumerate(rules.services.items()):
        if service.network:
            continue
        needs = assets["class"].isin(classes_needing(rules, name))
        supplies = assets["class"].isin(classes_supplying(rules, name))
        too_small = assets["capacity"] < (service.min_capacity or 0)  # an unknown capacity is not too small
        if service.min_capacity and supplies.any() and assets["capacity"][supplies].isna().all():
            log.warning(
                f"The rules set a least capacity for {name}, but no supplier has a capacity, so the smallest counts "
                f"as much as the largest. Load them with {option('columns', 'capacity=COLUMN', of='load')}."
            )
        own = stated[stated["service"] == code]
        users = np.setdiff1d(np.flatnonzero(needs & located), own["asset"][~own["forbids"]])
        suppliers = np.flatnonzero(supplies & located & ~too_small)
        if len(users) and len(suppliers):
            try:
                asset, supplier = _nearest(points, users, suppliers, service, own[own["forbids"]])
            except _TooMany as excess:
                raise ResilienceError(_crowding(assets, name, excess)) from None
            links.append(np.column_stack([asset, supplier, np.full(len(asset), code)]))
    if links:
        _warn_of_a_crowd(assets)
    return pd.DataFrame(np.vstack([np.empty((0, 3), np.int64), *links]), columns=["asset", "supplier", "service"])


def _warn_of_a_crowd(assets: pd.DataFrame) -> None:
    counts = (assets["latitude"] + 1j * assets["longitude"]).dropna().value_counts().head(1)
    if len(counts) and counts.iloc[0] >= _CROWD:
        log.warning(
            f"{_at_one_position(assets, counts.index[0].real, counts.index[0].imag)} If that position is a stand-in, "
            "the dependencies that are inferred from it mean nothing."
        )


def _at_one_position(assets: pd.DataFrame, latitude: float, longitude: float) -> str:
    there = assets["key"][(assets["latitude"] == latitude) & (assets["longitude"] == longitude)]
    return f"{len(there):,} assets have one position, {latitude:.6g}, {longitude:.6g}: {listed(there, most=3)}."


def _nearest(
    points: np.ndarray, users: Indices, suppliers: Indices, service: Service, forbidden: pd.DataFrame
) -> tuple[Indices, Indices]:
    from scipy.spatial import KDTree

    size = len(points)
    barred = (forbidden["asset"] * size + forbidden["supplier"]).to_numpy()

    def allowed(asset: Indices, supplier: Indices) -> np.ndarray:
        return (asset != supplier) & ~np.isin(asset * size + supplier, barred)

    tree = KDTree(points[suppliers])
    # No two points are further apart than the Earth is wide.
    reach = np.full(len(users), 3 * sphere.RADIUS_KM if service.max_km is None else sphere.chord_km(service.max_km))
    if service.nearest is not None:
        # Look past the asset itself and those it may not use; most assets share one count.
        spare = 1 + np.bincount(forbidden["asset"], minlength=size)[users]
        for extra in np.unique(spare):
            some = np.flatnonzero(spare == extra)
            count = min(service.nearest + extra, len(suppliers))
            chords, found = tree.query(points[users[some]], k=np.arange(1, count + 1), workers=-1)
            usable = allowed(users[some, None], suppliers[found])
            taken = usable & (usable.cumsum(axis=1) <= service.nearest)
            reach[some] = np.minimum(reach[some], np.where(taken, chords, 0).max(axis=1) + _TIE_KM)

    _count_first(tree, points[users], reach, suppliers)
    within = tree.query_ball_point(points[users], reach, workers=-1)
    asset = np.repeat(users, [len(found) for found in within])
    supplier = suppliers[np.fromiter(chain.from_iterable(within), np.int64, len(asset))]
    keep = allowed(asset, supplier)
    return asset[keep], supplier[keep]


def _count_first(tree: Any, users: np.ndarray, reach: np.ndarray, suppliers: Indices) -> None:
    """Counting takes no memory, and listing takes much. The tree holds the suppliers."""
    if len(users) * len(suppliers) <= _MOST_ON_ONE_POSITION:
        return
    position = pd.factorize(tree.data @ np.sqrt([1, 2, 3]))[0]  # one number for each point
    crowd = np.flatnonzero(position == np.bincount(position).argmax())
    if len(crowd) >= _CROWD:
        takers = int((np.linalg.norm(users - tree.data[crowd[0]], axis=1) <= reach).sum())
        if takers * len(crowd) > _MOST_ON_ONE_POSITION:
            raise _TooMany(takers * len(crowd), suppliers[crowd])
    if len(users) * len(suppliers) > _MOST_DEPENDENCIES:
        step = max(1, len(users) // 2_000)  # a sample is enough, and costs a large network nothing
        count = step * int(tree.query_ball_point(users[::step], reach[::step], return_length=True).sum())
        if count > _MOST_DEPENDENCIES:
            raise _TooMany(count, None)


def _crowding(assets: pd.DataFrame, name: str, excess: _TooMany) -> str:
    if excess.crowd is None:
        return (
            f"The rules would infer some {excess.count:,} dependencies for {name}, and {_MOST_DEPENDENCIES:,} is the "
            f"most. In a rules file, under [services.{name}], set a smaller max_km, or nearest = 5."
        )
    return (
        f"{_at_one_position(assets, *assets[['latitude', 'longitude']].iloc[excess.crowd[0]])} Each is "
        f"as near as the next, so {excess.count:,} dependencies would be inferred for {name} alone. That position is "
        "probably a stand-in. Correct it in the file, or leave it empty and state their dependencies."
    )
