"""An analyst's own polytopes of shares: from a file to constraints, and from constraints to U P ≥ u."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, listed, suggest
from resilience_graph.model.linear import Constraint, upper_limits
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Flags, Polytope

EVERY_SUPPLIER = "*"
_COLUMNS = ("asset", "supplier", "min", "max", "coefficient", "constraint", "note")
_SENSES = {"min": ">=", "max": "<="}


def read_polytopes(path: Path) -> dict[str, list[Constraint]]:
    """Each row bounds one share. Rows of one asset with the same `constraint` label bound their weighted sum."""
    rows = _read_rows(path)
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


def _read_rows(path: Path) -> pd.DataFrame:
    from resilience_graph.inputs.tables import find_column, numbers, read_table

    table = read_table(path)
    found = {name: column for name in _COLUMNS if (column := find_column(table, name))}
    for column in table.columns.difference([*found.values(), "line"]):
        raise ResilienceError(f"{path} has the unknown column {column!r}. {suggest(column, _COLUMNS)}")
    if not ({"asset", "supplier"} <= found.keys() and found.keys() & _SENSES.keys()):
        raise ResilienceError(f"{path} needs the columns asset, supplier, and min or max. Add those that it lacks.")
    if table.empty:
        raise ResilienceError(f"{path} has no rows. Add a row for each bound on a share.")
    cells = {
        name: numbers(table, column, path) if name in ("min", "max", "coefficient") else table[column]
        for name, column in found.items()
    }
    return pd.DataFrame(cells).reindex(columns=_COLUMNS).fillna({"coefficient": 1.0}).assign(line=table["line"])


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


def build_polytopes(network: Network, stated: Mapping[str, Sequence[Constraint]]) -> dict[int, Polytope]:
    """By row of the network. A term names a supplier, a service (the sum of its shares) or * (the sum of all)."""
    by_row: dict[int, list[Constraint]] = defaultdict(list)
    for row, constraints in zip(network._rows(stated).tolist(), stated.values(), strict=True):
        # An extract holds no suppliers for assets whose shares cannot matter to the region.
        if row >= 0 and (network.assets["inside"].iloc[row] or network._first_edge[row] < network._first_edge[row + 1]):
            by_row[row] += constraints
    named = {term for constraints in by_row.values() for terms, _, _ in constraints for term in terms}
    suppliers = sorted(named - {EVERY_SUPPLIER, *network.rules.services})
    keys = _supplier_keys(network, suppliers)
    return {row: _polytope(network, row, constraints, keys) for row, constraints in sorted(by_row.items())}


def _supplier_keys(network: Network, names: list[str]) -> dict[str, str]:
    """Empty if a name is at fault: `_edges_named` then finds it, and can say in whose polytope it stands."""
    try:
        return dict(zip(names, network._keys(names), strict=True)) if names else {}
    except ResilienceError:
        return {}


def _polytope(network: Network, row: int, constraints: list[Constraint], keys: Mapping[str, str]) -> Polytope:
    edges = network.dependencies.iloc[network._first_edge[row] : network._first_edge[row + 1]]
    limits = list(upper_limits(constraints))
    coefficients = np.zeros((len(limits), len(edges)))
    try:
        if edges.empty:
            raise ResilienceError("it has no suppliers. State them as dependencies, or remove its constraints.")
        for position, (terms, _) in enumerate(limits):
            for term, coefficient in terms.items():
                coefficients[position, _edges_named(term, edges, network, keys)] -= coefficient
        polytope = Polytope(coefficients, -np.array([most for _, most in limits], dtype=float))
        _refuse_empty_or_unbounded(polytope, edges)
    except ResilienceError as error:
        raise ResilienceError(f"The polytope of {network.assets['key'].iloc[row]}: {error}") from None
    return polytope


def _edges_named(term: str, edges: pd.DataFrame, network: Network, keys: Mapping[str, str]) -> Flags:
    if term == EVERY_SUPPLIER:
        return np.ones(len(edges), dtype=bool)
    if term in network.rules.services:
        column, wanted = "service", term
    else:
        column, wanted = "supplier", keys.get(term) or network._keys([term])[0]
    chosen = (edges[column] == wanted).to_numpy()
    if not chosen.any():
        raise ResilienceError(f"{term!r} is not among its {column}s, which are {listed(edges[column].unique(), 20)}.")
    return chosen


def _refuse_empty_or_unbounded(polytope: Polytope, edges: pd.DataFrame) -> None:
    from scipy.optimize import linprog

    if linprog(np.zeros(len(edges)), -polytope.coefficients, -polytope.bounds).status:
        raise ResilienceError("it is empty, since no shares meet all of its constraints. Loosen or remove one.")
    # Shares are not negative, so they are unbounded just if some direction d ≥ 0 has U d ≥ 0.
    ray = linprog(-np.ones(len(edges)), -polytope.coefficients, np.zeros(len(polytope.bounds)), bounds=(0, 1)).x
    if ray.max() > 0.5:
        raise ResilienceError(
            f"it is unbounded, since nothing limits the share of {listed(edges['supplier'][ray > 1e-9].unique())}. "
            f"Give each a max, or limit the sum of all shares with the supplier {EVERY_SUPPLIER}."
        )
