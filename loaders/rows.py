"""Accounting for every row: each is loaded, merged with a repeat, excluded, or set aside with its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.identity import whole_id
from resilience_graph.loaders.sheet import Sheet, Skipped, distinct_headers
from resilience_graph.loaders.terms import counted, option
from resilience_graph.loaders.text import did_you_mean, per_value, quoted


@dataclass(frozen=True, eq=False, repr=False)
class Reading:
    """What a file gave, and what became of each of its rows."""

    table: pd.DataFrame
    source: str  # as named, or else the file's stem
    source_named: bool
    format: str
    columns: Mapping[str, str]  # role: the column that was used for it
    notices: tuple[str, ...]
    rejects: pd.DataFrame  # line, reason and the cells of each row that was set aside
    unit: str  # what `line` counts: lines, rows, features…
    loaded: int
    merged: int
    excluded: int
    skipped: tuple[Skipped, ...] = field(default=(), kw_only=True)  # titles, totals and notes, which are not rows
    partial: bool = field(default=False, kw_only=True)  # the file seems to be only part of its data
    spare_headers: tuple[str, ...] = field(default=(), kw_only=True)  # those that only a role in `columns` can use

    @property
    def unused_columns(self) -> list[str]:
        return [header for header in self.spare_headers if header not in self.columns.values()]

    @property
    def set_aside(self) -> int:
        return len(self.rejects)

    @property
    def rows_read(self) -> int:
        return self.loaded + self.merged + self.excluded + self.set_aside


def without_excluded(sheet: Sheet, exclude: Mapping[str, Sequence[str]] | None) -> Sheet:
    """Leave out the rows that hold one of a column's listed values, in any letter case."""
    if not len(sheet):
        raise LoadError("it has no rows of data. Export it again.")
    unwanted = np.zeros(len(sheet), dtype=bool)
    for name, values in (exclude or {}).items():
        header = sheet.require(name)
        sheet.also_used.add(header)
        cells = per_value(sheet.columns[header], comparable)
        for value in values:
            matches = cells == comparable(value)
            if not matches.any():
                hint = did_you_mean(value, list(dict.fromkeys(sheet.columns[header]))[:1000])
                sheet.notices.append(f"No row has {quoted(value)} in {quoted(header)}, so it excludes nothing.{hint}")
            unwanted |= matches
    unwanted[list(sheet.garbled)] = False
    if unwanted.all():
        raise LoadError(f"every row is excluded. Check {option('exclude')}.")
    return sheet.only(~unwanted) if unwanted.any() else sheet


def comparable(value: str) -> str:
    return whole_id(" ".join(value.split())).casefold()


def first_alike(columns: Sequence[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """For each row of a mask, return the first one that equals it in all these columns. Other rows get themselves."""
    chosen = np.flatnonzero(rows)
    groups = np.zeros(len(chosen), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column[chosen])
        if len(distinct) > 1 or (codes < 0).any():
            groups = groups * (len(distinct) + 1) + codes + 1
            if groups.max() > 2**31:
                groups = pd.factorize(groups)[0]
    groups, distinct = pd.factorize(groups)
    first = np.empty(len(distinct), dtype=np.int64)
    first[groups[::-1]] = chosen[::-1]
    alike = np.arange(len(rows))
    alike[chosen] = first[groups]
    return alike


def merge_repeats(sheet: Sheet, identity: Sequence[np.ndarray], facts: Sequence[np.ndarray], clash: str) -> np.ndarray:
    """Mark the rows that repeat an earlier one, and set aside those that share its identity but not its facts.

    In `clash`, the reason for that, `{}` stands for the earlier row.
    """
    rows = np.arange(len(sheet))
    first = first_alike(identity, sheet.usable())
    later = first != rows
    if not later.any():
        return later
    involved = later.copy()
    involved[first[later]] = True
    repeats = later & (first_alike([first, *facts], involved) == first)
    for row in np.flatnonzero(later & ~repeats).tolist():
        sheet.faults[row] = clash.replace("{}", sheet.where([first[row]]))
    if repeats.any():
        sheet.notices.append(
            f"Merged {counted(int(repeats.sum()), 'repeated row')}: {sheet.where(np.flatnonzero(repeats))}."
        )
    return repeats


def refuse_if_unusable(sheet: Sheet, strict: bool) -> None:
    """Refuse the file if every row was set aside, or if any was and `strict` allows none."""
    rows = sorted(sheet.faults)
    reasons = "; ".join(f"{sheet.where([row])}: {sheet.faults[row]}" for row in rows[:3])
    if len(rows) == len(sheet):
        raise LoadError(
            f"no row can be used: {reasons}. Correct the file, or choose its columns with {option('columns')}."
        )
    if sheet.partial and strict:
        raise LoadError(
            f"it looks like a partial download. Download the whole of it, or leave out {option('strict', True)}."
        )
    if rows and strict:
        raise LoadError(
            f"{counted(len(rows), 'row')} cannot be used: {reasons}. Correct the file, or leave out "
            f"{option('strict', True)}."
        )


def account(whole: Sheet, sheet: Sheet, repeats: np.ndarray) -> dict[str, Any]:
    """Return the fields of a `Reading` that say what became of the rows. `sheet` has those that were not excluded."""
    rows = sorted(sheet.faults)
    cells = [sheet.lines[rows], [sheet.faults[row] for row in rows], *(cells[rows] for cells in sheet.columns.values())]
    return {
        "format": sheet.format,
        "unit": sheet.unit,
        "notices": tuple(dict.fromkeys(sheet.notices)),
        "skipped": tuple(sheet.skipped),
        "partial": sheet.partial,
        "spare_headers": tuple(header for header in sheet.columns if header not in sheet.also_used),
        "rejects": pd.DataFrame(dict(zip(distinct_headers(["line", "reason", *sheet.columns]), cells, strict=True))),
        "loaded": int((sheet.usable() & ~repeats).sum()),
        "merged": int(repeats.sum()),
        "excluded": len(whole) - len(sheet),
    }
