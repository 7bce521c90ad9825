"""The links that a report draws: their ends, their courses and what is known of them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from resilience_graph.model import Network
from resilience_graph.model.network import end_rows, guessed_as
from resilience_graph.output.lines import shapes_of, straight_lines, the_short_way
from resilience_graph.output.report import geography
from resilience_graph.output.report.numbers import rounded

_FINEST_DEGREES = 5e-5  # about 5 m
_MOST_VERTICES = 60_000  # of all shapes together; about 0.5 MB


class Links:
    """`rows` are the links among the network's assets, and `ends` has two rows, of their ends, with −1 for none."""

    def __init__(self, network: Network) -> None:
        self.rows = np.flatnonzero(network.assets["class"].isin(network.rules.link_classes))
        self.ends = end_rows(network, self.rows)
        columns = ["key", "from", "to", "one_way", "length_km", "shape", "guessed"]
        self.table = network.assets.iloc[self.rows].reindex(columns=columns)
        self._shapes = the_short_way(shapes_of(self.table))

    def __len__(self) -> int:
        return len(self.rows)

    def ends_of(self, row: int) -> list[int]:
        """The rows of an asset's ends, which only a link has."""
        return [int(end) for end in self.ends[:, self.rows == row].ravel() if end >= 0]

    def guessed(self, what: str) -> np.ndarray:
        """The rows of the links whose capacity, join or connection is a guess."""
        return self.rows[guessed_as(self.table, what)]

    def with_midpoints(self, assets: pd.DataFrame) -> pd.DataFrame:
        """The assets, with each link at the middle of the line that is drawn for it, where its marks go."""
        straight = straight_lines(self.table["from"], self.table["to"], assets)
        lines = np.where(shapely.is_missing(self._shapes), straight, self._shapes)
        # Links that are drawn over one another are spaced along their line, so that no mark hides another.
        lines = shapely.normalize(lines)
        alike = pd.Series(self.rows).groupby(shapely.to_wkb(lines), dropna=False)
        along = (alike.cumcount() + 1) / (alike.transform("size") + 1)
        middles = shapely.line_interpolate_point(lines, along.to_numpy(), normalized=True)
        drawn, placed = ~shapely.is_missing(middles), assets.copy()
        placed.loc[self.rows[drawn], ["longitude", "latitude"]] = shapely.get_coordinates(middles)
        return placed

    def undrawn(self, assets: pd.DataFrame) -> int:
        """How many have neither a shape nor two ends with positions."""
        placed = np.append(assets["latitude"].notna(), False)
        return int((shapely.is_missing(self._shapes) & ~placed[self.ends].all(axis=0)).sum())

    def to_dict(self, edge: float) -> dict[str, Any]:
        return {
            "asset": self.rows.tolist(),
            "from": self.ends[0].tolist(),
            "to": self.ends[1].tolist(),
            "oneWay": rounded(self.table["one_way"].astype("boolean").fillna(False), 0),
            "km": rounded(self.table["length_km"], 3),
            "guessed": self.table["guessed"].astype("str").fillna("").tolist(),
            "steps": [shape and _steps(shape, edge) for shape in self._simplified()],
        }

    def _simplified(self) -> np.ndarray:
        for degrees in _FINEST_DEGREES * 2 ** np.arange(12):
            shapes = shapely.simplify(self._shapes, degrees)
            if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES + 2 * len(shapes):
                break
        return shapes


def _steps(shape: Any, edge: float) -> list[int]:
    """From each vertex to the next, starting at 0, 0: north and east by turns, in units of 0.00001°."""
    east, north = shapely.get_coordinates(shape).T
    vertices = np.column_stack([north, geography.unwrapped(east, edge)]) * 10**geography.DECIMALS
    return np.diff(vertices.round().astype(np.int64), axis=0, prepend=0).ravel().tolist()
