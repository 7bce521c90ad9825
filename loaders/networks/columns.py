"""What a table or a map layer of links holds, and which column plays which role."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from resilience_graph.loaders import geometry, headers, identity
from resilience_graph.loaders.assets import AMOUNTS, amount_columns
from resilience_graph.loaders.class_words import class_of_link
from resilience_graph.loaders.dependencies import end_column, end_columns
from resilience_graph.loaders.quantities import LENGTH, wording
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import fold, quoted, sample, words
from resilience_graph.loaders.weights import amount_column

ENDS = ("from", "to")
ROLES = (
    *("source", "id", "name", "class", *ENDS, "from_source", "to_source", "geometry"),
    *("capacity", "voltage", "circuits", "one_way", "length", "weight", *AMOUNTS),
)
KM_PER_UNIT = {"km": 1, "m": 0.001, "metres": 0.001, "meters": 0.001, "mi": 1.609344, "miles": 1.609344}
KM_PER_UNIT |= {"ft": 0.0003048, "feet": 0.0003048}
# As WKT or GeoJSON, or as hexadecimal WKB.
_LINE_TEXT = re.compile(r".{0,60}linestring|(?:\\x)?010[25]0000", re.IGNORECASE)
_LINE_TYPES = (1, 2, 5)  # shapely's LineString, LinearRing and MultiLineString


def ends_of(sheet: Sheet, named: Mapping[str, str]) -> dict[str, str]:
    """Return the columns for from and to, or nothing."""
    return end_columns(sheet, dict(named), (ENDS,))


def is_line(shapes: np.ndarray) -> np.ndarray:
    import shapely

    return np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & ~shapely.is_empty(shapes)


def holds_lines(sheet: Sheet, part: float = 0.5) -> bool:
    """Whether more than this part of its shapes are lines."""
    if sheet.geometry is not None:
        return bool(is_line(sheet.geometry).sum() > part * sum(shape is not None for shape in sheet.geometry))
    header = geometry.shape_column(sheet)
    found = sample(sheet.columns[header]) if header else []
    return sum(bool(_LINE_TEXT.match(cell)) for cell in found) > part * len(found)


def names_links(sheet: Sheet, link_classes: Sequence[str]) -> bool:
    """Whether a column of classes or of OpenStreetMap tags says that its rows are of these classes."""
    folded = set(map(fold, link_classes))
    for header, cells in sheet.columns.items():
        is_tag = header in ("power", "man_made")
        if is_tag or headers.qualifiers(header, headers.CLASS) is not None:
            values = {f"{header}={value}" if is_tag else value for value in sample(cells)}
            if any(fold(value) in folded or class_of_link(value) in link_classes for value in values):
                return True
    return False


def measures_links(sheet: Sheet, has_ends: bool) -> bool:
    """Whether it has a column that a link has, and that a dependency or a road has not."""
    of_any_link = _rating_column(sheet, []) or sheet.find(*headers.ONE_WAY) or _length_column(sheet)
    return bool(sheet.find(*headers.VOLTAGE) or (has_ends and of_any_link))


def guess_columns(sheet: Sheet, chosen: dict[str, str], has_source: bool) -> dict[str, str]:
    """Add a column for each further role that has one, but for the id and the class."""
    has_ends = "from" in chosen
    guesses = {
        "source": lambda: identity.source_column(sheet) if has_ends and not has_source else None,
        "name": lambda: _name_column(sheet),
        "from_source": lambda: has_ends and (end_column(sheet, "from", headers.NETWORK) or sheet.find("network")),
        "to_source": lambda: has_ends and (end_column(sheet, "to", headers.NETWORK) or sheet.find("network")),
        "geometry": lambda: sheet.geometry is None and geometry.shape_column(sheet),
        "capacity": lambda: _rating_column(sheet, sheet.notices),
        "one_way": lambda: sheet.find(*headers.ONE_WAY),
        "length": lambda: has_ends and _length_column(sheet),
        # In a list of edges with no ids or classes, a weight is a cost or a distance.
        "weight": lambda: sheet.find("id") and sheet.find("class") and amount_column(sheet, ["weight"]),
    }
    found = {role: guess() for role, guess in guesses.items() if role not in chosen}
    columns = {role: header for role, header in found.items() if header and header not in chosen.values()} | chosen
    if "capacity" not in columns and (not has_ends or "voltage" in columns):
        rating = {"voltage": sheet.find(*headers.VOLTAGE), "circuits": sheet.find(*headers.CIRCUITS)}
        columns = {role: header for role, header in rating.items() if header} | columns
    return amount_columns(sheet, [role for role in AMOUNTS if role not in columns], columns) | columns


def _rating_column(sheet: Sheet, notices: list[str]) -> str | None:
    """Words in it set their rows aside: passing the column over would make every link unlimited."""
    if header := sheet.find(*headers.RATING):
        return header
    for header in sheet.columns:
        first, *rest = words(header) or [""]
        if first in (*headers.CAPACITY, "rating") and "kv" not in "".join(rest).replace("kva", ""):
            notices.append(f"Column {quoted(header)} is taken as the capacity. It must be in the unit of the demand.")
            return header
    return None


def _name_column(sheet: Sheet) -> str | None:
    """Only the link's own name will do, and not that of an end."""
    return sheet.find(*headers.NAME, "line name", "link name", "pipe name", "circuit name")


def length_unit(header: str) -> str | None:
    return wording(header, LENGTH).unit or None


def _length_column(sheet: Sheet) -> str | None:
    spellings = [stem + unit for unit in KM_PER_UNIT for stem in headers.LENGTH]
    return sheet.find(*spellings, "km", "length")
