"""An Excel workbook with a sheet for each table. Text is always stored as text, never as a formula or a link."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely
import xlsxwriter

from resilience_graph import progress
from resilience_graph.errors import log
from resilience_graph.graph.pieces import records
from resilience_graph.output.export.tables import Tables
from resilience_graph.output.lines import shapes_of
from resilience_graph.words import listed

ROWS_IN_A_SHEET = 1_048_575  # Excel's limit, less the headings
_CHARACTERS_IN_A_CELL = 32_767
_WIDTHS = 10, 48  # least and most, in characters
_ROWS_SAMPLED_FOR_WIDTH = 200


def with_shapes_that_fit(links: pd.DataFrame) -> pd.DataFrame:
    """A shape that is too long for a cell is simplified, since one that was cut short could not be read."""
    long = links[links["shape"].str.len() > _CHARACTERS_IN_A_CELL]
    if long.empty:
        return links
    log.warning(
        "The shape of %s is too long for a spreadsheet's cell, and was simplified. GIS formats keep it whole.",
        listed(long["key"], 3),
    )
    texts = pd.Series([shape and _fitting(shape) for shape in shapes_of(long)], long.index, dtype="str")
    return links.assign(shape=links["shape"].mask(links.index.isin(long.index), texts))


def _fitting(shape: Any) -> str:
    degrees = 1e-6  # about 10 cm
    while (
        len(text := shapely.to_wkt(shapely.simplify(shape, degrees, preserve_topology=False))) > _CHARACTERS_IN_A_CELL
    ):
        degrees *= 2
    return text


def write_workbook(tables: Tables, path: Path) -> None:
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        for name, rows in tables.items():
            starts = range(0, max(1, len(rows)), ROWS_IN_A_SHEET)
            if len(starts) > 1:
                log.warning("The %s do not fit one sheet, so they run over %d.", name, len(starts))
            for number, start in enumerate(starts, start=1):
                _write_sheet(book, name if number == 1 else f"{name} {number}", rows[start : start + ROWS_IN_A_SHEET])


def _write_sheet(book: Any, name: str, rows: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1})
    text = book.add_format({"num_format": "@"})  # stays text even when the cell is edited
    for place, (column, cells) in enumerate(rows.items()):
        longest = max(len(str(cell)) for cell in [column, *cells.head(_ROWS_SAMPLED_FOR_WIDTH)])
        sheet.set_column(place, place, min(max(_WIDTHS[0], longest + 3), _WIDTHS[1]))
        _write_text(sheet, 0, place, str(column), heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)

    with progress.task(f"Writing {name}", total=len(rows)) as bar:
        for line, record in enumerate(records(rows), start=1):
            for place, cell in enumerate(record.values()):
                if isinstance(cell, bool):
                    sheet.write_boolean(line, place, cell)
                elif isinstance(cell, int | float):
                    sheet.write_number(line, place, cell)
                elif cell is not None and cell != "":
                    _write_text(sheet, line, place, str(cell), text)
            bar.advance()


def _write_text(sheet: Any, line: int, place: int, text: str, style: Any) -> None:
    if len(text) > _CHARACTERS_IN_A_CELL:
        log.warning("A cell in row %d of the sheet %s is too long for Excel, and was cut short.", line + 1, sheet.name)
        text = text[: _CHARACTERS_IN_A_CELL - 1] + "…"
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup, unless it comes in pieces
        sheet.write_rich_string(line, place, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(line, place, text, style)
