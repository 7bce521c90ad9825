"""Telling a new edition of known assets or areas from new ones."""

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.hand_edits import removal_of
from resilience_graph.model import sphere
from resilience_graph.words import option

_SAME_SITE_KM = 0.025  # coordinates rounded afresh
_CORRECTED_KM = 1.0  # how far an asset that keeps its id or name may have been moved
_SAME_GROUND = 0.8  # the part of each outline that the other covers; editions differ in detail and at the coast


def refuse_repeats(table: pd.DataFrame, known: pd.DataFrame, what: str) -> None:
    """Refuse the assets of a new source if most of them are already known under one other."""
    for source, assets in known[known["class"].isin(table["class"].unique())].groupby("source"):
        repeated = int((_share_a_site(table, assets) | _share_an_identity(table, assets)).sum())
        if 2 * repeated > len(table):
            raise ResilienceError(
                f"{repeated:,} of the {len(table):,} assets in {what} repeat those of the source {source}, and would "
                f"be counted twice. For a new edition of it, give {option('source', str(source))}; "
                f"for other assets, give {option('source', table['source'].iloc[0])}."
            )


def _share_a_site(table: pd.DataFrame, known: pd.DataFrame) -> np.ndarray:
    from scipy.spatial import KDTree

    found = np.zeros(len(table), dtype=bool)
    for name, sites in known.dropna(subset="latitude").groupby("class"):
        rows = ((table["class"] == name) & table["latitude"].notna()).to_numpy()
        tree = KDTree(sphere.to_space(sites["latitude"], sites["longitude"]))
        km, _ = tree.query(sphere.to_space(table["latitude"][rows], table["longitude"][rows]))
        found[rows] = km <= _SAME_SITE_KM
    return found


def _share_an_identity(table: pd.DataFrame, known: pd.DataFrame) -> np.ndarray:
    """Ids restart at 1 in many files and names recur between towns, so either needs the other, or the place."""
    found = np.zeros(len(table), dtype=bool)
    for column, other in (("id", "name"), ("name", "id")):
        unique = known.dropna(subset=column).drop_duplicates(["class", column], keep=False)
        pairs = table[["class", "id", "name", "latitude", "longitude"]].merge(
            unique.assign(matched=True), how="left", on=["class", column], suffixes=("", "_known")
        )
        km = sphere.distance_km(
            *(pairs[part] for part in ("latitude", "longitude", "latitude_known", "longitude_known"))
        )
        km = np.asarray(km)
        agrees = (pairs[other] == pairs[f"{other}_known"]).to_numpy()
        # With no position to go by, a name will do, and so will an id that no name contradicts.
        uncontradicted = column == "name" or (pairs["name"].isna() | pairs["name_known"].isna()).to_numpy()
        found |= pairs["matched"].notna().to_numpy() & (
            agrees | (km <= _CORRECTED_KM) | (np.isnan(km) & uncontradicted)
        )
    return found


def warn_of_repeated_areas(areas: pd.DataFrame, known: pd.DataFrame, *, holds_more: bool) -> None:
    """Warn if most of one source's areas are known already. With `holds_more`, that source names other data too."""
    own = areas["source"].iloc[0]
    for source, others in known.groupby("source"):
        if 2 * (repeated := _count_same_ground(areas, others)) <= len(areas):
            continue
        if source == own:
            remedy = f"Their ids differ. To keep only the new ones, load them again with {option('replace', True)}."
        else:
            remedy = (
                f"To keep one copy, give {option('source', str(source))} instead. If the second is loaded already, "
                f"run {removal_of(own)}{', and load the rest of that source again' * holds_more}."
            )
        log.warning(
            f"{repeated:,} of the {len(areas):,} areas of the source {own} repeat areas of the source {source}. With "
            f"both, results list each place twice, and its name is ambiguous. {remedy}"
        )


def _count_same_ground(areas: pd.DataFrame, known: pd.DataFrame) -> int:
    """By outline alone: names recur between a county and its town, and ids between files."""
    import shapely

    new, old = (shapely.from_wkb(table["wkb"].to_numpy()) for table in (areas, known))
    rows, others = shapely.STRtree(old).query(shapely.point_on_surface(new), predicate="intersects")
    sizes = shapely.area(new)[rows], shapely.area(old)[others]
    least = _SAME_GROUND * np.maximum(*sizes)
    alike = np.minimum(*sizes) >= least
    shared = shapely.area(shapely.intersection(new[rows[alike]], old[others[alike]]))
    return len(np.unique(rows[alike][shared >= least[alike]]))
