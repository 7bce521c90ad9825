"""Lengths and midpoints on the Earth, and a flat map on which nearby things can be compared in metres."""

from dataclasses import dataclass

import numpy as np

from resilience_graph.loaders import sphere

POSITION = ["longitude", "latitude"]  # the order of every pair here
_RADIUS_M = 1000 * sphere.RADIUS_KM
_MOST_LATITUDE = 89.9


def km_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Positions are rows of longitude and latitude."""
    return sphere.distance_km(*first.T[::-1], *second.T[::-1])


def between(first: np.ndarray, second: np.ndarray, part: float | np.ndarray = 0.5) -> np.ndarray:
    """The positions this part of the way from first to second, by the short way round."""
    step = second - first
    step[..., 0] = _wrapped(step[..., 0])
    point = first + part * step
    point[..., 0] = _wrapped(point[..., 0])
    return point


def lengths_and_middles(paths: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each path's km, and the position halfway along it. A path has two corners or more."""
    corners, counts = np.vstack(paths), np.array([len(path) for path in paths])
    last = np.cumsum(counts) - 1
    first, steps = last - counts + 1, np.append(km_between(corners[:-1], corners[1:]), 0)
    steps[last] = 0
    lengths, along = np.add.reduceat(steps, first), np.cumsum(steps) - steps
    halfway = along[first] + lengths / 2
    before = np.clip(np.searchsorted(along, halfway) - 1, first, last - 1)
    part = ((halfway - along[before]) / np.maximum(steps[before], 1e-12)).clip(0, 1)
    # Rounded, since the running sum would otherwise let one path's last digits depend on the others.
    return lengths, between(corners[before], corners[before + 1], part[:, None]).round(7)


def as_wkt(corners: np.ndarray) -> str:
    return "LINESTRING (" + ", ".join(f"{east} {north}" for east, north in corners.round(7).tolist()) + ")"


def _wrapped(longitude: np.ndarray) -> np.ndarray:
    return np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)


@dataclass(frozen=True)
class Plane:
    """Mercator's map, on which lines are straight as people drew them, and the scale is alike in all directions."""

    meridian: float  # in the middle of the map, so that no line crosses its edge

    def flat(self, positions: np.ndarray) -> np.ndarray:
        north = np.radians(np.clip(positions[:, 1], -_MOST_LATITUDE, _MOST_LATITUDE))
        east = np.radians(_wrapped(positions[:, 0] - self.meridian))
        return _RADIUS_M * np.column_stack([east, np.arcsinh(np.tan(north))])

    def degrees(self, points: np.ndarray) -> np.ndarray:
        east, north = points.T / _RADIUS_M
        return np.column_stack([_wrapped(np.degrees(east) + self.meridian), np.degrees(np.arctan(np.sinh(north)))])

    @staticmethod
    def metre(points: np.ndarray) -> np.ndarray:
        """How long a metre is on the map, at these points of it."""
        return np.cosh(points[:, 1] / _RADIUS_M)


def parts_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the groups into which these pairs tie `count` things."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)), directed=False)[1]


def in_space(positions: np.ndarray) -> np.ndarray:
    """Points in km from the Earth's centre, among which the nearest is also the nearest on the surface."""
    return sphere.to_space(*positions.T[::-1])
