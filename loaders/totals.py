"""Rows of totals and subtotals. Total is also a company's name, so a row needs more than that word to be one."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.numbers import is_missing, is_number, parse_number
from resilience_graph.loaders.text import fold, per_value, words

_SURE_WORDS = "(?:sub|sous|grand)(?:total|totaal)|zwischensumme|gesamtergebnis|小計|小计|合計|合计|総計|总计|總計"
_SURELY = re.compile(f"^(?:{_SURE_WORDS})|(?:{_SURE_WORDS})$")
_WORDS = frozenset(
    vocabulary(
        "total totals totales totaux totais totale totaal totalt totalgeneral totalgeral subtotal subtotals sum summe "
        "summa suma soma somme gesamt gesamtsumme insgesamt razem celkem toplam итого всего 합계 소계 총계 計 average"
    )
)
_HINT = re.compile("tota|sum|som|gesamt|razem|celkem|toplam|итого|всего|계|計|计|average", re.IGNORECASE)
_ALL = re.compile(r"(?:all|overall|alle|tod[oa]s|tous|toutes)\b", re.IGNORECASE)
_LONGEST_LABEL = 6  # words
_FEW_ROWS = 1_000  # of more, only the rows with gaps can be totals, and only with a label
_NESTED = 200  # a total may cover this many subtotals, or else everything


def find_totals(columns: Sequence[np.ndarray], rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of these rows, mark the totals, and those that only read like one."""
    totals, doubtful = np.zeros((2, len(rows)), dtype=bool)
    if len(rows) < 2:
        return totals, doubtful
    filled = np.sum([column != "" for column in columns], axis=0)[rows]
    gaps = np.flatnonzero(filled < np.percentile(filled, 75))
    searched = np.arange(len(rows)) if len(rows) <= _FEW_ROWS else np.union1d(gaps, [0, len(rows) - 1])
    labelled = searched[_hinted(columns, rows[searched])]
    if len(labelled) > _FEW_ROWS:  # it is a name, unless the row is mostly empty
        labelled = labelled[3 * filled[labelled] <= 2 * filled.max()]
    table = _Figures(columns, rows, labelled)
    for place in np.union1d(labelled, gaps if len(gaps) <= _FEW_ROWS else gaps[-1:]).tolist():
        verdict = table.judge(place)
        totals[place], doubtful[place] = verdict is True, verdict is None
        if verdict:
            table.totals.append(place)
    return totals & ~totals.all(), doubtful


def _hinted(columns: Sequence[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """Mark the rows that may have a total's label among their first three filled cells."""
    hinted, seen = np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=int)
    for column in columns:
        open_rows = np.flatnonzero(seen < 3)
        cells = column[rows[open_rows]]
        if _HINT.search("\n".join(cells)):
            hinted[open_rows] |= per_value(cells, lambda cell: _beside_total(cell) is not None, bool)
        seen[open_rows] += cells != ""
    return hinted


def _beside_total(cell: str) -> str | None:
    """The rest of a label such as `Total North`; None if it is no such label."""
    parts = words(cell)
    if not 0 < len(parts) <= _LONGEST_LABEL:
        return None
    if "".join(parts) in _WORDS or _SURELY.search("".join(parts)):
        return ""
    return "".join(parts[1:]) if parts[0] in _WORDS else "".join(parts[:-1]) if parts[-1] in _WORDS else None


class _Figures:
    def __init__(self, columns: Sequence[np.ndarray], rows: np.ndarray, labelled: np.ndarray) -> None:
        self.columns, self.rows, self.labelled = columns, rows, labelled
        self.totals: list[int] = []
        self.running = functools.cache(self._running)

    def cells(self, place: int) -> list[str]:
        return [column[self.rows[place]] for column in self.columns]

    def judge(self, place: int) -> bool | None:
        """Whether a row is a total; None if it reads like one that does not add up."""
        cells = self.cells(place)
        above = next((other for other in range(place - 1, -1, -1) if other not in self.totals[-_NESTED:]), None)
        beside = self.cells(min(place + 1, len(self.rows) - 1) if above is None else above)
        # A group's name may be repeated beside its total.
        texts = []
        for cell, other in zip(cells, beside, strict=True):
            if cell != other and not is_missing(cell) and not is_number(cell):
                texts.append(cell)
                if len(texts) > 2:
                    return False
        lacks = [other for cell, other in zip(cells, beside, strict=True) if not is_missing(other) and is_missing(cell)]
        label = next((cell for cell in texts if _beside_total(cell) is not None), None)
        covers_all = len(texts) == 1 and bool(lacks) and _ALL.match(texts[0])
        if label is None and not covers_all and (texts or all(map(is_number, lacks))):
            return False
        sums = [self._sums(column, place) for column, cell in enumerate(cells) if is_number(cell)]
        all_add_up = bool(sums) and all(sums)
        if label is None:
            return all_add_up and min(sums) > 1
        rest = _beside_total(label)
        is_half_empty = 2 * sum(map(bool, cells)) <= sum(map(bool, beside))
        if _SURELY.search(fold(label)) or (is_half_empty and not rest and len(texts) == 1):
            return True
        if max(sums, default=0) > 1 and (lacks or (not rest and 2 * sum(map(bool, sums)) >= len(sums))):
            return True
        if lacks and (all_add_up or (rest and rest in map(fold, beside))):
            return True
        if all_add_up and len(texts) < 2 and (not rest or min(sums) > 1):
            return True
        is_doubtful = (sums or is_half_empty) and len(texts) < 2 and (lacks or (not rest and len(sums) == 1))
        return None if is_doubtful else False

    def _running(self, column: int, mark: str) -> np.ndarray:
        values = per_value(self.columns[column][self.rows], lambda cell: parse_number(cell, mark), float)
        return np.concatenate([[0], np.cumsum(np.where(np.isfinite(values), values, 0))])

    def _sums(self, column: int, place: int) -> int:
        """How many rows a cell is the sum of: from an earlier total down to it, or from it down to a later one."""
        cell, covered = self.columns[column][self.rows[place]], 0
        if cell == "3" and self.columns[column][self.rows[: place + 1]][-3:].tolist() == ["1", "2", "3"]:
            return 0  # ids
        earlier, later = np.array(self.totals, dtype=int), self.labelled[np.searchsorted(self.labelled, place + 1) :]
        if 0 < place < len(self.rows) - 1:  # a grand total is first or last
            earlier, later = earlier[-_NESTED:], later[:_NESTED]
        for mark in ".," if re.search("[.,]", cell) else ".":
            running, total = self.running(column, mark), parse_number(cell, mark)
            starts = np.concatenate([[0], earlier[-_NESTED:] + 1])
            ends = np.concatenate([later[:_NESTED], [len(self.rows)]])
            for first, last, others in ((starts, place, earlier), (place + 1, ends, later)):
                between = np.concatenate([[0], np.cumsum(running[others + 1] - running[others])])
                before, after = np.searchsorted(others, first), np.searchsorted(others, last)
                sums = running[last] - running[first] - (between[after] - between[before])
                counts = last - first - (after - before)
                if total and np.isfinite(total):
                    covered = max(covered, counts[np.isclose(sums, total, rtol=1e-3, atol=0)].max(initial=0))
        return int(covered)
