"""A record of outages by place and date, as the FCC publishes for cell sites and utilities do for customers."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.inputs.tables import find_column, numbers, read_table, say_columns
from resilience_graph.inputs.times import read_times, time_cells, time_columns
from resilience_graph.loaders.quantities import COUNT, Measure
from resilience_graph.loaders.text import fold
from resilience_graph.model import Floats
from resilience_graph.words import counted, listed, service_name

REPORT_HOUR = 15  # UTC; the FCC reports as of 11:00 on the US east coast in summer
_MOST_DAYS = 730  # after hour 0; a later record is of another event
_FORM = (
    "Give the columns date, place (or geoid), and sites_served and sites_out, or customers_served and customers_out."
)
_TIMES = ("time", "time_utc", "timestamp", "datetime", "scraped_utc", "run_start_time", "as_of", "date", "report_date")
_IDS = ("geoid", "fips", "fips_code", "county_fips", "area_id", "place_id", "area_key")
_NAMES = ("place", "area", "county", "municipio", "municipality", "parish", "affected_counties", "affected_municipios",
          "affected_parishes", "county_name", "area_name", "town", "name")  # fmt: skip
_REPORTERS = ("utility", "provider", "carrier", "company")
_ROLES = {"id": _IDS, "place": _NAMES, "state": ("state",), "reporter": _REPORTERS, "service": ("service",)}
_IN_PERCENT = Measure("12.5", is_small=True)
_SERVICES = {"sites": "comms", "customers": "power"}
# These match headings without their case and punctuation.
_WHAT = r"(?:total)?(?:cell)?(sites|customers|people)?"
_SERVED, _OUT = re.compile(_WHAT + "(?:served|tracked)"), re.compile(_WHAT + "(?:out|without(?:power|service)?)")
_PERCENT = re.compile(rf"(?:percent|pct)(?:of)?{_WHAT}out|{_WHAT}out(?:percent|pct)")


@dataclass(frozen=True, eq=False)
class Observed:
    """`rows` has day, time (UTC), id, name, state, served and out. With neither id nor name, a row is of the region."""

    name: str
    service: str
    counts: str  # such as sites; after "percent" if the file gives no counts, so that each place serves 100
    rows: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.rows["time"].unique()).sort_values()

    def hours_from(self, start: datetime | None) -> Floats:
        """The hours of a run at which there is a record."""
        if start is None:
            raise ResilienceError(
                f"{self.name} has dates, and this run has none to set them beside. Give a storm's track with dates."
            )
        hours = ((self.times - start) / pd.Timedelta(hours=1)).to_numpy()
        if not (within := (hours >= 0) & (hours <= 24 * _MOST_DAYS)).any():
            raise ResilienceError(
                f"{self.name} runs from {self.times[0]:%Y-%m-%d} to {self.times[-1]:%Y-%m-%d}, and hour 0 of this run "
                f"is on {start:%Y-%m-%d}. Give the record of this storm."
            )
        return hours[within]


def read_observed(path: str | Path, *, service: str | None = None, options: TableOptions = AS_WRITTEN) -> Observed:
    """Sites stand for comms and customers for power, unless `service` or a column of that name says otherwise."""
    path = Path(path)
    table = read_table(path, options, named=(*_TIMES, *_IDS, *_NAMES))
    if table.empty:
        raise ResilienceError(f"{path} has no rows. {_FORM}")
    notes: list[str] = []
    whole, table = table, _without_extras(table, notes)
    cells = time_cells(table, *_TIMES)
    if cells is None:
        raise ResilienceError(f"{path} has no column of dates. {_FORM}")
    counts, served, out = _amounts(table, path)
    rows = _places(table, path).assign(time=_moments(cells, table, path, notes), served=served, out=out)
    if (blank := ~(served > 0) | out.isna()).all():
        raise ResilienceError(f"{path} has no row with figures. {_FORM}")
    if blank.any():
        lines = listed(table["line"][blank], 3)
        notes.append(f"Left out {counted(int(blank.sum()), 'row')} with no figure or nothing served (line {lines}).")
    rows = _one_a_day(rows[~blank], path, notes)
    used = time_columns(table, *_TIMES) | {role: find_column(table, *names) for role, names in _ROLES.items()}
    used |= {"served": str(served.name) if served.name else None, "out": str(out.name)}
    used |= {"id": used["id"] or (None if used["place"] else find_column(table, "id"))}
    left_out = f" + {len(whole) - len(rows):,} left out" * (len(rows) < len(whole))
    say_columns(whole, path, used, f"{len(rows):,} used{left_out}")
    return Observed(path.name, service or _service(table, counts, path, notes), counts, rows, tuple(notes))


def _column(table: pd.DataFrame, *headings: str) -> pd.Series:
    column = find_column(table, *headings)
    return table[column].fillna("") if column else pd.Series("", index=table.index, dtype="str")


def _without_extras(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out repeated rows, and totals that stand among their parts."""
    is_total = pd.Series(False, index=table.index)
    for cells in (_column(table, *_NAMES), _column(table, *_IDS), _column(table, "state")):
        is_total |= cells.map(fold).isin(["total", "totals", "grandtotal"])
    if is_total.any() and not is_total.all():
        notes.append(f"Left out {counted(int(is_total.sum()), 'row')} of totals; the places are added up anew.")
        table = table[~is_total]
    if (repeated := table.duplicated(table.columns.drop("line"))).any():
        notes.append(f"Left out {counted(int(repeated.sum()), 'row')} of the record for repeating another.")
    return table[~repeated]


def _amounts(table: pd.DataFrame, path: Path) -> tuple[str, pd.Series, pd.Series]:
    """What is counted, how many are served, and how many are out."""

    def heading(pattern: re.Pattern[str]) -> tuple[str, str] | None:
        found = ((str(name), pattern.fullmatch(fold(str(name).replace("%", "percent")))) for name in table)
        return next(((name, "".join(parts.groups(""))) for name, parts in found if parts), None)

    of_served, of_out, of_percent = heading(_SERVED), heading(_OUT), heading(_PERCENT)
    if of_served and of_out:
        counts, column = of_served[1] or of_out[1] or "units", of_out[0]
        served, out = (_whole_numbers(table, name, path) for name in (of_served[0], column))
        complaint = f"its {column} must be from 0 to its {of_served[0]}"
    elif of_percent:
        counts, column = f"percent {of_percent[1]}".strip(), of_percent[0]
        out = numbers(table.assign(**{column: table[column].str.rstrip("% ")}), column, path, _IN_PERCENT)
        served, complaint = pd.Series(100.0, index=table.index), f"its {column} must be from 0 to 100"
    else:
        raise ResilienceError(f"{path} does not say how many are served and how many are out. {_FORM}")
    if (wrong := (out < 0) | (out > served) | (served < 0)).any():
        raise ResilienceError(f"{path}, line {table['line'][wrong].iloc[0]}: {complaint}. Correct it, or empty it.")
    return counts, served, out


def _whole_numbers(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """These are counts, so a mark before three digits groups thousands."""
    cells = table[column]
    grouped = cells.str.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+")
    values = numbers(
        table.assign(**{column: cells.mask(grouped, cells.str.replace(r"[.,]", "", regex=True))}), column, path, COUNT
    )
    if (wrong := values % 1 > 0).any():
        raise ResilienceError(
            f"{path}, line {table['line'][wrong].iloc[0]}: its {column} {cells[wrong].iloc[0]!r} is no count. Give "
            "whole numbers, or else a column percent_out alone."
        )
    return values


def _places(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    places = table[["line"]].assign(
        id=_column(table, *_IDS, "id"),
        name=_column(table, *_NAMES),
        state=_column(table, "state"),
        reporter=_column(table, *_REPORTERS),
    )
    if not find_column(table, *_IDS) and find_column(table, *_NAMES):
        places["id"] = ""  # a bare id beside names may well number the rows
    if (nowhere := (places["id"] == "") & (places["name"] == "")).any() and not nowhere.all():
        raise ResilienceError(f"{path}, line {places['line'][nowhere].iloc[0]}: name its place, or delete the row.")
    return places


def _moments(cells: pd.Series, table: pd.DataFrame, path: Path, notes: list[str]) -> pd.Series:
    moments, timed = read_times(cells, table, path)
    if (moments == moments.dt.floor("D")).all() and not cells.str.contains(r"Z$|UTC|[+-]\d\d:\d\d$").any():
        timed[:] = False  # a spreadsheet gives every date a midnight
    if not timed.all():
        notes.append(f"A date with no time is taken at {REPORT_HOUR}:00 UTC, the hour of the FCC's reports.")
    return moments.where(timed, moments + pd.Timedelta(hours=REPORT_HOUR))


def _one_a_day(rows: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    rows, place = rows.assign(folded=rows["name"].map(fold)), ["id", "folded", "state", "reporter"]
    if len(clashing := rows[rows.duplicated([*place, "time"], keep=False)].sort_values([*place, "time"])):
        raise ResilienceError(
            f"{path}, lines {listed(clashing['line'].head(2))} are for the same place and time. Keep one, name the "
            "places in a column called place, or tell the rows apart by a column called utility or carrier."
        )
    day = rows["time"].dt.floor("D")
    rows = rows.assign(day=day, off=(rows["time"] - day - pd.Timedelta(hours=REPORT_HOUR)).abs())
    kept = rows.sort_values(["off", "time"], kind="stable").drop_duplicates([*place, "day"]).sort_index()
    if len(kept) < len(rows):
        notes.append(f"Of a place's several records in a day, the one nearest to {REPORT_HOUR}:00 UTC is used.")
    kept = kept.assign(time=kept["time"].dt.round("h"))
    return kept[["day", "time", "id", "name", "state", "served", "out"]].reset_index(drop=True)


def _service(table: pd.DataFrame, counts: str, path: Path, notes: list[str]) -> str:
    stated = np.setdiff1d(_column(table, "service").str.lower().to_numpy(dtype=str), [""]).tolist()
    if len(stated) > 1:
        raise ResilienceError(f"{path} mixes the services {listed(stated)}. Keep one in each file.")
    if stated:
        return "comms" if stated[0] == service_name("comms") else str(stated[0])
    what = counts.removeprefix("percent ")
    if what not in _SERVICES:
        raise ResilienceError(
            f"{path} does not say which service is out. Add a column service, such as power or comms."
        )
    notes.append(f"The record's {what} stand for {service_name(_SERVICES[what])}. A column service can name another.")
    return _SERVICES[what]
