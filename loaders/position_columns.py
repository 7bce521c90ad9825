"""Finding the columns that hold a position, and bringing them to one column of text for each axis."""

import math
import re
from collections.abc import Mapping

import numpy as np

from resilience_graph.loaders import headers
from resilience_graph.loaders.angles import (
    ALL_SIGNS,
    LATITUDE_SIGNS,
    compass_letter,
    parse_angle,
    split_pair,
)
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.geometry import holds_shapes
from resilience_graph.loaders.numbers import is_missing, is_number
from resilience_graph.loaders.position_values import holds_positions_in_text, pair_in_text
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import fold, per_value, quoted, sample, texts, words

ROLES = ("latitude", "longitude", "x", "y", "geometry")

_MINUTES = headers.vocabulary("min mins minutes minutos minuten m")
_SECONDS = headers.vocabulary("sec secs seconds seg segundos secondes sek sekunden s")
_OTHER_PLACES = headers.OTHER_WORDS - {"geo", "address", "addr", "street"}
_COMPASS_WORDS = headers.vocabulary("n s e w x y north south east west norte sur sul oeste nord sud ouest ost")
_AXIS_WORDS = frozenset(
    headers.vocabulary(
        "coord coords coordinate coordenada coordonnee koordinate koord point pos position utm wgs gps geo centroid "
        "center centre cent map m ft etrs lambert l nad gk dd site location loc"
    )
)


def position_columns(sheet: Sheet, named: Mapping[str, str], projected: bool) -> dict[str, str]:
    """Return the columns for latitude and longitude, or y and x, or geometry; or nothing."""
    chosen = {role: named[role] for role in ROLES if role in named}
    if chosen and set(chosen) not in ({"latitude", "longitude"}, {"x", "y"}, {"geometry"}):
        raise LoadError(
            f"a position needs {option('columns')} for both latitude and longitude, for both x and y, or for geometry."
        )
    if chosen:
        return chosen
    degrees = _pairs(sheet, ("latitude", "longitude"), headers.LATITUDE, headers.LONGITUDE)
    grid = _pairs(sheet, ("y", "x"), headers.NORTHING, headers.EASTING) or _coordinate_twins(sheet)
    single = [{"geometry": header} for header in sheet.columns if _holds_positions(sheet, header)]
    shapes = [found for found in single if holds_shapes(sheet.columns[found["geometry"]])]
    candidates = shapes + grid + degrees + single if projected else degrees + single + grid
    if not candidates:
        in_text = [header for header, cells in sheet.columns.items() if holds_positions_in_text(cells)]
        in_text.sort(key=lambda header: _is_anothers({"geometry": header}))
        return {"geometry": in_text[0]} if in_text else {}
    # Of columns that are about as complete, the likelier names win, and those of a city or an owner come last.
    candidates.sort(key=_is_anothers)
    shares = [_readable_share(sheet, found, projected) for found in candidates]
    best, *rivals = (found for found, share in zip(candidates, shares, strict=True) if share >= max(shares) - 0.2)
    latitude = best.get("latitude", "lat")
    has_rival = fold(latitude) not in headers.LATITUDE and any(rival in degrees for rival in rivals)
    if has_rival or _is_anothers(best) or headers.qualifiers(latitude, headers.LATITUDE) is None:
        sheet.notices.append(
            f"The position is taken from {' and '.join(map(quoted, best.values()))}. If the asset's own is in other "
            f"columns, name them with {option('columns', 'latitude=…', 'longitude=…')}"
        )
    return best


def _is_anothers(columns: dict[str, str]) -> bool:
    return any(not _OTHER_PLACES.isdisjoint(words(header)) for header in columns.values())


def _pairs(sheet: Sheet, roles: tuple[str, str], north: tuple[str, ...], east: tuple[str, ...]) -> list[dict[str, str]]:
    """Return columns named alike but for their axis, the plainest names first."""
    norths, easts = _axis_columns(sheet, north), _axis_columns(sheet, east)
    alike = sorted(norths.keys() & easts.keys(), key=lambda rest: (len(rest), rest))
    pairs = [(norths[rest], easts[rest]) for rest in alike]
    if not pairs:  # such as Lattitude and Longitude (decimal)
        lone = [
            [header for header in axis.values() if _has_fractions(sheet.columns[header])] for axis in (norths, easts)
        ]
        pairs = [(lone[0][0], lone[1][0])] if len(lone[0]) == len(lone[1]) == 1 else []
    return [dict(zip(roles, pair, strict=True)) for pair in pairs]


def _has_fractions(cells: np.ndarray) -> bool:
    return any(re.search(r"\d[.,]\d|°", cell) for cell in sample(cells))


def _coordinate_twins(sheet: Sheet) -> list[dict[str, str]]:
    """Return columns like `coordxet` and `coordyet`, which differ in the letter after the word."""
    by_fold = {fold(header): header for header in sheet.columns}
    twins = [
        (name.replace("oord" + east, "oord" + north), name)
        for name in by_fold
        for east, north in ("xy", "en")
        if "oord" + east in name
    ]
    return [{"y": by_fold[north], "x": by_fold[east]} for north, east in twins if north in by_fold]


def _axis_columns(sheet: Sheet, stems: tuple[str, ...]) -> dict[str, str]:
    """Return the columns that name an axis, by the rest of their names."""
    # An x or an east is part of too many other names to count beside any word.
    any_rest = stems in (headers.LATITUDE, headers.LONGITUDE)
    parts = _part_columns(sheet, stems) if any_rest else []
    found: dict[str, str] = {}
    for header in sheet.columns:
        rest = _beside_axis(header, stems)
        if rest is not None and header not in parts and (any_rest or _AXIS_WORDS.issuperset(rest)):
            name = "".join(rest)
            found[name] = min(found.get(name, header), header, key=lambda header: _rank(header, stems))
    return found


def _part_columns(sheet: Sheet, stems: tuple[str, ...]) -> list[str]:
    """Return the column of an axis's minutes, if it has one, and then that of its seconds."""
    siblings = [header for header in sheet.columns if _beside_axis(header, stems) is not None]
    parts = []
    for names in (_MINUTES, _SECONDS):
        spellings = {stem + name for stem in stems for name in names} | {
            name + stem for stem in stems for name in names
        }
        part = next((header for header in siblings if fold(header) in spellings or words(header)[-1] in names), None)
        if part is None:
            break
        parts.append(part)
    return parts


def _rank(header: str, stems: tuple[str, ...]) -> tuple[int, str]:
    return stems.index(fold(header)) if fold(header) in stems else len(stems), header


def _beside_axis(header: str, stems: tuple[str, ...]) -> list[str] | None:
    """Return the header's other words: `LAT_DMS` gives dms, and `XCOORD` gives coord."""
    name = "".join(word for word in words(header) if not word.isdigit())
    if name in stems:
        return []
    if (others := headers.qualifiers(header, stems)) is not None:
        return [word for word in others if word not in _COMPASS_WORDS]
    for stem in sorted(stems, key=len, reverse=True):
        if name.startswith(stem) or name.endswith(stem):
            rest = name.removeprefix(stem) if name.startswith(stem) else name.removesuffix(stem)
            return [] if rest in ("x", "y") else [rest]
    return None


def _holds_positions(sheet: Sheet, header: str) -> bool:
    cells = sheet.columns[header]
    if holds_shapes(cells):
        return True
    if not any(name in fold(header) for name in headers.POSITION):
        return False
    found = sample(cells, 20)
    return 2 * sum(split_pair(cell) is not None and not re.fullmatch(r"[\d /|;]+", cell) for cell in found) > len(found)


def _readable_share(sheet: Sheet, columns: dict[str, str], projected: bool) -> float:
    def is_readable(cell: str) -> bool:
        if projected:
            return is_number(cell)
        return 0 < abs(parse_angle(cell, ALL_SIGNS)) <= 360

    cells = sheet.columns[next(iter(columns.values()))]
    cells = cells[:: max(1, len(cells) // 100)]
    filled = [cell for cell in cells if not is_missing(cell)]
    if fold(columns.get("latitude", "")) == "breite" and not any(re.search(r"[.,]\d{3}|°", cell) for cell in filled):
        return 0  # Breite and Länge are also width and length
    if "geometry" in columns:
        in_range = projected or not any(re.search(r"[( ]-?\d{4,}[. )]", cell[:60]) for cell in filled)
        readable = len(filled) if in_range else 0
    else:
        readable = sum(map(is_readable, filled))
    # Unreadable cells still count for more than empty ones, so that they are reported and not overlooked.
    return (readable + 0.3 * (len(filled) - readable)) / max(1, len(cells))


def axis_text(sheet: Sheet, header: str, stems: tuple[str, ...]) -> np.ndarray:
    """Return an axis's cells, joined with any columns that hold its minutes, seconds and compass letter."""
    cells = sheet.columns[header]
    if all(cell.lstrip("-").isdigit() for cell in sample(cells)):
        sheet.also_used.update(_part_columns(sheet, stems))
        for part in map(sheet.columns.__getitem__, _part_columns(sheet, stems)):
            cells = np.where(cells == "", "", cells + " " + np.where(part == "", "0", part))
    letters = "NS" if stems == headers.LATITUDE else "EWOL"
    for other in sheet.columns:
        if _beside_axis(other, stems) is None and fold(other) not in ("ns", "ew", "eo"):
            continue
        found = set(sample(sheet.columns[other]))
        if found and {letter.upper() for letter in found} <= set(letters):
            bare = per_value(cells, lambda cell: not is_missing(cell) and not compass_letter(cell)[0], bool)
            sheet.also_used.add(other)
            return np.where(bare, cells + " " + sheet.columns[other], cells)
    return cells


def split_positions(sheet: Sheet, header: str) -> tuple[np.ndarray, np.ndarray]:
    """Split a column like `18.4, -66.1` into latitudes and longitudes."""
    cells = sheet.columns[header]
    if holds_positions_in_text(cells):
        return _taken_from_text(sheet, header)
    pairs = [split_pair(cell) or (cell, cell if is_missing(cell) else str(math.inf)) for cell in cells]
    first, second = texts([pair[0] for pair in pairs]), texts([pair[1] for pair in pairs])
    name, letters = fold(header), {compass_letter(cell)[0] for cell in sample(first)} - {""}
    if letters:
        return (first, second) if letters & set(LATITUDE_SIGNS) else (second, first)
    if "lat" in name and (longitude := re.search("lon|lng", name)):
        return (first, second) if name.index("lat") < longitude.start() else (second, first)
    as_geojson = "coordinates" in name and all(cell.startswith("[") for cell in sample(cells))
    order = "longitude, latitude" if as_geojson else "latitude, longitude"
    sheet.notices.append(f"Column {quoted(header)} does not say which number comes first, and was read as {order}.")
    return (second, first) if as_geojson else (first, second)


def _taken_from_text(sheet: Sheet, header: str) -> tuple[np.ndarray, np.ndarray]:
    pairs = [pair_in_text(cell) or ("", "") for cell in sheet.columns[header]]
    north, east = texts([pair[0] for pair in pairs]), texts([pair[1] for pair in pairs])
    first = int((north != "").argmax())
    lacking = f" There is none on {sheet.where(np.flatnonzero(north == ''))}." if not north.all() else ""
    sheet.notices.append(
        f"The positions are taken from inside the text of {quoted(header)}: {sheet.where([first])} is at latitude "
        f"{north[first]}, longitude {east[first]}.{lacking}"
    )
    return north, east
