"""Drawn lines and the sites beside them, to the links, junctions and connections of one network."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.identity import derived_id
from resilience_graph.loaders.networks import measures
from resilience_graph.loaders.networks.chains import Step, between_sites, chains
from resilience_graph.loaders.networks.connections import connections
from resilience_graph.loaders.networks.cutting import Distances, Pieces, cut
from resilience_graph.loaders.networks.links import LinkRows
from resilience_graph.loaders.networks.measures import POSITION
from resilience_graph.loaders.terms import capitalised, option

_BESIDE = 2  # times the reach of a site: any nearer, and the grounds of two sites overlap


@dataclass(frozen=True)
class Ground:
    """What is known of one network service before its lines are joined."""

    service: str
    nodes: pd.DataFrame  # key, label, longitude, latitude, capacity, is_site, is_source and is_consumer
    ends: np.ndarray  # the two nodes of each link that it already has
    ratings: np.ndarray  # of those links
    junction_class: str | None
    connection_class: str


@dataclass(frozen=True)
class Joined:
    table: pd.DataFrame  # links, junctions and connections
    drawn_km: float
    unused: np.ndarray  # rows of the file of which nothing is left
    dangling: pd.DataFrame  # row, longitude and latitude of each end that joins nothing


def joined(rows: LinkRows, chosen: np.ndarray, ground: Ground, distances: Distances) -> Joined:
    """Join the chosen rows of a file. The result does not depend on their order."""
    chosen = chosen[np.argsort(rows.table["id"].to_numpy()[chosen], kind="stable")]
    parts, owner = shapely.get_parts(rows.shapes[chosen], return_index=True)
    drawn = ~shapely.is_empty(parts)
    plane = measures.Plane(float(shapely.get_coordinates(parts)[0, 0]))
    lines = shapely.transform(parts[drawn], plane.flat)
    sites = plane.flat(ground.nodes[POSITION].to_numpy())
    pieces = cut(lines, sites, _open_sites(ground.nodes, distances), distances)
    row = chosen[owner[drawn]][pieces.line]
    paths = [plane.degrees(corners) for corners in pieces.corners]
    km = measures.lengths_and_middles(paths)[0]

    useful = np.flatnonzero(between_sites(pieces.nodes, len(sites)))
    if not len(useful):
        raise LoadError(_nothing_joins(ground, paths))
    kinds, one_way = rows.table["class"].to_numpy()[row], rows.table["one_way"].fillna(False).to_numpy(bool)[row]
    longest_first = useful[np.argsort(-km[useful].round(6), kind="stable")]
    found = chains(pieces.nodes, longest_first, len(sites), kinds, one_way)
    links, ends, tips = _links(rows, found, pieces, row, paths, km)
    junctions, ends = _junctions(ground, ends, tips, rows.source)
    nodes = pd.concat([ground.nodes, junctions.assign(is_site=False, is_source=False, is_consumer=False)])
    keys, labels = nodes["key"].to_numpy(), nodes["label"].to_numpy()
    links["name"] += ": " + labels[ends[:, 0]] + " to " + labels[ends[:, 1]]
    links = links.assign(**{"from": keys[ends[:, 0]], "to": keys[ends[:, 1]]}).sort_values("id")

    ratings = np.append(ground.ratings, links["capacity"].sort_index())
    pairs = connections(nodes, np.vstack([ground.ends, ends]), ratings, distances.connect_km)
    tables = [links, junctions.drop(columns=["key", "label"]), _connections(nodes, pairs, ground.connection_class)]
    table = pd.concat([table for table in tables if len(table)], ignore_index=True).assign(source=rows.source)
    return Joined(table, km.sum(), np.setdiff1d(chosen, row[useful]), _dangling(pieces, len(sites), row, paths))


def _open_sites(nodes: pd.DataFrame, distances: Distances) -> np.ndarray:
    """Lines pass over a source that stands beside another site, as a plant does by its switchyard."""
    from scipy.spatial import KDTree

    located = np.flatnonzero(nodes["is_site"] & nodes["latitude"].notna())
    points, is_source = measures.in_space(nodes[POSITION].to_numpy()[located]), nodes["is_source"].to_numpy()[located]
    km, _ = KDTree(points[~is_source]).query(points)
    return located[~is_source | (1000 * km > _BESIDE * distances.site_m)]


def _nothing_joins(ground: Ground, paths: list[np.ndarray]) -> str:
    sites = ground.nodes[ground.nodes["is_site"]].dropna(subset="latitude")
    lines, places = np.median([path[0] for path in paths], axis=0), sites[POSITION].median().to_numpy()
    return (
        f"no line leads from one site of {ground.service} to another. The lines lie around {lines[1]:.3f}, "
        f"{lines[0]:.3f} and the sites around {places[1]:.3f}, {places[0]:.3f}. Check {option('crs')}, or give a "
        f"greater {option('site_m')} or {option('touch_m')}."
    )


def _links(
    rows: LinkRows, found: list[list[Step]], pieces: Pieces, row: np.ndarray, paths: list[np.ndarray], km: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The links with the cells of their longest pieces; the nodes at their ends; and where those ends are drawn."""
    capacity = rows.table["capacity"].fillna(np.inf).to_numpy()[row]
    is_guess = rows.table["guessed"].str.contains("capacity", na=False).to_numpy()[row]
    records, ends, shapes = [], [], []
    rounded_km = km.round(6).tolist()
    for steps in found:
        own = [step.piece for step in steps]
        lead = min(own, key=lambda piece: (-rounded_km[piece], piece))
        narrowest = min([lead, *own], key=capacity.__getitem__)
        path = np.vstack([paths[piece][:: 1 if forward else -1] for piece, forward in steps]).round(7)
        moves = np.append(True, (path[1:] != path[:-1]).any(axis=1))
        shapes.append(path[moves] if moves.sum() > 1 else path)
        guesses = ["capacity"] * bool(is_guess[narrowest]) + ["join"] * bool(pieces.bridged[own].any())
        records.append((lead, row[narrowest], measures.as_wkt(shapes[-1]), " ".join(guesses) or None))
        first, last = steps[0], steps[-1]
        ends.append((pieces.nodes[first.piece, 1 - first.forward], pieces.nodes[last.piece, int(last.forward)]))
    made = pd.DataFrame(records, columns=["lead", "narrowest", "shape", "guessed"])
    made["length_km"], made[POSITION] = measures.lengths_and_middles(shapes)
    leads, narrowests = made.pop("lead").to_numpy(), made.pop("narrowest").to_numpy()
    links = rows.table.iloc[row[leads]].reset_index(drop=True).assign(**made.astype({"guessed": "str"}))
    links["capacity"] = rows.table["capacity"].to_numpy()[narrowests]
    links["name"] = _titles(links, rows.voltages[narrowests])
    links["id"] = _numbered(links["id"], leads, set(rows.table["id"]))
    return links, np.array(ends), np.array([(path[0], path[-1]) for path in shapes])


def _titles(links: pd.DataFrame, voltages: np.ndarray) -> list[str]:
    """A line's own name, unless that says no more than its voltage; or else such as `115 kV power line 36200`."""
    cells = links.reindex(columns=["name", "class", "data_ref"]).astype("str").fillna("").to_numpy()
    return [
        name
        if re.search(r"[^\W\d_]", re.sub(r"(?i)\d ?(x|kv)", "", name) if voltage else name)
        else capitalised(" ".join(filter(None, [voltage, kind.replace("_", " "), number or name * name.isdigit()])))
        for (name, kind, number), voltage in zip(cells, voltages, strict=True)
    ]


def _numbered(ids: pd.Series, order: np.ndarray, taken: set[str]) -> pd.Series:
    """Where one drawn line gives several links, they are numbered along it: way/7_1, way/7_2."""
    numbers = (ids.iloc[np.argsort(order)].groupby(ids).cumcount() + 1).astype("str")
    shared, mark = ids.duplicated(keep=False), "_"
    while (ids + mark + numbers)[shared].isin(taken).any():
        mark += "_"
    return ids.mask(shared, ids + mark + numbers)


def _junctions(ground: Ground, ends: np.ndarray, tips: np.ndarray, source: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The junctions at which links still meet, and the ends with those numbered after the known nodes."""
    from scipy.spatial import KDTree

    bare = ends >= len(ground.nodes)
    if bare.any() and ground.junction_class is None:
        raise LoadError(
            "its lines branch between sites, and the rules have no class for such a place. Add [classes.junction] "
            "to them, with can_fail = false and weight = 0."
        )
    _, first, number = np.unique(ends[bare], return_index=True, return_inverse=True)
    positions, ends = tips[bare][first], ends.copy()
    ends[bare] = len(ground.nodes) + number
    sites = ground.nodes[ground.nodes["is_site"]].dropna(subset="latitude")
    _, nearest = KDTree(measures.in_space(sites[POSITION].to_numpy())).query(measures.in_space(positions))
    near = sites["label"].to_numpy()[nearest]
    ids = pd.Series([f"junction/{derived_id(*position)[1:9]}" for position in positions.round(6).tolist()], dtype="str")
    ids = _numbered(ids, np.arange(len(ids)), set())
    table = {"id": ids, "key": source + ":" + ids, "name": "Junction near " + near, "label": "a junction near " + near}
    return pd.DataFrame(table | {"class": ground.junction_class} | dict(zip(POSITION, positions.T, strict=True))), ends


def _connections(nodes: pd.DataFrame, pairs: list[tuple[int, int]], kind: str) -> pd.DataFrame:
    left, host = (nodes.iloc[rows].reset_index(drop=True) for rows in np.array(pairs, np.int64).reshape(-1, 2).T)
    first, second = left[POSITION].to_numpy(), host[POSITION].to_numpy()
    table = {
        "id": f"{kind}/" + left["key"].str.replace(":", "/", n=1),
        "name": "Inferred connection: " + left["label"] + " to " + host["label"],
        "class": kind,
        **dict(zip(POSITION, measures.between(first, second).T, strict=True)),
        "from": left["key"],
        "to": host["key"],
        "length_km": measures.km_between(first, second),
        "guessed": "connection",
    }
    return pd.DataFrame(table).sort_values("id")


def _dangling(pieces: Pieces, site_count: int, row: np.ndarray, paths: list[np.ndarray]) -> pd.DataFrame:
    alone = (np.bincount(pieces.nodes.ravel())[pieces.nodes] == 1) & (pieces.nodes >= site_count)
    found = [(row[piece], *paths[piece][-side]) for piece, side in np.argwhere(alone).tolist()]
    return pd.DataFrame(found, columns=["row", *POSITION]).astype({"row": int})
