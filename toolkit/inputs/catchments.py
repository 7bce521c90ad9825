"""Who lives nearest to which asset: pure functions on tables."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import Flags, Rules, sphere
from resilience_graph.model.rules import supplied_by_class
from resilience_graph.words import listed

_FURTHEST_KM = 100  # people further than this from every asset belong to another inventory
_POINTS_IN_ALL = 400_000  # about how many stand for the people of all polygons together
_GRID_SIDES = (3, 24)  # fewest and most points across one polygon


def homes(shapes: np.ndarray, people: np.ndarray) -> pd.DataFrame:
    """Points with the columns shape (its position), latitude, longitude and people, spread evenly over each polygon."""
    is_area = shapely.area(shapes) > 0
    parts, owner = shapely.get_parts(shapes[is_area], return_index=True)
    owner = np.flatnonzero(is_area)[owner]
    side = int(np.clip(np.sqrt(_POINTS_IN_ALL / max(len(parts), 1)), *_GRID_SIDES))
    steps = (np.arange(side) + 0.5) / side
    west, south, east, north = shapely.bounds(parts).T[:, :, None]
    x, y = west + np.tile(steps, side) * (east - west), south + np.repeat(steps, side) * (north - south)
    shapely.prepare(parts)
    part, cell = np.nonzero(shapely.contains_xy(parts[:, None], x, y))
    ground = ((east - west) * (north - south))[part, 0] * np.cos(np.radians(y[part, cell]))
    grid = pd.DataFrame({"shape": owner[part], "latitude": y[part, cell], "longitude": x[part, cell], "ground": ground})

    missed = np.setdiff1d(np.arange(len(shapes)), grid["shape"])  # points, and slivers that the grid slipped past
    spots = shapely.get_coordinates(shapely.point_on_surface(shapes[missed]))
    single = pd.DataFrame({"shape": missed, "latitude": spots[:, 1], "longitude": spots[:, 0], "ground": 1.0})
    points = pd.concat([grid, single], ignore_index=True)
    portion = points["ground"] / points.groupby("shape")["ground"].transform("sum")
    return points.drop(columns="ground").assign(people=people[points["shape"]] * portion)


def serves_people(assets: pd.DataFrame, rules: Rules) -> dict[str, Flags]:
    """For each service that people use and that some asset supplies, which assets those are."""
    supplies = assets["class"].map(supplied_by_class(rules))
    public = [name for name, service in rules.services.items() if service.reaches_people]
    return {name: (supplies == name).to_numpy() for name in public if (supplies == name).any()}


def within_reach(points: pd.DataFrame, assets: pd.DataFrame, rules: Rules, *, if_none: str) -> pd.DataFrame:
    """The points that lie near enough to be served by these assets. `if_none` is the error if nobody lives there."""
    located = assets.dropna(subset="latitude")
    if not serves_people(located, rules):
        raise ResilienceError("No asset that serves people has a position, so none is nearest to anyone. Load some.")
    far = KDTree(sphere.points_of(located)).query(sphere.points_of(points), workers=-1)[0] > _FURTHEST_KM
    if not points["people"][~far].sum():
        raise ResilienceError(if_none)
    if far.any():
        left_out = f"{points['people'][far].sum():,.0f}"
        log.warning("%s people live over %d km from every asset, and are left out.", left_out, _FURTHEST_KM)
    return points[~far]


def catchments(points: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The people of each area who live nearest to each asset, among the assets that supply the same service.

    `points` has area, latitude, longitude and people; the result has area, service, asset and people. Assets on one
    site share its people equally.
    """
    found = []
    homes_in_space = sphere.points_of(points)
    for service, supplies in serves_people(assets, rules).items():
        suppliers = assets[supplies].dropna(subset="latitude")
        if suppliers.empty:
            continue
        sites, site_of, twins = np.unique(sphere.points_of(suppliers), axis=0, return_inverse=True, return_counts=True)
        nearest = points.assign(site=KDTree(sites).query(homes_in_space, workers=-1)[1])
        served = nearest.groupby(["area", "site"], as_index=False)["people"].sum()
        served["people"] /= twins[served["site"]]
        owners = pd.DataFrame({"site": site_of, "asset": suppliers["key"].to_numpy(), "service": service})
        found.append(served.merge(owners, on="site"))
    return pd.concat(found, ignore_index=True)[["area", "service", "asset", "people"]]


def in_people(assets: pd.DataFrame, rules: Rules, served: pd.DataFrame, *, with_unlocated: bool = True) -> pd.DataFrame:
    """The assets, weighted by their `catchments`. One with no position takes the median of its class."""
    weights = assets["key"].map(served.groupby("asset")["people"].sum()).fillna(0.0)
    unlocated = assets["latitude"].isna() & np.any([*serves_people(assets, rules).values()], axis=0)
    if with_unlocated and unlocated.any():
        known = weights.where(weights > 0)
        weights[unlocated] = known.groupby(assets["class"]).transform("median").fillna(known.median())[unlocated]
        log.warning("With no position, %s take the median people of their class.", listed(assets["key"][unlocated]))
    return assets.assign(weight=weights, weight_unit="people")
