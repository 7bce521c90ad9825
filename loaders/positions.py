"""Each row's position in WGS 84 degrees, from its shape or from its columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from resilience_graph.loaders import geometry, headers
from resilience_graph.loaders.angles import LATITUDE_SIGNS, LONGITUDE_SIGNS, compass_letter, read_angles, unpack
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.numbers import is_number, parse_fraction, read_numbers
from resilience_graph.loaders.options import AssetOptions
from resilience_graph.loaders.position_columns import ROLES, axis_text, position_columns, split_positions
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import fold, quoted, sample

_GERMAN_LONGITUDES = ("lange", "laenge")
_COMPASS_NAMES = {"s": ("south", "sur", "sul", "sud"), "w": ("west", "oeste", "ouest")}
_ALPS = 45  # degrees north; German, where O is east, is spoken only beyond


@dataclass
class Positions:
    latitude: np.ndarray  # NaN for a row with no position
    longitude: np.ndarray
    columns: dict[str, str]  # empty where the file's own shapes were used
    crs: str = "WGS 84"


def read_positions(sheet: Sheet, named: Mapping[str, str], options: AssetOptions) -> Positions:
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
        latitude, longitude = _read_degrees(sheet, *_axes(sheet, columns), columns, options)
        found = shapeless & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & (latitude != 0)
        if found.any():
            positions.latitude[found], positions.longitude[found] = latitude[found], longitude[found]
            sheet.notices.append(
                f"With no shape on {sheet.where(np.flatnonzero(found))}, the latitude and longitude were used."
            )
    return positions


def _from_shapes(sheet: Sheet, shapes: np.ndarray, options: AssetOptions, columns: dict[str, str]) -> Positions:
    crs = geometry.chosen_crs(sheet, options.get("crs"))
    x, y = geometry.representative_points(shapes, in_degrees=crs is None or crs.is_geographic)
    return _checked(sheet, y, x, crs, columns, options)


def _from_columns(sheet: Sheet, named: Mapping[str, str], options: AssetOptions) -> Positions:
    crs = geometry.chosen_crs(sheet, options.get("crs"))
    projected = crs is not None and crs.is_projected
    columns = position_columns(sheet, named, projected)
    if not columns:
        sheet.notices.append(
            "No column was recognised as a position, so nothing is located. If the file has positions, name them with "
            "--column latitude=… --column longitude=…, or --column geometry=…"
        )
        return Positions(np.full(len(sheet), np.nan), np.full(len(sheet), np.nan), {})
    if "geometry" in columns and geometry.holds_shapes(sheet.columns[columns["geometry"]]):
        return _from_shapes(sheet, geometry.parse_shapes(sheet, columns["geometry"]), options, columns)
    north, east = _axes(sheet, columns)
    if projected and "geometry" in columns:
        raise LoadError(
            f"column {quoted(columns['geometry'])} does not tell x from y. Split it in two, or leave out --crs."
        )
    if projected or ("geometry" not in columns and _has_thousands(north)):
        y, x = (read_numbers(sheet, columns[role], options.get("decimal")) for role in _roles(columns))
    else:
        y, x = _read_degrees(sheet, north, east, columns, options)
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


def _read_degrees(
    sheet: Sheet, north: np.ndarray, east: np.ndarray, columns: dict[str, str], options: AssetOptions
) -> tuple[np.ndarray, np.ndarray]:
    hemisphere = _hemisphere(options)
    north_letters, east_letters = (
        {compass_letter(cell)[0] for cell in sample(cells)} - {""} for cells in (north, east)
    )
    if east_letters and east_letters <= set(LATITUDE_SIGNS) and north_letters.isdisjoint(LATITUDE_SIGNS):
        sheet.notices.append(
            "The compass letters show that latitude and longitude are swapped; they were swapped back."
        )
        north, east, east_letters = east, north, north_letters
    latitude = read_angles(north, LATITUDE_SIGNS)
    signs = dict(LONGITUDE_SIGNS)
    if "O" in east_letters:
        signs["O"] = _meaning_of_o(east_letters, hemisphere, columns, latitude)
    longitude = read_angles(east, signs)
    if options.get("packed_degrees"):
        return _unpacked(sheet, latitude, longitude, hemisphere)
    for angles, header, word in ((latitude, columns.get("latitude"), "s"), (longitude, columns.get("longitude"), "w")):
        # A header like "Longitude (°W)" gives the sign that its numbers lack.
        if header and headers.qualifiers(header, [word, *_COMPASS_NAMES[word]]) is not None and not (angles < 0).any():
            np.negative(angles, out=angles)
    return latitude, longitude


def _hemisphere(options: AssetOptions) -> str:
    hemisphere = (options.get("hemisphere") or "").upper()
    if hemisphere not in ("", "N", "S", "E", "W", "NE", "NW", "SE", "SW"):
        raise LoadError(
            f"there is no hemisphere {quoted(hemisphere)}. --hemisphere takes NE, NW, SE, SW or one letter."
        )
    return hemisphere


def _meaning_of_o(letters: set[str], hemisphere: str, columns: dict[str, str], latitude: np.ndarray) -> int:
    """O is oeste or ouest (west), or Ost (east)."""
    if hemisphere.endswith(("E", "W")):
        return LONGITUDE_SIGNS[hemisphere[-1]]
    if others := letters & LONGITUDE_SIGNS.keys():
        return -LONGITUDE_SIGNS[min(others)]
    if any(word in fold(header) for header in columns.values() for word in _GERMAN_LONGITUDES):
        return 1
    if not (latitude[np.isfinite(latitude)] > _ALPS).any():
        return -1
    raise LoadError("its longitudes are marked O, which is west or east by language. Give --hemisphere W or E.")


def _unpacked(
    sheet: Sheet, latitude: np.ndarray, longitude: np.ndarray, hemisphere: str
) -> tuple[np.ndarray, np.ndarray]:
    if not hemisphere and not (latitude < 0).any() and not (longitude < 0).any():
        raise LoadError("its packed degrees have no signs. Say where they lie with --hemisphere NW, NE, SW or SE.")
    # DDMMSS stays under 900,000 and DDDMMSS under 1,800,000; larger numbers end in hundredths of a second.
    larger = (np.abs(latitude) > 900_000) | (np.abs(longitude) > 1_800_000)
    scale = 100 if 2 * larger.sum() > (np.abs(latitude) > 0).sum() else 1
    packed = np.array([latitude, longitude]) / scale
    over = (np.abs(np.nan_to_num(packed, posinf=0, neginf=0)) % 100 > 60).any(axis=0)
    if over.any():
        sheet.notices.append(f"Seconds above 60 on {sheet.where(np.flatnonzero(over))} were carried into the minutes.")
    north, east = np.vectorize(unpack)(packed)
    return north, east


def _checked(
    sheet: Sheet,
    y: np.ndarray,
    x: np.ndarray,
    crs: Any,
    columns: dict[str, str],
    options: AssetOptions,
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
    else:
        y, x = _as_degrees(sheet, y, x, options)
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


def _as_degrees(sheet: Sheet, y: np.ndarray, x: np.ndarray, options: AssetOptions) -> tuple[np.ndarray, np.ndarray]:
    """Refuse numbers that are mostly not degrees, and undo what is plainly a swap or a count from 0 to 360."""
    given = np.isfinite(y) & np.isfinite(x)
    north, east = np.abs(y[given]), np.abs(x[given])
    large = (north > 360) | (east > 360)
    if 2 * large.sum() > given.sum():
        row = np.flatnonzero(given)[large.argmax()]
        raise LoadError(
            f"its coordinates are not degrees ({sheet.where([row])} has x {x[row]:.10g}, y {y[row]:.10g}). Name their "
            "coordinate system, as in --crs EPSG:2272. If 38554636 means 38°55'46.36\", give --packed-degrees."
        )
    beyond_poles = ((north > 90) & (north <= 180)).sum()
    if (east <= 90).all() and beyond_poles > min(given.sum() / 2, max(2, given.sum() / 10)):
        sheet.notices.append("Latitudes above 90 show that latitude and longitude are swapped; they were swapped back.")
        y, x = x, y
    elif 2 * (x[given] > 180).sum() > given.sum() and (x[given] >= 0).all() and (north <= 90).all():
        sheet.notices.append("Longitudes run from 0 to 360; those above 180 were taken as west.")
        x = np.where((x > 180) & (x <= 360), x - 360, x)
    hemisphere = _hemisphere(options)
    return -np.abs(y) if "S" in hemisphere else y, -np.abs(x) if "W" in hemisphere else x
