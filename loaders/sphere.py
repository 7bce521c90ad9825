"""Distances on the sphere that Neo4j uses, so that files and the graph agree at a region's border."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

RADIUS_KM = 6378.140


def distance_km(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> NDArray[np.float64]:
    """Haversine distance between positions in degrees; NaN where one is missing."""
    phi_a, phi_b = np.radians(lat_a), np.radians(lat_b)
    east = np.radians(lon_b) - np.radians(lon_a)
    haversine = np.sin((phi_b - phi_a) / 2) ** 2 + np.cos(phi_a) * np.cos(phi_b) * np.sin(east / 2) ** 2
    return 2 * RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def directions(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """Unit vectors from the Earth's centre."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def arc_km(cosine: ArrayLike) -> NDArray[np.float64]:
    """The distance on the surface between two directions, from their dot product."""
    return RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))


def to_space(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """Points in km from the Earth's centre. Straight lines between them rank as distances on the surface do."""
    return RADIUS_KM * directions(latitude, longitude)
