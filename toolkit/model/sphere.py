"""Distances on the Earth."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from resilience_graph.loaders.sphere import RADIUS_KM, arc_km, directions, distance_km, to_space

if TYPE_CHECKING:
    import pandas as pd

# The loaders need these too, and import nothing of the toolkit.
__all__ = ["RADIUS_KM", "arc_km", "directions", "distance_km", "to_space"]


def points_of(table: "pd.DataFrame") -> NDArray[np.float64]:
    """The positions of a table's rows, as `to_space` gives them."""
    return to_space(table["latitude"], table["longitude"])


def chord_km(km: ArrayLike) -> NDArray[np.float64]:
    """The straight line between two points that lie `km` apart on the surface."""
    return 2 * RADIUS_KM * np.sin(np.minimum(np.asarray(km) / (2 * RADIUS_KM), np.pi / 2))
