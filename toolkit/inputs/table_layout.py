"""What only a table's own words reveal of its layout: a header under a title, and a row of units under the header."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from resilience_graph.loaders.numbers import is_missing, is_number
from resilience_graph.loaders.quantities import LENGTH, MONEY, PART, TIME, same_unit, split_cell, wording
from resilience_graph.loaders.sheet import Sheet, distinct_headers
from resilience_graph.loaders.text import fold, quoted, sample
from resilience_graph.model.units import unit_in, unit_of

_SEARCHED_ROWS = 20
_SCALE = re.compile(r"\b(?:thousands|millions|billions)\b", re.IGNORECASE)
_MEASURES = (MONEY, TIME, PART, LENGTH)


def tidied(sheet: Sheet, named: Collection[str]) -> Sheet:
    """`named` are the headings that such a table usually has."""
    if sheet.unit not in ("line", "row") or sheet.geometry is not None or not len(sheet):
        return sheet
    for line, what, text in sheet.skipped:
        if (scale := _SCALE.search(text)) and "units" not in what:
            sheet.notices.append(
                f"{sheet.unit.capitalize()} {line} speaks of {scale[0]}, but only a column's own heading scales its "
                f"figures. If they are in {scale[0]}, add ({scale[0]}) to it."
            )
    return _with_units(_under_its_header(sheet, set(map(fold, named))))


def _under_its_header(sheet: Sheet, known: set[str]) -> Sheet:
    if not known or not known.isdisjoint(map(fold, sheet.columns)):
        return sheet
    for row in range(min(len(sheet) - 1, _SEARCHED_ROWS)):
        cells = [column[row] for column in sheet.columns.values()]
        if any(map(is_number, cells)):
            break
        if all(cells) and not known.isdisjoint(map(fold, cells)):
            sheet.notices.append(f"The header is {sheet.where([row])}; what is above it was skipped.")
            return _renamed(sheet.only(np.arange(len(sheet)) > row), cells)
    return sheet


def _with_units(sheet: Sheet) -> Sheet:
    """A unit that stands under a heading becomes part of it."""
    stated = _skipped_units(sheet)
    first = {header: cells[0] for header, cells in sheet.columns.items() if not is_missing(cells[0])}
    if (
        not stated
        and len(sheet) > 1
        and first
        and all(_is_unit(cell, sheet.columns[h][1:]) for h, cell in first.items())
    ):
        sheet.notices.append(f"Skipped {sheet.where([0])} ({quoted(' '.join(first.values()))}) as a row of units.")
        sheet, stated = sheet.only(np.arange(len(sheet)) > 0), first
    kept = {header: unit.strip("()[] ") for header, unit in stated.items() if header in sheet.columns}
    kept = {header: unit for header, unit in kept.items() if _is_unit(unit, sheet.columns[header])}
    said = {header: f"{header} ({unit})" for header, unit in kept.items() if not _says(header, unit)}
    return _renamed(sheet, [said.get(header, header) for header in sheet.columns])


def _skipped_units(sheet: Sheet) -> dict[str, str]:
    """By heading, from the filled cells of a row that the loaders knew for one of units."""
    text = next((each.text for each in sheet.skipped if each.what == "a row of units"), "")
    cells = re.findall(r"\(.*?\)|\[.*?\]|\S+", text)
    figures = [header for header, column in sheet.columns.items() if cells and _holds_figures(column)]
    for headers in (list(sheet.columns), figures):
        if len(headers) == len(cells):
            return dict(zip(headers, cells, strict=True))
    if cells:
        sheet.notices.append(f"The units {quoted(text)} are not applied. Put each in its column's heading.")
    return {}


def _holds_figures(cells: np.ndarray) -> bool:
    return any(is_number(split_cell(cell, MONEY)[0]) for cell in sample(cells)[:5])


def _is_unit(text: str, below: np.ndarray) -> bool:
    is_known = any(not (said := wording(text, each)).rest and (said.unit or said.scale != 1) for each in _MEASURES)
    return bool(is_known or unit_of(text)) and not is_number(text) and _holds_figures(below)


def _says(header: str, unit: str) -> bool:
    """Whether the heading has that unit already."""
    pairs = ((wording(header, each), wording(unit, each)) for each in _MEASURES)
    is_same = any(
        own.unit and same_unit(own.unit, other.unit) and not other.rest and own.scale == other.scale
        for own, other in pairs
    )
    own, other = unit_in(header), unit_of(unit)
    return is_same or bool(own and other and own.name == other.name)


def _renamed(sheet: Sheet, headers: list[str]) -> Sheet:
    return replace(sheet, columns=dict(zip(distinct_headers(headers), sheet.columns.values(), strict=True)))
