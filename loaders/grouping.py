"""Tables laid out for the eye: one asset on several rows, and a heading above several assets."""

from collections.abc import Collection, Mapping

import numpy as np

from resilience_graph.loaders.class_words import is_class_phrase
from resilience_graph.loaders.sheet import HEADING, TITLE, Sheet, Skipped, distinct_headers, skipped_notice
from resilience_graph.loaders.text import listing, quoted, texts

SECTION = "section"  # the column that holds each row's heading


def with_sections(sheet: Sheet) -> Sheet:
    """Take out the headings among the rows, and give each row the one above it as a column."""
    if sheet.unit not in ("line", "row") or sheet.geometry is not None or not len(sheet):
        return sheet
    if (headings := _headings(sheet)).any():
        cells = np.column_stack([cells[headings] for cells in sheet.columns.values()])
        lines = sheet.lines[headings].tolist()
        found = [Skipped(line, HEADING, "".join(row)) for line, row in zip(lines, cells, strict=True)]
        sheet = sheet.only(~headings)
        sheet.skipped = sorted([*sheet.skipped, *found])
        sheet.notices.append(skipped_notice(found, sheet.unit))
    above = [one for one in sheet.skipped if one.what == HEADING and one.line < sheet.lines[-1]]
    if not above:
        return sheet
    # Where the header is repeated under each heading, the first heading looks like a title.
    titles = [one.text for one in sheet.skipped if one.what == TITLE and is_class_phrase(one.text)]
    names = texts([titles[-1] if titles else "", *(one.text for one in above)])
    header = distinct_headers([*sheet.columns, SECTION])[-1]
    sheet.columns[header] = names[np.searchsorted([one.line for one in above], sheet.lines)]
    return sheet


def _headings(sheet: Sheet) -> np.ndarray:
    """A row of one cell may be an asset with only a name, so it must name a class, or be part of a pattern."""
    columns = list(sheet.columns.values())
    lone = np.zeros(len(sheet), dtype=bool)
    if len(columns) < 3 or not ((columns[0] == "") | (columns[1] == "")).any():
        return lone
    filled = np.sum([cells != "" for cells in columns], axis=0)
    lone[:-1] = (filled[:-1] == 1) & (filled[1:] > 1)
    rows = np.flatnonzero(lone)
    places = [0 if columns[0][row] else 1 for row in rows]
    stands_out = [not cells[~lone].any() for cells in columns[:2]]  # its column holds nothing else
    cells = [columns[place][row] for place, row in zip(places, rows, strict=True)]
    is_pattern = lone[0] and len(rows) > 1 and (filled[~lone] > 2).all()
    is_pattern = is_pattern and all(cell and not any(map(str.isdigit, cell)) for cell in cells)
    lone[rows] = [
        bool(cell) and (is_pattern or stands_out[place] or is_class_phrase(cell))
        for place, cell in zip(places, cells, strict=True)
    ]
    return lone


def join_parts(sheet: Sheet, naming: Collection[str], facts: Collection[str]) -> None:
    """Make the rows under one merged name or id alike, unless they state facts of their own. They are then repeats.

    What they say in other columns is kept, as `Boiler; Turbine`.
    """
    parts = np.zeros(len(sheet), dtype=bool)
    for header in sheet.spanned.keys() & naming:
        parts |= sheet.spanned[header]
    for header in {*naming, *facts}:
        parts &= sheet.spanned.get(header, False) | (sheet.columns[header] == "")
    parts[0] = False
    firsts = np.flatnonzero(~parts)
    for first, end in zip(firsts, [*firsts[1:], len(sheet)], strict=True):
        for cells in sheet.columns.values() if end > first + 1 else ():
            cells[first:end] = "; ".join(dict.fromkeys(filter(None, cells[first:end])))


def warn_of_shared_amounts(sheet: Sheet, columns: Mapping[str, str], kept: np.ndarray) -> None:
    for role in ("weight", "capacity", "demand"):
        if (shared := sheet.spanned.get(columns.get(role, ""), False) & kept).any():
            sheet.notices.append(
                f"A merged cell in {quoted(columns[role])} covers several assets, and each was given the whole {role}: "
                f"{sheet.unit} {listing(sheet.lines[shared])} and the one above. If it is their sum, divide it."
            )
