"""Seeded assumptions for the networks of `random_network`, and the cases that the docs work through."""

import numpy as np
import pandas as pd

from resilience_graph.model.network import Network


def random_polytopes(network, seed):
    """For about half of the assets: a box and two slanted faces around the stored shares. Sums may exceed 1."""
    rng = np.random.default_rng(seed)
    polytopes = {}
    for asset, edges in network.dependencies.groupby("asset", observed=True):
        if rng.random() < 0.5:
            continue
        shares = dict(zip(edges["supplier"], edges["share"], strict=True))
        constraints = [({key: 1}, "<=", share + rng.uniform(0, 0.6)) for key, share in shares.items()]
        for _ in range(2):
            terms = dict(zip(shares, rng.normal(size=len(shares)), strict=True))
            constraints.append((terms, ">=", sum(terms[key] * shares[key] for key in shares) - rng.uniform(0, 0.2)))
        if rng.random() < 0.4:
            constraints.append(({"*": 1}, "==", sum(shares.values())))
        polytopes[asset] = constraints
    return polytopes


def random_dependence(network, seed, *, polytopes=True):
    """Model options that go through δ, essential services, backup and polytopes as the seed rises."""
    options = {"stages": 2 + seed % 2, "delta": (0.1, 0.6, 0, 1, 0.3)[seed % 5]}
    if seed & 1:
        options["essential"] = ["power", "health_care:water"]
    if seed & 2:
        options["backup"] = {"water": {"power": 1}, "health_care": {"water": 2, "comms": 1}}
    if seed & 4 and polytopes:
        options["polytopes"] = random_polytopes(network, seed)
    return options


def network_of(classes, shares, weights=None):
    """Assets n:ID from {id: class}, with {id: {supplier's id: share}}. Weights are 1 unless given."""
    assets = pd.DataFrame({"source": "n", "id": list(classes), "class": list(classes.values())})
    assets["weight"] = [(weights or {}).get(each, 1) for each in classes]
    rows = [(asset, supplier, share) for asset, mix in shares.items() for supplier, share in mix.items()]
    return Network(assets, pd.DataFrame(rows, columns=["asset", "supplier", "share"]))


def beta_counterexample():
    shares = {"5": {"0": 0.2, "1": 0.2, "3": 0.6}, "6": {"2": 0.2, "4": 0.8}, "7": {"5": 0.5, "6": 0.5}}
    return network_of(dict.fromkeys("01234567", "substation"), shares, {"7": 100})


def hospital_network():
    """A plant feeds two substations; one of them and a tower serve a hospital."""
    classes = {
        "plant": "thermal_generation",
        "east": "substation",
        "west": "substation",
        "tower": "cell_tower",
        "hospital": "health_care",
    }
    shares = {"east": {"plant": 1}, "hospital": {"east": 0.4, "west": 0.1, "tower": 0.5}}
    return network_of(classes, shares, {"hospital": 10})
