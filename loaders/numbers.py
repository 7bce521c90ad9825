"""Numbers as people write them: decimal commas, grouped thousands, odd minus signs and placeholders."""

import math
import re
import unicodedata

import numpy as np

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import PLACEHOLDERS, per_value, quoted

UNREADABLE = math.inf  # no caller accepts infinity, and NaN already means "not given"

_NO_NUMBER = frozenset(word.lower() for word in PLACEHOLDERS) | {
    "", ".", "na", "nd", "nc", "none", "nil", "unknown", "missing", "tbd", "desconocido", "desconhecido", "inconnu",
    "unbekannt",
}  # fmt: skip
_NO_DATA_CODES = (-999, -9999, -99999, -999999)
_MINUS_SIGNS = str.maketrans("−–—‐‑", "-----")
_SIGNED = re.compile(r"\((?P<brackets>[^-+]+)\)|(?P<trailing>[^-+]+)-")
_NUMBER = {
    decimal: re.compile(
        rf"[-+]? ?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"  # plain, or in thousands
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"  # in lakhs
        rf"(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TYPED_THOUSANDS = re.compile(r"^[1-9]\d{0,2}\.\d\d0$", re.MULTILINE)


def plain_signs(cell: str) -> str:
    """Write full-width digits and typographic minus signs in ASCII."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)


def is_missing(cell: str) -> bool:
    return cell.lower() in _NO_NUMBER


def parse_number(cell: str, decimal: str) -> float:
    """Return the number, NaN when the cell gives none, or UNREADABLE."""
    if is_missing(cell):
        return math.nan
    cell = plain_signs(cell)
    if negative := _SIGNED.fullmatch(cell):
        cell = "-" + (negative["brackets"] or negative["trailing"])
    if not _NUMBER[decimal].fullmatch(cell):
        return UNREADABLE
    digits = re.sub(r"[ '’,]" if decimal == "." else r"[ '’.]", "", cell).replace(",", ".")
    try:
        number = float(digits)
    except ValueError:
        return UNREADABLE
    return math.nan if number in _NO_DATA_CODES else number


def parse_fraction(cell: str) -> float:
    """Parse a number too small to have thousands, such as a share or an angle, so that any mark is decimal."""
    return parse_number(cell, "," if "," in cell else ".")


def is_number(cell: str) -> bool:
    return math.isfinite(parse_number(cell, ".")) or math.isfinite(parse_number(cell, ","))


def is_doubtful(cell: str) -> bool:
    """Whether its one mark could stand before decimals or between thousands."""
    return bool(_EITHER_WAY.fullmatch(cell))


def is_typed(cells: np.ndarray) -> bool:
    """Whether a column of a workbook or the like has thousands written as text: no stored number ends as 1.200 does."""
    return bool(_TYPED_THOUSANDS.search("\n".join(cells)))


def plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """Parse a column at once if every filled cell is a number as programs write it."""
    try:
        values = np.where(cells == "", "nan", cells).astype(float)
    except ValueError:
        return None
    values[np.isin(values, _NO_DATA_CODES)] = math.nan
    return values


def read_numbers(sheet: Sheet, header: str, decimal: str | None = None) -> np.ndarray:
    """Parse a column as `parse_number` does, and refuse it if 1,234 could be read in two ways."""
    if decimal not in (None, ".", ","):
        raise LoadError(
            f"the decimal mark cannot be {quoted(decimal)}. Give {option('decimal', '.')} or {option('decimal', ',')}"
        )
    cells = sheet.columns[header]
    stored_as_numbers = sheet.separator is None and not is_typed(cells)
    if stored_as_numbers and (values := plain_numbers(cells)) is not None:
        return values
    mark = decimal or _decimal_mark(sheet, header)
    if mark == "." and (values := plain_numbers(cells)) is not None:
        return values

    def parse(cell: str) -> float:
        if _EITHER_WAY.fullmatch(cell) and not (stored_as_numbers and "." in cell):
            return parse_number(cell, mark)
        number = parse_number(cell, "." if stored_as_numbers else mark)
        return number if math.isfinite(number) else parse_number(cell, mark if stored_as_numbers else other_mark(mark))

    return per_value(cells, parse, float)


def other_mark(mark: str) -> str:
    return "." if mark == "," else ","


def _decimal_mark(sheet: Sheet, header: str) -> str:
    """Take the decimal mark from the column's own clear cases, or else from the rest of the file."""
    cells = sheet.columns[header]
    doubtful = next((row for row, cell in enumerate(cells) if _EITHER_WAY.fullmatch(cell)), None)
    marks = marks_shown(cells)
    if doubtful is None:
        return "," if marks == {","} else "."
    if not marks:
        marks = marks_in_file(sheet)
    if len(marks) == 1:
        return marks.pop()
    if not marks and sheet.separator != ";" and not any("," in cell for cell in cells):
        return "."
    raise LoadError(
        f"{quoted(cells[doubtful])} in column {quoted(header)} ({sheet.where([doubtful])}) could have decimals or "
        f"thousands. Name the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
    )


def marks_shown(cells: np.ndarray) -> set[str]:
    """Return the decimal marks of the cells that can be read in one way only."""
    marked = [cell for cell in dict.fromkeys(cells) if "," in cell or "." in cell][:2000]
    readings = [[mark for mark in ".," if math.isfinite(parse_number(cell, mark))] for cell in marked]
    return {marks[0] for marks in readings if len(marks) == 1}


def marks_in_file(sheet: Sheet) -> set[str]:
    return set().union(*(marks_shown(column[:200]) for column in sheet.columns.values()))
