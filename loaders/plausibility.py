"""Warnings about positions that are possible but unlikely."""

import numpy as np

from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.sphere import arc_km, directions
from resilience_graph.loaders.terms import option

_GAP_RATIO = 4  # a stray is this many times as far from the centre as anything nearer…
_GAP_KM = 50  # …and at least this much farther
_LONELY_KM = 1500
_CELL_DEGREES = 5

# South, north, west, east. A file centred in one of these is more often swapped or unsigned than right.
_EMPTY_PLACES = {
    "in or near Antarctica": (-90, -56, -180, 180),
    "in the high Arctic": (72, 90, 0, 180),
    "in the South Atlantic": (-56, -25, -44, 12),
    "in the Atlantic": (-25, 3, -32, 5),
    "off the Horn of Africa": (-2, 11, 52, 60),
    "in the Arabian Sea": (-2, 21, 60, 70),
    "in the southern Indian Ocean": (-56, -27, 36, 110),
}


def warn_of_unlikely(sheet: Sheet, latitude: np.ndarray, longitude: np.ndarray) -> None:
    rows = np.flatnonzero(np.isfinite(latitude) & sheet.usable())
    if not len(rows):
        return
    north, east = latitude[rows], longitude[rows]
    _warn_of_empty_place(sheet, float(np.median(north)), float(np.median(east)))
    if len(rows) < 4:
        return
    points = directions(north, east)
    centre = np.median(points, axis=0)
    centre /= np.linalg.norm(centre) or 1
    distance = arc_km(points @ centre)
    far = _beyond_gap(distance) | _lonely(points, north, east)
    if far.any():
        reach = max(2 * distance[~far].max(), _GAP_KM)
        swapped = far & (arc_km(directions(east, north) @ centre) < np.minimum(reach, distance / _GAP_RATIO))
        for strays, cause in (
            (swapped, "latitude and longitude look swapped"),
            (far & ~swapped, "check the signs and digits"),
        ):
            if strays.any():
                first = strays.argmax()
                sheet.notices.append(
                    f"Far from all the others: {sheet.where(rows[strays])} (the first at {north[first]:.5f}, "
                    f"{east[first]:.5f}, {distance[first]:,.0f} km from the centre). Loaded as written; {cause}."
                )


def empty_place(latitude: float, longitude: float) -> str | None:
    for place, (south, north, west, east) in _EMPTY_PLACES.items():
        if south <= latitude <= north and west <= longitude <= east:
            return place
    return None


def _warn_of_empty_place(sheet: Sheet, latitude: float, longitude: float) -> None:
    if place := empty_place(latitude, longitude):
        sheet.notices.append(
            f"The positions centre on {latitude:.2f}, {longitude:.2f}, {place}. If latitude and longitude are "
            f"swapped, name them with {option('columns', 'latitude=…', 'longitude=…')}; "
            f"if a sign is missing, give {option('hemisphere')}."
        )


def _beyond_gap(distance: np.ndarray) -> np.ndarray:
    """Mark the points, at most a quarter of all, that a wide empty ring parts from the rest."""
    ordered = np.sort(distance)[len(distance) * 3 // 4 - 1 :]
    gaps = np.flatnonzero(ordered[1:] > np.maximum(_GAP_RATIO * ordered[:-1], ordered[:-1] + _GAP_KM))
    return distance > ordered[gaps[0]] if len(gaps) else np.zeros(len(distance), dtype=bool)


def _lonely(points: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Mark the rare points with no neighbour, which a file that spans a continent hides from `_beyond_gap`."""
    cells = (latitude // _CELL_DEGREES) * 1000 + longitude // _CELL_DEGREES
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    alone = firsts[counts == 1]
    neighbours = (arc_km(points[alone] @ points[firsts].T) < _LONELY_KM).sum(axis=1) - 1
    lonely = np.zeros(len(points), dtype=bool)
    lonely[alone[neighbours == 0]] = True
    return lonely & (lonely.mean() <= 0.01)
