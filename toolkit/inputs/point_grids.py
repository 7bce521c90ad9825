"""Points that stand for the cells of a grid: which of them holds each position."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resilience_graph.model import Floats, Indices, sphere

_JITTER = 0.02  # of the spacing; coordinates that differ by less are one row or column
_EVEN = 0.25  # of a step; rounded coordinates miss a whole number of steps by less


@dataclass(frozen=True)
class Lattice:
    """Rows and columns in degrees, or in a projection. Any of its cells may be left out."""

    x: Floats
    y: Floats
    steps: tuple[float, float]
    project: Any  # from longitude and latitude to x and y
    is_flat: bool  # it has one row or one column

    def holding(self, latitude: Floats, longitude: Floats) -> Indices:
        """For each position, the point whose cell it lies in, or −1."""
        points, places = np.column_stack([self.x, self.y]), np.column_stack(self.project(longitude, latitude))
        return _nearest(points / self.steps, places / self.steps, 0.5 + 1e-6, np.inf)


@dataclass(frozen=True)
class Mesh:
    """Evenly spaced points that are in no rows and columns: hexagons, or a projected grid given in degrees."""

    points: Floats
    reach_km: float
    is_flat = False

    def holding(self, latitude: Floats, longitude: Floats) -> Indices:
        return _nearest(self.points, sphere.to_space(latitude, longitude), self.reach_km, 2)


def grid_of(latitude: Floats, longitude: Floats, crs: Any = None) -> Lattice | Mesh | None:
    """None if these distinct points are scattered. `crs` is the pyproj system that the file gave them in."""
    if len(latitude) < 2:
        return None
    for project in filter(None, [_unbroken_degrees(longitude), crs and _projection(crs)]):
        x, y = project(longitude, latitude)
        spacing = float(np.median(_neighbours(np.column_stack([x, y]), 1)))
        (across, columns), (up, rows) = (_step(axis, spacing) for axis in (x, y))
        if across and up and (min(rows, columns) == 1 or max(rows, columns) < len(x)):
            return Lattice(x, y, (across, up), project, min(rows, columns) == 1)
    if len(latitude) < 4:
        return None
    points = sphere.to_space(latitude, longitude)
    first, _, third = _neighbours(points, 3).T
    usual = np.median(first)
    if np.mean(np.abs(first / usual - 1) < _EVEN) < 0.9 or np.median(third) > 1.8 * usual:
        return None
    return Mesh(points, float(np.hypot(usual, np.median(third)) / 2))


def _unbroken_degrees(longitudes: Floats) -> Any:
    """Longitudes counted from the middle of the widest gap, so that a grid across 180° stays in one piece."""
    ordered = np.unique(longitudes)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    seam = ordered[gaps.argmax()] + gaps.max() / 2
    return lambda longitude, latitude: ((longitude - seam) % 360, latitude)


def _projection(crs: Any) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform


def _step(axis: Floats, spacing: float) -> tuple[float | None, int]:
    """The side of a cell along one axis, or None if it is uneven; and how many rows or columns there are."""
    gaps = np.diff(np.unique(axis))
    gaps = gaps[gaps > _JITTER * spacing]
    if not len(gaps):
        return (spacing if np.ptp(axis) <= _EVEN * spacing else None), 1
    single = gaps[gaps < 1.6 * gaps.min()]
    steps = gaps[gaps < 4 * single.mean()] / single.mean()
    is_even = single.mean() > 0.6 * spacing and (np.abs(steps - steps.round()) <= _EVEN).all()
    return (float(single.max()) if is_even else None), len(gaps) + 1


def _neighbours(points: Floats, count: int) -> Floats:
    """For a sample of the points, the distances to their nearest others."""
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False).query(points[:: 1 + len(points) // 5000], count + 1)[0][:, 1:]


def _nearest(points: Floats, places: Floats, reach: float, norm: float) -> Indices:
    from scipy.spatial import KDTree

    found, known = np.full(len(places), -1), np.isfinite(places).all(axis=1)
    distance, point = KDTree(points, balanced_tree=False).query(places[known], distance_upper_bound=2 * reach)
    near = np.isfinite(distance)
    near[near] = np.linalg.norm(points[point[near]] - places[known][near], norm, axis=1) <= reach
    found[known] = np.where(near, point, -1)
    return found
