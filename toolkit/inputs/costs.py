"""A file of costs, by asset or by class."""

from pathlib import Path

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.tables import find_column, numbers, read_table


def read_costs(path: Path) -> dict[str, float]:
    """Each row names an asset or a class, and gives its cost."""
    table = read_table(path)
    named = [column for column in (find_column(table, "asset", "key", "id"), find_column(table, "class")) if column]
    cost_column = find_column(table, "cost")
    if not named or cost_column is None:
        raise ResilienceError(f"{path} is not a table of costs. Give it the columns asset (or class) and cost.")
    names = table[named[0]].fillna(table[named[-1]])
    costs: dict[str, float] = {}
    for line, name, cost in zip(table["line"], names.fillna(""), numbers(table, cost_column, path), strict=True):
        if not name or not cost > 0:
            raise ResilienceError(f"{path}, line {line}: give an asset or a class, and a cost above 0.")
        if costs.setdefault(name, cost) != cost:
            raise ResilienceError(f"{path}, line {line}: {name} has another cost above. Keep one row.")
    return costs
