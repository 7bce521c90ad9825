"""Every guess in a case, and the likely ways in which each could be wrong."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.model import Indices, Network, edges_of, matching, sphere
from resilience_graph.model.answers import DEPENDENCY, JOIN, RATING
from resilience_graph.model.flows import knows_demand
from resilience_graph.model.network import end_rows, guessed_as, members_of
from resilience_graph.model.rules import classes_supplying

NOBODY = -1
RATING_FACTORS = (0.5, 2.0)
_MOST_SUPPLIERS, _MOST_ENDS = 4, 2  # alternatives to one guess
_FURTHER = 3.0  # times as far as the likeliest alternative; one beyond that is not likely
_LEAST_KM = 0.1
_TOUCHING_KM = 0.015  # a line that is drawn this near to its site leaves no doubt
_DRAWN_KM = 1.0  # how far from its site a line may be drawn to end


class Alternative(NamedTuple):
    """What may be true in place of a guess. Assets are rows. One guess's alternatives come likeliest first."""

    kind: str
    service: int
    asset: int  # or a link's end that stays
    supplier: int  # or its end that is in doubt
    link: int
    other: int  # the supplier or the end instead; NOBODY for none, and for a rating
    rating: float

    @property
    def guess(self) -> tuple[str, int, int]:
        return self.kind, self.service, self.asset if self.kind == DEPENDENCY else self.link


def table_of(alternatives: list[Any]) -> pd.DataFrame:
    types = {"kind": "str", **dict.fromkeys(Alternative._fields[1:-1], "int64"), "rating": "float"}
    return pd.DataFrame(alternatives, columns=list(types)).astype(types)


def other_suppliers(whole: Network, case: Case, stated: pd.DataFrame) -> pd.DataFrame:
    """For each inferred need in the case, the suppliers that might be its only one. Rows are of `whole`."""
    assets, edges = whole.assets, edges_of(whole)
    matters = assets["key"].isin(case.network.dependencies["asset"].unique().astype("str")).to_numpy()
    matters = matters & ~matching(whole, case.assumptions.polytopes)  # those name their suppliers
    inferred = pd.DataFrame(
        {
            "asset": edges.dependant,
            "service": whole.dependencies["service"].cat.codes.astype(np.int64),
            "supplier": edges.supplier,
            "share": whole.dependencies["share"],
        }
    )[matters[edges.dependant] & (whole.dependencies["origin"] == "inferred").to_numpy()]
    keys, tables = pd.Index(assets["key"]), [table_of([])]
    barred = stated[(stated["share"] == 0) | (stated["split"] == 0)]
    for code, own in inferred.sort_values("share", ascending=False, kind="stable").groupby("service"):
        service = list(whole.rules.services)[int(code)]  # type: ignore[arg-type]
        ruled_out = [keys.get_indexer(barred[end][barred["service"] == service]) for end in ("asset", "supplier")]
        main, is_later = own.drop_duplicates("asset").sort_values("asset"), own.duplicated("asset")
        others = _next_suppliers(whole, service, main["asset"].to_numpy(), main["supplier"].to_numpy(), ruled_out)
        # Where several share the need, the main one may be the only one. It is then the second that is wrong.
        second = own[is_later].drop_duplicates("asset")
        alone = second.assign(other=main.set_index("asset")["supplier"][second["asset"]].to_numpy())
        both = pd.concat([others, alone[["asset", "supplier", "other"]]])
        tables.append(both.assign(kind=DEPENDENCY, service=code, link=NOBODY, rating=np.nan))
    return pd.concat(tables, ignore_index=True)


def _next_suppliers(whole: Network, name: str, users: Indices, main: Indices, ruled_out: list[Any]) -> pd.DataFrame:
    """By nearness, and by size where the rules weigh it. A user that has no other within reach may have none."""
    from scipy.spatial import KDTree

    assets, service = whole.assets, whole.rules.services[name]
    supplies = assets["class"].isin(classes_supplying(whole.rules, name))
    pool = np.flatnonzero(supplies & assets["latitude"].notna() & ~(assets["capacity"] < (service.min_capacity or 0)))
    points = np.nan_to_num(sphere.points_of(assets))
    count = min(len(pool), _MOST_SUPPLIERS + 2 + int(np.bincount(ruled_out[0] + 1).max(initial=0)))
    rows = np.empty((len(users), 0), np.int64)
    km, sizes = np.empty(rows.shape), np.ones(len(assets))
    if count:
        km, found = KDTree(points[pool]).query(points[users], k=np.arange(1, count + 1))
        rows = pool[found]
    if service.by_capacity and len(known := assets["capacity"].iloc[pool].where(lambda size: size > 0).dropna()):
        sizes = known.reindex(assets.index, fill_value=known.median()).to_numpy()
    usable = (rows != users[:, None]) & (rows != main[:, None]) & (km <= (service.max_km or np.inf))
    usable &= ~np.isin(users[:, None] * len(assets) + rows, ruled_out[0] * len(assets) + ruled_out[1])
    remoteness = np.where(usable, np.maximum(km, _LEAST_KM) / np.sqrt(sizes[rows]), np.inf)
    order = np.argsort(remoteness, axis=1, kind="stable")[:, :_MOST_SUPPLIERS]
    rows, remoteness = (np.take_along_axis(each, order, axis=1) for each in (rows, remoteness))
    user, place = np.nonzero(np.isfinite(remoteness) & (remoteness <= _FURTHER * remoteness[:, :1]))
    lone = np.flatnonzero(~usable.any(axis=1))
    other = np.append(rows[user, place], np.full(len(lone), NOBODY))
    return pd.DataFrame(
        {"asset": users[np.append(user, lone)], "supplier": main[np.append(user, lone)], "other": other}
    )


def other_links(case: Case) -> tuple[pd.DataFrame, dict[str, int]]:
    """The alternatives to the guessed joins and ratings, and how many such guesses there are."""
    network, flows = case.network, case.system.flows
    found: list[Alternative] = []
    counts = {JOIN: 0, RATING: 0}
    if flows is None:
        return table_of(found), counts
    is_rated, is_drawn, is_hung = (guessed_as(network.assets, word) for word in ("capacity", "join", "connection"))
    is_rated = is_rated & (network.assets["capacity"] > 0).to_numpy()
    for code in np.unique(flows.service).tolist():
        own = np.flatnonzero((flows.service[flows.tail] == code) & (flows.link >= 0))
        links, name = flows.link[own], list(network.rules.services)[code]
        ends = dict(zip(links.tolist(), end_rows(network, links).T.tolist(), strict=True))
        for place in own[is_rated[links]] if knows_demand(network, name) else ():
            link, counts[RATING] = int(flows.link[place]), counts[RATING] + 1
            ratings = [rounded(factor * flows.capacity[place]) for factor in RATING_FACTORS]
            found += [Alternative(RATING, code, *ends[link], link, NOBODY, each) for each in ratings]  # type: ignore[call-arg]
        places = _OtherEnds(network, name, links[~is_hung[links]])
        for link in links[(is_drawn | is_hung)[links]].tolist():
            counts[JOIN] += 1
            moves = places.hosts(*ends[link]) if is_hung[link] else places.ends(link, *ends[link])
            found += [Alternative(JOIN, code, near, far, link, other, np.nan) for near, far, other in moves]
    return table_of(found), counts


def rounded(rating: float) -> float:
    return float(f"{rating:.3g}")


def drawn_ends(network: Network, link: int) -> np.ndarray | None:
    """Where a link's shape starts and ends, as latitude and longitude."""
    import shapely

    shape = network.assets["shape"].iloc[link] if "shape" in network.assets else None
    corners = shapely.get_coordinates(shapely.from_wkt(shape, on_invalid="ignore")) if isinstance(shape, str) else []
    return np.asarray(corners)[[0, -1], ::-1] if len(corners) else None


class _OtherEnds:
    """Where else the links of one network might end. Each move is the end that stays, the one in doubt, and another."""

    def __init__(self, network: Network, service: str, lines: Indices) -> None:
        members, self._network = members_of(network)[service], network
        self._points = sphere.points_of(network.assets)
        located, sites = np.isfinite(self._points).all(axis=1), members.sources | members.consumers
        self._on_lines = np.isin(np.arange(len(self._points)), end_rows(network, lines))
        self._nodes, self._is_source = np.flatnonzero(located & (sites | members.ends)), members.sources
        self._sites = np.flatnonzero(located & sites)
        hosts = located & self._on_lines & members.consumers & ~members.sources
        self._hosts = np.flatnonzero(hosts) if hosts.sum() > 1 else self._nodes

    def _near(self, point: np.ndarray, among: Indices, ends: tuple[int, int], most_km: float = np.inf) -> list[int]:
        among = among[(among != ends[0]) & (among != ends[1])]
        km = np.maximum(np.linalg.norm(self._points[among] - point, axis=1), _LEAST_KM)
        order = np.argsort(km, kind="stable")[:_MOST_ENDS]
        return among[order[km[order] <= min(most_km, _FURTHER * km.min(initial=np.inf))]].tolist()

    def hosts(self, site: int, host: int) -> Iterator[tuple[int, int, int]]:
        """For a connection, which ties a site that no line reaches to the nearest one that a line does."""
        if self._on_lines[site] and not self._on_lines[host]:
            site, host = host, site
        for other in self._near(self._points[site], self._hosts, (site, host)) or [NOBODY]:
            yield site, host, other

    def ends(self, link: int, first: int, second: int) -> Iterator[tuple[int, int, int]]:
        """For a line that was joined across a gap. Without its shape, either end may be the one."""
        if (drawn := drawn_ends(self._network, link)) is None:
            for near, far in ((first, second), (second, first)):
                yield from ((near, far, other) for other in self._near(self._points[far], self._nodes, (near, far)))
            yield first, second, NOBODY
            return
        tips = sphere.to_space(*drawn.T)
        gaps = np.nan_to_num(np.linalg.norm(tips - self._points[[first, second]], axis=1))
        sides = (second, first), (first, second)
        for side in np.argsort(-gaps, kind="stable")[: (gaps > _TOUCHING_KM).sum()]:
            near, far = sides[side]
            sites = self._sites[self._is_source[far] | ~self._is_source[self._sites]]  # lines end at a plant's yard
            yield from ((near, far, other) for other in self._near(tips[side], sites, (near, far), _DRAWN_KM))
        yield *sides[gaps.argmax()], NOBODY
