"""Choosing some of a footprint's zones by their attributes."""

from collections.abc import Sequence

import numpy as np

from resilience_graph.inputs.footprint_options import FootprintOptions
from resilience_graph.inputs.options import Values
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.rows import comparable, without_excluded
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import is_among, listing, per_value, quoted
from resilience_graph.words import counted, option


def chosen_zones(sheet: Sheet, options: FootprintOptions) -> Sheet:
    """A row is included if each of the columns has one of its values."""
    kept = without_excluded(sheet, options.exclude)
    wanted = np.ones(len(kept), dtype=bool)
    for name, values in options.include.items():
        header = sheet.require(name)
        for value in values:
            if not _holding(sheet.columns[header], [value]).any():
                known = listing(map(quoted, dict.fromkeys(sheet.columns[header])), 20)
                kept.notices.append(f"No row has {quoted(value)} in {quoted(header)}, whose values are {known}.")
        wanted &= _holding(kept.columns[header], values)
    wanted[list(kept.garbled)] = True
    if not wanted.any():
        raise LoadError(" ".join(["no row is left.", *kept.notices[-1:], f"Check {option('include')}."]))
    return kept if wanted.all() else kept.only(wanted)


def _holding(cells: np.ndarray, values: Sequence[str]) -> np.ndarray:
    return is_among(per_value(cells, comparable), frozenset(map(comparable, values)))


def zones_in_words(options: FootprintOptions, kept: int, count: int, noun: str, *, is_graded: bool) -> list[str]:
    conditions = [*_conditions(options.include, "is"), *_conditions(options.exclude, "is not")]
    if conditions:
        return [f"It counts {kept:,} of its {counted(count, noun)}: those where {' and '.join(conditions)}."]
    if count > 1 and noun == "polygon" and not is_graded:
        flags = f"{option('include', 'COLUMN=VALUE')} or {option('exclude', 'COLUMN=VALUE')}"
        return [f"All of its {count:,} polygons count alike. To choose zones, give {flags}."]
    return []


def _conditions(values: Values, verb: str) -> list[str]:
    return [f"{name} {verb} {' or '.join(each or 'empty' for each in own)}" for name, own in values.items()]
