"""Shapes across 180°, which files draw in two ways: with longitudes that run on past it, or that jump by 360°."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

_HAIR = 0.001  # degrees; rounding takes some world maps this far past the limit
_JUMP = 270  # degrees of longitude along one edge, so that the short way is under 90
_TALLEST = 120  # degrees of latitude; a taller outline with long edges is a box round the world


def split(shapes: np.ndarray, where: Callable[[np.ndarray], str]) -> tuple[np.ndarray, list[str]]:
    """Return the shapes within ±180°, polygons being cut there, and notices. `where` names rows for those."""
    west, south, east, north = shapely.bounds(shapes).T
    shapes, beyond = shapes.copy(), (west < -180 - _HAIR) | (east > 180 + _HAIR)
    moved = beyond & (shapely.get_type_id(shapes) == shapely.GeometryType.POINT)
    shapes[moved] = shapely.points((west[moved] + 180) % 360 - 180, south[moved])
    is_wide, jumped, long = east - west > 180, [], []
    for row in np.flatnonzero((beyond | is_wide) & (shapely.get_dimensions(shapes) == 2)):
        drawn = _polygons(shapes[row])
        unbroken = [_unbroken(part) if is_wide[row] and north[row] - south[row] <= _TALLEST else None for part in drawn]
        if any(unbroken):
            jumped.append(row)
        elif not beyond[row] and any(map(_has_long_edge, drawn)):
            long.append(row)
        if any(unbroken) or beyond[row]:
            shapes[row] = shapely.union_all([cut for a, b in zip(unbroken, drawn, strict=True) for cut in _cut(a or b)])
    notices = []
    if jumped:
        notices.append(
            f"The longitudes of {where(np.array(jumped))} jump by over {_JUMP}°, so it is taken the short way round "
            "the Earth. If the long way is meant, add corners along it."
        )
    if long:
        notices.append(
            f"An edge of {where(np.array(long))} is over 180° long, and is taken as it is drawn. If it is meant to "
            "cross the 180° line, let its longitudes run on past 180."
        )
    return shapes, notices


def _has_long_edge(polygon: Any) -> bool:
    x = shapely.get_coordinates(polygon.exterior)[:, 0]
    return bool((np.abs(np.diff(x)) > 180).any() and np.abs(x).max() < 180 - _HAIR)


def _polygons(shape: Any) -> list[Any]:
    if shape.geom_type == "Polygon":
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in _polygons(part)]


def _unbroken(polygon: Any) -> Any:
    """The polygon with longitudes that run on where they jumped, or None if it is meant as it is drawn."""
    shell, *holes = (shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon))
    x, steps = np.unwrap(shell[:, 0], period=360), np.abs(np.diff(shell[:, 0]))
    counts_to_360 = shell[:, 0].max() > 180 + _HAIR  # then the jump is at Greenwich
    if not (steps > _JUMP).any():
        return None
    if abs(x[-1] - x[0]) > 180:  # it goes right round: a cap over a pole, unless it is closed along the map's edge
        if np.abs(shell[:, 0]).max() >= 180 - _HAIR:
            return None
        pole = np.copysign(90, shell[:, 1].mean())
        x, shell = np.append(x, [x[-1], x[0]]), np.vstack([shell, [[0, pole], [0, pole]]])
    elif not counts_to_360 and not any(x.min() + _HAIR < line < x.max() - _HAIR for line in (-180, 180)):
        return None  # it only reaches the line, as a shape that is cut there already does
    middle = (x.min() + x.max()) / 2
    for hole in holes:
        hole[:, 0] -= 360 * np.round((hole[:, 0] - middle) / 360)
    found = shapely.Polygon(np.column_stack([x, shell[:, 1]]), holes)
    return found if x.max() > x.min() else None


def _cut(polygon: Any) -> list[Any]:
    whole, pieces = shapely.make_valid(polygon, method="structure", keep_collapsed=False), []
    for turn in (-720, -360, 0, 360, 720):
        piece = shapely.intersection(whole, shapely.box(turn - 180, -91, turn + 180, 91))
        pieces += _polygons(shapely.transform(piece, lambda corners, turn=turn: corners - [turn, 0]))
    return pieces
