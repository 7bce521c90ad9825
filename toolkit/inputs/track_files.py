"""One storm's rows from HURDAT2, IBTrACS or a plain table, each under the headings of a plain table of fixes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, about, log_notices
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.inputs.tables import find_column, open_table, text_frame
from resilience_graph.loaders import limits
from resilience_graph.loaders.decoding import decode
from resilience_graph.loaders.delimited import read_delimited
from resilience_graph.loaders.files import stem
from resilience_graph.loaders.headers import header_test
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import clean, fold
from resilience_graph.model.storm import QUADRANTS
from resilience_graph.words import counted, listed, option, suggest

FORMS = "Give HURDAT2, IBTrACS as CSV, or a table with the columns time, latitude, longitude and wind_kt."
_RADII = [f"r{kt}_{quadrant}" for kt in (34, 50, 64) for quadrant in QUADRANTS]
_HURDAT_FIELDS = [
    "date", "time", "record", "status", "latitude", "longitude", "wind_kt", "pressure",
    *(f"{radius}_nm" for radius in _RADII), "rmw_nm",
]  # fmt: skip
_HURDAT_FIX = re.compile(r"^\W*\d{8}\W+\d{1,4}\W+(?:[A-Z]\W+)?[A-Z]{2}\W+[\d.,]+[NS]\W+[\d.,]+[EW]", re.MULTILINE)
_HURDAT_STORM = re.compile(r"[A-Z]{2}\d{6}")
_IBTRACS_START = b"SID,SEASON,NUMBER,BASIN,SUBBASIN,NAME,"
_HEAD_BYTES = 8192
_HEADINGS = ("time", "date", "iso_time", "lead_hours", "wind_kt", "sid", "season", "usa_wind", "wmo_wind")
# The minutes over which each agency averages wind, from IBTrACS's own description of its columns.
_AGENCY_MINUTES = {
    "usa": 1, "tokyo": 10, "reunion": 10, "bom": 10, "nadi": 10, "wellington": 10, "newdelhi": 3, "cma": 2, "hko": 10,
    "kma": 10, "ds824": 1, "td9636": 1, "td9635": 1, "neumann": 1, "mlc": 1,
}  # fmt: skip
_US_SOURCES = ("hurdat", "atcf", "cphc", "nhc", "jtwc", "tcvitals")


@dataclass(frozen=True, eq=False)
class StormRows:
    name: str
    table: pd.DataFrame  # text, as `read_table` gives it
    notes: tuple[str, ...] = ()
    layout: str = ""  # of an archive, whose columns are not the table's: what is read from it
    used: Mapping[str, str | None] = field(default_factory=dict)  # the columns that tell its storms apart
    other_rows: int = 0  # of other storms


def storm_rows(path: Path, wanted: str | None, options: TableOptions = AS_WRITTEN) -> StormRows:
    with about(path):
        if _HURDAT_FIX.search(_head(path)):
            with path.open("rb") as file:
                return _from_hurdat(decode(limits.read_checked(file), None, []), path, wanted)
        sheet = _own_lines_of_ibtracs(path, wanted) or open_table(path, options, named=_HEADINGS)
        sheet.refuse_faults()
    if sheet.geometry is not None:
        raise ResilienceError(f"{path} is a map layer, not a table of a storm's fixes. {FORMS}")
    log_notices(path, [notice for notice in sheet.notices if "a row of units" not in notice])
    table = text_frame(sheet, "line", options).assign(line=sheet.lines)
    if find_column(table, "iso_time") and _agency_winds(table):
        return _from_ibtracs(table, path, wanted)
    title, own, used = _one_storm(table, path, wanted)
    return StormRows(title, own, used=used, other_rows=len(table) - len(own))


def is_archive(path: Path) -> bool:
    """Whether a file begins as HURDAT2 or IBTrACS does."""
    head = _head(path)
    return bool(_HURDAT_FIX.search(head)) or head.startswith(_IBTRACS_START.decode())


def _head(path: Path) -> str:
    """Enough of the start to know the format by, in any encoding; nothing if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    except OSError:
        return ""


def _choose(storms: Mapping[str, tuple[str, str]], wanted: str | None, path: Path) -> tuple[str, str]:
    """The id and the title of the storm that is wanted. `storms` gives each id's name and year, which may be empty."""
    titles = {key: f"{name.title() if name.isupper() else name} {year}".strip() for key, (name, year) in storms.items()}
    found = list(storms)
    if wanted is not None:
        found = [key for key, (name, _) in storms.items() if fold(wanted) in map(fold, (key, name, titles[key]))]
    if len(found) == 1:
        return found[0], titles[found[0]]
    if wanted is not None and not found:
        names = {name.title() for name, _ in storms.values()}
        hint = suggest(wanted.title(), set(titles.values()) if re.search(r"\d", wanted) else names)
        raise ResilienceError(f"{path} has no storm {wanted!r}. {hint}")
    latest = found[::-1]
    shown = listed(titles[key] if fold(key) == fold(storms[key][0]) else f"{titles[key]} ({key})" for key in latest)
    called = "" if wanted is None else f" called {wanted!r}"
    raise ResilienceError(
        f"{path} holds {counted(len(found), 'storm')}{called}: {shown}. Choose one by its name, its name and year, or "
        f"its id, as in {option('storm_name', latest[0])}."
    )


def _from_hurdat(text: str, path: Path, wanted: str | None) -> StormRows:
    separator = max(",;\t", key=text[:_HEAD_BYTES].count)
    if text.count(";", 0, _HEAD_BYTES) > text.count(separator, 0, _HEAD_BYTES) / 2:  # beside decimal commas
        separator = ";"
    storms: dict[str, tuple[str, str]] = {}
    rows: dict[str, list[tuple[int, str]]] = {}
    promised: dict[str, str] = {}
    key = stem(path)  # of fixes that were copied without their storm's line

    def cells(line: str) -> list[str]:
        return [clean(cell).strip('" ') for cell in line.split(separator)]

    for number, line in enumerate(text.split("\n"), 1):
        start = line.lstrip('" \t')
        if _HURDAT_STORM.match(start):
            key, name, promised[start[:8]] = start[:8], *[*cells(line), "", ""][1:3]
            storms[key] = (name, key[-4:])
        elif start[:1].isdigit():
            storms.setdefault(key, (key, ""))
            rows.setdefault(key, []).append((number, line))
    key, title = _choose(storms, wanted, path)

    records = []
    for number, line in rows.get(key, []):
        fields = cells(line)
        if len(fields) < 7 or any(fields[len(_HURDAT_FIELDS) :]) or 8 < len(fields) < len(_HURDAT_FIELDS) - 1:
            raise ResilienceError(
                f"{path}, line {number}: a fix of HURDAT2 has 20 or 21 fields, and this has {len(fields)}. "
                "Correct the line, or delete it."
            )
        records.append(dict(zip(_HURDAT_FIELDS, fields, strict=False)) | {"line": number})
    table = pd.DataFrame(records, columns=[*_HURDAT_FIELDS, "line"]).astype(dict.fromkeys(_HURDAT_FIELDS, "str"))
    table = table.mask(table.isin(["", "-99", "-999"])).assign(time=table["time"].str.zfill(4), averaging_minutes="1")
    table.attrs = {"separator": separator}
    notes = []
    if promised.get(key, "").isdigit() and int(promised[key]) != len(table):
        notes.append(f"{path.name} announces {promised[key]} fixes of {title} and holds {len(table)}.")
    return StormRows(
        title, table, tuple(notes), "HURDAT2, whose times, positions, winds and radii are used, and no pressures"
    )


def _own_lines_of_ibtracs(path: Path, wanted: str | None) -> Sheet | None:
    """The whole archive has 100 million cells, so only the storm's own lines are split. None for any other file."""
    if not _head(path).startswith(_IBTRACS_START.decode()):
        return None
    with path.open("rb") as file:
        if not (header := file.readline()).startswith(_IBTRACS_START) or b"\r" in header.rstrip():
            return None
        starts = {
            fields[0]: fields for line in file if len(fields := line.split(b",", 6)[:6]) == 6 and fields[0].strip()
        }
        storms = {
            sid.decode("latin-1"): (fields[5].decode("latin-1").strip(' "'), fields[1].decode("latin-1").strip(' "'))
            for sid, fields in starts.items()
            if sid != b"SID"
        }
        if len(storms) < 2:
            return None
        start = _choose(storms, wanted, path)[0].encode("latin-1") + b","
        file.seek(0)
        own = {number: line for number, line in enumerate(file, 1) if number == 1 or line.startswith(start)}
    sheet = read_delimited(decode(b"".join(own.values()), None, []), header_test(_HEADINGS))
    sheet.lines = np.array(list(own))[sheet.lines - 1]
    return sheet


def _one_storm(table: pd.DataFrame, path: Path, wanted: str | None) -> tuple[str, pd.DataFrame, dict[str, str | None]]:
    """A table with no column of storms is one storm. A column called name may as well name the fixes."""
    ids, names = find_column(table, "sid", "storm_id"), find_column(table, "storm", "storm_name", "name")
    if names and not ids and fold(names) == "name" and table[names].is_unique:
        names = None
    if table.empty or not (column := ids or names):
        return wanted or stem(path), table, {}
    keys = table[column].ffill().fillna(stem(path))
    seasons = table[season].fillna("") if (season := find_column(table, "season")) else [""] * len(table)
    storms = dict(zip(keys, zip(table[names].fillna(keys) if names else keys, seasons, strict=True), strict=True))
    key, title = _choose(storms, wanted, path)
    return title, table[keys == key], {"storm id": ids, "storm": names, "season": season}


def _agency_winds(table: pd.DataFrame) -> dict[str, str]:
    columns = {agency: find_column(table, f"{agency}_wind") for agency in (*_AGENCY_MINUTES, "wmo")}
    return {agency: column for agency, column in columns.items() if column}


def _from_ibtracs(table: pd.DataFrame, path: Path, wanted: str | None) -> StormRows:
    """Agencies differ, so one is followed throughout: the first that gives most of the storm."""
    winds, time = _agency_winds(table), str(find_column(table, "iso_time"))
    units = table[list(winds.values())].isin(["kts"]).any(axis="columns") & ~table[time].str.contains(r"\d")
    title, table, _ = _one_storm(table[~units], path, wanted)
    notes = []
    if (kind := find_column(table, "track_type")) and 0 < (spur := table[kind].str.contains("spur")).sum() < len(table):
        notes.append(f"Left out {counted(int(spur.sum()), 'row')} of side branches (spurs) of the track.")
        table = table[~spur]
    counts = {agency: int(table[column].count()) for agency, column in winds.items()}
    if not any(counts.values()):
        raise ResilienceError(f"{path} gives no wind for {title}, from any agency. Choose another storm or file.")
    agency = next(agency for agency, count in counts.items() if 2 * count > max(counts.values()))

    def column(*names: str) -> pd.Series:
        cells = pd.Series(index=table.index, dtype="str")
        for found in filter(None, (find_column(table, name) for name in names)):
            cells = cells.fillna(table[found])
        return cells

    fixes = table[["line"]].assign(
        time=table[time],
        latitude=column(f"{agency}_lat", "lat", "latitude"),
        longitude=column(f"{agency}_lon", "lon", "longitude"),
        wind_kt=table[winds[agency]],
        rmw_nm=column(f"{agency}_rmw"),
        **{f"{radius}_nm": column(f"{agency}_{radius}") for radius in _RADII},
    )
    for kt in (34, 50, 64):  # beside quadrants that have a radius, a blank is 0
        own = [f"r{kt}_{quadrant}_nm" for quadrant in QUADRANTS]
        some = fixes[own].notna().any(axis="columns")
        fixes.loc[some, own] = fixes.loc[some, own].fillna("0")
    if agency == "wmo":
        sources = column("wmo_agency").ffill().bfill().str.lower()
        minutes = sources.mask(sources.str.startswith(_US_SOURCES), "usa").map(_AGENCY_MINUTES)
        if minutes.isna().any():
            raise ResilienceError(
                f"{path} does not say which agency gave WMO_WIND, so its averaging time is not known. Keep the column "
                "WMO_AGENCY, or an agency's own wind, such as USA_WIND."
            )
        fixes["averaging_minutes"] = minutes.astype(int).astype("str")
    else:
        fixes["averaging_minutes"] = str(_AGENCY_MINUTES[agency])
    layout = (
        f"IBTrACS, whose {time} is used, with the positions and radii that go with {winds[agency]}, and no other column"
    )
    return StormRows(
        title, fixes, (f"Of the agencies in IBTrACS, the wind is that of {winds[agency]}.", *notes), layout
    )
