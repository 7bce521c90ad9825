"""Which points lie in which polygons. The border is inside, and a missing position is nowhere."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from resilience_graph.model.problem import Floats, Indices


def points_in(polygons: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Indices, Indices]:
    """The positions of each polygon and point such that the one holds the other."""
    places = np.column_stack([longitude, latitude]).astype(float)
    points = shapely.STRtree(np.where(np.isnan(places).any(axis=1), None, shapely.points(places)))
    polygon, point = points.query(np.asarray(polygons, dtype=object), predicate="intersects")
    return polygon, point


def smallest_holding(polygons: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Indices:
    """For each point, the position of the smallest polygon that holds it, or -1."""
    shapes = np.asarray(polygons, dtype=object)
    largest_first = np.argsort(-shapely.area(shapes), kind="stable")
    polygon, point = points_in(shapes[largest_first], latitude, longitude)
    found = np.full(np.size(latitude), -1, dtype=np.int64)
    np.maximum.at(found, point, polygon)
    return np.append(largest_first, -1)[found]


def centres(polygons: ArrayLike) -> tuple[Floats, Floats]:
    """The latitude and longitude of each one's centroid. One that is cut at 180° is put together first."""
    shapes = np.array(polygons, dtype=object)
    west, _, east, _ = shapely.bounds(shapes).T
    is_cut = (west < -90) & (east > 90) & ~shapely.intersects(shapes, shapely.linestrings([(0, -90), (0, 90)]))
    shapes[is_cut] = shapely.transform(shapes[is_cut], lambda corners: corners + [360, 0] * (corners[:, :1] < 0))
    middle = shapely.centroid(shapes)
    longitude = shapely.get_x(middle)
    return shapely.get_y(middle), np.where(longitude > 180, longitude - 360, longitude)
