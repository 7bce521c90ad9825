"""Spreadsheets and Parquet, which store numbers as numbers."""

import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from resilience_graph.loaders import limits
from resilience_graph.loaders.errors import LoadError, MissingLibrary
from resilience_graph.loaders.headers import HeaderTest
from resilience_graph.loaders.layout import CellGrid, Span, sheet_from_grid
from resilience_graph.loaders.sheet import Sheet, choose_layer, distinct_headers, text_column
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import quoted

_POINTS_GROUP = re.compile(r"-?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+|\.\d{3})")
_POINT_MAY_GROUP = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ROW = f"{_TABLE}table-row"


def read_workbook(path: Path, layer: str | None, known: HeaderTest) -> Sheet:
    """Read the sheet that was asked for, or the only one that holds a table."""
    import python_calamine as calamine

    try:
        _check_extents(path)
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            visible = [
                sheet.name for sheet in book.sheets_metadata if sheet.visible == calamine.SheetVisibleEnum.Visible
            ]
            names = visible if layer is None else [choose_layer(book.sheet_names, layer, "sheet")]
            pages = {name: page for name in names if (page := book.get_sheet_by_name(name)).height}
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise LoadError(f"the workbook cannot be read ({error}). Save it again, without a password.") from None
    tables = [name for name, page in pages.items() if len(pages) == 1 or _holds_table(page, known)]
    name = choose_layer(tables or list(pages), None, "sheet")
    page = pages[name]
    limits.check_shape(page.total_height + 1, page.total_width + 1)
    rows = page.to_python(skip_empty_area=False)
    columns = [text_column(cells) for cells in _without_thousands(list(zip(*rows, strict=True)))]
    merged = _merged_in_opendocument(path, name) if page.merged_cell_ranges is None else page.merged_cell_ranges
    inside = [span for span in merged if span[0][0] < len(rows) and span[0][1] < len(columns)]
    grid = CellGrid(columns, np.arange(1, len(rows) + 1), unit="row", merged=inside)
    sheet = sheet_from_grid(grid, known, f"workbook, sheet {quoted(name)}")
    if len(pages) > 1:
        sheet.notices.append(
            f"Read the sheet {quoted(name)}, the only one with known columns. {option('layer')} chooses another."
        )
    return sheet


def _without_thousands(columns: list[tuple[Any, ...]]) -> Iterator[Sequence[Any]]:
    """Beside text such as 1.200,5, the text 15.000 has thousands. Once read, it could not be told from a stored 15."""
    dotted = [{cell for cell in cells if isinstance(cell, str) and "." in cell and len(cell) < 30} for cells in columns]
    is_shown = any(_POINTS_GROUP.fullmatch(cell) for found in dotted for cell in found)
    for cells, found in zip(columns, dotted, strict=True):
        thousands = set(filter(_POINT_MAY_GROUP.fullmatch, found)) if is_shown else set()
        if thousands and all(map(_POINTS_GROUP.fullmatch, found - thousands)):
            yield [cell.replace(".", "") if cell in thousands else cell for cell in cells]
        else:
            yield cells


def _merged_in_opendocument(path: Path, name: str) -> list[Span]:
    """The library reports the merged cells of Excel's formats only."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned" not in content or b"<!ENTITY" in content:
        return []

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    spans, top = [], 0
    try:
        tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
        for row in (row for table in tables if table.get(f"{_TABLE}name") == name for row in table.iter(_ROW)):
            left = 0
            for cell in row:
                corner = top + count(cell, "rows-spanned") - 1, left + count(cell, "columns-spanned") - 1
                spans += [((top, left), corner)] if corner != (top, left) else []
                left += count(cell, "columns-repeated")
            top += count(row, "rows-repeated")
    except (ElementTree.ParseError, ValueError) as error:
        raise LoadError(f"the workbook cannot be read ({error}). Save it again.") from None
    return spans


def _holds_table(page: Any, known: HeaderTest) -> bool:
    return any(known(list(text_column(row))) > 1 for row in page.to_python(nrows=30))


def _check_extents(path: Path) -> None:
    """A sheet is read into one rectangle, so a stray cell in its far corner would take all memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as part:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', part.read(4096))
                if corner:
                    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                    if int(corner[2]) * width > limits.CELLS:
                        limits.check_shape(int(corner[2]), width)


def read_parquet(path: Path) -> Sheet:
    """Read Parquet, and GeoParquet with its geometry and CRS."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise MissingLibrary("pyarrow", "parquet") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            stored = file.metadata
            limits.check_shape(stored.num_rows, stored.num_columns)
            unpacked = sum(stored.row_group(group).total_byte_size for group in range(stored.num_row_groups))
            limits.check_bytes(unpacked, "its unpacked size")
            table = file.read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", b"{}"))
        values = [column.to_pylist() for column in table.columns]
    except (pyarrow.ArrowException, ValueError, OSError, OverflowError) as error:
        raise LoadError(f"it cannot be read as Parquet ({error}). Export it again.") from None
    columns = dict(zip(distinct_headers(table.column_names), map(text_column, values), strict=True))
    columns.pop("__index_level_0__", None)
    # The geometry column is now hexadecimal WKB, which is recognised like any other column of shapes.
    crs = geo.get("columns", {}).get(geo.get("primary_column"), {}).get("crs")
    declared = json.dumps(crs) if isinstance(crs, dict) else crs
    return Sheet("Parquet", columns, np.arange(1, table.num_rows + 1), "row", crs=declared)
