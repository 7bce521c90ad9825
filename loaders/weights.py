"""Each asset's weight and capacity, where the file gives them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.numbers import is_missing, is_number
from resilience_graph.loaders.quantities import AMOUNT, LENGTH, TIME, in_one_unit, split_cell
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import listing, quoted, sample

_MEASURES = {"backup_hours": (TIME, "hours"), "length": (LENGTH, "km")}  # with the unit of a heading that names none


def amount_column(sheet: Sheet, names: Sequence[str]) -> str | None:
    """Return the column of exactly such a name, unless it holds words."""
    header = sheet.find(*names)
    if header is None:
        return None
    found = [cell for cell in sample(sheet.columns[header]) if not is_missing(cell)]
    if 2 * sum(is_number(split_cell(cell, AMOUNT)[0]) for cell in found) < len(found):
        sheet.notices.append(
            f"Column {quoted(header)} holds text such as {quoted(found[0])}, so it is not used as the {names[0]}."
        )
        return None
    return header


def read_amounts(sheet: Sheet, header: str | None, role: str, decimal: str | None) -> np.ndarray:
    """Return a column of numbers from 0 up, and set aside the rows that hold anything else."""
    if header is None:
        return np.full(len(sheet), np.nan)
    amounts = in_one_unit(sheet, header, *_MEASURES.get(role, (AMOUNT, "")), decimal)
    sheet.set_aside(np.isinf(amounts), f"its {role} {{}} is not a number", sheet.columns[header])
    sheet.set_aside(amounts < 0, f"its {role} {{}} is negative", sheet.columns[header])
    return amounts


def read_weights(sheet: Sheet, header: str | None, options: Mapping[str, Any]) -> np.ndarray:
    weight, scale = options.get("weight"), options.get("weight_scale")
    if weight is not None and not 0 <= weight < math.inf:
        raise LoadError(f"a weight cannot be {weight}. Give {option('weight')} a number from 0 up.")
    if scale is not None and not 0 < scale < math.inf:
        raise LoadError(f"weights cannot be scaled by {scale}. Give {option('weight_scale')} a number above 0.")
    if weight is not None and header is not None:
        raise LoadError(f"both {option('weight')} and a column of weights are given. Give one.")
    if weight is None and header is None and (scale is not None or options.get("weight_unit")):
        raise LoadError(
            f"it has no weights to scale or to give a unit. Name their column with {option('columns', 'weight=…')}"
        )
    if weight is not None:
        return np.full(len(sheet), weight * (scale or 1.0))
    return read_amounts(sheet, header, "weight", options.get("decimal")) * (scale or 1.0)


def fill_weights(
    sheet: Sheet, weights: np.ndarray, classes: np.ndarray, keys: np.ndarray, kept: np.ndarray, has_unit: bool
) -> np.ndarray:
    """Give each missing weight the median of its class's positive ones, and list those rows.

    A class with no weights is left to the rules, unless the weights have a unit that the rules' weights lack.
    """
    missing = np.isnan(weights) & kept
    if not missing.any() or not (has_unit or np.isfinite(weights[kept]).any()):
        return weights
    positive = pd.Series(np.where(kept & (weights > 0), weights, np.nan))
    if has_unit and positive.isna().all():
        raise LoadError(
            f"its column of weights holds no number above 0. Choose another with {option('columns', 'weight=…')}"
        )
    medians = positive.groupby(classes).median()
    filled = weights.copy()
    for name in dict.fromkeys(classes[missing]):
        rows = missing & (classes == name)
        own = not math.isnan(medians[name])
        filled[rows] = medians[name] if own else positive.median() if has_unit else math.nan
        origin = "the class's median" if own else "the file's median"
        given = f"{origin}, {filled[rows][0]:g}," if own or has_unit else "the class's weight in the rules"
        sheet.notices.append(
            f"No weight for {rows.sum():,} of class {name}, so {given} is used: {listing(keys[rows], 20)}."
        )
    return filled
