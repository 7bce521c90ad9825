"""Shapes and coordinate systems. shapely and pyproj are imported only when a file needs them."""

import re
from typing import Any

import numpy as np

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import quoted, sample, without_placeholders

_WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*(?:MULTI)?(?:POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*(?:ZM|Z|M)?\s*(?:\(|EMPTY)", re.I
)
_HEX_WKB = re.compile(
    r"(?:\\x)?(?:010[1-7]0000[0-9a-f]0|01[ef][0-9a-f]030000|00[0-9a-f]000000[1-7])[0-9a-f]{32,}", re.I
)
_GEOJSON = re.compile(r"\{.*\"coordinates\"", re.DOTALL)
_WGS84 = ("EPSG:4326", "OGC:CRS84", "urn:ogc:def:crs:OGC:1.3:CRS84")
_AREA_MARGIN = 3.0  # degrees; projections are often used a little beyond their official area
_SITE_DEGREES = 0.001  # a centroid in a courtyard or a yard is still the site
_METRES_PER_DEGREE = 111_000
_DEEPEST_SHAPE = 20  # nested collections; GEOS recurses on them


def holds_shapes(cells: np.ndarray) -> bool:
    found = sample(cells, 20)
    shapes = sum(bool(_WKT.match(cell) or _HEX_WKB.fullmatch(cell) or _GEOJSON.match(cell)) for cell in found)
    return 2 * shapes >= len(found) > 0


def shape_column(sheet: Sheet) -> str | None:
    return next((header for header, cells in sheet.columns.items() if holds_shapes(cells)), None)


def parse_shapes(sheet: Sheet, header: str) -> np.ndarray:
    """Parse a column of WKT, hexadecimal WKB or GeoJSON, and take the CRS that its cells declare."""
    import shapely

    cells = without_placeholders(sheet.columns[header])
    with np.errstate(all="ignore"):
        shapes = np.fromiter(map(_parse_shape, cells), dtype=object, count=len(cells))
    sheet.set_aside(shapely.is_missing(shapes) & (cells != ""), "its geometry {} cannot be read", cells)
    codes = set(shapely.get_srid(shapes).tolist()) - {0, -1}
    if len(codes) > 1:
        raise LoadError(f"column {quoted(header)} mixes coordinate systems. Export it in one.")
    if codes:
        sheet.crs = f"EPSG:{codes.pop()}"
    return shapes


def _parse_shape(cell: str) -> Any:
    import shapely

    if cell.upper().count("GEOMETRYCOLLECTION") > _DEEPEST_SHAPE:
        return None
    try:
        if wkt := _WKT.match(cell):
            shape = shapely.from_wkt(cell.rpartition(";")[2], on_invalid="fix")
            return shapely.set_srid(shape, int(wkt[1][:9])) if wkt[1] else shape
        if _HEX_WKB.fullmatch(cell):
            return shapely.from_wkb(cell.removeprefix("\\x"), on_invalid="fix")
        return shapely.from_geojson(cell, on_invalid="ignore") if _GEOJSON.match(cell) else None
    except (shapely.errors.ShapelyError, NotImplementedError):
        return None


def representative_points(shapes: np.ndarray, in_degrees: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y: a line's midpoint, and a polygon's centroid or, if that is far outside, a point within it."""
    import shapely

    points = shapes.copy()
    points[shapely.is_empty(shapes)] = None
    others = np.flatnonzero(shapely.get_type_id(points) > shapely.GeometryType.POINT)
    points[others] = [_representative_point(shape, in_degrees) for shape in points[others]]
    return shapely.get_x(points), shapely.get_y(points)


def _representative_point(shape: Any, in_degrees: bool) -> Any:
    import shapely

    if not np.isfinite(shapely.get_coordinates(shape)).all():
        return shapely.Point(np.inf, np.inf)
    west, _, east, _ = shape.bounds
    if in_degrees and -180 <= west < -90 and 90 < east <= 180:  # across the antimeridian
        shape = shapely.transform(shape, lambda corners: np.column_stack([corners[:, 0] % 360, corners[:, 1]]))
        point = _middle(shape, in_degrees)
        return shapely.Point((point.x + 180) % 360 - 180, point.y)
    return _middle(shape, in_degrees)


def _middle(shape: Any, in_degrees: bool) -> Any:
    import shapely

    if shape.geom_type.endswith("LineString") and shape.length:
        return shape.interpolate(0.5, normalized=True)
    shape = shapely.make_valid(shape)
    centroid = shape.centroid
    on_site = shape.distance(centroid) <= _SITE_DEGREES * (1 if in_degrees else _METRES_PER_DEGREE)
    return centroid if on_site else shape.point_on_surface()


def chosen_crs(sheet: Sheet, given: str | None) -> Any:
    """Return the pyproj CRS of the sheet's coordinates, or None for WGS 84 degrees. The user's word wins."""
    name = given or sheet.crs
    if name is None or (name in _WGS84 and sheet.crs in (None, *_WGS84)):
        return None
    crs = parse_crs(str(name), option("crs") if given else "its coordinate system")
    if given and sheet.crs and sheet.crs != given:
        try:
            declared = parse_crs(sheet.crs, "")
        except LoadError:
            return crs
        if not declared.equals(crs, ignore_axis_order=True):
            sheet.notices.append(
                f"The file declares {declared.name}, but was read as {crs.name}, as {option('crs')} says."
            )
    return crs


def parse_crs(name: str, what: str) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise LoadError(
            f"{what}, {quoted(name)}, is no known map of the Earth. Give a code, as in {option('crs', 'EPSG:2272')}."
        )
    return crs


def refuse_degrees(x: np.ndarray, y: np.ndarray, crs: Any) -> None:
    """Degrees taken for metres would put a whole file in one spot."""
    given = np.isfinite(y) & np.isfinite(x)
    if crs.is_projected and given.any() and (np.abs(y[given]) <= 180).all() and (np.abs(x[given]) <= 180).all():
        raise LoadError(
            f"its coordinates look like degrees, not like {crs.name}. If they are, give {option('crs', 'EPSG:4326')}."
        )


def to_degrees(x: np.ndarray, y: np.ndarray, crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return WGS 84 longitudes and latitudes."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise LoadError(f"{crs.name} cannot be turned into degrees ({error}). Give another {option('crs')}.") from None
    longitude, latitude = transformer.transform(x.tolist(), y.tolist())
    absent = np.isnan(x) | np.isnan(y)
    return np.where(absent, np.nan, longitude), np.where(absent, np.nan, latitude)


def warn_outside_area(sheet: Sheet, longitude: np.ndarray, latitude: np.ndarray, crs: Any) -> None:
    area = crs.area_of_use
    if area is None:
        return
    span = (area.east - area.west) % 360 or 360
    beside = (longitude - area.west + _AREA_MARGIN) % 360 > span + 2 * _AREA_MARGIN
    outside = beside | (latitude < area.south - _AREA_MARGIN) | (latitude > area.north + _AREA_MARGIN)
    if 2 * outside.sum() > np.isfinite(latitude).sum():
        sheet.notices.append(
            f"Most positions lie outside the area that {crs.name} is made for. "
            f"Check {option('crs')}, and that x and y are not swapped."
        )
