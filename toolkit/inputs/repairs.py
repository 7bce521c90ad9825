"""Files of failed assets, and of how long their repairs take."""

from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.tables import find_column, numbers, read_table

_DURATION_HEADINGS = ("duration", "days", "hours")


def read_failed(path: Path) -> tuple[tuple[str, ...], dict[str, float]]:
    """The asset or class that each row names, and the durations of those that state one."""
    table = read_table(path)
    named = [column for column in (find_column(table, "asset", "key", "id"), find_column(table, "class")) if column]
    if not named:
        raise ResilienceError(f"{path} names no assets. Give it a column called asset (or class).")
    names = table[named[0]].fillna(table[named[-1]]).fillna("")
    column = find_column(table, *_DURATION_HEADINGS)
    times = numbers(table, column, path) if column else pd.Series(index=table.index, dtype=float)
    durations: dict[str, float] = {}
    for line, name, time in zip(table["line"], names, times, strict=True):
        if not name or time <= 0:
            raise ResilienceError(f"{path}, line {line}: give an asset or a class; a duration must be above 0.")
        if pd.notna(time) and durations.setdefault(name, time) != time:
            raise ResilienceError(f"{path}, line {line}: {name} has another duration above. Keep one row.")
    return tuple(names), durations


def read_durations(path: Path) -> dict[str, float]:
    if durations := read_failed(path)[1]:
        return durations
    raise ResilienceError(f"{path} is not a table of durations. Give it the columns asset (or class) and duration.")
