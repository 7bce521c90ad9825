"""Positions that no header announces: inside an address, or in columns named in an unknown language."""

import re
from itertools import pairwise

import numpy as np

from resilience_graph.loaders import headers
from resilience_graph.loaders.angles import LATITUDE_SIGNS, LONGITUDE_SIGNS, compass_letter, parse_angle, split_pair
from resilience_graph.loaders.plausibility import empty_place
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import quoted, sample, words

_SIGNS = LATITUDE_SIGNS | LONGITUDE_SIGNS
_DEGREES = r"[-+−]?\d{1,3}\.\d+"
_FINE = r"[-+−]?\d{1,3}\.\d{3,}"  # with no brackets around them, fewer decimals may be anything
_COMPASS = r"""\d{1,3}(?:\.\d+)?(?: ?[°º][\d.,'′’"″” ]*)? ?"""
_LATITUDE = rf"\blat(?:itude?)?\W{{1,5}}?(?P<north>{_DEGREES})"
_LONGITUDE = rf"\b(?:lon|lng|long|longitude?)\W{{1,5}}?(?P<east>{_DEGREES})"
_IN_TEXT = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        rf"\bPOINT ?\( ?(?P<east>{_DEGREES}) (?P<north>{_DEGREES}) ?\)",
        rf"{_LATITUDE}.*?{_LONGITUDE}",
        rf"{_LONGITUDE}.*?{_LATITUDE}",
        rf"(?<![\w.])(?=\S*[.°º])(?P<north>{_COMPASS}[NS])[,; ]+(?P<east>{_COMPASS}[EW])\b",
        rf"(?:[(\[@]|geo:|[?&](?:q|ll|query)=) ?(?P<north>{_DEGREES})°? ?(?:[,;]|%2C) ?"
        rf"(?P<east>{_DEGREES})°?(?= ?[)\],&/]|$)",
        rf"(?<![\w.-])(?P<north>{_FINE})°?[,;] ?(?P<east>{_FINE})°?$",
    )
]
_MEASURES = frozenset(
    headers.vocabulary(
        "kv kw mw mva mwh km ft kg usd eur pct cost price rate ratio share flow pressure depth height length width "
        "area elevation voltage load demand score index value mean median min max theta beta age temperature"
    )
)
_LONGEST_TEXT = 500
_REGION_DEGREES = 30  # most of an inventory lies within this; prices and ratings spread wider
_TOWN_DEGREES = 3
_SMALL = 10  # two columns under this are more often ratios than a place in the Gulf of Guinea


def pair_in_text(cell: str) -> tuple[str, str] | None:
    """The latitude and longitude in text such as `10 Oak Ave (41.15, -96.12)`, or in a link to a map."""
    for pattern in _IN_TEXT:
        found = pattern.search(cell[-_LONGEST_TEXT:])
        if found and not all(re.fullmatch(r"-?\d\.\d\d?", axis) for axis in found.groups()):  # not (1.5, 2.5)
            return found["north"], found["east"]
    return None


def holds_positions_in_text(cells: np.ndarray) -> bool:
    """Portals leave out the position of an address that they could not find, so a good part of the cells will do."""
    found = sample(cells, 50)
    inside = [cell for cell in found if pair_in_text(cell) and split_pair(cell) is None]
    return 5 * len(inside) >= len(found) > 0


def degree_pairs(sheet: Sheet) -> list[tuple[str, str]]:
    """Neighbouring columns that may hold a position, in some order."""
    unknown = {header: sample(cells) for header, cells in sheet.columns.items() if not _is_readable(header)}
    is_foreign = not any(_is_readable(header) for header in sheet.columns if not headers.is_plain_id(header))
    axes = {header: cells for header, cells in unknown.items() if _holds_degrees(cells)}
    decimals = {
        (first, second): min(_decimals(axes[first]), _decimals(axes[second]))
        for first, second in pairwise(axes)
        if _lie_together(axes[first], axes[second], is_foreign or not (first + second).isascii())
    }
    return [pair for pair, count in decimals.items() if count == max(decimals.values())]  # a rating has fewer


def columns_by_values(sheet: Sheet) -> dict[str, str]:
    """Return the columns whose values can only be a latitude and a longitude, and say so. Say too what may be."""
    pairs = degree_pairs(sheet)
    if not pairs:
        return {}
    first, second = pairs[0]
    order = _latitude_comes_first(*(sample(sheet.columns[header]) for header in pairs[0])) if len(pairs) == 1 else None
    if order is None:
        sheet.notices.append(
            f"Columns {quoted(first)} and {quoted(second)} may hold a position, but nothing shows which is the "
            f"latitude. If it is the first, give {option('columns', f'latitude={first}', f'longitude={second}')}"
        )
        return {}
    latitude, longitude = (first, second) if order else (second, first)
    sheet.notices.append(
        f"No header names a position, but by their values {quoted(latitude)} is the latitude and {quoted(longitude)} "
        f"the longitude. If not, name the columns with {option('columns', 'latitude=…', 'longitude=…')}"
    )
    return {"latitude": latitude, "longitude": longitude}


def _is_readable(header: str) -> bool:
    return bool(headers.header_test()([header])) or not _MEASURES.isdisjoint(words(header))


def pair_column_by_values(sheet: Sheet) -> dict[str, str]:
    """Likewise for one column of pairs, such as `35.21, 137.42`."""
    for header, cells in sheet.columns.items():
        pairs = [split_pair(cell) for cell in sample(cells, 20)]
        if not pairs or not all(pairs):
            continue
        first, second = ([pair[axis] for pair in pairs if pair] for axis in (0, 1))
        if _holds_degrees(first) and _holds_degrees(second) and _lie_together(first, second, True):
            if _latitude_comes_first(first, second):
                return {"geometry": header}
            sheet.notices.append(
                f"Column {quoted(header)} may hold a position. If it does, and the latitude comes first, give "
                f"{option('columns', f'geometry={header}')}"
            )
    return {}


def _angles(cells: list[str]) -> np.ndarray:
    angles = np.array([parse_angle(cell, _SIGNS) for cell in cells])
    return angles[np.isfinite(angles) & (angles != 0)]


def _decimals(cells: list[str]) -> float:
    """Minutes or a compass letter count as many."""
    counts = [9 if re.search("°|[NSEW]", cell) else len(re.sub(r"^[^.,]*.?", "", cell)) for cell in cells]
    return float(np.median(counts))


def _holds_degrees(cells: list[str]) -> bool:
    if not len(_angles(cells[:5])):
        return False
    angles = _angles(cells)
    return bool((np.abs(angles) <= 180).sum() >= 0.8 * len(cells) and _decimals(cells) >= 1)


def _lie_together(first: list[str], second: list[str], is_foreign: bool) -> bool:
    """Two measures may be in range too, so the evidence must be the stronger where the headers can be read."""
    decimals = min(_decimals(first), _decimals(second))
    if decimals < 4 and all(np.abs(_angles(cells)).max() < _SMALL for cells in (first, second)):
        return False
    spread = max(float(np.subtract(*np.percentile(_angles(cells), [90, 10]))) for cells in (first, second))
    if decimals >= 4:
        return spread <= (360 if is_foreign else _REGION_DEGREES)
    return is_foreign and spread <= (_REGION_DEGREES if decimals == 3 else _TOWN_DEGREES)


def _latitude_comes_first(first: list[str], second: list[str]) -> bool | None:
    """By compass letters, by degrees beyond 90, or because the other order lies at sea. None if both can be."""
    letters = [{compass_letter(cell)[0] for cell in cells} - {""} for cells in (first, second)]
    if all(letters) and (letters[0] <= set("NS")) != (letters[1] <= set("NS")):
        return letters[0] <= set("NS")
    one, other = _angles(first), _angles(second)
    fits = [
        (np.abs(north) <= 90).mean() > 0.9 and not empty_place(float(np.median(north)), float(np.median(east)))
        for north, east in ((one, other), (other, one))
    ]
    if fits[0] == fits[1]:
        return None
    beyond_poles = max((np.abs(angles) > 90).mean() for angles in (one, other)) >= 0.1
    return bool(fits[0]) if beyond_poles or min(_decimals(first), _decimals(second)) >= 2 else None
