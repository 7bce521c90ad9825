"""Latitudes and longitudes however they are written: decimal, with compass letters, or in minutes and seconds."""

import math
import re

import numpy as np

from resilience_graph.loaders.numbers import UNREADABLE, is_missing, parse_fraction, plain_numbers, plain_signs
from resilience_graph.loaders.text import per_value

LATITUDE_SIGNS = {"N": 1, "S": -1}
LONGITUDE_SIGNS = {"E": 1, "L": 1, "W": -1}  # O is west (oeste, ouest) or east (Ost), so callers add it
ALL_SIGNS = LATITUDE_SIGNS | LONGITUDE_SIGNS | {"O": 1}

_DEGREE_MARKS = str.maketrans({"º": "°", "˚": "°", "″": '"', "′": "'", "’": "'", "´": "'", "”": '"', "“": '"'})
_COMPASS_WORD = re.compile(
    r"\b(?:north|norte|nord|south|sur|sul|sud|süd|east|este|est|leste|west|oeste|ouest|ost)\b", re.IGNORECASE
)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"(-?)\+? ?{_PART} ?(?:(?:°|d|deg|[-: ]) ?"  # degrees
    rf"(?:{_PART} ?(?:(?:'|m|min|[-: ]) ?"  # minutes
    rf"""(?:{_PART} ?(?:"|''|'|s|sec)?)?)?)?)?"""  # seconds
)
_THREE_WHOLE_PARTS = re.compile(r"(-?\d{1,3}), ?(\d\d?), ?(\d\d?(?:\.\d+)?)")


def compass_letter(cell: str) -> tuple[str, str]:
    """Split off the compass letter before or after an angle."""
    if not cell.strip("0123456789.,-"):
        return "", cell
    cell = plain_signs(cell.translate(_DEGREE_MARKS))
    cell = _COMPASS_WORD.sub(
        lambda word: {"oe": "W", "ou": "W", "os": "E"}.get(word[0][:2].lower(), word[0][0].upper()), cell
    )
    if re.search(r"\d ?m ?[\d.,]+ ?s$", cell):  # the s of 18d24m30s is seconds, not south
        cell = cell[:-1]
    if found := re.fullmatch(r"([NSEWOL])[ :.]*(-?\d.*)", cell, re.IGNORECASE):
        return found[1].upper(), found[2]
    if found := re.fullmatch(r"(.*\d.*?)[ ,]*([NSEWOL])", cell, re.IGNORECASE):
        return found[2].upper(), found[1]
    return "", cell


def parse_angle(cell: str, signs: dict[str, int]) -> float:
    """Return degrees, NaN when the cell gives none, or UNREADABLE. `signs` has the compass letters that fit."""
    if is_missing(cell):
        return math.nan
    if len(cell) > 60:
        return UNREADABLE
    letter, rest = compass_letter(cell)
    degrees = parse_fraction(rest)
    if math.isinf(degrees):
        degrees = _sexagesimal(rest)
    elif letter and re.fullmatch(r"\d{6,7}(?:[.,]\d+)?", rest):  # 385546N, as aviation writes it
        degrees = unpack(degrees)
    elif letter and re.fullmatch(r"\d{4,5}(?:[.,]\d+)?", rest):  # 3855.77N, as a GPS receiver does
        degrees = _combine(*divmod(degrees, 100))
    if not letter:
        return degrees
    if letter not in signs or (degrees < 0 and signs[letter] > 0):
        return UNREADABLE
    return signs[letter] * abs(degrees)


def _sexagesimal(text: str) -> float:
    found = _SEXAGESIMAL.fullmatch(" ".join(_THREE_WHOLE_PARTS.sub(r"\1 \2 \3", text).split()))
    if not found:
        return UNREADABLE
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:] if part]
    if not all(part.is_integer() for part in parts[:-1]):
        return UNREADABLE
    return (-1 if found[1] else 1) * _combine(*parts)


def _combine(degrees: float, minutes: float = 0, seconds: float = 0) -> float:
    # Exactly 60 seconds is a common effect of rounding.
    return degrees + minutes / 60 + seconds / 3600 if minutes < 60 and seconds <= 60 else UNREADABLE


def unpack(packed: float) -> float:
    """Turn DDMMSS.ss into degrees. Registers hold seconds above 60, which are at most 1 km off, so those carry over."""
    if not math.isfinite(packed):
        return packed
    degrees, rest = divmod(abs(packed), 10_000)
    minutes, seconds = divmod(rest, 100)
    return math.copysign(_combine(degrees, minutes) + seconds / 3600, packed)


def read_angles(cells: np.ndarray, signs: dict[str, int]) -> np.ndarray:
    plain = plain_numbers(cells)
    return plain if plain is not None else per_value(cells, lambda cell: _quick_angle(cell, signs), float)


def _quick_angle(cell: str, signs: dict[str, int]) -> float:
    is_decimal = cell.lstrip("-").replace(",", ".", 1).replace(".", "", 1).isdigit()
    return parse_fraction(cell) if is_decimal else parse_angle(cell, signs)


def split_pair(cell: str) -> tuple[str, str] | None:
    """Split two angles in one cell: `18.4, -66.1`, `(18,4; -66,1)` or `18°24'N 66°06'W`."""
    if len(cell) > 120:
        return None
    cell = cell.strip("()[] ")
    for gap in (r" *[;/|] *", r", +", r"(?<=[NSEWOL]),? +(?=\d)", r",? +(?=[NSEWOL] ?\d)", r" +", r","):
        parts = re.split(gap, cell)
        is_pair = len(parts) == 2 and (gap != "," or "." in cell or "°" in cell)
        if is_pair and all(math.isfinite(parse_angle(part, ALL_SIGNS)) for part in parts):
            return parts[0], parts[1]
    return None
