"""The worst shares in a general polytope, by the simplex method with Bland's rule.

A tableau's row i says: basic variable i = tableau[i, -1] − Σ_j tableau[i, j] × non-basic variable j. Its last row is
the objective. `labels` names the non-basic variables and then the basic ones; the shares come first, then the slacks.
"""

import numpy as np

from resilience_graph.cascade.compiling import step
from resilience_graph.model.problem import Floats, Indices, Polytope

TOLERANCE = 1e-11  # rows are scaled to a largest coefficient of 1


def feasible_tableau(polytope: Polytope) -> tuple[Floats, Indices]:
    """A tableau at one vertex, from which each later maximisation starts."""
    rows, columns = polytope.coefficients.shape
    scale = np.abs(polytope.coefficients).max(axis=1, initial=0)
    tableau = np.zeros((rows + 1, columns + 1))
    tableau[:-1] = -np.column_stack([polytope.coefficients, polytope.bounds]) / np.where(scale, scale, 1)[:, None]
    labels = np.arange(columns + rows)
    while len(broken := np.flatnonzero(tableau[:-1, -1] < -TOLERANCE)):
        row = broken[labels[columns + broken].argmin()]
        helpful = np.flatnonzero(tableau[row, :-1] < -TOLERANCE)
        if len(helpful):
            _pivot(tableau.ravel(), labels, rows, columns, row, helpful[labels[helpful].argmin()])
        else:
            tableau[row, -1] = 0  # the polytope is not empty, so this is rounding in its bounds
    return tableau.ravel(), labels


def _pivot(tableau: Floats, labels: Indices, rows: int, columns: int, row: int, column: int) -> None:
    width = columns + 1
    pivot_row = tableau[row * width : (row + 1) * width]
    pivot = pivot_row[column]
    pivot_row[column] = 1.0
    for j in range(width):
        pivot_row[j] /= pivot
    for i in range(rows + 1):
        factor = tableau[i * width + column]
        if i != row and factor != 0.0:
            tableau[i * width + column] = 0.0
            for j in range(width):
                tableau[i * width + j] -= factor * pivot_row[j]
    labels[column], labels[columns + row] = labels[columns + row], labels[column]


_compiled_pivot = step(_pivot)


@step
def maximise(tableau: Floats, labels: Indices, rows: int, columns: int, values: Floats) -> float:
    """The largest values · P. Overwrites the feasible tableau that it is given."""
    largest = _set_objective(tableau, labels, rows, columns, values)
    objective = rows * (columns + 1)
    while True:
        column = -1
        for j in range(columns):
            if tableau[objective + j] < -TOLERANCE * largest and (column < 0 or labels[j] < labels[column]):
                column = j
        if column < 0:
            return max(0.0, tableau[objective + columns])
        row = _leaving_row(tableau, labels, rows, columns, column)
        if row < 0:
            tableau[objective + column] = 0.0  # the polytope is bounded, so this is rounding too
        else:
            _compiled_pivot(tableau, labels, rows, columns, row, column)


@step
def _set_objective(tableau: Floats, labels: Indices, rows: int, columns: int, values: Floats) -> float:
    """Returns the largest value, which sets the scale of the tolerance."""
    width = columns + 1
    objective = tableau[rows * width : (rows + 1) * width]
    largest = objective[columns] = 0.0
    for j in range(columns):
        objective[j] = -values[labels[j]] if labels[j] < columns else 0.0
        largest = max(largest, values[j])
    for i in range(rows):
        if labels[columns + i] < columns:
            for j in range(width):
                objective[j] += values[labels[columns + i]] * tableau[i * width + j]
    return largest


@step
def _leaving_row(tableau: Floats, labels: Indices, rows: int, columns: int, column: int) -> int:
    row, least = -1, np.inf
    for i in range(rows):
        rate = tableau[i * (columns + 1) + column]
        if rate > TOLERANCE:
            level = tableau[i * (columns + 1) + columns]
            ratio = level / rate if level > 1e-15 else 0.0
            if ratio < least or (ratio == least and labels[columns + i] < labels[columns + row]):
                row, least = i, ratio
    return row
