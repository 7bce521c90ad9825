"""Which column of a footprint holds its intensity, and what that column says."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs import fill_values
from resilience_graph.inputs.tables import column_called, column_list, find_column, headings, numbers
from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.numbers import is_number
from resilience_graph.loaders.text import fold, quoted, words
from resilience_graph.model import Floats
from resilience_graph.model.units import MEASURES, quantity_in, unit_in, unit_of
from resilience_graph.words import counted, option, suggest

_OTHER_THINGS = {  # the words of a heading, or a pattern for it once folded
    "an id": (
        "id ids fid gid uid oid ogc uuid key code no nr num number index idx row col fips zip seq adv rank",
        r".*(?:objectid|[^r]id|code|num)\d*$",
    ),
    "a date": ("year yr date time day month hour dtg ano anio annee jahr period rp ari", r".*(?:year|date)$"),
    "an area": (
        "area acre acres ha hectares sqkm sqmi sqm superficie flache size",
        r".*(?:area|acres|km2|m2|ft2|aland|awater)",
    ),
    "a length": ("length len leng perimeter radius width km miles distance dist", r".*(?:leng|perim)"),
    "a count": ("count n pop population people households buildings deaths fat inj total", r".*count$"),
    "a position": ("lat lon long lng latitude longitude x y easting northing", r"[se]l(?:at|on)$"),
    "a direction": ("dir direction bearing azimuth", r"winddir"),
    "a chance or an error": ("prob probability chance aep std stddev sd sigma error uncertainty", r"std"),
}
_SAME_FOR_ANY = {"year", "yr", "period", "rp", "ari", "aep", "hour", "day", "km", "total", "n", "no"}  # depth_100_yr
_INTENSITY_WORDS = frozenset(("intensity", "intensidad", "intensite", "speed", "velocity", "acceleration", "hazard"))
_VALUE_WORDS = frozenset(
    vocabulary(
        "value val paramvalue dn z v h band level mag magnitude severity strength category cat grade scale max mean "
        "peak flood water surge height shaking"
    )
)
_CLASS_WORDS = frozenset(vocabulary("class category cat zone band"))
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+)\s*([^\d\s.,+-].*)")
_GRADE = re.compile(r"([^\W\d_]+)[ .-]*(\d+)")  # EF3, Cat 4
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: Floats  # NaN for no data
    unit: str | None  # as its cells, a column of units or its heading's brackets spell it
    notes: tuple[str, ...] = ()


def intensity_column(table: pd.DataFrame, path: Path, named: str | None) -> str:
    """The named one; or one whose heading is a hazard's; or else the only one of numbers that is nothing else."""
    if named:
        if (found := column_called(table, named)) is None:
            raise ResilienceError(f"{path} has no column {named!r}. {suggest(named, headings(table))}")
        if (what := _called_otherwise(found)) and quantity_in(found) != "elevation":  # that is questioned later
            log.warning(
                "%s: the intensity is taken from %s, as asked, though that looks like %s.", path.name, found, what
            )
        return found
    if found := find_column(table, "intensity", *MEASURES):
        return found
    numeric = [name for name in headings(table) if _holds_numbers(table[name])]
    passed_over = {name: what for name in numeric if (what := _called_otherwise(name) or _numbered(name, table[name]))}
    possible = [name for name in numeric if name not in passed_over]
    likely = [name for name in possible if _is_hazards(name)]
    if not likely:  # one that is called so, but is empty or holds text: reading it says what is wrong
        called = [name for name in headings(table) if quantity_in(name) and _is_hazards(name)]
        likely = [name for name in called if not _called_otherwise(name) and name not in passed_over]
    if len(likely) == 1:
        return likely[0]
    if not likely and len(possible) == 1:
        log.warning(
            "%s: the intensity is taken from %s, the only column that could hold it. If that is wrong, give %s.",
            *(path.name, quoted(possible[0]), option("intensity")),
        )
        return possible[0]
    known = [f"{name} looks like {what}" for name, what in passed_over.items()]
    known += [f"it could be {' or '.join((likely or possible)[:20])}"] * bool(likely or possible)
    raise ResilienceError(
        f"Cannot tell which column of {path} is the intensity{': ' * bool(known)}{'; '.join(known)}. "
        f"{column_list(table)} Name it with {option('intensity')}, or give {option('fragility')} a table of class and "
        "probability, which needs none."
    )


def _is_hazards(name: str) -> bool:
    return quantity_in(name) not in (None, "elevation") or not _INTENSITY_WORDS.isdisjoint(words(name))


def _called_otherwise(name: str) -> str | None:
    """A heading that names a hazard may say which event or unit it is for."""
    said, is_hazards = set(words(name)), _is_hazards(name)
    is_qualified = is_hazards and (unit_in(name) or any(map(str.isdecimal, said)))
    for what, (spellings, pattern) in _OTHER_THINGS.items():
        own = set(spellings.split()) - (_SAME_FOR_ANY if is_qualified else set())
        if said & own or (not is_qualified and re.match(pattern, fold(name))):
            return what
    if quantity_in(name) == "elevation":
        return "a height above the sea"
    return "a class's number" if quantity_in(name) and said & _CLASS_WORDS else None


def _numbered(name: str, cells: pd.Series) -> str | None:
    """What the values show, under a heading that says nothing."""
    values = pd.to_numeric(cells.dropna(), errors="coerce").to_numpy(dtype=float)
    values = values[~fill_values.suspects(values)]
    if _is_hazards(name) or not len(values) or (values != values.round()).any():
        return None
    if ((values >= 1800) & (values <= 2200)).all():
        return "a date"
    counts_up = len(values) > 1 and np.array_equal(np.sort(values), values.min() + np.arange(len(values)))
    if counts_up or values.min() >= 10_000:
        return "an id"
    is_measured = unit_in(name) or unit_of(name) or not _VALUE_WORDS.isdisjoint(words(name))
    return None if is_measured else "a count or a code"


def _holds_numbers(cells: pd.Series) -> bool:
    distinct = cells.dropna().unique()[:1000]
    return len(distinct) > 0 and 2 * sum(is_number(_apart(cell)[0]) for cell in distinct) > len(distinct)


def _apart(cell: str) -> tuple[str, str | None]:
    """A figure and its unit. The only intensity that is given in percent is an acceleration."""
    found = _WITH_UNIT.fullmatch(cell)
    unit = found and ("%g" if found[2] == "%" else found[2])
    return (found[1], unit) if found and unit_of(unit) else (cell, None)


def read_column(table: pd.DataFrame, name: str, path: Path, noun: str) -> Column:
    """`noun` is what a row stands for."""
    cells, notes = table[name], list[str]()
    distinct = cells.dropna().unique()
    if grades := _grades(distinct):
        first = max(grades, key=lambda cell: grades[cell])
        notes.append(f"Grades are read as their numbers, so {first} is {grades[first]}.")
        cells, distinct = cells.map(grades), np.array([])
    parts = {cell: _apart(cell) for cell in distinct if not cell[-1].isdecimal() or "/" in cell}
    units = cells.map({cell: unit for cell, (_, unit) in parts.items()})
    if beside := find_column(table, f"{name} unit", f"{name} units", "unit", "units"):
        units = units.astype(object).fillna(table[beside])
    figures = cells.map({cell: figure for cell, (figure, _) in parts.items()}).astype(object).fillna(cells)
    values = numbers(table.assign(**{name: figures}), name, path).to_numpy(dtype=float, copy=True)

    if np.isnan(values).all():
        raise ResilienceError(
            f"{path} has no value in {name}: every cell is empty, or a code such as -9999. Name another column with "
            f"{option('intensity')}, or give {option('fragility')} a table of class and probability, which needs none."
        )
    if missing := int(np.isnan(values).sum()):
        log.warning(
            "%s: %s is empty, or a code such as -9999, at %s (the first is %s %s). That is read as no data.",
            *(path.name, name, counted(missing, noun), table.attrs["unit"], table.index[np.isnan(values)][0]),
        )
    is_fill = fill_values.fills(values)
    fill_values.warn_of(values[is_fill], path.name, noun)
    values[is_fill] = np.nan
    unit = _in_one_unit(values, units, name, path, notes)
    bracketed = re.search(r"[(\[](?!max|mean|peak)(\D+)[)\]]", name, re.IGNORECASE)
    return Column(name, values, unit or (bracketed[1] if bracketed and not unit_in(name) else None), tuple(notes))


def _grades(cells: np.ndarray) -> dict[str, str]:
    """By cell, the number of a grade such as EF3 or VII; nothing unless all are grades of one scale."""
    if all(cell in _NUMERALS for cell in cells):
        return {cell: str(_NUMERALS.index(cell) + 1) for cell in cells}
    found = [_GRADE.fullmatch(cell) for cell in cells[:100]]
    if len(cells) > 100 or not all(found) or len({each[1].lower() for each in found if each}) > 1:
        return {}
    return {each[0]: each[2] for each in found if each}


def _in_one_unit(values: Floats, units: pd.Series, name: str, path: Path, notes: list[str]) -> str | None:
    """The first of the rows' own units, to which the values of the others are converted in place."""
    first, *others = [*units.dropna().unique()] or [None]
    for text in others:
        own, common = unit_of(text), unit_of(first)
        if not (own and common and own.kind == common.kind) or common.log:
            raise ResilienceError(f"{path} gives {name} in both {first} and {text}. Give it in one unit.")
        rows = (units == text).to_numpy()
        values[rows] = own.converted(values[rows], common)
        notes += [f"Values in {text} are converted to {first}."] * (own != common)
    return first
