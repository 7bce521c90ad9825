"""Whose service each asset stands for, in all and area by area."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from resilience_graph.case import Case, Source
from resilience_graph.case.options import MOST_STAGES
from resilience_graph.case.supply import counts_people, weights_by_service
from resilience_graph.graph.stored import node_key
from resilience_graph.inputs import catchments as geography
from resilience_graph.inputs.areas import read_areas
from resilience_graph.model import Flags, Floats, Network, Region, sphere
from resilience_graph.model.network import Lineage, around, assembled, lineage_of
from resilience_graph.model.polygons import centres, points_in
from resilience_graph.model.rules import supplied_by_class
from resilience_graph.words import option

_FITTING_ROUNDS = 10
_LEAST_DENSITY = 1e-6  # of the mean, so that every asset's people have somewhere to live


@dataclass(frozen=True, eq=False)
class Residents:
    """For each service, each asset's weight in all, and the part of it that belongs to each area."""

    in_people: bool
    overall: dict[str, Floats]  # by asset
    areas: pd.DataFrame  # those of `areas_of` in which someone is served
    by_area: dict[str, sparse.csr_array]  # by area and asset
    notes: tuple[str, ...]

    @property
    def people(self) -> dict[str, float]:
        return {name: float(weights.sum()) for name, weights in self.overall.items() if self.in_people}

    @property
    def shares(self) -> Floats:
        """By asset and service. Each service's add up to 1."""
        return np.column_stack([weights / weights.sum() for weights in self.overall.values()])

    @property
    def area_weights(self) -> dict[str, Floats]:
        return {name: shares.sum(axis=1) for name, shares in self.by_area.items()}

    def levels(self, lost: Floats) -> dict[str, Floats]:
        """By hour, from what is lost by hour and asset."""
        return {name: _level(lost @ weights, weights.sum()) for name, weights in self.overall.items()}

    def area_levels(self, lost: Floats) -> dict[str, Floats]:
        """By area and hour. NaN where an area has none of the service."""
        return {name: _level(shares @ lost.T, shares.sum(axis=1)[:, None]) for name, shares in self.by_area.items()}


def _level(lost: Floats, whole: Floats) -> Floats:
    return np.clip(1 - lost / np.where(whole > 0, whole, np.nan), 0, 1).round(12)


def areas_of(source: Source, path: str | Path | None) -> pd.DataFrame:
    """Columns key, id, name, geometry, and the latitude and longitude of the centre."""
    if path is None:
        areas = source.areas()
        areas = areas.assign(id=[unquote(key.rpartition("/")[2]) for key in areas["key"]])
    else:
        areas = read_areas(path)
        keys = [node_key("area", *parts) for parts in zip(areas["source"], areas["id"], strict=True)]  # as if loaded
        areas = areas.assign(key=keys, name=areas["name"].fillna(areas["id"]))
    areas = areas[["key", "id", "name", "geometry"]].sort_values("key", ignore_index=True)
    latitude, longitude = centres(areas["geometry"].to_numpy())
    return areas.assign(latitude=latitude, longitude=longitude)


def populated(
    source: Source, region: Region | None, people: pd.DataFrame, path: str | Path
) -> tuple[Network, pd.DataFrame]:
    """The network that serves the region's people, weighted by them; and who uses which asset, home by home."""
    whole = source.network(None, stages=MOST_STAGES)
    assets, rules = whole.assets, whole.rules
    homes = geography.homes(people["geometry"].to_numpy(), people["people"].to_numpy())
    inside = assets["inside"].to_numpy()
    if region:
        outline = source.outlined(region)
        homes = homes[outline.contains(homes["latitude"], homes["longitude"])]
        inside = inside & outline.contains(assets["latitude"], assets["longitude"])
    nobody = (
        f"Nobody in {path} lives {region or ''}{' and ' * bool(region)}near the assets. Check its place and "
        f"{option('population_crs')}."
    )
    homes = geography.within_reach(homes, assets, rules, if_none=nobody)
    served = _served(homes, whole)
    weighted = geography.in_people(assets, rules, served, with_unlocated=region is None)
    network = assembled(weighted, whole.dependencies, rules, Lineage(lineage_of(whole).revision))
    if region:  # its people's assets count, wherever they lie
        network = around(network, inside | (network.assets["weight"].to_numpy() > 0), MOST_STAGES)
    return network, served


def _served(homes: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Columns area (the home's number), service, asset, people, latitude and longitude."""
    homes = homes.reset_index(drop=True)
    served = geography.catchments(homes.assign(area=homes.index), network.assets, network.rules)
    return served.join(homes[["latitude", "longitude"]], on="area")


def residents_of(case: Case, areas: pd.DataFrame, outline: Region | None, served: pd.DataFrame | None) -> Residents:
    """`served` is from `populated`. Without it, each asset's people are spread over the ground nearest to it."""
    assets, rules, weights = case.network.assets, case.network.rules, case.system.weights
    in_people, overall = counts_people(case.network, case.system), weights_by_service(case.network, case.system)
    note = "An area's level is that of the people who live in it, each of whom uses the nearest asset of each service."
    if areas.empty:
        weight_in = sparse.csr_array((0, len(assets)))
    elif not in_people:
        weight_in, note = _holding(areas, assets) * weights, "An area's level is the weighted mean of the assets in it."
    elif served is not None:
        weight_in = _people_in(areas, served, assets)
    else:
        serving = assets["class"].isin([name for name, kind in rules.classes.items() if kind.supplies in overall])
        located = (assets["inside"] & assets["latitude"].notna() & serving).to_numpy()
        weight_in = _people_in(areas, _spread(case.network, located, areas, outline), assets)
        note += (
            " Where they live is estimated, by spreading each asset's people over the ground that is nearest to it. "
            f"For a count, give {option('population')}."
        )
    weight_in = sparse.csr_array(weight_in * (weights > 0))
    kept = np.flatnonzero(weight_in.sum(axis=1))
    if len(areas) and not len(kept):
        note = "No area holds any of the service that is counted, so there are no levels by area."
    by_area = {name: sparse.csr_array(weight_in[kept] * (own > 0)) for name, own in overall.items()}
    areas_kept = areas.iloc[kept].drop(columns="geometry").reset_index(drop=True)
    return Residents(in_people, overall, areas_kept, by_area, (note,) if len(areas) else ())


def _people_in(areas: pd.DataFrame, served: pd.DataFrame, assets: pd.DataFrame) -> sparse.csr_array:
    """By area and asset."""
    homes = served.drop_duplicates("area").set_index("area")
    rows = pd.Index(assets["key"]).get_indexer(served["asset"])
    places = homes.index.get_indexer(served["area"])[rows >= 0], rows[rows >= 0]
    uses = sparse.csr_array((served["people"].to_numpy()[rows >= 0], places), shape=(len(homes), len(assets)))
    return _holding(areas, homes) @ uses


def _holding(areas: pd.DataFrame, points: pd.DataFrame) -> sparse.csr_array:
    """1 for each area and point in it. Areas may overlap, as a county does its towns."""
    places = points_in(areas["geometry"], points["latitude"], points["longitude"])
    return sparse.csr_array((np.ones(len(places[0])), places), shape=(len(areas), len(points)))


def _spread(network: Network, chosen: Flags, areas: pd.DataFrame, outline: Region | None) -> pd.DataFrame:
    """A table like `_served`'s, from the assets' weights alone.

    Every service's catchments are a count of the same people, so one density is fitted to them all in turn. The small
    catchments of substations then say where in a hospital's large one its people live.
    """
    assets, shapes = network.assets[chosen], areas["geometry"].to_numpy()
    ground = shapely.area(shapes) * np.cos(np.radians(areas["latitude"].to_numpy()))
    points = geography.homes(shapes, ground)
    points["people"] /= np.maximum(_holding(areas, points).sum(axis=0), 1)
    own = assets[["latitude", "longitude"]].assign(people=points["people"].median())  # no asset is left with no ground
    if outline:
        points = points[outline.contains(points["latitude"], points["longitude"])]
    points = pd.concat([points, own], ignore_index=True)
    in_space = sphere.points_of(points)

    catchments = []
    for _, suppliers in assets.groupby(assets["class"].map(supplied_by_class(network.rules))):
        sites, site_of = np.unique(sphere.points_of(suppliers), axis=0, return_inverse=True)
        counts = np.bincount(site_of, suppliers["weight"])
        catchments.append((suppliers, site_of, counts, KDTree(sites).query(in_space)[1]))

    density = points["people"].to_numpy()
    for _, _, counts, nearest in catchments * _FITTING_ROUNDS:
        density = density * (counts / np.bincount(nearest, density, len(counts)).clip(min=1e-300))[nearest]
        density = np.maximum(density, _LEAST_DENSITY * (density.mean() or 1))

    found = [pd.DataFrame({"area": [], "asset": [], "people": []}).astype({"area": int, "asset": "str"})]
    for suppliers, site_of, counts, nearest in catchments:
        part = density / np.bincount(nearest, density, len(counts))[nearest]
        homes = pd.DataFrame({"area": points.index, "site": nearest, "part": part})
        owners = pd.DataFrame({"site": site_of, "asset": suppliers["key"], "weight": suppliers["weight"]})
        pairs = homes.merge(owners, on="site")
        found.append(pairs.assign(people=pairs["part"] * pairs["weight"])[["area", "asset", "people"]])
    return pd.concat(found, ignore_index=True).join(points[["latitude", "longitude"]], on="area")
