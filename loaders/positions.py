"""Each row's position in WGS 84 degrees, from its shape or from its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from resilience_graph.loaders import geometry, headers
from resilience_graph.loaders.degrees import checked_degrees, read_degrees
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.numbers import is_number, parse_fraction, read_numbers
from resilience_graph.loaders.position_columns import ROLES, axis_text, position_columns, split_positions
from resilience_graph.loaders.position_values import columns_by_values, pair_column_by_values
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import per_value, quoted, sample

_ZONE = re.compile(r"([0-9]{1,2}) ?[A-Za-z]?")
_MOST_ZONES_APART = 7  # Brazil spans eight


@dataclass
class Positions:
    latitude: np.ndarray  # NaN for a row with no position
    longitude: np.ndarray
    columns: dict[str, str]  # empty where the file's own shapes were used
    crs: str = "WGS 84"


def read_positions(sheet: Sheet, named: Mapping[str, str], options: Mapping[str, Any]) -> Positions:
    """Find the positions, and set aside the rows whose position is impossible."""
    if sheet.geometry is None or not named.keys().isdisjoint(ROLES):
        if sheet.geometry is not None:
            sheet.crs = None  # the declared CRS is that of the shapes, which the user has passed over
        return _from_columns(sheet, named, options)
    positions = _from_shapes(sheet, sheet.geometry, options, {})
    shapeless = np.isnan(positions.latitude) & sheet.usable()
    if shapeless.any() and (columns := position_columns(sheet, {}, projected=False)).keys() == {
        "latitude",
        "longitude",
    }:
        latitude, longitude = read_degrees(sheet, *_axes(sheet, columns), columns, options)
        found = shapeless & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & (latitude != 0)
        if found.any():
            positions.latitude[found], positions.longitude[found] = latitude[found], longitude[found]
            sheet.notices.append(
                f"With no shape on {sheet.where(np.flatnonzero(found))}, the latitude and longitude were used."
            )
    return positions


def _from_shapes(sheet: Sheet, shapes: np.ndarray, options: Mapping[str, Any], columns: dict[str, str]) -> Positions:
    crs = geometry.chosen_crs(sheet, options.get("crs"))
    x, y = geometry.representative_points(shapes, in_degrees=crs is None or crs.is_geographic)
    return _checked(sheet, y, x, crs, columns, options)


def _from_columns(sheet: Sheet, named: Mapping[str, str], options: Mapping[str, Any]) -> Positions:
    crs = geometry.chosen_crs(sheet, options.get("crs"))
    projected = crs is not None and crs.is_projected
    columns = position_columns(sheet, named, projected)
    if not columns and not projected:
        columns = columns_by_values(sheet) or pair_column_by_values(sheet)
    if not columns and options.get("crs"):
        raise LoadError(
            f"no columns hold a position. Name them with {option('columns', 'x=…', 'y=…')} {sheet.column_list()}"
        )
    if not columns:
        sheet.notices.append(
            "No column was recognised as a position, so nothing is located. If the file has positions, name them with "
            f"{option('columns', 'latitude=…', 'longitude=…')}, or {option('columns', 'geometry=…')}"
        )
        return Positions(np.full(len(sheet), np.nan), np.full(len(sheet), np.nan), {})
    if "geometry" in columns and geometry.holds_shapes(sheet.columns[columns["geometry"]]):
        return _from_shapes(sheet, geometry.parse_shapes(sheet, columns["geometry"]), options, columns)
    north, east = _axes(sheet, columns)
    if projected and "geometry" in columns:
        raise LoadError(
            f"column {quoted(columns['geometry'])} does not tell x from y. Split it in two, or leave out "
            f"{option('crs')}."
        )
    if projected or ("geometry" not in columns and _has_thousands(north)):
        y, x = (read_numbers(sheet, columns[role], options.get("decimal")) for role in _roles(columns))
    else:
        y, x = read_degrees(sheet, north, east, columns, options)
    return _checked(sheet, y, x, crs, columns, options, written=(north, east))


def _has_thousands(cells: np.ndarray) -> bool:
    """Degrees have none, so these numbers are on some grid."""
    found = sample(cells)
    return 2 * sum(np.isinf(parse_fraction(cell)) and is_number(cell) for cell in found) > len(found)


def _roles(columns: dict[str, str]) -> tuple[str, str]:
    return ("y", "x") if "x" in columns else ("latitude", "longitude")


def _axes(sheet: Sheet, columns: dict[str, str]) -> tuple[np.ndarray, np.ndarray]:
    if "geometry" in columns:
        return split_positions(sheet, columns["geometry"])
    north, east = (columns[role] for role in _roles(columns))
    return axis_text(sheet, north, headers.LATITUDE), axis_text(sheet, east, headers.LONGITUDE)


def _checked(
    sheet: Sheet,
    y: np.ndarray,
    x: np.ndarray,
    crs: Any,
    columns: dict[str, str],
    options: Mapping[str, Any],
    written: tuple[np.ndarray, np.ndarray] | None = None,
) -> Positions:
    null_island = (y == 0) & (x == 0)
    if null_island.any():
        sheet.notices.append(
            f"The position 0, 0 on {sheet.where(np.flatnonzero(null_island))} was taken as no position."
        )
        y, x = np.where(null_island, np.nan, y), np.where(null_island, np.nan, x)
    if crs is not None and crs.is_projected:
        geometry.refuse_degrees(x, y, crs)
        if columns and crs.utm_zone:
            _set_aside_other_zones(sheet, int(crs.utm_zone[:-1]))
    else:
        y, x = checked_degrees(sheet, y, x, options)
    longitude, latitude = (x, y) if crs is None else geometry.to_degrees(x, y, crs)
    if crs is not None:
        geometry.warn_outside_area(sheet, longitude, latitude, crs)

    impossible = (np.abs(latitude) > 90) | (np.abs(longitude) > 180)
    for row in np.flatnonzero(impossible).tolist():
        north, east = (quoted(str(axis[row]), 30) for axis in written or (y, x))
        problem = "cannot be read" if np.isinf([y[row], x[row]]).any() else "is not on the Earth"
        sheet.faults.setdefault(row, f"its position, {north} north and {east} east, {problem}")
    half = (np.isnan(y) != np.isnan(x)) & ~impossible
    if half.any():
        sheet.notices.append(f"Half a position on {sheet.where(np.flatnonzero(half))} was taken as none.")
    latitude, longitude = (np.where(impossible | half, np.nan, axis) for axis in (latitude, longitude))
    return Positions(latitude, longitude, columns, "WGS 84" if crs is None else crs.name)


def _set_aside_other_zones(sheet: Sheet, zone: int) -> None:
    """A table of UTM coordinates may span zones, and one CRS would put the others 6° out."""
    header = sheet.find("utm zone", "zone utm", "zona utm", "huso", "fuso", "zone", "zona")
    if header is None:
        return
    cells = sheet.columns[header]
    zones = per_value(cells, lambda cell: int(found[1]) if (found := _ZONE.fullmatch(cell)) else zone, int)
    if (np.abs(zones - zone) <= _MOST_ZONES_APART).all():  # otherwise they are zones of another kind
        reason = f"its UTM zone {{}} is not that of {option('crs')}; load each zone by itself, with {option('exclude')}"
        sheet.set_aside(zones != zone, reason, cells)
