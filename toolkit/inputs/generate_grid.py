"""A made-up grid for generated towns: a ring in each, lines between neighbours, and ratings that carry the load."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from resilience_graph.model import Floats, sphere

_RING_MW, _TRUNK_MW = 45, 200  # of one circuit
_MARGIN = 1.25  # a line has enough circuits for this much of its usual flow


def power_lines(assets: pd.DataFrame, neighbours: np.ndarray) -> pd.DataFrame:
    """A link table with name, class, from, to and capacity, under which all demand can be met.

    `assets` has key, name, class, latitude, longitude, capacity, demand, town (a number) and town_name.
    `neighbours` has a row for each pair of towns to join.
    """
    plants = assets[assets["class"].str.endswith("generation")]
    substations = assets[assets["class"] == "substation"]
    lines = pd.concat([_rings(substations), _trunks(substations, neighbours), _feeders(plants, substations)])
    lines = lines.reset_index(drop=True)
    nodes = pd.concat([plants, substations])
    output = nodes["capacity"].fillna(0) * nodes["demand"].sum() / nodes["capacity"].sum()
    ends = [pd.Index(nodes["key"]).get_indexer(lines[end]) for end in ("from", "to")]
    flow = _flows(np.array(ends), (output - nodes["demand"].fillna(0)).to_numpy())
    circuits = np.ceil(_MARGIN * np.abs(flow) / lines["capacity"]).clip(lower=1)
    return lines.assign(capacity=(circuits * lines["capacity"]).astype(int))


def _lines(names: pd.Series, start: pd.DataFrame, end: pd.DataFrame, capacity: object) -> pd.DataFrame:
    ends = {"from": start["key"].to_numpy(), "to": end["key"].to_numpy()}
    return pd.DataFrame({"name": names.to_numpy(), "class": "power_line", **ends, "capacity": capacity})


def _rings(substations: pd.DataFrame) -> pd.DataFrame:
    """Each substation is joined to the next, going round its town."""
    place = substations[["latitude", "longitude"]]
    north, east = (place - place.groupby(substations["town"]).transform("mean")).to_numpy().T
    ring = substations.take(np.lexsort([np.arctan2(north, east), substations["town"]]))
    step, size = ring.groupby("town").cumcount(), ring.groupby("town")["town"].transform("size")
    following = ring.take(np.arange(len(ring)) - step + (step + 1) % size)
    return _lines(ring["town_name"] + " ring " + (step + 1).astype(str), ring, following, _RING_MW)[
        (size > 1).to_numpy()
    ]


def _trunks(substations: pd.DataFrame, neighbours: np.ndarray) -> pd.DataFrame:
    """Two towns are joined where their substations are closest."""
    sites = substations[["town"]].assign(row=np.arange(len(substations)))
    pairs = pd.DataFrame(neighbours, columns=["town", "other"]).merge(sites, on="town")
    pairs = pairs.merge(sites.set_axis(["other", "far_row"], axis="columns"), on="other")
    points = sphere.points_of(substations)
    pairs["km"] = np.linalg.norm(points[pairs["row"]] - points[pairs["far_row"]], axis=1)
    closest = pairs.loc[pairs.groupby(["town", "other"])["km"].idxmin()]
    start, end = (substations.take(closest[rows]).reset_index(drop=True) for rows in ("row", "far_row"))
    return _lines(start["town_name"] + "-" + end["town_name"] + " line", start, end, _TRUNK_MW)


def _feeders(plants: pd.DataFrame, substations: pd.DataFrame) -> pd.DataFrame:
    """Each plant feeds the nearest substation, and a thermal one the next as well. Either line takes all its output."""
    tree, found = KDTree(sphere.points_of(substations)), []
    for place, fed in enumerate([plants, plants[plants["class"] == "thermal_generation"]][: len(substations)], 1):
        nearest = substations.take(tree.query(sphere.points_of(fed), k=[place])[1][:, 0])
        found.append(_lines(fed["name"] + f" feeder {place}", fed, nearest, np.ceil(fed["capacity"].to_numpy())))
    return pd.concat(found)


def _flows(ends: np.ndarray, injected: Floats) -> Floats:
    """How the power would spread over lines that all conduct alike."""
    count = ends.shape[1]
    entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends.ravel()))
    incidence = csr_array(entries, shape=(count, len(injected)))[:, 1:]  # the first node is the reference
    return incidence @ np.atleast_1d(spsolve((incidence.T @ incidence).tocsc(), injected[1:]))
