"""The part of the world whose service counts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.model import checks, sphere
from resilience_graph.words import either


@dataclass(frozen=True)
class Region:
    """Where the loss counts: a circle, a box, a named area or polygons, border included. Use the class methods."""

    kind: str  # near, bbox, area or within
    name: str  # words that follow "assets", or the area's own name
    numbers: tuple[float, ...] = ()  # near: latitude, longitude, km; bbox: west, south, east, north
    shape: Any = field(default=None, repr=False)  # within: a shapely geometry in WGS 84

    @classmethod
    def near(cls, latitude: float, longitude: float, km: float) -> "Region":
        """Everything within a distance of a point.

        Parameters
        ----------
        latitude, longitude, km : float
            The centre in degrees, and the radius.
        """
        numbers = *checks.position(latitude, longitude), checks.above_zero(km, "The radius in km")
        return cls("near", f"within {km:g} km of {latitude:g}, {longitude:g}", numbers)

    @classmethod
    def bbox(cls, west: float, south: float, east: float, north: float) -> "Region":
        """Everything in a box.

        Parameters
        ----------
        west, south, east, north : float
            In degrees. A box whose west is above its east crosses the antimeridian.
        """
        numbers = *checks.position(south, west)[::-1], *checks.position(north, east)[::-1]
        if south > north:
            raise ResilienceError(f"The box's south ({south:g}) is above its north ({north:g}). The order is W,S,E,N.")
        return cls("bbox", f"in the box {west:g}, {south:g}, {east:g}, {north:g}", numbers)

    @classmethod
    def area(cls, name: str) -> "Region":
        """An area that is loaded into the graph.

        Parameters
        ----------
        name : str
            Its name, id or key.
        """
        return cls("area", str(name))

    @classmethod
    def within(cls, polygons: Any) -> "Region":
        """Everything in some polygons.

        Parameters
        ----------
        polygons : str, Path or geometry
            A file of them, or a shapely geometry in WGS 84.
        """
        import shapely

        from resilience_graph.loaders import antimeridian

        name, shapes = "within the given outline", []
        if isinstance(polygons, str | Path):
            from resilience_graph.loaders.files import read_sheet
            from resilience_graph.loaders.shapes import shapes_of

            with about(polygons):
                sheet = shapes_of(read_sheet(Path(polygons)), None)
            log_notices(polygons, sheet.notices)
            name, shapes = f"within {Path(polygons).name}", list(cast(np.ndarray, sheet.geometry))
        elif shapely.is_geometry(polygons):
            cut, notices = antimeridian.split(np.array([polygons], dtype=object), lambda _: "the outline")
            shapes = list(cut)
            for notice in notices:
                log.warning("%s", notice)
        shapes = [shapely.make_valid(shape) for shape in shapes if shape.area > 0]
        if not shapes:
            raise ResilienceError(
                f"There is no polygon in {polygons}. Give an outline, or use "
                f"{either('--near or --bbox', 'Region.near or Region.bbox')}."
            )
        return cls("within", name, shape=shapely.union_all(shapes))

    def __str__(self) -> str:
        return f"in {self.name}" if self.kind == "area" else self.name

    def contains(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.bool_]:
        """Which positions lie inside.

        Parameters
        ----------
        latitude, longitude : array_like
            In degrees. A missing position is outside.
        """
        lat, lon = np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
        if self.kind == "near":
            return sphere.distance_km(lat, lon, self.numbers[0], self.numbers[1]) <= self.numbers[2]
        if self.kind == "bbox":
            west, south, east, north = self.numbers
            between = (lon >= west) & (lon <= east) if west <= east else (lon >= west) | (lon <= east)
            return between & (lat >= south) & (lat <= north)
        if self.kind == "within":
            import shapely

            return shapely.intersects_xy(self.shape, lon, lat)
        raise ResilienceError(
            "Named areas live in the graph. With files, give the outline instead: "
            f"{either('--within FILE', 'Region.within')}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The form that study files and recorded analyses use."""
        if self.kind == "near":
            return {"near": list(self.numbers[:2]), "km": self.numbers[2]}
        if self.kind == "within":
            return {"wkt": self.shape.wkt, "name": self.name}
        return {self.kind: self.name if self.kind == "area" else list(self.numbers)}

    @classmethod
    def from_dict(cls, stated: Mapping[str, Any]) -> "Region":
        """The reverse of `to_dict`.

        Parameters
        ----------
        stated : mapping
            With the keys near and km, bbox, area or within.
        """
        match dict(checks.table(stated, "The region")):
            case {"near": [latitude, longitude], "km": km, **rest} if not rest:
                return cls.near(latitude, longitude, km)
            case {"bbox": [west, south, east, north], **rest} if not rest:
                return cls.bbox(west, south, east, north)
            case {"area": name, **rest} if not rest:
                return cls.area(name)
            case {"within": path, **rest} if not rest:
                return cls.within(path)
            case {"wkt": str(text), "name": str(name)}:
                import shapely

                return cls("within", name, shape=cls.within(shapely.from_wkt(text, on_invalid="ignore")).shape)
        raise ResilienceError(
            "Give one region: near (latitude, longitude) with km, bbox (west, south, east, north), area or within."
        )
