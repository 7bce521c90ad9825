"""Seeded towns with one wrong guess that changes the worst single failure. The truth is worked out without the toolkit.

Eight hubs share 32 sites, each of which goes with its nearest hub: as a pharmacy by inference, or as a substation by a
guessed connection. With lines, each hub has a main, and a spare whose rating is a guess.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilience_graph import Network, Rules

RULES = {"base": "lifelines", "inference": {"nearest": 1}}
HUBS, SITES = 8, 32


@dataclass(frozen=True)
class Planted:
    sites: pd.DataFrame
    links: pd.DataFrame
    options: dict
    subject: str  # the asset, or the link, of which the guess is wrong
    answer: str
    guessed_worst: str
    true_worst: str
    true_loss: float

    def network(self):
        return Network(pd.concat([self.sites, self.links]), rules=Rules.from_dict(RULES), infer=True)


def planted(seed, kind, *, hides):
    """If it `hides`, the true worst asset looks harmless. Otherwise a harmless one looks worst."""
    rng = np.random.default_rng(seed)
    while (found := _attempt(rng, kind, hides)) is None:
        pass
    return found


def _attempt(rng, kind, hides):
    hubs, places, sizes = rng.uniform(0, 0.3, (HUBS, 2)), rng.uniform(0, 0.3, (SITES, 2)), rng.uniform(1, 4, SITES)
    loads = np.bincount(_nearest(places, hubs)[:, 0], sizes, HUBS) + 1
    spares = (loads * rng.uniform(0.6, 0.9, HUBS)).round(1)
    if kind == "rating":
        hub, worst = int(np.argmin(loads - spares)), (loads - spares).max()
        rating = round(2 * loads.max())
        place, size = hubs[hub] + 1e-4, rating + worst * (0.5 if hides else 1.5) - loads[hub]
        loads[hub], spares[hub] = loads[hub] + size, rating
        true_spares = np.where(np.arange(HUBS) == hub, rating * rng.uniform(*(0.4, 0.7) if hides else (1.5, 3)), spares)
        guessed, true = np.maximum(loads - spares, 0), np.maximum(loads - true_spares.round(1), 0)
        subject, answer = f"line:spare{hub}", str(true_spares.round(1)[hub])
    else:
        place = rng.uniform(0, 0.3, 2)
        order = _nearest(place[None], hubs)[0]
        hub, other = order[0], order[rng.integers(1, 3)]
        size = loads.max() - (loads[hub] + loads[other]) / 2
        if (loads[other] - loads[hub]) * (1 if hides else -1) < 1 or loads.argmax() in (hub, other) or size < 4:
            return None
        guessed, true = (loads + size * (np.arange(HUBS) == each) for each in (hub, other))
        subject, answer = f"t:site{SITES}" if kind == "dependency" else f"line:tie{SITES}", f"t:hub{other}"
    sites, links = _tables(hubs, np.vstack([places, place]), np.append(sizes, size), spares, kind)
    fallible = [f"line:main{n}" if kind == "rating" else f"t:hub{n}" for n in range(HUBS)]
    options = {"k": 1, "settled": True, "delta": 0, "only": fallible}
    worst_keys = fallible[guessed.argmax()], fallible[true.argmax()]
    return Planted(sites, links, options, subject, answer, *worst_keys, float(true.max()))


def _nearest(places, hubs):
    return np.linalg.norm(places[:, None] - hubs, axis=2).argsort(axis=1)


def _tables(hubs, places, sizes, spares, kind):
    def site(name, asset_class, place, size):
        figures = {"latitude": place[0], "longitude": place[1] + 10, "weight": size, "demand": size}
        return {"source": "t", "id": name, "name": name.title(), "class": asset_class, **figures}

    def link(name, asset_class, first, second, capacity=None, guessed=None):
        ends = {"from": f"t:{first}", "to": f"t:{second}"}
        return {"source": "line", "id": name, "class": asset_class, **ends, "capacity": capacity, "guessed": guessed}

    sites = [site(f"hub{n}", "substation", place, 1) for n, place in enumerate(hubs)]
    own_class = "pharmacy" if kind == "dependency" else "substation"
    sites += [site(f"site{n}", own_class, place, sizes[n]) for n, place in enumerate(places)]
    if kind == "dependency":
        return pd.DataFrame(sites).drop(columns="demand"), pd.DataFrame()
    sites.append(site("plant", "renewable_generation", (0.5, 0.5), 0) | {"demand": None})
    links = [link(f"main{n}", "power_line", "plant", f"hub{n}", 1000) for n in range(HUBS)]
    links += [link(f"spare{n}", "power_line", "plant", f"hub{n}", spares[n], "capacity") for n in range(HUBS)]
    for n, hub in enumerate(_nearest(places, hubs)[:, 0]):
        links.append(link(f"tie{n}", "power_connection", f"site{n}", f"hub{hub}", guessed="connection"))
    return pd.DataFrame(sites), pd.DataFrame(links)
