"""The one reader of the tables that studies take, such as costs or fragilities, in any format and dialect."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs.table_layout import tidied
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.files import read_sheet
from resilience_graph.loaders.quantities import NUMBER, Measure, Quantities, read_quantities, wording
from resilience_graph.loaders.sheet import Sheet, distinct_headers, text_column
from resilience_graph.loaders.text import did_you_mean, fold, listing, quoted, without_placeholders
from resilience_graph.model.rules import Rules
from resilience_graph.words import counted, option

_IN_SEVERAL_TABLES = ("asset", "class", "duration", "latitude", "longitude")  # roles that one call may read twice
_SNIFFED_BYTES = 1 << 20


def open_table(
    path: str | Path,
    options: TableOptions = AS_WRITTEN,
    *,
    layer: str | None = None,
    named: Iterable[str] = (),
    keyword: str = "sheet",
) -> Sheet:
    """The file's rows. `named` headings help to find the header; a `layer` is this file's own, and must be in it.

    `keyword` is the option that messages advise for choosing a sheet.
    """
    encoding = None if options.encoding is None or _is_unicode(Path(path)) else options.encoding
    names = [*named, *options.columns.values()]

    def read(wanted: str | None) -> Sheet:
        return read_sheet(Path(path), layer=wanted, encoding=encoding, named=names)

    with about(path):
        try:
            return tidied(read(layer) if layer else _chosen_sheet(read, options.sheet), names)
        except LoadError as error:
            if layer or option("layer") not in str(error):
                raise
            raise LoadError(str(error).replace(option("layer"), option(keyword))) from None


def _is_unicode(path: Path) -> bool:
    """Such a file needs no encoding, so the one that was given is for another."""
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES) if path.is_file() else b"\xff"
        return start.startswith((b"\xff\xfe", b"\xfe\xff")) or not start.decode().isascii()
    except (OSError, UnicodeDecodeError):
        return False


def _chosen_sheet(read: Callable[[str | None], Sheet], wanted: Collection[str]) -> Sheet:
    """The first of the wanted sheets that the file has, or else its only one."""
    for name in wanted:
        try:
            return read(name)
        except LoadError as error:
            if option("layer") not in str(error):
                raise
    sheet = read(None)
    if wanted:
        sheet.notices.append(f"It has no sheet {listing(map(quoted, wanted))}, so its only table is read.")
    return sheet


def text_frame(sheet: Sheet, own_column: str, options: TableOptions = AS_WRITTEN) -> pd.DataFrame:
    """Return the cells as text, NaN where empty. A column that is called `own_column` is renamed."""
    headers = distinct_headers([own_column, *sheet.columns])[1:]
    cells = map(without_placeholders, sheet.columns.values())
    frame = pd.DataFrame(dict(zip(headers, cells, strict=True)), index=range(len(sheet)), dtype="str")
    frame = frame.mask(frame == "")
    frame.attrs = {"separator": sheet.separator, "unit": sheet.unit, **options.given()}
    return frame


def read_table(
    path: str | Path, options: TableOptions = AS_WRITTEN, *, layer: str | None = None, named: Iterable[str] = ()
) -> pd.DataFrame:
    """Read every cell as text, with each row's `line`. A row that cannot be split refuses the file."""
    sheet = open_table(path, options, layer=layer, named=named)
    with about(path):
        sheet.refuse_faults()
    log_notices(path, sheet.notices)
    return text_frame(sheet, "line", options).assign(line=sheet.lines)


def headings(table: pd.DataFrame) -> list[str]:
    """The file's own columns."""
    added = ["geometry", *["line"] * _has_lines(table)]
    return [str(name) for name in table.columns if name not in added]


def _has_lines(table: pd.DataFrame) -> bool:
    return "line" in table and table["line"].dtype.kind == "i"


def column_list(table: pd.DataFrame) -> str:
    return f"Its columns are {listing(map(quoted, headings(table)), 30) or 'none'}."


def find_column(table: pd.DataFrame, *names: str) -> str | None:
    """Return the first column with one of these names, whatever its case, accents and punctuation."""
    folded = {fold(str(column)): column for column in reversed(table.columns)}
    return next((folded[fold(name)] for name in names if fold(name) in folded), None)


def column_called(table: pd.DataFrame, name: str) -> str | None:
    """The column that a user means by this name. A shapefile keeps only ten characters of one."""
    if name in headings(table):
        return name
    return (find_column(table, name) if fold(name) else None) or (name[:10] if name[:10] in table else None)


def column_for(table: pd.DataFrame, path: str | Path, role: str, usual: str | None) -> str | None:
    """The column that the user named for a role, or else the `usual` one."""
    if (name := table.attrs.get("columns", {}).get(role)) is None:
        return usual
    if found := column_called(table, name):
        return found
    lack = f"has no column {quoted(name)}"
    if usual and role in _IN_SEVERAL_TABLES:
        log.warning("%s %s, so its %s is taken from %s.", Path(path).name, lack, role, quoted(usual))
        return usual
    raise ResilienceError(f"{path} {lack}.{did_you_mean(name, headings(table))} {column_list(table)}")


def columns_about(
    table: pd.DataFrame, measure: Measure, words: Collection[str], beside: Collection[str] = ()
) -> list[str]:
    """The columns whose heading has one of the `words`, and otherwise only a unit and words that may stand `beside`."""
    found = []
    for heading in headings(table):
        own = set(wording(re.sub(r"\(.*\)|\[.*\]", " ", heading), measure).rest)
        is_rate = not {"per", "/", "%", "percent", "por", "pro", "par"}.isdisjoint(wording(heading, measure).rest)
        if not own.isdisjoint(words) and own <= {*words, *beside} and not is_rate:
            found.append(heading)
    return found


def only_column(path: str | Path, role: str, found: list[str], remedy: str | None = None) -> str | None:
    """The one of several candidates that is meant: none is guessed, unless it has the role's very name."""
    if len(found) < 2:
        return found[0] if found else None
    remedy = remedy or f"Choose one, as in {option('columns', f'{role}={found[0]}')}"
    exact = [name for name in found if fold(name) == role]
    if len(exact) != 1:
        raise ResilienceError(
            f"{path} has several columns that could give the {role}: {listing(map(quoted, found))}. {remedy}"
        )
    others = listing(quoted(name) for name in found if name not in exact)
    log.warning("%s: the %s is taken from %s, and not from %s.", Path(path).name, role, quoted(exact[0]), others)
    return exact[0]


def class_names(cells: pd.Series) -> pd.Series:
    """`Cell Tower` is cell_tower. Any other word stays as it is, to be judged by the rules in use."""
    odd = [cell for cell in cells.dropna().unique() if not re.fullmatch(r"[a-z0-9_]+", cell)]
    shipped = {fold(name): name for name in Rules.load("lifelines").classes} if odd else {}
    return cells.replace({cell: shipped[fold(cell)] for cell in odd if fold(cell) in shipped})


def sheet_of(table: pd.DataFrame, column: str) -> Sheet:
    """One column for the loaders to read, with enough of the others to show the decimal mark."""
    lines = table["line"] if _has_lines(table) else table.index
    others = {name: text_column(table[name].head(200)) for name in table.columns if name != "geometry"}
    sheet = Sheet("table", others | {column: text_column(table[column])}, lines.to_numpy())
    sheet.unit, sheet.separator = table.attrs.get("unit", "line"), table.attrs.get("separator")
    return sheet


def quantities(table: pd.DataFrame, column: str, path: str | Path, measure: Measure) -> Quantities:
    """Parse a column with its units: NaN where it is empty, and an error where it is no number."""
    sheet = sheet_of(table, column)
    with about(path):
        found = read_quantities(sheet, column, measure, table.attrs.get("decimal"))
        such_as = "" if measure is NUMBER else f" such as {measure.example}"
        sheet.set_aside(np.isinf(found.values), f"its {column} {{}} is not a number{such_as}", sheet.columns[column])
        sheet.refuse_faults()
    log_notices(path, sheet.notices)
    if found.heading.unit == "%" and not found.has_own_unit.any() and 0 < np.nanmax(found.values, initial=0) <= 0.01:
        log.warning(
            "%s: %s is read in percent, as its heading says, though no figure is above 1. If 0.4 means 40%%, take the "
            "percent out of the heading.",
            *(Path(path).name, quoted(column)),
        )
    return found


def numbers(table: pd.DataFrame, column: str, path: str | Path, measure: Measure = NUMBER) -> pd.Series:
    """The `quantities` of a column of `read_table` or `text_frame` that has no unit but percent, or a scale."""
    return pd.Series(quantities(table, column, path, measure).values, index=table.index, name=column)


def unknown_unit(column: str, measure: Measure, harmless: Collection[str] = ()) -> str:
    """What a heading has in brackets, if that is no unit of the measure."""
    inside = " ".join(re.findall(r"[(\[](.*?)[)\]]", column))
    return inside if set(wording(inside, measure).rest) - set(harmless) else ""


def say_columns(
    table: pd.DataFrame, path: str | Path, used: Mapping[str, str | None], fates: str = "", rows: int | None = None
) -> None:
    """Say which column played each role, and which played none; and the `fates` of the file's `rows`."""
    taken = {role: column for role, column in used.items() if column}
    roles = [quoted(name) + f" as {role}" * (fold(name) != fold(role)) for role, name in taken.items()]
    ignored = [quoted(name) for name in headings(table) if name not in taken.values()]
    log.info(
        "%s: %s read%s. Columns used: %s. Ignored: %s.",
        *(Path(path).name, counted(len(table) if rows is None else rows, "row"), fates and f" = {fates}"),
        *(listing(roles, 40) or "none", listing(ignored, 30) or "none"),
    )
