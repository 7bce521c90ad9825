"""What every format is read into: named columns of text, and perhaps a shape for each row."""

import datetime
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from resilience_graph.loaders import limits
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import clean, did_you_mean, fold, listing, per_value, quoted, repeated, texts

TITLE, HEADING = "a title above the header", "a heading"  # two reasons to skip a line
_NAMED_LINES = 20


class Skipped(NamedTuple):
    """A line that is no row of data."""

    line: int
    what: str  # such as "a note"
    text: str


@dataclass
class Sheet:
    """A file's rows before they mean anything. Reading adds its notices and faults here as it goes."""

    format: str  # in words, for people
    columns: dict[str, np.ndarray]  # clean text, "" where empty
    lines: np.ndarray  # where each row is in the file, counted from 1
    unit: str = "line"  # what `lines` counts
    geometry: np.ndarray | None = None  # shapely objects or None, in `crs`
    crs: str | None = None  # as the file declares it
    separator: str | None = None  # None where the format stores numbers as numbers
    undirected: bool = False  # the file says that its links have no direction
    notices: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # row position: why the row cannot be used
    garbled: set[int] = field(default_factory=set)  # faulty rows whose cells may be in the wrong columns
    skipped: list[Skipped] = field(default_factory=list)
    spanned: dict[str, np.ndarray] = field(default_factory=dict)  # header: the rows that a merged cell above fills
    also_used: set[str] = field(default_factory=set)  # headers that are read without playing a role
    partial: bool = False  # the file seems to be only part of its data

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """Return the first column with one of these names, whatever its case, accents and punctuation."""
        for name in names:
            if name in self.columns:
                return name
            for header in self.columns:
                if fold(header) == fold(name) != "":
                    return header
        return None

    def require(self, name: str) -> str:
        """Return the column that the user named. A shapefile keeps only ten characters of a name."""
        header = self.find(name) or (self.find(name[:10]) if name[:10] in self.columns else None)
        if header is None:
            raise LoadError(f"it has no column {quoted(name)}.{did_you_mean(name, self.columns)} {self.column_list()}")
        return header

    def column_list(self) -> str:
        return f"Its columns are {listing(map(quoted, self.columns), 30) or 'none'}."

    def where(self, rows: Iterable[int]) -> str:
        """Name rows as the user can find them: `lines 3, 17`."""
        lines = self.lines[list(rows)]
        return f"{self.unit}{'s' if len(lines) > 1 else ''} {listing(lines)}"

    def set_aside(self, rows: np.ndarray, reason: str, cells: np.ndarray | None = None) -> None:
        """Mark the rows of a mask as unusable. `{}` in the reason stands for the row's cell. The first reason stays."""
        places = np.flatnonzero(rows)
        values = repeated("", len(places)) if cells is None else cells[places]
        reasons = per_value(values, lambda cell: reason if cells is None else reason.replace("{}", quoted(cell)))
        self.faults.update(dict(zip(places.tolist(), reasons, strict=True)) | self.faults)

    def refuse_faults(self) -> None:
        """Refuse a file in which every row matters if any cannot be used."""
        if self.faults:
            row = min(self.faults)
            raise LoadError(f"{self.where([row])} cannot be used: {self.faults[row]}. Correct it and try again.")

    def usable(self) -> np.ndarray:
        mask = np.ones(len(self), dtype=bool)
        mask[list(self.faults)] = False
        return mask

    def only(self, rows: np.ndarray) -> "Sheet":
        """Return a sheet of the rows of a mask."""
        position = np.cumsum(rows) - 1
        changed = {
            "columns": {header: cells[rows] for header, cells in self.columns.items()},
            "lines": self.lines[rows],
            "spanned": {header: filled[rows] for header, filled in self.spanned.items()},
            "geometry": None if self.geometry is None else self.geometry[rows],
            "faults": {int(position[row]): reason for row, reason in self.faults.items() if rows[row]},
            "garbled": {int(position[row]) for row in self.garbled if rows[row]},
        }
        return Sheet(**(vars(self) | changed))


def skipped_notice(skipped: Sequence[Skipped], unit: str) -> str:
    """Name lines that were skipped for one reason."""
    shown = listing((f"{line} ({quoted(text)})" for line, _, text in skipped), _NAMED_LINES)
    lines = f"{unit} {shown}" if len(skipped) == 1 else f"{unit}s {shown}, each"
    return f"Skipped {lines} as {skipped[0].what}."


def as_text(value: Any) -> str:
    """Write a stored value as a person would type it: 12.0 is 12, and a missing value is empty."""
    if isinstance(value, str):
        return clean(value)
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(float(value)) < 1e16 else str(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | dict | np.ndarray):
        return clean(
            json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, ensure_ascii=False, default=str)
        )
    return clean(str(value))


def text_column(values: Iterable[Any]) -> np.ndarray:
    return texts([as_text(value) for value in values])


def distinct_headers(headers: Iterable[str]) -> list[str]:
    """Number the headers that are empty or repeated."""
    found: dict[str, None] = {}
    for number, written in enumerate(headers, 1):
        header = " ".join(clean(written).split()) or f"column {number}"
        while header in found:
            header = f"{header} ({number})"
        found[header] = None
    return list(found)


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Turn records, whose keys may differ, into columns."""
    columns: dict[str, np.ndarray] = {}
    for row, record in enumerate(records):
        for key, value in record.items():
            if key not in columns:
                limits.check_shape(len(records), len(columns) + 1)
                columns[key] = repeated("", len(records))
            columns[key][row] = as_text(value)
    return dict(zip(distinct_headers(columns), columns.values(), strict=True))


def choose_layer(names: Sequence[str], wanted: str | None, kind: str) -> str:
    """Return the layer, sheet or file that was asked for, or the only one."""
    if not names:
        raise LoadError(f"it holds no {kind} with any rows.")
    if wanted is None and len(names) == 1:
        return names[0]
    choices = listing(map(quoted, names), 20)
    if wanted is None:
        raise LoadError(f"it holds {len(names)} {kind}s: {choices}. Choose one with {option('layer')}.")
    matches = [name for name in names if name == wanted] or [name for name in names if fold(name) == fold(wanted)]
    if len(matches) != 1:
        raise LoadError(
            f"it has no {kind} {quoted(wanted)}.{did_you_mean(wanted, names)} {option('layer')} can be {choices}."
        )
    return matches[0]
