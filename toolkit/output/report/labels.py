"""The one label by which a report knows an asset: its name, then its class and place."""

from urllib.parse import unquote

import numpy as np
import pandas as pd
import shapely

from resilience_graph.model.polygons import smallest_holding
from resilience_graph.words import capitalised, in_words

_NEAR_DEGREES = 0.05  # about 5 km: a port often lies just off a drawn coast
_NOUNS = {
    "ems": "EMS station",
    "thermal_generation": "thermal power plant",
    "renewable_generation": "renewable power plant",
    "health_care": "health care facility",
    "transport": "transport facility",
    "water": "water facility",
}


def class_noun(asset_class: str) -> str:
    """One asset of the class, for lay readers."""
    return _NOUNS.get(asset_class) or in_words(asset_class)


def centre_of(group_key: str) -> str:
    """The key of the asset around which a group was made."""
    return ":".join(map(unquote, group_key.split("/")[-2:]))


def page_labels(assets: pd.DataFrame, areas: pd.DataFrame) -> pd.Series:
    """By key: 'RINCON (cell tower, Rincón)', or 'Substation 1949 (Ponce)' for one with no name. No two are alike.

    Give all of a network's assets, since a link takes its place from its ends, and a label that repeats takes an id.
    """
    return joined(label_parts(assets, areas)).set_axis(pd.Index(assets["key"]))


def joined(parts: pd.DataFrame) -> pd.Series:
    return parts["name"].where(parts["about"] == "", parts["name"] + " (" + parts["about"] + ")")


def label_parts(assets: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Row for row: `name`, and `about`, which follows it in brackets unless it is empty."""
    keys, given = assets["key"].astype("str"), assets["name"].astype("str").fillna("").str.strip()
    classes = assets["class"].astype("str")
    nouns = classes.map({name: class_noun(name) for name in classes.unique()}).astype("str")
    titles = nouns.map({noun: capitalised(noun) for noun in nouns.unique()}).astype("str")
    is_named, places = given != "", _places(assets, areas)
    pairs = zip(given.str.lower().str.replace(r"[:,()]", " ", regex=True).tolist(), nouns.tolist(), strict=True)
    says_its_class = np.array([f" {noun.lower()} " in f" {name} " for name, noun in pairs], dtype=bool)

    def parts(kinds: pd.Series, ids: pd.Series) -> pd.DataFrame:
        kinds = kinds.where(is_named, "")
        about = (kinds + ", " + places).where((kinds != "") & (places != ""), kinds + places)
        return pd.DataFrame({"name": given.where(is_named, titles + " " + ids), "about": about})

    own_ids = keys.str.replace(r"^[^:]*:", "", regex=True)
    found = parts(nouns.mask(says_its_class, ""), own_ids)
    for ids in (own_ids, keys):
        if (repeats := found.duplicated(keep=False)).any():
            found.loc[repeats] = parts(nouns.mask(says_its_class, "id") + " " + ids, ids)[repeats]
    return found


def _places(assets: pd.DataFrame, areas: pd.DataFrame) -> pd.Series:
    """The smallest area that holds each asset, or one that is near it; for a link, those of its ends."""
    if areas.empty or "latitude" not in assets:
        return pd.Series("", index=assets.index, dtype="str")
    shapes, names = areas["geometry"].to_numpy(), np.append(areas["name"].fillna("").to_numpy(dtype=object), "")
    north, east = (assets[axis].to_numpy(dtype=float) for axis in ("latitude", "longitude"))
    rows = smallest_holding(shapes, north, east)
    places = names[rows]
    astray = np.flatnonzero((rows < 0) & ~np.isnan(north + east))
    points = shapely.points(east[astray], north[astray])
    point, area = shapely.STRtree(shapes).query_nearest(points, max_distance=_NEAR_DEGREES, all_matches=False)
    places[astray[point]] = [name and f"near {name}" for name in names[area]]
    if "from" in assets:
        links, keys, known = np.flatnonzero(assets["from"].notna()), pd.Index(assets["key"]), np.append(places, "")
        ends = (known[keys.get_indexer(assets[end].iloc[links].astype("str"))] for end in ("from", "to"))
        places[links] = [" – ".join(filter(None, dict.fromkeys(pair))) for pair in zip(*ends, strict=True)]
    return pd.Series(places, index=assets.index, dtype="str")
