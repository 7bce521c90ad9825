"""The one place where shares are worked out, so that the order of commands cannot matter."""

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import sphere, tables
from resilience_graph.model.neighbours import infer_links
from resilience_graph.model.problem import Flags, Floats, Indices
from resilience_graph.model.rules import Rules, classes_supplying
from resilience_graph.words import listed

_LEAST_KM = 0.1  # keeps 1/d² finite for assets on one site
_ROUNDING = 1e-9  # shares this close to 1 in sum are taken as complete


def derive_dependencies(
    assets: pd.DataFrame,
    stated: pd.DataFrame,
    rules: Rules,
    *,
    infer: bool | pd.DataFrame,
    only_stated: Flags | None = None,
) -> pd.DataFrame:
    """Every edge with a share above 0: asset, supplier, service, share, distance_km and origin.

    `assets` and `stated` are in the standard form of `model.tables`. `infer` is True to infer links now, False for
    none, or links inferred earlier (asset, supplier, service), of which those that still have both ends are kept.
    The assets of `only_stated` get no inferred link.
    """
    own = _without_repeats(_coded(_without_network_services(stated, rules)), assets)
    own["forbids"] = (own["share"] == 0) | (own["split"] == 0)
    edges = own[~own["forbids"]].assign(inferred=False)
    own["forbids"] &= (own["share"] != 0) | (own["split"] != 0)  # both at 0 say that it has no supplier to infer
    if isinstance(infer, pd.DataFrame):
        edges = pd.concat([edges, _still_standing(infer, own, assets, rules).assign(inferred=True)])
    elif infer and rules.sharing != "none":
        edges = pd.concat([edges, infer_links(assets, own, rules).assign(inferred=True)])
    if only_stated is not None and only_stated.any():
        edges = edges[~(edges["inferred"].to_numpy() & only_stated[edges["asset"]])]

    edges = edges.take(np.argsort(_edge_ids(edges, len(assets), len(rules.services)), kind="stable"))
    asset, supplier = edges["asset"].to_numpy(), edges["supplier"].to_numpy()
    latitude, longitude = assets["latitude"].to_numpy(), assets["longitude"].to_numpy()
    edges["distance_km"] = sphere.distance_km(
        latitude[asset], longitude[asset], latitude[supplier], longitude[supplier]
    )
    edges["share"] = _shares(edges, assets, rules)
    edges = edges[edges["share"] > 0]
    return pd.DataFrame(
        {
            "asset": tables.as_keys(edges["asset"].to_numpy(), assets),
            "supplier": tables.as_keys(edges["supplier"].to_numpy(), assets),
            "service": pd.Categorical.from_codes(edges["service"], list(rules.services)),
            "share": edges["share"].to_numpy(),
            "distance_km": edges["distance_km"].to_numpy(),
            "origin": pd.Categorical.from_codes(np.where(edges["inferred"], 0, 1), ["inferred", "stated"]),
        }
    )


def _without_network_services(stated: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    if not (is_carried := stated["service"].isin(rules.network_services)).any():
        return stated
    log.warning(
        f"Under the {rules.name} rules {listed(stated['service'][is_carried].unique())} comes over links, and takes "
        f"no share. So the stated suppliers of {listed(stated['asset'][is_carried].unique(), 3)} do not count for it."
    )
    return stated[~is_carried]


def _coded(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: rows[name].cat.codes.astype(np.int64) for name in ("asset", "supplier", "service")})


def _edge_ids(edges: pd.DataFrame, asset_count: int, service_count: int) -> Indices:
    return ((edges["asset"] * service_count + edges["service"]) * asset_count + edges["supplier"]).to_numpy()


def _without_repeats(stated: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """A dependency stated twice counts once, provided that both rows say the same."""
    if stated.empty or pd.Index(_edge_ids(stated, len(assets), stated["service"].max() + 1)).is_unique:
        return stated
    stated = stated.drop_duplicates()
    clashes = stated[stated.duplicated(["asset", "supplier", "service"])]
    if len(clashes):
        asset, supplier = (assets["key"].iloc[clashes[end].iloc[0]] for end in ("asset", "supplier"))
        raise ResilienceError(f"{asset} is stated to depend on {supplier} twice, by different amounts. Keep one row.")
    return stated


def _still_standing(earlier: pd.DataFrame, stated: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The earlier links whose ends still have positions, and that no stated row replaces or forbids."""
    keys, services = pd.Index(assets["key"]), pd.Index(list(rules.services))
    indexes = {"asset": keys, "supplier": keys, "service": services}
    links = pd.DataFrame({name: index.get_indexer(earlier[name]) for name, index in indexes.items()}, dtype=np.int64)
    located = np.append(assets["latitude"].notna(), False)  # a lost end is row -1
    links = links[located[links["asset"]] & located[links["supplier"]] & (links["service"] >= 0)]
    link_ids, stated_ids = (_edge_ids(rows, len(keys), len(services)) for rows in (links, stated))
    replaced = np.isin(link_ids // len(keys), stated_ids[~stated["forbids"]] // len(keys))
    return links[~replaced & ~np.isin(link_ids, stated_ids)]


def _sums(groups: Indices, values: np.ndarray) -> Floats:
    """For each row, the sum of `values` over its group."""
    return np.bincount(groups, weights=values).astype(float)[groups]


def _shares(edges: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> Floats:
    """Stated shares stand; the rest of 1 goes to the other edges, first by service and then within each."""
    asset = edges["asset"].to_numpy()
    shares = edges["share"].fillna(0).to_numpy(copy=True)
    total = _sums(asset, shares)
    if (over := total > 1 + _ROUNDING).any():
        keys = assets["key"].iloc[np.unique(asset[over])]
        log.warning("The stated shares of %s sum to more than 1, and were scaled to 1.", listed(keys))
        shares[over] /= total[over]

    open_rows = edges["share"].isna().to_numpy() & (total < 1 - _ROUNDING)
    if open_rows.any():
        claims = _claims(edges[open_rows], assets, rules)
        claimed = _sums(asset[open_rows], claims) + _network_parts(assets, rules)[asset[open_rows]]
        shares[open_rows] = (1 - total[open_rows]) * claims / claimed
    return shares


def _network_parts(assets: pd.DataFrame, rules: Rules) -> Floats:
    """By asset, the part of its needs that comes over links. That takes no share, and is left as remainder."""
    parts = {
        name: sum(kind.needs.get(service, 0) for service in rules.network_services)
        for name, kind in rules.classes.items()
    }
    return assets["class"].map(parts).to_numpy(dtype=float)


def _claims(edges: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> Floats:
    """Each edge's claim on what its asset has left, relative to the asset's other edges."""
    asset, service = edges["asset"].to_numpy(), edges["service"].to_numpy()
    inferred, split = edges["inferred"].to_numpy(), edges["split"].to_numpy()
    need = np.unique(asset * len(rules.services) + service, return_inverse=True)[1]  # one asset's use of one service

    # A row with no split, beside rows that have one, counts as their average.
    has_split = ~np.isnan(split)
    average = _sums(need, np.nan_to_num(split)) / np.maximum(_sums(need, has_split), 1)
    pull = np.where(has_split, split, np.where(average > 0, average, 1.0))
    nearness = np.maximum(edges["distance_km"].to_numpy(), _LEAST_KM) ** -2.0
    pull = np.where(inferred, _sizes(edges, assets, rules) * nearness, pull)

    parts = np.array([[kind.needs.get(name, 1.0) for name in rules.services] for kind in rules.classes.values()])
    part = parts[pd.Index(list(rules.classes)).get_indexer(assets["class"])[asset], service]
    claims = part * pull / _sums(need, pull)
    return _pooled(claims, pull, asset, inferred) if rules.sharing == "pooled" else claims


def _pooled(claims: Floats, pull: Floats, asset: Indices, inferred: Flags) -> Floats:
    """The paper's sharing: inferred suppliers divide their services' parts among them, whatever each supplies."""
    asset, pull = asset[inferred], pull[inferred]
    claims[inferred] = _sums(asset, claims[inferred]) * pull / _sums(asset, pull)
    return claims


def _sizes(edges: pd.DataFrame, assets: pd.DataFrame, rules: Rules) -> Floats:
    """The supplier's capacity where the rules weigh by it, else 1. Unknown or 0 counts as the service's median."""
    sizes = np.ones(len(edges))
    capacity = assets["capacity"].where(assets["capacity"] > 0)
    for code, (name, service) in enumerate(rules.services.items()):
        if not service.by_capacity:
            continue
        supplies = assets["class"].isin(classes_supplying(rules, name))
        known = capacity[supplies & (capacity >= (service.min_capacity or 0))]
        if len(known):
            rows = edges["service"].to_numpy() == code
            sizes[rows] = capacity.fillna(known.median()).to_numpy()[edges["supplier"].to_numpy()[rows]]
    return sizes
