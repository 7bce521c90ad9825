"""A table's dates and times, however they are written, in UTC."""

import re
import warnings
from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.tables import find_column

_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[ T_/]?(\d\d):?(\d\d)?(Z| ?UTC)?)?")  # 2017092012, as forecasters write
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT) ?([+-])(\d\d?):?(\d\d)?$")
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?")
_CLOCK = re.compile(r"\d:\d\d|T\d\d|\d ?[ap]m\b|\d \d{4}(?:Z| UTC)?$", re.IGNORECASE)
_EXAMPLE = "2017-09-20 12:00, in UTC or with an offset such as -04:00"


def time_columns(table: pd.DataFrame, *headings: str) -> dict[str, str | None]:
    """The column of times; and that of dates, if a date and a time of day have a column each."""
    day, clock = find_column(table, "date", "date_utc"), find_column(table, "time", "time_utc", "hour", "hour_utc")
    if day and clock and table[clock].dropna().str.fullmatch(r"\d{1,4}Z?|\d\d?:\d\d.*").all():
        return {"date": day, "time": clock}
    return {"date": None, "time": find_column(table, *headings)}


def time_cells(table: pd.DataFrame, *headings: str) -> pd.Series | None:
    """Each row's moment as text, named after its column."""
    day, clock = time_columns(table, *headings).values()
    if day and clock:
        digits = table[clock].str.removesuffix("Z")
        width = 2 if digits.str.len().max() <= 2 else 4
        padded = digits.str.zfill(width).str.ljust(4, "0")
        clocks = table[clock].where(table[clock].str.contains(":"), padded.str[:2] + ":" + padded.str[2:])
        days = table[day].str.replace(r"[T ]00:00(:00)?$", "", regex=True)
        return (days + " " + clocks).fillna(table[day]).rename(day)
    return table[clock] if clock else None


def read_times(cells: pd.Series, table: pd.DataFrame, path: str | Path) -> tuple[pd.Series, pd.Series]:
    """Each cell's moment, and whether it gave a time of day. With no zone it is UTC. Every cell must give one."""

    def where(cell: object) -> str:
        row = cells.isna() if cell is None else cells == cell
        return f"{path}, {table.attrs.get('unit', 'line')} {table['line'][row].iloc[0]}"

    if cells.isna().any():
        raise ResilienceError(f"{where(None)}: its {cells.name} is empty. Fill it in, or delete the row.")
    cells = _without_serials(cells, path)
    written = cells.unique().tolist()
    numeric = [found for cell in written if (found := _YEAR_LAST.fullmatch(cell))]
    day_first = any(int(found[1]) > 12 or found[2] == "." for found in numeric)
    doubtful = [found[0] for found in numeric if int(found[1]) != int(found[3])]
    if doubtful and not day_first and not any(int(found[3]) > 12 for found in numeric):
        raise ResilienceError(
            f"{where(doubtful[0])}: {doubtful[0]!r} could have the day or the month first. Write it as {_EXAMPLE}."
        )
    plain = {cell: _year_first(cell, day_first) for cell in written}
    moments = {cell: _moment(text) for cell, text in plain.items()}
    for cell, moment in moments.items():
        if moment is None:
            raise ResilienceError(f"{where(cell)}: {cell!r} is not a date and time. Write it as {_EXAMPLE}.")
    timed = {cell: bool(_CLOCK.search(text)) for cell, text in plain.items()}
    return pd.to_datetime(cells.map(moments), utc=True).dt.as_unit("s"), cells.map(timed).astype(bool)


def _without_serials(cells: pd.Series, path: str | Path) -> pd.Series:
    """A spreadsheet's dates, where they have lost their format, are counts of days."""
    if not cells.str.fullmatch(r"[2-6]\d{4}([.,]\d+)?").all():
        return cells
    days = cells.str.replace(",", ".").astype(float)
    moments = (pd.Timestamp("1899-12-30") + pd.to_timedelta(days, unit="D")).dt.round("min")
    dates = moments.dt.strftime("%Y-%m-%d %H:%M" if (days % 1).any() else "%Y-%m-%d")
    log.warning(
        "%s: its %s is read as a spreadsheet's count of days, so that %s is %s.",
        *(Path(path).name, cells.name, cells.iloc[0], dates.iloc[0]),
    )
    return dates


def _year_first(cell: str, day_first: bool) -> str:
    if found := _PACKED.fullmatch(cell):
        return "-".join(found.groups()[:3]) + (f" {found[4]}:{found[5] or '00'}" if found[4] else "")
    if found := _YEAR_LAST.fullmatch(cell):
        day, month = (found[1], found[3]) if day_first else (found[3], found[1])
        year = found[4] if len(found[4]) == 4 else ("19" if found[4] >= "69" else "20") + found[4]
        cell = f"{year}-{month:0>2}-{day:0>2}{found[5]}"
    # Parsers take UTC-4 as POSIX does, for four hours ahead.
    return _NAMED_OFFSET.sub(lambda offset: f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}", cell)


def _moment(text: str) -> pd.Timestamp | None:
    """None unless the text has a year, a month and a day, which a parser would otherwise make up."""
    day = re.sub(r"\d\d?:\d\d.*?(?: |$)", "", text)
    if found := _YEAR_FIRST.match(text):
        if int(re.split(r"\D", found[0])[1]) > 12:
            return None
    elif not (
        re.search(r"[A-Za-z]{3}", day) and len(re.findall(r"\d+", day)) >= 2 and re.search(r"\d{4}|-\d\d\b", day)
    ):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            moment = pd.Timestamp(text)
    except (ValueError, OverflowError, Warning):
        return None
    if not 1800 <= moment.year < 2200:
        return None
    return moment.tz_convert("UTC") if moment.tzinfo else moment.tz_localize("UTC")
