"""Finding the table on a page: the header under the titles, and the last row above the totals and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from resilience_graph.loaders.class_words import is_class_phrase
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.headers import HeaderTest
from resilience_graph.loaders.matrices import is_mark
from resilience_graph.loaders.numbers import is_number
from resilience_graph.loaders.sheet import HEADING, TITLE, Sheet, Skipped, distinct_headers, skipped_notice
from resilience_graph.loaders.text import is_among, listing, per_value, quoted, sample, words
from resilience_graph.loaders.totals import find_totals

Span = tuple[tuple[int, int], tuple[int, int]]  # the row and column of a merged cell's first corner, and of its last

_SEARCHED_ROWS = 50  # from each end
_MOST_TITLES = 5  # above a matrix or a list
_SENTENCE_SPACES = 5  # more than most names have
_NOTE_AMONG_ROWS = re.compile(r"# \D|(?:notes?|notas?|sources?|fuentes?|fontes?|quellen?) ?\d? ?:", re.IGNORECASE)
_SURE_NOTE = re.compile(f"[*©†]|{_NOTE_AMONG_ROWS.pattern}", re.IGNORECASE)
_NOTE = re.compile(
    r"[*#©†(\[]|\w[\w ]{0,30}:(?:\s|$)|(?i:notes?|notas?|source|fuente|fonte|quelle|end of)\b(?! [A-Z][a-z]+\b)|.{70}"
)
_RULE = re.compile(r"[-=+:| ]{6,}")
_UNIT = re.compile(
    r"[(\[].*[)\]]|#[a-z].*|[-–°%]|(?:decimal )?deg(?:rees?)?(?:[ _](?:[NE]|north|east))?|grad(?:os)?|graus|degrés|"
    r"[kMG]?(?:W|V|VA|Wh)|[kcm]?m|ft|kg|units?|text|string|number|count|people|beds|WGS ?84|"
    r"%?g|kts?|knots|m/s|m s-1|km/h|mph|hours|days|[kM]?(?:USD|EUR|[$€£])[kM]?",
    re.IGNORECASE,
)


@dataclass
class CellGrid:
    """Every cell of a page, titles and notes included."""

    columns: list[np.ndarray]
    lines: np.ndarray
    lengths: np.ndarray | None = None  # cells written in each row, where the format lets that vary
    notices: list[str] = field(default_factory=list)
    unit: str = "line"
    merged: Sequence[Span] = ()
    skipped: list[Skipped] = field(default_factory=list)

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def filled(self, row: int) -> list[str]:
        return [column[row] for column in self.columns if column[row]]

    def without(self, rows: np.ndarray, unwanted: np.ndarray, what: str) -> np.ndarray:
        """Return the rows less those of a mask, which are named."""
        found = [Skipped(int(self.lines[row]), what, " ".join(self.filled(row))) for row in rows[unwanted]]
        if found:
            self.skipped += found
            self.notices.append(skipped_notice(found, self.unit))
        return rows[~unwanted]


def sheet_from_grid(grid: CellGrid, known: HeaderTest, format: str) -> Sheet:
    rows = _filled_rows(grid)
    if not len(rows):
        raise LoadError("it is empty. Export it again.")
    top, header, names = _header_names(grid, rows, _find_header(grid, rows, known), known)
    titles, rows = rows[rows < top], rows[rows > header]
    grid.without(titles, titles < top, TITLE)
    if len(titles) and grid.columns[0][titles[-1]].startswith("#") and not names[0].startswith("#"):
        rows = grid.without(
            rows, per_value(grid.columns[0][rows], lambda cell: cell.startswith("#"), bool), "a comment"
        )
    rows = _without_repeated_headers(grid, header, _without_units(grid, rows))
    rows = _without_headings(grid, _without_notes(grid, header, rows), names)
    spanned = _fill_merged_cells(grid, header)
    rows = _without_totals(grid, rows)

    width = len(names) if grid.lengths is None else int(grid.lengths[header])
    places = [place for place in range(width) if names[place] or (grid.columns[place][rows] != "").any()]
    headers = distinct_headers(names[:width])
    columns = {headers[place]: grid.columns[place][rows] for place in places}
    sheet = Sheet(format, columns, grid.lines[rows], grid.unit, notices=grid.notices, skipped=sorted(grid.skipped))
    sheet.spanned = {headers[place]: mask[rows] for place, mask in spanned.items() if mask[rows].any()}
    if sheet.spanned:
        sheet.notices.append(
            f"Merged cells count for each row that they cover, in {listing(map(quoted, sheet.spanned))}."
        )
    if grid.lengths is not None:
        _check_lengths(sheet, grid, rows, width, named=max(place for place in places if names[place]) + 1)
    return sheet


def _fill_merged_cells(grid: CellGrid, header: int) -> dict[int, np.ndarray]:
    """Repeat each merged cell down its rows. Return, by column, the rows that were filled."""
    spanned: dict[int, np.ndarray] = {}
    for (top, left), (bottom, _) in grid.merged:
        if header < top < bottom and grid.columns[left][top]:
            grid.columns[left][top : bottom + 1] = grid.columns[left][top]
            spanned.setdefault(left, np.zeros(len(grid.lines), dtype=bool))[top + 1 : bottom + 1] = True
    return spanned


def _filled_rows(grid: CellGrid) -> np.ndarray:
    empty = np.ones(len(grid.lines), dtype=bool)
    for column in grid.columns:
        empty[empty] = column[empty] == ""
    return np.flatnonzero(~empty)


def _find_header(grid: CellGrid, rows: np.ndarray, known: HeaderTest) -> int:
    """Return the header's place among the filled rows."""
    top = [grid.filled(row) for row in rows[:_SEARCHED_ROWS]]
    for place, cells in enumerate(top[:_MOST_TITLES]):
        if len(cells) > 1 and _heads_matrix(grid, rows[place:]):
            return place
        if len(cells) > 1 and known(cells):
            break
    widest = max(map(len, top))
    if widest == 1 and not known(top[0]):  # a list under a title
        for place, (cell,) in enumerate(top[:_MOST_TITLES]):
            if known([cell]) and len(words(cell)) == 1:
                return place
    first_wide = next(place for place, cells in enumerate(top) if len(cells) > widest / 2)
    best, most_known = first_wide, max(1, known(top[first_wide]))
    # Data can hold words like "name" too, so the search ends at a full row of names, or at a row with numbers.
    for place, cells in enumerate(top):
        if place > first_wide and any(map(is_number, cells)):
            if len(cells) == widest > 2:
                break
            continue
        if (count := known(cells)) > most_known:
            best, most_known = place, count
        if count > 1 and len(set(cells)) == widest:
            break
    if not known(top[best]) and any(map(is_number, top[best])):
        raise LoadError(
            f"{grid.unit} {grid.lines[rows[best]]} holds data, not the names of the columns. "
            "Add a header above it, such as id,name,class,latitude,longitude."
        )
    return best


def _heads_matrix(grid: CellGrid, rows: np.ndarray) -> bool:
    """A matrix's first row names the rows below it, perhaps by numbers."""
    across, down = grid.row(rows[0])[1:], set(grid.columns[0][rows[1 : len(grid.columns) + 1]])
    is_named = not is_number(grid.columns[0][rows[0]]) and all(across) and len(set(across)) == len(across)
    if not is_named or 2 * len(down.intersection(across)) <= len(across):
        return False
    below = [cell for row in rows[1:_SEARCHED_ROWS] for cell in grid.row(row)[1:]]
    return 2 * sum(map(is_mark, below)) > len(below)  # or it is one row of a list of links


def _header_names(grid: CellGrid, rows: np.ndarray, place: int, known: HeaderTest) -> tuple[int, int, list[str]]:
    """Return the header's first and last rows, and the columns' names. Merged cells make a header two rows high."""
    for top in (place, place - 1):
        if top < 0 or top + 1 >= len(rows) or rows[top + 1] - rows[top] > 1:
            continue
        upper, lower = grid.row(rows[top]), grid.row(rows[top + 1])
        merged = [below or above for above, below in zip(upper, lower, strict=True)]
        adds_names = known(merged) > max(known(upper), known(lower)) and known(lower) > 1
        is_tall = any(start[0] == rows[top] < end[0] and upper[start[1]] for start, end in grid.merged)
        if (adds_names or is_tall) and not any(map(is_number, lower)) and len(grid.filled(rows[top])) > 1:
            return int(rows[top]), int(rows[top + 1]), merged
    return int(rows[place]), int(rows[place]), grid.row(rows[place])


def _without_units(grid: CellGrid, rows: np.ndarray) -> np.ndarray:
    if len(rows) < 2:
        return rows
    if _RULE.fullmatch("".join(grid.row(rows[0]))):
        return rows[1:]
    first, second = grid.row(rows[0]), grid.row(rows[1])
    above_numbers = [upper for upper, lower in zip(first, second, strict=True) if upper and is_number(lower)]
    if above_numbers and all(_UNIT.fullmatch(cell) for cell in first if cell):
        return grid.without(rows, rows == rows[0], "a row of units")
    return rows


def _without_totals(grid: CellGrid, rows: np.ndarray) -> np.ndarray:
    totals, doubtful = find_totals(grid.columns, rows)
    if doubtful.any():
        shown = listing(f"{grid.lines[row]} ({quoted(' '.join(grid.filled(row)))})" for row in rows[doubtful])
        grid.notices.append(
            f"Kept as data, since it does not add up as a total would: {grid.unit} {shown}. If it is one, delete it."
        )
    return grid.without(rows, totals, "a total")


def _without_notes(grid: CellGrid, header: int, rows: np.ndarray) -> np.ndarray:
    width, end = len(grid.filled(header)), len(rows)
    while width > 1 and end > max(1, len(rows) - _SEARCHED_ROWS) and _is_note(grid, rows[:end], width):
        if grid.filled(rows[end - 1])[0] in grid.filled(header):
            break  # a matrix's row with no marks
        end -= 1
    return grid.without(rows, np.arange(len(rows)) >= end, "a note")


def _is_note(grid: CellGrid, rows: np.ndarray, width: int) -> bool:
    """Tell whether the last row is prose: it reads like a note, or stands apart from the table."""
    last = int(rows[-1])
    cells = grid.filled(last)
    if not any(word.isalpha() for word in words(cells[0])):
        return len(cells) == 1 and not words(cells[0])  # a ruled line
    if any(top < last <= bottom and left == right for (top, left), (bottom, right) in grid.merged):
        return False
    if len(cells) == 1 and any(top == last and left < right for (top, left), (_, right) in grid.merged):
        return True
    unseparated = grid.lengths is not None and grid.lengths[last] < width
    sparse = (unseparated or 2 * len(cells) < width) and sum(map(is_number, cells)) < 2
    is_sure = bool(_SURE_NOTE.match(cells[0]))
    if is_sure and (sparse or (len(cells) < width and cells[0].endswith(":"))) and (" " in cells[0] or ":" in cells[0]):
        return True
    if _fits_columns(grid, rows):
        return False
    if _NOTE.match(cells[0]):
        return len(cells) == 1 or (sparse and " " in cells[0])
    if " " not in cells[0] or (len(cells) > 1 and (not unseparated or any(map(is_number, cells)))):
        return False
    if unseparated and len(cells) == 1 and cells[0].count(" ") >= _SENTENCE_SPACES:
        return True
    start = len(rows) - 1
    while start and len(rows) - start < _SEARCHED_ROWS and len(grid.filled(rows[start - 1])) == 1:
        start -= 1
    return bool(start and rows[start] - rows[start - 1] > 1)  # after an empty row


def _fits_columns(grid: CellGrid, rows: np.ndarray) -> bool:
    """Whether the last row goes on as data does: with a number under numbers, a class, or a value seen above it."""
    for column in [column for column in grid.columns if column[rows[-1]]][1:]:
        *above, cell = column[rows[-_SEARCHED_ROWS:]]
        if cell in above or is_class_phrase(cell) or (is_number(cell) and 2 * sum(map(is_number, above)) > len(above)):
            return True
    return False


def _without_repeated_headers(grid: CellGrid, header: int, rows: np.ndarray) -> np.ndarray:
    _refuse_second_table(grid, header, rows)
    repeats = rows
    for column in grid.columns:
        repeats = repeats[column[repeats] == column[header]]
    return grid.without(rows, np.isin(rows, repeats), "a repeat of the header") if len(repeats) else rows


def _refuse_second_table(grid: CellGrid, header: int, rows: np.ndarray) -> None:
    """Its rows would be read under the wrong names."""
    names, named = grid.row(header), frozenset(grid.filled(header))
    first = next(column for column in grid.columns if column[header])
    starts = is_among(first[rows], named) if len(named) > 1 else np.zeros(len(rows), dtype=bool)
    for row in rows[starts][:_SEARCHED_ROWS] if not _heads_matrix(grid, np.append(header, rows)) else ():
        cells = grid.row(row)
        is_moved = any(cell in named and cell != name for cell, name in zip(cells, names, strict=True))
        if is_moved and len(named.intersection(cells)) > max(1, len(named) / 2):
            raise LoadError(
                f"{grid.unit} {grid.lines[row]} heads a second table, whose columns are in another order. Save each "
                "table by itself."
            )


def _without_headings(grid: CellGrid, rows: np.ndarray, names: list[str]) -> np.ndarray:
    """Leave out rows of one cell that is merged across the table, or is a phrase in a first column of codes."""
    first, *others = grid.columns
    lone = rows
    for column in others:
        lone = lone[column[lone] == ""]
    if notes := [row for row in lone if others and _NOTE_AMONG_ROWS.match(first[row]) and first[row] not in names]:
        rows, lone = grid.without(rows, np.isin(rows, notes), "a note"), np.setdiff1d(lone, notes)
    phrases = [row for row in lone if " " in first[row] and first[row] not in names] if len(others) > 1 else []
    usual = sample(first[np.setdiff1d(rows, lone)]) if phrases else []
    is_codes = usual and all(" " not in cell and re.search(r"\d", cell) for cell in usual)
    across = [top for (top, left), (_, right) in grid.merged if left < right and len(grid.filled(top)) == 1]
    headings = [*across, *(phrases if is_codes else [])]
    return grid.without(rows, np.isin(rows, headings), HEADING) if headings else rows


def _check_lengths(sheet: Sheet, grid: CellGrid, rows: np.ndarray, width: int, named: int) -> None:
    """Set aside rows whose cells may have slipped into other columns. `named` columns have a header."""
    assert grid.lengths is not None
    lengths = grid.lengths[rows]
    usual = int(np.bincount(lengths).argmax()) if len(rows) else width
    long = lengths > max(width, usual)
    for column in grid.columns[width:]:
        long |= column[rows] != ""
    for row in np.flatnonzero(long).tolist():
        sheet.faults[row] = (
            f"it has {lengths[row]} cells and the header {width}; put quotes around a value that holds the separator"
        )
        sheet.garbled.add(row)
    short = np.flatnonzero(lengths < named)
    if len(short):
        sheet.notices.append(
            f"Fewer cells than the header has on {sheet.where(short)}; the last columns were taken as empty."
        )
