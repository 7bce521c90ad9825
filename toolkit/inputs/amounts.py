"""Tables with a row for each asset or class: costs, durations, and lists of what has failed."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, about, log
from resilience_graph.inputs import tables
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions, file_and_values
from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.identity import whole_id
from resilience_graph.loaders.numbers import is_number
from resilience_graph.loaders.quantities import (
    MONEY,
    TIME,
    Measure,
    Quantities,
    one_currency,
    same_unit,
    split_cell,
    times,
    wording,
)
from resilience_graph.loaders.text import fold, quoted, texts
from resilience_graph.model import checks
from resilience_graph.words import counted, in_figures, listed, option

_ASSET = vocabulary(
    "asset key id assetkey assetid assetname failedasset failedassets assets facilityid siteid facility site name "
    "facilityname sitename activo ativo actif anlage nombre nome nom"
)
_MAY_DESCRIBE = vocabulary("name facility nombre nome nom")
_CLASS = vocabulary("class assetclass assettype clase classe klasse")
_COST = vocabulary("cost costs price capex costo coste costos custo cout kosten preis precio prix")
_OF_COST = vocabulary(
    "estimated estimate est total capital project hardening harden protection protect upgrade mitigation retrofit "
    "attack failure fail asset approx each estimado estime proteccion protecao"
)
_DURATION = vocabulary("duration durations downtime mttr duracion duracao duree dauer reparaturdauer reparaturzeit")
_REPAIR = vocabulary("repair repairs restoration restore recovery fix outage reparacion reparo reparation reparatur")
_OF_DURATION = vocabulary(
    "time tiempo tempo temps length estimated estimate est expected mean average avg total approx"
)
_OF_DATES = ("day", "hour", "week", "minute", "min", "dia", "tag", "jour", "hora", "heure")  # say when, not how long
_NO_FIXED_TIME = vocabulary("month months years shift shifts work working business workdays crew man person")
_HEADINGS = (  # by which the header and the sheet are known
    *_ASSET, *_CLASS, *_COST, *_DURATION, "days", "hours", "repair time",
    *map("".join, product(("cost", "hardeningcost"), ("", "usd", "eur", "gbp", "k", "m", "000", "musd"))),
    *map("".join, product(("duration", "repair", "repairtime"), ("days", "d", "hours", "hrs", "h", "weeks"))),
)  # fmt: skip
_TIME_WORDS = re.compile(r"time|durat|day|hour|hrs|week|month|shift|repair|restor|outage|down|^et[ar]$")


@dataclass(frozen=True)
class Repairs:
    """A table of failed assets, or of durations."""

    names: tuple[str, ...] = ()  # the asset or class of each row
    durations: dict[str, tuple[float, str]] = field(default_factory=dict)  # with a unit of TIME, or ""
    has_times: bool = False  # a cell is written with its unit, as 30h is
    other_unit: str = ""  # that the heading names, if it is no fixed length of time


@dataclass(frozen=True)
class FailedAssets:
    """What has failed, and the durations. A later table holds before an earlier, and `values` before all."""

    names: tuple[str, ...]
    tables: tuple[tuple[Path, Repairs], ...]
    values: Mapping[str, Any]


def read_outage(failed: str | Sequence[str] | Path | None, durations: Any, options: TableOptions) -> FailedAssets:
    """`failed` is names or a Path, and `durations` a mapping or a file."""
    path, values = file_and_values(durations, "durations")
    read = [(failed, read_repairs(failed, options, failed=True))] if isinstance(failed, Path) else []
    names = read[0][1].names if read else checks.words(failed or (), "failed")
    read += [(path, read_repairs(path, options, failed=False))] if path else []
    return FailedAssets(names, tuple(read), values)


def read_costs(path: Path, options: TableOptions = AS_WRITTEN) -> dict[str, float]:
    """By asset or class, in whole units of the table's one currency."""
    table, who, used = _rows(path, options)
    candidates = tables.columns_about(table, MONEY, _COST, _OF_COST)
    column = tables.column_for(table, path, "cost", None) or tables.only_column(path, "cost", candidates)
    if column is None:
        raise ResilienceError(
            f"{path} is not a table of costs. {tables.column_list(table)} Call one cost, or name it with "
            f"{option('columns', 'cost=…')}"
        )
    found = tables.quantities(table, column, path, MONEY)
    used |= {"cost": column, "currency": (beside := _unit_column(table, path, MONEY, "currency"))}
    values, units = _with_units_beside(table, beside, found, path, MONEY)
    with about(path):
        currency = one_currency(tables.sheet_of(table, column), column, units, found.heading.unit)
    if unknown := tables.unknown_unit(column, MONEY, (*_COST, *_OF_COST)):
        log.warning("%s: %r is no unit that is known, so the costs are taken as they stand.", path.name, unknown)

    costs: dict[str, float] = {}
    for place, name, cost in zip(_places(table, path), who, values.tolist(), strict=True):
        if not cost > 0:
            raise ResilienceError(f"{place}: give {name} a cost above 0, or delete the row.")
        if costs.setdefault(name, cost) != cost:
            raise ResilienceError(f"{place}: {name} has another cost above. Keep one row.")
    tables.say_columns(table, path, used, _account(len(table), len(costs), 0, "cost"))
    if currency or found.heading.scale != 1:
        least, most = (in_figures(extreme(costs.values())) for extreme in (min, max))
        span = f"{least} to {most} {currency}".strip()
        log.info("%s: the costs are read as from %s, and the budget in the same unit.", path.name, span)
    return costs


def read_repairs(path: Path, options: TableOptions = AS_WRITTEN, *, failed: bool) -> Repairs:
    """A list of `failed` assets may lack durations. Any other table must have some."""
    table, who, used = _rows(path, options, failed)
    column = _duration_column(table, path, failed)
    if failed:
        _question_failures(table, path, column, used.values())
    if column is None:
        tables.say_columns(table, path, used, _account(len(table), len(set(who)), 0, "failure"))
        return Repairs(tuple(who))
    found = tables.quantities(table, column, path, TIME)
    beside = _unit_column(table, path, TIME, "duration unit", "time unit")
    values, units = _with_units_beside(table, beside, found, path, TIME)

    other_unit = "" if beside or found.has_own_unit[values > 0].all() else _other_unit(column, found)
    units = np.where(found.has_own_unit | (not other_unit), units, "")

    durations: dict[str, tuple[float, str]] = {}
    for place, name, value, unit in zip(_places(table, path), who, values.tolist(), units, strict=True):
        if value <= 0:
            raise ResilienceError(f"{place}: give {name} a duration above 0, or leave it empty.")
        if value > 0 and not math.isclose(_hours(*durations.setdefault(name, (value, unit))), _hours(value, unit)):
            raise ResilienceError(f"{place}: {name} has another duration above. Keep one row.")
    if not (durations or failed):
        raise ResilienceError(f"{path} has nothing under {quoted(column)}. Fill in the durations.")
    blank = [name for name in dict.fromkeys(who) if name not in durations]
    rows = _account(len(table), len(durations), len(blank), "duration")
    tables.say_columns(table, path, used | {"duration": column, "unit": beside}, rows)
    if blank:
        log.warning("%s gives no duration for %s.", path.name, listed(blank, 20))
    return Repairs(tuple(who), durations, bool(found.has_own_unit.any()), other_unit)


def _rows(
    path: Path, options: TableOptions, failed: bool = False
) -> tuple[pd.DataFrame, list[str], dict[str, str | None]]:
    """The table; the asset that each row names, or else its class; and the columns that say so."""
    table = tables.read_table(path, options, named=_HEADINGS)
    kind = tables.column_for(table, path, "class", tables.find_column(table, *_CLASS))
    usual = None if "class" in options.columns and kind else tables.find_column(table, *_ASSET)
    # Beside classes that each come once, a name may only describe its class. A list of failures is of assets.
    is_open = usual and fold(usual) in _MAY_DESCRIBE and not failed and "asset" not in options.columns
    if is_open and kind and table[kind].nunique() == len(table):
        remedy = option("columns", f"asset={usual}")
        log.warning("%s: each row is taken for its whole %s. If it is for one asset, give %s", path.name, kind, remedy)
        usual = None
    asset = tables.column_for(table, path, "asset", usual)
    if not (columns := [column for column in (asset, kind) if column]):
        raise ResilienceError(
            f"{path} names no assets. {tables.column_list(table)} Give it a header with a column called asset (or "
            f"class), or name that column with {option('columns', 'asset=…')}"
        )
    if table.empty:
        raise ResilienceError(f"{path} has no rows. Add one for each asset or class.")
    cells = table.assign(**{kind: tables.class_names(table[kind])}) if kind else table
    who = cells[columns[0]].fillna(cells[columns[-1]])
    if who.isna().any():
        raise ResilienceError(f"{_places(table, path)[int(who.isna().argmax())]}: give an asset or a class.")
    needs_class = asset is None or table[asset].isna().any()
    return table, [whole_id(name) for name in who], {"asset": asset, "class": kind if needs_class else None}


def _places(table: pd.DataFrame, path: Path) -> list[str]:
    return [f"{path}, {table.attrs['unit']} {line}" for line in table["line"]]


def _account(rows: int, given: int, blank: int, noun: str) -> str:
    parts = {"with none": blank, "repeated": rows - given - blank}
    return " + ".join([counted(given, noun), *(f"{count:,} {fate}" for fate, count in parts.items() if count)])


def _unit_column(table: pd.DataFrame, path: Path, measure: Measure, *names: str) -> str | None:
    """A column called unit may as well name a plant's."""
    own, column = tables.find_column(table, *names), tables.find_column(table, "unit", "units")
    if own or not column or not all(wording(cell, measure).rest for cell in table[column].dropna()):
        return own or column
    log.warning("%s: column %s holds no unit that is known, and is not used.", path.name, quoted(column))
    return None


def _with_units_beside(
    table: pd.DataFrame, column: str | None, found: Quantities, path: Path, measure: Measure
) -> tuple[np.ndarray, np.ndarray]:
    """The values and their units, where a `column` of units speaks for the cells that have none."""
    if column is None:
        return found.values, found.units
    said = [wording(cell, measure) for cell in table[column].fillna("")]
    for place, cell, words, unit in zip(_places(table, path), table[column], said, found.units, strict=True):
        if words.rest:
            raise ResilienceError(f"{place}: its {column} {cell!r} is not known. Write it as in {measure.example}.")
        if not same_unit(unit, words.unit) and words.unit:
            raise ResilienceError(f"{place}: its {column} is {words.unit}, but its figure is in {unit}. Correct one.")
    scales = np.where(found.is_scaled, 1, [words.scale for words in said])
    return times(found.values, scales), texts(
        [words.unit or unit for words, unit in zip(said, found.units, strict=True)]
    )


def _duration_column(table: pd.DataFrame, path: Path, failed: bool) -> str | None:
    found = tables.columns_about(table, TIME, (*_DURATION, *_REPAIR), (*_OF_DURATION, *_NO_FIXED_TIME))
    found = [name for name in found if _is_a_length(name, table[name])]
    for name in tables.headings(table):
        words = wording(name, TIME)
        if name not in found and words.unit and set(words.rest) <= set(_OF_DURATION) and fold(name) not in _OF_DATES:
            found.append(name)
    if "duration" in table.attrs.get("columns", {}):
        has_it = tables.column_called(table, table.attrs["columns"]["duration"])
        if has_it or found or not failed:
            return tables.column_for(table, path, "duration", found[0] if len(found) == 1 else None)
        log.warning("%s has no column %r, so it gives no durations.", path.name, table.attrs["columns"]["duration"])
    if not (found or failed):
        raise ResilienceError(
            f"{path} is not a table of durations. {tables.column_list(table)} Call one duration, or name it with "
            f"{option('columns', 'duration=…')}"
        )
    return tables.only_column(path, "duration", found)


def _is_a_length(heading: str, cells: pd.Series) -> bool:
    """A heading such as Repair or Outage time may be over dates, or a yes or no."""
    words = wording(heading, TIME)
    if words.unit or not set(words.rest).isdisjoint(_DURATION):
        return True
    return len(words.rest) > 1 and words.rest != ("outage", "time") and _holds_figures(cells)


def _holds_figures(cells: pd.Series) -> bool:
    return any(is_number(split_cell(cell, TIME)[0]) for cell in cells.dropna().head(50))


def _other_unit(column: str, found: Quantities) -> str:
    """Such as shifts, months or working days."""
    harmless = (*_DURATION, *_REPAIR, *_OF_DURATION, "calendar", "elapsed")
    if loose := [word for word in found.heading.rest if word in _NO_FIXED_TIME]:
        return " ".join([*loose, found.heading.unit]).strip()
    return "" if found.heading.unit else tables.unknown_unit(column, TIME, harmless)


def _question_failures(table: pd.DataFrame, path: Path, duration: str | None, used: Collection[str | None]) -> None:
    """Warn of a column that the user may expect to count."""
    for name in tables.headings(table):
        is_telling = _TIME_WORDS.search(fold(name)) or len(tables.headings(table)) == 2
        if duration is None and name not in used and is_telling and _holds_figures(table[name]):
            log.warning(
                "%s: column %s is not used. If it says how long repairs take, give %s",
                *(path.name, quoted(name), option("columns", f"duration={name}")),
            )
        elif fold(name) in ("status", "failed", "damaged", "operational") and table[name].nunique(dropna=False) > 1:
            log.warning(
                "%s: every row counts as failed, whatever its %s. Delete the rows of the others.", path.name, name
            )


def _hours(value: float, unit: str) -> float:
    return value * TIME.sizes[unit or "hours"]
