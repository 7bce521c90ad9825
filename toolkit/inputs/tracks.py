"""A storm's track: its fixes checked, put in order, and brought to knots, kilometres and UTC."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.inputs.tables import find_column, numbers, quantities, say_columns
from resilience_graph.inputs.times import read_times, time_cells, time_columns
from resilience_graph.inputs.track_files import FORMS, storm_rows
from resilience_graph.loaders.angles import LATITUDE_SIGNS, LONGITUDE_SIGNS, read_angles
from resilience_graph.loaders.quantities import Measure
from resilience_graph.loaders.text import fold
from resilience_graph.model import sphere
from resilience_graph.model.storm import (
    KM_PER_MILE,
    KM_PER_NAUTICAL_MILE,
    MS_PER_KT,
    PART_OF_ONE_MINUTE,
    RADII,
    Track,
    profile_notes,
)
from resilience_graph.words import added_up, counted, listed

_TIMES = ("time", "time_utc", "valid_time", "valid", "iso_time", "datetime", "datetime_utc", "timestamp", "utc",
          "date_utc", "date", "dtg", "issued", "issue_time", "init_time")  # fmt: skip
_LEADS = ("lead_hours", "lead_h", "lead_time_hours", "lead_time_h", "lead_time", "lead", "tau", "forecast_hour", "fhr",
          "hours", "hour")  # fmt: skip
_KNOTS_IN = {
    **dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], 1.0),
    **dict.fromkeys(["ms", "mps", "ms1"], 1 / MS_PER_KT),
    **dict.fromkeys(["kmh", "kph", "kmph", "kmhr"], 1 / KM_PER_NAUTICAL_MILE),
    "mph": KM_PER_MILE / KM_PER_NAUTICAL_MILE,
}
_KM_IN = {
    **dict.fromkeys(["nm", "nmi", "nmile"], KM_PER_NAUTICAL_MILE),
    **dict.fromkeys(["mi", "miles"], KM_PER_MILE),
    "km": 1.0,
}
_RADIUS_CELLS = Measure("30 or 30 km", {unit: unit for unit in _KM_IN}, in_heading=False)
# These match headings without their case and punctuation.
_MINUTES = r"(?:(\d\d?)min(?:ute)?s?)?"
_WIND = re.compile(
    rf"(?:max|maximum|peak)?{_MINUTES}(?:sustained)?(?:winds?(?:speed)?|vmax|msw|intensity)(?:max)?"
    rf"{_MINUTES}({'|'.join(_KNOTS_IN)})?{_MINUTES}"
)
_RADIUS = re.compile(
    r"(?:(rmw|rmax|radius(?:of)?max(?:imum)?winds?)|(?:r|rad|radius)?(ne|se|sw|nw)?(34|50|64)(?:kt)?(ne|se|sw|nw)?)"
    rf"({'|'.join(_KM_IN)})?"
)
_MOST_KT = 220  # the record is 185
_MOST_RADIUS_KM = {"rmw_km": 1000, **dict.fromkeys(RADII, 2500)}
_FASTEST_KMH = 200  # the record is about 130
_ROUNDING_KM = 50
_NOTED_GAP_HOURS, _MOST_GAP_HOURS = 12, 48
_UNDATED = pd.Timestamp("2000-01-01", tz="UTC")
_Used = dict[str, str | None]  # columns, by role


def read_track(path: str | Path, *, name: str | None = None, options: TableOptions = AS_WRITTEN) -> Track:
    """Read HURDAT2, IBTrACS as CSV, or a table of fixes. `name` picks a storm from a file of many."""
    path = Path(path)
    rows = storm_rows(path, name, options)
    table, notes = rows.table, list(rows.notes)
    if len(table) < 2:
        raise ResilienceError(f"{path} has {counted(len(table), 'row')}, and a track needs two fixes. {FORMS}")
    used = dict(rows.used)
    times, dated = _times(table, path, notes, used)
    fixes = pd.DataFrame({"line": table["line"], "time": times, **_positions(table, path, used)})
    fixes["wind_kt"], minutes, in_knots = _winds(table, path, notes, used)
    fixes = _in_order(fixes.join(_radii(table, path, in_knots, notes, used)), path, notes)
    fixes = _with_winds(fixes, path, notes)
    _check_steps(fixes, path, notes)
    parts = {"used": len(fixes), "left out": len(table) - len(fixes), "of other storms": rows.other_rows}
    fates = added_up(parts)
    if rows.layout:
        log.info("%s: %s. Of the rows of %s, %s.", path.name, rows.layout, rows.name, fates)
    else:
        say_columns(table, path, used, fates, len(table) + rows.other_rows)
    track = Track(rows.name, fixes.drop(columns="line").reset_index(drop=True), (), dated, minutes)
    return Track(track.name, track.fixes, (*profile_notes(track), *notes), dated, minutes)


def is_track(path: Path) -> bool:
    """Whether a file that was given as something else reads as one storm's track."""
    try:
        read_track(path)
    except ResilienceError:
        return False
    return True


def _refuse(rows: pd.DataFrame, path: Path, complaint: str) -> None:
    if len(rows):
        raise ResilienceError(f"{path}, line {rows['line'].iloc[0]}: {complaint}")


def _times(table: pd.DataFrame, path: Path, notes: list[str], used: _Used) -> tuple[pd.Series, bool]:
    """Lead hours count from a time that all rows share, as a forecast's time of issue."""
    cells, lead = time_cells(table, *_TIMES), find_column(table, *_LEADS)
    used |= time_columns(table, *_TIMES)
    if cells is not None and not (lead and cells.nunique() <= 1):
        return read_times(cells, table, path)[0], True
    if lead is None:
        raise ResilienceError(f"{path} has no column of times or of lead_hours. {FORMS}")
    used["lead hours"] = lead
    hours = numbers(table.assign(**{lead: table[lead].str.replace(r" ?(h|hrs?|hours?)$", "", regex=True)}), lead, path)
    _refuse(table[~hours.abs().le(10_000)], path, f"give its {lead} as a number of hours, or delete the row.")
    later = pd.to_timedelta((hours * 3600).round(), unit="s")
    if cells is None or cells.isna().all():
        notes.append(f"The track has lead hours and no date, so hour 0 of its {lead} is shown as {_UNDATED:%Y-%m-%d}.")
        return _UNDATED + later, False
    return read_times(cells.ffill().bfill(), table, path)[0] + later, True


def _positions(table: pd.DataFrame, path: Path, used: _Used) -> dict[str, np.ndarray]:
    positions = {}
    for name, short, signs, most in (
        ("latitude", ("lat",), LATITUDE_SIGNS, 90),
        ("longitude", ("lon", "long", "lng"), LONGITUDE_SIGNS, 360),
    ):
        # A heading such as "Longitude (°W)" gives the sign.
        endings = {"": 1, "deg": 1, "degrees": 1} | signs | {f"deg{letter}": sign for letter, sign in signs.items()}
        found = [(find_column(table, word + end), sign) for end, sign in endings.items() for word in (name, *short)]
        column, sign = next(((column, sign) for column, sign in found if column), (None, 1))
        used[name] = column
        if column is None:
            raise ResilienceError(f"{path} has no column of {name}s. {FORMS}")
        degrees = read_angles(table[column].to_numpy(dtype=object, na_value=""), signs)
        if (wrong := ~(np.abs(degrees) <= most)).any():
            cell = table[column][wrong].iloc[0]
            fault = "is empty" if pd.isna(cell) else f"{cell!r} is not a {name} in degrees"
            _refuse(table[wrong], path, f"its {column} {fault}. Correct it, or delete the row.")
        positions[name] = degrees if sign > 0 else -np.abs(degrees)
    longitude = positions["longitude"]
    return positions | {"longitude": np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)}


def _winds(table: pd.DataFrame, path: Path, notes: list[str], used: _Used) -> tuple[pd.Series, int, bool]:
    """The one-minute wind in knots; the minutes that the file averages over; and whether it is in knots itself."""
    found = [(str(column), parts) for column in table if (parts := _WIND.fullmatch(fold(str(column))))]
    if not found:
        raise ResilienceError(f"{path} has no column of the greatest sustained wind. {FORMS}")
    column, parts = min(found, key=lambda each: (each[1][3] is None, _KNOTS_IN.get(each[1][3]) != 1))
    if len(found) > 1:
        notes.append(f"Of the columns {listed(name for name, _ in found)}, the wind is that of {column}.")

    split = table[column].str.extract(r"^(.*\d) ?([A-Za-z/]+)$")  # 120 kt
    units = split[1]
    if beside := find_column(table, "wind_unit", "wind_units", "unit", "units"):
        units = units.fillna(table[beside])
    units = units.fillna(parts[3] or "").map(fold)
    winds = numbers(table.assign(**{column: split[0].fillna(table[column])}), column, path)
    winds = winds.mask(winds == -99)
    if (units[winds.notna()] == "").all() and winds.notna().any():
        raise ResilienceError(
            f"{path} does not give the unit of {column}. Call the column wind_kt, wind_mph, wind_kmh or wind_ms."
        )
    knots = units.map(_KNOTS_IN)
    _refuse(table[winds.notna() & knots.isna()], path, "give its wind in kt, mph, km/h or m/s.")
    winds *= knots
    _refuse(
        table[(winds < 0) | (winds > _MOST_KT)],
        path,
        f"its {column} is not from 0 to {_MOST_KT} kt. Check the figure and its unit.",
    )

    stated = parts[1] or parts[2] or parts[4]
    minutes = pd.Series(float(stated or "nan"), index=table.index)
    if averaging := find_column(table, "averaging_minutes", "averaging_min", "averaging"):
        minutes = numbers(table, averaging, path).ffill().bfill().fillna(minutes)
    used |= {"wind": column, "unit": beside, "averaging minutes": averaging}
    if minutes.isna().all():
        notes.append(
            f"{column} is taken as sustained for one minute. If it is for ten, add a column averaging_minutes of 10."
        )
    minutes = minutes.fillna(1)
    _refuse(
        table[~minutes.isin(PART_OF_ONE_MINUTE)], path, "wind must be sustained for 1, 2, 3 or 10 minutes. Convert it."
    )
    for each in sorted(set(minutes.astype(int)) - {1}):
        part = PART_OF_ONE_MINUTE[each]
        how = "taken as it is" if part == 1 else f"divided by {part}"
        notes.append(f"The track's {each}-minute wind is {how} for one minute (Harper, Kepert and Ginger 2010).")
    return winds / minutes.map(PART_OF_ONE_MINUTE), int(minutes.mode().iloc[0]), bool((knots.dropna() == 1).all())


def _radii(table: pd.DataFrame, path: Path, in_knots: bool, notes: list[str], used: _Used) -> pd.DataFrame:
    """In km. A radius with no quadrant is for all four."""
    radii = pd.DataFrame(np.nan, index=table.index, columns=["rmw_km", *RADII])
    found = {str(column): parts for column in table if (parts := _RADIUS.fullmatch(fold(str(column))))}
    used |= {column: column for column in found}
    if bare := [column for column, parts in found.items() if not parts[5] and table[column].str.contains(r"\d$").any()]:
        if not in_knots:
            raise ResilienceError(f"{path} does not give the unit of {bare[0]}. End its name with _km, _nm or _mi.")
        notes.append(f"{listed(bare, 3)}: taken as nautical miles, since the wind is in knots.")
    unread = [name for name in map(str, table) if name not in found and re.search(r"radi[iu]|^r(34|50|64)", fold(name))]
    if unread:
        notes.append(f"{listed(unread, 3)}: not used. Radii have names such as r34_ne_km, r64_nm and rmw_km.")
    for column, parts in sorted(found.items(), key=lambda each: bool(each[1][2] or each[1][4])):
        start = "rmw" if parts[1] else f"r{parts[3]}_{parts[2] or parts[4] or ''}"
        given = quantities(table, column, path, _RADIUS_CELLS)
        km = pd.Series(given.values * [_KM_IN[unit or parts[5] or "nm"] for unit in given.units], table.index)
        for name in radii.columns[radii.columns.str.startswith(start)]:
            most = _MOST_RADIUS_KM[name]
            _refuse(table[(km < 0) | (km > most)], path, f"its {column} is not from 0 to {most:,} km. Check its unit.")
            radii[name] = km.fillna(radii[name])
    return radii.assign(rmw_km=radii["rmw_km"].where(radii["rmw_km"] > 0))


def _in_order(fixes: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    distinct = fixes.drop_duplicates(fixes.columns.drop("line"))
    if repeats := len(fixes) - len(distinct):
        notes.append(f"Left out {counted(repeats, 'row')} of the track for repeating another.")
    if not distinct["time"].is_monotonic_increasing:
        notes.append("The fixes were put in order of time.")
    distinct = distinct.sort_values("time", kind="stable")
    if len(clashing := distinct[distinct["time"].duplicated(keep=False)]):
        raise ResilienceError(
            f"{path}, lines {listed(clashing['line'].head(2))} are different fixes for the same time. Keep one storm, "
            "and one row for each time, with its hour."
        )
    return distinct


def _with_winds(fixes: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """The fixes from the first wind to the last."""
    known = fixes["wind_kt"].notna()
    if known.sum() < 2:
        raise ResilienceError(f"{path} gives a wind at fewer than two fixes. Fill in the winds.")
    kept = fixes[known.cummax() & known[::-1].cummax()[::-1]]
    if cut := len(fixes) - len(kept):
        notes.append(f"Left out {counted(cut, 'row')} with no wind at the ends of the track.")
    if missing := len(kept) - int(known.sum()):
        notes.append(f"Wind is interpolated in time for {counted(missing, 'row')} of the track with none.")
    return kept.assign(wind_kt=kept.set_index("time")["wind_kt"].interpolate("time").to_numpy())


def _check_steps(fixes: pd.DataFrame, path: Path, notes: list[str]) -> None:
    hours = (fixes["time"].diff() / pd.Timedelta(hours=1)).to_numpy()[1:]
    positions = fixes[["latitude", "longitude"]].to_numpy()
    km = sphere.distance_km(*positions[:-1].T, *positions[1:].T)

    def lines(step: np.intp) -> str:
        return f"lines {listed(fixes['line'].iloc[step : step + 2])}"

    longest = hours.argmax()
    if hours[longest] > _MOST_GAP_HOURS:
        raise ResilienceError(
            f"{path}, {lines(longest)}: the track has a gap of {hours[longest]:,.0f} hours, and more than "
            f"{_MOST_GAP_HOURS} cannot be bridged. Check the times, add fixes, or keep only one side of the gap."
        )
    if (jumps := km > _FASTEST_KMH * hours + _ROUNDING_KM).any():
        step = jumps.argmax()
        raise ResilienceError(
            f"{path}, {lines(step)}: the storm moves {km[step]:,.0f} km in {hours[step]:g} hours, as none can. "
            "Check the times, and the signs of the positions."
        )
    if hours[longest] > _NOTED_GAP_HOURS:
        notes.append(
            f"Fixes are up to {hours[longest]:g} hours apart ({lines(longest)}). The storm is taken to move straight "
            "and steadily between them."
        )
