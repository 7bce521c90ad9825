"""A file of linear constraints on assets' shares."""

import difflib
from collections import defaultdict
from pathlib import Path

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs import tables
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.loaders.quantities import NUMBER, PART
from resilience_graph.loaders.text import fold
from resilience_graph.model.linear import Constraint
from resilience_graph.words import listed

_COLUMNS = ("asset", "supplier", "min", "max", "coefficient", "constraint", "note")
_FIGURES = {"min": PART, "max": PART, "coefficient": NUMBER}
_SENSES = {"min": ">=", "max": "<="}


def read_polytopes(path: Path, options: TableOptions = AS_WRITTEN) -> dict[str, list[Constraint]]:
    """Each row bounds one share. Rows of one asset with the same `constraint` label bound their weighted sum."""
    rows = _read_rows(path, options)
    together = defaultdict(list)
    for row in rows.to_dict("records"):
        for end in ("asset", "supplier"):
            if pd.isna(row[end]):
                raise ResilienceError(f"{path}, line {row['line']}: the {end} is missing. Give its key, id or name.")
        together[row["asset"], row["line"] if pd.isna(row["constraint"]) else row["constraint"]].append(row)

    polytopes: dict[str, list[Constraint]] = {}
    for (asset, _), parts in together.items():
        polytopes.setdefault(asset, []).extend(_constraints(parts, path))
    return polytopes


def _read_rows(path: Path, options: TableOptions) -> pd.DataFrame:
    table = tables.read_table(path, options, named=_COLUMNS)
    found = {name: column for name in _COLUMNS if (column := _column(table, path, name))}
    for column in (name for name in tables.headings(table) if name not in found.values()):
        if close := difflib.get_close_matches(fold(column), [name for name in _COLUMNS if name not in found], 1, 0.75):
            raise ResilienceError(f"{path} has the unknown column {column!r}. Did you mean {close[0]!r}? Rename it.")
        log.warning(
            "%s: column %r is not used. The columns that count are %s.", path.name, column, listed(_COLUMNS[:-1])
        )
    if not ({"asset", "supplier"} <= found.keys() and found.keys() & _SENSES.keys()):
        raise ResilienceError(
            f"{path} needs the columns asset, supplier, and min or max. {tables.column_list(table)} Add or rename "
            "those that it lacks."
        )
    if table.empty:
        raise ResilienceError(f"{path} has no rows. Add a row for each bound on a share.")
    cells = {
        name: tables.numbers(table, column, path, _FIGURES[name]) if name in _FIGURES else table[column]
        for name, column in found.items()
    }
    rows = pd.DataFrame(cells).reindex(columns=_COLUMNS).assign(line=table["line"])
    tables.say_columns(table, path, found | {"note": None})
    if "coefficient" in found and (blank := rows["coefficient"].isna()).any():
        log.info("%s: the coefficient is 1 where it is empty (line %s).", path.name, listed(rows["line"][blank]))
    return rows.fillna({"coefficient": 1.0})


def _column(table: pd.DataFrame, path: Path, role: str) -> str | None:
    if role in _SENSES:
        found = tables.columns_about(table, PART, (role, f"{role}imum"), ("share",))
        return tables.column_for(table, path, role, None) or tables.only_column(path, role, found)
    return tables.column_for(
        table, path, role, tables.find_column(table, role, f"{role} id", *["notes"] * (role == "note"))
    )


def _constraints(rows: list[dict], path: Path) -> list[Constraint]:
    where = f"{path}, line {listed(row['line'] for row in rows)}"
    terms: dict[str, float] = {}
    for row in rows:
        terms[row["supplier"]] = terms.get(row["supplier"], 0.0) + row["coefficient"]
    constraints: list[Constraint] = []
    for column, sense in _SENSES.items():
        bounds = sorted({row[column] for row in rows if pd.notna(row[column])})
        if len(bounds) > 1:
            raise ResilienceError(f"{where}: one constraint has the {column} {listed(bounds)}. Give it once.")
        constraints += [(terms, sense, bound) for bound in bounds]
    if not constraints:
        raise ResilienceError(f"{where}: there is neither a min nor a max. Give one or both.")
    return constraints
