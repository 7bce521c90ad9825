"""Dependencies as a matrix: a row and a column for each asset, and a mark where they are linked."""

import math

import numpy as np

from resilience_graph.loaders import headers
from resilience_graph.loaders.numbers import parse_fraction
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import counted, option
from resilience_graph.loaders.text import PLACEHOLDERS, fold, per_value, texts, without_placeholders

A_MATRIX = ", as a matrix"  # ends its sheet's format
_VALUE = "value"
_ROLES = frozenset((*headers.SHARE, *headers.SPLIT, *headers.ID, *headers.LATITUDE, *headers.CAPACITY, "weight"))
_TICKS = frozenset(["x", "y", "yes", "true", "si", "sí", "sim", "oui", "ja", "✓", "✔", "×", "•", "●", "*"])
_BLANKS = frozenset(["", "n", "no", "false", "non", "nein", "não", "."])


def _mark(cell: str) -> float:
    """0 for no link, and infinity for what is no mark."""
    word = cell.casefold()
    if word in _BLANKS or word in _TICKS:
        return float(word in _TICKS)
    value = parse_fraction(cell.removesuffix("%").strip())
    return value if value >= 0 else math.inf


def is_mark(cell: str) -> bool:
    """Whether a matrix could hold it, for a link or for none."""
    return cell in PLACEHOLDERS or math.isfinite(_mark(cell))


def _marks(sheet: Sheet) -> np.ndarray | None:
    """By row and column, after the first column. None if a column is mostly something else."""
    marks = []
    for cells in list(sheet.columns.values())[1:]:
        marks.append(per_value(without_placeholders(cells), _mark, float))
        if 2 * np.isinf(marks[-1]).sum() > len(cells):
            return None
    return np.column_stack(marks) if marks and sheet.geometry is None else None


def is_matrix(sheet: Sheet) -> bool:
    """Its corner is empty or names an end, or its columns are its rows again; and its other cells are marks."""
    if len(sheet.columns) < 2 or not len(sheet):
        return False
    corner, *across = sheet.columns
    is_square = 2 * len(set(across) & set(sheet.columns[corner])) >= len(across)
    has_corner = corner == "column 1" or "\\" in corner or "/" in corner or _ends(corner) != ("from", "to")
    has_roles = not _ROLES.isdisjoint(map(fold, across))
    return (is_square or (has_corner and not has_roles)) and _marks(sheet) is not None


def _ends(corner: str) -> tuple[str, str]:
    """What the rows and the columns are. The corner may say, as `asset` or `supplier \\ asset` does."""
    rows = fold(corner.replace("\\", "/").partition("/")[0]).removesuffix("s")
    if rows in headers.ASSET_END:
        return "asset", "supplier"
    return ("supplier", "asset") if rows in headers.SUPPLIER_END else ("from", "to")


def as_links(matrix: Sheet, values_used: bool) -> Sheet:
    """A row for each marked cell. In a matrix, 0 says nothing, where a share of 0 would forbid the dependency."""
    corner, *across = matrix.columns
    marks, down, names = _marks(matrix), matrix.columns[corner], texts(across)
    assert marks is not None
    is_diagonal = down[:, None] == names
    is_faulty = ~matrix.usable()[:, None] & (np.arange(len(names)) == 0)
    rows, columns = np.nonzero(((marks > 0) & ~is_diagonal) | is_faulty)
    cells = np.column_stack([matrix.columns[header] for header in across])[rows, columns]
    first, second = _ends(corner)
    links = Sheet(
        matrix.format + A_MATRIX,
        {first: down[rows], second: names[columns], _VALUE: cells},
        matrix.lines[rows],
        matrix.unit,
        separator=matrix.separator,
        notices=matrix.notices,
        faults={place: matrix.faults[row] for place, row in enumerate(rows.tolist()) if row in matrix.faults},
    )
    links.set_aside(np.isinf(marks[rows, columns]), "{} is no number and no mark, such as x", cells)
    links.notices.append(
        f"Read as a matrix of {counted(len(down), 'row')} ({first}) by {counted(len(names), 'column')} ({second}). "
        f"Each of its {counted(len(links), 'marked cell')} counts as a row."
    )
    if (marks[is_diagonal] > 0).any():
        links.notices.append("The marks on its diagonal are not used, since nothing supplies itself.")
    if not values_used:
        if (np.isfinite(marks) & (marks != 1) & (marks > 0) & ~is_diagonal).any():
            links.notices.append(
                f"Its numbers count only as marks. If they are shares, give {option('columns', f'share={_VALUE}')}; "
                f"if they divide each service, give {option('columns', f'split={_VALUE}')}."
            )
        del links.columns[_VALUE]
    pairs = set(zip(down[rows], names[columns], strict=True))
    links.undirected = bool(pairs) and all((b, a) in pairs for a, b in pairs)
    return links
