"""The standard form of the asset table and of stated dependencies, whoever made them."""

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.model.names import NameIndex, complaints, one_name_each
from resilience_graph.model.rules import Rules
from resilience_graph.words import either, listed, suggest

ASSET_COLUMNS = ["key", "source", "id", "name", "class", "latitude", "longitude", "weight", "capacity"]
# Columns that a table has only if some asset needs them. All but the first belong to networks.
EXTRA_COLUMNS = {
    "backup_hours": "float",
    "demand": "float",
    "from": "str",
    "to": "str",
    "one_way": "boolean",
    "length_km": "float",
    "shape": "str",  # WKT, in longitude and latitude
    "guessed": "str",  # what about a link is a guess: capacity, join or connection, with spaces between
}
_YES_OR_NO = {"true": True, "yes": True, "1": True, "1.0": True, "false": False, "no": False, "0": False, "0.0": False}
_ASSET_RANGES = {"latitude": (-90, 90), "longitude": (-180, 180), "weight": (0, np.inf), "capacity": (0, np.inf)}


def standard_assets(table: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Every standard column, then the others, with rows in key order. A missing weight becomes its class's."""
    assets = table.reset_index(drop=True)
    if "key" in assets and "id" not in assets:
        assets[["source", "id"]] = assets["key"].astype("str").str.extract(r"(?s)^(?:([^:]*):)?(.*)$")
    for column in ("id", "class"):
        if column not in assets or assets[column].isna().any():
            raise ResilienceError(f"Every asset needs its {column}. Fill the column {column!r}, or use read_assets.")
    assets = assets.reindex(columns=ASSET_COLUMNS + [column for column in assets if column not in ASSET_COLUMNS])
    assets = assets.astype(dict.fromkeys(["source", "id", "name", "class"], "str"))
    assets["source"] = assets["source"].fillna("assets")
    assets["key"] = assets["source"] + ":" + assets["id"]

    if not assets["key"].is_unique:
        repeated = assets["key"][assets["key"].duplicated()].unique()
        raise ResilienceError(f"Several assets have the key {listed(repeated)}. Give each its own id or source.")
    for name in assets["class"].unique():
        if name not in rules.classes:
            raise ResilienceError(f"The {rules.name} rules have no class {name!r}. {suggest(name, rules.classes)}")
    for column, (least, most) in _ASSET_RANGES.items():
        assets[column] = _numbers(assets[column], least, most, assets["key"])
    for column in EXTRA_COLUMNS if rules.network_services else ["backup_hours"]:
        if column in assets:
            assets[column] = _extra(assets[column], assets["key"])
    class_weights = {name: asset_class.weight for name, asset_class in rules.classes.items()}
    assets["weight"] = assets["weight"].fillna(assets["class"].map(class_weights)).astype(float)
    return assets.sort_values("key", ignore_index=True)


def _extra(column: pd.Series, keys: pd.Series) -> pd.Series:
    kind = EXTRA_COLUMNS[str(column.name)]
    if kind == "float":
        return _numbers(column, 0, np.inf, keys)
    texts = column.astype("str").replace("", np.nan)
    if kind == "str":
        return texts
    flags = texts.str.lower().map(_YES_OR_NO)
    if (wrong := texts.notna() & flags.isna()).any():
        raise ResilienceError(f"{keys[wrong].iloc[0]} has {column.name} {texts[wrong].iloc[0]!r}. Give true or false.")
    return flags.astype(kind)


def with_keyed_ends(assets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The standard table with each link's ends as keys. Refuses a link that lacks an end, or ends on a link."""
    is_link = assets["class"].isin(rules.link_classes).to_numpy()
    if not is_link.any():
        return assets
    names, keys = NameIndex(assets), assets["key"].to_numpy()
    for end in ("from", "to"):
        stated = assets.reindex(columns=[end])[end][is_link]
        if stated.isna().any():
            raise ResilienceError(
                f"{listed(keys[is_link][stated.isna()])}: a link needs both ends. Fill the column {end!r}, or read "
                f"the lines with {either('--network FILE', 'read_network')}."
            )
        rows = names.find(stated)
        if (rows < 0).any():
            ends = assets.reindex(columns=["from", "to"])[is_link].melt(ignore_index=False)["value"].dropna()
            unknown = ends[names.find(ends) < 0].sort_index(kind="stable")
            owners = listed(assets["key"][unknown.index.unique()])
            raise ResilienceError(f"The link {owners}: {complaints(unknown, names.complaint)}")
        if is_link[rows].any():
            first = int(np.argmax(is_link[rows]))
            raise ResilienceError(
                f"The link {keys[is_link][first]}: it ends on the link {stated.iloc[first]}. "
                "Put a junction between them."
            )
        assets = assets.assign(**{end: pd.Series(keys[rows], stated.index, dtype="str")})
    return assets


def standard_stated(table: pd.DataFrame | None, assets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Columns asset, supplier, service, share and split. The ends are categories whose codes are rows of `assets`."""
    stated = pd.DataFrame(columns=["asset", "supplier"]) if table is None else table.reset_index(drop=True)
    if missing := [column for column in ("asset", "supplier") if column not in stated]:
        raise ResilienceError(f"The dependencies have no column {listed(missing)}. Add it, or use read_dependencies.")
    stated = stated.reindex(columns=["asset", "supplier", "service", "share", "split"])
    names = NameIndex(assets)
    rows = {end: names.find(stated[end]) for end in ("asset", "supplier")}
    if (is_lost := (rows["asset"] < 0) | (rows["supplier"] < 0)).any():
        if len(single := with_one_name_each(stated, assets)) > len(stated):
            return standard_stated(single, assets, rules)
        unknown = pd.concat([stated[end][found < 0] for end, found in rows.items()]).sort_index(kind="stable")
        numbers = listed(np.flatnonzero(is_lost) + 1)
        raise ResilienceError(f"Dependency {numbers}: {complaints(unknown, names.complaint)}")
    stated = stated.assign(**{end: as_keys(found, assets) for end, found in rows.items()})
    for column in ("share", "split"):
        stated[column] = _numbers(stated[column], 0, np.inf, stated["asset"])
    stated["service"] = _services(stated, assets, rules)

    if (looped := stated["asset"].cat.codes == stated["supplier"].cat.codes).any():
        raise ResilienceError(f"{listed(stated['asset'][looped])} cannot be its own supplier. Remove that row.")
    return stated


def with_one_name_each(stated: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """Stated rows, with a row for each asset that a cell such as "S1; W1" lists."""
    if "asset" not in stated or "supplier" not in stated:
        return stated
    rows = stated.reindex(columns=list(dict.fromkeys([*stated, "share", "split"])))
    single = one_name_each(rows.astype({"asset": "str", "supplier": "str"}), NameIndex(assets).find)
    return single if len(single) > len(stated) else stated


def as_keys(rows: np.ndarray, assets: pd.DataFrame) -> pd.Categorical:
    """The keys of these rows, stored as the rows themselves."""
    return pd.Categorical.from_codes(rows, dtype=pd.CategoricalDtype(pd.Index(assets["key"])), validate=False)


def _services(stated: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> pd.Categorical:
    """Each row's service: the one stated, or else what its supplier's class supplies."""
    known = pd.Index(list(rules.services))
    supplied = {name: known.get_loc(asset_class.supplies) for name, asset_class in rules.classes.items()}
    codes = assets["class"].map(supplied).to_numpy(dtype=np.int64)[stated["supplier"].cat.codes]
    given = stated["service"].dropna()
    for name in given.unique():
        if name not in rules.services:
            raise ResilienceError(f"The {rules.name} rules have no service {name!r}. {suggest(str(name), known)}")
    codes[given.index] = known.get_indexer(given)
    return pd.Categorical.from_codes(codes, categories=known)


def _numbers(column: pd.Series, least: float, most: float, keys: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~(values.between(least, most) & np.isfinite(values))
    if wrong.any():
        span = f"from {least} to {most}" if np.isfinite(most) else f"of {least} or more"
        raise ResilienceError(
            f"{keys[wrong].iloc[0]} has the {column.name} {column[wrong].iloc[0]}. Give a number {span}."
        )
    return values
