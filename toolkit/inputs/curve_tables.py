"""The layouts in which curves are published, each turned into rows of one form: a row for each state or step."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs import tables
from resilience_graph.inputs.tables import find_column
from resilience_graph.loaders.numbers import is_number
from resilience_graph.loaders.quantities import LENGTH, PART, TIME, Measure, wording
from resilience_graph.loaders.text import fold, words
from resilience_graph.model.curves import STATES
from resilience_graph.model.units import unit_of
from resilience_graph.words import option

_SPREAD = Measure("0.5", is_small=True)
_NUMBERS: dict[str, tuple[Measure, *tuple[str, ...]]] = {
    "beta": (_SPREAD, "beta", "dispersion"),
    "exponent": (_SPREAD, "exponent"),
    "probability": (PART, "probability", "failure probability", "probability failure", "p failure", "prob", "chance"),
}
_REPAIR_TIMES = ("repair", "repair time", "time repair", "repair duration", "restoration time", "restoration")
_STEPS = ("intensity", "threshold")
_MEASURED = ("depth", "flood depth", "water depth", "wind speed", "wind", "pga", "pgv")  # as a step's intensity
_TEXTS = {
    "state": ("state", "damage_state", "limit_state"),
    "fails_at": ("fails_at",),
    "partial": ("partial",),
    "unit": ("unit", "units", "demand_unit"),
    "curve": ("curve", "curve_id"),
    "table": ("table",),
    "demand": ("demand_type",),
}
_TELLING = re.compile(r"^(median|intensity|threshold|probab|repair|restor|span|failsat|depth|wind|pga)")
_USUAL_NAMES = "Those that count have names such as median, beta, intensity, probability, repair_days and span_km."
_SYNONYMS = {"minor": "slight", "severe": "extensive", "major": "extensive", "collapse": "complete"}
_STATE_WORDS = (*STATES, *_SYNONYMS)
HEADINGS = ("class", "asset", "id", "median", "beta", "probability", *_STEPS, "state", "damage_state", "curve", "table")


def state_name(text: str) -> str:
    """One of `STATES`, if it is a word for one; LS3 and DS3 are the third."""
    word = fold(text).removesuffix("damage")
    if found := re.fullmatch(r"[ld]s([1-4])", word):
        return STATES[int(found[1]) - 1]
    return word if word in STATES else _SYNONYMS.get(word, text.strip().lower())


def curve_rows(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Columns who, line, family and those above. In a library, which names curves and no class, `who` is empty."""
    columns = _Columns(table, path)
    rows = _laid_out(columns)
    tables.say_columns(table, path, columns.used)
    lacks_intensity = "probability" in columns.used and "intensity" not in columns.used
    for name in tables.headings(table):
        if name not in columns.used.values() and _TELLING.search(fold(name)):
            log.warning("%s: column %r is not used. %s", path.name, name, _USUAL_NAMES)
        elif name not in columns.used.values() and lacks_intensity and any(map(is_number, table[name].dropna())):
            log.warning(
                "%s: column %r is not used, so each probability holds wherever the hazard reaches. If it is the "
                "intensity, give %s",
                *(path.name, name, option("columns", f"intensity={name}")),
            )
    return rows


def _laid_out(columns: "_Columns") -> pd.DataFrame:
    table = columns.table
    is_simcenter = find_column(table, "LS1-Theta_0")
    kind = tables.class_names(columns.texts("class", "class", "asset_class"))
    who = kind if is_simcenter else columns.texts("asset", "asset", "key", "id").fillna(kind)
    rows = pd.DataFrame({"who": who, "line": table["line"], "family": None}, index=table.index)
    for name, headings in _TEXTS.items():
        rows[name] = columns.texts(name, *headings)
    for name, (measure, *spellings) in _NUMBERS.items():
        rows[name] = columns.numbers(name, measure, *spellings)
    rows["span_km"] = columns.converted("span", LENGTH, "km", "span", "span length")
    rows["repair_days"] = columns.converted("repair time", TIME, "days", *_REPAIR_TIMES)
    rows["median"], rows["unit"] = columns.levels("median", rows["unit"], "median")
    steps = (*_STEPS, *_MEASURED * bool(rows["probability"].notna().any()))
    rows["intensity"], rows["unit"] = columns.levels("intensity", rows["unit"], *steps)

    if is_simcenter:
        rows["curve"] = columns.texts("curve", "id")
        states = {f"LS{n}": ([f"LS{n}-Theta_0"], [f"LS{n}-Theta_1"], f"LS{n}-Family") for n in range(1, 10)}
        return _by_state(rows, columns, states)
    if not {"median", "probability"} & columns.used.keys():
        states = {name: (_pair(name, "median"), _pair(name, "beta", "dispersion"), "family") for name in _STATE_WORDS}
        if any(columns.with_unit(*median) for median, *_ in states.values()):
            return _by_state(rows, columns, states)
    # A library's `asset` column describes, and so many curves may share a word there.
    is_graded = rows[["curve", "state", "median"]].notna().any().all() and "class" not in columns.used
    if is_graded and rows.duplicated(["who", "state"]).any():
        rows["who"] = None
    return rows


def _pair(state: str, *words: str) -> list[str]:
    return [name for word in words for name in (f"{state}_{word}", f"{word}_{state}")]


def _by_state(
    rows: pd.DataFrame, columns: "_Columns", states: dict[str, tuple[list[str], list[str], str]]
) -> pd.DataFrame:
    """From a row for each curve, with columns for each state. Its repair time is that of the first state that fails."""
    each = []
    for state, (medians, betas, family) in states.items():
        median, unit = columns.levels(medians[0], rows["unit"], *medians)
        beta, family_name = columns.numbers(betas[0], _SPREAD, *betas), columns.texts(family, family)
        each.append(rows.assign(state=state, median=median, unit=unit, beta=beta, family=family_name, is_shared=True))
    stacked = pd.concat(each)
    given = stacked[stacked[["median", "beta"]].notna().any(axis="columns")]
    empty = each[0][~rows.index.isin(given.index)]  # refused later, if it is used
    return pd.concat([given, empty]).sort_index(kind="stable").reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class _Columns:
    """Reads a table's columns by role, and keeps count of them. A role with no column is empty."""

    table: pd.DataFrame
    path: Path
    used: dict[str, str] = field(default_factory=dict)

    def _take(self, role: str, usual: str | None) -> str | None:
        if column := tables.column_for(self.table, self.path, role, usual):
            self.used[role] = column
        return column

    def texts(self, role: str, *headings: str) -> pd.Series:
        column = self._take(role, find_column(self.table, *headings))
        return self.table[column] if column else pd.Series(None, self.table.index, dtype="str")

    def _about(self, measure: Measure, headings: Iterable[str]) -> list[str]:
        stems = {name: "".join(wording(name, measure).rest) for name in tables.headings(self.table)}
        return [name for heading in headings for name, stem in stems.items() if stem == fold(heading)]

    def numbers(self, role: str, measure: Measure, *headings: str) -> pd.Series:
        column = self._take(role, next(iter(self._about(measure, headings)), None))
        return tables.numbers(self.table, column, self.path, measure) if column else pd.Series(np.nan, self.table.index)

    def converted(self, role: str, measure: Measure, unit: str, *headings: str) -> pd.Series:
        """In `unit`, from columns that each state their own."""
        values = pd.Series(np.nan, self.table.index)
        for column in self._about(measure, headings):
            self.used[column if role in self.used else role] = column
            found = tables.quantities(self.table, column, self.path, measure)
            given = ~np.isnan(found.values)
            rows = self.table.assign(file=str(self.path))
            example = f"{headings[0]}_{unit}"
            refuse(rows[given & (found.units == "")], f"its {column} has no unit. Give one, or call it {example}.")
            refuse(
                rows[given & values.notna()],
                f"give its {role} in one column, not both {self.used[role]} and {column}.",
            )
            sizes = np.array([measure.sizes[each or unit] for each in found.units])
            values = values.where(~given, found.values * (sizes / measure.sizes[unit]))
        return values

    def with_unit(self, *headings: str) -> tuple[str, str] | None:
        """The first column of such a name, which a unit may follow; and that unit."""
        if column := find_column(self.table, *headings):
            return column, ""
        for heading, column in product(headings, tables.headings(self.table)):
            start = r"[\W_]*".join(words(heading))
            found = re.fullmatch(rf"{start}(?:[ _,]+(?:in[ _])?|\b)(.+)", column, re.IGNORECASE)
            if found and (unit := _unit_in(found[1])):
                return column, unit
        return None

    def levels(self, role: str, units: pd.Series, *headings: str) -> tuple[pd.Series, pd.Series]:
        """Intensities, and the rows' `units` with any that the heading or the cells state."""
        usual, heading_unit = self.with_unit(*headings) or (None, "")
        if (column := self._take(role, usual)) is None:
            return pd.Series(np.nan, self.table.index), units
        if column != usual:
            heading_unit = _unit_in(re.sub(r"^[^(\[]*(?=[(\[])|^.*_", "", column))
        parts = self.table[column].str.extract(r"^(.*\d)\s*([^\W\d_][\w/ ]*|% ?g)$")
        own = parts[1].fillna("").map(_unit_in).astype("str")
        bare = self.table.assign(**{column: parts[0].where(own != "", self.table[column])})
        values = tables.numbers(bare, column, self.path)
        stated = own.mask(own == "", heading_unit)
        stated = stated.where(values.notna() & (stated != ""))
        clashes = self.table.assign(file=str(self.path))[
            [not _is_same(*pair) for pair in zip(units, stated, strict=True)]
        ]
        refuse(clashes, f"its unit is not that of its {column}. Correct one.")
        return values, units.fillna(stated)


def _unit_in(text: str) -> str:
    """The unit of an intensity that these words are, or nothing. Whatever stands in brackets is one."""
    if unit := unit_of(text):
        return str(unit) if unit.log else f"{unit.name}{' gust' * bool(unit.gust)}{' sustained' * (unit.gust is False)}"
    return text.strip("()[] ") if text.strip().startswith(("(", "[")) else ""


def _is_same(first: object, second: object) -> bool:
    """Whether two statements of a row's unit agree, as they do if one is missing."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return True
    one, other = unit_of(first), unit_of(second)
    return one.name == other.name if one and other else fold(first) == fold(second)


def refuse(wrong: pd.DataFrame, complaint: str) -> None:
    """Rows name their own `file`, since a table may take them from another."""
    if len(wrong):
        raise ResilienceError(f"{wrong['file'].iloc[0]}, line {wrong['line'].iloc[0]}: {complaint}")
